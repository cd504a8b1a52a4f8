"""Arrival and peak in each cell, interpolated between samples of the infected density."""

import numpy as np

from ..arrays import Floats

ARRIVAL, PEAK, PEAK_TIME = range(3)


def new_marks(cells: int) -> Floats:
    marks = np.zeros((3, cells))
    marks[ARRIVAL] = np.inf
    return marks


def observe(marks: Floats, times: Floats, density: Floats, threshold: float) -> None:
    """Update `marks` from `density` (times, cells), sampled along one smooth stretch."""
    reached = density >= threshold
    cells = np.flatnonzero(np.isinf(marks[ARRIVAL]) & reached.any(axis=0))
    if len(cells):
        after = reached[:, cells].argmax(axis=0)
        before = np.maximum(after - 1, 0)
        low, high = density[before, cells], density[after, cells]
        # Ahead of a front the density grows exponentially, so interpolate its logarithm.
        with np.errstate(all="ignore"):
            share = np.where(
                low > 0, np.log(threshold / low) / np.log(high / low), threshold / high
            )
        share[after == 0] = 0.0
        marks[ARRIVAL, cells] = times[before] + share * (times[after] - times[before])

    cells = np.flatnonzero(density.max(axis=0) > marks[PEAK])
    if len(cells):
        top = density[:, cells].argmax(axis=0)
        peak, when = density[top, cells], times[top]
        if len(times) >= 3:
            middle = np.clip(top, 1, len(times) - 2)
            t0, t1, t2 = (times[middle + k] for k in (-1, 0, 1))
            z0, z1, z2 = (density[middle + k, cells] for k in (-1, 0, 1))
            with np.errstate(all="ignore"):
                slope = (z1 - z0) / (t1 - t0)
                bend = ((z2 - z1) / (t2 - t1) - slope) / (t2 - t0)
                vertex = (t0 + t1 - slope / bend) / 2
                height = z0 + (vertex - t0) * (slope + bend * (vertex - t1))
            within = (bend < 0) & (vertex > t0) & (vertex < t2)
            peak, when = np.where(within, height, peak), np.where(within, vertex, when)
        marks[PEAK, cells], marks[PEAK_TIME, cells] = peak, when
