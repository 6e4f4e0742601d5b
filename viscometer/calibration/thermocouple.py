"""The thermocouples' record: a correction curve for each channel, and its outliers."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from importlib import resources
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from viscometer.calibration import equations, its90
from viscometer.calibration.equations import Baths, Certificate, Channel, Comparison
from viscometer.pages.blocks import Block, Details, JsonObject, Plot, Tabular, Text, two_digits
from viscometer.pages.canvas import coefficients_of, curve_json, curve_rows, plot_curves
from viscometer.problems import InputError, Place, Problem, RigKey, at_key, choices, located
from viscometer.reduction.traceability import unstated
from viscometer.rigs.documents import Section, default, validate
from viscometer.rigs.records import (
    Record,
    RecordContext,
    RecordFile,
    RecordKind,
    RecordTable,
    implausible,
    outliers_among,
)
from viscometer.tables import units
from viscometer.tables.headers import Column, Vocabulary, spelt_as
from viscometer.tables.table import Table
from viscometer.uncertainty.budget import matched
from viscometer.uncertainty.type_a import Curve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = (units.EMF, units.TEMPERATURE)  # by a standard thermocouple, or by a thermometer
COMPARISON = Vocabulary((Column("standard", _SHOWN),), others=units.EMF)
CERTIFICATE = Vocabulary(
    (
        Column("temperature", (units.TEMPERATURE,)),
        Column("deviation", _SHOWN),
        Column("u", (units.TEMPERATURE,)),
    )
)

_MOST_DEVIATION = 5.0  # K; a reference thermometer's is a small fraction of that


ThermocoupleType = Annotated[
    Literal["T", "K", "J", "E", "N"],
    BeforeValidator(lambda raw: raw.strip().upper() if isinstance(raw, str) else raw),
]

_WORDS = {
    "standard": "certificate of the standard",
    "*.fit_0": "offset of the curve of {}",
    "*.fit_1": "slope of the curve of {}",
    "*.fit_#": "curve of {}, term of degree {}",
    "certificate": "the standard's certificate",
    "degree": "degree of the curve",
    "exclude.#.*": "excluded reading {}: {}",
    "keep.#.*": "kept reading {}: {}",
}


class OutlierDecision(Section):
    """A decision to exclude or keep one reading. `row` counts the rows of readings from 1."""

    channel: str
    row: Annotated[int, Field(ge=1)]
    reason: Annotated[str, Field(min_length=1)]


class ThermocoupleFile(RecordFile):
    """The keys of the thermocouples' record."""

    type: ThermocoupleType
    readings: str
    certificate: str
    degree: Annotated[int, Field(ge=0, le=6)] = 1
    exclude: list[OutlierDecision] = default([])
    keep: list[OutlierDecision] = default([])


@dataclass(frozen=True)
class StrayReading:
    """A reading that is an outlier, or was excluded or kept. `row` counts from 1; `emf` is in V."""

    channel: str
    row: int
    line: int
    emf: float
    score: float | None = None
    reason: str | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class ThermocoupleRecord(Record):
    """Calibrated thermocouples, with the readings that stand out or were decided on."""

    comparison: Comparison
    outliers: tuple[StrayReading, ...]
    excluded: tuple[StrayReading, ...]
    kept: tuple[StrayReading, ...]


def load_thermocouples(request: RecordContext) -> ThermocoupleRecord:
    settings = validate(ThermocoupleFile, request.content, request.source)
    table = request.table("readings", settings.readings, COMPARISON)
    certified = request.table("certificate", settings.certificate, CERTIFICATE)

    certificate = _read_certificate(certified)
    table.require("standard")
    _check_deviations(certified, certificate, table)
    baths = _read_baths(table, certificate, settings.type)
    with located(request.source.name):
        excluded = _decisions("exclude", settings.exclude, table)
        kept = _decisions("keep", settings.keep, table)
        channels = _fit_channels(table, baths, excluded, settings.degree)

    comparison = Comparison(settings.type, certificate, channels)
    found = _outliers(table, channels, kept)
    notices = [_outlier_warning(table, outlier) for outlier in found]

    standard = [each for each in comparison.inputs() if each.name == "standard"]
    gross = [name for name, each in channels.items() if np.median(np.abs(each.curve.y)) > 3e-4]
    doubt = f"the corrections of {', '.join(gross)} exceed 0.3 mV. Check the unit and the type."

    return ThermocoupleRecord(
        kind=settings.kind,
        source=request.source,
        words=_WORDS,
        title=settings.name or f"Thermocouples, type {settings.type}",
        inputs=comparison.inputs(),
        warnings=(
            *table.warnings,
            *certified.warnings,
            *notices,
            *unstated(request.source, standard, "the standard", "the certificate's column u"),
            *implausible(request.source, gross, doubt),
        ),
        remarks=tuple(_beyond(table, baths)),
        objection=notices[0].message if notices else None,
        comparison=comparison,
        outliers=found,
        excluded=excluded,
        kept=kept,
    )


