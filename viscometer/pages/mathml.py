"""Equations as MathML Core, which browsers show with no script and no network.

Browsers break no line inside a formula, so an equation is a row of short formulas that can wrap.
"""

import ast
from collections.abc import Mapping, Sequence
from html import escape
from typing import TypeAlias

from viscometer.pages.algebra import CONSTANTS

# The numbers that stand for the symbols, as `format` writes them. None leaves the symbols.
Numbers: TypeAlias = Mapping[str, str] | None

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_SIGNS = {ast.Add: "+", ast.Sub: "−"}


def symbol(name: str) -> str:
    """What follows an underscore is a subscript, as in `ρ_l`."""
    base, *indices = escape(name).split("_")

    if base == "ṁ":
        letters = '<mover accent="true"><mi>m</mi><mo>˙</mo></mover>'
    elif base.startswith("Δ"):
        rest = f"<mi>{base[1:]}</mi>" if base[1:] else ""
        letters = f'<mrow><mi mathvariant="normal">Δ</mi>{rest}</mrow>'
    else:
        letters = f"<mi>{base}</mi>"

    return f"<msub>{letters}<mtext>{','.join(indices)}</mtext></msub>" if indices else letters


def number(text: str) -> str:
    digits, _, exponent = text.partition("e")
    mantissa = f"<mn>{digits}</mn>"
    power = f"<mo>×</mo><msup><mn>10</mn><mn>{int(exponent)}</mn></msup>" if exponent else ""

    return (mantissa + power).replace("-", "−")


def quantity(value: complex, unit: str, digits: int) -> str:
    shown = number(f"{value.real:.{digits}g}")
    if value.imag:
        sign = "+" if value.imag > 0 else "−"
        shown += f"<mo>{sign}</mo>{number(f'{abs(value.imag):.{digits}g}')}<mi>i</mi>"

    return shown + (f"<mtext>\N{NO-BREAK SPACE}{escape(unit)}</mtext>" if unit else "")


def parts(node: ast.expr, numbers: Numbers = None) -> list[str]:
    """An expression in the parts between which a line may break."""
    match node:
        case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
            first, *rest = _operand(right, numbers, _PRODUCT)
            return [*parts(left, numbers), _leading(_SIGNS[type(op)]) + first, *rest]
        case ast.BinOp(left, ast.Mult(), right):
            before, (first, *rest) = (_operand(n, numbers, _PRODUCT) for n in (left, right))
            if numbers is None:
                return ['<mspace width=".15em"/>'.join([*before, first, *rest])]
            return [*before, _leading("×") + first, *rest]

    return [_unbroken(node, numbers)]


def equation(name: str, sides: Sequence[Sequence[str]]) -> str:
    """The HTML of `name = side = side …`, where each side is given in its parts."""
    spans = (
        "<span>" + "<wbr>".join(map(inline, [_leading("=") + first, *rest])) + "</span>"
        for first, *rest in sides
    )

    return f'<div class="equation">{inline(symbol(name))}<div>{"".join(spans)}</div></div>'


def inline(content: str) -> str:
    return f"<math>{content}</math>"


def _leading(sign: str) -> str:
    return f'<mo form="infix">{sign}</mo>'


def _unbroken(node: ast.expr, numbers: Numbers) -> str:
    match node:
        case ast.Name(name):
            return symbol(name) if numbers is None or name in CONSTANTS else number(numbers[name])
        case ast.BinOp(left, ast.Div(), right):
            return f"<mfrac>{_row(parts(left, numbers))}{_row(parts(right, numbers))}</mfrac>"
        case ast.BinOp(ast.Name(name), ast.Pow(), right) if numbers is None and "_" in name:
            scripted = symbol(name).removeprefix("<msub>").removesuffix("</msub>")
            return f"<msubsup>{scripted}{_unbroken(right, numbers)}</msubsup>"
        case ast.BinOp(left, ast.Pow(), right):
            return f"<msup>{_row(_operand(left, numbers, _ATOM))}{_unbroken(right, numbers)}</msup>"
        case ast.Call(ast.Name("sqrt"), [argument]):
            return f"<msqrt>{''.join(parts(argument, numbers))}</msqrt>"
        case ast.Call(ast.Name(name), [argument]):
            return f"<mi>{name}</mi>{_bracketed(argument, numbers)}"

    return number(ast.unparse(node))


def _operand(node: ast.expr, numbers: Numbers, least: int) -> list[str]:
    """Write an operand, in brackets if it binds less tightly than its place needs."""
    return parts(node, numbers) if _binding(node, numbers) >= least else [_bracketed(node, numbers)]


def _binding(node: ast.expr, numbers: Numbers) -> int:
    match node:
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            return _SUM
        case ast.BinOp(op=op):
            return _POWER if isinstance(op, ast.Pow) else _PRODUCT
        case ast.Name(name) if numbers and name in numbers:
            text = numbers[name]
            return _SUM if text.startswith("-") else _PRODUCT if "e" in text else _ATOM

    return _ATOM


def _bracketed(node: ast.expr, numbers: Numbers) -> str:
    inner = "".join(parts(node, numbers))
    mo = "<mo>" if "<mfrac>" in inner else '<mo stretchy="false">'

    return f"<mrow>{mo}(</mo>{inner}{mo})</mo></mrow>"


def _row(pieces: Sequence[str]) -> str:
    return f"<mrow>{''.join(pieces)}</mrow>"
