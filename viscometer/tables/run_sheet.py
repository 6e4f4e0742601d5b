"""What is particular to a run sheet: its rig, its labels, and the columns that it must give."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from viscometer.problems import InputError, Option, listed
from viscometer.releases import Rule
from viscometer.tables import units
from viscometer.tables.cells import HEAD_ROWS, Selection, place_in, text_of
from viscometer.tables.columns import Marks, add_constant
from viscometer.tables.formats import refuse_foreign
from viscometer.tables.header_search import find_header, unstruck_head
from viscometer.tables.headers import Column, Header, Vocabulary, as_everyday, split_header
from viscometer.tables.preamble import Constant, read_preamble
from viscometer.tables.reader import read_grids
from viscometer.tables.sources import Source
from viscometer.tables.table import Table
from viscometer.tables.units import listed_unit
from viscometer.tables.workbooks.grids import is_workbook

# The columns that tables of several kinds have in common
POINT = Column("point")
GAS = Column("gas", aliases=("fluid",), everyday=("gasname", "fluidname", "testgas"))
SAMPLE = Column(
    "sample",
    aliases=("liquid",),
    everyday=("samplename", "sampleid", "sampleno", "samplenumber", "liquidname"),
)
TEMPERATURE = Column(
    "temperature",
    (units.TEMPERATURE,),
    reading="temperature",
    everyday=(
        *("t", "temp", "temperatur", "température", "temperatura", "температура"),
        *("bathtemp", "bathtemperature", "testtemp", "testtemperature"),
        *("sampletemp", "sampletemperature", "gastemp", "gastemperature"),
    ),
)
TIME = Column(
    "time",
    (units.TIME,),
    repeats=True,
    reading="time",
    everyday=(
        *("t", "efflux", "effluxtime", "flowtime", "outflowtime", "runtime", "elapsedtime"),
        *("timing", "zeit", "время"),
    ),
)
PRESSURE = Column("pressure", (units.PRESSURE,), reading="pressure", everyday=("p", "gaspressure"))
VISCOSITY = Column(
    "viscosity",
    (units.VISCOSITY,),
    everyday=("visc", "dynamicviscosity"),
    other_forms=("kinematic_viscosity",),
)

# How the worksheet starts in which a result lists its inputs
LIST_OF_INPUTS = ["rig or point", "input"]

_IDLE_SPACE = re.compile(r" (?:(?!\d)|(?<!\d ))")
_OF_THE_RIG = re.compile(r"(diameter|bore|radius|length|zero|offset|dp.?0)(?![a-z])(.*\d)?", re.I)


def named_rig(source: Source, vocabulary: Vocabulary, selection: Selection) -> str:
    """The rig file that a sheet names. The rig is needed before the headers can be read."""
    grids, _ = read_grids(source, vocabulary, selection.worksheet, HEAD_ROWS)
    starts = {grid: find_header(unstruck_head(grid), vocabulary) for grid in grids if grid.rows}

    for grid, start in sorted(starts.items(), key=lambda pair: -pair[1].merit):
        end = grid.lines[start.index] if start.merit > 5 else grid.lines[-1] + 1

        if rig := read_preamble(source.name, grid, end, Vocabulary(())).settings.get("rig"):
            return rig

    if not is_workbook(source):
        refuse_foreign(source)

    remedy = ("Give ", Option("rig"), ", or put a line '# rig: path/to/rig.toml' above the header.")
    raise InputError("no rig is named.", remedy, place_in(source.name))


def header_rows(source: Source, vocabulary: Vocabulary) -> list[list[Header]]:
    """Read the headers of each worksheet, apart from a result's budgets and inputs."""
    try:
        grids, _ = read_grids(source, vocabulary, None, HEAD_ROWS)
    except InputError:
        return []

    tables = [g.rows for g in grids if g.rows and LIST_OF_INPUTS[1] not in g.rows[0][1:2]]
    rows = [table[find_header(table, vocabulary).index] for table in tables]

    return [vocabulary.understand_row([text_of(cell) for cell in row]) for row in rows]


def warn_of_unused_constants(table: Table) -> None:
    """A dimension or a zero that stands in the sheet looks as if it had been used."""
    unused = {n: table.whole for n in table.notes if (match := _OF_THE_RIG.match(n)) and match[2]}
    unused |= {h: table.at(table.header_line, h) for h in table.remarks if _OF_THE_RIG.match(h)}
    remedy = "Dimensions come from the rig file, and so does a zero, under [instruments]."

    for text, place in unused.items():
        table.warn("unknown-column", f"'{text}' is kept as a note and not used.", remedy, place)


def point_labels(table: Table) -> list[str]:
    """Each row's label: by default its number, and never the same twice."""
    given = table.texts.get("point")
    if given is None:
        return list(map(str, range(1, len(table) + 1)))

    labels = [text or str(number) for number, text in enumerate(given, start=1)]
    if len(set(labels)) == len(labels):
        return labels

    label = next(label for label, count in Counter(labels).items() if count > 1)
    second = labels.index(label, labels.index(label) + 1)
    what = f"more than one point is labelled '{label}'."
    remedy = f"The later ones are reported as '{label} (2)' and so on."
    table.warn("repeated-label", what, remedy, table.at(int(table.lines[second]), "point"))

    return distinct(labels)


@Rule
def unify_spellings(table: Table, first: dict[str, str]) -> None:
    """Give samples whose names differ only in case or spaces the spelling that came `first`.

    That gains the names of this table, and so serves the next one.
    """
    typed = table.texts.get(SAMPLE.name, [])
    spelt = {name: first.setdefault(_bare_name(name), name) for name in dict.fromkeys(typed)}

    if any(name != spelling for name, spelling in spelt.items()):
        table.texts[SAMPLE.name] = [spelt[name] for name in typed]


