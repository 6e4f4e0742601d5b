"""Reads rig files and their records, and reduces the runs from which a record is made."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Annotated, TypeAlias, TypeVar

import numpy as np

from viscometer import problems
from viscometer.problems import InputError, Problem, at_key, choices, located
from viscometer.reduction.covariance import OwnErrors, joint_errors, own_errors
from viscometer.reduction.history import inputs_on
from viscometer.reduction.method import Method
from viscometer.reduction.points import Points
from viscometer.reduction.run import THERMOMETER, baths_of, in_calibration
from viscometer.reduction.sheet import read_sheet, reduce_run, start_run
from viscometer.releases import Rule
from viscometer.rigs.description import Model
from viscometer.rigs.documents import default, read_toml, validate
from viscometer.rigs.products import check_entries, idle_coefficients
from viscometer.rigs.quantities import FromRecord, Stated, factor
from viscometer.rigs.records import Record, RecordContext, RecordFile, RecordKind, stated_inputs
from viscometer.rigs.rig import (
    LoadedRig,
    Pairs,
    beside_others,
    doubtful_effects,
    effect_inputs,
    kept_apart,
    known_constants,
    known_record,
    without_effects,
)
from viscometer.rigs.rig_file import IN_USE, instrument_inputs, quantities_of
from viscometer.tables.cells import Selection
from viscometer.tables.columns import Marks, add_constant
from viscometer.tables.headers import Vocabulary
from viscometer.tables.preamble import PRODUCT, readings_of_date
from viscometer.tables.sources import Files, Source
from viscometer.tables.table import Table
from viscometer.uncertainty import linear, type_a
from viscometer.uncertainty.dual import Array, Number, Values
from viscometer.uncertainty.inputs import Input, Inputs, correlation_root

Methods: TypeAlias = Mapping[str, Method]
EntryT = TypeVar("EntryT")

_MOST_ROWS = 200  # each is evaluated again for every batch of readings and of draws


class RunRecordFile(RecordFile):
    """The keys of a record that names a run of a known fluid."""

    readings: str
    reference_viscosity: Annotated[Stated, factor()] = default(None)


@dataclass(frozen=True, eq=False)
class RunRecordContext(RecordContext):
    """The context of a record that needs a run. `base` is the rig without that record."""

    base: LoadedRig


@dataclass(frozen=True, eq=False)
class CalibrationRun:
    """A reduced run of a known fluid, with the weighted mean of `step` over its `used` points.

    `error` is what the run's own readings leave in it. The constants in `held` do not cancel.
    `shares` names the error of each reference material, and gives its share in the mean.
    """

    points: Points
    step: str
    used: Array
    own_u: Array
    weights: Array
    error: Input
    held: Collection[str]
    warnings: tuple[Problem, ...]
    shares: Mapping[str, float] = field(default_factory=lambda: {"reference_viscosity": 1.0})

    @property
    def values(self) -> Array:
        return np.asarray(self.points.column(self.step)[self.used])

    @property
    def subjects(self) -> set[str]:
        return set(self.points.subjects()[self.used].tolist())

    @cached_property
    def baths(self) -> list[int]:
        """The bath of each point that is used."""
        return list(baths_of(self.points.column("temperature")[self.used]).tolist())

    def mean_of(self, step: str) -> float:
        """Average another step with the same weights."""
        return float(self.weights @ self.points.column(step)[self.used])

    def constant(self, key: str, own: Values, rig: Values) -> Number:
        """What the record gives a rig: the mean, with the errors of its readings and reference."""
        reference = sum(share * own[name] for name, share in self.shares.items())

        return (self.mean(rig, key) + own["readings"]) * reference

    def mean(self, rig: Values, key: str) -> Number:
        """Work out the mean for these inputs of the rig. Those under `key` are the record's own."""
        own = self.points.runs[0].rig.inputs.by_name()
        constants = {
            name: x
            for name, x in rig.items()
            if (name in own or "." in name) and name not in self.held and not name.startswith(key)
            if not name.endswith(IN_USE)  # the calibration's rows keep their own instruments
        }
        thermometer = [name for name in constants if name.startswith(THERMOMETER)]
        by_bath = {
            bath: constants | {n: rig.get(in_calibration(bath, n), rig[n]) for n in thermometer}
            for bath in set(self.baths)
        }
        terms = (
            model(fixed | by_bath[bath])[self.step]
            for (model, fixed), bath in zip(self._rows, self.baths, strict=True)
        )

        return sum(float(weight) * term for weight, term in zip(self.weights, terms, strict=True))

    @cached_property
    def _rows(self) -> list[tuple[Model, dict[str, Number]]]:
        """Give each point's model, with its readings and the constants that are held."""
        varied = self.points.runs[0].rig.inputs.by_name().keys() - set(self.held)
        points = map(self.points.point_at, self.used.tolist())

        return [(p.model, dict(p.inputs.without(varied).values())) for p in points]


