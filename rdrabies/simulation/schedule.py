"""What happens at set times: parameter changes, introductions and rounds of campaigns."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from ..arrays import Floats
from ..scenario.problem import Campaign, Change, Introduction, Problem

FEWEST_ROUNDS, MOST_ROUNDS = 4, 730
_SAME_TIME = 1e-10


@dataclass(frozen=True, eq=False)
class Drive:
    """Campaigns that run side by side, with their places in the scenario's list."""

    members: tuple[tuple[int, Campaign], ...]
    start: float
    rounds: int


@dataclass(frozen=True)
class Round:
    drive: Drive
    number: int


Event = Change | Introduction | Round | None
"""None only makes the solver stop."""


def _drives(problem: Problem) -> Iterator[Drive]:
    together: dict[Any, list[tuple[int, Campaign]]] = {}
    for index, campaign in enumerate(problem.campaigns):
        alone = index if campaign.coverage is None else None
        for start in campaign.starts:
            key = start, campaign.duration, campaign.sources, campaign.target, alone
            together.setdefault(key, []).append((index, campaign))
    for (start, duration, *_), members in together.items():
        days = math.ceil(duration * problem.model._days_per_unit - 1e-6)
        rounds = min(max(days, FEWEST_ROUNDS), MOST_ROUNDS) if duration else 1
        yield Drive(tuple(members), start, rounds)


def _rounds(drive: Drive) -> Iterator[tuple[float, Event]]:
    """A campaign over a period is worked in a round at the middle of each day."""
    duration = drive.members[0][1].duration
    for number in range(drive.rounds):
        yield drive.start + duration * (number + 0.5) / drive.rounds, Round(drive, number)


def schedule(problem: Problem, switches: Floats) -> Iterator[tuple[float, list[Event]]]:
    """Each time at which the solver must stop, from 0 to the end, with what happens then.

    Times that differ only by round-off count as one, and as a frame's if one is that close.
    """
    frames, end = problem.times, float(problem.times[-1])
    gap = _SAME_TIME * end

    def first(pair: tuple[float, Any]) -> float:
        return pair[0]

    streams: list[Any] = [
        ((change.time, change) for change in problem.changes),
        ((entry.time, entry) for entry in problem.introductions),
        *map(_rounds, _drives(problem)),
        ((time, None) for time in (0.0, *switches.tolist(), end)),
    ]
    latest = -math.inf

    def snapped(pair: tuple[float, Any]) -> float:
        nonlocal latest
        time = max(pair[0], 0.0)
        if time - latest > gap:
            frame = float(frames[min(int(frames.searchsorted(time - gap)), len(frames) - 1)])
            latest = frame if abs(frame - time) <= gap else time
        return latest

    for time, pairs in groupby(heapq.merge(*streams, key=first), snapped):
        if time > end:
            return
        yield time, [event for _, event in pairs]
