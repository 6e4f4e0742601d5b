"""The published figures beside their recomputations."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

from viscometer.pages.blocks import Block, Field, Heading, Tabular, Text, View
from viscometer.problems import Option, as_flag
from viscometer.teaching.figures.figure import AGREES, DIFFERS, ERRATUM, Figure

_KEYS = (
    "publication",
    "place",
    "quantity",
    "printed",
    "recomputed",
    "unit",
    "status",
    "corrected",
    "tolerance",
    "reason",
)


def reproduction_view(figures: Sequence[Figure], with_agreeing: bool) -> View:
    counts = Counter(figure.status for figure in figures)
    figures = [figure for figure in figures if with_agreeing or figure.status != AGREES]
    rows = [[_field(figure, key) for key in _KEYS] for figure in figures]

    return View(
        lambda: _blocks(figures, counts),
        lambda: [_KEYS, *rows],
        lambda: {
            "counts": {status: counts[status] for status in (AGREES, ERRATUM, DIFFERS)},
            "figures": [dict(zip(_KEYS, row, strict=True)) for row in rows],
        },
    )


def _field(figure: Figure, key: str) -> Field:
    value: Field = getattr(figure, key)

    return value and float(value) if key in ("printed", "recomputed", "corrected") else value


def _blocks(figures: Sequence[Figure], counts: Counter[str]) -> Iterator[Block]:
    yield Heading(
        f"{counts[AGREES]} figures agree, {counts[ERRATUM]} are known errata, and "
        f"{counts[DIFFERS]} differ without a known cause."
    )
    if len(figures) < counts.total():
        yield Text(
            f"Those that agree are not listed. The command's {as_flag(Option('all'))} lists them."
        )

    for publication, group in itertools.groupby(figures, key=lambda figure: figure.publication):
        own = list(group)
        reasons = {
            reason: number for number, reason in enumerate(dict.fromkeys(f.reason for f in own), 1)
        }
        rows = [
            [
                f.place,
                f.quantity + (f" [{f.unit}]" if f.unit else ""),
                f.printed,
                f"{f.recomputed:.7g}",
                "" if f.corrected else f"{f.tolerance:.2g}",
                f"{f.status} ({reasons[f.reason]})",
            ]
            for f in own
        ]

        yield Heading(publication)
        yield Tabular(
            ["place", "figure", "printed", "recomputed", "within", "verdict (why)"], rows, "llrrrr"
        )
        yield from (Text(f"({number}) {reason}", "note") for reason, number in reasons.items())
