"""Which plots a run gets, and what they draw."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import viscometer as vm
from tests.support import CASES, ROOT, frame_of, near, reduce_case
from viscometer.pages.blocks import Plot
from viscometer.reduction.method import method_of

RUNS = ROOT / "runs"
FLOW = ["against Reynolds number", "pressure drop against"]
STATES = ["against density", "against temperature"]


def blocks_of(result):
    outcome = result._outcome
    plots = outcome.plots or partial(method_of(outcome.job.rigs[0]).plots, outcome.job)

    return list(plots(None))


def plots_of(result):
    return [block for block in blocks_of(result) if isinstance(block, Plot)]


def names(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def fitted_lines(axes):
    return [line for line in axes.lines if line.get_linestyle() == "-"]


@pytest.mark.parametrize(
    ("sheets", "compare", "expected"),
    [
        (["air-tube"], [], FLOW),
        (["air-tube"], ["reference"], [*FLOW, "against temperature"]),
        (["disk"], [], STATES[:1]),
        (["disk"], ["reference"], STATES),
        (["disk", "air-tube"], [], [STATES[0], *FLOW]),
        (["nitrogen"], [], ["against temperature"]),
        (["specimen"], [], ["point by point"]),
        (["water"], [], ["against temperature"]),
    ],
)
def test_the_plots_follow_what_varies(sheets, compare, expected):
    plots = plots_of(vm.reduce([RUNS / f"{name}.csv" for name in sheets], compare=compare))

    for plot, words in zip(plots, expected, strict=True):
        assert words in plot.caption


def test_the_line_is_fitted_without_the_points_that_are_left_out():
    sheet = pd.read_csv(RUNS / "air-tube.csv", comment="#")
    drop = sheet["dp [Pa]"].to_numpy()
    flow = 1000 / sheet["time_1 [s]"].to_numpy() / (1 + drop / 2 / 97610)  # Boyle's law
    (slope,), _ = curve_fit(lambda q, a: a * q, flow[:10], drop[:10])

    (axes,) = plots_of(vm.reduce(RUNS / "air-tube.csv"))[1].draw().axes
    (line,), (_, crosses) = fitted_lines(axes), axes.containers

    assert line.get_ydata()[1] / line.get_xdata()[1] == near(slope, 1e-5)
    assert crosses.get_label() == "left out"
    assert sorted(crosses.lines[0].get_ydata()) == near(drop[10:], 1e-12)


def test_each_tube_of_a_series_rig_has_a_line():
    sheet = frame_of("nitrogen").iloc[[0, 0]].drop(columns="point").reset_index(drop=True)
    sheet.loc[1, sheet.columns.str.startswith("limb")] /= 2
    sheet.loc[1, sheet.columns.str.startswith("time")] *= 2

    figure = plots_of(vm.reduce(sheet, CASES / "nitrogen/rig.toml"))[1].draw()

    assert [name[:6] for name in names(figure)] == ["tube 1", "tube 2"]
    assert len(fitted_lines(figure.axes[0])) == 2


def test_absolute_pressures_and_mass_flows_are_one_series():
    (axes,) = plots_of(reduce_case(CASES / "coil"))[1].draw().axes
    inlet = frame_of("coil")["inlet_pressure [kPa]"].to_numpy()

    assert list(axes.containers[0].lines[0].get_ydata()) == near(1e3 * (inlet - 100), 1e-9)


def test_many_gases_and_states_give_few_plots_and_say_so():
    gases = ["Air", "Nitrogen", "Argon", "Oxygen", "Neon", "Methane", "Helium"]
    flows = frame_of("flow-curve").iloc[:2]
    sheet = pd.concat(
        flows.assign(**{"gas": gas, "temperature [C]": t})
        for gas in gases
        for t in range(0, 50, 10)
    )

    *plots, few_gases, few_plots = blocks_of(vm.reduce(sheet, CASES / "flow-curve/rig.toml"))

    assert len(plots) == 12
    assert "Of the 5 series of flows, 4 are shown" in plots[1].caption
    assert "first 6 gases" in few_gases.text and "at most 2 plots" in few_plots.text


def test_each_isotherm_has_its_own_colour_and_marker():
    figure = plots_of(vm.reduce(RUNS / "disk.csv"))[0].draw()
    markers = [each.lines[0] for each in figure.axes[0].containers]

    assert names(figure) == ["29.9 °C", "60.2 °C", "95.7 °C", "151.2 °C", "reference"]
    assert len({m.get_color() for m in markers}) == len({m.get_marker() for m in markers}) == 4


def test_a_fit_of_many_isotherms_keeps_every_point_and_a_legend_that_fits():
    t, rho = (each.ravel() for each in np.meshgrid(np.arange(380, 500, 4.0), [5.0, 50, 100, 150]))
    table = pd.DataFrame(
        {
            "temperature [K]": t,
            "density [kg/m^3]": rho,
            "viscosity [uPa*s]": 0.04 * t + 0.01 * rho + 1e-4 * rho**2,
        }
    )

    figure = vm.fit(table, "friction", gas="R134a").plot()
    top, box = figure.axes[0], figure.legends[0].get_window_extent()

    assert 1 < len(top.containers) <= 8
    assert sum(len(each.lines[0].get_xdata()) for each in top.containers) == len(t)
    assert box.x0 >= 0 and box.x1 <= figure.bbox.x1 and box.y0 >= top.bbox.y1


def test_one_timing_of_a_liquid_has_a_plot():
    sheet = pd.read_csv(RUNS / "water.csv", comment="#").iloc[:1]

    (plot,) = plots_of(vm.reduce(sheet, ROOT / "calibration/ubbelohde/rig.toml"))

    assert names(plot.draw()) == ["measured", "reference"]


def test_each_point_stands_beside_the_reference_at_its_own_state_with_bars_of_expanded_u():
    result = vm.reduce(RUNS / "disk.csv", compare=["reference"])
    sheet, table = pd.read_csv(RUNS / "disk.csv", comment="#"), result._outcome.job
    plot = plots_of(result)[1]
    top, bottom = plot.draw().axes
    (dashes,) = [line for line in top.lines if line.get_label() == "reference"]
    markers, _, (bars,) = top.containers[0].lines
    gaps = 100 * (markers.get_ydata() / dashes.get_ydata() - 1)

    assert list(dashes.get_xdata()) == near(sheet["temperature [degC]"].to_numpy(), 1e-9)
    assert list(dashes.get_ydata()) == near(1e6 * table.column("reference"), 1e-12)
    assert list(bottom.containers[0].lines[0].get_ydata()) == near(gaps.astype(float), 1e-9)
    assert [np.ptp(bar[:, 1]) / 2e6 for bar in bars.get_segments()] == near(
        result.table["U"].to_numpy(), 1e-9
    )
    assert bottom.get_xlabel() == "T / °C" and "± U" in plot.caption


def test_points_keep_their_labels_and_a_lone_sample_is_not_drawn():
    sheet = pd.DataFrame(
        {"sample": ["a", "b", "a", "c", "b"], "temperature [C]": 25, "time [s]": 800}
    )

    plots = plots_of(vm.reduce(sheet, ROOT / "calibration/ubbelohde/rig.toml"))
    ticks = [[text.get_text() for text in p.draw().axes[-1].get_xticklabels()] for p in plots]

    assert ticks == [["1", "3"], ["2", "5"]]


def test_the_band_among_the_deviations_is_the_references_own_uncertainty():
    result = vm.reduce(RUNS / "nitrogen.csv")
    points = result.to_dict()["points"]
    largest = max(each["reference"]["u"] / each["reference"]["value"] for each in points)
    (band,) = result.plot().axes[1].patches

    assert band.get_data().values.max() == pytest.approx(196 * largest, rel=1e-3)
