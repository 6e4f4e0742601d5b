"""Numbers as reports show them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from viscometer.pages.blocks import Block, JsonObject, Tabular
from viscometer.problems import Problem, as_flag, located
from viscometer.tables import units
from viscometer.tables.units import Unit, parse_unit
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.rounding import matched, plus_minus


class _DefaultUnit(Unit):
    """A unit that nobody typed. It never equals one that was typed, even after pickling."""


MICROPASCAL_SECOND: Unit = _DefaultUnit("µPa s", units.VISCOSITY, 1e-6)

# An input is shown in the unit in which people usually state it.
_SHOWN = {
    "m": ("mm", 1e3),
    "kg": ("g", 1e3),
    "V": ("mV", 1e3),
    "m^3": ("cm³", 1e6),
    "m^3/s": ("cm³/s", 1e6),
    "kg/s": ("mg/s", 1e6),
    "kg/m^3": ("kg/m³", 1.0),
    "m^3/kg": ("m³/kg", 1.0),
    "m/s^2": ("m/s²", 1.0),
    "m^2/s": ("mm²/s", 1e6),
    "m^2/s^2": ("mm²/s²", 1e6),
    "m^2*s": ("mm² s", 1e6),
    "kg*m^2": ("g cm²", 1e7),
}


def viscosity_unit(text: str | None) -> Unit:
    with located("unit"):
        return MICROPASCAL_SECOND if text is None else parse_unit(text, units.VISCOSITY)


def ascii_name(unit: Unit) -> str:
    return "uPa*s" if unit == MICROPASCAL_SECOND else unit.text


def shown_unit(si: str) -> tuple[str, float]:
    """The usual unit for an SI one, and the factor to it."""
    return _SHOWN.get(si, (si, 1.0))


def with_u(estimate: Estimate, scale: float = 1.0) -> str:
    return plus_minus(estimate.value * scale, estimate.u * scale)


def temperature_text(estimate: Estimate) -> str:
    return with_u(estimate) if estimate.u else f"{estimate.value:.2f}"


def u_apart(block: Block) -> Block:
    """Give each u that a table writes after "±" a column of its own."""
    if not isinstance(block, Tabular) or not block.rows:
        return block

    columns: list[tuple[str, str, Sequence[str]]] = []
    for header, side, *cells in zip(block.headers, block.align, *block.rows, strict=True):
        if side == "r" and "± U" not in header and any(" ± " in cell for cell in cells):
            values, _, us = zip(*(cell.partition(" ± ") for cell in cells), strict=True)
            name, slash, unit = header.partition("/")
            value, _, u = name.partition(" ± ")
            columns += [(value + slash + unit, side, values), ((u or "u") + slash + unit, side, us)]
        else:
            columns.append((header.replace(" ± u", ""), side, cells))

    headers, sides, texts = zip(*columns, strict=True)

    return replace(block, headers=headers, align="".join(sides), rows=[*zip(*texts, strict=True)])


def two_digits(number: float) -> str:
    return matched(number, abs(number))[0]


def percent(fraction: float, digits: int = 2) -> str:
    return f"{100 * fraction:.{digits}f}"


def dof_text(dof: float) -> str:
    if math.isinf(dof):
        return "∞"

    return f"{dof:.3g}" if dof < 100 else f"{dof:.0f}" if dof < 1e5 else ">1e5"


def finite(number: float | None) -> float | None:
    """Replace an infinite number with None, since JSON has no infinity."""
    return float(number) if number is not None and math.isfinite(number) else None


def quantity_json(estimate: Estimate) -> JsonObject:
    return {"value": estimate.value, "u": estimate.u}


def estimate_json(estimate: Estimate) -> JsonObject:
    k = estimate.k

    return quantity_json(estimate) | {"dof": finite(estimate.dof), "k": k, "U": k * estimate.u}


def optional_json(estimate: Estimate | None) -> JsonObject | None:
    return None if estimate is None else estimate_json(estimate)


def notices_json(notices: Iterable[Problem]) -> list[dict[str, object]]:
    return [
        {
            "code": each.code,
            "message": each.spelled(as_flag),
            "place": {part: getattr(each.place, part) for part in ("sheet", "line", "column")},
        }
        for each in notices
    ]
