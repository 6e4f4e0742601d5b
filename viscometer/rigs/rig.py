"""A loaded rig: its constants as inputs, the records that feed them, and whose errors they are."""

import hashlib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property, lru_cache
from itertools import product
from math import prod
from typing import Generic, cast

import numpy as np
from typing_extensions import TypeVar

from viscometer.problems import InputError, Problem, RigKey, at_key, located, nearest
from viscometer.releases import Rule
from viscometer.rigs.description import EFFECTS, Measurand, MethodDescription, Step, Steps, look_up
from viscometer.rigs.documents import Section, read_toml
from viscometer.rigs.products import product_key
from viscometer.rigs.records import Record
from viscometer.rigs.rig_file import RigFile, Traceable, entries_of
from viscometer.tables.cells import Selection
from viscometer.tables.formats import Frame
from viscometer.tables.headers import Vocabulary
from viscometer.tables.preamble import PRODUCT, Constant, is_identity, outside_constant
from viscometer.tables.sources import Files, Source
from viscometer.uncertainty.dual import Number, Values, scalar
from viscometer.uncertainty.inputs import Input, Inputs, Origin, origin_of, within

Pairs = dict[tuple[str, str], float]
SettingsT = TypeVar("SettingsT", bound=RigFile, covariant=True, default=RigFile)

BEFORE = "before_effects_"  # starts the name of a result as it was without the stated effects

_EXCERPT = re.compile(rb"# This is the part of the rig file with the SHA-256 (\w+)")
_LIKELY_MISSPELT = 0.75
_SELDOM_EXCEEDED = 0.1  # by a factor's distance from 1, or by its u


@Rule
def library_scale(record: Record, *state: Number) -> Number:
    """Give the factor on what a record yields. It is 1, unless an old result is being verified.

    The record may then have rested on another version of CoolProp. `state` tells apart the points
    to which a record of a curve gives different values.
    """
    return 1.0


@dataclass(frozen=True, eq=False)
class LoadedRig(Generic[SettingsT]):
    """A rig file that has been read, with its constants as inputs and its calibration records.

    `records` are listed by the key that they feed. A record that feeds several keys has its inputs
    only once. `calibrating` is the key of the entry, such as `tube.2`, that a run is to calibrate.
    """

    source: Source
    files: Files
    method: MethodDescription
    settings: SettingsT
    inputs: Inputs
    records: Mapping[str, Record]
    warnings: tuple[Problem, ...] = ()
    reading_correlations: Pairs = field(default_factory=dict)
    calibrating: str = ""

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

    @property
    def default_product(self) -> str:
        stated = self.settings.defaults.items()

        return next((text for key, text in stated if key.strip().casefold() == PRODUCT), "")

    def resolve(self, values: Values) -> dict[str, Number]:
        """Give the values of the inputs, and beside them what each record makes of its own."""
        fed = {
            key: record.feed(within(self.owner(key), values), values) * library_scale(record)
            for key, record in self.records.items()
            if record.feed
        }
        return {**values, **fed}

    def nominal(self) -> dict[str, float]:
        return dict(self._nominal)

    def without(self, key: str) -> "LoadedRig[SettingsT]":
        """Give the rig without the record that feeds `key`."""
        own = [name for name in self.inputs.by_name() if name.startswith(f"{key}.")]
        records = {other: record for other, record in self.records.items() if other != key}

        return replace(self, inputs=self.inputs.without(own), records=records)

    @cached_property
    def _nominal(self) -> dict[str, float]:
        return {name: scalar(x) for name, x in self.resolve(self.inputs.values()).items()}

    def mentions(self, key: str) -> bool:
        """Tell whether the rig file itself has this dotted key, with whatever value."""
        section: object = self.settings
        for part in key.split("."):
            if not isinstance(section, Section) or part not in section.model_fields_set:
                return False
            section = getattr(section, part)

        return True

    def words(self, key: str) -> str:
        """Put a key in words, such as "Bore of tube 1: mass of the mercury thread"."""
        for fed, record in self.records.items():
            part = key.removeprefix(f"{fed}.")
            if part != key and (own := look_up(part, record.words)):
                return f"{self.method.words_for(fed)}: {own}"

        return self.method.words_for(key, self.words)

    def owner(self, key: str) -> str:
        """Find the key under which the inputs of `key`'s record stand."""
        return next(first for first, record in self.records.items() if record is self.records[key])


