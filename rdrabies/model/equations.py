"""What follows from the flows: right-hand side, Jacobian and delays, as trees and as numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from .evaluation import as_function, stacked
from .expression import TIME, ZERO, Expr, derivative, past_values, substitute, symbol, total


@dataclass(frozen=True)
class Flow:
    """Animals that leave `source` for `target`; None is the outside."""

    name: str
    source: str | None
    target: str | None
    rate: Expr
    text: str = ""
    """The rate as it was declared."""


@dataclass(frozen=True, eq=False)
class Equations:
    """The reaction terms of a model, whatever its parameters' values.

    The numerical methods take a state of shape (compartments, ...) and parameter values that are
    numbers or arrays. All of these broadcast together.
    """

    names: tuple[str, ...]
    flows: tuple[Flow, ...]

    @cached_property
    def state(self) -> tuple[Expr, ...]:
        return tuple(map(symbol, self.names))

    @cached_property
    def rates(self) -> tuple[Expr, ...]:
        return tuple(flow.rate for flow in self.flows)

    @cached_property
    def pasts(self) -> tuple[Expr, ...]:
        """The delayed terms: `name` is the compartment and `args[0]` the delay."""
        return tuple(past_values(self.rates))

    @cached_property
    def delays(self) -> tuple[Expr, ...]:
        """The distinct delays, as formulas of the parameters."""
        return tuple(dict.fromkeys(past.args[0] for past in self.pasts))

    @cached_property
    def symbols(self) -> frozenset[str]:
        return frozenset[str]().union(*(rate.symbols for rate in self.rates))

    @cached_property
    def parameters(self) -> tuple[Expr, ...]:
        """The symbols in the rates, other than compartments and time."""
        return tuple(map(symbol, sorted(self.symbols - {*self.names, TIME.name})))

    @cached_property
    def stoichiometry(self) -> Floats:
        """(compartments, flows): -1 at each flow's source and +1 at its target."""
        signs = [[(f.target == n) - (f.source == n) for f in self.flows] for n in self.names]
        return np.array(signs, dtype=float)

    @cached_property
    def changes(self) -> tuple[Expr, ...]:
        """Each compartment's rate of change."""
        return tuple(
            total(flow.rate for flow in self.flows if flow.target == name)
            - total(flow.rate for flow in self.flows if flow.source == name)
            for name in self.names
        )

    @cached_property
    def slopes(self) -> dict[tuple[int, int], Expr]:
        """The non-zero entries of the Jacobian. Its columns are the state, then the `pasts`."""
        entries = {
            (i, j): derivative(change, variable)
            for i, change in enumerate(self.changes)
            for j, variable in enumerate(self.state + self.pasts)
            if variable.name in change.symbols
        }
        return {place: slope for place, slope in entries.items() if slope is not ZERO}

    def substituted(self, replacements: Mapping[Expr, Expr]) -> "Equations":
        """These equations with some subtrees replaced in every rate."""
        flows = (
            Flow(f.name, f.source, f.target, substitute(f.rate, replacements), f.text)
            for f in self.flows
        )
        return Equations(self.names, tuple(flows))

    def at_rest(
        self, trees: Sequence[Expr], state: ArrayLike, values: Mapping[str, Any], t: float = 0.0
    ) -> Floats:
        """(trees, ...): any trees of these equations, where the past equals the present."""
        state = np.asarray(state, dtype=float)
        function = as_function(tuple(trees), self.state, self.pasts, self.parameters, (TIME,))
        pasts = [state[self.names.index(past.name)] for past in self.pasts]
        parameters = [values[parameter.name] for parameter in self.parameters]
        shape = np.broadcast_shapes(state.shape[1:], *map(np.shape, parameters))
        with np.errstate(all="ignore"):
            return stacked(function(state, pasts, parameters, (t,)), shape)

    def rhs(self, state: ArrayLike, values: Mapping[str, Any], t: float = 0.0) -> Floats:
        """(compartments, ...): the rates of change, where the past equals the present."""
        return self.at_rest(self.changes, state, values, t)

    def jacobians(self, state: ArrayLike, values: Mapping[str, Any], t: float = 0.0) -> Floats:
        """(1 + delays, ..., n, n): the Jacobian by the present state, then by each delay's."""
        entries = self.at_rest(tuple(self.slopes.values()), state, values, t)
        n = len(self.names)
        matrices = np.zeros((1 + len(self.delays), *entries.shape[1:], n, n))
        for (i, j), entry in zip(self.slopes, entries, strict=True):
            if j < n:
                matrices[0, ..., i, j] = entry
            else:
                past = self.pasts[j - n]
                layer = 1 + self.delays.index(past.args[0])
                matrices[layer, ..., i, self.names.index(past.name)] = entry
        return matrices
