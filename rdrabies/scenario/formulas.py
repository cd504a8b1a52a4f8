"""The formulas of a scenario: in x, y, t and the parameters."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from math import pi
from typing import Any

from ..errors import InputError, located, warn
from ..model.declaration import Model
from ..model.evaluation import evaluate
from ..model.expression import TIME, Expr, X, Y, number, substitute, symbol, walk
from ..model.parser import parse

_COORDINATES = {"t": TIME, "x": X, "y": Y}


def parse_formula(text: str, parameters: Collection[str]) -> Expr:
    tree, angles = _parsed(text, tuple(parameters))
    if angles:
        warn(
            f'in "{text[:80]}", pi inside sin, cos or tan is taken as 3.14159, not as the '
            "model's parameter pi. Write π to say so."
        )
    return tree


@lru_cache(maxsize=256)
def _parsed(text: str, parameters: tuple[str, ...]) -> tuple[Expr, bool]:
    tree = parse(text, {"π": number(pi), **{p: symbol(p) for p in parameters}, **_COORDINATES})
    for name, coordinate in _COORDINATES.items():
        if name in parameters and coordinate.name in tree.symbols:
            raise InputError(
                f'"{name}" is both a coordinate and a parameter. Rename it in the model.'
            )
    angles = {
        node: substitute(node, {symbol("pi"): number(pi)})
        for node in walk([tree])
        if node.op in ("sin", "cos", "tan") and "pi" in node.symbols
    }
    return substitute(tree, angles), bool(angles)


def parameter_formulas(entries: Mapping[str, Any], base: Model) -> dict[str, Expr]:
    """The parameters given by formulas, with those that they name written out.

    In its own formula, a parameter stands for the model's value.
    """
    done: dict[str, Expr] = {}

    def expand(name: str, callers: tuple[str, ...]) -> Expr:
        if name in callers:
            raise InputError(f"{' and '.join(callers)} depend on each other. Give one a number.")
        if name not in done:
            with located(f"[parameters] {name}"):
                tree = parse_formula(entries[name], base.parameters)
                known = {symbol(name): number(base.parameters[name])}
                for other in tree.symbols - {name}:
                    if isinstance(entries.get(other), str):
                        known[symbol(other)] = expand(other, (*callers, name))
            done[name] = substitute(tree, known)
        return done[name]

    return {name: expand(name, ()) for name, entry in entries.items() if isinstance(entry, str)}


def plain_values(entries: Mapping[str, Any], base: Model) -> dict[str, float]:
    """The entries of [parameters] that come to one number."""
    values = {name: entry for name, entry in entries.items() if isinstance(entry, float)}
    if len(values) < len(entries):
        known = {**{n: v for n, v in base.parameters.items() if n not in entries}, **values}
        for name, tree in parameter_formulas(entries, base).items():
            if tree.symbols <= known.keys():
                values[name] = float(evaluate(tree, known))
    return values
