"""The rightmost roots of det(λ - J_0 - Σ J_k exp(-λ τ_k)) = 0.

Chebyshev collocation of the history turns the equation into an eigenproblem, and Newton's method
polishes each root. No root is missed: a bound on the frequency of all roots right of a line decides
how many nodes are needed to resolve them.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import SolverError
from .graphs import components

Complexes = NDArray[np.complex128]

_SPARE_NODES = 16
_NODES_PER_RADIAN = 0.75
_CHEAP_SIZE = 200
_MAX_SIZE = 1500


def rightmost_roots(layers: Floats, delays: Floats, wanted: int = 6) -> Complexes:
    """All roots right of some line, rightmost first. Without delays, the eigenvalues.

    `layers` is (1 + delays, n, n). The line leaves about `wanted` roots of each delayed cycle.
    """
    late = np.asarray(delays) > 0
    now = layers[0] + layers[1:][~late].sum(axis=0)
    layers, delays = np.concatenate([now[None], layers[1:][late]]), np.asarray(delays)[late]
    found, line = [], -np.inf
    for members in components(np.abs(layers).sum(axis=0) != 0):
        block = layers[:, members[:, None], members]
        used = block[1:].any(axis=(1, 2))
        if used.any():
            roots, edge = _delayed(block[np.r_[True, used]], delays[used], wanted)
            line = max(line, edge)
        else:
            roots = np.linalg.eigvals(block[0]).astype(complex)
        found.append(roots)
    roots = np.concatenate(found)
    return _ordered(roots[roots.real >= line])


def _ordered(roots: Complexes) -> Complexes:
    return roots[np.lexsort((-roots.imag, -roots.real))]


def _delayed(layers: Floats, delays: Floats, wanted: int) -> tuple[Complexes, float]:
    """The roots of one cycle, and the line right of which they are complete."""
    width = int(layers[1:].any(axis=(0, 1)).sum())
    nodes = _nodes_needed(layers, delays, 0.0)
    for _ in range(8):
        if nodes * width > _MAX_SIZE:
            break
        roots = _resolved(layers, delays, int(nodes))
        if not len(roots):
            nodes *= 2
            continue
        # The line moves right until it is cheap to be sure of, but stays left of one root.
        for rate in roots.real[:wanted][::-1]:
            line = rate - 1e-6 * abs(rate) - 1e-12 / delays.max()
            needed = _nodes_needed(layers, delays, line)
            if needed <= max(nodes, _CHEAP_SIZE / width):
                break
        if needed <= nodes:
            return roots, line
        nodes = needed
    raise SolverError(
        f"the delay of {delays.max():g} is too long beside the model's fastest rates for its "
        "roots to be resolved. Shorten it, or replace it by a chain of stages."
    )


def _nodes_needed(layers: Floats, delays: Floats, line: float) -> float:
    """Enough nodes to resolve every root with a real part of `line` or more.

    Such a root has |λ - J_ii| |v_i| <= (B |v|)_i, with B the moduli of all other terms, so there
    is none at a frequency where B / |λ - J_ii| has a spectral radius below 1.
    """
    diagonal = np.diag(layers[0])
    weights = np.exp(np.minimum(-line * delays, 300))
    others = np.abs(layers[0] - np.diag(diagonal)) + np.tensordot(weights, np.abs(layers[1:]), 1)
    radians = 1.25 ** np.arange(40.0)
    distances = np.hypot(np.maximum(line - diagonal, 0), radians[:, None] / delays.max())
    radii = np.abs(np.linalg.eigvals(others / distances[..., None])).max(axis=1)
    reach = np.hypot(radians[radii < 1].min(initial=np.inf), min(line, 0) * delays.max())
    return float(np.ceil(_SPARE_NODES + _NODES_PER_RADIAN * reach))


def _resolved(layers: Floats, delays: Floats, nodes: int) -> Complexes:
    """The eigenvalues of the collocation that are roots of the equation, polished."""
    longest = delays.max()
    if longest * np.abs(np.linalg.eigvals(np.abs(layers).sum(axis=0))).max() < 1e-6:
        # Round-off would swamp the collocation, and all further roots lie far to the left.
        return _ordered(polish(layers, delays, np.linalg.eigvals(layers.sum(axis=0))))
    guesses = np.linalg.eigvals(_generator(layers, delays, nodes))
    resolved = np.hypot(guesses.imag, np.minimum(guesses.real, 0)) * longest <= 2 * nodes
    guesses = guesses[resolved & (guesses.imag >= 0)]
    roots = polish(layers, delays, guesses)
    true = np.abs(roots - guesses) <= 1e-3 * np.abs(guesses) + 1e-9 / longest
    return _ordered(np.concatenate([roots[true], roots[true & (guesses.imag > 0)].conj()]))


def _generator(layers: Floats, delays: Floats, nodes: int) -> Floats:
    """d/dt on the present state followed by the delayed compartments' values at past nodes."""
    x = np.cos(np.pi * np.arange(nodes + 1) / nodes)
    weights = (-1.0) ** np.arange(nodes + 1) * np.r_[0.5, np.ones(nodes - 1), 0.5]
    slope = weights / weights[:, None] / (x[:, None] - x + np.eye(nodes + 1))
    slope = (slope - np.diag(slope.sum(axis=1))) * 2 / delays.max()

    n, kept = layers.shape[1], np.flatnonzero(layers[1:].any(axis=(0, 1)))
    generator = np.zeros((n + nodes * len(kept),) * 2)
    history = np.r_[kept, n : len(generator)]
    generator[:n, :n] = layers[0]
    generator[n:, history] = np.kron(slope[1:], np.eye(len(kept)))
    for layer, delay in zip(layers[1:], delays, strict=True):
        gaps = 1 - 2 * delay / delays.max() - x
        basis = weights / gaps if gaps.all() else (gaps == 0).astype(float)
        generator[:n, history] += np.kron(basis / basis.sum(), layer[:, kept])
    return generator


def polish(
    layers: Floats, delays: Floats, guesses: NDArray, quadratic: Floats | float = 0.0
) -> Complexes:
    """Newton's method on det(λ - λ² diag(`quadratic`) - ...). NaN where it does not converge."""
    roots = np.array(guesses, dtype=complex)
    identity, times = np.eye(layers.shape[1]), np.r_[0.0, delays]
    noise = 1e-14 * np.abs(np.einsum("kii->ki", layers)).max()
    pending = np.arange(len(roots))
    with np.errstate(all="ignore"):
        for _ in range(40):
            root = roots[pending, None, None]
            lags = np.exp(-roots[pending, None] * times)
            matrix = identity * (root - root**2 * quadratic) - np.tensordot(lags, layers, 1)
            slope = identity * (1 - 2 * root * quadratic) + np.tensordot(lags * times, layers, 1)
            sign, size = np.linalg.slogdet(matrix)
            exact = size == -np.inf
            regular = np.isfinite(size) & np.isfinite(sign)
            step = np.where(exact, 0j, np.nan)
            step[regular] = 1 / np.einsum(
                "bii->b", np.linalg.solve(matrix[regular], slope[regular])
            )
            roots[pending] -= step
            moving = np.abs(step) > 1e-12 * np.abs(roots[pending]) + noise
            pending, step = pending[moving], step[moving]
            if not len(pending):
                break
    # A multiple root is only ever found to a fraction of the digits.
    roots[pending[np.abs(step) > 1e-5 * np.abs(roots[pending]) + 1e6 * noise]] = np.nan
    return roots
