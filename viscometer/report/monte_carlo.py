"""Monte Carlo beside the linear result: the intervals, the verdicts, and histograms."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from viscometer.outcome import Outcome
from viscometer.pages import canvas
from viscometer.pages.blocks import Block, Heading, Plot, Tabular, Text, percent, u_apart, with_u
from viscometer.problems import some_of
from viscometer.reduction.derived import Derived
from viscometer.reduction.means import Average
from viscometer.reduction.points import Point, ReportedQuantity
from viscometer.report.summary import MOST_ROWS
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import Estimate, matched
from viscometer.uncertainty.linear import whole_dof
from viscometer.uncertainty.monte_carlo import Histogram, MonteCarlo

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_HISTOGRAMS = 3
_AS_GOOD_AS_NORMAL = 100_000  # degrees of freedom

# From the worst to the best
_VERDICTS = {False: "not validated", None: "not settled", True: "validated"}


@dataclass(frozen=True)
class _Compared:
    """One quantity's linear result beside what Monte Carlo has drawn for it."""

    label: str
    linear: Estimate
    drawn: MonteCarlo
    symbol: str
    unit: Unit
    noun: str = "point "

    @property
    def name(self) -> str:
        return self.noun + self.label

    @property
    def per_unit(self) -> str:
        return f"/({self.unit.text})" if self.unit.text else ""

    @property
    def linear_ends(self) -> tuple[float, float]:
        return self.linear.value - self.linear.U, self.linear.value + self.linear.U


def monte_carlo_blocks(outcome: Outcome, wanted: Unit | None) -> Iterator[Block]:
    """Yield the section on Monte Carlo, if it was run for any point, mean or derived quantity."""
    points = [
        _compared(outcome.quantity(kind.noun, name), sampled.result, wanted)
        for kind in (Derived, Average, Point)
        for name, sampled in outcome.sampled_of(kind.noun).items()
    ]
    if not points:
        return

    shown, worst = points[:MOST_ROWS], sorted(points, key=_rank)

    yield Heading("Monte Carlo (JCGM 101)")
    tables: dict[str, list[list[str]]] = {}
    for point in shown:
        tables.setdefault(f"{point.symbol} ± u{point.per_unit}", []).extend(_intervals(point))
    for header, rows in tables.items():
        yield u_apart(Tabular(["point", "interval", header, "95 %", "draws"], rows, "llrrr"))

    yield from _distances(shown)
    if len(shown) < len(points):
        yield Text(f"These are the first {len(shown)} of {len(points):,} points. JSON holds all.")

    yield from _meanings(worst)
    yield from _notes(points)
    yield from _histograms(worst)


def _compared(quantity: ReportedQuantity, drawn: MonteCarlo, wanted: Unit | None) -> _Compared:
    (noun, name), measurand = quantity.key, quantity.measurand
    figures = quantity.result, drawn, measurand.symbol, measurand.shown_in(wanted)

    if isinstance(quantity, Point):
        return _Compared(quantity.label, *figures)

    return _Compared(
        quantity.title if isinstance(quantity, Derived) else f"{noun} {name}", *figures, ""
    )


def _rank(point: _Compared) -> tuple[int, float]:
    """The worst verdict comes first, and within it the largest distance."""
    drawn = point.drawn
    distance = max(drawn.low_distance_in_u or 0.0, drawn.high_distance_in_u or 0.0)

    return list(_VERDICTS).index(drawn.validates), -distance


def _intervals(point: _Compared) -> list[list[str]]:
    linear, drawn, scale = point.linear, point.drawn, 1 / point.unit.factor

    # One digit more than u has, since the verdict turns on half of its last.
    def interval(*ends: float) -> str:
        return " to ".join(matched(end * scale, linear.u * scale / 10)[0] for end in ends)

    mean = with_u(Estimate(drawn.value, drawn.u), scale)
    return [
        [point.label, "linear", with_u(linear, scale), interval(*point.linear_ends), ""],
        ["", "symmetric", mean, interval(drawn.low, drawn.high), f"{drawn.draws:,}"],
        ["", "shortest", "", interval(drawn.shortest_low, drawn.shortest_high), ""],
    ]


