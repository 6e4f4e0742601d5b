"""One key of a rig file as the parts of a form, and the other way."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

from viscometer.tables.numbers import split_quantity

Path: TypeAlias = tuple[str | int, ...]
Parts: TypeAlias = Mapping[str, str]
Shape: TypeAlias = Literal["quantity", "choice", "text", "date"]

_SPREADS = ("u", "limit", "expanded")
_MOST_DIGITS = 16
_SWITCH = {"true": True, "false": False}


@dataclass(frozen=True, kw_only=True)
class FormField:
    """`asks` names the parts that can be typed: value, unit, u, u_unit, spread and record.

    `options` are the units of a quantity, or the words of a choice. `parts` holds what is there
    now, and `example` what the method's template has.
    """

    path: Path
    label: str
    help: str
    shape: Shape
    asks: tuple[str, ...]
    options: tuple[str, ...]
    parts: Parts
    example: Parts
    is_required: bool
    is_paper: bool

    @property
    def key(self) -> str:
        return key_of(self.path)

    @property
    def is_empty(self) -> bool:
        return not (self.parts.get("value", "").strip() or self.parts.get("record"))


def key_of(path: Path) -> str:
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in path)


def parts_of(raw: object, shape: Shape) -> dict[str, str]:
    if raw is None:
        return {}
    if shape != "quantity":
        return {"value": str(raw).lower() if isinstance(raw, bool) else str(raw)}

    table = raw if isinstance(raw, dict) else {"value": 0 if raw is False else raw}
    spread = next((name for name in _SPREADS if name in table), "u")
    value, unit = number_and_unit(str(table.get("value", "")))
    u, u_unit = number_and_unit(str(table.get(spread, "")))

    return {
        "value": value,
        "unit": unit,
        "u": u,
        "u_unit": u_unit,
        "spread": spread,
        "k": str(table.get("k", 2)),
        "record": str(table.get("record", "")),
    }


def raw_of(field: FormField, before: object) -> object:
    """What the file gets for a field's parts, or None for nothing. `before` is what it had."""
    parts = {name: field.parts.get(name, "").strip() for name in field.asks}
    value = parts.get("value", "")

    if field.shape == "quantity":
        return _quantity(parts, before if isinstance(before, dict) else {})
    if field.shape == "choice":
        return _SWITCH.get(value, value or None)

    if field.shape == "date":
        with suppress(ValueError):
            return date.fromisoformat(value)

    return value or None


def number_and_unit(text: str) -> tuple[str, str]:
    return split_quantity(text) or (text, "")


def _quantity(parts: Parts, before: Mapping[str, object]) -> object:
    value = _with_unit(parts.get("value", ""), parts.get("unit", ""))
    u = _with_unit(parts.get("u", ""), parts.get("u_unit", ""))

    # A number beside a record is kept, so that the rig is refused and neither is ignored.
    if parts.get("record"):
        typed = {"record": parts["record"], "value": value, "u": u}
        return {key: item for key, item in typed.items() if item is not None}
    if u is None:
        return value

    # What the form does not show is kept, as far as it still applies.
    spread = parts["spread"] if parts["spread"] in _SPREADS else "u"
    table = {
        "value": value,
        spread: u,
        "k": before.get("k", 2) if spread == "expanded" else None,
        "distribution": before.get("distribution") if spread in before else None,
        "dof": before.get("dof"),
    }

    return {key: item for key, item in table.items() if item is not None}


def _with_unit(number: str, unit: str) -> str | float | None:
    if number and not unit:
        # A whole number of very many digits would make the file unreadable, and the form with it.
        for kind in (int, float) if len(number) < _MOST_DIGITS else (float,):
            with suppress(ValueError):
                return kind(number)

    return f"{number} {unit}".strip() if number else None
