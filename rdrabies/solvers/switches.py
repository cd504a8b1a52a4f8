"""Where formulas of time jump or bend, and how fast they vary in between.

An adaptive solver steps straight over a short pulse and reports success, so it is made to stop
at every switch and to keep its steps shorter than the briefest smooth feature.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..model.evaluation import evaluate
from ..model.expression import TIME, ZERO, Expr, call, derivative, walk
from .system import System

_SAMPLES = 20_001


def _branch(node: Expr) -> Expr | None:
    """A tree that is constant while `node` stays on one smooth piece."""
    match node.op:
        case "step" | "floor":
            return node
        case "abs":
            return call("step", node.args[0])
        case "min" | "max":
            return call("step", node.args[0] - node.args[1])
        case "mod":
            return call("floor", node.args[0] / node.args[1])
    return None


def _jumps(piece: Callable[[Floats], Floats], samples: Floats) -> Floats:
    """The first change of `piece` between each pair of samples, by bisection."""
    values = np.nan_to_num(piece(samples))
    at = np.flatnonzero(values[1:] != values[:-1])
    low, high = samples[at], samples[at + 1]
    for _ in range(64 if len(at) else 0):
        middle = (low + high) / 2
        same = piece(middle) == values[at]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high


def scan_time(system: System, end: float) -> tuple[Floats, float]:
    """The times at which the equations switch, and the longest safe step."""
    roots = [r for r in (*system.equations.rates, *system.diffusivities) if TIME.name in r.symbols]
    if not roots:
        return np.empty(0), np.inf
    varying = {*system.equations.names, *system.fields}
    nodes = [n for n in walk(roots) if TIME.name in n.symbols and not n.symbols & varying]
    samples, switches, longest = np.linspace(0, end, _SAMPLES), np.empty(0), np.inf

    def along(tree: Expr) -> Callable[[Floats], Floats]:
        return lambda t: np.broadcast_to(evaluate(tree, {**system.values, TIME.name: t}), t.shape)

    for node in nodes:
        if branch := _branch(node):
            found = _jumps(along(branch), samples)
            switches = np.union1d(switches, found)
            # An outer switch may flip and flip back right beside an inner one.
            samples = np.union1d(samples, np.concatenate([found, found * (1 - 1e-14)]))
        elif node.op not in ("add", "sub", "mul", "neg") and derivative(node, TIME) is not ZERO:
            values, slopes = along(node)(samples), np.abs(along(derivative(node, TIME))(samples))
            finite = np.isfinite(values) & np.isfinite(slopes)
            if finite.any() and slopes[finite].max() > 0:
                longest = min(longest, np.ptp(values[finite]) / slopes[finite].max())
    return switches[(switches > 0) & (switches < end)], max(longest, end / _SAMPLES)
