"""Arithmetic typed by a user, evaluated on arrays by walking its syntax tree."""

import ast
import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.errors import InputError
from hjb_enhance.solver.domains import AXES

MAX_LENGTH = 500
MAX_DEPTH = 40

# Python's parser warns of a bad escape, and of a keyword joined to a number, as in `1if`. No valid
# potential has either. Silencing the warning instead would touch the filters of every thread.
_DRAWS_SYNTAX_WARNING = re.compile(r"\\|\d[\w.]*?(and|else|for|if|in|is|not|or)")

_VARIABLES = (*AXES, "r", "p")
_CONSTANTS = {"pi": np.pi, "e": np.e}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_COMPARISONS: dict[type, np.ufunc] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    name: getattr(np, name)
    for name in (
        *("abs", "sqrt", "exp", "log", "log10", "log1p", "hypot", "floor", "sign"),
        *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
    )
} | {"ln": np.log, "min": np.minimum, "max": np.maximum, "pow": np.power}

_Term = Callable[[Mapping[str, Any]], Any]
"""A part of an expression, as a function from the variables' values to its own."""


class Expression(NamedTuple):
    term: _Term
    axes: frozenset[str]
    """Which of x, y and z the expression names."""

    def evaluate(self, coordinates: Sequence[Array], p: float) -> Array:
        """Evaluate it at the given x, y and z. Coordinates that are left out are 0."""
        zero = np.zeros(())
        scope: dict[str, Any] = dict.fromkeys(AXES, zero)
        scope.update(zip(AXES, coordinates, strict=False))
        with np.errstate(all="ignore"):
            scope.update(r=reduce(np.hypot, coordinates, zero), p=p)
            return self.term(scope)


@lru_cache(maxsize=16)
def parse_expression(text: str) -> Expression:
    """Parse a potential such as `1 + r^2`, or raise `InputError`. The text is never executed."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the potential is longer than {MAX_LENGTH} characters")
    unreadable = InputError(f"cannot read the potential {text!r}: try a form like 1 + r^2")
    if _DRAWS_SYNTAX_WARNING.search(text):
        raise unreadable
    try:
        tree = ast.parse(text.strip().replace("^", "**"), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise unreadable from None
    names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    return Expression(_compile(tree.body, 0), frozenset(names & set(AXES)))


def _compile(node: ast.expr, depth: int) -> _Term:
    if depth > MAX_DEPTH:
        raise InputError(f"the potential is nested more than {MAX_DEPTH} deep")

    def call(function: np.ufunc, *arguments: ast.expr) -> _Term:
        if len(arguments) != function.nin:
            raise InputError(f"{ast.unparse(node)!r} needs {function.nin} argument(s)")
        terms = [_compile(argument, depth + 1) for argument in arguments]
        return lambda scope: function(*(term(scope) for term in terms))

    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            value = float(str(number))  # through text, a huge integer becomes inf
            return lambda scope: value
        case ast.Name(id=name) if name in _CONSTANTS:
            return lambda scope: _CONSTANTS[name]
        case ast.Name(id=name) if name in _VARIABLES:
            return lambda scope: scope[name]
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
            return call(_OPERATORS[type(operator)], operand)
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return call(_OPERATORS[type(operator)], left, right)
        case ast.Compare(ops=operators) if all(type(op) in _COMPARISONS for op in operators):
            return _compile_comparison(node, depth)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in _FUNCTIONS:
            return call(_FUNCTIONS[name], *arguments)
    raise InputError(
        "a potential may use only numbers, x, y, z, r, p, pi, e, + - * / % ^, < <= > >= "
        "and the functions " + ", ".join(sorted(_FUNCTIONS))
    )


def _compile_comparison(node: ast.Compare, depth: int) -> _Term:
    """Compile a chain such as 0.2 < r < 0.5. It is worth 1 where it holds, and 0 elsewhere."""
    terms = [_compile(side, depth + 1) for side in (node.left, *node.comparators)]

    def holds(scope: Mapping[str, Any]) -> Any:
        sides = [term(scope) for term in terms]
        links = zip(node.ops, sides, sides[1:], strict=False)
        truth = reduce(np.logical_and, (_COMPARISONS[type(op)](a, b) for op, a, b in links))
        # An undefined side must not pass as a plain "no".
        return np.where(reduce(np.logical_or, map(np.isnan, sides)), np.nan, truth)

    return holds
