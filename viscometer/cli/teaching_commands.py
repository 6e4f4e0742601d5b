"""The commands `specimen`, `reproduce`, `design`, `simulate` and `mark`."""

from pathlib import Path
from typing import Annotated

import typer

import viscometer as vm
from viscometer.cli import common
from viscometer.cli.common import Format, FormatOption, option, remark, show
from viscometer.cli.sheet_commands import chosen, finish, request_from
from viscometer.problems import InputError, Option


def specimen(
    sheet: Annotated[
        Path | None,
        typer.Argument(metavar="[SHEET]", help="Work out a point of this sheet instead."),
    ] = None,
    rig: common.RigOption = None,
    worksheet: common.SheetOption = None,
    cells: common.RangeOption = None,
    columns: common.ColumnOption = None,
    constants: common.SetOption = None,
    point: common.PointOption = None,
    report: common.ReportOption = None,
    unit: common.UnitOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Show the specimen calculation of Asrani (1969), step by step."""
    if sheet is None and (rig or worksheet or cells or columns or constants or point or unit):
        raise InputError(
            "these options go with a sheet.", "Name one, or give only --report and --format."
        )

    from viscometer.api.reducing import reduce_as_asked

    request = request_from(worksheet, cells, columns, constants)
    result = reduce_as_asked(sheet, rig, request) if sheet else None
    label = None if result is None else chosen(result, point)
    worked = vm.specimen() if result is None else result.worked(label)

    if report:
        worked.save(report, unit=unit)
        remark(f"Wrote {report}")

    worked.show(format.value, unit=unit)
    if result is not None:
        finish(result.audit(label))


def reproduce(
    errata: Annotated[
        bool, option("Leave out the figures that agree, from JSON and CSV too.", None, "--errata")
    ] = False,
    everything: Annotated[bool, option("Also list the figures that agree.", None, "--all")] = False,
    format: FormatOption = Format.table,
) -> None:
    """Recompute the figures of the five publications."""
    if errata and everything:
        raise InputError("--all and --errata contradict each other.", "Give only one of them.")

    found = vm.reproduce(errata=errata or (format is Format.table and not everything))
    found.show(format.value)

    if not found.agrees:
        raise typer.Exit(common.DIFFERENCE_OR_REJECTION)


def design(
    gas: Annotated[str, option("The gas, such as nitrogen or R13.", "NAME")],
    temperatures: common.TemperaturesOption,
    bores: Annotated[
        list[str] | None, option("The inner diameters to compare. Default: 0.3,0.4,0.5,0.6mm.", "D")
    ] = None,
    lengths: Annotated[
        list[str] | None, option("The lengths of the two tubes. Default: 56.23,41.369cm.", "L")
    ] = None,
    head: Annotated[
        str | None, option("The pressure drop over one metre. Default: 30cmH2O.", "P")
    ] = None,
    liquid_density: Annotated[
        str | None, option("The density of the manometer's liquid. Default: 0.826g/cc.", "RHO")
    ] = None,
    volume: Annotated[
        str | None, option("The volume that the soap film sweeps. Default: 50cc.", "V")
    ] = None,
    bore_uncertainty: Annotated[
        str | None, option("The standard uncertainty of a bore. Default: 0.034%.", "U")
    ] = None,
    level_uncertainty: Annotated[
        str | None, option("The standard uncertainty of a manometer level. Default: 0.005cm.", "U")
    ] = None,
    viscosity: Annotated[
        str | None, option("The gas's viscosity. Default: its reference value.", "ETA")
    ] = None,
    plot: common.PlotOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Plan a series-capillary rig (Asrani 1969, chapter 4)."""
    from viscometer.cli.values import quantities, quantity

    found = vm.design(
        gas,
        quantities(temperatures, "--temperatures", "temperature"),
        bores=quantities(bores, "--bores", "length"),
        lengths=quantities(lengths, "--lengths", "length"),
        head=quantity(head, "--head", "pressure"),
        liquid_density=quantity(liquid_density, "--liquid-density", "density"),
        volume=quantity(volume, "--volume", "volume"),
        bore_uncertainty=quantity(bore_uncertainty, "--bore-uncertainty", "pure number"),
        level_uncertainty=quantity(level_uncertainty, "--level-uncertainty", "length"),
        viscosity=quantity(viscosity, "--viscosity", "viscosity"),
    )
    if plot:
        found.save_plot(plot)

    show(found, format)


def simulate(
    rig: Annotated[
        Path, typer.Argument(metavar="RIG", help="The file that describes the viscometer.")
    ],
    gas: Annotated[
        str,
        option("The gas or the sample, such as nitrogen or water.", "NAME", "--gas", "--sample"),
    ],
    temperatures: common.TemperaturesOption,
    pressures: Annotated[
        list[str] | None,
        option(
            "One pressure for all points, or one for each. Default: 1 atm.",
            "P",
            "--pressures",
            "--pressure",
        ),
    ] = None,
    flow: Annotated[
        str | None, option("The flow. Default: one whose pressure drop is about 30 cm of oil.", "Q")
    ] = None,
    viscosity: Annotated[
        str | None, option("The true viscosity. Default: the fluid's reference value.", "ETA")
    ] = None,
    seed: Annotated[
        int | None,
        option("The same seed gives the same readings. Default: 1, or fresh with --personal.", "N"),
    ] = None,
    students: Annotated[int, option("How many different sheets to make. Default: 1.", "N")] = 1,
    personal: Annotated[
        bool,
        option(
            "Give each student conditions of their own, so that copying fails.", None, "--personal"
        ),
    ] = False,
    fault: Annotated[
        list[str] | None,
        option("Plant a fault: leak, turbulence or swapped-digit. May be repeated.", "NAME"),
    ] = None,
    output: Annotated[
        Path | None,
        option(
            "Where to write the sheets: a new folder, or for one sheet a .csv file.",
            "PATH",
            "--output",
            "-o",
        ),
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Make simulated raw sheets, and a separate answer key."""
    from viscometer.cli.values import as_given, quantities, quantity

    if format is Format.csv and students > 1 and output is None:
        raise InputError(
            "standard output holds one sheet as CSV.", ("Give ", Option("output"), " for several.")
        )

    made = vm.simulate(
        rig,
        gas,
        quantities(temperatures, "--temperatures", "temperature"),
        pressures=quantities(pressures, "--pressures", "pressure"),
        flow=quantity(flow, "--flow", "flow"),
        viscosity=as_given(viscosity, "--viscosity"),
        seed=seed,
        students=students,
        personal=personal,
        faults=[name.strip() for names in fault or () for name in names.split(",")],
    )
    if output:
        made.save(output)

    made.show(format.value)


def mark(
    key: Annotated[Path, typer.Argument(metavar="KEY", help="The key that simulate wrote.")],
    answers: Annotated[
        Path,
        typer.Argument(
            metavar="ANSWERS", help="A table of student, point and result with its unit."
        ),
    ],
    format: FormatOption = Format.table,
) -> None:
    """Mark a class's answers, and name the likely slips."""
    show(vm.mark(key, answers), format)
