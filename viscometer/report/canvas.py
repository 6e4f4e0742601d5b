"""Figures in the package's style, made without touching pyplot's or the user's settings."""

import io
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from viscometer.report.blocks import inert

if TYPE_CHECKING:
    from matplotlib.figure import Figure

IMAGE_SUFFIXES = (".png", ".svg", ".pdf")

BLUE, ORANGE, GREY = "#1f5f8b", "#c26a00", "#6b737c"
COLOURS = (BLUE, ORANGE, "#2e7d5b", "#8b3a8f", "#b3261e", GREY)
MARKERS = "os^Dv<"

MANY_POINTS = 2000  # beyond this, markers are stored as pixels


def panels(*heights: float, columns: int = 1, share_x: bool = True) -> tuple["Figure", Any]:
    """A figure with a flat list of axes, in rows of these heights in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.2, sum(heights) + 0.5), layout="constrained")
    grid = figure.subplots(
        len(heights), columns, sharex=share_x, squeeze=False, height_ratios=heights
    )

    for axes in grid.flat:
        axes.grid(color="#e1e4e8", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.ticklabel_format(useOffset=False)

    return figure, list(grid.flat)


def label(text: str, longest: int = 60) -> str:
    """A user's text as matplotlib shows it literally: $ would start mathematics."""
    text = " ".join(inert(text).split())
    text = text if len(text) <= longest else text[: longest - 1] + "…"

    return text.replace("$", r"\$").replace("_", "\u200b_", text.startswith("_"))


def legend(figure: "Figure", axes: Any, columns: int = 3) -> None:
    """Above the plot, where it covers no point."""
    handles, labels = axes.get_legend_handles_labels()

    figure.legend(
        handles, labels, loc="outside upper center", ncols=columns, frameon=False, fontsize=9
    )


def zero_line(axes: Any) -> None:
    axes.axhline(0, color=GREY, linewidth=0.9)


def image_bytes(draw: Callable[[], "Figure"], suffix: str) -> bytes:
    import matplotlib

    buffer = io.BytesIO()
    undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(suffix)

    with warnings.catch_warnings(), matplotlib.rc_context({"svg.hashsalt": "viscometer"}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw().savefig(buffer, format=suffix.lstrip("."), dpi=150, metadata=undated)

    return buffer.getvalue()
