"""Control charts of the checks in stored results, in logs and in a register."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import TYPE_CHECKING, TypeAlias

from viscometer.api.arguments import FileLike, Quantities, Quantity, opened, request_of, si
from viscometer.api.calibrations import Rig, loaded_rig
from viscometer.api.showing import Document, Plotted
from viscometer.api.verification import checked
from viscometer.methods import METHODS
from viscometer.outcome import Request, now, run_job
from viscometer.pages import html
from viscometer.pages.blocks import Heading, View, notice_texts
from viscometer.problems import InputError, Notice, Option, Problem, as_notices
from viscometer.quality.control_chart import (
    CheckValue,
    ControlSeries,
    readings_key,
    rejected_checks,
    series_of,
    signal_warnings,
    values_of,
    without_repeats,
)
from viscometer.reduction.loading import Loader
from viscometer.register.entries import Filed
from viscometer.register.index import opened_index
from viscometer.register.measured import register_in
from viscometer.report import writing
from viscometer.report.control_chart import chart_blocks, chart_json, chart_plot, chart_rows
from viscometer.rigs.rig import LoadedRig
from viscometer.stored.reading import is_result, stored_files
from viscometer.tables import units
from viscometer.tables.sources import Files, PathLike, Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Found: TypeAlias = CheckValue | Problem


@dataclass(frozen=True, eq=False, repr=False)
class Chart(Plotted):
    """A control chart for each subject, tube and temperature. `chart` makes one.

    Attributes
    ----------
    warnings
        `out-of-control` for each value that signals, and `not-charted` for what was left out.
    unverified
        The names of the results that could not be read or did not verify.
    """

    warnings: tuple[Notice, ...]
    unverified: tuple[str, ...]
    _series: Sequence[ControlSeries]
    _files: Sequence[Source]

    @property
    def charts(self) -> list[Document]:
        """Each chart as in the JSON, with `subject`, `values`, `centre`, `s` and `signals`.

        The deviations, the centre and s are fractions, so 0.004 is 0.4 %.
        """
        return [chart_json(series) for series in self._series]

    def save(self, path: PathLike) -> None:
        """Write the charts as a page, to read in a browser or to print.

        Parameters
        ----------
        path
            Its name ends in .html.

        Examples
        --------
        >>> import viscometer as vm
        >>> vm.reduce("runs/nitrogen.csv").save("monday.json")
        >>> vm.chart("monday.json").save("chart.html")
        """
        destination = writing.check_destination(path, (".html",), self._files)
        blocks = list(self._view(None).blocks())
        if self.warnings:
            blocks += [Heading("Warnings"), *notice_texts(self.warnings)]

        writing.write_whole(destination, html.page("Control chart", blocks))

    def __repr__(self) -> str:
        return f"<Chart: {'; '.join(series.title for series in self._series)}>"

    def _inputs(self) -> Sequence[Source]:
        return self._files

    def _draw(self, unit: str | None) -> "Figure":
        return chart_plot(self._series)

    def _view(self, unit: str | None) -> View:
        left_out = sum(notice.code == "not-charted" for notice in self.warnings)
        warnings = [{"code": each.code, "message": each.message} for each in self.warnings]

        return View(
            lambda: chart_blocks(self._series, left_out),
            lambda: chart_rows(self._series),
            lambda: {"charts": self.charts, "warnings": warnings},
        )


def chart(
    results: FileLike | Iterable[FileLike],
    *,
    s: Quantity | None = None,
    rig: Rig | FileLike | None = None,
    worksheet: str | None = None,
    cells: str | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, Quantity] | None = None,
    exclude: Mapping[str, str] | Mapping[int, str] | None = None,
    at: Quantities = (),
) -> Chart:
    """Chart how a check gas or a certified liquid deviates from its reference over time.

    Each result is verified first. One that fails, has no check or has no clear date is named in a
    warning and left out. A check that stands in several results counts once. A row with a date
    of its own is one value. A register gives its filed checks, whose fingerprints must hold.

    A value signals beyond an action limit, and each of the first 20 is judged by the others. Later
    values also feed a moving average, which signals a small, lasting shift.

    Parameters
    ----------
    results
        JSON results or logs in any order, each as its path, its bytes or an open file, or the
        register's folder.
    s
        The lab's own relative standard deviation, such as "0.05 %" or 0.0005. It counts as exact.
        The default comes from the mean moving range of each chart's first 20 values.
    rig, worksheet, cells, columns, constants, exclude, at
        How a log is read and reduced, as for `reduce`.

    References
    ----------
    Nordtest TR 569, Internal Quality Control, for the patterns that are worth a look.

    Examples
    --------
    >>> import viscometer as vm
    >>> vm.reduce("runs/nitrogen.csv").save("monday.json")
    >>> vm.chart(["monday.json"], s="0.1 %").charts[0]["signals"]
    []
    """
    request = request_of(worksheet, cells, columns, constants, exclude, at)

    return chart_as_asked(results, s, rig, request)


def chart_as_asked(
    results: FileLike | Iterable[FileLike],
    s: Quantity | None,
    rig: Rig | FileLike | None,
    request: Request,
) -> Chart:
    stated = None if s is None else _stated_s(s)
    loaded = None if rig is None else loaded_rig(rig)
    values: list[CheckValue] = []
    files, unverified, left_out = [], [], []

    for source in _sources(results):
        name = str(source.result) if isinstance(source, Filed) else source.name
        path = source.result if isinstance(source, Filed) else source.path
        files.append(Source(name, b"", path))  # many results are not held at once
        try:
            found = _values(source, loaded, request)
        except InputError as error:
            unverified.append(name)
            why = error.problem
            found = [Problem("not-charted", f"it is left out: {why.what}", why.remedy, name)]

        values += [each for each in found if isinstance(each, CheckValue)]
        left_out += [each for each in found if isinstance(each, Problem)]

    if not values:
        reasons = [problem.message for problem in left_out] or ["No check is given or filed."]
        raise InputError("\n".join(["there is nothing to chart.", *reasons]))

    values, repeats = without_repeats(values)
    series = list(series_of(values, stated))
    signals = [problem for each in series for problem in signal_warnings(each)]
    notices = as_notices(dict.fromkeys([*signals, *left_out, *repeats]))

    return Chart(tuple(notices), tuple(unverified), series, files)


def _stated_s(s: Quantity) -> float:
    fraction = si(s, "s", units.RATIO)
    if not 0 < fraction < 1 or (isinstance(s, str) and "%" not in s):
        remedy = ("Write it like ", Option("s", "0.05%"), ".")
        raise InputError(f"'{s}' is no standard deviation between 0 % and 100 %.", remedy)

    return fraction


def _sources(results: FileLike | Iterable[FileLike]) -> Iterator[Source | Filed]:
    """Open the files one by one. A register stands for its filed checks."""
    is_one = isinstance(results, str | bytes) or hasattr(results, "read")
    given = results if isinstance(results, Iterable) and not is_one else [results]

    for number, result in enumerate(given, start=1):
        if register := register_in(result):
            with opened_index(register, may_write=False) as index:
                checks = index.checks()
            yield from checks
        else:
            yield opened(result, stored_files(result), f"result {number}")


def _values(source: Source | Filed, rig: LoadedRig | None, request: Request) -> list[_Found]:
    if isinstance(source, Filed):
        return _of_filed(source)
    if is_result(source):
        return _of_result(source)

    job = run_job([source], Loader(METHODS, Files()), rig, request)

    return [*values_of(source.name, job, now()), *rejected_checks(job)]


def _of_result(source: Source) -> list[_Found]:
    stored = checked(source, keep_bytes=False)
    if not stored.verification or stored.outcome is None:
        raise InputError("it does not verify.", "Verify it by itself to see what differs.")

    with stored.rules.in_force():
        return list(values_of(source.name, stored.outcome.job, stored.outcome.created))


def _of_filed(filed: Filed) -> list[_Found]:
    """Take a check of one row as it was filed. Only a mean's weights need a new calculation."""
    entry, name, data = filed.entry, str(filed.result), filed.result_bytes()
    stored = json.loads(data)
    points, method = stored["points"], METHODS.get(entry.method)

    is_plain = len(points) == len(entry.results) == 1 and points[0].get("reference")
    if not (is_plain and method):
        return _of_result(Source(name, data, filed.result))

    (point,) = points
    labels = {column: point[column] for column in method.labels}
    value = CheckValue(
        date.fromisoformat(entry.date),
        name,
        datetime.fromisoformat(stored["provenance"]["created"]),
        readings_key(labels, [point["readings"]]),
        entry.rig_name,
        point[method.subject],
        labels,
        point["temperature"]["value"],
        point[entry.results[0].name]["value"] / point["reference"]["value"] - 1,
    )

    return [value]
