"""Figures in the package's style, and the plots that several pages share."""

import io
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import cycle
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from viscometer.pages.blocks import Field, JsonObject, one_line, quantity_json
from viscometer.problems import InputError
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array, column
from viscometer.uncertainty.type_a import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


IMAGE_SUFFIXES = (".png", ".svg", ".pdf")

BLUE, ORANGE, GREY, RED = "#1f5f8b", "#c26a00", "#6b737c", "#b3261e"
INK = "#1c2127"
COLOURS = (BLUE, ORANGE, "#2e7d5b", "#8b3a8f", RED, GREY, "#1699b0", "#7a5230")
MARKERS = "os^Dv<>p"

MANY_POINTS = 2000  # beyond this, markers are stored as pixels
_MANY_MARKS = 200  # the same for bars and dashes, which take more room

_WIDTH = 7.2  # inches, like the sizes below
_LEFT, _RIGHT, _TOP, _BOTTOM, _GAP = 1.0, 0.3, 0.15, 0.5, 0.2
_LEGEND_ROW = 0.2
_LEGEND_HANDLE, _LEGEND_LETTER = 0.5, 0.07
_SETTINGS = {"svg.hashsalt": "viscometer", "svg.fonttype": "none"}

_settings_in_use = threading.RLock()  # all threads share matplotlib's settings


# Figures in the package's style, whatever the user's matplotlib settings, which are kept.


class Style(TypedDict, total=False):
    """The colour, marker and line that several calls to matplotlib's `plot` have in common."""

    color: str
    marker: str
    markersize: float
    linestyle: str
    label: str
    rasterized: bool


def panels(
    *heights: float, columns: int = 1, share_x: bool = True
) -> tuple["Figure", list["Axes"]]:
    """Make a figure with a flat list of axes, in rows of these heights in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(_WIDTH, sum(heights) + 0.5), layout="constrained")
    grid = figure.subplots(
        len(heights), columns, sharex=share_x, squeeze=False, height_ratios=heights
    )

    return figure, [_styled(axes) for axes in grid.flat]


def stacked(*heights: float) -> tuple["Figure", list["Axes"]]:
    """Like `panels`, for one column without titles. Its fixed margins make it quicker to draw."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(_WIDTH, _TOP + sum(heights) + _GAP * (len(heights) - 1) + _BOTTOM))
    spacing = {"hspace": _GAP * len(heights) / sum(heights), "height_ratios": heights}
    grid = figure.subplots(len(heights), sharex=True, squeeze=False, gridspec_kw=spacing)
    _set_margins(figure, 0.0)

    for axes in grid.flat:
        axes.locator_params(nbins=6)
        axes.locator_params(axis="y", nbins=4)
        axes.yaxis.set_label_coords((0.25 - _LEFT) / (_WIDTH - _LEFT - _RIGHT), 0.5)

    return figure, [_styled(axes) for axes in grid.flat]


def _set_margins(figure: "Figure", above: float) -> None:
    """Set fixed margins, and add `above` inches of free room at the top."""
    height = figure.get_figheight() + above

    figure.set_figheight(height)
    figure.subplots_adjust(
        _LEFT / _WIDTH, _BOTTOM / height, 1 - _RIGHT / _WIDTH, 1 - (_TOP + above) / height
    )


