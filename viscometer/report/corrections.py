"""The corrections and other effects of a whole run, and what has become of each."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from viscometer.engine.point import CorrectionEffect, Point
from viscometer.engine.point_list import Points
from viscometer.engine.result_data import Outcome
from viscometer.engine.sheet_state import Run
from viscometer.engine.unapplied import effects_on
from viscometer.pages.blocks import Block, Facts, Heading, Tabular, Text

_APPLIED, _DECLINED, _NOT_APPLIED = "Applied", "Left out by decision", "Not applied"


def correction_blocks(job: Points) -> Iterator[Block]:
    pairs: list[tuple[str, str]] = []

    for run in (run for run in job.runs if run.alive.any()):
        found = list(_states(run))
        sheet = f", {run.sheet.name}" if len(job.runs) > 1 else ""

        for state in (_APPLIED, _DECLINED, _NOT_APPLIED):
            if texts := [text for own, text in found if own == state]:
                pairs.append((state + sheet, f"For {'; '.join(texts)}."))

    if pairs:
        yield from (Heading("Corrections"), Facts(pairs))


def effect_blocks(outcome: Outcome) -> Iterator[Block]:
    # A correction that can change nothing is about a part that the rig lacks, such as a manometer.
    corrections = {each.name for rig in outcome.job.rigs for each in rig.method.corrections}
    effects = [e for e in outcome.effects if not (e.name in corrections and e.size == 0)]
    if not effects:
        return

    yield Heading("Effects considered")
    for sheet, own in groupby(effects, lambda each: each.sheet):
        if len(outcome.job.runs) > 1:
            yield Heading(sheet, 3)

        rows = [[e.words, e.state.replace("-", " "), _size(e.size), e.how] for e in own]
        yield Tabular(["effect", "state", "size/%", "reason"], rows, "llrl")

    yield Text(
        "A size is the largest change that the effect makes or could make, or for one that is only "
        "in the budget its standard uncertainty. An open effect changes neither a value nor its u.",
        "note",
    )


def _size(relative: float | None) -> str:
    return "" if relative is None else f"{100 * relative:.2g}"


def switchable(run: Run) -> Iterator[tuple[CorrectionEffect, str]]:
    """Yield the corrections that a rig turns on or off, in words with its largest effect."""
    row = int(np.argmax(run.alive))

    for each in Point(run, row, run.labels[row]).corrections():
        correction = each.correction
        sizes = effects_on(run, correction.name, each.constant or correction.trial)[run.alive]
        largest = max(sizes[np.isfinite(sizes)], key=abs, default=None)

        is_known = largest is not None and (each.constant or each.declined or not each.applied)
        size = f" (up to {100 * (largest or 0):+.2g}\u00a0%)" if is_known else ""

        if largest != 0:  # otherwise the rig lacks the part that it is about
            yield each, correction.description + size


def _states(run: Run) -> Iterator[tuple[str, str]]:
    for effect, words in switchable(run):
        yield _DECLINED if effect.declined else _APPLIED if effect.applied else _NOT_APPLIED, words

    for each in run.rig.method.adjustments:
        values = run.steps.get(each.step, run.blank())[run.alive]
        count = int(np.sum(np.isfinite(values) & (values != each.neutral)))
        some = f" ({count} of {len(values)} points)" if 0 < count < len(values) else ""

        if count:
            yield _APPLIED, each.description + some

    for name, stated in run.rig.settings.effects.items():
        if stated and stated.value != 1:
            words = next((e.description for e in run.rig.method.effects if e.name == name), name)
            yield _APPLIED, f"{words} ({100 * (stated.value - 1):+.2g}\u00a0%)"

    if "nominal_temperature" in run.steps:
        yield _APPLIED, "the difference from the nominal temperature, where that is near"
