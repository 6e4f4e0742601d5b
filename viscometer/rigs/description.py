"""What a method says about itself in plain data: its columns, steps, results and words."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal, Protocol, TypeAlias

from viscometer.pages.blocks import MICROPASCAL_SECOND
from viscometer.releases import Rule
from viscometer.tables import limits, units
from viscometer.tables.headers import Column, keeps_every_column
from viscometer.tables.units import Kind, Unit
from viscometer.uncertainty.dual import Number, Values

# Keys in words, for budgets and for the labels of forms.
#
# A table of words has patterns for its keys. In a pattern, # stands for a number, * for any text,
# and @ for another key. These fill the {} of the words, the other key with its own words.

Words: TypeAlias = Mapping[str, str]

_WILDCARDS = {"#": r"(\d+)", "*": "(.+)", "@": "(.+)"}

ENGINE_WORDS: Words = {
    "name": "Name of the rig",
    "method": "Method",
    "point": "Label of the point",
    "temperature": "Temperature",
    "density": "Density",
    "gravity": "Local acceleration of gravity",
    "at.temperature": "Nominal temperature",
    "correlation(@, @)": "Correlation of “{}” with “{}”",
    "correlation.#.inputs": "Inputs of correlation {}",
    "correlation.#.r": "Coefficient of correlation {}",
    "correlation.#": "Correlation {}",
    "notes": "Notes",
    "columns": "What the sheets' own headers mean",
    "defaults": "Values for sheets that do not give them",
    "laboratory": "Laboratory",
    "laboratory.name": "Name of the laboratory",
    "laboratory.address": "Address",
    "laboratory.contact": "Telephone or e-mail",
    "laboratory.decision_rule": "Decision rule",
    "laboratory.decision_rule=simple": "Pass if the result is within the limits",
    "laboratory.decision_rule=guarded": "Pass only if it is within them by its uncertainty",
    "laboratory.decision_rule=four-way": "Pass or fail, and conditionally so near a limit",
    "product": "Product",
    "product.#.temperature_coefficient": "Temperature coefficient of the product",
    "product.#": "Product {}",
    "product.#.name": "Name of the product",
    "product.#.temperature": "Temperature at which it is specified",
    "product.#.lower_limit": "Lower limit of the product",
    "product.#.upper_limit": "Upper limit of the product",
    "product.#.determinability": "Determinability of the product",
    "product.#.certified": "Certified viscosity of the product",
    "product.#.required": "Every sample needs this result",
    "certified": "Certified viscosity",
    "certified_temperature": "Temperature at which the certified value holds",
    "lower_limit": "Lower limit",
    "upper_limit": "Upper limit",
    "readings": "Uncertainty of one reading",
    "corrections": "Corrections",
    "effects": "Further effects",
    "limits": "Limits of the warnings",
    "instruments.@": "{}: instrument",
    "instruments.@.factor": "{}: scale factor of the instrument",
    "instruments.@.zero": "{}: zero of the instrument",
    "instruments.@.corrections": "{}: error of the instrument's corrections",
    "instruments.@.corrections.#.at": "{}: indication at point {} of the certificate",
    "instruments.@.corrections.#.correction": "{}: correction at point {} of the certificate",
    "instruments.@.corrections.#.share": "{}: share of the error at point {} of the certificate",
    "instruments.@.entry": "{}: number of the instrument's entry in the rig",
    "instruments.@.#": "{}: instrument {}",
    "instruments.@.#.factor": "{}: scale factor of instrument {}",
    "instruments.@.#.zero": "{}: zero of instrument {}",
    "instruments.@.#.corrections": "{}: error of the corrections of instrument {}",
    "instruments.@.#.corrections.#.at": "{}, instrument {}: indication at point {}",
    "instruments.@.#.corrections.#.correction": "{}, instrument {}: correction at point {}",
    "instruments.@.#.corrections.#.share": "{}, instrument {}: share of the error at point {}",
    "calibration_bath.*.factor": "Scale factor of the thermometer in the calibration at {} °C",
    "calibration_bath.*.zero": "Zero of the thermometer in the calibration at {} °C",
    "readings.@": "{}: uncertainty of one reading",
    "defaults.@": "{}: value where a sheet has none",
    "limits.*": "Limit of the warning {}",
    "temperature_slope": "Change of viscosity with temperature, by which the points are moved",
    "@_scatter": "{}: scatter of the repeated readings",
    "@_#": "{}, reading {}",
    "@.serial": "{}: serial number",
    "@.certificate_number": "{}: number of the certificate",
    "@.calibrated": "{}: calibrated on",
    "@.due": "{}: calibration due on",
}

ENGINE_HELP: Words = {
    "name": "The report calls the instrument by this name.",
    "notes": "Anything that a reader of the report should know about the instrument.",
    "laboratory.decision_rule": "How a result is judged against the limits on its sheet.",
    "laboratory.*": "It stands on the first page of the report.",
    "readings": "How well one reading repeats. This error averages out over many readings.",
    "readings.*": "Without it, the reading counts as exact. A % is of each reading.",
    "columns": "Write pairs like: Bath = temperature [degC]; Oil = sample",
    "defaults": "Write pairs like: temperature = 25 degC; operator = A. Smith",
    "correlation.#": "State one where the errors of two constants have a common cause.",
    "correlation.#.inputs": "Their keys, with semicolons: capillary.1.length; capillary.2.length",
    "correlation.#.r": "From −1 to 1. With 1, they are wrong together and in the same direction.",
    "product.#": "What you specify for one kind of sample at one temperature.",
    "product.#.name": "A row of readings names its product by this.",
    "product.#.temperature": "Results within 2 K of it are corrected to it.",
    "product.#.temperature_coefficient": "How fast it thins as it warms: about 4.5 %/K for an oil.",
    "product.#.*_limit": "A result is judged against it.",
    "product.#.determinability": "How far the repeated readings of one result may differ.",
    "product.#.certified": "Give it only for a reference material. Its rows are then checks.",
    "product.#.required": "With yes, a job is held back until each such sample has this result.",
    "instruments.*.at": "What the instrument showed at this line of its certificate.",
    "instruments.*.correction": "What the certificate adds there. Give corrections or a zero.",
    "*.serial": "The report lists it.",
    "*.certificate_number": "The report lists it.",
    "*.calibrated": "The day of the last calibration.",
    "*.due": "Readings that are dated later get a warning.",
    "instruments.*.factor": "The true value over the indicated one. Left empty, it is 1.",
    "instruments.*.zero": "What the instrument shows at nothing. Left empty, it is 0.",
    "instruments.*": "All readings of an instrument share its error, which does not average out.",
    "corrections": "A correction is applied only if you give it a value. With 0 it is left out.",
    "limits.*": "Leave it empty to keep the usual limit, which the manual gives.",
}


def look_up(key: str, table: Words, other: Callable[[str], str] = str) -> str | None:
    """Find the words of the key itself, or else those of the first pattern that fits it.

    `other` gives the words of a key within this one. If that has none, the pattern does not fit.
    """
    if key in table and not _WILDCARDS.keys() & set(key):
        return table[key]

    for pattern, words in table.items():
        expression, signs = _compiled(pattern)
        if match := expression.fullmatch(key):
            parts = list(zip(signs, match.groups(), strict=True))
            inner = {part: other(part) for sign, part in parts if sign == "@"}

            if all(found != part for part, found in inner.items()):
                return words.format(*(inner[part] if sign == "@" else part for sign, part in parts))

    return None


@cache
def _compiled(pattern: str) -> tuple[re.Pattern[str], list[str]]:
    expression = "".join(_WILDCARDS.get(sign, re.escape(sign)) for sign in pattern)

    return re.compile(expression, re.DOTALL), [sign for sign in pattern if sign in _WILDCARDS]


Steps: TypeAlias = dict[str, Number]
Model: TypeAlias = Callable[[Values], Steps]

EFFECTS = "effects."  # starts the name of each factor that a rig states under [effects]
LIMITS = limits.LIMITS  # the columns that specify a method's first result

# The customer's remark on any warning that a correction is missing
UNCORRECTED = "A known effect was not corrected for, and may bias the result."


class Layout(Protocol):
    """The columns that one sheet uses. A method adds what its model needs to know."""

    @property
    def readings(self) -> Sequence[str]:
        """The columns that every row must fill."""

    @property
    def alternatives(self) -> Sequence[str]:
        """The columns that a row may leave blank, which changes its model."""


@dataclass(frozen=True)
class Step:
    """An intermediate result as a worked calculation shows it: in `unit`, which is `scale` SI.

    One with a `heading` also stands in the table of results. A page explains it with `words`, and
    typesets the first of its `equations` that gives its value. They are written in symbols, as
    `pages.mathml` reads them. For a root, one such as "C = …" checks another symbol instead.
    """

    name: str
    label: str
    formula: str
    unit: str = ""
    scale: float = 1.0
    heading: str | None = None
    symbol: str = ""
    words: str = ""
    equations: tuple[str, ...] = ()


@dataclass(frozen=True)
class Symbol:
    """A quantity other than a step that the steps' equations use, in the SI unit `unit`.

    It stands for an `input`, for a `step` of the model that is not shown, or for an `equation`.
    A page explains it if it is used there.
    """

    name: str
    words: str
    unit: str = ""
    input: str = ""
    step: str = ""
    equation: str = ""


@dataclass(frozen=True)
class KnownEffect:
    """An influence on a result, which is either corrected for or estimated in size.

    It moves each row's results, or else only the `step` that it names. A rig's own line may have
    nearly the name of one that is `lenient`, since such files are older than the effect.
    """

    name: str
    description: str
    step: str = field(default="", kw_only=True)
    lenient: bool = field(default=False, kw_only=True)


@dataclass(frozen=True)
class Correction(KnownEffect):
    """An optional correction. The model applies it where `corrections.<name>` is an input.

    It is tried with the value `trial`. `settings` are how a rig file applies it and leaves it out.
    """

    trial: float
    settings: tuple[str, str]


@dataclass(frozen=True)
class Adjustment:
    """A correction that follows from the rig's constants. Its step is `neutral` without them."""

    step: str
    neutral: float
    description: str


