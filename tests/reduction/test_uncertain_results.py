"""Means, calibrations and derived results carry their errors, and know them by their source."""

import csv
import gc
import io
import json
import pickle
from pathlib import Path

import GTC
import numpy as np
import openpyxl
import pandas as pd
import pytest

import viscometer as vm
from viscometer.reduction.covariance import terms_of
from viscometer.uncertainty.uncertain import Uncertain

CASES = Path(__file__).parents[1] / "cases"
NITROGEN = Path(__file__).parents[2] / "runs" / "nitrogen.csv"

RIG = """format = 1
method = "glass-capillary"
name = "{name}"
[[tube]]
serial = "{serial}"
constant = {{ value = "0.01 mm^2/s^2", u = "0.3 %" }}
[instruments.time]
factor = {{ value = 1, u = "0.1 %" }}
[readings]
time = {{ u = "0.2 s" }}
"""


def timed(times, name="A", serial="U-1", **options):
    rows = np.reshape(times, (len(times), -1))
    frame = pd.DataFrame({f"time_{n + 1} [s]": each for n, each in enumerate(rows.T)})
    frame = frame.assign(sample="oil", tube=serial, **{"temperature [C]": 40.0})

    return vm.reduce(frame, RIG.format(name=name, serial=serial).encode(), **options)


def case(name, **options):
    return vm.reduce(CASES / name / "sheet.csv", CASES / name / "rig.toml", **options)


def first(result):
    return result.ufloats().iloc[0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: case("air-tube", combine=True),
        lambda: case("air-tube", solve="instruments.dp.zero"),
        lambda: case("glass", combine=True, at="40 C"),
        lambda: case("disk", combine=True),
        lambda: timed([300, 303, 297, 305], combine=True),
        lambda: timed([[300, 300.4], [300.1, 300.1], [299.7, 300.3]], combine=True),
        lambda: timed(np.random.default_rng(1).normal(300, 0.6, (40, 2)), combine=True),
    ],
)
def test_budget_ufloat_and_draws_of_a_mean_agree_with_its_u(make):
    result = make()

    for mean, average in zip(result.combined()[:2], result._outcome.means, strict=False):
        numbers, copy = mean.ufloats(), pickle.loads(pickle.dumps(mean))
        for name, found in {**mean.results, **mean.solved}.items():
            budget = mean.budget(name)
            largest = budget.dropna(subset="contribution").iloc[0]
            rebuilt = Uncertain(found.value, average.errors[name].terms).estimate

            assert budget["share"].sum() == pytest.approx(1)
            assert largest["contribution"] / largest["share"] ** 0.5 == pytest.approx(
                found.u, 1e-9, 0
            )
            assert 1 / rebuilt.dof == pytest.approx(1 / found.dof, rel=1e-6)
            assert numbers[name].s == pytest.approx(found.u, rel=1e-9, abs=0)
            assert (copy.ufloats()[name] - numbers[name]).s < 1e-9 * found.u

        drawn, found = mean.monte_carlo(draws=4000), next(iter(mean.results.values()))
        if not any("no variance" in note for note in drawn.notes):  # where U itself is in doubt
            assert (drawn.high - drawn.low) / 2 == pytest.approx(found.U, rel=0.15, abs=0)
        assert all(type(each) is vm.Notice for each in mean.warnings)

    stored = result.to_bytes(".JSON")
    assert {"budget", "monte_carlo"} <= json.loads(stored)["combined"][0].keys()
    assert vm.verify(stored).verified


def test_the_air_tubes_mean_agrees_with_gtc():
    """Poiseuille's law. It leaves out the expansion of the gas, which is below 0.2 %."""
    sheet = pd.read_csv(CASES / "air-tube" / "sheet.csv").head(10)
    own = [
        GTC.ureal(dp, 1) * GTC.ureal(time, 0.2) / GTC.ureal(1e-3, 1e-5)
        for dp, time in zip(sheet["dp [Pa]"], sheet["time_1 [s]"], strict=True)
    ]
    average = sum(x / x.u**2 for x in own) / sum(1 / x.u**2 for x in own)
    expected = average * np.pi * GTC.ureal(3.95e-3, 5e-5) ** 4 / (128 * GTC.ureal(0.9, 1e-3))
    (mean,) = case("air-tube").combined()

    assert mean.viscosity.u / mean.viscosity.value == pytest.approx(expected.u / expected.x, 1e-4)


def test_the_glass_cases_mean_agrees_with_gtc():
    pairs = np.array([[354.20, 354.46], [353.6, 355.1]])
    scatter = GTC.ureal(0, np.sqrt(pairs.var(axis=1, ddof=1).mean() / 4), 2)
    times = [GTC.ureal(t, 0.1) * GTC.exp(0.045 * GTC.ureal(0, 0.02)) for t in pairs.mean(axis=1)]
    expected = (
        GTC.ureal(0.0903e-6, 0.0903e-6 * 0.0016) * 9.7803 / 9.8125 * (sum(times) / 2 + scatter)
    )
    found = case("glass").combined()[1].ufloats()["kinematic_viscosity"]

    assert (found.n, found.s) == pytest.approx((expected.x, expected.u), rel=1e-5, abs=0)


def test_the_mean_of_one_point_is_drawn_as_that_point():
    result = case("glass")
    mean, point = result.combined()[0].monte_carlo(draws=5000), result.monte_carlo(1, draws=5000)

    assert (mean.low, mean.high) == pytest.approx((point.low, point.high), rel=1e-9, abs=0)


