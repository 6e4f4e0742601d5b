"""Chooses the points and the constants for a fit, and makes it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from viscometer.correlations.fitting.data import FitData, doubts
from viscometer.correlations.fitting.forms import FORMS, Extra, FitModel, ModelConstants
from viscometer.correlations.fitting.residuals import count_temperatures, is_needed, misfits
from viscometer.correlations.fitting.solver import (
    Measurements,
    Solution,
    States,
    VarianceParts,
)
from viscometer.correlations.liquids import FLUIDS
from viscometer.correlations.ranges import collecting
from viscometer.fluids.gas import find_gas, require_gas
from viscometer.fluids.liquids import at_pressure
from viscometer.fluids.names import fluid_name
from viscometer.problems import InputError, Option, Problem, choices, listed, located
from viscometer.rigs.description import DYNAMIC, KINEMATIC, VISCOSITY, Measurand
from viscometer.tables import units
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import Input, Inputs, origin_of
from viscometer.uncertainty.type_a import WARNING_LEVEL
from viscometer.uncertainty.uncertain import Term, Uncertain

# Nabizadeh and Mayinger's dilute points lie below the first; above the second, density matters.
_DILUTE, _DENSE = 0.12e6, 0.2e6

_ONE_PRESSURE = 0.02  # pressures that differ by less than this share count as one
_LIQUID_SPAN = 1e6  # Pa; it changes the viscosity of an organic liquid by about 1 %

_THINNEST_OIL = 2e-6  # m²/s, at its coldest point; water stays below it

_DIPOLES = {"R13": 0.5 * units.DIPOLE.factors["d"]}  # as Asrani (1969) takes it
_WITH_DENSITY = " or ".join(name for name, model in FORMS.items() if model.needs_density)


@dataclass(frozen=True)
class FitOptions:
    """The user's choices for a fit, in SI units. The constants replace those of the named gas."""

    model: str
    degree: int | None = None
    gas: str | None = None
    max_pressure: float | None = None
    molar_mass: float | None = None
    dipole: float | None = None
    critical_temperature: float | None = None


@dataclass(frozen=True, eq=False)
class Fitted:
    """A finished fit: its solution, its warnings and what is known of its points.

    `rivals` are the fits of each degree, where the degree was left open. `fuller` is the fit that
    a simpler model replaced, and `choices` say why this model was taken.

    `extras` holds the model's further results, or a note on why one could not be found.
    `pressure` is that of each fitted point, or NaN. `quantity` is what was fitted, with its unit.
    `is_liquid` is the phase of each point, if the source tells it. `sources` names each point's.
    """

    model: str
    gas: str
    solution: Solution
    rivals: dict[int, Solution]
    extras: dict[Extra, Estimate | str]
    warnings: tuple[Problem, ...]
    pressure: Array
    quantity: Measurand
    sources: Array
    is_liquid: Array | None = None
    fuller: Solution | None = None
    choices: tuple[str, ...] = ()

    @property
    def needs_density(self) -> bool:
        return FORMS[self.model].needs_density

    @property
    def by_source(self) -> dict[str, Array]:
        """The places of each source's points."""
        names = dict.fromkeys(self.sources.tolist())

        return {name: np.flatnonzero(self.sources == name) for name in names}

    @property
    def next_degree(self) -> Solution | None:
        """The fit of one parameter more, where that was left open and the points allow it."""
        higher = (each for each in self.rivals.values() if each.dof < self.solution.dof)

        return next(higher, self.fuller)

    def predict(self, states: States) -> tuple[Array, VarianceParts]:
        """Fitted viscosities, with uncertainties that allow for the choice of a degree.

        The chosen degree is the one that happens to fit well, and it may lack a term that the
        scatter hides. So the uncertainty is the next degree's, with the gap between the two.
        """
        value, spread = self.solution.predict(states)
        if self.next_degree is None:
            return value, spread

        other, spread = self.next_degree.predict(states)
        gap = (other - value) ** 2
        if self.next_degree.from_scatter.any():
            return value, replace(spread, scatter=spread.scatter + gap)

        return value, replace(spread, stated=spread.stated + gap)

    def uncertain_parameters(self) -> dict[str, Uncertain]:
        found, unit = self.solution, self.quantity.unit.kind.si
        rows = zip(found.form.units, found.parameters, found.form.to_reported, strict=True)

        return {name: Uncertain(x, tuple(found.terms(row, unit))) for name, x, row in rows}

    def uncertain_values(self, states: States) -> Iterator[Uncertain]:
        """Give the values of `predict`, with the errors that make up their uncertainties."""
        judge, unit = self.next_degree or self.solution, self.quantity.unit.kind.si
        values, others = (s.form.function(s.fitted, states) for s in (self.solution, judge))
        origin = origin_of(judge.measurements.provenance.origin, judge.fitted.tobytes())

        for value, gap, row in zip(values, others - values, judge.jacobian(states), strict=True):
            choice = Input("choice_of_degree", 0.0, abs(gap), unit, origin=origin)
            of_degree = Term(Inputs((choice,)), {choice.name: np.sign(gap)})

            yield Uncertain(value, (*judge.terms(row, unit), of_degree))


