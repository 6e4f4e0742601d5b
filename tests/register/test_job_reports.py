"""A job's test report, and charts and fits of a register. All readings are simulated."""

import html
import re
import shutil

import pytest

import viscometer as vm

RIG = """format = 1
name = "Oil bench"
method = "glass-capillary"
[laboratory]
decision_rule = "simple"
[samples.amber]
temperature_coefficient = "4.7 %/K"
[samples.standard]
temperature_coefficient = "4.7 %/K"
[samples.other]
temperature_coefficient = "4.7 %/K"
[readings]
time = { u = "0.1 s" }
temperature = { u = "0.005 K" }
[effects]
gravity = false
surface_tension = false
"""
TUBE = """[[tube]]
serial = "{0}"
type = "ubbelohde"
constant = {{ value = "0.1 mm^2/s^2", expanded = "0.3 %", k = 2 }}
certificate_number = "K-{0}"
calibrated = 2025-03-05
due = 2027-03-05
"""
LOG = """date,operator,report,customer,sample,lab_number,tube,temperature [C],time [s],\
certified [mm2/s],upper_limit [mm2/s]
2026-03-01,night shift,,,standard,,A,40,320.0,32.0 ± 0.04,
2026-03-02,day shift,1,North,amber,L7,A,40,460.0,,50.6
2026-03-02,day shift,2,South,other,L8,B,40,500.0,,50.6
2026-03-03,night shift,,,standard,,A,40,323.5,32.0 ± 0.04,
2026-03-03,day shift,3,North,amber,L9,A,40,452.0,,50.6
2026-03-03,night shift,,,standard,,A,40,319.4,32.0 ± 0.04,
"""
DEVIATIONS = [0, 323.5 / 320 - 1, 319.4 / 320 - 1]


def write_lab(folder, log=LOG):
    (folder / "rig.toml").write_text(RIG + TUBE.format("A") + TUBE.format("B"), "utf-8")
    (folder / "log.csv").write_text("# rig: rig.toml\n" + log, "utf-8")

    return folder / "log.csv"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    signed = {"by": "the head", "register": folder / "register"}
    vm.issue(write_lab(folder), despite="It is urgent.", **signed)

    (folder / "later.csv").write_text(LOG.replace("460.0", "510.0"), "utf-8")
    vm.amend(["1"], reason="A time was misread.", readings=folder / "later.csv", **signed)
    vm.amend(["2"], reason="A copy was lost.", **signed)

    return folder


def report(lab, name):
    (path,) = lab.glob(f"register/entries/*/report-{name}.html")

    return path


def words(page):
    body = page.decode().partition("<body")[2]

    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def test_a_report_names_its_own_equipment_and_check_and_shows_no_supporting_row(lab):
    text = words(report(lab, "1").read_bytes())

    for said in ("A K-A 2025-03-05 2027-03-05", "Authorised by the head", "Revision 1", "L7"):
        assert said in text
    assert "of tube A with a fluid of known viscosity, on 2026-03-01, passed." in text
    assert "Date of the test 2026-03-02 Method" in text
    for unsaid in ("K-B", "of standard", "32.00", "night", "support", "log.csv", "mendment"):
        assert unsaid not in text


def test_a_report_says_if_no_check_is_on_record(lab):
    assert "No check of tube B" in words(report(lab, "2").read_bytes())


def test_a_report_that_was_overruled_says_what_was_wrong_and_why(lab):
    text = words(report(lab, "3").read_bytes()).partition("Issued with a reservation")[2]

    assert re.match(r" The check of tube A .* on 2026-03-03 failed\. .* It is urgent\. Res", text)
    assert "reservation" not in words(report(lab, "1").read_bytes())


def test_an_amendment_names_the_old_report_each_change_and_the_reason(lab):
    moved, same = (words(report(lab, f"{n}-revision-2").read_bytes()) for n in "12")

    assert "This is an amendment. It replaces report 1, revision 1" in moved
    assert re.search(r"A time was misread\..*46\.00 .*\(pass\) is now 51\.00 .*\(fail\)", moved)
    assert "No result changes." in same
    assert "No result changes." not in moved


