"""Finding every non-negative equilibrium.

Each set of compartments that could be the occupied ones is searched on its own, by Newton's method
on the logarithms of the densities from many scattered starts. Logarithms make the search blind to
scale, keep densities positive, and remove the disease-free root that would otherwise attract it
near R0 = 1.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Bools, Floats
from ..model.declaration import Model
from ..model.equations import Equations, Flow
from ..model.expression import Expr, derivative, symbol
from .disease_free import disease_free
from .populations import conservation_laws, initial_state, structure

_STARTS = 48
_MAX_STEPS = 70
_MAX_SUPPORTS = 64
_SINGULAR = 1e-12


@dataclass(frozen=True, eq=False)
class Search:
    """The search for the equilibria of one model with its parameter values."""

    model: Model

    @cached_property
    def initial(self) -> Floats:
        return initial_state(self.model, self.model.parameters)[:, 0]

    @cached_property
    def scale(self) -> Floats:
        """For each compartment, a typical total of its population."""
        settled = np.nan_to_num(disease_free(self.model, self.model.parameters).state[:, 0])
        scale = np.ones(len(settled))
        for group in structure(self.model).groups:
            scale[group] = settled[group].sum() or self.initial[group].sum() or 1.0
        return scale

    @cached_property
    def laws(self) -> Floats:
        return conservation_laws(self.model, self.model.parameters, self.scale)

    def all(self) -> list[Floats]:
        """The equilibria with infection, least infected first; without `infected`, all of them."""
        parts = structure(self.model)
        found: list[Floats] = []
        for support in self._supports():
            if self.model.infected and not (support & parts.infected).any():
                continue
            inflow, outflow = self._flows(support)
            if (support & inflow & ~outflow).any():
                continue
            starts = self._starts(support)
            isolated, others = self._solve(support, starts, by_ratio=True)
            if np.ptp(self._signs(support), axis=1).any():
                more = self._solve(support, starts, by_ratio=False)
                isolated, others = isolated + more[0], others + more[1]
            found += isolated + others[:1]
        watched = parts.infected if self.model.infected else ~parts.tallies
        return sorted(_distinct(found), key=lambda state: state[watched].sum())

    def near(self, state: Floats) -> Floats | None:
        """The equilibrium that Newton's method reaches from one of a slightly different model."""
        support = (state > 0) & ~structure(self.model).tallies
        for by_ratio in (True, False):
            if found := self._solve(support, np.where(support, state, 0.0)[:, None], by_ratio)[0]:
                return found[0]
        return None

    def _signs(self, support: Bools) -> Floats:
        """(terms, trials): each term's sign, with `support` occupied at all sorts of levels."""
        terms = _terms(self.model._equations)
        trial = self.scale * support * np.linspace(0.13, 0.29, len(support))
        trials = trial[:, None] * np.geomspace(1e-12, 1e15, 10)
        return np.sign(np.nan_to_num(terms.at_rest(terms.rates, trials, self.model.parameters)))

    def _flows(self, support: Bools) -> tuple[Bools, Bools]:
        """Whether each compartment can have an inflow, and an outflow, if `support` is occupied."""
        signed = _terms(self.model._equations).stoichiometry[..., None] * self._signs(support)
        return signed.max(axis=(1, 2), initial=0) > 0, signed.min(axis=(1, 2), initial=0) < 0

    def _supports(self) -> list[Bools]:
        """Sets of compartments that feed no others, and of which none only drains."""
        counted = ~structure(self.model).tallies

        def closed(support: Bools) -> Bools:
            for _ in support:
                fed = counted & self._flows(support)[0]
                if not (fed & ~support).any():
                    break
                support = support | fed
            for _ in support:
                inflow, outflow = self._flows(support)
                drained = support & outflow & ~inflow
                if not drained.any():
                    break
                support = support & ~drained
            return support

        seen = {s.tobytes(): s for s in (closed(counted), closed(np.zeros_like(counted)))}
        supports = list(seen.values())
        for support in supports:
            for extra in np.flatnonzero(counted & ~support):
                wider = closed(support | (np.arange(len(support)) == extra))
                if wider.tobytes() not in seen and len(supports) < _MAX_SUPPORTS:
                    seen[wider.tobytes()] = wider
                    supports.append(wider)
        return supports

    def _starts(self, support: Bools) -> Floats:
        random = np.random.default_rng(0)
        count = _STARTS if support.sum() <= 30 else _STARTS // 6
        exponents = random.uniform(-1.5, 0.2, (len(support), count))
        exponents[structure(self.model).infected] += np.linspace(-6, 0.5, count)
        # The initial state may say little about the size of an equilibrium.
        exponents[:, ::3] += random.permutation(np.linspace(-6, 10, len(exponents[0, ::3])))
        return (self.scale * support)[:, None] * 10**exponents

    def _residual(self, support: Bools, state: Floats, by_ratio: bool) -> tuple[Floats, Floats]:
        """(starts, equations) and its derivative by ln(state), (starts, equations, support).

        The residual is ln(inflow / outflow), which is nearly linear, or else the change per head,
        which also serves where a single term changes sign.
        """
        terms, values = _terms(self.model._equations), self.model.parameters
        places, slopes = _term_slopes(terms)
        rates = terms.at_rest(terms.rates, state, values)
        gradient = np.zeros((state.shape[1], len(rates), len(state)))
        gradient[:, *places] = (terms.at_rest(slopes, state, values) * state[places[1]]).T
        gradient = gradient[..., support]
        signs = terms.stoichiometry[support]
        signed = signs * rates.T[:, None]
        inflow, outflow = np.maximum(signed, 0).sum(axis=2), np.maximum(-signed, 0).sum(axis=2)
        if by_ratio:
            residual = np.where(inflow == outflow, 0.0, np.log(inflow / outflow))
            sides = np.where(signed > 0, inflow[..., None], outflow[..., None])
            slope = np.where(signed == 0, 0.0, signs / sides) @ gradient
        else:
            slope = signs @ gradient
            gross = inflow + outflow + np.abs(slope).sum(axis=2) + 1e-300
            residual = (inflow - outflow) / gross
            slope = slope / gross[..., None] - residual[..., None] * np.eye(support.sum())
        totals, shares = self.laws @ self.initial, self.laws[:, support] * state[support].T[:, None]
        sizes = np.abs(shares).sum(axis=2) + np.abs(totals) + 1e-300
        return (
            np.hstack([residual, 2 * (shares.sum(axis=2) - totals) / sizes]),
            np.hstack([slope, 2 * shares / sizes[..., None]]),
        )

    def _solve(self, support: Bools, state: Floats, by_ratio: bool) -> list[list[Floats]]:
        """The isolated equilibria that the starts lead to, and those that lie in a continuum."""
        isolated: list[Floats] = []
        others: list[Floats] = []
        if not support.any():
            fed = self._flows(support)[0] & ~structure(self.model).tallies
            return [[] if fed.any() or np.any(self.laws @ self.initial) else [state[:, 0]], others]
        with np.errstate(all="ignore"):
            for _ in range(_MAX_STEPS):
                residual, slope = self._residual(support, state, by_ratio)
                alive = np.isfinite(residual).all(axis=1) & np.isfinite(slope).all(axis=(1, 2))
                alive &= (np.abs(np.log10(state[support].T / self.scale[support])) < 30).all(axis=1)
                if not alive.any():
                    break
                state, residual = state[:, alive], residual[alive]
                left, sizes, right = np.linalg.svd(slope[alive], full_matrices=False)
                along = np.einsum("bei,be->bi", left, residual) * sizes / (sizes**2 + 1e-28)
                step = -np.einsum("bij,bi->jb", right, along)
                length = np.abs(step).max(axis=0)
                done = np.abs(residual).max(axis=1) < 1e-13
                # Where the slope is singular, either equilibria form a continuum or a density is
                # fading towards an equilibrium of a smaller support.
                regular = (sizes[:, -1] > _SINGULAR) & (length < 1e-2)
                present = (1e-6 * self.scale[support] < state[support].T).all(axis=1)
                continuum = (sizes[:, -1] <= _SINGULAR) & present
                state[support] *= np.exp(step * np.minimum(1, 2.5 / length) * ~(done & ~regular))
                isolated += list(state.T[done & regular])
                others += list(state.T[done & continuum])
                state = state[:, ~done]
        return [isolated, others]


