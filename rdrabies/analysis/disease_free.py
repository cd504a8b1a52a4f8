"""The state that a population settles to without infection, for a batch of parameters.

Implicit Euler steps of growing length follow the dynamics from the initial state and end as
Newton's method. They keep whatever the dynamics conserve, so a closed population needs no special
care. One that grows or shrinks for ever is held at its initial total, and its proportions settle.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..model.declaration import Model
from ..model.equations import Equations
from .linear import Values
from .populations import cured, initial_state, structure

_MAX_STEPS = 300


@dataclass(frozen=True, eq=False)
class DiseaseFree:
    state: Floats
    """(compartments, batch); NaN where nothing settled."""
    growth: Floats
    """(populations, batch): the rate at which each grows; 0 at a true equilibrium."""


def disease_free(model: Model, values: Values) -> DiseaseFree:
    parts = structure(model)
    start = cured(model, initial_state(model, values))
    if not model.infected:
        return DiseaseFree(0 * start, np.zeros((len(parts.groups), start.shape[1])))
    shapes = [np.shape(values[parameter.name]) for parameter in parts.healthy.parameters]
    start = start + np.zeros(np.broadcast_shapes((1,), *shapes))
    free = ~parts.infected & ~parts.tallies
    members = np.array([np.isin(np.arange(len(free)), group) & free for group in parts.groups])
    with np.errstate(all="ignore"):
        held = _scale_free(parts.healthy, members, start, values)
        found = _settle(parts.healthy, members, held, start, values)
        # Growth that does not scale, such as births plus immigration, shows only by running away.
        runaway = members @ np.isnan(found.state)
        if runaway.any():
            found = _settle(parts.healthy, members, held | runaway, start, values)
            found.state[:, (runaway & ~held & (found.growth < 0)).any(axis=0)] = np.nan
    return found


def _scale_free(equations: Equations, members: Bools, start: Floats, values: Values) -> Bools:
    """(populations, batch): whether twice the animals give twice the change."""
    trial = (start + start.mean(axis=0)) * np.linspace(1, 1.7, len(start))[:, None]
    change, gross = _change(equations, trial, values)
    answers = []
    for group in members:
        doubled = equations.rhs(np.where(group[:, None], 2 * trial, trial), values)
        answers.append((np.abs(doubled - 2 * change) <= 1e-13 * gross)[group].all(axis=0))
    return np.array(answers) & (members @ start > 0)


def _change(equations: Equations, state: Floats, values: Values) -> tuple[Floats, Floats]:
    """The net rate of change of each compartment, and the sum of its flows' sizes."""
    rates = equations.at_rest(equations.rates, state, values)
    return equations.stoichiometry @ rates, np.abs(equations.stoichiometry) @ np.abs(rates)


def _settle(
    equations: Equations, members: Bools, held: Bools, start: Floats, values: Values
) -> DiseaseFree:
    free, weights = members.any(axis=0), members.astype(float)
    spread, totals = weights[:, free].T, weights @ start
    together = spread @ spread.T
    state, identity = start.copy(), np.eye(free.sum())
    step = np.full(start.shape[1], np.nan)
    for _ in range(_MAX_STEPS):
        change, gross = (array[free] for array in _change(equations, state, values))
        jacobian = equations.jacobians(state, values).sum(axis=0)[:, free][..., free]
        u = state[free]
        gross += np.einsum("bij,jb->ib", np.abs(jacobian), u)
        # A held population follows u' = f - g u, with g its growth rate Σf / Σu.
        per_head = np.where(held, 1 / totals, 0.0)
        growth = per_head * (spread.T @ change)
        own = spread @ growth
        change -= own * u
        gradient = together @ jacobian - own.T[..., None] * together
        jacobian -= own.T[..., None] * identity + (u * (spread @ per_head)).T[..., None] * gradient

        size = spread @ np.maximum(spread.T @ u, totals)
        fastest = np.abs(np.einsum("bii->bi", jacobian)).max(axis=1, initial=0)
        empty = (u <= 1e-18 * size) & (change <= 0) & (-change <= 1e-15 * fastest * size)
        unsettled = ~((np.abs(change) <= 2e-15 * gross) | empty)
        active = unsettled.any(axis=0) & np.isfinite(jacobian).all(axis=(1, 2))
        active &= np.isfinite(change).all(axis=0) & (u < 1e30).all(axis=0)
        if not active.any():
            break
        step = np.where(np.isnan(step), 0.25 / np.where(fastest > 0, fastest, 1.0), step)
        matrices = identity / step[:, None, None] - jacobian
        # A determinant that is not positive means a step towards an unstable state.
        good = active & (np.linalg.slogdet(matrices)[0] > 0)
        moved = u.copy()
        moved[:, good] += np.linalg.solve(matrices[good], change.T[good, :, None])[..., 0].T
        good &= (moved >= -1e-14 * size).all(axis=0)
        moved = np.maximum(moved, 0)
        moved *= spread @ np.where(held, totals / (spread.T @ moved), 1.0)
        state[free] = np.where(good, moved, u)
        step *= np.where(good, 8.0, np.where(active, 0.1, 1.0))
    state[free] = np.where(unsettled, np.nan, np.where(empty, 0.0, u))
    noise = 1e-13 * per_head * (spread.T @ gross)
    return DiseaseFree(state, np.where(np.abs(growth) <= noise, 0.0, growth))
