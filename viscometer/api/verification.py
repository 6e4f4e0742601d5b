"""Recomputing a stored result."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from viscometer.files.results import damage_reported, open_stored, read_result
from viscometer.files.sources import PathLike
from viscometer.problems import InputError
from viscometer.reduction import provenance
from viscometer.reduction.comparison import Difference, differences
from viscometer.report.result_json import result_json


@dataclass(frozen=True)
class Verification:
    """The figures that differ, and `notes` on the versions that computed them."""

    differences: tuple[Difference, ...]
    notes: tuple[str, ...]

    @property
    def verified(self) -> bool:
        return not self.differences

    def __bool__(self) -> bool:
        return self.verified


def verify(path: PathLike) -> Verification:
    """Recompute a JSON result from the inputs inside it, and compare every figure."""
    source = open_stored(path)
    stored = read_result(source)

    with damage_reported(source):
        origin = stored["provenance"]
        found = list(_changed_files(origin))

        try:
            fresh = result_json(provenance.recompute(origin))
        except InputError as error:
            found.append(Difference("the inputs", "a result", f"an error: {error}"))
        else:
            # A changed reading explains every difference that follows from it, so it comes first.
            found += sorted(
                differences(stored, fresh), key=lambda each: ".readings." not in each.figure
            )

        return Verification(tuple(found), tuple(_version_notes(origin["versions"])))


def _changed_files(origin: Mapping[str, Any]) -> Iterator[Difference]:
    sources = provenance.stored_sources(origin)

    for entry in origin["files"]:
        if (digest := sources[entry["name"]].sha256) != entry["sha256"]:
            yield Difference(f"SHA-256 of {entry['name']}", entry["sha256"], digest)


def _version_notes(stored: Mapping[str, str]) -> Iterator[str]:
    for name, version in provenance.versions().items():
        if stored.get(name) != version:
            yield f"It was computed with {name} {stored.get(name)}, and recomputed with {version}."
