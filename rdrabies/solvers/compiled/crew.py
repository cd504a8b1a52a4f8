"""Sharing the sweep of one step between threads.

Each thread takes a band of levels, and leaves out one more level at an inner boundary with each
stage. The wedge left at a boundary is filled by the thread below it, once the thread above has
moved on. Every level gets the same arithmetic in the same order, however the bands are cut, so
the result does not depend on the number of threads.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...arrays import Ints

_WORTH_A_THREAD = 12_000
"""Blocks times stages below which waking a thread costs more than it saves."""


class Crew:
    def __init__(self, sweep: Callable[..., None], table: Ints, levels: Ints, threads: int) -> None:
        self._sweep, self._table, self._levels = sweep, table.ctypes.data, levels
        self._threads = threads
        self._pool = ThreadPoolExecutor(max(threads - 1, 1), "rdrabies")
        self._cuts: dict[int, list[int]] = {}

    def close(self) -> None:
        self._pool.shutdown()

    def step(self, stages: int) -> None:
        if stages not in self._cuts:
            self._cuts[stages] = self._cut(stages)
        cuts = self._cuts[stages]
        if len(cuts) == 2:
            self._sweep(self._table, stages, 0, 0, cuts[1], 0, 0, cuts[1] + stages)
            return
        clear = [threading.Event() for _ in cuts[1:]]
        jobs = [self._pool.submit(self._band, stages, cuts, clear, k) for k in range(1, len(clear))]
        self._band(stages, cuts, clear, 0)
        for job in jobs:
            job.result()

    def _cut(self, stages: int) -> list[int]:
        """Bands of equal work, each tall enough to keep its two wedges apart."""
        levels, count = self._levels, len(self._levels) - 1
        for bands in range(min(self._threads, levels[-1] * stages // _WORTH_A_THREAD), 1, -1):
            middles = np.searchsorted(levels, levels[-1] * np.arange(1, bands) / bands)
            cuts = [0, *(middles - stages // 2).tolist(), count]
            heights = np.diff(cuts)
            if heights.min() > stages + 1 and (heights[1:-1] > 2 * stages + 2).all():
                return cuts
        return [0, count]

    def _band(self, stages: int, cuts: list[int], clear: list[threading.Event], k: int) -> None:
        low, high, top = cuts[k], cuts[k + 1], k == len(clear) - 1
        shape = self._table, stages, low, int(k > 0), high, -int(not top)
        passed = low + 2 * stages + 2 if k else low
        try:
            self._sweep(*shape, low, passed)
        finally:
            clear[k].set()
        self._sweep(*shape, passed, high + stages)
        if not top:
            clear[k + 1].wait()
            self._sweep(self._table, stages, high, -1, high, 1, high, high + 2 * stages)
