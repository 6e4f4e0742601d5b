"""Identity, equipment and due dates, from the files to the JSON result and the first page."""

import io
import json
import re
from datetime import date

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import viscometer as vm
from tests.support import CASES, ROOT, sheet_codes
from tests.tables import forms
from viscometer.tables.preamble import readings_of_date

RIG, SHEET = ((CASES / "air-tube" / name).read_text("utf-8") for name in ("rig.toml", "sheet.csv"))
GAUGE = """
[instruments.dp]
serial = 4711
certificate_number = "C-9"
calibrated = 2025-03-20
due = 2026-03-20
"""


def reduced(lines="", rig="", **options):
    return vm.reduce((lines + SHEET).encode(), (RIG + rig).encode(), **options)


def first_page(result):
    return result.to_bytes(".html").decode().partition("<main>")[2].partition("<nav")[0]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("# Report no.: 007\n# date = 5 May 2026\n", {"report": "007", "date": "2026-05-05"}),
        (
            "# customer: Gases, Inc.\n# purity: 99,9 %\n",
            {"customer": "Gases, Inc.", "purity": "99,9 %"},
        ),
        ("Operator,day shift,Date:,03/04/2026\n", {"operator": "day shift", "date": "03/04/2026"}),
        ("# sample: A\n# sample: B\n", {"sample": "A; B"}),
        ("# Report of the runs, as dated\nDate,Operator\n", {}),
    ],
)
def test_lines_above_the_header(lines, expected):
    identity = reduced(lines).to_dict()["identity"]

    assert {key: text for key, text in identity.items() if text} == expected


def test_a_workbooks_cells():
    grid = [["Operator", "day shift", "", "Report", 17.0], *forms.clean_grid()]
    result = vm.reduce(forms.xlsx({"Run": grid}), CASES / "nitrogen/rig.toml")

    assert result.to_dict()["identity"].items() >= {("operator", "day shift"), ("report", "17")}


def test_the_sheet_wins_over_a_default_and_refuses_a_contradiction():
    defaults = '\n[defaults]\noperator = "night shift"\ndate = 2026-01-31\n'
    found = reduced("# operator: day shift\n", defaults, constants={"Report": 17}).to_dict()

    assert [found["identity"][key] for key in ("operator", "date", "report")] == [
        "day shift",
        "2026-01-31",
        "17",
    ]
    with pytest.raises(vm.InputError, match="says that operator is 'day shift'"):
        reduced("# operator: day shift\n", constants={"operator": "night shift"})


@pytest.mark.parametrize(
    ("day", "overdue", "code"),
    [
        ("2026-03-20", False, None),
        ("2026-03-21", True, "calibration-overdue"),
        ("21.03.2026 14:05", True, "calibration-overdue"),
        ("04/05/2026", True, "calibration-overdue"),
        ("01/02/2026", False, None),
        ("03/04/2026", None, "ambiguous-date"),
        ("spring term", None, "ambiguous-date"),
        ("", None, None),
    ],
)
def test_a_due_date_is_compared_with_the_sheets(day, overdue, code):
    result = reduced(f"# date: {day}\n", GAUGE)
    raised = {"calibration-overdue", "ambiguous-date"} & set(sheet_codes(result))

    assert raised == {code} - {None}
    assert result.to_dict()["equipment"] == [
        {
            "key": "instruments.dp",
            "file": "rig",
            "serial": "4711",
            "certificate_number": "C-9",
            "calibrated": "2025-03-20",
            "due": "2026-03-20",
            "overdue": overdue,
        }
    ]


def test_a_date_of_two_readings_alone_is_no_warning():
    assert sheet_codes(reduced("# date: 03/04/2026\n")) == sheet_codes(reduced())


@given(
    st.dates(date(1970, 1, 1), date(2068, 1, 1)),
    st.sampled_from(
        [
            "%Y-%m-%d",
            "%d.%m.%Y",
            "%m/%d/%Y",
            "%d/%m/%y",
            "%y-%m-%d",
            "%d %B %Y",
            "%b %d, %Y",
            "%Y%m%d",
        ]
    ),
)
def test_a_dates_own_day_is_among_its_readings(day, form):
    assert day in readings_of_date(day.strftime(form))


