"""Every number on a sheet is used as its user sees it, or is reported as not used."""

import random
import shutil
from dataclasses import dataclass, field, replace

import openpyxl
import pytest
from odf import number, opendocument, style, table, text
from openpyxl.formatting.rule import Rule
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.styles.numbers import NumberFormat

from tests.support import CASES, near
from viscometer.glass.model import COLUMNS
from viscometer.tables import units
from viscometer.tables.cells import parse_range
from viscometer.tables.headers import Vocabulary
from viscometer.tables.reader import read_table
from viscometer.tables.sources import Files
from viscometer.tables.table import Use

FOLDER = CASES / "as-seen"
CONSTANT = 0.1e-6  # m²/s², of the tube in glass.toml
HEAD = "sample,temperature [C],time [s]\n"

# Format codes, each with what is stored for a time of 300 to 360 s, and its ODF number style.
FORMATS = {
    "0": (lambda time: time, {}),
    "0,": (lambda time: time * 1000, {"displayfactor": 1000}),
    '0" s"': (lambda time: time, {}),
    '0":"00': (lambda time: time + 200, {"minintegerdigits": 3}),
}


@dataclass
class Sheet:
    """Cells and their dress, by row and column from 0. `merged` cells cover the next point."""

    rows: list
    struck: set = field(default_factory=set)
    formats: dict = field(default_factory=dict)
    merged: set = field(default_factory=set)
    hidden: set = field(default_factory=set)
    step: tuple = (1, 0)
    rule: DifferentialStyle | None = None

    def cells(self):
        return [(r, c) for r, row in enumerate(self.rows) for c, v in enumerate(row) if v != ""]

    def strike_row(self, r):
        self.struck |= {at for at in self.cells() if at[0] == r}


def save_xlsx(sheet, path):
    book = openpyxl.Workbook()

    for r, c in sheet.cells():
        cell = book.active.cell(r + 1, c + 1, sheet.rows[r][c])
        cell.font = openpyxl.styles.Font(strike=(r, c) in sheet.struck)
        cell.number_format = sheet.formats.get((r, c), "General")
    for r, c in sheet.merged:
        book.active.merge_cells(None, r + 1, c + 1, r + 1 + sheet.step[0], c + 1 + sheet.step[1])
    for r in sheet.hidden:
        book.active.row_dimensions[r + 1].hidden = True
    if sheet.rule:
        rule = Rule("cellIs", operator="greaterThan", formula=["0"], dxf=sheet.rule)
        book.active.conditional_formatting.add("C2:C9", rule)

    book.save(path)


def save_ods(sheet, path):
    book, page = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Run")
    struck = style.Style(name="struck", family="table-cell")
    struck.addElement(style.TextProperties(textlinethroughstyle="solid"))
    book.automaticstyles.addElement(struck)

    for at, (code, (_, options)) in enumerate(FORMATS.items()):
        shown, digits = number.NumberStyle(name=f"n{at}"), number.Number(decimalplaces=0, **options)
        shown.addElement(digits)
        if ":" in code:
            digits.addElement(number.EmbeddedText(position=2, text=":"))
        if "s" in code:
            shown.addElement(number.Text(text=" s"))
        book.automaticstyles.addElement(shown)
        book.automaticstyles.addElement(
            style.Style(name=f"c{at}", family="table-cell", datastylename=f"n{at}")
        )

    for r, row in enumerate(sheet.rows):
        line = table.TableRow(visibility="collapse" if r in sheet.hidden else "visible")
        for c, value in enumerate(row or [""]):
            line.addElement(_ods_cell(sheet, r, c, value))
        page.addElement(line)

    book.spreadsheet.addElement(page)
    book.save(str(path))