# The laboratory's own lines under `[effects]`. Each is the Type B evaluation of an influence
# quantity that the model lacks. It is one error, of which each row may take its own share.


def effect_inputs(settings: RigFile, method: MethodDescription) -> Inputs:
    for name in settings.effects:
        _check_name(name, method)

    for known in (each for each in method.effects if each.step):
        if (stated := settings.effects.get(known.name)) and stated.value != 1:
            line = RigKey(known.name, '{ limit = "0.5 %" }')
            what = "this effect takes only an uncertainty."
            raise InputError(what, ("Write it like ", line, "."), at_key(EFFECTS + known.name))

    return Inputs(tuple(q.as_input(EFFECTS + name) for name, q in settings.effects.items() if q))


def _check_name(name: str, method: MethodDescription) -> None:
    known = {each.name: each for each in method.effects if not each.lenient or each.name == name}
    meant, where = nearest(name, known, _LIKELY_MISSPELT), at_key(EFFECTS + name)

    if not name.strip() or not name.isprintable():
        raise InputError("an effect needs a name in one line.", "Give it one.", at_key("effects"))

    for correction in method.corrections:
        if correction.name == meant:
            line = RigKey(correction.name, correction.settings[0], "[corrections]")
            what = f"the method has its own correction for {correction.description}."
            raise InputError(what, ("Write ", line, " instead."), where)

    if meant and meant != name:
        raise InputError(
            f"'{name}' is nearly the name of a known effect, {known[meant].description}.",
            f"Did you mean '{meant}'? If not, give your own line a name that differs more.",
            where,
        )


def doubtful_effects(settings: RigFile, file: str) -> list[Problem]:
    factors = {name: q.as_input(name) for name, q in settings.effects.items() if q}

    return [
        Problem(
            "implausible",
            f"the factor is {each.value:g} with a standard uncertainty of {each.u:.2g}, and few "
            "effects are so large.",
            "Check it. A result that is 0.4 % too low needs the factor 1.004.",
            at_key(EFFECTS + name, file),
        )
        for name, each in factors.items()
        if max(abs(float(each.value) - 1), float(each.u)) > _SELDOM_EXCEEDED
    ]


def factor_names(rig: LoadedRig) -> list[str]:
    """List the lines that are factors on the results."""
    others = {each.name for each in rig.method.effects if each.step}

    return [EFFECTS + n for n, stated in rig.settings.effects.items() if stated and n not in others]


def share_name(line: str, step: str = "") -> str:
    """Name the input that holds each row's share of a line's error, in its results or in a step."""
    return f"{line} in {step or 'results'}"


def without_effects(rig: LoadedRig[SettingsT], but: Collection[str] = ()) -> LoadedRig[SettingsT]:
    """Give the rig as a calibration uses it. The lines state what remains after calibrating."""
    lines = rig.settings.effects
    if not (names := [EFFECTS + n for n, stated in lines.items() if stated and n not in but]):
        return rig

    settings = rig.settings.model_copy(update={"effects": {n: lines[n] for n in lines if n in but}})

    return replace(rig, settings=settings, inputs=rig.inputs.without(names))


def with_effects(rig: LoadedRig, x: Values, steps: Steps) -> Steps:
    """Apply the rig's lines to the steps. A result keeps its earlier value for the worked steps."""

    def factor(line: str, step: str = "") -> Number:
        share = x.get(share_name(line, step))

        return x[line] if share is None else 1 + (x[line] - 1) * share

    found: Steps = {}

    for line, step in product((EFFECTS + name for name in rig.settings.effects), steps):
        if share_name(line, step) in x:
            found[step] = found.get(step, steps[step]) * factor(line, step)

    results = [each.name for each in rig.method.results if not each.is_ratio and each.name in steps]

    for name in results if (lines := factor_names(rig)) else ():
        found.setdefault("effects_factor", prod(map(factor, lines), start=1.0))
        found[BEFORE + name] = steps[name]
        found[name] = found[f"corrected_{name}"] = steps[name] * found["effects_factor"]

    return steps | found


