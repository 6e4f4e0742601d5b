"""A result at a glance: its derived quantities, points and means, in the sheets' own units."""

import itertools
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from viscometer.outcome import Job, Outcome
from viscometer.pages.blocks import (
    Block,
    Heading,
    Tabular,
    Text,
    shown_unit,
    temperature_text,
    two_digits,
    with_u,
)
from viscometer.problems import some_of
from viscometer.quality.conformity import probability_text, rule_in_words
from viscometer.reduction.derived import Derived
from viscometer.reduction.means import Average, telling_apart
from viscometer.reduction.points import Point, Points, ReportedQuantity
from viscometer.reduction.run import Run
from viscometer.report.figures import Figures, figures_of, is_judged, not_passed, withheld_by_reason
from viscometer.rigs.description import Measurand, Step
from viscometer.rigs.documents import read_toml
from viscometer.rigs.quantities import Stated
from viscometer.rigs.rig_file import entries_of
from viscometer.tables import units
from viscometer.tables.headers import same_unit
from viscometer.tables.numbers import parse_quantity
from viscometer.tables.preamble import states_identity
from viscometer.tables.table import Table
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import Estimate, plus_minus

# The units in which the sheets were written, which the reports use too.

_DEGREES = {"°C": "degC", "°F": "degF", "K": "K"}


def unit_on_sheet(runs: Sequence[Run], columns: Sequence[str]) -> Unit | None:
    """Find the unit of the first of these columns that a sheet has, and set it in proper type."""
    found = (run.sheet.units.get(column) for column in columns for run in runs)
    unit = next(filter(None, found), None)

    return unit and replace(unit, text=re.sub(r"^u", "µ", re.sub(r"\^?2(?=/)", "²", unit.text)))


def temperature_unit(runs: Sequence[Run]) -> Unit:
    """Take the scale of the sheet's thermometers, with its proper sign however it was typed."""
    names = sorted({name for run in runs for name in run.sheet.units})
    typed = unit_on_sheet(runs, [n for n in names if re.fullmatch(r"temperature(_\d+)?", n)])
    scales = [
        replace(units.parse_unit(name, units.TEMPERATURE), text=sign)
        for sign, name in _DEGREES.items()
    ]

    return next((s for s in scales if typed and np.isclose(s.offset, typed.offset)), scales[-1])


def pressure_unit(runs: Sequence[Run]) -> Unit:
    typed = unit_on_sheet(runs, ("pressure", "outlet_pressure", "inlet_pressure"))

    return typed if typed and not typed.offset else units.parse_unit("kPa", units.PRESSURE)


def in_degrees(kelvins: float, degrees: Unit) -> str:
    return f"{round(degrees.from_si(kelvins), 2) + 0.0:g}"


def on_their_scale(runs: Sequence[Run], kelvins: float) -> str:
    """Write a temperature as these sheets would, such as "25 °C"."""
    degrees = temperature_unit(runs)

    return f"{in_degrees(kelvins, degrees)} {degrees.text}"


def sample_at(job: Points, quantity: Point | Average) -> str:
    """Name a result as the answer does, such as "water at 25 °C"."""
    return f"{quantity.subject} at {on_their_scale(job.runs, quantity.temperature.value)}"


def name_of(job: Points, quantity: ReportedQuantity) -> str:
    """Name a point, a mean or a derived quantity within a sentence."""
    if isinstance(quantity, Point):
        return f"point {quantity.label} ({quantity.subject})"
    if isinstance(quantity, Average):
        return sample_at(job, quantity)

    return f"the {quantity.measurand.words} of {quantity.subject}"


# What became of the numbers on a sheet, and which values the rig supplied instead.

TITLE = "What became of the sheet's numbers"
FROM_DEFAULTS = "from the rig's [defaults]"
_MOST_USES = 60


