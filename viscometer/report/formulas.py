"""A point's steps as spreadsheet formulas of its readings and constants.

They are made from the equations that the report shows, and an equation is used only if it gives
the value that the model found. Any other step is a marked input, as a fluid's property is.
"""

import ast
import re
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from viscometer.pages.mathml import CONSTANTS, evaluated, parsed
from viscometer.reduction.points import Point
from viscometer.report.working import SymbolValues, si_unit
from viscometer.rigs.description import Step
from viscometer.rigs.rig_file import IN_USE, certified_points, instrument_of, zero_scale
from viscometer.uncertainty.dual import scalar

VALUE_COLUMN = "D"
MARKED = "marked input"

_AGREES = 1e-10  # a formula with the model
_SOLVES = 1e-8  # a root with its equation

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_REAL = {"sqrt": "SQRT({0})", "ln": "LN({0})", "coth": "(1/TANH({0}))", "Im": "IMAGINARY({0})"}
_COMPLEX_SIGNS = {
    ast.Add: "IMSUM",
    ast.Sub: "IMSUB",
    ast.Mult: "IMPRODUCT",
    ast.Div: "IMDIV",
    ast.Pow: "IMPOWER",
}
_COMPLEX = {
    "sqrt": "IMSQRT({0})",
    "ln": "IMLN({0})",
    "coth": "IMSUB(IMDIV(2,IMSUB(1,IMEXP(IMPRODUCT(-2,{0})))),1)",
}


class FormulaRow(NamedTuple):
    """One quantity of a point, in SI units. Only `formula` is calculated, and it holds no names."""

    name: str
    words: str
    value: float
    unit: str
    kind: str
    formula: str = ""
    equation: str = ""


