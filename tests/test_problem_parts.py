"""The instruments' warnings and errors carry their place and their remedy as data."""

from pathlib import Path

import numpy as np
import pytest

import viscometer as vm
from viscometer.problems import Option

GLASS = 'method = "glass-capillary"\n[[tube]]\nserial = "A"\nconstant = "0.01 mm^2/s^2"\n'
RECORDS = {
    "bore": '[thread]\nlength = "70 cm"\ntemperature = "20 degC"\nmass = ',
    "flowmeter": 'deliveries = 1\nindicated = "10 cm^3"\n'
    '[pipette]\ntemperature = "20 degC"\nwater_mass = ',
    "density-bottle": 'empty = "1 g"\nwith_water = "11 g"\ntemperature = "20 degC"\nwith_liquid = ',
}


def written(path: Path, text: str) -> Path:
    path.write_text("format = 1\n" * (path.suffix == ".toml") + text, encoding="utf-8")
    return path


def swing(header: str, decay: float) -> bytes:
    times = np.arange(600.0)
    noise = np.random.default_rng(1).normal(0, 1e-3, times.size)
    angles = np.exp(-decay * times) * np.cos(times / 5) + noise

    return "\n".join([header, *(f"{t},{a}" for t, a in zip(times, angles, strict=True))]).encode()


@pytest.mark.parametrize("kind", RECORDS)
@pytest.mark.parametrize(
    ("mass", "codes"),
    [('"10 g"', ["unstated-uncertainty"]), ('{ value = "10 g", u = "1 mg" }', [])],
)
def test_a_record_warns_only_if_it_states_no_uncertainty(tmp_path, kind, mass, codes):
    record = written(tmp_path / "record.toml", f'kind = "{kind}"\n{RECORDS[kind]}{mass}\n')

    assert [each.code for each in vm.calibrate(record).warnings] == codes


@pytest.mark.parametrize(("u", "warns"), [(0, True), (0.1, False)])
def test_thermocouples_warn_of_a_certificate_without_uncertainty(tmp_path, u, warns):
    certificate = f"temperature [degC],deviation [mV],u [K]\n0,0,{u}\n200,0,{u}\n"
    written(tmp_path / "c.csv", certificate)
    written(tmp_path / "r.csv", "standard [mV],tc [mV]\n1,1.001\n2,2.003\n3,3.002\n4,4.004\n")
    text = 'kind = "thermocouple"\ntype = "T"\nreadings = "r.csv"\ncertificate = "c.csv"\n'
    found = vm.calibrate(written(tmp_path / "record.toml", text))

    assert ("unstated-uncertainty" in [each.code for each in found.warnings]) == warns


def test_a_warning_about_a_cell_has_its_line_and_column_in_json(tmp_path):
    rows = "sample,tube,temperature [degC],time [s]\nfeed line 2,A,40,300\nfeed line 2,A,40,90\n"
    result = vm.reduce(written(tmp_path / "run.csv", rows), written(tmp_path / "rig.toml", GLASS))
    warnings = result.to_dict()["points"][1]["warnings"]

    places = [each["place"] for each in warnings if each["code"] == "short-flow-time"]
    assert [(each["line"], each["column"]) for each in places] == [(3, "time")]


def test_the_warnings_of_a_ringdown_are_notices():
    warnings = vm.ringdown(swing("time [s],angle", decay=-1e-4), start=0).warnings

    assert {type(each) for each in warnings} == {vm.Notice}
    assert "no-decay" in [each.code for each in warnings]


def test_a_swing_without_a_unit_of_time_offers_the_option():
    with pytest.raises(vm.InputError) as caught:
        vm.ringdown(swing("time,angle", decay=1e-3))

    assert Option("time_unit") in caught.value.problem.settings
