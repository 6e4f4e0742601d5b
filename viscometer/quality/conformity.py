"""Whether a result meets the limits on its sheet (ILAC G8:2019, and JCGM 106:2012, clause 7)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, TypeAlias

import numpy as np

from viscometer.problems import InputError, Problem, RigKey
from viscometer.reduction.points import Point, ReportedQuantity
from viscometer.reduction.run import Run
from viscometer.rigs.description import LIMITS
from viscometer.rigs.rig_file import DecisionRule
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.linear import coverage_factor

Verdict: TypeAlias = Literal["pass", "conditional-pass", "conditional-fail", "fail"]

VERDICT_WORDS: Mapping[Verdict, str] = {
    "pass": "Pass",
    "conditional-pass": "Conditional pass",
    "conditional-fail": "Conditional fail",
    "fail": "Fail",
}

_RULE_WORDS: Mapping[DecisionRule, str] = {
    "simple": "A result passes if it lies within the limits or on one of them, and otherwise it "
    "fails. Its uncertainty is not taken into account (simple acceptance, ILAC G8:2019).",
    "guarded": "A result passes if it lies within the limits by at least its expanded uncertainty "
    "U, and otherwise it fails (guarded acceptance, ILAC G8:2019).",
    "four-way": "A result passes if it lies within the limits by at least its expanded uncertainty "
    "U, and fails if it lies outside them by more than U. Nearer to a limit, it is a conditional "
    "pass on the inside and a conditional fail on the outside (ILAC G8:2019).",
}

# Each verdict needs the result to be within the limits by this many U. The first that holds counts.
_BANDS: Mapping[DecisionRule, Mapping[Verdict, int]] = {
    "simple": {"pass": 0},
    "guarded": {"pass": 1},
    "four-way": {"pass": 1, "conditional-pass": 0, "conditional-fail": -1},
}

# Two values that differ by less than this share are one, rounded in a conversion of units.
_ROUNDING = 1e-12

_NO_UNCERTAINTY = "the result has no stated uncertainty, which the decision rule needs."
_TOO_UNCERTAIN = "the expanded uncertainty is so large that no result could pass these limits."
_MEASURE_BETTER = "Lower the uncertainty, or agree on other limits or another decision rule."


@dataclass(frozen=True)
class Conformity:
    """How a result stands to its limits.

    Attributes
    ----------
    lower, upper
        The limits, in SI units. Either may be None.
    rule
        The laboratory's decision rule: "simple", "guarded" or "four-way".
    verdict
        One of "pass", "conditional-pass", "conditional-fail" and "fail".
    probability
        The probability that the true value lies within the limits. It is None if the result has
        no stated uncertainty.
    """

    lower: float | None
    upper: float | None
    rule: DecisionRule
    verdict: Verdict
    probability: float | None


def rule_in_words(rule: DecisionRule) -> str:
    """State a decision rule for a customer."""
    return _RULE_WORDS[rule]


def probability_text(probability: float | None) -> str:
    """Write a probability in per cent, and never as a certainty."""
    if probability is None:
        return ""
    if not 0.001 <= probability <= 0.999:
        return "> 99.9 %" if probability > 0.5 else "< 0.1 %"

    return f"{100 * probability:.1f} %"


def judge(
    result: Estimate, lower: float | None, upper: float | None, rule: DecisionRule
) -> Conformity | None:
    """Only the simple rule can judge a result that has no uncertainty."""
    if not result.u and rule != "simple":
        return None

    above = math.inf if lower is None else result.value - lower
    below = math.inf if upper is None else upper - result.value
    margin = min(above, below) + _ROUNDING * abs(result.value)

    verdict = verdict_at(margin, result.U, rule)
    probability = _probability(-above, below, result) if result.u else None

    return Conformity(lower, upper, rule, verdict, probability)


def verdict_at(margin: float | Decimal, expanded: float | Decimal, rule: DecisionRule) -> Verdict:
    """Judge a result that lies within its limits by `margin`, which is negative outside them."""
    return next((v for v, n in _BANDS[rule].items() if margin >= n * expanded), "fail")


def _probability(start: float, end: float, result: Estimate) -> float:
    """Give the probability that the true value less the result lies from `start` to `end`."""
    from scipy.special import stdtr

    return float(stdtr(result.dof, end / result.u) - stdtr(result.dof, start / result.u))


def has_limits(run: Run) -> bool:
    return any(map(run.sheet.filled, LIMITS)) or bool(run.sheet.withheld)


def is_limited(point: Point) -> bool:
    """Say whether a point's row has a limit, even one that could not be read."""
    return _limits(point) != (None, None) or point.row in point.run.sheet.withheld


