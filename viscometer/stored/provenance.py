"""The inputs inside a stored result: how they are written, recomputed and unpacked."""

import base64
import os
import platform
import posixpath
import re
import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from viscometer.fluids import coolprop
from viscometer.fluids.properties import recording
from viscometer.methods import METHODS
from viscometer.outcome import GUM, Job, Outcome, Request, run_job
from viscometer.pages.blocks import JsonObject
from viscometer.problems import InputError, Option, as_flag
from viscometer.reduction.loading import Loader, Methods
from viscometer.stored.reading import Stored
from viscometer.stored.tables import StoredFiles, table_json
from viscometer.tables.formats import as_source, restored
from viscometer.tables.sources import Source, portable_name
from viscometer.version import __version__

# Earlier releases listed the simulated points in the order in which they were asked for.
_IN_ORDER_SINCE = 3
TABLES_SINCE = 4  # the first edition whose results hold their tables and properties

# The option under which each kind of quantity lists the Monte Carlo runs that were asked of it
_SAMPLED = {
    "point": "monte_carlo",
    "mean": "monte_carlo_of_means",
    "quantity": "monte_carlo_of_derived",
}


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
    sheets = [s if isinstance(s, Source) else as_source(s) for s in job.sheets]
    rig = [job.rig.source] if job.rig else []

    return list({s.name: s for s in (*sheets, *rig, *links_of(job).values())}.values())


def options_of(outcome: Outcome) -> JsonObject:
    job = outcome.job
    asked = {key: _asked(outcome, noun) for noun, key in _SAMPLED.items()}

    return {
        "sheets": [sheet.name for sheet in job.sheets],
        "rig": job.rig.source.name if job.rig else None,
        **outcome.request.as_json(),
        **{key: runs for key, runs in asked.items() if runs or key == "monte_carlo"},
    }


def _asked(outcome: Outcome, noun: str) -> list[JsonObject]:
    sampled = list(outcome.sampled_of(noun).items())
    if noun == "point" and outcome.job.rules.edition >= _IN_ORDER_SINCE:
        sampled.sort(key=lambda each: outcome.job.position(each[0]))

    return [{noun: key, "seed": each.result.seed, "draws": each.draws} for key, each in sampled]


def request_in(options: Stored) -> Request:
    """Give the request that a stored result answers. An earlier release may lack some options."""
    given = {each.name: options[each.name] for each in fields(Request) if each.name in options}
    given |= {"at": tuple(map(float, options["at"])), "solve": tuple(options.get("solve", ()))}

    return replace(Request(**given), style=options["style"] or GUM)


def untouched_file(outcome: Outcome) -> Source | None:
    """The file from which a result was opened, unless something has been added since."""
    original = outcome.original

    return original.source if original and original.options == options_of(outcome) else None