@dataclass(frozen=True, eq=False, kw_only=True)
class RunRecord(Record):
    """A constant that comes from a run of a known fluid through the rig itself.

    It is worked out anew from whichever values of the rig's other constants it is given. That is
    why their errors cancel between the calibration and the measurement.
    """

    run: CalibrationRun


def calibration_run(
    request: RecordContext,
    reference: str,
    method: Method,
    step: str,
    held: Collection[str] = (),
    constants: Mapping[str, str] | None = None,
) -> CalibrationRun:
    """Reduce the sheet at `reference` by a `method` whose model also gives `step`."""
    assert isinstance(request, RunRecordContext)

    # The rig's usual product is that of its samples, and not that of a calibrant.
    settings = request.base.settings
    defaults = {k: text for k, text in settings.defaults.items() if k.strip().casefold() != PRODUCT}
    settings = settings.model_copy(update={"defaults": defaults})
    rig = replace(request.base, method=method, settings=settings)

    with located(at_key("readings", request.source.name)):
        source = request.files.open(reference, request.source)
        if source.data in (request.source.data, rig.source.data):
            raise InputError(
                "this names the record itself, or its rig.", "Name the sheet of readings."
            )

    read = partial(read_sheet, rig, source, Selection(constants=constants or {}))
    sheet = request.files.table(
        source.name, f"{request.source.name}, readings", rig.vocabulary, read
    )
    points = Points([reduce_run(start_run(rig, sheet, source, request.files))])

    return averaged_run(points, step, held)


def averaged_run(points: Points, step: str, held: Collection[str] = ()) -> CalibrationRun:
    """Average `step` over a reduced sheet, all of whose rows must be sound or excluded."""
    method, sheet = points.outline, points.runs[0].sheet

    for row, fault in sorted(sheet.faults.items()):
        if row not in sheet.excluded:
            remedy = problems.joined(fault.remedy, " A calibration needs all of its rows.")
            raise InputError(fault.what, remedy, fault.where)

    used = np.flatnonzero(~points.left_out())
    if not 0 < len(used) <= _MOST_ROWS:
        raise InputError(
            f"a calibration needs from 1 to {_MOST_ROWS} usable rows, and there are {len(used)}.",
            f"Rows that are {' or '.join((*method.left_out, 'struck out'))} do not count.",
            sheet.name,
        )

    return _averaged(points, step, used, held)


@Rule
def among_standards(run: CalibrationRun, standard: Array, relative_u: Array) -> CalibrationRun:
    """Average a run again, now that each reference value has an error which its rows share.

    `standard` labels the reference value of each used point, and `relative_u` is that value's u.
    """
    labels, number = np.unique(standard, return_inverse=True)
    if len(labels) == 1 or not relative_u.any():
        return run

    loadings = np.eye(len(labels))[number] * (relative_u * run.values.mean())[:, None]

    return _averaged(run.points, run.step, run.used, run.held, (number, loadings))


