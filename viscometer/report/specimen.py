"""The specimen calculation in three columns, and any point in worked form."""

from collections.abc import Iterator, Sequence

from viscometer.engine.method import method_of
from viscometer.engine.point import Point
from viscometer.pages import blocks
from viscometer.pages.blocks import Block, Field, Heading, JsonObject, Markup, Tabular, Text, View
from viscometer.pages.numbers import MICROPASCAL_SECOND, estimate_json, quantity_json
from viscometer.report import point_blocks
from viscometer.report.working import Working
from viscometer.tables.units import Unit
from viscometer.teaching.specimen import PRINTED_VISCOSITY, SpecimenFigures, SpecimenLine
from viscometer.uncertainty.rounding import matched

_COLUMNS = ("printed", "recomputed", "modern")


def specimen_view(specimen: SpecimenFigures) -> View:
    def rows() -> Iterator[Sequence[Field]]:
        yield ["step", "unit", *_COLUMNS, "reason"]
        for line in specimen.lines:
            yield [line.label, line.unit.text, *_in_own_unit(line), line.reason]

    def json() -> JsonObject:
        return {
            "printed": {"value": PRINTED_VISCOSITY, "u": None},
            "recomputed": quantity_json(specimen.recomputed.result),
            "modern": quantity_json(specimen.modern.result),
            "steps": [
                {"step": line.name, "unit": line.unit.kind.si}
                | {key: getattr(line, key) for key in (*_COLUMNS, "reason")}
                for line in specimen.lines
            ],
        }

    return View(lambda: _blocks(specimen), rows, json)


def _in_own_unit(line: SpecimenLine) -> list[float | None]:
    values = (line.printed, line.recomputed, line.modern)

    return [None if value is None else float(line.unit.from_si(value)) for value in values]


def _blocks(specimen: SpecimenFigures) -> Iterator[Block]:
    yield Heading("R-500 at 24.8 °C (Asrani 1969, appendix 9.8)")
    yield Text("η = π d₁⁴ (1 + 3αt) [Δp₁ ρ₁ − (d₂/d₁)⁴ Δp₂ ρ₂] / (128 ṁ L)   (equation 3.7)")
    yield Text(
        "Real readings: levels of 41.62, 71.22 and 93.12 cm of oil; barometer 75.4 cm of mercury; "
        "flow 0.569 cc/s; corrected emfs of 0.9879 and 0.9789 mV (viscometer) and 1.0884 mV "
        "(flowmeter). Δp = ρ g h with g = 980.3941 cm/s², ρ = 1/v, and ṁ = flow / flowmeter's v.",
        "note",
    )
    yield from _comparison(specimen)


def specimen_page(specimen: SpecimenFigures) -> Iterator[Block]:
    yield from _example(
        specimen.recomputed,
        None,
        Text(
            "The refrigerant R-500 flows at 24.84 °C through two glass capillaries in series. "
            "They have nearly the same bore, and are 56.23 and 41.369 cm long. The three limbs of "
            "an oil manometer stand at 41.62, 71.22 and 93.12 cm, and the barometer at 75.4 cm of "
            "mercury. A soap-film flowmeter at 27.41 °C indicates 0.569 cm³/s. The oil's density "
            "is 0.826 g/cm³, and a table of the refrigerant gives the specific volumes. Find the "
            "viscosity of the gas. These are the real readings of Asrani (1969), appendix 9.8."
        ),
    )

    yield Heading("Comparison with the thesis")
    yield Text(
        "The first column of figures is what the thesis prints. The second is the solution above, "
        "in the thesis's units. The third starts from the thermocouples' emfs, and uses today's "
        "temperature scale and equation of state."
    )
    yield from _comparison(specimen)


def worked_page(point: Point, unit: Unit | None) -> Iterator[Block]:
    method = point.run.rig.method

    return _example(
        point,
        unit,
        Text(
            f"Find the {point.measurand.words} of {point.subject} from the readings of point "
            f"{point.label}, which were taken by the {method.name} method."
        ),
        point_blocks.readings(point),
    )


def _example(point: Point, unit: Unit | None, *problem: Text) -> Iterator[Block]:
    working, sketch = Working(point), method_of(point.run.rig).sketch

    yield Heading("Problem")
    yield from problem
    if sketch:
        yield sketch(point.run.rig)

    if working.data:
        yield from (Heading("Data"), Markup(working.data))

    yield Heading("Solution")
    yield Text(
        "Every number that is put into an equation is in SI units. They are rounded, so a "
        "calculator may differ in the last digit or two.",
        "note",
    )
    yield Markup(working.steps)

    yield Heading("Answer")
    yield from point_blocks.answer(point, unit)
    yield Text(
        "Here u is the standard uncertainty, and U = k u is the half-width of the interval that "
        "holds the true value with a probability of 95 %.",
        "note",
    )
    yield from blocks.notice_texts(point.warnings)


def _comparison(specimen: SpecimenFigures) -> Iterator[Block]:
    rows = [
        [
            line.label,
            line.unit.text,
            *(
                "–" if value is None else f"{value:.{line.decimals}f}"
                for value in _in_own_unit(line)
            ),
            line.reason,
        ]
        for line in specimen.lines
    ]

    yield Tabular(["step", "unit", *_COLUMNS, "why they differ"], rows, "llrrrl")
    yield Text(
        f"Recomputed from the printed inputs, η = {_and_its_u(specimen.recomputed)}. With ITS-90, "
        "CoolProp and the flowmeter's factor the right way up, it is "
        f"{_and_its_u(specimen.modern)}."
    )


def _and_its_u(point: Point) -> str:
    value, u = matched(*map(MICROPASCAL_SECOND.from_si, (point.result.value, point.result.u)))

    return f"{value} µPa s (u = {u} µPa s)"


def worked_view(point: Point, unit: Unit | None) -> View:
    heading, steps = Heading(point_blocks.title(point)), point.worked_steps()

    def rows() -> Iterator[Sequence[Field]]:
        yield ["step", "formula", "value", "unit"]
        yield from (
            (step.label, step.formula, value / step.scale, step.unit) for step, value in steps
        )

    return View(
        lambda: [heading, *point_blocks.answer(point, unit, False), *point_blocks.steps(point)],
        rows,
        lambda: {
            "point": point.label,
            **point.labels,
            point.measurand.name: estimate_json(point.result),
            "readings": point.readings,
            "steps": [{"step": s.name, "formula": s.formula, "value": value} for s, value in steps],
        },
    )
