"""Turning trees into numbers.

Generated source holds only fixed templates, numbered variables and floats: never a user's name.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .expression import TWO, Expr, walk

_INFIX = {"add": "+", "sub": "-", "mul": "*"}


def _divide(top: Any, bottom: Any) -> Any:
    """0/0 is 0, so that S * I / N is no infection where nobody lives."""
    return np.divide(top, np.where(top == 0, 1.0, bottom))


def _power(base: Any, exponent: Any) -> Any:
    """A density that round-off took below 0 counts as 0 under a fractional power."""
    noise = (base < 0) & (base > -NEGATIVE_NOISE) & (exponent != np.floor(exponent))
    return np.power(np.where(noise, 0.0, base), exponent)


NEGATIVE_NOISE = 1e-6

_ARRAY_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in ("exp", "log", "log10", "abs", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    "floor": np.floor,
    "mod": np.mod,
    "min": np.minimum,
    "max": np.maximum,
    "sqrt": lambda a: _power(a, 0.5),
    "step": lambda a: np.heaviside(a, 1.0),
    "div": _divide,
    "pow": _power,
    "ratio": lambda a, b: np.divide(a, np.where(b == 0, np.inf, b)),
    "power_slope": lambda a, b: np.where(
        (a <= 0) & (b < 0) & (a > -NEGATIVE_NOISE), 0.0, _power(a, b)
    ),
}

# Plain floats are ten times faster than NumPy's. Outside their domain these raise
# ArithmeticError or ValueError.
_SCALAR_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name, function) for name, function in _ARRAY_FUNCTIONS.items()},
    "abs": abs,
    "min": min,
    "max": max,
    "div": lambda a, b: a / b if a else 0.0,
    "ratio": lambda a, b: a / b if b else 0.0,
}


def assignments(roots: Sequence[Expr], known: dict[Expr, str], prefix: str = "v") -> list[str]:
    """Lines of Python that compute `roots`, each shared subtree once.

    `known` maps the nodes at hand to their variables, and gains the new ones.
    """
    lines = []
    for node in walk(roots, known.__contains__):
        if node in known:
            continue
        if node.op == "number":
            known[node] = f"({node.value!r})"
            continue
        if node.op in ("symbol", "past"):
            raise KeyError(node)
        args = [known[arg] for arg in node.args]
        if node.op in _INFIX:
            value = f" {_INFIX[node.op]} ".join(args)
        elif node.op == "neg":
            value = f"-{args[0]}"
        elif node.op == "pow" and node.args[1] is TWO:
            value = f"{args[0]} * {args[0]}"
        else:
            value = f"f_{node.op}({', '.join(args)})"
        known[node] = f"{prefix}{len(known)}"
        lines.append(f"{known[node]} = {value}")
    return lines


@lru_cache(maxsize=512)
def as_function(
    roots: tuple[Expr, ...], *groups: tuple[Expr, ...], scalar: bool = False
) -> Callable[..., list[Any]]:
    """A function that takes one sequence of values for each group of inputs, and lists `roots`."""
    known: dict[Expr, str] = {}
    lines = []
    for g, group in enumerate(groups):
        variables = [f"a{g}_{i}" for i in range(len(group))]
        known.update(zip(group, variables, strict=True))
        lines.append(f"[{', '.join(variables)}] = g{g}")
    lines += assignments(roots, known)
    lines.append(f"return [{', '.join(known[root] for root in roots)}]")
    header = f"def function({', '.join(f'g{g}' for g in range(len(groups)))}):"
    functions = _SCALAR_FUNCTIONS if scalar else _ARRAY_FUNCTIONS
    namespace: dict[str, Any] = {f"f_{name}": f for name, f in functions.items()}
    exec("\n    ".join([header, *lines]), namespace)
    return namespace["function"]


def evaluate(root: Expr, values: Mapping[str, Any]) -> Any:
    """The value of one tree, given a number or an array for each name in it."""
    if root.op in ("number", "symbol"):
        return values[root.name] if root.name else root.value
    names = sorted(root.symbols)
    function = as_function((root,), tuple(Expr("symbol", name=name) for name in names))
    with np.errstate(all="ignore"):
        return function([values[name] for name in names])[0]


def stacked(values: Sequence[Any], shape: tuple[int, ...] = ()) -> Any:
    """One array from numbers and arrays, broadcast together and to `shape`."""
    shape = np.broadcast_shapes(shape, *map(np.shape, values))
    block = np.empty((len(values), *shape))
    for i, value in enumerate(values):
        block[i] = value
    return block