def test_a_long_mean_has_a_line_for_each_reading():
    (mean,) = timed(300 + 0.1 * (-1) ** np.arange(5000)).combined()
    lines = mean.budget().set_index("input")["contribution"]

    assert len(lines) == 3
    assert lines["time"] == pytest.approx(1e-8 * 0.2 / 5000**0.5, rel=1e-6, abs=0)


def test_a_sum_of_points_reaches_the_raw_readings():
    result = timed([300, 400])
    a, b = result._job.column("kinematic_viscosity")
    slopes = np.array([1 / b, -a / b**2])
    terms = terms_of(result._job, "kinematic_viscosity", np.arange(2), slopes)
    ratio = Uncertain(a / b, tuple(term for term, _ in terms))
    expected = 0.75 * np.hypot(0.2 / 300, 0.2 / 400)

    assert ratio.budget()[0].input == "time"
    assert (ratio.estimate.u, ratio.ufloat().s) == pytest.approx((expected, expected))
    assert ratio.monte_carlo(1, 10_000).u == pytest.approx(expected, rel=0.03)


def test_separate_calls_share_the_errors_of_one_rig():
    earlier = vm.reduce(NITROGEN).ufloats()
    gc.collect()
    later = vm.reduce(NITROGEN).ufloats()

    assert (later["006"] / earlier["001"]).s == pytest.approx((later["006"] / later["001"]).s)
    assert (later["001"] / earlier["001"]).s == pytest.approx(0, abs=1e-12)


def test_only_the_same_source_shares_an_error():
    base, reading, clock = first(timed([300])), np.hypot(0.2 / 300, 0.2 / 400), 0.001 * 2**0.5

    def relative(**rig):
        ratio = first(timed([400], **rig)) / base
        return ratio.s / ratio.n

    assert relative() == pytest.approx(reading)
    assert relative(name="B") == pytest.approx(np.hypot(reading, clock))
    assert relative(serial="U-2") == pytest.approx(np.linalg.norm([reading, clock, 0.003, 0.003]))


def test_equal_sheets_of_one_call_stay_apart():
    sheet = b"sample,tube,temperature [C],time [s]\noil,U-1,40,300\n"
    files = {
        "a.csv": sheet,
        "b.csv": sheet,
        "rig.toml": RIG.format(name="A", serial="U-1").encode(),
    }
    a, b = vm.reduce(["a.csv", "b.csv"], "rig.toml", files=files).ufloats()

    assert (a / b).s == pytest.approx(2**0.5 * 0.2 / 300)


@pytest.mark.parametrize(("r", "expected"), [(None, 0.0), (0.5, 0.01), (0.0, 0.01 * 2**0.5)])
def test_one_reference_liquid_is_one_error_unless_the_rig_says_otherwise(r, expected):
    rig, files = 'format = 1\nmethod = "glass-capillary"\n', {}
    for n in (1, 2):
        rig += f'[[tube]]\nserial = "{n}"\nconstant = {{ record = "{n}.toml" }}\n'
        files[f"{n}.csv"] = f"sample,temperature [C],time [s]\nwater,20,{n}50\n"
        files[f"{n}.toml"] = (
            f'format = 1\nkind = "tube-constant"\nreadings = "{n}.csv"\n'
            'reference_viscosity = { u = "1 %" }\n'
        )
    if r is not None:
        names = [f"tube.{n}.constant.reference_viscosity" for n in (1, 2)]
        rig += f"[[correlation]]\ninputs = {names}\nr = {r}\n"

    files |= {
        "rig.toml": rig,
        "s.csv": "sample,tube,temperature [C],time [s]\na,1,20,300\na,2,20,500",
    }
    result = vm.reduce("s.csv", "rig.toml", files={k: v.encode() for k, v in files.items()})
    (a, b), matrix = result.ufloats(), result.covariance().to_numpy()

    assert (a / b).s / (a / b).n == pytest.approx(expected, abs=1e-9)
    assert matrix[0, 1] / (a.s * b.s) == pytest.approx(1 if r is None else r, abs=1e-9)


def test_a_calibration_has_the_errors_of_its_reductions(tmp_path):
    for path in (CASES / "glass-calibrated").iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    (tmp_path / "template.toml").write_text(
        RIG.format(name="A", serial=1) + '# record = "water.toml"'
    )

    calibration = vm.calibrate(tmp_path / "water.toml")
    constant = calibration.ufloats()["constant"]
    of_rig = vm.load_rig(tmp_path / "rig.toml").ufloats()["tube.1.constant"]

    assert (constant - of_rig).s < 1e-9 * constant.s
    assert np.linalg.norm(calibration.budget()["contribution"]) / constant.s == pytest.approx(1)


def test_an_audit_is_about_its_own_point():
    result = vm.reduce(NITROGEN)
    audit = result.audit(2, target=0.003)
    rows = list(csv.reader(io.StringIO(audit.to_bytes(".CSV").decode("utf-8-sig"))))

    assert [row[0] for row in rows[1:]] == ["002"]
    assert openpyxl.load_workbook(io.BytesIO(audit.to_bytes(".xlsx")))["Results"].max_row == 2
    assert audit.to_bytes(".xml").count(b"<NumValues>") == 1
    assert audit.steps() == result.steps("002")
    assert audit.budget().equals(result.budget("002"))
    assert audit.monte_carlo(draws=1000) == result.monte_carlo("002", draws=1000)
    assert audit.plan == result.audit("002", target="0.3 %").plan

    with pytest.raises(vm.InputError, match="share of the result or a viscosity"):
        result.audit("002", target=1e-8)
