"""The oscillating-disk method, with its steps, exercise and words."""

from collections.abc import Mapping
from importlib import resources

import numpy as np

from viscometer.disk import checks, model
from viscometer.disk.checks import EFFECTS
from viscometer.disk.edge import EDGE_FACTOR, disk_of
from viscometer.disk.equations import (
    TRUSTED_BETA,
    boundary_layer,
    harmonic_gap,
    newell_viscosity,
    swing,
)
from viscometer.disk.model import (
    COLUMNS,
    NEEDS,
    DiskLayout,
    DiskReadings,
    DiskRig,
    constant_of,
    edge_factor_at,
    edge_of,
    read_layout,
)
from viscometer.fluids.gas import require_gas
from viscometer.fluids.names import canonical, compared_as
from viscometer.pages.blocks import Picture
from viscometer.pages.html import sketched
from viscometer.problems import InputError
from viscometer.reduction.method import Exercise, Method, Truth
from viscometer.rigs.description import Step, Symbol, Words
from viscometer.rigs.rig import LoadedRig
from viscometer.samples.gases import (
    GAS_HELP,
    GAS_WORDS,
    SAME_STATE,
    GasLimits,
    correct,
    gas_truth,
    idle_keys,
)
from viscometer.samples.plots import gas_plots
from viscometer.tables import units
from viscometer.tables.rivals import Label
from viscometer.uncertainty.dual import Array, column, scalar

# How the disk model's steps are shown.

STEPS = (
    Step("temperature", "Gas temperature", "T", "K", symbol="T"),
    Step("pressure", "Gas pressure", "p", "MPa", 1e6, heading="p/MPa", symbol="p"),
    Step(
        "density",
        "Gas density",
        "ρ at T and p",
        "kg/m³",
        symbol="ρ",
        words="It is [density:as stated|the equation of state's for this state].",
    ),
    Step(
        "period",
        "Period",
        "P, against P₀ in vacuum",
        "s",
        symbol="P",
        words="It is the time of one full swing in the gas.",
    ),
    Step(
        "decrement",
        "Decrement",
        "Δ = ln(Aₙ / Aₙ₊₁) / 2π",
        symbol="Δ",
        words="It is the logarithm of the ratio of two amplitudes one period apart, over 2π.",
        equations=("Λ / (2 * π)",),
    ),
    Step(
        "gas_damping",
        "Damping by the gas",
        "Δθ − Δ₀, with θ = P₀ / P",
        symbol="D",
        words="The damping that remains in a vacuum is taken off.",
        equations=("θ * Δ - Δ_0",),
    ),
    Step(
        "edge_factor",
        "Edge factor",
        "C at δ",
        symbol="C",
        words="It allows for the flow around the rim, and comes from a calibration.",
    ),
    Step(
        "newell_constant",
        "Newell's constant",
        "C_N",
        symbol="C_N",
        words="It allows for the rim, and comes from a calibration or from the dimensions.",
    ),
    Step(
        "boundary_layer",
        "Boundary layer",
        "δ, the root of the working equation",
        "mm",
        1e-3,
        "δ/mm",
        symbol="δ",
        words="Its thickness is found by iteration. As a check, it is put back into the working "
        "equation, which must give the instrument's constant.",
        equations=(
            "C = 2 * θ / A * (D / F_i)",
            "C_N = (a_1 + a_2) * (b / δ)**2 + a_3 * (b / δ)**4 + a_4 * (b / δ)**6",
        ),
    ),
    Step(
        "beta",
        "Gap over boundary layer",
        "β = b / δ",
        symbol="β",
        words="It says how far the disk's motion reaches toward the plates.",
        equations=("b / δ",),
    ),
    Step(
        "viscosity",
        "Viscosity",
        "η = 2π ρ δ² / P₀",
        "µPa s",
        1e-6,
        symbol="η",
        words="It follows from the boundary layer (Nabizadeh and Mayinger 1990, equation 1).",
        equations=("2 * π * ρ / P_0 * δ**2",),
    ),
)

SYMBOLS = (
    Symbol("R", "Radius of the disk", "m", "disk.radius"),
    Symbol("d", "Thickness of the disk", "m", "disk.thickness"),
    Symbol("b_1", "Upper gap", "m", "disk.gap_upper"),
    Symbol("b_2", "Lower gap", "m", "disk.gap_lower"),
    Symbol("I", "Moment of inertia", "kg m²", "disk.inertia"),
    Symbol("P_0", "Period in a vacuum", "s", "disk.vacuum_period"),
    Symbol("Δ_0", "Decrement in a vacuum", "", "disk.vacuum_decrement"),
    Symbol("Λ", "Logarithmic decrement", "", "log_decrement"),
    Symbol("θ", "The ratio of the periods", equation="P_0 / P"),
    Symbol("b", "The harmonic mean of the gaps", "m", equation="2 * b_1 * b_2 / (b_1 + b_2)"),
    Symbol("A", "The gas's inertia over the disk's", equation="π * R**4 / I * ρ * δ"),
    Symbol("s", "The swing's complex frequency", equation="(i - Δ) * θ"),
    Symbol(
        "F_1",
        "The drag on the faces",
        equation="s * sqrt(s) / 2 * (coth(b_1 * sqrt(s) / δ) + coth(b_2 * sqrt(s) / δ))",
    ),
    Symbol("F_2", "The drag on the rim", equation="2 * d / R * s * (sqrt(s) + 3 * δ / (2 * R))"),
    Symbol("F_i", "The part of the drag that damps", equation="Im(F_1 + F_2)"),
    Symbol(
        "a_1",
        "The leading term of Newell's series",
        equation="2 * I / (π * R**4) * (D / ρ) * (1 / b)",
    ),
    Symbol("a_2", "Its correction for the decay", equation="(b_1 + b_2) / (3 * b) * θ * Δ"),
    Symbol(
        "a_3",
        "The second coefficient",
        equation="(b_1**3 + b_2**3) / (90 * b**3) * (3 * Δ**2 - 1) * θ**2",
    ),
    Symbol(
        "a_4",
        "The third coefficient",
        equation="4 * ((b_1**5 + b_2**5) / (945 * b**5)) * (Δ**3 - Δ) * θ**3",
    ),
)


