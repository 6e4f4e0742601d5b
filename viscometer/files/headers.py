"""From a header as a lab writes it to a column's name and unit."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from viscometer.files.units import Kind, listed_unit
from viscometer.problems import nearest

_WITH_UNIT = (
    re.compile(r"(.*?)\s*\[(.*)\]"),
    re.compile(r"([^/,]*?)\s*[,/]?\s*\((.*)\)"),
    re.compile(r"(.*?)\s*[,/]\s*(.*)"),
)


@dataclass(frozen=True)
class Column:
    """A column that a table may have. Without kinds it holds text.

    A numbered column may also be `name_1`, `name_2`, … `reading` is its key in `[readings]`.
    """

    name: str
    kinds: tuple[Kind, ...] = ()
    numbered: bool = False
    reading: str | None = None
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Header:
    """A header that is understood. `column` is None for a note's."""

    text: str
    name: str
    unit: str
    column: Column | None


@dataclass(frozen=True)
class Vocabulary:
    """The columns of one kind of table, and a lab's own headers for them.

    With `others`, every further header that has a unit of that kind is a column too.
    `units` are for columns whose header gives none. An `imposed_header` names the columns by
    their positions, whatever stands above the first row of numbers.
    """

    columns: tuple[Column, ...]
    own_headers: Mapping[str, str] = field(default_factory=dict)
    others: Kind | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    imposed_header: tuple[str, ...] = ()

    def understand(self, text: str) -> Header:
        text = " ".join(text.split())
        name, unit = split_header(text.lstrip("#").strip() or text)

        own = self._own.get(_fold(text, keep="/^%"))
        if own is None and (own := self._own.get(_fold(name))) is not None:
            own = split_header(own)[0] if unit else own  # the sheet's own unit is the truth
        if own is not None:
            name, mapped_unit = split_header(own)
            unit = mapped_unit or unit

        found = self.find(name) or (None if unit else self._with_trailing_unit(name))
        if found is not None:
            return Header(
                text, found[0], unit or found[2] or self.units.get(found[0], ""), found[1]
            )

        if self.others and listed_unit(unit, (self.others,)):
            return Header(text, name, unit, Column(name, (self.others,)))
        return Header(text, name, unit, None)

    def find(self, name: str) -> tuple[str, Column, str] | None:
        """The proper name and the column for a name in any case and spacing."""
        folded = _fold(name)
        if folded in self._by_folded:
            column = self._by_folded[folded]
            return column.name, column, ""

        match = re.fullmatch(r"([a-z]+?)0*([1-9]\d{0,3})", folded)
        if match and (stem := self._by_folded.get(match[1])) and stem.numbered:
            return f"{stem.name}_{match[2]}", stem, ""

        return None

    def resembles(self, name: str) -> str | None:
        """The known name of which `name` may be a misspelling."""
        numbered = [f"{c.name}_{n}" for c in self.columns if c.numbered for n in range(1, 10)]
        known = [column.name for column in self.columns] + numbered

        return nearest("_".join(name.split()), known, cutoff=0.8)

    def _with_trailing_unit(self, text: str) -> tuple[str, Column, str] | None:
        """`time_s`, `barometer hPa`, `volume in cc`"""
        for match in list(re.finditer(r"\s+in\s+|[\s_]+", text))[:6]:
            found, unit = self.find(text[: match.start()]), text[match.end() :]
            if found and unit and listed_unit(unit, found[1].kinds):
                return found[0], found[1], unit

        return None

    @cached_property
    def _by_folded(self) -> dict[str, Column]:
        return {_fold(name): c for c in self.columns for name in (c.name, *c.aliases)}

    @cached_property
    def _own(self) -> dict[str, str]:
        return {_fold(own, keep="/^%"): proper for own, proper in self.own_headers.items()}


def split_header(text: str) -> tuple[str, str]:
    """Name and unit of `h [cm]`, `h (cm)`, `h, cm` or `h / cm`."""
    for pattern in _WITH_UNIT if len(text) < 300 else ():
        if match := pattern.fullmatch(text.strip()):
            return match[1].rstrip(" ,/"), match[2].strip()

    return text.strip(), ""


def spelt_as(name: str, known: Iterable[str]) -> str:
    """The known name that differs from `name` only in case and spacing, or else `name`."""
    return next((each for each in known if _fold(each) == _fold(name)), name)


def _fold(text: str, keep: str = "") -> str:
    folded = unicodedata.normalize("NFKC", text).casefold()

    return "".join(c for c in folded if c.isalnum() or c in keep) or folded.strip()
