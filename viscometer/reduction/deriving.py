"""The derived quantities of a whole job, sample by sample."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from viscometer.problems import Problem
from viscometer.reduction.derived import Derive, Derived
from viscometer.reduction.method import method_of
from viscometer.reduction.points import Points
from viscometer.reduction.run import groups
from viscometer.releases import Rule
from viscometer.uncertainty.dual import Array


@dataclass(frozen=True, eq=False)
class Derivation:
    """All quantities, and all problems with the name of their sample."""

    quantities: list[Derived] = field(default_factory=list)
    problems: list[tuple[str, Problem]] = field(default_factory=list)

    @property
    def warnings(self) -> list[Problem]:
        return [replace(each, what=f"{sample}: {each.what}") for sample, each in self.problems]


@Rule
def derivation(job: Points) -> Derivation:
    found = Derivation()
    derive = next(filter(None, (method_of(rig).derive for rig in job.rigs)), None)
    if derive is None or not len(job):
        return found

    subjects, is_out = job.subjects(), job.left_out()
    _, number = np.unique(subjects.astype(str), return_inverse=True)

    for positions in sorted(groups(np.arange(len(job)), number), key=lambda each: int(each[0])):
        sample = subjects[positions[0]]
        for each in _of_sample(derive, job, positions, positions[~is_out[positions]]):
            problems = [each] if isinstance(each, Problem) else each.problems
            found.problems.extend((sample, problem) for problem in problems)
            if isinstance(each, Derived):
                found.quantities.append(each)

    return found


def _of_sample(
    derive: Derive, job: Points, positions: Array, used: Array
) -> Iterator[Derived | Problem]:
    """Derive from the usable points, and say if nothing follows for want of the others."""
    found = list(derive(job, used)) if len(used) else []
    yield from found

    if not found and len(used) < len(positions):
        lost = (each.words for each in derive(job, positions) if isinstance(each, Derived))
        if words := next(lost, None):
            what = f"there is no {words}, because points that it needs are left out."
            yield Problem("not-derived", what, "Measure them again.")


def sample_of(job: Points, quantity: Derived) -> str:
    return job.point_at(int(quantity.used[0])).subject


def labels_of(job: Points, quantity: Derived) -> list[str]:
    return [job.labels[at] for at in sorted(quantity.used)]
