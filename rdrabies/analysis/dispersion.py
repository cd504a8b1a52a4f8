"""The dispersion relation of a front, and its minimum: c* = min over s > 0 of λ(s²) / s.

A tail exp(λt - sx) solves the linearised equations if λ is their leading root with s² D added to
the Jacobian. The minimum is taken for each cycle of infection on its own, so a compartment that
only receives infection has no say in it, however fast it moves.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import SolverError
from .graphs import components, reach
from .linear import Linear, cycles
from .perron import (
    eliminate,
    is_cooperative,
    leading_root,
    null_vectors,
    perron_root,
    substitute_back,
)
from .roots import rightmost_roots

ROUND_OFF = 1e-12
"""A growth rate below this share of the rates that it is the balance of counts as 0."""


@dataclass(frozen=True, eq=False)
class Front:
    """For a batch. `decay` is NaN where the speed is 0."""

    growth_rate: Floats
    speed: Floats
    decay: Floats
    leader: Floats
    """(m, batch): 1 for the members of the cycle that sets the speed, or else the growth."""


def front(system: Linear, tolerance: float = 1e-9, patience: int = 100) -> Front:
    """The minimum speed. The decay rate is right to `tolerance`, and the speed to its square.

    Cases that are not cooperative are slow; if more than `patience` of them differ, they are NaN.
    """
    growth_rate, speed, decay = np.full((3, system.count), np.nan)
    leader = np.zeros(system.diffusivities.shape)
    with np.errstate(all="ignore"):
        for cases, members in cycles(system.layers):
            r, c, s = _cycle(system.part(members).cases(cases), tolerance, patience)
            best = speed[cases]
            ahead = ~(c <= best) | ((c == best) & (r > growth_rate[cases]))
            growth_rate[cases] = np.fmax(growth_rate[cases], r)
            chosen = cases[ahead]
            speed[chosen], decay[chosen] = c[ahead], s[ahead]
            leader[:, chosen] = np.isin(np.arange(len(leader)), members)[:, None]
    unknown = ~np.isfinite(speed)
    speed[unknown] = growth_rate[unknown] = np.nan
    return Front(growth_rate, speed, decay, leader)


def _cycle(system: Linear, tolerance: float, patience: int) -> Floats:
    """Growth rate, speed and decay rate. The speed is infinite where it could not be found."""
    found = np.empty((3, system.count))
    cooperative = is_cooperative(system)
    if cooperative.any():
        found[:, cooperative] = _cooperative(system.cases(np.flatnonzero(cooperative)), tolerance)
    if not cooperative.all():
        found[:, ~cooperative] = _uncooperative(
            system.cases(np.flatnonzero(~cooperative)), patience
        )
    found[1, np.isnan(found[:2]).any(axis=0)] = np.inf
    return found


def _rounded(system: Linear, rate: Floats) -> Floats:
    scale = np.abs(np.einsum("kiib->kib", system.layers)).max(axis=(0, 1))
    return np.where(np.abs(rate) <= ROUND_OFF * scale, 0.0, rate)


def _cooperative(system: Linear, tolerance: float) -> Floats:
    """With q = s², the minimum lies where 2 q λ'(q) = λ(q). The secant method finds it in ln q."""
    rate, slope = perron_root(system)
    rate = _rounded(system, rate)
    found = np.stack([rate, np.zeros(system.count), np.full(system.count, np.nan)])
    cases = np.flatnonzero((rate > 0) & (slope > 0))
    system, rate, slope = system.cases(cases), rate[cases], slope[cases]
    steepest = system.diffusivities.max(axis=0)
    # λ is convex in q, which gives the bracket. Its upper end is the answer if all D are equal.
    low, high = np.log(rate / (2 * steepest)), np.log(rate / slope) + 1
    x, q, root = high - 1, np.zeros(len(cases)), rate
    last_x = last_miss = np.full(len(cases), np.nan)
    for _ in range(80):
        if not len(cases):
            break
        guess = np.maximum(root + slope * (np.exp(x) - q), rate)
        q = np.exp(x)
        root, slope = leading_root(system, q, rate, rate + q * steepest, guess)
        miss = np.log(2 * q * slope / root)
        found[1:, cases] = root / np.sqrt(q), np.sqrt(q)
        low, high = np.where(miss < 0, x, low), np.where(miss < 0, high, x)
        gradient = np.where(np.isnan(last_x), 0.7, (miss - last_miss) / (x - last_x))
        secant = x - miss / gradient
        last_x, last_miss = x, miss
        x = np.where((secant > low) & (secant < high), secant, 0.5 * (low + high))
        kept = np.flatnonzero(np.minimum(np.abs(miss), high - low) > tolerance)
        if len(kept) < len(cases):
            system, cases = system.cases(kept), cases[kept]
            x, q, root, slope, rate, steepest, low, high, last_x, last_miss = (
                a[kept] for a in (x, q, root, slope, rate, steepest, low, high, last_x, last_miss)
            )
    return found


