"""What an effect is, how large it could be in each row, and how far it moves a quantity.

An effect is a perturbation of the rows' steps. It reaches a mean or a derived quantity through the
same sensitivities as any error.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Literal, TypeAlias

import numpy as np

from viscometer.problems import Problem, Remedy, RigKey
from viscometer.reduction.derived import Derived
from viscometer.reduction.means import Average
from viscometer.reduction.method import method_of
from viscometer.reduction.points import ReportedQuantity
from viscometer.reduction.run import Batch, LayoutT, Run, evaluate, once_per_run
from viscometer.releases import Rule
from viscometer.rigs.description import EFFECTS, Correction, KnownEffect
from viscometer.rigs.rig import SettingsT, share_name
from viscometer.uncertainty.dual import Array, Plain, scalar
from viscometer.uncertainty.inputs import Input, Inputs

State: TypeAlias = Literal["corrected", "in-budget", "negligible", "set-aside", "open"]


@dataclass(frozen=True)
class Settled:
    """How the rig or the sheet has dealt with an effect. One that cancels is negligible."""

    state: State
    how: str


@dataclass(frozen=True, eq=False)
class Unsettled:
    """How large an effect could be, relative to each row's result, if that can be bounded.

    `way` is a clause that says what would settle it, besides a line under `[effects]`. `sign` is
    -1 in the rows that it moves the other way.
    """

    size: Plain | None = None
    way: Remedy = ""
    sign: Plain = 1.0


EffectStatus: TypeAlias = Settled | Unsettled


@dataclass(frozen=True)
class Estimated(KnownEffect, Generic[SettingsT, LayoutT]):
    """An effect that the model does not hold, and which `assess` judges for a whole sheet.

    Solving for one of `solved_by` settles it for the mean. A check that passes settles it
    for all if it `is_checked`. It is not listed for a sheet to which it does not apply.
    """

    assess: Callable[[Run[SettingsT, LayoutT]], EffectStatus] = lambda run: Unsettled()
    solved_by: tuple[str, ...] = ()
    is_checked: bool = False
    applies: Callable[[Run[SettingsT, LayoutT]], bool] = lambda run: True


def matters(size: Plain, relative_u: Plain) -> Array:
    """Say whether a relative change exceeds a third of a result's relative uncertainty."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.abs(size) > relative_u / 3)


def relative_u(run: Run, result: str = "") -> Array:
    result = result or run.rig.method.measurand.name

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
        return matters(self.sizes, relative_u(self.run)) & self.run.alive & (not self.applied)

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
class Extent:
    """How large an effect could be in each row of one run, before any line under `[effects]`.

    `size` has a sign, and is 0 where nothing is known. `largest` is the largest in the row's
    sample, on any sheet of the job.
    """

    run: Run
    known: Estimated
    status: EffectStatus
    size: Array
    largest: Array

    def changes(self, size: Array) -> Mapping[str, Array]:
        """Give the relative change of each step. That of all the results has no name."""
        if self.known.step:
            return {self.known.step: size}

        return {"": size, **method_of(self.run.rig).ratios(self.run, size)}

    @cached_property
    def unsettled(self) -> Mapping[str, Array]:
        """The changes that no line reaches. A stated factor reaches only what all rows share."""
        lines = self.run.rig.settings.effects
        if self.known.name not in lines:
            return self.changes(self.size)

        stated = lines[self.known.name]

        return (
            self.changes(np.abs(self.size) - self.largest) if stated and stated.value != 1 else {}
        )

    @property
    def shares(self) -> dict[str, Array]:
        """Give each row its share of the error of a line that states only an uncertainty."""
        whole = np.zeros(len(self.size)) if self.known.step else np.ones(len(self.size))
        share = np.divide(self.size, self.largest, out=whole, where=self.largest > 0)

        return {
            share_name(EFFECTS + self.known.name, step): shares
            for step, shares in self.changes(share).items()
            if (shares[self.run.alive] != (0 if step else 1)).any()
        }


@dataclass(frozen=True, eq=False)
class Extents:
    """The extents of all effects in the runs of one job. Each is worked out when it is needed."""

    runs: Sequence[Run]
    _found: dict[str, dict[str, Extent]] = field(default_factory=dict)

    def of(self, name: str) -> dict[str, Extent]:
        """Give an effect's extent in each run that knows it, by the run's origin."""
        if name not in self._found:
            with np.errstate(all="ignore"):
                self._found[name] = {each.run.origin(): each for each in self._assessed(name)}

        return self._found[name]

    def shift(self, quantity: ReportedQuantity, name: str) -> float:
        """Find how far the part of an effect that no line reaches could move a quantity."""
        extents, total = self.of(name), 0.0
        own = quantity.own_effects.get(name, 0.0) if isinstance(quantity, Derived) else 0.0

        for term in quantity.uncertain.terms:
            if term.step == name:
                total += own * float(term.weights[0] * term.sensitivities[EFFECTS + name])
            elif term.step and (extent := extents.get(term.sheet)):
                change = extent.unsettled.get(
                    "" if _is_result(extent.run, term.step) else term.step
                )
                if change is not None:
                    values = extent.run.steps[term.step][term.rows]
                    total += float(term.weights @ (values * change[term.rows]))

        return total

    @cached_property
    def _samples(self) -> dict[Run, Array]:
        numbers: dict[str, int] = {}

        return {
            run: np.array([numbers.setdefault(n, len(numbers)) for n in run.sample_names()], int)
            for run in self.runs
        }

    def _assessed(self, name: str) -> list[Extent]:
        largest, found = np.zeros(sum(len(run.sheet) for run in self.runs)), []

        for run in (run for run in self.runs if run.alive.any()):
            for known in (each for each in estimated_in(run) if each.name == name):
                status, size = known.assess(run), np.zeros(len(run.sheet))
                if isinstance(status, Unsettled) and status.size is not None:
                    signed = status.size * status.sign + size
                    size = np.where(run.alive & np.isfinite(signed), signed, 0.0)

                np.maximum.at(largest, self._samples[run], np.abs(size))
                found.append((run, known, status, size))

        return [Extent(*each, largest[self._samples[each[0]]]) for each in found]


def estimated_in(run: Run) -> list[Estimated]:
    return [e for e in run.rig.method.effects if isinstance(e, Estimated) and e.applies(run)]


def _is_result(run: Run, step: str) -> bool:
    return any(each.name == step and not each.is_ratio for each in run.rig.method.results)


@Rule
def share_out_lines(runs: Sequence[Run]) -> None:
    """Scale each stated limit by the effect's size in a row over its largest in that sample.

    A common factor would cancel in a ratio, but kinetic energy and filling differ between rows.
    """
    extents = Extents(runs)
    shares: dict[Run, dict[str, Array]] = {run: {} for run in runs}

    for run in runs:
        for name, stated in run.rig.settings.effects.items():
            if stated and stated.value == 1 and (extent := extents.of(name).get(run.origin())):
                shares[run] |= extent.shares

    for run in filter(shares.get, runs):
        batches, steps = run.batches, run.steps
        run.batches, run.steps = [], {}

        with np.errstate(all="ignore"):
            for batch in batches:
                own = (Input(n, each[batch.rows], shared=False) for n, each in shares[run].items())
                evaluate(run, batch.rows, batch.inputs + Inputs(tuple(own)), batch.model)

        run.steps = steps
