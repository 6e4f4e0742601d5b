"""The readings that a tube under a constant head would show for a liquid of known viscosity."""

from collections.abc import Mapping
from math import pi

import numpy as np

from viscometer.capillary.equations import resistances
from viscometer.capillary.liquid.model import tube_of
from viscometer.capillary.liquid.rig import LiquidRig
from viscometer.engine.exercise import Exercise, Truth
from viscometer.engine.rig import LoadedRig
from viscometer.liquids import liquid_truth
from viscometer.uncertainty.dual import Array, column

_HEAD = 0.3
_USUAL_REYNOLDS = 800.0
_COLUMNS = {"temperature": "degC", "head": "cm", "volume": "mL", "time_1": "s", "time_2": "s"}


def readings(
    rig: LoadedRig[LiquidRig], truth: Truth, faults: Mapping[str, int]
) -> dict[str, Array]:
    """Take the flow that was asked for, or choose a laminar one with a readable head."""
    x = rig.nominal()
    tube, gravity = tube_of(x, truth.temperature), x["gravity"]
    viscous, inertial = resistances(
        truth.viscosity, tube["length"], tube["bore"], x["ends.kinetic_energy"]
    )

    laminar = _USUAL_REYNOLDS * pi * tube["bore"] * truth.viscosity / 4
    flow = np.minimum(column(gravity * _HEAD / viscous), column(laminar))
    if truth.flow is not None:
        flow = np.full_like(flow, truth.flow)

    # One round volume for the whole sheet, which takes a few minutes.
    volume = np.full_like(flow, float(f"{150 * np.median(flow):.0e}"))
    head = column((viscous * flow + inertial * flow**2) / gravity)
    values = truth.temperature, head, volume, volume / flow, volume / flow

    return dict(zip(_COLUMNS, values, strict=True))


def _magnification(steps: Mapping[str, float]) -> float:
    """Say how much a rounding error grows when the loss at the ends is taken from the term."""
    return steps["term"] / (steps["kinematic_viscosity"] * steps["length"])


EXERCISE = Exercise[LiquidRig](
    lambda rig: dict(_COLUMNS),
    liquid_truth,
    readings,
    (),
    lambda rig: "time_1",
    magnification=_magnification,
)
