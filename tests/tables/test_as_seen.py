"""Every number on a sheet is used as its user sees it, or is reported as not used."""

import random
from dataclasses import dataclass, field, replace

import openpyxl
import pytest
from odf import number, opendocument, style, table, text

from tests.support import CASES, near
from viscometer.glass.method.columns import COLUMNS
from viscometer.tables import units
from viscometer.tables.grid import parse_range
from viscometer.tables.headers import Vocabulary
from viscometer.tables.reader import read_table
from viscometer.tables.sources import Files
from viscometer.tables.table import Use

FOLDER = CASES / "as-seen"
CONSTANT = 0.1e-6  # m²/s², of the tube in glass.toml
HEAD = "sample,temperature [C],time [s]\n"


@dataclass
class Sheet:
    """Cells and their dress, by row and column from 0. `merged` cells cover the one below."""

    rows: list
    struck: set = field(default_factory=set)
    rounded: set = field(default_factory=set)
    merged: set = field(default_factory=set)
    hidden: set = field(default_factory=set)

    def cells(self):
        return [(r, c) for r, row in enumerate(self.rows) for c, v in enumerate(row) if v != ""]

    def strike_row(self, r):
        self.struck |= {at for at in self.cells() if at[0] == r}


def save_xlsx(sheet, path):
    book = openpyxl.Workbook()

    for r, c in sheet.cells():
        cell = book.active.cell(r + 1, c + 1, sheet.rows[r][c])
        cell.font = openpyxl.styles.Font(strike=(r, c) in sheet.struck)
        cell.number_format = "0" if (r, c) in sheet.rounded else "General"
    for r, c in sheet.merged:
        book.active.merge_cells(None, r + 1, c + 1, r + 2, c + 1)
    for r in sheet.hidden:
        book.active.row_dimensions[r + 1].hidden = True

    book.save(path)


def save_ods(sheet, path):
    book, page = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Run")
    whole = number.NumberStyle(name="whole")
    whole.addElement(number.Number(decimalplaces=0, minintegerdigits=1))
    struck = style.Style(name="struck", family="table-cell")
    struck.addElement(style.TextProperties(textlinethroughstyle="solid"))
    rounded = style.Style(name="rounded", family="table-cell", datastylename="whole")
    for each in (whole, struck, rounded):
        book.automaticstyles.addElement(each)

    for r, row in enumerate(sheet.rows):
        line = table.TableRow(visibility="collapse" if r in sheet.hidden else "visible")
        for c, value in enumerate(row or [""]):
            line.addElement(_ods_cell(sheet, r, c, value))
        page.addElement(line)

    book.spreadsheet.addElement(page)
    book.save(str(path))


def _ods_cell(sheet, r, c, value):
    if (r - 1, c) in sheet.merged:
        return table.CoveredTableCell(valuetype="float", value=25.0)

    options = {"numberrowsspanned": 2} if (r, c) in sheet.merged else {}
    if (r, c) in sheet.struck | sheet.rounded:
        options["stylename"] = "struck" if (r, c) in sheet.struck else "rounded"
    if isinstance(value, float):
        return table.TableCell(valuetype="float", value=value, **options)

    cell = table.TableCell(**options, **({"valuetype": "string"} if value else {}))
    if value:
        cell.addElement(text.P(text=value))
    return cell