class PointFormulas:
    """The `rows` of one point, which start at the worksheet's row `first`.

    A quantity gets its row when it is first needed, so a formula refers only to rows above it.
    """

    def __init__(self, point: Point, first: int) -> None:
        self.rows: list[FormulaRow] = []

        self._point, self._first = point, first
        self._known = SymbolValues(point)
        self._value = cache(self._known.value)
        self._readings, self._members = point.readings, point.inputs.by_name()
        self._steps = {step.symbol: (step, value) for step, value in self._known.worked}

        self._cells: dict[str, str] = {}  # by symbol
        self._input_cells: dict[str, str] = {}
        self._begun: set[str] = set()
        self._solved: dict[str, str] = {}

        # The result comes first, so that it is the root if its own corrections need it.
        if point.measurand.symbol in self._steps:
            self._symbol(point.measurand.symbol)

        cells = [
            self._symbol(step.symbol) if step.symbol else self._step(step, value)
            for step, value in self._known.worked
        ]
        self._result(cells)

    def _add(self, row: FormulaRow) -> str:
        """Append a row, and return the address of its value."""
        self.rows.append(row)

        return f"{VALUE_COLUMN}{self._first + len(self.rows) - 1}"

    def _result(self, cells: list[str]) -> None:
        measurand, value = self._point.measurand, self._point.result.value
        same = [
            cell
            for (step, found), cell in zip(self._known.worked, cells, strict=True)
            if step.name.endswith(measurand.name) and _agree(found, value)
        ]

        row = FormulaRow("result", measurand.words, value, measurand.unit.kind.si, MARKED)
        self._add(row._replace(kind="result", formula=same[-1]) if same else row)

    # Steps and the other symbols of their equations.

    def _symbol(self, name: str) -> str:
        if name in self._cells:
            return self._cells[name]

        if name not in self._steps:
            self._cells[name] = self._other_symbol(name)
            return self._cells[name]

        step, value = self._steps[name]
        if name in self._begun:
            return self._iterated(step, value)

        self._begun.add(name)
        cell = self._cells[name] = self._step(step, value)
        if name in self._solved:
            self._residual(step, f"{cell}/{self._solved[name]}-1", 0.0, f"{name} / solved - 1")

        return cell

    def _iterated(self, step: Step, value: float) -> str:
        """Make a root of a step whose own corrections need it, so that no formula is circular."""
        if step.symbol not in self._solved:
            words = f"{step.label}, as solved by iteration"
            row = FormulaRow(step.symbol, words, value, si_unit(step), f"{MARKED}: root")
            self._solved[step.symbol] = self._add(row)

        return self._solved[step.symbol]

    def _other_symbol(self, name: str) -> str:
        symbol = self._known.symbols[name]
        row = FormulaRow(name, symbol.words, self._value(name).real, symbol.unit, MARKED)

        if symbol.equation:
            return self._equation(row, self._complete(parsed(symbol.equation)))

        return self._add(row) if symbol.step else self._input(symbol.input, name, symbol.unit)

    def _step(self, step: Step, value: float) -> str:
        row = FormulaRow(step.symbol or step.name, step.label, value, si_unit(step), MARKED)

        for name, node in self._true_equations(step, value):
            if name == step.symbol:
                return self._equation(row, node)

            cell = self._cells[step.symbol] = self._add(row._replace(kind=f"{MARKED}: root"))
            self._residual(
                step,
                f"{self._text(node)}/{self._symbol(name)}-1",
                (evaluated(node, self._value) / self._value(name)).real - 1,
                f"({ast.unparse(node)}) / {name} - 1",
            )
            return cell

        if names := self._inputs_behind(step, value):
            cells = [self._input(name) for name in names]
            return self._add(row._replace(kind="step", formula=_mean(cells)))

        return self._add(row)

    def _equation(self, row: FormulaRow, node: ast.expr) -> str:
        formula = self._text(node)

        return self._add(row._replace(kind="step", formula=formula, equation=ast.unparse(node)))

    def _residual(self, step: Step, formula: str, value: float, equation: str) -> None:
        words = f"Change the root {step.symbol} until this is 0"
        self._add(FormulaRow(step.symbol, words, value, "", "residual", formula, equation))

    def _true_equations(self, step: Step, value: float) -> Iterator[tuple[str, ast.expr]]:
        for text in step.equations:
            left, _, right = text.rpartition(" = ")
            try:
                node = self._complete(parsed(right))
                wanted, within = (self._value(left), _SOLVES) if left else (value, _AGREES)
                if _agree(evaluated(node, self._value), wanted, within):
                    yield left or step.symbol, node
            except (KeyError, ArithmeticError, ValueError):
                continue

    def _complete(self, node: ast.expr) -> ast.expr:
        """Keep each optional operand that has a value, since a change may make it count."""
        match node:
            case ast.BinOp(left, op, ast.List([optional])):
                kept, operand = self._complete(left), self._complete(optional)
                try:
                    evaluated(operand, self._value)
                except KeyError:
                    return kept
                return ast.BinOp(kept, op, operand)
            case ast.BinOp(left, op, right):
                return ast.BinOp(self._complete(left), op, self._complete(right))
            case ast.Call(function, [argument]):
                return ast.Call(function, [self._complete(argument)], [])

        return node

    def _text(self, node: ast.expr) -> str:
        """Translate an expression. A complex quantity has no row, and is written out in place."""
        is_complex = bool(evaluated(node, self._value).imag)

        match node:
            case ast.Name(name) if name in CONSTANTS:
                return "COMPLEX(0,1)" if is_complex else "PI()"
            case ast.Name(name) if is_complex:
                return self._text(self._complete(parsed(self._known.symbols[name].equation)))
            case ast.Name(name):
                return self._symbol(name)
            case ast.BinOp(left, op, right) if is_complex:
                return f"{_COMPLEX_SIGNS[type(op)]}({self._text(left)},{self._text(right)})"
            case ast.BinOp(left, op, right):
                return f"({self._text(left)}{_SIGNS[type(op)]}{self._text(right)})"
            case ast.Call(ast.Name(name), [argument]):
                return (_COMPLEX if is_complex else _REAL)[name].format(self._text(argument))

        return ast.unparse(node)

    # Readings and constants.

    def _inputs_behind(self, step: Step, value: float) -> list[str]:
        """Find the input that a step merely repeats, or the numbered ones whose mean it is."""
        inputs = {name: scalar(each) for name, each in self._known.inputs.items()}
        titles = _words(step.name), _words(re.sub(r"_\d+$", "", step.name))

        numbered = [name for name in inputs if re.fullmatch(rf"{step.name}_\d+", name)]
        named = sorted((name for name in inputs if _words(name) in titles), key=len)
        for names in (numbered, *([name] for name in named)):
            if names and _agree(fmean(inputs[name] for name in names), value):
                return names

        # A constant may go by another name. Temperatures, 0 and 1 are often equal by chance.
        equal = [name for name in inputs if inputs[name] == value and name not in self._readings]

        return equal if len(equal) == 1 and value not in (0, 1) and step.unit != "K" else []

    def _input(self, name: str, symbol: str = "", unit: str = "") -> str:
        """Give the cell of an input as the equations take it, which is after any correction."""
        if name in self._input_cells:
            return self._input_cells[name]

        member, read = self._members.get(name), self._known.read
        unit = member.unit if member else unit
        row = FormulaRow(symbol, name, scalar(read[name]), unit, "constant")
        cell = self._as_read(row)

        if "." not in name and (key := instrument_of(name, read, self._point.run.rig.vocabulary)):
            formula, value = self._corrected(name, cell, key), scalar(self._known.inputs[name])
            words = f"{name}, corrected for its instrument"
            cell = self._add(FormulaRow(row.name, words, value, unit, "step", formula))

        self._input_cells[name] = cell
        return cell

    def _as_read(self, row: FormulaRow) -> str:
        name, readings = row.words, self._readings
        parts = [part for part in self._point.run.sheet.parts(name) if part in readings]

        if not parts:
            return self._add(row)
        if not _agree(fmean(readings[part] for part in parts), row.value):
            return self._add(row._replace(kind=MARKED))
        if parts == [name]:
            return self._add(row._replace(kind="reading"))

        cells = [self._add(FormulaRow("", p, readings[p], row.unit, "reading")) for p in parts]
        return self._add(row._replace(words=f"{name}, mean", kind="step", formula=_mean(cells)))

    def _corrected(self, name: str, cell: str, key: str) -> str:
        """Write true = (indicated + the certificate's correction − zero) · factor."""
        read, scale = self._known.read, zero_scale(name, key, self._point.run.rig.vocabulary)
        scaled = "" if scale == 1 else f"{scale!r}*"
        if entry := scalar(read.get(key + IN_USE, 0.0)):
            key = f"{key}.{entry:.0f}"

        formula = cell
        if f"{key}.corrections" in read:
            indicated = f"{cell}/{scale!r}" if scaled else cell
            formula += f"+{scaled}({self._certified(indicated, key)})"
        if f"{key}.zero" in read:
            formula += f"-{scaled}{self._input(f'{key}.zero')}"

        factor = f"{key}.factor"
        return f"({formula})*{self._input(factor)}" if factor in read else formula

    def _certified(self, indicated: str, key: str) -> str:
        """Join a certificate's points by straight lines. Beyond its ends, the nearest one holds."""
        numbers = range(1, len(certified_points(key, self._known.read)) + 1)
        points = [
            [self._input(f"{key}.corrections.{number}.{part}") for part in ("at", "correction")]
            for number in numbers
        ]
        rises = (
            f"+({after}-{before})*MAX(0,MIN(1,({indicated}-{low})/({high}-{low})))"
            for (low, before), (high, after) in pairwise(points)
        )

        return points[0][1] + "".join(rises)


def _agree(found: complex, wanted: complex, within: float = _AGREES) -> bool:
    return abs(found - wanted) <= within * abs(wanted)


def _words(name: str) -> list[str]:
    return sorted(name.rpartition(".")[2].split("_"))


def _mean(cells: list[str]) -> str:
    return f"AVERAGE({','.join(cells)})" if cells[1:] else cells[0]