def provenance(outcome: Outcome) -> JsonObject:
    job = outcome.job
    seeds = {each.result.seed for each in outcome.sampled.values()}
    tables = {**(job.rig.files.tables if job.rig else {}), **job.files.tables}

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
        "tables": [
            table_json(table, {"file": name, "for": purpose})
            for (name, purpose), table in sorted(tables.items(), key=lambda each: each[0])
            if job.rules.edition >= TABLES_SINCE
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


def recompute(stored: Stored, methods: Methods = METHODS, rereads: bool = False) -> Outcome:
    """Do the job again from a result's provenance, without touching the disk.

    With `rereads`, its files are also read again, to be compared with the tables that it holds.
    """
    sources, options = stored_sources(stored), stored["options"]
    files = StoredFiles(
        store={},
        stored_links={(k["from"], k["reference"]): sources[k["to"]] for k in stored["links"]},
        stored_tables={(each["file"], each["for"]): each for each in stored.get("tables", ())},
        stored_sources=sources,
        rereads=rereads,
    )
    loader = Loader(methods, files)

    rig = loader.rig(sources[options["rig"]]) if options["rig"] else None
    sheets = [restored(sources[name]) for name in options["sheets"]]
    request = request_in(options)
    outcome = Outcome(run_job(sheets, loader, rig, request), request)

    for noun, key in _SAMPLED.items():
        for asked in options.get(key, ()):
            outcome.simulate(outcome.quantity(noun, asked[noun]), asked["seed"], asked["draws"])

    return outcome


def with_properties(outcome: Outcome) -> Outcome:
    """Give an outcome with the same figures, whose job holds every property that its JSON uses.

    An outcome works out much of itself only when it is asked, and plots use further properties.
    So the job is done again under a fresh record, and the file depends on nothing that went before.
    """
    job = outcome.job
    has_fluids = any(job.properties.facts.values()) or any(rig.records for rig in job.rigs)
    if job.rules.edition < TABLES_SINCE or not has_fluids:
        return outcome

    origin: Stored = provenance(replace(outcome, sampled={}))
    with job.rules.in_force(), recording() as used:
        rules = replace(job.rules, within=used.in_force)
    with rules.in_force():
        again = recompute(origin)

    for each in outcome.sampled.values():
        used.add(each.properties)

    return replace(outcome, job=replace(again.job, properties=used))


def _entry(source: Source) -> dict[str, str]:
    """Text stays readable in the result; anything else is packed."""
    entry = {"name": source.name, "sha256": source.sha256}

    with suppress(UnicodeDecodeError):
        if b"\x00" not in source.data:
            return entry | {"text": source.data.decode()}

    return entry | {"base64": base64.b64encode(source.data).decode()}


# The provenance that a stored result must have.

_OPTION_TYPES = {
    "combine": bool,
    "worksheet": str | None,
    "cells": str | None,
    "columns": dict,
    "constants": dict,
}


def due_origin(stored: Stored, fresh: Stored) -> Stored:
    """Amend a recomputed provenance where it only repeats the stored one, or cannot know it."""
    options = fresh["options"]
    linked = (link["to"] for link in fresh["links"])
    names = dict.fromkeys([*options["sheets"], options["rig"], *linked])

    entries = {entry["name"]: _known_keys(entry) for entry in stored["files"]}

    mistyped = {
        key: "another type"
        for key, kind in _OPTION_TYPES.items()
        if key in options and not isinstance(options[key], kind)
    }

    return {
        **fresh,
        "versions": {name: str(stored["versions"].get(name)) for name in fresh["versions"]},
        "options": options | mistyped,
        "files": [entries[name] for name in names if name is not None],
    }


def _known_keys(entry: Stored) -> Stored:
    return {key: entry[key] for key in ("name", "sha256", "text" if "text" in entry else "base64")}


# Writing out the files that a stored result holds, so that they can be reduced again.

_ROOT = re.compile(r"/|[A-Za-z]:")
_REMEDY = "Choose a new folder. Nothing was written."


def unpack(origin: Stored, folder: Path) -> list[Path]:
    sources = stored_sources(origin)
    contents: dict[Path, bytes] = {}

    for name, place in _layout(origin):
        if contents.setdefault(folder / place, sources[name].data) != sources[name].data:
            raise InputError("two different files have this name.", "Nothing was written.", place)

    for target in contents:
        _refuse_if_taken(target, folder)

    return _write_all(contents)


def reduce_command(origin: Stored, folder: Path) -> str:
    """Give the command that reduces the unpacked files with the result's own options."""
    options = origin["options"]
    paths = {name: (folder / place).as_posix() for name, place in reversed(_layout(origin))}
    sheets = [paths[name] for name in options["sheets"]]
    rig = [as_flag(Option("rig")), paths[options["rig"]]] if options["rig"] in paths else []

    return shlex.join(["viscometer", "reduce", *sheets, *rig, *request_in(options).flags()])


def _layout(origin: Stored) -> list[tuple[str, str]]:
    """Pair each name with its place. A file that was reached in two ways has two places."""
    linked = {link["to"] for link in origin["links"]} - {origin["options"]["rig"]}
    names = [entry["name"] for entry in origin["files"]]
    places = [(name, _beside("", name)) for name in names if name not in linked]

    waiting = list(origin["links"])
    for parent, place in places:  # the list grows as the links are followed
        for link in [each for each in waiting if each["from"] == parent]:
            waiting.remove(link)
            places.append((link["to"], _beside(place, link["reference"])))

    placed = {name for name, _ in places}
    places += [(name, _beside("", name)) for name in names if name not in placed]

    # Everything moves down by as many folders as any name climbs.
    depth = max((place.split("/").count("..") for _, place in places), default=0)

    return [(name, _portable("inner/" * depth + place)) for name, place in places]


def _beside(place: str, reference: str) -> str:
    reference = reference.replace("\\", "/")
    if _ROOT.match(reference):
        return posixpath.normpath("absolute/" + reference.replace(":", "/", 1))

    return posixpath.normpath(posixpath.join(posixpath.dirname(place), reference))


def _portable(place: str) -> str:
    parts = posixpath.normpath(place).split("/")

    return "/".join(map(portable_name, parts))


def _refuse_if_taken(target: Path, folder: Path) -> None:
    if os.path.lexists(target):
        raise InputError("the file exists already.", _REMEDY, str(target))

    for parent in target.relative_to(folder).parents[:-1]:
        if os.path.islink(folder / parent):
            raise InputError("this is a link to another place.", _REMEDY, str(folder / parent))


def _write_all(contents: dict[Path, bytes]) -> list[Path]:
    """Write every file, or take back what was written."""
    made: list[Path] = []

    try:
        for target, data in contents.items():
            for parent in _missing_folders(target):
                parent.mkdir()
                made.append(parent)
            with target.open("xb") as stream:
                made.append(target)
                stream.write(data)
    except OSError as error:
        for path in reversed(made):
            path.rmdir() if path.is_dir() else path.unlink()
        raise InputError(f"cannot be written ({error.strerror}).", _REMEDY, str(target)) from None

    return list(contents)


def _missing_folders(target: Path) -> Iterator[Path]:
    return (parent for parent in reversed(target.parents) if not parent.exists())
