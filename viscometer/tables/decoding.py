"""Bytes to text, whatever program saved them."""

import codecs
import re
from collections.abc import Callable

from viscometer.problems import InputError
from viscometer.tables.sources import Source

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
        raise InputError(
            "this is not text, nor a workbook.", "Save it as CSV, XLSX, XLS or ODS.", source.name
        )

    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    return text.replace("\r", "\n"), code_page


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
