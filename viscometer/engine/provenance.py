"""What a stored result holds so that it can be recomputed from itself alone."""

import base64
import platform
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields

import numpy as np

from viscometer.engine.loading import Loader, Methods
from viscometer.engine.result_data import GUM, Outcome
from viscometer.engine.several_sheets import Job, run_job
from viscometer.engine.stored import Stored
from viscometer.fluids import coolprop
from viscometer.pages.blocks import JsonObject
from viscometer.tables import frames
from viscometer.tables.selection import Selection
from viscometer.tables.sources import Files, Source
from viscometer.uncertainty.monte_carlo import Sampled
from viscometer.version import __version__

# Earlier releases listed the simulated points in the order in which they were asked for.
_IN_ORDER_SINCE = 3


def versions() -> dict[str, str]:
    return {
        "viscometer": __version__,
        "CoolProp": coolprop.version(),
        "numpy": np.__version__,
        "python": platform.python_version(),
    }


def links_of(job: Job) -> dict[tuple[str, str], Source]:
    return {**(job.rig.files.links if job.rig else {}), **job.files.links}


def sources_of(job: Job) -> list[Source]:
    """Every file that the job read."""
    sheets = [s if isinstance(s, Source) else frames.as_source(s) for s in job.sheets]
    rig = [job.rig.source] if job.rig else []

    return list({s.name: s for s in (*sheets, *rig, *links_of(job).values())}.values())


def options_of(outcome: Outcome) -> JsonObject:
    job = outcome.job
    further = {
        "monte_carlo_of_means": _asked("mean", outcome.sampled_means.items()),
        "monte_carlo_of_derived": _asked("quantity", outcome.sampled_derived.items()),
    }
    simulated = list(outcome.simulations.items())
    if job.rules.edition >= _IN_ORDER_SINCE:
        simulated.sort(key=lambda each: job.position(each[0]))

    return {
        "sheets": [sheet.name for sheet in job.sheets],
        "rig": job.rig.source.name if job.rig else None,
        **asdict(job.selection),
        "at": list(job.nominals),
        "combine": outcome.combine,
        "solve": list(outcome.solve),
        "point": outcome.focus,
        "style": outcome.style,
        "target": outcome.target,
        "monte_carlo": _asked("point", simulated),
    } | {key: asked for key, asked in further.items() if asked}


def _asked(noun: str, sampled: Iterable[tuple[str | int, Sampled]]) -> list[JsonObject]:
    return [{noun: key, "seed": each.result.seed, "draws": each.draws} for key, each in sampled]


def untouched_file(outcome: Outcome) -> Source | None:
    """The file from which a result was opened, unless something has been added since."""
    original = outcome.original

    return original.source if original and original.options == options_of(outcome) else None


def provenance(outcome: Outcome) -> JsonObject:
    job = outcome.job
    sampled = (outcome.simulations, outcome.sampled_means, outcome.sampled_derived)
    seeds = {each.result.seed for kind in sampled for each in kind.values()}

    return {
        "created": outcome.created.isoformat(),
        "versions": versions(),
        "rules": job.rules.edition,
        "options": options_of(outcome),
        "seed": seeds.pop() if len(seeds) == 1 else None,
        "files": [_entry(s) for s in sources_of(job)],
        "links": [
            {"from": parent, "reference": reference, "to": source.name}
            for (parent, reference), source in links_of(job).items()
            if parent
        ],
    }


def stored_sources(stored: Stored) -> dict[str, Source]:
    return {
        entry["name"]: Source(
            entry["name"],
            entry["text"].encode() if "text" in entry else base64.b64decode(entry["base64"]),
        )
        for entry in stored["files"]
    }


@dataclass(eq=False)
class _StoredFiles(Files):
    """Follows a result's `stored` links only when asked, so that a needless one shows."""

    stored: Mapping[tuple[str, str], Source] = field(default_factory=dict)

    def _read(self, reference: str, beside: Source | None) -> Source:
        link = (beside.name if beside else "", reference)

        return self.stored.get(link) or super()._read(reference, beside)


def recompute(stored: Stored, methods: Methods) -> Outcome:
    """Do the job again from a result's provenance, without touching the disk."""
    sources, options = stored_sources(stored), stored["options"]
    links = {(link["from"], link["reference"]): sources[link["to"]] for link in stored["links"]}
    loader = Loader(methods, _StoredFiles(store={}, stored=links))

    rig = loader.rig(sources[options["rig"]]) if options["rig"] else None
    sheets = [frames.restored(sources[name]) for name in options["sheets"]]
    selection = Selection(
        **{f.name: options[f.name] for f in fields(Selection) if f.name in options}
    )
    job = run_job(sheets, loader, rig, selection, [float(t) for t in options["at"]])

    outcome = Outcome(
        job,
        options["combine"],
        tuple(options.get("solve", ())),
        options["point"],
        options["style"] or GUM,
        options["target"],
    )
    for asked in options["monte_carlo"]:
        outcome.simulate(job.point(asked["point"]), asked["seed"], asked["draws"])
    for asked in options.get("monte_carlo_of_means", ()):
        outcome.means[asked["mean"] - 1].monte_carlo(seed=asked["seed"], draws=asked["draws"])
    for asked in options.get("monte_carlo_of_derived", ()):
        outcome.simulate_derived(asked["quantity"], asked["seed"], asked["draws"])

    return outcome


def _entry(source: Source) -> dict[str, str]:
    """Text stays readable in the result; anything else is packed."""
    entry = {"name": source.name, "sha256": source.sha256}

    with suppress(UnicodeDecodeError):
        if b"\x00" not in source.data:
            return entry | {"text": source.data.decode()}

    return entry | {"base64": base64.b64encode(source.data).decode()}