def _read_certificate(table: Table) -> Certificate:
    table.require("temperature", "deviation", "u")

    temperatures = table.numbers["temperature"]
    deviations, u = (table.numbers[name] - table.units[name].offset for name in ("deviation", "u"))
    for row in np.flatnonzero(u < 0).tolist():
        raise InputError("an uncertainty cannot be negative.", "Check it.", table.place(row, "u"))
    if len(np.unique(temperatures)) < len(table):
        raise InputError(
            "one is repeated.",
            "Give each of them once.",
            Place(f"{table.name}, temperature", table.name, column="temperature"),
        )

    order = np.argsort(temperatures)
    return Certificate(temperatures[order], deviations[order], u[order])


def _shows_temperature(table: Table, column: str) -> bool:
    return table.units[column].kind == units.TEMPERATURE


def _check_deviations(certified: Table, certificate: Certificate, table: Table) -> None:
    is_thermometer = _shows_temperature(table, "standard")
    largest = np.abs(certificate.deviations).max()
    where = Place(f"{certified.name}, deviation", certified.name, column="deviation")

    if largest and _shows_temperature(certified, "deviation") != is_thermometer:
        shown, unit = ("a temperature", "K") if is_thermometer else ("an emf", "mV")
        raise InputError(
            f"the standard shows {shown} in {table.name}, so its deviation must be one too.",
            f"Give the deviations in {unit}.",
            where,
        )
    if is_thermometer and largest > _MOST_DEVIATION:
        raise InputError(
            f"{largest:.4g} K is too much for a reference thermometer.",
            "Give what it shows minus the true temperature, and check the unit.",
            where,
        )


def _read_baths(table: Table, certificate: Certificate, type: str) -> Baths:
    for column, shown in table.numbers.items():
        span = its90.temperature_range if _shows_temperature(table, column) else its90.emf_range
        low, high = span(type)

        for row in np.flatnonzero((shown < low) | (shown > high)).tolist():
            raise InputError(
                f"{table.show(column, row)} is outside the type {type} table.",
                "Check the reading and its unit.",
                table.place(row, column),
            )

    is_thermometer = _shows_temperature(table, "standard")
    read = equations.read_thermometer if is_thermometer else equations.read_baths
    baths = read(table.numbers["standard"], certificate, type)
    if not np.isfinite(baths.emfs).all():
        raise InputError(
            "the certificate's deviations lead off the table.", "Check their unit.", table.whole
        )

    return baths


def _channel_names(table: Table) -> list[str]:
    return [name for name in table.numbers if name != "standard"]


def _decisions(
    key: str, decisions: list[OutlierDecision], table: Table
) -> tuple[StrayReading, ...]:
    names = _channel_names(table)
    findings = []

    for number, decision in enumerate(decisions, start=1):
        channel = spelt_as(decision.channel, names)
        if channel not in names:
            remedy = choices(decision.channel, names)
            raise InputError(
                f"there is no channel '{decision.channel}'.", remedy, at_key(f"{key}.{number}")
            )
        if decision.row > len(table) or np.isnan(table.numbers[channel][decision.row - 1]):
            raise InputError(
                f"{channel} has no reading in row {decision.row}.",
                f"Count the {len(table)} rows under the header from 1.",
                at_key(f"{key}.{number}"),
            )

        findings.append(_stray_reading(table, channel, decision.row - 1, reason=decision.reason))

    return tuple(findings)


def _stray_reading(
    table: Table, channel: str, row: int, score: float | None = None, reason: str | None = None
) -> StrayReading:
    emf = float(table.numbers[channel][row])

    return StrayReading(channel, row + 1, table.line_of(row), emf, score, reason)


def _fit_channels(
    table: Table, baths: Baths, excluded: tuple[StrayReading, ...], degree: int
) -> dict[str, Channel]:
    channels = {}

    for name in _channel_names(table):
        used = ~np.isnan(table.numbers[name])
        used[[finding.row - 1 for finding in excluded if finding.channel == name]] = False
        with located(f"degree, channel {name}"):
            channels[name] = equations.fit_channel(
                baths, table.numbers[name], np.flatnonzero(used), degree
            )

    if not channels:
        raise table.missing("a thermocouple's column, such as 'tc_1 [mV]',")
    return channels


def _outliers(
    table: Table, channels: dict[str, Channel], kept: tuple[StrayReading, ...]
) -> tuple[StrayReading, ...]:
    decided = {(finding.channel, finding.row) for finding in kept}
    readings = sum(len(channel.rows) for channel in channels.values())
    found = [
        _stray_reading(table, name, int(channel.rows[index]), score)
        for name, channel in channels.items()
        for index, score in outliers_among(channel.curve, readings).items()
    ]
    return tuple(finding for finding in found if (finding.channel, finding.row) not in decided)


