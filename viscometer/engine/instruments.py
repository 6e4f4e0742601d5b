"""The errors of an instrument, which all its readings share: a factor and a zero."""

from viscometer.engine.method_description import Outline
from viscometer.engine.rig_file import RigFile
from viscometer.problems import InputError, at_key, choices, located
from viscometer.tables import units
from viscometer.tables.headers import Column, Vocabulary
from viscometer.tables.quantities import parse_offset
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Number, Values
from viscometer.uncertainty.inputs import Input, Inputs

PREFIX = "instruments."


def instrument_inputs(settings: RigFile, method: Outline) -> Inputs:
    """The zeros. Their units depend on the method's columns, so its schema cannot read them."""
    zeros = []

    for key, instrument in settings.instruments.items():
        with located(at_key(f"{PREFIX}{key}")):
            kinds = column_of(key, method).kinds
        with located(at_key(f"{PREFIX}{key}.zero")):
            if instrument.zero is not None:
                zeros.append(parse_offset(instrument.zero, kinds).as_input(f"{PREFIX}{key}.zero"))

    return Inputs(tuple(zeros))


def column_of(key: str, method: Outline) -> Column:
    """The column that an instrument reads. `key` is a kind of reading, or one column's name."""
    name, column = Vocabulary(method.columns).find(key) or (None, Column(key))
    if name == key and column.reading and (column.numbered or key == column.name):
        return column

    for column in method.columns:
        if column.reading == key:
            return column

    names = (name for c in method.columns if c.reading for name in (c.reading, c.name))
    raise InputError("there is no such reading.", choices(key, dict.fromkeys(names)))


def unstated_input(name: str, method: Outline, sheet: Table) -> Input | None:
    """A factor or a zero that the rig does not state, at the value that changes nothing."""
    key, _, part = name.removeprefix(PREFIX).rpartition(".")
    if not name.startswith(PREFIX) or part not in ("factor", "zero"):
        return None

    with located(name):
        kinds = [sheet.units[c].kind for c in sheet.numbers if key in _keys(c, sheet.vocabulary)]
        kind = (*kinds, *column_of(key, method).kinds)[0]

    return Input(name, 1.0) if part == "factor" else Input(name, 0.0, unit=kind.si)


def as_true(values: Values, vocabulary: Vocabulary) -> Values:
    """The values with each reading corrected: true = (indicated − zero) · factor."""
    if not any(name.startswith(PREFIX) for name in values):
        return values

    return {name: _true(name, x, values, vocabulary) for name, x in values.items()}


def check_units(sheet: Table, constants: Inputs, rig: str) -> None:
    """A zero in millimetres cannot be taken off a reading in pascals."""
    members = constants.by_name()

    for column, unit in sheet.units.items():
        zero = members.get(f"{_instrument(column, constants.values(), sheet.vocabulary)}.zero")
        if zero and zero.unit != unit.kind.si and unit.kind != units.RATIO:
            raise InputError(
                f"{sheet.name} gives {column} as a {unit.kind.name}.",
                "State the zero in the same kind of unit.",
                at_key(zero.name, rig),
            )


def is_read(key: str, sheet: Table) -> bool:
    """Whether the sheet has readings of the instrument with this key, such as `instruments.dp`."""
    return any(key.removeprefix(PREFIX) in _keys(c, sheet.vocabulary) for c in sheet.numbers)


def _keys(name: str, vocabulary: Vocabulary) -> list[str]:
    """List the keys under which a reading's instrument may stand, its own column's first."""
    found = vocabulary.find(name)

    return [name, found[1].reading] if found and found[0] == name and found[1].reading else []


def _instrument(name: str, values: Values, vocabulary: Vocabulary) -> str | None:
    keys = (PREFIX + key for key in _keys(name, vocabulary))

    return next((k for k in keys if f"{k}.factor" in values or f"{k}.zero" in values), None)


def _true(name: str, x: Number, values: Values, vocabulary: Vocabulary) -> Number:
    key = None if "." in name else _instrument(name, values, vocabulary)
    if key is None:
        return x

    found = vocabulary.find(name)
    scale = found[1].scale if found and key == f"{PREFIX}{found[1].reading}" else 1.0

    return (x - scale * values.get(f"{key}.zero", 0.0)) * values.get(f"{key}.factor", 1.0)
