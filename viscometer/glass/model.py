"""A glass viscometer's rig file, columns and measurement model."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from viscometer.correlations.liquids import walther, walther_constants
from viscometer.fluids.liquids import PureLiquid, pure_liquid
from viscometer.glass.equations import kinematic_viscosity
from viscometer.problems import InputError, RigKey
from viscometer.reduction.readings import is_filled, reading
from viscometer.reduction.run import Run, Variants, groups
from viscometer.releases import Rule
from viscometer.rigs.description import Model, Steps
from viscometer.rigs.documents import Section, default
from viscometer.rigs.products import TemperatureCoefficient
from viscometer.rigs.quantities import FromRecord, Spread, Stated, amount, gain, quantity, spread
from viscometer.rigs.rig import LoadedRig
from viscometer.rigs.rig_file import (
    Limits,
    RigFile,
    Traceable,
    Words,
    check_history,
    serial_meant,
    serials_of,
)
from viscometer.samples.liquids import ONE_COEFFICIENT, quoted_temperatures
from viscometer.tables import units
from viscometer.tables.columns import Marks, read_column
from viscometer.tables.headers import Column, header_of, split_header
from viscometer.tables.numbers import decimal_marks
from viscometer.tables.run_sheet import POINT, SAMPLE, TEMPERATURE, TIME, Need, one_of
from viscometer.tables.table import Table
from viscometer.tables.units import Kind
from viscometer.uncertainty.dual import Array, Number, Values, column, exp
from viscometer.uncertainty.inputs import Input, Inputs

CONSTANT = Kind(
    "tube constant", "m^2/s^2", "mm^2/s^2", {"m2/s2": 1.0, "mm2/s2": 1e-6, "cst/s": 1e-6}
)
KINETIC_ENERGY = Kind("kinetic-energy coefficient", "m^2*s", "mm^2 s", {"m2s": 1.0, "mm2s": 1e-6})
_CONCENTRATIONS = {
    "kg/m3": 1.0,
    "g/l": 1.0,
    "mg/ml": 1.0,
    "g/dl": 10.0,
    "g/100ml": 10.0,
    "g/100cm3": 10.0,
    "g/ml": 1e3,
    "g/cm3": 1e3,
}
CONCENTRATION = Kind("concentration", "kg/m^3", "g/dL, g/L, mg/mL", _CONCENTRATIONS)
PER_CONCENTRATION = Kind(
    "volume per mass", "m^3/kg", "mL/g, dL/g", {**units.SPECIFIC_VOLUME.factors, "dl/g": 0.1}
)

Gravity = Annotated[Stated | None, quantity(units.ACCELERATION, (9.7, 9.9))]


class GlassTube(Traceable):
    """One glass viscometer in the laboratory's register of tubes.

    `gravity` is that at the place where the tube was calibrated.

    Without a `constant` or a `calibrant`, it serves only for dilution series.
    """

    serial: Annotated[Words, Field(min_length=1)]
    type: Literal["ubbelohde", "cannon-fenske", "ostwald"] | None = None
    constant: Annotated[Stated | FromRecord | None, quantity(CONSTANT, record="tube-constant")] = (
        None
    )
    calibrant: str = ""
    reference_viscosity: Annotated[Stated | None, gain()] = None
    kinetic_energy: Annotated[Stated | None, quantity(KINETIC_ENERGY, may_be_zero=True)] = None
    gravity: Gravity = None

    @model_validator(mode="after")
    def _check_constant(self) -> Self:
        if self.constant and self.calibrant:
            raise InputError("the tube has both a constant and a calibrant.", "Keep one.")
        if self.reference_viscosity and not self.calibrant:
            line = RigKey("calibrant", '"water"')
            raise InputError("the reference viscosity belongs to no liquid.", ("Add ", line, "."))
        if self.reference_viscosity and self.reference_viscosity.value != 1:
            line = RigKey("reference_viscosity", '{ u = "0.17 %" }')
            raise InputError(
                "the reference viscosity takes only an uncertainty.", ("Write ", line, ".")
            )
        if self.kinetic_energy and not (self.constant or self.calibrant):
            what = "the kinetic-energy term cannot be applied without the tube's constant."
            raise InputError(what, "Give the constant too. A rough value will do for a ratio.")
        if self.gravity and self.calibrant:
            raise InputError("a tube with a calibrant has no gravity of its own.", "Remove it.")

        return self


class MarkHouwink(Section):
    """The constants of the Mark-Houwink equation [η] = K M^a, with M in g/mol."""

    K: Annotated[Stated, quantity(PER_CONCENTRATION)]
    a: Annotated[Stated, quantity(units.RATIO, (0.1, 2.0))]


class Sample(Section):
    """What a rig file says about one sample."""

    temperature_coefficient: TemperatureCoefficient = None
    mark_houwink: MarkHouwink | None = None


class GlassReadings(Section):
    """The uncertainty of one reading, by kind."""

    time: Annotated[Spread | None, spread(units.TIME)] = None
    temperature: Annotated[Spread | None, spread(units.TEMPERATURE)] = None
    density: Annotated[Spread | None, spread(units.DENSITY)] = None
    concentration: Annotated[Spread | None, spread(CONCENTRATION)] = None


class GlassLimits(Limits):
    """The limits of the warnings for a glass viscometer."""

    short_flow_time: Annotated[float, amount(units.TIME)] = default("200 s")
    determinability: Annotated[float | None, amount(units.RATIO)] = None
    far_from_nominal: Annotated[float, amount(units.TEMPERATURE)] = default("2 K")


class GlassRig(RigFile):
    """The rig file of glass viscometers: a register of tubes, and the samples' properties."""

    gravity: Gravity = None
    tube: Annotated[list[GlassTube], Field(min_length=1)]
    samples: dict[str, Sample] = default({})
    readings: GlassReadings = default({})
    limits: GlassLimits = default({})

    @model_validator(mode="after")
    def _check_serials(self) -> Self:
        check_history(self.tube, "tube")

        return self

    def number_of(self, serial: str) -> int | None:
        """The place of a tube's first entry in the register, from 1."""
        serials = [folded(tube.serial) for tube in self.tube]

        return serials.index(folded(serial)) + 1 if folded(serial) in serials else None

    def coefficient_key(self, sample: str) -> str | None:
        """The name of the input that holds a sample's temperature coefficient."""
        return self.sample_key(sample, "temperature_coefficient")

    def sample_key(self, sample: str, key: str) -> str | None:
        """The full name of one of a sample's keys, if the rig states it."""
        stated = (name for name, each in self.samples.items() if getattr(each, key))

        return next((f"samples.{n}.{key}" for n in stated if folded(n) == folded(sample)), None)


