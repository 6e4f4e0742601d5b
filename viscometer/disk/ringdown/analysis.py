"""From a file with a recorded swing to its period and decrement."""

from dataclasses import replace

import numpy as np

from viscometer.disk.ringdown.peaks import fit_peaks, look_like_peaks
from viscometer.disk.ringdown.recording import Swing, SwingColumns, read_swing, with_advice
from viscometer.disk.ringdown.swing import SwingFit, between, fit_swing
from viscometer.disk.ringdown.turning_points import fit_turning_points, look_like_turning_points
from viscometer.problems import InputError, Option, Problem, located
from viscometer.tables.sources import Source

_FEW_ROWS = 50
_TRY_PEAKS = ("If the rows are the peaks of one side, give ringdown ", Option("peaks", True), ".")


def analyse_swing(
    source: Source,
    roles: SwingColumns,
    turning_points: bool = False,
    start: float | None = None,
    end: float | None = None,
    peaks: bool = False,
) -> SwingFit:
    """Find period and decrement. Unless told, it sees whether the angles are turning points."""
    if peaks and turning_points:
        one, both = Option("peaks", True), Option("turning_points", True)
        remedy = (
            "Use ",
            one,
            " for the maxima of one side, or ",
            both,
            " for left and right in turn.",
        )
        raise InputError("peaks and turning points cannot both be given.", remedy)

    swing = read_swing(source, roles)
    with located(source.name), np.errstate(all="ignore"):
        fit = _fit(swing, turning_points, start, end, peaks)

    return replace(fit, warnings=(*swing.warnings, *fit.warnings))


def _fit(
    swing: Swing, turning_points: bool, start: float | None, end: float | None, peaks: bool
) -> SwingFit:
    times, angles = swing.times, swing.angles
    used = between(times, start, end)

    if peaks:
        return fit_peaks(times[used], angles[used])

    try:
        if turning_points or look_like_turning_points(angles):
            return fit_turning_points(times[used], angles[used])
        return _doubted(fit_swing(times, angles, swing.u, start, end))
    except InputError as error:
        if look_like_peaks(times[used], angles[used]):
            error = with_advice(error, *_TRY_PEAKS)
        if others := ", ".join(f"'{header}'" for header in swing.others[:12]):
            also = f"The file also has {others}, which "
            error = with_advice(error, also, Option("angle"), " can choose.")

        raise error from None


def _doubted(fit: SwingFit) -> SwingFit:
    """The scatter of a few peaks can pass for a small swing about a drifting offset."""
    if len(fit.times) > _FEW_ROWS or not look_like_peaks(fit.times, fit.angles):
        return fit

    what = "The angles move mostly one way, which a decaying swing does not."
    return replace(fit, warnings=(*fit.warnings, Problem("poor-fit", what, _TRY_PEAKS)))
