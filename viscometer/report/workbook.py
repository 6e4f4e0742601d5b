"""A result as an .xlsx workbook, with budgets and steps that are live formulas."""

import io
import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from html import escape
from typing import Literal, NamedTuple, TypeAlias, get_args
from zipfile import ZIP_DEFLATED, ZipFile

from viscometer.outcome import Outcome
from viscometer.pages.blocks import Field, inert
from viscometer.problems import InputError
from viscometer.reduction.points import ReportedQuantity
from viscometer.report.equipment import equipment_rows, identity_rows
from viscometer.report.findings import in_full
from viscometer.report.formulas import MARKED, PointFormulas
from viscometer.report.result_table import mean_rows, result_rows
from viscometer.report.summary import origin
from viscometer.stored import provenance
from viscometer.stored.document import printed_fingerprint
from viscometer.tables.run_sheet import LIST_OF_INPUTS
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import Line

# Rows as an .xlsx file, in which text stays text and every formula carries its value.
#
# XlsxWriter makes the workbook, with its styles, widths and panes. The cells are streamed into its
# worksheets from here, since handing them to it one by one takes three times as long.

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_LONGEST_TEXT = 32_767  # in units of UTF-16
_MEASURED_ROWS = 100  # for the widths of the columns

# A spreadsheet reads _x0041_ as the letter A, unless its first character is itself so written.
_CHARACTER_CODE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")

_NumberFormat: TypeAlias = Literal["0.000E+00", "0.000000E+00", "0.000%", "0.0%"]
_STYLES = {"bold": {"bold": True}} | {f: {"num_format": f} for f in get_args(_NumberFormat)}


class Formula(NamedTuple):
    """The only way for a cell to become a formula. Programs that do not calculate show `value`."""

    text: str
    value: float
    number_format: _NumberFormat = "0.000E+00"


class Strong(str):
    """Text in bold."""


SheetRow: TypeAlias = Sequence[Field | Formula]


def workbook_bytes(sheets: Mapping[str, Iterable[SheetRow]], header_row: int = 1) -> bytes:
    """A workbook with a worksheet for each title. `header_row`, from 1, is bold and stays put."""
    heads, parts = {}, {}
    for number, (name, content) in enumerate(sheets.items(), start=1):
        rows = iter(content)
        head = heads[name] = list(itertools.islice(rows, _MEASURED_ROWS))
        head[header_row - 1] = [Strong(cell) for cell in head[header_row - 1]]
        parts[f"xl/worksheets/sheet{number}.xml"] = name, itertools.chain(head, rows)

    buffer = io.BytesIO()
    with (
        ZipFile(_frame(heads, header_row)) as frame,
        ZipFile(buffer, "w", ZIP_DEFLATED, compresslevel=3) as book,
    ):
        for name in frame.namelist():
            xml = frame.read(name).decode()
            with io.TextIOWrapper(book.open(name, "w"), "utf-8", newline="") as part:
                part.writelines(_filled(xml, *parts[name]) if name in parts else [xml])

    return buffer.getvalue()


def check_size(title: str, rows: int, columns: int = 0) -> None:
    """Refuse a sheet that is larger than a worksheet can be."""
    if rows > _MOST_ROWS or columns > _MOST_COLUMNS:
        limit = f"{_MOST_ROWS:,} rows" if rows > _MOST_ROWS else f"{_MOST_COLUMNS:,} columns"
        raise InputError(
            f"the sheet '{title}' needs more than the {limit} that a worksheet holds.",
            "Save the result as .csv or .json instead.",
        )


def _frame(heads: Mapping[str, Sequence[SheetRow]], header_row: int) -> io.BytesIO:
    """Build a workbook whose sheets hold only one blank cell in each style."""
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        for name, head in heads.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(header_row, 0)

            for number, column in enumerate(itertools.zip_longest(*head[header_row - 1 :])):
                longest = max(len(cell) if isinstance(cell, str) else 11 for cell in column)
                sheet.set_column(number, number, min(longest + 3, 110))

            for number, style in enumerate(_STYLES.values()):
                sheet.write_blank(0, number, None, book.add_format(style))

    return buffer


