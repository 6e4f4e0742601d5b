"""Other measurements and published models, set beside a fit or a result."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from viscometer.correlations.fitting.data import FitData, doubts
from viscometer.correlations.fitting.solver import Measurements, States
from viscometer.correlations.predictions import SATURATED, AskedState, predict_by
from viscometer.correlations.ranges import collecting
from viscometer.fluids.gas import ATMOSPHERE, find_gas
from viscometer.fluids.liquids import at_density, at_pressure
from viscometer.pages import canvas
from viscometer.pages.blocks import Block, JsonObject, Tabular, Text
from viscometer.problems import InputError, Option, Problem, listed
from viscometer.reduction.means import clusters
from viscometer.rigs.description import DYNAMIC, KINEMATIC, Measurand
from viscometer.tables.units import TEMPERATURE, Unit
from viscometer.uncertainty.dual import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NEAR_PRESSURE = 0.1e6  # Pa; it changes a dilute gas's viscosity by about 0.1 %
_NEAR_DENSITY = 1.05
_MOST_MODEL_STATES = 200
_DASHES = ("--", ":", "-.")

KELVIN = Unit("K", TEMPERATURE, 1.0)
ISOTHERM = 2.0  # K, by which the points of one isotherm may differ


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
    """The fit or the result that the sources are set beside, with the states of its own points.

    `gas` is empty if it is not known. `baseline` gives the viscosities from which deviations are
    taken, or NaN. A point is still compared up to `margin` kelvin beyond its temperatures.

    With `by_density` the baseline follows density, so points at any lower density are compared too.
    With `saturated` the points are of a saturated liquid, whatever their pressure.
    With `has_gaps` the baseline is NaN between its isotherms, where nothing is compared.
    """

    gas: str
    conditions: Conditions
    baseline: Callable[[Conditions], Array]
    margin: float
    by_density: bool = False
    saturated: bool = False
    quantity: Measurand = DYNAMIC
    has_gaps: bool = False


@dataclass(frozen=True, eq=False)
class ComparedSource:
    """A source's comparable points. `percent` is 100 (η / baseline − 1) at each of them.

    `expanded` is the U of each viscosity, or 0 where the source states none.
    """

    name: str
    is_model: bool
    conditions: Conditions
    viscosity: Array
    percent: Array
    warnings: tuple[Problem, ...]
    expanded: Array

    def statistics(self) -> dict[str, float | None]:
        """Give the count, and the deviations in %. The mean and the largest keep their signs."""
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

    What is not stated is NaN. A point with neither a pressure nor a density is taken to be at one
    atmosphere, or with `saturated` to be a liquid.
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
                state = at_pressure(gas, t, pressure[row])
                density[row] = state.density
            else:
                state = at_density(gas, t, max(rho, 1e-9))

            is_liquid[row] = state.phase == "liquid"
            if np.isnan(pressure[row]):
                pressure[row] = state.pressure

    return Conditions(known.temperature, pressure, density, is_liquid)


def compare(other: Other, subject: Measured) -> ComparedSource:
    """Compare those points of a source that can be compared, and warn of the rest.

    Measurements are taken at their own states, and a model at the subject's.
    """
    if other.data is None:
        conditions, viscosity, omitted = _modelled(other.name, subject)
        expanded = np.zeros(len(viscosity))
        notices: list[Problem] = []
    else:
        conditions, points, omitted = _measured(other.data, subject)
        viscosity, expanded = points.viscosity, points.expanded()
        notices = _about_data(other.name, other.data, subject)

    where = f"{other.name}, for {subject.gas}" if subject.gas else other.name
    if not len(viscosity):
        what = f"there is nothing to compare. {omitted.what}".strip()
        notices = [Problem("nothing-to-compare", what, omitted.remedy, where)]
    elif omitted.what:
        notices.append(omitted.within(where))

    with collecting():
        baseline = subject.baseline(conditions) if len(viscosity) else viscosity

    percent = 100 * (viscosity / baseline - 1)
    return ComparedSource(
        other.name, other.data is None, conditions, viscosity, percent, tuple(notices), expanded
    )


def _about_data(name: str, data: FitData, subject: Measured) -> list[Problem]:
    """List the warnings about a source, except that about how its uncertainties average out."""
    notices = [each for each in data.warnings if each.code != "independent-u"]

    own = data.take((data.gases == subject.gas) | (len(set(data.gases)) == 1))
    notices += doubts(own.of(subject.quantity), subject.quantity, None)

    if bool(subject.gas) != any(data.gases):
        gas = subject.gas or data.gases[0]
        what = f"only one side of the comparison names its gas, so both count as {gas}."
        notices.append(Problem("gas-assumed", what, where=name))

    return notices


def _measured(data: FitData, subject: Measured) -> tuple[Conditions, Measurements, Problem]:
    gases = list(dict.fromkeys(data.gases.tolist()))
    if not subject.gas and len(gases) > 1:
        what = f"{data.name} has several gases, and the fitted points name none."
        raise InputError(what, ("Name theirs with ", Option("gas"), "."))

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
    if data.is_liquid is not None:
        found = replace(found, is_liquid=data.is_liquid)

    kept = np.ones(len(data.gases), bool)

    tests = {"not in laminar flow": ~data.not_laminar, **_tests(found, subject)}
    for reason, passes in tests.items():
        if count := np.sum(kept & ~passes):
            reasons.append(f"{count} {reason}")
        kept &= passes

    text = f"Of its {total} points, these are left out: {'; '.join(reasons)}." if reasons else ""
    return found.take(kept), data.measurements.take(kept), Problem("not-compared", text)


def _tests(found: Conditions, subject: Measured) -> dict[str, Array]:
    """Test which points are comparable. Each key describes the points that fail its test."""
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

    if subject.has_gaps:
        tests["on none of the isotherms"] = np.isfinite(subject.baseline(found))

    return tests


def _within(values: Array, low: float, high: float) -> Array:
    return (values >= low) & (values <= high)


def _modelled(model: str, subject: Measured) -> tuple[Conditions, Array, Problem]:
    if subject.quantity == KINEMATIC:
        what = f"the model {model} gives dynamic viscosity, and the fit is of kinematic viscosity."
        raise InputError(what, "Compare it with a table of kinematic viscosities instead.")
    if not subject.gas:
        what = f"the model {model} needs to know the gas to compare."
        raise InputError(what, ("Name it with ", Option("gas"), "."))

    order = np.argsort(subject.conditions.temperature, kind="stable")
    spaced = np.linspace(0, len(order) - 1, min(len(order), _MOST_MODEL_STATES))
    own = subject.conditions.take(order[spaced.round().astype(int)])
    viscosity, causes = np.full(len(spaced), np.nan), []

    for row in range(len(viscosity)):
        try:
            viscosity[row] = _value(model, subject, own, row)
        except InputError as error:
            causes.append(error.problem)

    kept, omitted = np.isfinite(viscosity), Problem("not-compared", "")
    if causes:
        what = (
            f"The model does not cover {len(causes)} of the {len(kept)} states, which are left "
            f"out. At the first of them, {replace(causes[0], remedy='').message}"
        )
        omitted = Problem("not-compared", what, causes[0].remedy)

    return own.take(kept), viscosity[kept], omitted


def _value(model: str, subject: Measured, own: Conditions, row: int) -> float:
    """Compute the model's viscosity at one state, and refuse to extrapolate."""
    t, pressure, density = (float(c[row]) for c in (own.temperature, own.pressure, own.density))

    if subject.saturated or (pressure <= ATMOSPHERE + NEAR_PRESSURE and not find_gas(subject.gas)):
        query = AskedState(subject.gas, t)
    elif subject.by_density:
        query = AskedState(subject.gas, t, density=max(density, 1e-9))
    else:
        query = AskedState(subject.gas, t, pressure)

    found = predict_by(model, query, may_extrapolate=False)
    if (found.phase in ("liquid", SATURATED)) != own.is_liquid[row]:
        raise InputError(f"{model} gives the {found.phase}, and the point is in another phase.")

    return found.viscosity


