"""What the user states, and what has no influence on a result although it looks as if it should.

A rig serves many sheets, so nothing is said of another tube, another sample or another form of
reading. Nor is anything said of an input that cancels by design. A method's own checks add,
through `unused`, what is idle for a reason that only the method knows.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from viscometer.problems import Option, Problem, Remedy
from viscometer.reduction.run import Run
from viscometer.rigs.rig_file import PREFIX, instrument_of, is_read

_SHORTEST_MISSPELT = 5  # letters of a word in which one slip is unlikely to make another name


def warn_of_unused(runs: Sequence[Run], nominals: Sequence[float]) -> None:
    """Warn each reduced sheet of the inputs that its model never took."""
    reduced = [run for run in runs if run.alive.any()]

    for run in reduced:
        taken = {member.name for batch in run.batches for member in batch.inputs}
        run.sheet.warnings += [*_columns(run, taken), *_instruments(run, taken), *_samples(run)]

    if reduced:
        reduced[0].sheet.warnings += _nominals(reduced, nominals)


def unused(run: Run, what: str, why: str, remedy: Remedy) -> Problem:
    return Problem("unused-input", f"{what} is not used, because {why}.", remedy, run.sheet.whole)


def _columns(run: Run, taken: set[str]) -> Iterator[Problem]:
    """Name the readings that are no input of any row, either themselves or through a mean."""
    sheet = run.sheet
    used = taken | {part for mean in taken for part in sheet.parts(mean)}
    used |= {problem.place.column or "" for problem in sheet.warnings} | sheet.defaults

    for name in (name for name in sheet.numbers if name not in used and name not in sheet.means):
        found = sheet.vocabulary.find(name)
        is_reading = found is not None and found[1].reading and not found[1].lenient

        if (
            is_reading
            and name not in run.steps
            and np.isfinite(sheet.numbers[name][run.alive]).any()
        ):
            what = f"the given {name}" if name in sheet.constants else f"the column {name}"
            why = "no step needs it with this rig and these readings"
            remedy = "Check that this is the right rig, or leave it out."

            # A manometer's temperature is logged by routine, and the rig says how far it counts.
            expands = (run.rig.mentions(f"{part}.expansion") for part in name.split("_"))
            is_logged = "manometer" in name and name not in sheet.constants
            if not (is_logged or any(expands)):
                yield unused(run, what, why, remedy)


def _instruments(run: Run, taken: set[str]) -> Iterator[Problem]:
    """Name the instruments that made readings of this sheet, and yet correct none of them."""
    stated = run.rig.inputs.values()
    applied = {instrument_of(name, stated, run.rig.vocabulary) for name in taken}

    for key in (PREFIX + name for name in run.rig.settings.instruments):
        has_errors = any(name.startswith(f"{key}.") for name in stated)
        if has_errors and key not in applied and is_read(key, run.sheet):
            why = "its readings count only in a mean, have another entry, or are not needed"
            yield unused(run, f"the rig's [{key}]", why, "Keep one entry for each kind of reading.")


def _samples(run: Run) -> Iterator[Problem]:
    """Name the rig's samples that are nearly, but not quite, those of the sheet."""
    stated = {_folded(name): name for name in getattr(run.rig.settings, "samples", ())}
    measured = {_folded(each.name): each.name for each in run.subjects} if stated else {}
    bare = [(_words(key), name) for key, name in measured.items() if key not in stated]

    for key in (key for key in stated if key not in measured):
        words = _words(key)
        if meant := next((name for other, name in bare if _is_near(words, other)), None):
            what, why = f'the rig\'s [samples."{stated[key]}"]', f"the sheet calls it '{meant}'"
            yield unused(run, what, why, "If they are one sample, spell it alike in both files.")


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _words(name: str) -> list[str]:
    return re.findall(r"\d+(?:[.,]\d+)?|[^\W\d_]+", name)


def _is_near(first: list[str], second: list[str]) -> bool:
    """Say whether two names differ only in signs and spaces, or by a slip in a long word."""
    if len(first) != len(second):
        return "".join(first) == "".join(second)

    return all(a == b or _is_slip(a, b) for a, b in zip(first, second, strict=True))


def _is_slip(first: str, second: str) -> bool:
    """Look for one letter that is added, changed or swapped. Methanol is no slip for ethanol."""
    if first[0] != second[0] or not first.isalpha():
        return False

    same = next(n for n in count() if first[n : n + 1] != second[n : n + 1])
    a, b = first[same:], second[same:]
    is_one = a[1:] in (b, b[1:]) or a == b[1:] or a == b[1::-1] + b[2:]

    return is_one and max(len(first), len(second)) >= _SHORTEST_MISSPELT


def _nominals(runs: Sequence[Run], nominals: Sequence[float]) -> Iterator[Problem]:
    """Name the nominal temperatures that are not the nearest to any point."""
    if len(nominals) < 2:
        return

    measured = np.concatenate([run.as_measured("temperature")[run.alive] for run in runs])
    nearest = np.unique(np.argmin(np.abs(np.subtract.outer(measured, nominals)), axis=1))

    for kelvins in sorted(set(nominals) - {nominals[each] for each in nearest}):
        what = f"the nominal temperature {kelvins:.2f} K ({kelvins - 273.15:.4g} °C)"
        remedy = ("Check ", Option("at"), " and its unit.")
        yield unused(runs[0], what, "every point is nearer to another", remedy)