def folded(text: str) -> str:
    return " ".join(text.casefold().split())


# The columns of a glass viscometer's sheet.

_SOLVENT = (
    r"(pure |neat )?(solvent|blank|l(ö|oe)(sungs|se)mittel)(\W+[^\W\d].*)?|solv\.?"
    r"|blind(wert|probe)?"
    r"|(pure|neat)( [^\W\d]+)?|[^\W\d]+\W+(solvent|blank|only)\)?|[tc][ _]?[0₀o]|none|nil|zero"
)

COLUMNS = (
    POINT,
    SAMPLE,
    Column(
        "tube",
        aliases=("viscometer", "serial"),
        everyday=(
            *("tubeno", "tubenumber", "tubeid", "viscometerno", "viscometernumber", "viscometerid"),
            *("viscometerserial", "viscometerserialno", "serialno", "serialnumber"),
        ),
    ),
    TEMPERATURE,
    replace(TIME, aliases=("flow_time",)),
    Column("density", (units.DENSITY,), reading="density"),
    Column("certified", (units.KINEMATIC_VISCOSITY,)),
    Column("certified_temperature", (units.TEMPERATURE,), auxiliary=True),
    Column(
        "concentration",
        (CONCENTRATION,),
        reading="concentration",
        aliases=("c", "conc"),
        lenient=True,
    ),
)


