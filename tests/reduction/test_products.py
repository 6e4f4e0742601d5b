"""The products of a rig, and the jobs of a log. The values follow from ν = C t and exp(−β ΔT)."""

import math

import pytest

import viscometer as vm
from tests.support import codes, near, reduce_case, sheet_codes
from viscometer.rigs.editing import changed
from viscometer.tables.sources import Source

RIG = """format = 1
method = "glass-capillary"
[laboratory]
decision_rule = "simple"
[[tube]]
serial = "A"
type = "ubbelohde"
constant = { value = "0.1 mm^2/s^2", u = "0.1 %" }
[readings]
time = { u = "0.1 s" }
temperature = { u = "0.005 K" }
[effects]
gravity = false
surface_tension = false
"""
PRODUCTS = """
[[product]]
name = "VG 46"
temperature = "40 C"
temperature_coefficient = "4.7 %/K"
lower_limit = "41.4 mm^2/s"
upper_limit = "50.6 mm^2/s"
determinability = "0.37 %"
[[product]]
name = "VG 46"
temperature = "100 C"
lower_limit = "6.1 mm^2/s"
[[product]]
name = "check oil"
temperature = "40 C"
temperature_coefficient = "4 %/K"
certified = { value = "32.0 mm^2/s", expanded = "0.25 %", k = 2 }
"""
HEADER = "sample,product,temperature [C],time_1 [s],time_2 [s]"
PLAIN = "sample,temperature [C],time_1 [s],time_2 [s]"


@pytest.fixture
def files(tmp_path):
    def write(*rows, header=HEADER, rig=PRODUCTS, name="log.csv"):
        (tmp_path / "rig.toml").write_text(RIG + rig, "utf-8")
        (tmp_path / name).write_text("\n".join([header, *rows, ""]), "utf-8")

        return tmp_path / name, tmp_path / "rig.toml"

    return write


def points(result):
    return result.to_dict()["points"]


def value(point):
    return point["kinematic_viscosity"]["value"] * 1e6


def verdict(point):
    return point["conformity"] and point["conformity"]["verdict"]


def test_a_row_is_corrected_to_its_entry_and_judged_there(files):
    result = vm.reduce(
        *files("a,vg46,40.5,500,500.2", "b,VG  46,42,400,400.2", "c,VG 46,40,460,460")
    )
    first, second, third = points(result)

    assert value(first) == near(50.01 * math.exp(0.047 * 0.5), 1e-9)
    assert value(second) == near(40.01 * math.exp(0.047 * 2), 1e-9)
    assert value(third) == near(46, 1e-9)
    assert [verdict(each) for each in (first, second, third)] == ["fail", "pass", "pass"]
    assert {(each["product"], each["temperature"]["value"]) for each in points(result)} == {
        ("VG 46", 313.15)
    }
    assert not result.warnings


@pytest.mark.parametrize("way", ["line", "option", "default"])
def test_a_product_may_be_named_once(files, tmp_path, way):
    above = "# date: 2026-03-02\n# report: 7\n" + "# product: VG 46\n" * (way == "line")
    rig = PRODUCTS + '[defaults]\nproduct = "VG 46"\n' * (way == "default")
    given = files("a,40.5,460,460", header=above + PLAIN, rig=rig)
    constants = {"product": "VG 46"} if way == "option" else {}

    result = vm.reduce(*given, constants=constants)
    vm.issue(*given, constants=constants, by="Lee", register=tmp_path / "register")
    (filed,) = vm.issued(register=tmp_path / "register")

    assert verdict(points(result)[0]) == filed["verdict"] == "pass"
    assert filed["value"] == near(46e-6 * math.exp(0.047 * 0.5), 1e-9)
    assert vm.verify(filed["result"]).verified


