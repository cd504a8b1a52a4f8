"""The line that a belt follows, the land that it protects, and what gets through."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Floats
from ..errors import InputError
from ..model.declaration import Model
from ..scenario.areas import resolve_area
from ..scenario.barriers import resolve_barriers
from ..scenario.context import Context
from ..scenario.places import lines, position
from ..scenario.problem import Problem
from ..scenario.resolve import context_of, resolve
from ..scenario.scenario import Scenario
from ..space.grid import Faces, Grid
from .member import Finding, cases_in


@dataclass(frozen=True, eq=False)
class Frontier:
    """A `Task.measure`, for a scenario whose last campaign is the belt."""

    protected: Bools
    """The cells that the line cuts off from all infection."""
    sources: Bools
    distances: Floats
    """Of each cell from the line, km."""

    def __call__(self, scenario: Scenario) -> Finding:
        problem, where = resolve(scenario), scenario._document["campaign"][-1]["where"]
        belt, beyond = resolve_area(where, context_of(scenario), {}), self.protected.astype(float)
        beyond[belt.cells] *= 1 - belt.shares
        so_far, result = cases_in(problem, beyond[None])
        doses = result._get("campaign_moved")[-1]
        return Finding({"cases": max(float(so_far[0, -1]), 0.0), "doses": float(doses)})


def frontier(line: Mapping[str, Any], problem: Problem, context: Context) -> Frontier:
    grid, model = problem.grid, problem.model
    if grid.ndim == 0:
        raise InputError("a well-mixed run has no room for a belt. Add a [domain].")
    sources = problem.initial[np.isin(model.compartments, model.infected)].sum(axis=0) > 0
    for entry in problem.introductions:
        sources[entry.area.cells] |= entry.compartment in model.infected and entry.count > 0
    if not sources.any():
        raise InputError("the scenario has no infection to hold back. Add an [[introduction]].")
    try:
        sealed = resolve_barriers([{**line, "permeability": 0.0}], context)
    except InputError as error:
        raise InputError(str(error).removeprefix("[[barrier]] 1: ")) from None
    protected = _reachable(grid, None, sources) & ~_reachable(grid, sealed, sources)
    if not protected.any():
        raise InputError(
            "it cuts no land off from the infection. Draw it from edge to edge, or as a closed "
            "ring, with all the infection on one side."
        )
    x, y = grid.centres()
    if grid.ndim == 1:
        return Frontier(protected, sources, np.abs(x - position(line, context)))
    import shapely

    centres = shapely.points(1000 * x + grid.west, 1000 * y + grid.south)
    return Frontier(protected, sources, shapely.distance(centres, lines(line, context)) / 1000)


def _reachable(grid: Grid, faces: Faces | None, sources: Bools) -> Bools:
    numbers, pairs = grid.numbering(), []
    for axis, side in ((1, "east"), (0, "south")):
        neighbours = np.roll(numbers, -1, axis)
        if grid.edges != "periodic":
            np.moveaxis(neighbours, axis, 0)[-1] = -1
        joined = (numbers >= 0) & (neighbours >= 0) & (getattr(faces, side, 1) > 0)
        pairs.append([numbers[joined], neighbours[joined]])
    one, other = np.hstack(pairs)
    links = sparse.coo_array((np.ones(len(one)), (one, other)), shape=(grid.size, grid.size))
    labels = connected_components(links, directed=False)[1]
    return np.isin(labels, labels[sources])


def vaccination(model: Model) -> str:
    """The one flow that takes the host's susceptibles to another uninfected compartment."""
    susceptible = {flow.source for flow in model._new_infections if flow.target in model._watched}
    moves = {
        f"{flow.source} -> {flow.target}"
        for flow in model._equations.flows
        if flow.source and flow.source in susceptible and flow.target not in (None, *model.infected)
    }
    if len(moves) != 1:
        raise InputError(
            f"it is unclear what vaccination does in model {model.name}. "
            'Give move, such as "S -> V", or "S ->" to cull.'
        )
    return moves.pop()
