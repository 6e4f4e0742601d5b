"""Stored results outlive their CoolProp, and no changed figure hides behind that."""

import json
import math
import zlib
from contextlib import contextmanager

import pytest

import viscometer as vm
from tests.support import ROOT, sampled
from viscometer.fluids import coolprop, interpolation
from viscometer.stored import explaining

TESTS = ROOT / "tests"
STORED = sorted([*TESTS.glob("format-1/*.json"), *TESTS.glob("released-*/**/*.json")])

GAS = "released-1.2/results/reference-gas-combine"
NOMINAL = "released-1.1/results/series-nominal-temperatures"
DRAWN = "released-1.2/results/budget-thesis-target"
SOLVED = "released-1.2/constant-head-solved"
WATER = "released-1.2/results/at-water"
TUBE = "released-1.2/against-water"
DISK = "released-1/argon-disk"
OILS = "released-1.2/oils-index-and-verdicts"
QUICK = [TESTS / f"{name}.json" for name in (NOMINAL, WATER, TUBE)]

pytestmark = pytest.mark.usefixtures("unrendered_plots")


def uniform(fluid, name, temperature, density):
    """The signs differ, or else a kinematic viscosity would not change."""
    return 1e-4 if name == "viscosity" else -1e-4


def uneven(fluid, name, temperature, density):
    """Up to 0.3 % in viscosity and 0.03 % in density, by the state and the fluid."""
    phase = zlib.crc32(f"{fluid} {name}".encode())
    size = 3e-3 if name == "viscosity" else 3e-4

    return size * math.sin(phase + 2 * math.log(temperature) + 0.2 * math.log1p(density))


class LaterState:
    """CoolProp's state of a fluid, with other viscosities and densities."""

    def __init__(self, state, fluid, deviation):
        self._state, self._fluid, self._deviation = state, fluid, deviation

    def __getattr__(self, name):
        return getattr(self._state, name)

    def _factor(self, name):
        return 1 + self._deviation(self._fluid, name, self._state.T(), self._state.rhomass())

    def viscosity(self):
        return self._state.viscosity() * self._factor("viscosity")

    def rhomass(self):
        return self._state.rhomass() * self._factor("density")


@contextmanager
def later_library(deviation, version="99.0.0"):
    state = coolprop.state

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(coolprop, "state", lambda name: LaterState(state(name), name, deviation))
        patch.setattr(coolprop, "version", lambda: version)
        interpolation.fitted.cache_clear()
        try:
            yield
        finally:
            interpolation.fitted.cache_clear()


def read(name):
    return json.loads((TESTS / f"{name}.json").read_text("utf-8"))


def verified(content):
    return vm.verify(json.dumps(content).encode())


def figures(verification):
    return [each.figure for each in verification.differences]


@pytest.fixture
def without_explanations(monkeypatch):
    """Skip the search for changed rules and known bugs, which takes long and decides nothing."""
    monkeypatch.setattr(explaining, "_notes_on_today", lambda *arguments: ())
    monkeypatch.setattr(explaining, "bugs_of", lambda edition: ())


def every_result():
    """Each result meets the harder library. The quick sample meets both."""
    for number, path in enumerate(STORED):
        name, marks = str(path.relative_to(TESTS)), [] if path in QUICK else sampled(number, 4)
        yield pytest.param(path, uneven, marks=marks, id=f"{name}-uneven")
        if path in QUICK or path.parent.name == "format-1":
            yield pytest.param(path, uniform, marks=marks, id=f"{name}-uniform")


@pytest.mark.parametrize(("path", "deviation"), list(every_result()))
@pytest.mark.usefixtures("without_explanations")
def test_a_released_result_verifies_under_a_later_library(path, deviation):
    with later_library(deviation):
        found = vm.verify(path)

    assert found.differences == ()
    assert any("CoolProp 8.1.0, and recomputed with 99.0.0" in note for note in found.notes)


def test_another_library_is_not_taken_for_a_change_of_the_rules():
    with later_library(uneven):
        assert not [note for note in verified(read(WATER)).notes if "Today's rules" in note]


def test_the_note_gives_the_largest_difference():
    with later_library(lambda fluid, name, *state: 5e-3 if name == "viscosity" else 1e-4):
        notes = " ".join(verified(read(NOMINAL)).notes)

    assert "The largest difference is 0.5 %, in the viscosity of Nitrogen." in notes


@pytest.mark.parametrize("name", [NOMINAL, TUBE])
def test_it_opens_with_the_values_that_it_was_stored_with(name):
    with later_library(uneven):
        result = vm.load_result(TESTS / f"{name}.json")
        table, report = result.table, result.to_bytes(".html")

    stored = [point["viscosity"]["value"] for point in read(name)["points"]]
    assert list(table["viscosity"]) == pytest.approx(stored, rel=1e-10, abs=0)
    assert b"99.0.0" in report


@pytest.mark.parametrize("deviation", [uniform, uneven])
@pytest.mark.parametrize("name", [NOMINAL, TUBE])
def test_a_result_of_today_verifies_too(name, deviation, tmp_path):
    sheet = read(name)["provenance"]["options"]["sheets"][0]
    files = vm.verify(TESTS / f"{name}.json").unpack(tmp_path)
    rig = read(name)["provenance"]["options"]["rig"]
    sheet, rig = (each and next(f for f in files if f.match(each)) for each in (sheet, rig))
    stored = vm.reduce(sheet, rig=rig).to_bytes(".json")

    with later_library(deviation):
        found = vm.verify(stored)

    assert found.differences == ()
    assert any("The largest difference is" in note for note in found.notes)


