"""The figures in which a stored result differs from its recomputation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from viscometer.engine.stored import Deferred, Stored

# Another processor or library rounds differently, and a derivative magnifies that.
_TOLERANCE = 1e-8
_DERIVED_TOLERANCE = 1e-6
_NEGLIGIBLE = 1e-10  # of the result's u, in a line of its budget
_OF_ESTIMATES = {"u", "U", "k", "dof", "en"}
_DERIVED = {*_OF_ESTIMATES, "sensitivity", "contribution", "share", "relative", "needed"}
_LOOSE_PARTS = {"covariance", "scatter", "trend", "thesis"}

# Wording may improve from version to version. The shortest interval's ends are ill-conditioned,
# so they are held to Monte Carlo's own tolerance.
_PROSE = {"message", "provenance", "advice"}
_SHORTEST = {"shortest_low", "shortest_high"}

# These shares of u are small differences of large numbers. They are held to the last digit shown.
_IN_U = {"low_distance_in_u", "high_distance_in_u", "tolerance_in_u", "noise_in_u"}
_SHOWN_IN_U = 1e-4

_LABELS = ("input", "point", "correction", "term", "code")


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
    stored = stored.load() if isinstance(stored, Deferred) else stored
    fresh = fresh.load() if isinstance(fresh, Deferred) else fresh
    if stored == fresh:
        return

    if isinstance(stored, dict) and isinstance(fresh, dict):
        yield from _of_tables(stored, fresh, path, floor)
    elif isinstance(stored, list) and isinstance(fresh, list):
        yield from _of_lists(stored, fresh, path, floor)
    elif not _agree(stored, fresh, path, floor):
        figure = ".".join(path).replace(".[", "[")
        yield Difference(figure, _brief(stored), _brief(fresh))


def _of_tables(
    stored: Stored, fresh: Stored, path: tuple[str, ...], floor: float
) -> Iterator[Difference]:
    for key in {**stored, **fresh}:
        if key not in _PROSE and (*path[-1:], key) != ("monte_carlo", "notes"):
            pair = stored.get(key, "absent"), fresh.get(key, "absent")
            if pair[0] != pair[1]:
                yield from differences(*pair, (*path, key), _floor(key, fresh, floor))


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


def _of_lists(
    stored: list[object], fresh: list[object], path: tuple[str, ...], floor: float
) -> Iterator[Difference]:
    stored_by_label, fresh_by_label = _labelled(stored), _labelled(fresh)
    if "covariance" in path:
        sizes = (abs(each) for each in fresh if isinstance(each, float))
        floor = _DERIVED_TOLERANCE * max(sizes, default=0.0)

    for label in dict.fromkeys((*stored_by_label, *fresh_by_label)):
        pair = stored_by_label.get(label, "absent"), fresh_by_label.get(label, "absent")
        yield from differences(*pair, (*path, f"[{label}]"), floor)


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
    if type(stored) is bool or not isinstance(stored, int | float) or not isinstance(fresh, float):
        return bool(stored == fresh)

    is_derived = path[-1] in _DERIVED or not _LOOSE_PARTS.isdisjoint(path)
    tolerance = _DERIVED_TOLERANCE * (100 if path[-1] == "dof" else 1) if is_derived else _TOLERANCE

    return abs(stored) < 1e300 and math.isclose(stored, fresh, rel_tol=tolerance, abs_tol=floor)


def _brief(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)

    return "present" if isinstance(value, dict | list) else value
