"""The provenance that a stored result must have."""

from viscometer.engine.stored import Stored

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
