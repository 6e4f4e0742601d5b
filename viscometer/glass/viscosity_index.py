"""An oil's viscosity index, from its kinematic viscosities at 40 and 100 °C."""

from collections.abc import Iterator
from functools import cache
from importlib import resources

import numpy as np

from viscometer.problems import InputError, Problem
from viscometer.reduction.derived import Derived
from viscometer.reduction.means import mean_of
from viscometer.reduction.points import Points
from viscometer.uncertainty.dual import Array, Number, chain, exp, log, value_of, where
from viscometer.uncertainty.uncertain import Uncertain

_MM2_PER_S = 1e-6
_NOMINAL = (313.15, 373.15)  # K
_NEAR = 1.0 + 1e-9  # K. A bath that is further off was not meant to be at 40 or 100 °C.
_EXACT = 1e-6  # K


def viscosity_index(at_40: Number, at_100: Number) -> Number:
    """An oil's viscosity index, not rounded. The higher it is, the less the oil thins as it warms.

        U ≥ H:  VI = 100 (L − U) / (L − H)
        U < H:  VI = 100 + (10^N − 1) / 0.00715,  N = log(H / U) / log Y

    U and Y are the viscosities at 40 and 100 °C in mm²/s. L and H are those at 40 °C of the oils
    of index 0 and 100 that have the same Y. They are interpolated in a table up to Y = 70, and
    follow from quadratics above it. The index is quoted as a whole number, with a tie going to the
    even one, as `round` does.

    Parameters
    ----------
    at_40
        The kinematic viscosity at 40 °C, in m²/s.
    at_100
        The kinematic viscosity at 100 °C, in m²/s.

    Raises
    ------
    InputError
        If `at_100` is below 2 mm²/s, where there is no index, or is not below `at_40`.

    References
    ----------
    The arithmetic and the table are those of ASTM D2270 and ISO 2909.

    Examples
    --------
    >>> import viscometer as vm
    >>> print(f"{vm.glass.viscosity_index(73.30e-6, 8.86e-6):.2f}")
    92.43
    """
    if obstacle := _obstacle(at_40, at_100):
        raise InputError(obstacle.what, obstacle.remedy)

    return _index(at_40, at_100)


def _obstacle(at_40: Number, at_100: Number) -> Problem | None:
    least = np.min(value_of(at_100), initial=np.inf) / _MM2_PER_S

    if least < 2 - 1e-12:
        return Problem(
            "not-derived",
            f"there is no viscosity index below 2 mm²/s at 100 °C, and this is {least:.4g} mm²/s.",
            "Quote the two viscosities instead.",
        )
    if np.any(value_of(at_40) <= value_of(at_100)):
        return Problem(
            "not-derived",
            "there is no viscosity index, because the liquid is no thinner at 100 than at 40 °C.",
            "Check whether the temperatures or the tubes were swapped.",
        )

    return None


def _index(at_40: Number, at_100: Number) -> Number:
    u, y = at_40 / _MM2_PER_S, at_100 / _MM2_PER_S
    is_tabled = value_of(y) <= 70 + 1e-12
    low = where(is_tabled, _interpolated(y, 1), 0.8353 * y**2 + 14.67 * y - 216)
    high = where(is_tabled, _interpolated(y, 2), 0.1684 * y**2 + 11.85 * y - 97)

    up_to_100 = 100 * (low - u) / (low - high)
    above_100 = 100 + (exp(np.log(10) * log(high / u) / log(y)) - 1) / 0.00715

    return 1.0 * where(value_of(u) >= value_of(high), up_to_100, above_100)


def _interpolated(y: Number, column: int) -> Number:
    """Read a column of the table. Its end segments go on, for the draws that fall outside it."""
    knots, values = _table()[0], _table()[column]
    row = np.clip(np.searchsorted(knots, value_of(y)) - 1, 0, len(knots) - 2)
    slope = (np.diff(values) / np.diff(knots))[row]

    return chain(values[row] + slope * (value_of(y) - knots[row]), (y, slope))


@cache
def _table() -> Array:
    text = (resources.files("viscometer") / "data" / "viscosity-index.csv").read_text("utf-8")

    return np.loadtxt(text.splitlines()[2:], delimiter=",", unpack=True)


def derive_index(job: Points, used: Array) -> Iterator[Derived | Problem]:
    """Give the index of a sample that has points near both temperatures, from their two means."""
    baths = job.column_at("temperature", used)
    groups = [used[np.abs(baths - nominal) <= _NEAR] for nominal in _NOMINAL]
    if not all(map(len, groups)):
        return

    means = [mean_of(job, group) for group in groups]
    measured = [mean.uncertain for mean in means]
    cool, hot = (mean.temperature.value for mean in means)
    is_off = not np.allclose((cool, hot), _NOMINAL, rtol=0, atol=_EXACT)

    def at_nominal(first: Number, second: Number) -> list[Number]:
        return _along_walther(first, second, cool, hot) if is_off else [first, second]

    # Walther's line does not exist for a liquid as thin as hot water.
    values = [each.value for each in measured]
    is_thick = min(values) > _MM2_PER_S
    if obstacle := _obstacle(*(at_nominal(*values) if is_thick else values)):
        yield obstacle
        return

    moved = (
        f"The viscosities were moved from {cool - 273.15:.2f} and {hot - 273.15:.2f} °C to 40 and "
        "100 °C along Walther's line through them."
    )
    yield Derived(
        name="viscosity_index",
        words="viscosity index",
        members=job.points_at(np.sort(np.concatenate(groups))),
        errors=Uncertain.derived(lambda a, b: _index(*at_nominal(a, b)), *measured),
        whole=True,
        note=moved if is_off else "",
        doubts=[p for m in means for p in m.problems if p.code == "excess-scatter"],
    )


def _along_walther(first: Number, second: Number, cool: float, hot: float) -> list[Number]:
    """Give ν at 40 and 100 °C, where log log(ν / (mm²/s) + 0.7) is linear in log T (ASTM D341)."""
    start, end = (log(log(each / _MM2_PER_S + 0.7)) for each in (first, second))
    shares = (float(np.log(nominal / cool) / np.log(hot / cool)) for nominal in _NOMINAL)

    return [(exp(exp(start + share * (end - start))) - 0.7) * _MM2_PER_S for share in shares]