def conformity_of(quantity: ReportedQuantity) -> Conformity | None:
    """Judge a quantity by the limits of its points. A point without limits has no say."""
    stated = _with_limits(quantity.points)
    rule = _rule(stated[0].run) if stated else None

    return judge(quantity.result, *_limits(stated[0]), rule) if rule else None


def limits_of(quantity: ReportedQuantity) -> tuple[float | None, float | None]:
    """Give the limits of a quantity's points, whether or not it may be judged by them."""
    stated = (_limits(point) for point in quantity.points)

    return next((each for each in stated if each != (None, None)), (None, None))


def _with_limits(points: Sequence[Point]) -> list[Point]:
    return [point for point in points if _rule(point.run) and _limits(point) != (None, None)]


def mean_problems(result: Estimate, found: Conformity | None) -> list[Problem]:
    """Warn if no mean with this uncertainty could pass."""
    if found is None or found.rule == "simple":
        return []

    lower, upper = np.array([found.lower, found.upper], float)
    problem = Problem("cannot-pass", _TOO_UNCERTAIN, _MEASURE_BETTER)

    return [problem] if _is_too_narrow(lower, upper, result.U) else []


def screen_limits(run: Run) -> None:
    """Reject the rows whose limits are the wrong way round, or warn that there is no rule."""
    if not has_limits(run):
        return

    if _rule(run) is None:
        run.warn(
            "no-verdict",
            "there are limits, but the laboratory states no decision rule, so there is no verdict.",
            (
                "Agree on one with the customer (simple, guarded or four-way), and add it like ",
                RigKey("decision_rule", '"simple"', "[laboratory]"),
                ".",
            ),
        )
        return

    lower, upper = _columns(run)
    run.reject(
        lower - upper > _ROUNDING * np.abs(upper),
        LIMITS[0],
        lambda row: "the lower limit, {}, is above the upper limit, {}.".format(
            *(run.sheet.show(name, row) for name in LIMITS)
        ),
        "Swap or correct them.",
    )


def flag_uncertainties(run: Run) -> None:
    """Warn of the rows whose uncertainty is missing, or too large, for a rule that needs it."""
    if not (run.batches and has_limits(run)) or _rule(run) in (None, "simple"):
        return

    name, (lower, upper) = run.rig.method.measurand.name, _columns(run)
    u = np.where(run.alive, run.u[name], np.nan)
    expanded = u * coverage_factor(np.where(run.alive, run.dof[name], np.inf))

    run.flag(
        "no-verdict",
        (u == 0) & ~(np.isnan(lower) & np.isnan(upper)),
        lambda row: _NO_UNCERTAINTY,
        "State the uncertainties in the rig file.",
    )
    run.flag(
        "cannot-pass",
        _is_too_narrow(lower, upper, expanded),
        lambda row: _TOO_UNCERTAIN,
        _MEASURE_BETTER,
    )


def _is_too_narrow(lower: Array, upper: Array, expanded: Array | float) -> Array:
    """Say whether the guard bands leave no room. Without a lower limit, the room starts at zero."""
    return np.asarray(np.nan_to_num(lower + expanded) > upper * (1 + _ROUNDING) - expanded)


def _rule(run: Run) -> DecisionRule | None:
    return run.rig.settings.laboratory.decision_rule


def _columns(run: Run) -> list[Array]:
    return [run.sheet.numbers.get(name, run.blank()) for name in LIMITS]


def _limits(point: Point) -> tuple[float | None, float | None]:
    numbers, row = point.run.sheet.numbers, point.row
    lower, upper = (float(numbers[n][row]) if n in numbers else math.nan for n in LIMITS)

    return None if math.isnan(lower) else lower, None if math.isnan(upper) else upper


def require_same_limits(members: Sequence[Point]) -> None:
    points = [p for p in _with_limits(members) if p.row not in p.run.sheet.withheld]
    if len(points) < 2:
        return

    first, limits = points[0], np.array([_limits(point) for point in points], float)
    agree = np.isclose(limits, limits[0], rtol=_ROUNDING, atol=0, equal_nan=True).all(axis=1)

    for point, is_same in zip(points, agree, strict=True):
        if not is_same or _rule(point.run) != _rule(first.run):
            raise InputError(
                f"points {first.label} and {point.label} go into one mean, but their "
                f"{'decision rules' if is_same else 'limits'} differ.",
                "Make them the same, or ask for no means.",
                point.run.sheet.place(point.row),
            )
