"""How release 1.1 judged calibration records and recorded swings."""

from viscometer.disk.ringdown.peaks import bend_with_time, best_bend
from viscometer.engine.record import outliers_among
from viscometer.releases import Change
from viscometer.uncertainty.curves import outliers

CHANGES: tuple[Change, ...] = (
    Change(
        3,
        "A record's test for outliers now counts the readings of all its curves together.",
        before=[outliers_among.was(lambda curve, readings: outliers(curve))],
    ),
    Change(
        3,
        "A swing's peaks are now also tested for a decrement that changes with the amplitude.",
        before=[best_bend.was(bend_with_time)],
    ),
    Change(
        3,
        "Records, fits and a disk's temperatures are now checked for more kinds of slip.",
        warnings=["implausible", "outlier", "outside-calibration"],
    ),
    Change(
        3,
        "A standard's certificate now reaches 5 K beyond its points, and a tolerance has no range.",
        warnings=["outside-certificate"],
    ),
    Change(
        3,
        "Struck-out and hidden rows of a recorded swing are now reported.",
        warnings=["struck-out", "hidden-cells"],
    ),
)
