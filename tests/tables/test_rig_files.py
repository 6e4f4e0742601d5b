import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import viscometer as vm
from tests.support import CASES, near, reduce_case

LENGTH = '{ value = "560 mm", limit = "0.05 mm" }'
BORES = '["capillary.1.diameter", "capillary.2.diameter"]'


@pytest.mark.parametrize(
    ("form", "u", "distribution", "dof"),
    [
        ('u = "0.05 mm"', 5e-5, "normal", math.inf),
        ('u = "0.01 %", dof = 7', 5.6e-5, "normal", 7),
        ('limit = "0.05 mm"', 5e-5 / math.sqrt(3), "rectangular", math.inf),
        (
            'limit = "0.05 mm", distribution = "triangular"',
            5e-5 / math.sqrt(6),
            "triangular",
            math.inf,
        ),
        ('limit = "0.05 mm", distribution = "arcsine"', 5e-5 / math.sqrt(2), "arcsine", math.inf),
        ('expanded = "0.05 mm", k = 2', 2.5e-5, "normal", math.inf),
    ],
)
def test_forms_of_a_quantity(case, form, u, distribution, dof):
    folder = case("nitrogen", ("rig.toml", LENGTH, f'{{ value = "56 cm", {form} }}'))
    line = reduce_case(folder).budget("001").set_index("input").loc["capillary.1.length"]

    assert (line["u"], line["distribution"], line["dof"]) == (near(u, 1e-12), distribution, dof)


@pytest.mark.parametrize(("u", "kelvin"), [("0.5 °C", 0.5), ("0.9 degF", 0.5)])
def test_uncertainty_of_a_temperature_is_a_difference(case, u, kelvin):
    folder = case("nitrogen", ("rig.toml", '"20 degC"', f'{{ value = "20 degC", u = "{u}" }}'))

    assert vm.load_rig(folder / "rig.toml").ufloats()["glass.reference_temperature"].s == near(
        kelvin, 1e-12
    )


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("degC", "°C").encode("cp1252"),
        lambda text: text.replace('= "', "= “").replace('"', "”").replace(" = ", "\xa0= ").encode(),
        lambda text: text.replace("0.502 mm", "0,502 mm").replace("\n", "\r").encode(),
    ],
)
def test_what_windows_editors_do(case, save):
    folder = case("nitrogen")
    (folder / "rig.toml").write_bytes(save((folder / "rig.toml").read_text("utf-8")))

    assert reduce_case(folder).table.equals(reduce_case(CASES / "nitrogen").table)


def test_windows_path_to_a_record(case):
    folder = case("records", ("rig.toml", '"bore-long.toml"', r'".\bore-long.toml"'))

    assert vm.load_rig(folder / "rig.toml").ufloats()["capillary.1.diameter"].n == near(
        0.500124e-3, 2e-6
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "format: the key is missing"),
        ("format = 1", "format = 2", "format 2, which is newer"),
        ('series-capillary"', 'series"', "method: 'series' is unknown"),
        ("diameter =", "diamter =", "capillary.1: unknown key 'diamter'. Did you mean 'diameter'?"),
        ("[manometer]", "[manometr]", "Did you mean 'manometer'?"),
        ("limb =", "limbs =", "readings: unknown key 'limbs'"),
        (LENGTH, "560", "capillary.1.length: the unit is missing"),
        (LENGTH, '"560 g"', "capillary.1.length: 'g' is no unit of length"),
        (LENGTH, '"-560 mm"', "capillary.1.length: -560 mm is negative"),
        (LENGTH, "560 mm", "not valid TOML"),
        (LENGTH, '"410 mm"', "equally long"),
        (
            'limit = "0.05 mm"',
            'limit = "0.05 mm", u = "1 mm"',
            "exactly one of u, limit and expanded",
        ),
        ('limit = "0.05 mm"', 'expanded = "0.05 mm"', "expanded and k go together"),
        ('limit = "0.05 mm"', 'u = "-1 mm"', "capillary.1.length: u: -1 mm is negative"),
        ('limit = "0.05 mm"', "u = 0.05", "u: the unit is missing"),
        ('limit = "0.05 mm"', 'u = "1 mm", dof = 0', "dof is 0"),
        ("0.9976", "nan", "flowmeter.factor"),
        ('"T"', '"Q"', "thermocouples.type"),
        ('[thermocouples]\ntype = "T"', "", "thermocouples.type: it is missing"),
        ('series-capillary"', 'single-capillary"', "needs 1 tube"),
        ("", "[corrections]\nhumidity = 30", "corrections.humidity: 30 is out of range"),
        ("", "[corrections]\nslip = true", "corrections.slip"),
        ("", '[columns]\nh = "dpp [cm]"', "there is no column 'dpp'"),
        (
            "",
            '[[correlation]]\ninputs = ["capillary.1.diameter", "capillary.3.diameter"]\nr = 1',
            "no input 'capillary.3.diameter'",
        ),
        (
            "",
            '[[correlation]]\ninputs = ["capillary.1.diameter", "limb_exit"]\nr = 1',
            "cannot be correlated",
        ),
        ("", f"[[correlation]]\ninputs = {BORES}\nr = 1.5", "correlation.1.r"),
        (
            "",
            f'[[correlation]]\ninputs = {BORES[:-1]}, "manometer.density"]\nr = -0.9',
            "capillary.1.diameter, capillary.2.diameter, manometer.density contradict",
        ),
    ],
)
def test_bad_rig_names_its_key(case, cli, old, new, message):
    folder = case("nitrogen", ("rig.toml", old, new))
    ran = cli("reduce", folder / "sheet.csv", "--rig", folder / "rig.toml")

    assert (ran.status, ran.out) == (2, "")
    assert "rig.toml" in ran.err and message in ran.err


_ODD_VALUES = [
    "0",
    "-1",
    "true",
    "inf",
    "1e300",
    '""',
    '"x"',
    "[]",
    "[1]",
    "{}",
    "{ u = 1 }",
    "{ record = 1 }",
    "1979-05-27",
    '"1e-30 mm"',
    '"1e9 %"',
]


@settings(max_examples=250)
@given(
    st.sampled_from(["corrections", "records", "disk"]),
    st.integers(0, 10**4),
    st.integers(0, 10**4),
    st.sampled_from(_ODD_VALUES),
)
def test_any_odd_value_gives_a_message_or_a_result(case, name, file_index, line_index, value):
    folder = case(name)
    files = sorted(folder.glob("*.toml"))
    path = files[file_index % len(files)]

    lines = path.read_text("utf-8").splitlines()
    keyed = [index for index, line in enumerate(lines) if " = " in line]
    index = keyed[line_index % len(keyed)]
    lines[index] = f"{lines[index].partition(' = ')[0]} = {value}"
    path.write_text("\n".join(lines))

    try:
        result = reduce_case(folder, "raw.csv" if name == "records" else "sheet.csv")
    except vm.InputError as error:
        assert folder.name in str(error)
    else:
        assert result.table[["viscosity", "u"]].map(math.isfinite).all(axis=None)
