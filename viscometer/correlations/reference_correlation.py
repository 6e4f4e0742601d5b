"""The reference correlations: CoolProp's, bettered for helium and argon."""

import numpy as np
from numpy.typing import ArrayLike

from viscometer.correlations.ranges import as_positive, as_viscosity, check_range
from viscometer.fluids.gas import Gas, require_gas
from viscometer.fluids.states import at_pressure
from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array


def reference(fluid: str, temperature: ArrayLike, pressure: ArrayLike) -> Array:
    """Viscosity of a pure fluid or of air by its reference correlation, in Pa s.

    The value is for the phase that is stable in this state. Outside the fluid's range of
    temperature it issues a RangeWarning. For a fluid that has no reference correlation, such as a
    blend, it raises an InputError.

    Parameters
    ----------
    fluid
        Its name, such as "nitrogen", "water" or "R134a".
    temperature
        T, in K.
    pressure
        p, in Pa.

    References
    ----------
    The correlations are CoolProp's, with better values for dilute helium and argon. `predict`
    names the publication for each fluid.

    Examples
    --------
    >>> import viscometer as vm
    >>> print(f"{1e3 * vm.correlations.reference('water', 293.15, 101325.0):.4f} mPa s")
    1.0016 mPa s
    """
    gas = require_gas(fluid)
    t, p = np.broadcast_arrays(
        as_positive(temperature, "temperature"), as_positive(pressure, "pressure")
    )
    check_reference(gas, t)

    found = [
        at_pressure(gas, a, b).viscosity or np.nan for a, b in zip(t.flat, p.flat, strict=True)
    ]
    return as_viscosity("reference", np.array(found).reshape(t.shape)[()], t)


def check_reference(gas: Gas, temperature: Array) -> None:
    if gas.viscosity_source is None:
        raise InputError(
            f"CoolProp has no reference viscosity for {gas.name}.", "Try another model."
        )

    check_range("reference", "temperature", temperature, gas.temperature_range, "K")
