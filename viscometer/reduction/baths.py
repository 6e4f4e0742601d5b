"""Which rows of a liquid share a thermometer's error.

A laboratory keeps a bath for each temperature, and each bath has a thermometer. Their errors are
independent, unless the rig says that there is only one.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from viscometer.reduction.loading import RunRecord
from viscometer.reduction.run import (
    BATHS_APART,
    THERMOMETER,
    Run,
    Variants,
    baths_of,
    in_calibration,
)
from viscometer.releases import Rule
from viscometer.rigs.rig import LoadedRig
from viscometer.rigs.rig_file import Instrument
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import Input, Inputs, origin_of


@Rule
def part_baths(runs: Sequence[Run]) -> None:
    """Give each bath of a job its own thermometer. The runs must have been screened."""
    parted = [run for run in runs if run.alive.any() and _has_several_thermometers(run.rig)]
    if not parted:
        return

    read = [run.sheet.numbers["temperature"][run.alive] for run in parted]
    temperature = np.concatenate(read)
    baths = baths_of(temperature)
    of_runs = np.split(baths, np.cumsum([len(each) for each in read]))

    for run, own in zip(parted, of_runs, strict=False):
        names, of_row = np.unique(own), np.zeros(len(run.sheet), dtype=int)
        of_row[run.alive] = names.searchsorted(own)
        calibrations = {
            bath: _same_bath(bath, temperature, baths)
            for record in run.rig.records.values()
            if isinstance(record, RunRecord)
            for bath in record.run.baths
        }

        run.variants.append(Variants(of_row, partial(_in_bath, names.tolist(), calibrations)))


def _has_several_thermometers(rig: LoadedRig) -> bool:
    """A serial number, a list or a certificate names the thermometer, and so does a correlation."""
    stated = rig.settings.instruments.get("temperature")
    if rig.method.phase != "liquid" or not isinstance(stated, Instrument):
        return False
    if stated.serial.strip() or stated.corrections:
        return False

    pairs = rig.inputs.correlations

    return all(a.startswith(THERMOMETER) == b.startswith(THERMOMETER) for a, b in pairs)


def _same_bath(bath: int, temperature: Array, baths: Array) -> int:
    """Find the job's name for the bath of a calibration, which the job need not have used."""
    gaps = np.abs(temperature - 273.15 - bath)

    return int(baths[np.argmin(gaps)]) if gaps.min() < BATHS_APART else bath


def _in_bath(baths: list[int], calibrations: dict[int, int], rig: Inputs, number: int) -> Inputs:
    """Give a rig's inputs one bath's thermometer, and add those of calibrations in other baths."""
    bath = baths[number]
    errors = rig.without([m.name for m in rig if not m.name.startswith(THERMOMETER)]).uncertain()
    own = {member.name: _of_bath(member, bath) for member in errors}
    found = replace(rig, members=tuple(own.get(member.name, member) for member in rig))

    for name, other in calibrations.items():
        if other != bath:
            there = replace(errors, members=tuple(_of_bath(member, other) for member in errors))
            found += there.renamed(partial(in_calibration, name))

    return found


def _of_bath(error: Input, bath: int) -> Input:
    return replace(error, origin=origin_of(error.origin, bath))
