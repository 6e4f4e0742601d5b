import base64
import csv
import io
from html.parser import HTMLParser

import openpyxl
import pytest

import viscometer as vm
from tests.benchmarks import peers
from tests.support import CASES, frame_of, near, reduce_case

RIG = CASES / "nitrogen/rig.toml"
HOSTILE = [
    "=1+1",
    "<script>alert(1)</script>",
    "[bold red]x[/]",
    "\x1b[2J$\\frac{$",
    "@SUM(A1)",
    "a;=cmd|x",
]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.headings, self.text = set(), [], [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data
        if self.lasttag == "h2" and data.strip():
            self.headings.append(data)

    def plots(self):
        return [
            base64.b64decode(link.partition(",")[2]).decode()
            for link in self.links
            if "svg" in link[:20]
        ]


def test_report_has_its_parts_in_order_and_needs_no_network(lab, cli):
    assert (
        cli(
            "reduce",
            "runs/specimen-raw.csv",
            "--monte-carlo",
            "--draws",
            5000,
            "--report",
            "r.html",
        ).status
        == 0
    )
    page = Page(lab / "r.html")

    assert [heading.split()[0].strip(",") for heading in page.headings] == [
        *("Results", "Corrections", "Contents", "Uncertainty", "The", "Instrument"),
        *("Effects", "Calculations", "Monte", "Calibrations", "What", "Provenance"),
    ]
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert len(page.plots()) == 5  # the sketch, Monte Carlo and three records
    assert "1.3443 mV is a misprint" in page.text and "Left out by decision" in page.text


def test_long_run_gives_a_short_report(tmp_path):
    vm.reduce(peers.logged_run(800), RIG).save(tmp_path / "r.html")

    assert (tmp_path / "r.html").stat().st_size < 500_000
    assert "7 of the 800 points" in Page(tmp_path / "r.html").text


@pytest.fixture
def hostile(tmp_path):
    densities = {f"density_{place} [kg/m3]": 1.2 for place in ("1", "2", "flowmeter")}
    frame = frame_of("nitrogen").assign(
        point=HOSTILE, gas=HOSTILE, **densities, **{"=note": HOSTILE}
    )
    frame.to_csv(tmp_path / "sheet.csv", index=False)

    return tmp_path / "sheet.csv"


def test_users_text_stays_text(hostile, cli, tmp_path):
    outputs = [
        word for suffix in ("csv", "xlsx", "html") for word in ("-o", tmp_path / f"r.{suffix}")
    ]
    ran = cli("reduce", hostile, "--rig", RIG, *outputs)
    assert ran.status == 0 and "\x1b" not in ran.out + ran.err
    assert "[bold red]x[/]" in cli("budget", hostile, "--rig", RIG, "--point", HOSTILE[2]).out

    page = Page(tmp_path / "r.html")
    assert "script" not in page.tags and HOSTILE[1] in page.text

    for delimiter in ",;":
        cells = [
            c
            for row in csv.reader(
                io.StringIO((tmp_path / "r.csv").read_text("utf-8-sig")), delimiter=delimiter
            )
            for c in row
        ]
        assert not any(cell.startswith(("=", "@", "+")) for cell in cells)

    cells = [
        cell
        for sheet in openpyxl.load_workbook(tmp_path / "r.xlsx")
        for row in sheet.rows
        for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}


def test_users_text_in_a_plot(tmp_path, cli):
    (tmp_path / "t.csv").write_text("temperature [K],viscosity [uP]\n300,178\n310,183\n320,187\n")

    for name in HOSTILE:
        assert (
            cli(
                "fit",
                tmp_path / "t.csv",
                "--model",
                "sqrt",
                "--gas",
                name,
                "--plot",
                tmp_path / "p.svg",
            ).status
            == 0
        )
        assert "<script>" not in (tmp_path / "p.svg").read_text("utf-8")


def test_csv_for_excel_in_a_chosen_unit(lab, cli):
    cli("reduce", "runs/specimen-as-printed.csv", "--unit", "µP", "-o", "r.csv")
    data = (lab / "r.csv").read_bytes()
    (row,) = csv.DictReader(io.StringIO(data.decode("utf-8-sig")))

    assert data.startswith(b"\xef\xbb\xbf") and data.endswith(b"\r\n")
    assert float(row["viscosity [µP]"]) == near(119.03794, 1e-7)


@pytest.mark.parametrize(
    "name",
    [
        "runs/specimen-raw.csv",
        "runs/../calibration/asrani-1969/pellet-long.csv",
        "link.csv",
        "runs/air-tube.csv",
        "no/folder.csv",
        "r.pdf",
    ],
)
def test_nothing_is_written_over_an_input_or_in_part(lab, cli, name):
    (lab / "link.csv").symlink_to(lab / "runs/specimen-raw.csv")
    before = {path: path.read_bytes() for path in lab.rglob("*.*")}

    assert cli("reduce", "runs/specimen-raw.csv", "-o", "first.json", "-o", name).status == 2
    assert {path: path.read_bytes() for path in lab.rglob("*.*")} == before


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "r.json").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)

    with pytest.raises(vm.InputError, match="No space left"):
        reduce_case(CASES / "nitrogen").save(tmp_path / "r.json")
    assert [(path.name, path.read_text("utf-8")) for path in tmp_path.iterdir()] == [
        ("r.json", "old")
    ]
