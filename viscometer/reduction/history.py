"""Which calibration of which tube or instrument serves each row of a sheet.

A row's serial number chooses the piece of equipment, and its date the latest calibration that is
not after it. A row that leaves either open is rejected.
"""

from collections.abc import Sequence
from datetime import date
from functools import partial

import numpy as np

from viscometer.problems import Option, choices
from viscometer.reduction.run import Run, Variants
from viscometer.reduction.traceability import dates_of, serials_named
from viscometer.rigs.rig import LoadedRig
from viscometer.rigs.rig_file import (
    IN_USE,
    PREFIX,
    Traceable,
    certified_points,
    columns_read,
    history_of,
    instrument_of,
    keyed,
    serial_meant,
    serials_of,
    zero_scale,
)
from viscometer.tables.headers import NOTE
from viscometer.tables.preamble import serial_key
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import Input, Inputs

_ROUNDING = 1e-9  # of an indication, as its unit is converted


def choose_equipment(run: Run) -> None:
    """Fill in the run's `entries`, and part the rows that differ in one."""
    for column in run.rig.method.labels:
        entries = getattr(run.rig.settings, column)
        run.entries[column] = _by_date(run, column, entries, run.sheet.texts[column])
        run.variants.append(Variants(run.entries[column]))

    for name, stated in run.rig.settings.instruments.items():
        key = PREFIX + name
        if not isinstance(stated, list):
            _doubt_serial(run, name, stated)
            continue

        numbers = _by_date(run, key, stated, _serials(run, name, stated))
        if len(stated) > 1:
            run.entries[key] = numbers
            run.variants.append(Variants(numbers, partial(_with_entry, key)))


def inputs_on(rig: LoadedRig, day: date | None) -> Inputs:
    """Give a rig's inputs for a record of this day, with the instruments of its `[defaults]`."""
    inputs = rig.inputs
    usual = {serial_key(key, rig.vocabulary): text for key, text in rig.settings.defaults.items()}

    for name, stated in rig.settings.instruments.items():
        if not isinstance(stated, list) or len(stated) == 1:
            continue

        known = serials_of(stated)
        named = serial_meant(stated, usual.get(f"{name}_serial", ""))
        history = history_of(stated, known[0] if len(known) == 1 else named or "")
        days = {stated[number - 1].calibrated or date.min: number for number in history}

        if len(days) == 1 or (days and day):
            latest = max((each for each in days if day and each <= day), default=min(days))
            inputs = _with_entry(PREFIX + name, inputs, days[latest])

    return inputs


def _with_entry(key: str, inputs: Inputs, number: int) -> Inputs:
    return inputs + Inputs((Input(key + IN_USE, float(number)),))


def _rows_read(run: Run, key: str) -> Array:
    """Mark the rows that have a reading of an instrument. Every row has a tube."""
    if not key.startswith(PREFIX):
        return np.ones(len(run.sheet), dtype=bool)

    filled = [np.isfinite(run.sheet.numbers[column]) for column in columns_read(key, run.sheet)]

    return np.asarray(np.any([np.zeros(len(run.sheet), dtype=bool), *filled], axis=0))


def _serials(run: Run, name: str, entries: Sequence[Traceable]) -> list[str | None]:
    """Give each row's instrument as the rig spells it, and reject the rows that have none."""
    typed, known = serials_named(run, name), serials_of(entries)
    spelt = {text: serial_meant(entries, text) for text in set(typed)}
    if len(known) == 1:
        spelt |= dict.fromkeys([""] if known[0] else spelt, known[0])

    serials, column = [spelt[text] for text in typed], f"{name}_serial"
    is_open = np.array([serial is None for serial in serials]) & _rows_read(run, PREFIX + name)

    for row in np.flatnonzero(is_open & run.alive).tolist():
        if typed[row]:
            what = f"the rig has no instrument '{typed[row]}' for {name}."
            remedy = choices(typed[row], known)
        else:
            what = f"the rig has several instruments for {name}, and the row names none."
            remedy = f"Write one of {', '.join(known)} in a column {column}, or above the table."
        run.reject_row(row, run.sheet.identity_columns.get(column), what, remedy)

    _reject_contradicted(run, column, entries, serials)

    # The reader doubts a column of serial numbers that look like readings, but here it is used.
    if title := run.sheet.identity_columns.get(column):
        run.sheet.warnings[:] = [
            each
            for each in run.sheet.warnings
            if (each.code, each.place.column) != ("unknown-column", title)
        ]

    return serials


def _reject_contradicted(
    run: Run, column: str, entries: Sequence[Traceable], serials: Sequence[str | None]
) -> None:
    """Reject the rows in which a second column names another of the rig's instruments."""
    sheet, used = run.sheet, run.sheet.identity_columns.get(column)

    for title, texts in sheet.remarks.items():
        if title == used or title in sheet.named or serial_key(title, sheet.vocabulary) != column:
            continue

        spelt = {text: serial_meant(entries, text) for text in set(texts) if text}
        remedy = ("Correct one, or set one aside with ", Option("columns", {title: NOTE}), ".")

        for row, text in enumerate(texts):
            if spelt.get(text) not in (None, serials[row]):
                run.reject_row(row, title, f"'{used}' and '{title}' name two instruments.", remedy)


