"""From a resolved problem to the system that a solver integrates."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.declaration import Model
from ..model.equations import Equations
from ..model.evaluation import evaluate
from ..model.expression import ONE, TIME, ZERO, Expr, X, Y, call, substitute, symbol, total
from ..scenario.problem import Problem
from ..solvers.system import System

_EXTINCTION = symbol("@extinction")


def _with_extinction(model: Model) -> Equations:
    """Transmission stops below the threshold density, and is whole from twice that.

    Unlike emptying sparse cells, this loses no animal and does not depend on the step size.
    """
    density = total(map(symbol, model._watched))
    ramp = call("min", ONE, call("max", ZERO, density / _EXTINCTION - ONE))
    # Infection from outside, which needs no infected animal here, goes on.
    spreading = [f for f in model._new_infections if f.rate.symbols & {*model._watched}]
    flows = (
        replace(flow, rate=flow.rate * ramp) if flow in spreading else flow
        for flow in model._equations.flows
    )
    return Equations(model.compartments, tuple(flows))


def _values(problem: Problem) -> dict[str, Any]:
    grid = problem.grid
    values: dict[str, Any] = {**problem.model.parameters, **problem.fields}
    for change in problem.changes:
        if isinstance(change.value, np.ndarray):
            values[change.parameter] = np.broadcast_to(values[change.parameter], (grid.size,))
    if any(formula.symbols & {X.name, Y.name} for formula in problem.formulas.values()):
        values[X.name], values[Y.name] = grid.centres()
    if grid.ndim == 0:
        values = {name: v if isinstance(v, float) else float(v[0]) for name, v in values.items()}
    return values


def assemble(problem: Problem) -> System:
    model, settings = problem.model, problem.settings
    equations, values = model._equations, _values(problem)
    if settings.extinction_threshold:
        equations = _with_extinction(model)
        values[_EXTINCTION.name] = float(settings.extinction_threshold)
    diffusivities = tuple(compartment.diffusivity for compartment in model._compartments)

    replacements: dict[Expr, Expr] = {symbol(n): tree for n, tree in problem.formulas.items()}
    for past in equations.pasts:
        delay = past.args[0]
        if not evaluate(delay, values):
            replacements[past] = symbol(past.name)
    if replacements:
        equations = equations.substituted(replacements)
        diffusivities = tuple(substitute(tree, replacements) for tree in diffusivities)

    if settings.extinction_threshold and equations.pasts:
        raise InputError(
            "[solver] extinction_threshold cannot be used with delays, as infection on its way "
            "through a delay has no density. Remove it, or replace the delays by stages."
        )

    index = model.compartments.index
    counted = [[f.name in flows for f in equations.flows] for flows in model._outcomes.values()]
    return System(
        equations=equations,
        diffusivities=diffusivities,
        values=values,
        grid=problem.grid,
        infected=tuple(map(index, model.infected)),
        watched=tuple(map(index, model._watched)),
        outcomes=np.array(counted, dtype=float),
        arrival_threshold=settings.arrival_threshold,
        faces=problem.faces,
        order=settings.order,
        time_unit=model.time_unit,
    )


def starting_fields(problem: Problem) -> dict[str, Any]:
    """Every parameter that is not a plain number, in each cell at the start."""
    values = {**_values(problem), TIME.name: 0.0}
    formulas = {name: evaluate(tree, values) for name, tree in problem.formulas.items()}
    shape = (problem.grid.size,)
    return {name: np.broadcast_to(v, shape) for name, v in {**problem.fields, **formulas}.items()}
