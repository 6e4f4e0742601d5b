"""A point's uncertainty the way that Asrani (1969) estimates it in appendix 9.7."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from viscometer.engine.point import Point
from viscometer.pages.blocks import Block, Details, Heading, Tabular, Text
from viscometer.pages.numbers import percent
from viscometer.uncertainty.budget import estimate
from viscometer.uncertainty.linear import tracked
from viscometer.uncertainty.rounding import two_digits

# The appendix estimates for its worst run, and not for the point at hand.
SMALLEST_HEIGHT = 0.10
LARGEST_GRADIENT = 0.5
LOWEST_TEMPERATURE = 200.0


@dataclass(frozen=True)
class ErrorTerm:
    """A term of equation 9.7.3: an error, and the factor with which it enters."""

    name: str
    error: float
    factor: float

    @property
    def contribution(self) -> float:
        return self.error * self.factor


@dataclass(frozen=True)
class ThesisBudget:
    terms: tuple[ErrorTerm, ...]
    gradient: float

    @property
    def quadrature(self) -> float:
        return math.hypot(*(term.contribution for term in self.terms))

    @property
    def total(self) -> float:
        """The allowance for the temperature gradient is added outright."""
        return self.quadrature + self.gradient


def error_terms(
    lengths: tuple[float, float],
    bores: tuple[float, float],
    pressures: tuple[float, float],
    density: float,
    flow: float,
    flowmeter_density: float,
    length: float,
) -> tuple[ErrorTerm, ...]:
    """Equation 9.7.3. `lengths` are the tubes' own; the other arguments are relative errors."""
    r1, r2 = (each / abs(lengths[0] - lengths[1]) for each in lengths)

    return (
        ErrorTerm("bore 1", bores[0], 4 * r1),
        ErrorTerm("bore 2", bores[1], 4 * r2),
        ErrorTerm("pressure drop 1", pressures[0], r1),
        ErrorTerm("pressure drop 2", pressures[1], r2),
        ErrorTerm("gas density 1", density, r1),
        ErrorTerm("gas density 2", density, r2),
        ErrorTerm("flow", flow, 1.0),
        ErrorTerm("flowmeter density", flowmeter_density, 1.0),
        ErrorTerm("length", length, min(r1, r2)),
    )


def gradient_allowance(gradient: float, temperature: float) -> float:
    """δT / 2T, since viscosity goes roughly as √T."""
    return gradient / (2 * temperature)


def thesis_budget(point: Point) -> ThesisBudget:
    """Take the rig's own uncertainties, each rounded to two digits as the appendix does."""
    x = point.run.rig.resolve(tracked(point.inputs))
    steps = point.measured_steps()

    def value(name: str) -> float:
        return estimate(point.inputs, x[name]).value

    def u(name: str) -> float:
        return estimate(point.inputs, x[name]).u if name in x else 0.0

    def relative(name: str) -> float:
        return u(name) / abs(value(name)) if name in x else 0.0

    def rounded(name: str) -> float:
        return two_digits(relative(name))

    def pressure(tube: int) -> float:
        if f"height_{tube}" not in steps:
            return rounded(f"dp_{tube}")

        # The errors of a height's two levels are added outright.
        outer = "limb_entrance" if tube == 1 else "limb_exit"
        error = u(f"dp_{tube}") or u("limb_intermediate") + u(outer)
        height = min(steps[f"height_{tube}"], SMALLEST_HEIGHT)
        others = map(relative, ("manometer.density", "gravity", "manometer.slope"))
        return two_digits(math.hypot(error / height, *others))

    lengths = value("capillary.1.length"), value("capillary.2.length")
    shorter = 1 + lengths.index(min(lengths))
    flow = map(relative, ("flowmeter.factor", "flow", "mass_flow", "volume", "time"))

    terms = error_terms(
        lengths=lengths,
        bores=(rounded("capillary.1.diameter"), rounded("capillary.2.diameter")),
        pressures=(pressure(1), pressure(2)),
        density=rounded("gas.density.capillary"),
        flow=two_digits(math.hypot(*flow)),
        flowmeter_density=rounded("gas.density.flowmeter") if "flow" in steps else 0.0,
        length=rounded(f"capillary.{shorter}.length"),
    )
    gradient = gradient_allowance(
        max(steps["warmest"] - steps["coldest"], LARGEST_GRADIENT),
        min(steps["temperature"], LOWEST_TEMPERATURE),
    )
    return ThesisBudget(terms, gradient)


def thesis_style(point: Point) -> Details:
    budget = thesis_budget(point)
    terms = [
        {"term": t.name, "error": t.error, "factor": t.factor, "contribution": t.contribution}
        for t in budget.terms
    ]
    totals = {name: getattr(budget, name) for name in ("quadrature", "gradient", "total")}

    return Details(list(_blocks(budget, point)), {"terms": terms, **totals})


def _blocks(styled: ThesisBudget, point: Point) -> Iterator[Block]:
    rows = [
        [t.name, f"{100 * t.error:.3g}", f"{t.factor:.3f}", percent(t.contribution, 4)]
        for t in styled.terms
    ]
    rows += [
        ["in quadrature (9.7.3)", "", "", percent(styled.quadrature, 4)],
        ["temperature gradient, added", "", "", percent(styled.gradient, 4)],
        ["the thesis's way, in all", "", "", percent(styled.total, 4)],
        ["by the GUM", "", "", percent(point.result.u / point.result.value, 3)],
    ]

    yield Heading("The thesis's estimate (Asrani 1969, equation 9.7.3)")
    yield Tabular(["term", "error/%", "factor", "part/%"], rows, "lrrr")
    yield Text(
        "Why they differ: the thesis counts the oil's density and the gas table's error as "
        "independent in the two tubes, so L/(L₁ − L₂) magnifies them. They are common to both, and "
        "enter once. It also takes its worst run (a 10 cm height; 0.5 K at 200 K), adds the "
        "gradient outright, and knows no correlations.",
        "note",
    )
