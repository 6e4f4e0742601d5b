"""Fits of a model to measured viscosities."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from viscometer.api import arguments
from viscometer.api.arguments import (
    Quantities,
    Quantity,
    Store,
    TableLike,
    optional_si,
    si,
    si_list,
)
from viscometer.api.result import Result, as_result
from viscometer.api.showing import Document, Plotted
from viscometer.api.verification import opened_outcome
from viscometer.correlations.fitting import comparing
from viscometer.correlations.fitting import data as fit_data
from viscometer.correlations.fitting import selecting as fitting
from viscometer.correlations.fitting.data import (
    LIQUID_VISCOSITIES,
    PUBLISHED,
    VISCOSITIES,
    published_table,
)
from viscometer.correlations.fitting.forms import FORMS
from viscometer.correlations.fitting.isotherms import isotherms_of
from viscometer.correlations.fitting.page import (
    fit_plot,
    fit_unit,
    fit_view,
    isotherm_rows,
    parameters,
)
from viscometer.correlations.fitting.pooling import pooled
from viscometer.correlations.fitting.solver import States
from viscometer.correlations.fitting.thermoml import is_thermoml, read_thermoml
from viscometer.correlations.predictions import MODELS
from viscometer.correlations.ranges import as_positive, as_viscosity, check_range, collecting
from viscometer.outcome import Job
from viscometer.pages.blocks import View
from viscometer.pages.budgets import KEYS, budget_rows
from viscometer.problems import InputError, Notice, Option, as_notices, listed, nearest
from viscometer.reduction.points import Points
from viscometer.register.entries import Register
from viscometer.register.measured import entries_of_sample, own_points, register_in
from viscometer.report import writing
from viscometer.report.paper_tables import fit_latex
from viscometer.rigs.description import DYNAMIC, KINEMATIC
from viscometer.stored.reading import damage_reported, is_result, read_result, stored_files
from viscometer.tables import units
from viscometer.tables.cells import Selection
from viscometer.tables.formats import Frame
from viscometer.tables.reader import read_table
from viscometer.tables.run_sheet import distinct
from viscometer.tables.sources import Files, PathLike, Source
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.linear import coverage_factor

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame, Series

Data: TypeAlias = "Result | TableLike"
Compared: TypeAlias = "Data | Sequence[Data]"

_FIRST_SHARING = 3  # the first edition of the rules that knows errors across results

# A published table that shares its name with a model has another name in a comparison.
_COMPARED_TABLES = {f"{name}-measured" if name in MODELS else name: name for name in PUBLISHED}


class Fit(Plotted):
    """A model that is fitted to measured viscosities. `fit` makes one.

    A notebook shows it as tables, with its warnings. `plot` gives the points, the curve and the
    deviations. The numbers that you take from it are in SI units.
    """

    def __init__(
        self,
        fitted: fitting.Fitted,
        sources: Sequence[Source] = (),
        comparisons: Sequence[comparing.ComparedSource] = (),
    ) -> None:
        self._fitted = fitted
        self._solution = fitted.solution
        self._sources = sources
        self._comparisons = comparisons
        self._wanted: States | None = None

    def __repr__(self) -> str:
        return f"<Fit: {self._solution.form.name}>"

    @property
    def model(self) -> str:
        """The name of the model that was fitted."""
        return self._fitted.model

    @property
    def parameters(self) -> dict[str, Estimate]:
        """The parameters by name, in SI units. They are correlated, so use `covariance` too."""
        return parameters(self._solution)

    @property
    def covariance(self) -> "DataFrame":
        """The covariance matrix of the parameters, in SI units, with their names on both axes."""
        from pandas import DataFrame

        names = list(self.parameters)
        return DataFrame(self._solution.covariance, index=names, columns=names)

    @property
    def statistics(self) -> dict[str, float | None]:
        """How well the model fits. A figure that too few points leave undefined is None.

        - `points` counts the points, and `dof` is that count less the fitted parameters.
        - `rms`, `standard_deviation` and `max_deviation` describe the deviations from the fit, in
          the viscosity's SI unit. The first divides by `points`, and the second by `dof`.
          `probable_error` is 0.6745 `rms`.
        - `max_percent` and `mean_absolute_percent` are in % of the measured values.
        - `aicc` is Akaike's criterion. Among fits to the same points, the lowest is the best.
        """
        return self._solution.statistics()

    @property
    def residuals(self) -> "DataFrame":
        """A row for each fitted point, in SI units, with its `source`.

        `deviation` is the measured viscosity less the fitted one.
        """
        from pandas import DataFrame

        points = self._solution.measurements
        columns = {
            "source": self._fitted.sources,
            "temperature": points.states.temperature,
            "density": points.states.density,
            self._fitted.quantity.name: points.viscosity,
            "deviation": self._solution.deviations(),
        }
        return DataFrame(columns).dropna(axis="columns", how="all")

    @property
    def isotherms(self) -> "DataFrame":
        """A row for each isotherm of the model "isotherms", in SI units. Other models have none.

        Beside `temperature` and `points`, it has η₀ as `zero_density`, η₁ as `slope`, and any η₂ as
        `curvature`. Each has its uncertainties, such as `zero_density_u` and `zero_density_U`.
        """
        from pandas import DataFrame

        headers, *rows = isotherm_rows(self._solution)
        names = [str(header).partition(" ")[0] for header in headers]

        return DataFrame(rows, columns=names, dtype=float).astype({"points": int})

    @property
    def comparisons(self) -> list[Document]:
        """Each compared source's count and deviations from the fit, with the keys that JSON has."""
        return [dict(each.json()) for each in self._comparisons]

    @property
    def warnings(self) -> list[Notice]:
        """What is doubtful about the fit or its points."""
        return as_notices(self._fitted.warnings)

    def values(self, temperature: Quantities, density: Quantities | None = None) -> "DataFrame":
        """A table of the fitted viscosity at the states that you give, in SI units.

        Beside `viscosity`, in Pa s, it has the standard uncertainty `u`, the degrees of freedom
        `dof`, the coverage factor `k` and the expanded uncertainty `U` for 95 %. Those four are
        left out where the uncertainty is unknown. Where a kinematic viscosity was fitted, the
        column is `kinematic_viscosity`, in m²/s.

        Where the degree was left open, the uncertainty allows for that choice. Beyond the fitted
        points it issues a RangeWarning.

        Parameters
        ----------
        temperature
            One or more temperatures, in K or as text such as "25 C".
        density
            One density, or one for each temperature, in kg/m³. Only the models "excess",
            "isotherms" and "friction" take it.

        Examples
        --------
        The quadratic that Asrani (1969) prints gives 14.52 µPa s too.

        >>> import viscometer as vm
        >>> table = vm.fit("asrani-r13", "polynomial", degree=2).values(300.0)
        >>> print(f"{1e6 * table['viscosity'].iloc[0]:.2f} µPa s")
        14.52 µPa s
        """
        from pandas import DataFrame

        states = _wanted_states(self._fitted, temperature, density)
        viscosity, spread = self._fitted.predict(states)
        k = coverage_factor(spread.dof)
        columns = {
            "temperature": states.temperature,
            "density": states.density,
            self._fitted.quantity.name: viscosity,
            "u": spread.u,
            "dof": spread.dof,
            "k": k,
            "U": k * spread.u,
        }

        if not self._solution.has_uncertainty:
            del columns["dof"], columns["k"]

        return DataFrame(columns).dropna(axis="columns")

    def ufloats(
        self, temperature: Quantities | None = None, density: Quantities | None = None
    ) -> "Series[float]":
        """The parameters by name, or the fitted viscosities by temperature, in SI units.

        They are numbers of the package `uncertainties`. They stay correlated with each other and
        with the `Result` that was fitted, so shared errors cancel in a ratio to one of its points.

        Parameters
        ----------
        temperature, density
            The states, as for `values`. Without a temperature, you get the parameters.

        Examples
        --------
        >>> import viscometer as vm
        >>> list(vm.fit("asrani-r13", "sutherland").ufloats([250.0, 300.0]).index)
        [250.0, 300.0]
        """
        from pandas import Series

        if temperature is None:
            found = self._fitted.uncertain_parameters()
            return Series({name: each.ufloat() for name, each in found.items()})

        states = _wanted_states(self._fitted, temperature, density)
        numbers = np.array([each.ufloat() for each in self._fitted.uncertain_values(states)])

        return Series(numbers, states.temperature, name=self._fitted.quantity.name)

    def budget(self, temperature: Quantity, density: Quantity | None = None) -> "DataFrame":
        """The uncertainty budget of one fitted value, with the columns of `Result.budget`.

        The line `extra_scatter` is the scatter that the points' errors do not explain, and
        `choice_of_degree` allows for an open degree. For a table or a JSON result, `points` holds
        all the points' own errors, and a correlation is part of the lines of its two inputs.

        Parameters
        ----------
        temperature, density
            One state, as for `values`.

        Examples
        --------
        >>> import viscometer as vm
        >>> print(round(vm.fit("asrani-r13", "sutherland").budget("25 C")["share"].sum(), 9))
        1.0
        """
        from pandas import DataFrame

        t = si(temperature, "temperature", units.TEMPERATURE)
        states = _wanted_states(self._fitted, t, optional_si(density, "density", units.DENSITY))
        (found,) = self._fitted.uncertain_values(states)

        return DataFrame(list(budget_rows(found.budget())), columns=KEYS)

    def at(self, temperature: Quantities, density: Quantities | None = None) -> "Fit":
        """The same fit, which also shows its values at these states, in customary units.

        Parameters
        ----------
        temperature, density
            The states, as for `values`.

        Examples
        --------
        The points end near 360 K, so the second value draws a warning.

        >>> import viscometer as vm
        >>> tabulated = vm.fit("asrani-r13", "sutherland").at(["25 C", "400 K"])
        >>> "outside-range" in [warning.code for warning in tabulated.warnings]
        True
        """
        with collecting() as beyond:
            wanted = _wanted_states(self._fitted, temperature, density)

        warnings = tuple(dict.fromkeys((*self._fitted.warnings, *beyond)))
        tabulated = Fit(replace(self._fitted, warnings=warnings), self._sources, self._comparisons)
        tabulated._wanted = wanted

        return tabulated

    def to_bytes(self, suffix: str, *, unit: str | None = None) -> bytes:
        """The content of the file that `save` would write.

        Parameters
        ----------
        suffix
            The file's ending, which must be ".tex".
        unit
            The unit of the viscosities, such as "cP". Parameters are in SI units.

        Examples
        --------
        >>> import viscometer as vm
        >>> b"toprule" in vm.fit("asrani-r13", "sutherland").to_bytes(".tex")
        True
        """
        if suffix.lower() != ".tex":
            raise InputError(f"a fit cannot be written as '{suffix}'.", "Use .tex.")

        with collecting():
            return fit_latex(self._fitted, self.to_dict(), fit_unit(self._fitted, unit))

    def save(self, path: PathLike, *, unit: str | None = None) -> None:
        """Write the fit as a table for LaTeX, which needs the packages booktabs and siunitx.

        It holds the parameters, or each isotherm's viscosity at zero density. The values that
        `at` asked for follow in a second table.

        Parameters
        ----------
        path
            It must end in .tex.
        unit
            The unit of the viscosities, such as "cP". Parameters are in SI units.

        Examples
        --------
        >>> import viscometer as vm
        >>> vm.fit("asrani-r13", "sutherland").at([250.0, 300.0]).save("r13.tex")
        """
        destination = writing.check_destination(path, (".tex",), self._inputs())

        writing.write_whole(destination, self.to_bytes(".tex", unit=unit))

    def _inputs(self) -> list[Source]:
        return list(self._sources)

    def _draw(self, unit: str | None) -> "Figure":
        with collecting():
            return fit_plot(self._fitted, fit_unit(self._fitted, unit), self._comparisons)

    def _view(self, unit: str | None) -> View:
        with collecting():
            return fit_view(
                self._fitted, self._wanted, fit_unit(self._fitted, unit), self._comparisons
            )