@dataclass(frozen=True)
class GlassLayout:
    """The columns of a glass viscometer's sheet, and whether it holds a dilution series."""

    readings: tuple[str, ...] = ("temperature", "time")
    alternatives: tuple[str, ...] = ("density", "certified")
    is_dilution: bool = False
    spare_solvents: tuple[int, ...] = ()  # the rows of solvent that may serve other samples


GlassRun: TypeAlias = Run[GlassRig, GlassLayout]


def needs(rig: LoadedRig[GlassRig]) -> list[Need]:
    return [
        one_of("the tube", "tube", optional=len(serials_of(rig.settings.tube)) == 1),
        one_of("the temperature", "temperature"),
        Need("the flow time", (("time",),), varies=True),
    ]


@Rule
def tube_number(rig: GlassRig, serial: str) -> int | None:
    """Find a tube, also if a spreadsheet took its serial for a number: 1.0 for 1, or 7 for 007."""
    return rig.number_of(serial_meant(rig.tube, serial) or serial)


def read_layout(rig: LoadedRig[GlassRig], sheet: Table) -> GlassLayout:
    """Each row gets its tube's serial number as the register spells it."""
    tubes = rig.settings.tube
    is_alone = len(serials_of(tubes)) == 1
    typed = sheet.texts.get("tube", [""] * len(sheet))

    spelt = {
        text: tubes[n - 1].serial for text in set(typed) if (n := tube_number(rig.settings, text))
    }
    if is_alone and "tube" in sheet.everyday and (others := set(typed) - {"", *spelt}):
        what = f"'{sheet.everyday['tube']}' names '{min(others)}', but the rig's only tube is used."
        sheet.warn("unknown-column", what, "Check that this is the right rig.")
        spelt |= dict.fromkeys(others, tubes[0].serial)

    spelt |= {"": tubes[0].serial} if is_alone else {}
    sheet.texts["tube"] = [spelt.get(text, text) for text in typed]

    spare = spare_solvents(rig.settings, sheet)
    if spare or _has_series(rig.settings, sheet):
        return GlassLayout(is_dilution=True, spare_solvents=spare)

    _keep_concentration_as_note(rig.settings, sheet)

    return GlassLayout()


@Rule
def spare_solvents(rig: GlassRig, sheet: Table) -> tuple[int, ...]:
    """Find the rows of solvent that may serve another sample. One called Blank needs no 0.

    A tube with a constant also measures liquids that merely differ in concentration. Its row at 0
    is a solvent only if it is called so or its name has solutions, or for a molar mass.
    """
    if "concentration" not in sheet:
        _read_solvent_words(sheet)

    c, names = sheet.numbers.get("concentration", np.zeros(0)), sheet.texts["sample"]
    if not np.any(c > 0):
        return ()

    called = {name for name in set(names) if re.fullmatch(_SOLVENT, name, re.IGNORECASE)}
    is_called = np.array([name in called for name in names])
    c = sheet.numbers["concentration"] = np.where(is_called & np.isnan(c), 0.0, c)

    solutions = {names[row] for row in np.flatnonzero(c > 0).tolist()}
    is_wanted = not all(tube.constant or tube.calibrant for tube in rig.tube) or any(
        rig.sample_key(name, "mark_houwink") for name in solutions
    )
    has_solutions = np.array([name in solutions for name in names])
    if is_wanted and 0 not in c:
        _take_blanks_for_solvent(sheet)

    return tuple(np.flatnonzero((c == 0) & (is_called | has_solutions | is_wanted)).tolist())


def _take_blanks_for_solvent(sheet: Table) -> None:
    """Take a row with a dash or nothing for the solvent, if it flows faster than all solutions."""
    c, time = sheet.numbers["concentration"], sheet.numbers["time"]
    rows = np.flatnonzero(np.isnan(c) & (time < np.fmin.reduce(time[c > 0])))
    c[rows] = 0.0

    for row in rows[:1].tolist():
        what = "this row has no concentration and flows fastest, so it is taken for the solvent."
        place = sheet.place(row, "concentration")
        sheet.warn("unknown-column", what, "Write 0 or solvent there to confirm that.", place)