def _distinct(states: list[Floats]) -> list[Floats]:
    kept: list[Floats] = []
    for state in states:
        if not any(np.allclose(state, other, rtol=2e-4, atol=0) for other in kept):
            kept.append(state)
    return kept


@lru_cache(maxsize=64)
def _terms(equations: Equations) -> Equations:
    """The equations at rest, with differences multiplied out so that each flow keeps one sign."""
    names = set(equations.names)

    def split(node: Expr) -> list[Expr]:
        if not node.symbols & names or node.op not in ("add", "sub", "neg", "mul", "div"):
            return [node]
        first, last = split(node.args[0]), split(node.args[-1]) if node.args[1:] else []
        match node.op:
            case "neg":
                parts = [-term for term in first]
            case "sub":
                parts = first + [-term for term in last]
            case "div":
                parts = [term / node.args[1] for term in first]
            case "mul":
                parts = [a * b for a in first for b in last]
            case _:
                parts = first + last
        return parts if len(parts) <= 32 else [node]

    at_rest = equations.substituted({past: symbol(past.name) for past in equations.pasts})
    flows = (Flow(f.name, f.source, f.target, t) for f in at_rest.flows for t in split(f.rate))
    return Equations(equations.names, tuple(flows))


@lru_cache(maxsize=64)
def _term_slopes(terms: Equations) -> tuple[np.ndarray, tuple[Expr, ...]]:
    """The (flow, compartment) places of the non-zero derivatives, and their formulas."""
    slopes = {
        (i, j): derivative(rate, variable)
        for i, rate in enumerate(terms.rates)
        for j, variable in enumerate(terms.state)
        if variable.name in rate.symbols
    }
    return np.array(list(slopes), dtype=int).reshape(-1, 2).T, tuple(slopes.values())
