"""What the commands need of a result, beyond its public interface."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from viscometer.api.result import WRITERS, Result
from viscometer.engine.combine import basis_of
from viscometer.engine.provenance import untouched_file
from viscometer.pages.blocks import Block, Rows
from viscometer.pages.budgets import KEYS, budget_rows
from viscometer.problems import InputError
from viscometer.report import point_blocks, writing
from viscometer.report.customer_report import unfilled
from viscometer.tables.sources import PathLike
from viscometer.tables.units import Unit


class MeanBudgets(Result):
    """A result that shows the budget of each of its means."""

    def __init__(self, result: Result) -> None:
        super().__init__(result._outcome)
        if len(self) and not result.combined():
            raise InputError("all points are left out, so there is no mean.", "See their warnings.")

    def _blocks(self, unit: Unit | None) -> Iterable[Block]:
        return point_blocks.mean_budgets(self._outcome, unit)

    def _rows(self, unit: Unit | None) -> Rows:
        yield ("mean", *KEYS)

        for number, mean in enumerate(self._outcome.means, start=1):
            for row in budget_rows(basis_of(mean).uncertain().budget()):
                yield [number, *row]


class DerivedBudgets(Result):
    """A result that shows the budget of each of its derived quantities."""

    def __init__(self, result: Result) -> None:
        super().__init__(result._outcome)
        if len(self) and not result.derived:
            raise InputError(
                "no quantity is derived from these points.",
                "A viscosity index needs an oil at 40 and 100 °C, and an intrinsic viscosity needs "
                "a solution with its solvent.",
            )

    def _blocks(self, unit: Unit | None) -> Iterable[Block]:
        for quantity in self._outcome.derived:
            yield from point_blocks.derived_budget(self._job, quantity)

    def _rows(self, unit: Unit | None) -> Rows:
        yield ("sample", "name", *KEYS)

        for each, quantity in zip(self.derived, self._outcome.derived, strict=True):
            for row in budget_rows(quantity.uncertain.budget()):
                yield [each.sample, each.name, *row]


def is_stored(result: Result) -> bool:
    """Whether a result was opened from a file that still holds all of it."""
    return untouched_file(result._outcome) is not None


def unfilled_lines(result: Result) -> list[str]:
    """Say what the laboratory has not filled in for the test report."""
    return list(unfilled(result._job))


def check_outputs(
    result: Result,
    unit: str | None,
    outputs: Sequence[PathLike],
    report: PathLike | None,
    covariance: PathLike | None,
    test_report: PathLike | None,
) -> None:
    """Refuse what could not be written, before any long work and before the first is written."""
    inputs = result._inputs()
    result._unit(unit)

    for path in outputs:
        writing.check_destination(path, WRITERS, inputs)
    if report:
        writing.check_destination(report, (".html",), inputs)
    if test_report:
        destination = writing.check_destination(test_report, (".html",), inputs).resolve()
        if any(destination == Path(path).resolve() for path in (*outputs, report) if path):
            remedy = "Give each its own name."
            raise InputError("both reports would go into this file.", remedy, str(test_report))
    if covariance:
        result._require_few()
        writing.check_destination(covariance, (".csv",), inputs)
