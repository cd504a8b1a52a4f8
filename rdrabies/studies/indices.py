"""The methods of sensitivity analysis, on the unit cube. Intervals are 95%."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError, import_extra
from .design import hypercube

Indices = dict[str, Floats]
"""For each index, (3, factors): the estimate, and the low and high ends of its interval."""

_RESAMPLES = 500
_Z = 1.959964


@dataclass(frozen=True)
class Method:
    samples: int
    """The default."""
    group: Callable[[int], int]
    """How many members make one sample, given the number of factors."""
    design: Callable[[int, int, int], Floats]
    """From samples, factors and seed."""
    analyse: Callable[[Floats, Floats, int], Indices]
    """From the design, the outcome and a seed."""


def _cube(factors: int) -> dict[str, object]:
    names = [f"x{i}" for i in range(factors)]
    return {"num_vars": factors, "names": names, "bounds": [[0.0, 1.0]] * factors}


def _around(values: Floats, margins: Floats) -> Floats:
    return np.array([values, values - margins, values + margins], dtype=float)


def _sobol_design(samples: int, factors: int, seed: int) -> Floats:
    if samples & (samples - 1):
        raise InputError(
            f"samples is {samples}, but a Sobol sequence is even only in powers of 2. "
            f"Use {2 ** (samples.bit_length() - 1)} or {2 ** samples.bit_length()}."
        )
    sobol = import_extra("SALib.sample.sobol", "sensitivity")
    return sobol.sample(_cube(factors), samples, calc_second_order=False, seed=seed + 1)


def _sobol(design: Floats, outcome: Floats, seed: int) -> Indices:
    """SALib takes a seed of 0 for none."""
    found = import_extra("SALib.analyze.sobol", "sensitivity").analyze(
        _cube(design.shape[1]),
        outcome,
        calc_second_order=False,
        num_resamples=_RESAMPLES,
        seed=seed + 1,
    )
    return {name: _around(found[name], found[f"{name}_conf"]) for name in ("S1", "ST")}


def _morris_design(samples: int, factors: int, seed: int) -> Floats:
    morris = import_extra("SALib.sample.morris", "sensitivity")
    return morris.sample(_cube(factors), samples, seed=seed + 1)


def _morris(design: Floats, outcome: Floats, seed: int) -> Indices:
    found = import_extra("SALib.analyze.morris", "sensitivity").analyze(
        _cube(design.shape[1]), design, outcome, num_resamples=_RESAMPLES, seed=seed + 1
    )
    mean, spread = (np.asarray(found[name], dtype=float) for name in ("mu", "sigma"))
    paths = len(outcome) // (design.shape[1] + 1)
    return {
        "mu_star": _around(np.asarray(found["mu_star"]), np.asarray(found["mu_star_conf"])),
        "mu": _around(mean, _Z * spread / math.sqrt(paths)),
        "sigma": _around(spread, np.full(len(spread), np.nan)),
    }


def _prcc(design: Floats, outcome: Floats, seed: int) -> Indices:
    """The correlation of ranks, less what the ranks of the other factors explain of each.

    The interval is Fisher's, with the variance 1.06 / (n - 3) that holds for ranks, and one degree
    of freedom less for each other factor.
    """
    from scipy.stats import rankdata

    (count, factors), ranks = design.shape, rankdata(np.column_stack([design, outcome]), axis=0)
    values = np.zeros(factors)
    for i in range(factors):
        others = np.column_stack([np.ones(count), np.delete(ranks, [i, factors], axis=1)])
        pair = ranks[:, [i, factors]]
        rest = pair - others @ np.linalg.lstsq(others, pair)[0]
        if rest[:, 1].std() > 1e-9 * count:  # Otherwise the others explain the outcome wholly.
            values[i] = np.corrcoef(rest.T)[0, 1]
    fisher = np.arctanh(np.clip(values, -1 + 1e-15, 1 - 1e-15))
    margin = _Z * math.sqrt(1.06 / max(count - factors - 2, 1e-9))
    return {"PRCC": np.tanh(_around(fisher, np.full(factors, margin)))}


METHODS = {
    "sobol": Method(256, lambda factors: factors + 2, _sobol_design, _sobol),
    "morris": Method(20, lambda factors: factors + 1, _morris_design, _morris),
    "prcc": Method(200, lambda factors: 1, hypercube, _prcc),
}
