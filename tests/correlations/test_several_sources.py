import json

import numpy as np
import pandas as pd
import pytest

import viscometer as vm
from tests.support import CASES, ROOT, near

RIG = CASES / "nitrogen/rig.toml"
T = np.array([280.0, 300.0, 330.0, 350.0, 390.0])


def table(shift=0.0, **more):
    t = T + shift
    return pd.DataFrame({"temperature [K]": t, "viscosity [Pa s]": 5e-6 + 4.3e-8 * t, **more})


def u_at(fit):
    return fit.values(300.0)["u"][0]


def line(data, **options):
    return vm.fit(data, "polynomial", degree=1, **options)


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    """Four sheets of one rig, each with its stored result beside it."""
    folder = tmp_path_factory.mktemp("days")
    header, *rows = (CASES / "nitrogen/sheet.csv").read_text().splitlines()
    sheets = [folder / f"day-{n}.csv" for n in range(4)]

    for sheet, own in zip(sheets, (rows[:2], rows[2:3], rows[3:4], rows[4:]), strict=True):
        sheet.write_text("\n".join([header, *own]))
        vm.reduce(sheet, RIG).save(sheet.with_suffix(".json"))

    return sheets


@pytest.mark.parametrize("stored", [True, False])
def test_four_days_fit_as_one_reduction(days, stored):
    results = [day.with_suffix(".json") if stored else vm.reduce(day, RIG) for day in days]
    apart, whole = vm.fit(results, "sutherland"), vm.fit(vm.reduce(days, RIG), "sutherland")

    assert apart.values(T[:3]).to_numpy() == near(whole.values(T[:3]).to_numpy(), 1e-9)
    assert apart.covariance.to_numpy() == near(whole.covariance.to_numpy(), 1e-9)
    assert list(apart.budget(300.0)["input"]) == list(whole.budget(300.0)["input"])
    assert [each["points"] for each in apart.to_dict()["sources"]] == [2, 1, 1, 2]
    assert not apart.warnings


def test_two_rigs_share_no_bore(days, tmp_path):
    other = tmp_path / "other.toml"
    other.write_text(RIG.read_text().replace("Simulated", "Another"))
    first = vm.reduce(days[::3], RIG)
    one, two = (line([first, vm.reduce(days[1:3], rig)]) for rig in (RIG, other))

    assert "capillary.1.diameter (2)" in list(two.budget(300.0)["input"])
    assert u_at(two) < 0.85 * u_at(one)


def test_tables_fit_as_one_table():
    tables = [table(shift, **{"u [Pa s]": 1e-7}) for shift in (0, 5)]

    assert u_at(line(tables)) == near(u_at(line(pd.concat(tables))), 1e-9)


@pytest.mark.parametrize("count", [1, 2])
def test_mixed_sources_add_up_and_are_told_apart(days, count):
    results = [day.with_suffix(".json") for day in days[::3][:count]]
    fit = line([table(**{"u [Pa s]": 1e-7}), *results])
    names = list(dict.fromkeys(fit.residuals["source"]))

    assert fit.ufloats(300.0).iloc[0].s == near(u_at(fit), 1e-8)
    assert (len(names), names[0]) == (count + 1, "DataFrame-1")
    assert len(fit.plot().axes[0].get_legend_handles_labels()[1]) == count + 3
    assert "gas-assumed" in [warning.code for warning in fit.warnings]


def test_a_source_without_errors_is_named(days):
    fit = line([days[0].with_suffix(".json"), "asrani-nitrogen"])

    assert any("state no uncertainty" in warning.message for warning in fit.warnings)


def test_every_point_of_many_sources_is_drawn():
    top = line([table(shift) for shift in range(10)]).plot().axes[0]

    assert "3 more sources" in top.get_legend_handles_labels()[1]


def test_refusals(days):
    stored = days[0].with_suffix(".json")

    for given, cause in (
        ([], "no points"),
        ([stored, stored], "count double"),
        ([stored, vm.reduce(days[:2], RIG)], "both hold"),
        (["asrani-r13", "asrani-r13"], "the same points"),
        ([stored, "asrani-r13"], "different fluids"),
    ):
        with pytest.raises(vm.InputError, match=cause):
            line(given)

    with pytest.raises(vm.InputError, match="do not all have 'R13'"):
        line([stored, "asrani-r13"], gas="R13")


def test_only_several_results_must_verify(days, tmp_path):
    changed = json.loads(days[0].with_suffix(".json").read_text())
    changed["points"][0]["viscosity"]["value"] *= 1.001
    (path := tmp_path / "changed.json").write_text(json.dumps(changed))

    assert line([path, table()]).statistics["points"] == 7
    with pytest.raises(vm.InputError, match="does not verify"):
        line([path, days[1].with_suffix(".json")])


def test_an_earlier_release_is_said_to_be_independent(days):
    old = vm.load_result(ROOT / "tests/released-1.1/coil.json")
    fit = line([old, vm.reduce(days, RIG)])

    assert "independent-u" in [warning.code for warning in fit.warnings]


def test_the_command_takes_several(cli, days):
    ran = cli("fit", *(str(day.with_suffix(".json")) for day in days), "--model", "sqrt")

    assert ran.status == 0
    assert "Deviations of each source" in ran.out
