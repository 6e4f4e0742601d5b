"""The raw readings that a capillary rig would show for a gas of known viscosity."""

import itertools
from collections.abc import Mapping, Sequence
from math import hypot, pi

import numpy as np

from viscometer.calibration.its90 import emf_from_temperature
from viscometer.capillary.columns import (
    ABSOLUTE,
    LIMBS,
    CapillaryLayout,
    channels_of,
    read_layout,
    thermometer,
)
from viscometer.capillary.equations import LAMINAR_LIMIT, laminar_mass_flow, reynolds_number
from viscometer.capillary.model import measure, tube_alone
from viscometer.capillary.rig import CapillaryRig
from viscometer.fluids.gas import ATMOSPHERE, require_gas
from viscometer.problems import InputError
from viscometer.reduction.method import Exercise, Truth, blank_sheet
from viscometer.rigs.description import Steps
from viscometer.rigs.rig import LoadedRig
from viscometer.samples.gases import gas_truth
from viscometer.uncertainty.dual import Array, Number, Values, scalar, value_of

_ROOM = 296.15
_LOWEST_LEVEL = 0.20
_HEAD = 2400.0  # Pa across the longer tube, as in the thesis: about 30 cm of oil
_USUAL_REYNOLDS = 800.0
_TURBULENT_REYNOLDS = 3000.0
_LEAK = 0.08  # of the flow, lost before the flowmeter


def columns(rig: LoadedRig[CapillaryRig]) -> dict[str, str]:
    """The readings for which the rig has the means and states an uncertainty."""
    settings, stated = rig.settings, rig.settings.readings
    two_tubes = len(settings.capillary) == 2

    outlet = {"barometer": "hPa"}
    if stated.pressure and not (stated.limb or stated.dp):
        drops, outlet = dict.fromkeys(ABSOLUTE[: 1 + two_tubes], "kPa"), {"outlet_pressure": "kPa"}
    elif settings.manometer and (stated.limb or not stated.dp):
        drops = dict.fromkeys(LIMBS if two_tubes else LIMBS[::2], "cm")
    else:
        drops = dict.fromkeys(("dp_1", "dp_2") if two_tubes else ("dp",), "Pa")

    if stated.volume or stated.time:
        flow = {"volume": "cm^3", "time_1": "s", "time_2": "s", "time_3": "s"}
    else:
        flow = {"mass_flow": "mg/s"} if stated.mass_flow and not stated.flow else {"flow": "cm^3/s"}

    room = {} if "mass_flow" in flow else {"barometer": "hPa"}

    return drops | outlet | room | flow | _thermometers(rig)


def _thermometers(rig: LoadedRig[CapillaryRig]) -> dict[str, str]:
    settings = rig.settings
    expands = bool(settings.manometer and settings.manometer.expansion)
    emfs = ["emf_1", "emf_2", "emf_flowmeter"] + ["emf_manometer"] * expands

    if settings.thermocouples and set(emfs) <= set(channels_of(rig) or emfs):
        return dict.fromkeys(emfs, "mV")

    plain = ["temperature", "flowmeter_temperature"] + ["manometer_temperature"] * expands
    return dict.fromkeys(plain, "degC")


def readings(
    rig: LoadedRig[CapillaryRig], truth: Truth, faults: Mapping[str, int]
) -> dict[str, Array]:
    layout = read_layout(rig, blank_sheet(rig, columns(rig)))
    x: dict[str, Number] = {**rig.nominal(), "barometer": ATMOSPHERE}
    x[layout.outlet] = truth.pressure

    room = np.full_like(truth.temperature, _ROOM)
    for column in _thermometers(rig):
        wanted = truth.temperature if column in layout.thermometers else room
        x[column] = _reading_for(layout, column, x, wanted)

    diameter = min(scalar(x[f"capillary.{tube}.diameter"]) for tube in layout.tubes)
    mass_flow = _mass_flow(layout, truth, x, diameter)
    if "turbulence" in faults:
        row = faults["turbulence"]
        mass_flow[row] = _TURBULENT_REYNOLDS * pi * diameter * truth.viscosity[row] / 4

    _set_flow(layout, truth, x, mass_flow)
    _set_drops(layout, truth, x, np.asarray(reynolds_number(mass_flow, diameter, truth.viscosity)))

    if "leak" in faults:
        mass_flow[faults["leak"]] *= 1 - _LEAK
        _set_flow(layout, truth, x, mass_flow)

    return {
        name: np.array(np.broadcast_to(value_of(x[name]), mass_flow.shape)) for name in columns(rig)
    }


