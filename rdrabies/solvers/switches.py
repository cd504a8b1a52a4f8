"""Where formulas of time jump or bend, and how fast they vary in between.

An adaptive solver steps straight over a short pulse and reports success, so it is made to stop
at every switch and to keep its steps shorter than the briefest smooth feature.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import warn
from ..model.evaluation import evaluate
from ..model.expression import TIME, ZERO, Expr, call, derivative, walk
from .system import System

_SAMPLES = 20_001
_CELLS = 8
_PLAIN = ("add", "sub", "mul", "neg")
"""These make no feature in time that their arguments lack."""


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
    """The times at which the equations switch, and the longest safe step.

    Terms that vary in space too are scanned in a few cells. If those switch at different times, the
    solver cannot stop at them all, and takes steps shorter than their briefest pulse instead.
    """
    roots = [r for r in (*system.equations.rates, *system.diffusivities) if TIME.name in r.symbols]
    states = set(system.equations.names)
    nodes = [n for n in walk(roots) if TIME.name in n.symbols and not n.symbols & states]
    if not nodes:
        return np.empty(0), np.inf
    fields = {
        name: system.values[name]
        for name in system.fields
        if any(name in n.symbols for n in nodes if n.op not in _PLAIN)
    }
    cells = {0, *(int(pick(f)) for f in fields.values() for pick in (np.argmin, np.argmax))}
    if fields:
        cells |= set(np.random.default_rng(0).integers(system.grid.size, size=_CELLS).tolist())
    scans = [
        _scan_cell(nodes, {**system.values, **{n: f[cell] for n, f in fields.items()}}, end)
        for cell in sorted(cells)
    ]
    switches = np.unique(np.concatenate([found for found, _ in scans]))
    longest = min(step for _, step in scans)
    if any(len(found) < len(switches) for found, _ in scans):
        longest = min(longest, *(np.diff(found).min(initial=np.inf) / 2 for found, _ in scans))
        if longest < end / _SAMPLES:
            warn(
                "a formula makes a very short pulse at another time in each cell, which a solver "
                "can step over. Give the parameter a list of changes, which is followed exactly."
            )
    return switches, max(longest, end / _SAMPLES)


def _scan_cell(nodes: list[Expr], values: dict[str, Any], end: float) -> tuple[Floats, float]:
    samples, switches, longest = np.linspace(0, end, _SAMPLES), np.empty(0), np.inf

    def along(tree: Expr) -> Callable[[Floats], Floats]:
        return lambda t: np.broadcast_to(evaluate(tree, {**values, TIME.name: t}), t.shape)

    for node in nodes:
        if branch := _branch(node):
            found = _jumps(along(branch), samples)
            switches = np.union1d(switches, found)
            # An outer switch may flip and flip back right beside an inner one.
            samples = np.union1d(samples, np.concatenate([found, found * (1 - 1e-14)]))
        elif node.op not in _PLAIN and derivative(node, TIME) is not ZERO:
            levels, slopes = along(node)(samples), np.abs(along(derivative(node, TIME))(samples))
            finite = np.isfinite(levels) & np.isfinite(slopes)
            if finite.any() and slopes[finite].max() > 0:
                longest = min(longest, np.ptp(levels[finite]) / slopes[finite].max())
    return switches[(switches > 0) & (switches < end)], longest