def account_blocks(sheet: Table) -> Iterator[Block]:
    uses = sheet.account
    if len(uses) > _MOST_USES:
        uses = sorted(uses, key=lambda use: use.used_as is not None)

    rows = [
        [use.cells, f"{use.count:,}", use.used_as or "not used", use.reason]
        for use in uses[:_MOST_USES]
    ]
    if rows:
        yield Tabular([f"cells of {sheet.name}", "numbers", "used as", "remark"], rows, "lrll")
    if len(uses) > len(rows):
        yield Text(f"{len(uses) - len(rows):,} more ranges are not listed.", "note")


def given_units(run: Run) -> dict[str, Unit]:
    """Find the unit in which each reading and each constant of the rig was written."""
    sheet, content = run.sheet, read_toml(run.rig.source)
    units = {re.sub(r"_\d+$", "", name): unit for name, unit in sheet.units.items()} | sheet.units

    for key, entry in entries_of(run.rig.settings):
        if isinstance(entry, Stated) and (text := _written(content, [*key.split("."), "value"])):
            units[key] = parse_quantity(text, entry.kind)[1]

    return units


def _written(content: object, path: list[str]) -> str:
    if isinstance(content, list):
        content = {str(number): item for number, item in enumerate(content, start=1)}
    if isinstance(content, dict) and path:
        return _written(content.get(path[0]), path[1:])

    return content if isinstance(content, str) and len(path) < 2 else ""


def defaults_note(sheet: Table) -> Iterator[Text]:
    values = [
        f"{name} {sheet.show(name, 0) if name in sheet.numbers else sheet.texts[name][0]}"
        for name in sorted(sheet.defaults)
        if name in sheet and len(sheet)
    ]
    if values:
        yield Text(f"Not in {sheet.name}, but {FROM_DEFAULTS}: {'; '.join(values)}.", "note")


# Derived quantities as a terminal and a page show them.


def points_text(quantity: ReportedQuantity, most: int = 8) -> str:
    return some_of("point", quantity.point_labels, range(len(quantity.points)), most)


def unrounded(quantity: Derived, spread: float) -> str:
    value = quantity.uncertain.value / quantity.scale

    return plus_minus(value, spread / quantity.scale) if spread else f"{value:.5g}"


def expanded(quantity: Derived) -> str:
    """Write the value ± U in the shown unit, after the whole number if there is one."""
    text = unrounded(quantity, quantity.result.U)

    return f"{quantity.quoted} ({text})" if quantity.whole else text


def stated(quantity: Derived) -> str:
    return f"{quantity.title}: {expanded(quantity)} {quantity.shown_unit}".rstrip()


def naming_columns(job: Points, quantities: Sequence[Derived]) -> dict[str, list[str]]:
    return {
        job.outline.subject: [each.subject for each in quantities],
        "quantity": [each.words for each in quantities],
    }


def notes(quantities: Sequence[Derived], total: int) -> Iterator[Text]:
    """Give each quantity's note, and say if these are only the first of `total`."""
    yield from (Text(f"{q.title}: {q.note}", "note") for q in quantities if q.note)

    if total > len(quantities):
        yield Text(f"These are the first {len(quantities)} of {total:,} derived quantities.")


# A result at a glance: the points, the means, and what went wrong.

MOST_ROWS = 200
_ALWAYS_WORDS = ("verdict", "warnings", "excluded")


def summary(
    outcome: Outcome, unit: Unit | None, most_notes: int = 3, title: str = "Results"
) -> Iterator[Block]:
    job = outcome.job
    yield Heading(title)
    yield from _derived(outcome)

    shown = list(itertools.islice(job, MOST_ROWS))
    for run in job.runs:
        yield Text(f"{run.sheet.name}, on the rig: {run.rig.name}")
        notes = [note for note in run.sheet.notes if not states_identity(note)]
        yield from (Text(note, "note") for note in notes[:most_notes])
        yield from defaults_note(run.sheet)
        if points := [point for point in shown if point.run is run]:
            yield from _points(outcome, points, unit)

    if len(job) > MOST_ROWS:
        yield Text(
            f"These are the first {MOST_ROWS} of {len(job):,} points. A saved CSV or JSON file "
            f"holds them all."
        )
        yield from _beyond(outcome, list(job)[MOST_ROWS:] if is_judged(outcome) else [], unit)
    yield from rejection_count(job)

    if outcome.request.combine:
        yield from _means(outcome, unit)


