"""The figures in which a stored result differs from its recomputation."""

import marshal
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, count
from operator import ne

from viscometer.stored.reading import Deferred, Stored, WideRow

# Another processor or library rounds differently, and a derivative magnifies that.
_TOLERANCE = 1e-8
_DERIVED_TOLERANCE = 1e-6
_NEGLIGIBLE = 1e-10  # of the result's u, in a line of its budget
_OF_ESTIMATES = {"u", "U", "k", "dof", "en"}
_DERIVED = {*_OF_ESTIMATES, "sensitivity", "contribution", "share", "relative", "needed"}
_LOOSE_PARTS = {"covariance", "scatter", "trend", "thesis"}

# The shortest interval's ends are ill-conditioned, so they are held to Monte Carlo's tolerance.
_SHORTEST = {"shortest_low", "shortest_high"}

# These shares of u are small differences of large numbers. They are held to the last digit shown.
_IN_U = {"low_distance_in_u", "high_distance_in_u", "tolerance_in_u", "noise_in_u"}
_SHOWN_IN_U = 1e-4

_LABELS = ("input", "point", "correction", "term", "code")
_ABSENT = object()


@dataclass(frozen=True)
class Difference:
    """A figure of a stored result that differs from its recomputation.

    Attributes
    ----------
    figure
        Its path in the JSON result.
    stored
        The value in the file. A number is in SI units.
    recomputed
        The value that follows from the inputs.
    """

    figure: str
    stored: object
    recomputed: object


def differences(
    stored: object, fresh: object, path: tuple[str, ...] = (), floor: float = 0.0
) -> Iterator[Difference]:
    if isinstance(stored, WideRow) and isinstance(fresh, WideRow) and stored.text() == fresh.text():
        return

    stored = stored.load() if isinstance(stored, Deferred | WideRow) else stored
    fresh = fresh.load() if isinstance(fresh, Deferred | WideRow) else fresh
    if _is_identical(stored, fresh):
        return

    fresh = list(fresh) if isinstance(fresh, tuple) else fresh
    if isinstance(stored, dict) and isinstance(fresh, dict):
        yield from _of_tables(stored, fresh, path, floor)
    elif isinstance(stored, list) and isinstance(fresh, list):
        is_row = "covariance" in path and len(stored) == len(fresh) and _are_numbers(stored, fresh)
        yield from _of_row(stored, fresh, path) if is_row else _of_lists(stored, fresh, path, floor)
    elif not _agree(stored, fresh, path, floor):
        yield Difference(_figure(path), _brief(stored), _brief(fresh))


def _figure(path: tuple[str, ...]) -> str:
    return ".".join(path).replace(".[", "[")


def _is_identical(stored: object, fresh: object) -> bool:
    """Compare quickly, and with the types, because Python takes true for 1."""
    try:
        return stored == fresh and marshal.dumps(stored, 2) == marshal.dumps(fresh, 2)  # type: ignore[arg-type]
    except ValueError:
        return False


def _of_tables(
    stored: Stored, fresh: Stored, path: tuple[str, ...], floor: float
) -> Iterator[Difference]:
    for key in {**stored, **fresh}:
        pair = stored.get(key, _ABSENT), fresh.get(key, _ABSENT)
        if not _is_identical(*pair):
            own_floor = _floor(key, fresh, floor) if key in fresh else 0.0
            yield from differences(*pair, (*path, key), own_floor)


def _floor(key: str, fresh: Stored, of_budget: float) -> float:
    """Give the difference below which a figure that is nearly zero agrees all the same.

    An input that cancels, such as a disk's inertia, leaves only rounding in its budget line. So
    a line is also judged against the whole budget.
    """
    if key in _SHORTEST:
        return float(fresh["tolerance"])
    if key in _IN_U:
        return _SHOWN_IN_U
    if key == "en":
        return _DERIVED_TOLERANCE
    if key == "budget":
        return _NEGLIGIBLE * math.hypot(*(line["contribution"] or 0.0 for line in fresh[key]))
    if key == "contribution":
        return of_budget
    if key == "sensitivity" and fresh["u"]:
        return of_budget / float(fresh["u"])
    if key == "value" and str(fresh.get("input")).startswith("correlation("):
        return _TOLERANCE

    return 1e-12 if key in ("share", "relative", "probability") else 0.0