def _weighed_by_standard(
    values: Array, own: OwnErrors, standard: Array, loadings: Array
) -> tuple[Array, type_a.Scatter]:
    """Give the weights and the scatter, whose u leaves out the standards' stated errors."""
    u = own.u
    if not np.all(u > 0):
        # Rows that state no errors of their own are given the scatter within each standard.
        means = np.bincount(standard, values) / np.bincount(standard)
        within = np.sum((values - means[standard]) ** 2) / max(len(values) - len(means), 1)
        u = np.maximum(u, max(np.sqrt(within), 1e-4 * loadings.max()))

    weights = type_a.grouped_weights(u, standard, loadings)
    found = type_a.judge_scatter(values, u, own.dof, loadings=loadings)
    of_readings, of_standards = weights**2 @ u**2, np.sum((weights @ loadings) ** 2)

    # Either may be at fault where the scatter is too large, so Birge's ratio widens both.
    widening = (found.chi_squared or 0.0) / (len(values) - 1) if found.widened else 1.0
    variance = widening * of_readings + (widening - 1) * of_standards

    return weights, replace(found, u=float(np.sqrt(variance)))


def _averaged(
    points: Points,
    step: str,
    used: Array,
    held: Collection[str],
    standards: tuple[Array, Array] | None = None,
) -> CalibrationRun:
    errors, values = joint_errors(points, step), points.column(step)[used]
    own = own_errors(errors, used)

    if standards:
        weights, scatter = _weighed_by_standard(values, own, *standards)
    else:
        weights, scatter = type_a.weights(own.u), type_a.judge_scatter(values, own.u, own.dof)

    # A value that the sheet gives once is shared by its rows, but is no constant of the rig.
    shared = errors.among(used)
    once = shared.inputs.without(points.runs[0].rig.inputs.by_name())
    by_input = dict(zip(shared.inputs.by_name(), weights @ shared.result, strict=True))
    u = float(np.hypot(scatter.u, linear.standard_uncertainty(once, by_input)))
    terms = scatter.u**4 / (len(used) - 1) if scatter.widened else own.terms(weights)
    dof = float(linear.effective_dof(u, terms + linear.dof_terms(once, by_input)))

    error = Input("readings", 0.0, u, distribution="t" if np.isfinite(dof) else "normal", dof=dof)
    warnings = tuple(_warnings(points, scatter))

    return CalibrationRun(points, step, used, own.u, weights, error, held, warnings)


def _warnings(points: Points, scatter: type_a.Scatter) -> list[Problem]:
    run = points.runs[0]
    notices = [w for w in run.sheet.warnings if w.code not in ("template-rig", "unused-key")]

    for flag in run.flags:
        for row in np.flatnonzero(flag.rows & ~run.excluded)[:1].tolist():
            if flag.code != "far-from-reference":  # the calibration is there to mend that
                notices.append(flag.problem(row).within(run.sheet.place(row)))

    if scatter.deserves_warning:
        what = (
            "the calibration's rows scatter more than their readings explain, so its uncertainty "
            "is widened to match."
        )
        notices.append(Problem("excess-scatter", what, "Look at its plot.", run.sheet.name))

    return notices


def run_record(
    kind: RecordKind,
    title: str,
    source: Source,
    run: CalibrationRun,
    reference: Inputs,
    rig: LoadedRig,
    key: str,
    unit: str = "",
) -> RunRecord:
    """Make the record that gives a rig the mean of a run, in the SI `unit`.

    `reference` holds the error of the known viscosity. `key` starts the names that the record's
    own inputs have in the rig.
    """
    feed = partial(run.constant, key)

    return RunRecord(
        kind=kind.name,
        source=source,
        words=kind.words,
        title=title,
        inputs=reference + Inputs((replace(run.error, unit=unit),)),
        context=rig.inputs,
        context_words=rig.words,
        feed=feed,
        results=lambda x: {run.step: feed(x, {name: x[name] for name in rig.inputs.by_name()})},
        units={run.step: unit} if unit else {},
        warnings=run.warnings,
        run=run,
    )


def any_sheet(methods: Methods) -> Vocabulary:
    return Vocabulary(tuple(column for method in methods.values() for column in method.columns))


