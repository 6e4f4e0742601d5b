"""A fit's parameters, statistics and plots."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from viscometer.correlations.fitting.comparing import (
    ComparedSource,
    comparison_blocks,
    draw_comparisons,
    isotherms,
)
from viscometer.correlations.fitting.forms import FORMS
from viscometer.correlations.fitting.isotherms import FittedIsotherm, isotherms_of
from viscometer.correlations.fitting.selecting import Fitted
from viscometer.correlations.fitting.solver import Solution, States
from viscometer.pages import canvas
from viscometer.pages.blocks import (
    Block,
    Field,
    Heading,
    JsonObject,
    Tabular,
    Text,
    View,
    ascii_name,
    dof_text,
    estimate_json,
    finite,
    headline,
    notices_json,
    two_digits,
    with_u,
)
from viscometer.problems import located
from viscometer.tables.run_sheet import distinct
from viscometer.tables.units import Unit, parse_unit
from viscometer.uncertainty.budget import Estimate, plus_minus
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.linear import coverage_factor
from viscometer.version import FORMAT

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CORRELATIONS = 6
_SOURCE_KEYS = ("source", "points", "mean_percent", "mean_absolute_percent", "max_percent")

_Values = list[tuple[float, float | None, Estimate]]  # temperature, density and fitted viscosity


def fit_unit(fitted: Fitted, text: str | None) -> Unit:
    """The unit that the user typed, or else the usual one for what was fitted."""
    usual = fitted.quantity.unit

    with located("unit"):
        return usual if text is None else parse_unit(text, usual.kind)


def parameters(solution: Solution) -> dict[str, Estimate]:
    u = np.sqrt(np.diag(solution.covariance))
    dof = solution.spread(solution.form.to_reported).dof
    columns = solution.form.units, solution.parameters.tolist(), u.tolist(), dof.tolist()

    return {name: Estimate(*figures) for name, *figures in zip(*columns, strict=True)}


def fit_headline(fitted: Fitted, wanted: States | None, names: Sequence[str]) -> Iterator[Text]:
    """State the fitted values at the `wanted` states, which have these names, or else the model."""
    solution, unit = fitted.solution, fit_unit(fitted, None)
    yield from (Text(each, "note") for each in fitted.choices)
    if wanted is None:
        yield Text(f"{solution.form.equation}, from {solution.statistics()['points']} points")
        return

    values, spread = fitted.predict(wanted)
    us = spread.u if solution.has_uncertainty else 0 * values
    found = map(Estimate, values.tolist(), us.tolist(), (spread.dof + 0 * values).tolist())

    for each, name in zip(found, names, strict=True):
        yield headline(each, 1 / unit.factor, "", f" {unit.text} at {name}")[0]
    if us.any():
        yield Text("Each ± is the expanded uncertainty U, for 95 %.", "note")


def fit_view(
    fitted: Fitted, wanted: States | None, unit: Unit, comparisons: Sequence[ComparedSource]
) -> View:
    """`wanted` are the states at which fitted values were asked for."""
    solution = fitted.solution
    values = [] if wanted is None else _values(fitted, wanted)

    def rows() -> Iterator[Sequence[Field]]:
        if wanted is None:
            return isotherm_rows(solution) if isotherms_of(solution) else _parameter_rows(solution)

        return _value_rows(values, fitted.quantity.name, unit)

    def json() -> JsonObject:
        return {
            "format": FORMAT,
            "model": fitted.model,
            "model_notes": list(fitted.choices),
            "gas": fitted.gas or None,
            "quantity": fitted.quantity.name,
            **_solution_json(solution),
            "degrees": [_solution_json(s, degree=n) for n, s in fitted.rivals.items()],
            **_extras_json(fitted),
            **_isotherms_json(solution),
            "values": [
                {"temperature": t, "density": rho, fitted.quantity.name: _json(found)}
                for t, rho, found in values
            ],
            "sources": [dict(zip(_SOURCE_KEYS, row, strict=True)) for row in _source_rows(fitted)],
            "comparisons": [each.json() for each in comparisons],
            "warnings": notices_json(fitted.warnings),
        }

    def blocks() -> Iterator[Block]:
        yield from _blocks(fitted, values, unit)
        if comparisons:
            yield Heading("Deviations of other sources from the fit")
            yield from comparison_blocks(comparisons, "the fit")

    return View(blocks, rows, json)


def _source_rows(fitted: Fitted) -> Iterator[tuple[str, int, float, float, float]]:
    """Sum up each source's deviations from the fit, in % of the measured values."""
    percent = 100 * fitted.solution.deviations() / fitted.solution.measurements.viscosity

    for name, places in fitted.by_source.items():
        own, size = percent[places], np.abs(percent[places])
        yield name, len(own), float(own.mean()), float(size.mean()), float(size.max())


