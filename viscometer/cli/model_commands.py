"""The commands `fit` and `predict`."""

from pathlib import Path
from typing import Annotated

import typer

import viscometer as vm
from viscometer.cli import common
from viscometer.cli.common import Format, FormatOption, option, pairs, remark, show
from viscometer.problems import InputError

_FORMS = (
    "polynomial, sqrt, sutherland, makita, lennard-jones, krieger, kestin, excess, friction, "
    "isotherms, latini, walther, vogel or andrade."
)
_TABLE = (
    "A table, a JSON result, the register, a ThermoML file, or asrani-nitrogen, asrani-r13, "
    "asrani-r500 or nabizadeh. Several are fitted together."
)

_MODELS = "asrani, nabizadeh, srichand, wang, latini, reference or reference-liquid."


def fit(
    tables: Annotated[list[str], typer.Argument(metavar="TABLE...", help=_TABLE)],
    model: Annotated[
        str | None, option(f"{_FORMS} Default: the usual one for the data.", "NAME")
    ] = None,
    degree: Annotated[
        int | None, option("The polynomial's degree. Default: the best from 1 to 5.", "N")
    ] = None,
    gas: Annotated[
        str | None,
        option("Which gas to fit. It also names the gas of a table that names none.", "NAME"),
    ] = None,
    sample: Annotated[str | None, option("The sample of a liquid to fit.", "NAME")] = None,
    worksheet: common.SheetOption = None,
    cells: common.RangeOption = None,
    columns: common.ColumnOption = None,
    at: Annotated[
        list[str] | None,
        option("Show the fit's values at these temperatures, such as 250K:350K:5.", "T"),
    ] = None,
    density: Annotated[
        list[str] | None,
        option("The density at which --at shows the models excess, isotherms and friction.", "RHO"),
    ] = None,
    max_pressure: Annotated[
        str | None, option("Leave out the points above this pressure.", "P")
    ] = None,
    molar_mass: Annotated[
        str | None,
        option("The gas's molar mass, such as 104.46g/mol, for a model of kinetic theory.", "M"),
    ] = None,
    dipole: Annotated[
        str | None, option("The gas's dipole moment, such as 0.5D, for the model krieger.", "MU")
    ] = None,
    critical_temperature: Annotated[
        str | None, option("The liquid's critical temperature, for the model latini.", "T")
    ] = None,
    compare: Annotated[
        list[str] | None,
        option("Set other data or a published model beside the fit. May be repeated.", "SOURCE"),
    ] = None,
    output: Annotated[
        Path | None, option("Write the fit as a table for LaTeX.", "FILE.tex", "--output", "-o")
    ] = None,
    plot: common.PlotOption = None,
    unit: common.UnitOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Fit a model to measured viscosities."""
    from viscometer.cli.values import quantities, quantity

    if density and not at:
        raise InputError("a density goes with temperatures.", "Give them with --at.")

    found = vm.fit(
        tables,
        model,
        degree=degree,
        gas=gas,
        sample=sample,
        worksheet=worksheet,
        cells=cells,
        columns=pairs(columns, "--column"),
        max_pressure=quantity(max_pressure, "--max-pressure", "pressure"),
        molar_mass=quantity(molar_mass, "--molar-mass", "molar mass"),
        dipole=quantity(dipole, "--dipole", "dipole moment"),
        critical_temperature=quantity(
            critical_temperature, "--critical-temperature", "temperature"
        ),
        compare=compare or (),
    )
    if at:
        densities = quantities(density, "--density", "density") or None
        found = found.at(quantities(at, "--at", "temperature"), densities)
    if output:
        found.save(output, unit=unit)
        remark(f"Wrote {output}")
    if plot:
        found.save_plot(plot, unit=unit)

    show(found, format, unit)


def predict(
    fluid: Annotated[
        str,
        typer.Argument(
            metavar="FLUID", help="The fluid's name, such as R134a, nitrogen or R12/R22."
        ),
    ],
    temperature: Annotated[str, option("The temperature, such as 300K or 25C.", "T")],
    pressure: Annotated[
        str | None, option("The pressure. Default: one atmosphere, or the vapour pressure.", "P")
    ] = None,
    density: Annotated[
        str | None, option("The density, which may be given in place of the pressure.", "RHO")
    ] = None,
    model: Annotated[
        str | None, option(f"{_MODELS} Default: all that cover the state.", "NAME")
    ] = None,
    predictive: Annotated[
        bool,
        option(
            "Let the model latini estimate its factor A from the fluid's constants.",
            None,
            "--predictive",
        ),
    ] = False,
    mole_fraction: Annotated[
        float | None, option("The share of a mixture's first component, for the model latini.", "X")
    ] = None,
    boiling_point: Annotated[
        str | None, option("A new fluid's boiling point, for the model latini.", "T")
    ] = None,
    critical_temperature: Annotated[
        str | None, option("A new fluid's critical temperature, for the model latini.", "T")
    ] = None,
    molar_mass: Annotated[
        str | None, option("A new fluid's molar mass, for the model latini.", "M")
    ] = None,
    measured_viscosity: Annotated[
        str | None, option("One measured viscosity, to which the model latini is scaled.", "ETA")
    ] = None,
    measured_at: Annotated[
        str | None, option("The temperature at which that viscosity was measured.", "T")
    ] = None,
    unit: common.UnitOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Show what the published models give for a fluid."""
    from viscometer.cli.values import quantity

    found = vm.predict(
        fluid,
        quantity(temperature, "--temperature", "temperature"),
        pressure=quantity(pressure, "--pressure", "pressure"),
        density=quantity(density, "--density", "density"),
        model=model,
        predictive=predictive,
        mole_fraction=mole_fraction,
        boiling_point=quantity(boiling_point, "--boiling-point", "temperature"),
        critical_temperature=quantity(
            critical_temperature, "--critical-temperature", "temperature"
        ),
        molar_mass=quantity(molar_mass, "--molar-mass", "molar mass"),
        measured_viscosity=quantity(measured_viscosity, "--measured-viscosity", "viscosity"),
        measured_at=quantity(measured_at, "--measured-at", "temperature"),
    )

    show(found, format, unit)
