"""Writing out the files that a stored result holds, so that they can be reduced again."""

import os
import posixpath
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

from viscometer.engine.provenance import stored_sources
from viscometer.engine.stored import Stored
from viscometer.problems import InputError, Option, as_flag

_ROOT = re.compile(r"/|[A-Za-z]:")
_NOT_PORTABLE = re.compile(r'[\x00-\x1f<>:"|?*\ud800-\udfff]|[. ]$')
_DEVICE = re.compile(r"^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))", re.IGNORECASE)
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
    words = ["viscometer", "reduce", *(paths[name] for name in options["sheets"])]

    given = [("rig", paths.get(options["rig"]))]
    given += [(key, options.get(key)) for key in ("worksheet", "cells")]
    for key in ("columns", "constants", "exclude"):
        given += [(key, f"{name}={text}") for name, text in dict(options.get(key) or {}).items()]
    given += [("at", f"{kelvin} K") for kelvin in options["at"]]
    given += [("solve", name) for name in options.get("solve", ())]

    words += [word for key, text in given if text for word in (as_flag(Option(key)), text)]

    return shlex.join([*words, as_flag(Option("combine"))] if options["combine"] else words)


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

    return "/".join(_DEVICE.sub("_", _NOT_PORTABLE.sub("_", part)) for part in parts)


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
