"""The leading root of cooperative linear systems, a batch at a time.

A system is cooperative if compartments only add to each other, as infected ones do. Its rightmost
root λ is then real (Perron and Frobenius), and `Linear.matrix(x)` has positive pivots exactly when
x > λ. Elimination across the batch is therefore both a test and a Newton step, and is some fifty
times as fast as one LAPACK call for each small matrix.
"""

import numpy as np

from ..arrays import Bools, Floats
from .linear import Linear

_PRECISION = 1e-14
_MAX_ITERATIONS = 200


def is_cooperative(system: Linear) -> Bools:
    negative = system.layers < 0
    diagonal = np.arange(negative.shape[1])
    negative[0, diagonal, diagonal] = False
    return np.logical_not(negative.any(axis=(0, 1, 2)))


def eliminate(matrix: Floats) -> Floats:
    """Overwrite (m, m, batch) with its LU factors, without pivoting. Returns the pivots."""
    for k in range(len(matrix) - 1):
        matrix[k + 1 :, k] /= matrix[k, k]
        matrix[k + 1 :, k + 1 :] -= matrix[k + 1 :, k, None] * matrix[k, k + 1 :]
    return np.einsum("iib->ib", matrix)


def substitute_back(factors: Floats, right_side: Floats) -> Floats:
    """Solve with the factors of `eliminate`, for (m, columns, batch)."""
    solution = right_side.copy()
    for k in range(len(factors) - 1):
        solution[k + 1 :] -= factors[k + 1 :, k, None] * solution[k]
    for k in reversed(range(len(factors))):
        solution[k] /= factors[k, k]
        solution[:k] -= factors[:k, k, None] * solution[k]
    return solution


def null_vectors(factors: Floats) -> tuple[Floats, Floats]:
    """The left and right null vectors, each (m, batch), if the last pivot were 0."""
    left, right = np.ones((2, *factors.shape[1:]))
    left[:-1], right[:-1] = -factors[-1, :-1], -factors[:-1, -1]
    for k in reversed(range(len(factors) - 1)):
        right[k] /= factors[k, k]
        right[:k] -= factors[:k, k] * right[k]
        left[:k] -= factors[k, :k] * left[k]
    return left, right


def bounds(system: Linear) -> tuple[Floats, Floats]:
    """Values below and above the leading root at q = 0."""
    total = system.layers.sum(axis=0)
    high = np.minimum(total.sum(axis=0).max(axis=0), total.sum(axis=1).max(axis=0))
    low = np.einsum("iib->ib", system.layers[0]).max(axis=0)
    return low, np.maximum(high, 0) if len(system.delays) else high


def leading_root(
    system: Linear, q: Floats, low: Floats, high: Floats, guess: Floats
) -> tuple[Floats, Floats]:
    """λ(q) and dλ/dq of an irreducible cooperative system, given a bracket.

    Newton's method on the last pivot, with bisection where it is slow. That pivot rises with a
    slope of at least 1, so its size bounds the distance to the root.
    """
    roots, slopes = np.full((2, system.count), np.nan)
    cases = np.arange(system.count)
    floor = 0.05 * np.abs(np.einsum("kiib->kib", system.layers)).max(axis=(0, 1))
    x, last_step = guess, np.full(system.count, np.inf)
    pending = np.ones(system.count, dtype=bool)
    for _ in range(_MAX_ITERATIONS):
        factors = system.matrix(x, q)
        pivots = eliminate(factors)
        usable, pivot = (pivots[:-1] > 0).all(axis=0), pivots[-1]
        left, right = null_vectors(factors)
        weights = left * right
        rise = weights.sum(axis=0)
        for layer, delay in zip(system.layers[1:], system.delays, strict=True):
            rise += delay * np.exp(-x * delay) * np.einsum("ib,ijb,jb->b", left, layer, right)
        above = usable & (pivot > 0)
        low, high = np.where(above, low, x), np.where(above, x, high)
        step = pivot / rise
        tolerance = _PRECISION * (np.abs(x) + floor)
        done = pending & usable & (np.minimum(np.abs(pivot), high - low) <= 4 * tolerance)
        if done.any():
            roots[cases[done]] = np.clip(x - step, low, high)[done]
            slopes[cases[done]] = ((weights * system.diffusivities).sum(axis=0) / rise)[done]
            pending &= ~done
            if not pending.any():
                break
        # A step is never so short that it cannot cross the root and close the bracket.
        size = np.maximum(np.abs(step), tolerance)
        newton = x - np.copysign(size, step)
        good = usable & (newton >= low) & (newton <= high + tolerance) & (size <= 0.6 * last_step)
        following = np.where(good, newton, 0.5 * (low + high) + tolerance)
        x, last_step = following, np.abs(following - x) + 2 * tolerance
        if 2 * pending.sum() <= len(pending):
            kept = np.flatnonzero(pending)
            system, cases, pending = system.cases(kept), cases[kept], pending[kept]
            x, q, low, high, floor, last_step = (
                array[kept] for array in (x, q, low, high, floor, last_step)
            )
    return roots, slopes


def perron_root(system: Linear) -> tuple[Floats, Floats]:
    """λ and dλ/dq at q = 0."""
    low, high = bounds(system)
    return leading_root(system, np.zeros(system.count), low, high, high)
