"""The rig file of the capillary methods."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, PlainValidator, model_validator

from viscometer.calibration.thermocouple import ThermocoupleType
from viscometer.capillary.equations import BOUSSINESQ, LAMINAR_LIMIT
from viscometer.problems import InputError, RigKey, at_key
from viscometer.rigs import quantities
from viscometer.rigs.documents import Section, default
from viscometer.rigs.quantities import Spread, Stated, quantity, spread
from viscometer.rigs.rig_file import Limits, RigFile, Traceable
from viscometer.samples.gases import GasLimits, GasRig
from viscometer.tables import units


def _thermocouple_record(raw: object) -> quantities.FromRecord | None:
    if raw is not None and not isinstance(raw, str):
        example = RigKey("record", '"thermocouples.toml"', "[thermocouples]")
        raise InputError("this names no file.", ("Give the name of the file, as ", example, "."))

    return None if raw is None else quantities.FromRecord(raw, "thermocouple")


def _off_if_false(raw: object) -> object:
    return None if raw is False else raw


Temperature = Annotated[Stated, quantity(units.TEMPERATURE)]
Coefficient = Annotated[Stated, quantity(units.RATIO, may_be_zero=True)]
OptionalCoefficient = Annotated[
    Stated | None, quantity(units.RATIO, may_be_zero=True), BeforeValidator(_off_if_false)
]


class Tube(Traceable):
    """One capillary and its dimensions."""

    length: Annotated[Stated, quantity(units.LENGTH)]
    diameter: Annotated[Stated | quantities.FromRecord, quantity(units.LENGTH, record="bore")]
    coil_diameter: Annotated[Stated | None, quantity(units.LENGTH)] = None


class Glass(Section):
    """The thermal expansion of the tubes' material."""

    expansion: Annotated[Stated, quantity(units.EXPANSION, (-1e-4, 1e-3), may_be_zero=True)]
    reference_temperature: Temperature


class Ends(Section):
    """The coefficients of the pressure losses at a tube's ends.

    One tube needs the first two. For two tubes only their `difference` in m counts.
    """

    kinetic_energy: Coefficient = default(BOUSSINESQ)
    couette: Coefficient = default(0)
    difference: Annotated[Spread | None, spread(units.RATIO)] = None


class Manometer(Traceable):
    """The manometer with which the pressure drops are read."""

    density: Annotated[
        Stated | quantities.FromRecord, quantity(units.DENSITY, record="density-bottle")
    ]
    expansion: Annotated[Stated | None, quantity(units.EXPANSION, (0, 1e-2), True)] = None
    reference_temperature: Annotated[Stated | None, quantity(units.TEMPERATURE)] = None
    slope: Annotated[Stated | None, quantity(units.RATIO, (0, 1))] = None

    @model_validator(mode="after")
    def _check_reference_temperature(self) -> Self:
        is_stated = isinstance(self.density, Stated)
        if self.expansion and self.expansion.value and is_stated and not self.reference_temperature:
            raise InputError(
                "the expansion needs the temperature at which the density holds.",
                ("Add ", RigKey("reference_temperature", '"… degC"', "[manometer]"), "."),
            )

        return self


class Flowmeter(Traceable):
    """The flowmeter and its calibration."""

    factor: Annotated[Stated | quantities.FromRecord, quantity(units.RATIO, record="flowmeter")] = (
        default(1)
    )
    standard_temperature: Annotated[Stated | None, quantity(units.TEMPERATURE)] = None
    standard_pressure: Annotated[Stated, quantity(units.PRESSURE)] = default("101325 Pa")
    temperature: Literal["gas"] | None = None
    standard_gas: Literal["real", "ideal"] = "real"


class Thermocouples(Traceable):
    """The thermocouples and their calibration."""

    type: ThermocoupleType | None = None
    record: Annotated[quantities.FromRecord | None, PlainValidator(_thermocouple_record)] = None
    channels: dict[str, str] = default({})
    tolerance: Annotated[Stated | None, quantities.offset(units.TEMPERATURE)] = None
    cold_junction: Temperature = default("0 degC")

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if not (self.type or self.record):
            example = RigKey("type", '"T"', "[thermocouples]")
            remedy = ("Give ", example, " (or K, J, E, N), or a record with its channels.")
            raise InputError("their type is not known.", remedy)
        if bool(self.record) != bool(self.channels):
            example = RigKey("channels", '{ emf_1 = "tc_1" }', "[thermocouples]")
            remedy = ("Give both, such as ", example, ".")
            raise InputError("record and channels go together.", remedy)

        return self