def _beyond(
    outcome: Outcome, unlisted: Sequence[Point | Average], unit: Unit | None
) -> Iterator[Block]:
    """Name each result for which the tables had no room, unless it has plainly passed."""
    job = outcome.job

    if others := [unlisted[at] for at in not_passed(outcome, unlisted)]:
        names = {
            "point": [each.label if isinstance(each, Point) else "" for each in others],
            job.outline.subject: [each.subject for each in others],
            **_temperature_column(job.runs, [each.temperature for each in others]),
            **_result_columns(outcome, [job.outline.measurand], others, unit),
        }
        yield Text("Of the others, these have not plainly passed.")
        yield from _verdicts(outcome, names, others, job.outline.measurand.shown_in(unit))

    yield from withheld_by_reason(outcome, unlisted, partial(name_of, job))


def _derived(outcome: Outcome) -> Iterator[Block]:
    job, shown = outcome.job, outcome.derived[:MOST_ROWS]
    if not shown:
        return

    names = naming_columns(job, shown)
    found = [(each, each.result) for each in shown]
    columns = {
        **names,
        "quoted": [str(each.quoted) if each.whole else "" for each in shown],
        "value ± u": [unrounded(each, e.u) for each, e in found],
        "U": [two_digits(e.U / each.scale) if e.u else "not stated" for each, e in found],
        "unit": [each.shown_unit for each in shown],
        "from": [points_text(each) for each in shown],
        "in doubt": [outcome.judgement(each).withheld or "" for each in shown],
    }

    yield columns_as_table(columns, [*names, "unit", "from", "in doubt"])
    yield from notes(shown, len(outcome.derived))
    yield from withheld_by_reason(outcome, outcome.derived[MOST_ROWS:], partial(name_of, job))
    yield from (block for each in shown for block in each.blocks)


def rejection_count(job: Job) -> Iterator[Text]:
    """Count the rejected rows, and give the reason for each excluded one."""
    rows = sum(len(run.sheet) for run in job.runs)
    if rejected := sum(len(run.sheet.faults.keys() - run.sheet.excluded) for run in job.runs):
        yield Text(f"{rejected:,} of {rows:,} rows rejected.", "error")

    by_reason: dict[str, list[str]] = {}
    for label, reason in job.exclusions.items():
        by_reason.setdefault(reason, []).append(label)

    for reason, labels in itertools.islice(by_reason.items(), MOST_ROWS):
        yield Text(f"Excluded {some_of('point', labels, range(len(labels)), most=20)}: {reason}")


def _result_columns(
    outcome: Outcome,
    measurands: Sequence[Measurand],
    quantities: Sequence[Point | Average],
    unit: Unit | None,
) -> dict[str, list[str]]:
    """Make a column for each result with its u. The first also gets its u in % and its U."""
    results = [each.results() for each in quantities]
    columns: dict[str, list[str]] = {}

    for number, measurand in enumerate(measurands):
        shown, found = measurand.shown_in(unit), [each[measurand] for each in results]
        header = f"{measurand.symbol} ± u/({shown.text})".removesuffix("/()")
        columns[header] = [_result_text(each, shown) if each else "" for each in found]

        if number == 0:
            columns["u/%"] = [two_digits(100 * e.u / e.value) if e and e.u else "" for e in found]
            columns["U"] = [
                two_digits(shown.from_si(e.U)) if e and e.u else _lacking(measurand, e)
                for e in found
            ]

        for at, each in enumerate(quantities):
            if measurand == each.measurand and (judged := outcome.conformity(each)):
                deciding = _figures(outcome, each, shown)
                columns[header][at] = " ± ".join(filter(None, (deciding.value, deciding.u)))
                if judged.rule != "simple" and number == 0:
                    columns["U"][at] = deciding.U

    return columns


def _figures(outcome: Outcome, quantity: ReportedQuantity, unit: Unit) -> Figures:
    return figures_of(outcome, quantity, unit, beside_u=True)


def _result_text(result: Estimate, unit: Unit) -> str:
    return with_u(result, 1 / unit.factor) if result.u else f"{unit.from_si(result.value):.5g}"


