"""Numbers as they are printed: two significant digits of uncertainty, the value to match."""

import math


def decimals(u: float) -> int:
    """The decimal place of the second significant digit of `u`, once `u` is rounded to it."""
    return 1 - int(f"{u:.1e}".partition("e")[2])


def two_digits(number: float) -> float:
    return float(f"{number:.1e}")


def matched(value: float, u: float) -> tuple[str, str]:
    """The value and its uncertainty as text, on one power of ten where they need one."""
    if u <= 0 or not math.isfinite(u):
        return f"{value:.7g}", f"{u:g}"

    exponent = math.floor(math.log10(max(abs(value), u)))
    if -4 <= exponent <= 6:
        return _fixed(value, u), _fixed(u, u)

    scale = 10.0**exponent
    value, u = value / scale, u / scale
    return f"{_fixed(value, u)}e{exponent}", f"{_fixed(u, u)}e{exponent}"


def plus_minus(value: float, u: float) -> str:
    return " ± ".join(matched(value, u)) if u else matched(value, u)[0]


def _fixed(number: float, u: float) -> str:
    places = min(decimals(u), 15)

    return f"{round(number, places) + 0.0:.{max(places, 0)}f}"