def _source_table(fitted: Fitted) -> Tabular:
    rows = [
        [name, str(count), f"{mean:+.3f}", f"{size:.3f}", f"{largest:.3f}"]
        for name, count, mean, size, largest in _source_rows(fitted)
    ]
    return Tabular(["source", "points", "mean/%", "mean size/%", "largest/%"], rows, "lrrrr")


def _parameter_rows(solution: Solution) -> Iterator[Sequence[Field]]:
    yield ["parameter", "value", "u", "unit", "dof", "k", "U"]

    for name, p in parameters(solution).items():
        unit = solution.form.units[name]
        yield [name, p.value, finite(p.u), unit, finite(p.dof), _k(p), finite(p.U)]


def _value_rows(values: _Values, quantity: str, unit: Unit) -> Iterator[Sequence[Field]]:
    shown = [f"{name} [{ascii_name(unit)}]" for name in (quantity, "u", "U")]
    yield ["temperature [K]", "density [kg/m^3]", *shown[:2], "dof", "k", shown[2]]

    for t, rho, found in values:
        u, expanded = finite(unit.from_si(found.u)), finite(unit.from_si(found.U))
        yield [t, rho, unit.from_si(found.value), u, finite(found.dof), _k(found), expanded]


def _k(found: Estimate) -> float | None:
    return None if np.isnan(found.u) else found.k


def _json(found: Estimate) -> JsonObject:
    """Write an estimate as JSON, with null for an uncertainty that is unknown."""
    unknown: JsonObject = dict.fromkeys(("u", "dof", "k", "U")) if np.isnan(found.u) else {}

    return estimate_json(found) | unknown


def _if_known(found: Estimate, *cells: str) -> list[str]:
    return ["unknown" if np.isnan(found.u) else cell for cell in cells]


def _values(fitted: Fitted, states: States) -> _Values:
    viscosity, spread = fitted.predict(states)
    columns = (states.temperature, states.density, viscosity, spread.u, spread.dof)

    return [
        (t, None if np.isnan(rho) else rho, Estimate(value, u, dof))
        for t, rho, value, u, dof in zip(*(column.tolist() for column in columns), strict=True)
    ]


def _extras_json(fitted: Fitted) -> JsonObject:
    """Write the model's further results, with null for those of the other models."""
    absent: JsonObject = {extra.key: None for model in FORMS.values() for extra in model.extras}
    found = {extra: each for extra, each in fitted.extras.items() if not isinstance(each, str)}

    return absent | {extra.key: estimate_json(each) for extra, each in found.items()}


def _isotherms_json(solution: Solution) -> JsonObject:
    def one(isotherm: FittedIsotherm) -> JsonObject:
        zero_density, slope, *bend = map(estimate_json, isotherm.coefficients())

        return {
            "temperature": isotherm.temperature,
            "points": len(isotherm.rows),
            "zero_density": zero_density,
            "slope": slope,
            "curvature": bend[0] if bend else None,
        }

    found = [one(each) for each in isotherms_of(solution)]
    return {"isotherms": found} if found else {}


def isotherm_rows(solution: Solution) -> Iterator[Sequence[Field]]:
    """Give a header, and a row for each isotherm, in SI units."""
    units = {"zero_density": "Pa s", "slope": "Pa s m^3/kg", "curvature": "Pa s m^6/kg^2"}
    headers = (f"{name}{part} [{units[name]}]" for name in units for part in ("", "_u", "_U"))
    yield ["temperature [K]", "points", *headers]

    for each in isotherms_of(solution):
        figures: list[Field] = [x for c in each.coefficients() for x in (c.value, c.u, c.U)]
        figures += [None] * (3 * len(units) - len(figures))
        yield [each.temperature, len(each.rows), *figures]


