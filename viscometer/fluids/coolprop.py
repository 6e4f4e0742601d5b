"""Loads CoolProp when it is first needed."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_QUICK_START = "COOLPROP_DISABLE_SUPERANCILLARIES_ENTIRELY"

_owns_process = threading.Event()
_per_thread = threading.local()


def prefer_quick_start() -> None:
    """Skip the saturation tables that take CoolProp seconds to load.

    This changes the process's environment, so it is for the command and not the library.
    """
    os.environ[_QUICK_START] = "1"
    _owns_process.set()


@cache
def library() -> Any:
    with _without_banner():
        from CoolProp import CoolProp

    return CoolProp


def state(name: str) -> Any:
    """CoolProp's state object for a fluid. It is mutable, so each thread has its own."""
    states = _per_thread.__dict__
    if name not in states:
        states[name] = library().AbstractState("HEOS", name)

    return states[name]


def version() -> str:
    return str(library().get_global_param_string("version"))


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
