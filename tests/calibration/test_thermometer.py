"""Thermocouples against a reference thermometer, and the reach of a certificate."""

import numpy as np
import pytest
from GTC import type_a, type_b, ureal
from thermocouple_its90 import TypeT

import viscometer as vm

BATHS = np.array([-20.0, 0.0, 25.0, 50.0, 75.0, 100.0])
TABLE = np.array([TypeT.emf(t) for t in BATHS])
NOISE = 1e-3 * np.array([1.0, -1.2, 0.4, 0.9, -1.1, 0.3])
CHANNELS = {"a": 0.995 * TABLE - 0.004 + NOISE, "b": 1.002 * TABLE + NOISE[::-1]}


def calibrated(standard, unit, certificate, deviation="K"):
    rows = zip(standard, *CHANNELS.values(), strict=True)
    files = {
        "r.toml": 'format = 1\nkind = "thermocouple"\ntype = "T"\n'
        'readings = "r.csv"\ncertificate = "c.csv"\n',
        "r.csv": f"standard [{unit}],a [mV],b [mV]\n"
        + "".join(f"{s:.9f},{a:.9f},{b:.9f}\n" for s, a, b in rows),
        "c.csv": f"temperature [degC],deviation [{deviation}],u [K]\n{certificate}\n",
    }
    return vm.calibrate("r.toml", files={name: text.encode() for name, text in files.items()})


@pytest.mark.parametrize(
    ("unit", "scale", "zero"), [("degC", 1, 0), ("K", 1, 273.15), ("degF", 1.8, 32)]
)
def test_a_thermometer_agrees_with_gtc(unit, scale, zero):
    shown = BATHS + np.interp(BATHS, [-20, 100], [-0.1, 0.2])
    certificate = f"-20,{-0.1 * scale},0.05\n100,{0.2 * scale},0.05"
    record = calibrated(shown * scale + zero, unit, certificate, deviation=unit)

    error = ureal(0, 0.05)
    shifts = [TypeT.seebeck(t) * error for t in BATHS]
    expected, found = {}, {}
    for name, emfs in CHANNELS.items():
        a, b = type_a.line_fit(emfs, TABLE - emfs).a_b
        c, d = type_b.line_fit(list(emfs), shifts).a_b
        expected[name] = a + c + (b + d) * 2.0
        found[name] = 1e3 * record.correction(name, "2 mV")

    assert not record.warnings
    for ours, theirs in [
        (found["a"], expected["a"]),
        (found["a"] - found["b"], expected["a"] - expected["b"]),  # the common error cancels
    ]:
        assert (ours.n, ours.s) == pytest.approx((theirs.x, theirs.u), rel=1e-5)


@pytest.mark.parametrize(
    ("standard", "unit", "deviation"), [(BATHS, "degC", "K"), (TABLE, "mV", "mV")]
)
@pytest.mark.parametrize(
    ("certificate", "is_far"),
    [
        ("20,0,0.5", False),
        ("-19,0.001,0.05\n98,0.002,0.05", False),
        ("20,0.001,0.05", True),
        ("-20,0,0.05\n90,0,0.05", True),
    ],
)
def test_only_a_bath_far_from_the_certificate_warns(standard, unit, deviation, certificate, is_far):
    record = calibrated(standard, unit, certificate, deviation)

    assert [w.code for w in record.warnings] == ["outside-certificate"] * is_far


@pytest.mark.parametrize(
    ("standard", "unit", "certificate", "deviation", "message"),
    [
        (BATHS, "degC", "20,0.01,0.05", "mV", "must be one too"),
        (TABLE, "mV", "20,0.01,0.05", "K", "must be one too"),
        (BATHS, "degC", "20,20.01,0.05", "K", "too much"),
        (BATHS + 400, "degC", "20,0,0.05", "K", "outside the type T table"),
    ],
)
def test_slips_are_refused(standard, unit, certificate, deviation, message):
    with pytest.raises(vm.InputError, match=message):
        calibrated(standard, unit, certificate, deviation)
