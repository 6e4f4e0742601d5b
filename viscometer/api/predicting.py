"""What the publications give: their models, and their measurements."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

from viscometer.api.arguments import Quantity, optional_si, si
from viscometer.api.showing import Shown
from viscometer.correlations import predictions
from viscometer.correlations.fitting.data import PUBLISHED, published_table
from viscometer.correlations.predictions import AskedState, Prediction
from viscometer.fluids.names import canonical
from viscometer.pages.blocks import (
    Block,
    Field,
    Heading,
    JsonObject,
    Tabular,
    Text,
    View,
    ascii_name,
    notice_texts,
    notices_json,
    viscosity_unit,
)
from viscometer.problems import Problem
from viscometer.tables import units
from viscometer.tables.headers import header_of
from viscometer.tables.units import Unit

if TYPE_CHECKING:
    from pandas import DataFrame


class Predictions(Shown, list[Prediction]):
    """A list with each published model's `Prediction`. `predict` makes one."""

    def __init__(self, query: AskedState, found: list[Prediction]) -> None:
        super().__init__(found)
        self._query = query

    def __reduce__(self) -> tuple[object, ...]:
        return Predictions, (self._query, list(self))

    def __repr__(self) -> str:
        values = ", ".join(f"{each.model} {each.viscosity:.5g} Pa s" for each in self)

        return f"<Predictions: {values}>"

    def _problems(self) -> Iterable[Text]:
        return notice_texts(warning for each in self for warning in each.warnings)

    def _view(self, unit: str | None) -> View:
        return _prediction_view(self._query, self, viscosity_unit(unit))


def predict(
    fluid: str,
    temperature: Quantity,
    *,
    pressure: Quantity | None = None,
    density: Quantity | None = None,
    model: str | None = None,
    predictive: bool = False,
    mole_fraction: float | None = None,
    boiling_point: Quantity | None = None,
    critical_temperature: Quantity | None = None,
    molar_mass: Quantity | None = None,
    measured_viscosity: Quantity | None = None,
    measured_at: Quantity | None = None,
) -> Predictions:
    """A list with the viscosity, in Pa s, by each published model that covers a state.

    Each item is a `Prediction`. The models' equations and ranges are in `viscometer.correlations`.
    A quantity may also be text with its unit, such as "25 C".

    Parameters
    ----------
    fluid
        Its name, such as "R134a" or "nitrogen", or "R12/R22" for a mixture.
    temperature
        T, in K.
    pressure
        p, in Pa. The default is one atmosphere, or saturation for a model of liquids.
    density
        ρ, in kg/m³, in place of the pressure.
    model
        "asrani", "nabizadeh", "srichand", "wang", "latini", "reference", or "reference-liquid" for
        the reference at saturation. The default is all that cover the state.
    predictive
        For Latini's model: whether its constant A is predicted, in place of the fitted one.
    mole_fraction
        For Latini's model of a mixture: the mole fraction of the first of its two components.
    boiling_point, critical_temperature
        For Latini's model of a liquid that is not in its tables: these two temperatures, in K.
    molar_mass
        That liquid's molar mass, in kg/mol.
    measured_viscosity, measured_at
        One measured viscosity of that liquid, in Pa s, and its temperature, in K.

    Examples
    --------
    >>> import viscometer as vm
    >>> (found,) = vm.predict("R12", "100 C", density=50.0, model="srichand")
    >>> print(f"{1e6 * found.viscosity:.2f} µPa s as a {found.phase}")
    16.29 µPa s as a gas
    """
    liquid = {
        name: si(value, name, kind)
        for name, value, kind in (
            ("boiling_point", boiling_point, units.TEMPERATURE),
            ("critical_temperature", critical_temperature, units.TEMPERATURE),
            ("molar_mass", molar_mass, units.MOLAR_MASS),
            ("measured_viscosity", measured_viscosity, units.VISCOSITY),
            ("measured_at", measured_at, units.TEMPERATURE),
        )
        if value is not None
    }
    query = AskedState(
        fluid,
        si(temperature, "temperature", units.TEMPERATURE),
        optional_si(pressure, "pressure", units.PRESSURE),
        optional_si(density, "density", units.DENSITY),
        liquid,
        mole_fraction,
        predictive,
    )

    return Predictions(query, predictions.predict(query, model))


def measurements(name: str) -> "DataFrame":
    """A table of published measurements, ready for `fit`.

    The headers carry the SI units, and ``attrs["citation"]`` names the source.

    Parameters
    ----------
    name
        "asrani-nitrogen", "asrani-r13", "asrani-r500" or "nabizadeh".

    References
    ----------
    Asrani (1969), tables 1 to 3. Nabizadeh and Mayinger (1990), tables 1 to 3.

    Examples
    --------
    >>> import viscometer as vm
    >>> first = vm.measurements("asrani-r13").iloc[0]
    >>> print(f"{first['temperature [K]']:.3f} K, {1e6 * first['viscosity [Pa*s]']:.3f} µPa s")
    219.896 K, 10.982 µPa s
    """
    from pandas import DataFrame

    table = published_table(name)
    numbers = {header_of(c, table.units[c].kind.si): values for c, values in table.numbers.items()}

    frame = DataFrame({"gas": table.texts["gas"], **numbers})
    frame.attrs["citation"] = PUBLISHED[name].citation

    return frame


def _prediction_view(query: AskedState, predictions: Sequence[Prediction], unit: Unit) -> View:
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
