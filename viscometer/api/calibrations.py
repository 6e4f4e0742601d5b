"""Rigs, calibration records and recorded swings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePath, PureWindowsPath
from typing import TYPE_CHECKING

from viscometer.api.arguments import FileLike, Quantity, Store, opened, optional_si, si
from viscometer.api.quantities import budget_frame
from viscometer.api.showing import Plotted, Portable
from viscometer.calibration.thermocouple import ThermocoupleRecord
from viscometer.disk.ringdown import SwingColumns, analyse_swing, ringdown_plot, ringdown_view
from viscometer.disk.swing_fit import SwingFit
from viscometer.methods import METHODS
from viscometer.pages import html
from viscometer.pages.blocks import Block, Heading, Plot, Tabular, View
from viscometer.pages.budgets import budget_plot
from viscometer.problems import InputError, Notice, Option, Problem, as_notices, choices
from viscometer.reduction.loading import Loader, record_kinds
from viscometer.reduction.method import method_of
from viscometer.report.equipment import record_blocks, record_title, record_view
from viscometer.report.writing import check_destination, write_whole
from viscometer.rigs.documents import read_toml
from viscometer.rigs.records import Record
from viscometer.rigs.rig import LoadedRig
from viscometer.tables import units
from viscometer.tables.sources import Files, PathLike, Source
from viscometer.uncertainty.linear import tracked
from viscometer.uncertainty.uncertain import UFloat, as_ufloat, errors_as_ufloats

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


# Rigs and calibration records.


class Rig(Portable):
    """A viscometer's constants and calibrations. `load_rig` makes one.

    Results share the errors of rig files with the same content, and so are correlated.
    """

    def __init__(self, loaded: LoadedRig) -> None:
        self._loaded = loaded

    def __repr__(self) -> str:
        return f"<Rig {self.name!r}: {self.method}>"

    @property
    def name(self) -> str:
        """The name that the rig file gives, or else the file's own."""
        return self._loaded.name

    @property
    def method(self) -> str:
        """The method of measurement, such as "series-capillary"."""
        return self._loaded.method.name

    def ufloats(self) -> dict[str, UFloat]:
        """The constants by key, in SI units, as numbers of the package `uncertainties`.

        They stay correlated with each other, and with the results that were reduced with this rig.
        """
        inputs = self._loaded.inputs
        values, errors = self._loaded.resolve(tracked(inputs)), errors_as_ufloats(inputs)

        return {key: as_ufloat(x, errors) for key, x in values.items()}


class Calibration(Plotted):
    """What one calibration record gives. `calibrate` makes one.

    A notebook shows it as tables, with its warnings. `plot` gives its curve, or its uncertainty
    budget if it has no curve.
    """

    def __init__(self, record: Record, files: Files) -> None:
        self._record = record
        self._files = files

    def __repr__(self) -> str:
        return f"<Calibration {self._record.source.name!r}: {self.kind}>"

    @property
    def kind(self) -> str:
        """The record's kind, such as "bore"."""
        return self._record.kind

    @property
    def warnings(self) -> list[Notice]:
        """What is doubtful about the record."""
        return as_notices((*self._record.warnings, *self._record.remarks))

    def ufloats(self) -> dict[str, UFloat]:
        """The results by name, in SI units, as numbers of the package `uncertainties`.

        A bore has the diameters `gravimetric` and `fisher`, a flowmeter has its `factor`, and a
        density bottle has the `density`. For thermocouples, use `correction`.
        """
        return {name: each.ufloat() for name, each in self._record.uncertain().items()}

    def budget(self, result: str | None = None) -> "DataFrame":
        """The uncertainty budget of one result, with the columns of `Result.budget`.

        Parameters
        ----------
        result
            A name in `ufloats`. The default is the result that a rig takes from the record.

        Examples
        --------
        >>> import viscometer as vm
        >>> budget = vm.calibrate("calibration/asrani-1969/bore-long.toml").budget()
        >>> print(f"{budget['share'].sum():.3f}")
        1.000
        """
        results = self._record.uncertain()
        if not results:
            raise InputError(
                f"a record of kind {self.kind} gives a curve, and has no budget.",
                "Look at its plot.",
            )

        name = result or self._record.main or next(iter(results))
        if name not in results:
            raise InputError(f"the record has no result '{name}'.", choices(name, results))

        return budget_frame(results[name].budget())

    def correction(self, channel: str, emf: Quantity) -> UFloat:
        """What to add to a thermocouple's emf, in V, as a number of the package `uncertainties`.

        Only a record of thermocouples has corrections.

        Parameters
        ----------
        channel
            The thermocouple's column in the record, such as "tc_1".
        emf
            What the thermocouple shows, in V or as text such as "1 mV".

        References
        ----------
        Asrani (1969), appendix 9.4.

        Examples
        --------
        The thesis reads +0.010 mV from its graph.

        >>> import viscometer as vm
        >>> thermocouples = vm.calibrate("calibration/asrani-1969/thermocouples.toml")
        >>> print(f"{1e3 * thermocouples.correction('tc_1', '0.97 mV').nominal_value:+.2f} mV")
        +0.01 mV
        """
        record = self._record
        if not isinstance(record, ThermocoupleRecord):
            raise InputError(
                f"a record of kind {self.kind} has no thermocouples.",
                "Give a record of thermocouples.",
            )

        comparison = record.comparison
        if channel not in comparison.channels:
            remedy = choices(channel, comparison.channels)
            raise InputError(f"there is no channel '{channel}'.", remedy)

        found = comparison.correction(channel, si(emf, "emf", units.EMF), tracked(record.inputs))

        return as_ufloat(found, errors_as_ufloats(record.inputs))

    def save(self, path: PathLike) -> None:
        """Write the calibration as a page, with its results, its plot and its budget.

        Parameters
        ----------
        path
            It must end in .html.

        Examples
        --------
        >>> import viscometer as vm
        >>> vm.calibrate("calibration/asrani-1969/flowmeter.toml").save("flowmeter.html")
        """
        destination = check_destination(path, (".html", ".htm"), self._inputs())

        write_whole(destination, html.page("Calibration", self._page()))

    def _inputs(self) -> list[Source]:
        return list(self._files.sources())

    def _draw(self, unit: str | None) -> "Figure":
        for block in record_blocks(self._record, full=True):  # any curve comes before the budget
            if isinstance(block, Plot):
                return block.draw()
            if isinstance(block, Tabular) and block.bars:
                return budget_plot(block)

        raise InputError(
            "there is nothing to plot, because the record has no curve and states no uncertainty.",
            "State the uncertainties of its readings.",
            self._record.source.name,
        )

    def _page(self) -> list[Block]:
        sources = [[source.name, source.sha256] for source in self._files.sources()]

        return [
            Heading(record_title(self._record)),
            *record_blocks(self._record, full=True),
            Heading("Provenance"),
            Tabular(["file", "SHA-256"], sources, "kl"),
        ]

    def _view(self, unit: str | None) -> View:
        return record_view(self._record)


