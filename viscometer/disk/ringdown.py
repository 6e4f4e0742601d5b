"""From a file with a recorded swing to its period and decrement, and their page."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import pi
from typing import TYPE_CHECKING

import numpy as np

from viscometer.disk.swing_extremes import (
    fit_peaks,
    fit_turning_points,
    look_like_peaks,
    look_like_turning_points,
)
from viscometer.disk.swing_fit import SwingFit, between, fit_swing
from viscometer.pages import canvas
from viscometer.pages.blocks import (
    Block,
    Field,
    JsonObject,
    Tabular,
    Text,
    View,
    dof_text,
    estimate_json,
    notices_json,
    with_u,
)
from viscometer.problems import InputError, Option, Place, Problem, located
from viscometer.tables import units
from viscometer.tables.cells import Selection, column_letters
from viscometer.tables.headers import Column, Vocabulary
from viscometer.tables.reader import NoHeader, read_table
from viscometer.tables.sources import Files, Source
from viscometer.tables.table import Table
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array
from viscometer.version import FORMAT

if TYPE_CHECKING:
    from matplotlib.figure import Figure


# The angle's scale does not matter, so it may be a spot's position or a sensor's voltage.
_SCALES = (units.ANGLE, units.LENGTH, units.EMF, units.RATIO)

_COLUMNS = (
    Column("time", (units.TIME,), aliases=("t",)),
    Column("angle", _SCALES, aliases=("phi", "theta", "deflection", "φ", "θ"), any_unit=True),
    Column("u", _SCALES, aliases=("error", "sigma", "uncertainty"), any_unit=True),
)
SWING = Vocabulary(_COLUMNS)

_FEW_ROWS = 50
_TRY_PEAKS = ("If the rows are the peaks of one side, give ringdown ", Option("peaks", True), ".")


# A recorded swing: angle against time.


@dataclass(frozen=True)
class SwingColumns:
    """The user's choice of a recording's columns, by header or number, and of its unit of time."""

    time: str | None = None
    angle: str | None = None
    u: str | None = None
    time_unit: str | None = None
    worksheet: str | None = None


@dataclass(frozen=True, eq=False)
class Swing:
    """A recorded swing, as rising times with their angles.

    `others` are the headers of the file's further columns of numbers.
    """

    times: Array
    angles: Array
    u: Array | None
    others: list[str]
    warnings: tuple[Problem, ...]


def _swing_table(source: Source, roles: SwingColumns) -> Table:
    table = _read(source, roles)

    if "angle" not in table and "time" in table and not roles.angle and len(table.unread) == 1:
        (position,) = table.unread.values()
        table = _read(source, replace(roles, angle=str(position + 1)))

    return table


def _read_swing(source: Source, roles: SwingColumns, files: Files) -> Swing:
    table = files.table(source.name, "swing", SWING, partial(_swing_table, source, roles))

    if absent := [role for role in ("time", "angle") if role not in table]:
        headers = ", ".join(f"'{header}'" for header in list(table.remarks)[:12])
        options = [part for role in absent for part in (" and ", Option(role))][1:]
        raise InputError(
            f"no column is known as the {' or the '.join(absent)}. The other headers are "
            f"{headers or 'none'}.",
            ("Say which is which, by header or by number, with ", *options, "."),
            table.whole,
        )

    table.require("time", "angle")
    if table.filled("u") or roles.u is not None:
        table.require("u", positive=True)

    order = np.argsort(table.numbers["time"], kind="stable")
    times = table.numbers["time"][order]
    if len(np.unique(times)) < 0.5 * len(times):
        raise InputError(
            "most times repeat.",
            "Record them with more digits.",
            Place(f"{table.name}, time", table.name, column="time"),
        )

    u = table.numbers["u"][order] if table.filled("u") else None
    warnings = tuple(w for w in table.warnings if w.code in ("struck-out", "hidden-cells"))

    return Swing(times, table.numbers["angle"][order], u, list(table.unread), warnings)


def _with_advice(error: InputError, *advice: str | Option) -> InputError:
    """Add `advice` to the end of an error's remedy."""
    own = error.problem.remedy
    parts = (own,) if isinstance(own, str) else own
    remedy = (*parts, " ", *advice) if own and advice else (*parts, *advice)

    return InputError(replace(error.problem, remedy=remedy))


def _read(source: Source, roles: SwingColumns) -> Table:
    try:
        return _read_columns(source, roles)
    except NoHeader as error:
        advice = ("Or give their numbers, with ", Option("time"), " and ", Option("angle"), ".")
        raise _with_advice(error, *advice) from None
    except InputError as error:
        # If a unit of time makes the table readable, then that is what it lacks.
        try:
            _read_columns(source, replace(roles, time_unit=roles.time_unit or "s"))
        except InputError:
            raise error from None
        raise _with_advice(error, "Or give it with ", Option("time_unit"), ".") from None


