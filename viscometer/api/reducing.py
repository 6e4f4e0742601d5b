"""From sheets, or from a stored file, to a result."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from viscometer.api import arguments
from viscometer.api.arguments import (
    FileLike,
    Quantities,
    Quantity,
    Store,
    TableLike,
    opened,
)
from viscometer.api.calibrations import Rig, loaded_rig
from viscometer.api.result import WRITERS, Result, as_result
from viscometer.api.verification import opened_outcome
from viscometer.correlations.fitting.comparing import Other
from viscometer.methods import METHODS
from viscometer.outcome import Outcome, Request, run_job
from viscometer.pages.blocks import Block, Rows
from viscometer.pages.budgets import KEYS, budget_rows
from viscometer.problems import InputError, Option
from viscometer.reduction.loading import Loader
from viscometer.report import writing
from viscometer.report.budgets import titled_budget
from viscometer.report.summary import rejection_count
from viscometer.samples.plots import gas_comparisons, gas_plots
from viscometer.stored.provenance import untouched_file
from viscometer.stored.reading import is_result, stored_files
from viscometer.tables.formats import Frame
from viscometer.tables.sources import Files, PathLike, Source
from viscometer.tables.units import Unit

if TYPE_CHECKING:
    from viscometer.api.fitting import Compared


def load_result(path: FileLike) -> Result:
    """Verify a JSON result, and open it as the `Result` that it was saved from.

    The figures are the stored ones, and all that is worked out later follows the rules of the
    release that made them. Saved as JSON it gives the same bytes, unless something was added.
    Additions to a result of an earlier release can be shown and reported, but not saved as JSON.

    Parameters
    ----------
    path
        The result: its path, its bytes, or an open file. No other file is read.

    Raises
    ------
    InputError
        If the result does not verify.

    Examples
    --------
    >>> import viscometer as vm
    >>> vm.reduce("runs/specimen-as-printed.csv").save("stored.json")
    >>> print(f"{1e6 * vm.load_result('stored.json').table['viscosity'].iloc[0]:.3f} µPa s")
    11.904 µPa s
    """
    return as_result(opened_outcome(opened(path, stored_files(path), "result")))


def _refuse_changes(source: Source, options: Iterable[Option]) -> None:
    """Refuse the first option that was given, since each would change the stored figures."""
    for name in (option.name for option in options):
        raise InputError(
            "this is a stored result, and the way in which it was reduced cannot be changed.",
            (
                *("Leave out ", Option(name), ". To reduce its readings in another way, write "),
                *("them out: verify it with ", Option("unpack", "FOLDER"), "."),
            ),
            source.name,
        )


Sheets: TypeAlias = "TableLike | Sequence[TableLike]"


def reduce(
    sheet: Sheets,
    rig: Rig | FileLike | None = None,
    *,
    worksheet: str | None = None,
    cells: str | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, Quantity] | None = None,
    exclude: Mapping[str, str] | Mapping[int, str] | None = None,
    at: Quantities = (),
    combine: bool = False,
    solve: str | Sequence[str] = (),
    compare: "Compared" = (),
    files: Store | None = None,
) -> Result:
    """Reduce raw readings to a `Result`: viscosities, each with its uncertainty budget.

    The rig's method chooses the equations, which `Result.worked` shows with the numbers put in. A
    row that cannot be reduced does not raise an error. Look at the result's `rejected`.

    Parameters
    ----------
    sheet
        The table of readings, with a row for each point. It is a path, bytes, an open file, or a
        DataFrame whose headers carry the units, such as "time [s]". A list of them is reduced
        together. A JSON result is opened as `load_result` does, and takes only `combine` and
        `compare`.
    rig
        The instrument: a rig file, or what `load_rig` made of one. The default is the rig file
        that each sheet names.
    worksheet
        The worksheet's name, where a workbook has several with readings.
    cells
        Where the table stands, with its header, such as "A2:L72".
    columns
        What your own headers mean, such as ``{"h, cm": "dp [cm]", "column B": "time [s]"}``.
    constants
        Values that the sheet lacks, such as ``{"gas": "air", "barometer": "1 atm"}``. A number
        is in SI units.
    exclude
        Points to set aside, each with its reason, such as ``{"7": "bubble in the tube"}``. They
        are still shown, and stay out of means and fits.
    at
        Nominal temperatures, in K or as text such as "25 C". Each point is corrected to the
        nearest.
    combine
        Whether the means of the points at each state are shown and saved too.
    solve
        Constants of the rig to find from the run itself, such as "instruments.dp.zero" or
        "ends.kinetic_energy". This implies `combine`, and changes the means but not the points.
    compare
        Other sources to draw into the plots: anything that `fit` reads, or a published model by
        its name, such as "reference". They change no figure of the result.
    files
        The contents of files by their names. If it is given, every name is looked up here, and
        nothing is read from the disk.

    Raises
    ------
    InputError
        If a sheet or a rig cannot be used at all.

    References
    ----------
    JCGM 100 (2008), equations 13 and 16, for the uncertainty.

    Examples
    --------
    The specimen of Asrani (1969), appendix 9.8:

    >>> import viscometer as vm
    >>> result = vm.reduce("runs/specimen-as-printed.csv")
    >>> print(f"{1e6 * result.ufloats().iloc[0]:.2u} µPa s")
    11.904+/-0.086 µPa s
    """
    request = arguments.request_of(
        worksheet, cells, columns, constants, exclude, at, combine, solve
    )

    return reduce_as_asked(sheet, rig, request, compare, files)


def reduce_as_asked(
    sheet: Sheets,
    rig: Rig | FileLike | None,
    request: Request,
    compare: "Compared" = (),
    files: Store | None = None,
) -> Result:
    """Do what `reduce` does, with its options in one object."""
    loader = Loader(METHODS, Files(store=files))
    given = sheet if isinstance(sheet, list | tuple) else [sheet]
    sheets = [_source(each, loader.files, n) for n, each in enumerate(given, start=1)]

    if stored := _stored_among(sheets):
        _refuse_changes(stored, [Option("rig")] if rig is not None else request.reductions)
        return _compared(opened_outcome(stored, request.combine), compare, files)

    loaded = None if rig is None else loaded_rig(rig, files)
    outcome = Outcome(run_job(sheets, loader, loaded, request), request)
    if request.solve or outcome.job.exclusions:
        _ = outcome.means  # what cannot be found is refused now, and not when it is first shown

    return _compared(outcome, compare, files)


def _source(sheet: object, files: Files, number: int) -> Source | Frame:
    if isinstance(sheet, str | os.PathLike) and str(sheet).lower().endswith(".json"):
        files = replace(files, most_bytes=stored_files(sheet).most_bytes)

    return arguments.table_source(sheet, files, f"-{number}")


def _stored_among(sheets: Sequence[Source | Frame]) -> Source | None:
    for sheet in sheets:
        if isinstance(sheet, Source) and is_result(sheet):
            if len(sheets) > 1:
                remedy = "Give it by itself."
                raise InputError(
                    "a stored result cannot be joined with others.", remedy, sheet.name
                )
            return sheet

    return None


def _compared(outcome: Outcome, compare: "Compared", files: Store | None) -> Result:
    if isinstance(compare, list | tuple) and not compare:
        outcome.compared = []
        return as_result(outcome)

    from viscometer.api.fitting import others_of  # only now, so that a plain run starts sooner

    others, outcome.compared = others_of(compare, files)
    if others and len(outcome.job):
        with outcome.job.rules.in_force():
            _draw_in(outcome, others)

    return as_result(outcome)


def _draw_in(outcome: Outcome, others: Sequence[Other]) -> None:
    if outcome.job.outline.phase != "gas":
        raise InputError(
            "only results of gases can be compared.", ("Leave out ", Option("compare"), ".")
        )

    comparisons = gas_comparisons(outcome.job, others)
    notices = (n for of_gas in comparisons.values() for each in of_gas for n in each.warnings)

    outcome.plots = partial(gas_plots, outcome.job, comparisons=comparisons)
    outcome.notices = list(dict.fromkeys(notices))


# What the commands need of a result, beyond its public interface.


class Budgets(Result):
    """A result that shows the budget of each of its means, or else of its derived quantities."""

    def __init__(self, result: Result, of_means: bool) -> None:
        super().__init__(result._outcome)
        self._of_means = of_means

        if len(self) and of_means and not result.combined():
            raise InputError("all points are left out, so there is no mean.", "See their warnings.")
        if len(self) and not of_means and not result.derived:
            raise InputError(
                "no quantity is derived from these points.",
                "A viscosity index needs an oil at 40 and 100 °C, and an intrinsic viscosity needs "
                "a solution with its solvent.",
            )

    def _blocks(self, unit: Unit | None) -> Iterable[Block]:
        for quantity in self._outcome.means if self._of_means else self._outcome.derived:
            yield from titled_budget(quantity, unit, full=False)

        if self._of_means and self._job.exclusions:
            yield from rejection_count(self._job)

    def _rows(self, unit: Unit | None) -> Rows:
        if self._of_means:
            yield ("mean", *KEYS)
            for mean in self._outcome.means:
                yield from ([mean.number, *row] for row in budget_rows(mean.budget()))
        else:
            yield ("sample", "name", *KEYS)
            for each in self._outcome.derived:
                yield from ([each.subject, each.name, *row] for row in budget_rows(each.budget()))


def is_stored(result: Result) -> bool:
    """Whether a result was opened from a file that still holds all of it."""
    return untouched_file(result._outcome) is not None


def check_outputs(
    inputs: Sequence[PathLike],
    outputs: Sequence[PathLike],
    reports: Sequence[PathLike],
    covariance: PathLike | None,
) -> None:
    """Refuse what could not be written, or would destroy something, before any work is done."""
    sources = [Source(str(path), b"", Path(path)) for path in inputs]
    wanted: list[tuple[PathLike, Collection[str]]] = [(path, WRITERS) for path in outputs]
    wanted += [(path, (".html",)) for path in reports]
    wanted += [(covariance, (".csv",))] if covariance else []

    writing.check_distinct([writing.check_destination(*each, sources) for each in wanted])


def check_savable(
    result: Result, unit: str | None, paths: Sequence[PathLike], with_covariance: bool
) -> None:
    """Refuse what only the result shows to be wrong, before the first file is written."""
    result._outcome.unit(unit)
    if with_covariance:
        result._require_few()

    for path in paths:
        writing.refuse_input(path, result._inputs())