def _wanted_states(
    fitted: fitting.Fitted, temperature: Quantities, density: Quantities | None
) -> States:
    if (density is None) == fitted.needs_density:
        needed, remedy = ("a", "Give ") if fitted.needs_density else ("no", "Leave out ")
        what = f"values of {fitted.model} need {needed} density."
        raise InputError(what, (remedy, Option("density"), "."))

    t = as_positive(si_list(temperature, "temperature", units.TEMPERATURE), "temperature")
    rho = np.array([np.nan])
    if density is not None:
        rho = as_positive(si_list(density, "density", units.DENSITY), "density", may_be_zero=True)
    if len({len(t), len(rho)} - {1}) > 1:
        what = "the counts of densities and temperatures differ."
        raise InputError(what, "Give one density, or one for each temperature.")

    states, known = States(*np.broadcast_arrays(t, rho)), fitted.solution.measurements.states
    check_range(
        "the fit", "temperature", t, (known.temperature.min(), known.temperature.max()), "K"
    )
    if fitted.needs_density:
        check_range("the fit", "density", rho, (0.0, known.density.max()), "kg/m³")

    as_viscosity(fitted.model, fitted.solution.predict(states)[0], states.temperature)
    return states


def fit(
    data: "Data | Sequence[Data]",
    model: str | None = None,
    *,
    degree: int | None = None,
    gas: str | None = None,
    sample: str | None = None,
    worksheet: str | None = None,
    cells: str | None = None,
    columns: Mapping[str, str] | None = None,
    max_pressure: Quantity | None = None,
    molar_mass: Quantity | None = None,
    dipole: Quantity | None = None,
    critical_temperature: Quantity | None = None,
    compare: Compared = (),
) -> Fit:
    """Fit a model to measured viscosities by least squares, and give the `Fit`.

        polynomial     η = a0 + a1 T + a2 T² + …
        sqrt           η = A √T + B
        sutherland     η = A T^(3/2) / (T + S)
        makita         η = E √T exp(−F/T)
        excess         η = B₀ √T − C₀ + B ρ + C ρ², from isotherms
        andrade        ln η = A + B / T, for liquids
        isotherms      η = η₀ + η₁ ρ (+ η₂ ρ²), for each isotherm by itself
        friction       the equation of correlations.wang

    The models "lennard-jones", "krieger" and "kestin" for dilute gases, and "latini", "walther" and
    "vogel" for liquids, have the equations of their functions in `viscometer.correlations`. A fit
    holds over the range of its points. A quantity may also be text with its unit, such as "2 bar".

    Parameters
    ----------
    data
        A `Result`, a JSON result, a table, a ThermoML file, or a name that `measurements` knows. A
        result is fitted with its covariance. A table is a file or a DataFrame whose headers carry
        units, such as "temperature [K]" and "viscosity [uP]". A list of these is fitted as one set
        of points. Its results keep the errors that they share, such as those of one rig, and its
        JSON results must verify if there are several results. The register's folder stands for one
        sample's rows in its current reports and its filed checks.
    model
        The name of one of the models above. The default is "walther" for oils, "vogel" for other
        liquids, "isotherms" for a gas whose density varies, and otherwise "sutherland". "vogel"
        gives way to "andrade" where T₀ cannot be told from 0. `Fit.model` names the fitted one.
    degree
        The polynomial's degree, from 1 to 5. By default the points choose it.
    gas, sample
        Which gas or sample to fit, where the data have several. Give only one of the two.
    worksheet
        The worksheet's name, where a workbook has several.
    cells
        Where the table stands, with its header, such as "A2:C40".
    columns
        What your own headers mean, such as ``{"t": "temperature [C]"}``.
    max_pressure
        Points above this pressure, in Pa, are left out.
    molar_mass
        M, in kg/mol, for the models of dilute gases. The default is that of the named gas.
    dipole
        The dipole moment, in C m, for "krieger".
    critical_temperature
        T_c, in K, for "latini". The default is that of the named fluid.
    compare
        Further data, or published models by their names, such as "reference". They are drawn into
        the plot and summed up in `comparisons`, but are not fitted.

    References
    ----------
    Asrani (1969), chapter 7. Srichand and Tirunarayanan (1969), equations 1 to 6, for "makita" and
    "excess".

    Examples
    --------
    The thesis prints a largest deviation of 1.581 % for its quadratic.

    >>> import viscometer as vm
    >>> quadratic = vm.fit("asrani-r13", "polynomial", degree=2)
    >>> print(f"{quadratic.statistics['max_percent']:.2f} %")
    1.58 %
    """
    if gas is not None and sample is not None:
        remedy = ("Give only one of ", Option("gas"), " and ", Option("sample"), ".")
        raise InputError("naming a gas and naming a sample do the same.", remedy)

    of_liquids = sample is not None or (model in FORMS and bool(FORMS[model].quantities))
    options = fitting.FitOptions(
        "polynomial" if model is None else model,  # which takes points of any phase
        degree,
        gas if sample is None else sample,
        optional_si(max_pressure, "max_pressure", units.PRESSURE),
        optional_si(molar_mass, "molar_mass", units.MOLAR_MASS),
        optional_si(dipole, "dipole", units.DIPOLE),
        optional_si(critical_temperature, "critical_temperature", units.TEMPERATURE),
    )
    selection = arguments.request_of(worksheet, cells, columns)
    given = list(data) if isinstance(data, list | tuple) else [data]

    def read(of_liquids: bool) -> tuple[fit_data.FitData, list[Source]]:
        if len(given) == 1 and not register_in(given[0]):
            return _read(given[0], selection, of_liquids=of_liquids)

        return _read_several(given, selection, options, of_liquids)

    points, sources = read(of_liquids)
    choices = []

    if model is None and degree is None:
        # A liquid's table has columns that a gas's table keeps as notes.
        if not of_liquids and fitting.are_of_liquid(points):
            of_liquids = True
            if points.subject != "sample" and points.is_liquid is None:
                points, sources = read(of_liquids)

        usual, taken_for = fitting.usual_model(points, options.gas)
        options = replace(options, model=usual)
        choices.append(f"No model was named, and {usual} is the usual one for {taken_for}.")

    others, compared_sources = others_of(compare, of_liquids=of_liquids)
    fitted = fitting.fit(points, options)
    fitted = replace(fitted, choices=(*choices, *fitted.choices))

    comparisons = _compared(fitted, others) if others else []
    warnings = (*fitted.warnings, *(notice for each in comparisons for notice in each.warnings))

    return Fit(replace(fitted, warnings=warnings), sources + compared_sources, comparisons)


