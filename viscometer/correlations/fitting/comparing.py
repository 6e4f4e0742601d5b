"""Other measurements and published models, set beside a fit or a result."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from viscometer.correlations.fitting.data import FitData
from viscometer.correlations.fitting.solver import States
from viscometer.correlations.predictions import SATURATED, Query, predict
from viscometer.correlations.ranges import collecting
from viscometer.engine.method_description import DYNAMIC, KINEMATIC, Measurand
from viscometer.fluids import states
from viscometer.fluids.gas import ATMOSPHERE, find_gas
from viscometer.pages.blocks import JsonObject
from viscometer.problems import InputError, Problem, listed, option
from viscometer.uncertainty.dual import Array

NEAR_PRESSURE = 0.1e6  # Pa; it changes a dilute gas's viscosity by about 0.1 %
_NEAR_DENSITY = 1.05
_MOST_MODEL_STATES = 200


@dataclass(frozen=True, eq=False)
class Other:
    """A source to compare with: measured points, or without them the published model `name`."""

    name: str
    data: FitData | None = None


@dataclass(frozen=True, eq=False)
class Conditions:
    """The states of some points, in SI units. A density that cannot be found is NaN."""

    temperature: Array
    pressure: Array
    density: Array
    is_liquid: Array

    def take(self, rows: Array) -> "Conditions":
        columns = self.temperature, self.pressure, self.density, self.is_liquid

        return Conditions(*(column[rows] for column in columns))


@dataclass(frozen=True, eq=False)
class Measured:
    """The fit or the result that the sources are set beside.

    Attributes
    ----------
    gas
        Its name, which is empty if it is not known.
    conditions
        The states of its own points.
    baseline
        Gives the viscosities from which deviations are taken, and NaN where there is none.
    margin
        How far beyond its temperatures a point is still compared, in K.
    by_density
        The baseline follows density, so points at any lower density can be compared too.
    saturated
        The points are of a saturated liquid, whatever their pressure.
    quantity
        Whether the baseline is a dynamic or a kinematic viscosity.
    """

    gas: str
    conditions: Conditions
    baseline: Callable[[Conditions], Array]
    margin: float
    by_density: bool = False
    saturated: bool = False
    quantity: Measurand = DYNAMIC


@dataclass(frozen=True, eq=False)
class ComparedSource:
    """A source's comparable points. `percent` is 100 (η / baseline − 1) at each of them."""

    name: str
    is_model: bool
    conditions: Conditions
    viscosity: Array
    percent: Array
    warnings: tuple[Problem, ...]

    def statistics(self) -> dict[str, float | None]:
        """The count, and the deviations in %. The mean and the largest keep their signs."""
        known = self.percent[np.isfinite(self.percent)]

        return {
            "points": len(self.viscosity),
            "mean_percent": float(known.mean()) if known.size else None,
            "mean_absolute_percent": float(np.abs(known).mean()) if known.size else None,
            "largest_percent": float(known[np.abs(known).argmax()]) if known.size else None,
        }

    def json(self) -> JsonObject:
        kind = "model" if self.is_model else "measurements"

        return {"source": self.name, "kind": kind, **self.statistics()}


def conditions_of(name: str, known: States, pressure: Array, saturated: bool = False) -> Conditions:
    """Complete the states of some points from the equation of state of their gas.

    Parameters
    ----------
    name
        The gas. If CoolProp does not know it, nothing can be computed.
    known, pressure
        In SI units, with NaN for what is not stated. A point with neither a pressure nor a
        density is taken to be at one atmosphere.
    saturated
        Such a point is taken to be a liquid instead.
    """
    gas, density = find_gas(name), known.density.astype(float)
    is_open = np.isnan(pressure) & np.isnan(density)
    pressure = np.where(is_open, ATMOSPHERE, pressure)
    is_liquid = np.full(len(pressure), saturated)

    if gas is None:
        return Conditions(known.temperature, pressure, density, is_liquid)

    for row in np.flatnonzero(~(is_open & saturated)):
        t, rho = known.temperature[row], density[row]

        with suppress(InputError):
            if np.isnan(rho):
                state = states.at_pressure(gas, t, pressure[row])
                density[row] = state.density
            else:
                state = states.at_density(gas, t, max(rho, 1e-9))

            is_liquid[row] = state.phase == "liquid"
            if np.isnan(pressure[row]):
                pressure[row] = state.pressure

    return Conditions(known.temperature, pressure, density, is_liquid)


def compare(other: Other, subject: Measured) -> ComparedSource:
    """Those points of a source that can be compared, with warnings that name the rest.

    Parameters
    ----------
    other
        Measurements are taken at their own states, and a model at the subject's.
    subject
        The fit or the result.
    """
    if other.data is None:
        conditions, viscosity, reasons = _modelled(other.name, subject)
        notices: list[Problem] = []
    else:
        conditions, viscosity, reasons = _measured(other.data, subject)
        notices = _about_data(other.name, other.data, subject)

    where = f"{other.name}, for {subject.gas}" if subject.gas else other.name
    if not len(viscosity):
        message = f"{where}: there is nothing to compare. {reasons}".strip()
        notices = [Problem("nothing-to-compare", message)]
    elif reasons:
        notices.append(Problem("not-compared", f"{where}: {reasons}"))

    with collecting():
        baseline = subject.baseline(conditions) if len(viscosity) else viscosity

    percent = 100 * (viscosity / baseline - 1)
    return ComparedSource(
        other.name, other.data is None, conditions, viscosity, percent, tuple(notices)
    )


