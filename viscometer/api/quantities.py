"""A quantity that follows from several points of a sample, as users hold it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from viscometer.api.showing import BoundToRelease, Portable
from viscometer.outcome import Outcome
from viscometer.problems import Notice, as_notices
from viscometer.reduction.deriving import labels_of, sample_of
from viscometer.reduction.means import budget_frame
from viscometer.report.summary import stated
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.monte_carlo import DEFAULT_SEED, MonteCarlo
from viscometer.uncertainty.uncertain import UFloat

if TYPE_CHECKING:
    from pandas import DataFrame


class DerivedQuantity(Portable, BoundToRelease):
    """A quantity that follows from several points of a sample. `Result.derived` lists them."""

    def __init__(self, outcome: Outcome, number: int) -> None:
        self._outcome, self._number = outcome, number
        self._rules = outcome.job.rules
        self._quantity = outcome.derived[number - 1]

    def __repr__(self) -> str:
        return f"<{stated(self._outcome.job, self._quantity)}>"

    @property
    def sample(self) -> str:
        """The name of the sample."""
        return sample_of(self._outcome.job, self._quantity)

    @property
    def name(self) -> str:
        """What it is, such as "viscosity_index" or "intrinsic_viscosity"."""
        return self._quantity.name

    @property
    def estimate(self) -> Estimate:
        """Its value and uncertainty in SI units, not rounded."""
        return self._quantity.uncertain.estimate

    @property
    def unit(self) -> str:
        """Its SI unit, which is empty for a pure number."""
        return self._quantity.unit

    @property
    def points(self) -> tuple[str, ...]:
        """The labels of the points that went into it."""
        return tuple(labels_of(self._outcome.job, self._quantity))

    @property
    def note(self) -> str:
        """How it was found, where there is more than one way."""
        return self._quantity.note

    @property
    def warnings(self) -> list[Notice]:
        """What is doubtful about it."""
        return as_notices(self._quantity.problems)

    def budget(self) -> "DataFrame":
        """Its uncertainty budget down to the raw readings, with the columns of `Result.budget`."""
        return budget_frame(self._quantity.uncertain.budget())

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
        return self._outcome.simulate_derived(
            self._number, int(seed), draws and int(draws), progress
        )
