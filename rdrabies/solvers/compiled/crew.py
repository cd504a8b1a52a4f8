"""Sharing the sweep of one step between threads.

Each thread takes a band of levels, and leaves out one more level at an inner boundary with each
stage. The wedge left at a boundary is filled by the thread below it, once the thread above has
moved on. Every level gets the same arithmetic in the same order, however the bands are cut, so
the result does not depend on the number of threads.

A step can be over in a millisecond, so the threads meet at bare locks and not through a pool.
"""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ...arrays import Ints

_WORTH_A_THREAD = 8_000
"""Blocks times stages below which waking a thread costs more than it saves."""


def _signal() -> threading.Lock:
    """One thread releases it to say something, and another acquires it to wait for that."""
    lock = threading.Lock()
    lock.acquire()
    return lock


class Crew:
    def __init__(self, sweep: Callable[..., None], table: int, levels: Ints, threads: int) -> None:
        self._sweep, self._table, self._levels = sweep, table, levels
        threads = min(threads, len(levels) // 8 + 1)
        self._begin, self._clear, self._done = ([_signal() for _ in range(threads)] for _ in "abc")
        self._finished = [0.0] * threads
        self._helpers: list[threading.Thread] = []
        self._plans: dict[int, list[int]] = {}
        self._stages, self._cuts, self._closing = 0, [0], False

    def close(self) -> None:
        """Wait for the helpers, which may be in mid-step after an interrupt, and end them."""
        self._closing = True
        for lock in (*self._begin, *self._clear):
            if lock.locked():
                lock.release()
        while self._helpers:
            self._helpers.pop().join()

    def step(self, stages: int) -> None:
        if stages not in self._plans:
            self._plans[stages] = self._cut(stages)
        cuts = self._plans[stages]
        self._stages, self._cuts, others = stages, cuts, range(1, len(cuts) - 1)
        for k in others:
            if k > len(self._helpers):
                self._helpers.append(threading.Thread(target=self._help, args=(k,), daemon=True))
                self._helpers[-1].start()
            self._begin[k].release()
        self._band(0)
        for k in others:
            self._done[k].acquire()
        for k in others:  # Cores differ from moment to moment: the slower hands over a level.
            shift = 1 if self._finished[k] > self._finished[k - 1] else -1
            cuts[k] += shift
            if not self._fits(cuts, stages):
                cuts[k] -= shift

    def _help(self, k: int) -> None:
        while self._begin[k].acquire() and not self._closing:
            self._band(k)
            self._done[k].release()

    @staticmethod
    def _fits(cuts: list[int], stages: int) -> bool:
        """Whether each band is tall enough to keep its wedges apart."""
        heights = [high - low for low, high in pairwise(cuts)]
        return min(heights) > stages + 1 and all(h > 2 * stages + 2 for h in heights[1:-1])

    def _cut(self, stages: int) -> list[int]:
        """Bands of equal work."""
        blocks, count = int(self._levels[-1]), len(self._levels) - 1
        for bands in range(min(len(self._begin), blocks * stages // _WORTH_A_THREAD), 1, -1):
            middles = np.searchsorted(self._levels, blocks * np.arange(1, bands) / bands)
            if self._fits(cuts := [0, *(middles - stages // 2).tolist(), count], stages):
                return cuts
        return [0, count]

    def _band(self, k: int) -> None:
        stages, cuts = self._stages, self._cuts
        low, high, top = cuts[k], cuts[k + 1], k == len(cuts) - 2
        shape, passed = (self._table, stages, low, int(k > 0), high, -int(not top)), low
        if k:
            passed += 2 * stages + 2
            self._sweep(*shape, low, passed)
            with suppress(RuntimeError):  # `close` may have given the signal already.
                self._clear[k].release()
        self._sweep(*shape, passed, high + stages)
        if not top and self._clear[k + 1].acquire():
            self._sweep(self._table, stages, high, -1, high, 1, high, high + 2 * stages)
        self._finished[k] = time.perf_counter()
