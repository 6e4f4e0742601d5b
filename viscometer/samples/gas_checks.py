"""Checks of a gas's state, and of its result against a reference."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from viscometer.fluids.gas import CHECK_GASES, unknown_gas
from viscometer.reduction.run import Message, Run
from viscometer.samples.gases import GasRig, gas_of, of_gases, refer_to_certificates, viscosity_at
from viscometer.uncertainty.dual import Array

_LIQUID = "For a liquid, use the method glass-capillary."

_BELOW_DEW_POINT = 0.5  # K: a thermometer's error could explain this much

_WELL_KNOWN = ("Nitrogen", "Air", "Argon", "Helium", "Methane", "CarbonDioxide")
_ALLOWANCE_WELL_KNOWN, _ALLOWANCE = 0.01, 0.15

# Without a reference only gross slips can be told, by a rough estimate or by this range.
_ESTIMATE_FACTOR = 2.0
_ANY_GAS = (3e-6, 1e-4)
_TYPICAL_GAS = 1.5e-5

# Known slips, each with the factor by which it moves the result
Slips = Mapping[str, float | Array]
SlipsAt = Callable[[Array], Slips]  # given the viscosities that are expected

UNIT_SLIPS: Slips = {
    "a unit is off by a factor of 10, such as mm for cm": 10,
    "a unit is off by a factor of 100, such as Pa for hPa": 100,
    "a unit is off by a factor of 1000, such as ml for L or Pa for kPa": 1000,
}


def reject_unknown_gases(run: Run[GasRig], is_tabulated: Array, columns: str) -> None:
    is_unknown = np.array([gas_of(each) is None for each in run.subjects])[run.subject_of]

    for row in np.flatnonzero(is_unknown & ~is_tabulated & run.alive).tolist():
        what, remedy = unknown_gas(run.subject(row).name)
        run.reject_row(
            row, "gas", what, f"{remedy} Any gas can be reduced with {columns}. {_LIQUID}"
        )


def check_state(
    run: Run[GasRig], temperature: Array, pressure: Array, column: str, place: str
) -> None:
    """The gas must be a gas at this temperature and pressure, which `column` measures."""
    dew = of_gases(run, lambda gas, rows: gas.dew_temperature(pressure[rows]))
    lowest = of_gases(run, lambda gas, rows: np.array(gas.temperature_range[0]))
    highest = of_gases(run, lambda gas, rows: np.array(gas.temperature_range[1]))

    def state(row: int) -> str:
        return f"{run.subject(row).name} {place} is at {temperature[row]:.2f} K"

    def dew_point(row: int) -> str:
        return f"its dew point ({dew[row]:.2f} K at {pressure[row] / 1e3:.1f} kPa)"

    run.reject(
        temperature < dew - _BELOW_DEW_POINT,
        column,
        lambda row: f"{state(row)}, below {dew_point(row)}, so it is liquid.",
        f"Check the gas, the temperature and the pressure, or measure warmer. {_LIQUID}",
    )
    run.reject(
        temperature < lowest,
        column,
        lambda row: f"{state(row)}, and its equation of state starts at {lowest[row]:.2f} K.",
        "Check the reading and its unit.",
    )
    run.flag(
        "near-dew-point",
        (temperature < dew + run.rig.settings.limits.near_dew_point)
        & ~run.flagged("near-dew-point"),
        lambda row: (
            f"{state(row)}, only {temperature[row] - dew[row]:+.2f} K from {dew_point(row)}. It "
            "may condense."
        ),
        "Measure warmer, or at a lower pressure.",
        column=column,
    )
    run.flag(
        "outside-range",
        (temperature > highest) & ~run.flagged("outside-range"),
        lambda row: f"{state(row)}, and its equation of state ends at {highest[row]:.0f} K.",
        "Check the reading's unit; if it is right, the density is an extrapolation.",
        column=column,
    )


def reject_without_result(run: Run[GasRig], column: str, remedy: str) -> None:
    viscosity = run.steps["viscosity"]

    run.reject(
        ~np.isfinite(run.steps["density"]),
        "gas",
        lambda row: (
            f"CoolProp finds no density for {run.subject(row).name} at "
            f"{run.steps['temperature'][row]:.6g} K and {run.steps['pressure'][row]:.6g} Pa."
        ),
        "Check the readings and their units, or tabulate the density.",
    )
    run.reject(
        viscosity <= 0,
        column,
        lambda row: f"the viscosity comes out negative ({viscosity[row] * 1e6:.4g} µPa s).",
        remedy,
    )

    is_usable = (viscosity > 1e-30) & (viscosity < 1e30) & np.isfinite(run.u["temperature"])
    run.reject(
        ~(is_usable & (run.u["viscosity"] < 1e30)),
        column,
        lambda row: "the readings give no viscosity.",
        "Check them and their units.",
    )


def check_tabulated(
    run: Run[GasRig], step: str, temperature: Array, pressure: Array, rows: Array, column: str
) -> None:
    """A tabulated density in these `rows` should be near the equation of state's."""
    if not rows.any():
        return

    expected = of_gases(run, lambda gas, own: gas.density(temperature[own], pressure[own]))
    off = run.steps[step] / expected - 1

    run.flag(
        "density-disagrees",
        rows
        & (np.abs(off) > run.rig.settings.limits.density_disagrees)
        & ~run.flagged("density-disagrees"),
        lambda row: (
            f"The tabulated {step}, {run.steps[step][row]:.5g} kg/m³, is {100 * off[row]:+.1f} % "
            f"from CoolProp's {expected[row]:.5g} kg/m³."
        ),
        "Check it and its unit.",
        column=column,
    )