def _doubt_serial(run: Run, name: str, only: Traceable) -> None:
    """Warn of a sheet that names another instrument than a rig without a list has."""
    typed = set(serials_named(run, name)) - {""} if only.serial.strip() else set()
    others = [text for text in typed if serial_meant([only], text) is None]

    if others and _rows_read(run, PREFIX + name).any():
        run.warn(
            "other-instrument",
            f"the sheet names the instrument '{min(others)}' for {name}, but the rig's only one, "
            f"'{only.serial}', is used.",
            f"Check the serial number, or list each instrument under [[{PREFIX}{name}]].",
        )


def _by_date(
    run: Run, key: str, entries: Sequence[Traceable], serials: Sequence[str | None]
) -> Array:
    """Give each row its entry's place in the list, from 1, or 0 where it has none."""
    numbers, of_row = np.zeros(len(run.sheet), dtype=int), np.array(serials, object)

    for serial in serials_of(entries):
        rows, history = of_row == serial, history_of(entries, serial)
        if not rows.any():
            continue

        if run.rig.calibrating in (f"{key}.{number}" for number in history):
            numbers[rows] = int(run.rig.calibrating.rpartition(".")[2])
        elif len(history) == 1:
            numbers[rows] = history[0]
        else:
            days = {entries[number - 1].calibrated or date.min: number for number in history}
            numbers[rows] = _on_day(run, days)[rows]
            _reject_undated(run, key, serial, rows & (numbers == 0), sorted(days))

    is_read = _rows_read(run, key)

    return np.where(is_read, numbers, 0) if is_read.any() else numbers


def _on_day(run: Run, calibrations: dict[date, int]) -> Array:
    """Choose by each row's date. One that can be read in several ways must lead to one entry."""
    dates, days = dates_of(run), sorted(calibrations)
    changes = [day.toordinal() for day in days[1:]]
    first, last = (np.searchsorted(changes, end, "right") for end in (dates.earliest, dates.latest))
    numbers = np.array([calibrations[day] for day in days])

    return np.where((first == last) & np.isfinite(dates.earliest), numbers[first], 0)


def _reject_undated(run: Run, key: str, serial: str, rows: Array, days: list[date]) -> None:
    def what(row: int) -> str:
        text = dates_of(run).texts[row]
        cause = f"the date '{text}' does not show" if text else "the row has no date to show"
        name = f"{key} '{serial}'" if serial else key

        return f"{name} was calibrated on {' and '.join(map(str, days))}, and {cause} which holds."

    remedy = "Give the date with the year first, like 2026-03-31, in a column or above the table."
    run.reject(rows & _rows_read(run, key), run.sheet.identity_columns.get("date"), what, remedy)


def flag_beyond_corrections(run: Run) -> None:
    """Warn of the readings that lie outside the points of their instrument's certificate."""
    values, vocabulary = run.rig.inputs.values(), run.rig.vocabulary
    taken = {member.name for batch in run.batches for member in batch.inputs}

    for name, stated in run.rig.settings.instruments.items():
        key = PREFIX + name
        read = [c for c in columns_read(key, run.sheet) if c in taken]

        for number, entry in enumerate(keyed(key, stated), start=1):
            points = certified_points(entry, values)
            rows = np.asarray(run.entries.get(key, 1) == number)

            for column in read if points else ():
                if instrument_of(column, values, vocabulary) == key:
                    ends = np.array([points[0], points[-1]]) * zero_scale(column, key, vocabulary)
                    _flag_beyond(run, column, rows, *ends.tolist())


def _flag_beyond(run: Run, column: str, rows: Array, low: float, high: float) -> None:
    read, show = run.sheet.numbers[column], run.sheet.units[column].show
    gap = np.maximum(low - read, read - high)

    run.flag(
        "outside-calibration",
        rows & (gap > _ROUNDING * np.abs(read)),
        lambda row: (
            f"The {column} is {show(read[row])}, and its instrument's corrections run from "
            f"{show(low)} to {show(high)}. The nearest one is used."
        ),
        "Check the reading and the instrument, or have that calibrated over a wider range.",
        column=column,
        size=gap,
    )


def name_suspects(run: Run) -> None:
    """Give a suspected zero the key of its entry. If several entries served, it is no suspect."""
    for key, numbers in run.entries.items():
        served = np.unique(numbers[run.alive]).tolist()
        run.suspects = [
            name.replace(f"{key}.", f"{key}.{served[0]}.") if name.startswith(f"{key}.") else name
            for name in run.suspects
            if len(served) == 1 or not name.startswith(f"{key}.")
        ]
