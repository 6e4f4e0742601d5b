"""One reduced row: its result, budget, warnings, corrections and Monte Carlo."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from viscometer.engine.conformity import Conformity, conformity_of
from viscometer.engine.method_description import LIMITS, Correction, Measurand, Model, Step
from viscometer.engine.nominal import nominal_steps
from viscometer.engine.sheet_state import Batch, Run
from viscometer.engine.stated_effects import BEFORE, effect_steps
from viscometer.engine.unapplied import effects
from viscometer.problems import Problem, located
from viscometer.uncertainty.budget import Estimate, Line, budget
from viscometer.uncertainty.dual import Gradient, scalar
from viscometer.uncertainty.inputs import POSITIVE, Input, Inputs, at
from viscometer.uncertainty.linear import en_number
from viscometer.uncertainty.monte_carlo import MonteCarlo, Progress
from viscometer.uncertainty.uncertain import Term, Uncertain


@dataclass(frozen=True)
class CorrectionEffect:
    """The relative change that a correction makes, or would make with the setting `constant`.

    `relative` is None where it cannot be worked out. It is `notable` if the correction is not
    applied and exceeds a third of the standard uncertainty. It is `declined` if the rig file leaves
    it out in so many words. `potential` is its effect if a constant of 0 were the trial one.
    """

    correction: Correction
    applied: bool
    constant: float
    relative: float | None
    notable: bool
    declined: bool
    potential: float | None


@lru_cache(maxsize=16)
def _closing_steps(results: tuple[Measurand, ...], has_effects: bool) -> tuple[Step, ...]:
    """List the steps that follow a method's own: the stated effects and the nominal temperature."""
    main = results[0]
    *move, moved = nominal_steps(replace(main, symbol=f"{main.symbol}_e") if has_effects else main)

    return (*effect_steps(results), *move, replace(moved, symbol=f"{main.symbol}_n"))


@dataclass(frozen=True, eq=False)
class Point:
    run: Run
    row: int
    label: str

    @property
    def subject(self) -> str:
        return self.run.subject(self.row).name

    @property
    def labels(self) -> dict[str, str]:
        """What was measured, and with what, by the names of their columns."""
        method, texts = self.run.rig.method, self.run.sheet.texts

        return {method.subject: self.subject} | {c: texts[c][self.row] for c in method.labels}

    @property
    def measurand(self) -> Measurand:
        return self.run.rig.method.measurand

    @property
    def line(self) -> int:
        return self.run.sheet.line_of(self.row)

    @cached_property
    def result(self) -> Estimate:
        return self._estimate(self.measurand.name)

    @cached_property
    def temperature(self) -> Estimate:
        return self._estimate("temperature")

    @cached_property
    def conformity(self) -> Conformity | None:
        return conformity_of(self.result, [(self.run, self.row)])

    @cached_property
    def inputs(self) -> Inputs:
        return self._batch.inputs.row(self._place)

    @property
    def warnings(self) -> list[Problem]:
        return [f.problem(self.row) for f in self.run.flags if f.rows[self.row]]

    @property
    def excluded(self) -> str | None:
        return self.run.sheet.excluded.get(self.row)

    @property
    def notes(self) -> dict[str, str]:
        remarks = self.run.sheet.remarks

        return {header: texts[self.row] for header, texts in remarks.items() if texts[self.row]}

    @property
    def readings(self) -> dict[str, float]:
        sheet = self.run.sheet
        columns = {n: float(c[self.row]) for n, c in sheet.numbers.items() if n not in sheet.means}

        return {
            name: value
            for name, value in columns.items()
            if math.isfinite(value) and name not in LIMITS
        }

    @cached_property
    def reference(self) -> tuple[float, str] | None:
        """The reference viscosity with its source, where there is one."""
        value = self.step("reference")

        return (value, self.run.reference_source(self.row)) if value else None

    @property
    def reference_u(self) -> float | None:
        reference, relative = self.step("reference"), self.step("reference_relative_u")

        return reference * relative if reference and relative else None

    @property
    def en(self) -> float | None:
        if not (self.reference and self.reference_u):
            return None

        deviation = self.result.value - self.reference[0]

        return float(en_number(deviation, self.result.U, self.reference_u))

    @property
    def model(self) -> Model:
        return self._batch.model

    def results(self) -> dict[Measurand, Estimate | None]:
        """A result is None where the row lacks a reading for it."""
        return {
            each: None if self.step(each.name) is None else self._estimate(each.name)
            for each in self.run.rig.method.results
        }

    def step(self, name: str) -> float | None:
        return self._steps.get(name)

    def measured_steps(self) -> dict[str, float]:
        """The steps before the stated effects and any move to a nominal temperature."""
        steps = self._steps

        return {
            name: steps.get(BEFORE + name, steps.get(f"measured_{name}", value))
            for name, value in steps.items()
        }

    def worked_steps(self) -> list[tuple[Step, float]]:
        values = self.measured_steps()
        method = self.run.rig.method
        steps = (*method.steps, *_closing_steps(method.results, "effects_factor" in values))

        return [(step, values[step.name]) for step in steps if step.name in values]

    @property
    def uncertain(self) -> Uncertain:
        """The result with its errors, for a budget or for further arithmetic."""
        batch, name = self._batch, self.measurand.name
        slopes = {key: at(c, self._place) for key, c in batch.sensitivities[name].items()}
        rows, sheet = np.array([self.row]), self.run.origin()
        term = Term(self.inputs, slopes, batch.model_of(name), rows=rows, sheet=sheet)

        return Uncertain(self.result.value, (term,), self.result)

    def sensitivities(self) -> Gradient:
        return self.uncertain.terms[0].sensitivities

    def budget(self) -> list[Line]:
        batch = self._batch

        return budget(batch.inputs, batch.sensitivities[self.measurand.name], self._place)

    def corrections(self) -> list[CorrectionEffect]:
        rig = self.run.rig
        constants = rig.inputs.by_name()

        return [self._effect(correction, constants) for correction in rig.method.corrections]

    def monte_carlo(
        self, seed: int, draws: int | None, progress: Progress | None = None
    ) -> MonteCarlo:
        with located(f"point {self.label}"):
            return self.uncertain.monte_carlo(seed, draws, POSITIVE, progress)

    @property
    def _batch(self) -> Batch:
        return self.run.batches[int(self.run.batch_of[self.row])]

    @cached_property
    def _steps(self) -> dict[str, float]:
        values = {name: float(column[self.row]) for name, column in self.run.steps.items()}

        return {name: value for name, value in values.items() if math.isfinite(value)}

    @cached_property
    def _place(self) -> int:
        return int(self._batch.rows.searchsorted(self.row))

    def _estimate(self, name: str) -> Estimate:
        run = self.run

        return Estimate(*(float(each[name][self.row]) for each in (run.steps, run.u, run.dof)))

    def _effect(self, correction: Correction, constants: dict[str, Input]) -> CorrectionEffect:
        key, rig = f"corrections.{correction.name}", self.run.rig
        stated = constants.get(key)
        constant = correction.trial if stated is None else scalar(stated.value)

        def relative(setting: float) -> float | None:
            found = effects(self._batch, self.measurand.name, correction.name, setting)[self._place]

            return float(found) if math.isfinite(found) else None

        effect = relative(constant)
        is_large = abs(effect or 0.0) * self.result.value > self.result.u / 3

        return CorrectionEffect(
            correction,
            applied=stated is not None,
            constant=constant,
            relative=effect,
            notable=stated is None and is_large,
            declined=rig.mentions(key) and (stated is None or (constant == 0 and stated.exact)),
            potential=effect if constant else relative(correction.trial),
        )