def _bare_name(name: str) -> str:
    """Drop a name's case and its spaces, apart from one that parts two numbers."""
    return _IDLE_SPACE.sub("", " ".join(name.casefold().split()))


def distinct(labels: list[str]) -> list[str]:
    taken = set(labels)
    counts: Counter[str] = Counter()
    unique = []

    for label in labels:
        counts[label] += 1
        while counts[label] > 1 and f"{label} ({counts[label]})" in taken:
            counts[label] += 1
        unique.append(label if counts[label] == 1 else f"{label} ({counts[label]})")

    return unique


# What a run sheet must give, in whichever of its forms, and the rig's defaults for it.

_NO_READING = re.compile(r"(note|remark|comment|date|operator|no|nr|run)s?\b|#", re.I)


@dataclass(frozen=True)
class Need:
    """A quantity that a method needs, with the sets of columns that can give it.

    It `varies` from point to point. Unless its forms are `exclusive`, they may stand together.
    """

    what: str
    forms: tuple[tuple[str, ...], ...]
    optional: bool = False
    varies: bool = False
    exclusive: bool = True


def one_of(what: str, *columns: str, optional: bool = False) -> Need:
    return Need(what, tuple((column,) for column in columns), optional)


def apply_defaults(sheet: Table, defaults: Collection[Constant], needs: Sequence[Need]) -> None:
    """A default counts only where the sheet does not give the same thing, in any form."""
    given = {c for need in needs for form in need.forms for c in form if _is_given(sheet, c)}
    met = [need for need in needs if any(given >= set(form) for form in need.forms)]
    needless = {column for need in met if need.exclusive for form in need.forms for column in form}

    for default in defaults:
        name = default.header.name
        stem = default.header.column.name if default.header.column else name
        gives = (name, *(default.header.column.limits if default.header.column else ()))
        if not needless & {name, stem} and not any(_is_given(sheet, each) for each in gives):
            add_constant(sheet, default, Marks())
            sheet.defaults.add(name)

    warn_of_defaults(sheet, defaults)


def warn_of_defaults(sheet: Table, defaults: Collection[Constant]) -> None:
    """Warn where it is open whether the sheet or the rig file gives a value."""
    for default in defaults:
        name, value = default.header.name, text_of(default.cell)

        if name in sheet.defaults and (unused := _could_hold(sheet, default)):
            quoted = listed([f"'{title}'" for title in unused[:5]])
            lacks_unit = default.header.kinds and not split_header(unused[0])[1]
            naming = Option("columns", {unused[0]: f"{name} [UNIT]" if lacks_unit else name})
            sheet.warn(
                "unknown-column",
                f"{name} is the rig file's default, {value}, and the sheet's {quoted} is not used.",
                ("If that gives it, add ", naming, ". If not, name it note."),
            )
        elif name in sheet.everyday and _differs(sheet, default):
            what = f"'{sheet.everyday[name]}' is read as {name}, so the rig file's default, {value}"
            naming = Option("columns", {sheet.everyday[name]: name})
            sheet.warn("unused-key", what + ", is not used.", ("Confirm that with ", naming, "."))


def _differs(sheet: Table, default: Constant) -> bool:
    copy = replace(sheet, numbers=dict(sheet.numbers), texts=dict(sheet.texts), units={}, u={})

    try:
        add_constant(replace(copy, constants=set(), outside=set()), default, Marks())
    except InputError:
        return True

    return False


def _could_hold(sheet: Table, default: Constant) -> list[str]:
    """Find the unused columns, and the labels above the table, that may give a default's value."""
    vocabulary, kinds = sheet.vocabulary, default.header.kinds

    def means_it(text: str) -> bool:
        header = vocabulary.understand(text)
        header = replace(header, unit=kinds[0].si) if kinds and not header.unit else header

        return as_everyday(header, vocabulary).name == default.header.name

    def suits(title: str) -> bool:
        if vocabulary.understand(title).is_mapped or _NO_READING.match(title):
            return False
        if not kinds:
            return title not in sheet.unread or means_it(title)

        unit = split_header(title)[1]
        return title in sheet.unread and (not unit or listed_unit(unit, kinds) is not None)

    labels = (m[1] for note in sheet.notes if (m := re.match(r"(.+?)(?:\s*[:=]|\s+-?\d)", note)))

    return [*filter(suits, sheet.remarks), *filter(means_it, labels)]


def require(sheet: Table, needs: Sequence[Need]) -> None:
    """Name at once all that the sheet lacks."""
    phrases: list[str] = []
    columns: list[str] = []
    constants: list[str] = []

    for need in needs:
        form = max(need.forms, key=lambda form: sum(_is_there(sheet, c) for c in form) / len(form))
        absent = [column for column in form if not _is_there(sheet, column)]
        if not absent or need.optional:
            continue

        others = [c for each in need.forms for c in each] if len(absent) == len(form) else []
        columns += dict.fromkeys([*absent, *others])
        constants += [] if need.varies and len(absent) == len(form) else absent
        if len(absent) < len(form) or len(need.forms) == 1:
            phrases += [f"the column {column}" for column in absent]
        else:
            phrases.append(f"{need.what} ({'; or '.join(map(listed, need.forms))})")

    if phrases:
        raise sheet.missing(listed(phrases), columns, constants)


def _variants(sheet: Table, column: str) -> list[str]:
    found = sheet.vocabulary.find(column)

    return sheet.numbered(column) if found and (found[1].numbered or found[1].repeats) else [column]


def _is_there(sheet: Table, column: str) -> bool:
    return any(name in sheet for name in _variants(sheet, column))


def _is_given(sheet: Table, column: str) -> bool:
    return column in sheet.texts or any(map(sheet.filled, _variants(sheet, column)))