def _filled(xml: str, title: str, rows: Iterable[SheetRow]) -> Iterator[str]:
    """Put the rows into a worksheet of the frame, in place of its blank cells."""
    from xlsxwriter.utility import xl_col_to_name

    before, blanks, after = re.split("</?sheetData>", xml)
    styles = dict(zip(_STYLES, re.findall(r' s="\d+"', blanks), strict=True))
    letters: list[str] = []

    yield re.sub("<dimension [^>]*>", "", before) + "<sheetData>"

    for number, row in enumerate(rows, start=1):
        check_size(title, number, len(row))
        letters += map(xl_col_to_name, range(len(letters), len(row)))
        cells = [
            f'<c r="{letter}{number}"{content}</c>'
            for letter, cell in zip(letters, row, strict=False)
            if (content := _content(cell, styles))
        ]
        yield f'<row r="{number}">{"".join(cells)}</row>'

    yield "</sheetData>" + after


def _content(cell: Field | Formula, styles: Mapping[str, str]) -> str:
    """Write what follows a cell's address in its XML, or nothing for an empty cell."""
    if cell is None:
        return ""

    if isinstance(cell, str):
        return cell and (styles["bold"] if isinstance(cell, Strong) else "") + _text(cell)

    if isinstance(cell, Formula):
        formula = f"<f>{escape(cell.text.removeprefix('='), quote=False)}</f>"
        return f"{styles[cell.number_format]}>{formula}{_number(cell.value)}"

    if isinstance(cell, bool):
        return f' t="b"><v>{cell:d}</v>'

    value = _number(cell)
    return value and f">{value}"


def _number(number: float) -> str:
    return f"<v>{number:.16G}</v>" if math.isfinite(number) else ""


@lru_cache(maxsize=256)
def _text(text: str) -> str:
    """Spell out control characters, and cut text that is too long for a cell."""
    text = inert(text)
    units = text.encode("utf-16-le")
    if len(units) > 2 * _LONGEST_TEXT:
        text = units[: 2 * _LONGEST_TEXT - 2].decode("utf-16-le", "ignore") + "…"

    text = escape(_CHARACTER_CODE.sub("_x005F_", text), quote=False)
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'


# The sheets of a result's workbook, with budgets that are live formulas.

_MOST_BUDGETS = 1000
_MOST_WORKED = 200


def result_workbook(outcome: Outcome, unit: Unit | None) -> bytes:
    check_size("Results", len(outcome) + 1)

    sheets: dict[str, Iterable[SheetRow]] = {}
    if outcome.derived:
        sheets["Derived"] = _derived(outcome)

    sheets["Results"] = result_rows(outcome, unit)
    if outcome.request.combine:
        sheets["Combined"] = mean_rows(outcome, unit)

    if outcome.derived:
        sheets["Derived budgets"] = _derived_budgets(outcome)

    sheets |= {
        "Budgets": _budgets(outcome),
        "Formulas": _formulas(outcome),
        "Inputs": _inputs(outcome),
        "Warnings": [("kind", "message"), *((text.tone, text.text) for text in in_full(outcome))],
        "Provenance": _provenance(outcome),
        "Identity": identity_rows(outcome),
        "Equipment": equipment_rows(outcome.job),
    }
    return workbook_bytes(sheets)


def _derived(outcome: Outcome) -> Iterator[SheetRow]:
    job = outcome.job
    yield (
        job.outline.subject,
        "name",
        "quoted",
        "value",
        "u",
        "dof",
        "k",
        "expanded_u",
        "unit",
        "points",
        "note",
        "verdict_withheld",
    )

    for each in outcome.derived:
        found = each.result
        yield [
            *(each.subject, each.name, each.quoted),
            *(found.value / each.scale, found.u / each.scale, found.dof, found.k),
            *(found.U / each.scale, each.shown_unit, ", ".join(each.point_labels), each.note),
            outcome.judgement(each).withheld,
        ]


def _derived_budgets(outcome: Outcome) -> Iterator[SheetRow]:
    yield (
        *("quantity", "input", "value", "unit", "u", "distribution", "dof"),
        *("sensitivity [SI]", "contribution [SI]", "variance [SI]", "share"),
    )

    yield from _stacked((each.title, each.words, each) for each in outcome.derived[:_MOST_BUDGETS])


def _budgets(outcome: Outcome) -> Iterator[SheetRow]:
    si = outcome.job.outline.measurand.unit.kind.si
    yield (
        *("point", "input", "value", "unit", "u", "distribution", "dof"),
        *(f"sensitivity [{si} per unit]", f"contribution [{si}]", f"variance [({si})^2]", "share"),
    )

    points = itertools.islice(outcome.points(), _MOST_BUDGETS)
    yield from _stacked((point.label, point.measurand.words, point) for point in points)

    if len(outcome) > _MOST_BUDGETS:
        yield [f"These are the first {_MOST_BUDGETS} budgets. The JSON result holds all."]


