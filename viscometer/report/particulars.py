"""Who, what and when, as the head of a report states it, and what is impossible in that."""

import itertools
import re
from collections.abc import Iterable, Iterator

from viscometer.problems import Problem, listed
from viscometer.reduction.points import Points, ReportedQuantity, own_rows
from viscometer.reduction.run import Run, once_per_run
from viscometer.reduction.traceability import dates_of, identity_of
from viscometer.tables.preamble import IDENTITY, PARTICULARS, readings_of_date, readings_of_dates

# The dates of a job, in the order in which they must fall
_DATES = {
    "sampled": "the date of sampling",
    "received": "the date of receipt",
    "date": "the date of the test",
    "issued": "the date of issue",
}
_MOST_LISTED = 20


def particulars_of(job: Points) -> dict[str, str]:
    """Give the text of each line of identity and each particular. One that is not stated is empty.

    Where a column states it, the text is the rows' one value, their list or their span of dates.
    """
    job = job.without_support()
    found = {key: text or "" for key, text in identity_of(job).items()}

    for key in (*IDENTITY, *PARTICULARS):
        if key in PARTICULARS or any(run.sheet.stated(key) for run in job.runs):
            texts = _distinct(job, key)
            found[key] = _span(texts) if key in _DATES else _list(texts)

    return found


def by_row(run: Run, key: str) -> list[str]:
    """Give each row's text. A row that has none of its own takes the sheet's."""
    if key == "date":
        return dates_of(run).texts

    defaults = {name.casefold(): text for name, text in run.rig.settings.defaults.items()}
    of_sheet = (defaults | run.sheet.identity).get(key, "")
    if key in IDENTITY:
        of_sheet = identity_of(Points([run]))[key] or ""

    texts = [text or of_sheet for text in run.sheet.stated(key) or [""] * len(run.sheet)]
    days = readings_of_dates(texts) if key in _DATES else {}

    return [days[t][0].isoformat() if len(days.get(t, ())) == 1 else t for t in texts]


def sample_details(quantity: ReportedQuantity) -> dict[str, str]:
    """Give the lab number and the product of a result's sample, by their headers in a report."""
    point = quantity.points[0]

    return {header: texts[point.row] for header, texts in _details_by_row(point.run).items()}


@once_per_run
def _details_by_row(run: Run) -> dict[str, list[str]]:
    keys = {"lab number": "lab_number", "product": "product"}

    return {header: run.sheet.texts.get(key) or by_row(run, key) for header, key in keys.items()}


def _of_own_rows(run: Run, key: str) -> Iterator[str]:
    return itertools.compress(by_row(run, key), own_rows(run))


def _distinct(job: Points, key: str) -> list[str]:
    return list(dict.fromkeys(text for run in job.runs for text in _of_own_rows(run, key) if text))


def _list(texts: list[str]) -> str:
    more = f"; and {len(texts) - _MOST_LISTED:,} more" if len(texts) > _MOST_LISTED else ""

    return "; ".join(texts[:_MOST_LISTED]) + more


def _span(texts: list[str]) -> str:
    """Dates that can be read in one way only become a span. Any others are listed as typed."""
    if len(texts) < 2 or any(len(readings_of_date(text)) != 1 for text in texts):
        return _list(texts)

    return f"{min(texts)} to {max(texts)}"


def impossibilities(job: Points) -> list[str]:
    """Say which of the particulars cannot all be true, in sentences that suit a customer too."""
    found: dict[object, str] = {}

    for run in job.runs:
        rows = dict.fromkeys(zip(*(_of_own_rows(run, key) for key in _DATES), strict=True))
        for pair, sentence in (each for row in rows for each in _out_of_order(row)):
            found.setdefault(pair, sentence)

        pairs = zip(_of_own_rows(run, "report"), _of_own_rows(run, "replaces"), strict=True)
        for number in (number for number, old in dict.fromkeys(pairs) if _names(old, number)):
            found[number] = f"Report {number} is said to replace itself."

    return list(found.values())


def _out_of_order(texts: Iterable[str]) -> Iterator[tuple[tuple[str, str], str]]:
    """Yield the pairs of one row's dates that are in the wrong order however they are read."""
    stated = zip(_DATES.values(), texts, strict=True)
    dated = [(words, text, days) for words, text in stated if (days := readings_of_date(text))]

    for (first, early, days), (second, late, later_days) in itertools.combinations(dated, 2):
        if days[0] > later_days[-1]:
            yield (first, second), f"{first.capitalize()}, {early}, is after {second}, {late}."


def _names(replaces: str, number: str) -> bool:
    """Say whether `replaces` starts with this report's number, and not with a longer one."""
    lead = r"(?:(?:test )?report\s*)?(?:no\.?|number)?\s*"

    return bool(number and re.match(rf"{lead}{re.escape(number)}(?![./-]?\w)", replaces, re.I))


def several_jobs(job: Points) -> Iterator[Problem]:
    """Warn if one test report would show a customer the results of another job."""
    counts = {
        key: len({t.casefold() for t in _distinct(job, key)}) for key in ("report", "customer")
    }

    if several := [f"{count:,} {key}s" for key, count in counts.items() if count > 1]:
        yield Problem(
            "several-jobs",
            f"the readings name {listed(several)}, and this one test report shows them all.",
            "Use 'viscometer issue', which writes a report for each job.",
        )
