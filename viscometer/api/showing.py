"""What all the objects that users hold have in common."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias, cast

from viscometer.pages import notebook, terminal
from viscometer.pages.blocks import Text, View, notice_texts
from viscometer.problems import InputError, Notice, Problem, choices
from viscometer.report import writing
from viscometer.tables.sources import Source

Format: TypeAlias = Literal["table", "csv", "json"]

# As `json.loads` gives it, so that users can index it without a cast
Document: TypeAlias = dict[str, Any]


class Portable:
    """Survives pickle and deepcopy, though its models and messages are closures."""

    def __reduce__(self) -> tuple[object, ...]:
        import cloudpickle

        return _restored, (type(self), cloudpickle.dumps(vars(self)))


def _restored(kind: type[Portable], state: bytes) -> Portable:
    import pickle

    restored = kind.__new__(kind)
    vars(restored).update(pickle.loads(state))

    return restored


class Shown(Portable):
    """Something that a command prints, and that a notebook shows as tables."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"

    def _repr_html_(self) -> str:
        return notebook.output(self._view(None).blocks(), self._problems())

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
            sys.stdout.writelines(writing.json_chunks(view.json()))
        elif format == "csv":
            sys.stdout.writelines(writing.csv_chunks(view.rows()))
        else:
            remedy = choices(format, ("table", "csv", "json"))
            raise InputError(f"there is no format '{format}'.", remedy)

    def to_dict(self) -> Document:
        """What the command prints as JSON. All numbers are in SI units."""
        content = self._view(None).json()

        return cast(Document, {key: writing.settled(value) for key, value in content.items()})


def tell(message: str, tone: Literal["note", "error"] = "note") -> None:
    """Write a message to standard error, where a user's text in it cannot drive the terminal."""
    terminal.tell(Text(line, tone) for line in message.splitlines())


def warn(notices: Iterable[Notice | Problem]) -> None:
    terminal.tell(notice_texts(notices))
