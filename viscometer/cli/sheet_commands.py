"""The commands `reduce` and `budget`, and what they share."""

import inspect
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import viscometer as vm
from viscometer.cli import common
from viscometer.cli.common import Format, FormatOption, option, pairs, remark

if TYPE_CHECKING:
    from viscometer.api.arguments import Request


Outputs = Annotated[
    list[Path] | None,
    option(
        "Save the result as .json, .csv, .xlsx, .html, .xml or .tex. May be repeated.",
        "FILE",
        "--output",
        "-o",
    ),
]
MonteCarlo = Annotated[
    bool,
    option(
        "Check the uncertainty by drawing the inputs at random (JCGM 101).", None, "--monte-carlo"
    ),
]
Seed = Annotated[
    int | None, option("The same seed gives the same Monte Carlo draws. Default: 1.", "N")
]
Draws = Annotated[
    int | None, option("How many Monte Carlo draws to make. Default: as many as are needed.", "N")
]
Exclude = Annotated[
    list[str] | None,
    option(
        'Keep a point out of means and fits, as in "7=bubble in the tube". May be repeated.',
        "POINT=REASON",
    ),
]
At = Annotated[
    list[str] | None,
    option(
        "Correct each point to the nearest of these temperatures, such as 25C or 250,300K.", "T"
    ),
]
Combine = Annotated[
    bool,
    option(
        "Also average the points that have the same temperature and pressure.",
        None,
        "--combine",
    ),
]
Solve = Annotated[
    list[str] | None,
    option(
        "Find a constant of the rig from the run itself, such as instruments.dp.zero or "
        "ends.kinetic_energy. May be repeated.",
        "KEY",
    ),
]


def request_from(
    worksheet: common.SheetOption = None,
    cells: common.RangeOption = None,
    columns: common.ColumnOption = None,
    constants: common.SetOption = None,
    exclude: Exclude = None,
    at: At = None,
) -> "Request":
    """Make a request from the options with which every command reads its sheets."""
    from viscometer.api.arguments import request_of
    from viscometer.cli.values import quantities

    return request_of(
        worksheet,
        cells,
        pairs(columns, "--column"),
        pairs(constants, "--set"),
        _exclusions(exclude or []),
        quantities(at, "--at", "temperature"),
    )


