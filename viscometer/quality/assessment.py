"""Accounts for each of a method's effects on one sheet, and for each quantity that rests on it.

The size of an open effect decides only whether the user is asked. It never enters a result.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from viscometer.problems import Problem, Remedy, RigKey, joined, listed, some_of
from viscometer.quality.effects import (
    EffectStatus,
    Estimated,
    Extents,
    Settled,
    State,
    TriedCorrection,
    Unsettled,
    corrections_of,
    matters,
    relative_u,
)
from viscometer.reduction.derived import Derived
from viscometer.reduction.means import Average
from viscometer.reduction.points import ReportedQuantity
from viscometer.reduction.run import Run, largest_first
from viscometer.releases import Rule
from viscometer.rigs.description import EFFECTS, Correction, KnownEffect
from viscometer.uncertainty.dual import Array, scalar

_DECIDED = "The laboratory has judged that it does not matter."
_POINTS = "points"


@dataclass(frozen=True)
class Effect:
    """What has become of one effect on one sheet.

    Attributes
    ----------
    sheet
        The name of the sheet.
    name
        The effect's key in a rig file.
    words
        What the effect is.
    state
        One of "corrected", "in-budget", "negligible", "set-aside" and "open".
    size
        The largest relative change that it makes or could make, or None if that is not known.
        For a factor of 1 in the budget, it is the standard uncertainty.
    how
        How it was settled, or why it is open.
    open_for
        The quantities in which it could exceed a third of u, such as "points", "mean" or
        "viscosity_index".
    """

    sheet: str
    name: str
    words: str
    state: State
    size: float | None
    how: str
    open_for: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class OpenEffect:
    """An effect that could exceed a third of u, with the `limit` that would cover it.

    `shifts` says how far it could move each kind of quantity, in words that follow "up to".
    """

    known: KnownEffect
    limit: float
    shifts: dict[str, str]
    way: Remedy


@dataclass(frozen=True, eq=False)
class Assessment:
    """The account of all effects on one sheet, and on the means and derived `quantities` of it."""

    run: Run
    extents: Extents
    quantities: Sequence[ReportedQuantity] = ()
    solved: Collection[str] = ()

    def effects(self, passed_check: bool) -> list[Effect]:
        """List the method's effects, and then the laboratory's own."""
        names = {each.name for each in self.run.rig.method.effects}
        own = [KnownEffect(n, n) for n in self.run.rig.settings.effects if n not in names]

        return [self._effect(e, passed_check) for e in (*self.known, *own) if self.run.alive.any()]

    def warnings(self) -> list[Problem]:
        """Warn of each correction that is lacking, and once of all the other open effects."""
        run = self.run
        lacking = [each for each in corrections_of(run) if not each.is_decided]
        sizes = {each: _largest(each.sizes[each.notable]) or 0.0 for each in lacking}
        problems = [
            replace(each.warning("no", "result", size, _which(each)), where=run.sheet.whole)
            for each, size in sorted(sizes.items(), key=lambda pair: -abs(pair[1]))
            if each.notable.any()
        ]

        others = sorted(self._open.values(), key=lambda each: -each.limit)

        return [*problems, _unassessed(run, others)] if others else problems

    @property
    def known(self) -> list[KnownEffect]:
        effects = self.run.rig.method.effects

        return [
            each for each in effects if not isinstance(each, Estimated) or each.applies(self.run)
        ]

    def status(self, known: KnownEffect) -> EffectStatus:
        if isinstance(known, Correction):
            return _tried(self.run, known).status
        if known.name in self.run.rig.settings.effects:
            return _of_line(self.run, known.name)

        return self.extents.of(known.name)[self.run.origin()].status

    def opened(self, known: Estimated) -> OpenEffect | None:
        """Find the quantities in which an effect could exceed a third of u, if there are any."""
        run, extent = self.run, self.extents.of(known.name)[self.run.origin()]
        if not isinstance(extent.status, Unsettled) or not extent.unsettled:
            return None

        is_solved = bool(set(known.solved_by) & set(self.solved))
        limits: list[float] = []
        shifts: dict[str, str] = {}

        for result in run.rig.method.results if isinstance(self.status(known), Unsettled) else ():
            change = extent.unsettled.get(result.name if result.is_ratio else "")
            if change is None or result.name not in run.u:
                continue

            if (rows := matters(change, relative_u(run, result.name))).any():
                size = _percent(np.abs(change[rows]).max())
                shifts.setdefault(_POINTS, f"{size} in single points" if is_solved else size)
                limits.append(extent.largest[rows].max())

        for quantity in (q for q in self.quantities if not (is_solved and isinstance(q, Average))):
            if matters(shift := self.extents.shift(quantity, known.name), quantity.result.u):
                shifts.setdefault(*_in_words(quantity, abs(shift)))
                limits.append(self._limit_for(quantity, known.name))

        return OpenEffect(known, max(limits), shifts, extent.status.way) if shifts else None

    def _limit_for(self, quantity: ReportedQuantity, name: str) -> float:
        if isinstance(quantity, Derived) and name in quantity.own_effects:
            return quantity.own_effects[name]

        row = next(point.row for point in quantity.points if point.run is self.run)

        return float(self.extents.of(name)[self.run.origin()].largest[row])

    @cached_property
    def _open(self) -> dict[str, OpenEffect]:
        known = self.known if self.run.alive.any() else ()
        found = (self.opened(each) for each in known if isinstance(each, Estimated))

        return {each.known.name: each for each in found if each}

    def _effect(self, known: KnownEffect, passed_check: bool) -> Effect:
        run, found, opened = self.run, self.status(known), self._open.get(known.name)
        open_for = tuple(opened.shifts) if opened else ()
        size: float | None = None

        if isinstance(found, Settled):
            size = _settled_size(run, known)
        elif isinstance(known, Estimated) and known.is_checked and passed_check:
            found = Settled("negligible", "A known fluid on this sheet agrees with its reference.")
        elif found.size is None:
            found = Settled("open", "It is not assessed, and cannot be bounded from the rig.")
        else:
            size = _largest(np.broadcast_to(found.size, run.alive.shape)[run.alive])
            found = _by_size(size)

        if isinstance(known, Correction) and self._is_lacking(_tried(run, known)):
            open_for = (_POINTS,)
        if open_for:
            found = Settled("open", "It could exceed a third of u, and is not in the budget.")
        if known.step not in ("", *run.steps):
            size = opened.limit if opened else size or None

        words = known.description

        return Effect(run.sheet.name, known.name, words, found.state, size, found.how, open_for)

    def _is_lacking(self, tried: TriedCorrection) -> bool:
        notable = matters(tried.sizes, self.least_u) & self.run.alive

        return not tried.is_decided and bool(notable.any())

    @cached_property
    def least_u(self) -> Array:
        """The relative u of each row, or that of its mean if it is smaller."""
        least = relative_u(self.run)

        for mean in (each for each in self.quantities if isinstance(each, Average)):
            rows = [point.row for point in mean.points if point.run is self.run]
            least[rows] = np.minimum(least[rows], mean.result.u / mean.result.value)

        return least


@Rule
def assessment_of(
    run: Run, extents: Extents, quantities: Sequence[ReportedQuantity], solved: Collection[str]
) -> Assessment:
    return Assessment(run, extents, quantities, solved)


def _by_size(largest: float | None) -> Settled:
    if largest is None:
        return Settled("open", "Its size cannot be worked out from this sheet.")

    return Settled("negligible", "It stays below a third of u.")


def _in_words(quantity: ReportedQuantity, shift: float) -> tuple[str, str]:
    """Give a quantity's name, and the words for a shift of it."""
    if not isinstance(quantity, Derived):
        return quantity.noun, f"{_percent(shift / quantity.result.value)} in the {quantity.noun}"

    size = f"{shift:.2g}" if quantity.whole else _percent(shift / quantity.result.value)

    return quantity.name, f"{size} in the {quantity.words}"


