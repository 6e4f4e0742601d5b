"""What every kind of calibration record has."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.resources.abc import Traversable
from typing import Generic

from typing_extensions import TypeVar

from viscometer.pages.blocks import Details
from viscometer.problems import Problem, at_key, located
from viscometer.rigs.description import Words, look_up
from viscometer.rigs.documents import Document, Section
from viscometer.rigs.quantities import Stated
from viscometer.rigs.rig_file import Traceable, quantities_of
from viscometer.tables.headers import Vocabulary
from viscometer.tables.reader import read_table
from viscometer.tables.sources import Files, Source
from viscometer.tables.table import Table
from viscometer.tables.units import usual_units
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Number, Values, gradient_of, scalar
from viscometer.uncertainty.inputs import Inputs
from viscometer.uncertainty.linear import tracked
from viscometer.uncertainty.type_a import SIGNIFICANCE, Curve, outliers
from viscometer.uncertainty.uncertain import Term, Uncertain

_COMMON_WORDS = {
    "name": "title of the calibration",
    "serial": "serial number",
    "certificate_number": "number of the certificate",
    "calibrated": "calibrated on",
    "due": "calibration due on",
}


class RecordFile(Traceable, Document):
    """The keys that the file of every calibration record has."""

    kind: str


@dataclass(frozen=True, eq=False)
class RecordContext:
    """A record's file, and the key and stated constants of any rig that asks for it."""

    source: Source
    content: Mapping[str, object]
    files: Files
    key: str
    rig: Inputs

    def table(self, key: str, reference: str, vocabulary: Vocabulary) -> Table:
        with located(at_key(key, self.source.name)):
            source = self.files.open(reference, self.source)

        def read() -> Table:
            return read_table(source, vocabulary).without_excluded()

        return self.files.table(source.name, f"{self.source.name}, {key}", vocabulary, read)


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """A calibration as a measurement model of its own.

    `feed` gives what a rig's key stands for, from the values of the record's inputs and of
    the rig's. A record of a curve has none, and its model asks it for values. `results` gives
    the named quantities that the record shows by itself, and `units` their SI units. The budget
    that it shows is that of `main`, or else of the first.
    `remarks` are warnings that a rig's results need not repeat, and
    `objection` says why a rig must not use it yet. `words` are those of its own inputs, written
    to follow a colon, and `context_words` gives those of the rig's. `standards` identify those
    of its inputs that other records may have too, such as a reference liquid's error.
    """

    kind: str
    source: Source
    title: str
    inputs: Inputs
    feed: Callable[[Values, Values], Number] | None = None
    results: Callable[[Values], dict[str, Number]] = field(default=lambda values: {})
    context: Inputs = field(default_factory=Inputs)
    units: Mapping[str, str] = field(default_factory=dict)
    words: Words = field(default_factory=dict)
    context_words: Callable[[str], str] = str
    standards: Mapping[str, object] = field(default_factory=dict)
    main: str | None = None
    warnings: tuple[Problem, ...] = ()
    remarks: tuple[Problem, ...] = ()
    objection: str | None = None

    @property
    def all_inputs(self) -> Inputs:
        """Its own, and the `context` of the rig's on which its results depend too."""
        return self.inputs + self.context

    def words_for(self, key: str) -> str:
        """One of `all_inputs` in words, as the record's own budget shows it."""
        own = look_up(key, self.words)

        return own[0].upper() + own[1:] if own else self.context_words(key)

    def uncertain(self) -> dict[str, Uncertain]:
        found = self.results(tracked(self.all_inputs))

        def term(name: str) -> Term:
            return Term(self.all_inputs, gradient_of(found[name]), lambda x: self.results(x)[name])

        return {name: Uncertain(scalar(x), (term(name),)) for name, x in found.items()}

    def estimates(self) -> dict[str, Estimate]:
        return {name: each.estimate for name, each in self.uncertain().items()}


RecordT = TypeVar("RecordT", bound=Record, covariant=True, default=Record)


@dataclass(frozen=True)
class RecordTable:
    """A table that a record names under `key`, and the blank one that goes with its template.

    That is called `file`, and has the lines of `advice` above its `headers`. A table without a
    `vocabulary` is an ordinary run sheet, to which a form adds the `further_columns`.
    """

    key: str
    file: str
    headers: tuple[str, ...]
    advice: tuple[str, ...]
    vocabulary: Vocabulary | None = None
    further_columns: tuple[str, ...] = ()

    @property
    def path(self) -> tuple[str, ...]:
        return tuple(self.key.split("."))

    def usual_columns(self) -> dict[str, list[str]]:
        """The vocabulary's columns with their usual units, and any others of the blank table."""
        assert self.vocabulary is not None
        kinds = {column.name: column.kinds for column in self.vocabulary.columns}

        if others := self.vocabulary.others:
            for header in self.headers:
                kinds.setdefault(header.partition(" [")[0], (others,))

        return {name: usual_units(each) for name, each in kinds.items()}


@dataclass(frozen=True, kw_only=True)
class RecordKind(Generic[RecordT]):
    """A kind of calibration record, declared as a method is.

    Attributes
    ----------
    title, rank
        The kind in words, and its place in a list of kinds that starts with the commonest.
    schema, words
        The keys of its file, and those keys in words.
    load, details
        Read a record, and give what its page shows beyond its named results.
    needs_rig
        It calibrates the instrument that a rig describes, and means nothing alone.
    needs_run
        It does so by reducing a sheet on that rig, and so is loaded last.
    template
        A commented record with … for every reading, which gives no number until it is filled in.
    tables
        The tables that it may name.
    advice
        What a form says about its values.
    lasting
        The keys of a register's entry that a new calibration of the same piece takes over.
    """

    name: str
    title: str
    rank: int
    schema: type[RecordFile]
    words: Words
    load: Callable[[RecordContext], RecordT]
    details: Callable[[RecordT], Details] = lambda record: Details()
    needs_rig: bool = False
    needs_run: bool = False
    template: Traversable | None = None
    tables: tuple[RecordTable, ...] = ()
    advice: str = ""
    lasting: tuple[str, ...] = ()

    def words_for(self, key: str) -> str:
        """A key of its file in words. A key that has none is shown by its own name."""
        words = look_up(key, {**_COMMON_WORDS, **self.words}) or re.sub(r"[._]", " ", key)

        return words[:1].upper() + words[1:]

    def help_for(self, key: str) -> str:
        """A record's keys have no help beyond their words."""
        return ""

    def needs_table(self, table: RecordTable) -> bool:
        return self.schema.model_fields[table.path[0]].is_required()


def implausible(source: Source, condition: object, message: str) -> tuple[Problem, ...]:
    """A warning for a result that is more likely a slip than a calibration."""
    return (Problem("implausible", message, "", source.name),) if condition else ()


def outliers_among(curve: Curve, readings: int) -> dict[int, float]:
    """The curve's outliers, at a risk of 5 % for all the `readings` of its record together."""
    from scipy.special import stdtrit

    limit = stdtrit(curve.dof - 1, 1 - SIGNIFICANCE / (2 * readings))

    return {index: score for index, score in outliers(curve).items() if score > limit}


def stated_inputs(section: Section) -> Inputs:
    return Inputs(
        tuple(q.as_input(key) for key, q in quantities_of(section) if isinstance(q, Stated))
    )
