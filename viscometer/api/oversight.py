"""Due dates, checks, charts and impact for a lab's folder, of which nothing outside is opened."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from viscometer.api.arguments import Store
from viscometer.api.charts import chart
from viscometer.api.page_parts import StatedPart, stated_chart
from viscometer.api.searching import Impact, impact_among
from viscometer.api.upkeep import DueEquipment, due_in
from viscometer.problems import InputError
from viscometer.register.due_dates import inventory_of
from viscometer.register.entries import Entry, Filed, Register, is_register
from viscometer.register.index import opened_index
from viscometer.rigs.products import product_key

DAYS_AHEAD = 30


@dataclass(frozen=True)
class Charted:
    """Picks the checks of a rig file, and of those the ones with a serial number or a product."""

    rig: str = ""
    serial: str = ""
    product: str = ""

    def has(self, check: Entry) -> bool:
        serials = {product_key(serial) for each in check.results for serial in each.serials}
        products = {product_key(each.product) for each in check.results}

        return (
            self.rig in ("", *check.rigs.values())
            and product_key(self.serial) in ("", *serials)
            and product_key(self.product) in ("", *products)
        )


def last_of(checks: Sequence[Entry], rig: str, serial: str = "") -> Entry | None:
    """Find the last check that a rig made, with this piece of equipment if one is named."""
    return next(filter(Charted(rig, serial).has, reversed(checks)), None)


@dataclass(frozen=True)
class Oversight:
    """A lab's folder `root` with its `files`. `place` gives None for a name that leads outside."""

    root: Path
    files: Store
    place: Callable[[str], Path | None]

    @property
    def register(self) -> Register:
        return Register(self.root / "register")

    def due(self, day: date) -> DueEquipment:
        inventory = inventory_of(self.root, lambda path: bool(self.place(str(path))))

        return due_in(inventory, day, DAYS_AHEAD)

    def checks(self) -> list[Entry]:
        """List the filed checks, the earliest first."""
        return sorted((each.entry for each in self._checks()), key=lambda entry: entry.date)

    def chart(self, wanted: Charted) -> StatedPart | None:
        """Draw each chart that holds one of the wanted checks. Returns None if none is filed."""
        names = {str(each.result) for each in self._checks() if wanted.has(each.entry)}
        if not names:
            return None

        self._refuse_links(is_thorough=True)
        whole = chart(self.register.folder)
        series = [
            replace(each, values=[replace(v, result=_entry_name(v.result)) for v in each.values])
            for each in whole._series
            if any(value.result in names for value in each.values)
        ]
        unverified = tuple(name for name in whole.unverified if name in names)
        own = [each for each in whole.warnings if any(name in each.message for name in unverified)]

        return stated_chart(
            replace(whole, _series=series, unverified=unverified, warnings=tuple(own))
        )

    def impact(self, progress: Callable[[int, int], None]) -> Impact | None:
        """Work the current reports out again. Returns None if there is no register."""
        self._refuse_links(is_thorough=True)
        if not is_register(self.register.folder):
            return None

        return impact_among(self.register.folder, progress=progress, files=self.files)

    def _checks(self) -> list[Filed]:
        self._refuse_links(is_thorough=False)
        if not is_register(self.register.folder):
            return []

        with opened_index(self.register) as index:
            return index.checks()

    def _refuse_links(self, is_thorough: bool) -> None:
        """Look at the register's upper levels, or at all its files before results are read."""
        for path in (self.register.folder, *_links(self.register.folder, 3 if is_thorough else 2)):
            if not self.place(str(path)):
                name = path.relative_to(self.root).as_posix()
                raise InputError("this leads out of the lab's folder.", "Remove the link.", name)


def _links(folder: Path, depth: int) -> Iterator[Path]:
    if not depth or os.path.islink(folder) or not os.path.isdir(folder):
        return

    with os.scandir(folder) as found:
        for each in found:
            if each.is_symlink():
                yield Path(each.path)
            elif depth > 1 and each.is_dir():
                yield from _links(Path(each.path), depth - 1)


def _entry_name(result: str) -> str:
    return Path(result).parent.name