def fit(data: FitData, options: FitOptions) -> Fitted:
    """Fit the model that `options` names to those of the points that suit it."""
    _check_options(options)
    model = FORMS[options.model]

    with located(data.name):
        data = _one_gas(data, options.gas) if options.gas is not None else data
        data = _one_gas(_one_phase(data, model, options.model), None)
        data, quantity = _one_quantity(data, model, options.model)
        data = _select(data, model, options)
        implausible = doubts(data, quantity, _is_liquid(data, model))
        name, rivals, fuller = _solve_or_simplify(data, options, quantity)

    best = min(rivals.values(), key=lambda each: each.statistics()["aicc"] or np.inf)
    with collecting() as warnings:
        best.form.function(best.fitted, data.measurements.states)
        extras = _extras(model, data.measurements)

    if best.widened and best.probability < WARNING_LEVEL:
        what = (
            f"The points scatter {best.widened:.2f} times as much as their own errors explain, so "
            "those are widened to match. The model may not suit them."
        )
        warnings.append(Problem("excess-scatter", what))

    warnings += misfits(best, data.source_names, model)
    warnings += _unweighted(best, data.source_names)
    if not best.dof:
        warnings.append(_exact(best))
    elif not model.needs_density and count_temperatures(best.measurements) <= len(best.fitted):
        what = (
            f"The points repeat {count_temperatures(best.measurements)} temperatures, and the "
            f"curve passes through each, so they cannot show whether {best.form.name} suits them."
        )
        warnings.append(Problem("exact-fit", what, "Add another temperature."))

    reasons = []
    if model.simpler and name != options.model:
        reasons.append(
            f"These points cannot tell {model.simpler[1]} of {options.model} from 0, so {name} is "
            "fitted instead."
        )

    compared = rivals if len(rivals) > 1 else {}
    return Fitted(
        name,
        str(data.gases[0]),
        best,
        compared,
        extras,
        (*data.warnings, *implausible, *warnings),
        data.pressure,
        quantity if model.quantities or data.kinematic else VISCOSITY,
        data.source_names,
        data.is_liquid,
        fuller=fuller,
        choices=tuple(reasons),
    )


def usual_model(data: FitData, wanted: str | None) -> tuple[str, str]:
    """Choose the usual model for the points, and say what they were taken for."""
    with located(data.name):
        data = _one_gas(data, wanted)

    if not are_of_liquid(data):
        if data.is_liquid is not None:
            data = data.take(~data.is_liquid)
        if _density_varies(data):
            return "isotherms", "a gas whose density varies"
        return "sutherland", "a gas"

    is_pure = data.is_liquid is not None or find_gas(str(data.gases[0])) is not None
    kinematic = data.of(KINEMATIC).measurements.viscosity
    if not is_pure and np.any(kinematic > _THINNEST_OIL):
        return "walther", "an oil"
    if count_temperatures(data.measurements) < 3:
        return "andrade", "a liquid at two temperatures"

    return "vogel", "a liquid"


