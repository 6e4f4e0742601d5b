"""The raw readings that an oscillating disk would show for a gas of known viscosity."""

from collections.abc import Mapping

import numpy as np

from viscometer.disk.edge.record import disk_of
from viscometer.disk.instrument import boundary_layer, harmonic_gap
from viscometer.disk.method.columns import edge_of
from viscometer.disk.method.model import constant_of, edge_factor_at
from viscometer.disk.method.rig import DiskRig
from viscometer.disk.newell import TRUSTED_BETA, newell_viscosity
from viscometer.disk.relative import swing
from viscometer.engine.exercise import Exercise, Truth
from viscometer.engine.rig import LoadedRig
from viscometer.fluids.gas import require_gas
from viscometer.gases.true_viscosity import gas_truth
from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array, column, scalar


def columns(rig: LoadedRig[DiskRig]) -> dict[str, str]:
    return {"temperature": "degC", "pressure": "MPa", "period": "s", "decrement": ""}


def readings(rig: LoadedRig[DiskRig], truth: Truth, faults: Mapping[str, int]) -> dict[str, Array]:
    if truth.flow is not None:
        raise InputError("an oscillating disk has no flow.", "Leave it out.")

    x = rig.nominal()
    disk = disk_of(x)
    density = require_gas(truth.subject).density(truth.temperature, truth.pressure)
    layer = column(boundary_layer(disk, truth.viscosity, density))

    if rig.settings.disk.edge_factor:
        edge = edge_factor_at(edge_of(rig), x, truth.temperature)
        factor = edge(layer) if callable(edge) else edge
    else:
        if (beta := np.max(scalar(harmonic_gap(disk)) / layer)) > TRUSTED_BETA:
            what = f"β = b/δ would be {beta:.2f}, and Newell's method holds up to {TRUSTED_BETA}."
            raise InputError(what, "Lower the pressure.")

        # Find the edge factor at which the swing agrees with Newell's constant.
        factor = 1.0
        for _ in range(20):
            trial = swing(disk, truth.viscosity, density, factor)
            factor *= truth.viscosity / newell_viscosity(disk, *trial, density, constant_of(x))

    period, decrement = map(column, swing(disk, truth.viscosity, density, factor))
    state = {"temperature": truth.temperature, "pressure": truth.pressure}
    return state | {"period": period, "decrement": decrement}


EXERCISE = Exercise(
    columns,
    gas_truth,
    readings,
    faults=(),
    swapped=lambda rig: "decrement",
    magnification=lambda steps: 2.0,  # at most, η goes as the square of the damping
)
