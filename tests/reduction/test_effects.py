"""The list of effects, and the laboratory's own lines under [effects]."""

import math
import tomllib

import pytest

import viscometer as vm
from viscometer.methods import METHODS
from viscometer.problems import RigKey

GLASS = """format = 1
method = "glass-capillary"
[[tube]]
serial = "A"
constant = CONSTANT
[samples.oil]
temperature_coefficient = "2 %/K"
[readings]
time = { u = "0.1 s" }
temperature = { u = "0 K" }
density = { u = "0.1 kg/m^3" }
[effects]
"""
CERTIFIED = '{ value = "0.003 mm^2/s^2", u = "0.1 %" }'
DRIFT = '"drift 1.5 years" = { value = 1.004, u = "0.2 %" }'

EXAMPLES = {
    "series-capillary": "runs/nitrogen.csv",
    "single-capillary": "runs/air-tube.csv",
    "oscillating-disk": "runs/disk.csv",
    "glass-capillary": "runs/water.csv",
    "liquid-capillary": "runs/head.csv",
}


@pytest.fixture
def timed(tmp_path):
    def reduce(lines="", constant=CERTIFIED, **options):
        (tmp_path / "rig.toml").write_text(GLASS.replace("CONSTANT", constant) + lines, "utf-8")
        (tmp_path / "run.csv").write_text(
            "# rig: rig.toml\nsample,temperature [C],time [s],density [kg/m^3]\n"
            "oil,40,250.0,800\noil,40,250.1,800\n"
        )
        return vm.reduce(tmp_path / "run.csv", **options)

    return reduce


def by_name(result):
    return {each.name: each for each in result.effects}


def relative_u(quantity):
    return quantity["u"] / quantity["value"]


@pytest.mark.parametrize("name", METHODS)
def test_every_effect_has_words_a_state_and_a_way_to_settle_it(name, tmp_path, request):
    method, root = METHODS[name], request.config.rootpath
    result = vm.reduce(root / EXAMPLES[name])

    assert list(by_name(result)) == [each.name for each in method.effects if not each.step] != []
    for each in result.effects:
        assert each.state in ("corrected", "in-budget", "negligible", "set-aside", "open")
        assert " " in each.words
        assert each.how.endswith(".")

    rig = result._job.rigs[0]
    text = rig.source.data.decode().partition("[corrections]")[0].partition("[effects]")[0]
    corrections = [f"{each.name} = {each.settings[1]}" for each in method.corrections]
    others = [f"{each.name} = false" for each in method.effects if each not in method.corrections]
    lines = ["[corrections]"] * bool(corrections) + [*corrections, "[effects]", *others]

    for source in rig.files.links.values():
        (tmp_path / source.name.replace("\\", "/").rpartition("/")[2]).write_bytes(source.data)
    (tmp_path / "settled.toml").write_text(text + "\n".join(lines), "utf-8")
    settled = vm.reduce(root / EXAMPLES[name], tmp_path / "settled.toml")

    assert {each.state for each in settled.effects} == {"set-aside"}
    assert "unassessed-effect" not in [each.code for each in result.warnings]


def test_open_effects_get_one_warning_with_the_largest_first(timed):
    result = timed()
    (warning,) = (w for w in result._outcome.warnings if w.code == "unassessed-effect")
    keys = [each.key for each in warning.settings if each.table == "[effects]"]

    assert keys[:5] == ["gravity", "kinetic_energy", "tilt", "filling", "surface_tension"]
    assert by_name(result)["filling"].size == pytest.approx(20 * 0.008e-2)
    assert by_name(result)["kinetic_energy"].size == pytest.approx(97 * 0.3**-0.625 / 250**2 / 0.75)
    assert not set("_=[") & set(warning.what)
    for each in warning.settings:
        assert isinstance(each, RigKey)
        assert each.key in tomllib.loads(f"{each.key} = {each.value}")


def test_a_rough_tube_is_asked_nothing(timed):
    result = timed(constant='{ value = "0.003 mm^2/s^2", u = "2 %" }')

    assert result.warnings == []
    assert by_name(result)["cleanliness"].state == "open"


def test_a_line_multiplies_both_results_and_does_not_shrink_in_the_mean(timed):
    plain, stated = (timed(lines, combine=True).to_dict() for lines in ("", DRIFT))

    for part in ("points", "combined"):
        for name in ("kinematic_viscosity", "viscosity"):
            before, after = plain[part][0][name], stated[part][0][name]

            assert after["value"] == pytest.approx(1.004 * before["value"], rel=1e-9, abs=0)
            assert relative_u(after) == pytest.approx(math.hypot(relative_u(before), 0.002))

    assert "effects.drift 1.5 years" in [line["input"] for line in stated["points"][0]["budget"]]
    assert stated["effects"][-1]["state"] == "corrected"


def test_a_line_is_in_the_worked_steps_and_in_monte_carlo(timed):
    result = timed(DRIFT, at="40.5 degC")
    steps = result.steps("1")

    assert steps["kinematic_viscosity"] == pytest.approx(0.75e-6)
    assert steps["nominal_kinematic_viscosity"] == pytest.approx(0.753e-6 * math.exp(-0.01))

    drawn = timed(DRIFT).monte_carlo("1", draws=20_000)
    assert drawn.u == pytest.approx(0.753e-6 * math.hypot(0.001, 0.002, 0.0004), rel=0.03)


