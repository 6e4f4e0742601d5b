"""What a program that owns its process may do, and a library must not."""

import atexit
import gc
import os

from viscometer.fluids import coolprop


def start_quickly() -> None:
    """Skip the tables that take CoolProp seconds to load. This changes the environment."""
    coolprop.prefer_quick_start()

    # The matrices are small, and idle threads of numpy's library would spin on the other cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    # pydantic would look through every installed package for plugins, and none is needed.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")

    # A long table is a great many lists, among which the collector would keep looking for cycles.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
