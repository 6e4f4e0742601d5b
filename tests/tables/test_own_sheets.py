"""A lab's own sheet, reduced without editing it."""

import datetime
import io
import json
import math
import re
import shlex
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import viscometer as vm
from tests.support import CASES, codes, contributions, near, sheet_codes

SAVED = CASES / "as-saved"
TUBE = SAVED / "tube.toml"
STATE = "# gas: air\n# barometer: 1000 hPa\n# temperature: 22 C\n"
CONSTANTS = {"gas": "air", "barometer": "1000 hPa", "temperature": "22 C"}
TABLE = "dp [Pa],volume [L],time [s]\n20,1,72.81\n40,1,36.41\n60,1,24.27\n"

# The readings come from Poiseuille's law with this viscosity.
TRUE = near(18.3e-6, 0.0015)


@pytest.fixture
def reduce(tmp_path):
    def run(content, rig_addition="", **options):
        sheet = tmp_path / "sheet"
        sheet.write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "rig.toml").write_text(TUBE.read_text("utf-8") + rig_addition, "utf-8")

        return vm.reduce(sheet, tmp_path / "rig.toml", **options)

    return run


def viscosities(result):
    assert result.rejected == []

    return list(result.table["viscosity"])


def verifies(result, folder):
    result.save(folder / "result.json")

    return vm.verify(folder / "result.json").differences == ()


def test_options_are_stored_so_that_the_result_verifies(reduce, tmp_path):
    result = reduce(
        "x,a,b\n9,20,72.81\n9,40,36.41\n9,50,1\n",
        cells="B1:C3",
        columns={"a": "dp [Pa]", "column C": "time [s]"},
        constants=CONSTANTS | {"volume": 1e-3},
    )

    assert viscosities(result) == [TRUE] * 2
    assert verifies(result, tmp_path)


def test_the_sheets_own_value_wins_over_a_default_in_any_form(reduce):
    defaults = '[defaults]\ngas = "argon"\nbarometer = "1000 hPa"\ntemperature = "90 C"\n'
    defaults += 'volume = "5 L"\n'
    result = reduce("gas,dp [Pa],flow [ml/s],temperature_1 [C]\nair,20,13.734,22\n", defaults)

    assert viscosities(result) == [TRUE]
    assert result.steps()["temperature"] == 295.15
    assert reduce(TABLE, defaults, constants={"gas": "air"}).gases.iloc[0] == "Air"


@pytest.mark.parametrize(
    ("addition", "options", "cause"),
    [
        ("", {"constants": {"barometer": "990 hPa"}}, "barometer: it is also given in the sheet"),
        ("", {"constants": {"volume": "2 L"}}, "volume: it is also a column"),
        ("", {"constants": {"barometr": "1 atm"}}, "Did you mean 'barometer'"),
        ("", {"constants": {"slope": "steep"}}, "'steep' is no slope"),
        ("", {"constants": {"flowmeter_temperature": "22"}}, "the unit is missing"),
        ("", {"columns": {"column A": "dp [kPa]"}}, "two units, 'Pa' and 'kPa'"),
        ("", {"columns": {"x": "pd"}}, "there is no column 'pd'"),
        ("", {"cells": "C:A"}, "backwards"),
        ("", {"cells": "A1"}, "no range"),
        ("", {"cells": "H:K"}, "no row of H:K reads as a header"),
        ('[defaults]\nbarometer = "1 cm"\n', {}, "rig.toml, defaults, barometer: 'cm' is no unit"),
    ],
)
def test_what_is_given_from_outside_is_checked(reduce, addition, options, cause):
    with pytest.raises(vm.InputError, match=cause):
        reduce(STATE + TABLE, addition, **options)


def test_the_suggested_options_work_once_they_are_filled_in(cli, tmp_path):
    (tmp_path / "s.csv").write_text(
        "V, L;t, s;Δp, mmH2O\n1;72,81;2,0394\n1;36,41;4,0789\n", "utf-8"
    )
    command = ["reduce", tmp_path / "s.csv", "--rig", TUBE, "--format", "json"]
    options = []

    for _ in range(2):
        message = cli(*command, *options).err
        for wanted, value in (
            ("gas=NAME", "gas=air"),
            ("NUMBER Pa", "1e5 Pa"),
            ("NUMBER degC", "22 C"),
        ):
            message = message.replace(wanted, value)
        message = message.replace("Δp, mmH2O=NAME", "Δp, mmH2O=dp")
        found = re.findall(r'--(?:set|column) "[^"]*"', message)
        options += shlex.split(" ".join(f for f in found if not re.search("NAME|NUMBER", f)))

    assert [p["viscosity"]["value"] for p in cli(*command, *options).json["points"]] == [TRUE] * 2


def test_an_exact_mapping_wins_over_one_that_differs_in_punctuation(reduce):
    text = STATE + "dp [Pa],volume [L],<dt>,dt\n20,1,70,72.81\n"

    assert viscosities(reduce(text, columns={"dt": "time [s]"})) == [TRUE]
    assert reduce(text, columns={"<dt>": "time [s]"}).steps()["flow"] == near(1e-3 / 70, 1e-12)