def _isotherm_blocks(found: Sequence[FittedIsotherm], unit: Unit) -> Iterator[Block]:
    rows = []
    for each in found:
        cells = [plus_minus(unit.from_si(c.value), unit.from_si(c.U)) for c in each.coefficients()]
        rows.append([f"{each.temperature:.2f}", str(len(each.rows)), *cells, ""][:5])

    terms = f"η₀/({unit.text})", f"η₁/({unit.text} m³/kg)", f"η₂/({unit.text} m⁶/kg²)"
    yield Tabular(["T/K", "points", *terms], rows, "rrrrr")
    yield Text(
        "η₀ is the viscosity at zero density, and each ± is the expanded uncertainty U, for 95 %. "
        "Where the points need no term in ρ², U allows for one that their scatter hides.",
        "note",
    )


def _solution_json(solution: Solution, **first: int) -> JsonObject:
    units = solution.form.units

    return {
        **first,
        "equation": solution.form.equation,
        "parameters": {n: _json(p) | {"unit": units[n]} for n, p in parameters(solution).items()},
        "covariance": solution.covariance.tolist() if solution.has_uncertainty else None,
        "statistics": solution.statistics(),
    }


def _blocks(fitted: Fitted, values: _Values, unit: Unit) -> Iterator[Block]:
    solution = fitted.solution
    temperature = solution.measurements.states.temperature

    if fitted.rivals:
        yield Heading("Polynomials side by side")
        yield _statistics(fitted.rivals.values(), unit)
        yield Text("The lowest AICc is the best balance of fit and number of parameters.", "note")

    yield Heading(f"{fitted.gas or 'Fit'}: {solution.form.name}")
    yield from (Text(each, "note") for each in fitted.choices)
    yield Text(
        f"{solution.form.equation}, {solution.form.convention}, from {len(temperature)} points "
        f"between {temperature.min():.1f} and {temperature.max():.1f} K."
    )
    if isotherms_of(solution):
        yield from _isotherm_blocks(isotherms_of(solution), unit)
    else:
        yield _parameter_table(solution)
        yield Text(
            "The parameters depend on each other, so do not round them. For the uncertainty of a "
            "value, use their covariance.",
            "note",
        )
    if solution.dof:
        yield _statistics([solution], unit)

    for name, value in solution.form.statistics.items():
        yield Text(f"{name.replace('_', ' ')}: {unit.from_si(value):.3g} {unit.text}")
    for extra, found in fitted.extras.items():
        if isinstance(found, str):
            yield Text(found, "note")
        else:
            yield Text(f"{extra.name.capitalize()}: {with_u(found)} {extra.unit}")

    if len(fitted.by_source) > 1:
        yield Heading("Deviations of each source from the fit")
        yield _source_table(fitted)

    if values:
        rows = [
            [
                f"{t:.2f}",
                "" if rho is None else f"{rho:.5g}",
                with_u(v, 1 / unit.factor) if v.u >= 0 else f"{unit.from_si(v.value):.5g}",
                *_if_known(v, dof_text(v.dof), f"{v.k:.2f}", two_digits(unit.from_si(v.U))),
            ]
            for t, rho, v in values
        ]
        density = "ρ/(kg/m³)" if fitted.needs_density else ""
        result = f"{fitted.quantity.symbol} ± u/({unit.text})"

        yield Heading("Fitted values")
        yield Tabular(["T/K", density, result, "dof", "k", "U (95 %)"], rows, "rrrrrr")
        if fitted.next_degree:
            chosen = "model" if fitted.fuller else "degree"
            yield Text(f"These uncertainties allow for the choice of the {chosen}.", "note")


def _parameter_table(solution: Solution) -> Tabular:
    found = parameters(solution)
    u = np.array([each.u or 1.0 for each in found.values()])
    shown = list(found) if len(found) <= _MOST_CORRELATIONS and solution.has_uncertainty else []
    correlation = solution.covariance / np.outer(u, u)

    rows = [
        [
            name,
            f"{p.value:.9e}",
            *_if_known(p, f"{p.u:.1e}", dof_text(p.dof), f"{p.k:.2f}"),
            solution.form.units[name],
            *(f"{r:.4f}" for r in row[: len(shown)]),
        ]
        for (name, p), row in zip(found.items(), correlation, strict=True)
    ]
    headers = ["name", "value", "u", "dof", "k", "unit", *(f"r({name})" for name in shown)]
    return Tabular(headers, rows, "lrrrrl" + "r" * len(shown))


