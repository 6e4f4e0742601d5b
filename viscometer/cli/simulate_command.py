"""The command `simulate`."""

from pathlib import Path
from typing import Annotated

import typer

import viscometer as vm
from viscometer.cli import common
from viscometer.cli.common import Format, FormatOption, option
from viscometer.problems import InputError, Option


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
