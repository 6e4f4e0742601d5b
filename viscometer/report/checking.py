"""Holds a report, as any release has written it, against the figures of its result.

The report is read as its reader would: by headings, columns and sentences. A number agrees if it
is the result's to the digits that are printed, in whichever unit the report names.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from html.parser import HTMLParser
from itertools import zip_longest
from typing import TypeAlias

import numpy as np

from viscometer.outcome import Outcome
from viscometer.pages.blocks import inert
from viscometer.problems import InputError
from viscometer.quality.conformity import limits_of
from viscometer.quality.verdicts import Judgement
from viscometer.reduction.derived import Derived
from viscometer.reduction.means import Average
from viscometer.reduction.points import Point
from viscometer.reduction.traceability import identity_of
from viscometer.releases import TODAY
from viscometer.report.assurance import EQUIPMENT, equipment_used
from viscometer.report.customer_report import as_numbered
from viscometer.report.figures import NO_VERDICT, not_passed, withheld_by_reason
from viscometer.report.particulars import particulars_of, sample_details
from viscometer.report.statement import derived_of, is_long, stated_of
from viscometer.report.summary import name_of
from viscometer.rigs.description import Measurand
from viscometer.stored.comparison import Difference
from viscometer.tables import units
from viscometer.tables.sources import Source, decode
from viscometer.tables.units import Kind, Unit
from viscometer.uncertainty.budget import Estimate, decimals, plus_minus
from viscometer.uncertainty.linear import coverage_factor

# What a report says of one result: each text after its header or label
_Entry: TypeAlias = list[tuple[str, str]]

# A figure that differs: its name, what the report has, and what the result has
_Mismatch: TypeAlias = tuple[str, str, str]

_NUMBER = r"[-+]?\d{1,30}(?:\.\d{1,30})?(?:e[-+]?\d{1,2})?"
_FIGURE = rf"{_NUMBER}(?: ± {_NUMBER})?"
_ABSENT = "absent"

_FEWEST_LISTED = 20  # of more results, a report may give the ranges or the first ones only

# The share of an uncertainty that is allowed for beside its printed digits. The larger one is at
# most a tenth of the second digit.
_ROUNDING, _OTHER_LIBRARY = 1e-6, 1e-3

_IDENTITY = {
    "sample": ("sample",),
    "customer": ("customer",),
    "report": ("report", "report number"),
}


# Reading a report.


@dataclass
class _ReportSection:
    """What stands under one heading of a report."""

    heading: str
    paragraphs: list[tuple[str, str]] = field(default_factory=list)  # each after its class
    facts: _Entry = field(default_factory=list)
    rows: list[_Entry] = field(default_factory=list)


class _ReportParser(HTMLParser):
    """A reader that sorts the text of a report into sections."""

    def __init__(self) -> None:
        super().__init__()
        self.sections = [_ReportSection("")]
        self._text, self._class, self._label = "", "", ""
        self._headers: list[str] = []
        self._cells: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("h2", "p", "dt", "dd", "th", "td"):
            self._text, self._class = "", dict(attrs).get("class") or ""
        elif tag == "table":
            self._headers = []
        elif tag == "tr":
            self._cells = []

    def handle_data(self, data: str) -> None:
        self._text += data

    def handle_endtag(self, tag: str) -> None:
        if tag not in ("h2", "p", "dt", "dd", "th", "td", "tr"):
            return

        section, text = self.sections[-1], _plain(self._text)
        match tag:
            case "h2":
                self.sections.append(_ReportSection(text))
            case "p":
                section.paragraphs.append((self._class, text))
            case "dt":
                self._label = text.lower()
            case "dd":
                section.facts.append((self._label, text))
            case "th":
                self._headers.append(text)
            case "td":
                self._cells.append(text)
            case "tr" if any(self._cells):
                section.rows.append(list(zip(self._headers, self._cells, strict=False)))


def _plain(text: str) -> str:
    return " ".join(inert(text).split())


def is_report(source: Source) -> bool:
    return (
        re.match(rb"(\xef\xbb\xbf)?\s*<(!doctype html|html)", source.data[:200], re.I) is not None
    )


def _sections(source: Source) -> list[_ReportSection]:
    if not is_report(source):
        raise InputError("this is not a report.", "Give one that was saved as .html.", source.name)

    parser = _ReportParser()
    parser.feed(decode(source)[0])

    return parser.sections


def _fingerprints(sections: Sequence[_ReportSection]) -> list[str]:
    texts = [f"{label}: {text}" for label, text in sections[0].facts]
    texts += [text for section in sections for _, text in section.paragraphs]
    found = (re.fullmatch(r"fingerprint[^:]*: (\w+)\.?", text, re.I) for text in texts)

    return [match[1] for match in found if match]


def _entries(section: _ReportSection, subject: str) -> tuple[list[_Entry], list[_Entry]]:
    """Give the derived and the measured results. A sentence becomes what a row would be."""
    derived = [row for row in section.rows if "quantity" in dict(row)]
    measured = [row for row in section.rows if "quantity" not in dict(row)]
    sentences: _Entry = []

    for text in (text for kind, text in section.paragraphs if "answer" in kind.split()):
        title, _, said = text.rpartition(": ")
        state = rf"at ({_NUMBER}) (\S+)(?: and ({_NUMBER}) (.+))?"

        if match := re.fullmatch(rf"({_FIGURE}) (?:(.*) )?{state}", said):
            figure, unit, temperature, degrees, pressure, pascals = match.groups("")
            words, _, name = title.partition(" of ")
            sentences += [(subject, name), (f"{words.lower()} ({unit})", figure)]
            sentences += [(f"temperature ({degrees})", temperature)]
            sentences += [(f"pressure ({pascals})", pressure)] if pressure else []
        else:
            match = re.fullmatch(rf"({_NUMBER} \({_FIGURE}\)|{_FIGURE}) ?(.*)", said)
            figure, unit = match.groups() if match else (said, "")
            derived.append([("title", title), ("result", figure), ("unit", unit)])

    if sentences:
        measured.append(sentences + section.facts)

    return derived, measured


# Numbers at their printed precision.


def _agrees(text: str, number: float, slack: float = 0.0, coarsest: float = 1.0) -> bool:
    """Say whether a text is the number, rounded. A whole one may be rounded to `coarsest`."""
    if not re.fullmatch(_NUMBER, text):
        return False

    step = 10.0 ** int(Decimal(text).as_tuple().exponent)
    if text.lstrip("+-").isdigit():
        step = max(step, coarsest)

    return abs(float(text) - number) <= step / 2 + slack + 1e-8 * abs(number)


def _unit(text: str, kind: Kind, usual: Unit | None = None) -> Unit | None:
    if usual and text == usual.text:
        return usual

    try:
        return units.parse_unit(text, kind)
    except InputError:
        return None


def _name_and_unit(header: str) -> tuple[str, str]:
    """Split a header such as "viscosity (cP)", "η/(cP)" or "T/K"."""
    match = re.fullmatch(r"(.+?)[ /]\((.*)\)|(T)/(.+)", header)

    return (match[1] or match[3], match[2] or match[4] or "") if match else (header, "")


def _state(header: str, text: str, si: float | None, kind: Kind) -> Iterator[_Mismatch]:
    """Compare a temperature or a pressure. The latter is printed with four digits."""
    unit = _unit(_name_and_unit(header)[1], kind)
    if unit is None or not si:
        yield from [(header, text, "another unit" if si else _ABSENT)] if text else []
        return

    number = unit.from_si(si)
    if not _agrees(
        text.partition(" ± ")[0], number, coarsest=10.0 ** -decimals(abs(number) / 100 or 1)
    ):
        yield header, text, f"{number:.6g}"


def _verdict(
    entry: _Entry, judgement: Judgement, is_due: bool, is_earlier: bool
) -> Iterator[_Mismatch]:
    """Compare a verdict, or the reason in its place. Earlier releases left that place empty."""
    judged, reason = judgement.conformity, judgement.withheld
    due = [judged.verdict] if judged else [""]
    if reason:
        due = [f"{NO_VERDICT}. {reason}", f"none. {reason}", *[""] * is_earlier]

    for text in [text for header, text in entry if header == "verdict"] or [""] * is_due:
        if (text.lower().replace(" ", "-") if judged else text) not in map(_plain, due):
            yield "verdict", text or _ABSENT, due[0] or _ABSENT


def _limits(
    header: str, text: str, limits: tuple[float | None, float | None], usual: Unit
) -> Iterator[_Mismatch]:
    ends = [end for end in limits if end is not None]
    if not ends:
        yield from [(header, text, _ABSENT)] if text else []
        return

    side = "at most |≤ " if limits[0] is None else "at least |≥ " if len(ends) == 1 else ""
    numbers = " to ".join([f"({_NUMBER})"] * len(ends))

    match = re.fullmatch(rf"(?:{side}){numbers} ?(.*)", text)
    *printed, written = match.groups() if match else ("",)
    unit = _unit(written or _name_and_unit(header)[1], usual.kind, usual)

    if not (
        match
        and unit
        and np.allclose(list(map(float, printed)), unit.from_si(np.array(ends)), 1e-7, 0)
    ):
        yield header, text, " to ".join(map(usual.show, ends))


def _texts(entry: _Entry, due: dict[str, str]) -> Iterator[_Mismatch]:
    for header, text in entry:
        if header in due and text != _plain(due[header]):
            yield header, text, due[header]


def _within(place: str, found: Iterable[_Mismatch]) -> Iterator[_Mismatch]:
    return ((f"{place}, {name}", printed, due) for name, printed, due in found)


# The results, one by one.


@dataclass(frozen=True)
class _ReportCheck:
    """A result against which reports are held. Its uncertainties may be off by `slack` of them."""

    outcome: Outcome
    slack: float

    @property
    def _is_earlier(self) -> bool:
        """Whether the report may be an earlier release's, which said less."""
        return self.outcome.job.rules.edition < TODAY.edition

    def mismatches(self, sections: Sequence[_ReportSection]) -> Iterator[_Mismatch]:
        yield from self._identity(sections[0].facts)
        if not any(section.heading == "Results" for section in sections):
            yield "the section Results", _ABSENT, "present"

        has_all = any(section.heading == "All results" for section in sections)
        for section in sections:
            if section.heading in ("Results", "All results"):
                found = self._statement(section, has_all and section.heading == "Results")
            elif section.heading == "The points":
                found = self._details(section)
            elif section.heading == EQUIPMENT:
                found = self._equipment(section)
            else:
                continue
            yield from _within(section.heading, found)

    def _identity(self, facts: _Entry) -> Iterator[_Mismatch]:
        """Compare whose report it is. A number that the sheet lacks may be written in."""
        identity = particulars_of(self.outcome.job)
        of_lines = identity_of(self.outcome.job) if self._is_earlier else identity

        for key, labels in _IDENTITY.items():
            due = _plain(identity[key])
            for text in [text for label, text in facts if label in labels] or [""]:
                if text not in (due, _plain(of_lines[key] or "")) and (due or key != "report"):
                    yield key, text or _ABSENT, due or _ABSENT

    def _equipment(self, section: _ReportSection) -> Iterator[_Mismatch]:
        printed = [" ".join(text for _, text in row if text) for row in section.rows]
        due = [_plain(" ".join(row)) for row in equipment_used(self.outcome.job)]

        pairs = zip_longest(printed, due, fillvalue=_ABSENT)
        yield from (("equipment", text, row) for text, row in pairs if text != row)

    def _statement(self, section: _ReportSection, is_abstract: bool) -> Iterator[_Mismatch]:
        """Compare a section of results. One that `is_abstract` leaves failures to a later one."""
        outcome = self.outcome
        derived, measured = _entries(section, outcome.job.outline.subject)

        due = derived_of(outcome)
        if not min(len(due), _FEWEST_LISTED) <= len(derived) <= len(due):
            yield "derived quantities", str(len(derived)), str(len(due))
        for entry, quantity in zip(derived, due, strict=False):
            yield from self._derived(entry, quantity)

        if is_long(outcome, _FEWEST_LISTED) and measured and "U (%)" in dict(measured[0]):
            yield from self._ranges([entry for entry in measured if "U (%)" in dict(entry)])
            yield from self._exceptions(section, measured, is_abstract or self._is_earlier)
        else:
            yield from self._each(measured, stated_of(outcome))

    def _exceptions(
        self, section: _ReportSection, measured: Sequence[_Entry], may_lack: bool
    ) -> Iterator[_Mismatch]:
        """Compare the failures and the withheld verdicts that a long report names."""
        outcome, stated = self.outcome, stated_of(self.outcome)
        entries = [entry for entry in measured if "U (%)" not in dict(entry)]
        if entries or not may_lack:
            yield from self._each(entries, [stated[at] for at in not_passed(outcome, stated)])

        printed = {text for _, text in section.paragraphs}
        for due in withheld_by_reason(outcome, stated, partial(name_of, outcome.job)):
            if not may_lack and _plain(due.text) not in printed:
                yield "withheld verdicts", _ABSENT, due.text

    def _each(
        self, measured: Sequence[_Entry], due: Sequence[Point | Average]
    ) -> Iterator[_Mismatch]:
        if len(measured) != len(due):
            yield "number of results", str(len(measured)), str(len(due))
            return

        for entry, result in zip(measured, due, strict=True):
            yield from self._measured(entry, result, is_stated=True)

    def _details(self, section: _ReportSection) -> Iterator[_Mismatch]:
        """Compare the full report's tables of all points, which give u beside U."""
        job = self.outcome.job
        derived, measured = _entries(section, job.outline.subject)
        labels = {_plain(label): label for label in job.labels}

        for entry, quantity in zip(derived, self.outcome.derived, strict=False):
            yield from self._derived(entry, quantity)

        # The working of a derived quantity has tables of its own, without these columns.
        for entry in (each for each in measured if {"U", "verdict"} & dict(each).keys()):
            if (label := dict(entry).get("point", _ABSENT)) in labels:
                yield from self._measured(entry, job.point(labels[label]), is_stated=False)
            else:
                yield "point", label, _ABSENT

    def _derived(self, entry: _Entry, quantity: Derived) -> Iterator[_Mismatch]:
        cells, unit = dict(entry), quantity.measurand.unit
        due = {self.outcome.job.outline.subject: quantity.subject, "title": quantity.title}
        due |= {"quantity": quantity.words, "unit": quantity.shown_unit}
        due |= {"quoted": str(quantity.quoted) if quantity.whole else ""}

        if "value" in cells:
            found = [*self._apart(entry, "value", quantity.result, unit, has_expanded=True)]
        else:
            text = cells.get("result", _ABSENT)
            if quantity.whole:
                quoted, _, text = text.removesuffix(")").partition(" (")
                entry = [*entry, ("quoted", quoted)]
            found = [*self._figure("result", text, quantity.result, unit)]

        yield from _within(quantity.title, [*_texts(entry, due), *found])

    def _measured(
        self, entry: _Entry, result: Point | Average, is_stated: bool
    ) -> Iterator[_Mismatch]:
        """Compare one point or mean. Where it `is_stated` as the answer, nothing may be missing."""
        outline, judgement = self.outcome.job.outline, self.outcome.judgement(result)
        label = result.label if isinstance(result, Point) else str(result.number)
        names = {outline.subject: result.subject, "point": label, **sample_details(result)}

        found = [*_texts(entry, names)]
        if is_stated and result.subject and outline.subject not in dict(entry):
            found.append((outline.subject, _ABSENT, result.subject))

        for measurand, estimate in result.results().items():
            found += self._of_measurand(entry, measurand, estimate, is_stated)
        found += _verdict(entry, judgement, is_stated, self._is_earlier)

        for header, text in entry:
            match _name_and_unit(header)[0]:
                case "temperature" | "T":
                    found += _state(header, text, result.temperature.value, units.TEMPERATURE)
                case "pressure":
                    found += _state(header, text, result.step("pressure"), units.PRESSURE)
                case "limits" if text or judgement.conformity or not self._is_earlier:
                    found += _limits(header, text, limits_of(result), outline.measurand.unit)

        yield from _within(f"{result.noun} {label}", found)

    def _of_measurand(
        self, entry: _Entry, measurand: Measurand, estimate: Estimate | None, is_stated: bool
    ) -> Iterator[_Mismatch]:
        names = [measurand.words.lower()] if is_stated else [measurand.symbol.lower()]
        names += ["dynamic viscosity"] * (measurand.name == "viscosity")
        cells = [cell for cell in entry if _name_and_unit(cell[0])[0].lower() in names]

        if is_stated and estimate and not cells:
            yield measurand.words, _ABSENT, measurand.unit.show(estimate.value)

        for header, text in cells:
            unit = _unit(_name_and_unit(header)[1], measurand.unit.kind, measurand.unit)
            if estimate is None or unit is None:
                yield from [(header, text, "another unit" if estimate else _ABSENT)] if text else []
            elif is_stated:
                yield from self._figure(
                    header, text, estimate, unit, digits=measurand.reported_digits
                )
            else:
                is_first = measurand == self.outcome.job.outline.results[0]
                yield from self._apart(entry, header, estimate, unit, has_expanded=is_first)

    def _apart(
        self, entry: _Entry, header: str, estimate: Estimate, unit: Unit, has_expanded: bool
    ) -> Iterator[_Mismatch]:
        """Compare a value whose u stands in the next column, and whose U may have a column too."""
        (_, text), *later = entry[[each for each, _ in entry].index(header) :]
        if later and _name_and_unit(later[0][0])[0] == "u" and later[0][1]:
            text += f" ± {later[0][1]}"

        yield from self._figure(header, text, estimate, unit, estimate.u)

        expanded, due = dict(entry).get("U", _ABSENT), unit.from_si(estimate.U) if estimate.u else 0
        if has_expanded and due and not self._is_spread(expanded, due):
            yield "U", expanded, f"{due:.3g}"

    def _figure(
        self,
        header: str,
        text: str,
        estimate: Estimate,
        unit: Unit,
        u: float | None = None,
        digits: int | None = None,
    ) -> Iterator[_Mismatch]:
        """Compare "value ± U", or "value ± u" if that is given. It may have just `digits`."""
        value = unit.from_si(estimate.value)
        spread = unit.from_si(u or estimate.U) if estimate.u else 0.0
        printed, _, printed_spread = text.partition(" ± ")

        # Leaving digits off is no way to move a value by more than its uncertainty.
        coarsest = 10.0 ** -decimals(spread) if spread else 1.0
        is_standard = bool(digits) and printed == f"{float(f'{value:.{digits}g}'):.0f}"
        agrees = is_standard or _agrees(printed, value, coarsest=coarsest)
        agrees = agrees and abs(float(printed) - value) <= max(spread, 5e-4 * abs(value))

        if not (agrees and self._is_spread(printed_spread, spread)):
            yield header, text or _ABSENT, plus_minus(value, spread)

    def _is_spread(self, text: str, spread: float) -> bool:
        if not spread:
            return not text

        return (
            _agrees(text, spread, self.slack * spread, 10.0 ** -decimals(spread))
            and float(text) > 0
        )

    def _ranges(self, entries: Sequence[_Entry]) -> Iterator[_Mismatch]:
        """Compare the table that gives only the range of each sample's valid points."""
        job = self.outcome.job.without_support()
        measurand, subjects, is_kept = job.outline.measurand, job.subjects(), ~job.left_out()
        value, u, dof = (job.column(measurand.name, part) for part in ("steps", "u", "dof"))
        relative = np.where(u > 0, 100 * coverage_factor(dof) * u / value, np.nan)

        names = list(dict.fromkeys(subjects[is_kept] if is_kept.any() else subjects))
        if not min(len(names), _FEWEST_LISTED) <= len(entries) <= len(names):
            yield "number of ranges", str(len(entries)), str(len(names))

        for entry, name in zip(entries, names, strict=False):
            rows = (subjects == name) & is_kept
            yield from _texts(entry, {job.outline.subject: name, "points": f"{rows.sum():,}"})

            header = next((each for each, _ in entry if measurand.words in each), measurand.words)
            unit = _unit(_name_and_unit(header)[1], measurand.unit.kind, measurand.unit)
            spans = {header: unit.from_si(value) if unit else value, "U (%)": relative}

            for column, numbers in spans.items():
                known, text = numbers[rows & np.isfinite(numbers)], dict(entry).get(column, "")
                ends = [known.min(), known.max()] if known.size else []
                printed = [end.rstrip(".") for end in (text.split(" to ") * 2)[:2]] if text else []
                slack = self.slack * (column != header)

                if len(printed) != len(ends) or not all(
                    _agrees(a, b, slack * b) for a, b in zip(printed, ends, strict=True)
                ):
                    due = " to ".join(f"{end:.5g}" for end in ends)
                    yield f"{name}, {column}", text or _ABSENT, due or _ABSENT


