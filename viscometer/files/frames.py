"""A DataFrame as a file that a result can hold, and from which it comes back cell for cell."""

import json
from typing import TYPE_CHECKING

from viscometer.files.sources import Source

if TYPE_CHECKING:
    from pandas import DataFrame

_MARK = b'{"DataFrame": '


def as_source(frame: "DataFrame", name: str) -> Source:
    columns = [
        [str(header), series.astype(object).where(series.notna(), "").tolist()]
        for header, series in frame.items()
    ]
    text = json.dumps({"DataFrame": columns}, default=_plain)

    return Source(name, text.encode())


def restored(source: Source) -> "Source | DataFrame":
    """The DataFrame that `source` was made from, or else `source` itself."""
    if not source.data.startswith(_MARK):
        return source

    from pandas import Series, concat

    columns = json.loads(source.data)["DataFrame"]
    return concat([Series(cells, name=header, dtype=object) for header, cells in columns], axis=1)


def _plain(cell: object) -> object:
    return cell.item() if hasattr(cell, "item") else str(cell)
