"""What all the objects that users hold have in common."""

import copyreg
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial, wraps
from inspect import getattr_static, isfunction
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from viscometer.pages import canvas, html, terminal
from viscometer.pages.blocks import Text, View, notice_texts
from viscometer.problems import InputError, choices
from viscometer.releases import Rules
from viscometer.report import writing
from viscometer.stored.document import json_chunks
from viscometer.tables.sources import PathLike, Source
from viscometer.version import FORMAT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Format: TypeAlias = Literal["table", "csv", "json"]

# As `json.loads` gives it, so that users can index it without a cast
Document: TypeAlias = dict[str, Any]


class Portable:
    """An object that survives pickle and deepcopy, though its models and messages are closures."""

    def __reduce__(self) -> tuple[object, ...]:
        import cloudpickle

        return _restored, (type(self), cloudpickle.dumps(vars(self)))


def _restored(kind: type[Portable], state: bytes) -> Portable:
    import pickle

    restored = kind.__new__(kind)
    vars(restored).update(pickle.loads(state))

    return restored


def _rules_of(edition: int, bug: str, within: Callable[[], AbstractContextManager[None]]) -> Rules:
    from viscometer.stored.editions import rules_of

    return replace(rules_of(edition, bug), within=within)


# A copy of the rules would replace only copies of the functions, and so change nothing.
copyreg.pickle(Rules, lambda rules: (_rules_of, (rules.edition, rules.bug, rules.within)))


class BoundToRelease:
    """An object that works out its figures late, and always by the rules under which it was made.

    Every public method and property of a subclass runs with `_rules` in force, inherited ones too.
    """

    _rules: Rules

    def __init_subclass__(cls) -> None:
        for name in dir(cls):
            if name.startswith("_") and name != "_repr_html_":
                continue

            member = getattr_static(cls, name)
            if isinstance(member, property) and member.fget:
                setattr(cls, name, property(_by_own_rules(member.fget)))
            elif isfunction(member):
                setattr(cls, name, _by_own_rules(member))


def _by_own_rules(method: Callable[..., object]) -> Callable[..., object]:
    @wraps(method)
    def ruled(self: BoundToRelease, *arguments: object, **options: object) -> object:
        return by_rules(self._rules, method, self, *arguments, **options)

    return ruled


def by_rules(
    rules: Rules, function: Callable[..., object], /, *arguments: object, **options: object
) -> object:
    with rules.in_force():
        return function(*arguments, **options)


class Shown(Portable):
    """Something that a command prints, and that a notebook shows as tables."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"

    def _repr_html_(self) -> str:
        return html.output(self._view(None).blocks(), self._problems())

    def _problems(self) -> Iterable[Text]:
        """Yield what the command writes to standard error."""
        return notice_texts(getattr(self, "warnings", ()))

    def _view(self, unit: str | None) -> View:
        raise NotImplementedError

    def _inputs(self) -> Sequence[Source]:
        """List the files that no output may replace."""
        return ()

    def show(self, format: Format = "table", *, unit: str | None = None) -> None:
        """Print this as its command does. A notebook shows the table without this call.

        Parameters
        ----------
        format
            "table" is for reading, and "csv" and "json" are for other programs.
        unit
            The unit in which to show viscosities, such as "cP". JSON is always in SI units.

        Examples
        --------
        >>> import viscometer as vm
        >>> vm.predict("R13", "300 K", model="asrani").show("csv", unit="uP")
        model,viscosity [uP],phase,source,warnings
        asrani,145.23904,gas,"Asrani (1969), chapter 7",
        """
        view = self._view(unit)

        if format == "table":
            terminal.show(view.blocks())
        elif format == "json":
            self._print_json(view)
        elif format == "csv":
            sys.stdout.writelines(writing.csv_chunks(view.rows()))
        else:
            remedy = choices(format, ("table", "csv", "json"))
            raise InputError(f"there is no format '{format}'.", remedy)

    def _print_json(self, view: View) -> None:
        sys.stdout.writelines(json_chunks({"format": FORMAT, **view.json()}))

    def to_dict(self) -> Document:
        """What the command prints as JSON. All numbers are in SI units."""
        content = {"format": FORMAT, **self._view(None).json()}

        return {key: list(x) if isinstance(x, Iterator) else x for key, x in content.items()}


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


def tell(message: str, tone: Literal["note", "error"] = "note") -> None:
    """Write a message to standard error, where a user's text in it cannot drive the terminal."""
    terminal.tell(Text(line, tone) for line in message.splitlines())


def tell_problems(shown: Shown) -> None:
    terminal.tell(shown._problems())
