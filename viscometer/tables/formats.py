"""Formats that are not read, recognised so that the message can say what to export instead."""

import codecs
import io
import re
import zipfile
from pathlib import PurePath

from viscometer.problems import InputError
from viscometer.tables.grid import place_in
from viscometer.tables.sources import Source

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_EXPORT = "Export the table from the program that wrote it as CSV or XLSX."
_COPY = "Copy the table into a spreadsheet, and save it as CSV or XLSX."
_RESAVE = "Open it in a spreadsheet program, and save it as CSV or XLSX."
_UNPACK = "Unpack it, and give the CSV or XLSX files themselves."

# Each table below gives a sign, what it is a sign of, and the remedy. The first that fits counts.
_PARTS_OF_ZIP = (
    (r"\.iwa$|^Index\.zip$", "an Apple Numbers document", "In Numbers, export it to CSV or XLSX."),
    (r"^word/", "a Word document", _COPY),
    (r"^ppt/", "a PowerPoint presentation", _COPY),
    (r"^content\.xml$", "an OpenDocument file that is no spreadsheet", _COPY),
    (r"\.npy$", "a NumPy archive", _EXPORT),
)
_FIRST_BYTES = (
    (rb"%PDF-", "a PDF document", _COPY),
    (rb"\{\\rtf", "a Rich Text document", _COPY),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB data file", _EXPORT),
    (rb"\x89HDF\r\n", "an HDF5 file", _EXPORT),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _EXPORT),
    (rb"TDS[mh].\x00", "a LabVIEW TDMS file", _EXPORT),
    (rb"CPYU?A \d", "an Origin project", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"PAR1[\x00-\x1f]", "a Parquet file", _EXPORT),
    (rb"SQLite format 3\x00", "an SQLite database", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "Type the readings into a CSV or XLSX file."),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a", "a compressed archive", _UNPACK),
)
_SUFFIXES = (
    (r"\.numbers", "an Apple Numbers document", "In Numbers, export it to CSV or XLSX."),
    (r"\.[cgqx]mbl", "a Vernier Logger Pro file", _EXPORT),
    (r"\.g?ambl", "a Vernier Graphical Analysis file", _EXPORT),
    (r"\.cap", "a PASCO Capstone file", _EXPORT),
    (r"\.(spklab|ds)", "a PASCO SPARKvue or DataStudio file", _EXPORT),
    (r"\.lab[sx]", "a CASSY Lab file", _EXPORT),
    (r"\.tr[kz]", "a Tracker file", _EXPORT),
    (r"\.(opju?|ogwu?)", "an Origin project", _EXPORT),
    (r"\.mat", "a MATLAB data file", _EXPORT),
    (r"\.gnumeric", "a Gnumeric workbook", _RESAVE),
    (r"\.doc", "a Word document", _COPY),
    (r"\.ppt", "a PowerPoint presentation", _COPY),
    (r"\.tex", "a LaTeX document", _COPY),
)
_TEXTS = (
    (r"\A\s*<.*<(\w+:)?Workbook\b", "an Excel 2003 XML (SpreadsheetML) file", _RESAVE),
    (r"\A\s*<.*<office:document\b", "a flat OpenDocument XML file", _RESAVE),
    (r"\A\s*(?=<|MIME-Version:).*<(!doctype html|html|table)\b", "a web page (HTML)", _RESAVE),
    (r"\A\s*<(\?xml|(\w+)\b[^<>]*>.*</\2>)", "an XML file", _EXPORT),
    (r"\\begin\{(tabular|longtable|table)|\\documentclass", "a LaTeX document", _COPY),
    (r'\A\s*(\[\s*)?\{\s*"[^"]*"\s*:|\A\s*\[\s*\[', "a JSON file", _EXPORT),
)
_HEAD = 20_000


def refuse_foreign(source: Source) -> None:
    """Name the format of a file that could not be read, if it is a known one.

    A file's suffix counts as a sign too, so call this only after reading has failed.
    """
    parts = _parts(source.data)
    suffix = PurePath(source.name).suffix.lower()
    is_wide = source.data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = source.data[:_HEAD].decode("utf-16" if is_wide else "utf-8-sig", "replace")

    found = [
        *(row[1:] for row in _PARTS_OF_ZIP if any(re.search(row[0], part) for part in parts)),
        *(row[1:] for row in _FIRST_BYTES if re.match(row[0], source.data, re.DOTALL)),
        *(row[1:] for row in _SUFFIXES if re.fullmatch(row[0], suffix)),
        *(row[1:] for row in _TEXTS if re.search(row[0], text, re.DOTALL | re.IGNORECASE)),
    ]
    if source.data.startswith(OLE) and "WordDocument".encode("utf-16-le") in source.data:
        found.append(("a Word document", _COPY))
    if parts and not any(part.startswith("xl/") for part in parts):
        found.append(("a zip archive", _UNPACK))

    if found:
        name, remedy = found[0]
        raise InputError(f"this is {name}, which is not read.", remedy, place_in(source.name))


def _parts(data: bytes) -> list[str]:
    if not data.startswith(ZIP):
        return []

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return []
