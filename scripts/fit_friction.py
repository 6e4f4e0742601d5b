"""Writes viscometer/correlations/friction_coefficients.py. Run it from the project's root.

Fits the friction term of Wang, Wu and Liu (2007) to CoolProp's reference correlations, on
relative residuals, over a grid of temperatures and pressures.
"""

from pathlib import Path

import numpy as np

from viscometer.correlations.ranges import collecting
from viscometer.correlations.vapours import (
    TEMPERATURES,
    WANG_FLUIDS,
    WANG_HIGHEST_PRESSURE,
    friction_terms,
    wang_dilute,
)
from viscometer.fluids import coolprop
from viscometer.fluids.gas import require_gas
from viscometer.fluids.liquids import at_pressure
from viscometer.uncertainty.dual import Array

# CoolProp's dilute limit for these is 9 % above the paper's, so only its rise with density is used.
RESIDUAL_ONLY = ("R152a",)


def fit(fluid: str) -> Array:
    gas = require_gas(fluid)
    states = [
        at_pressure(gas, temperature, pressure)
        for temperature in np.linspace(*TEMPERATURES, 37)
        for pressure in np.geomspace(1e5, WANG_HIGHEST_PRESSURE, 40)
    ]
    states = [state for state in states if state.viscosity]
    temperatures = np.array([state.temperature for state in states])
    viscosities = np.array([state.viscosity for state in states])

    with collecting():
        is_residual = fluid in RESIDUAL_ONLY
        dilute = (
            gas.viscosity(temperatures, 1.0) if is_residual else wang_dilute(fluid, temperatures)
        )

    design = friction_terms(gas, states) / viscosities[:, None]
    scale = np.linalg.norm(design, axis=0)
    return np.asarray(np.linalg.lstsq(design / scale, 1 - dilute / viscosities)[0] / scale)


def main() -> None:
    tables = ""
    for fluid in WANG_FLUIDS:
        rows = (f"        {a:.12e}, {b:.12e}, {c:.12e},\n" for a, b, c in fit(fluid).reshape(-1, 3))
        tables += f'    "{fluid}": (\n{"".join(rows)}    ),\n'

    Path("viscometer/correlations/friction_coefficients.py").write_text(
        '"""This project\'s friction coefficients in Pa s, and not those of Wang et al.\n\n'
        f'Written by scripts/fit_friction.py, from CoolProp {coolprop.version()}.\n"""\n\n'
        f"FLUIDS = {{\n{tables}}}  # fmt: skip\n",
        encoding="utf-8",
        newline="\n",
    )


if __name__ == "__main__":
    main()
