"""What `verify` found."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from viscometer.engine.comparison import Difference
from viscometer.pages.blocks import Block, Text, View

_MOST_SHOWN = 200


def verification_view(name: str, differences: Sequence[Difference], notes: Sequence[str]) -> View:
    def blocks() -> Iterator[Block]:
        if differences:
            yield Text(
                f"{name} is NOT verified. Figures that differ: {len(differences):,}.", "error"
            )
        else:
            yield Text(f"{name} is verified: every figure follows from the inputs inside it.")

        yield from (Text(note, "note") for note in notes)
        for each in differences[:_MOST_SHOWN]:
            yield Text(
                f"{each.figure}: stored {_shown(each.stored)}, recomputed {_shown(each.recomputed)}"
            )

    return View(
        blocks,
        lambda: [
            ("figure", "stored", "recomputed"),
            *(tuple(asdict(d).values()) for d in differences),
        ],
        lambda: {
            "verified": not differences,
            "differences": [asdict(each) for each in differences],
            "notes": list(notes),
        },
    )


def _shown(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
