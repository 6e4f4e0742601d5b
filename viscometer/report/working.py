"""A point's steps as equations with its numbers put in.

An equation is shown only if it gives the value that the model found. A step for which none does
is shown in words, with its value. In a step's words, "[pattern: this|that]" reads "this" for a
point with an input, or a reading's <kind>, whose name fits the pattern, and otherwise "that".
"""

import ast
import re
from collections.abc import Iterator
from html import escape

from viscometer.pages import mathml
from viscometer.pages.mathml import evaluated, parsed, pruned, symbols_in
from viscometer.reduction.points import Point
from viscometer.report.summary import FROM_DEFAULTS, given_units
from viscometer.rigs.description import Step, Symbol
from viscometer.rigs.rig_file import as_true
from viscometer.uncertainty.dual import scalar

_DIGITS = 7
_AGREES = 1e-8  # an equation with the model
_REPRODUCES = 5e-7  # the rounded numbers with the equation

_SUBSCRIPTED = re.compile(r"\w+_\w+")
_CHOICE = re.compile(r"\[(\S+):([^|\]]*)\|?([^\]]*)\]")

_SI = {
    "cm": "m",
    "mm": "m",
    "cm³/s": "m³/s",
    "mg/s": "kg/s",
    "MPa": "Pa",
    "µPa s": "Pa s",
    "mPa s": "Pa s",
    "µPa s m": "Pa s m",
    "mm²/s": "m²/s",
    "mm²/s²": "m²/s²",
}


def si_unit(step: Step) -> str:
    """Name the unit of a step's value as the model holds it."""
    known = _SI | {"%/K": "1/K", "cm²": "m²", "mm²/s m": "m³/s"}

    return step.unit if step.scale == 1 else known.get(step.unit, f"{1 / step.scale:g} {step.unit}")


class SymbolValues:
    """The values that the symbols of a method's equations have at one point.

    `read` are its inputs as given, and `inputs` those after their instruments' corrections.
    """

    def __init__(self, point: Point) -> None:
        rig = point.run.rig
        given = {name: scalar(value) for name, value in point.inputs.values().items()}

        self.symbols = {each.name: each for each in rig.method.symbols}
        self.read = {**rig.method.optional_inputs, **rig.nominal(), **given}
        self.inputs = as_true(self.read, rig.vocabulary)
        self.worked, self.measured = point.worked_steps(), point.measured_steps()
        self.results = {step.symbol: value for step, value in self.worked}

    def value(self, name: str) -> complex:
        """Give a symbol's value. Raises KeyError for one that has none at this point."""
        if name in self.results:
            return self.results[name]

        symbol = self.symbols[name]
        if symbol.equation:
            return evaluated(pruned(parsed(symbol.equation), self.value), self.value)

        return self.measured[symbol.step] if symbol.step else scalar(self.inputs[symbol.input])


