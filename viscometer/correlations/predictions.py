"""The published models side by side, for one fluid in one state."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from viscometer.correlations import ranges
from viscometer.correlations.liquids import FLUIDS, constants_of_parts, latini, latini_from_point
from viscometer.correlations.ranges import as_positive, as_viscosity, check_range, constants_of
from viscometer.correlations.vapours import (
    ASRANI_FLUIDS,
    NABIZADEH_FLUIDS,
    SRICHAND_FLUIDS,
    WANG_FLUIDS,
    asrani,
    nabizadeh,
    srichand,
    wang,
)
from viscometer.fluids import names
from viscometer.fluids.gas import ATMOSPHERE, Gas, find_gas, require_gas
from viscometer.fluids.liquids import State, at_density, at_pressure, saturated_liquid
from viscometer.problems import InputError, Notice, Option, as_notices, choices
from viscometer.uncertainty.dual import Array

SATURATED = "saturated liquid"

_WANG = "Wang et al. (2007), with this project's friction coefficients"
_CONSTANTS = ("boiling_point", "critical_temperature", "molar_mass")
_OF_NEW_LIQUID = (*_CONSTANTS, "measured_viscosity", "measured_at")


# The reference correlations: CoolProp's, bettered for helium and argon.


def reference(fluid: str, temperature: ArrayLike, pressure: ArrayLike) -> Array:
    """Viscosity of a pure fluid or of air by its reference correlation, in Pa s.

    The value is for the phase that is stable in this state. Outside the fluid's range of
    temperature it issues a RangeWarning. For a fluid that has no reference correlation, such as a
    blend, it raises an InputError.

    Parameters
    ----------
    fluid
        Its name, such as "nitrogen", "water" or "R134a".
    temperature
        T, in K.
    pressure
        p, in Pa.

    References
    ----------
    The correlations are CoolProp's, with better values for dilute helium and argon. `predict`
    names the publication for each fluid.

    Examples
    --------
    >>> import viscometer as vm
    >>> print(f"{1e3 * vm.correlations.reference('water', 293.15, 101325.0):.4f} mPa s")
    1.0016 mPa s
    """
    gas = require_gas(fluid)
    t, p = np.broadcast_arrays(
        as_positive(temperature, "temperature"), as_positive(pressure, "pressure")
    )
    _check_reference(gas, t)

    found = [
        at_pressure(gas, a, b).viscosity or np.nan for a, b in zip(t.flat, p.flat, strict=True)
    ]
    return as_viscosity("reference", np.array(found).reshape(t.shape)[()], t)


def _check_reference(gas: Gas, temperature: Array) -> None:
    if gas.viscosity_source is None:
        raise InputError(
            f"CoolProp has no reference viscosity for {gas.name}.", "Try another model."
        )

    check_range("reference", "temperature", temperature, gas.temperature_range, "K")


@dataclass(frozen=True)
class Prediction:
    """What one published model gives. `predict` makes a list of them.

    Attributes
    ----------
    model
        The model's name, such as "nabizadeh".
    viscosity
        The dynamic viscosity, in Pa s.
    phase
        The phase that the value is for, such as "gas" or "saturated liquid".
    source
        The publication that the model comes from.
    warnings
        A `Notice` for each limit of the model that the state lies beyond.
    """

    model: str
    viscosity: float
    phase: str
    source: str
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class AskedState:
    """The fluid and the state for which a viscosity is to be predicted, in SI units.

    Without a pressure and a density, the fluid is at one atmosphere or saturated.

    `liquid` holds arguments for `latini_from_point`, and `mole_fraction` the share of the first
    component of a fluid that is named like R12/R22.
    """

    fluid: str
    temperature: float
    pressure: float | None = None
    density: float | None = None
    liquid: Mapping[str, float] = field(default_factory=dict)
    mole_fraction: float | None = None
    predictive: bool = False

    @property
    def is_open(self) -> bool:
        return self.pressure is None and self.density is None

    @cached_property
    def gas(self) -> Gas:
        return require_gas(self.fluid)

    @cached_property
    def state(self) -> State:
        if self.density is not None:
            return at_density(self.gas, self.temperature, self.density)

        return at_pressure(self.gas, self.temperature, self.pressure or ATMOSPHERE)


@dataclass(frozen=True)
class PublishedModel:
    """One published model, with its source and the fluids and the phase that it covers.

    `fluids` is None if they are CoolProp's, and `phase` is None for a model of whichever phase is
    stable.
    """

    source: str
    fluids: Collection[str] | None
    phase: str | None
    viscosity: Callable[[AskedState], Array]


def predict(query: AskedState, model: str | None) -> list[Prediction]:
    """Predict by one model, or by all that cover the state. If none does, all extrapolate."""
    _check_query(query)
    if model is not None:
        if model not in MODELS:
            raise InputError(f"there is no model '{model}'.", choices(model, MODELS))
        return [predict_by(model, query)]

    candidates = [name for name in MODELS if _knows(name, query)]
    if not candidates:
        if gas := find_gas(query.fluid):
            raise InputError(f"no model covers {gas.name}, and CoolProp has no reference for it.")

        known = dict.fromkeys(fluid for each in MODELS.values() for fluid in each.fluids or ())
        raise InputError(
            f"no model knows '{query.fluid}'.",
            f"{choices(query.fluid, known)} The reference also knows CoolProp's pure fluids, such "
            "as nitrogen, air and argon.",
        )

    found, errors = [], []
    for name in candidates:
        try:
            found.append(predict_by(name, query))
        except InputError as error:
            errors.append(error)

    if not found:
        raise errors[0]

    covering = [each for each in found if not each.warnings]
    has_latini = any(each.model == "latini" for each in covering)
    shown = [each for each in covering or found if has_latini or each.model != "reference-liquid"]

    return shown or found


def _check_query(query: AskedState) -> None:
    if query.pressure is not None and query.density is not None:
        raise InputError("the state is set twice.", "Give the pressure or the density, not both.")

    for name in ("temperature", "pressure", "density"):
        if getattr(query, name) is not None:
            as_positive(getattr(query, name), name)


def _knows(name: str, query: AskedState) -> bool:
    fluids = MODELS[name].fluids
    if fluids is None:
        gas = find_gas(query.fluid)
        return bool(gas and gas.viscosity_source)

    is_new_liquid = name == "latini" and (bool(query.liquid) or "/" in query.fluid)
    return is_new_liquid or names.matching(query.fluid, fluids) is not None


def predict_by(name: str, query: AskedState, may_extrapolate: bool = True) -> Prediction:
    model = MODELS[name]
    if model.fluids is not None and not _knows(name, query):
        constants_of(query.fluid, dict.fromkeys(model.fluids), name)

    with ranges.collecting() as warnings:
        viscosity = float(model.viscosity(query))
        _check_phase(name, model.phase, query)

    if warnings and not may_extrapolate:
        raise InputError(warnings[0].what, "", warnings[0].where)

    source = model.source if model.fluids else str(query.gas.reference_source)
    phase = model.phase or query.state.phase

    return Prediction(name, viscosity, phase, source, tuple(as_notices(warnings)))


def _check_phase(name: str, phase: str | None, query: AskedState) -> None:
    if phase is None or (phase == SATURATED and (query.is_open or not find_gas(query.fluid))):
        return

    if (query.state.phase == "liquid") != (phase == SATURATED):
        ranges.out_of_range(
            f"{name} is for the {phase}, and {query.gas.name} is {query.state.phase} at "
            f"{query.temperature:.6g} K and {query.state.pressure / 1e6:.4g} MPa."
        )


def _asrani(query: AskedState) -> Array:
    if not query.is_open:
        check_range(
            "asrani", "pressure", np.array(query.state.pressure / 1e3), (50.0, 200.0), "kPa"
        )

    return asrani(query.fluid, query.temperature)


def _of_density(
    source: str, fluids: Collection[str], phase: str | None, model: Callable[..., Array]
) -> PublishedModel:
    return PublishedModel(
        source, fluids, phase, lambda q: model(q.fluid, q.temperature, q.state.density)
    )


def _latini(query: AskedState) -> Array:
    if not query.liquid and query.mole_fraction is None and _is_tabulated(query.fluid):
        return latini(query.fluid, query.temperature, query.predictive)

    arguments = _known_constants(query) | dict(query.liquid)
    if missing := [name for name in _OF_NEW_LIQUID if name not in arguments]:
        options = [part for name in missing for part in (", ", Option(name))][1:]
        raise InputError(f"latini needs more to predict {query.fluid}.", ("Give ", *options, "."))

    return latini_from_point(query.temperature, **arguments)


def _is_tabulated(fluid: str) -> bool:
    return names.matching(fluid, FLUIDS) is not None


def _known_constants(query: AskedState) -> dict[str, Array | float]:
    if query.mole_fraction is not None:
        components = query.fluid.split("/")
        if len(set(components)) != 2 or not 0 < query.mole_fraction < 1:
            raise InputError(
                "this is no mixture of two.",
                "Name two components, as R12/R22, with a mole fraction between 0 and 1.",
            )
        parts = dict(zip(components, (query.mole_fraction, 1 - query.mole_fraction), strict=True))
    elif _is_tabulated(query.fluid):
        parts = constants_of(query.fluid, FLUIDS, "latini").parts or {query.fluid: 1.0}
    elif "/" in query.fluid:
        raise InputError(
            f"{query.fluid} is a mixture.",
            ("Give the first component's share (", Option("mole_fraction"), ")."),
        )
    else:
        return {}

    keys = (*_CONSTANTS, "mole_fractions")
    return dict(zip(keys, constants_of_parts(parts), strict=True))


def _reference(query: AskedState, state: Callable[[AskedState], State]) -> Array:
    temperature = np.array(query.temperature)
    _check_reference(query.gas, temperature)

    return as_viscosity("reference", np.array(state(query).viscosity or np.nan), temperature)


MODELS = {
    "asrani": PublishedModel("Asrani (1969), chapter 7", ASRANI_FLUIDS, "gas", _asrani),
    "nabizadeh": _of_density("Nabizadeh and Mayinger (1990)", NABIZADEH_FLUIDS, "gas", nabizadeh),
    "srichand": _of_density("Srichand and Tirunarayanan (1969)", SRICHAND_FLUIDS, "gas", srichand),
    "wang": _of_density(_WANG, WANG_FLUIDS, None, wang),
    "reference": PublishedModel("", None, None, lambda query: _reference(query, lambda q: q.state)),
    "latini": PublishedModel("Latini et al. (1988)", FLUIDS, SATURATED, _latini),
    "reference-liquid": PublishedModel(
        "",
        None,
        SATURATED,
        lambda query: _reference(query, lambda q: saturated_liquid(q.gas, q.temperature)),
    ),
}
