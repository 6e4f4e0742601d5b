"""`mark` names the slips of a class, and `init --method` starts a log that can be issued."""

import json

import openpyxl
import pandas as pd
import pytest

import viscometer as vm

# Two tubes of 0.5 m and 0.3 m give (10 − 6) / 0.2 = 20 µPa s.
GAS_KEY = b"""\
student,point,temperature [K],expected [uPa*s],tolerance [uPa*s],step_flowmeter_temperature [K],\
step_density_1 [kg/m3],step_density_2 [kg/m3],step_density_flowmeter [kg/m3],step_term_1,step_term_2
1,1,323.15,20,0.2,293.15,1.25,1.2,1.5,10,6
1,2,323.15,,,,,,,,
2,1,343.15,21,0.2,293.15,1.25,1.2,1.5,10.5,6.3
"""


def marked(key, *rows, header="result [uPa s]"):
    return vm.mark(key, "\n".join([f"student,point,{header}", *rows]).encode()).to_dict()


@pytest.mark.parametrize(
    ("answer", "right", "slip"),
    [
        (20.19, True, None),
        (20.3, False, None),
        (-20, False, None),
        (0.0201, False, "a power of ten"),
        (1.25, False, "a radius for a diameter"),
        (320, False, "a radius for a diameter"),
        (20 * 323.15 / 50, False, "°C for kelvins"),
        (20 * 20 / 293.15, False, "°C for kelvins"),
        ((12 - 7.5) / 0.2, False, "a correction left out (the gas's expansion)"),
        (21.05, False, "another student's value (student 2)"),
    ],
)
def test_a_wrong_answer_gets_its_slip(answer, right, slip):
    first, *others = marked(GAS_KEY, f"1,1,{answer * 10}", header="eta [uP]")["marks"]

    assert (first["right"], first["slip"]) == (right, slip)
    assert [mark["right"] for mark in others] == [None, None]


def test_no_answer_is_lost_in_silence():
    found = marked(GAS_KEY, "1,1,5", "student-01,1,20", "7,1,20", "2,9,20", "2,1,about 3")
    messages = " ".join(warning["message"] for warning in found["warnings"])

    for words in ("1 is answered twice", "no student 7,", "no student 2, point 9", "about 3"):
        assert words in messages
    assert found["students"] == [
        {"student": 1, "right": 1, "answered": 1, "points": 1},
        {"student": 2, "right": 0, "answered": 0, "points": 1},
    ]


def test_a_key_with_only_true_values_marks_with_a_warning():
    key = b"student,point,gas,temperature [K],viscosity [uPa*s],fault\n1,1,Nitrogen,300,17.9,\n"
    found = marked(key, "1,1,18.0")

    assert found["marks"][0]["right"]
    assert [warning["code"] for warning in found["warnings"]] == ["not-compared"]


def test_swapped_files_are_refused():
    with pytest.raises(vm.InputError, match="not an answer key"):
        vm.mark(b"student,point,viscosity [uP]\n1,1,200", GAS_KEY)


def test_a_rig_comes_with_the_record_that_it_names(tmp_path):
    written = vm.init(tmp_path, method="oscillating-disk").written

    assert {"edge.toml", "edge.csv"} < {path.name for path in written}


def test_a_new_lab_issues_its_log_and_marks_its_class(cli, tmp_path):
    assert cli("init", tmp_path, "--method", "glass").status == 2
    assert len(vm.init(tmp_path, method="glass-capillary").written) == 5

    rig, log = (
        tmp_path / "calibration/glass-capillary.toml",
        tmp_path / "runs/glass-capillary-log.xlsx",
    )
    rig.write_text(rig.read_text("utf-8").replace("TEMPLATE with example values: ", ""), "utf-8")
    made = vm.simulate(rig, "oil", 313, viscosity=0.6e-6)  # E / t² is 1 % of this
    made.save(tmp_path / "class")

    row = pd.read_csv(tmp_path / "class/student-01.csv", comment="#").iloc[0].to_dict()
    row |= {"date": "2026-03-09", "report": "26-001", "customer": "City Lifts"}
    book = openpyxl.load_workbook(log)
    book.active.append([row.get(cell.value) for cell in book.active[book.active.max_row]])
    book.save(log)
    assert len(vm.issue(log, by="Head", register=tmp_path / "register").issued) == 1

    answers = tmp_path / "answers.csv"
    answers.write_text(f"student,point,answer [cSt]\n1,1,{0.003 * row['time_1 [s]']}", "utf-8")
    ran = cli("mark", tmp_path / "class/answer-key.csv", answers, "--format", "json")

    assert (ran.status, ran.err) == (0, "")
    assert json.loads(ran.out)["marks"][0]["slip"] == "a correction left out (kinetic energy)"