def dressed(chance, times):
    """A sheet of these timings, the ones of them that count, and the warnings that it needs."""
    header = [
        chance.choice(["sample", "Sample name"]),
        chance.choice(["temperature [C]", "Temp (C)", "T/°C"]),
        chance.choice(["time [s]", "Flow time (s)", "Efflux time, s"]),
    ]
    block = [header, *(["Oil A", 40.0, time] for time in times)]
    is_turned, left = chance.random() < 0.3, [""] * chance.randrange(3)
    above = chance.choice([[], [["Bench 2"], []], [["Room", 12.0], []]])
    block = list(zip(*block, strict=True)) if is_turned else block

    sheet, top = Sheet([*above, *([*left, *row] for row in block)]), len(above)
    sheet.rounded = {at for at in sheet.cells() if chance.random() < 0.3}
    counted, codes = list(times), set()

    if chance.random() < 0.3:
        sheet.hidden.add(top + 2)
        codes.add("hidden-cells")
    if not is_turned and chance.random() < 0.3:
        sheet.merged.add((top + 1, len(left) + 1))
    if not is_turned and chance.random() < 0.4:
        sheet.strike_row(top + 3)
        del counted[2]
        codes.add("struck-out")

    others = [["Flask", "Room", "Wait"], ["B", 21.0, 600.0], ["C", 22.0, 660.0]]
    below = chance.choice([[], [["Cleaned with toluene"]], others, [["", "", 11.5]]])
    if len(below) > 1 and is_turned:
        below = []
    sheet.rows += [[], *([*left, *row] for row in below)]
    if below and not is_turned and len(below[0]) > 1:
        codes.add("unused-numbers")

    return sheet, counted, codes


def read(path):
    return read_table(Files().open(str(path)), Vocabulary(COLUMNS))


@pytest.fixture
def reduce(cli, tmp_path):
    def run(content, rig="glass.toml"):
        path = tmp_path / ("sheet.xlsx" if isinstance(content, Sheet) else "sheet.csv")
        if isinstance(content, Sheet):
            save_xlsx(content, path)
        else:
            path.write_text(content, "utf-8")

        return cli("reduce", path, "--rig", FOLDER / rig, "--format", "json")

    return run


def times_of(ran):
    points = [point for point in ran.json["points"] if not point.get("excluded")]

    return [point["kinematic_viscosity"]["value"] / CONSTANT for point in points]


@pytest.mark.parametrize(("save", "name"), [(save_xlsx, "a.xlsx"), (save_ods, "a.ods")])
@pytest.mark.parametrize("seed", range(25))
def test_dressed_sheet_gives_the_clean_result(seed, save, name, cli, tmp_path):
    chance = random.Random(seed)
    times = [round(chance.uniform(342, 343), 2) for _ in range(4)]
    sheet, counted, codes = dressed(chance, times)
    save(sheet, tmp_path / name)

    ran = cli("reduce", tmp_path / name, "--rig", FOLDER / "glass.toml", "--format", "json")
    assert ran.status == 0, ran.err
    assert times_of(ran) == near(counted, 1e-9)
    assert {warning["code"] for warning in ran.json["warnings"]} == codes

    account = read(tmp_path / name).account
    blocks = [parse_range(u.cells if ":" in u.cells else f"{u.cells}:{u.cells}") for u in account]
    numbers = [(r, c) for r, c in sheet.cells() if isinstance(sheet.rows[r][c], float)]

    for r, c in numbers:
        assert sum(b.has_line(r + 1) and b.first_column == c for b in blocks) == 1
    assert sum(use.count for use in account) == len(numbers)
    assert sum(use.count for use in account if use.used_as == "time") == len(counted)


@pytest.mark.parametrize("rows", [2, 6000])
def test_account(rows, tmp_path):
    path = tmp_path / "sheet.csv"
    path.write_text("temperature [C],40\nsample,time [s],shelf\n" + "A,300,7\n" * rows + "mean,300")

    assert read(path).account == [
        Use("B1", 1, "temperature", ""),
        Use(f"B3:B{rows + 2}", rows, "time", ""),
        Use(f"B{rows + 3}", 1, None, "in a row that starts with #, or holds a mean or a sum"),
        Use(f"C3:C{rows + 2}", rows, None, "in a column that is kept as a note"),
    ]