def _distances(points: list[_Compared]) -> Iterator[Block]:
    def row(label: str, drawn: MonteCarlo) -> list[str]:
        shares = drawn.low_distance_in_u, drawn.high_distance_in_u, drawn.tolerance_in_u
        texts = ("" if share is None else f"{percent(share)} %" for share in shares)

        return [label, *texts, _VERDICTS[drawn.validates]]

    seeds = ", ".join(dict.fromkeys(str(point.drawn.seed) for point in points))
    yield Tabular(
        ["point", "lower end", "upper end", "tolerance", "linear result"],
        [row(point.label, point.drawn) for point in points],
        "lrrrl",
    )
    yield Text(
        "These are the distances between the ends of the linear and the symmetric interval, as "
        f"shares of u. The tolerance is half a unit of u's second digit. Seed {seeds}.",
        "note",
    )


def _meanings(worst: list[_Compared]) -> Iterator[Text]:
    """Explain each verdict, for its worst point."""
    for validates, verdict in _VERDICTS.items():
        if group := [point for point in worst if point.drawn.validates is validates]:
            more = f" The verdict also holds for {_named(group[1:])}." if group[1:] else ""

            name = group[0].name
            yield Text(f"{name[0].upper()}{name[1:]} is {verdict}. {group[0].drawn.message}{more}")


def _named(group: list[_Compared]) -> str:
    labels = [each.label for each in group if each.noun]
    means = [each.label for each in group if not each.noun][:12]

    return ", ".join([*means, *([some_of("point", labels, range(len(labels)))] if labels else [])])


def _notes(points: list[_Compared]) -> Iterator[Text]:
    labels: dict[str, list[_Compared]] = {}
    for point in points:
        for note in point.drawn.notes:
            labels.setdefault(note, []).append(point)

    for note in list(labels)[:MOST_ROWS]:
        names = _named(labels[note])
        yield Text(f"{names[0].upper()}{names[1:]}: {note}", "note")


def _histograms(worst: list[_Compared]) -> Iterator[Plot]:
    spread = [(point, point.drawn.histogram) for point in worst if point.drawn.histogram]
    choice = (
        f" Of the {len(worst):,} points, the {_MOST_HISTOGRAMS} that agree least are drawn."
        if len(spread) > _MOST_HISTOGRAMS
        else ""
    )

    for point, histogram in spread[:_MOST_HISTOGRAMS]:
        yield Plot(
            partial(_draw, point, histogram),
            f"The draws for {point.name} against the distribution that the linear result "
            f"assumes, with both 95 % intervals. The linear result is "
            f"{_VERDICTS[point.drawn.validates]}.{choice}",
        )


def _draw(point: _Compared, histogram: Histogram) -> "Figure":
    from scipy import stats

    linear, drawn, unit = point.linear, point.drawn, point.unit
    figure, (axes,) = canvas.panels(2.7)

    edges = np.linspace(histogram.start, histogram.stop, len(histogram.counts) + 1) / unit.factor
    density = np.array(histogram.counts) / (drawn.draws - drawn.failed) / np.diff(edges)
    axes.stairs(density, edges, fill=True, color=canvas.BLUE, alpha=0.3, label="Monte Carlo draws")

    if linear.u:
        x, dof = np.linspace(edges[0], edges[-1], 300), float(whole_dof(linear.dof))
        curve = stats.t.pdf(x, dof, linear.value / unit.factor, linear.u / unit.factor)
        shape = f"Student's t, ν = {dof:,.0f}" if dof < _AS_GOOD_AS_NORMAL else "normal"
        axes.plot(x, curve, color=canvas.ORANGE, label=f"linear result ({shape})")

    for name, ends, colour, line in (
        ("Monte Carlo's", (drawn.low, drawn.high), canvas.BLUE, "-"),
        ("linear", point.linear_ends, canvas.ORANGE, "--"),
    ):
        for end, label in zip(ends, (f"{name} 95 % interval", None), strict=True):
            axes.axvline(end / unit.factor, color=colour, linestyle=line, label=label)

    axes.set_xlabel(canvas.label(point.symbol + point.per_unit))
    axes.set_ylabel(canvas.label(f"probability per {unit.text or 'unit'}"))
    axes.set_xlim(edges[0], edges[-1])
    canvas.legend(figure, axes, columns=2)

    return figure