def _compared(
    fitted: fitting.Fitted, others: list[comparing.Other]
) -> list[comparing.ComparedSource]:
    solution, is_saturated = fitted.solution, FORMS[fitted.model].for_liquids
    known = solution.measurements.states

    conditions = comparing.conditions_of(fitted.gas, known, fitted.pressure, is_saturated)
    if fitted.is_liquid is not None:
        conditions = replace(conditions, is_liquid=fitted.is_liquid)

    subject = comparing.Measured(
        fitted.gas,
        conditions,
        lambda at: solution.form.function(solution.fitted, States(at.temperature, at.density)),
        margin=min(5.0, 0.05 * float(np.ptp(known.temperature))),
        by_density=fitted.needs_density,
        saturated=is_saturated,
        quantity=KINEMATIC if fitted.quantity == KINEMATIC else DYNAMIC,
        has_gaps=bool(isotherms_of(solution)),
    )
    return [comparing.compare(other, subject) for other in others]


def others_of(
    compare: Compared, store: Store | None = None, of_liquids: bool = False
) -> tuple[list[comparing.Other], list[Source]]:
    """The sources that `compare` lists, and the files from which they were read."""
    given = compare if isinstance(compare, list | tuple) else [compare]
    others, sources = [], []

    for number, each in enumerate(given, start=1):
        name = each if isinstance(each, str) else ""
        if name in MODELS:
            others.append(comparing.Other(name))
            continue

        try:
            data = _COMPARED_TABLES.get(name, each)
            points, read = _read(data, arguments.request_of(), store, f"-{number}", of_liquids)
        except InputError as error:
            match = nearest(name, [*MODELS, *_COMPARED_TABLES], 0.8) if "." not in name else None
            guess = f"Did you mean '{match}'? " if match else ""
            own = error.problem.remedy
            parts = (own,) if isinstance(own, str) else own
            remedy = (*parts, " " * bool(own), guess, "Check ", Option("compare"), ".")
            raise InputError(replace(error.problem, remedy=remedy)) from None

        shown = f"result-{number}" if isinstance(each, Result) else points.name
        others.append(comparing.Other(name if name in _COMPARED_TABLES else shown, points))
        sources += read

    return others, sources


