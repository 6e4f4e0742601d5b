"""Appendix 9.8 of Asrani (1969): as printed, recomputed from its inputs, and by modern means."""

from dataclasses import dataclass, replace

from viscometer.methods import METHODS
from viscometer.outcome import run_job
from viscometer.reduction.loading import Loader
from viscometer.reduction.points import Point
from viscometer.rigs.rig import LoadedRig
from viscometer.tables import units
from viscometer.tables.units import Unit, parse_unit
from viscometer.teaching.examples import examples_folder
from viscometer.uncertainty.inputs import Inputs

PRINTED_VISCOSITY = 1.188237e-5

_CELSIUS = parse_unit("°C", units.TEMPERATURE)
_CM, _MM = (parse_unit(name, units.LENGTH) for name in ("cm", "mm"))
_CM_HG = parse_unit("cmHg", units.PRESSURE)
_VOLUME = parse_unit("ft³/lb", units.SPECIFIC_VOLUME)
_FLOW = parse_unit("cc/s", units.FLOW)
_OIL = parse_unit("g/cc", units.DENSITY)
_NUMBER = parse_unit("", units.RATIO)
_MASS_FLOW = parse_unit("mg/s", units.MASS_FLOW)
_POISE = Unit("1e-4 P", units.VISCOSITY, 1e-5)

_OLD_TABLE = "The thesis used a thermocouple table older than ITS-90."
_MERCURY = "The printed figure fits mercury at 20 °C; the unit is defined at 0 °C."
_EQUATION_OF_STATE = "CoolProp's equation of state replaces the refrigerant table."

# Each step: its name, what it is, its unit, the figure as printed, and why the columns differ.
_LINES = (
    ("length_difference", "L = L₁ − L₂", _CM, "14.861", ""),
    ("diameter_1", "Bore d₁", _MM, "0.5001166", ""),
    ("diameter_2", "Bore d₂", _MM, "0.5020528", ""),
    ("temperature", "Gas temperature", _CELSIUS, "24.840", _OLD_TABLE),
    ("flowmeter_temperature", "Flowmeter temperature", _CELSIUS, "27.410", _OLD_TABLE),
    ("expansion", "1 + 3αt", _NUMBER, "1.0000479", "It follows the temperature."),
    ("height_1", "Δp₁ = 71.22 − 41.62", _CM, "29.60", ""),
    ("height_2", "Δp₂ = 93.12 − 71.22", _CM, "21.60",
        "A slip: the printed mean pressures follow from 21.90. With 21.60, η is 3.8 % higher."),
    ("liquid_density", "Oil density", _OIL, "",
        "The last substitution leaves it out; it is needed."),
    ("pressure_1", "Mean pressure p₁", _CM_HG, "77.637", _MERCURY),
    ("pressure_2", "Mean pressure p₂", _CM_HG, "76.067", _MERCURY),
    ("volume_1", "Specific volume v₁", _VOLUME, "3.7967", _EQUATION_OF_STATE),
    ("volume_2", "Specific volume v₂", _VOLUME, "3.8751", _EQUATION_OF_STATE),
    ("volume_flowmeter", "Flowmeter's v", _VOLUME, "3.9449",
        f"The last substitution leaves it out; it is needed. {_EQUATION_OF_STATE}"),
    ("flow", "Corrected flow", _FLOW, "0.57031",
        "The burette over-reads, so 0.569 cc/s should be divided by 1.0023 and not multiplied."),
    ("mass_flow", "Mass flow", _MASS_FLOW, "", "Not printed. It follows the flow and its density."),
    ("bore_ratio", "(d₂/d₁)⁴", _NUMBER, "0.98466",
        "The last substitution has (d₁/d₂)⁴, against equation 3.7. That makes η 8.5 % higher."),
    ("viscosity", "Viscosity η", _POISE, "1.188237",
        "Recomputed, it is 0.18 % higher, which the rounding of the printed readings allows. The "
        "flowmeter factor adds 0.46 %, and ITS-90 with CoolProp 0.15 %."),
)  # fmt: skip


@dataclass(frozen=True)
class SpecimenLine:
    """One step of the specimen calculation, in SI units.

    It is shown in the thesis's own `unit`, with the thesis's number of `decimals`.
    """

    name: str
    label: str
    unit: Unit
    decimals: int
    printed: float | None
    recomputed: float
    modern: float
    reason: str


@dataclass(frozen=True)
class SpecimenFigures:
    """The steps of the specimen calculation, and its point as recomputed and by modern means."""

    lines: tuple[SpecimenLine, ...]
    recomputed: Point
    modern: Point


def example_point(sheet: str, rig: LoadedRig | None = None) -> Point:
    loader = Loader(METHODS)

    return run_job([loader.files.open(examples_folder() / "runs" / sheet)], loader, rig).point(None)


def specimen() -> SpecimenFigures:
    loader = Loader(METHODS)
    rig = loader.rig(loader.files.open(examples_folder() / "calibration/asrani-1969/rig.toml"))

    recomputed = example_point("specimen-as-printed.csv", rig)
    modern = example_point("specimen.csv", _with_factor_inverted(rig))
    old, new = _figures(recomputed), _figures(modern)

    lines = tuple(
        SpecimenLine(
            name,
            label,
            unit,
            decimals=len(printed.partition(".")[2]) or 4,
            printed=unit.to_si(float(printed)) if printed else None,
            recomputed=old[name],
            modern=new[name],
            reason=reason,
        )
        for name, label, unit, printed, reason in _LINES
    )
    return SpecimenFigures(lines, recomputed, modern)


def _with_factor_inverted(rig: LoadedRig) -> LoadedRig:
    members = tuple(
        replace(m, value=1 / m.value, u=m.u / m.value**2) if m.name == "flowmeter.factor" else m
        for m in rig.inputs
    )
    return replace(rig, inputs=Inputs(members, rig.inputs.correlations))


def _figures(point: Point) -> dict[str, float]:
    steps, x = point.measured_steps(), point.run.rig.nominal()

    return steps | {
        "length_difference": x["capillary.1.length"] - x["capillary.2.length"],
        "diameter_1": x["capillary.1.diameter"],
        "diameter_2": x["capillary.2.diameter"],
        "bore_ratio": (x["capillary.2.diameter"] / x["capillary.1.diameter"]) ** 4,
        "expansion": 1 + 3 * steps["strain"],
        **{f"volume_{place}": 1 / steps[f"density_{place}"] for place in ("1", "2", "flowmeter")},
    }