def test_a_line_stays_out_of_the_calibration(timed, tmp_path):
    (tmp_path / "a.toml").write_text('format = 1\nkind = "tube-constant"\nreadings = "a.csv"\n')
    (tmp_path / "a.csv").write_text("sample,temperature [C],time [s]\nwater,20,300\n")
    plain, stated = (timed(lines, '{ record = "a.toml" }').steps("1") for lines in ("", DRIFT))

    assert stated["constant"] == plain["constant"]

    constant = 1e6 * plain["constant"]
    left_over = 97 * (constant / 0.01) ** -0.625 / constant * (250**-3 - 300**-3)
    effects = by_name(timed("", '{ record = "a.toml" }'))

    assert effects["kinetic_energy"].size == pytest.approx(left_over)
    assert effects["surface_tension"].size == 0.005


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('"Surface tension" = false', "Did you mean 'surface_tension'"),
        ('tlit = { u = "0.1 %" }', "Did you mean 'tilt'"),
        ('tilt = "0.4 %"', "no factor"),
        ("tilt = { value = -1, u = 0.1 }", "no factor"),
        ("tilt = true", "how large"),
        ('" " = false', "needs a name"),
    ],
)
def test_a_bad_line_is_refused(timed, line, words):
    with pytest.raises(vm.InputError, match=words):
        timed(line)


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ('tilt = { value = 1.4, u = "1 %" }', "implausible"),
        ("tilt = 1.002", "unstated-uncertainty"),
    ],
)
def test_a_doubtful_line_is_warned_of(timed, line, code):
    assert code in [each.code for each in timed(line).warnings]


def test_the_report_lists_the_effects_as_text(timed, tmp_path):
    timed('"<b>drift" = { value = 1.004, u = "0.2 %" }').save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")

    assert "Effects considered" in page
    assert "&lt;b&gt;drift" in page
    assert "<b>drift" not in page


# An effect reaches each quantity through that quantity's own sensitivities.

BARE = 'format = 1\nmethod = "glass-capillary"\n[[tube]]\nserial = "A"\ntype = "ubbelohde"\n'
CONCENTRATIONS = (0.0, 0.3, 0.45, 0.6, 0.75)


def series(folder, lines="", solvent=100.0):
    """Reduce an exact Huggins line, with [η] = 0.8 dL/g and k = 0.35."""
    rows = [f"p,{c},25,{solvent * (1 + 0.8 * c + 0.35 * (0.8 * c) ** 2)}" for c in CONCENTRATIONS]
    header = "sample,concentration [g/dL],temperature [C],time [s]"
    (folder / "sheet.csv").write_text("\n".join((header, *rows)), "utf-8")
    rig = f'{BARE}[readings]\ntime = {{ u = "0.001 s" }}\n[effects]\n{lines}'
    (folder / "rig.toml").write_text(rig, "utf-8")

    return vm.reduce(folder / "sheet.csv", folder / "rig.toml")


@pytest.mark.parametrize(
    ("name", "share"),
    [("stock_solution", 1.0), ("huggins_curvature", 1.0), ("solution_density", 1 / 0.6)],
)
def test_a_line_reaches_the_intrinsic_viscosity(tmp_path, name, share):
    """A density that rises with c adds its slope to [η]: 1 % at 0.75 g/dL is 1 % / 0.6 of it."""
    before, after = series(tmp_path), series(tmp_path, f'{name} = {{ u = "1 %" }}')
    budget = after.derived[0].budget().set_index("input")["contribution"]

    assert budget[f"effects.{name}"] == pytest.approx(0.08 * 0.01 * share, rel=0.08)
    assert "intrinsic_viscosity" in {e.name: e for e in before.effects}[name].open_for
    assert {e.name: e.state for e in after.effects}[name] == "in-budget"


def test_kinetic_energy_counts_thrice_in_the_intrinsic_viscosity(tmp_path):
    """The term goes as t⁻³, so a thin solution has 1 − 3 [η] c of the solvent's share."""
    result = series(tmp_path, 'kinetic_energy = { u = "1 %" }')
    budget = result.derived[0].budget().set_index("input")["contribution"]

    assert 2 < budget["effects.kinetic_energy"] / (0.08 * 0.01) < 3


def test_a_factor_that_cancels_leaves_the_effect_open(tmp_path):
    result = series(tmp_path, 'kinetic_energy = { value = 0.99, u = "0.1 %" }')

    assert "intrinsic_viscosity" in {e.name: e for e in result.effects}["kinetic_energy"].open_for


def test_the_message_has_one_line_for_each_open_effect(tmp_path):
    result = series(tmp_path)
    (warning,) = (each for each in result.warnings if each.code == "unassessed-effect")
    lines = [line for line in warning.message.splitlines() if line.startswith("- ")]

    assert len(lines) == sum(bool(each.open_for) for each in result.effects) == 4