def are_of_liquid(data: FitData) -> bool:
    """Tell a liquid by its stated phase, by its kinematic viscosity, or as it thins when warmed."""
    if data.is_liquid is not None:
        return bool(2 * data.is_liquid.sum() > len(data.is_liquid))
    if data.has(KINEMATIC).any():
        return True

    points = data.of(DYNAMIC).measurements
    if count_temperatures(points) < 2:
        return False

    # A compressed gas can thin as it warms too, but it stays thinner than this.
    is_thick = points.viscosity.min() > 5e-5

    return bool(is_thick and np.cov(points.states.temperature, points.viscosity)[0, 1] < 0)


def _density_varies(data: FitData) -> bool:
    """Tell whether some isotherm has three densities or pressures that span a factor of two."""
    states = data.measurements.states
    amount = data.pressure if np.isnan(states.density).any() else states.density
    baths = np.round(states.temperature / 2)
    isotherms = (np.unique(amount[baths == bath]) for bath in np.unique(baths))

    return any(len(each) > 2 and each[-1] >= 2 * each[0] for each in isotherms)


def _unweighted(solution: Solution, sources: Array) -> list[Problem]:
    """Warn if some sources state their points' errors and others do not."""
    stating = set(sources[solution.stated > 0].tolist())
    silent = [name for name in dict.fromkeys(sources.tolist()) if name not in stating]
    if not (stating and silent):
        return []

    what = (
        f"The points of {listed(silent)} state no uncertainty, so those of the other sources are "
        "left out of the weights."
    )
    return [Problem("left-out", what, "To weight the points, give every table a column u.")]


def _exact(solution: Solution) -> Problem:
    what = (
        f"The curve passes exactly through the {len(solution.measurements)} points, so they cannot "
        f"show whether {solution.form.name} suits the liquid."
    )
    if solution.has_uncertainty:
        basis, remedy = "Its uncertainty comes from the points' stated errors alone.", ""
    else:
        basis = "The points state no errors, so its uncertainty is unknown."
        remedy = "Add a column u, or more points."

    return Problem("exact-fit", f"{what} {basis}", remedy)


def _one_phase(data: FitData, model: FitModel, name: str) -> FitData:
    """Keep the phase that the model is for. One for any phase gets the gas, if there is any."""
    if data.is_liquid is None:
        return data

    of_liquid = model.for_liquids or (model.any_phase and bool(data.is_liquid.all()))
    suits = data.is_liquid == of_liquid
    own, other = ("liquids", "gas") if of_liquid else ("gases", "liquid")

    if not suits.all():
        rest = data.take(~suits)
        models = _names(lambda each: _takes(each, rest, not of_liquid))
        if not suits.any():
            what = f"{name} is a model for {own}, and these points are of a {other}."
            raise InputError(what, f"Fit {models} instead.")

        fluids = listed(list(dict.fromkeys(rest.gases.tolist())))
        what = (
            f"The points of {fluids} as a {other} are left out: {len(rest.gases)} of {len(suits)}."
        )
        data = data.take(suits).warned("left-out", what, f"To use those, fit {models}.")

    return data if data.has(KINEMATIC).any() else replace(data, kinematic=None)


def _takes(model: FitModel, data: FitData, are_liquid: bool) -> bool:
    """Tell whether the model is one for this phase, and for a quantity that the points have."""
    has_quantity = any(data.has(each).any() for each in model.quantities or (DYNAMIC,))

    return has_quantity and model.for_liquids == are_liquid and not model.any_phase


def _is_liquid(data: FitData, model: FitModel) -> bool | None:
    if data.is_liquid is not None:
        return bool(data.is_liquid.all())

    return None if model.any_phase or model.needs_density else model.for_liquids


