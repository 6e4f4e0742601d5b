"""The package's own equations: their values, and their typesetting as MathML."""

import ast
import cmath
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from html import escape
from typing import TypeAlias

# The package's own equations, written in Python's syntax, and their values.
#
# An operand in square brackets is optional. It drops out where one of its symbols has no value, or
# where it changes nothing, as a factor of 1 or a term of 0 does.

# The value of a symbol. It raises KeyError for one that has none.
Lookup: TypeAlias = Callable[[str], complex]

CONSTANTS = {"π": cmath.pi, "i": 1j}

_OPERATORS: dict[type[ast.operator], Callable[[complex, complex], complex]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_FUNCTIONS: dict[str, Callable[[complex], complex]] = {
    "sqrt": cmath.sqrt,
    "ln": cmath.log,
    "coth": lambda z: 1 / cmath.tanh(z),
    "Im": lambda z: z.imag,
}


@cache
def parsed(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def evaluated(node: ast.expr, lookup: Lookup) -> complex:
    """Evaluate an expression that has no optional operands."""
    match node:
        case ast.Constant(int(value) | float(value)):
            return value
        case ast.Name(name):
            return CONSTANTS[name] if name in CONSTANTS else lookup(name)
        case ast.BinOp(left, op, right):
            return _OPERATORS[type(op)](evaluated(left, lookup), evaluated(right, lookup))
        case ast.Call(ast.Name(name), [argument]):
            return _FUNCTIONS[name](evaluated(argument, lookup))

    raise SyntaxError(f"an equation cannot hold {ast.unparse(node)}")


def pruned(node: ast.expr, lookup: Lookup) -> ast.expr:
    """Return the expression without the optional operands that do not count."""
    match node:
        case ast.BinOp(left, op, ast.List([optional])):
            kept, operand = pruned(left, lookup), pruned(optional, lookup)
            neutral = 0 if isinstance(op, ast.Add | ast.Sub) else 1
            try:
                is_idle = evaluated(operand, lookup) == neutral
            except KeyError:
                is_idle = True

            return kept if is_idle else ast.BinOp(kept, op, operand)
        case ast.BinOp(left, op, right):
            return ast.BinOp(pruned(left, lookup), op, pruned(right, lookup))
        case ast.Call(function, [argument]):
            return ast.Call(function, [pruned(argument, lookup)], [])

    return node


def symbols_in(node: ast.AST) -> Iterator[str]:
    """Yield the symbols from left to right."""
    if isinstance(node, ast.Name) and node.id not in (*CONSTANTS, *_FUNCTIONS):
        yield node.id

    for child in ast.iter_child_nodes(node):
        yield from symbols_in(child)


# Equations as MathML Core, which browsers show with no script and no network.
#
# Browsers break no line inside a formula, so an equation is a row of short formulas that can wrap.

# The numbers that stand for the symbols, as `format` writes them. None leaves the symbols.
Numbers: TypeAlias = Mapping[str, str] | None

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_SIGNS = {ast.Add: "+", ast.Sub: "−"}


def symbol(name: str) -> str:
    """Typeset a symbol. What follows an underscore is a subscript, as in `ρ_l`."""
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
    """Typeset an expression in the parts between which a line may break."""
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
    """Give the HTML of `name = side = side …`, where each side is given in its parts."""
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
