"""From expression trees to SymPy, and from SymPy to text and LaTeX.

Trees are rebuilt node by node, so SymPy never reads a user's text.
"""

import operator
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import sympy
from sympy.printing.latex import greek_letters_set

from ..model.expression import TIME, Expr, walk

_BUILDERS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "pow")},
    **{name: getattr(sympy, name) for name in ("exp", "log", "sqrt", "floor")},
    **{name: getattr(sympy, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "div": operator.truediv,
    "ratio": operator.truediv,
    "power_slope": operator.pow,
    "log10": lambda a: sympy.log(a, 10),
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "mod": sympy.Mod,
    "step": lambda a: sympy.Heaviside(a, 1),
}
_TEXT_NAMES = {"Max": "max", "Min": "min", "Abs": "abs", "Mod": "mod"}


def variable(name: str) -> sympy.Symbol:
    return sympy.Symbol("t" if name == TIME.name else name, real=True)


def to_sympy(root: Expr) -> Any:
    """A past value becomes a function of its compartment's name, applied to t - delay."""
    done: dict[Expr, Any] = {}
    for node in walk([root]):
        args = [done[arg] for arg in node.args]
        if node.op == "number":
            whole = node.value.is_integer() and abs(node.value) < 1e4
            done[node] = sympy.Integer(int(node.value)) if whole else sympy.Float(node.value)
        elif node.op == "symbol":
            done[node] = variable(node.name)
        elif node.op == "past":
            done[node] = sympy.Function(node.name)(variable(TIME.name) - args[0])
        else:
            done[node] = _BUILDERS[node.op](*args)
    return done[root]


def as_text(expression: Any) -> str:
    """In the notation of a declaration."""
    text = sympy.sstr(expression, full_prec=False).replace("**", "^")
    return re.sub(r"\b(Max|Min|Abs|Mod)\(", lambda found: f"{_TEXT_NAMES[found[1]]}(", text)


def as_latex(expression: Any) -> str:
    names = {symbol: latex_name(symbol.name) for symbol in expression.free_symbols}
    return sympy.latex(expression, symbol_names=names)


def latex_name(name: str) -> str:
    """beta_dh as \\beta_{dh}, I1 as I_{1}, and a word upright."""
    head, _, tail = name.partition("_")
    stem = head.rstrip("0123456789")
    index = ",".join(filter(None, [head[len(stem) :], *tail.split("_")]))
    if len(stem) == 1 and (label := unicodedata.name(stem, "")).startswith("GREEK SMALL LETTER"):
        stem = label.split()[-1].lower().replace("lamda", "lambda")
    if stem in greek_letters_set - {"omicron"}:
        stem = f"\\{stem}"
    elif len(stem) != 1:
        stem = f"\\mathrm{{{stem}}}"
    return f"{stem}_{{{index}}}" if index else stem