def test_the_sheets_limit_wins_and_the_rigs_default_does_not(files):
    rows = "a,VG 46,40,460,460,45", "b,VG 46,40,460,460,"
    own = points(vm.reduce(*files(*rows, header=f"{HEADER},upper_limit [cSt]")))
    rig = PRODUCTS + '[defaults]\nupper_limit = "45 cSt"\n'
    usual = points(vm.reduce(*files("a,VG 46,40,460,460", "b,,40,460,460", rig=rig)))

    assert [verdict(each) for each in own] == ["fail", "pass"]
    assert own[0]["conformity"]["lower"] == near(41.4e-6, 1e-12)
    assert [verdict(each) for each in usual] == ["pass", "fail"]


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("a,VG 64,40,460,460", "unknown-product"),
        ("a,VG 46,42.1,460,460", "unknown-product"),
        ("a,VG 46,100.5,460,460", "far-from-nominal"),
        ("a,VG 46,40,460,462", "determinability"),
        ("a,VG 46,40,460,\na,VG 46,40,462,", "determinability"),
    ],
)
def test_a_row_in_doubt_gets_a_warning_and_no_verdict(files, row, code):
    point = points(vm.reduce(*files(row)))[0]

    assert code in [each["code"] for each in point["warnings"]]
    assert point["conformity"] is None and point["verdict_withheld"]


def test_a_blank_cell_takes_its_samples_product_or_none(files):
    result = vm.reduce(*files("a,VG 46,40,460,460", "a,,100,300,300", "b,,40,460,460"))

    assert [each["product"] for each in points(result)] == ["VG 46", "VG 46", None]
    assert not any(each["warnings"] or each["verdict_withheld"] for each in points(result))


def test_without_products_the_column_is_a_note_but_an_empty_list_counts(files, tmp_path):
    sheet, rig = files("a,VG 46,40,460,460", rig="")
    (plain,) = points(vm.reduce(sheet, rig))
    rig.write_text("product = []\n" + RIG, "utf-8")

    assert plain["notes"] == {"product": "VG 46"} and not plain["warnings"]
    assert "unknown-product" in codes(vm.reduce(sheet, rig))


@pytest.mark.parametrize(("time", "passes"), [(320 * math.exp(-0.04), True), (320, False)])
def test_a_certified_value_holds_at_its_entrys_temperature(files, time, passes):
    result = vm.reduce(*files(f"c,check oil,41,{time},{time}", "a,VG 46,40,460,460"))
    check, sample = points(result)

    assert check["reference"]["value"] == near(32e-6, 1e-9)
    assert check["reference"]["u"] == near(32e-6 * math.hypot(0.00125, 0.05 * 0.04), 1e-9)
    assert ("check-failed" not in sheet_codes(result)) == (verdict(sample) == "pass") == passes


def test_what_gives_way_to_a_product_is_named(files):
    rig = PRODUCTS + '[samples.a]\ntemperature_coefficient = "3 %/K"\n'
    rig += '[samples.b]\ntemperature_coefficient = "3 %/K"\n'
    result = vm.reduce(*files("a,VG 46,40.5,460,460", "b,,40.5,460,460", rig=rig), at="41 C")

    assert [value(each) for each in points(result)] == [
        near(46 * math.exp(0.047 * 0.5), 1e-9),
        near(46 * math.exp(-0.03 * 0.5), 1e-9),
    ]
    assert [each.code for each in result.warnings] == ["unused-input"] * 2


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ('name = "vg46"\ntemperature = "41 C"', "within 2 K of both"),
        ('name = "x"\ntemperature = "40 C"\nlower_limit = "3 mPa s"', "product.4.lower_limit"),
        ('name = "x"\ntemperature = "40 C"\nlower_limit = "3 cSt"\nupper_limit = "2 cSt"', "above"),
        ('name = " "\ntemperature = "40 C"', "needs a name"),
        ('name = "x"', "temperature"),
    ],
)
def test_a_wrong_entry_is_refused(files, entry, said):
    with pytest.raises(vm.InputError, match=said):
        vm.reduce(*files("a,VG 46,40,460,460", rig=f"{PRODUCTS}[[product]]\n{entry}\n"))


def test_a_row_within_reach_of_two_entries_is_rejected(files):
    rig = PRODUCTS + '[[product]]\nname = "VG 46"\ntemperature = "100 F"\n'
    result = vm.reduce(*files("a,VG 46,39,460,460", "b,VG 46,40,460,460", rig=rig))

    assert len(points(result)) == 1
    assert "both are within 2 K" in result.rejected[0].message


@pytest.mark.parametrize("column", ["product", "report", "customer"])
def test_rows_of_different_jobs_or_products_share_nothing(files, column):
    rows = "a,1,40,460,460", "a,2,40,470,470", "a,3,100,300,300"
    result = vm.reduce(
        *files(*rows, header=HEADER.replace("product", column), rig=""), combine=True
    )
    found = result.to_dict()

    assert len(found["combined"]) == 3 and not found["derived"]
    assert "no-temperature-term" in sheet_codes(result)