def _ods_cell(sheet, r, c, value):
    if (r - sheet.step[0], c - sheet.step[1]) in sheet.merged:
        return table.CoveredTableCell(valuetype="float", value=25.0)

    span = "numberrowsspanned" if sheet.step[0] else "numbercolumnsspanned"
    options = {span: 2} if (r, c) in sheet.merged else {}
    if (r, c) in sheet.struck:
        options["stylename"] = "struck"
    elif (r, c) in sheet.formats:
        options["stylename"] = f"c{list(FORMATS).index(sheet.formats[r, c])}"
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
    sheet.formats = {at: "0" for at in sheet.cells() if chance.random() < 0.3}
    sheet.step = (0, 1) if is_turned else (1, 0)
    counted, codes = list(times), set()

    def place(point, column):
        r, c = (column, point) if is_turned else (point, column)
        return top + r, len(left) + c

    for point in (1, 2, 4):
        r, c = place(point, 2)
        sheet.formats[r, c] = code = chance.choice(list(FORMATS))
        sheet.rows[r][c] = FORMATS[code][0](sheet.rows[r][c])

    if not is_turned and chance.random() < 0.4:
        for r, beside in enumerate([["Flask", "Mass [g]"], ["B", 12.5], ["C", 13.5]], top):
            sheet.rows[r] += ["", *beside]

    if chance.random() < 0.3:
        sheet.hidden.add(top + 2)
        codes.add("hidden-cells")
    if chance.random() < 0.3:
        sheet.merged.add(place(1, 1))
    if chance.random() < 0.4:
        sheet.struck |= {place(3, column) for column in range(3)}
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


def codes_of(ran):
    return [w["code"] for w in ran.json["warnings"] if w["code"] != "unassessed-effect"]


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
    assert set(codes_of(ran)) == codes

    account = read(tmp_path / name).account
    blocks = [parse_range(u.cells if ":" in u.cells else f"{u.cells}:{u.cells}") for u in account]
    numbers = [(r, c) for r, c in sheet.cells() if isinstance(sheet.rows[r][c], float)]
    if sheet.step == (0, 1):  # a merged cell counts once in its line
        numbers = [(r, c) for r, c in numbers if (r, c - 1) not in sheet.merged]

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
        (HEAD + "Oil A,40,300\n\n# Last year\nOil A,40,400\n", [300, 400], "several-tables"),
        (HEAD + "Oil A,40,300\nOil A,40,301\n,,601\n", [300, 301], "skipped-line"),
        (HEAD + "Oil A,40,300\nMean of 3,40,3\nSD,1,1\nTotals:,40,9\n", [300], "skipped-line"),
        (HEAD + "Oil A,40,300\n\n\n,,18\n,,19\n", [300], "unused-numbers"),
        (HEAD + "Oil A,40,300\nx,Room,Wait\nOil A,21,600\n", [300], "unused-numbers"),
        ("Oil A,40,299\n" + HEAD + "Oil A,40,300\n", [300], "unused-numbers"),
        (HEAD[:-1] + ",Again\nOil A,40,300,300.4\n", [300], "unused-numbers"),
        (HEAD[:-1] + ",,Flask,certified [cSt]\nOil A,40,300,,B,30±1%\n", [300], "several-tables"),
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
        ("sample,temperature [C],Temp (C),time [s]\nOil A,40,22,300\n", [300], "rival-columns"),
        ("# temperature: 40 C\nsample,Temp (C),time [s]\nOil A,22,300\n", [300], "rival-columns"),
        (HEAD[:-1] + ",Serial no.\nOil A,40,300,X9\n", [300], "unknown-column"),
    ],
)
def test_numbers_near_the_table(content, times, code, reduce):
    ran = reduce(content)

    assert times_of(ran) == near(times, 1e-9)
    assert codes_of(ran) == [code] * bool(code)


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("time [s],Remarks,Mass [g]\n300,clear,12\n", None),
        ("time [s],Bath\n300,100\n", "unknown-column rival-columns"),
        ("Temp: 100 C\ntime [s]\n300\n", "unknown-column"),
        ("time [s],Temp (C)\n300,40\n", None),
        ("time [s],Temp (C)\n300,100\n", "unused-key"),
    ],
)
def test_default_beside_a_column(content, code, reduce):
    codes = set(codes_of(reduce(content, "old-defaults.toml")))

    assert codes - {"no-temperature-term", "unstated-uncertainty"} == set((code or "").split())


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


