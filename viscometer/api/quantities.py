"""Means and derived quantities, as users hold them."""

import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from viscometer.api.showing import BoundToRelease, Portable
from viscometer.outcome import Outcome
from viscometer.pages.budgets import KEYS, budget_rows
from viscometer.problems import InputError, Notice, as_notices, choices
from viscometer.quality.conformity import Conformity
from viscometer.reduction.derived import Derived
from viscometer.reduction.means import Average
from viscometer.report.summary import stated
from viscometer.uncertainty.budget import Estimate, Line
from viscometer.uncertainty.inputs import POSITIVE
from viscometer.uncertainty.monte_carlo import DEFAULT_SEED, MonteCarlo
from viscometer.uncertainty.type_a import Scatter, Trend
from viscometer.uncertainty.uncertain import UFloat, Uncertain

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Mean:
    """The mean of the points of one gas or sample at one state. `Result.combined` makes them.

    Errors that all points share, such as the bore's, do not shrink in the mean.

    Attributes
    ----------
    subject
        The name of the gas or the sample.
    temperature
        The mean temperature, in K.
    results
        The means by name: "viscosity" in Pa s, and for a liquid "kinematic_viscosity" in m²/s.
    points
        The labels of the points that went into the mean.
    left_out
        The labels of the points that were left out, such as turbulent or excluded ones.
    scatter
        The test of whether the points agree, with `chi_squared` and its `probability`. `widened`
        says whether they scatter so much that the mean's uncertainty was raised.
    trend
        The test of whether the points change with the flow, with `slope`, `u` and `significant`.
        It is None where no such test can be made.
    warnings
        What is doubtful about the mean.
    solved
        The constants of the rig that were found from these points, by key, in SI units.
    units
        The unit of each of those constants.
    conformity
        The verdict on the first result, or None if there is none.
    verdict_withheld
        Why there is no verdict although there are limits, or else None.
    """

    subject: str
    temperature: Estimate
    results: Mapping[str, Estimate]
    points: tuple[str, ...] = field(repr=False)
    left_out: tuple[str, ...] = field(repr=False)
    scatter: Scatter
    trend: Trend | None
    warnings: tuple[Notice, ...]
    solved: Mapping[str, Estimate] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    conformity: Conformity | None = None
    verdict_withheld: str | None = None

    def __hash__(self) -> int:
        return hash((self.subject, self.points))

    @property
    def gas(self) -> str:
        """The same as `subject`."""
        return self.subject

    @property
    def viscosity(self) -> Estimate | None:
        """The mean dynamic viscosity in Pa s, or None unless all of the points have one."""
        return self.results.get("viscosity")

    def ufloats(self) -> dict[str, UFloat]:
        """The results and any solved constants by name, in SI units, as `uncertainties` numbers.

        They stay correlated with other means, and with the points, the rig and its calibrations.
        """
        return {name: each.ufloat() for name, each in _errors_of(self).by_name.items()}

    def budget(self, result: str | None = None) -> "DataFrame":
        """The mean's uncertainty budget, with the columns of `Result.budget`.

        The points' own errors of one reading make one row, with their mean `value` and the root
        mean square of their `u`. `excess_scatter` is what those errors leave unexplained.

        Parameters
        ----------
        result
            A name in `results` or `solved`. The default is the first result.

        Examples
        --------
        >>> import viscometer as vm
        >>> (mean,) = vm.reduce("runs/air-tube.csv").combined()
        >>> print(f"{mean.budget()['share'].sum():.3f}")
        1.000
        """
        errors = _errors_of(self).by_name
        if result is not None and result not in errors:
            raise InputError(f"the mean has no result '{result}'.", choices(result, errors))

        return budget_frame(errors[result or next(iter(errors))].budget())

    def monte_carlo(
        self,
        *,
        seed: int = DEFAULT_SEED,
        draws: int | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> MonteCarlo:
        """Check the mean's budget by random draws, which go through the points' full equations.

        The weights stay as they are. A result that was reduced with `combine` saves the outcome.

        Parameters
        ----------
        seed
            The seed of the random numbers. The same seed gives the same draws.
        draws
            How many to make. The default is as many as the verdict needs.
        progress
            A function that is called now and then with the number of draws so far.

        Examples
        --------
        >>> import viscometer as vm
        >>> (mean,) = vm.reduce("runs/air-tube.csv").combined()
        >>> mean.monte_carlo(draws=5_000).draws
        5000
        """
        errors = _errors_of(self)
        if errors.source is None:
            first = next(iter(errors.by_name.values()))
            return first.monte_carlo(int(seed), draws and int(draws), POSITIVE, progress)

        outcome, average = errors.source
        with outcome.job.rules.in_force():
            return outcome.simulate(average, seed, draws, progress)


class _MeanErrors:
    """The errors behind a `Mean`. They are no field of it, so that `asdict` gives only figures.

    A copy keeps only these, and not the result in which the mean's Monte Carlo is saved.
    """

    def __init__(self, outcome: Outcome, average: Average) -> None:
        self.by_name: Mapping[str, Uncertain] = average.errors
        self.source: tuple[Outcome, Average] | None = outcome, average

    def __getstate__(self) -> bytes:
        import cloudpickle  # the models are closures, which pickle refuses

        return bytes(cloudpickle.dumps(self.by_name))

    def __setstate__(self, state: bytes) -> None:
        self.by_name, self.source = pickle.loads(state), None


def _errors_of(mean: Mean) -> _MeanErrors:
    errors: _MeanErrors = vars(mean)["_errors"]

    return errors


def as_mean(outcome: Outcome, average: Average) -> Mean:
    mean = Mean(
        subject=average.subject,
        temperature=average.temperature,
        results={each.name: found for each, found in average.results().items() if found},
        points=tuple(average.point_labels),
        left_out=average.left_out,
        scatter=average.scatter,
        trend=average.trend,
        warnings=tuple(as_notices(outcome.problems(average))),
        solved=average.constants,
        units=dict(average.solved),
        conformity=outcome.conformity(average),
        verdict_withheld=outcome.judgement(average).withheld,
    )
    vars(mean)["_errors"] = _MeanErrors(outcome, average)

    return mean


def budget_frame(lines: Sequence[Line]) -> "DataFrame":
    from pandas import DataFrame

    return DataFrame(list(budget_rows(lines)), columns=KEYS)


class DerivedQuantity(Portable, BoundToRelease):
    """A quantity that follows from several points of a sample. `Result.derived` lists them."""

    def __init__(self, outcome: Outcome, quantity: Derived) -> None:
        self._outcome, self._quantity = outcome, quantity
        self._rules = outcome.job.rules

    def __repr__(self) -> str:
        return f"<{stated(self._quantity)}>"

    @property
    def sample(self) -> str:
        """The name of the sample."""
        return self._quantity.subject

    @property
    def name(self) -> str:
        """What it is, such as "viscosity_index" or "intrinsic_viscosity"."""
        return self._quantity.name

    @property
    def estimate(self) -> Estimate:
        """Its value and uncertainty in SI units, not rounded."""
        return self._quantity.result

    @property
    def unit(self) -> str:
        """Its SI unit, which is empty for a pure number."""
        return self._quantity.unit

    @property
    def points(self) -> tuple[str, ...]:
        """The labels of the points that went into it."""
        return tuple(self._quantity.point_labels)

    @property
    def note(self) -> str:
        """How it was found, where there is more than one way."""
        return self._quantity.note

    @property
    def warnings(self) -> list[Notice]:
        """What is doubtful about it."""
        return as_notices(self._outcome.problems(self._quantity))

    @property
    def verdict_withheld(self) -> str | None:
        """Why one of its points can have no verdict although it has limits, or else None."""
        return self._outcome.judgement(self._quantity).withheld

    def budget(self) -> "DataFrame":
        """Its uncertainty budget down to the raw readings, with the columns of `Result.budget`."""
        return budget_frame(self._quantity.budget())

    def ufloats(self) -> dict[str, UFloat]:
        """The quantity under its name, as an `uncertainties` number in SI units.

        It stays correlated with the points, the means and the other quantities.
        """
        return {self.name: self._quantity.uncertain.ufloat()}

    def monte_carlo(
        self,
        *,
        seed: int = DEFAULT_SEED,
        draws: int | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> MonteCarlo:
        """Check the budget by random draws. A result that is saved afterwards includes the check.

        Parameters
        ----------
        seed
            The seed of the random numbers. The same seed gives the same draws.
        draws
            How many to make. The default is as many as the verdict needs.
        progress
            A function that is called now and then with the number of draws so far.

        Examples
        --------
        >>> import viscometer as vm
        >>> index = vm.reduce("runs/oils.csv").derived[0]
        >>> index.monte_carlo(draws=5_000).draws
        5000
        """
        return self._outcome.simulate(self._quantity, seed, draws, progress)
