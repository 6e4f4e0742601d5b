"""The products of a rig, with the limits and properties that they give their rows."""

from viscometer.reduction.points import Points


def lacking_results(job: Points) -> list[str]:
    return []