def _styled(axes: "Axes") -> "Axes":
    axes.grid(color="#e1e4e8", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.ticklabel_format(useOffset=False)

    return axes


def label(text: str, longest: int = 60) -> str:
    """Escape a user's text for matplotlib, in which $ would start mathematics."""
    text = one_line(text, longest)

    return text.replace("$", r"\$").replace("_", "\u200b_", text.startswith("_"))


def legend(figure: "Figure", axes: "Axes", columns: int = 3) -> None:
    """Put the legend above the plot, in at most `columns`, with the measured points first."""
    handles, names = axes.get_legend_handles_labels()
    # The handle of points with bars is a tuple of their parts.
    order = sorted(range(len(names)), key=lambda n: not isinstance(handles[n], tuple))
    widths = np.array([_LEGEND_HANDLE + _LEGEND_LETTER * len(names[n]) for n in order])

    def width(count: int) -> float:
        return float(sum(column.max(initial=0) for column in np.array_split(widths, count)))

    while columns > 1 and width(columns) > _WIDTH:
        columns -= 1

    is_fixed = figure.get_layout_engine() is None
    if is_fixed:
        _set_margins(figure, _LEGEND_ROW * -(-len(handles) // columns))

    figure.legend(
        [handles[n] for n in order],
        [names[n] for n in order],
        loc="upper center" if is_fixed else "outside upper center",
        ncols=columns,
        frameon=False,
        fontsize=9,
        columnspacing=1.2,
        handletextpad=0.5,
    )


def grouped_bars(
    axes: "Axes",
    x: Array,
    y: Array,
    interval: Array | None,
    groups: Mapping[str, Array],
    left_out: Array | None = None,
) -> None:
    """Draw each named group in its own colour and marker, with crosses for `left_out`."""
    is_out = np.zeros(len(x), bool) if left_out is None else left_out
    every = np.concatenate(list(groups.values()))

    styles = zip(groups.items(), COLOURS, MARKERS, strict=False)
    sets = [(rows[~is_out[rows]], name, colour, marker) for (name, rows), colour, marker in styles]

    for rows, name, colour, marker in (*sets, (every[is_out[every]], "left out", RED, "x")):
        if len(rows):
            half = None if interval is None else interval[rows]
            error_bars(axes, x[rows], y[rows], half, name, colour, marker)


def error_bars(
    axes: "Axes",
    x: Array,
    y: Array,
    interval: Array | None,
    name: str,
    colour: str = BLUE,
    marker: str = "o",
) -> None:
    """Points with any intervals. Of very many with intervals, an even sample is drawn."""
    step = 1 if interval is None else -(-len(x) // MANY_POINTS)
    is_few = len(x) < 100

    axes.errorbar(
        x[::step],
        y[::step],
        None if interval is None else interval[::step],
        fmt=marker,
        markersize=4 if is_few else 2,
        linewidth=1 if is_few else 0.3,
        color=colour,
        label=name + (f" (one point in {step})" if name and step > 1 else ""),
        rasterized=len(x) > _MANY_MARKS,
    )


def dashes(axes: "Axes", x: Array, y: Array, name: str) -> None:
    """Draw what is expected at each point as a short level line."""
    size = 12 if len(x) < 100 else 5

    axes.plot(x, y, "_", markersize=size, color=INK, label=name, rasterized=len(x) > _MANY_MARKS)


def name_along(axes: "Axes", names: Sequence[str], title: str) -> None:
    """Name the positions 0, 1, 2… of the x axis, or as many of them as there is room for."""
    shown = [label(name, 24) for name in names]
    ticks = range(0, len(shown), 1 + len(shown) * (max(map(len, shown)) + 2) // 70)

    axes.set(xlim=(-0.5, len(shown) - 0.5), xlabel=title)
    axes.set_xticks(ticks, [shown[n] for n in ticks])


def zero_line(axes: "Axes") -> None:
    axes.axhline(0, color=GREY, linewidth=0.9)


def drawn(draw: Callable[[], "Figure"]) -> "Figure":
    with _own_settings():
        figure = draw()
        figure.draw_without_rendering()  # ticks take their settings when they are first drawn

    return figure


def image_bytes(draw: Callable[[], "Figure"], suffix: str) -> bytes:
    buffer = io.BytesIO()
    undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(suffix)

    with _own_settings():
        draw().savefig(buffer, format=suffix.lstrip("."), dpi=150, metadata=undated)

    return buffer.getvalue()


@contextmanager
def _own_settings() -> Iterator[None]:
    with _settings_in_use, warnings.catch_warnings():
        _import_matplotlib()
        import matplotlib.style

        warnings.filterwarnings("ignore", "Glyph .* missing")
        with matplotlib.style.context(["default", _SETTINGS]):
            yield


def _import_matplotlib() -> None:
    """Import matplotlib, even if MPLBACKEND names a backend that is absent."""
    if "matplotlib" in sys.modules:
        return

    backend = os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"matplotlib, which draws the plots, cannot start ({error}).",
            "Check that its settings file, matplotlibrc, is saved as UTF-8, and that the disk has "
            "room.",
        ) from None
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend

    if backend:
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


# A calibration curve as rows, as JSON and as a plot.


def coefficients_of(curve: Curve) -> list[Estimate]:
    values, covariance = curve.coefficients()

    return [
        Estimate(float(v), float(u))
        for v, u in zip(values, np.sqrt(np.diag(covariance)), strict=True)
    ]


def curve_json(curve: Curve) -> JsonObject:
    return {
        "coefficients": [quantity_json(each) for each in coefficients_of(curve)],
        "covariance": curve.coefficients()[1].tolist(),
        "dof": curve.dof,
        "scatter": curve.scatter,
        "residuals": curve.residuals.tolist(),
    }


def curve_rows(curves: Mapping[str, Curve]) -> list[list[Field]]:
    return [
        [f"{name}.coefficient_{order}", found.value, found.u, "SI"]
        for name, curve in curves.items()
        for order, found in enumerate(coefficients_of(curve))
    ]


def plot_curves(
    curves: Mapping[str, Curve], shown: Callable[[Array], Array], scale: float
) -> tuple["Figure", tuple["Axes", "Axes"]]:
    figure, (top, bottom) = panels(2.4, 1.4)
    zero_line(bottom)

    for (name, curve), colour, marker in zip(curves.items(), cycle(COLOURS), cycle(MARKERS)):
        span = np.linspace(*curve.range, 100)
        style: Style = {"color": colour, "marker": marker, "markersize": 4, "linestyle": ""}

        top.plot(
            shown(span),
            scale * column(curve.at(span, curve.amplitudes(curve.y))) + 0 * span,
            color=colour,
            linewidth=1,
        )
        top.plot(shown(curve.x), scale * curve.y, label=label(name, 20), **style)
        bottom.plot(shown(curve.x), scale * curve.residuals, **style)

    legend(figure, top, columns=5)
    return figure, (top, bottom)