def _read_solvent_words(sheet: Table) -> None:
    """Take the concentrations back from the notes, if only words for the solvent put them there."""
    for title, cells in list(sheet.remarks.items()):
        header = sheet.vocabulary.understand(title)
        if header.name != "concentration" or not header.column:
            continue

        words = {text for text in set(cells) if re.fullmatch(_SOLVENT, text, re.IGNORECASE)}
        zero = "0" if header.unit else "0 g/dL"
        plain = [zero if text in words else text for text in cells]
        with suppress(InputError):
            read = read_column(header, plain, Marks(decimal_marks(plain)))
            if words and read and not read.faults:
                sheet.numbers[header.name], sheet.units[header.name] = read.values, read.unit
                sheet.u |= {} if read.u is None else {header.name: read.u}
                sheet.warnings[:] = [
                    w for w in sheet.warnings if w.place.column not in (title, header.name)
                ]
                del sheet.remarks[title]
                return


def _has_series(rig: GlassRig, sheet: Table) -> bool:
    """Look for a sample with both a solvent and a solution. A bare tube needs only a solvent."""
    if "concentration" not in sheet:
        return False

    c, samples = sheet.numbers["concentration"], np.char.strip(sheet.texts["sample"])
    has_constants = all(tube.constant or tube.calibrant for tube in rig.tube)

    return bool(np.isin(samples[c == 0], samples[c > 0]).any() if has_constants else 0 in c)


def _keep_concentration_as_note(rig: GlassRig, sheet: Table) -> None:
    """Turn the concentrations into notes, since without a solvent they only describe samples."""
    name = "concentration"

    def is_about_it(column: str | None) -> bool:
        found = sheet.vocabulary.find(split_header(column or "")[0])

        return found is not None and found[0] == name

    if not any(sample.mark_houwink for sample in rig.samples.values()):
        sheet.warnings[:] = [w for w in sheet.warnings if not is_about_it(w.place.column)]
    elif name in sheet:
        what = (
            "no solution has a row of solvent, at a concentration of 0, so there is no molar mass."
        )
        sheet.warn("not-derived", what, "Time the solvent, and add it under the sample's name.")

    if name in sheet:
        unit, values = sheet.units.pop(name), sheet.numbers.pop(name).tolist()
        texts = ["" if math.isnan(value) else f"{unit.from_si(value):.12g}" for value in values]
        sheet.remarks[header_of(name, unit.text)] = texts
        sheet.u.pop(name, None)
        sheet.constants.discard(name)


# The measurement model of a glass viscometer, from flow times to viscosity.


def tube_key(run: Run, row: int) -> str:
    """Give the key of the tube's calibration that serves a row."""
    return f"tube.{run.entries['tube'][row]}"


def keys_of(run: GlassRun, rows: Array) -> tuple[str, str]:
    """The key of these rows' tube, and the name of their temperature coefficient."""
    row = int(rows[0])
    coefficient = _stated_coefficient(run, row) or "temperature_coefficient"

    return tube_key(run, row), coefficient


def _stated_coefficient(run: GlassRun, row: int) -> str | None:
    """Name the β of a row's product, or else its sample's unless another has been found."""
    if of_product := run.coefficient_key(row):
        return of_product

    key = run.rig.settings.coefficient_key(run.subject(row).name)
    found = run.steps.get("temperature_coefficient")
    is_replaced = key and found is not None and abs(found[row] - run.rig.nominal()[key]) > 0

    return None if is_replaced else key


def model_of(run: GlassRun, rows: Array) -> Model:
    return partial(measure, *keys_of(run, rows), pure_liquid(run.subject(rows[0]).name))


def measure(tube: str, coefficient: str, liquid: PureLiquid | None, x: Values) -> Steps:
    quoted = x["quoted_temperature"]
    viscosity = as_timed(tube, x) * to_quoted_temperature(coefficient, x)

    steps = {
        "temperature": quoted,
        "time": x["time"],
        "constant": x[f"{tube}.constant"],
        "gravity_ratio": gravity_ratio(tube, x),
        "kinetic_coefficient": kinetic_energy(tube, x),
        "kinetic_term": kinetic_energy(tube, x) / x["time"] ** 2,
        "temperature_coefficient": x[coefficient],
        "kinematic_viscosity": viscosity,
    }
    if f"{tube}.gravity" in x:
        steps["calibration_gravity"] = x[f"{tube}.gravity"]

    if "density" in x:
        steps["density"] = x["density"]
    elif liquid:
        steps["density"] = liquid.density(quoted)

    return steps | {"viscosity": viscosity * steps["density"]} if "density" in steps else steps


