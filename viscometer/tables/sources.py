"""The files that a computation reads, kept whole so that a result can carry them."""

import codecs
import hashlib
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import TypeAlias

from viscometer.problems import InputError, nearest
from viscometer.tables.headers import Vocabulary
from viscometer.tables.table import Table

MOST_BYTES = 200_000_000
MOST_ROWS = 1_000_000

_IF_HELD = "Close it in Excel or any other program, and check that you may read it."
_LOCK_FILE = re.compile(r"~\$(.+)|\.~lock\.(.+)#")  # Excel's, and LibreOffice's

# What Windows forbids in a file's name, and the names that it keeps for devices
_NOT_PORTABLE = re.compile(r'[\x00-\x1f<>:"/\\|?*\ud800-\udfff]|[. ]\Z')
_DEVICE = re.compile(r"^(?=(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$))", re.I)

PathLike: TypeAlias = str | os.PathLike[str]

# A file is asked for by a reference, written either in another file or, with "", by the user.
Link: TypeAlias = tuple[str, str]


@dataclass(frozen=True, eq=False)
class Source:
    """A file's bytes, under the name that messages use. `path` is None if it is not on disk."""

    name: str
    data: bytes = field(repr=False)
    path: Path | None = None

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


@dataclass(eq=False)
class Files:
    """Opens files and remembers them. With a `store`, they come from there and never the disk."""

    links: dict[Link, Source] = field(default_factory=dict)
    store: Mapping[str, bytes | str] | None = None
    most_bytes: int = MOST_BYTES
    tables: dict[tuple[str, str], Table] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, object]:
        """A copy keeps the files that were read, and not all that could have been."""
        return vars(self) | {"store": None if self.store is None else {}}

    def open(self, reference: PathLike, beside: Source | None = None) -> Source:
        """The file at `reference`, which is relative to the file `beside` if there is one."""
        link = (beside.name if beside else "", os.fspath(reference))
        if link not in self.links:
            self.links[link] = self._read(link[1], beside)

        return self.links[link]

    def add(self, name: str, content: bytes | str) -> Source:
        """A file that is in memory already. If it is on disk too, its neighbours are found."""
        name = _with_slashes(name)
        _refuse_lock_file(name)
        data = self._as_bytes(name, content)

        while ("", name) in self.links:
            name += "+"

        is_on_disk = self.store is None and os.path.isfile(name)
        self.links["", name] = Source(name, data, Path(name).resolve() if is_on_disk else None)

        return self.links["", name]

    def table(
        self, name: str, purpose: str, vocabulary: Vocabulary, read: Callable[[], Table]
    ) -> Table:
        """Read the table of the file `name`, and keep it as it was read for this `purpose`."""
        table = read()
        self.tables[name, purpose] = table.snapshot()

        return table

    def rig_of(self, sheet: Source, read: Callable[[], str]) -> str:
        """Read which rig file a sheet names. A stored result knows that without reading."""
        return read()

    def sources(self) -> list[Source]:
        return list(dict.fromkeys(self.links.values()))

    def _read(self, reference: str, beside: Source | None) -> Source:
        name = _with_slashes(reference)
        path = Path(reference)
        if beside is not None:
            reference = reference.replace("\\", "/")
            name = PurePath(os.path.normpath(PurePath(beside.name).parent / reference)).as_posix()
            path = beside.path.parent / reference if beside.path else Path(reference)

        _refuse_lock_file(name)
        if self.store is not None:
            return self._from_store(self.store, PurePath(os.path.normpath(name)).as_posix())

        data = _bytes_of(path, name, self.most_bytes)
        path = path.resolve()
        known = {source.name: source for source in self.links.values()}

        for source in known.values():
            if source.path == path:
                return source
        return Source(name if name not in known else path.as_posix(), data, path)

    def _from_store(self, store: Mapping[str, bytes | str], name: str) -> Source:
        for source in self.links.values():
            if source.name == name:
                return source

        if (content := store.get(name)) is None:
            raise InputError("no such file is among those that were given.", "Add it.", name)

        return Source(name, self._as_bytes(name, content))

    def _as_bytes(self, name: str, content: bytes | str) -> bytes:
        data = content.encode() if isinstance(content, str) else bytes(content)
        if len(data) > self.most_bytes:
            raise too_large(name, "the file is too large")

        return data


