"""The reduced points of one or more sheets."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from viscometer.api.quantities import DerivedQuantity, Mean, as_mean, budget_frame
from viscometer.api.showing import BoundToRelease, Document, Plotted, Shown
from viscometer.outcome import GUM, Outcome
from viscometer.pages import html, terminal
from viscometer.pages.blocks import Block, Plot, Rows, Text, View
from viscometer.pages.budgets import KEYS, budget_rows
from viscometer.problems import InputError, Notice, Option, as_notices
from viscometer.quality.assessment import Effect
from viscometer.reduction.covariance import joint_errors
from viscometer.reduction.points import Point, Rejection
from viscometer.report import writing
from viscometer.report.budgets import audit, worked_page, worked_view
from viscometer.report.customer_report import customer_page, objections, unfilled
from viscometer.report.findings import in_full
from viscometer.report.monte_carlo import monte_carlo_blocks
from viscometer.report.paper_tables import result_latex
from viscometer.report.result_page import plots_of, report_page
from viscometer.report.result_table import (
    covariance_rows,
    csv_rows,
    exclusion_column,
    number_columns,
)
from viscometer.report.summary import origin, summary
from viscometer.report.thermoml import Citation, citation_entries, result_thermoml
from viscometer.report.workbook import result_workbook
from viscometer.stored.document import fingerprint, json_bytes, json_file, whole_json
from viscometer.stored.provenance import links_of, untouched_file
from viscometer.stored.reading import read_result
from viscometer.tables.sources import PathLike, Source
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import Plan
from viscometer.uncertainty.dual import Array, value_of
from viscometer.uncertainty.linear import signed_contributions
from viscometer.uncertainty.monte_carlo import DEFAULT_SEED, MonteCarlo

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame, Series

Label: TypeAlias = str | int | None

MOST_FOR_COVARIANCE = 20_000

WRITERS: dict[str, Callable[[Outcome, Unit | None], bytes | Iterable[bytes]]] = {
    ".json": lambda outcome, unit: json_file(outcome),
    ".csv": lambda outcome, unit: writing.csv_file(csv_rows(outcome, unit)),
    ".xlsx": result_workbook,
    ".xml": lambda outcome, unit: result_thermoml(_narrowed(outcome), unit),
    ".html": report_page,
    ".tex": lambda outcome, unit: result_latex(_narrowed(outcome), unit),
}


class Result(Plotted, BoundToRelease):
    """The viscosities of the points of one or more sheets. `reduce` or `load_result` makes one.

    A notebook shows it as a table in customary units, with its warnings and rejected rows, and
    `show` prints that table anywhere. The numbers that you take from it are all in SI units.
    `plot` gives the first plot of the report, which is that of the first gas or sample.

    A point is one row of a sheet, and is named by its label. Where these methods speak of the
    viscosity, a glass viscometer has the kinematic viscosity, in m²/s, and the others have the
    dynamic one, in Pa s.
    """

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._job = outcome.job
        self._rules = outcome.job.rules

    def __len__(self) -> int:
        return len(self._job)

    def __repr__(self) -> str:
        points = f"{len(self)} point{'s' * (len(self) != 1)}"

        return f"<{type(self).__name__}: {points}, {len(self.rejected)} rejected>"

    @property
    def table(self) -> "DataFrame":
        """A row of floats for each point, in SI units. A value that a point lacks is NaN.

        - `temperature` and `temperature_u` are the temperature and its standard uncertainty, in K.
        - `viscosity` and `u` are the viscosity and its standard uncertainty, in Pa s.
        - `dof`, `k` and `U` are the degrees of freedom, the coverage factor, and the expanded
          uncertainty k u for 95 %.
        - `reference` and `reference_u` are the accepted value and its standard uncertainty. A point
          agrees with it if `en` lies within ±1.

        Each method adds columns of its own, such as `reynolds`. A glass viscometer has
        `kinematic_viscosity` in m²/s, with `kinematic_u` and `kinematic_U`. If any point is
        excluded, the column `excluded` holds the reasons, as text.
        """
        return self._frame(number_columns(self._outcome) | exclusion_column(self._job))

    @property
    def labels(self) -> list[str]:
        """The points' labels, in the order of the sheets."""
        return list(self._job.labels)

    @property
    def gases(self) -> "Series[str]":
        """The name of each point's gas, or of its sample."""
        return self._frame({"gas": self._job.subjects()})["gas"]

    @property
    def excluded(self) -> dict[str, str]:
        """The reason for each row that was set aside, by its label."""
        return self._job.exclusions

    @property
    def rejected(self) -> list[Rejection]:
        """The rows that were not reduced, each with its cause."""
        return self._job.rejected

    @property
    def warnings(self) -> list[Notice]:
        """The warnings about whole sheets. `point_warnings` gives those about one point."""
        return as_notices(self._outcome.warnings)

    @property
    def effects(self) -> list[Effect]:
        """What has become of each known effect, on each sheet.

        Each entry has `sheet`, `name`, `words`, `state`, `size` and `how`. The state is
        "corrected", "in-budget", "negligible", "set-aside" or "open".
        """
        return self._outcome.effects

    @property
    def derived(self) -> list[DerivedQuantity]:
        """The quantities that follow from several points of a sample, such as a viscosity index."""
        return [DerivedQuantity(self._outcome, each) for each in self._outcome.derived]

    @property
    def fingerprint(self) -> str:
        """The SHA-256 of the result's JSON file, as the report and the workbook print it.

        It changes when something is added to the result, such as a Monte Carlo check. A
        result of an earlier release keeps that of its file, since additions cannot be stored.
        """
        return fingerprint(self._outcome)

    def point_warnings(self, point: Label = None) -> list[Notice]:
        """The warnings about one point, each with its `code` and its `message`.

        Parameters
        ----------
        point
            The point's label. It may be left out where there is only one point.

        Examples
        --------
        >>> import viscometer as vm
        >>> result = vm.reduce("runs/disk.csv")
        >>> "outside-calibration" in [warning.code for warning in result.point_warnings("7")]
        True
        """
        return as_notices(self._outcome.problems(self._chosen(point)))

    def steps(self, point: Label = None) -> dict[str, float]:
        """A point's intermediate results by name, from the temperature to the viscosity, in SI.

        Parameters
        ----------
        point
            The point's label. It may be left out where there is only one point.

        Examples
        --------
        >>> import viscometer as vm
        >>> result = vm.reduce("runs/specimen-as-printed.csv")
        >>> print(f"{result.steps()['dp_1']:.2f} Pa")
        2397.02 Pa
        """
        return {step.name: value for step, value in self._chosen(point).worked_steps()}

    def budget(self, point: Label = None) -> "DataFrame":
        """A point's uncertainty budget, with a row for each uncertain input, largest first.

        An `input` has its `value` and its standard uncertainty `u` in its SI `unit`, the shape of
        its `distribution`, and its degrees of freedom `dof`. Its `sensitivity` is the change in the
        viscosity for a unit change in the input. Its `contribution` is the uncertainty that it
        alone would cause, and `share` is its fraction of the variance. A correlation between two
        inputs has a row of its own, so that the shares add up to 1.

        Parameters
        ----------
        point
            The point's label. It may be left out where there is only one point.

        Examples
        --------
        The two bores make most of the specimen's variance.

        >>> import viscometer as vm
        >>> result = vm.reduce("runs/specimen-as-printed.csv")
        >>> largest = result.budget().head(2)
        >>> print(*largest["input"], f"{largest['share'].sum():.0%}")
        capillary.1.diameter capillary.2.diameter 78%
        """
        return budget_frame(self._chosen(point).budget())

    def contributions(self) -> "DataFrame":
        """Every budget at once, with a row for each point and a column for each input.

        A cell is the input's sensitivity times its standard uncertainty, with its sign, in the
        viscosity's SI unit.
        """
        columns: dict[str, Array] = {}

        for batch, is_point, positions in self._job.batches():
            sensitivities = batch.sensitivities[self._job.outline.measurand.name]
            for name, contribution in signed_contributions(batch.inputs, sensitivities).items():
                if name not in columns:
                    columns[name] = np.zeros(len(self))
                every_row = np.broadcast_to(value_of(contribution), is_point.shape)
                columns[name][positions] = every_row[is_point]

        return self._frame(columns)

    def ufloats(self) -> "Series[float]":
        """The viscosities in SI units, as numbers of the package `uncertainties`, by label.

        Arithmetic on them keeps track of shared errors. In the ratio of two points, for example,
        the error of the bore cancels.
        """
        name = self._job.outline.measurand.name
        found = [point.uncertain.ufloat() for point in self._job]

        return self._frame({name: np.array(found, dtype=object)})[name]

    def covariance(self) -> "DataFrame":
        """The covariance matrix of the viscosities, in SI units, for up to 20,000 points."""
        self._require_few()
        matrix = joint_errors(self._job).covariance()

        return (
            self._frame(matrix)
            .set_axis(self._job.labels, axis="columns")
            .rename_axis(columns="point")
        )

    def combined(self) -> list[Mean]:
        """The mean of the points of each gas or sample at each state."""
        outcome = self._outcome
        if not outcome.request.combine:  # these means are not saved, and nor is their Monte Carlo
            outcome = Outcome(self._job, replace(outcome.request, combine=True))

        return [as_mean(outcome, average) for average in outcome.means]

    def monte_carlo(
        self,
        point: Label = None,
        *,
        seed: int = DEFAULT_SEED,
        draws: int | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> MonteCarlo:
        """Check a point's budget by random draws. A result that is saved afterwards includes it.

        Every input is drawn from its own distribution and put through the full equations. The
        `MonteCarlo` that is returned says whether the budget's 95 % interval holds.

        Parameters
        ----------
        point
            The point's label. It may be left out where there is only one point.
        seed
            The seed of the random numbers. The same seed gives the same draws.
        draws
            How many to make. The default is as many as the verdict needs.
        progress
            A function that is called now and then with the number of draws so far.

        References
        ----------
        JCGM 101 (2008), sections 7.9 and 8.

        Examples
        --------
        The budget's own interval is 11.904 ± 0.169 µPa s.

        >>> import viscometer as vm
        >>> result = vm.reduce("runs/specimen-as-printed.csv")
        >>> drawn = result.monte_carlo(draws=20_000)
        >>> print(f"{1e6 * drawn.low:.1f} to {1e6 * drawn.high:.1f} µPa s")
        11.7 to 12.1 µPa s
        """
        return self._outcome.simulate(self._chosen(point), seed, draws, progress)

    def audit(
        self, point: Label = None, *, style: str = GUM, target: str | float | None = None
    ) -> "Audit":
        """An `Audit` of one point: its budget and corrections, as `viscometer budget` shows them.

        Parameters
        ----------
        point
            The point's label. It may be left out where there is only one point.
        style
            With "thesis", the estimate of Asrani (1969), equation 9.7.3, is added to the budget.
        target
            The standard uncertainty that you want, such as "0.3 %", or 0.003 as a share of the
            result. The audit then says which inputs must improve.

        Examples
        --------
        The specimen's standard uncertainty is 0.73 %.

        >>> import viscometer as vm
        >>> result = vm.reduce("runs/specimen-as-printed.csv")
        >>> result.audit(target="1 %").plan.met, result.audit(target="0.3 %").plan.met
        (True, False)
        """
        chosen = self._chosen(point)
        wanted = _as_target(target, chosen.result.value)

        return Audit(self._outcome.focused_on(chosen, style.lower(), wanted))

    def worked(self, point: Label = None) -> "Worked":
        """One point's calculation, step by step, to show or to save.

        Parameters
        ----------
        point
            The point's label. It may be left out where there is only one point.

        Examples
        --------
        >>> import viscometer as vm
        >>> result = vm.reduce("runs/specimen-as-printed.csv")
        >>> result.worked("1").save("point-1.html")
        """
        return Worked(self._outcome.focused_on(self._chosen(point)))

    def show_problems(self) -> None:
        """Print the rejected rows and the warnings to standard error, as the commands do."""
        terminal.tell(self._problems())

    def to_bytes(
        self, suffix: str, *, unit: str | None = None, citation: Citation | None = None
    ) -> bytes:
        """The content of the file that `save` would write.

        Parameters
        ----------
        suffix
            The file's ending: ".html", ".json", ".csv", ".xlsx", ".xml" or ".tex".
        unit
            The unit of the viscosities, such as "cP". JSON and ThermoML have fixed units.
        citation
            The publication that a ThermoML file belongs to, as for `save`.

        Examples
        --------
        >>> import viscometer as vm
        >>> result = vm.reduce("runs/specimen-as-printed.csv")
        >>> b"viscosity [cP]" in result.to_bytes(".csv", unit="cP")
        True
        """
        suffix = suffix.lower()
        if suffix not in WRITERS:
            raise InputError(
                f"a result cannot be written as '{suffix}'.", f"Use {', '.join(WRITERS)}."
            )

        content = self._content(suffix, unit, citation)

        return content if isinstance(content, bytes) else b"".join(content)

    def save(
        self, path: PathLike, *, unit: str | None = None, citation: Citation | None = None
    ) -> None:
        """Write the result to a file. It is written whole or not at all, and never over an input.

        Parameters
        ----------
        path
            Its ending chooses the kind: .html for the report, .json, .csv, .xlsx, .xml for
            ThermoML, or .tex for a table in LaTeX. A JSON file holds its inputs too, so `verify`
            can recompute it.
        unit
            The unit of the viscosities, such as "cP". JSON and ThermoML have fixed units.
        citation
            The publication that a ThermoML file belongs to, with any of "authors", "title",
            "journal", "year", "volume", "pages" and "doi". Authors are a list, or are parted by
            semicolons. Other kinds of file take none.

        Examples
        --------
        >>> import viscometer as vm
        >>> result = vm.reduce("runs/specimen-as-printed.csv")
        >>> result.save("specimen.csv", unit="uP")
        """
        destination = writing.check_destination(path, WRITERS, self._inputs())

        writing.write_whole(destination, self._content(destination.suffix.lower(), unit, citation))

    def _content(
        self, suffix: str, unit: str | None, citation: Citation | None
    ) -> bytes | Iterable[bytes]:
        shown = self._outcome.unit(unit)
        check_citation(citation or {}, [suffix])

        if suffix == ".xml" and citation:
            return result_thermoml(_narrowed(self._outcome), shown, citation)

        return WRITERS[suffix](self._outcome, shown)

    def test_report(self, *, unit: str | None = None) -> bytes:
        """The content of the file that `save_test_report` would write.

        Parameters
        ----------
        unit
            The unit of the viscosities, such as "cP".

        Examples
        --------
        >>> import viscometer as vm
        >>> b"End of the test report" in vm.reduce("runs/nitrogen.csv").test_report()
        True
        """
        return customer_page(self._outcome, self._outcome.unit(unit))

    def check_test_report(self) -> list[str]:
        """What to settle before the test report goes out, as the command prints it.

        That is a sheet of several jobs, dates in an impossible order, a report that replaces
        itself, and the lines that are not filled in.

        Examples
        --------
        >>> import viscometer as vm
        >>> vm.reduce("runs/nitrogen.csv").check_test_report()[0][:21]
        'The test report lacks'
        """
        return [*objections(self._job), *unfilled(self._job)]

    def save_test_report(self, path: PathLike, *, unit: str | None = None) -> None:
        """Write the short report for a customer, with the results, verdicts and `fingerprint`.

        It states the means if the result was reduced with `combine`, and otherwise the points.
        `check_test_report` says what to settle before it goes out.

        Parameters
        ----------
        path
            It must end in .html.
        unit
            The unit of the viscosities, such as "cP".

        Examples
        --------
        >>> import viscometer as vm
        >>> vm.reduce("runs/air-tube.csv", combine=True).save_test_report("test-report.html")
        """
        destination = writing.check_destination(path, (".html",), self._inputs())

        writing.write_whole(destination, self.test_report(unit=unit))

    def save_covariance(self, path: PathLike) -> None:
        """Write the covariance matrix of the viscosities to a file, for up to 20,000 points.

        Parameters
        ----------
        path
            It must end in .csv.

        Examples
        --------
        >>> import viscometer as vm
        >>> vm.reduce("runs/nitrogen.csv").save_covariance("covariance.csv")
        """
        self._require_few()
        destination = writing.check_destination(path, (".csv",), self._inputs())

        writing.write_whole(destination, writing.csv_file(covariance_rows(self._job)))

    def _chosen(self, label: Label) -> Point:
        return self._job.point(self._outcome.focus if label is None else label)

    def _inputs(self) -> list[Source]:
        opened = [original.source] if (original := self._outcome.original) else []

        return [*links_of(self._job).values(), *self._outcome.compared, *opened]

    def _print_json(self, view: View) -> None:
        terminal.write_bytes(json_bytes(self._outcome))

    def _problems(self) -> Iterable[Text]:
        return [*origin(self._outcome), *in_full(self._outcome)]

    def _draw(self, unit: str | None) -> "Figure":
        derived = (block for each in self._outcome.derived for block in each.blocks)
        for block in (*derived, *plots_of(self._outcome, self._outcome.unit(unit))):
            if isinstance(block, Plot):
                return block.draw()

        raise InputError("the result has no point to plot.", "Look at its rejected rows.")

    def _require_few(self) -> None:
        if len(self) > MOST_FOR_COVARIANCE:
            raise InputError(
                f"the covariance of {len(self):,} points is too large a matrix.",
                f"Reduce at most {MOST_FOR_COVARIANCE:,} at once, or use the factors in the JSON "
                "result.",
            )

    def _view(self, unit: str | None) -> View:
        outcome, shown = self._outcome, self._outcome.unit(unit)

        return View(
            lambda: [*self._blocks(shown), *monte_carlo_blocks(outcome, shown)],
            lambda: self._rows(shown),
            lambda: (
                dict(read_result(file))
                if (file := untouched_file(outcome))
                else whole_json(outcome)
            ),
        )

    def _blocks(self, unit: Unit | None) -> Iterable[Block]:
        return summary(self._outcome, unit)

    def _rows(self, unit: Unit | None) -> Rows:
        return csv_rows(self._outcome, unit)

    def _frame(self, data: Mapping[str, Array] | Array) -> "DataFrame":
        from pandas import DataFrame, Index

        columns = dict(data) if isinstance(data, Mapping) else data

        return DataFrame(
            columns, index=Index(self._job.labels, name="point", dtype=object), copy=False
        )


class Audit(Result):
    """A result that shows, and saves, one point with its budget. `Result.audit` makes one."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self._point = outcome.job.point(outcome.focus)
        self._plan = outcome.plan(self._point)
        self._styled = outcome.styled_budget(self._point)

    @property
    def point(self) -> str:
        """The label of the point that is shown."""
        return self._point.label

    @property
    def plan(self) -> Plan | None:
        """What must improve to reach the target, or None if no target was given.

        `met` says whether the target is reached already. Each step in `alone` would reach it by
        itself. Where none would, all the steps in `together` are needed. A step names an `input`,
        with its present standard uncertainty `u` and the `needed` one, in its SI `unit`.
        """
        return self._plan

    @property
    def styled(self) -> Document | None:
        """The estimate in the style "thesis", with the keys that JSON has, or else None."""
        return None if self._styled is None else dict(self._styled.json)

    def _blocks(self, unit: Unit | None) -> Iterable[Block]:
        return audit(self._outcome, self._point, unit)

    def _rows(self, unit: Unit | None) -> Rows:
        return [KEYS, *budget_rows(self._point.budget())]


def as_result(outcome: Outcome) -> Result:
    with outcome.job.rules.in_force():
        return Result(outcome) if outcome.focus is None else Audit(outcome)


def check_citation(citation: Citation, suffixes: Iterable[str]) -> None:
    """Refuse a citation that is faulty, or that none of the files with these endings can hold."""
    if citation_entries(citation) and ".xml" not in map(str.lower, suffixes):
        remedy = ("Write an .xml file, or leave out ", Option("citation"), ".")
        raise InputError("only ThermoML holds a citation.", remedy)


def _narrowed(outcome: Outcome) -> Outcome:
    return outcome if outcome.focus is None else replace(outcome, job=outcome.shown)


def _as_target(target: str | float | None, value: float) -> str | None:
    """Read a bare number as a share of the result, unless it could be a u in SI units too."""
    if target is None or isinstance(target, str):
        return target
    if not value <= target < 1:
        remedy = 'Write it like "0.3 %", or with a unit.'
        raise InputError(
            f"{target:g} may be a share of the result or a viscosity.", remedy, "target"
        )

    return f"{100 * target:.12g} %"


class Calculation(Shown):
    """A worked calculation."""

    def save(self, path: PathLike, *, unit: str | None = None) -> None:
        """Write the calculation as a page, with each equation and the numbers put into it.

        Parameters
        ----------
        path
            It must end in .html.
        unit
            The unit of a worked point's viscosity, such as "cP". The specimen keeps its own units.

        Examples
        --------
        >>> import viscometer as vm
        >>> result = vm.reduce("runs/specimen-as-printed.csv")
        >>> result.worked().save("calculation.html", unit="cP")
        """
        destination = writing.check_destination(path, (".html",), self._inputs())

        writing.write_whole(destination, html.page("Specimen calculation", self._page(unit)))

    def _page(self, unit: str | None) -> Iterable[Block]:
        raise NotImplementedError


class Worked(Calculation, BoundToRelease):
    """One point's calculation, step by step. `Result.worked` makes one."""

    def __init__(self, outcome: Outcome) -> None:
        self._result = Result(outcome)
        self._rules = outcome.job.rules
        self._point = outcome.job.point(outcome.focus)

    def _inputs(self) -> list[Source]:
        return self._result._inputs()

    def _problems(self) -> Iterable[Text]:
        return self._result._problems()

    def _view(self, unit: str | None) -> View:
        return worked_view(self._point, self._result._outcome.unit(unit))

    def _page(self, unit: str | None) -> Iterable[Block]:
        return worked_page(self._point, self._result._outcome.unit(unit))