def _largest(sizes: Array) -> float | None:
    finite = sizes[np.isfinite(sizes)]

    return float(finite[np.argmax(np.abs(finite))]) if finite.size else None


def _tried(run: Run, correction: KnownEffect) -> TriedCorrection:
    return next(each for each in corrections_of(run) if each.correction is correction)


def _of_line(run: Run, name: str) -> Settled:
    stated = run.rig.inputs.by_name().get(EFFECTS + name)

    if stated is None or (stated.value == 1 and stated.exact):
        return Settled("set-aside", _DECIDED)
    if stated.value == 1:
        return Settled("in-budget", "The laboratory states its uncertainty.")

    return Settled("corrected", f"The laboratory states the factor {scalar(stated.value):.8g}.")


def _settled_size(run: Run, known: KnownEffect) -> float | None:
    if isinstance(known, Correction):
        return _largest(_tried(run, known).potential[run.alive])

    factor = run.rig.inputs.by_name().get(EFFECTS + known.name)

    return (scalar(factor.value) - 1 or scalar(factor.u)) if factor else None


def _which(lacking: TriedCorrection) -> str:
    ordered = largest_first(np.flatnonzero(lacking.notable), lacking.sizes)

    return f" ({some_of('point', lacking.run.labels, ordered)})"


def _unassessed(run: Run, found: list[OpenEffect]) -> Problem:
    subject = "It" if len(found) == 1 else "Each"
    words = listed([each.known.description for each in found])
    aside = RigKey(found[-1].known.name, "false")

    return Problem(
        "unassessed-effect",
        f"the uncertainty does not allow for {words}. {subject} could exceed a third of u.",
        joined(
            (f"Decide in {run.rig.source.name}. A line such as ", aside, " says that an effect "),
            "does not matter. Otherwise give your own figures:",
            *map(_line, found),
        ),
        run.sheet.whole,
    )


def _line(found: OpenEffect) -> Remedy:
    line = RigKey(found.known.name, f'{{ limit = "{_percent(found.limit)}" }}', "[effects]")
    size = next(iter(found.shifts.values()))

    return joined(
        (f"\n- Up to {size}: ", line), joined(", or ", found.way) if found.way else "", "."
    )


def _percent(size: float) -> str:
    return f"{np.format_float_positional(100 * abs(size), 2, fractional=False, trim='-')} %"
