"""A result's identity and equipment, as JSON, as rows and as blocks."""

from collections.abc import Iterator, Sequence

from viscometer.engine.point_list import Points
from viscometer.engine.result_data import Outcome
from viscometer.engine.rig_file import Traceable
from viscometer.engine.traceability import Equipment, equipment_of, identity_of, laboratory_of
from viscometer.pages.blocks import Block, Field, JsonObject, Tabular, Text

_LABELS = {
    "report": "Report",
    "customer": "Customer",
    "sample": "Sample",
    "purity": "Purity",
    "operator": "Operator",
    "date": "Date of the readings",
}
_HEADERS = ("equipment", "key", "serial", "certificate", "calibrated", "due", "state")
_STATES = {True: "OVERDUE", False: "in date", None: "not checked"}


def traceability_json(job: Points) -> JsonObject:
    return {
        "identity": identity_of(job),
        "laboratory": {key: text or None for key, text in laboratory_of(job)},
        "equipment": [_equipment_json(each) for each in equipment_of(job)],
    }


def _equipment_json(piece: Equipment) -> JsonObject:
    return {
        "key": piece.key,
        "file": piece.file,
        **papers_json(piece.papers),
        "overdue": piece.overdue,
    }


def papers_json(papers: Traceable) -> dict[str, str | None]:
    return {key: str(getattr(papers, key) or "") or None for key in Traceable.model_fields}


def facts(outcome: Outcome) -> dict[str, str]:
    """Who, what, when and how, by their labels. What is not stated is empty."""
    job, laboratory = outcome.job, laboratory_of(outcome.job)
    original = outcome.original
    computed = f"{(original or outcome).created:%Y-%m-%d %H:%M} UTC"
    stated = {_LABELS[key]: text or "" for key, text in identity_of(job).items()}

    return {
        "Report": "",
        "Laboratory": "\n".join(filter(None, (laboratory.name, laboratory.address))),
        **stated,
        "Method": "\n".join(dict.fromkeys(r.method.title or r.method.name for r in job.rigs)),
        "Instrument": "\n".join(rig.name for rig in job.rigs),
        "Readings": ", ".join(run.sheet.name for run in job.runs),
        "Computed": f"{computed}, by viscometer {original.version}" if original else computed,
    }


def identity_rows(outcome: Outcome) -> Iterator[Sequence[Field]]:
    yield "what", "text"
    yield from facts(outcome).items()
    yield from (
        ("Notes on the rig", r.settings.notes) for r in outcome.job.rigs if r.settings.notes
    )


def equipment_rows(job: Points) -> list[Sequence[str]]:
    return [_HEADERS, *map(_cells, equipment_of(job))]


def equipment_blocks(job: Points) -> Iterator[Block]:
    headers, *rows = equipment_rows(job)
    if not rows:
        yield Text("The rig file gives no serial numbers or certificates.", "note")
        return

    yield Tabular(headers, rows, "lkllrrl")
    if any(piece.papers.due for piece in equipment_of(job)):
        yield Text("Each due date is compared with the date of the readings, if given.", "note")


def _cells(piece: Equipment) -> list[str]:
    papers = (text or "" for text in papers_json(piece.papers).values())

    return [piece.name, piece.key, *papers, _STATES[piece.overdue] if piece.papers.due else ""]
