"""Takes a sheet through a rig's method: screen, evaluate with sensitivities, check."""

import fnmatch
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from viscometer.problems import joined
from viscometer.reduction.history import choose_equipment, flag_beyond_corrections, name_suspects
from viscometer.reduction.method import Method, method_of
from viscometer.reduction.plausibility import flag_implausible, rig_constants
from viscometer.reduction.products import apply_products, check_products, fill_blank_products
from viscometer.reduction.readings import flag_unsteady, is_filled, with_scatter
from viscometer.reduction.run import Run, Subject, evaluate, groups, joint_keys
from viscometer.reduction.traceability import warn_of_dates
from viscometer.releases import Rule
from viscometer.rigs.description import Model, Steps
from viscometer.rigs.rig import LoadedRig, factor_names, with_effects
from viscometer.rigs.rig_file import as_true, check_units
from viscometer.tables import rivals
from viscometer.tables.cells import Selection
from viscometer.tables.formats import Frame
from viscometer.tables.headers import Lacking
from viscometer.tables.identity import find_identity_columns
from viscometer.tables.reader import read_table
from viscometer.tables.run_sheet import (
    Need,
    apply_defaults,
    one_of,
    point_labels,
    require,
    warn_of_unused_constants,
)
from viscometer.tables.sources import Files, Source
from viscometer.tables.table import Table, average_repeats, gather_repeats
from viscometer.uncertainty import linear
from viscometer.uncertainty.dual import Array, Values
from viscometer.uncertainty.inputs import Inputs

# Columns of this length stay in the processor's cache, and bound the memory for derivatives.
_BATCH_ROWS = 20_000


def reduce_run(run: Run) -> Run:
    """Screen, evaluate and check the rows of a run that has been started, and stands alone."""
    screen_run(run)

    return evaluate_run(run)


@np.errstate(all="ignore")
def screen_run(run: Run) -> None:
    """Reject bad rows. This may give the run another rig, such as one that the sheet calibrates."""
    _reject_missing(run)
    method_of(run.rig).screen(run)


def evaluate_run(run: Run) -> Run:
    """Evaluate and check the rows of a run that has been screened."""
    # Bad rows turn into NaN on the way, and the checks reject them with their cause.
    with np.errstate(all="ignore"):
        rig, method = run.rig, method_of(run.rig)

        for rows in _batches(run):
            readings = method.inputs(run, rows)
            present = readings.by_name().keys()
            pairs = {p: r for p, r in rig.reading_correlations.items() if present >= set(p)}

            inputs = _constants(run, rows) + readings + Inputs((), pairs)
            evaluate(run, rows, inputs, partial(_resolved, rig, method.model(run, rows)))

        if run.batches:
            check_products(run)
            method.check(run)
            name_suspects(run)
            flag_beyond_corrections(run)
            flag_unsteady(run)
            flag_implausible(run)

    _warn_of_uncertainties(run)
    warn_of_dates(run)

    return run


def _constants(run: Run, rows: Array) -> Inputs:
    """Give the rig's inputs as they hold for the rows of one batch."""
    inputs = run.rig.inputs
    for each in run.variants:
        inputs = each.adapt(inputs, int(each.of_row[rows[0]]))

    return inputs


def needs_of(rig: LoadedRig) -> list[Need]:
    method = method_of(rig)

    return [one_of(f"the {method.subject}", method.subject), *method.needs(rig)]


def _resolved(rig: LoadedRig, model: Model, values: Values) -> Steps:
    x = rig.resolve(as_true(with_scatter(values), rig.vocabulary))

    return with_effects(rig, x, model(x))


def read_sheet(
    rig: LoadedRig, sheet: Source | Frame, selection: Selection, others: Iterable[Method] = ()
) -> Table:
    """Read a sheet and complete it from its rig. A stored result holds the table in this state.

    If columns are missing, the error says whether the sheet suits one of the `others`.
    """
    method, needs = method_of(rig), needs_of(rig)

    def read(names: Mapping[str, str]) -> Table:
        chosen = replace(selection, columns={**selection.columns, **names})
        table = read_table(sheet, rig.vocabulary, chosen)
        apply_defaults(table, rig.defaults, needs)

        return table

    table = decide_columns(rig, read)

    try:
        require(table, needs)
    except Lacking as error:
        remedy = joined(error.problem.remedy, _other_method(table, others, rig))
        error.problem = replace(error.problem, remedy=remedy)
        raise

    if method.repeats:
        gather_repeats(table, method.repeats)
    fill_blank_products(rig, table)
    warn_of_unused_constants(table)

    return table


@Rule
def decide_columns(rig: LoadedRig, read: rivals.Read) -> Table:
    """Read a sheet with all its columns in view. `read` takes further names for its headers."""
    table = rivals.settled(read)
    find_identity_columns(table)
    rivals.doubt_readings(table)

    for each in (*method_of(rig).givens(rig, table), *rig_constants(rig)):
        if isinstance(each, rivals.Label):
            rivals.doubt_label(table, each)
        else:
            rivals.doubt_constant(table, each)

    return table


