"""A rig that is being described in a form, and the rig file that it makes."""

import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

from viscometer.api.arguments import Store
from viscometer.api.rig import Rig
from viscometer.engine.drafting import changed
from viscometer.engine.form import Form, FormGroup, value_at
from viscometer.engine.form_fields import Parts, Path, key_of, raw_of
from viscometer.engine.loading import Loader
from viscometer.engine.method import Method, method_of
from viscometer.engine.rig import LoadedRig
from viscometer.methods import METHODS
from viscometer.pages import html
from viscometer.problems import InputError, at_key, choices
from viscometer.report.writing import write_whole
from viscometer.tables.documents import InvalidKeys, read_toml
from viscometer.tables.sources import Files, Source
from viscometer.teaching.examples import examples_folder, template_rig
from viscometer.version import FORMAT

__all__ = [
    "Draft",
    "InvalidKeys",
    "examples_folder",
    "kind_of_toml",
    "method_titles",
    "write_whole",
]

NEW_RIG = "new-rig.toml"


def method_titles() -> dict[str, str]:
    """The methods that have a form, by name."""
    return {name: method.title or name for name, method in METHODS.items() if method.template}


def kind_of_toml(name: str, files: Store) -> str:
    """A rig file's method, or "record" for a calibration record."""
    content = read_toml(Files(store=files).open(name))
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
    """A rig file among `files`, or without a `file` a new one, with what has been changed in it.

    `edits` holds the typed parts of the form's fields, by key. `switches` turns corrections on
    and off.
    """

    method: str
    file: str
    files: Store
    edits: Mapping[str, Parts] = field(default_factory=dict)
    switches: Mapping[str, bool] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.file or NEW_RIG

    @property
    def is_saved(self) -> bool:
        return bool(self.file) and self.text == self._base.data

    @cached_property
    def text(self) -> bytes:
        return changed(self._base, self._typed | self._switched)

    def text_with(self, columns: Mapping[str, str], defaults: Mapping[str, str]) -> bytes:
        """The rig file with what a sheet needed, so that the next one needs nothing."""
        changes: dict[Path, object] = {("columns", own): name for own, name in columns.items()}
        changes |= {("defaults", name): value for name, value in defaults.items()}

        return changed(Source(self.name, self.text), changes)

    def records(self) -> set[bytes]:
        """The contents of the other files that the rig is made from."""
        rig = self.rig._loaded

        return {source.data for source in rig.files.sources() if source is not rig.source}

    def groups(self, readings: Collection[str], subjects: Sequence[str]) -> list[FormGroup]:
        """The form, which asks only about these kinds of reading and these samples."""
        content = read_toml(Source(self.name, self.text))
        switched = {key_of(path) for path in self._switched}
        edits = {key: parts for key, parts in self.edits.items() if key not in switched}

        return self._form(content, edits, readings, subjects).groups()

    def changes(self) -> list[str]:
        """In words, what differs from the file."""
        values = self._typed | self._switched

        return [
            self._method.words_for(key_of(path))
            for path, value in values.items()
            if value != value_at(self._content, path)
        ]

    def sketch(self) -> str:
        """Draw the rig as HTML, or the method's template until the rig is complete."""
        sketch = method_of(self.nearest).sketch

        return html.fragment([sketch(self.nearest)] if sketch else [])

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
        """Open the rig file, or start one with the template's corrections and no numbers."""
        if self.file:
            return Files(store=self.files).open(self.file)

        start = f'format = {FORMAT}\nmethod = "{self._method.name}"\n'
        usual = read_toml(_template(self.method).source).get("corrections")
        pairs = usual.items() if isinstance(usual, dict) else ()
        text = changed(Source(NEW_RIG, start.encode()), {("corrections", k): v for k, v in pairs})

        return Source(NEW_RIG, text)

    @cached_property
    def _content(self) -> dict[str, object]:
        return read_toml(self._base)

    def _form(
        self,
        content: Mapping[str, object],
        edits: Mapping[str, Parts],
        readings: Collection[str] = (),
        subjects: Sequence[str] = (),
    ) -> Form:
        template = read_toml(_template(self._method.name).source)

        return Form(self._method, content, template, edits, readings, subjects)

    @cached_property
    def _typed(self) -> dict[Path, object]:
        return {
            each.path: raw_of(each, value_at(self._content, each.path))
            for group in self._form(self._content, self.edits).groups()
            for each in group.fields
            if each.key in self.edits
        }

    @cached_property
    def _switched(self) -> dict[Path, object]:
        """List the switches' changes. A correction that is on again gets the rig's own value."""
        changes: dict[Path, object] = {}

        for correction in self._method.corrections:
            path = ("corrections", correction.name)
            is_on = bool(self._typed.get(path, value_at(self._content, path)))
            wanted = self.switches.get(correction.name)

            if wanted is not None and not (wanted and is_on):
                changes[path] = tomllib.loads(f"x = {correction.settings[not wanted]}")["x"]

        return changes

    def _texts_under(self, key: str) -> dict[str, str]:
        table = self._content.get(key)

        return {k: str(text) for k, text in table.items()} if isinstance(table, dict) else {}


@cache
def _template(method: str) -> LoadedRig:
    return template_rig(METHODS[method])
