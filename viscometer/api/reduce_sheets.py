"""From sheets to a result."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from viscometer.api import arguments
from viscometer.api.arguments import FileLike, Quantities, Quantity, Store, TableLike, si_list
from viscometer.api.opening import as_result, opened_outcome, refuse_changes
from viscometer.api.result import Result
from viscometer.api.rig import Rig, loaded_rig
from viscometer.correlations.fitting.comparing import Other
from viscometer.engine.loading import Loader
from viscometer.engine.result_data import Outcome
from viscometer.engine.several_sheets import run_job
from viscometer.engine.stored import is_result, stored_files
from viscometer.gases.baseline import gas_comparisons
from viscometer.gases.plots import gas_plots
from viscometer.methods import METHODS
from viscometer.problems import InputError, Option
from viscometer.tables import units
from viscometer.tables.frames import Frame
from viscometer.tables.sources import Files, Source

if TYPE_CHECKING:
    from viscometer.api.fitting import Compared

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
    loader = Loader(METHODS, Files(store=files))
    given = sheet if isinstance(sheet, list | tuple) else [sheet]
    sheets = [_source(each, loader.files, n) for n, each in enumerate(given, start=1)]

    nominals = si_list(at, "at", units.TEMPERATURE)
    if any(nominal <= 0 for nominal in nominals):
        raise InputError(
            "the temperature is not above absolute zero.", "Check it and its unit.", "at"
        )

    if stored := _stored_among(sheets):
        changes: dict[str, object] = {
            "rig": rig is not None,
            "worksheet": worksheet,
            "cells": cells,
            "columns": columns,
        }
        changes |= {"constants": constants, "exclude": exclude, "at": nominals, "solve": solve}
        refuse_changes(stored, changes)

        return _compared(opened_outcome(stored, combine), compare, files)

    loaded = None if rig is None else loaded_rig(rig, files)
    selection = arguments.selection_of(worksheet, cells, columns, constants, exclude)

    job = run_job(sheets, loader, loaded, selection, nominals)

    unknowns = tuple(dict.fromkeys([solve] if isinstance(solve, str) else solve))
    outcome = Outcome(job, combine or bool(unknowns), unknowns)
    if unknowns or job.exclusions:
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