def _read_columns(source: Source, roles: SwingColumns) -> Table:
    given = {role: text for role in ("time", "angle", "u") if (text := getattr(roles, role))}
    if len(set(given.values())) < len(given):
        raise InputError(
            "one column is named twice.", "Give different ones for time and for angle."
        )

    vocabulary = Vocabulary(
        tuple(replace(c, aliases=()) if c.name in given else c for c in _COLUMNS),
        {_by_header_or_position(text): role for role, text in given.items()},
        units={"time": roles.time_unit} if roles.time_unit else {},
        takes_constants=False,
    )

    return read_table(source, vocabulary, Selection(roles.worksheet)).without_excluded()


def _by_header_or_position(text: str) -> str:
    is_number = re.fullmatch("[1-9][0-9]?", text)

    return f"column {column_letters(int(text) - 1)}" if is_number else text


# From a file with a recorded swing to its period and decrement.


def analyse_swing(
    source: Source,
    roles: SwingColumns,
    turning_points: bool = False,
    start: float | None = None,
    end: float | None = None,
    peaks: bool = False,
    files: Files | None = None,
) -> SwingFit:
    """Find period and decrement. Unless told, it sees whether the angles are turning points."""
    if peaks and turning_points:
        one, both = Option("peaks", True), Option("turning_points", True)
        remedy = (
            "Use ",
            one,
            " for the maxima of one side, or ",
            both,
            " for left and right in turn.",
        )
        raise InputError("peaks and turning points cannot both be given.", remedy)

    swing = _read_swing(source, roles, files or Files())
    with located(source.name), np.errstate(all="ignore"):
        fit = _fit(swing, turning_points, start, end, peaks)

    return replace(fit, warnings=(*swing.warnings, *fit.warnings))


def _fit(
    swing: Swing, turning_points: bool, start: float | None, end: float | None, peaks: bool
) -> SwingFit:
    times, angles = swing.times, swing.angles
    used = between(times, start, end)

    if peaks:
        return fit_peaks(times[used], angles[used])

    try:
        if turning_points or look_like_turning_points(angles):
            return fit_turning_points(times[used], angles[used])
        return _doubted(fit_swing(times, angles, swing.u, start, end))
    except InputError as error:
        if look_like_peaks(times[used], angles[used]):
            error = _with_advice(error, *_TRY_PEAKS)
        if others := ", ".join(f"'{header}'" for header in swing.others[:12]):
            also = f"The file also has {others}, which "
            error = _with_advice(error, also, Option("angle"), " can choose.")

        raise error from None


def _doubted(fit: SwingFit) -> SwingFit:
    """Warn if the rows look like a few peaks, whose scatter can pass for a small swing."""
    if len(fit.times) > _FEW_ROWS or not look_like_peaks(fit.times, fit.angles):
        return fit

    what = "The angles move mostly one way, which a decaying swing does not."
    return replace(fit, warnings=(*fit.warnings, Problem("poor-fit", what, _TRY_PEAKS)))


# The fit as a page shows it.


def ringdown_view(fit: SwingFit, warnings: tuple[Problem, ...]) -> View:
    decrement = fit.decrement
    logarithmic = Estimate(2 * pi * decrement.value, 2 * pi * decrement.u, decrement.dof)
    results = {
        "period": (fit.period, "s"),
        "decrement": (decrement, ""),
        "log_decrement": (logarithmic, ""),
    }

    def blocks() -> Iterator[Block]:
        rows = [
            [name, with_u(found), unit, dof_text(found.dof)]
            for name, (found, unit) in results.items()
        ]

        yield Tabular(["result", "value ± u", "unit", "dof"], rows, "lrlr")
        yield Text(
            f"Fitted from {fit.start:g} to {fit.end:g} s of the record's {fit.times[0]:g} to "
            f"{fit.times[-1]:g} s. Period and decrement have r = {fit.correlation:+.3f}.",
            "note",
        )

    def json() -> JsonObject:
        return {
            "format": FORMAT,
            **{name: estimate_json(found) for name, (found, _) in results.items()},
            **{key: getattr(fit, key) for key in ("correlation", "start", "end")},
            "warnings": notices_json(warnings),
        }

    rows: list[list[Field]] = [
        [name, found.value, found.u, unit] for name, (found, unit) in results.items()
    ]
    return View(blocks, lambda: [["quantity", "value", "u", "unit"], *rows], json)


def ringdown_plot(fit: SwingFit) -> "Figure":
    figure, (top, bottom) = canvas.panels(3.0, 1.5)
    dots: canvas.Style = {
        "color": canvas.BLUE,
        "label": "record",
        "markersize": 3 if len(fit.times) < 300 else 1.5,
        "rasterized": len(fit.times) > canvas.MANY_POINTS,
    }

    top.plot(fit.times, fit.fitted, color=canvas.ORANGE, linewidth=0.8, label="fit")
    top.plot(fit.times, fit.angles, "o", **dots)

    left_out = [
        span for span in ((fit.times[0], fit.start), (fit.end, fit.times[-1])) if span[0] < span[1]
    ]
    for number, span in enumerate(left_out):
        top.axvspan(*span, color=canvas.GREY, alpha=0.15, label="" if number else "left out")

    canvas.zero_line(bottom)
    bottom.plot(fit.times, fit.angles - fit.fitted, "o", **dots)

    top.set_ylabel("angle, in SI units")
    bottom.set(xlabel="time / s", ylabel="residual")
    canvas.legend(figure, top)
    return figure
