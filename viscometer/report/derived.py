"""Derived quantities as a terminal and a page show them."""

from collections.abc import Iterator, Sequence

from viscometer.engine.derived import Derived
from viscometer.engine.deriving import labels_of, sample_of
from viscometer.engine.point_list import Points
from viscometer.pages.blocks import Text
from viscometer.problems import some_of
from viscometer.uncertainty.rounding import plus_minus


def title(job: Points, quantity: Derived) -> str:
    words = quantity.words

    return f"{words[:1].upper()}{words[1:]} of {sample_of(job, quantity)}"


def points_text(job: Points, quantity: Derived) -> str:
    labels = labels_of(job, quantity)

    return some_of("point", labels, range(len(labels)), most=8)


def quoted(quantity: Derived) -> int | None:
    """Round to a whole number where that is the custom. A tie goes to the even one."""
    return round(round(quantity.uncertain.value / quantity.scale, 9)) if quantity.whole else None


def unrounded(quantity: Derived, spread: float) -> str:
    value = quantity.uncertain.value / quantity.scale

    return plus_minus(value, spread / quantity.scale) if spread else f"{value:.5g}"


def expanded(quantity: Derived) -> str:
    """Write the value ± U in the shown unit, after the whole number if there is one."""
    text = unrounded(quantity, quantity.uncertain.estimate.U)

    return f"{quoted(quantity)} ({text})" if quantity.whole else text


def stated(job: Points, quantity: Derived) -> str:
    return f"{title(job, quantity)}: {expanded(quantity)} {quantity.shown_unit}".rstrip()


def naming_columns(job: Points, quantities: Sequence[Derived]) -> dict[str, list[str]]:
    return {
        job.outline.subject: [sample_of(job, each) for each in quantities],
        "quantity": [each.words for each in quantities],
    }


def notes(job: Points, quantities: Sequence[Derived], total: int) -> Iterator[Text]:
    """Give each quantity's note, and say if these are only the first of `total`."""
    yield from (Text(f"{title(job, q)}: {q.note}", "note") for q in quantities if q.note)

    if total > len(quantities):
        yield Text(f"These are the first {len(quantities)} of {total:,} derived quantities.")