def _about_data(name: str, data: FitData, subject: Measured) -> list[Problem]:
    """A comparison uses no uncertainties, so the warning about them does not apply."""
    notices = [each for each in data.warnings if each.code != "independent-u"]

    if bool(subject.gas) != any(data.gases):
        gas = subject.gas or data.gases[0]
        message = f"{name}: only one side of the comparison names its gas, so both count as {gas}."
        notices.append(Problem("gas-assumed", message))

    return notices


def _measured(data: FitData, subject: Measured) -> tuple[Conditions, Array, str]:
    gases = list(dict.fromkeys(data.gases.tolist()))
    if not subject.gas and len(gases) > 1:
        raise InputError(
            f"{data.name} has several gases, and the fitted points name none. Name theirs with "
            f"{option('gas')}."
        )

    is_same = (data.gases == subject.gas) | (len(gases) == 1 and not (subject.gas and gases[0]))
    reasons = []
    if not is_same.all():
        others = [gas or "no named gas" for gas in gases if gas != subject.gas]
        reasons.append(f"{np.sum(~is_same)} of {listed(others)}")

    if lacking := np.sum(is_same & ~data.has(subject.quantity)):
        kind = "kinematic" if subject.quantity == KINEMATIC else "dynamic"
        reasons.append(f"{lacking} without a {kind} viscosity")

    total, data = len(data.gases), data.take(is_same).of(subject.quantity)
    found = conditions_of(subject.gas, data.measurements.states, data.pressure, subject.saturated)
    kept = np.ones(len(data.gases), bool)

    tests = {"not in laminar flow": ~data.not_laminar, **_tests(found, subject)}
    for reason, passes in tests.items():
        if count := np.sum(kept & ~passes):
            reasons.append(f"{count} {reason}")
        kept &= passes

    text = f"Of its {total} points, these are left out: {'; '.join(reasons)}." if reasons else ""
    return found.take(kept), data.measurements.viscosity[kept], text


def _tests(found: Conditions, subject: Measured) -> dict[str, Array]:
    """Which points pass each test of being comparable, by the words for those that fail it."""
    own = subject.conditions
    low, high = own.temperature.min() - subject.margin, own.temperature.max() + subject.margin
    tests = {
        f"outside {low:.1f} to {high:.1f} K": _within(found.temperature, low, high),
        "in another phase": np.isin(found.is_liquid, own.is_liquid),
    }

    if subject.by_density:
        most = _NEAR_DENSITY * own.density.max()
        tests[f"without a density of {most:.4g} kg/m³ or less"] = found.density <= most
    elif not subject.saturated:
        pressure = np.nan_to_num(own.pressure, nan=ATMOSPHERE)
        low, high = max(pressure.min() - NEAR_PRESSURE, 0.0), pressure.max() + NEAR_PRESSURE
        words = f"without a pressure from {low / 1e6:.3g} to {high / 1e6:.3g} MPa"
        tests[words] = _within(found.pressure, low, high)

    return tests


def _within(values: Array, low: float, high: float) -> Array:
    return (values >= low) & (values <= high)


def _modelled(model: str, subject: Measured) -> tuple[Conditions, Array, str]:
    if subject.quantity == KINEMATIC:
        raise InputError(
            f"the model {model} gives dynamic viscosity, and the fit is of kinematic viscosity. "
            "Compare it with a table of kinematic viscosities instead."
        )
    if not subject.gas:
        raise InputError(
            f"the model {model} needs to know the gas to compare. Name it with {option('gas')}."
        )

    order = np.argsort(subject.conditions.temperature, kind="stable")
    spaced = np.linspace(0, len(order) - 1, min(len(order), _MOST_MODEL_STATES))
    own = subject.conditions.take(order[spaced.round().astype(int)])
    viscosity, causes = np.full(len(spaced), np.nan), []

    for row in range(len(viscosity)):
        try:
            viscosity[row] = _value(model, subject, own, row)
        except InputError as error:
            causes.append(str(error))

    kept = np.isfinite(viscosity)
    text = (
        f"The model does not cover {len(causes)} of the {len(kept)} states, which are left out. "
        f"At the first of them, {causes[0]}"
        if causes
        else ""
    )
    return own.take(kept), viscosity[kept], text


def _value(model: str, subject: Measured, own: Conditions, row: int) -> float:
    """The model's viscosity at one state. It is never extrapolated."""
    t, pressure, density = (float(c[row]) for c in (own.temperature, own.pressure, own.density))

    if subject.saturated or (pressure <= ATMOSPHERE + NEAR_PRESSURE and not find_gas(subject.gas)):
        query = Query(subject.gas, t)
    elif subject.by_density:
        query = Query(subject.gas, t, density=max(density, 1e-9))
    else:
        query = Query(subject.gas, t, pressure)

    (found,) = predict(query, model)
    if found.warnings:
        raise InputError(found.warnings[0].message.removesuffix(" The value is an extrapolation."))
    if (found.phase in ("liquid", SATURATED)) != own.is_liquid[row]:
        raise InputError(f"{model} gives the {found.phase}, and the point is in another phase.")

    return found.viscosity
