"""A DataFrame as plain cells, and as a file that a result can hold."""

import json
from dataclasses import dataclass
from datetime import time, timedelta
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from viscometer.tables.cells import Cell
from viscometer.tables.columns import Cells
from viscometer.tables.sources import Source

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_MARK = b'{"DataFrame": '


@dataclass(frozen=True, eq=False)
class Frame:
    name: str
    headers: list[str]
    columns: list[Cells]

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0


def frame_of(frame: "DataFrame", name: str) -> Frame:
    """Copy a DataFrame's cells. An index that has a name counts as a column."""
    levels = [
        (label, frame.index.get_level_values(level).to_series())
        for level, label in enumerate(frame.index.names)
        if label is not None and label not in frame.columns
    ]
    columns = [*levels, *frame.items()]

    return Frame(name, [str(label) for label, _ in columns], [_cells(c) for _, c in columns])


def as_source(frame: Frame) -> Source:
    def listed(cells: Cells) -> list[Cell]:
        plain = cells.tolist() if isinstance(cells, np.ndarray) else cells

        return ["" if cell != cell else cell for cell in plain]

    columns = [list(pair) for pair in zip(frame.headers, map(listed, frame.columns), strict=True)]

    return Source(frame.name, json.dumps({"DataFrame": columns}).encode())


def restored(source: Source) -> Source | Frame:
    """The frame that `source` was made from, or else `source` itself."""
    if not source.data.startswith(_MARK):
        return source

    columns = json.loads(source.data)["DataFrame"]

    return Frame(
        source.name,
        [header for header, _ in columns],
        [[_cell(cell) for cell in cells] for _, cells in columns],
    )


def _cells(series: "Series[float]") -> Cells:
    if series.dtype.kind == "f" or (series.dtype.kind in "iu" and not series.abs().max() > 1e15):
        return series.to_numpy(dtype=float, na_value=np.nan, copy=True)

    if series.dtype.name in ("str", "string"):
        return list(series.to_numpy(dtype=object, na_value=""))

    cells = series.astype(object).where(series.notna(), "").tolist()

    return cells if set(map(type, cells)) == {str} else list(map(_cell, cells))


def _cell(cell: object) -> Cell:
    if isinstance(cell, np.timedelta64):
        cell = timedelta(seconds=float(cell / np.timedelta64(1, "s")))

    if isinstance(cell, timedelta) and cell >= timedelta(0):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, bool | time) or (isinstance(cell, int) and abs(cell) > 1e15):
        return str(cell)

    return float(cell) if isinstance(cell, Real | Decimal) else str(cell)