def _other_method(table: Table, methods: Iterable[Method], rig: LoadedRig) -> str:
    """Give a hint if the sheet names the subject of another method, and not that of its rig."""
    headers = {header.casefold() for header in table.remarks}
    others = [method.name for method in methods if method.subject in headers]
    if not others or rig.method.subject in table:
        return ""

    return f"\nThe sheet looks like one for {' or '.join(others)}, and not for {rig.method.name}."


def start_run(rig: LoadedRig, sheet: Table, source: Source, files: Files) -> Run:
    """Label the rows of the sheet in `source`, and find its layout, but compute nothing yet."""
    method = method_of(rig)
    average_repeats(sheet)
    check_units(sheet, rig.inputs, rig.source.name)

    layout = method.layout(rig, sheet)
    subjects, subject_of = _subjects(sheet.texts[method.subject], method.identify)

    alive = np.ones(len(sheet), dtype=bool)
    alive[list(sheet.faults)] = False

    run = Run(
        rig=rig,
        sheet=sheet,
        source=source,
        files=files,
        layout=layout,
        cross_checks=lambda x, steps: method.cross_checks(layout, rig.resolve(x), steps),
        labels=point_labels(sheet),
        subjects=subjects,
        subject_of=subject_of,
        alive=alive,
        batch_of=np.full(len(sheet), -1),
    )
    choose_equipment(run)
    apply_products(run)

    return run


def _subjects(typed: list[str], identify: Callable[[str], str]) -> tuple[list[Subject], Array]:
    """List the distinct subjects, however they are spelt, and number each row's."""
    names = {text: identify(text) for text in dict.fromkeys(typed)}
    spelt = {name: text for text, name in names.items()}

    index = {name: number for number, name in enumerate(spelt)}
    number_of = {text: index[name] for text, name in names.items()}
    numbers = np.fromiter(map(number_of.__getitem__, typed), dtype=int, count=len(typed))

    return [Subject(name, text) for name, text in spelt.items()], numbers


def _reject_missing(run: Run) -> None:
    subject = run.rig.method.subject
    unnamed = np.array([not each.name for each in run.subjects])[run.subject_of]
    run.reject(
        unnamed,
        subject,
        lambda row: f"the {subject} is missing.",
        "Fill it in.",
    )

    for column in run.layout.readings:
        run.reject(
            np.isnan(run.sheet.numbers[column]),
            column,
            lambda row: "the reading is missing.",
            "Fill it in, or remove the row.",
        )


@Rule
def batch_keys(labels: list[Array], marks: list[Array]) -> Array:
    return joint_keys([*labels, *marks])


def _batches(run: Run) -> list[Array]:
    """Group the rows that have the same subject and labels, and values or ± in the same cells."""
    labels = [np.unique(run.sheet.texts[c], return_inverse=True)[1] for c in run.rig.method.labels]
    labels += [] if run.parts is None else [run.parts]
    labels += [each.of_row for each in run.variants]
    filled = [is_filled(run.sheet, column) for column in run.layout.alternatives]
    keys = batch_keys([run.subject_of, *labels], [*filled, *map(np.isfinite, run.sheet.u.values())])

    rows = np.flatnonzero(run.alive)
    return [
        part
        for group in groups(rows, keys[rows])
        for part in np.array_split(group, -(-len(group) // _BATCH_ROWS))
    ]


def _warn_of_uncertainties(run: Run) -> None:
    rig, constants = run.rig, run.rig.inputs.by_name()
    lacking = [
        key
        for pattern in rig.method.dominant
        for key in fnmatch.filter(constants, pattern)
        if constants[key].exact
    ]
    lacking += [n for n in factor_names(rig) if constants[n].exact and constants[n].value != 1]
    if run.unstated:
        lacking.append(f"readings of {', '.join(sorted(run.unstated))}")

    if lacking:
        run.warn(
            "unstated-uncertainty",
            f"the rig states no uncertainty for {', '.join(lacking)}, so they count as exact.",
            f"Add them in {rig.source.name}. That of a reading goes under [readings].",
        )
    if rig.name.startswith("TEMPLATE"):
        run.warn(
            "template-rig",
            f"{rig.source.name} is still named as a template, so its values may be examples.",
            "Put in your rig's own values, and change its name.",
        )

    pairs = {pair: None for b in run.batches for pair in linear.pairs_without_dof(b.inputs)}
    for first, second in pairs:
        run.warn(
            "correlated-dof",
            f"{first} and {second} are correlated, and their uncertainties rest on few readings. "
            f"The usual formula for the 95 % interval (Welch-Satterthwaite) does not hold then.",
            "Take the interval from Monte Carlo.",
        )

    inherited = [*rig.warnings, *(w for record in rig.records.values() for w in record.warnings)]
    run.sheet.warnings += [w for w in dict.fromkeys(inherited) if w not in run.sheet.warnings]