@pytest.mark.parametrize(
    ("content", "times", "code"),
    [
        (HEAD + "Oil A,40,300\n,,300.2\n", [300.1], None),
        (HEAD + "Oil A,40,300\n\nOil A,40,301\n", [300, 301], None),
        (HEAD + "Oil A,40,300\n\n\n,,18\n,,19\n", [300], "unused-numbers"),
        (HEAD + "Oil A,40,300\nx,Room,Wait\nOil A,21,600\n", [300], "unused-numbers"),
        ("Oil A,40,299\n" + HEAD + "Oil A,40,300\n", [300], "unused-numbers"),
        (HEAD[:-1] + ",Again\nOil A,40,300,300.4\n", [300], "unused-numbers"),
        (HEAD[:-1] + ",,Flask,certified [cSt]\nOil A,40,300,,B,30\n", [300], "several-tables"),
        (HEAD[:-1] + ",Mean\nOil A,40,300,300.4\n", [300], None),
        (
            "# sample: Oil A\ntemperature [C],time [s]\n40,300\n\n21,600\n",
            [300, 600],
            "several-tables",
        ),
        (
            "Sample name,Temp (C),t1 (s),t2 (s),Viscometer no.\nOil A,40,300,300.2,01\n",
            [300.1],
            None,
        ),
        ("sample,temperature [C],Temp (C),time [s]\nOil A,40,22,300\n", [300], None),
        ("# temperature: 40 C\nsample,Temp (C),time [s]\nOil A,22,300\n", [300], None),
        (HEAD[:-1] + ",Serial no.\nOil A,40,300,X9\n", [300], "unknown-column"),
    ],
)
def test_numbers_near_the_table(content, times, code, reduce):
    ran = reduce(content)

    assert times_of(ran) == near(times, 1e-9)
    assert [warning["code"] for warning in ran.json["warnings"]] == [code] * bool(code)


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("time [s],Remarks,Mass [g]\n300,clear,12\n", None),
        ("time [s],Bath\n300,100\n", "unknown-column"),
        ("Temp: 100 C\ntime [s]\n300\n", "unknown-column"),
        ("time [s],Temp (C)\n300,40\n", None),
        ("time [s],Temp (C)\n300,100\n", "unused-key"),
    ],
)
def test_default_beside_a_column(content, code, reduce):
    codes = {warning["code"] for warning in reduce(content, "old-defaults.toml").json["warnings"]}

    assert codes - {"no-temperature-term", "unstated-uncertainty"} == ({code} if code else set())


def test_struck_constant_header_and_timing_are_not_read(reduce):
    sheet = Sheet(
        [
            ["density [g/ml]", 0.95],
            ["density [g/ml]", 0.85],
            ["sample", "time [min]", "temperature [C]"],
            ["sample", "time [s]", "temperature [C]"],
            ["Oil A", 300.0, 40.0],
            ["", 390.0],
            ["", 300.2],
        ]
    )
    for row in (0, 2, 5):
        sheet.strike_row(row)
    ran = reduce(sheet)

    assert times_of(ran) == near([300.1], 1e-9)
    assert "line 1, line 3 and line 6" in ran.err


def test_struck_column_is_not_read(reduce):
    sheet = Sheet([["sample", "T [C]", "time 1 [s]", "time 2 [s]"], ["Oil A", 40.0, 300.0, 390.0]])
    ran = reduce(replace(sheet, struck={(0, 3), (1, 3)}))

    assert times_of(ran) == near([300], 1e-9)
    assert "[struck-out]" in ran.err


def test_fault_in_a_table_on_its_side_names_its_cell(reduce):
    ran = reduce("# sample: Oil A\ntemperature [C],40,40,40\ntime [s],300,3o1,302\n")

    assert "line 3 (cell C3), time" in ran.err


@pytest.mark.parametrize(
    ("typed", "kind", "factor"),
    [
        ("л/c", units.FLOW, 1e-3),
        ("кПa", units.PRESSURE, 1e3),
        ("МPа", units.PRESSURE, 1e6),
        ("сm", units.LENGTH, 1e-2),
        ("Κ", units.TEMPERATURE, 1.0),
    ],
)
def test_look_alike_letters(typed, kind, factor):
    assert units.parse_unit(typed, kind).factor == near(factor, 1e-12)
