"""The package's Jinja templates, in which all text is escaped."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from viscometer.pages.blocks import Picture, inert

if TYPE_CHECKING:
    from jinja2 import Environment


def templates_in(folder: str, **filters: Callable[..., object]) -> "Environment":
    """`folder` is inside the package. Jinja is slow to load, so it is imported only here."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("viscometer", folder),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= filters

    return environment


def sketched(folder: str, caption: str, **values: object) -> Picture:
    """The template in `folder` of the package, filled with `values`, whose text is escaped."""
    svg = _environment().get_template(f"{folder}/sketch.svg.jinja").render(values)

    return Picture(svg, f"{caption} The sketch is not to scale.")


@cache
def _environment() -> "Environment":
    return templates_in(".", distance=_distance, inert=inert)


def _distance(metres: float) -> str:
    return f"{metres:.5g} m" if metres >= 1 else f"{1e3 * metres:.5g} mm"
