"""XLSX, XLSB, XLS and ODS files to grids."""

import bisect
import io
import itertools
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

from viscometer.problems import InputError, Place, choices
from viscometer.releases import Rule
from viscometer.tables.cells import HEAD_ROWS, Cell, Grid, Row, cell_name, place_in, text_of
from viscometer.tables.formats import OLE, ZIP, refuse_foreign
from viscometer.tables.numbers import is_reading
from viscometer.tables.sources import MOST_BYTES, MOST_ROWS, Source, too_large
from viscometer.tables.workbooks import ods, xlsb, xlsx
from viscometer.tables.workbooks.cells import MOST_CHARACTERS, SheetLayout, Struck, Worksheet

# A row is held from column A to its last filled cell, and itself takes the room of a few cells.
_MOST_CELLS = 50_000_000
_CELLS_PER_ROW = 8

StoredRow: TypeAlias = list[Cell | Struck]


class Workbook(list[Grid]):
    """The grids of the worksheets that were read. `hidden` names those that are not shown."""

    hidden: frozenset[str] = frozenset()


def is_workbook(source: Source) -> bool:
    """Tell whether the file is a zip or OLE container, as every workbook is."""
    return source.data.startswith((ZIP, OLE))


def read_worksheets(source: Source, worksheet: str | None, rows: int | None = None) -> Workbook:
    """Read the first `rows` filled rows of the named worksheet. None stands for all."""
    collector = _Collector(source.name, rows)
    names, grids = [], Workbook()

    try:
        for sheet in _worksheets(source):
            names.append(sheet.name)
            if sheet.is_hidden:
                grids.hidden |= {sheet.name}

            if worksheet is None:
                grids.append(collector.grid(sheet))
            elif sheet.name.strip().casefold() == worksheet.strip().casefold():
                grids.append(collector.grid(sheet))
                return grids
    except (InputError, MemoryError):
        raise
    except Exception as error:  # damage shows as almost any exception
        if source.data.startswith(OLE):
            refuse_foreign(source)

        cause = "it is not a whole zip file" if isinstance(error, zipfile.BadZipFile) else error
        raise InputError(
            f"the workbook is damaged or has a password ({cause}).",
            "Open it in a spreadsheet program and save it again.",
            place_in(source.name),
        ) from None

    if worksheet is not None:
        remedy = choices(worksheet, names)
        raise InputError(f"there is no worksheet '{worksheet}'.", remedy, place_in(source.name))

    return grids


def _worksheets(source: Source) -> Iterator[Worksheet]:
    if source.data.startswith(OLE):
        from viscometer.tables.workbooks import xls

        yield from xls.worksheets(source.data)
        return

    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_BYTES:
            raise too_large(source.name, "the workbook is too large once unpacked")

        package = xlsx.Package(archive)
        if package.main:
            reader = xlsb if package.main.endswith(".bin") else xlsx
            yield from reader.worksheets(package, package.main)
        elif package.has("content.xml") and _may_be_spreadsheet(package):
            yield from ods.worksheets(archive)
        else:
            refuse_foreign(source)
            raise ValueError("it has no list of worksheets")


def _may_be_spreadsheet(package: xlsx.Package) -> bool:
    if not package.has("mimetype"):
        return True

    with package.open("mimetype") as stream:
        return b"spreadsheet" in stream.read()


@dataclass
class _Collector:
    """A collector of one workbook's filled cells into grids, which keeps to the limits of size."""

    file: str
    most_rows: int | None
    cells: int = 0

    def grid(self, sheet: Worksheet) -> Grid:
        name = sheet.name
        rows: dict[int, StoredRow] = {}

        for lines, cells in sheet.rows:
            if "" in cells.values():
                cells = {column: cell for column, cell in cells.items() if cell != ""}
            if not cells or not lines:
                continue

            if lines.start in rows:  # a row that is written in several pieces
                cells = dict(enumerate(rows[lines.start])) | cells
            if self.most_rows is not None:
                lines = lines[: self.most_rows - len(rows)]

            self._check_size(name, len(rows), lines, max(cells) + 1)
            rows.update(dict.fromkeys(lines, self._row(name, lines.start, cells)))
            if len(rows) == self.most_rows:
                break

        numbers = sorted(rows)
        for lines, columns in sheet.layout.merges:
            widths = (max(len(rows[line]), columns.start) for line in _among(numbers, lines))
            self._count(name, sum(widths))

        return grid_as_shown(name, rows, sheet.layout)

    def _check_size(self, name: str, held: int, lines: range, width: int) -> None:
        count = lines.stop - lines.start
        if held + count > MOST_ROWS + HEAD_ROWS:
            raise too_large(self.file, f"the worksheet '{name}' has too many rows")

        self._count(name, count * (width + _CELLS_PER_ROW))

    def _count(self, name: str, cells: int) -> None:
        self.cells += cells
        if self.cells > _MOST_CELLS:
            raise InputError(
                f"the workbook's filled rows span more than {_MOST_CELLS:,} cells.",
                "Copy the table into a workbook of its own.",
                f"{self.file}, worksheet '{name}'",
            )

    def _row(self, name: str, line: int, cells: dict[int, Cell | Struck]) -> StoredRow:
        row: StoredRow = [""] * (max(cells) + 1)

        for column, cell in cells.items():
            text = cell.whole if type(cell) is Struck else cell
            if type(text) is str and len(text) > MOST_CHARACTERS:
                words = f"{self.file}, worksheet '{name}', cell {cell_name(column, line)}"
                what = f"the cell holds more than {MOST_CHARACTERS:,} characters."
                place = Place(words, f"{self.file} [{name}]", line)
                raise InputError(what, "Shorten its text.", place)
            row[column] = cell

        return row


