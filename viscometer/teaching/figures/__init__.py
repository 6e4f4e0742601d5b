"""Each figure of the five publications that can be recomputed, beside its recomputation."""

from viscometer.correlations.ranges import collecting
from viscometer.teaching.figures import papers, thesis_apparatus, thesis_results
from viscometer.teaching.figures.figure import Figure


def all_figures() -> list[Figure]:
    with collecting():  # the publications' own states may lie just outside their models' ranges
        return [*thesis_apparatus.figures(), *thesis_results.figures(), *papers.figures()]