@cache
def effect_steps(results: Sequence[Measurand]) -> tuple[Step, ...]:
    factor = Step(
        "effects_factor",
        "Stated effects",
        "f_e",
        symbol="f_e",
        words="This is the product of the factors that the laboratory states for further effects.",
    )
    corrected = (
        Step(
            f"corrected_{each.name}",
            f"{each.words.capitalize()} with them",
            f"{each.symbol} f_e",
            each.unit.text,
            each.unit.factor,
            symbol=f"{each.symbol}_e",
            equations=(f"{each.symbol} * f_e",),
        )
        for each in results
    )

    return (factor, *corrected)


# Each error is known by where it comes from, so that separate calls and sheets share it.


@Rule
def known_by(member: Input, source: object) -> Input:
    """Make an error one with all others that have the same source and the same numbers."""
    numbers = (float(each) for each in (member.value, member.u, member.dof))

    return replace(member, origin=origin_of(source, member.distribution, *numbers))


@dataclass(eq=False)
class SheetIdentity:
    """The identity of one sheet, which gives the origin of its rows' own errors.

    A sheet is known by its content, but is told apart from equal, `earlier` sheets of its call.
    """

    sheet: Source | Frame
    selection: Selection
    earlier: Sequence["SheetIdentity"]

    @cached_property
    def content(self) -> str:
        return _content(self.sheet)

    @cached_property
    def origin(self) -> Origin:
        twins = sum(other.content == self.content for other in self.earlier)
        chosen = self.selection.worksheet, self.selection.cells, dict(self.selection.columns)

        return origin_of(self.content, twins, chosen)

    def __call__(self) -> Origin:
        return self.origin


def _content(sheet: Source | Frame) -> str:
    if isinstance(sheet, Source):
        return sheet.sha256

    digest = hashlib.sha256(repr(sheet.headers).encode())
    for cells in sheet.columns:
        digest.update(cells.tobytes() if isinstance(cells, np.ndarray) else repr(cells).encode())

    return digest.hexdigest()


def known_record(record: Record, files: Files) -> Record:
    """Know a record's errors by its serial number, or else by its content and its tables'."""
    tables = [s.sha256 for (parent, _), s in files.links.items() if parent == record.source.name]
    serial = str(read_toml(record.source).get("serial", "")).strip()

    def source(member: Input) -> object:
        if member.name in record.standards:
            return record.standards[member.name]

        # A factor of 1 or an offset of 0 says nothing of which calibration it belongs to.
        is_stated = serial and member.value not in (0, 1) and not member.fit
        file = serial if is_stated else (record.source.sha256, sorted(tables))

        return record.kind, file, member.name

    members = tuple(known_by(member, source(member)) for member in record.inputs)

    return replace(record, inputs=replace(record.inputs, members=members))


def known_constants(rig: LoadedRig, days: Mapping[str, date | None] | None = None) -> LoadedRig:
    """Know the errors that a rig file states by their serial and calibration, or by the file.

    `days` replaces the dates of the calibrations, by serial number.
    """
    serials = {
        f"{key}.": f"{serial} {(days or {}).get(serial, entry.calibrated) or ''}".strip()
        for key, entry in entries_of(rig.settings)
        if isinstance(entry, Traceable) and (serial := entry.serial.strip())
    }
    recorded = {f"{key}.{m.name}" for key, record in rig.records.items() for m in record.inputs}
    members = [
        m if m.name in recorded else known_by(m, _source(m.name, serials, rig.source))
        for m in rig.inputs
    ]

    return replace(rig, inputs=replace(rig.inputs, members=tuple(members)))


