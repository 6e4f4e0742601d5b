"""The published models' values, side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from viscometer.correlations.predictions import Prediction, Query
from viscometer.fluids.names import canonical
from viscometer.pages.blocks import Block, Field, Heading, JsonObject, Tabular, Text, View
from viscometer.pages.numbers import ascii_name, notices_json
from viscometer.problems import Problem
from viscometer.tables.units import Unit


def prediction_view(query: Query, predictions: Sequence[Prediction], unit: Unit) -> View:
    fluid = canonical(query.fluid)

    def cells(each: Prediction, viscosity: str) -> list[str]:
        codes = dict.fromkeys(warning.code for warning in each.warnings)

        return [each.model, viscosity, each.phase, each.source, " ".join(codes)]

    def blocks() -> Iterator[Block]:
        given = f" and {query.pressure / 1e6:g} MPa" if query.pressure else ""
        given += f" and {query.density:g} kg/m³" if query.density else ""
        shown = [cells(each, f"{unit.from_si(each.viscosity):.5g}") for each in predictions]

        yield Heading(f"{fluid} at {query.temperature:.2f} K{given}")
        yield Tabular(["model", f"η/({unit.text})", "phase", "source", "warnings"], shown, "lrlll")
        if query.is_open:
            yield Text(
                "No pressure was given. The values are at one atmosphere, unless they are for the "
                "saturated fluid.",
                "note",
            )

    def rows() -> Iterator[Sequence[Field]]:
        yield ["model", f"viscosity [{ascii_name(unit)}]", "phase", "source", "warnings"]
        yield from (cells(each, f"{unit.from_si(each.viscosity):.12g}") for each in predictions)

    def json() -> JsonObject:
        state = {key: getattr(query, key) for key in ("temperature", "pressure", "density")}
        listed = [_json(each) for each in predictions]

        return {"fluid": fluid, **state, "predictions": listed}

    return View(blocks, rows, json)


def _json(found: Prediction) -> JsonObject:
    warnings = notices_json(Problem("outside-range", each.message) for each in found.warnings)

    return asdict(found) | {
        "viscosity": {"value": found.viscosity, "u": None},
        "warnings": warnings,
    }
