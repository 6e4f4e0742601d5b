"""The gas that each row of a run names."""

from collections.abc import Callable

from viscometer.engine.sheet_state import Run, Subject
from viscometer.fluids.gas import Gas, find_gas
from viscometer.tables.headers import Column
from viscometer.uncertainty.dual import Array, Number, value_of

GAS = Column("gas", aliases=("fluid",))

# Within 1 kg/m³ a gas's viscosity changes by about 0.1 %.
SAME_STATE = {"density": 1.0}


def gas_of(subject: Subject) -> Gas | None:
    """None where CoolProp does not know it."""
    return find_gas(subject.typed)


def of_gases(run: Run, compute: Callable[[Gas, Array], Number]) -> Array:
    """A column that `compute` fills for the rows of each gas that CoolProp knows."""
    column = run.blank()
    for subject, rows in run.by_subject():
        if gas := gas_of(subject):
            column[rows] = value_of(compute(gas, rows))

    return column


def viscosity_at(run: Run, temperature: Array, pressure: Array) -> Array:
    """The reference, or for a blend a rough estimate. NaN where there is neither."""
    found = of_gases(run, lambda gas, rows: gas.reference(temperature[rows], pressure[rows]))
    found[~(found > 0)] = float("nan")

    return found
