"""An equilibrium, and what happens near it."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..model.declaration import Model
from .disease_free import DiseaseFree
from .dispersion import ROUND_OFF
from .equilibria import Search
from .populations import structure
from .roots import Complexes, rightmost_roots

_MAX_HURWITZ = 20


@dataclass(frozen=True)
class Equilibrium:
    kind: str
    """Either "disease-free" or "endemic"."""
    state: dict[str, float]
    """Per km². A compartment that only counts, such as the dead, is NaN while it fills."""
    stable: bool
    """Whether small disturbances die away, other than a change in a total that is conserved."""
    behaviour: str
    """A stable or unstable "node" or "focus", a "saddle", or "marginal"."""
    eigenvalues: tuple[complex, ...]
    """Rightmost first. With delays, the rightmost roots of the characteristic equation."""
    period: float | None
    """Of the oscillation about a focus."""
    hurwitz: tuple[float, ...] | None
    """The Routh–Hurwitz determinants, all positive if stable. None with delays."""


def at_disease_free(model: Model, settled: DiseaseFree) -> Equilibrium:
    """Its stability is that against infection and against changes of proportion."""
    parts, state = structure(model), settled.state[:, 0]
    growth = [float(rate) for rate in settled.growth[:, 0] if rate]
    layers = parts.healthy.jacobians(state, model.parameters).sum(axis=0)
    rates = np.linalg.eigvals(layers[~parts.infected][:, ~parts.infected])
    still = np.count_nonzero(np.abs(rates) <= ROUND_OFF * np.abs(rates).max(initial=0))
    return _classify(model, "disease-free", state, growth + [0.0] * int(still))


def at_equilibrium(search: Search, state: Floats) -> Equilibrium:
    model = search.model
    neutral = [0.0] * (len(search.laws) + int(structure(model).tallies.sum()))
    return _classify(model, "endemic" if model.infected else "disease-free", state, neutral)


def jacobians(model: Model, state: Floats) -> Floats:
    layers = model._equations.jacobians(state, model.parameters)
    if not np.isfinite(layers).all():
        raise InputError(
            f"model {model.name}: a rate has no finite slope at an equilibrium. "
            "Look for a division by a parameter that is 0."
        )
    return layers


def deciding(roots: Complexes, neutral: list[float]) -> Complexes:
    """`roots` without those that only move along a family of equilibria."""
    for value in neutral:
        distances = np.abs(roots - value)
        if len(roots) and distances.min() <= 1e-6 * np.abs(roots).max() + abs(value):
            roots = np.delete(roots, np.argmin(distances))
    return roots


def _classify(model: Model, kind: str, state: Floats, neutral: list[float]) -> Equilibrium:
    layers = jacobians(model, state)
    roots = rightmost_roots(layers, model._delays, wanted=6 + len(neutral))
    scale = max(np.abs(np.einsum("kii->ki", layers)).max(), np.abs(roots).max())
    real = np.where(np.abs(roots.real) <= ROUND_OFF * scale, 0.0, roots.real)
    # A repeated real root splits into a pair by about the square root of round-off.
    noise = 1e-7 * np.abs(roots.real) + ROUND_OFF * scale
    roots = real + 1j * np.where(np.abs(roots.imag) <= noise, 0.0, roots.imag)
    rest = deciding(roots, neutral)
    frequency = _frequency(rest, model._delays.max(initial=0))
    behaviour = _behaviour(rest, spirals=frequency is not None)
    filling = structure(model).tallies & (model._equations.rhs(state, model.parameters) != 0)
    plain = not model._delays.any() and len(rest) <= _MAX_HURWITZ
    return Equilibrium(
        kind=kind,
        state=dict(zip(model.compartments, np.where(filling, np.nan, state).tolist(), strict=True)),
        stable=behaviour.startswith("stable"),
        behaviour=behaviour,
        eigenvalues=tuple(roots.tolist()),
        period=2 * math.pi / frequency if frequency else None,
        hurwitz=hurwitz_determinants(np.atleast_1d(np.poly(rest)).real) if plain else None,
    )


def _behaviour(roots: Complexes, spirals: bool) -> str:
    if not len(roots) or roots[0].real == 0:
        return "marginal"
    if roots[0].real < 0:
        return "stable focus" if spirals else "stable node"
    if spirals:
        return "unstable focus"
    return "saddle" if roots[-1].real < 0 else "unstable node"


def _frequency(roots: Complexes, longest_delay: float) -> float | None:
    """That of the oscillation that shows near the equilibrium, if one does.

    Behind a stable real root, such as that of a long-lived second host, a pair still shows if it
    turns faster than it fades. The endless fast pairs that any delay brings do not count.
    """
    if len(roots) and roots[0].imag:
        return abs(float(roots[0].imag))
    showing = roots.imag[(roots.imag > -roots.real) & (roots.imag * longest_delay < math.pi)]
    return float(showing[0]) if len(showing) and roots[0].real < 0 else None


def hurwitz_determinants(coefficients: Floats) -> tuple[float, ...]:
    """The leading minors of a polynomial's Hurwitz matrix, in exact arithmetic."""
    a, n = [Fraction(float(c)) for c in coefficients], len(coefficients) - 1
    matrix = [
        [a[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= n else Fraction(0) for j in range(n)]
        for i in range(n)
    ]
    minors = (_determinant([row[:k] for row in matrix[:k]]) for k in range(1, n + 1))
    return tuple(float(max(min(minor, Fraction(1e308)), Fraction(-1e308))) for minor in minors)


def _determinant(rows: list[list[Fraction]]) -> Fraction:
    product = Fraction(1)
    while rows:
        place = next((i for i, row in enumerate(rows) if row[0]), None)
        if place is None:
            return Fraction(0)
        top = rows.pop(place)
        product *= top[0] * (-1) ** place
        rows = [
            [x - row[0] / top[0] * y for x, y in zip(row[1:], top[1:], strict=True)] for row in rows
        ]
    return product
