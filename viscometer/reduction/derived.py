"""Quantities that follow from several points of a sample. The method supplies the formulas.

`Method.derive` is given the job and the positions of the usable points of one sample. It yields
quantities, the answer first, and a `Problem` for what is doubtful or could not be derived:

    def derive(job: Points, used: Array) -> Iterator[Derived | Problem]:
        if len(used) < 2:
            yield Problem("not-derived", "there is only one point.", "Measure another.")
            return

        first, last = job.points_at(used[[0, -1]])
        ratio = Uncertain.derived(lambda a, b: b / a, first.uncertain, last.uncertain)
        yield Derived(name="ratio", words="ratio", members=[first, last], errors=ratio)

`Uncertain.of` brings in further inputs, such as a rig's, and `Uncertain.plus` adds an error of the
quantity's own, such as excess scatter. The budget, Monte Carlo and all outputs then follow.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from viscometer.pages.blocks import Block
from viscometer.problems import Problem
from viscometer.reduction.points import Point, Points, ReportedQuantity
from viscometer.reduction.run import groups
from viscometer.releases import Rule
from viscometer.rigs.description import Measurand
from viscometer.tables.units import Kind, Unit
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import ANY_VALUE
from viscometer.uncertainty.uncertain import Uncertain


@dataclass(frozen=True, eq=False, kw_only=True)
class Derived(ReportedQuantity):
    """A quantity of one sample, such as its viscosity index, that follows from the `members`.

    Attributes
    ----------
    name, words
        Its name in JSON, and what a sentence calls it, such as "intrinsic viscosity".
    errors
        Its value, with its errors.
    unit, shown_unit, scale
        Its SI unit, and the unit in which it is shown, which is `scale` SI.
    whole
        Whether it is quoted as a whole number.
    note
        Whole sentences that stand beside the result, such as the name of the formula.
    blocks
        Tables and plots of the working. A terminal shows no plots.
    doubts
        What is doubtful about it.
    own_effects
        How large each effect could be that lies in the formula, and not in the points. The terms
        of `errors` whose `step` is the effect's name hold the sensitivity to it.
    """

    noun = "quantity"
    bounds = ANY_VALUE

    name: str
    words: str
    members: Sequence[Point]
    errors: Uncertain
    unit: str = ""
    shown_unit: str = ""
    scale: float = 1.0
    whole: bool = False
    note: str = ""
    blocks: Sequence[Block] = ()
    doubts: Sequence[Problem] = ()
    own_effects: Mapping[str, float] = field(default_factory=dict)
    number: int = 0

    @property
    def key(self) -> tuple[str, int]:
        return self.noun, self.number

    @property
    def points(self) -> Sequence[Point]:
        return self.members

    @property
    def uncertain(self) -> Uncertain:
        return self.errors

    @property
    def problems(self) -> Sequence[Problem]:
        return self.doubts

    @cached_property
    def measurand(self) -> Measurand:
        kind = Kind(self.words, self.unit, self.shown_unit, {self.shown_unit: self.scale})

        return Measurand(self.name, self.words, Unit(self.shown_unit, kind, self.scale))

    @property
    def title(self) -> str:
        return f"{self.words[:1].upper()}{self.words[1:]} of {self.subject}"

    @property
    def quoted(self) -> int | None:
        """The whole number, where that is the custom. A tie goes to the even one."""
        return round(round(self.errors.value / self.scale, 9)) if self.whole else None


Derive: TypeAlias = Callable[[Points, Array], Iterable[Derived | Problem]]


@dataclass(frozen=True, eq=False)
class Derivation:
    """The derived quantities of a whole job, and all their problems with their sample's name."""

    quantities: list[Derived] = field(default_factory=list)
    problems: list[tuple[str, Problem]] = field(default_factory=list)

    @property
    def warnings(self) -> list[Problem]:
        return [replace(each, what=f"{sample}: {each.what}") for sample, each in self.problems]


@Rule
def derivation(job: Points, derive: Derive | None) -> Derivation:
    found = Derivation()
    if derive is None or not len(job):
        return found

    subjects, is_out = job.subjects(), job.left_out()
    number = job.samples()

    for positions in sorted(groups(np.arange(len(job)), number), key=lambda each: int(each[0])):
        sample = subjects[positions[0]]
        for each in _of_sample(derive, job, positions, positions[~is_out[positions]]):
            problems = [each] if isinstance(each, Problem) else each.problems
            found.problems.extend((sample, problem) for problem in problems)
            if isinstance(each, Derived):
                found.quantities.append(replace(each, number=len(found.quantities) + 1))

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