def _outlier_warning(table: Table, outlier: StrayReading) -> Problem:
    channel, row = outlier.channel, outlier.row
    decision = f'[{{ channel = "{channel}", row = {row}, reason = "…" }}]'
    exclude, keep = RigKey("exclude", decision), RigKey("keep", decision)

    return Problem(
        "outlier",
        f"{channel}, row {row} ({table.show(channel, row - 1)}) is an outlier, "
        f"{outlier.score:.1f} standard deviations off the curve.",
        ("Correct it, or add ", exclude, " to the record (or ", keep, ", to use it all the same)."),
        replace(table.place(row - 1), column=channel),
    )


def _beyond(table: Table, baths: Baths) -> list[Problem]:
    rows = np.flatnonzero(baths.outside_certificate).tolist()
    readings = ", ".join(f"row {row + 1} ({table.show('standard', row)})" for row in rows)
    what = (
        f"the standard is outside its certificate in {readings}. Its deviation is held at the "
        "certificate's end values there."
    )
    return [Problem("outside-certificate", what, "", table.whole)] if rows else []


def _details(record: ThermocoupleRecord) -> Details:
    curves = {name: channel.curve for name, channel in record.comparison.channels.items()}
    rows = [_row(name, curve) for name, curve in curves.items()]
    decisions = [
        Text(f"{verb} {f.channel}, row {f.row} ({f.emf * 1e3:.4f} mV): {f.reason}")
        for verb, findings in (("Excluded:", record.excluded), ("Kept:", record.kept))
        for f in findings
    ]
    headers = ["channel", "c₀, c₁, … for mV", "their u", "range/mV", "scatter/mV", "dof"]
    blocks: list[Block] = [
        Tabular(headers, rows, "lllrrr"),
        Text("The correction c₀ + c₁ E + … is added to a channel's emf E.", "note"),
        *decisions,
        Plot(partial(_plot, curves), "Corrections and their residuals."),
    ]
    content: JsonObject = {
        "type": record.comparison.type,
        "channels": {name: curve_json(c) | {"range": c.range} for name, c in curves.items()},
        **{
            key: [asdict(f) for f in getattr(record, key)]
            for key in ("outliers", "excluded", "kept")
        },
    }
    return Details(blocks, content, curve_rows(curves))


def _row(name: str, curve: Curve) -> list[str]:
    terms = [
        matched(each.value * 1e3 ** (1 - order), each.u * 1e3 ** (1 - order))
        for order, each in enumerate(coefficients_of(curve))
    ]
    values, us = (", ".join(texts) for texts in zip(*terms, strict=True))
    span = f"{curve.range[0] * 1e3:.4f} to {curve.range[1] * 1e3:.4f}"

    return [name, values, us, span, two_digits(curve.scatter * 1e3), str(curve.dof)]


def _plot(curves: Mapping[str, Curve]) -> "Figure":
    figure, (top, bottom) = plot_curves(curves, lambda emf: 1e3 * emf, scale=1e6)

    top.set_ylabel("correction / µV")
    bottom.set(xlabel="emf / mV", ylabel="residual / µV")
    return figure


_BATHS = RecordTable(
    "readings",
    "thermocouple-baths.csv",
    ("standard [degC]", "tc_1 [mV]", "tc_2 [mV]", "tc_3 [mV]"),
    (
        "Give a row to each bath. Use four or more that span the temperatures of your work.",
        "Keep one column for each of your thermocouples. Their cold junction must be at 0 degC.",
        "If the standard is itself a thermocouple then change its unit to mV.",
    ),
    COMPARISON,
)
_POINTS = RecordTable(
    "certificate",
    "thermocouple-certificate.csv",
    ("temperature [degC]", "deviation [K]", "u [K]"),
    (
        "Give a row to each point of the standard's certificate.",
        "The deviation is what it shows minus what it should. A correction has the opposite sign.",
        "If the standard is a thermocouple then change the deviation's unit to mV.",
        "u is a standard uncertainty. Divide the certificate's expanded uncertainty by its k.",
        "With no certificate give one row: any temperature and 0 and the u of the tolerance class.",
    ),
    CERTIFICATE,
)

THERMOCOUPLES = RecordKind(
    name="thermocouple",
    title="Thermocouples, against a standard",
    rank=4,
    schema=ThermocoupleFile,
    words=_WORDS,
    load=load_thermocouples,
    details=_details,
    template=resources.files(__package__) / "thermocouple.toml",
    tables=(_BATHS, _POINTS),
)