def _are_numbers(*rows: list[object]) -> bool:
    return all(set(map(type, row)) <= {int, float} for row in rows)


def _of_row(stored: list[float], fresh: list[float], path: tuple[str, ...]) -> Iterator[Difference]:
    """Compare a row of the covariance, looking closely only at the few entries that are unequal."""
    floor = _row_floor(fresh)

    for index in compress(count(), map(ne, stored, fresh)):
        yield from differences(stored[index], float(fresh[index]), (*path, f"[{index + 1}]"), floor)


def _row_floor(fresh: Sequence[object]) -> float:
    sizes = (abs(each) for each in filter(None, fresh) if isinstance(each, float))

    return _DERIVED_TOLERANCE * max(sizes, default=0.0)


def _of_lists(
    stored: list[object], fresh: list[object], path: tuple[str, ...], floor: float
) -> Iterator[Difference]:
    stored_by_label, fresh_by_label = _labelled(stored), _labelled(fresh)
    if "covariance" in path:
        floor = _row_floor(fresh)

    for label in dict.fromkeys((*stored_by_label, *fresh_by_label)):
        pair = stored_by_label.get(label, _ABSENT), fresh_by_label.get(label, _ABSENT)
        yield from differences(*pair, (*path, f"[{label}]"), floor)

    stored_order = (label for label in stored_by_label if label in fresh_by_label)
    fresh_order = (label for label in fresh_by_label if label in stored_by_label)
    for found, due in zip(stored_order, fresh_order, strict=True):
        if found != due and not _is_tie(fresh_by_label[found], fresh_by_label[due], floor):
            yield Difference(f"the order of {_figure(path)}", found, due)
            return


def _is_tie(one: object, other: object, floor: float) -> bool:
    """Say whether two lines of a budget are so alike in size that rounding decides their order."""
    if not (isinstance(one, dict) and isinstance(other, dict) and "contribution" in one):
        return False

    first, second = (abs(line["contribution"] or 0.0) for line in (one, other))

    return math.isclose(first, second, rel_tol=_DERIVED_TOLERANCE, abs_tol=floor)


def _labelled(items: list[object]) -> dict[str, object]:
    labelled: dict[str, object] = {}

    for number, item in enumerate(items, start=1):
        label = str(_label(item, number))
        while label in labelled:
            label += "+"
        labelled[label] = item

    return labelled


def _label(item: object, number: int) -> object:
    if isinstance(item, Deferred):
        return item.label

    names = [item[key] for key in _LABELS if key in item] if isinstance(item, dict) else []

    return names[0] if names else number


def _agree(stored: object, fresh: object, path: tuple[str, ...], floor: float) -> bool:
    if isinstance(stored, bool) or isinstance(fresh, bool):
        return stored is fresh
    if not isinstance(stored, int | float) or not isinstance(fresh, float):
        return bool(stored == fresh)

    is_derived = path[-1] in _DERIVED or not _LOOSE_PARTS.isdisjoint(path)
    tolerance = _DERIVED_TOLERANCE * (100 if path[-1] == "dof" else 1) if is_derived else _TOLERANCE

    return abs(stored) < 1e300 and math.isclose(stored, fresh, rel_tol=tolerance, abs_tol=floor)


def _brief(value: object) -> object:
    if value is _ABSENT:
        return "absent"
    if value in ("absent", "present"):
        return f"'{value}'"
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)

    return "present" if isinstance(value, dict | list | WideRow) else value