class Working:
    """The HTML of one point's `steps`, and of the `data` that their equations use.

    If it is `brief`, a factor of 1 or a term of 0 that no equation uses is left out.
    """

    def __init__(self, point: Point, brief: bool = False) -> None:
        known = SymbolValues(point)
        worked, self._value = known.worked, known.value

        self._symbols, self._read, self._inputs = known.symbols, known.read, known.inputs
        self._measured, self._results = known.measured, known.results
        kinds = [point.run.sheet.units[name].kind.name for name in point.readings]
        self._names = [*point.inputs.values(), *(f"<{kind}>" for kind in kinds)]
        self._used: set[str] = set()
        self._units, self._defaults = given_units(point.run), point.run.sheet.defaults

        written = [(step, value, self._step(step, value)) for step, value in worked]
        items = "".join(
            item
            for step, value, item in written
            if not brief or value not in (0, 1) or step.symbol in self._used
        )
        self.steps = f'<ol class="working">{items}</ol>'

        given = "".join(self._data())
        self.data = given and f'<ul class="data">{given}</ul>'

    def _step(self, step: Step, value: float) -> str:
        results = [[mathml.quantity(value / step.scale, step.unit, _DIGITS)]]
        if step.unit in _SI:
            results.insert(0, [mathml.quantity(value, _SI[step.unit], _DIGITS)])

        words = _CHOICE.sub(self._choice, step.words)
        mentioned = self._mentioned(words)
        name, node = next(self._true_equations(step), (step.symbol, None))
        if node is None or isinstance(node, ast.Name):
            in_words = f"<p>{_prose(step.formula)}: {mathml.inline(results[-1][0])}</p>"
            body = mathml.equation(name, results[-1:]) if name else in_words
        elif name == step.symbol:
            body = self._worked_out(name, node, results)
        else:
            check = [[mathml.quantity(self._value(name), "", _DIGITS)]]
            body = mathml.equation(step.symbol, results) + self._worked_out(name, node, check)

        return f"<li><p><b>{_prose(step.label)}.</b> {_prose(words)}</p>{mentioned}{body}</li>"

    def _choice(self, found: re.Match[str]) -> str:
        return found[2] if any(re.fullmatch(found[1], name) for name in self._names) else found[3]

    def _true_equations(self, step: Step) -> Iterator[tuple[str, ast.expr]]:
        for text in step.equations:
            left, _, right = text.rpartition(" = ")
            name = left or step.symbol
            try:
                node, wanted = pruned(parsed(right), self._value), self._value(name)
                if abs(evaluated(node, self._value) - wanted) <= _AGREES * abs(wanted):
                    yield name, node
            except (KeyError, ArithmeticError, ValueError):
                continue

    def _worked_out(self, name: str, node: ast.expr, results: list[list[str]]) -> str:
        """Show an equation, after those of the quantities that it is the first to use."""
        values = {each: self._value(each) for each in symbols_in(node)}
        before = "".join(map(self._introduced, values))

        sides = [mathml.parts(node)]
        if not any(value.imag for value in values.values()):
            reals = {each: value.real for each, value in values.items()}
            sides.append(mathml.parts(node, _rounded(node, reals)))

        return before + mathml.equation(name, [*sides, *results])

    def _introduced(self, name: str) -> str:
        """What is neither a step nor an input is explained where it is first used."""
        is_known = name in self._results or name in self._used
        self._used.add(name)
        if is_known:
            return ""

        symbol = self._symbols[name]
        if symbol.input:
            return ""

        results = [[mathml.quantity(self._value(name), symbol.unit, _DIGITS)]]
        if not symbol.equation:
            return _aside(symbol, mathml.equation(name, results))

        node = pruned(parsed(symbol.equation), self._value)
        before = "".join(map(self._introduced, symbols_in(node)))

        return before + _aside(symbol, self._worked_out(name, node, results))

    def _mentioned(self, words: str) -> str:
        """Find the model's hidden steps that these words name, unless they are zero."""
        named = (self._symbols[n] for n in _SUBSCRIPTED.findall(words) if n in self._symbols)

        return "".join(self._introduced(s.name) for s in named if self._measured.get(s.step))

    def _data(self) -> Iterator[str]:
        for name, symbol in self._symbols.items():
            if symbol.input and name in self._used - self._results.keys():
                stated = mathml.inline("<mo>=</mo>".join(self._sides(symbol)))
                mark = f" ({FROM_DEFAULTS})" * (symbol.input in self._defaults)
                meaning = _prose(symbol.words + mark + self._as_read(symbol))
                yield f"<li>{stated}<span>{meaning}</span></li>"

    def _sides(self, symbol: Symbol) -> Iterator[str]:
        """Yield an input's symbol, and its value as it was given and as the equations take it."""
        value, unit = self._value(symbol.name).real, self._units.get(symbol.input)

        yield mathml.symbol(symbol.name)
        if unit and unit.from_si(value) != value:
            yield mathml.quantity(unit.from_si(value), unit.text, _DIGITS)
        yield mathml.quantity(value, symbol.unit, _DIGITS)

    def _as_read(self, symbol: Symbol) -> str:
        if self._read[symbol.input] == self._inputs[symbol.input]:
            return ""

        read = f"{scalar(self._read[symbol.input]):.{_DIGITS}g} {symbol.unit}".strip()
        return f", read as {read} and corrected with its instrument's zero and factor"


def _rounded(node: ast.expr, values: dict[str, float]) -> dict[str, str]:
    """A small difference of large numbers needs more digits than usual."""
    exact = evaluated(node, values.__getitem__)

    for digits in range(_DIGITS, 18):
        texts = {name: f"{value:.{digits}g}" for name, value in values.items()}
        typed = {name: float(text) for name, text in texts.items()}
        try:
            if abs(evaluated(node, typed.__getitem__) - exact) <= _REPRODUCES * abs(exact):
                break
        except ZeroDivisionError:
            continue

    return texts


def _aside(symbol: Symbol, equation: str) -> str:
    return f'<div class="aside"><p>{_prose(symbol.words)}:</p>{equation}</div>'


def _prose(text: str) -> str:
    return _SUBSCRIPTED.sub(lambda found: mathml.inline(mathml.symbol(found[0])), escape(text))
