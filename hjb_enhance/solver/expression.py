"""Arithmetic typed by a user, evaluated on arrays by walking its syntax tree."""

import ast
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hjb_enhance.arrays import Array
from hjb_enhance.errors import InputError

MAX_LENGTH = 500
MAX_DEPTH = 40

_VARIABLES = ("x", "y", "r", "p")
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
_FUNCTIONS: dict[str, np.ufunc] = {
    name: getattr(np, name)
    for name in (
        *("abs", "sqrt", "exp", "log", "log10", "log1p", "hypot", "floor", "sign"),
        *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
    )
} | {"ln": np.log, "min": np.minimum, "max": np.maximum, "pow": np.power}

_Term = Callable[[Mapping[str, Any]], Any]


def parse_expression(text: str) -> Callable[[Array, Array, float], Array]:
    """Turn text in x, y, r and p into a function of (x, y, p)."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the potential is longer than {MAX_LENGTH} characters")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text.strip().replace("^", "**"), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"cannot read the potential {text!r}: try a form like 1 + r^2") from None
    term = _term(tree.body, 0)

    def evaluate(x: Array, y: Array, p: float) -> Array:
        with np.errstate(all="ignore"):
            return term({"x": x, "y": y, "r": np.hypot(x, y), "p": p})

    return evaluate


def _term(node: ast.expr, depth: int) -> _Term:
    if depth > MAX_DEPTH:
        raise InputError(f"the potential is nested more than {MAX_DEPTH} deep")

    def call(function: np.ufunc, *arguments: ast.expr) -> _Term:
        if len(arguments) != function.nin:
            raise InputError(f"{ast.unparse(node)!r} needs {function.nin} argument(s)")
        terms = [_term(argument, depth + 1) for argument in arguments]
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
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in _FUNCTIONS:
            return call(_FUNCTIONS[name], *arguments)
    raise InputError(
        "a potential may use only numbers, x, y, r, p, pi, e, + - * / % ^ and the functions "
        + ", ".join(sorted(_FUNCTIONS))
    )
