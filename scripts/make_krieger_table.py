"""Writes viscometer/correlations/krieger_table.py. Run it from the project's root.

The collision integral Ω(2,2)* of the end-on potential 4 [r⁻¹² − r⁻⁶ − δ r⁻³], by quadrature of
the deflection angle (Asrani 1969, equations 9.2.5 and 9.2.11). Lengths are in units of σ, and
energies in units of ε.
"""

from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from viscometer.uncertainty.dual import Array

REDUCED_TEMPERATURES = [
    *(0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 1.25, 1.5, 2.0, 2.5, 3.0, 4.0),
    *(5.0, 7.0, 10.0, 15.0, 20.0, 30.0, 50.0, 100.0),
]
DELTAS = [0.0, 0.05, 0.125, 0.25, 0.375, 0.5, 0.75, 1.0, 1.25, 1.5]


def potential(r: Array | float, delta: float) -> Array:
    cube = 1 / (np.asarray(r) * r * r)

    return np.asarray(4 * cube * (cube * (cube * cube - 1) - delta))


def cross_section(energy: float, delta: float, turning_points: int) -> float:
    """Q(2)* = 3 ∫ sin²χ b db, with the distance of closest approach as the variable."""
    head_on = brentq(lambda r: float(potential(r, delta)) - energy, 0.3, 1.0)
    closest = head_on * np.exp(np.log(60) * np.linspace(0, 1, turning_points) ** 2)
    b_squared = np.maximum(closest**2 * (1 - potential(closest, delta) / energy), 0)

    # Behind a centrifugal barrier there are roots that no molecule from afar can reach.
    reached = b_squared <= np.minimum.accumulate(b_squared[::-1])[::-1]
    closest, b_squared = closest[reached, None], b_squared[reached, None]

    # With u = closest / r = sin θ, the integrand is finite at the turning point.
    nodes, weights = np.polynomial.legendre.leggauss(48)
    theta = (nodes + 1) * np.pi / 4
    u = np.sin(theta)
    radial = 1 - potential(closest / u, delta) / energy - b_squared * (u / closest) ** 2
    integral = (np.cos(theta) / np.sqrt(np.abs(radial))) @ weights * np.pi / 4

    deflection = np.pi - 2 * np.sqrt(b_squared[:, 0]) / closest[:, 0] * integral
    return float(1.5 * np.trapezoid(np.sin(deflection) ** 2, b_squared[:, 0]))


def collision_integrals(
    temperatures: list[float], delta: float, energies: int = 400, turning_points: int = 8000
) -> Array:
    """Ω(2,2)* = ∫ x³ exp(−x) Q(2)*(x T*) dx / 6."""
    grid = np.geomspace(0.02 * min(temperatures), 30 * max(temperatures), energies)
    sections = np.array([cross_section(energy, delta, turning_points) for energy in grid])
    x = grid / np.array(temperatures)[:, None]

    return np.asarray(np.trapezoid(x**4 * np.exp(-x) * sections, np.log(grid)) / 6)


def main() -> None:
    table = np.column_stack([collision_integrals(REDUCED_TEMPERATURES, delta) for delta in DELTAS])
    rows = "".join(f"    {tuple(row)},\n" for row in table.round(4).tolist())
    in_tens = np.reshape(REDUCED_TEMPERATURES, (-1, 10)).tolist()
    temperatures = "".join(f"    {str(row)[1:-1]},\n" for row in in_tens)

    Path("viscometer/correlations/krieger_table.py").write_text(
        '"""Krieger\'s collision integral. Written by scripts/make_krieger_table.py."""\n\n'
        f"REDUCED_TEMPERATURES = (\n{temperatures})  # fmt: skip\n"
        f"DELTAS = {tuple(DELTAS)}\n\n"
        "# A row for each reduced temperature, and a column for each δ.\n"
        f"INTEGRALS = (\n{rows})\n",
        encoding="utf-8",
        newline="\n",
    )


if __name__ == "__main__":
    main()
