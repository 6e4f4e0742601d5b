"""Rig files and calibration records, read for whichever method they belong to."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias, TypeVar

import numpy as np

from viscometer.engine.calibrating import RunRequest
from viscometer.engine.instruments import instrument_inputs
from viscometer.engine.method import Method
from viscometer.engine.origins import kept_apart, known_constants, known_record
from viscometer.engine.record import Record, RecordKind, Request, stated_inputs
from viscometer.engine.rig import LoadedRig, Pairs
from viscometer.engine.rig_file import quantities_of
from viscometer.engine.stated_effects import doubtful_effects, effect_inputs, without_effects
from viscometer.problems import InputError, Problem, at_key, choices, located
from viscometer.tables.columns import Marks
from viscometer.tables.documents import read_toml, validate
from viscometer.tables.filling import add_constant
from viscometer.tables.headers import Vocabulary
from viscometer.tables.quantities import FromRecord
from viscometer.tables.sources import Files, Source
from viscometer.tables.table import Table
from viscometer.uncertainty.inputs import Inputs, correlation_root

Methods: TypeAlias = Mapping[str, Method]


def any_sheet(methods: Methods) -> Vocabulary:
    return Vocabulary(tuple(column for method in methods.values() for column in method.columns))


def record_kinds(methods: Methods) -> dict[str, RecordKind]:
    return {kind.name: kind for method in methods.values() for kind in method.records}


@dataclass(eq=False)
class Loader:
    """Reads each file once, so that sheets that name one rig or one record share its errors."""

    methods: Methods
    files: Files = field(default_factory=Files)
    _rigs: dict[Source, LoadedRig] = field(default_factory=dict)
    _records: dict[Source, Record] = field(default_factory=dict)

    def rig(self, source: Source) -> LoadedRig:
        if source not in self._rigs:
            self._rigs[source] = self._read_rig(source)

        return self._rigs[source]

    def kind_of(self, source: Source) -> RecordKind:
        kinds, name = record_kinds(self.methods), read_toml(source).get("kind")

        return _entry(source, "kind", name, kinds, ", so this is no calibration record")

    def record(self, source: Source, key: str = "", rig: LoadedRig | None = None) -> Record:
        """The record in `source`, as it feeds `key` of a rig."""
        kind = self.kind_of(source)
        rig = rig and without_effects(rig)

        if source not in self._records or kind.needs_rig:
            parts = source, read_toml(source), self.files, key, rig.inputs if rig else Inputs()
            request = RunRequest(*parts, rig) if kind.needs_run and rig else Request(*parts)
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
        except InputError as error:
            place = replace(error.problem.place, words=f"{source.name}, {error.problem.where}")
            raise InputError(replace(error.problem, where=place)) from None

        warnings += tuple(doubtful_effects(settings, source.name))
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
            return with_correlations(kept_apart(rig))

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


EntryT = TypeVar("EntryT")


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

    for default in rig.defaults:
        add_constant(Table(rig.source.name, vocabulary, np.ones(1)), default, Marks())


def with_correlations(rig: LoadedRig) -> LoadedRig:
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
