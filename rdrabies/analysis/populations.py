"""The structure of a model's populations: who belongs together, and what is conserved."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..model.declaration import Model
from ..model.equations import Equations
from ..model.expression import ZERO, symbol
from .graphs import components
from .linear import Values, batch_of


@dataclass(frozen=True, eq=False)
class Structure:
    healthy: Equations
    """The model with every infected compartment held at 0."""
    infected: Bools
    tallies: Bools
    """Compartments that only count, such as the dead: they fill for ever and affect nothing."""
    groups: tuple[Ints, ...]
    """The compartments of each population."""


def structure(model: Model) -> Structure:
    hosts = tuple(c.host for c in model._compartments)
    return _structure(model._equations, model.infected, hosts)


@lru_cache(maxsize=64)
def _structure(full: Equations, infected: tuple[str, ...], hosts: tuple[str, ...]) -> Structure:
    names = full.names
    absent = [*map(symbol, infected), *(past for past in full.pasts if past.name in infected)]
    healthy = full.substituted(dict.fromkeys(absent, ZERO))
    sick = np.isin(names, infected)
    moves = np.abs(full.stoichiometry)
    feeds = np.array([[name in change.symbols for name in names] for change in healthy.changes])
    links = (moves @ moves.T > 0) | (feeds & np.equal.outer(hosts, hosts))
    groups = tuple(components(links | links.T))
    born = np.isin(names, [f.target or "" for f in full.flows if f.source is None])
    tallies = ~np.isin(names, list(full.symbols)) & (full.stoichiometry >= 0).all(axis=1)
    for group in groups:
        tallies[group] &= born[group].any()
    return Structure(healthy, sick, tallies, groups)


def initial_state(model: Model, values: Values) -> Floats:
    """(compartments, batch)"""
    return batch_of([c.initial for c in model._compartments], values)


def cured(model: Model, state: Floats) -> Floats:
    """`state` with its infected animals put back where their population's infections come from."""
    state, names, parts = state.copy(), model.compartments, structure(model)
    sources = [names.index(f.source) for f in model._new_infections if f.source]
    for group in parts.groups:
        sick = group[parts.infected[group]]
        for source in [source for source in sources if source in group][:1]:
            state[source] += state[sick].sum(axis=0)
        state[sick] = 0.0
    return state


def conservation_laws(model: Model, values: Values, scale: Floats) -> Floats:
    """(laws, compartments): weights of the totals that never change, tallies left out.

    They are found from samples, since births that balance deaths do not show in the flows' signs.
    """
    equations, kept = model._equations, np.flatnonzero(~structure(model).tallies)
    shape = (len(scale), 3 * len(scale) + 10)
    states = scale[:, None] * 10 ** np.random.default_rng(0).uniform(-3, 0, shape)
    rates = equations.at_rest(equations.rates, states, values)
    rates = rates[:, np.isfinite(rates).all(axis=0)]
    laws = []
    for group in structure(model).groups:
        members = np.intersect1d(group, kept)
        signs = equations.stoichiometry[members]
        gross = (np.abs(signs) @ np.abs(rates)).max(axis=1, initial=0)
        gross[gross == 0] = 1.0
        vectors, sizes, _ = np.linalg.svd(signs @ rates / gross[:, None])
        for law in _reduced(vectors[:, np.count_nonzero(sizes > 1e-13) :].T) / gross:
            laws.append(np.zeros(len(scale)))
            laws[-1][members] = law / np.abs(law).max()
    return np.array(laws).reshape(-1, len(scale))


def _reduced(rows: Floats) -> Floats:
    """The same span in echelon form, which separates totals that are conserved on their own."""
    rows = rows.copy()
    for i, row in enumerate(rows):
        pivot = np.argmax(np.abs(row))
        row /= row[pivot]
        others = np.arange(len(rows)) != i
        rows[others] -= rows[others, pivot, None] * row
    return np.where(np.abs(rows) < 1e-12, 0.0, rows)
