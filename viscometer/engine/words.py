"""Keys in words, for budgets and for the labels of forms.

A table of words has patterns for its keys. In a pattern, # stands for a number, * for any text, and
@ for another key. These fill the {} of the words, the other key with its own words.
"""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import TypeAlias

Words: TypeAlias = Mapping[str, str]

_WILDCARDS = {"#": r"(\d+)", "*": "(.+)", "@": "(.+)"}

ENGINE_WORDS: Words = {
    "name": "Name of the rig",
    "method": "Method",
    "point": "Label of the point",
    "temperature": "Temperature",
    "density": "Density",
    "gravity": "Local acceleration of gravity",
    "at.temperature": "Nominal temperature",
    "correlation(@, @)": "Correlation of “{}” with “{}”",
    "correlation.#.inputs": "Inputs of correlation {}",
    "correlation.#.r": "Coefficient of correlation {}",
    "notes": "Notes",
    "laboratory": "Laboratory",
    "laboratory.name": "Name of the laboratory",
    "laboratory.address": "Address",
    "laboratory.contact": "Telephone or e-mail",
    "laboratory.decision_rule": "Decision rule",
    "lower_limit": "Lower limit",
    "upper_limit": "Upper limit",
    "readings": "Uncertainty of one reading",
    "corrections": "Corrections",
    "effects": "Further effects",
    "limits": "Limits of the warnings",
    "instruments.@": "{}: instrument",
    "instruments.@.factor": "{}: scale factor of the instrument",
    "instruments.@.zero": "{}: zero of the instrument",
    "readings.@": "{}: uncertainty of one reading",
    "defaults.@": "{}: value where a sheet has none",
    "limits.*": "Limit of the warning {}",
    "temperature_slope": "Change of viscosity with temperature, by which the points are moved",
    "@_scatter": "{}: scatter of the repeated readings",
    "@_#": "{}, reading {}",
    "@.serial": "{}: serial number",
    "@.certificate_number": "{}: number of the certificate",
    "@.calibrated": "{}: calibrated on",
    "@.due": "{}: calibration due on",
}

ENGINE_HELP: Words = {
    "name": "The report calls the instrument by this name.",
    "notes": "Anything that a reader of the report should know about the instrument.",
    "laboratory.decision_rule": "How a result is judged against the limits on its sheet.",
    "laboratory.*": "It stands on the first page of the report.",
    "readings": "How well one reading repeats. This error averages out over many readings.",
    "readings.*": "Without it, the reading counts as exact. A % is of each reading.",
    "*.serial": "The report lists it.",
    "*.certificate_number": "The report lists it.",
    "*.calibrated": "The day of the last calibration.",
    "*.due": "Readings that are dated later get a warning.",
    "instruments.*.factor": "The true value over the indicated one. Left empty, it is 1.",
    "instruments.*.zero": "What the instrument shows at nothing. Left empty, it is 0.",
    "instruments.*": "All readings of an instrument share its error, which does not average out.",
    "corrections": "A correction is applied only if you give it a value. With 0 it is left out.",
    "limits.*": "Leave it empty to keep the usual limit, which the manual gives.",
}


def look_up(key: str, table: Words, other: Callable[[str], str] = str) -> str | None:
    """The words of the key itself, or else those of the first pattern that fits it.

    `other` gives the words of a key within this one. If that has none, the pattern does not fit.
    """
    if key in table and not _WILDCARDS.keys() & set(key):
        return table[key]

    for pattern, words in table.items():
        expression, signs = _compiled(pattern)
        if match := expression.fullmatch(key):
            parts = list(zip(signs, match.groups(), strict=True))
            inner = {part: other(part) for sign, part in parts if sign == "@"}

            if all(found != part for part, found in inner.items()):
                return words.format(*(inner[part] if sign == "@" else part for sign, part in parts))

    return None


@cache
def _compiled(pattern: str) -> tuple[re.Pattern[str], list[str]]:
    expression = "".join(_WILDCARDS.get(sign, re.escape(sign)) for sign in pattern)

    return re.compile(expression, re.DOTALL), [sign for sign in pattern if sign in _WILDCARDS]