def load_rig(path: FileLike, *, files: Store | None = None) -> Rig:
    """Read a `Rig` from a rig file, with the calibration records that the file names.

    A rig file is a TOML file that states an instrument's constants and their uncertainties.

    Parameters
    ----------
    path
        The rig file: its path, its bytes, or an open file.
    files
        The contents of files by their names. If it is given, every name is looked up here, and
        nothing is read from the disk.

    Examples
    --------
    >>> import viscometer as vm
    >>> rig = vm.load_rig("calibration/asrani-1969/rig.toml")
    >>> print(rig.method, f"{100 * rig.ufloats()['capillary.1.length']:.3f} cm")
    series-capillary 56.230+/-0.002 cm
    """
    loader = Loader(METHODS, Files(store=files))

    return Rig(loader.rig(opened(path, loader.files, "rig")))


def calibrate(
    path: FileLike, *, rig: Rig | FileLike | None = None, files: Store | None = None
) -> Calibration:
    """Work out a `Calibration` from its record.

    A record is a TOML file with the raw readings of one calibration, such as the weighing of the
    mercury that fills a tube.

    Parameters
    ----------
    path
        The record: its path, its bytes, or an open file.
    rig
        The instrument, for a record that means nothing without it, such as an edge factor. The
        default is the rig file that lies beside the record and names it.
    files
        The contents of files by their names. If it is given, every name is looked up here, and
        nothing is read from the disk.

    References
    ----------
    Asrani (1969), appendices 9.3 to 9.6, for bores, thermocouples, flowmeters and density bottles.

    Examples
    --------
    The thesis's long tube, for which it prints 0.500117 mm:

    >>> import viscometer as vm
    >>> bore = vm.calibrate("calibration/asrani-1969/bore-long.toml").ufloats()["gravimetric"]
    >>> print(f"{1000 * bore:.2u} mm")
    0.50012+/-0.00017 mm
    """
    loader = Loader(METHODS, Files(store=files))
    source = opened(path, loader.files, "record")
    if not loader.kind_of(source).needs_rig:
        return Calibration(loader.record(source), loader.files)

    loaded = loaded_rig(_rig_beside(source, files) if rig is None else rig, files)
    keys = [key for key, record in loaded.records.items() if record.source.data == source.data]
    loader.files.links |= loaded.files.links

    # A record that needs a run must see the rig as it is without any other such calibration.
    kinds = record_kinds(METHODS)
    for key in (key for key, record in loaded.records.items() if kinds[record.kind].needs_run):
        loaded = loaded.without(key)

    if loader.kind_of(source).name not in [kind.name for kind in method_of(loaded).records]:
        raise InputError(
            f"{source.name} is no record for a rig of the method {loaded.method.name}.",
            ("Give its own rig with ", Option("rig"), "."),
        )

    return Calibration(loader.record(source, keys[0] if keys else "", loaded), loader.files)