def too_large(name: str, what: str) -> InputError:
    return InputError(
        f"{what}.",
        f"The limits are {MOST_ROWS:,} rows and {MOST_BYTES // 10**6} MB, unpacked size "
        "included. Split the file.",
        name,
    )


def portable_name(text: str) -> str:
    """Make any text a name that every system allows for a file, such as 26_041 for 26/041.

    A name that is allowed stays as it is. Two texts may give one name.
    """
    return _DEVICE.sub("_", _NOT_PORTABLE.sub("_", text)) or "_"


def _with_slashes(name: str) -> str:
    """Write a path with /, so that every system splits a stored name in the same way."""
    return name.replace(os.sep, "/")


def _refuse_lock_file(name: str) -> None:
    if match := _LOCK_FILE.fullmatch(PurePath(name).name):
        raise InputError(
            "this is a lock file, by which a spreadsheet program marks a file as open.",
            f"Give '{match[1] or match[2]}' itself.",
            name,
        )


def _bytes_of(path: Path, name: str, most: int) -> bytes:
    if re.search(r"[\x00-\x1f]", str(path)):
        raise InputError(f"{name!r} is no file name.", "Write paths with / and not with \\.")

    try:
        size = path.stat().st_size
        if size <= most:
            with path.open("rb") as stream:
                data = stream.read((size or MOST_BYTES) + 1)  # a pipe has no size to ask for
            if len(data) <= (size or MOST_BYTES):
                return data
    except FileNotFoundError:
        raise InputError("no such file.", _similar_file(path), name) from None
    except OSError as error:
        # Windows denies permission for a file that another program holds, and for a folder.
        may_be_held = isinstance(error, PermissionError) and os.path.isfile(path)
        remedy = _IF_HELD if may_be_held else "Check the path."
        raise InputError(f"cannot be read ({error.strerror}).", remedy, name) from None

    raise too_large(name, "the file is too large")


def _similar_file(path: Path) -> str:
    try:
        match = nearest(path.name, os.listdir(path.parent), cutoff=0.8)
    except OSError:
        match = None

    return f"Did you mean '{match}'?" if match else "Check the path."


# Bytes to text, whatever program saved them.

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SINGLE_BYTE = ("cp1252", "cp1251", "cp1250", "cp850", "mac_roman", "cp866", "koi8_r")
_CODE_PAGES = (*_SINGLE_BYTE, "cp932", "gbk")
_SAMPLE = 50_000


def decode(source: Source, merit: Callable[[str], int] = lambda text: 0) -> tuple[str, str | None]:
    """The text with \\n for line ends, and the legacy code page if one had to be inferred.

    Of the code pages that fit, the one whose text has the most `merit` is taken.
    """
    encoding = _unicode_encoding(source.data)
    code_page = None
    if encoding is None:
        # A zero byte is one in every code page, so the slow search for the best would be in vain.
        if b"\x00" in source.data.rstrip(b"\x00\x1a"):
            raise _not_text(source)

        sample = source.data[:_SAMPLE]
        candidates = [*_likely_code_pages(sample), *_CODE_PAGES, "latin-1"]
        fitting = [name for name in dict.fromkeys(candidates) if _fits(source.data, name)]
        encoding = code_page = max(fitting, key=lambda name: merit(sample.decode(name, "ignore")))

    try:
        text = source.data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"the text is damaged near byte {error.start}.", "Save it again as UTF-8.", source.name
        ) from None

    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise _not_text(source)

    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    return text.replace("\r", "\n"), code_page


def _not_text(source: Source) -> InputError:
    return InputError(
        "this is not text, nor a workbook.", "Save it as CSV, XLSX, XLS or ODS.", source.name
    )


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding

    head = data[:2000]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[offset::2].count(0) > max(len(head) / 8, 4 * head[1 - offset :: 2].count(0)):
            return encoding

    return "utf-8" if _fits(data, "utf-8") else None


def _likely_code_pages(sample: bytes) -> list[str]:
    """Guess code pages from whole words only, since a stray µ or ° is too little to go by."""
    words = re.findall(rb"[\x80-\xff]{3,}", sample)
    if not words:
        return []

    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=[*_CODE_PAGES, "cp1253"]).best()
    cyrillic = ["cp1251"] if min(b"".join(words)) >= 0xA8 else []
    enough = best is not None and sum(map(len, words)) > 60

    return [best.encoding, *cyrillic] if best and enough else cyrillic


def _fits(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
