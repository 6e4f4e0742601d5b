"""Tables for LaTeX, set with booktabs and siunitx, in which users' text stays text."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from viscometer.pages.blocks import inert

_MOST_ROWS_ON_A_PAGE = 36
_LONGEST_UNBROKEN = 36  # characters in a cell of text, with their commands

# pdfLaTeX stops at a character that its fonts lack, so there it gets the character's code.
_OTHER_CHARACTER = r"\providecommand\rarechar[2]{\ifdefined\Umathchar#1\else[U+#2]\fi}"

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_SIGNS = "mu surd propto approx pm times cdot leq geq infty backslash"
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_LETTERS = "ss ae AE oe OE o O l L i textendash textemdash textasciitilde textasciicircum"

_COMMANDS = {
    **{chr(ord("α") + n): rf"$\{name}$" for n, name in enumerate(_GREEK.split()) if name != "-"},
    **{c: rf"$\{name}$" for c, name in zip("ΓΔΘΛΞΠΣΦΨΩ", _CAPITALS.split(), strict=True)},
    **{c: rf"$\{name}$" for c, name in zip("µ√∝≈±×·≤≥∞\\", _SIGNS.split(), strict=True)},
    **{c: rf"\{name}{{}}" for c, name in zip("ßæÆœŒøØłŁı–—~^", _LETTERS.split(), strict=True)},
    **{c: f"$^{n}$" for n, c in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{c: f"$_{n}$" for n, c in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{c: rf"\{c}" for c in "&%#_"},
    **{c: rf"$\{c}$" for c in "{}"},
    **{c: f"${c}$" for c in "<>|"},
    # These would join into ligatures, or be read as options of the previous row's end.
    **{c: f"{{{c}}}" for c in "[]*'-"},
    "$": r"{\upshape\char36}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "−": "$-$",
    "⁻": "$^-$",
    "°": r"$^\circ$",
}


@dataclass(frozen=True)
class LatexColumn:
    """A column with its header in LaTeX. Its cells are plain numbers, or else LaTeX too."""

    header: str
    cells: Sequence[str]
    is_text: bool = False


@dataclass(frozen=True)
class LatexTable:
    """A table with its caption and the sentences of its footnote, all in LaTeX."""

    caption: str
    columns: Sequence[LatexColumn]
    footnote: Sequence[str]


def escaped(text: str) -> str:
    """Write any text so that LaTeX prints it, on one line, and runs none of it."""
    line = unicodedata.normalize("NFC", " ".join(inert(text).split()))

    return "".join(map(_character, line))


def _character(character: str) -> str:
    if character in _COMMANDS or character.isascii():
        return _COMMANDS.get(character, character)

    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"

    return rf"\rarechar{{{character}}}{{{ord(character):04X}}}"


def unit_text(unit: str) -> str:
    """Write a unit such as "uPa*s" or "kg/m^3" in proper type."""
    parts = re.split(r"\^\(?(-?[\d.]+)\)?", re.sub(r"^u", "µ", unit).replace("*", " "))

    return "".join(f"$^{{{part}}}$" if n % 2 else _spaced(part) for n, part in enumerate(parts))


def formula(equation: str) -> str:
    """Write one of the package's own equations, with its symbols in italics."""
    symbol = r"(?<![A-Za-z])([A-FMSTUZak])(?:_([a-z])|(\d))?(?![A-Za-z\d])"
    found = re.finditer(rf"{symbol}|_([a-z])|\^\(([\d/]+)\)|\^(\d+)|(.)", equation)

    return "".join(map(_term, found))


def _term(match: re.Match[str]) -> str:
    letter, word, digit, subscript, fraction, power, other = match.groups()
    if other:
        return _character(other)

    below, above = word or digit or subscript, fraction or power
    lowered = rf"_\mathrm{{{below}}}" if below else ""
    raised = f"^{{{above}}}" if above else ""

    return f"${letter or ''}{lowered}{raised}$"


def _spaced(text: str) -> str:
    return r"\,".join(map(escaped, text.split(" ")))


def latex_file(tables: Sequence[LatexTable]) -> bytes:
    """Write the tables as a file that a paper takes in with \\input."""
    body = "\n\n".join("\n".join(_lines(table)) for table in tables)
    packages = "booktabs, siunitx" + ", longtable" * any(map(_is_long, tables))
    head = [rf"% Needs \usepackage{{{packages}}}"]

    if r"\rarechar{" in body:
        head += [
            "% Some characters need LuaLaTeX or XeLaTeX, and a font with them.",
            _OTHER_CHARACTER,
        ]

    return "\n".join([*head, body, ""]).encode()


def _is_long(table: LatexTable) -> bool:
    return len(table.columns[0].cells) > _MOST_ROWS_ON_A_PAGE


def _lines(table: LatexTable) -> Iterator[str]:
    layout = " ".join(map(_layout, table.columns))
    headers = " & ".join(f"{{{column.header}}}" for column in table.columns)
    head = [r"\toprule", rf"{headers} \\", r"\midrule"]

    cells = zip(*(column.cells for column in table.columns), strict=True)
    rows = [" & ".join(row) + r" \\" for row in cells]
    footnote = [r"{\footnotesize\noindent", *table.footnote, r"\par}"]

    if _is_long(table):
        yield from (rf"\begin{{longtable}}{{{layout}}}", rf"\caption{{{table.caption}}} \\")
        yield from (*head, r"\endfirsthead", *head, r"\endhead", *rows, r"\bottomrule")
        yield from (r"\end{longtable}", *footnote)
    else:
        yield from (r"\begin{table}", rf"\caption{{{table.caption}}}", r"\begin{center}")
        yield from (rf"\begin{{tabular}}{{{layout}}}", *head, *rows, r"\bottomrule")
        yield from (r"\end{tabular}", r"\end{center}", *footnote, r"\end{table}")


def _layout(column: LatexColumn) -> str:
    """Choose a column's type. Numbers get room for their most digits on each side of the point."""
    if column.is_text:
        is_wide = max(map(len, column.cells)) > _LONGEST_UNBROKEN
        return r"p{0.25\linewidth}" if is_wide else "l"

    numbers = (re.fullmatch(r"(-?)(\d+)\.?(\d*)(?:e([-+]?)0*(\d+))?", c) for c in column.cells)
    parts = [match.groups("") for match in numbers if match]
    sign, whole, decimals, power_sign, power = (
        max((len(each[n]) for each in parts), default=0) for n in range(5)
    )
    exponent = f"e{'-' * power_sign}{power}" if power else ""

    return f"S[table-format={'-' * sign}{whole}.{decimals}{exponent}]"