@pytest.mark.parametrize("name", ["1", "3", "1-revision-2"])
def test_an_issued_report_verifies(lab, name):
    path = report(lab, name)

    assert vm.verify(path.with_name("result.json"), report=path)


@pytest.mark.parametrize(("old", "new"), [("46.00", "46.40"), ("K-A", "K-Z"), ("L7", "L1")])
def test_an_edited_report_does_not_verify(lab, old, new):
    path = report(lab, "1")
    edited = path.read_bytes().replace(old.encode(), new.encode())

    assert not vm.verify(path.with_name("result.json"), report=edited)


def test_a_plain_report_of_two_sheets_numbers_its_points_and_tells_of_a_correction(tmp_path):
    write_lab(tmp_path)
    sheets = [tmp_path / "b40.csv", tmp_path / "c40.csv"]
    for path, row in zip(sheets, ("amber,A,40.02,460", "other,A,40,500"), strict=True):
        path.write_text(f"sample,tube,temperature [C],time [s]\n{row}\n", "utf-8")

    result = vm.reduce(sheets, tmp_path / "rig.toml", at="40 C")
    result.save(tmp_path / "result.json")
    text = words(page := result.test_report())

    assert "Point 1 (amber): measured at 40.02 °C, and corrected to 40 °C." in text
    assert text.count("corrected to") == 1
    assert "K-A" in text
    assert "b40:" not in text
    assert vm.verify(tmp_path / "result.json", report=page)


@pytest.mark.parametrize("pattern", ["register", "log.csv", "register/entries/*/result.json"])
def test_a_chart_has_one_value_for_each_check(lab, pattern):
    (chart,) = vm.chart(sorted(lab.glob(pattern))).charts

    assert [value["deviation"] for value in chart["values"]] == pytest.approx(DEVIATIONS)
    assert [value["date"][-2:] for value in chart["values"]] == ["01", "03", "03"]


def test_the_command_charts_a_log_with_its_reading_options(cli, tmp_path):
    log = write_lab(tmp_path, LOG.replace("time [s]", "stop").replace("323.5", "lost"))
    ran = cli("chart", log, "--rig", tmp_path / "rig.toml", "--column", "stop=time [s]")

    assert "standard in tube A" in ran.out
    assert re.search(r"not-charted.*line 6", ran.err)


def test_a_filed_check_that_was_changed_is_not_charted(lab, tmp_path):
    shutil.copytree(lab / "register", tmp_path / "register")
    (path,) = tmp_path.glob("register/entries/*-check-2026-03-01/result.json")
    path.write_bytes(path.read_bytes() + b" ")

    chart = vm.chart(tmp_path / "register")

    assert chart.unverified == (str(path),)
    assert len(chart.charts[0]["values"]) == 2


def test_a_fit_of_the_register_has_each_current_row_once(tmp_path):
    rows = [(1, "", 20, 700), (2, "1", 30, 500), (3, "2", 40, 380), (4, "3", 50, 300)]
    lines = [
        f"2026-03-0{day},,{job},,amber,,A,{degrees},{time},{'70 ± 0.1' * (not job)},"
        for day, job, degrees, time in rows
    ]
    lines += ["2026-03-04,,3,,other,,A,50,250,,", "2026-03-05,,4,,amber,,A,60,240,24 ± 0.04,"]
    log = write_lab(tmp_path, "\n".join([LOG.partition("\n")[0], *lines]))
    signed = {"by": "the head", "register": tmp_path / "register"}
    vm.issue(log, **signed)
    vm.amend(["1"], reason="A copy was lost.", **signed)

    options = {"model": "walther", "sample": "amber"}
    filed, whole = vm.fit(tmp_path / "register", **options), vm.fit(vm.reduce(log), **options)
    of_jobs = vm.fit([*tmp_path.glob("register/entries/*-[234]/result.json")], **options)

    viscosities = sorted(1e6 * filed.residuals["kinematic_viscosity"])
    assert viscosities == pytest.approx([24, 30, 38, 50, 70])
    assert filed.values(313.15)["u"][0] == pytest.approx(whole.values(313.15)["u"][0], rel=1e-6)
    assert of_jobs.statistics["points"] == 3
    with pytest.raises(vm.InputError, match="holds 2 samples"):
        vm.fit(tmp_path / "register", "walther")