def _read(
    data: object,
    selection: Selection,
    store: Store | None = None,
    suffix: str = "",
    of_liquids: bool = False,
) -> tuple[fit_data.FitData, list[Source]]:
    """Read the points, and list the file that held them if there is one."""
    if isinstance(data, Result):
        return fit_data.from_job(data._job.without_support()), []
    if isinstance(data, str) and data in PUBLISHED:
        return fit_data.from_table(published_table(data)), []

    source = arguments.table_source(
        data, stored_files(data) if store is None else Files(store=store), suffix
    )

    return _points(source, selection, of_liquids), [source] if isinstance(source, Source) else []


def _read_several(
    given: Sequence[object], selection: Selection, options: fitting.FitOptions, of_liquids: bool
) -> tuple[fit_data.FitData, list[Source]]:
    """Read and join several sources, and list the files that held them."""
    if not given:
        raise InputError("no points are given.", "Name at least one table or result.")

    opened = [_opened(each, number) for number, each in enumerate(given, start=1)]
    stored = [isinstance(each, Source) and is_result(each) for each in opened]
    may_share = sum(stored) + sum(isinstance(each, Result | Register) for each in opened) > 1
    names: list[str] = []
    found: list[fit_data.FitData | Points] = []

    for each, is_stored in zip(opened, stored, strict=True):
        # Only a recomputed result knows where its errors come from.
        if isinstance(each, Source) and is_stored and may_share:
            each = as_result(opened_outcome(each))

        if isinstance(each, Result):
            names.append(_name_of(each))
            found.append(each._job.without_support())
        elif isinstance(each, Register):
            names.append(str(each.folder))
            found.append(_filed_points(each, options.gas))
        elif isinstance(each, str):
            names.append(each)
            found.append(fit_data.from_table(published_table(each)))
        else:
            names.append(each.name)
            found.append(_points(each, selection, of_liquids))

    points = pooled(dict(zip(distinct(names), found, strict=True)), options)
    for name, part in zip(names, found, strict=True):
        for bug in part.bug_warnings if isinstance(part, Job) else ():
            points = points.warned("known-bug", f"{name}: {bug.what}", bug.remedy)
        if may_share and isinstance(part, Job) and part.rules.edition < _FIRST_SHARING:
            points = points.warned(
                "independent-u",
                f"{name} is of release 1.1.0 or earlier, so its errors count "
                "as independent of the other results', and the uncertainty may be too small.",
                "If they share a rig or a calibration, reduce its sheets again and fit that.",
            )

    return points, [each for each in opened if isinstance(each, Source)]


