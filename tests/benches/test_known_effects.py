"""A known effect is either warned of by name, or the 95 % interval covers.

Each run has files of its own, so the long runs stop at `MOST_RUNS`.
"""

import re
import zlib

import numpy as np
import pytest

import viscometer as vm
from tests.benches import labs
from tests.benches.test_capillary_benches import LONG, Tally, assert_covers, fewest, most

pytestmark = pytest.mark.coverage

QUICK_HEEDED, QUICK_IGNORED, MOST_RUNS, MOST_IGNORED = 10, 2, 300, 40

# The code of the warning, and a pattern for its words.
WARNED = {
    labs.dirty_tube: ("check-failed", "S30"),
    labs.leak: ("check-failed", "nitrogen"),
    labs.hot_steel: ("unassessed-effect", "expansion"),
    labs.hot_disk: ("outside-calibration", "temperatures"),
    labs.filled_cold: ("unassessed-effect", "fill"),
    labs.no_kinetic_energy: ("unassessed-effect", "kinetic"),
    labs.other_gravity: ("unassessed-effect", "gravity"),
    labs.oil_after_water: ("unassessed-effect", "surface.tension"),
    labs.oval_bore: ("unassessed-effect", "bore"),
    labs.exact_entrance: ("unassessed-effect", "entrance"),
}
SOUND = (labs.drifting_bath, labs.copies_of_a_rig, labs.one_standard, labs.two_certificates)
OPTIONS = {labs.drifting_bath: {"solve": ["instruments.dp.zero", "ends.kinetic_energy"]}}


def reduced(lab, files, folder):
    """The sample's mean, and every warning that the user sees."""
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        rig = b"# rig: rig.toml\n" if name.endswith("run.csv") else b""
        (folder / name).write_bytes(rig + content)

    sheets = [folder / name for name in files if name.endswith("run.csv")]
    result = vm.reduce(sheets if len(sheets) > 1 else sheets[0], **OPTIONS.get(lab, {}))
    assert not result.rejected

    means = result.combined()
    (mean,) = (each for each in means if result.labels[0] in (*each.points, *each.left_out))
    notices = [notice for label in result.labels for notice in result.point_warnings(label)]
    notices += [notice for each in (result, *means) for notice in each.warnings]

    return mean.results.get("kinematic_viscosity") or mean.viscosity, notices


def measure(lab, heeds, runs, folder):
    random, tally = np.random.default_rng(zlib.crc32(lab.__name__.encode())), Tally()

    for _ in range(runs):
        files, truth = lab(random, heeds)
        found, notices = reduced(lab, files, folder)
        if not heeds:
            notices = [n for n in notices if re.search(WARNED[lab][1], n.message, re.I)]

        tally.add(abs(found.value - truth) <= found.U, notices)

    print(f"\n{lab.__name__}, {'heeded' if heeds else 'not heeded'}: {tally}")
    return tally


@pytest.mark.parametrize("lab", WARNED)
def test_lab_that_has_not_heeded_is_told_the_cause(lab, tmp_path):
    tally = measure(lab, False, min(LONG, MOST_IGNORED) or QUICK_IGNORED, tmp_path)
    needed = 0.95 * tally.runs if LONG else fewest(tally.runs, 0.95)

    assert tally.warned[WARNED[lab][0]] >= needed, str(tally)


@pytest.mark.slow
@pytest.mark.parametrize("lab", [*WARNED, *SOUND])
def test_sound_lab_covers_and_is_seldom_warned(lab, tmp_path):
    tally = measure(lab, True, min(LONG, MOST_RUNS) or QUICK_HEEDED, tmp_path)

    assert_covers(tally)
    assert max(tally.warned.values(), default=0) <= most(tally.runs, 0.05), str(tally)
