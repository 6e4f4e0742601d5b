"""The table of methods, and the loading of a rig for whichever of them it names."""

from viscometer.files.headers import Vocabulary
from viscometer.files.sources import Files, Source
from viscometer.reduction.capillary import SERIES, SINGLE
from viscometer.reduction.disk import DISK
from viscometer.reduction.method import Method
from viscometer.reduction.records.record import Record
from viscometer.reduction.rig import Rig, read_rig

METHODS: dict[str, Method] = {method.name: method for method in (SERIES, SINGLE, DISK)}

ANY_SHEET = Vocabulary(tuple(column for method in METHODS.values() for column in method.columns))


def load_rig(source: Source, files: Files, records: dict[Source, Record] | None = None) -> Rig:
    return read_rig(source, files, METHODS, {} if records is None else records)
