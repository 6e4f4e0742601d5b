"""Goes through a method's known effects, and accounts for each on one sheet.

The size of an open effect decides only whether the user is asked. It never enters a result.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Generic, Literal, TypeAlias

import numpy as np

from viscometer.problems import Problem, Remedy, RigKey, joined, listed, some_of
from viscometer.quality.unapplied import advice, effects_on
from viscometer.reduction.run import LayoutT, Run, largest_first
from viscometer.rigs.description import EFFECTS, Correction, KnownEffect
from viscometer.rigs.rig import SettingsT
from viscometer.uncertainty.dual import Array, Plain, scalar

State: TypeAlias = Literal["corrected", "in-budget", "negligible", "set-aside", "open"]

_DECIDED = "The laboratory has judged that it does not matter."


@dataclass(frozen=True)
class Settled:
    """The rig or the sheet has dealt with an effect. One that cancels is negligible."""

    state: State
    how: str


@dataclass(frozen=True, eq=False)
class Unsettled:
    """How large an effect could be, relative to each row's result, if that can be bounded.

    `way` is a clause that says what would settle it, besides a line under `[effects]`.
    """

    size: Plain | None = None
    way: Remedy = ""


EffectStatus: TypeAlias = Settled | Unsettled


@dataclass(frozen=True)
class Estimated(KnownEffect, Generic[SettingsT, LayoutT]):
    """An effect that the model does not hold, and which `assess` judges for a whole sheet.

    Solving for one of `solved_by` settles it, and so does a check that passes if it `is_checked`.
    """

    assess: Callable[[Run[SettingsT, LayoutT]], EffectStatus] = lambda run: Unsettled()
    solved_by: tuple[str, ...] = ()
    is_checked: bool = False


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
    """

    sheet: str
    name: str
    words: str
    state: State
    size: float | None
    how: str


@dataclass(frozen=True, eq=False)
class _OpenEffect:
    """An effect of which nothing is said. In the `rows` that are marked, it could exceed u/3."""

    known: KnownEffect
    sizes: Array
    rows: Array
    way: Remedy

    @property
    def largest(self) -> float:
        return _largest(self.sizes[self.rows]) or 0.0


@dataclass(frozen=True, eq=False)
class Assessment:
    """One sheet's effects. `mean_u` is the relative u of the mean that each row enters, if any."""

    run: Run
    solved: Collection[str] = ()
    mean_u: Plain = np.inf

    def effects(self, passed_check: bool) -> list[Effect]:
        """List the method's effects, and then the laboratory's own."""
        if not self.run.alive.any():
            return []

        known = {each.name: each for each in self.run.rig.method.effects}
        own = [KnownEffect(n, n) for n in self.run.rig.settings.effects if n not in known]

        return [self._effect(each, passed_check) for each in (*known.values(), *own)]

    def warnings(self) -> list[Problem]:
        """Warn of each correction that is lacking, and once of all the other open effects."""
        notable = sorted(self._notable(), key=lambda each: -abs(each.largest))
        corrections = [
            _unapplied(self.run, each.known, each)
            for each in notable
            if isinstance(each.known, Correction)
        ]
        others = [each for each in notable if not isinstance(each.known, Correction)]

        return [*corrections, _unassessed(self.run, others)] if others else corrections

    def _notable(self) -> Iterator[_OpenEffect]:
        for known in self.run.rig.method.effects if self.run.alive.any() else ():
            found = self._finding(known)

            # A mean has its own warning of a correction.
            mean_u = np.inf if isinstance(known, Correction) else self.mean_u
            if isinstance(found, Unsettled) and found.size is not None:
                sizes = np.broadcast_to(found.size, self.run.alive.shape)
                if (rows := self._exceeds(sizes, mean_u)).any():
                    yield _OpenEffect(known, sizes, rows, found.way)

    def _exceeds(self, sizes: Array, mean_u: Plain) -> Array:
        result = self.run.rig.method.measurand.name
        with np.errstate(all="ignore"):
            relative_u = np.minimum(self.run.u[result] / self.run.steps[result], mean_u)

            return np.asarray((np.abs(sizes) > relative_u / 3) & self.run.alive)

    def _finding(self, known: KnownEffect) -> EffectStatus:
        run, stated = self.run, self.run.rig.settings.effects

        if isinstance(known, Correction):
            return _of_correction(run, known)
        if known.name in stated:
            return _of_line(run, known.name)

        assert isinstance(known, Estimated)
        if set(known.solved_by) & set(self.solved):
            return Settled("corrected", "The mean is solved for it, from the run itself.")

        with np.errstate(all="ignore"):
            return known.assess(run)

    def _effect(self, known: KnownEffect, passed_check: bool) -> Effect:
        run, found = self.run, self._finding(known)
        size: float | None = None

        if isinstance(found, Settled):
            size = _settled_size(run, known)
        elif isinstance(known, Estimated) and known.is_checked and passed_check:
            found = Settled("negligible", "A known fluid on this sheet agrees with its reference.")
        elif found.size is None:
            found = Settled("open", "It is not assessed, and cannot be bounded from the rig.")
        else:
            sizes = np.broadcast_to(found.size, run.alive.shape)
            size = _largest(sizes[run.alive])
            found = self._by_size(sizes, size)

        return Effect(run.sheet.name, known.name, known.description, found.state, size, found.how)

    def _by_size(self, sizes: Array, largest: float | None) -> Settled:
        if self._exceeds(sizes, self.mean_u).any():
            return Settled("open", "It could exceed a third of u, and is not in the budget.")
        if largest is None:
            return Settled("open", "Its size cannot be worked out from this sheet.")

        return Settled("negligible", "It stays below a third of u.")


