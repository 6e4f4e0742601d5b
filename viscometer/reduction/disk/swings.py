"""From a file with a recorded swing to its period and decrement."""

import numpy as np

from viscometer.disk.ringdown import Ringdown, fit_swing
from viscometer.disk.turning_points import fit_turning_points, look_like_turning_points
from viscometer.files.sources import Source
from viscometer.files.swing_files import SwingColumns, read_swing
from viscometer.problems import located


def analyse_swing(
    source: Source,
    roles: SwingColumns,
    turning_points: bool = False,
    start: float | None = None,
    end: float | None = None,
) -> Ringdown:
    """Without `turning_points`, the angles themselves show whether that is what they are."""
    times, angles, u = read_swing(source, roles)

    with located(source.name), np.errstate(all="ignore"):
        if not (turning_points or look_like_turning_points(angles)):
            return fit_swing(times, angles, u, start, end)

        used = (times >= (-np.inf if start is None else start)) & (
            times <= (np.inf if end is None else end)
        )
        return fit_turning_points(times[used], angles[used])
