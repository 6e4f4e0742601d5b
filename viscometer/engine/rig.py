"""A rig: its constants as inputs, and the calibration records that feed them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Generic

from typing_extensions import TypeVar

from viscometer.engine.method_description import Outline
from viscometer.engine.record import Record
from viscometer.engine.rig_file import RigFile
from viscometer.engine.words import look_up
from viscometer.problems import Problem, located
from viscometer.tables.documents import Section
from viscometer.tables.headers import Vocabulary
from viscometer.tables.preamble import Constant, is_identity, outside_constant
from viscometer.tables.sources import Files, Source
from viscometer.uncertainty.dual import Number, Values, scalar
from viscometer.uncertainty.inputs import Inputs, within

Pairs = dict[tuple[str, str], float]
SettingsT = TypeVar("SettingsT", bound=RigFile, covariant=True, default=RigFile)


@dataclass(frozen=True, eq=False)
class LoadedRig(Generic[SettingsT]):
    """`records` are by the key that they feed. One that feeds several has its inputs once."""

    source: Source
    files: Files
    method: Outline
    settings: SettingsT
    inputs: Inputs
    records: Mapping[str, Record]
    warnings: tuple[Problem, ...] = ()
    reading_correlations: Pairs = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.settings.name or self.source.name

    @cached_property
    def vocabulary(self) -> Vocabulary:
        plain = Vocabulary(
            self.method.sheet_columns,
            is_note=self.method.is_note,
            options=("columns", "constants"),
            takes_uncertainties=True,
        )
        with located("columns"):
            return plain.with_headers(self.settings.columns)

    @cached_property
    def defaults(self) -> list[Constant]:
        vocabulary = self.vocabulary

        return [
            outside_constant(key, value, f"{self.source.name}, defaults", vocabulary)
            for key, value in self.settings.defaults.items()
            if not is_identity(key, vocabulary)
        ]

    def resolve(self, values: Values) -> dict[str, Number]:
        """The values of the inputs, and beside them what each record makes of its own."""
        fed = {
            key: record.feed(within(self.owner(key), values), values)
            for key, record in self.records.items()
            if record.feed
        }
        return {**values, **fed}

    def nominal(self) -> dict[str, float]:
        return dict(self._nominal)

    def without(self, key: str) -> "LoadedRig[SettingsT]":
        """The rig without the record that feeds `key`."""
        own = [name for name in self.inputs.by_name() if name.startswith(f"{key}.")]
        records = {other: record for other, record in self.records.items() if other != key}

        return replace(self, inputs=self.inputs.without(own), records=records)

    @cached_property
    def _nominal(self) -> dict[str, float]:
        return {name: scalar(x) for name, x in self.resolve(self.inputs.values()).items()}

    def mentions(self, key: str) -> bool:
        """Whether the rig file itself has this dotted key, with whatever value."""
        section: object = self.settings
        for part in key.split("."):
            if not isinstance(section, Section) or part not in section.model_fields_set:
                return False
            section = getattr(section, part)

        return True

    def words(self, key: str) -> str:
        """A key in words, such as "Bore of tube 1: mass of the mercury thread" for a record's."""
        for fed, record in self.records.items():
            part = key.removeprefix(f"{fed}.")
            if part != key and (own := look_up(part, record.words)):
                return f"{self.method.words_for(fed)}: {own}"

        return self.method.words_for(key, self.words)

    def owner(self, key: str) -> str:
        """The key under which the inputs of `key`'s record stand."""
        return next(first for first, record in self.records.items() if record is self.records[key])
