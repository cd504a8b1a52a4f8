"""Maximum likelihood from several starts, with 95% intervals. All is on the unit cube."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from .descent import Minimum, descend
from .surface import Surface

Z = 1.959964
_BETTER = 0.05
_NEAR = 0.2
_FLAT, _WEAK = 1e-4, 0.02
"""Eigenvalues of the scaled Hessian. For two parameters, 1 minus their correlation."""


@dataclass(frozen=True, eq=False)
class Estimate:
    best: Minimum
    minima: list[Minimum]
    """One for each start."""
    hessian: Floats
    covariance: Floats
    ends: Floats
    """(parameters, 2, parameters): the points at which each interval ends."""

    @property
    def intervals(self) -> Floats:
        return np.einsum("iji->ij", self.ends)

    @property
    def open_ends(self) -> Bools:
        """(parameters, 2): where a bound, and not the data, ends an interval."""
        return np.abs(self.intervals - [0, 1]) < 1e-9

    @property
    def distinct(self) -> list[Minimum]:
        """The best minimum, then those that lie outside the intervals round any better one."""
        below, above = self.intervals.T - self.best.x
        kept = [self.best]
        for other in sorted(self.minima, key=lambda minimum: minimum.value):
            moves = other.x - np.array([minimum.x for minimum in kept])
            if ((moves < below - 1e-3) | (moves > above + 1e-3)).any(axis=1).all():
                kept.append(other)
        return kept


def spread_out(ranked: Sequence[Floats], count: int) -> list[Floats]:
    """The best points, but for those close to a better one, which would end as it does."""
    apart: list[Floats] = []
    close: list[Floats] = []
    for point in ranked:
        near = any(np.abs(point - other).max() < _NEAR for other in apart)
        (close if near else apart).append(point)
    return (apart + close)[:count]


def estimate(
    surface: Surface, starts: Sequence[Floats], profile: bool, progress: Callable[[float], None]
) -> Estimate:
    count, minima = len(starts[0]), []
    stages = len(starts) + count * profile
    for start in starts:
        minima.append(descend(surface, start))
        progress(len(minima) / stages)
    best = min(minima, key=lambda minimum: minimum.value)
    for tries_left in (2, 1, 0):
        hessian = surface.slopes(best.x)[1]
        covariance = _covariance(hessian)
        reach = Z * covariance / np.sqrt(np.diag(covariance))[:, None]
        ends = np.clip(best.x + np.array([-1, 1])[:, None] * reach[:, None], 0, 1)
        for i in range(count if profile else 0):
            ends[i] = [_profile_end(surface, best, i, side * reach[i]) for side in (-1, 1)]
            progress((len(starts) + i + 1) / stages)
        if surface.lowest[0] > best.value - _BETTER or not tries_left:
            break
        best = descend(surface, surface.lowest[1])  # A profile has come upon a better fit.
    return Estimate(best, minima, hessian, covariance, ends)


def _covariance(hessian: Floats) -> Floats:
    """Where the data say nothing, the spread is that of the whole range."""
    sizes, axes = np.linalg.eigh(hessian)
    return (axes / np.maximum(sizes, 1.0)) @ axes.T


def _profile_end(surface: Surface, best: Minimum, i: int, guess: Floats) -> Floats:
    """Where the likelihood, at its best over the other parameters, has fallen by Z² / 2.

    The root of twice that fall is nearly linear in the distance, so secants find it quickly.
    """
    side = np.sign(guess[i])
    room = 1 - best.x[i] if side > 0 else best.x[i]
    inner, inner_root, inner_x = 0.0, 0.0, best.x
    outer, outer_root = math.inf, math.inf
    last, last_root = 0.0, 0.0
    distance, heading = min(abs(guess[i]), room), guess / abs(guess[i])
    for _ in range(12):
        along, beside = np.clip(best.x + distance * heading, 0, 1), inner_x.copy()
        along[i] = beside[i] = np.clip(best.x[i] + side * distance, 0, 1)
        if room < 1e-7:
            return along
        astray = surface.value(along) > best.value + 10
        found = descend(surface, min(along, beside, key=surface.value) if astray else along, i)
        root = math.sqrt(2 * max(found.value - best.value, 0))
        if root < Z and distance >= room:
            return found.x
        if abs(root - Z) < 0.1:
            pace = distance / root
            if 0.05 < abs(last_root - root) < math.inf and last_root:
                pace += (last / last_root - pace) * (Z - root) / (last_root - root)
            return np.clip(best.x + (found.x - best.x) * Z * pace / distance, 0, 1)
        last, last_root = distance, root
        heading = (found.x - best.x) / distance
        if root < Z:
            inner, inner_root, inner_x = distance, root, found.x
        else:
            outer, outer_root = distance, root
        if math.isinf(outer):
            distance = min(distance * min(1.01 * Z / max(root, 1e-9), 4), room)
        else:
            share = 0.5 if math.isinf(outer_root) else (Z - inner_root) / (outer_root - inner_root)
            distance = inner + (outer - inner) * min(max(share, 0.05), 0.95)
    return np.clip(best.x + min(outer, room) * heading, 0, 1)  # The wider answer is the safe one.


def confounded(found: Estimate, among: Sequence[int]) -> list[list[int]]:
    """Groups of parameters of which the data fix a combination, but not each one."""
    felt = [i for i in among if found.hessian[i, i] > 1]
    scale = np.sqrt(np.diag(found.hessian)[felt])
    sizes, axes = np.linalg.eigh(found.hessian[np.ix_(felt, felt)] / np.outer(scale, scale))
    loose = np.ptp(found.intervals, axis=1) > 0.3
    groups = []
    for size, axis in zip(sizes, axes.T, strict=True):
        group = [i for i, weight in zip(felt, axis, strict=True) if abs(weight) > 0.2]
        if len(group) > 1 and (size < _FLAT or (size < _WEAK and loose[group].any())):
            groups += [group] * (group not in groups)
    return groups
