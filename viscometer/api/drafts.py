"""A rig or a calibration record that is being described in a form, and the file it makes."""

import posixpath
import tomllib
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from functools import cache, cached_property
from itertools import count

from viscometer.api.arguments import Store
from viscometer.api.calibrations import Rig
from viscometer.methods import METHODS
from viscometer.problems import InputError, RigKey, at_key, choices
from viscometer.reduction.loading import Loader, record_kinds
from viscometer.reduction.method import Method
from viscometer.reduction.sheet import needs_of
from viscometer.report.writing import write_whole
from viscometer.rigs.documents import InvalidKeys, read_toml
from viscometer.rigs.editing import Path, changed, key_of, value_at
from viscometer.rigs.forms import (
    Form,
    FormField,
    FormGroup,
    Parts,
    lacks_unit,
    number_and_unit,
    parts_of,
    with_unit,
)
from viscometer.rigs.record_forms import RecordForm, Slot, slots_in
from viscometer.rigs.records import RecordKind, RecordTable
from viscometer.rigs.rig import LoadedRig
from viscometer.tables.headers import Vocabulary
from viscometer.tables.sources import Files, Source
from viscometer.tables.units import usual_units
from viscometer.teaching.examples import examples_folder, template_rig
from viscometer.version import FORMAT

__all__ = [
    "Draft",
    "FormField",
    "FormGroup",
    "InvalidKeys",
    "RecordKind",
    "Slot",
    "examples_folder",
    "kind_of_toml",
    "lacks_unit",
    "method_titles",
    "number_and_unit",
    "with_unit",
    "write_whole",
]

NEW_RIG = "new-rig.toml"

_UNNUMBERED = "unnumbered"


def is_serial(field: FormField) -> bool:
    """Say whether this is the serial number that a register needs, and a single piece does not."""
    return field.is_required and field.path[-1] == "serial"


def first_method() -> str:
    """The method that is offered for a sample in an empty folder: the first one for liquids."""
    return min(method_titles(), key=lambda name: METHODS[name].phase != "liquid")


def method_titles() -> dict[str, str]:
    """The methods that have a form, by name."""
    return {name: method.title or name for name, method in METHODS.items() if method.template}


def kind_titles() -> dict[str, str]:
    """The kinds of record in words, with the commonest first."""
    kinds = sorted(record_kinds(METHODS).values(), key=lambda kind: kind.rank)

    return {kind.name: kind.title for kind in kinds}


@cache
def supplied_files() -> dict[str, bytes]:
    """The example rigs, their records and the rigs' templates, by their names in a new folder."""
    root = examples_folder()
    paths = (path for path in (root / "calibration").rglob("*") if path.is_file())
    examples = {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}

    return examples | {
        f"calibration/{name}.toml": method.template.read_bytes()
        for name, method in METHODS.items()
        if method.template
    }


def content_of(name: str, files: Store) -> dict[str, object]:
    return read_toml(Files(store=files).open(name))


def kind_of_toml(name: str, files: Store) -> str:
    """A rig file's method, or "record" for a calibration record."""
    content = content_of(name, files)
    if "kind" in content:
        return "record"

    method = str(content.get("method"))
    if method not in METHODS:
        raise InputError(
            f"'{method}' is unknown.", choices(method, METHODS), at_key("method", name)
        )

    return method