def _temperature_column(runs: Sequence[Run], found: Sequence[Estimate]) -> dict[str, list[str]]:
    """Use the scale of the sheets' temperatures, or kelvins if they have no one scale."""
    given = [run.sheet.units[name] for run in runs for name in run.sheet.numbered("temperature")]
    if not given or not all(each.offset and same_unit(each, given[0]) for each in given):
        return {"T/K": list(map(temperature_text, found))}

    unit = given[0]
    shown = [
        replace(each, value=unit.from_si(each.value), u=each.u / unit.factor) for each in found
    ]

    return {"T/°C" if unit.factor == 1 else "T/°F": list(map(temperature_text, shown))}


def _verdicts(
    outcome: Outcome, names: dict[str, list[str]], judged: Sequence[ReportedQuantity], unit: Unit
) -> Iterator[Block]:
    """Make a table of the results that have limits. `names` are the columns that name them."""
    judgements = list(map(outcome.judgement, judged))
    marks = [bool(each.conformity or each.withheld) for each in judgements]
    if not (shown := list(itertools.compress(judgements, marks))):
        return

    found = [each.conformity for each in shown]
    columns: dict[str, list[str]] = {
        **{header: list(itertools.compress(cells, marks)) for header, cells in names.items()},
        f"limits/({unit.text})": [
            _figures(outcome, each, unit).limits("≥", "≤")
            for each in itertools.compress(judged, marks)
        ],
        "verdict": [j.conformity.verdict if j.conformity else f"none. {j.withheld}" for j in shown],
        "probability of conformity": [
            probability_text(each.probability) if each else "" for each in found
        ],
    }

    yield columns_as_table(columns, ("point", outcome.job.outline.subject))
    if rules := dict.fromkeys(rule_in_words(each.rule) for each in found if each):
        yield Text(" ".join(rules), "note")


def _lacking(measurand: Measurand, found: Estimate | None) -> str:
    """Say why there is no U. A solvent's viscosity relative to itself is exactly 1."""
    return "" if found and measurand.is_ratio and found.value == 1 else "not stated"


def _legend(points: Sequence[Point]) -> str:
    stated = (
        "u is the standard uncertainty. The true value lies within ±U with a probability of 95 %."
    )
    unstated = "A result without ± has no stated uncertainty, and is not exact."

    known = (point.result.u or not _lacking(point.measurand, point.result) for point in points)

    return " ".join(dict.fromkeys(stated if is_known else unstated for is_known in known))


def columns_as_table(columns: dict[str, list[str]], words: Collection[str]) -> Tabular:
    """Make a table of the columns that are not empty. Those in `words` are set to the left."""
    shown = {header: cells for header, cells in columns.items() if any(cells)}
    align = "".join("l" if header in (*words, *_ALWAYS_WORDS) else "r" for header in shown)

    return Tabular(list(shown), list(zip(*shown.values(), strict=True)), align)


def _points(outcome: Outcome, points: Sequence[Point], unit: Unit | None) -> Iterator[Block]:
    method = points[0].run.rig.method
    varying = [name for name in method.labels if len({p.labels[name] for p in points}) > 1]
    names = [method.subject, *varying]

    columns: dict[str, list[str]] = {
        "point": [point.label for point in points],
        **{name: [point.labels[name] for point in points] for name in names},
        **_temperature_column([points[0].run], [point.temperature for point in points]),
        **_result_columns(outcome, method.results, points, unit),
        "ref./%": [_off_reference(point) for point in points],
        "En": ["" if point.en is None else f"{point.en:+.2f}" for point in points],
        **{s.heading: [_extra(point, s) for point in points] for s in method.steps if s.heading},
        "warnings": [" ".join(dict.fromkeys(w.code for w in point.problems)) for point in points],
        "excluded": ["yes" if point.excluded else "" for point in points],
    }
    yield columns_as_table(columns, ("point", *names))

    legend = _legend(points)
    sources = {point.subject: point.reference[1] for point in points if point.reference}
    if sources:
        named = "; ".join(f"{name}: {source}" for name, source in sources.items())
        legend += f" ref. is the deviation from the reference ({named})."
    if any(columns["En"]):
        legend += " A point agrees with it if its En number is within ±1."
    yield Text(legend, "note")

    if any(point.step("nominal_temperature") for point in points):
        yield Text(
            "Each point is corrected to the nominal temperature, unless it has the warning "
            "far-from-nominal.",
            "note",
        )

    labels = {header: columns[header] for header in ("point", method.subject)}
    yield from _verdicts(outcome, labels, points, method.measurand.shown_in(unit))