def _statistics(solutions: Iterable[Solution], unit: Unit) -> Tabular:
    rows = []
    for solution in solutions:
        found = {key: value for key, value in solution.statistics().items() if value is not None}
        spreads = (f"{unit.from_si(found[key]):.3g}" for key in ("rms", "standard_deviation"))
        percents = (f"{found[key]:.3f}" for key in ("mean_absolute_percent", "max_percent"))
        aicc = f"{found['aicc']:.1f}" if "aicc" in found else ""
        rows.append([solution.form.name, *spreads, *percents, aicc])

    return Tabular(
        ["model", f"rms/({unit.text})", "std. dev.", "mean/%", "largest/%", "AICc"], rows, "lrrrrr"
    )


def fit_plot(fitted: Fitted, unit: Unit, comparisons: Sequence[ComparedSource]) -> "Figure":
    """Plot against density where the model depends on it, and else against temperature."""
    solution, points = fitted.solution, fitted.solution.measurements
    figure, (top, bottom) = canvas.stacked(2.8, 1.5)
    x = points.states.density if fitted.needs_density else points.states.temperature
    groups = _groups(fitted)

    shown = points.viscosity.copy()
    for each in isotherms_of(solution):  # their points are moved to their mean temperature
        shown[each.rows] = each.curve(x[each.rows]) + each.solution.deviations()

    expanded = points.expanded()
    bars = 100 * expanded / points.viscosity if expanded.any() else None

    canvas.zero_line(bottom)
    canvas.grouped_bars(top, x, unit.from_si(shown), None, groups)
    canvas.grouped_bars(bottom, x, 100 * solution.deviations() / points.viscosity, bars, groups)

    if isotherms_of(solution):
        _isotherm_lines(top, isotherms_of(solution), unit)
    elif fitted.needs_density:
        at_points = unit.from_si(points.viscosity - solution.deviations())
        canvas.dashes(top, x, at_points, f"{solution.form.name}, at the same states")
    else:
        _band(top, bottom, fitted, np.linspace(x.min(), x.max(), 200), unit)

    draw_comparisons(comparisons, (top, bottom), unit, fitted.needs_density)

    top.set_ylabel(canvas.label(f"{fitted.quantity.symbol} / ({unit.text})"))
    bottom.set(xlabel="ρ / (kg/m³)" if fitted.needs_density else "T / K", ylabel="deviation / %")
    canvas.legend(figure, top, columns=5)
    return figure


def _isotherm_lines(axes: "Axes", found: Sequence[FittedIsotherm], unit: Unit) -> None:
    """Draw each isotherm's curve down to zero density, where a bar shows its value with U."""
    for each in found:
        span = np.linspace(0, each.solution.measurements.states.density.max(), 50)
        axes.plot(span, unit.from_si(each.curve(span)), color=canvas.GREY, linewidth=0.9, zorder=1)

    ends = [each.coefficients()[0] for each in found]
    value, half = unit.from_si(np.array([(end.value, end.U) for end in ends])).T
    canvas.error_bars(axes, 0 * value, value, half, "zero density", canvas.INK, "_")


def _groups(fitted: Fitted) -> dict[str, Array]:
    """Choose which points share a marker. Sources for which none is left share the last one."""
    sources, room = list(fitted.by_source.items()), len(canvas.MARKERS)
    if len(sources) > room:
        rest = np.concatenate([places for _, places in sources[room - 1 :]])
        sources[room - 1 :] = [(f"{len(sources) - room + 1} more sources", rest)]

    if len(sources) > 1:
        labels = distinct([canvas.label(name) for name, _ in sources])
        return {label: places for label, (_, places) in zip(labels, sources, strict=True)}
    if fitted.needs_density:
        return isotherms(fitted.solution.measurements.states.temperature)

    return {canvas.label(fitted.gas or "measured"): np.arange(len(fitted.sources))}


def _band(top: "Axes", bottom: "Axes", fitted: Fitted, span: Array, unit: Unit) -> None:
    value, spread = fitted.predict(States(span, np.full(len(span), np.nan)))
    half = coverage_factor(spread.dof) * spread.u

    def shade(axes: "Axes", low: Array, high: Array, label: str | None = None) -> None:
        axes.fill_between(span, low, high, label=label, color=canvas.ORANGE, alpha=0.2, linewidth=0)

    top.plot(span, unit.from_si(value), color=canvas.ORANGE, label=fitted.solution.form.name)
    if not fitted.solution.has_uncertainty:
        return

    shade(top, unit.from_si(value - half), unit.from_si(value + half), "95 % band of the fit")
    shade(bottom, -100 * half / value, 100 * half / value)
