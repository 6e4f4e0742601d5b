"""The columns that say of each row who measured what, for whom and when."""

import re
from collections.abc import Iterator

from viscometer.problems import Option
from viscometer.tables.headers import NOTE, split_header
from viscometer.tables.preamble import is_identity, readings_of_date, serial_key
from viscometer.tables.table import Table

_NUMBER = "(no|nr|num|number|nummer|id|ref|reference|code)"
_TESTED = "(test|tested|testing|analysis|analysed|analyzed|measurement|measured|run)"


def _dated(event: str) -> str:
    return f"(date(of)?)?({event})(on|date)?"


# The headers for each key, in lower case without spaces and signs. An earlier pattern is surer.
_HEADERS = {
    "date": (
        f"date(of)?{_TESTED}|{_TESTED}(date|on)|(prüf|mess)datum",
        "date|datum|fecha|дата|date(and)?time|timestamp",
        "tested|day",
    ),
    "lab_number": (f"(lab|labor|laboratory|lims|accession)(sample)?{_NUMBER}",),
    "report": (
        f"(test)?report{_NUMBER}?|(prüf)?bericht{_NUMBER}?",
        f"(job|workorder|auftrags?){_NUMBER}?|order{_NUMBER}",
    ),
    "customer": ("(customer|client|kunde|auftraggeber)(name)?", "(customer|client)(no|id)"),
    "operator": ("operator(name)?|analyst|technician|(tested|measured|analy[sz]ed)by|prüfer",),
    "sample": ("sample(name)?",),
    "product": ("product(name)?|produkt",),
    "purity": ("purity",),
    "contact": ("(customer|client)?contact(person)?",),
    "description": ("(sample)?description",),
    "condition": ("(sample)?condition(onreceipt)?",),
    "received": (_dated("received|receipt") + "|eingang(sdatum)?",),
    "sampled": (_dated("sampled|sampling") + "|sampledate",),
    "issued": (_dated("issued?") + "|reportdate",),
    "approved": ("(approved|authori[sz]ed)(by)?",),
    "specification": ("spec(ification)?",),
    "place": ("place(oftest)?",),
    "procedure": ("procedure|testmethod",),
    "departures": ("departures?",),
    "supplied": ("supplied",),
    "replaces": ("replaces|supersedes",),
}

# Beside the sample's name, such a column holds lab numbers, unless it only counts the repeats.
_SAMPLE_NUMBER = re.compile(f"sample{_NUMBER}")
_COUNT = re.compile(r"(#? ?[1-9]\d?|[a-zA-Z])?")


def find_identity_columns(table: Table) -> None:
    """Note which remarks are lines of identity. A column that the user has named comes first."""
    for key in _HEADERS:
        if key != "lab_number" and not is_identity(key, table.vocabulary):
            continue

        named = [title for title, name in table.named.items() if name == key]
        titles = [title for title in named if title in table.remarks] or list(_headed(table, key))
        if titles:
            table.identity_columns[key] = titles[0]
        if key == "date":
            for other in titles[1:]:
                _compare_dates(table, titles[0], other)

    _find_serial_columns(table)


def _find_serial_columns(table: Table) -> None:
    """Note the columns that choose an instrument. One that the user has named comes first."""
    for title in sorted(table.remarks, key=lambda title: title not in table.named):
        if key := serial_key(table.named.get(title, title), table.vocabulary):
            table.identity_columns.setdefault(key, title)


def _headed(table: Table, key: str) -> Iterator[str]:
    """Yield the headers that mean a key, the surest first."""
    folded = {
        title: re.sub(r"[\W_]+", "", _bare(title).casefold().replace("#", "no"))
        for title in table.remarks
        if title not in table.named
    }

    for pattern in _HEADERS[key]:
        for title, words in folded.items():
            if re.fullmatch(pattern, words) and (key != "date" or _has_dates(table, title, words)):
                yield title

    if key == "lab_number" and "sample" in table:
        for title, words in folded.items():
            if _SAMPLE_NUMBER.fullmatch(words) and not all(
                map(_COUNT.fullmatch, table.remarks[title])
            ):
                yield title


def _bare(title: str) -> str:
    """Drop a hint such as (dd/mm/yyyy), but keep the words of `Date (received)`."""
    name, hint = split_header(title)

    return name if re.fullmatch(r"[dmytj\W]*|[A-Z]{1,3}", hint, re.IGNORECASE) else title


def _has_dates(table: Table, title: str, words: str) -> bool:
    """A header with the word date is enough. Under another, such as Day, the cells must tell."""
    first = [text for text in table.remarks[title][:100] if text]

    return "dat" in words or any(map(readings_of_date, first))


def _compare_dates(table: Table, used: str, other: str) -> None:
    for first, second in dict.fromkeys(zip(table.remarks[used], table.remarks[other], strict=True)):
        days = set(readings_of_date(second)) if first != second else set()
        if days and days.isdisjoint(readings_of_date(first)):
            table.doubt(
                f"'{used}' and '{other}' could both be the date of the test, and they differ "
                f"({first or 'blank'} and {second}). '{used}' is used.",
                (
                    *("Confirm that with ", Option("columns", {other: NOTE})),
                    *(", or choose the other with ", Option("columns", {other: "date"}), "."),
                ),
                other,
                "The record gives two dates for the test.",
            )
            return