def _one_quantity(data: FitData, model: FitModel, name: str) -> tuple[FitData, Measurand]:
    """Choose the first of the model's quantities that any point has, and keep those points."""
    if data.kinematic is not None and not (model.for_liquids or model.any_phase):
        raise InputError(
            f"{name} is a model for gases, and these points have a kinematic viscosity, as those "
            "of a liquid do.",
            f"Fit {_names(lambda each: each.quantities)} instead.",
        )

    wanted = model.quantities or (DYNAMIC,)
    quantity = next((each for each in wanted if data.has(each).any()), None)
    if quantity is None and len(data.gases):
        if wanted[0] == KINEMATIC:
            kind, other, remedy = "kinematic", DYNAMIC, "Add a column kinematic_viscosity"
        else:
            kind, other, remedy = "dynamic", KINEMATIC, "Give the density"
        what = f"{name} needs the {kind} viscosity, and these points have none."
        others = _names(lambda each: other in each.quantities)
        raise InputError(what, f"{remedy}, or fit {others} if they are of a liquid.")

    quantity = quantity or wanted[0]
    if quantity != wanted[0]:
        what = (
            f"The points have no dynamic viscosity, so {name} is fitted to their kinematic "
            "viscosity, in m²/s."
        )
        data = data.warned("kinematic-fit", what)

    if lacking := np.sum(~data.has(quantity)):
        what = f"Points without a {quantity.words} are left out: {lacking} of {len(data.gases)}."
        data = data.warned("left-out", what)

    return data.of(quantity), quantity


def _names(having: Callable[[FitModel], object]) -> str:
    """List the models that have a property, for a message."""
    return " or ".join(name for name, model in FORMS.items() if having(model))


def _check_options(options: FitOptions) -> None:
    if options.model not in FORMS:
        raise InputError(f"there is no model '{options.model}'.", choices(options.model, FORMS))

    degrees = FORMS[options.model].degrees
    if options.degree is not None and not degrees:
        raise InputError(
            f"a degree goes with the model {_names(lambda model: model.degrees)}, and "
            f"{options.model} has none.",
            ("Leave out ", Option("degree"), "."),
        )
    if options.degree is not None and options.degree not in degrees:
        what = f"{options.model} has no degree {options.degree}."
        raise InputError(what, f"Give one from {degrees[0]} to {degrees[-1]}.")

    for name in ("max_pressure", "molar_mass", "critical_temperature"):
        if (value := getattr(options, name)) is not None and not value > 0:
            raise InputError(f"{name} is {value:g}.", "Give a value above zero.")


def _select(data: FitData, model: FitModel, options: FitOptions) -> FitData:
    if data.is_copy is not None and data.is_copy.any():
        count = f"{data.is_copy.sum()} of {len(data.gases)}"
        what = f"Points that repeat another's state and value exactly are left out: {count}."
        data = data.take(~data.is_copy).warned("left-out", what)

    if data.not_laminar.any():
        count = f"{data.not_laminar.sum()} of {len(data.gases)}"
        what = f"Turbulent and transitional points are left out: {count}."
        data = data.take(~data.not_laminar).warned("left-out", what)

    data = _by_pressure(data, model, options)
    temperature = data.measurements.states.temperature

    fewest, in_words = (2, "two") if model.may_be_exact else (3, "three")
    if len(temperature) < fewest:
        what = f"too few points: there are {len(temperature)}."
        raise InputError(what, f"A fit needs {in_words} or more.")
    if np.ptp(temperature) < 1.0 and not model.may_be_isothermal:
        raise InputError(
            f"all points are at one temperature, {temperature.mean():.1f} K, so they show no "
            "dependence on it.",
            "Add other temperatures, or reduce the readings and combine the points for their mean.",
        )

    if model.needs_density:
        data = _with_density(data, options.model)

    return model.select(data) if model.select else data


