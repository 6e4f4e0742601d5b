"""The answer key marks a class, and personal conditions defeat copying."""

import io
from math import pi

import numpy as np
import pandas as pd
import pytest

import viscometer as vm
from tests.support import CASES, ROOT, codes, near, sheet_codes

SERIES = ROOT / "calibration/simulated-series/rig.toml"
GLASS = ROOT / "calibration/simulated-oils/rig.toml"
HEAD = ROOT / "calibration/simulated-head/rig.toml"
UBBELOHDE = ROOT / "calibration/ubbelohde/rig.toml"


def cells(sheet):
    return pd.read_csv(io.BytesIO(sheet), comment="#", dtype=str)


def warnings_of(result):
    return {*sheet_codes(result), *(c for p in result.table.index for c in codes(result, p))}


@pytest.mark.parametrize(
    ("rig", "subject", "temperatures", "options"),
    [
        (SERIES, "nitrogen", [280, 320], {}),
        (SERIES, "R500", [246, 300], {}),  # just above the dew point
        (CASES / "air-tube/rig.toml", "air", [290, 300, 310], {}),
        (CASES / "disk/rig.toml", "CO2", [320], {"pressures": [1e5, 2e6]}),
        (HEAD, "water", [275, 300], {}),  # just above freezing
        (UBBELOHDE, "water", [293, 298], {}),
        (GLASS, "oil", [313], {"viscosity": 30e-6}),
    ],
)
@pytest.mark.slow
def test_a_personal_class(rig, subject, temperatures, options):
    made = vm.simulate(rig, subject, temperatures, students=8, personal=True, seed=5, **options)
    usual = vm.reduce(vm.simulate(rig, subject, temperatures, **options).sheets[0], rig)
    key = made.key
    name, prefix = key.columns[4], key.columns[4].removesuffix("viscosity")

    for sheet, (_, own) in zip(made.sheets, key.groupby("student"), strict=True):
        result = vm.reduce(sheet, rig)
        assert list(own["expected"]) == list(result.table[name])
        assert list(own["u"]) == list(result.table[f"{prefix}u"])
        assert set(" ".join(own["warnings"]).split()) == warnings_of(result) <= warnings_of(usual)

    pairs = key.merge(key, on="point").query("student_x != student_y")
    assert np.mean(abs(pairs["expected_x"] - pairs["expected_y"]) <= pairs["tolerance_x"]) <= 0.1


def four(value):
    return float(f"{value:.4g}")


def by_hand(row):
    """Asrani's equation 3.7 for the rig SERIES, with every line rounded to four digits."""

    def kelvin(emf):
        # The ITS-90 table of type T, from 0 to 80 °C
        table = [0, 0.391, 0.790, 1.196, 1.612, 2.036, 2.468, 2.909, 3.358]
        return four(273.15 + np.interp(emf, table, range(0, 90, 10)))

    def density(temperature, pressure):
        # Nitrogen has 1.138 kg/m³ at 300 K and one atmosphere.
        return four(1.138 * four(300 / temperature) * four(pressure / 101325))

    top, middle, bottom, hectopascals, volume, *times, emf_1, emf_2, emf_meter = row
    gas, outlet = kelvin((emf_1 + emf_2) / 2), 100 * hectopascals
    drops = [four(826 * 9.807 * four(cm / 100)) for cm in (middle - top, bottom - middle)]
    pressures = four(outlet + drops[1] + drops[0] / 2), four(outlet + drops[1] / 2)
    flow = four(0.9976e-6 * volume / four(np.mean(times)))
    mass_flow = four(flow * density(kelvin(emf_meter), outlet))

    long, short = (
        four(four(pi * four(bore**4) * drop * density(gas, pressure)) / four(128 * mass_flow))
        for bore, drop, pressure in zip((0.5e-3, 0.502e-3), drops, pressures, strict=True)
    )
    return four((long - short) / 0.150)


def test_a_hand_calculation_passes_for_two_tubes():
    made = vm.simulate(SERIES, "N2", [314, 315], students=8, personal=True, seed=2)
    rows = pd.concat(map(cells, made.sheets)).iloc[:, 2:].astype(float).to_numpy()
    used = abs([by_hand(row) for row in rows] - made.key["expected"]) / made.key["tolerance"]

    # The tolerance suffices, and is not many times what is needed.
    assert 1 / 3 < used.max() < 1


def test_a_hand_calculation_passes_for_a_glass_tube(tmp_path):
    (rig := tmp_path / "rig.toml").write_text(
        'format = 1\nmethod = "glass-capillary"\n'
        'tube = [{ serial = "A", type = "ubbelohde", constant = "0.0031234 mm^2/s^2" }]\n'
    )
    made = vm.simulate(rig, "water", [283, 293], students=8, personal=True, seed=2)
    times = pd.concat(map(cells, made.sheets)).iloc[:, -2:].astype(float).mean(axis=1)
    answers = [four(0.003123e-6 * four(time)) for time in times]

    assert all(abs(answers - made.key["expected"]) < made.key["tolerance"])


def test_the_seed_is_fresh_stays_in_the_key_and_makes_the_class_again(cli, tmp_path):
    command = ("simulate", SERIES, "--gas", "N2", "--temperatures", "300K", "--students", 2)
    ran = [cli(*command, "--personal", "-o", tmp_path / name) for name in ("a", "b", "a")]
    first, second = (pd.read_csv(tmp_path / name / "answer-key.csv") for name in "ab")
    (seed,) = set(first["seed"])
    cli(*command, "--personal", "--seed", seed, "-o", tmp_path / "c")

    assert [each.status for each in ran] == [0, 0, 2]
    assert seed not in set(second["seed"])
    assert pd.read_csv(tmp_path / "c/answer-key.csv").equals(first)
    assert str(seed) not in ran[0].out + (tmp_path / "a/student-01.csv").read_text("utf-8")

    result = vm.reduce(tmp_path / "a/student-01.csv").table
    assert first["expected [uPa*s]"][0] == near(1e6 * result["viscosity"].iloc[0], 1e-11)
    assert first["step_mass_flow [mg/s]"][0] == near(0.42, 0.3)


@pytest.mark.parametrize(
    ("rig", "subject", "fault", "detection"),
    [
        (SERIES, "N2", "leak", "far-from-reference"),
        (SERIES, "R500", "leak", "No check can detect it."),
        (SERIES, "N2", "turbulence", "turbulent"),
        (UBBELOHDE, "water", "swapped-digit", "It raises"),
    ],
)
def test_the_key_undoes_a_fault(rig, subject, fault, detection):
    made = vm.simulate(rig, subject, 300, faults=[fault])
    entry, sheet = made.key.iloc[0], cells(made.sheets[0])
    sheet.loc[0, entry["fault_cell"].split("; ")] = entry["fault_original"].split("; ")
    mended = vm.reduce(sheet.to_csv(index=False).encode(), rig).table[made.key.columns[4]]

    assert sheet.equals(cells(vm.simulate(rig, subject, 300).sheets[0]))
    assert entry["without_fault"] == mended.iloc[0] != entry["expected"]
    assert detection in entry["fault_detection"]


def test_the_thesis_rig_can_be_simulated():
    key = vm.simulate(ROOT / "calibration/asrani-1969/rig.toml", "N2", 300).key

    assert abs(key["expected"][0] - key["viscosity"][0]) < 2 * key["u"][0]