@Rule
def grid_as_shown(name: str, rows: dict[int, StoredRow], layout: SheetLayout) -> Grid:
    """Apply a worksheet's merges, and mark what is struck through or hidden."""
    shared = _merge(rows, layout)
    lines = sorted(rows)
    struck_lines, struck_cells = set(), set()
    erased: dict[tuple[int, int], Cell] = {}

    has_struck = Struck in set(map(type, itertools.chain.from_iterable(rows.values())))
    for line in lines if has_struck else ():
        row = rows[line]
        struck = {at: cell for at, cell in enumerate(row) if isinstance(cell, Struck)}
        if not struck:
            continue

        is_excluded = _is_struck_line([c for at, c in enumerate(row) if (line, at) not in shared])
        if is_excluded:
            struck_lines.add(line)

        rows[line] = row = list(row)
        for at, cell in struck.items():
            if is_excluded and cell.left == "":
                row[at] = cell.whole
            else:
                row[at] = cell.left
                struck_cells.add((line, at))
                erased |= {(line, at): cell.whole} if cell.left == "" else {}

    shown = cast("list[Row]", [rows[line] for line in lines])
    width = max(map(len, shown), default=0)

    return Grid(
        shown,
        lines,
        worksheet=name,
        struck_lines=frozenset(struck_lines),
        struck_cells=frozenset(struck_cells),
        erased=erased,
        spanned={
            (down.start, at): value
            for down, across in layout.merges
            if down.start <= HEAD_ROWS
            for value in cast("Row", rows.get(down.start, ()))[across.start : across.start + 1]
            for at in range(across.start + 1, min(across.stop, width))
        },
        conditional=layout.conditional,
        hidden_lines=_covered(lines, layout.hidden_lines),
        hidden_columns=_covered(range(width), layout.hidden_columns),
    )


def _merge(rows: dict[int, StoredRow], layout: SheetLayout) -> set[tuple[int, int]]:
    """Clear what lies under merged cells, and repeat their values in the rows of readings.

    Returns the cells whose value several rows now share.
    """
    lines = sorted(rows)
    repeats, shared = [], set()

    for down, across in layout.merges:
        top = rows.get(down.start, [])
        value = top[across.start] if across.start < len(top) else ""
        for line in _among(lines, down):
            covered = range(across.start + (line == down.start), across.stop)
            rows[line] = ["" if at in covered else cell for at, cell in enumerate(rows[line])]
            if line != down.start and value != "":
                repeats.append((down.start, line, across.start, value))

    # A header that spans its row of units is not repeated, nor is a point that is two rows high.
    with_readings = {
        line for line in {line for _, line, _, _ in repeats} if any(map(_is_number, rows[line]))
    }
    for first, line, column, value in repeats:
        if line in with_readings:
            rows[line] += [""] * (column + 1 - len(rows[line]))
            rows[line][column] = value
            shared |= {(first, column), (line, column)}

    for line in lines if layout.merges else ():
        if rows[line].count("") == len(rows[line]):
            del rows[line]

    return shared


def _is_struck_line(row: StoredRow) -> bool:
    """Say whether all that a row holds, or else every number in it, is struck through."""
    left = [cell.left if isinstance(cell, Struck) else cell for cell in row]
    if not any(map(text_of, left)):
        return True

    return any(map(_is_number, row)) and not any(map(_is_number, left))


def _is_number(cell: Cell | Struck) -> bool:
    return is_reading(cell.whole if isinstance(cell, Struck) else cell)


def _among(numbers: Sequence[int], span: range) -> Sequence[int]:
    return numbers[bisect.bisect_left(numbers, span.start) : bisect.bisect_left(numbers, span.stop)]


def _covered(numbers: Sequence[int], spans: Iterable[range]) -> frozenset[int]:
    found: set[int] = set()
    end = 0
    for span in sorted(spans, key=lambda span: span.start):
        found.update(_among(numbers, range(max(span.start, end), span.stop)))
        end = max(end, span.stop)

    return frozenset(found)