def _one_gas(data: FitData, wanted: str | None) -> FitData:
    gases = list(dict.fromkeys(data.gases.tolist()))

    if wanted is None:
        if len(gases) > 1:
            names = ", ".join(gas or "an unnamed one" for gas in gases)
            several = "gases" if data.subject == "gas" else "samples"
            what = f"there are several {several} ({names})."
            raise InputError(what, ("Choose one with ", Option(data.subject), "."))
        return data

    name = wanted if wanted in gases else fluid_name(wanted)
    if gases == [""]:
        return replace(data, gases=np.full(len(data.gases), name))
    if name not in gases:
        raise InputError(f"there are no points of '{wanted}'.", choices(name, gases))

    return data.take(data.gases == name)


def _by_pressure(data: FitData, model: FitModel, options: FitOptions) -> FitData:
    pressure = data.pressure
    if options.max_pressure is not None:
        if np.isnan(pressure).any():
            what = "there is no column pressure to apply the highest pressure to."
            raise InputError(what, "Add it.")
        return data.take(pressure <= options.max_pressure)

    if model.for_liquids:
        return _doubt_compression(data, options.model)
    if model.needs_density:
        return data
    if not np.any(pressure > _DENSE):
        return _doubt_densities(data, model, options.model)

    if model.for_one_pressure:
        low, high = np.nanmin(pressure), np.nanmax(pressure)
        if high - low <= _ONE_PRESSURE * high:
            return data

        what = (
            f"The points span {low / 1e6:.3g} to {high / 1e6:.3g} MPa, and the "
            f"parameters of {options.model} hold for one pressure."
        )
        remedy = (
            "Fit each pressure by itself, set ",
            Option("max_pressure"),
            f", or fit {_WITH_DENSITY}.",
        )
        return data.warned("dense-points", what, remedy)

    is_dilute = pressure <= _DILUTE
    if model.only_dilute and is_dilute.sum() >= 3:
        what = (
            f"Kinetic theory is for dilute gas, so only the {is_dilute.sum()} points up to "
            f"{_DILUTE / 1e6:g} MPa are fitted."
        )
        to_move = (Option("max_pressure"), " moves that limit.")
        return data.take(is_dilute).warned("left-out", what, to_move)

    reach = f"{np.nanmax(pressure) / 1e6:.3g} MPa"
    return _too_dense(data, options.model, reach, "Set ", Option("max_pressure"))


def _doubt_compression(data: FitData, model: str) -> FitData:
    """Warn if a liquid's pressures differ much, unless they follow temperature as in boiling."""
    known = data.take(np.isfinite(data.pressure))
    order = np.lexsort((-known.pressure, known.measurements.states.temperature))
    pressure = known.pressure[order]
    if not np.any(np.maximum.accumulate(pressure) - pressure > _LIQUID_SPAN):
        return data

    what = (
        f"The points span {pressure.min() / 1e6:.3g} to {pressure.max() / 1e6:.3g} MPa, and "
        f"{model} knows nothing of pressure."
    )
    return data.warned("dense-points", what, ("Set ", Option("max_pressure"), "."))


def _too_dense(data: FitData, model: str, reach: str, *remedy: str | Option) -> FitData:
    what = f"The points reach {reach}, and {model} knows nothing of density."

    return data.warned("dense-points", what, (*remedy, f", or fit {_WITH_DENSITY}."))


def _doubt_densities(data: FitData, model: FitModel, name: str) -> FitData:
    """Warn if points that state no pressure show by their density that the gas is dense."""
    gas = find_gas(data.gases[0]) if len(data.gases) else None
    if gas is None or model.any_phase or model.for_one_pressure:
        return data

    known = data.measurements.states.take(np.isnan(data.pressure))
    if not np.any(known.density > gas.ideal_density(known.temperature, _DENSE)):
        return data

    reach = f"{np.nanmax(known.density):.3g} kg/m³"
    return _too_dense(data, name, reach, "Keep the dilute points only")