def _uncooperative(system: Linear, patience: int) -> Floats:
    """One case at a time, from the full characteristic equation."""
    found = np.full((3, system.count), np.nan)
    rows = np.vstack([system.layers.reshape(-1, system.count), system.delays, system.diffusivities])
    _, firsts, kinds = np.unique(rows, axis=1, return_index=True, return_inverse=True)
    for kind, first in enumerate(firsts if len(firsts) <= patience else ()):
        try:
            found[:, kinds.ravel() == kind] = np.c_[_search(system.cases(np.array([first])))]
        except SolverError:
            continue
    return found


def _search(system: Linear) -> Floats:
    from scipy.optimize import minimize_scalar

    rate = float(_rounded(system, np.array(_rightmost(system, 0.0)))[0])
    if rate <= 0 or not system.diffusivities.any():
        return np.array([rate, 0.0, np.nan])
    middle = 0.5 * np.log(rate / system.diffusivities.max())
    best = minimize_scalar(
        lambda x: _rightmost(system, np.exp(2 * x)) / np.exp(x),
        bounds=(middle - 3, middle + 6),
        options={"xatol": 1e-8},
    )
    return np.array([rate, best.fun, np.exp(best.x)])


def _rightmost(system: Linear, q: float) -> float:
    layers = system.layers[..., 0].copy()
    layers[0] += np.diag(q * system.diffusivities[:, 0])
    return float(rightmost_roots(layers, system.delays[:, 0], wanted=1)[0].real)


def tail_speeds(system: Linear, leader: Floats, decays: Floats) -> Floats:
    """λ(s²) / s of the leading cycle of a batch of one, for each decay rate s."""
    cycle = system.part(np.flatnonzero(leader))
    if not is_cooperative(cycle)[0]:
        return np.array([_rightmost(cycle, s * s) / s for s in decays])
    layers = np.repeat(cycle.layers, len(decays), axis=-1)
    diagonal = np.arange(layers.shape[1])
    layers[0, diagonal, diagonal] += cycle.diffusivities * decays**2
    others = (np.repeat(a, len(decays), axis=-1) for a in (cycle.delays, cycle.diffusivities))
    with np.errstate(all="ignore"):
        return perron_root(Linear(layers, *others))[0] / decays


def mode(system: Linear, found: Front) -> Floats:
    """(m, batch): the make-up of the tail, or without a front that of the fastest growth.

    The first compartment of the leading cycle is 1. A compartment downstream whose own tail is
    longer than the front's has no fixed share, and is NaN.
    """
    moving = found.speed > 0
    root = np.where(moving, found.speed * found.decay, found.growth_rate)
    shares = np.zeros(system.diffusivities.shape)
    links = (system.layers != 0).any(axis=(0, 3))
    with np.errstate(all="ignore"):
        matrix = system.matrix(root, np.where(moving, found.decay**2, 0.0))
        for leader in np.unique(found.leader, axis=1).T:
            cases = np.flatnonzero((found.leader == leader[:, None]).all(axis=0))
            if leader.any():
                shares[:, cases] = _shares(matrix[..., cases], leader > 0, links)
    return np.where(np.isnan(root), np.nan, shares)


def _shares(matrix: Floats, leader: np.ndarray, links: np.ndarray) -> Floats:
    shares = np.zeros(matrix.shape[1:])
    factors = matrix[leader][:, leader]
    eliminate(factors)
    right = null_vectors(factors)[1]
    shares[leader] = right / right[0]
    downstream = reach(links)[:, leader].any(axis=1) & ~leader
    for group in components(links & downstream & downstream[:, None]):
        if downstream[group[0]]:
            rows = matrix[group]
            inflow = -np.where(rows == 0, 0.0, rows * shares).sum(axis=1)
            factors = rows[:, group]
            decaying = (eliminate(factors) > 0).all(axis=0)
            solved = substitute_back(factors, inflow[:, None])[:, 0]
            shares[group] = np.where(inflow.any(axis=0), np.where(decaying, solved, np.nan), 0.0)
    return shares
