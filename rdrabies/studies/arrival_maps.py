"""Quantiles of arrival time, and the probability of arrival, over the members of a sweep."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, located
from ..scenario import values as v
from ..scenario.resolve import context_of
from ..scenario.scenario import Scenario
from ..space.grid import Grid
from .journal import Journal
from .member import Values

_BLOCK = 4_000_000
"""Arrival times in memory at once."""


@dataclass(frozen=True, eq=False)
class MapPlan:
    grid: Grid
    start: datetime.date | None
    quantiles: dict[str, float]
    deadlines: dict[str, float]
    """Days from the start. Both are by the name of their map."""

    @property
    def names(self) -> list[str]:
        return [*self.quantiles, *self.deadlines]


def plan_maps(
    scenario: Scenario, members: Sequence[Values], quantiles: Any, by: Any
) -> MapPlan | None:
    if quantiles is None and by is None:
        return None
    for key in {key for values in members for key in values} - {*scenario.model.parameters}:
        if key.partition(".")[0] in ("domain", "time", "model") and key != "time.every":
            raise InputError(
                f"maps need one grid and one period for all members, but {key} varies. "
                "Leave out the maps, or sweep once for each value."
            )
    context = context_of(scenario)
    if context.grid.ndim == 0:
        raise InputError("a well-mixed run has no maps. Add a [domain], or leave them out.")
    with located("quantiles"):
        shares = [] if quantiles is None else v.listed(v.share)(quantiles)
    clock, deadlines = context.clock, {}
    with located("by"):
        for moment in [] if by is None else v.listed(v.moment)(by):
            name = str(moment) if isinstance(moment, datetime.date) else f"{moment:g}"
            if not 0 <= clock.time(moment) <= clock.end:
                raise InputError(f"{name} is outside the run. Change it, or [time] end.")
            deadlines[f"probability_by_{name}"] = clock.time(moment) * clock.days_per_unit
    deadlines["probability_by_end"] = float(np.finfo(np.float32).max)
    named = {f"arrival_q{100 * share:02g}": share for share in shares}
    return MapPlan(context.grid, clock.start, named, deadlines)


def arrival_maps(plan: MapPlan, journal: Journal, numbers: Sequence[int]) -> dict[str, Floats]:
    """A member in which rabies never arrives counts as later than all others.

    So a quantile is the earliest time by which that share of members has arrived, never an
    interpolation, and is NaN where too few ever do.
    """
    size, step = plan.grid.size, max(1, _BLOCK // len(numbers))
    maps = {name: np.empty(size) for name in plan.names}
    for first in range(0, size, step):
        block = np.sort(journal.arrays(numbers, first, min(step, size - first)), axis=0)
        cells = slice(first, first + step)
        for name, share in plan.quantiles.items():
            days = block[max(int(np.ceil(share * len(numbers) - 1e-9)) - 1, 0)]
            maps[name][cells] = np.where(np.isinf(days), np.nan, days)
        for name, deadline in plan.deadlines.items():
            maps[name][cells] = (block <= deadline).mean(axis=0)
    return {name: plan.grid.unpack(packed) for name, packed in maps.items()}