@pytest.mark.parametrize(("second", "means"), [("# report: 2\n", 2), ("# report: 1\n", 1), ("", 1)])
def test_sheets_of_different_jobs_are_not_averaged(files, second, means):
    first, rig = files("a,40,460,460", header=f"# report: 1\n{PLAIN}", name="1.csv")
    other, _ = files("a,40,460.1,460.1", header=second + PLAIN, name="2.csv")

    assert len(vm.reduce([first, other], rig, combine=True).to_dict()["combined"]) == means


def test_a_job_waits_for_a_required_result(files, tmp_path):
    rig = PRODUCTS.replace('"100 C"', '"100 C"\nrequired = true')
    rows = ["1,a,VG 46,40,460,460", "2,b,VG 46,40,460,460", "2,b,VG 46,100,300,300"]
    given = files(*rows, header=f"# date: 2026-03-02\nreport,{HEADER}", rig=rig)
    done = vm.issue(*given, by="Lee", register=tmp_path / "register")

    assert (done.held_back, done.issued) == (["1"], ["2"])
    assert "a has no result at 100" in str(done.to_dict())


def test_a_job_keeps_the_product_with_which_its_tube_was_calibrated(files, tmp_path):
    files("std,check oil,40,400,400", name="tube.csv")
    sheet, rig = files("a,VG 46,40,600,600", header=f"# date: 2026-03-02\n# report: 1\n{HEADER}")
    record = 'kind = "tube-constant"\nreadings = "tube.csv"\nreference_viscosity = { u = "0.1 %" }'
    (tmp_path / "tube.toml").write_text(f"format = 1\n{record}\n", "utf-8")
    stated = 'value = "0.1 mm^2/s^2", u = "0.1 %"'
    rig.write_text(RIG.replace(stated, 'record = "tube.toml"') + PRODUCTS, "utf-8")

    vm.issue(sheet, rig, by="Lee", register=tmp_path / "register")
    (filed,) = vm.issued(register=tmp_path / "register")

    assert filed["value"] == near(32e-6 * 600 / 400, 1e-9)


def test_a_gas_is_corrected_as_by_at_and_checked_against_its_certificate(case, cli):
    entry = """
[laboratory]
decision_rule = "simple"
[defaults]
product = "purge gas"
[[product]]
name = "purge gas"
temperature = "25 C"
upper_limit = "19 uPa*s"
certified = { value = "17.8 uPa*s", u = "0.5 %" }
"""
    folder = case("nitrogen", ("rig.toml", "", entry))
    result = reduce_case(folder)
    others = points(result)
    point = others.pop(3)
    expected = points(reduce_case(case("nitrogen"), at="25 C"))[3]

    assert point["viscosity"] == pytest.approx(expected["viscosity"], rel=1e-12)
    assert point["reference"]["value"] == near(17.8e-6, 1e-12) and verdict(point) == "pass"
    assert all(each["verdict_withheld"] for each in others)

    for name in ("result.json", "result.xlsx", "result.html", "result.csv"):
        cli("reduce", folder / "sheet.csv", "--rig", folder / "rig.toml", "--output", folder / name)
    assert vm.verify(folder / "result.json").verified
    assert "purge gas" in (folder / "result.csv").read_text("utf-8")


def test_a_liquid_under_a_head_takes_its_entry(case):
    plain = points(reduce_case(case("liquids/constant-head")))[0]
    entry = f"""
[defaults]
product = "p"
[[product]]
name = "p"
temperature = "{plain["temperature"]["value"] - 1} K"
temperature_coefficient = "2 %/K"
certified = {{ value = "1 cSt", u = "1 %" }}
"""
    point = points(reduce_case(case("liquids/constant-head", ("rig.toml", "", entry))))[0]

    assert value(point) == near(value(plain) * math.exp(0.02), 1e-9)
    assert point["reference"]["value"] == near(1e-6, 1e-9) and point["en"] is not None


def test_a_form_keeps_the_products():
    text = changed(Source("rig.toml", (RIG + PRODUCTS).encode()), {("name",): "Bench"}).decode()

    assert PRODUCTS in text and "Bench" in text