def _stacked(budgets: Iterable[tuple[str, str, ReportedQuantity]]) -> Iterator[SheetRow]:
    """Put the budgets one below the other, each with its label and its result's name."""
    first = 2

    for label, words, quantity in budgets:
        rows = _budget(label, words, quantity, first)
        yield from rows
        first += len(rows)


def _budget(label: str, words: str, quantity: ReportedQuantity, first: int) -> list[SheetRow]:
    """Columns C, E and H hold value, u and sensitivity. All to the right follows from them."""
    result, lines, si = quantity.result, quantity.budget(), quantity.measurand.unit.kind.si
    row_of = {line.input: first + index for index, line in enumerate(lines)}
    total, variance = first + len(lines), result.u**2

    return [
        *(_line(label, line, row_of, total, variance) for line in lines),
        [
            *(label, Strong(f"{words}, and its combined u")),
            *(result.value, si, Formula(f"=I{total}", result.u)),
            *(None, None, None, Formula(f"=SQRT(J{total})", result.u)),
            Formula(f"=SUM(J{first}:J{total - 1})" if lines else "=0", variance),
        ],
        [
            *(label, "relative u", None, None),
            Formula(f"=E{total}/C{total}", result.u / result.value, "0.000%")
            if result.value
            else None,
        ],
        [],
    ]


def _line(label: str, line: Line, row_of: dict[str, int], total: int, variance: float) -> SheetRow:
    row = row_of[line.input]

    if line.pair:
        a, b = (row_of[name] for name in line.pair)
        contribution, term = None, f"=2*C{row}*H{a}*E{a}*H{b}*E{b}"
    else:
        contribution, term = Formula(f"=ABS(H{row}*E{row})", line.contribution or 0.0), f"=I{row}^2"

    return [
        *(label, line.input, line.value, line.unit, line.u, line.distribution, line.dof),
        *(line.sensitivity, contribution, Formula(term, line.share * variance)),
        Formula(f"=IF(J{total}>0,J{row}/J{total},0)", line.share, "0.0%"),
    ]


def _formulas(outcome: Outcome) -> Iterator[SheetRow]:
    """Put the points' steps one below the other. Their values stand in `VALUE_COLUMN`."""
    yield "point", "symbol", "quantity", "value", "unit", "kind", "equation"
    first = 2

    for point in itertools.islice(outcome.points(), _MOST_WORKED):
        rows = PointFormulas(point, first).rows
        first += len(rows) + 1

        for row in rows:
            value = Formula(row.formula, row.value, "0.000000E+00") if row.formula else row.value
            kind = Strong(row.kind) if row.kind.startswith(MARKED) else row.kind
            yield point.label, row.name, row.words, value, row.unit, kind, row.equation
        yield []

    yield None, None, f"This covers up to {_MOST_WORKED} points. The result has {len(outcome)}."
    yield None, None, "A marked input comes from the model, and follows no changed reading."


def _inputs(outcome: Outcome) -> Iterator[SheetRow]:
    yield (*LIST_OF_INPUTS, "value", "unit", "u")

    for rig in outcome.job.rigs:
        for member in rig.inputs:
            yield rig.source.name, member.name, float(member.value), member.unit, float(member.u)

    for point in itertools.islice(outcome.points(), _MOST_BUDGETS):
        inputs, units = point.inputs.by_name(), point.run.sheet.units
        for name, value in point.readings.items():
            yield (
                point.label,
                name,
                value,
                units[name].kind.si,
                float(inputs[name].u) if name in inputs else None,
            )


def _provenance(outcome: Outcome) -> Iterator[SheetRow]:
    yield "what", "name", "value"

    if fingerprint := printed_fingerprint(outcome):
        yield "fingerprint", "SHA-256 of the JSON result", fingerprint
    yield from (("note", "stored result", text.text) for text in origin(outcome))
    yield from (("version", *pair) for pair in provenance.versions().items())
    for key, value in provenance.options_of(outcome).items():
        yield "option", key, json.dumps(value, ensure_ascii=False)
    for source in provenance.sources_of(outcome.job):
        yield "SHA-256", source.name, source.sha256
    for run in outcome.job.runs:
        yield from (("note", run.sheet.name, note) for note in run.sheet.notes)
