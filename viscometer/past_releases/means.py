"""How release 1.1 weighted and tested the points of a mean."""

import numpy as np

from viscometer.engine import weighing
from viscometer.releases import Change

_OF_MEANS = ("excess-scatter", "flow-trend", "little-scatter")

CHANGES = (
    Change(
        3,
        "The points of a mean are now moved to their mean temperature before they are tested, and "
        "before a constant is solved for.",
        [weighing.temperature_slopes.was(lambda job: np.zeros((len(job), 2)))],
        warnings=_OF_MEANS,
    ),
    Change(
        3,
        "Errors that only some points have now count in a mean's weights, and all shared errors "
        "count in its tests.",
        [weighing.counted_sensitivities.was(lambda sensitivities: 0 * sensitivities)],
        warnings=_OF_MEANS,
    ),
    Change(
        3,
        "A scatter or a trend is now a warning at a level of 1 %, and a trend that solved "
        "constants absorb is not tested.",
        warnings=("excess-scatter", "flow-trend"),
    ),
    Change(3, "A failed check with a known fluid is now a warning.", warnings=("check-failed",)),
)