def report_differences(
    report: Source, fingerprint: str, outcome: Outcome | None, is_same_library: bool
) -> list[Difference]:
    """List where a report departs from a result, whose rules must be in force.

    The figures are compared only if the report carries the result's fingerprint, and there is an
    `outcome`. Another version of CoolProp may move its uncertainties a little.
    """
    sections, slack = _sections(report), _ROUNDING if is_same_library else _OTHER_LIBRARY
    printed = _fingerprints(sections) or [_ABSENT]
    found = [("fingerprint", each, fingerprint) for each in printed if each != fingerprint]

    if outcome is not None and not found:
        found = list(_ReportCheck(outcome, slack).mismatches(sections))

        # A test report numbers the points whose labels hold the names of their sheets.
        if found and (numbered := as_numbered(outcome)) is not outcome:
            found = min(found, list(_ReportCheck(numbered, slack).mismatches(sections)), key=len)

        # A result of an earlier release keeps its fingerprint when its means are added.
        if found and outcome.job.rules.edition < TODAY.edition and not outcome.request.combine:
            request = replace(outcome.request, combine=True, point=None)
            combined = replace(outcome, request=request)
            for each in (combined, as_numbered(combined)):
                found = min(found, list(_ReportCheck(each, slack).mismatches(sections)), key=len)

    return [
        Difference(f"{report.name}, {name}", text, due) for name, text, due in dict.fromkeys(found)
    ]
