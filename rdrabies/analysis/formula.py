"""R0 in closed form."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from ..arrays import Floats
from ..model.declaration import Model
from ..model.equations import Equations
from ..model.expression import TIME, ZERO, substitute, symbol
from .graphs import components
from .linear import invaders, split_flows
from .populations import structure
from .symbolic import as_latex, as_text, to_sympy, variable

# Past these sizes the algebra can take minutes, and its answer is of no use to a reader.
_MAX_ENTRIES = 30
_MAX_LOOP = 4
_MAX_OPERATIONS = 150


@dataclass(frozen=True)
class Formula:
    text: str
    latex: str
    where: dict[str, float]
    """The disease-free densities that it names, where they have no formula of their own."""

    def __str__(self) -> str:
        return self.text


def r0_formula(model: Model, state: Floats, value: float) -> Formula | None:
    """The formula, if there is one of a readable size that gives `value` at `state`."""
    infections, transitions = (_matrix(model, part) for part in split_flows(model))
    radii = []
    for members in components(_pattern(infections) | _pattern(transitions)):
        new, moves = (m.extract(list(members), list(members)) for m in (infections, transitions))
        if _pattern(new).any():
            if (radius := _radius(new, -moves)) is None:
                return None
            radii.append(radius)
    densities = dict(zip(model.compartments, state.tolist(), strict=True))
    known = {variable(k): v for k, v in {**model.parameters, **densities}.items()}
    in_densities = _largest(radii)
    needed = [name for name in model.compartments if variable(name) in in_densities.free_symbols]
    solved = _disease_free(model, needed, known)
    for formula in (_largest([_tidy(r.xreplace(solved)) for r in radii]), in_densities):
        if _agrees(formula, known, value):
            where = {k: v for k, v in densities.items() if variable(k) in formula.free_symbols}
            return Formula(as_text(formula), as_latex(formula), where)
    return None


def _matrix(model: Model, equations: Equations) -> sympy.Matrix:
    rows = invaders(model).tolist()
    absent = dict.fromkeys([TIME, *map(symbol, model.infected)], ZERO)
    slopes = [[equations.slopes.get((i, j), ZERO) for j in rows] for i in rows]
    return sympy.Matrix([[to_sympy(substitute(s, absent)) for s in row] for row in slopes])


def _pattern(matrix: sympy.Matrix) -> np.ndarray:
    return np.array([[entry != 0 for entry in row] for row in matrix.tolist()])


def _largest(radii: list[Any]) -> Any:
    return sympy.Max(*radii, evaluate=False) if len(radii) > 1 else sum(radii, sympy.Integer(0))


def _tidy(expression: Any) -> Any:
    if sympy.count_ops(expression) > _MAX_OPERATIONS or expression.has(sympy.Float):
        return expression
    top, bottom = sympy.fraction(sympy.together(expression))
    if sympy.count_ops(top) > 40:
        return expression
    return min(sympy.factor(top) / bottom, top / bottom, expression, key=sympy.count_ops)


def _is_small(matrix: sympy.Matrix) -> bool:
    pattern = _pattern(matrix)
    return pattern.sum() <= _MAX_ENTRIES and max(map(len, components(pattern))) <= _MAX_LOOP


def _solve(matrix: sympy.Matrix, right_side: sympy.Matrix) -> sympy.Matrix:
    """Loop by loop, by Cramer's rule, which keeps a chain of stages as a product."""
    solution = sympy.zeros(*right_side.shape)
    for members in map(list, components(_pattern(matrix))):
        block = matrix.extract(members, members)
        rest = (right_side - matrix * solution)[members, :]
        part = block.adjugate(method="berkowitz") * rest / sympy.factor(block.det("berkowitz"))
        for i, member in enumerate(members):
            solution[member, :] = part[i, :]
    return solution


def _radius(infections: sympy.Matrix, transitions: sympy.Matrix) -> Any:
    """The spectral radius of F V⁻¹, if it has rank 1 or size 2."""
    if not _is_small(transitions):
        return None
    entered = np.flatnonzero(_pattern(infections).any(axis=1)).tolist()
    new = infections[entered, :]
    offspring = new * _solve(transitions, sympy.eye(transitions.rows)[:, entered])
    lead = int(np.argmax(_pattern(new)[0]))
    if all(sympy.expand(m) == 0 for m in new * new[0, lead] - new[:, lead] * new[0, :]):
        return _tidy(offspring.trace())
    if len(entered) > 2:
        return None
    a, b, c, d = map(_tidy, offspring)
    return (a + d + sympy.sqrt((a - d) ** 2 + 4 * b * c)) / 2 if a or d else sympy.sqrt(b * c)


def _disease_free(model: Model, needed: list[str], known: dict[Any, float]) -> dict[Any, Any]:
    """Formulas for the `needed` densities, where linear equations fix them alone."""
    healthy = structure(model).healthy
    healthy = healthy.substituted({TIME: ZERO, **{p: symbol(p.name) for p in healthy.pasts}})
    changes = dict(zip(healthy.names, healthy.changes, strict=True))
    names = list(needed)
    for name in names:
        names += [n for n in healthy.names if n in changes[name].symbols and n not in names]
    if not names:
        return {}
    unknowns = [variable(name) for name in names]
    rates = sympy.Matrix([to_sympy(changes[name]) for name in names])
    slopes = rates.jacobian(unknowns)
    inflows = rates.xreplace(dict.fromkeys(unknowns, sympy.Integer(0)))
    if slopes.has(*unknowns) or not _pattern(inflows).any() or not _is_small(slopes):
        return {}
    solved = dict(zip(unknowns, map(_tidy, _solve(-slopes, inflows)), strict=True))
    return solved if all(_agrees(solved[u], known, known[u]) for u in unknowns) else {}


def _agrees(formula: Any, known: dict[Any, float], value: float) -> bool:
    try:
        found = float(formula.xreplace({k: sympy.Float(v) for k, v in known.items()}))
    except (TypeError, ValueError, ZeroDivisionError):
        return False
    return math.isclose(found, value, rel_tol=1e-8)
