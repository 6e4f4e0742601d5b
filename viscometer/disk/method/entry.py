"""The oscillating-disk method: its keys in words, its sketch, and the entry that joins them."""

from importlib import resources

from viscometer.disk.edge.record import EDGE_FACTOR, disk_of
from viscometer.disk.method import checks, inputs, model
from viscometer.disk.method.columns import COLUMNS, NEEDS, DiskLayout, read_layout
from viscometer.disk.method.effects import EFFECTS
from viscometer.disk.method.exercise import EXERCISE
from viscometer.disk.method.rig import DiskReadings, DiskRig
from viscometer.disk.method.steps import STEPS, SYMBOLS
from viscometer.engine.method import Method
from viscometer.engine.rig import LoadedRig
from viscometer.engine.words import Words
from viscometer.fluids.names import canonical
from viscometer.gases import nominal
from viscometer.gases.plots import gas_plots
from viscometer.gases.rig import GAS_HELP, GAS_WORDS, GasLimits, idle_keys
from viscometer.gases.subjects import SAME_STATE
from viscometer.pages.blocks import Picture
from viscometer.pages.templates import sketched
from viscometer.tables import units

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

    return sketched("disk/method", caption, disk=disk_of(rig.nominal()))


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
    identify=canonical,
    needs=lambda rig: NEEDS,
    layout=read_layout,
    constants=inputs.constants,
    screen=checks.screen,
    inputs=inputs.readings,
    model=model.model_of,
    check=checks.check,
    correct=nominal.correct,
    steps=STEPS,
    symbols=SYMBOLS,
    exported={"pressure": units.PRESSURE, "density": units.DENSITY, "boundary_layer": units.LENGTH},
    effects=EFFECTS,
    same_state=SAME_STATE,
    plots=gas_plots,
    exercise=EXERCISE,
)