def _with_density(data: FitData, model: str) -> FitData:
    known = data.measurements.states

    if np.isnan(known.density).any():
        if np.isnan(data.pressure).any() or not data.gases[0]:
            what = f"{model} needs a column density, or pressure and the gas."
            raise InputError(what, "Add them.")

        gas = require_gas(data.gases[0])
        rows = zip(known.temperature, data.pressure, known.density, strict=True)
        densities = [at_pressure(gas, t, p).density if np.isnan(rho) else rho for t, p, rho in rows]
        known = States(known.temperature, np.array(densities))
        data = replace(data, measurements=replace(data.measurements, states=known))

    if np.any(known.density < 0):
        raise InputError("a density is negative.", "Check the column.")

    return data


def _solve_or_simplify(
    data: FitData, options: FitOptions, quantity: Measurand
) -> tuple[str, dict[int, Solution], Solution | None]:
    """Give the name of the model that is fitted, its fits, and the fit that it replaces."""
    model, points = FORMS[options.model], data.measurements
    if model.simpler is None:
        return options.model, _solve_each_degree(data, model, options, quantity), None

    name, given = model.simpler[0], _given(str(data.gases[0]), options, 0, quantity)
    form = model.form(points, given)
    if len(points) < len(form.guess):
        what = f"too few points: {form.name} needs {len(form.guess)}, and there are {len(points)}."
        raise InputError(what, f"Add points, or fit {name}.")

    simple, full = model.solver(FORMS[name].form(points, given), points, model.may_be_exact), None
    if count_temperatures(points) >= len(form.guess):
        # On a straight line, the search for the last parameter may run away.
        with suppress(InputError):
            full = model.solver(form, points, model.may_be_exact)

    if full is not None and is_needed(full, simple):
        return options.model, {0: full}, None

    return name, {0: simple}, full if full is not None and full.has_uncertainty else None


def _solve_each_degree(
    data: FitData, model: FitModel, options: FitOptions, quantity: Measurand
) -> dict[int, Solution]:
    points, gas = data.measurements, str(data.gases[0])
    lowest, *higher = [options.degree] if options.degree is not None else model.degrees or [0]

    degrees = [lowest, *(d for d in higher if d + 1 < count_temperatures(points))]

    forms = {d: model.form(points, _given(gas, options, d, quantity)) for d in degrees}

    return {d: model.solver(form, points, model.may_be_exact) for d, form in forms.items()}


def _given(name: str, options: FitOptions, degree: int, quantity: Measurand) -> ModelConstants:
    gas, liquid = find_gas(name), FLUIDS.get(name)
    critical = liquid.critical_temperature if liquid else gas.critical_temperature if gas else None

    def constant(key: str, words: str, known: float | None) -> Callable[[], float]:
        def find() -> float:
            for value in (getattr(options, key), known):
                if value is not None:
                    return float(value)

            by_name = () if key == "dipole" else (Option("gas"), " or ")
            what = f"{options.model} needs the {words} of {name or 'the gas'}."
            raise InputError(what, ("Give ", *by_name, Option(key), "."))

        return find

    def fluid() -> str:
        if not name:
            what = f"{options.model} needs to know the gas."
            raise InputError(what, ("Name it with ", Option("gas"), "."))
        return name

    return ModelConstants(
        degree=degree,
        quantity=quantity,
        fluid=fluid,
        molar_mass=constant("molar_mass", "molar mass", gas.molar_mass if gas else None),
        dipole=constant("dipole", "dipole moment", _DIPOLES.get(name)),
        critical_temperature=constant("critical_temperature", "critical temperature", critical),
    )


def _extras(model: FitModel, points: Measurements) -> dict[Extra, Estimate | str]:
    found: dict[Extra, Estimate | str] = {}

    for extra in model.extras:
        try:
            found[extra] = extra.find(points)
        except InputError as error:
            found[extra] = f"No {extra.name}: {error.problem.what}"

    return found