def _reading_for(
    layout: CapillaryLayout, column: str, x: dict[str, Number], wanted: Array
) -> Array:
    """Find what a thermometer shows at the `wanted` temperature, with its calibrated error."""
    if not column.startswith("emf"):
        return wanted

    type = layout.thermocouple_type
    emf = emf_from_temperature(wanted, type, x["thermocouples.cold_junction"])
    for _ in range(5):
        shown = thermometer(layout, column, x | {column: emf})
        emf = emf + emf_from_temperature(wanted, type, shown)

    return np.asarray(emf)


def _mass_flow(
    layout: CapillaryLayout, truth: Truth, x: dict[str, Number], diameter: float
) -> Array:
    """Take the flow that was asked for, or choose a laminar one with a readable head."""
    if truth.flow is None:
        longest = max(scalar(x[f"capillary.{tube}.length"]) for tube in layout.tubes)
        density = require_gas(truth.subject).density(truth.temperature, truth.pressure)
        head = _HEAD if not layout.is_absolute else truth.pressure / 2
        by_head = laminar_mass_flow(diameter, head / longest, density, truth.viscosity)
        return np.asarray(
            np.minimum(value_of(by_head), _USUAL_REYNOLDS * pi * diameter * truth.viscosity / 4)
        )

    mass_flow = np.asarray(truth.flow * require_gas(truth.subject).density(_ROOM, truth.pressure))
    reynolds = np.max(value_of(reynolds_number(mass_flow, diameter, truth.viscosity)))
    if reynolds > LAMINAR_LIMIT:
        raise InputError(
            f"the flow would be turbulent (Reynolds number {reynolds:.0f}).",
            f"Lower it to under {truth.flow * 1e6 * LAMINAR_LIMIT / reynolds:.3g} cm³/s.",
        )
    return mass_flow


def _set_flow(
    layout: CapillaryLayout, truth: Truth, x: dict[str, Number], mass_flow: Array
) -> None:
    trial = x | dict.fromkeys((layout.flow, "time"), 1.0) | _drops_as_read(layout, x, [1e-3, 1e-3])
    indicated = mass_flow / measure(layout, require_gas(truth.subject), trial)["mass_flow"]

    if not layout.timings:
        x[layout.flow] = indicated
        return

    # One round volume for the whole sheet, which the film sweeps in a minute or two.
    x.setdefault("volume", float(f"{90 * np.median(indicated):.0e}"))
    x |= dict.fromkeys(("time", *layout.timings), x["volume"] / indicated)


def _drops_as_read(
    layout: CapillaryLayout, x: Values, drops: Sequence[Number]
) -> dict[str, Number]:
    if layout.is_absolute:
        tubes = range(len(layout.drops))
        return {layout.drops[n]: x[layout.outlet] + sum(drops[n : len(tubes)]) for n in tubes}
    if not layout.has_limbs:
        return dict(zip(layout.drops, drops, strict=False))

    return dict(zip(layout.drops, itertools.accumulate(drops, initial=_LOWEST_LEVEL), strict=False))


def _set_drops(
    layout: CapillaryLayout, truth: Truth, x: dict[str, Number], reynolds: Array
) -> None:
    """Find the drops at which each tube alone, with its entrance loss, gives the viscosity."""
    # Blasius's friction factor over the laminar one
    friction = np.where(reynolds > LAMINAR_LIMIT, 0.316 * reynolds**0.75 / 64, 1.0)
    apparent = truth.viscosity * friction / value_of(x.get("reference_gas", 1.0))

    drops = [np.full_like(apparent, 0.1 if layout.heights else 1e3) for _ in layout.tubes]
    for _ in range(100):
        steps = measure(layout, require_gas(truth.subject), x | _drops_as_read(layout, x, drops))
        ratios = [_wanted_over_found(tube, apparent, x, steps) for tube in layout.tubes]
        drops = [drop * np.clip(r, 1e-3, 1e3) ** 0.7 for drop, r in zip(drops, ratios, strict=True)]
        if not np.any(np.abs(np.array(ratios) - 1) > 1e-11):
            break

    x |= _drops_as_read(layout, x, drops)


def _wanted_over_found(tube: int, viscosity: Number, x: Values, steps: Steps) -> Array:
    """Find the factor on a tube's Poiseuille term that would give this viscosity."""
    lacking = viscosity - tube_alone(tube, x, steps)

    return np.asarray(1 + lacking * x[f"capillary.{tube}.length"] / steps[f"term_{tube}"])


def _swapped(rig: LoadedRig[CapillaryRig]) -> str:
    drops = [name for name in columns(rig) if name.startswith(("limb", "dp", *ABSOLUTE[:2]))]

    return drops[len(drops) // 2]


def _magnification(steps: Mapping[str, float]) -> float:
    """Say how much a rounding error grows when one tube's term is taken from the other's."""
    first, second = steps["term_1"], steps.get("term_2", 0.0)

    return hypot(first, second) / abs(first - second)


EXERCISE = Exercise(
    columns, gas_truth, readings, ("leak", "turbulence"), _swapped, magnification=_magnification
)
