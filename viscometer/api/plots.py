"""The objects that have a plot."""

from functools import partial
from typing import TYPE_CHECKING

from viscometer.api.showing import Shown
from viscometer.pages import canvas
from viscometer.report import writing
from viscometer.tables.sources import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plotted(Shown):
    """Something that has a plot too."""

    def _draw(self, unit: str | None) -> "Figure":
        raise NotImplementedError

    def plot(self, *, unit: str | None = None) -> "Figure":
        """The plot, as a matplotlib figure. A notebook shows it, with or without pyplot.

        Parameters
        ----------
        unit
            The unit of any viscosities in the plot, such as "cP".

        Examples
        --------
        >>> import viscometer as vm
        >>> figure = vm.calibrate("calibration/asrani-1969/bore-long.toml").plot()
        >>> title = figure.suptitle("The long tube")
        """
        figure = canvas.drawn(lambda: self._draw(unit))

        # A notebook can show a figure only once pyplot is loaded, unless it has this method.
        vars(figure)["_repr_png_"] = partial(_png, figure)

        return figure

    def save_plot(self, path: PathLike, *, unit: str | None = None) -> None:
        """Write the plot to a file.

        Parameters
        ----------
        path
            Its ending chooses the kind: .png, .svg or .pdf.
        unit
            The unit of any viscosities in the plot, such as "cP".

        Examples
        --------
        >>> import viscometer as vm
        >>> vm.fit("asrani-r13", "sutherland").save_plot("r13.svg", unit="uP")
        """
        destination = writing.check_destination(path, canvas.IMAGE_SUFFIXES, self._inputs())
        image = canvas.image_bytes(lambda: self._draw(unit), destination.suffix.lower())

        writing.write_whole(destination, image)


def _png(figure: "Figure") -> tuple[bytes, dict[str, int]]:
    """Return the image, and the width in pixels at which pyplot would show it."""
    width = round(figure.get_figwidth() * figure.dpi)

    return canvas.image_bytes(lambda: figure, ".png"), {"width": width}