# The table and the marks in a plot that show the compared sources.


def isotherms(temperature: Array, degrees: Unit = KELVIN) -> dict[str, Array]:
    """Give the positions of each isotherm's points by its name, from the coldest up.

    Where there are more isotherms than colours, neighbours share a band of temperatures.
    """
    positions, width = np.arange(len(temperature)), ISOTHERM

    while len(bands := list(clusters(positions, temperature, width))) > len(canvas.COLOURS):
        width *= 1.5

    return {_name(temperature[band], degrees): band for band in bands}


def _name(temperature: Array, degrees: Unit) -> str:
    t = degrees.from_si(temperature)
    span = (
        f"{t.min():.0f} to {t.max():.0f}" if np.ptp(temperature) > ISOTHERM else f"{t.mean():.1f}"
    )

    return f"{span} {degrees.text}"


def comparison_blocks(comparisons: Sequence[ComparedSource], baseline: str) -> list[Block]:
    """Tabulate each source's count and deviations from `baseline`, which is given in words."""
    rows = []
    for each in comparisons:
        count, *deviations = each.statistics().values()
        figures = ("" if value is None else f"{value:.3f}" for value in deviations)
        rows.append([each.name, str(count), *figures])

    return [
        Tabular(["source", "points", "mean/%", "mean size/%", "largest/%"], rows, "lrrrr"),
        Text(
            f"A deviation is positive where the source lies above {baseline}. A point that states "
            "no pressure or density is taken at one atmosphere, or as saturated liquid where the "
            "model is one for liquids.",
            "note",
        ),
    ]


def draw_comparisons(
    comparisons: Sequence[ComparedSource],
    axes: Sequence["Axes"],
    unit: Unit,
    by_density: bool = False,
    degrees: Unit = KELVIN,
) -> None:
    """Draw the viscosities into the first axes, and the deviations into a second if there is one.

    A model is a dashed line where its states have one pressure, and crosses elsewhere. Markers
    and dashes tell the sources apart without colour. Deviations have bars of ± U, if it is stated.
    """
    colours = (canvas.INK,) if by_density else canvas.COLOURS[2:]  # isotherms take the colours
    styles = zip(cycle(colours), cycle(canvas.MARKERS[1:]), cycle("+1234"), cycle(_DASHES))

    for each, (colour, marker, cross, dashes) in zip(comparisons, styles, strict=False):
        x = each.conditions.density if by_density else degrees.from_si(each.conditions.temperature)
        if not np.isfinite(x).any():
            continue

        has_one_pressure = np.ptp(each.conditions.pressure) <= NEAR_PRESSURE
        is_line = each.is_model and not by_density and has_one_pressure and np.ptp(x) > 1.0
        style: canvas.Style = {
            "color": colour,
            "marker": "" if is_line else cross if each.is_model else marker,
            "markersize": 7 if by_density else 5,
            "linestyle": dashes if is_line else "",
            "label": canvas.label(PurePath(each.name).name + " (model)" * each.is_model, 40),
            "rasterized": len(x) > canvas.MANY_POINTS,
        }

        for panel, y in zip(axes, (unit.from_si(each.viscosity), each.percent), strict=False):
            panel.plot(x, y, fillstyle="none", **style)

        if len(axes) > 1 and each.expanded.any():
            half = (100 + each.percent) * each.expanded / each.viscosity
            canvas.error_bars(axes[1], x, each.percent, half, "", colour, "none")
