"""The columns of a glass viscometer's sheet."""

import math
import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from viscometer.engine.rig import LoadedRig
from viscometer.engine.sheet_state import Run
from viscometer.glass.method.rig import CONCENTRATION, GlassRig
from viscometer.releases import Rule
from viscometer.tables import units
from viscometer.tables.headers import Column, header_of, split_header
from viscometer.tables.required_columns import Need, one_of
from viscometer.tables.run_sheet import POINT
from viscometer.tables.table import Table

COLUMNS = (
    POINT,
    Column("sample", aliases=("liquid",)),
    Column("tube", aliases=("viscometer", "serial")),
    Column("temperature", (units.TEMPERATURE,), reading="temperature"),
    Column("time", (units.TIME,), repeats=True, reading="time", aliases=("flow_time",)),
    Column("density", (units.DENSITY,), reading="density"),
    Column("certified", (units.KINEMATIC_VISCOSITY,)),
    Column(
        "concentration",
        (CONCENTRATION,),
        reading="concentration",
        aliases=("c", "conc"),
        lenient=True,
    ),
)


@dataclass(frozen=True)
class GlassLayout:
    readings: tuple[str, ...] = ("temperature", "time")
    alternatives: tuple[str, ...] = ("density", "certified")
    is_dilution: bool = False


GlassRun: TypeAlias = Run[GlassRig, GlassLayout]


def needs(rig: LoadedRig[GlassRig]) -> list[Need]:
    return [
        one_of("the tube", "tube", optional=len(rig.settings.tube) == 1),
        one_of("the temperature", "temperature"),
        Need("the flow time", (("time",),), varies=True),
    ]


@Rule
def tube_number(rig: GlassRig, serial: str) -> int | None:
    """Find a tube, also if a spreadsheet took its serial for a number: 1.0 for 1, or 7 for 007."""
    alike = [
        n for n, tube in enumerate(rig.tube, 1) if _as_number(tube.serial) == _as_number(serial)
    ]

    return rig.number_of(serial) or (alike[0] if len(alike) == 1 else None)


def _as_number(serial: str) -> str:
    match = re.fullmatch(r"0*(\d+)(?:[.,](\d*?)0*)?", serial.strip())

    return f"{match[1]}.{match[2] or ''}" if match else serial


def read_layout(rig: LoadedRig[GlassRig], sheet: Table) -> GlassLayout:
    """Each row gets its tube's serial number as the register spells it."""
    tubes = rig.settings.tube
    typed = sheet.texts.get("tube", [""] * len(sheet))

    spelt = {
        text: tubes[n - 1].serial for text in set(typed) if (n := tube_number(rig.settings, text))
    }
    if len(tubes) == 1 and "tube" in sheet.everyday and (others := set(typed) - {"", *spelt}):
        what = f"'{sheet.everyday['tube']}' names '{min(others)}', but the rig's only tube is used."
        sheet.warn("unknown-column", what, "Check that this is the right rig.")
        spelt |= dict.fromkeys(others, tubes[0].serial)

    spelt |= {"": tubes[0].serial} if len(tubes) == 1 else {}
    sheet.texts["tube"] = [spelt.get(text, text) for text in typed]

    if _has_series(rig.settings, sheet):
        return GlassLayout(is_dilution=True)

    _keep_concentration_as_note(rig.settings, sheet)

    return GlassLayout()


def _has_series(rig: GlassRig, sheet: Table) -> bool:
    """Look for a sample with both a solvent and a solution. A bare tube needs only a solvent."""
    if "concentration" not in sheet:
        return False

    c, samples = sheet.numbers["concentration"], np.char.strip(sheet.texts["sample"])
    has_constants = all(tube.constant or tube.calibrant for tube in rig.tube)

    return bool(np.isin(samples[c == 0], samples[c > 0]).any() if has_constants else 0 in c)


def _keep_concentration_as_note(rig: GlassRig, sheet: Table) -> None:
    """Turn the concentrations into notes, since without a solvent they only describe samples."""
    name = "concentration"

    def is_about_it(column: str | None) -> bool:
        found = sheet.vocabulary.find(split_header(column or "")[0])

        return found is not None and found[0] == name

    if not any(sample.mark_houwink for sample in rig.samples.values()):
        sheet.warnings[:] = [w for w in sheet.warnings if not is_about_it(w.place.column)]
    elif name in sheet:
        what = (
            "no solution has a row of solvent, at a concentration of 0, so there is no molar mass."
        )
        sheet.warn("not-derived", what, "Time the solvent, and add it under the sample's name.")

    if name in sheet:
        unit, values = sheet.units.pop(name), sheet.numbers.pop(name).tolist()
        texts = ["" if math.isnan(value) else f"{unit.from_si(value):.12g}" for value in values]
        sheet.remarks[header_of(name, unit.text)] = texts
        sheet.u.pop(name, None)
        sheet.constants.discard(name)