def as_timed(tube: str, x: Values) -> Number:
    """The viscosity at the bath's true temperature."""
    return kinematic_viscosity(
        x["time"], x[f"{tube}.constant"], kinetic_energy(tube, x), gravity_ratio(tube, x)
    )


def to_quoted_temperature(coefficient: str, x: Values) -> Number:
    """This factor is 1, and brings the error of the bath's temperature into the budget."""
    return exp(x[coefficient] * (x["temperature"] - x["quoted_temperature"]))


def kinetic_energy(tube: str, x: Values) -> Number:
    return x.get(f"{tube}.kinetic_energy", 0.0)


def gravity_ratio(tube: str, x: Values) -> Number:
    if "gravity" in x and f"{tube}.gravity" in x:
        return x["gravity"] / x[f"{tube}.gravity"]

    return 1.0


# The inputs of the glass viscometer's model: a sheet's readings, and how the samples change.

_OTHER_TEMPERATURE = 2.0  # K: closer than this, two results say too little of the slope
_THINNEST_OIL = 2e-6  # m²/s, below which Walther's line is not used
_AGREES = 0.05  # A stated β holds where it is within this share of the sample's own.


def readings(run: GlassRun, rows: Array) -> Inputs:
    """Collect the readings. The temperature is quoted as exact, and its error goes into ν."""
    optional = ["density"] if is_filled(run.sheet, "density")[rows[0]] else []
    members = [m for name in (*run.layout.readings, *optional) for m in reading(run, name, rows)]
    members.append(
        Input("quoted_temperature", quoted_temperatures(run)[rows], 0.0, "K", shared=False)
    )

    if _stated_coefficient(run, int(rows[0])) is None:
        known = np.nan_to_num(run.steps["temperature_coefficient"][rows])
        members.append(Input("temperature_coefficient", known, 0.0, "1/K", shared=False))

    return Inputs(tuple(members))


def temperature_coefficients(run: GlassRun, viscosity: Array) -> Array:
    """Take each row's β from the rig, or else CoolProp, or else the sample's other rows."""
    found, temperature, x = run.blank(), quoted_temperatures(run), run.rig.nominal()
    is_kept, of_product = ~run.excluded, run.entry_coefficients()
    alive = np.flatnonzero(run.alive)

    for rows in groups(
        alive, np.unique(run.sample_names()[alive].astype(str), return_inverse=True)[1]
    ):
        sample = run.subject(rows[0])
        if np.isfinite(of_product[rows]).all():
            continue

        if key := run.rig.settings.coefficient_key(sample.name):
            found[rows] = x[key]
            continue

        if liquid := pure_liquid(sample.name):
            found[rows] = liquid.temperature_coefficient(temperature[rows])

        from_run = _from_other_rows(temperature[rows], viscosity[rows], is_kept[rows])
        found[rows] = np.where(np.isnan(found[rows]), from_run, found[rows])

    return np.where(np.isnan(of_product), found, of_product)