def test_a_records_papers(lab):
    record = lab / "calibration/asrani-1969/bore-long.toml"
    record.write_text('serial = "B-1"\ndue = 1968-01-01\n' + record.read_text("utf-8"), "utf-8")
    result = vm.reduce("runs/specimen-raw.csv", constants={"date": date(1969, 2, 1)})

    assert [(e["key"], e["overdue"]) for e in result.to_dict()["equipment"]] == [
        ("capillary.1.diameter", True)
    ]
    assert vm.calibrate(record).to_dict()["serial"] == "B-1"


def test_idle_equipment_is_not_listed():
    rig = (ROOT / "viscometer/glass/glass-capillary.toml").read_text("utf-8")
    rig += '\n[[tube]]\nserial = "U-2"\nconstant = "0.01 mm^2/s^2"\ndue = 2020-01-01\n'
    rig += "\n[instruments.density]\ndue = 2020-01-01\n"
    sheet = "# date: 2026-01-31\n# sample: water\ntube,temperature [C],time [s]\nU-1,25,300\n"
    found = vm.reduce(sheet.encode(), rig.encode()).to_dict()

    assert [each["serial"] for each in found["equipment"]] == ["U-1"]
    assert found["identity"]["sample"] == "water"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('due = "03/04/2026"', "instruments.dp.due: '03/04/2026' is no date"),
        ("calibrated = 2026-01-02\ndue = 2026-01-01", "is before calibrated"),
    ],
)
def test_dates_that_are_refused(keys, cause):
    with pytest.raises(vm.InputError, match=cause):
        reduced(rig=f"\n[instruments.dp]\n{keys}\n")


@pytest.mark.parametrize(
    "change",
    [
        lambda stored: stored["identity"].update(date="2026-03-19"),
        lambda stored: stored["equipment"][0].update(overdue=False),
        lambda stored: stored["laboratory"].update(name="Another"),
        lambda stored: stored.pop("equipment"),
    ],
)
def test_a_changed_identity_does_not_verify(change):
    stored = reduced("# date: 2026-03-21\n", GAUGE).to_dict()
    assert vm.verify(json.dumps(stored).encode())

    change(stored)
    assert not vm.verify(json.dumps(stored).encode())


def test_the_time_at_which_a_result_was_made(monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")

    assert reduced().to_dict()["provenance"]["created"] == "1970-01-02T00:00:00+00:00"


def test_the_first_page_stands_alone():
    """The thesis's specimen from its printed inputs is 11.904 µPa s, with u = 0.726 %."""
    sheet, who = ROOT / "runs/specimen-as-printed.csv", {"report": "R-1", "operator": "day shift"}
    page = first_page(vm.reduce(sheet, constants=who))

    for text in ("R-1", "day shift", "equation 3.7", "11.90 ± 0.17", "1.96", "24.84 °C"):
        assert text in page
    assert re.search("Left out by decision.*water vapour", page)
    assert "Approved by" in page
    assert "accredit" not in page.lower()


def test_a_long_run_is_stated_in_brief():
    header, *rows = (line for line in SHEET.splitlines() if not line.startswith("#"))
    sheet = "\n".join([header, *(f"{n}{rows[0][1:]}" for n in range(30))])
    result = vm.reduce(sheet.encode(), RIG.encode())

    assert first_page(result).count("<tr>") == 2
    assert ">All results</h2>" in result.to_bytes(".html").decode()


def test_users_text_stays_text():
    text = '=1+1"}</style><script>alert(1)</script>'
    rig = f"\n[laboratory]\nname = '{text}'\n[instruments.dp]\nserial = '{text}'\n"
    result = reduced(rig=rig, constants=dict.fromkeys(("report", "operator", "date"), text))
    page = result.to_bytes(".html").decode()
    margin = re.search(r'@top-right \{ content: "([^"]*)"; \}', page)[1]

    book = openpyxl.load_workbook(io.BytesIO(result.to_bytes(".xlsx")))
    cells = [cell for name in ("Identity", "Equipment") for row in book[name] for cell in row]

    assert [cell.data_type for cell in cells if cell.value == text] == ["s"] * 5
    assert "<script" not in page
    assert page.count("</style>") == 1
    assert re.sub(r"\\(\w+) ", lambda m: chr(int(m[1], 16)), margin) == f"Viscosity report {text}"
