"""Splitting the equations by how often each part has to be computed.

What is the same in all cells is computed once a stage, and what is fixed in time once a run, both
outside the kernel. So the kernel holds no number and no name from the model, and a new
parameter value reuses it.
"""

from dataclasses import dataclass
from functools import lru_cache, reduce

from ...model.equations import Equations
from ...model.expression import ONE, TIME, TWO, ZERO, Expr, substitute, total, walk

Sum = tuple[tuple[Expr, Expr], ...]
"""Pairs of a uniform coefficient and a core, to be multiplied and added."""


@dataclass(frozen=True, eq=False)
class Terms:
    """Each flow is a uniform coefficient times a *core*; flows such as mu*S and nu*S share one."""

    state: tuple[Expr, ...]
    flows: Sum
    changes: tuple[Sum, ...]
    outcomes: tuple[Sum, ...]
    slopes: dict[tuple[int, int], Expr]
    """The Jacobian's entries that differ between cells."""
    uniform_slopes: dict[tuple[int, int], Expr]
    uniforms: tuple[Expr, ...]
    fields: tuple[Expr, ...]

    @property
    def cores(self) -> tuple[Expr, ...]:
        return tuple(dict.fromkeys(core for _, core in self.flows))

    def vanishes_when_empty(self, core: Expr) -> bool:
        """Only sums and products are sure to: a quotient may make 0 times infinity."""
        ready = {*self.state, *self.uniforms, *self.fields}
        nodes = walk([core], ready.__contains__)
        plain = all(node in ready or node.op in ("add", "sub", "mul", "neg") for node in nodes)
        return plain and substitute(core, dict.fromkeys(self.state, ZERO)) is ZERO


@lru_cache(maxsize=64)
def split_terms(
    equations: Equations,
    fields: frozenset[str],
    outcomes: tuple[tuple[float, ...], ...],
    scales: tuple[Expr, ...],
) -> Terms:
    """`fields` are the symbols that vary in space, and `scales` further uniforms to provide."""
    local = {*equations.names, *fields}

    def uniform(node: Expr) -> bool:
        return not node.symbols & local

    def ready(node: Expr) -> bool:
        return uniform(node) or not node.symbols & {*equations.names, TIME.name}

    def factored(node: Expr) -> tuple[Expr, Expr]:
        if uniform(node):
            return node, ONE
        if node.op == "mul":
            parts = zip(*map(factored, node.args), strict=True)
            coefficient, core = (reduce(Expr.__mul__, part) for part in parts)
            return coefficient, core
        if node.op == "div" and uniform(node.args[1]):
            coefficient, core = factored(node.args[0])
            return coefficient / node.args[1], core
        return ONE, node

    flows = tuple(map(factored, equations.rates))

    def combined(signs: tuple[float, ...]) -> Sum:
        by_core: dict[Expr, list[Expr]] = {}
        for sign, (coefficient, core) in zip(signs, flows, strict=True):
            if sign:
                by_core.setdefault(core, []).append(coefficient if sign > 0 else -coefficient)
        return tuple((total(coefficients), core) for core, coefficients in by_core.items())

    changes = tuple(combined(tuple(row)) for row in equations.stoichiometry)
    counted = tuple(map(combined, outcomes))
    slopes = {place: tree for place, tree in equations.slopes.items() if not uniform(tree)}
    roots = [tree for terms in (flows, *changes, *counted) for term in terms for tree in term]
    leaves = [n for n in walk([*roots, *slopes.values(), *scales, TWO], ready) if ready(n)]
    return Terms(
        state=equations.state,
        flows=flows,
        changes=changes,
        outcomes=counted,
        slopes=slopes,
        uniform_slopes={p: tree for p, tree in equations.slopes.items() if p not in slopes},
        uniforms=tuple(node for node in leaves if uniform(node)),
        fields=tuple(node for node in leaves if not uniform(node)),
    )