def compare_with_reference(run: Run[GasRig], slips: SlipsAt) -> Array:
    """Give the run the step `reference`, and flag the results that are far from it.

    Returns the reference, or for a blend CoolProp's rough estimate.
    """
    viscosity = run.steps["viscosity"]
    temperature, pressure = run.steps["temperature"], run.steps["pressure"]
    estimate = viscosity_at(run, temperature, pressure)

    sources = [gas.reference_source if (gas := gas_of(each)) else None for each in run.subjects]
    has_source = np.array([bool(source) for source in sources])
    run.reference_source = lambda row: str(sources[run.subject_of[row]])
    run.check_rows = np.array([s.name in CHECK_GASES for s in run.subjects])[run.subject_of]
    run.steps["reference_relative_u"] = of_gases(
        run, lambda gas, rows: gas.reference_relative_u(temperature[rows], pressure[rows])
    )
    run.steps["reference"] = np.where(has_source[run.subject_of], estimate, np.nan)

    if "certified" in run.sheet:
        refer_to_certificates(run, estimate)
    reference = run.steps["reference"]

    stated = run.rig.settings.limits.far_from_reference
    usual = [_ALLOWANCE_WELL_KNOWN if f.name in _WELL_KNOWN else _ALLOWANCE for f in run.subjects]
    allowance = np.array(usual)[run.subject_of] if stated is None else stated

    def off_reference(row: int) -> str:
        ratio = viscosity[row] / reference[row]
        return (
            f"{viscosity[row] * 1e6:.4g} µPa s is {_comparison(ratio)} "
            f"the reference for {run.subject(row).name}, {reference[row] * 1e6:.4g} µPa s "
            f"({run.reference_source(row)})."
        )

    # An error of scale inflates u with the result, and must not excuse itself by that.
    u = run.u["viscosity"] * np.minimum(reference / viscosity * _ESTIMATE_FACTOR, 1.0)
    is_far = np.abs(viscosity - reference) > 3 * u + allowance * reference
    _flag_by_slip(run, is_far, reference, slips, off_reference)

    _flag_gross_slips(run, np.where(np.isnan(reference), estimate, 0.0), slips)

    return estimate


def _flag_gross_slips(run: Run[GasRig], estimate: Array, slips: SlipsAt) -> None:
    """Flag gross errors. `estimate` is NaN where there is none, and 0 beside a true reference."""
    viscosity = run.steps["viscosity"]
    ratio = viscosity / estimate

    _flag_by_slip(
        run,
        (estimate > 0) & (np.abs(np.log(ratio)) > math.log(_ESTIMATE_FACTOR)),
        estimate,
        slips,
        lambda row: (
            f"{run.subject(row).name} has no reference, but {viscosity[row] * 1e6:.4g} µPa s is "
            f"{_comparison(ratio[row])} CoolProp's rough estimate for the blend, "
            f"{estimate[row] * 1e6:.3g} µPa s."
        ),
    )
    run.flag(
        "far-from-reference",
        np.isnan(estimate) & ((viscosity < _ANY_GAS[0]) | (viscosity > _ANY_GAS[1])),
        lambda row: (
            f"{run.subject(row).name} has no reference, but {viscosity[row] * 1e6:.4g} µPa s is "
            f"unlike a gas, which has about {_TYPICAL_GAS * 1e6:.0f} µPa s."
        ),
        "Check the units.",
    )


def _comparison(ratio: float) -> str:
    if 0.5 < ratio < 2:
        return f"{100 * abs(ratio - 1):.1f} % {'above' if ratio > 1 else 'below'}"

    return f"{ratio:.4g} times" if ratio > 1 else f"1/{1 / ratio:.4g} of"


def _flag_by_slip(
    run: Run[GasRig], is_far: Array, expected: Array, slips_at: SlipsAt, comparison: Message
) -> None:
    """Warn of each likely slip separately, so that no other point's warning hides it."""
    if not np.any(is_far & run.alive):
        return

    slips = slips_at(expected)
    off = np.abs(np.log(run.steps["viscosity"] / expected))
    distances = np.array([np.abs(off - np.log(factor)) for factor in slips.values()])
    likeliest = np.where(
        distances.min(axis=0) < math.log(1.25), distances.argmin(axis=0), len(slips)
    )

    hints = [
        *(f"Perhaps {slip}." for slip in slips),
        "Check the gas, the readings and the rig's constants.",
    ]
    for number, hint in enumerate(hints):
        rows = is_far & (likeliest == number)
        run.flag("far-from-reference", rows, comparison, hint)