def loaded_rig(rig: Rig | FileLike, files: Store | None = None) -> LoadedRig:
    return (rig if isinstance(rig, Rig) else load_rig(rig, files=files))._loaded


def _rig_beside(record: Source, files: Store | None) -> str:
    place = PurePath(record.name)
    beside = Path(place.parent).glob("*.toml") if files is None else map(PurePath, files)
    names = sorted(str(p) for p in beside if p.parent == place.parent and p.suffix == ".toml")

    sources = [Files(store=files).open(name) for name in names]
    mentioning = ((s.name, read_toml(s)) for s in sources if place.name.encode() in s.data)
    rigs = [name for name, keys in mentioning if "method" in keys and _names(keys, place.name)]
    if len(rigs) != 1:
        raise InputError(
            f"this record needs its instrument, and {len(rigs)} rig files beside it name it.",
            ("Give the rig with ", Option("rig"), "."),
            record.name,
        )

    return rigs[0]


def _names(value: object, file: str) -> bool:
    """Say whether a value of a TOML file, or any value within it, is a path to this file."""
    if isinstance(value, Mapping | list):
        inner = value.values() if isinstance(value, Mapping) else value
        return any(_names(each, file) for each in inner)

    return isinstance(value, str) and PureWindowsPath(value).parts == (file,)


# Period and decrement from a recorded swing.


@dataclass(frozen=True, eq=False, repr=False)
class Ringdown(SwingFit, Plotted):
    """The fit to a recorded swing. `ringdown` makes one.

    A notebook shows it as a table, with its warnings. `plot` gives the swing with its fit.

    Attributes
    ----------
    period
        The period T, in s, as an `Estimate`.
    decrement
        Δ = ln(Aₙ / Aₙ₊₁) / 2π, from two amplitudes one full period apart, as an `Estimate`.
    correlation
        The correlation coefficient between the period and the decrement.
    start
        Where the fitted stretch begins, in s.
    end
        Where it ends, in s.
    warnings
        What is doubtful about the recording.
    times
        The recorded times, in s.
    angles
        The recorded angle at each time. Its scale does not affect the results.
    fitted
        The fitted angle at each time. It is NaN outside the stretch.
    """

    warnings: tuple[Notice, ...]  # type: ignore[assignment]
    _source: Source | None = field(default=None, repr=False)
    _found: tuple[Problem, ...] = field(default=(), repr=False)

    def __repr__(self) -> str:
        period, decrement = self.period.value, self.decrement.value

        return f"<Ringdown: period {period:.6g} s, decrement {decrement:.6g}>"

    def _inputs(self) -> list[Source]:
        return [self._source] if self._source else []

    def _draw(self, unit: str | None) -> "Figure":
        return ringdown_plot(self)

    def _view(self, unit: str | None) -> View:
        return ringdown_view(self, self._found)


def ringdown(
    path: FileLike,
    *,
    time: str | None = None,
    angle: str | None = None,
    u: str | None = None,
    time_unit: str | None = None,
    worksheet: str | None = None,
    turning_points: bool = False,
    peaks: bool = False,
    start: Quantity | None = None,
    end: Quantity | None = None,
) -> Ringdown:
    """Find the period T, in s, and the decrement Δ of a recorded swing, as a `Ringdown`.

        angle(t) = offset + A exp(−2πΔ t / T) cos(2π t / T + φ)

    This holds while the disk swings freely, so a first stretch in which it is still driven is left
    out. The time steps may be uneven.

    Parameters
    ----------
    path
        A table of angle against time: its path, its bytes, or an open file.
    time, angle
        The columns of the times and of the angles, by header or by number. They are needed only
        where the headers do not say what the columns are.
    u
        The column of the angles' uncertainties, which weight the fit.
    time_unit
        The unit of time, such as "ms", where the header gives none.
    worksheet
        The worksheet's name, where a workbook has several.
    turning_points
        Whether the rows are successive turning points, on alternate sides.
    peaks
        Whether the rows are successive peaks of one side.
    start, end
        The stretch to fit, in s or as text such as "2 min". The default is the free decay.

    Examples
    --------
    This swing was simulated with T = 29.2855 s and Δ = 0.031043.

    >>> import viscometer as vm
    >>> swing = vm.ringdown("runs/swing.csv")
    >>> print(f"{swing.period.value:.1f} s, {swing.decrement.value:.5f}")
    29.3 s, 0.03104
    """
    source = opened(path, Files(), "swing")
    found = analyse_swing(
        source,
        SwingColumns(time, angle, u, time_unit, worksheet),
        turning_points,
        optional_si(start, "start", units.TIME),
        optional_si(end, "end", units.TIME),
        peaks,
    )

    fields = vars(found).copy()
    fields["warnings"] = tuple(as_notices(found.warnings))

    return Ringdown(**fields, _source=source, _found=found.warnings)
