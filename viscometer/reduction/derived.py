"""Quantities that follow from several points of a sample. The method supplies the formulas.

`Method.derive` is given the job and the positions of the usable points of one sample. It yields
quantities, the answer first, and a `Problem` for what is doubtful or could not be derived:

    def derive(job: Points, used: Array) -> Iterator[Derived | Problem]:
        if len(used) < 2:
            yield Problem("not-derived", "there is only one point.", "Measure another.")
            return

        first, last = (combination(job, "viscosity", used[[n]], np.ones(1)) for n in (0, -1))
        ratio = Uncertain.derived(lambda a, b: b / a, first, last)

        yield Derived(name="ratio", words="ratio", used=used[[0, -1]], uncertain=ratio)

`Uncertain.of` brings in further inputs, such as a rig's, and `Uncertain.plus` adds an error of the
quantity's own, such as excess scatter. The budget, Monte Carlo and all outputs then follow.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from viscometer.pages.blocks import Block
from viscometer.problems import Problem
from viscometer.reduction.points import Points
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.uncertain import Uncertain


@dataclass(frozen=True, eq=False, kw_only=True)
class Derived:
    """A quantity of the sample whose points stand at the positions `used`.

    Attributes
    ----------
    name, words
        Its name in JSON, and what a sentence calls it, such as "intrinsic viscosity".
    unit, shown_unit, scale
        Its SI unit, and the unit in which it is shown, which is `scale` SI.
    whole
        Whether it is quoted as a whole number.
    note
        Whole sentences that stand beside the result, such as the name of the formula.
    blocks
        Tables and plots of the working. A terminal shows no plots.
    problems
        What is doubtful about it.
    """

    name: str
    words: str
    used: Array
    uncertain: Uncertain
    unit: str = ""
    shown_unit: str = ""
    scale: float = 1.0
    whole: bool = False
    note: str = ""
    blocks: Sequence[Block] = ()
    problems: Sequence[Problem] = ()


Derive: TypeAlias = Callable[[Points, Array], Iterable[Derived | Problem]]