def test_each_table_has_its_own_constants(reduce):
    below = STATE + TABLE + "\n# temperature: 30 C\n" + TABLE
    beside = "gas,air\nbarometer,1 bar\ntemperature,22 C,,,temperature,30 C\n"
    beside += "".join(f"{line},,{line}\n" for line in TABLE.splitlines())

    for text, first, second in ((below, "A4:C7", "A10:C13"), (beside, "A4:C7", "E4:G7")):
        with pytest.raises(vm.InputError, match=f"2 tables, in {first}, {second}"):
            reduce(text)

        assert reduce(text, cells=second).steps("1")["temperature"] == 303.15
        assert reduce(text, cells=first).steps("1")["temperature"] == 295.15


def test_a_table_above_the_one_that_is_read_is_said(reduce):
    assert "several-tables" in sheet_codes(reduce(STATE + "h,t\n1,2\n3,4\n\n" + TABLE))


def test_a_range_does_not_hide_a_decimal_comma_or_a_mean(reduce):
    assert len(reduce(STATE + TABLE + "80,1,18,20\n", cells="A:C").rejected) == 1

    text = STATE + "".join(f",{line}\n" for line in TABLE.splitlines()) + "Mean,40,1,44.5\n"
    assert viscosities(reduce(text, cells="B:D")) == [TRUE] * 3


def test_a_first_row_with_a_gap_is_no_note(reduce):
    columns = {"column A": "dp [Pa]", "column B": "volume [L]", "column C": "time [s]"}
    result = reduce(STATE + "20,,72.81\n40,1,36.41\n", columns=columns)

    assert (len(result), [each.line for each in result.rejected]) == (1, [4])


@pytest.mark.parametrize(
    ("below", "points", "rejected"),
    [
        ("\nratio,0.41\n", 3, 0),
        ("\n,k,\n,0.41,\n,0.42,\n", 3, 0),
        ("\n\nagain\n80,1,18.20\n", 4, 0),
        ("\n\n80,1,\n", 3, 1),
        ("\n80,,\n", 3, 1),
        ("\nlater\n80,,\n100,1,14.56\n", 4, 1),
    ],
)
def test_a_side_calculation_is_left_out_and_a_reading_never(reduce, below, points, rejected):
    result = reduce(STATE + TABLE + below)

    assert (len(result), len(result.rejected)) == (points, rejected)
    assert ("side-calculation" in sheet_codes(result)) == (points + rejected == 3)


@pytest.mark.parametrize("cell", ["20 ± 2", "20+/-2", "20 ± 2 Pa", "(20 ± 2) Pa", "20 Pa ± 10 %"])
def test_a_cells_uncertainty_replaces_the_rigs_for_that_cell(reduce, cell):
    result = reduce(STATE + TABLE.replace("20,", f"{cell},"))
    u = [result.budget(point).set_index("input")["u"]["dp"] for point in "12"]

    assert viscosities(result) == [TRUE] * 3
    assert u == near([2, 0.4], 1e-12)


@pytest.mark.parametrize(
    ("header", "cell", "seconds"),
    [
        ("time", "1:12.81", 72.81),
        ("time", "1'12\"81", 72.81),
        ("time [min]", "1:12,81", 72.81),
        ("time", "1:02:22", 3742),
        ("time [s]", "14:22", 862),
        ("time", "1.5 min", 90),
        ("time [mm:ss]", "14:22:00", 862),
        ("time [hh:mm]", "1:30", 5400),
        ("time [mm:ss]", datetime.time(14, 22), 862),
        ("time [mm:ss]", datetime.timedelta(hours=34, minutes=5), 2045),
        ("time [h:mm:ss]", datetime.time(1, 2), 3720),
        ("time", datetime.timedelta(seconds=72.81), 72.81),
        ("time [s]", datetime.time(14, 22), None),
        ("time [s]", "1.5 min", None),
        ("time [h]", "1:30", None),
        ("time [mm:ss]", "14.22", None),
        ("time [s]", "1:72", None),
        ("time [s]", "72 ± -1", None),
    ],
)
def test_times(reduce, header, cell, seconds):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in (["dp [Pa]", "volume [L]", header], [20, 1, cell]):
        book.active.append(row)
    book.save(buffer)
    result = reduce(buffer.getvalue(), constants=CONSTANTS)

    if seconds is None:
        assert [each.column for each in result.rejected] == ["time"]
    else:
        assert result.steps()["flow"] == near(1e-3 / seconds, 1e-9)


@given(st.lists(st.integers(6000, 9000), min_size=2, max_size=5), st.data())
@pytest.mark.slow
def test_further_timings_count_in_any_form(reduce, hundredths, data):
    forms = ["{s:.2f}", "{s:.2f} s", "{s:.2f} ± 0.2", "1:{rest:05.2f}", "0:01:{rest:05.2f}"]
    first, *others = (
        data.draw(st.sampled_from(forms)).format(s=each / 100, rest=each / 100 - 60)
        for each in hundredths
    )
    rows = f"20,1,{first}\n" + "".join(f",,{cell}\n" for cell in others)
    result = reduce(STATE + "dp [Pa],volume [L],time [s]\n" + rows)

    assert result.steps()["flow"] == near(0.1 / np.mean(hundredths), 1e-12)