def _largest(sizes: Array) -> float | None:
    finite = sizes[np.isfinite(sizes)]

    return float(finite[np.argmax(np.abs(finite))]) if finite.size else None


def _of_correction(run: Run, correction: Correction) -> EffectStatus:
    key = f"corrections.{correction.name}"
    if not run.rig.mentions(key):
        return Unsettled(effects_on(run, correction.name, correction.trial))

    stated = run.rig.inputs.by_name().get(key)
    if stated is None or (stated.value == 0 and stated.exact):
        return Settled("set-aside", "The laboratory has decided to leave it out.")
    if stated.value == 0:
        return Settled("in-budget", "Its uncertainty is in the budget.")

    return Settled("corrected", "The method's own correction is applied.")


def _of_line(run: Run, name: str) -> Settled:
    stated = run.rig.inputs.by_name().get(EFFECTS + name)

    if stated is None or (stated.value == 1 and stated.exact):
        return Settled("set-aside", _DECIDED)
    if stated.value == 1:
        return Settled("in-budget", "The laboratory states its uncertainty.")

    return Settled("corrected", f"The laboratory states the factor {scalar(stated.value):.8g}.")


def _settled_size(run: Run, known: KnownEffect) -> float | None:
    inputs = run.rig.inputs.by_name()

    if isinstance(known, Correction):
        stated = inputs.get(f"corrections.{known.name}")
        constant = (scalar(stated.value) if stated else 0.0) or known.trial

        return _largest(effects_on(run, known.name, constant)[run.alive])

    factor = inputs.get(EFFECTS + known.name)

    return (scalar(factor.value) - 1 or scalar(factor.u)) if factor else None


def _unapplied(run: Run, correction: Correction, found: _OpenEffect) -> Problem:
    ordered = largest_first(np.flatnonzero(found.rows), found.sizes)

    return Problem(
        "unapplied-correction",
        f"no correction is made for {correction.description}. It could change the "
        f"result by {100 * found.largest:+.2g} %, which is more than a third of u "
        f"({some_of('point', run.labels, ordered)}).",
        advice(correction, run.rig.source.name),
        run.sheet.whole,
    )


def _unassessed(run: Run, found: list[_OpenEffect]) -> Problem:
    sizes = [f"{each.known.description} (up to {_percent(each.largest)})" for each in found]
    subject = "It" if len(found) == 1 else "Each"
    aside = RigKey(found[-1].known.name, "false", "[effects]")

    return Problem(
        "unassessed-effect",
        f"the uncertainty does not allow for {listed(sizes)}. {subject} could exceed a third of u.",
        joined(
            f"Decide in {run.rig.source.name}, with your own figures. ",
            *map(_ways, found),
            ("A line such as ", aside, " says that an effect does not matter."),
        ),
        run.sheet.whole,
    )


def _ways(found: _OpenEffect) -> Remedy:
    line = RigKey(found.known.name, f'{{ limit = "{_percent(found.largest)}" }}', "[effects]")

    return joined(("State ", line), joined(", or ", found.way) if found.way else "", ". ")


def _percent(size: float) -> str:
    return f"{np.format_float_positional(100 * abs(size), 2, fractional=False, trim='-')} %"