# The raw readings that an oscillating disk would show for a gas of known viscosity.


def columns(rig: LoadedRig[DiskRig]) -> dict[str, str]:
    return {"temperature": "degC", "pressure": "MPa", "period": "s", "decrement": ""}


def readings(rig: LoadedRig[DiskRig], truth: Truth, faults: Mapping[str, int]) -> dict[str, Array]:
    if truth.flow is not None:
        raise InputError("an oscillating disk has no flow.", "Leave it out.")

    x = rig.nominal()
    disk = disk_of(x)
    density = require_gas(truth.subject).density(truth.temperature, truth.pressure)
    layer = column(boundary_layer(disk, truth.viscosity, density))

    if rig.settings.disk.edge_factor:
        edge = edge_factor_at(edge_of(rig), x, truth.temperature)
        factor = edge(layer) if callable(edge) else edge
    else:
        if (beta := np.max(scalar(harmonic_gap(disk)) / layer)) > TRUSTED_BETA:
            what = f"β = b/δ would be {beta:.2f}, and Newell's method holds up to {TRUSTED_BETA}."
            raise InputError(what, "Lower the pressure.")

        # Find the edge factor at which the swing agrees with Newell's constant.
        factor = 1.0
        for _ in range(20):
            trial = swing(disk, truth.viscosity, density, factor)
            factor *= truth.viscosity / newell_viscosity(disk, *trial, density, constant_of(x))

    period, decrement = map(column, swing(disk, truth.viscosity, density, factor))
    state = {"temperature": truth.temperature, "pressure": truth.pressure}
    return state | {"period": period, "decrement": decrement}


EXERCISE = Exercise(
    columns,
    gas_truth,
    readings,
    faults=(),
    swapped=lambda rig: "decrement",
    magnification=lambda steps: 2.0,  # at most, η goes as the square of the damping
)


# The oscillating-disk method: its keys in words, its sketch, and the entry that joins them.

WORDS: Words = {
    **GAS_WORDS,
    # The rig
    "disk": "Disk",
    "disk.radius": "Radius of the disk",
    "disk.thickness": "Thickness of the disk",
    "disk.gap_upper": "Gap above the disk",
    "disk.gap_lower": "Gap below the disk",
    "disk.inertia": "Moment of inertia",
    "disk.vacuum_period": "Period in a vacuum",
    "disk.vacuum_decrement": "Decrement in a vacuum",
    "disk.edge_factor": "Edge factor",
    "disk.newell_constant": "Newell's constant",
    "disk.newell_constant.formula": "Newell's constant: formula from the dimensions",
    "disk.working_equation": "Approximation in the working equation",
    # The sheet
    "period": "Period of the swing",
    "decrement": "Decrement of the swing",
    "log_decrement": "Logarithmic decrement of the swing",
    "ringdown": "Recording of the swing",
    "ringdown.period": "Period fitted to the recording",
    "ringdown.decrement": "Decrement fitted to the recording",
}

HELP: Words = {
    **GAS_HELP,
    "disk": "Give either the edge factor or Newell's constant.",
    "disk.radius": "The radius, not the diameter.",
    "disk.thickness": "From face to face.",
    "disk.gap_*": "From the disk's face to its fixed plate.",
    "disk.inertia": "Of everything that swings.",
    "disk.vacuum_period": "The time of one full swing in the evacuated cell.",
    "disk.vacuum_decrement": "The logarithm of the ratio of two successive peaks, over 2π.",
    "disk.edge_factor": "For the relative method: a record of a known gas, or a number.",
    "disk.newell_constant": "For Newell's method: a number, a record, or the word dimensions.",
    "disk.working_equation": "Left empty, it is a limit of 0.09 %.",
}


def sketch(rig: LoadedRig[DiskRig]) -> Picture:
    """The disk on its wire between the two plates, in section."""
    caption = (
        f"{rig.name}: an oscillating-disk viscometer, in section. The disk turns to and fro about "
        "its wire, and the gas in the gaps damps it."
    )

    return sketched("disk/sketch", caption, disk=disk_of(rig.nominal()))


DISK = Method[DiskRig, DiskLayout](
    name="oscillating-disk",
    title="Damping of a disk that oscillates between two plates",
    schema=DiskRig,
    records=(EDGE_FACTOR,),
    idle_keys=idle_keys(DiskReadings, GasLimits),
    template=resources.files(__package__) / "oscillating-disk.toml",
    columns=COLUMNS,
    words=WORDS,
    help=HELP,
    sketch=sketch,
    subject="gas",
    phase="gas",
    check_causes="another gas left in the rig, a disk that has shifted, or an aged wire",
    givens=lambda rig, sheet: [Label("gas", "gas fluid", compared_as)],
    identify=canonical,
    needs=lambda rig: NEEDS,
    layout=read_layout,
    constants=model.constants,
    screen=checks.screen,
    inputs=model.readings,
    model=model.model_of,
    check=checks.check,
    remarks=checks.REMARKS,
    correct=correct,
    steps=STEPS,
    symbols=SYMBOLS,
    exported={"pressure": units.PRESSURE, "density": units.DENSITY, "boundary_layer": units.LENGTH},
    effects=EFFECTS,
    same_state=SAME_STATE,
    plots=gas_plots,
    exercise=EXERCISE,
)
