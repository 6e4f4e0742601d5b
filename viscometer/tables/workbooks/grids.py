"""XLSX, XLSB, XLS and ODS files to grids."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass

from viscometer.problems import InputError, Place, choices
from viscometer.tables.cells import Cell, Row
from viscometer.tables.formats import OLE, ZIP, refuse_foreign
from viscometer.tables.grid import HEAD_ROWS, Grid, cell_name, place_in
from viscometer.tables.sources import MOST_BYTES, MOST_ROWS, Source, too_large
from viscometer.tables.workbooks import ods, xlsb, xlsx
from viscometer.tables.workbooks.cells import MOST_CHARACTERS, FilledRow, Worksheet

# A row is held from column A to its last filled cell, and itself takes the room of a few cells.
_MOST_CELLS = 50_000_000
_CELLS_PER_ROW = 8


def is_workbook(source: Source) -> bool:
    """Whether the file is a zip or OLE container, as every workbook is."""
    return source.data.startswith((ZIP, OLE))


def read_worksheets(source: Source, worksheet: str | None, rows: int | None = None) -> list[Grid]:
    """Read the first `rows` filled rows of the named worksheet. None stands for all."""
    collector = _Collector(source.name, rows)
    names, grids = [], []

    try:
        for name, filled in _worksheets(source):
            names.append(name)
            if worksheet is None:
                grids.append(collector.grid(name, filled))
            elif name.strip().casefold() == worksheet.strip().casefold():
                return [collector.grid(name, filled)]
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
    """Gathers one workbook's filled cells into grids, within the limits of size."""

    file: str
    most_rows: int | None
    cells: int = 0

    def grid(self, name: str, filled: Iterator[FilledRow]) -> Grid:
        rows: dict[int, Row] = {}

        for lines, cells in filled:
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
        return Grid([rows[line] for line in numbers], numbers, worksheet=name)

    def _check_size(self, name: str, held: int, lines: range, width: int) -> None:
        count = lines.stop - lines.start
        if held + count > MOST_ROWS + HEAD_ROWS:
            raise too_large(self.file, f"the worksheet '{name}' has too many rows")

        self.cells += count * (width + _CELLS_PER_ROW)
        if self.cells > _MOST_CELLS:
            raise InputError(
                f"the workbook's filled rows span more than {_MOST_CELLS:,} cells.",
                "Copy the table into a workbook of its own.",
                f"{self.file}, worksheet '{name}'",
            )

    def _row(self, name: str, line: int, cells: dict[int, Cell]) -> Row:
        row: list[Cell] = [""] * (max(cells) + 1)

        for column, cell in cells.items():
            if isinstance(cell, str) and len(cell) > MOST_CHARACTERS:
                words = f"{self.file}, worksheet '{name}', cell {cell_name(column, line)}"
                what = f"the cell holds more than {MOST_CHARACTERS:,} characters."
                place = Place(words, f"{self.file} [{name}]", line)
                raise InputError(what, "Shorten its text.", place)
            row[column] = cell

        return row