def _filed_points(register: Register, wanted: str | None) -> Points:
    sample, entries = entries_of_sample(register, wanted)
    sources = (Source(str(each.result), each.result_bytes(), each.result) for each in entries)
    jobs = (opened_outcome(source).job for source in sources)

    return own_points(zip(entries, jobs, strict=True), sample)


def _opened(data: object, number: int) -> Result | Register | str | Source | Frame:
    if isinstance(data, Result) or (isinstance(data, str) and data in PUBLISHED):
        return data
    if register := register_in(data):
        return register

    return arguments.table_source(data, stored_files(data), f"-{number}")


def _name_of(result: Result) -> str:
    """Name a result by the file that it was opened from, or else by its sheets."""
    if original := result._outcome.original:
        return original.source.name

    return listed([sheet.name for sheet in result._job.sheets])


def _points(source: Source | Frame, selection: Selection, of_liquids: bool) -> fit_data.FitData:
    if isinstance(source, Frame) and {"viscosity", "u", "U"} <= set(source.headers):
        raise InputError("a result's table lacks its covariance.", "Fit the result itself.")

    if isinstance(source, Source) and is_thermoml(source):
        return read_thermoml(source)

    if isinstance(source, Frame) or not is_result(source):
        vocabulary = LIQUID_VISCOSITIES if of_liquids else VISCOSITIES
        return fit_data.from_table(read_table(source, vocabulary, selection), of_liquids)

    with damage_reported(source.name):
        stored = read_result(source)
        if not any(
            each.get("supporting") for each in stored.get("provenance", {}).get("tables", ())
        ):
            return fit_data.from_stored(source.name, stored)

    own = opened_outcome(source).job.without_support()

    return replace(fit_data.from_job(own), name=source.name)
