"""The equations of the infected compartments, linearised at many states at once.

Throughout the package a *batch* is a last axis of cases: cells of a map, or sets of parameters.
A parameter's value is a number or an array along that axis.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..model.declaration import Model
from ..model.equations import Equations, Flow
from ..model.evaluation import evaluate, stacked
from ..model.expression import Expr, past_values, symbol
from .graphs import components

Values = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Linear:
    """u' = D ∇²u + layers[0] u + Σ layers[1 + k] u(t - delays[k]), for a batch."""

    layers: Floats
    """(1 + delays, m, m, batch)"""
    delays: Floats
    """(delays, batch)"""
    diffusivities: Floats
    """(m, batch)"""

    @property
    def count(self) -> int:
        return self.layers.shape[-1]

    def cases(self, chosen: Ints) -> "Linear":
        """The batch cut down to, or repeated as, `chosen`: ascending if it keeps its length."""
        if len(chosen) == self.count:
            return self
        arrays = (self.layers, self.delays, self.diffusivities)
        return Linear(*(array.take(chosen, axis=-1) for array in arrays))

    def part(self, members: Ints) -> "Linear":
        """The system of some compartments alone, without the delays that they do not have."""
        layers = self.layers[:, members[:, None], members]
        kept = np.r_[True, layers[1:].any(axis=(1, 2, 3))]
        layers = np.ascontiguousarray(layers[kept])
        return Linear(layers, self.delays[kept[1:]], self.diffusivities[members])

    def matrix(self, root: Floats, q: Floats | float = 0.0) -> Floats:
        """(m, m, batch): λ - q D - Σ J_k exp(-λ τ_k), singular if exp(λt - sx) solves, q = s²."""
        matrix = -self.layers[0]
        for layer, delay in zip(self.layers[1:], self.delays, strict=True):
            matrix -= layer * np.exp(np.minimum(-root * delay, 600))
        for i, diffusivity in enumerate(self.diffusivities):
            matrix[i, i] += root - q * diffusivity
        return matrix


def invaders(model: Model) -> Ints:
    """The infected compartments; in a model with none, all of them."""
    marked = np.flatnonzero([c.infected for c in model._compartments])
    return marked if len(marked) else np.arange(len(model.compartments))


def without_infected(model: Model, state: Floats) -> Floats:
    cleared = np.array(state, dtype=float)
    cleared[invaders(model)] = 0.0
    return cleared


def batch_of(trees: Sequence[Expr], values: Values, count: int = 1) -> Floats:
    """(trees, batch): formulas of the parameters alone."""
    return stacked([evaluate(tree, values) for tree in trees], (count,))


def linearise(model: Model, state: Floats, values: Values) -> Linear:
    """The infected block of the Jacobian at `state`, which is (compartments, batch)."""
    equations, rows = model._equations, invaders(model)
    layers = _block(equations, rows, state, values)
    count = layers.shape[-1]
    diffusivities = [model._compartments[i].diffusivity for i in rows]
    return Linear(
        layers, batch_of(equations.delays, values, count), batch_of(diffusivities, values, count)
    )


def infections_and_transitions(model: Model, state: Floats, values: Values) -> list[Floats]:
    """F and V of the next-generation method, each (m, m, batch), with J = F - V."""
    infections, transitions = (
        _block(part, invaders(model), state, values)[0] for part in split_flows(model)
    )
    return [infections, -transitions]


def split_flows(model: Model) -> tuple[Equations, Equations]:
    """The flows that belong to F and those that belong to V, with the past set to the present."""
    return _split_flows(model._equations, model.infected)


@lru_cache(maxsize=64)
def _split_flows(equations: Equations, infected: tuple[str, ...]) -> tuple[Equations, Equations]:
    def infects(flow: Flow) -> bool:
        if flow.source not in infected:
            return flow.target in infected
        # A stage of fixed length is left by those who were infected one delay ago. That flow
        # repeats the infection term, and V would not be a matrix of transitions with it.
        pasts = past_values([flow.rate])
        return flow.source not in flow.rate.symbols or any(p.name not in infected for p in pasts)

    present = {past: symbol(past.name) for past in equations.pasts}
    new = tuple(flow for flow in equations.flows if infects(flow))
    others = tuple(flow for flow in equations.flows if not infects(flow))
    return (
        Equations(equations.names, new).substituted(present),
        Equations(equations.names, others).substituted(present),
    )


def _block(equations: Equations, rows: Ints, state: Floats, values: Values) -> Floats:
    n, place = len(equations.names), {int(row): i for i, row in enumerate(rows)}
    columns = [(0, j) for j in range(n)] + [
        (1 + equations.delays.index(past.args[0]), equations.names.index(past.name))
        for past in equations.pasts
    ]
    trees = {
        (columns[j][0], place[i], place[columns[j][1]]): slope
        for (i, j), slope in equations.slopes.items()
        if i in place and columns[j][1] in place
    }
    entries = equations.at_rest(tuple(trees.values()), state, values)
    layers = np.zeros((1 + len(equations.delays), len(rows), len(rows), entries.shape[-1]))
    for index, entry in zip(trees, entries, strict=True):
        layers[index] = entry
    return layers


def has_source(model: Model, state: Floats, values: Values) -> Bools:
    """Where infection arises although nobody in `state` is infected."""
    equations = model._equations
    changes = [equations.changes[i] for i in invaders(model)]
    return np.any(equations.at_rest(changes, state, values) != 0, axis=0)


def cycles(layers: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Split (layers, m, m, batch) into (cases, members) whose members all infect each other.

    Cases with an entry that is not finite are left out.
    """
    cases = np.flatnonzero(np.isfinite(layers).all(axis=(0, 1, 2)))
    links = (layers != 0).any(axis=0)
    while len(cases):
        pattern = links[..., cases[0]]
        same = (links == pattern[..., None]).all(axis=(0, 1))[cases]
        for members in components(pattern):
            yield cases[same], members
        cases = cases[~same]
