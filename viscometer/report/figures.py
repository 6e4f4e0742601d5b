"""The digits of a result beside its verdict, and the verdicts that a long report must still name.

A reader who applies the printed rule to the printed figures must arrive at the printed verdict.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from viscometer.outcome import Outcome
from viscometer.pages.blocks import Text
from viscometer.problems import listed
from viscometer.quality.conformity import Conformity, Verdict, has_limits, limits_of, verdict_at
from viscometer.reduction.points import ReportedQuantity
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import Estimate, decimals

NO_VERDICT = "No verdict"

_DIGITS_WITHOUT_U = 5
_DIGITS_OF_LIMITS = 8
_MOST_DIGITS = 16  # that a float holds


@dataclass(frozen=True)
class Figures:
    """A result's value, uncertainties and limits as they are printed. What it lacks is empty."""

    value: str
    u: str
    U: str
    lower: str
    upper: str

    def limits(self, at_least: str, at_most: str) -> str:
        """Write the limits as a range, or a single one after the words for its side."""
        if self.lower and self.upper:
            return f"{self.lower} to {self.upper}"

        return (
            f"{at_least} {self.lower}" if self.lower else self.upper and f"{at_most} {self.upper}"
        )


def figures_of(
    outcome: Outcome,
    quantity: ReportedQuantity,
    unit: Unit,
    digits: int | None = None,
    beside_u: bool = False,
) -> Figures:
    """Round a quantity's result, and add the digits that decide its verdict.

    The value has at least `digits` significant digits. Without them it is rounded to match U, or u
    if it stands `beside_u`.
    """
    judged = outcome.conformity(quantity)
    ends = (judged.lower, judged.upper) if judged else limits_of(quantity)

    for found in _finer_and_finer(quantity.result, ends, unit, digits, beside_u, _needs_u(judged)):
        if judged is None or _verdict_of(found, judged) == judged.verdict:
            break

    return found


def plain_figures(result: Estimate, unit: Unit, digits: int | None = None) -> Figures:
    """Round a result that has no limits."""
    return next(_finer_and_finer(result, (None, None), unit, digits, False, False))


def _needs_u(judged: Conformity | None) -> bool:
    return judged is not None and judged.rule != "simple"


def _finer_and_finer(
    result: Estimate,
    ends: Sequence[float | None],
    unit: Unit,
    digits: int | None,
    beside_u: bool,
    with_expanded: bool,
) -> Iterator[Figures]:
    """Yield the usual rounding, and then ones with a further decimal each."""
    value = unit.from_si(result.value)
    u, expanded = (unit.from_si(result.u), unit.from_si(result.U)) if result.u else (0.0, 0.0)

    matched = (u if beside_u else expanded) or None
    leading = int(f"{value:.{(digits or _DIGITS_WITHOUT_U) - 1}e}".partition("e")[2])
    usual = (digits or _DIGITS_WITHOUT_U) - 1 - leading
    usual = decimals(matched) if matched and not digits else usual
    of_expanded = decimals(expanded) if expanded else usual

    power = math.floor(math.log10(max(abs(value), matched or 0) or 1))
    power = 0 if -4 <= power <= 6 else power

    start = min(usual, of_expanded) if with_expanded else usual
    for places in range(start, max(_MOST_DIGITS - leading, start + 1)):
        count = leading + 1 + max(places, usual)
        limits = (_limit(end, unit, max(count, _DIGITS_OF_LIMITS)) for end in ends)

        yield Figures(
            _fixed(value, max(places, usual), power) if u or digits else f"{value:.{count}g}",
            _fixed(u, decimals(u), power) if u else "",
            _fixed(expanded, max(places, of_expanded) if with_expanded else of_expanded, power)
            if u
            else "",
            *limits,
        )


def _fixed(number: float, places: int, power: int) -> str:
    """Round to a decimal place, and write the number as a multiple of a power of ten."""
    places += power
    text = f"{round(number / 10.0**power, places) + 0.0:.{max(places, 0)}f}"

    return f"{text}e{power}" if power else text


def _limit(end: float | None, unit: Unit, digits: int) -> str:
    return "" if end is None else f"{unit.from_si(end):.{digits}g}"


def _verdict_of(printed: Figures, judged: Conformity) -> Verdict:
    """Judge the figures as a reader would, in exact decimal arithmetic."""
    value = Decimal(printed.value)
    above = value - Decimal(printed.lower or "-inf")
    below = Decimal(printed.upper or "inf") - value

    return verdict_at(min(above, below), Decimal(printed.U or 0), judged.rule)


# What a report says of the results for which it has no room.


def not_passed(outcome: Outcome, quantities: Iterable[ReportedQuantity]) -> list[int]:
    """Give the positions of the quantities whose verdict is other than a plain pass."""
    if not is_judged(outcome):
        return []

    found = enumerate(map(outcome.conformity, quantities))

    return [at for at, judged in found if judged and judged.verdict != "pass"]


def is_judged(outcome: Outcome) -> bool:
    return any(map(has_limits, outcome.job.runs))


def withheld_by_reason(
    outcome: Outcome,
    quantities: Iterable[ReportedQuantity],
    name: Callable[[ReportedQuantity], str],
) -> Iterator[Text]:
    """Name every quantity whose verdict is withheld, in one paragraph for each reason."""
    named: dict[str, list[str]] = {}

    for quantity in quantities if is_judged(outcome) else ():
        if reason := outcome.judgement(quantity).withheld:
            named.setdefault(reason, []).append(name(quantity))

    for reason, names in named.items():
        yield Text(f"{NO_VERDICT} for {listed(names)}. {reason}", "warning")
