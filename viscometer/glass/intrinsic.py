"""The intrinsic viscosity of a dilution series, with Huggins's constant and the molar mass."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, cast

import numpy as np

from viscometer.glass.dilution import SAME_SERIES
from viscometer.glass.equations import (
    inherent_viscosity,
    molar_mass,
    reduced_viscosity,
    solomon_ciuta,
    straight_line,
)
from viscometer.glass.model import GlassRig
from viscometer.pages import canvas
from viscometer.pages.blocks import Plot
from viscometer.problems import Problem
from viscometer.reduction.derived import Derived
from viscometer.reduction.means import clusters
from viscometer.reduction.points import Point, Points
from viscometer.rigs.description import EFFECTS
from viscometer.rigs.rig import LoadedRig
from viscometer.uncertainty.dual import Array, Number, gradient_of, scalar
from viscometer.uncertainty.inputs import Input, Inputs, origin_of
from viscometer.uncertainty.linear import tracked
from viscometer.uncertainty.type_a import SIGNIFICANCE
from viscometer.uncertainty.uncertain import Term, Uncertain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CURVATURE = "huggins_curvature"

_RANGE_OF_K = 0.15  # by which Huggins's constant may differ from 1/3
_DL_PER_G, _G_PER_DL = 0.1, 10.0  # in SI units
_WARNED_BELOW = 0.01
_MOST_SOLUTIONS = 200


def derive(job: Points, used: Array) -> Iterator[Derived | Problem]:
    """Derive the quantities of one sample, at each temperature at which it has solutions."""
    used = used[np.isfinite(job.column_at("relative_viscosity", used))]

    for series in clusters(np.arange(len(used)), job.column_at("temperature", used), SAME_SERIES):
        members = job.points_at(used[series])
        points = list(compress(members, job.column_at("concentration", used[series]) > 0))

        if len(points) > _MOST_SOLUTIONS:
            what = f"a dilution series can have at most {_MOST_SOLUTIONS} solutions."
            yield Problem("not-derived", what, "Give each series a name of its own.")
        elif points:
            yield from _of_series(points, members)


def _of_series(points: Sequence[Point], members: Sequence[Point]) -> Iterator[Derived | Problem]:
    """Derive from the solutions' `points`. The `members` of their series include the solvent's."""
    steps = [_steps(point, "concentration", "relative_viscosity") for point in points]
    c, relative = map(list, zip(*steps, strict=True))
    is_line = len({each.value for each in c}) > 1

    formula = _intercept if is_line else _from_one
    if not scalar(formula(*(each.value for each in (*c, *relative)))) > 0:
        what = "Huggins's line meets the axis below zero, so there is no intrinsic viscosity."
        yield Problem("not-derived", what, "Check the concentrations and the solvent's time.")
        return

    bent, own = _with_curvature(points[0].rig, c, relative, is_line)
    widened, problems = _widened(points, c, bent, is_line)
    intrinsic = Uncertain.derived(formula, *c, *widened)

    how = (
        "It is the intercept of Huggins's line, by ordinary least squares"
        if is_line
        else "It is from one concentration by Solomon and Ciuta's formula. That takes Huggins's "
        "constant as 1/3"
    )
    caption = (
        f"{points[0].subject}: Huggins's and Kraemer's lines, which should meet on the axis. "
        "Bars are ± U (95 %)."
    )
    yield Derived(
        name="intrinsic_viscosity",
        words="intrinsic viscosity",
        members=members,
        errors=intrinsic,
        unit="m^3/kg",
        shown_unit="dL/g",
        scale=_DL_PER_G,
        note=f"{how}. It holds at {points[0].temperature.value - 273.15:.4g} °C.",
        blocks=[Plot(partial(_draw, c, relative), caption)] if is_line else [],
        doubts=problems,
        own_effects=own,
    )

    if is_line:
        huggins = Uncertain.derived(_huggins_constant, *c, *widened)
        yield Derived(
            name="huggins_constant",
            words="Huggins constant",
            members=members,
            errors=huggins,
            own_effects=own,
        )

    yield from (replace(each, own_effects=own) for each in _molar_mass(members, intrinsic))


def _with_curvature(
    rig: LoadedRig, c: list[Uncertain], relative: list[Uncertain], is_line: bool
) -> tuple[list[Uncertain], dict[str, float]]:
    """Let the relative viscosities bend away from the line, and say how far that could move [η].

    Martin's equation adds ½ k² [η]³ c³ to each. For one concentration the doubt is in k itself.
    The rig's line states the relative error of [η], and the other quantities follow from it.
    """
    x, ratio = (np.array([each.value for each in column]) for column in (c, relative))
    formula = _intercept if is_line else _from_one
    intrinsic = scalar(formula(*x, *ratio))

    k = max(scalar(_huggins_constant(*x, *ratio)), 1 / 3) if is_line else 0.0
    bend = k**2 * (intrinsic * x) ** 3 / 2 if is_line else _RANGE_OF_K * (intrinsic * x) ** 2
    size = abs(scalar(formula(*x, *(ratio + bend))) / intrinsic - 1)
    if not size:
        return relative, {}

    name = EFFECTS + CURVATURE
    line = rig.inputs.without(rig.inputs.by_name().keys() - {name})
    bent = [
        Uncertain(each.value, (*each.terms, Term(line, {name: change / size}, step=CURVATURE)))
        for each, change in zip(relative, bend.tolist(), strict=True)
    ]

    return bent, {CURVATURE: size}


def _molar_mass(members: Sequence[Point], intrinsic: Uncertain) -> Iterator[Derived]:
    rig = members[0].rig
    key = cast(GlassRig, rig.settings).sample_key(members[0].subject, "mark_houwink")
    if key is None:
        return

    names = f"{key}.K", f"{key}.a"
    stated = rig.inputs.without(rig.inputs.by_name().keys() - set(names))
    k, a = (Uncertain(scalar(stated.values()[n]), (Term(stated, {n: 1.0}),)) for n in names)
    exact = "" if stated.uncertain().members else " K and a count as exact."

    yield Derived(
        name="molar_mass",
        words="molar mass",
        members=members,
        errors=Uncertain.derived(molar_mass, intrinsic, k, a),
        unit="kg/mol",
        shown_unit="kg/mol",
        note=f"It is the viscosity average, by Mark and Houwink's equation.{exact}",
    )


def _steps(point: Point, *names: str) -> list[Uncertain]:
    """Give some steps of a point's model, with their errors."""
    (term,), model = point.uncertain.terms, point.model
    found = model(tracked(point.inputs))

    def step(name: str) -> Uncertain:
        own = replace(
            term, sensitivities=gradient_of(found[name]), model=lambda x: model(x)[name], step=name
        )

        return Uncertain(scalar(found[name]), (own,))

    return list(map(step, names))


