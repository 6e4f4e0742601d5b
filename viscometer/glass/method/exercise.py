"""The flow times that a glass viscometer would show for a liquid of known viscosity."""

from collections.abc import Mapping

from viscometer.engine.exercise import Exercise, Truth
from viscometer.engine.rig import LoadedRig
from viscometer.glass.method.model import as_timed
from viscometer.glass.method.rig import GlassRig
from viscometer.liquids import liquid_truth
from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array, column
from viscometer.uncertainty.roots import positive_root

_TIMINGS = ("time_1", "time_2")


def readings(rig: LoadedRig[GlassRig], truth: Truth, faults: Mapping[str, int]) -> dict[str, Array]:
    """Find the flow times in the rig's first tube."""
    if truth.flow is not None:
        raise InputError("a glass viscometer has no flow to set.", "Leave it out.")

    x = rig.nominal()
    if "tube.1.constant" not in x:
        raise InputError("the first tube has no constant to make flow times from.", "Give it one.")

    time = positive_root(
        lambda t, wanted: as_timed("tube.1", {**x, "time": t}) - wanted,
        truth.viscosity / x["tube.1.constant"],
        truth.viscosity,
    )

    return {"temperature": truth.temperature, **dict.fromkeys(_TIMINGS, column(time))}


EXERCISE = Exercise[GlassRig](
    columns=lambda rig: {"temperature": "degC", **dict.fromkeys(_TIMINGS, "s")},
    truth=liquid_truth,
    readings=readings,
    faults=(),
    swapped=lambda rig: _TIMINGS[0],
    labels=lambda rig: {"tube": rig.settings.tube[0].serial},
)
