"""Goes through a method's known effects, and accounts for each on one sheet.

The size of an open effect decides only whether the user is asked. It never enters a result.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, Literal, TypeAlias

import numpy as np

from viscometer.problems import Problem, Remedy, RigKey, joined, listed, some_of
from viscometer.reduction.means import Average
from viscometer.reduction.run import Batch, LayoutT, Run, largest_first, once_per_run
from viscometer.rigs.description import EFFECTS, Correction, KnownEffect
from viscometer.rigs.rig import SettingsT
from viscometer.uncertainty.dual import Array, Plain, scalar
from viscometer.uncertainty.inputs import Input

State: TypeAlias = Literal["corrected", "in-budget", "negligible", "set-aside", "open"]

_DECIDED = "The laboratory has judged that it does not matter."


@dataclass(frozen=True)
class Settled:
    """How the rig or the sheet has dealt with an effect. One that cancels is negligible."""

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


def matters(size: Plain, relative_u: Plain) -> Array:
    """Say whether a relative change exceeds a third of a result's relative uncertainty."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.abs(size) > relative_u / 3)


def _relative_u(run: Run) -> Array:
    result = run.rig.method.measurand.name

    with np.errstate(all="ignore"):
        return np.asarray(run.u[result] / run.steps[result])


@dataclass(frozen=True, eq=False)
class TriedCorrection:
    """One of a method's corrections on one run, tried in the model to find what it changes."""

    correction: Correction
    run: Run

    @cached_property
    def _stated(self) -> Input | None:
        return self.run.rig.inputs.by_name().get(self.key)

    @property
    def key(self) -> str:
        return f"corrections.{self.correction.name}"

    @property
    def applied(self) -> bool:
        return self._stated is not None

    @cached_property
    def is_decided(self) -> bool:
        """Whether the rig file says anything of it, either way."""
        return self.run.rig.mentions(self.key)

    @cached_property
    def declined(self) -> bool:
        """Whether the rig file leaves it out in so many words."""
        stated = self._stated

        return self.is_decided and (stated is None or (self.constant == 0 and stated.exact))

    @cached_property
    def constant(self) -> float:
        """The rig's setting, or else the one with which the correction is tried."""
        return scalar(self._stated.value) if self._stated else self.correction.trial

    @cached_property
    def sizes(self) -> Array:
        """The relative change that it makes, or would make, in each row."""
        return self._sizes_with(self.constant)

    @cached_property
    def potential(self) -> Array:
        """The same, but with the trial setting in place of a setting of 0."""
        return self.sizes if self.constant else self._sizes_with(self.correction.trial)

    @cached_property
    def notable(self) -> Array:
        """The rows in which it is not applied, and would matter."""
        return matters(self.sizes, _relative_u(self.run)) & self.run.alive & (not self.applied)

    @property
    def status(self) -> EffectStatus:
        if not self.is_decided:
            return Unsettled(self.sizes)
        if self.declined:
            return Settled("set-aside", "The laboratory has decided to leave it out.")
        if self.constant == 0:
            return Settled("in-budget", "Its uncertainty is in the budget.")

        return Settled("corrected", "The method's own correction is applied.")

    def warning(self, opening: str, what: str, size: float, rest: str = "") -> Problem:
        on, off = (
            RigKey(self.correction.name, value, "[corrections]")
            for value in self.correction.settings
        )
        rig = self.run.rig.source.name

        return Problem(
            "unapplied-correction",
            f"{opening} correction is made for {self.correction.description}. It could change the "
            f"{what} by {100 * size:+.2g} %, which is more than a third of u{rest}.",
            (f"Decide in {rig}: ", on, " applies it, and ", off, " leaves it out."),
        )

    def _sizes_with(self, setting: float) -> Array:
        sizes = self.run.blank()

        with np.errstate(all="ignore"):
            for batch in self.run.batches:
                sizes[batch.rows] = self._result(batch, setting) / self._result(batch, None) - 1

        return sizes

    def _result(self, batch: Batch, setting: float | None) -> Array:
        """Run the model with this setting, or with None without the correction."""
        values = batch.inputs.values()
        change = None if setting == values.get(self.key) else (self.key, setting)

        if change not in batch.trials:
            others = {name: value for name, value in values.items() if name != self.key}
            steps = batch.model(others if setting is None else others | {self.key: setting})
            found = steps[self.run.rig.method.measurand.name]
            batch.trials[change] = np.broadcast_to(np.asarray(found), batch.rows.shape)

        return batch.trials[change]