class Corrections(Section):
    """The optional corrections that a rig applies."""

    gas_column: bool = False
    humidity: Annotated[
        Stated | None, quantity(units.RATIO, (0, 1), True), BeforeValidator(_off_if_false)
    ] = None
    slip: OptionalCoefficient = None
    acceleration: OptionalCoefficient = None


class CapillaryReadings(Section):
    """The uncertainty of one reading, by kind."""

    limb: Annotated[Spread | None, spread(units.LENGTH)] = None
    dp: Annotated[Spread | None, spread(units.PRESSURE, units.LENGTH)] = None
    barometer: Annotated[Spread | None, spread(units.PRESSURE)] = None
    flow: Annotated[Spread | None, spread(units.FLOW, units.STANDARD_FLOW)] = None
    mass_flow: Annotated[Spread | None, spread(units.MASS_FLOW)] = None
    volume: Annotated[Spread | None, spread(units.VOLUME)] = None
    time: Annotated[Spread | None, spread(units.TIME)] = None
    temperature: Annotated[Spread | None, spread(units.TEMPERATURE)] = None
    pressure: Annotated[Spread | None, spread(units.PRESSURE)] = None
    emf: Annotated[Spread | None, spread(units.EMF)] = None


class TubeLimits(Limits):
    """The limits of the warnings about any flow in a tube."""

    turbulent: Annotated[float, quantities.amount(units.RATIO)] = LAMINAR_LIMIT
    development_length: Annotated[float, quantities.amount(units.RATIO)] = 0.5
    timings_disagree: Annotated[float, quantities.amount(units.RATIO)] = 0.02
    transitional: Annotated[float, quantities.amount(units.RATIO)] = 1500


class CapillaryLimits(TubeLimits, GasLimits):
    """The limits of the warnings for a gas in a capillary."""

    temperature_gradient: Annotated[float, quantities.amount(units.TEMPERATURE)] = default("0.5 K")
    tubes_disagree: Annotated[float, quantities.amount(units.RATIO)] = 3
    high_mach: Annotated[float, quantities.amount(units.RATIO)] = 0.2
    unusual_barometer: Annotated[float, quantities.amount(units.RATIO)] = 0.35

    renamed: ClassVar[Mapping[str, str]] = {"reynolds": "turbulent"}


class TubeRig(RigFile):
    """The keys that capillary rigs for gases and for liquids have in common."""

    gravity: Annotated[Stated, quantity(units.ACCELERATION, (9.7, 9.9))] = default("9.80665 m/s^2")
    capillary: list[Tube]
    limits: TubeLimits = default({})

    def require_tubes(self, count: int) -> None:
        if len(self.capillary) != count:
            raise InputError(
                f"the method {self.method} needs {count} tube{'s' * (count > 1)}, and the file "
                f"has {len(self.capillary)}.",
                "Give one [[capillary]] for each tube.",
                at_key("capillary"),
            )


def require_ends(ends: Ends | None) -> None:
    """Check that the ends of a single tube are described."""
    if ends and ends.difference:
        raise InputError(
            "it is for two tubes, and the rig has one.", "Remove it.", at_key("ends.difference")
        )
    if not (ends and ends.model_fields_set >= {"kinetic_energy", "couette"}):
        raise InputError(
            "the ends of the tube are not described.",
            "One tube needs [ends] with kinetic_energy and couette: 1.12 and 0 for a tube "
            "between chambers, or 0 and 0 for wall taps in developed flow.",
            at_key("ends"),
        )


class CapillaryRig(TubeRig, GasRig):
    """The keys of a rig file for a gas in one or two capillaries."""

    reference_gas: Annotated[
        quantities.FromRecord | None, quantities.named_record("reference-gas")
    ] = None
    glass: Glass | None = None
    ends: Ends | None = None
    manometer: Manometer | None = None
    flowmeter: Flowmeter = default({})
    thermocouples: Thermocouples | None = None
    corrections: Corrections = default({})
    readings: CapillaryReadings = default({})
    limits: CapillaryLimits = default({})


class SeriesRig(CapillaryRig):
    """The rig file of two capillaries in series."""

    @model_validator(mode="after")
    def _check_tubes(self) -> Self:
        self.require_tubes(2)

        first, second = (tube.length.value for tube in self.capillary)
        if abs(first - second) < 1e-6 * first:
            raise InputError(
                "the two tubes are equally long, and the method rests on their difference.",
                "Check the lengths.",
                at_key("capillary.2.length"),
            )
        return self


class SingleRig(CapillaryRig):
    """The rig file of one capillary."""

    @model_validator(mode="after")
    def _check_tube(self) -> Self:
        self.require_tubes(1)
        require_ends(self.ends)

        return self
