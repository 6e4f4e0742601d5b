"""The effects that can move a driven liquid's result, and how large each could be."""

import numpy as np

from viscometer.capillary.liquid.columns import LiquidRun
from viscometer.capillary.method.effects import BORE_SHAPE, ENTRANCE, EXPANSION
from viscometer.engine.effects import Estimated, Finding, Settled, Unsettled
from viscometer.problems import RigKey

_DROP_HEAD = 0.0074  # m: 2γ / (ρ g r) for a drop of water with a radius of 2 mm
_AIR, _WATER, _WEIGHTS = 1.2, 1000.0, 8000.0  # kg/m³
_RANGE_OF_GRAVITY = 0.003


def _outlet(run: LiquidRun) -> Finding:
    way = f"measure at several flows and solve for {run.suspects[0]}"

    return Unsettled(_DROP_HEAD / run.steps["head"], way)


def _buoyancy(run: LiquidRun) -> Finding:
    density = np.nan_to_num(run.steps.get("density", run.blank()), nan=_WATER)
    on_head = _AIR / density * ("dp" not in run.layout.drive)
    on_mass = (_AIR / density - _AIR / _WEIGHTS) * run.layout.is_weighed

    return Unsettled(on_head + on_mass)


def _gravity(run: LiquidRun) -> Finding:
    if "dp" in run.layout.drive:
        return Settled("negligible", "A gauge's pressure does not depend on it.")
    if run.rig.mentions("gravity"):
        return Settled("corrected", "The rig gives the local gravity.")

    return Unsettled(_RANGE_OF_GRAVITY, ("give ", RigKey("gravity", '"… m/s^2"')))


_ZEROS = ("instruments.head.zero", "instruments.dp.zero")
EFFECTS = (
    EXPANSION,
    ENTRANCE,
    BORE_SHAPE,
    Estimated("outlet", "the head that a drop at the outlet holds back", _outlet, _ZEROS),
    Estimated("buoyancy", "the buoyancy of the air", _buoyancy),
    Estimated("gravity", "the local gravity", _gravity),
)