@dataclass(frozen=True)
class Measurand:
    """A step that is a result. In a table, `prefix` starts the names of its u, dof, k and U.

    The factors for stated effects cancel in one that `is_ratio`. A test report gives it
    `reported_digits` significant digits, where a standard asks for that.
    """

    name: str
    symbol: str
    unit: Unit
    prefix: str = ""
    is_ratio: bool = False
    reported_digits: int | None = None

    @property
    def words(self) -> str:
        return self.name.replace("_", " ")

    def shown_in(self, wanted: Unit | None) -> Unit:
        """The unit that the user asked for, if it is one of this quantity."""
        return wanted if wanted and wanted.kind == self.unit.kind else self.unit


VISCOSITY = Measurand("viscosity", "η", MICROPASCAL_SECOND)

# As they are shown for liquids
KINEMATIC = Measurand(
    "kinematic_viscosity",
    "ν",
    units.parse_unit("mm²/s", units.KINEMATIC_VISCOSITY),
    "kinematic_",
    reported_digits=4,  # ISO 3104
)
DYNAMIC = Measurand("viscosity", "η", units.parse_unit("mPa s", units.VISCOSITY))


@Rule
def own_columns(columns: tuple[Column, ...]) -> tuple[Column, ...]:
    """Give those of a method's columns that are read. Earlier releases knew fewer."""
    return columns