def with_request(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `request_from` in place of its parameter `request`."""
    shared = inspect.signature(request_from).parameters
    parameters = [
        each.replace(kind=each.KEYWORD_ONLY)
        for name, own in inspect.signature(command).parameters.items()
        for each in (shared.values() if name == "request" else [own])
    ]

    @wraps(command)
    def run(**options: object) -> None:
        make: Callable[..., Request] = request_from
        request = make(**{name: options.pop(name) for name in shared})
        command(request=request, **options)

    run.__annotations__ = {each.name: each.annotation for each in parameters}
    vars(run)["__signature__"] = inspect.Signature(parameters)

    return run


@with_request
def reduce(
    sheets: Annotated[
        list[Path],
        typer.Argument(
            metavar="SHEET...",
            help="The readings, as a CSV, TSV, XLSX, XLS or ODS file, or a JSON result.",
        ),
    ],
    *,
    rig: common.RigOption = None,
    request: "Request",
    output: Outputs = None,
    citation: Annotated[
        list[str] | None,
        option(
            "A part of the citation in a ThermoML file: authors, title, journal, year, volume, "
            "pages or doi, as in year=2026. May be repeated.",
            "PART=TEXT",
        ),
    ] = None,
    report: common.ReportOption = None,
    test_report: Annotated[
        Path | None, option("Write the short report that goes to the customer.", "FILE.html")
    ] = None,
    covariance: Annotated[
        Path | None,
        option("Write the matrix that says how the points' errors go together.", "FILE.csv"),
    ] = None,
    unit: common.UnitOption = None,
    monte_carlo: MonteCarlo = False,
    seed: Seed = None,
    draws: Draws = None,
    combine: Combine = False,
    solve: Solve = None,
    compare: Annotated[
        list[str] | None,
        option("Draw other data or a published model into the report. May be repeated.", "SOURCE"),
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Turn readings into viscosities with their uncertainties."""
    from viscometer.api.reducing import check_outputs, check_savable, reduce_as_asked
    from viscometer.api.result import check_citation

    outputs, reports = output or [], [path for path in (report, test_report) if path]
    check_outputs([*sheets, *filter(None, [rig])], outputs, reports, covariance)

    cited = pairs(citation, "--citation")
    check_citation(cited, [path.suffix for path in outputs])

    unknowns = tuple(dict.fromkeys(solve or ()))
    request = replace(request, combine=combine or bool(unknowns), solve=unknowns)
    result = reduce_as_asked(sheets, rig, request, compare or ())

    check_savable(result, unit, [*outputs, *reports, *filter(None, [covariance])], bool(covariance))
    if compare and not report and all(path.suffix.lower() != ".html" for path in outputs):
        remark("--compare draws into the report, so it has no effect without --report.")

    simulate_if_asked(result, result.labels, monte_carlo, seed, draws, request.combine)

    _save(result, [*outputs, *filter(None, [report])], test_report, unit, format, cited)
    if covariance:
        result.save_covariance(covariance)
        remark(f"Wrote {covariance}")

    result.show(format.value, unit=unit)
    finish(result)


def _save(
    result: "vm.Result",
    paths: list[Path],
    test_report: Path | None,
    unit: str | None,
    format: Format,
    citation: dict[str, str],
) -> None:
    """Write the JSON first, so that the reports can print its fingerprint."""
    from viscometer.api.reducing import is_stored

    suffixes = {path.suffix.lower() for path in (*paths, test_report) if path}
    lacks_json = bool(suffixes & {".html", ".xlsx"}) and ".json" not in suffixes
    if lacks_json and format is Format.json:
        _ = result.fingerprint

    for path in sorted(paths, key=lambda path: path.suffix.lower() != ".json"):
        result.save(path, unit=unit, citation=citation if path.suffix.lower() == ".xml" else None)
        remark(f"Wrote {path}")

    if test_report:
        result.save_test_report(test_report, unit=unit)
        for text in (f"Wrote {test_report}", *result.check_test_report()):
            remark(text)

    if lacks_json and format is not Format.json and not is_stored(result):
        remark("To let an auditor verify the report, save the JSON with it: add -o result.json.")


@with_request
def budget(
    sheet: Annotated[Path, typer.Argument(metavar="SHEET", help="The readings, or a JSON result.")],
    *,
    rig: common.RigOption = None,
    request: "Request",
    point: common.PointOption = None,
    style: Annotated[
        str, option("With 'thesis', also estimate the error as Asrani (1969) did.", "gum|thesis")
    ] = "gum",
    target: Annotated[
        str | None,
        option("Show what must improve to reach this standard uncertainty, such as 0.3%.", "U"),
    ] = None,
    unit: common.UnitOption = None,
    monte_carlo: MonteCarlo = False,
    seed: Seed = None,
    draws: Draws = None,
    combine: Annotated[
        bool, option("Show the budget of each mean, and not that of one point.", None, "--combine")
    ] = False,
    derived: Annotated[
        bool,
        option(
            "Show the budget of each derived quantity, such as a viscosity index.",
            None,
            "--derived",
        ),
    ] = False,
    format: FormatOption = Format.table,
) -> None:
    """Show where one point's uncertainty comes from."""
    from viscometer.api.reducing import Budgets, reduce_as_asked

    if combine and derived:
        raise vm.InputError("two kinds of budget are asked for.", "Give --combine or --derived.")
    if (combine or derived) and (point or target or style.lower() != "gum"):
        raise vm.InputError(
            "a label, a style and a target are for one point.",
            f"Leave out {'--combine' if combine else '--derived'}.",
        )

    result = reduce_as_asked(sheet, rig, replace(request, combine=combine))
    labels: list[str] = []
    if combine or derived:
        audit: vm.Result = Budgets(result, of_means=combine)
    else:
        labels = [chosen(result, point)]
        audit = result.audit(labels[0], style=style, target=target)
        if result.derived:
            remark(f"--derived shows the budget of the {result.derived[0].name.replace('_', ' ')}.")

    simulate_if_asked(audit, labels, monte_carlo, seed, draws, combine, derived)
    audit.show(format.value, unit=unit)
    finish(audit)


def _exclusions(texts: list[str]) -> dict[str, str]:
    reasons: dict[str, str] = {}

    for text in texts:
        label, _, reason = (part.strip() for part in text.partition("="))
        if reasons.setdefault(label, reason) != reason:
            raise vm.InputError(f"point {label} is excluded twice.", "Keep one.")

    return reasons


def chosen(result: "vm.Result", label: str | None) -> str:
    """Choose one point's label. If its row was rejected, say why and stop."""
    if not len(result) or label in {rejection.point for rejection in result.rejected}:
        finish(result)

    if label is None and isinstance(result, vm.Audit):
        return result.point
    if label is None and len(result) > 1:
        remark(f"This is the first of {len(result):,} points. Choose another with --point.")

    return result.labels[0] if label is None else label


def simulate_if_asked(
    result: "vm.Result",
    labels: list[str],
    monte_carlo: bool,
    seed: int | None,
    draws: int | None,
    of_means: bool = False,
    of_derived: bool = True,
) -> None:
    if monte_carlo or draws is not None:
        _simulate("point", [partial(result.monte_carlo, label) for label in labels], seed, draws)
        if of_means:
            _simulate("mean", [mean.monte_carlo for mean in result.combined()], seed, draws)
        if of_derived:
            _simulate("quantity", [each.monte_carlo for each in result.derived], seed, draws)
    elif seed is not None:
        remark("--seed has no effect without --monte-carlo.")


def _simulate(
    noun: str, runs: Sequence[Callable[..., object]], seed: int | None, draws: int | None
) -> None:
    with common.progress_bar() as bar:
        for number, run in enumerate(runs, start=1):

            def show(done: int, number: int = number) -> None:
                text = f"Monte Carlo, {noun} {number} of {len(runs)}: {done:,} draws"
                if bar:
                    bar(text, number - 1, len(runs))
                elif done % 2_000_000 == 0:
                    remark(text)

            run(seed=1 if seed is None else seed, draws=draws, progress=show)


def finish(result: "vm.Result") -> None:
    sys.stdout.flush()
    result.show_problems()

    if any(not (each.excluded and result.labels) for each in result.rejected):
        raise typer.Exit(common.DIFFERENCE_OR_REJECTION)
