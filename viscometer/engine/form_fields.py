"""One key of a rig file as the parts of a form, and the other way."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

from viscometer.tables.numbers import split_quantity

Path: TypeAlias = tuple[str | int, ...]
Parts: TypeAlias = Mapping[str, str]
Shape: TypeAlias = Literal["quantity", "choice", "text", "date"]

LIMIT = "limit"  # typed in place of a coverage factor

_MOST_DIGITS = 16
_SWITCH = {"yes": True, "no": False}
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")


@dataclass(frozen=True, kw_only=True)
class FormField:
    """`asks` names the parts that can be typed: value, u, k and record.

    The value and u are typed with their units. u is an expanded uncertainty with the coverage
    factor k, or a tolerance if k is "limit". `options` are the units of a quantity, or the words of
    a choice. `parts` holds what is there now, and `example` what the method's template has.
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

    @property
    def k(self) -> str:
        """Certificates state U with k = 2. A reading's scatter is a standard deviation."""
        return self.parts.get("k", "").strip() or ("2" if "value" in self.asks else "1")

    def likely_unit(self, part: str) -> str:
        """The unit that the field shows, and in which a number without one is read."""
        if self.shape != "quantity" or not self.options or "" in self.options:
            return ""

        usual = number_and_unit(self.example.get(part, ""))[1]
        if part == "value":
            return usual or self.options[0]
        if usual in ("%", "K") or "value" not in self.asks:
            return usual or self.options[0]

        return number_and_unit(self.parts.get("value", ""))[1] or self.likely_unit("value")


def key_of(path: Path) -> str:
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in path)


def parts_of(raw: object, shape: Shape) -> dict[str, str]:
    if raw is None:
        return {}
    if isinstance(raw, bool):
        return {"value": "yes" if raw else "no"}
    if shape != "quantity" or not isinstance(raw, dict):
        return {"value": str(raw)}

    factors = {"u": "1", "limit": LIMIT, "expanded": str(raw.get("k", 2))}
    spread = next((name for name in factors if name in raw), "")

    return {
        "value": str(raw.get("value", "")),
        "u": str(raw.get(spread, "")),
        "k": factors.get(spread, ""),
        "record": str(raw.get("record", "")),
    }


def raw_of(field: FormField, before: object) -> object:
    """What the file gets for a field's parts, or None for nothing. `before` is what it had."""
    value = field.parts.get("value", "").strip()

    if field.shape in ("quantity", "choice") and value.lower() in _SWITCH:
        return _SWITCH[value.lower()]
    if field.shape == "quantity":
        return _quantity(field, before if isinstance(before, dict) else {})

    if field.shape == "date":
        with suppress(ValueError):
            return date.fromisoformat(value)

    return value or None


def number_and_unit(text: str) -> tuple[str, str]:
    return split_quantity(text) or (text, "")


def lacks_unit(text: str) -> bool:
    """Say whether a field is empty or holds only a number."""
    return not text.strip() or _NUMBER.fullmatch(text.strip()) is not None


def with_unit(text: str, likely: str) -> str:
    """Give a bare number the unit that its field shows."""
    return f"{text.strip()} {likely * lacks_unit(text)}".strip() if text.strip() else ""


def _quantity(field: FormField, before: Mapping[str, object]) -> object:
    parts = {name: field.parts.get(name, "").strip() for name in field.asks}
    value, u = (_typed(with_unit(parts.get(n, ""), field.likely_unit(n))) for n in ("value", "u"))

    # A number beside a record is kept, so that the rig is refused and neither is ignored.
    if parts.get("record"):
        typed = {"record": parts["record"], "value": value, "u": u}
        return {key: item for key, item in typed.items() if item is not None}
    if u is None:
        return value

    # What the form does not show is kept, as far as it still applies.
    spread = {"1": "u", LIMIT: "limit"}.get(field.k.lower(), "expanded")
    table = {
        "value": value,
        spread: u,
        "k": _typed(field.k) if spread == "expanded" else None,
        "distribution": before.get("distribution") if spread in before else None,
        "dof": before.get("dof"),
    }

    return {key: item for key, item in table.items() if item is not None}


def _typed(text: str) -> str | float | None:
    # A whole number of very many digits would make the file unreadable, and the form with it.
    for kind in (int, float) if len(text) < _MOST_DIGITS else (float,):
        with suppress(ValueError):
            return kind(text)

    return text or None
