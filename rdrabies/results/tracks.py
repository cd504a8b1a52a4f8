"""Where the front was at each time, read from the map of arrival times."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..space.grid import Grid

_STEPS = 60
_EARLY = 0.25
"""A side reached within this share of the run acts as a mirror for the source, not as its end."""


@dataclass(frozen=True, eq=False)
class Track:
    times: Floats
    positions: Floats
    """km, increasing."""
    curved: bool
    met_edge: float | None
    """When the front first reached an edge or another front, if it did."""
    cut_short: bool
    """Whether that is where the track ends."""
    by_area: Floats | None = None
    by_gradient: Floats | None = None


def line_track(grid: Grid, arrival: Floats) -> Track:
    """The longest stretch that one front crossed. Positions count from where it began."""
    best = np.empty(0)
    blocked = False
    for times in (arrival, arrival[::-1]):
        rising = np.r_[False, np.diff(times) > 0, False]
        bounds = np.flatnonzero(np.diff(rising)).reshape(-1, 2)
        for first, last in bounds:
            if last + 1 - first > len(best):
                best = times[first : last + 1]
                blocked = last + 1 == len(times) or bool(np.isfinite(times[last + 1]))
    positions = grid.cell * np.arange(len(best), dtype=float)
    return Track(best, positions, False, float(best[-1]) if blocked else None, blocked)


def _slowness(arrival: Floats, cell: float) -> Floats:
    """|grad T|, by central differences where both neighbours were reached and one-sided if not."""
    squares = np.zeros(arrival.shape)
    for axis in (0, 1):
        steps = np.moveaxis(np.diff(arrival, axis=axis, prepend=np.nan, append=np.nan), axis, 0)
        pair = np.stack([steps[:-1], steps[1:]])
        mean = np.nansum(pair, axis=0) / np.maximum(np.isfinite(pair).sum(axis=0), 1)
        squares += np.moveaxis(mean, 0, axis) ** 2
    return np.sqrt(squares) / cell


def _edge_time(grid: Grid, arrival: Floats, start: float, last: float) -> float | None:
    if grid.land.all():
        sides = [arrival[0], arrival[-1], arrival[:, 0], arrival[:, -1]]
    else:
        land = np.pad(grid.land, 1)
        inland = land[:-2, 1:-1] & land[2:, 1:-1] & land[1:-1, :-2] & land[1:-1, 2:]
        sides = [arrival[~inland]]
    touched = [float(np.nanmin(side)) for side in sides if np.isfinite(side).any()]
    if grid.land.all():
        touched = [time for time in touched if time - start > _EARLY * (last - start)]
    return min(touched, default=None)


def plane_track(grid: Grid, arrival: Floats) -> Track:
    """The front's mean advance, both from the gradient of arrival time and from the area reached.

    Between two times the front sweeps an area A at a mean speed of A / integral(|grad T| dA).
    How its length grows as it advances tells its shape: a strip's stays the same, and a sector's
    grows by its angle. Where the shape is one of those, the area alone gives the position.
    """
    reached = np.isfinite(arrival)
    times, slowness = arrival[reached], _slowness(arrival, grid.cell)[reached]
    start, last = float(times.min()), float(times.max())
    met_edge = _edge_time(grid, arrival, start, last)
    cut_short = met_edge is not None and bool(grid.land.all())
    end = met_edge if cut_short and met_edge is not None else last

    order = np.argsort(times)
    times, counts = times[order], np.arange(1.0, len(times) + 1)
    # A straight front reaches a whole row at once: sample at the ends of such ties.
    ends = np.searchsorted(times, np.linspace(start, end, _STEPS + 1), "right") - 1
    ends = np.unique(np.searchsorted(times, times[ends], "right") - 1)
    swept, spent = np.diff(counts[ends]), np.diff(np.cumsum(slowness[order])[ends])
    # Time in which no cell is reached, beyond what crossing one takes, is a halt.
    moving = np.cumsum(np.minimum(np.diff(times, prepend=start), 2 * grid.cell * slowness[order]))
    advance = np.diff(moving[ends]) * swept / np.maximum(spent, 1e-300) * (spent > 0)
    by_gradient = np.r_[0.0, np.cumsum(advance)]
    areas = counts[ends] * grid.cell_area

    by_area, curved, regular = np.sqrt(areas / math.pi), True, False
    late = slice(len(ends) // 2, None)
    if len(ends) >= 8 and np.ptp(by_gradient[late]) > 0:
        half_angle = np.polyfit(by_gradient[late], areas[late], 2)[0]
        length = np.polyfit(by_gradient[late], areas[late], 1)[0]
        curved = 2 * half_angle * by_gradient[-1] > 0.3 * length
        shapes = (
            [np.sqrt(areas / (math.pi * share)) for share in (1, 0.5, 0.25)]
            if curved
            else [areas / (n * side * grid.cell) for side in grid.shape for n in (1, 2)]
        )
        misses = [abs(np.ptp(shape[late]) / np.ptp(by_gradient[late]) - 1) for shape in shapes]
        regular = min(misses) < 0.03
        by_area = shapes[int(np.argmin(misses))] if regular else by_area
    positions = by_area if regular else by_gradient
    return Track(times[ends], positions, bool(curved), met_edge, cut_short, by_area, by_gradient)
