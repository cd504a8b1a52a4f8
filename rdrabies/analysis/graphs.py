"""Who affects whom, read from the pattern of a matrix."""

import numpy as np

from ..arrays import Bools, Ints


def reach(links: Bools) -> Bools:
    """[i, j] holds if j is i, or a chain of `links` leads from j to i."""
    closure = links | np.eye(len(links), dtype=bool)
    while not np.array_equal(wider := closure @ closure, closure):
        closure = wider
    return closure


def components(links: Bools) -> list[Ints]:
    """The groups whose members all reach each other, upstream groups first."""
    closure = reach(links)
    groups = dict.fromkeys(tuple(np.flatnonzero(row)) for row in closure & closure.T)
    return [np.array(group) for group in sorted(groups, key=lambda g: closure[g[0]].sum())]