def test_a_timing_that_cannot_be_read_is_not_lost_in_silence(reduce):
    assert "text-in-table" in sheet_codes(reduce(STATE + TABLE + ",,24.3 sek\n"))


def test_repeated_flows_are_averaged_and_their_scatter_is_type_a(reduce):
    header = "dp [Pa],flow_1 [ml/s],flow_2 [ml/s],flow_3 [L/s]\n"
    result = reduce(STATE + header + "20,13.634,13.834,0.013734\n20,12.734,14.734,\n")
    line = result.budget("1").set_index("input").loc["flow_scatter"]

    assert viscosities(result) == [TRUE] * 2
    assert (line["u"], line["dof"]) == (near(0.1e-6 / math.sqrt(3), 1e-9), 2)
    assert contributions(result, "2")["flow_scatter"] == near(18.3e-6 / 13.734, 0.002)
    assert ["unsteady" in codes(result, point) for point in "12"] == [False, True]


@pytest.mark.parametrize("header", ["flow_2 [ml/s]", "flow_2", "time [s].1", "time b [s]"])
def test_numbers_that_look_like_readings_are_not_ignored_in_silence(reduce, header):
    text = STATE + f"dp [Pa],volume [L],time [s],{header}\n20,1,72.81,70\n"

    assert viscosities(reduce(text)) == [TRUE]
    assert "unknown-column" in sheet_codes(reduce(text))
    assert "unknown-column" not in sheet_codes(reduce(text, columns={header: "note"}))


def test_a_frames_index_and_odd_cells_are_read_and_verify(tmp_path):
    frame = pd.DataFrame(
        {
            "dp [Pa]": pd.Series([Decimal("20"), np.int32(40), np.float32(60)], dtype=object),
            "time": pd.to_timedelta([72.81, 36.41, 24.27], unit="s"),
            "when": pd.to_datetime(["2024-05-03"] * 3),
        }
    ).set_axis(pd.Index(["a", "b", "c"], name="point"))
    result = vm.reduce(frame, TUBE, constants=CONSTANTS | {"volume": "1 L"})

    assert list(result.table.index) == ["a", "b", "c"]
    assert viscosities(result) == [TRUE] * 3
    assert verifies(result, tmp_path)


def test_a_table_to_fit_takes_a_range_and_own_headers(cli):
    options = ["--model", "sutherland", "--at", "300K", "--format", "json"]
    whole = cli("fit", SAVED / "percent-cells.csv", *options).json
    part = cli("fit", SAVED / "percent-cells.csv", "--range", "A1:C5", *options).json
    noted = cli("fit", SAVED / "percent-cells.csv", "--column", "column C=note", *options).json

    assert whole["values"][0]["viscosity"]["u"] == near(0.03723e-6, 0.02)
    assert part["statistics"]["points"] == 4
    assert noted["warnings"] == []


def test_an_unclosed_quote_in_a_long_file(reduce):
    with pytest.raises(vm.InputError, match="after line 7: a quotation mark"):
        reduce(STATE + TABLE + '"' + "80,1,18.20\n" * 20_000)


def test_one_row_of_many_commas(reduce):
    text = STATE + TABLE + "80,1,18.20" + "," * 16_000 + "\n" + "80,1,18.20\n" * 20_000

    assert len(reduce(text)) == 20_004


def test_a_stored_result_cannot_lose_a_warning_by_claiming_older_rules(reduce, tmp_path):
    stored = reduce(STATE + TABLE + "400,1,3.6\n").to_dict()
    stored["points"][-1]["warnings"] = []
    del stored["provenance"]["rules"]
    (tmp_path / "r.json").write_text(json.dumps(stored))

    assert not vm.verify(tmp_path / "r.json").verified


def test_a_rigs_position_against_a_clear_header_is_warned_of():
    rig = (CASES / "as-saved/tube.toml").read_bytes() + b'[columns]\n"column A" = "dp [Pa]"\n'
    known = {"gas": "air", "barometer": "1 bar", "temperature": "22 C", "flow": "13.7 cc/s"}

    def is_warned(header, **options):
        result = vm.reduce(f"{header},point\n20,1\n".encode(), rig, constants=known, **options)
        return "overruled-header" in sheet_codes(result)

    assert is_warned("time")
    assert not is_warned("drop")
    assert not is_warned("time", columns={"column A": "dp [Pa]"})


@pytest.mark.parametrize(
    ("text", "drop"),
    [("drop,run\n20,5\n", 20), ("drop, Pa\n20,5\n", 20.5), ("drop, top;run\n20,5;1\n", 20.5)],
)
def test_a_comma_in_a_column_that_is_named_by_position(text, drop):
    result = vm.reduce(
        text.encode(),
        CASES / "as-saved/tube.toml",
        columns={"column A": "dp [Pa]"},
        constants={"gas": "air", "barometer": "1 bar", "temperature": "22 C", "flow": "13.7 cc/s"},
    )

    assert result.steps()["dp_1"] == drop
