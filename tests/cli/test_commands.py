import csv
import io

import openpyxl
import pytest

import viscometer as vm
from tests.support import near
from viscometer.cli import _rejoined
from viscometer.cli.values import quantities

RECORDS = [
    "asrani-1969/bore-long",
    "asrani-1969/thermocouples",
    "asrani-1969/flowmeter",
    "simulated-series/oil",
    "simulated-disk/edge",
]
COMMANDS = [
    "reduce runs/air-tube.csv runs/disk.csv --combine --covariance c.csv",
    "budget runs/specimen-raw.csv --style thesis --target 0.3% --draws 2000",
    "budget runs/disk.csv --point 7",
    *(f"calibrate calibration/{record}.toml" for record in RECORDS),
    "ringdown runs/swing.csv",
    "fit asrani-r13 --model polynomial --at 300K",
    "fit nabizadeh --gas R134a --model excess --at 350K --density 10,50kg/m3",
    "predict R22 --temperature 25C",
    "specimen",
    "specimen runs/disk.csv",
    "reproduce --errata",
    "design --gas R13 --temperatures 220:360:3K",
    "simulate calibration/simulated-series/rig.toml --gas N2 --temperatures 250:350:9K",
    "init new",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_in_every_format(lab, cli, command):
    table, rows, content = (
        cli(*command.split(), "--format", name) for name in ("table", "csv", "json")
    )
    widths = [len(row) for row in csv.reader(io.StringIO(rows.out)) if not row[0].startswith("#")]

    assert (table.status, rows.status, content.status) == (0, 0, 0)
    assert max(map(len, table.out.splitlines())) <= 100 and "warning:" not in table.out
    assert len(widths) > 1 and len(set(widths)) == 1
    assert content.json["format"] == 1


@pytest.mark.parametrize(
    ("command", "start"),
    [
        *(
            (f"calibrate calibration/{record}.toml --report out.html", b"<!DOCTYPE html>")
            for record in RECORDS
        ),
        ("specimen --report out.html", b"<!DOCTYPE html>"),
        ("reduce runs/disk.csv --report out.html", b"<!DOCTYPE html>"),
        ("ringdown runs/swing.csv --plot out.png", b"\x89PNG"),
        ("fit asrani-r13 --model krieger --plot out.pdf", b"%PDF"),
        ("fit nabizadeh --gas R134a --model friction --plot out.svg", b"<?xml"),
        ("design --gas R13 --temperatures 220:360:3K --plot out.png", b"\x89PNG"),
    ],
)
def test_pages_and_plots_are_written(lab, cli, command, start):
    assert cli(*command.split()).status == 0
    assert (lab / command.split()[-1]).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("reduce runs/nitrogn.csv", "Did you mean 'nitrogen.csv'?"),
        ("reduce runs", "cannot be read"),
        ("reduce runs/swing.csv", "no rig is named"),
        ("reduce runs/nitrogen.csv runs/../runs/nitrogen.csv", "given twice"),
        (
            "reduce runs/nitrogen.csv --rig calibration/asrani-1969/bore-long.toml",
            "a rig file is needed",
        ),
        ("reduce runs/nitrogen.csv --unit kg", "'kg' is no unit of viscosity"),
        ("reduce runs/nitrogen.csv --at warm", "--at: 'warm' is not a number"),
        ("budget runs/nitrogen.csv --point 9", "there is no point '9'"),
        ("budget runs/nitrogen.csv --target 0.3", "is no target"),
        ("budget runs/disk.csv --style thesis", "has no budget style 'thesis'"),
        ("calibrate calibration/asrani-1969/rig.toml", "no calibration record"),
        ("fit nabizadeh --gas R134a --model excess --density 10kg/m3", "Give them with --at"),
        ("predict R13 --temperature -300C", "above zero"),
        ("init runs/nitrogen.csv", "cannot be written"),
    ],
)
def test_unusable_input(lab, cli, command, message):
    ran = cli(*command.split())

    assert (ran.status, ran.out, message in ran.err) == (2, "", True)


@pytest.mark.parametrize(
    "words", ["250,300,350K", "250:350:3K", "250K:350K:3", "250 300 350 K", "-23.15C 300K 76.85C"]
)
def test_lists_of_values(words):
    _, joined, *rest = _rejoined(["--temperatures", *words.split(), "--seed", "3"])

    assert (quantities([joined], "-", "temperature"), rest) == (
        near([250, 300, 350], 1e-12),
        ["--seed", "3"],
    )


def test_a_bare_number_is_not_taken_silently(cli):
    assert "taken in K" in cli("predict", "N2", "--temperature", "300").err


@pytest.mark.parametrize("method", ["series-capillary", "single-capillary", "oscillating-disk"])
def test_init_makes_workbooks_that_work(tmp_path, cli, method):
    cli("init", tmp_path)
    options = ("--gas", "N2", "--temperatures", "300K", "--format", "csv")
    _, header, row = csv.reader(
        io.StringIO(cli("simulate", tmp_path / f"calibration/{method}.toml", *options).out)
    )

    book = openpyxl.load_workbook(tmp_path / f"runs/{method}.xlsx")
    assert [cell.value for cell in book.active[6]] == [*header, "note"]
    book.active.append([*row[:2], *map(float, row[2:])])
    book.save(tmp_path / f"runs/{method}.xlsx")

    result = vm.reduce(tmp_path / f"runs/{method}.xlsx")
    assert [w.code for w in result.warnings] == ["template-rig"]
    assert result.point_warnings() == []
    assert abs(result.table["viscosity"]["1"] - 17.85e-6) < result.table["U"]["1"]


def test_init_overwrites_nothing(lab, cli):
    (lab / "runs/specimen.csv").write_text("mine")

    assert str(lab / "runs/specimen.csv") in cli("init", lab, "--format", "json").json["kept"]
    assert (lab / "runs/specimen.csv").read_text("utf-8") == "mine"


def test_a_narrow_terminal_cuts_no_number_or_code(lab, cli, monkeypatch):
    monkeypatch.setattr("viscometer.pages.terminal.WIDTH", 60)
    ran = cli("reduce", "runs/nitrogen.csv")

    assert "233.150 ± 0.071  14.607 ± 0.092  0.63  0.18   -0.00  -0.00  70" in ran.out


@pytest.mark.parametrize("sheet", ["runs/nitrogen.csv", "runs/water.csv"])
def test_a_result_may_be_written_again(lab, cli, sheet):
    command = ("reduce", sheet, "-o", "r.csv", "-o", "r.xlsx")

    assert (cli(*command).status, cli(*command).status) == (0, 0)