def test_struck_value_above_the_table_is_not_used(reduce):
    sheet = Sheet([["temperature [C]", 40.0], ["sample", "time [s]"], ["Oil A", 300.0]], {(0, 1)})

    assert "temperature is missing" in reduce(sheet).err


@pytest.mark.parametrize(
    ("dress", "codes"),
    [
        ({"font": openpyxl.styles.Font(strike=True)}, ["struck-out"]),
        ({"numFmt": NumberFormat(170, '0" min"')}, ["struck-out"]),
        ({"numFmt": NumberFormat(170, "0.0"), "font": openpyxl.styles.Font(b=True)}, []),
    ],
)
def test_conditional_formatting(dress, codes, reduce):
    rows = [HEAD.strip().split(","), ["Oil A", 40.0, 300.0]]
    ran = reduce(Sheet(rows, rule=DifferentialStyle(**dress)))

    assert codes_of(ran) == codes


def test_format_adds_its_unit_to_a_number_stored_as_text(reduce):
    rows = [["sample", "T [C]", "time"], ["Oil A", 40.0, "5"]]

    assert times_of(reduce(Sheet(rows, formats={(1, 2): '@" min"'}))) == near([300], 1e-9)


def test_struck_timing_beside_a_merged_cell_excludes_its_point(reduce):
    rows = [HEAD.strip().split(","), ["Oil A", 40.0, 300.0], ["Oil A", "", 390.0]]
    ran = reduce(Sheet(rows, struck={(2, 2)}, merged={(1, 1)}))

    assert [bool(point["excluded"]) for point in ran.json["points"]] == [False, True]


def test_struck_row_of_a_record_is_reported(cli, tmp_path):
    header, *rows = (CASES / "records/pellet-short.csv").read_text("utf-8").splitlines()
    sheet = Sheet([header.split(","), *(row.split(",") for row in rows)])
    sheet.strike_row(2)
    save_xlsx(sheet, tmp_path / "pellet-short.csv")
    ran = cli("calibrate", shutil.copy(CASES / "records/bore-short.toml", tmp_path))

    assert ran.status == 0
    assert "struck out does not count: line 3" in ran.err


def test_point_on_its_side_starts_in_the_tables_first_line(tmp_path):
    (tmp_path / "a.csv").write_text("# sample: Oil A\ntemperature [C],40,40\ntime [s],300,301\n")

    assert read(tmp_path / "a.csv").line_of(1) == 2


def test_fault_in_a_table_on_its_side_names_its_cell(reduce):
    ran = reduce("# sample: Oil A\ntemperature [C],40,40,40\ntime [s],300,3o1,302\n")

    assert "line 3 (cell C3), time" in ran.err


@pytest.mark.parametrize(
    ("typed", "kind", "factor"),
    [
        ("л/c", units.FLOW, 1e-3),
        ("кПa", units.PRESSURE, 1e3),
        ("МPа", units.PRESSURE, 1e6),
        ("мПа", units.PRESSURE, 1e-3),
        ("mПa", units.PRESSURE, 1e-3),
        ("МПа", units.PRESSURE, 1e6),
        ("гПа", units.PRESSURE, 1e2),
        ("ГПа", units.PRESSURE, 1e9),
        ("мПа·с", units.VISCOSITY, 1e-3),
        ("мм²/с", units.KINEMATIC_VISCOSITY, 1e-6),
        ("сm", units.LENGTH, 1e-2),
        ("Κ", units.TEMPERATURE, 1.0),
    ],
)
def test_look_alike_letters(typed, kind, factor):
    assert units.parse_unit(typed, kind).factor == near(factor, 1e-12)