@Rule
def beside_others(rig: LoadedRig, others: Sequence[LoadedRig]) -> LoadedRig:
    """Give a rig as it joins the others of a job. Each of its calibrations stays its own."""
    return rig


def _source(name: str, serials: Mapping[str, str], file: Source) -> tuple[str, str]:
    for key, serial in serials.items():
        if name.startswith(key):
            return serial, re.sub(r"[._]\d+", "", name)  # wherever it stands in a list

    return _whole_checksum(file), name


def _whole_checksum(file: Source) -> str:
    """Give a rig file's checksum, or for an excerpt that of the file from which it was taken."""
    whole = _EXCERPT.match(file.data)

    return whole[1].decode() if whole else file.sha256


def kept_apart(rig: LoadedRig) -> LoadedRig:
    """Keep two keys of one rig independent, unless they are one reference material.

    An input for which the rig states a correlation has just that one.
    """
    correlated = {name for entry in rig.settings.correlation for name in entry.inputs}
    standards = {f"{key}.{name}" for key, each in rig.records.items() for name in each.standards}
    members, taken = list(rig.inputs), set()

    for place, member in enumerate(members):
        is_standard = member.name in standards
        if member.name in correlated if is_standard else member.origin in taken:
            members[place] = known_by(member, (rig.source.sha256, member.name, member.origin))
        taken.add(member.origin)

    return replace(rig, inputs=replace(rig.inputs, members=tuple(members)))


# What a job's result holds of its rig.


def rig_excerpt(rig: LoadedRig, texts: Iterable[str]) -> Source:
    """Give the rig file with only those products and samples that one of the `texts` names.

    Its comments go too, since they may speak of other customers.
    """
    named = frozenset(map(product_key, (*texts, *_own_texts(rig)))) & _names_in(rig.source)

    return _excerpt(rig.source, named) if _names_in(rig.source) else rig.source


def _own_texts(rig: LoadedRig) -> list[str]:
    """List what the rig itself may name: its usual product, and the fluids of its calibrations."""
    found = [rig.default_product]

    for (_, purpose), table in rig.files.tables.items():
        if purpose != "sheet":
            found += [table.identity.get(PRODUCT, ""), *(table.stated(PRODUCT) or ())]
            found += table.texts.get(rig.method.subject, ())

    return found


@lru_cache(maxsize=8)
def _names_in(source: Source) -> frozenset[str]:
    samples, products = _samples_and_products(source)[1:]

    return frozenset(map(product_key, [*samples, *(str(each["name"]) for each in products)]))


@lru_cache(maxsize=8)
def _samples_and_products(
    source: Source,
) -> tuple[dict[str, object], dict[str, object], list[dict[str, object]]]:
    content = read_toml(source)
    samples = cast(dict[str, object], content.pop("samples", {}))

    return content, samples, cast(list[dict[str, object]], content.pop("product", []))


@lru_cache(maxsize=64)
def _excerpt(source: Source, named: frozenset[str]) -> Source:
    content, samples, products = _samples_and_products(source)
    content = dict(content)

    if used := {name: each for name, each in samples.items() if product_key(name) in named}:
        content["samples"] = used
    if products:  # an empty list still says that the rig has products
        content["product"] = [each for each in products if product_key(str(each["name"])) in named]

    return _rewritten(source, content)


def with_samples_of(source: Source, earlier: Source) -> Source:
    """Add the samples that only an earlier excerpt has, as when one was described for its job."""
    samples, before = (_samples_and_products(each)[1] for each in (source, earlier))
    known = set(map(product_key, samples))
    lost = {name: each for name, each in before.items() if product_key(name) not in known}

    return _rewritten(source, read_toml(source) | {"samples": samples | lost}) if lost else source


def _rewritten(source: Source, content: Mapping[str, object]) -> Source:
    import tomlkit

    heading = f"# This is the part of the rig file with the SHA-256 {_whole_checksum(source)}\n"

    return Source(source.name, (heading + tomlkit.dumps(content)).encode(), source.path)
