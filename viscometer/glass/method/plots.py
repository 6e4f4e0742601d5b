"""Each sample's results: against temperature where that varies, and otherwise point by point."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from viscometer.engine.method_description import KINEMATIC
from viscometer.engine.point_list import Points
from viscometer.gases import drawing
from viscometer.gases.baseline import MOST_SUBJECTS
from viscometer.pages.blocks import Block, Plot, Text
from viscometer.tables.units import Unit

_OTHER_TEMPERATURE = 1.0  # K, beyond which two baths were meant to differ


def glass_plots(job: Points, wanted: Unit | None) -> Iterator[Block]:
    """A plot of each sample that has several points, or else one of all the points."""
    several, unit = drawing.worth_plotting(job), KINEMATIC.shown_in(wanted)
    samples = several or {"All samples": np.arange(len(job))}

    for name, rows in islice(samples.items(), MOST_SUBJECTS):
        reference = job.column("reference")[rows]
        points = drawing.PlotPoints(
            job, name, rows, unit, reference, "the reference", (), KINEMATIC
        )

        if several and np.ptp(points.column("temperature")) > _OTHER_TEMPERATURE:
            draw, how = drawing.by_temperature, "against temperature"
        else:
            draw, how = drawing.in_order, "point by point"

        yield Plot(partial(draw, points), points.caption(f"kinematic viscosity {how}"))

    if len(samples) > MOST_SUBJECTS:
        yield Text(
            f"Only the first {MOST_SUBJECTS} samples with several points are plotted.", "note"
        )
