"""The package's own equations, written in Python's syntax, and their values.

An operand in square brackets is optional. It drops out where one of its symbols has no value, or
where it changes nothing, as a factor of 1 or a term of 0 does.
"""

import ast
import cmath
import operator
from collections.abc import Callable, Iterator
from functools import cache
from typing import TypeAlias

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