@dataclass(frozen=True)
class Draft:
    """A rig file or a record among `files`, with what has been changed in it.

    Without a `file` it is a new one. `edits` holds the typed parts of the form's fields, by key.
    A record has a `kind`, and its `method` is the first one whose rigs can take it.
    """

    method: str
    file: str
    files: Store
    edits: Mapping[str, Parts] = field(default_factory=dict)
    kind: RecordKind | None = None

    @classmethod
    def of_record(cls, kind: str, file: str, files: Store, edits: Mapping[str, Parts]) -> "Draft":
        if kind not in kind_titles():
            raise InputError(f"there is no calibration '{kind}'.", choices(kind, kind_titles()))

        return cls(_methods_taking(kind)[0].name, file, files, edits, record_kinds(METHODS)[kind])

    @property
    def name(self) -> str:
        return self.file or ("the calibration" if self.kind else NEW_RIG)

    @property
    def is_saved(self) -> bool:
        return bool(self.file) and self.text == self._base.data

    @cached_property
    def text(self) -> bytes:
        return self.text_naming({})

    @cached_property
    def fields(self) -> list[FormField]:
        return self._form(self.edits).fields()

    def text_naming(self, tables: Mapping[Path, str]) -> bytes:
        """The file, with the names of these tables in it."""
        return self._form(self.edits).written(self._base, {**self._typed, **tables})

    def file_at(self, path: Path) -> Source | None:
        """The file that this key names, if it can be found."""
        files, named = Files(store=self.files), value_at(self._content, path)

        with suppress(InputError):
            return files.open(named, self._base) if isinstance(named, str) else None

        return None

    def text_with(self, columns: Mapping[str, str]) -> bytes:
        """The rig file with what a sheet's headers mean, so that the next one is understood."""
        changes: dict[Path, object] = {("columns", own): name for own, name in columns.items()}

        return changed(Source(self.name, self.text), changes)

    def records(self) -> set[bytes]:
        """The contents of the other files that the rig is made from."""
        rig = self.rig._loaded

        return {source.data for source in rig.files.sources() if source is not rig.source}

    def groups(self, readings: Collection[str], subjects: Sequence[str]) -> list[FormGroup]:
        """The form, which asks only about these kinds of reading and these samples."""
        groups = self._form(self.edits, readings, subjects).groups()

        return [replace(g, fields=list(map(self._with_records, g.fields))) for g in groups]

    def fields_under(self, key: str) -> list[FormField]:
        """The fields of one table, such as `laboratory`, `product.3` or `instruments.time.2`.

        The table may be one that the file has, or the one that `new_entry` names. What is typed
        goes into `edits` under each field's own key.
        """
        groups = replace(self, edits={f"{key}.": {}, **self.edits}).groups((), ())

        # An instrument that stands alone has no number.
        for name in (key, key.removesuffix(".1")):
            if own := [each for group in groups if group.key == name for each in group.fields]:
                return own

        return [each for group in groups for each in group.fields if each.key.startswith(f"{key}.")]

    def new_entry(self, key: str) -> str:
        """The key of a further entry of a list, such as `tube`, `product` or `instruments.time`.

        An instrument that stands alone becomes the first of a list once the second is typed.
        """
        given = value_at(self._content, tuple(key.split(".")))
        if given is None and key.startswith("instruments."):
            return key

        return f"{key}.{len(given) + 1 if isinstance(given, list) else 1 + (given is not None)}"

    def is_essential(self, field: FormField) -> bool:
        """Say whether a rig of this kind needs the value, or usually has it as its main one."""
        is_usual = self.is_dominant(field) and bool(field.example)

        return (field.is_required or is_usual) and not is_serial(field)

    def is_dominant(self, field: FormField) -> bool:
        return any(fnmatch(field.key, pattern) for pattern in self._method.dominant)

    def lacks_uncertainty(self, field: FormField) -> bool:
        """Say whether the file leaves out an uncertainty without which a budget would mislead."""
        stated = parts_of(value_at(self._content, field.path), field.shape)
        matters = field.path[0] == "readings" or (self.is_dominant(field) and bool(stated))

        return matters and "u" in field.asks and not (stated.get("u") or stated.get("record"))

    def changes(self) -> list[str]:
        """In words, what differs from the file."""
        return [
            self.words_for(key_of(path))
            for path, value in self._typed.items()
            if value != value_at(self._content, path)
        ]

    def words_for(self, key: str) -> str:
        return (self.kind or self._method).words_for(key)

    def field_for(self, line: RigKey) -> FormField | None:
        """The form's field as a remedy's line would fill it, or None if the form has no such."""
        try:
            found: object = tomllib.loads(f"{line.table}\n{line.key} = 0")
            raw = tomllib.loads(f"x = {line.value}")["x"]
        except ValueError:
            return None

        path: Path = ()
        while isinstance(found, dict | list):
            part, found = next(iter(found.items())) if isinstance(found, dict) else (0, found[0])
            path = (*path, part)

            # The line does not say which of several tables it means.
            if part == 0 and value_at(read_toml(Source("", self.text)), (*path[:-1], 1)):
                return None

        form = replace(self._form({key_of(path): {}}), only=path)
        fields = (each for each in form.fields() if each.path == path)

        return next((replace(each, parts=parts_of(raw, each.shape)) for each in fields), None)

    def usual_columns(self) -> list[str]:
        """The columns of an empty table of readings, in the form that the rig is set up for."""
        method, template = self._method, read_toml(_template(self.method).source)
        reading = {column.name: column.reading or "" for column in method.columns}

        def is_set_up(form: Sequence[str]) -> list[bool]:
            paths = [("readings", reading.get(name, "")) for name in form]

            return [all(value_at(rig, path) for path in paths) for rig in (self._content, template)]

        needs = (need for need in needs_of(self.nearest) if not need.optional)
        names = [name for need in needs for name in max(need.forms, key=is_set_up)]
        names[1:1] = [name for name in method.labels if value_at(self._content, (name, 1))]

        twice = {method.repeats: [f"{method.repeats}_1", f"{method.repeats}_2"]}
        return [each for name in dict.fromkeys(names) for each in twice.get(name, [name])]

    def columns_of(self, table: RecordTable) -> dict[str, list[str]]:
        """The usual columns of a record's table with their units. A run sheet follows this rig."""
        if table.vocabulary:
            return table.usual_columns()

        usual = [name for name in self.usual_columns() if name not in self._method.labels]

        return {name: self.units_of(name) for name in (*usual, *table.further_columns)}

    def further_columns(self, present: Collection[str]) -> list[str]:
        """The columns that a table with these may also have, such as limits or one more timing."""
        names = []

        for column in self._method.sheet_columns:
            if f"{column.name}_1" in present and (column.repeats or column.numbered):
                names += [next(n for i in count(1) if (n := f"{column.name}_{i}") not in present)]
            elif column.name not in (*present, "point"):
                names += [column.name]

        return names

    def readings_of(self, columns: Collection[str]) -> list[str]:
        """The kinds of reading that these columns hold."""
        found = map(Vocabulary(self._method.columns).find, columns)

        return list(dict.fromkeys(each[1].reading for each in found if each and each[1].reading))

    def units_of(self, name: str) -> list[str]:
        """The usual units of a column, with the likeliest first. A column of text has none."""
        found = Vocabulary(self._method.sheet_columns).find(name)
        if not found or not found[1].kinds:
            return []

        units, template = usual_units(found[1].kinds), read_toml(_template(self.method).source)
        scatter = parts_of(value_at(template, ("readings", found[1].reading or "")), "quantity")
        hint = number_and_unit(scatter.get("u", ""))[1]

        return sorted(units, key=lambda unit: unit != hint or hint in ("K", "%"))

    @cached_property
    def nearest(self) -> LoadedRig:
        """The rig itself, or the method's template while the rig is incomplete."""
        try:
            return self.rig._loaded
        except InputError:
            return _template(self._method.name)

    @property
    def columns(self) -> dict[str, str]:
        return self._texts_under("columns")

    @property
    def defaults(self) -> dict[str, str]:
        return self._texts_under("defaults")

    @property
    def _method(self) -> Method:
        if self.method not in method_titles():
            raise InputError(f"there is no method '{self.method}'.", choices(self.method, METHODS))

        return METHODS[self.method]

    @cached_property
    def rig(self) -> Rig:
        loader = Loader(METHODS, Files(store=self.files))

        return Rig(loader.rig(loader.files.add(self.name, self.text)))

    @cached_property
    def _base(self) -> Source:
        """Open the file, or start one. A new rig has the template's exact corrections.

        It gets the template's effects once an uncertainty is typed. Alone they would pass for a
        whole budget.
        """
        if self.file:
            return Files(store=self.files).open(self.file)
        if self.kind:
            return Source(self.name, f'format = {FORMAT}\nkind = "{self.kind.name}"\n'.encode())

        start = f'format = {FORMAT}\nmethod = "{self._method.name}"\n'
        has_budget = any(parts.get("u", "").strip() for parts in self.edits.values())
        usual: dict[Path, object] = {
            (table, key): line
            for table, lines in read_toml(_template(self.method).source).items()
            if isinstance(lines, dict)
            for key, line in lines.items()
            if (table == "corrections" and not isinstance(line, dict))
            or (table == "effects" and has_budget)
        }

        return Source(NEW_RIG, changed(Source(NEW_RIG, start.encode()), usual))

    @cached_property
    def _content(self) -> dict[str, object]:
        return read_toml(self._base)

    def _form(
        self,
        edits: Mapping[str, Parts],
        readings: Collection[str] = (),
        subjects: Sequence[str] = (),
    ) -> Form:
        if self.kind:
            return RecordForm(self.kind, self._content, _example(self.kind.name), edits)

        template = read_toml(_template(self._method.name).source)

        return Form(self._method, self._content, template, edits, readings, subjects)

    @cached_property
    def _typed(self) -> dict[Path, object]:
        unnumbered = {f.path: _UNNUMBERED for f in self.fields if is_serial(f) and f.is_empty}

        return self._form(self.edits).typed() | unnumbered

    def _with_records(self, field: FormField) -> FormField:
        if not field.record_kind:
            return field

        kinds = self._record_kinds

        return replace(field, records=tuple(n for n in kinds if kinds[n] == field.record_kind))

    @cached_property
    def _record_kinds(self) -> dict[str, object]:
        """Find the kind of each record among the files, under the name that this rig would use."""
        kinds, home = {}, posixpath.dirname(f"/{self.file}")

        for name in (name for name in self.files if name.lower().endswith(".toml")):
            with suppress(InputError):
                kinds[posixpath.relpath(f"/{name}", home)] = content_of(name, self.files).get(
                    "kind"
                )

        return kinds

    def _texts_under(self, key: str) -> dict[str, str]:
        table = self._typed.get((key,)) if key in self.edits else self._content.get(key)

        return {k: str(text) for k, text in table.items()} if isinstance(table, dict) else {}


def slots_for(kind: str, rigs: Mapping[str, str], files: Store) -> list[Slot]:
    """The places for a kind of record. `rigs` gives the method of each rig file.

    A method that keeps a register of instruments also offers a place in a new rig.
    """
    slots: list[Slot] = []

    for method in _methods_taking(kind):
        own = [name for name in rigs if rigs[name] == method.name]
        for rig in (*own, ""):
            content = content_of(rig, files) if rig else {}
            slots += slots_in(method, method.schema, rig, content, kind)

    return slots


def _methods_taking(kind: str) -> list[Method]:
    return [each for each in METHODS.values() if kind in (own.name for own in each.records)]


@cache
def _template(method: str) -> LoadedRig:
    return template_rig(METHODS[method])


@cache
def _example(kind: str) -> dict[str, object]:
    """Find an example of this kind, whose units are the likely ones."""
    paths = sorted((examples_folder() / "calibration").glob("*/*.toml"))
    found = (read_toml(Source(path.name, path.read_bytes())) for path in paths)

    return next((each for each in found if each.get("kind") == kind), {})
