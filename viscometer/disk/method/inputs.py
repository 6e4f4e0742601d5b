"""The inputs of the disk's model: the rig's constants, and a sheet's readings or ring-downs."""

from dataclasses import replace

import numpy as np

from viscometer.disk.edge.record import disk_of
from viscometer.disk.method.columns import DiskRun
from viscometer.disk.method.rig import DiskRig
from viscometer.disk.newell import constant_error
from viscometer.disk.ringdown.swing import SwingFit
from viscometer.engine.readings import reading
from viscometer.engine.rig import LoadedRig
from viscometer.problems import InputError, at_key
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import HALF_WIDTHS, POSITIVE, Input, Inputs


def constants(rig: LoadedRig[DiskRig]) -> Inputs:
    """A Newell's constant from the dimensions brings the error of its formula."""
    if rig.settings.disk.newell_constant != "dimensions":
        return rig.inputs

    error = constant_error(disk_of(rig.inputs.values()))
    if error is None:
        raise InputError(
            "the formula for the dimensions needs equal gaps b, a thickness of at most 4b and a "
            "radius of at least 17.5b.",
            "Calibrate the constant with a record.",
            at_key("disk.newell_constant"),
        )

    u = error / HALF_WIDTHS["rectangular"]
    return rig.inputs + Inputs((Input("disk.newell_constant.formula", 0.0, u, "", "rectangular"),))


def readings(run: DiskRun, rows: Array) -> Inputs:
    layout, numbers = run.layout, run.sheet.numbers

    is_recorded = int(rows[0]) in run.attachments
    is_tabulated = "density" in numbers and not np.isnan(numbers["density"][rows[0]])
    columns = ["temperature", "pressure", *["density"] * is_tabulated]

    members = [
        member
        for column in (*columns, *(() if is_recorded else layout.swing))
        for member in reading(run, column, rows)
    ]
    return Inputs(tuple(members)) + (_fitted(run, rows) if is_recorded else Inputs())


def _fitted(run: DiskRun, rows: Array) -> Inputs:
    """The fit's own uncertainties take the place of those in `[readings]`."""
    fits = [fit for row in rows.tolist() if isinstance(fit := run.attachments[row], SwingFit)]
    template = Input("", 0.0, distribution="t", shared=False, fit="ringdown", bounds=POSITIVE)
    dof = np.array([min(fit.period.dof, fit.decrement.dof) for fit in fits], dtype=float)

    members = tuple(
        replace(
            template,
            name=f"ringdown.{name}",
            value=np.array([getattr(fit, name).value for fit in fits]),
            u=np.array([getattr(fit, name).u for fit in fits]),
            unit=unit,
            dof=dof,
        )
        for name, unit in (("period", "s"), ("decrement", ""))
    )
    r = np.array([fit.correlation for fit in fits])
    return Inputs(members, {("ringdown.period", "ringdown.decrement"): r})
