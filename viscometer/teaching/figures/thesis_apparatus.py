"""Asrani (1969), appendices 9.3 to 9.8: calibrations, error estimate and specimen."""

from collections.abc import Iterator
from functools import partial

from viscometer.calibration.thermocouple.its90 import temperature_from_emf
from viscometer.calibration.thermocouple.record import ThermocoupleRecord
from viscometer.capillary.method.thesis_style import thesis_budget
from viscometer.engine.rig import LoadedRig
from viscometer.fluids.liquids import ICE_POINT, water_density
from viscometer.teaching.figures.figure import Figure
from viscometer.teaching.specimen import SpecimenFigures, example_point, specimen
from viscometer.uncertainty.dual import scalar

_figure = partial(Figure, "Asrani (1969)")


def figures() -> Iterator[Figure]:
    rig, worked = example_point("specimen-raw.csv").run.rig, specimen()

    yield from _bores(rig)
    yield from _thermocouples(rig)
    yield from _flowmeter(rig)
    yield from _error_estimate(worked)
    yield from _specimen(worked)


def _bores(rig: LoadedRig) -> Iterator[Figure]:
    for tube, name, gravimetric, fisher, corrected in (
        (1, "long", "0.5001165542", "0.500539", "0.500121"),
        (2, "short", "0.502052776", "0.5022685", "0.502059"),
    ):
        found = rig.records[f"capillary.{tube}.diameter"].estimates()
        by_mass, by_survey = found["gravimetric"].value * 1e3, found["fisher"].value * 1e3

        figure = _figure("9.3", f"gravimetric bore, {name} tube", gravimetric, by_mass, "mm")
        yield figure.within(1e-5, "tables of mercury's density differ by up to 4 in 100,000")

        figure = _figure("9.3", f"Fisher's bore, {name} tube", fisher, by_survey, "mm")
        why = "Fisher's bore cannot exceed the gravimetric one, which the thesis uses."
        yield figure.erratum(corrected, why)

    bore = rig.records["capillary.1.diameter"].estimates()["gravimetric"]
    figure = _figure("9.7", "error of the bore", "0.034", 100 * bore.u / bore.value, "%")
    yield figure.to_its_digits()


def _thermocouples(rig: LoadedRig) -> Iterator[Figure]:
    record = rig.records["thermocouples"]
    assert isinstance(record, ThermocoupleRecord)
    comparison = record.comparison

    def correction(channel: str, emf: float) -> float:
        return scalar(comparison.correction(channel, emf, record.inputs.values()))

    for number, emf, printed in (
        (1, 0.9779e-3, "0.010"),
        (2, 0.9719e-3, "0.007"),
        (3, 1.0794e-3, "0.009"),
    ):
        found = 1e3 * correction(f"tc_{number}", emf)
        yield _figure("9.8", f"correction of thermocouple {number}", printed, found, "mV").within(
            0.005, "the thesis reads it off a graph whose points scatter by 0.006 mV or more"
        )

    curve = comparison.channels["tc_1"].curve
    bath = curve.x[1] + curve.y[1]

    found = 1e3 * (bath - correction("tc_3", bath))
    yield _figure("table 7", "thermocouple 3, second hot set", "1.3443", found, "mV").erratum(
        "1.74", "A misprint, by the standard and the other readings. The record excludes it."
    )


def _flowmeter(rig: LoadedRig) -> Iterator[Figure]:
    factor = scalar(rig.nominal()["flowmeter.factor"])
    x = rig.records["flowmeter.factor"].inputs.values()
    pipette = scalar(x["pipette.water_mass"] / water_density(x["pipette.temperature"]))

    figure = _figure("9.5", "excess of the pipette", "0.095", 100 * (pipette / 10e-6 - 1), "%")
    yield figure.within(0.03, "the weighings agree to 0.003 g")
    figure = _figure("9.5", "what the burette shows for 100 cc", "100.23", 100 / factor, "cc")
    yield figure.within(0.055, "the readings of 90 cc agree to 0.05 cc")
    yield _figure("9.8", "factor on the flow", "1.0023", factor).erratum(
        "0.9976",
        "The burette over-reads, so the flow must be divided. The viscosities are 0.46 % low.",
    )


def _error_estimate(worked: SpecimenFigures) -> Iterator[Figure]:
    budget, viscosity = thesis_budget(worked.recomputed), worked.recomputed.result
    errors = {term.name: 100 * term.error for term in budget.terms}

    for name, printed in (("pressure drop 1", "0.27"), ("flow", "0.10"), ("length", "0.005")):
        yield _figure(
            "9.7", f"error of the {name.removesuffix(' 1')}", printed, errors[name], "%"
        ).to_its_digits()

    figure = _figure("9.7", "allowance for the gradient", "0.125", 100 * budget.gradient, "%")
    yield figure.to_its_digits()
    figure = _figure("9.7", "equation 9.7.3", "1.515", 100 * budget.quadrature, "%")
    yield figure.erratum("1.5025", "Its own terms add up to less.")
    figure = _figure("9.7", "error in all", "1.64", 100 * budget.total, "%")
    yield figure.erratum("1.6275", "It follows equation 9.7.3.")
    yield _figure(
        "9.7", "error with shared inputs", "1.515", 100 * viscosity.u / viscosity.value, "%"
    ).erratum(
        "0.726",
        "The oil's density and the gas table are common to both tubes, and not independent.",
    )


def _specimen(worked: SpecimenFigures) -> Iterator[Figure]:
    lines = {line.name: line for line in worked.lines}

    def line(name: str, quantity: str) -> Figure:
        found = lines[name]
        assert found.printed is not None

        printed = f"{found.unit.from_si(found.printed):.{found.decimals}f}"
        return _figure(
            "9.8", quantity, printed, found.unit.from_si(found.recomputed), found.unit.text
        )

    yield line("length_difference", "difference of the lengths").to_its_digits()
    yield line("height_1", "first pressure drop").to_its_digits()
    yield line("height_2", "second pressure drop").erratum(
        "21.90",
        "The levels and the printed mean pressures give this. The slip would add 3.8 % to η.",
    )
    for tube in (1, 2):
        figure = line(f"pressure_{tube}", f"mean pressure in tube {tube}")
        yield figure.within(0.012, "the mercury's temperature is not stated")

    yield line("bore_ratio", "fourth power of the bores' ratio").erratum(
        "1.01558", "The last substitution has the ratio upside down, which would add 8.5 % to η."
    )
    yield line("viscosity", "viscosity").erratum(
        "1.190379", "0.18 % higher; the rounding of the printed readings allows 0.34 %."
    )

    for what, emf, printed, corrected in (
        ("gas", 0.9834e-3, "24.84", "24.789"),
        ("flowmeter", 1.0884e-3, "27.41", "27.364"),
        ("manometer", 1.0945e-3, "27.57", "27.514"),
    ):
        found = scalar(temperature_from_emf(emf, "T")) - ICE_POINT
        figure = _figure("9.8", f"{what} temperature", printed, found, "°C")
        yield figure.erratum(corrected, "The thesis used a thermocouple table older than ITS-90.")