def _huggins_line(*both: Number) -> tuple[Number, Number]:
    """Fit Huggins's line to all the concentrations, followed by all the relative viscosities."""
    c, relative = both[: len(both) // 2], both[len(both) // 2 :]

    return straight_line(c, list(map(reduced_viscosity, relative, c)))


def _intercept(*both: Number) -> Number:
    return _huggins_line(*both)[0]


def _huggins_constant(*both: Number) -> Number:
    intercept, slope = _huggins_line(*both)

    return slope / intercept**2


def _from_one(*both: Number) -> Number:
    count = len(both) // 2

    return sum(map(solomon_ciuta, both[count:], both[:count])) / count


def _widened(
    points: Sequence[Point], c: list[Uncertain], relative: list[Uncertain], is_line: bool
) -> tuple[list[Uncertain], list[Problem]]:
    """Give each timing, the solvent's too, the further relative error that the scatter shows."""
    spare = len(points) - 1 - is_line
    excess, chance = _excess_scatter(c, relative, is_line) if spare else (0.0, 1.0)
    if not excess:
        return relative, []

    own = Input("excess_scatter", 0.0, excess, "", "t", spare, False, origin_of())
    errors = Inputs(
        (own, replace(own, name="solvent.excess_scatter", shared=True, origin=origin_of()))
    )
    widened = []

    for each in relative:
        slopes = {"excess_scatter": each.value, "solvent.excess_scatter": -each.value}
        term = replace(each.terms[0], inputs=errors, sensitivities=slopes, model=None, step="")
        widened.append(Uncertain(each.value, (*each.terms, term)))

    what = "the solutions scatter more than their readings explain, so u is widened to match."
    problem = Problem("excess-scatter", what, "Look for a wrong concentration or flow time.")

    return widened, [problem] if chance < _WARNED_BELOW else []


def _excess_scatter(
    c: list[Uncertain], relative: list[Uncertain], is_line: bool
) -> tuple[float, float]:
    """Test the residuals by χ². If they fail, find the error that brings χ² down to its mean."""
    from scipy.linalg import null_space
    from scipy.optimize import brentq
    from scipy.special import chdtrc
    from uncertainties import covariance_matrix

    x, ratio = (np.array([each.value for each in column]) for column in (c, relative))
    slope = scalar(_huggins_line(*x, *ratio)[1]) if is_line else 0.0
    heights = [
        Uncertain.derived(lambda r, at: reduced_viscosity(r, at) - slope * at, *pair)
        for pair in zip(relative, c, strict=True)
    ]

    # These combinations of the points are zero on every line.
    contrasts = null_space(np.vander(x, 1 + is_line).T).T
    residuals = contrasts @ [each.value for each in heights]
    stated = contrasts @ covariance_matrix([each.ufloat() for each in heights]) @ contrasts.T
    by_timing = contrasts @ np.column_stack([np.diag(ratio / x), -ratio / x])

    def chi_squared(error: float) -> float:
        covariance = stated + error**2 * by_timing @ by_timing.T

        return float(residuals @ np.linalg.solve(covariance, residuals))

    least, spare = 1e-9, len(residuals)  # the least error lets exact readings be tested too
    chance = float(chdtrc(spare, chi_squared(least)))
    if chance >= SIGNIFICANCE:
        return 0.0, chance

    return float(brentq(lambda error: chi_squared(error) - spare, least, 1e3)), chance


def _draw(c: list[Uncertain], relative: list[Uncertain]) -> "Figure":
    figure, (axes,) = canvas.stacked(2.4)
    x = np.array([each.value for each in c]) / _G_PER_DL
    ends = np.array([0.0, 1.05 * x.max()])
    lines = {
        "Huggins: (ηr − 1) / c": reduced_viscosity,
        "Kraemer: ln ηr / c": inherent_viscosity,
    }

    for (name, formula), colour, marker in zip(
        lines.items(), canvas.COLOURS, canvas.MARKERS, strict=False
    ):
        found = [
            Uncertain.derived(formula, *pair).estimate for pair in zip(relative, c, strict=True)
        ]
        y, expanded = np.array([(each.value, each.U) for each in found]).T / _DL_PER_G

        canvas.error_bars(axes, x, y, expanded, name, colour, marker)
        axes.plot(ends, np.polyval(np.polyfit(x, y, 1), ends), color=colour, linewidth=1)

    axes.set(xlim=tuple(ends), xlabel="c / (g/dL)", ylabel="reduced, inherent / (dL/g)")
    canvas.legend(figure, axes)
    return figure
