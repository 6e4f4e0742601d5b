"""What a page typesets is read back as a student would read it, and put into a calculator."""

import math
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import viscometer as vm
from tests.support import CASES, ROOT, near, reduce_case
from viscometer.reduction.points import Point

pytestmark = pytest.mark.usefixtures("unrendered_plots")

CORE = {
    "math",
    "mi",
    "mn",
    "mo",
    "mtext",
    "mrow",
    "mfrac",
    "msqrt",
    "msub",
    "msubsup",
    "msup",
    "mover",
    "mspace",
}
SIGNS = {"×": "*", "−": "-", "=": "", "π": "pi", "ln": "log"}

TUBE = b"""format = 1
method = "single-capillary"
capillary = [{ length = "0.5 m", diameter = "4 mm" }]
ends = { kinetic_energy = 1.12, couette = 0.69 }
instruments.pressure = { factor = 1.001, zero = "2 Pa" }
"""


def typed(node):
    """Python for what stands in the MathML."""
    inner = [typed(child) for child in node]
    forms = {"mfrac": "(({})/({}))", "msup": "{}**({})"}

    if node.tag in forms:
        return forms[node.tag].format(*inner)
    if node.tag == "msqrt":
        return f"sqrt({''.join(inner)})"
    if node.tag == "mtext":
        return ""

    return "".join(inner) or SIGNS.get(node.text, (node.text or "").replace("−", "-"))


def steps_of(result, tmp_path):
    result.worked(result.labels[0]).save(tmp_path / "worked.html")
    page = (tmp_path / "worked.html").read_text("utf-8")
    start = page.index('<ol class="working">')

    return ElementTree.fromstring(page[start : page.index("</ol>", start) + 5].replace("<wbr>", ""))


def calculated(steps):
    """The results of the equations with numbers, each of which must be true."""
    found = {}

    for equation in steps.iterfind(".//div[@class='equation']"):
        name, sides = "".join(equation[0].itertext()), equation[1]
        if len(sides) >= 3 and name != "s":  # the disk's frequency is complex
            sum_, result = (eval(typed(side), dict(vars(math))) for side in sides[1:3])
            assert sum_ == near(result, 1.1e-6), name
            found[name] = result

    return found


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("air-tube", "p1 Q m˙ G1 η Re"),
        ("nitrogen", "h1 h2 Δp1 Δp2 p1 p2 Q m˙ e G1 G2 η Re"),
        ("corrections", "Δp1 Δp2 A1 ε1 S1 G1,0 G1 G2 η Re"),
        ("coil", "De1 N G1 η Re"),
        ("reference-gas", "G1 G2 η0 η Re"),
        ("disk", "θ D A C β η"),
        ("glass", "ν"),
        ("glass-water", "K ν η"),
    ],
)
def test_the_main_steps_have_equations_that_a_calculator_confirms(name, expected, tmp_path):
    steps = steps_of(reduce_case(CASES / name), tmp_path)
    inside = {node.tag for formula in steps.iter("math") for node in formula.iter()}

    assert set(expected.split()) <= set(calculated(steps))
    assert inside <= CORE
    assert not any("style" in node.attrib for node in steps.iter())


def test_the_specimen_works_out_to_its_recomputed_value(tmp_path):
    found = calculated(steps_of(vm.reduce(ROOT / "runs/specimen-as-printed.csv"), tmp_path))

    assert found["h2"] == near(0.9312 - 0.7122, 1e-9)
    assert found["η"] == near(11.903794e-6, 1e-6)


def test_constants_from_records_and_a_nominal_temperature(tmp_path):
    result = vm.reduce(ROOT / "runs/specimen-raw.csv", at="25 degC")

    assert {"Q", "G1", "G2", "η", "Re", "ηn"} <= set(calculated(steps_of(result, tmp_path)))


def test_newells_series_is_checked(case, tmp_path):
    edge = 'edge_factor = { record = "edge.toml" }'
    result = reduce_case(case("disk", ("rig.toml", edge, "newell_constant = 1.2")))

    assert calculated(steps_of(result, tmp_path))["CN"] == 1.2


def test_a_small_difference_of_corrected_pressures_gets_enough_digits(tmp_path):
    sheet = (
        b"gas,temperature [C],inlet_pressure [Pa],outlet_pressure [Pa],mass_flow [mg/s]\n"
        b"air,22,100020.37,100000.11,16.2\n"
    )
    found = calculated(steps_of(vm.reduce(sheet, TUBE), tmp_path))

    assert found["Δp1"] == near(20.26 * 1.001, 1e-6)
    assert "read as 100020.4 Pa and corrected" in (tmp_path / "worked.html").read_text("utf-8")


def test_an_equation_that_does_not_give_the_value_is_not_shown(monkeypatch, tmp_path):
    true = Point.worked_steps
    monkeypatch.setattr(
        Point,
        "worked_steps",
        lambda point: [(replace(s, equations=("C * t * 1.000001",)), v) for s, v in true(point)],
    )
    steps = steps_of(reduce_case(CASES / "glass"), tmp_path)

    assert calculated(steps) == {}
    assert "Kinematic viscosity" in "".join(steps.itertext())