@pytest.mark.parametrize("name", [NOMINAL, WATER, TUBE])
def test_the_same_version_gets_no_tolerance(name):
    with later_library(lambda fluid, name, *state: 1e-6 * (name == "viscosity"), "8.1.0"):
        assert not verified(read(name))


@pytest.mark.parametrize(
    ("name", "changed", "size", "figure"),
    [
        (NOMINAL, "viscosity", 0.03, "the viscosity of Nitrogen"),
        (NOMINAL, "density", 0.003, "the density of Nitrogen"),
        (TUBE, "viscosity", 0.03, "the viscosity of Water"),
    ],
)
@pytest.mark.usefixtures("without_explanations")
def test_it_fails_beyond_what_a_new_correlation_can_explain(name, changed, size, figure):
    with later_library(lambda fluid, name, *state: size * (name == changed)):
        assert figures(verified(read(name))) == [figure]


def change(content, path, by):
    """Multiply a number by 1 + `by`, or put a word in a word's place."""
    *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in parents:
        content = content[key]

    content[last] = by if isinstance(by, str) else content[last] * (1 + by)


# A change of a value is a thousand times smaller than that of the library.
CHANGES = [
    (NOMINAL, "points.0.viscosity.value", 1e-7, "viscosity.value"),
    (NOMINAL, "points.0.steps.term_1", 1e-7, "steps.term_1"),
    (NOMINAL, "points.0.steps.density_1", 1e-7, "steps.term_1"),
    (NOMINAL, "points.0.steps.density_flowmeter", 1e-7, "steps.mass_flow"),
    (NOMINAL, "points.0.steps.nominal_factor", 1e-7, "steps.nominal_"),
    (NOMINAL, "points.0.reference.value", 1e-4, "].en"),
    (NOMINAL, "points.0.reference.u", 1e-5, "reference.u"),
    (NOMINAL, "points.0.en", 0.005, "].en"),
    (NOMINAL, "points.0.viscosity.u", 0.005, "viscosity.u"),
    (NOMINAL, "points.0.viscosity.U", -0.005, "viscosity.U"),
    (NOMINAL, "points.0.budget.0.contribution", 0.005, "].contribution"),
    (NOMINAL, "points.0.budget.0.sensitivity", 0.005, "].sensitivity"),
    (NOMINAL, "points.0.budget.0.u", 1e-5, "].u"),
    (NOMINAL, "covariance.own.0.0", 0.5, "covariance.own"),
    (WATER, "points.0.steps.density", 1e-7, "viscosity.value"),
    (WATER, "points.0.reference.value", 0.03, "the viscosity of Water"),
    (TUBE, "points.0.steps.constant", 1e-7, "kinematic_viscosity.value"),
    (TUBE, "points.1.steps.constant", 1e-7, "steps.constant"),
    (GAS, "points.0.steps.reference_factor", 1e-7, "viscosity.value"),
    (GAS, "combined.0.viscosity.value", 1e-7, "combined[1].viscosity.value"),
    (SOLVED, "combined.0.kinematic_viscosity.value", 1e-5, "combined[1].kinematic_viscosity.value"),
    (DISK, "points.0.viscosity.value", 1e-7, "viscosity.value"),
    (DRAWN, "points.0.monte_carlo.u", 0.005, "monte_carlo.u"),
    (DRAWN, "points.0.monte_carlo.low", 1e-4, "monte_carlo.low"),
    (OILS, "derived.0.value", 1e-7, "derived[1].value"),
    (OILS, "points.0.conformity.verdict", "fail", "conformity.verdict"),
    # These oils rest on no fluid property, so not even their uncertainties get a tolerance.
    (OILS, "points.0.kinematic_viscosity.u", 1e-5, "kinematic_viscosity.u"),
    (OILS, "derived.0.u", 1e-5, "derived[1].u"),
]


@pytest.mark.parametrize(
    ("name", "path", "by", "caught"),
    [pytest.param(*c, marks=[pytest.mark.slow] * (c[0] in (DISK, DRAWN, GAS))) for c in CHANGES],
)
@pytest.mark.usefixtures("without_explanations")
def test_a_changed_figure_is_caught_under_a_later_library(name, path, by, caught):
    content = read(name)
    change(content, path, by)

    with later_library(uniform):
        found = figures(verified(content))

    assert any(caught in figure for figure in found), found


def test_a_changed_result_does_not_open_under_a_later_library():
    content = read(WATER)
    change(content, "points.0.viscosity.value", 1e-7)

    with later_library(uniform), pytest.raises(vm.InputError, match="does not verify"):
        vm.load_result(json.dumps(content).encode())


def test_a_warning_that_is_far_from_its_threshold_cannot_be_added():
    content = read(NOMINAL)
    content["points"][0]["warnings"].append({"code": "near-dew-point", "message": "It is close."})

    with later_library(uniform):
        assert any("near-dew-point" in figure for figure in figures(verified(content)))
