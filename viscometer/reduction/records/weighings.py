"""The flowmeter's record and the density bottle's."""

from viscometer.calibration.weighing import bottle_density, flowmeter_factor
from viscometer.files.documents import validate
from viscometer.files.record_files import BottleFile, FlowmeterFile
from viscometer.reduction.records.record import Record, Request, implausible, stated_inputs
from viscometer.uncertainty.dual import Number, Values


def load_flowmeter(request: Request) -> Record:
    settings = validate(FlowmeterFile, request.content, request.source)

    def factor(x: Values) -> Number:
        return flowmeter_factor(
            settings.deliveries,
            x["pipette.water_mass"],
            x["pipette.temperature"],
            x["indicated"],
            x["air_density"],
        )

    inputs = stated_inputs(settings)
    found = factor(inputs.values())
    doubt = (
        f"the factor is {found:.4g}, and a flowmeter is seldom over 5 % off. Check deliveries, and "
        "that water_mass is that of one of them."
    )

    return Record(
        kind=settings.kind,
        source=request.source,
        title=settings.name or "Flowmeter",
        inputs=inputs,
        warnings=implausible(request.source, abs(found - 1) > 0.05, doubt),
        feed=lambda own, rig: factor(own),
        results=lambda own: {"factor": factor(own)},
    )


def load_bottle(request: Request) -> Record:
    settings = validate(BottleFile, request.content, request.source)

    def density(x: Values) -> Number:
        return bottle_density(
            x["empty"], x["with_water"], x["with_liquid"], x["temperature"], x["air_density"]
        )

    inputs = stated_inputs(settings)
    found = density(inputs.values())
    is_usual = 600 < found < 3000 or 13400 < found < 13700
    doubt = f"{found:.5g} kg/m³ is unlike a manometer's liquid. Check the three masses."

    return Record(
        kind=settings.kind,
        source=request.source,
        title=settings.name or "Manometer liquid",
        inputs=inputs,
        warnings=implausible(request.source, not is_usual, doubt),
        feed=lambda own, rig: density(own),
        results=lambda own: {"density": density(own), "temperature": own["temperature"]},
    )