@once_per_run
def corrections_of(run: Run) -> list[TriedCorrection]:
    return [TriedCorrection(each, run) for each in run.rig.method.corrections if run.batches]


def lacks_correction(run: Run) -> Array:
    """Mark the rows in which a correction matters of which the rig says nothing."""
    marks = [each.notable for each in corrections_of(run) if not each.is_decided]

    return np.asarray(np.logical_or.reduce([np.zeros(len(run.sheet), dtype=bool), *marks]))


def lacking_in_mean(mean: Average, solved: Collection[str]) -> Iterator[Problem]:
    """Warn of each correction that matters beside the mean's u, though not beside a point's."""
    run = mean.points[0].run
    rows = [point.row for point in mean.points if point.run is run]

    for each in corrections_of(run):
        if not (each.is_decided or each.key in solved or each.notable.any()):
            size = float(np.mean(each.sizes[rows]))
            if matters(size, mean.result.u / mean.result.value):
                yield each.warning("No", "mean", size)


@dataclass(frozen=True, eq=False)
class _OpenEffect:
    """An effect that the rig has not settled, with the `rows` in which it could matter."""

    known: KnownEffect
    sizes: Array
    rows: Array
    way: Remedy

    @property
    def largest(self) -> float:
        return _largest(self.sizes[self.rows]) or 0.0


@dataclass(frozen=True, eq=False)
class Assessment:
    """The account of all effects on one sheet.

    `mean_u` is the relative u of the mean that each row enters, if any.
    """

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
        run = self.run
        lacking = [each for each in corrections_of(run) if not each.is_decided]
        sizes = {each: _largest(each.sizes[each.notable]) or 0.0 for each in lacking}
        problems = [
            replace(each.warning("no", "result", size, _which(each)), where=run.sheet.whole)
            for each, size in sorted(sizes.items(), key=lambda pair: -abs(pair[1]))
            if each.notable.any()
        ]

        others = sorted(self._notable(), key=lambda each: -abs(each.largest))

        return [*problems, _unassessed(run, others)] if others else problems

    def _notable(self) -> Iterator[_OpenEffect]:
        for known in self.run.rig.method.effects if self.run.alive.any() else ():
            found = None if isinstance(known, Correction) else self._status(known)

            if isinstance(found, Unsettled) and found.size is not None:
                sizes = np.broadcast_to(found.size, self.run.alive.shape)
                if (rows := self._exceeds(sizes)).any():
                    yield _OpenEffect(known, sizes, rows, found.way)

    def _exceeds(self, sizes: Array) -> Array:
        return matters(sizes, np.minimum(_relative_u(self.run), self.mean_u)) & self.run.alive

    def _status(self, known: KnownEffect) -> EffectStatus:
        run, stated = self.run, self.run.rig.settings.effects

        if isinstance(known, Correction):
            return _tried(run, known).status
        if known.name in stated:
            return _of_line(run, known.name)

        assert isinstance(known, Estimated)
        if set(known.solved_by) & set(self.solved):
            return Settled("corrected", "The mean is solved for it, from the run itself.")

        with np.errstate(all="ignore"):
            return known.assess(run)

    def _effect(self, known: KnownEffect, passed_check: bool) -> Effect:
        run, found = self.run, self._status(known)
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
        if self._exceeds(sizes).any():
            return Settled("open", "It could exceed a third of u, and is not in the budget.")
        if largest is None:
            return Settled("open", "Its size cannot be worked out from this sheet.")

        return Settled("negligible", "It stays below a third of u.")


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
