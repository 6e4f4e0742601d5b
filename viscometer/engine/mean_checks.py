"""The warnings about a mean."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from viscometer.engine.sheet_state import Run
from viscometer.engine.unapplied import Unapplied, advice
from viscometer.engine.weighing import Weighing
from viscometer.problems import Option, Problem
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.mean import Trend

# Points agree suspiciously well if chance would seldom give so little scatter.
_TOO_ALIKE, _FEWEST_TO_TELL = 0.975, 5

_FINDS = (
    " finds such constants from the run itself. It assumes that they are the cause, so first rule "
    "out a leak or a bowed gauge."
)


def mean_warnings(
    run: Run, result: Estimate, points: Weighing, trend: Trend | None, variable: Array
) -> Iterator[Problem]:
    """`variable` is the step on which the points should not depend."""
    scatter = points.scatter
    solve = (Option("solve", run.suspects), _FINDS) if run.suspects else ()

    if scatter.deserves_warning:
        test = "the readings state too little uncertainty to test it"
        if scatter.chi_squared is not None:
            test = f"χ² = {scatter.chi_squared:.1f} for {len(variable)} points"

        remedy = "Look for a bad point, or state larger uncertainties under [readings]."
        yield Problem(
            "excess-scatter",
            f"The points scatter more than their readings explain ({test}), so u is widened to "
            "match.",
            (remedy, " ", *solve) if solve and trend and not trend.deserves_warning else remedy,
        )

    # If the readings' errors were in fact shared, u would be this much larger.
    own = points.weights**2 @ points.own.variance
    if_shared = math.sqrt(result.u**2 + (len(variable) - 1) * own)
    is_alike = len(variable) >= _FEWEST_TO_TELL and (scatter.probability or 0.0) > _TOO_ALIKE
    if is_alike and if_shared > 1.1 * result.u:
        yield Problem(
            "little-scatter",
            "The points agree far better than their readings explain. If those uncertainties are "
            "an instrument's accuracy, they do not average out, and u is up to "
            f"{if_shared / result.u:.1f} times too small.",
            "State such errors under [instruments].",
        )

    if trend and trend.deserves_warning and points.solved:
        yield Problem(
            "flow-trend",
            "The viscosity still changes with the flow after solving "
            f"(p = {trend.probability:.2g}). Solving assumes that the constants are the only cause "
            "of a trend, and here they are not.",
            "Look for a leak, a bowed gauge, or the onset of turbulence.",
        )
    elif trend and trend.deserves_warning:
        change = trend.slope * np.ptp(variable) / result.value
        yield Problem(
            "flow-trend",
            f"The viscosity changes by {100 * change:+.1f} % from the lowest flow to the highest "
            f"(p = {trend.probability:.2g}), and it should not depend on the flow. The cause may "
            "be a gauge's zero, the end corrections, a leak, or the onset of turbulence.",
            solve,
        )


def unapplied_in_mean(
    run: Run, undecided: list[Unapplied], rows: list[int], result: Estimate, solve: Sequence[str]
) -> Iterator[Problem]:
    """A correction that is small beside a point's u may not be so beside the mean's."""
    for each in undecided:
        effect = float(np.mean(each.effect[rows]))
        is_solved = f"corrections.{each.correction.name}" in solve

        if abs(effect) * result.value > result.u / 3 and not (each.rows.any() or is_solved):
            yield Problem(
                "unapplied-correction",
                f"No correction is made for {each.correction.description}. It could change the "
                f"mean by {100 * effect:+.2g} %, which is more than a third of u.",
                advice(each.correction, run.rig.source.name),
            )
