"""What the points of a gas are set beside in a plot: its reference, and other sources."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from viscometer.correlations import asrani_1969
from viscometer.correlations.fitting import comparing
from viscometer.correlations.fitting.comparing import ComparedSource, Conditions
from viscometer.engine.point_list import Points
from viscometer.fluids.gas import find_gas
from viscometer.gases.drawing import PlotPoints
from viscometer.tables.units import Unit
from viscometer.uncertainty.dual import Array

LOW_PRESSURE = 2e5  # Pa; a change of this size hardly moves a gas's viscosity
MOST_SUBJECTS = 6

_MARGIN = 5.0  # K, by which a compared source may reach beyond the points


@dataclass(frozen=True, eq=False)
class Baseline:
    """What a gas's points are compared with: at each point's state, and at any other."""

    name: str
    at_points: Array
    at: Callable[[Conditions], Array]


def plotted_gases(job: Points) -> dict[str, Array]:
    """The positions of the points of each gas that is plotted."""
    gases = job.subjects()

    return {gas: np.flatnonzero(gases == gas) for gas in list(dict.fromkeys(gases))[:MOST_SUBJECTS]}


def baseline_of(job: Points, rows: Array) -> Baseline | None:
    """The reference for these points of one gas, or else the thesis's fit where that holds."""
    name = job.subjects()[rows[0]]
    temperature, pressure, reference = (
        job.column(step)[rows] for step in ("temperature", "pressure", "reference")
    )

    if (gas := find_gas(name)) and np.isfinite(reference).any():
        return Baseline(
            f"the reference ({gas.reference_source})",
            reference,
            lambda at: np.asarray(gas.reference(at.temperature, at.pressure)),
        )

    if not asrani_1969.covers(name, temperature, pressure):
        return None

    return Baseline(
        "the fit of Asrani (1969)",
        asrani_1969.asrani(name, temperature),
        lambda at: asrani_1969.asrani(name, at.temperature),
    )


def gas_points(
    job: Points, rows: Array, unit: Unit, compared: Sequence[ComparedSource] = ()
) -> PlotPoints:
    """The points at `rows`, which are of one gas, beside their baseline."""
    found = baseline_of(job, rows)
    values, name = (found.at_points, found.name) if found else (np.full(len(rows), np.nan), "")

    return PlotPoints(job, job.subjects()[rows[0]], rows, unit, values, name, compared)


def gas_comparisons(
    job: Points, others: Sequence[comparing.Other]
) -> dict[str, list[ComparedSource]]:
    """Each source beside each plotted gas, with its deviations from that gas's baseline."""
    found = {}

    for gas, rows in plotted_gases(job).items():
        baseline = baseline_of(job, rows)
        t, p, rho = (job.column(step)[rows] for step in ("temperature", "pressure", "density"))
        subject = comparing.Measured(
            gas,
            Conditions(t, p, rho, np.zeros(len(t), bool)),
            baseline.at if baseline else lambda at: at.temperature * np.nan,
            _MARGIN,
        )
        found[gas] = [comparing.compare(other, subject) for other in others]

    return found
