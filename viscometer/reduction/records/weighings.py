"""The flowmeter's record and the density bottle's."""

from viscometer.calibration.weighing import bottle_density, flowmeter_factor
from viscometer.files.documents import validate
from viscometer.files.record_files import BottleFile, FlowmeterFile
from viscometer.reduction.records.record import Record, Request, stated_inputs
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

    return Record(
        kind=settings.kind,
        source=request.source,
        title=settings.name or "Flowmeter",
        inputs=stated_inputs(settings),
        feed=lambda own, rig: factor(own),
        results=lambda own: {"factor": factor(own)},
    )


def load_bottle(request: Request) -> Record:
    settings = validate(BottleFile, request.content, request.source)

    def density(x: Values) -> Number:
        return bottle_density(
            x["empty"], x["with_water"], x["with_liquid"], x["temperature"], x["air_density"]
        )

    return Record(
        kind=settings.kind,
        source=request.source,
        title=settings.name or "Manometer liquid",
        inputs=stated_inputs(settings),
        feed=lambda own, rig: density(own),
        results=lambda own: {"density": density(own), "temperature": own["temperature"]},
    )