@Rule
def limit_columns(measurand: Measurand) -> tuple[Column, ...]:
    return limits.columns_of_limits(measurand.unit.kind)


@dataclass(frozen=True, kw_only=True)
class MethodDescription:
    """The part of a method that rigs, runs and reports read.

    Attributes
    ----------
    title
        The method in words, with its publication.
    subject
        The column that names what is measured.
    marks
        For a method whose sheets resemble another's: the columns that tell them apart. It is
        guessed only for a sheet that has one of these, and all of the method's readings.
    phase
        The phase in which it is measured. Without one, results cannot be written as ThermoML.
    check_causes
        What to look for when a check with a known fluid fails.
    labels
        Further columns of text that a point shows. Rows that differ in one have their own model.
    results
        The first is the one whose budget is shown. The model also gives the step `temperature`.
    exported
        Steps that stand in every table of results and in a point's JSON, with their kinds.
    same_state
        The steps by which points are grouped for a mean, and how far they may differ in SI
        units. The temperature is always one of them, by default with 1 K.
    left_out
        The warnings that keep a point out of means and fits.
    remarks
        The sentence that a test report has for each of the method's own warnings, by its code.
    withholding
        The further warnings that leave a result without a verdict.
    trend
        The step on which the result should not depend.
    repeats
        The column whose further readings may stand on rows of their own.
    effects
        What an assessor would go through, and account for on each sheet.
    dominant
        The constants without whose uncertainty a budget would mislead. A * stands for any text.
    optional_inputs
        Inputs that a rig need not state, with the values that the model then takes.
    idle_keys
        Keys that a rig file may hold although this method has no use for them.
    words, help
        Its rig's keys, its columns and its other inputs in words. `look_up` explains the patterns.
    """

    name: str
    title: str = ""
    columns: tuple[Column, ...]
    steps: tuple[Step, ...]
    symbols: tuple[Symbol, ...] = ()
    subject: str
    marks: tuple[str, ...] = ()
    phase: Literal["gas", "liquid"] | None = None
    check_causes: str = "an impure fluid, its temperature, or a calibration that no longer holds"
    labels: tuple[str, ...] = ()
    results: tuple[Measurand, ...] = (VISCOSITY,)
    exported: Mapping[str, Kind] = field(default_factory=dict)
    same_state: Mapping[str, float] = field(default_factory=dict)
    left_out: tuple[str, ...] = ()
    withholding: tuple[str, ...] = ()
    remarks: Mapping[str, str] = field(default_factory=dict)
    trend: str | None = None
    repeats: str | None = None
    effects: tuple[KnownEffect, ...] = ()
    adjustments: tuple[Adjustment, ...] = ()
    dominant: tuple[str, ...] = ()
    optional_inputs: Mapping[str, float] = field(default_factory=dict)
    idle_keys: tuple[str, ...] = ()
    words: Words = field(default_factory=dict)
    help: Words = field(default_factory=dict)
    is_note: Callable[[str, Collection[str]], bool] = keeps_every_column

    @property
    def measurand(self) -> Measurand:
        return self.results[0]

    @property
    def sheet_columns(self) -> tuple[Column, ...]:
        """The method's own columns, and those that every sheet may have."""
        return (*own_columns(self.columns), *limit_columns(self.measurand))

    @property
    def corrections(self) -> list[Correction]:
        return [each for each in self.effects if isinstance(each, Correction)]

    @property
    def estimated(self) -> list[str]:
        """The steps that get an uncertainty and degrees of freedom."""
        return [*(each.name for each in self.results), "temperature"]

    def words_for(self, key: str, other: Callable[[str], str] | None = None) -> str:
        """A rig's key, a column or an input in words. An unknown key comes back as it is.

        `other` gives the words of a key within this one, such as those of a correlated input.
        """
        if key.startswith(EFFECTS):
            name = key.removeprefix(EFFECTS)
            words = next((each.description for each in self.effects if each.name == name), name)

            return f"Factor for {words}"

        found = (look_up(key, each, other or self.words_for) for each in (self.words, ENGINE_WORDS))

        return next(filter(None, found), key)

    def help_for(self, key: str) -> str:
        """A line of help for a rig's key or table, or nothing."""
        return look_up(key, self.help) or look_up(key, ENGINE_HELP) or ""