def share_coefficients(runs: Sequence[GlassRun]) -> None:
    """Take β from a sample's points on all sheets, where none is known or a stated one fails."""
    parts = [
        (
            run.sample_names(),
            np.array([each.name for each in run.subjects], object)[run.subject_of],
            quoted_temperatures(run),
            nominal_viscosities(run),
            run.steps["temperature_coefficient"],
            ~run.excluded,
        )
        for run in runs
    ]
    samples, names, temperature, viscosity, found, is_kept = map(
        np.concatenate, zip(*parts, strict=True)
    )
    is_stated = np.concatenate([_has_stated_coefficient(run) for run in runs])
    is_replaced = np.zeros(len(found), dtype=bool)

    usable = np.flatnonzero(viscosity > 0)
    numbers = np.unique(samples[usable].astype(str), return_inverse=True)[1]

    for rows in groups(usable, numbers):
        is_wide = is_stated[rows].any() and np.ptp(temperature[rows]) > ONE_COEFFICIENT
        if not (is_wide or (len(runs) > 1 and np.isnan(found[rows]).any())):
            continue

        own = _from_other_rows(temperature[rows], viscosity[rows], is_kept[rows])
        if is_wide:
            curve = _along_curve(names[rows[0]], temperature[rows], viscosity[rows], own)
            is_replaced[rows] = is_stated[rows] & (np.abs(found[rows] / curve - 1) > _AGREES)
            own = np.where(is_replaced[rows], curve, own)

        found[rows] = np.where(is_replaced[rows] | np.isnan(found[rows]), own, found[rows])

    ends = np.cumsum([len(run.sheet) for run in runs])
    for run, end in zip(runs, ends.tolist(), strict=True):
        of_run = slice(end - len(run.sheet), end)
        run.steps["temperature_coefficient"] = found[of_run]
        run.variants.append(Variants(is_replaced[of_run].astype(int)))


def _has_stated_coefficient(run: GlassRun) -> Array:
    """Mark the rows whose β the rig states. A β of 0 switches the term off, and does not count."""
    keys = [bool(run.rig.settings.coefficient_key(each.name)) for each in run.subjects]

    is_stated = np.array(keys)[run.subject_of] & np.isnan(run.entry_coefficients())

    return np.asarray(is_stated & (run.steps["temperature_coefficient"] > 0))


def _along_curve(sample: str, temperature: Array, viscosity: Array, own: Array) -> Array:
    """Give β where its change with temperature is known: from CoolProp, or from Walther's line."""
    if liquid := pure_liquid(sample):
        return liquid.temperature_coefficient(temperature)

    return np.where(viscosity.min() > _THINNEST_OIL, own, np.nan)


def nominal_viscosities(run: GlassRun) -> Array:
    found, x = run.blank(), run.rig.nominal()
    alive = np.flatnonzero(run.alive)

    for rows in groups(alive, run.entries["tube"][alive]):
        key = tube_key(run, int(rows[0]))
        if f"{key}.constant" in x:
            found[rows] = column(as_timed(key, {**x, "time": run.sheet.numbers["time"][rows]}))

    if run.parts is not None:
        found[run.parts > 1] = np.nan  # the rows of a dilution series are not one liquid

    return found


def _from_other_rows(temperature: Array, viscosity: Array, is_kept: Array) -> Array:
    """Find the slope of Walther's line through each row and a kept one at another temperature."""
    if not is_kept.any():
        return np.full(len(temperature), np.nan)

    order = np.flatnonzero(is_kept)[np.argsort(temperature[is_kept])]
    ordered = temperature[order]

    warmer = np.searchsorted(ordered, temperature + _OTHER_TEMPERATURE)
    colder = np.searchsorted(ordered, temperature - _OTHER_TEMPERATURE, side="right") - 1
    candidates = order[np.clip([warmer, colder], 0, len(order) - 1)]

    gaps = np.abs(temperature[candidates] - temperature)
    gaps[gaps < _OTHER_TEMPERATURE] = np.inf
    other = candidates[np.argmin(gaps, axis=0), np.arange(len(temperature))]

    secant = np.log(viscosity / viscosity[other]) / (temperature[other] - temperature)
    usable = np.isfinite(gaps.min(axis=0)) & (secant > 0)
    found = np.where(usable, secant, np.nan)

    # An oil's slope at 40 °C is half as steep again as its mean slope up to 100 °C.
    a, b = walther_constants(temperature, viscosity, temperature[other], viscosity[other])
    has_line = (
        usable
        & np.isfinite(a)
        & np.isfinite(b)
        & (np.minimum(viscosity, viscosity[other]) > _THINNEST_OIL)
    )
    if has_line.any():
        below, above = (
            walther(temperature[has_line] + d, a[has_line], b[has_line]) for d in (-0.5, 0.5)
        )
        found[has_line] = np.log(below / above)

    return found