def record_kinds(methods: Methods) -> dict[str, RecordKind]:
    return {kind.name: kind for method in methods.values() for kind in method.records}


@dataclass(eq=False)
class Loader:
    """A reader of rigs and records. It reads each once, so sheets that name it share its errors."""

    methods: Methods
    files: Files = field(default_factory=Files)
    _rigs: dict[Source, LoadedRig] = field(default_factory=dict)
    _records: dict[Source, Record] = field(default_factory=dict)

    def rig(self, source: Source) -> LoadedRig:
        if source not in self._rigs:
            self._rigs[source] = beside_others(self._read_rig(source), list(self._rigs.values()))

        return self._rigs[source]

    def kind_of(self, source: Source) -> RecordKind:
        kinds, name = record_kinds(self.methods), read_toml(source).get("kind")

        return _entry(source, "kind", name, kinds, ", so this is no calibration record")

    def record(self, source: Source, key: str = "", rig: LoadedRig | None = None) -> Record:
        """The record in `source`, as it feeds `key` of a rig."""
        kind = self.kind_of(source)
        rig = rig and without_effects(rig)

        if source not in self._records or kind.needs_rig:
            content = read_toml(source)
            parts = source, content, self.files, key, _inputs_for(kind, content, rig)
            request = (
                RunRecordContext(*parts, rig) if kind.needs_run and rig else RecordContext(*parts)
            )
            self._records[source] = known_record(kind.load(request), self.files)

        return self._records[source]

    def _read_rig(self, source: Source) -> LoadedRig:
        content = read_toml(source)
        if content.get("kind") in list(record_kinds(self.methods)):
            raise InputError(
                "this is a calibration record, and a rig file is needed.", "", source.name
            )

        method = _entry(source, "method", content.get("method"), self.methods)
        content, warnings = _without_idle_keys(source, content, method)
        settings = validate(method.schema, content, source)

        try:
            stated = stated_inputs(settings) + instrument_inputs(settings, method)
            stated += effect_inputs(settings, method)
            check_entries(settings.product, method)
        except InputError as error:
            place = replace(error.problem.place, words=f"{source.name}, {error.problem.where}")
            raise InputError(replace(error.problem, where=place)) from None

        warnings += tuple(doubtful_effects(settings, source.name))
        warnings += tuple(idle_coefficients(settings.product, method, source.name))
        rig = known_constants(LoadedRig(source, self.files, method, settings, stated, {}, warnings))
        _check_columns_and_defaults(rig)

        wanted = {key: q for key, q in quantities_of(settings) if isinstance(q, FromRecord)}
        kinds = record_kinds(self.methods)
        late = {key: each for key, each in wanted.items() if kinds[each.kind].needs_run}

        rig = self._with_records(rig, {key: q for key, q in wanted.items() if key not in late})
        with located(source.name):
            rig = known_constants(replace(rig, inputs=method.constants(rig)))

        rig = self._with_records(rig, late)
        with located(source.name):
            return _with_correlations(kept_apart(rig))

    def _with_records(self, base: LoadedRig, wanted: Mapping[str, FromRecord]) -> LoadedRig:
        inputs, records = base.inputs, dict(base.records)

        for key, each in wanted.items():
            with located(at_key(key, base.source.name)):
                record = self._named_record(base, key, each)
            if record not in records.values():
                inputs += record.inputs.under(key)
            records[key] = record

        return replace(base, inputs=inputs, records=records)

    def _named_record(self, rig: LoadedRig, key: str, wanted: FromRecord) -> Record:
        source = self.files.open(wanted.reference, rig.source)
        kind = self.kind_of(source).name
        if kind != wanted.kind:
            raise InputError(
                f"{source.name} is a record of kind '{kind}', and this key needs one of kind "
                f"'{wanted.kind}'.",
                "Name the right file.",
            )

        record = self.record(source, key, rig)
        if record.objection:
            raise InputError(f"{source.name} cannot be used yet.", record.objection)

        return record


