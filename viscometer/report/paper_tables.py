"""The tables of a paper, in LaTeX: a result's points or means, and a fit."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from viscometer.correlations.fitting.selecting import Fitted
from viscometer.outcome import Outcome
from viscometer.pages.blocks import ParsedJson, two_digits
from viscometer.pages.latex import LatexColumn, LatexTable, escaped, formula, latex_file, unit_text
from viscometer.problems import InputError
from viscometer.reduction.means import telling_apart
from viscometer.rigs.description import Measurand
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import Estimate, matched

_ABSENT = Estimate(math.nan, math.nan)
_MOST_CORRELATED = 6
_LONGEST_SYMBOL = 3
_SYMBOLS = {"sigma": r"$\sigma$", "epsilon_over_k": r"$\varepsilon/k$"}

# The steps that state where a point was measured: symbol, unit, and that unit in SI units.
_STATE = {
    "temperature": ("T", "K", 1.0),
    "pressure": ("p", "kPa", 1e3),
    "density": (r"\rho", "kg/m³", 1.0),
    "concentration": ("c", "kg/m³", 1.0),
}


def result_latex(outcome: Outcome, unit: Unit | None) -> bytes:
    """Write the points that count in means, or the means where they were asked for."""
    job, combined = outcome.job, outcome.request.combine
    texts, steps = _means(outcome) if combined else _points(outcome)
    subjects = list(dict.fromkeys(texts[job.outline.subject]))
    if not subjects:
        raise InputError(
            "no point can be written as LaTeX, because all are rejected or stay out of means.",
            "Write .csv or .json to see them with their warnings.",
        )

    columns = [
        LatexColumn(escaped(name.replace("_", " ").capitalize()), list(map(escaped, cells)), True)
        for name, cells in texts.items()
        if len(set(cells)) > 1
    ]
    known = {name: found for name, found in steps.items() if any(map(_is_known, found))}
    footnote: list[str] = []

    for name, (symbol, shown, factor) in _STATE.items():
        if found := _scaled(known.get(name, []), factor):
            columns.append(LatexColumn(_header(f"${symbol}$", shown), _state_cells(found)))
            footnote += _state_note(symbol, shown, found)

    for each in (each for each in job.outline.results if each.name in known):
        columns += _with_expanded(each, each.shown_in(unit), known[each.name])
        footnote.append(_expanded_note(formula(each.symbol), known[each.name]))

    if absent := int(job.left_out().sum()) + len(job.rejected):
        footnote.append(f"Points that were excluded or rejected, and are not shown: {absent}.")

    caption = f"{'Mean ' * combined}{job.outline.measurand.words}".capitalize()
    of = f" of {escaped(subjects[0])}" if len(subjects) == 1 else ""

    return latex_file([LatexTable(f"{caption}{of}.", columns, footnote)])


def _step_names(outcome: Outcome) -> list[str]:
    state = (name for name in _STATE if name in outcome.job.exported)

    return ["temperature", *state, *(each.name for each in outcome.job.outline.results)]


def _points(outcome: Outcome) -> tuple[dict[str, list[str]], dict[str, list[Estimate]]]:
    """Give the columns of text and of numbers, for the points that count."""
    job = outcome.job
    kept, results = ~job.left_out(), [each.name for each in job.outline.results]
    texts = {job.outline.subject: job.subjects(), **{n: job.texts(n) for n in job.outline.labels}}
    steps = {}

    for name in _step_names(outcome):
        parts = [job.column(name), job.column(name, "u")]
        parts += [job.column(name, "dof")] if name in results else []
        steps[name] = list(map(Estimate, *(part[kept].tolist() for part in parts)))

    return {name: list(itertools.compress(cells, kept)) for name, cells in texts.items()}, steps


def _means(outcome: Outcome) -> tuple[dict[str, list[str]], dict[str, list[Estimate]]]:
    """Give the columns of text and of numbers, for the means."""
    means, outline = outcome.means, outcome.job.outline
    steps = {
        name: [Estimate(mean.step(name) or math.nan, math.nan) for mean in means]
        for name in _STATE
        if name in outcome.job.exported
    }
    steps["temperature"] = [mean.temperature for mean in means]
    steps |= {each.name: [m.results()[each] or _ABSENT for m in means] for each in outline.results}

    return {outline.subject: [mean.subject for mean in means], **telling_apart(means)}, steps


def _is_known(found: Estimate) -> bool:
    return math.isfinite(found.value)


def _scaled(found: Sequence[Estimate], factor: float) -> list[Estimate]:
    return [Estimate(each.value / factor, each.u / factor, each.dof) for each in found]


def _header(symbol: str, unit: str) -> str:
    if unit in ("", "1"):
        return symbol

    return f"{symbol}/{unit_text(unit)}" if unit.isalpha() else f"{symbol}/({unit_text(unit)})"


def _rounded(value: float, u: float) -> str:
    """Round a value to match its uncertainty, or else to five digits."""
    if not math.isfinite(value):
        return ""

    return matched(value, u)[0] if u > 0 else f"{value:#.5g}".rstrip(".")


def _state_cells(found: Sequence[Estimate]) -> list[str]:
    return [_rounded(each.value, each.u) for each in found]


def _span(numbers: Sequence[str]) -> str:
    """Give the least and the greatest of some rounded numbers, or the one that they all are."""
    ends = dict.fromkeys((min(numbers, key=float), max(numbers, key=float)))

    return " to ".join(rf"\num{{{end}}}" for end in ends)


def _state_note(symbol: str, unit: str, found: Sequence[Estimate]) -> Iterator[str]:
    if us := [two_digits(each.u) for each in found if each.u > 0]:
        yield rf"The standard uncertainty $u({symbol})$ is {_span(us)}\,{unit_text(unit)}."


def _with_expanded(quantity: Measurand, unit: Unit, found: Sequence[Estimate]) -> list[LatexColumn]:
    return _value_columns(formula(quantity.symbol), unit.text, _scaled(found, unit.factor))


def _value_columns(symbol: str, unit: str, found: Sequence[Estimate]) -> list[LatexColumn]:
    """Give a column of values, and one of their expanded uncertainties if any has one."""
    expanded = [each.U if each.u > 0 else 0.0 for each in found]
    values = [_rounded(each.value, U) for each, U in zip(found, expanded, strict=True)]
    us = [matched(each.value, U)[1] if U else "" for each, U in zip(found, expanded, strict=True)]
    columns = [LatexColumn(_header(symbol, unit), values), LatexColumn(f"$U$({symbol})", us)]

    return columns if any(us) else columns[:1]


def _expanded_note(symbol: str, found: Sequence[Estimate], is_relative: bool = True) -> str:
    stated = [each for each in found if each.u > 0]
    if not stated:
        return f"The uncertainty of {symbol} is not known."

    factors = _span([f"{each.k:.2f}" for each in stated])
    shares = [two_digits(100 * each.U / abs(each.value)) for each in stated if each.value]
    share = rf" It is {_span(shares)}\,\% of {symbol}." if shares and is_relative else ""

    return (
        rf"$U$({symbol}) is the expanded uncertainty for 95\,\%, in the unit of {symbol}, "
        f"with $k$ = {factors}.{share}"
    )


def fit_latex(fitted: Fitted, document: ParsedJson, unit: Unit) -> bytes:
    """Write a fit's isotherms or else its parameters, and any values that were asked for.

    `document` is the fit's JSON, so the tables hold the same numbers.
    """
    of = f" of {escaped(fitted.gas)}" if fitted.gas else ""
    subject = f"{fitted.quantity.words}{of}"

    if document.get("isotherms"):
        tables = [_isotherm_table(fitted, document["isotherms"], subject, unit)]
    else:
        tables = [_parameter_table(fitted, document, subject)]

    if document["values"]:
        tables.append(_value_table(fitted, document["values"], subject, unit))

    return latex_file(tables)


def _estimate(entry: ParsedJson) -> Estimate:
    return Estimate(entry["value"], entry["u"] or 0.0, entry.get("dof") or math.inf)


def _isotherm_table(
    fitted: Fitted, isotherms: Sequence[ParsedJson], subject: str, unit: Unit
) -> LatexTable:
    limits, slopes = ([_estimate(i[key]) for i in isotherms] for key in ("zero_density", "slope"))
    columns = [
        LatexColumn("$T$/K", [f"{each['temperature']:.2f}" for each in isotherms]),
        LatexColumn("$N$", [str(each["points"]) for each in isotherms]),
        *_value_columns(r"$\eta_0$", unit.text, _scaled(limits, unit.factor)),
        *_value_columns(r"$\eta_1$", f"{unit.text} m³/kg", _scaled(slopes, unit.factor)),
    ]
    footnote = [
        f"The fit is {formula(fitted.solution.form.equation)}, of $N$ points.",
        _expanded_note(r"$\eta_0$", limits),
        _expanded_note(r"$\eta_1$", slopes, is_relative=False),
    ]
    return LatexTable(f"The {subject} at zero density, and its initial slope.", columns, footnote)


def _parameter_table(fitted: Fitted, document: ParsedJson, subject: str) -> LatexTable:
    form, parameters = fitted.solution.form, document["parameters"]
    temperature, statistics = (
        fitted.solution.measurements.states.temperature,
        document["statistics"],
    )
    entries = parameters.values()

    us = [f"{each['u']:.1e}" if each["u"] else "" for each in entries]
    columns = [
        LatexColumn("Parameter", list(map(_parameter_name, parameters)), True),
        LatexColumn("Value", [f"{each['value']:.9e}" for each in entries]),
        *([LatexColumn("$u$", us)] if any(us) else []),
        LatexColumn("Unit", [f"\\mbox{{{unit_text(each['unit'])}}}" for each in entries], True),
    ]
    span = _span([f"{t:.2f}" for t in (temperature.min(), temperature.max())])
    footnote = [
        f"{formula(form.equation)}, {formula(form.convention)}.",
        rf"It is fitted to {len(temperature)} points at {span}\,K.",
    ]
    if fitted.solution.dof:
        mean, most = (statistics[key] for key in ("mean_absolute_percent", "max_percent"))
        footnote.append(rf"They deviate by {mean:.2f}\,\% on average, and {most:.2f}\,\% at most.")

    footnote += _correlation_note(document) if any(us) else ["The uncertainties are not known."]

    return LatexTable(f"Parameters of the fit to the {subject}.", columns, footnote)


def _parameter_name(name: str) -> str:
    """Write a short name as a symbol, and a long one as words."""
    if name in _SYMBOLS:
        return _SYMBOLS[name]

    return formula(name) if len(name) <= _LONGEST_SYMBOL else escaped(name)


def _correlation_note(document: ParsedJson) -> Iterator[str]:
    names, covariance = list(document["parameters"]), np.array(document["covariance"])
    u = np.sqrt(np.diag(covariance))
    yield "$u$ is the standard uncertainty."

    if len(names) > 1:
        yield "The parameters are correlated, so they must not be rounded."

    pairs = [
        rf"$r$({_parameter_name(names[i])}, {_parameter_name(names[j])})~=~"
        rf"\num{{{covariance[i, j] / (u[i] * u[j]):.6f}}}"
        for i, j in itertools.combinations(np.flatnonzero(u).tolist(), 2)
    ]
    if pairs and len(names) <= _MOST_CORRELATED:
        yield f"Correlation coefficients: {', '.join(pairs)}."


def _value_table(
    fitted: Fitted, values: Sequence[ParsedJson], subject: str, unit: Unit
) -> LatexTable:
    found = [_estimate(each[fitted.quantity.name]) for each in values]
    columns = [LatexColumn("$T$/K", [f"{each['temperature']:.2f}" for each in values])]

    if fitted.needs_density:
        densities = [f"{each['density']:.5g}" for each in values]
        columns.append(LatexColumn(_header(r"$\rho$", "kg/m³"), densities))

    columns += _with_expanded(fitted.quantity, unit, found)
    footnote = [_expanded_note(formula(fitted.quantity.symbol), found)]

    return LatexTable(f"The fitted {subject}.", columns, footnote)