def _off_reference(point: Point) -> str:
    return f"{100 * (point.result.value / point.reference[0] - 1):+.2f}" if point.reference else ""


def _extra(point: Point, step: Step) -> str:
    value = point.step(step.name)
    if value is None:
        return ""

    return f"{value / step.scale:.3f}" if step.unit else f"{value:.0f}"


def _means(outcome: Outcome, unit: Unit | None) -> Iterator[Block]:
    means, outline = outcome.means[:MOST_ROWS], outcome.job.outline
    causes = [code for rig in outcome.job.rigs for code in rig.method.left_out]
    reasons = " or ".join(dict.fromkeys(causes + ["excluded"] * bool(outcome.job.exclusions)))

    states = {
        outline.subject: [mean.subject for mean in means],
        **{key.replace("_", " "): texts for key, texts in telling_apart(means).items()},
        **_temperature_column(outcome.job.runs, [mean.temperature for mean in means]),
    }
    columns: dict[str, list[str]] = {
        **states,
        **_result_columns(outcome, outline.results, means, unit),
        "points": [str(len(mean.points)) for mean in means],
        "left out": [str(len(mean.left_out)) if reasons else "" for mean in means],
        "warnings": [_codes_of(outcome, mean) for mean in means],
    }

    yield Heading("Means of the points at one state")
    yield (
        columns_as_table(columns, [outline.subject])
        if means
        else Text("There is no point to average.")
    )
    yield from _solved(outcome.job.runs, means)
    yield Text(
        "Errors that all points share, such as an instrument's, do not shrink in the mean."
        + (f" Points that are {reasons} are left out." if reasons else ""),
        "note",
    )
    yield from _verdicts(outcome, states, means, outline.measurand.shown_in(unit))
    yield from _beyond(outcome, outcome.means[MOST_ROWS:], unit)


def _codes_of(outcome: Outcome, mean: Average) -> str:
    """List the mean's warnings, and those of its points that take its verdict."""
    codes = [problem.code for problem in outcome.problems(mean)]
    of_points = (
        c for c in mean.rig.method.withholding if any(p.is_flagged(c) for p in mean.points)
    )

    return " ".join([*codes, *(code for code in of_points if code not in codes)])


def _solved(runs: Sequence[Run], means: Sequence[Average]) -> Iterator[Block]:
    states = [replace(mean.temperature, u=0.0) for mean in means]
    ((header, temperatures),) = _temperature_column(runs, states).items()

    rows = [
        [mean.subject, temperature, name, with_u(found, scale), unit]
        for mean, temperature in zip(means, temperatures, strict=True)
        for name, found in mean.constants.items()
        for unit, scale in [shown_unit(mean.solved[name])]
    ]
    if rows:
        yield Tabular(["", header, "found from the run", "value ± u", "unit"], rows, "lrlrl")
        yield Text(
            "The means use these constants. The points, and their warnings, still use the rig's. "
            "Solving assumes that they are the cause: a leak or a bowed gauge can pose as a zero.",
            "note",
        )


def origin(outcome: Outcome) -> Iterator[Text]:
    """Say who made a result that was opened from a file, and what its verification noted."""
    if original := outcome.original:
        verdict = "is NOT verified, because of a bug" if outcome.job.rules.bug else "is verified"
        yield Text(
            f"{original.source.name} {verdict}. viscometer {original.version} made it on "
            f"{original.created:%Y-%m-%d at %H:%M} UTC, and its rules give the figures.",
            "note",
        )
        yield from (Text(note, "note") for note in original.notes)
