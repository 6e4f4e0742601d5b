"""The test report, which leaves the laboratory. It follows ISO/IEC 17025, clause 7.8."""

from collections.abc import Iterator

from viscometer.engine.result_data import Outcome
from viscometer.engine.several_sheets import Job
from viscometer.engine.traceability import identity_of, laboratory_of
from viscometer.pages import html
from viscometer.pages.blocks import Block, Facts, Heading, Signatures, Text
from viscometer.problems import listed
from viscometer.report.fingerprint import fingerprint
from viscometer.report.remarks import remarks
from viscometer.report.statement import stated_results
from viscometer.tables.identity import PARTICULARS, readings_of_date
from viscometer.tables.units import Unit

_TITLE = "Test report"
_MOST_STATED = 1000

_LABELS = {
    "report": "Report number",
    "issued": "Date of issue",
    "replaces": "Replaces report",
    "laboratory": "Laboratory",
    "customer": "Customer",
    "contact": "Customer's contact",
    "sample": "Sample",
    "description": "Description",
    "purity": "Purity",
    "condition": "Condition on receipt",
    "received": "Date of receipt",
    "date": "Date of the test",
    "place": "Place of the test",
    "method": "Method",
    "procedure": "Procedure",
    "departures": "Departures from the procedure",
    "instrument": "Instrument",
    "operator": "Tested by",
    "supplied": "Data from the customer",
}
_EXPECTED = (
    *("report", "issued", "customer", "contact", "description", "condition"),
    *("received", "date", "place", "procedure", "operator"),
)
_TO_WRITE_IN = ("report", "issued")


def customer_page(outcome: Outcome, unit: Unit | None) -> bytes:
    stated = _stated(outcome.job)

    return html.page(_TITLE, _blocks(outcome, unit, stated), f"{_TITLE} {stated['report']}")


def unfilled(job: Job) -> Iterator[str]:
    """Tell the laboratory what its test report should say and does not."""
    stated, laboratory = _stated(job), laboratory_of(job)

    if keys := [key for key in _EXPECTED if not stated[key]]:
        yield (
            f"The test report lacks {listed([repr(key) for key in keys])}. Give each in a line "
            f"above the sheet's header, as in '# {keys[0]}: …'."
        )
    if keys := [key for key in ("name", "address") if not getattr(laboratory, key)]:
        yield (
            f"The test report lacks the laboratory's {listed(keys)}. Fill in [laboratory] in the "
            "rig file."
        )


def _blocks(outcome: Outcome, unit: Unit | None, stated: dict[str, str]) -> Iterator[Block]:
    shown = [key for key in _LABELS if stated[key] or key in _TO_WRITE_IN]
    yield Facts([(_LABELS[key], stated[key] or "_" * 24) for key in shown])

    yield Heading("Results")
    yield from stated_results(outcome, unit, _MOST_STATED)

    if found := list(remarks(outcome)):
        yield Heading("Remarks")
        yield from map(Text, found)

    yield Text(_scope(stated), "note")
    yield Signatures(["Tested by (name, date, signature)", "Approved by (name, date, signature)"])
    yield Text(f"Fingerprint of the laboratory's data (SHA-256): {fingerprint(outcome)}", "note")
    yield Text("End of the test report.")


def _scope(stated: dict[str, str]) -> str:
    received = ", as they were received" if stated["received"] else ""
    supplied = " The customer is responsible for the data it gave, which can affect the results."

    return (
        f"A point is one measurement. The results relate only to the samples tested{received}."
        f"{supplied if stated['supplied'] else ''} This report may be reproduced only in full, "
        "unless the laboratory agrees otherwise."
    )


def _stated(job: Job) -> dict[str, str]:
    """Give the text for each label, which is empty where the files do not say."""
    laboratory = laboratory_of(job)
    methods = (rig.method.title or rig.method.name for rig in job.rigs)

    return {
        **{key: text or "" for key, text in identity_of(job).items()},
        **{key: _particular(job, key) for key in PARTICULARS},
        "laboratory": "\n".join(filter(None, (laboratory.name, laboratory.address))),
        "method": "\n".join(dict.fromkeys(methods)),
        "instrument": "\n".join(dict.fromkeys(filter(None, (r.settings.name for r in job.rigs)))),
    }


def _particular(job: Job, key: str) -> str:
    texts = []

    for run in job.runs:
        defaults = {name.casefold(): text for name, text in run.rig.settings.defaults.items()}
        text = (defaults | run.sheet.identity).get(key, "")
        days = readings_of_date(text) if key in ("received", "issued") else []
        texts.append(days[0].isoformat() if len(days) == 1 else text)

    return "; ".join(dict.fromkeys(filter(None, texts)))
