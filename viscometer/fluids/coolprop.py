"""Loads CoolProp when it is first needed."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Protocol, cast

_QUICK_START = "COOLPROP_DISABLE_SUPERANCILLARIES_ENTIRELY"

_owns_process = threading.Event()
_per_thread = threading.local()


class Guesses(Protocol):
    """Where CoolProp starts its search for two phases in equilibrium."""

    T: float
    p: float
    rhomolar_vap: float
    rhomolar_liq: float
    x: list[float]
    y: list[float]


class FluidState(Protocol):
    """The part of CoolProp's `AbstractState` that this package uses."""

    def update(self, pair: int, first: float, second: float, /) -> None: ...
    def update_with_guesses(
        self, pair: int, first: float, second: float, start: Guesses, /
    ) -> None: ...
    def specify_phase(self, phase: int, /) -> None: ...
    def unspecify_phase(self) -> None: ...
    def phase(self) -> int: ...

    def T(self) -> float: ...
    def p(self) -> float: ...
    def Q(self) -> float: ...
    def rhomass(self) -> float: ...
    def rhomolar(self) -> float: ...
    def cp0molar(self) -> float: ...
    def viscosity(self) -> float: ...
    def get_mole_fractions(self) -> list[float]: ...
    def mole_fractions_liquid(self) -> list[float]: ...
    def first_partial_deriv(self, of: int, by: int, constant: int, /) -> float: ...
    def saturated_vapor_keyed_output(self, key: int, /) -> float: ...
    def saturated_liquid_keyed_output(self, key: int, /) -> float: ...

    def molar_mass(self) -> float: ...
    def Tmin(self) -> float: ...
    def Tmax(self) -> float: ...
    def T_critical(self) -> float: ...
    def p_critical(self) -> float: ...
    def p_triple(self) -> float: ...
    def rhomolar_reducing(self) -> float: ...
    def fluid_names(self) -> list[str]: ...
    def fluid_param_string(self, key: str, /) -> str: ...


class Library(Protocol):
    """The part of the module `CoolProp.CoolProp` that this package uses."""

    PT_INPUTS: int
    PQ_INPUTS: int
    QT_INPUTS: int
    DmassT_INPUTS: int
    iP: int
    iT: int
    iDmass: int
    iDmolar: int
    iphase_gas: int
    iphase_liquid: int
    iphase_twophase: int

    def AbstractState(self, backend: str, fluid: str, /) -> FluidState: ...
    def PyGuessesStructure(self) -> Guesses: ...
    def get_global_param_string(self, key: str, /) -> str: ...
    def get_fluid_param_string(self, fluid: str, key: str, /) -> str: ...
    def get_aliases(self, fluid: str, /) -> list[str]: ...


def prefer_quick_start() -> None:
    """Skip the saturation tables that take CoolProp seconds to load.

    This changes the process's environment, so it is for the command and not the library.
    """
    os.environ[_QUICK_START] = "1"
    _owns_process.set()


@cache
def library() -> Library:
    with _without_banner():
        from CoolProp import CoolProp

    return cast(Library, CoolProp)


def state(name: str) -> FluidState:
    """CoolProp's state object for a fluid. It is mutable, so each thread has its own."""
    states: dict[str, FluidState] = _per_thread.__dict__
    if name not in states:
        states[name] = library().AbstractState("HEOS", name)

    return states[name]


def is_installed() -> bool:
    """Say whether CoolProp can be loaded. A stored result opens without it."""
    try:
        library()
    except ImportError:
        return False

    return True


def version() -> str:
    return str(library().get_global_param_string("version")) if is_installed() else "absent"


@contextmanager
def _without_banner() -> Iterator[None]:
    """Keep out of standard output the line that a quick start prints from C++."""
    if not _owns_process.is_set():
        yield
        return

    sys.stdout.flush()
    saved = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
