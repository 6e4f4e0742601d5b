"""What the points of a gas are set beside in a plot: its reference, and other sources."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from viscometer.correlations import asrani_1969
from viscometer.correlations.fitting import comparing
from viscometer.correlations.fitting.comparing import ComparedSource, Conditions
from viscometer.engine.point_list import Points
from viscometer.fluids.gas import find_gas
from viscometer.uncertainty.dual import Array

LOW_PRESSURE = 2e5  # Pa; a change of this size hardly moves a gas's viscosity
MARGIN = 5.0  # K, by which a plot reaches beyond the points

_MOST_GASES = 6


@dataclass(frozen=True, eq=False)
class Baseline:
    """What a gas's points are compared with: at each, as a curve of η(T), and at any state."""

    name: str
    at_points: Array
    curve: tuple[Array, Array]
    at: Callable[[Conditions], Array]


def plotted_gases(job: Points) -> dict[str, Array]:
    """The positions of the points of each gas that is plotted."""
    gases = job.subjects()

    return {gas: np.flatnonzero(gases == gas) for gas in list(dict.fromkeys(gases))[:_MOST_GASES]}


def baseline_of(job: Points, rows: Array) -> Baseline | None:
    """The reference for these points of one gas, or else the thesis's fit where that holds."""
    name = job.subjects()[rows[0]]
    temperature, pressure, reference = (
        job.column(step)[rows] for step in ("temperature", "pressure", "reference")
    )

    if (gas := find_gas(name)) and np.isfinite(reference).any():
        lowest = float(pressure.min())
        span = np.linspace(temperature.min() - MARGIN, temperature.max() + MARGIN, 60)
        span = span[span > np.nan_to_num(gas.dew_temperature(lowest))]
        return Baseline(
            f"the reference ({gas.reference_source})",
            reference,
            (span, np.asarray(gas.reference(span, lowest))),
            lambda at: np.asarray(gas.reference(at.temperature, at.pressure)),
        )

    if not asrani_1969.covers(name, temperature, pressure):
        return None

    _, (low, high) = asrani_1969.FLUIDS[name]
    span = np.linspace(low, high, 60)

    return Baseline(
        "the fit of Asrani (1969)",
        asrani_1969.asrani(name, temperature),
        (span, asrani_1969.asrani(name, span)),
        lambda at: asrani_1969.asrani(name, at.temperature),
    )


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
            MARGIN,
        )
        found[gas] = [comparing.compare(other, subject) for other in others]

    return found