def _inputs_for(kind: RecordKind, content: Mapping[str, object], rig: LoadedRig | None) -> Inputs:
    """Give a record its rig's inputs. Unless it has a run, its date chooses the instruments."""
    if rig is None or kind.needs_run or not kind.needs_rig:
        return rig.inputs if rig else Inputs()

    days = readings_of_date(str(content.get("calibrated", "")))

    return inputs_on(rig, days[0] if len(days) == 1 else None)


def _entry(
    source: Source, key: str, name: object, entries: Mapping[str, EntryT], meaning: str = ""
) -> EntryT:
    at = at_key(key, source.name)

    if name is None:
        raise InputError(f"the key is missing{meaning}.", f"Give one of {', '.join(entries)}.", at)
    if not isinstance(name, str) or name not in entries:
        raise InputError(f"'{name}' is unknown.", choices(str(name), entries), at)

    return entries[name]


def _without_idle_keys(
    source: Source, content: Mapping[str, object], method: Method
) -> tuple[dict[str, object], tuple[Problem, ...]]:
    kept, idle = dict(content), []

    for name, table in content.items():
        if isinstance(table, dict):
            keys = [key for key in table if f"{name}.{key.replace('-', '_')}" in method.idle_keys]
            kept[name] = {key: value for key, value in table.items() if key not in keys}
            idle += [f"{name}.{key}" for key in keys]

    what = f"{method.name} has no use for {', '.join(idle)}."

    return kept, (Problem("unused-key", what, "You can delete it.", source.name),) if idle else ()


def _check_columns_and_defaults(rig: LoadedRig) -> None:
    with located(rig.source.name):
        vocabulary = rig.vocabulary

    for constant in rig.defaults:
        add_constant(Table(rig.source.name, vocabulary, np.ones(1)), constant, Marks())


def _with_correlations(rig: LoadedRig) -> LoadedRig:
    constants: Pairs = {}
    readings: Pairs = {}

    for number, entry in enumerate(rig.settings.correlation, start=1):
        with located(at_key(f"correlation.{number}")):
            kinds = {_is_constant(rig, name) for name in entry.inputs}
            if len(kinds) > 1:
                raise InputError(
                    f"{' and '.join(entry.inputs)} cannot be correlated: a constant has one error "
                    "for all rows, and a reading a new one in each.",
                    "Name constants or readings.",
                )
            _add_pairs(constants if kinds.pop() else readings, entry.inputs, entry.r)

    with located(at_key("correlation")):
        for pairs in (constants, readings):
            correlation_root(Inputs((), pairs).correlated_names(), pairs)

    return replace(rig, inputs=rig.inputs + Inputs((), constants), reading_correlations=readings)


def _add_pairs(pairs: Pairs, names: list[str], r: float) -> None:
    for first, second in itertools.combinations(names, 2):
        if first == second or (first, second) in pairs or (second, first) in pairs:
            raise InputError(f"{first} and {second} are named twice.", "Give each pair once.")
        pairs[first, second] = r


def _is_constant(rig: LoadedRig, name: str) -> bool:
    uncertain = rig.inputs.uncertain().by_name()
    if name in uncertain:
        return True

    # The scatter or the spread of several readings has no column of its own.
    stem, _, ending = name.rpartition("_")
    is_derived = ending in ("scatter", "spread") and rig.vocabulary.find(stem)
    found = rig.vocabulary.find(name)
    if (found and found[0] == name and found[1].reading) or is_derived:
        return False

    if parts := [each for each in uncertain if each.startswith(f"{name}.")]:
        raise InputError(f"'{name}' has inputs of its own.", f"Name one of {', '.join(parts)}.")
    if name in rig.inputs.by_name():
        raise InputError(
            f"'{name}' is exact, so it cannot be correlated.", "Give it an uncertainty."
        )

    columns = [column.name for column in rig.method.columns if column.reading]
    raise InputError(f"there is no input '{name}'.", choices(name, [*uncertain, *columns]))
