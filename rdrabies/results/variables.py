"""The variables of a result: their names, their meanings, and their values in a frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from ..solvers.marks import ARRIVAL, PEAK, PEAK_TIME
from ..solvers.system import Frames
from .accounts import Accounts
from .course import Course
from .header import Header

Kind = Literal["frames", "series", "map", "campaigns", "number"]
"""A value for each time and cell, for each time, for each cell, for each campaign, or just one."""

RESERVED = ("time", "model_time", "x", "y", "crs", "land", "campaign", "frames_written", "restart")


@dataclass(frozen=True)
class Variable:
    name: str
    """In the file. It differs from the usual name only if a model has taken that twice."""
    kind: Kind
    units: str
    long_name: str


Key = str | tuple[str | None, ...]
"""A variable's role: a fixed name, or a pair such as ("total", "S")."""


def variables(header: Header) -> dict[Key, Variable]:
    model = header.model
    return _variables(
        tuple((c.name, c.about) for c in model._compartments),
        tuple(flow.name for flow in model._equations.flows),
        tuple(model._outcomes),
        header.introduced,
        header.moves,
        header.grid.ndim > 0,
        model.time_unit,
    )


@lru_cache(maxsize=32)
def _variables(
    compartments: tuple[tuple[str, str], ...],
    flows: tuple[str, ...],
    outcomes: tuple[str, ...],
    introduced: tuple[str, ...],
    moves: tuple[tuple[str, str | None], ...],
    spatial: bool,
    time_unit: str,
) -> dict[Key, Variable]:
    found: dict[Key, Variable] = {}
    taken = set(RESERVED)

    def add(key: Key, kind: Kind, units: str, long_name: str, name: str = "") -> None:
        name = name or (key if isinstance(key, str) else "_".join(map(str, key)))
        while name in taken:
            name += "_"
        taken.add(name)
        found[key] = Variable(name, kind, units, long_name)

    # "day" and not "days", which xarray would turn into a timedelta.
    add("arrival_time", "map", "day", "time from the start until rabies arrives")
    add("peak_density", "map", "km-2", "highest density of infected animals")
    add("peak_time", "map", "day", "time from the start until the peak")
    add("peak_infected", "number", "1", "most infected animals at one time")
    add("peak_infected_time", "number", "day", "time from the start until the most were infected")
    add("fade_out", "number", "day", "time from the start until under one infected animal was left")
    add("lowest_infected", "number", "1", "fewest infected animals after the fade-out")
    add("false_resurgence", "number", "day", "time from the start until there was one again")
    if spatial:
        add("local_R0", "map", "1", "basic reproduction number at the start")
        add("local_speed", "map", f"km {time_unit}-1", "speed of a front at the start")
    if moves:
        add("doses_given", "series", "1", "animals vaccinated by campaigns so far")
        add("doses_unused", "series", "1", "doses for which no animal was left")
        add("animals_culled", "series", "1", "animals culled by campaigns so far")
        add("doses_density", "map", "km-2", "animals vaccinated by campaigns")
        add("culled_density", "map", "km-2", "animals culled by campaigns")
        add("campaign_moved", "campaigns", "1", "animals vaccinated or culled by each campaign")
        add("campaign_unused", "campaigns", "1", "unused doses of each campaign")
    for name, about in compartments:
        add(("state", name), "frames", "km-2", f"density of {name}: {about}".strip(": "), name)
    for name, _ in compartments:
        add(("total", name), "series", "1", f"animals in {name}")
    for name in flows:
        add(("cumulative", name), "series", "1", f"animals through flow {name} so far")
    for name in outcomes:
        add(("outcome", name), "frames", "km-2", f"{name} so far")
    for name in introduced:
        add(("introduced", name), "series", "1", f"animals introduced into {name} so far")
    for source, target in moves:
        name = f"moved_{source}_to_{target}" if target else f"culled_{source}"
        add(("moved", source, target), "series", "1", f"animals taken from {source} so far", name)
    return found


def frame_values(header: Header, frames: Frames, accounts: Accounts) -> Iterator[tuple[Key, Any]]:
    """The values, packed on the grid, of the variables that have a time dimension."""
    model, area = header.model, header.grid.cell_area
    totals, flows = frames.state.sum(axis=2).T * area, frames.flows.T * area
    for c, name in enumerate(model.compartments):
        yield ("state", name), frames.state[:, c]
        yield ("total", name), totals[c]
    for flow, values in zip(model._equations.flows, flows, strict=True):
        yield ("cumulative", flow.name), values
    for k, name in enumerate(model._outcomes):
        yield ("outcome", name), frames.outcomes[:, k]
    ones = np.ones(len(frames.times))
    for name in header.introduced:
        yield ("introduced", name), ones * accounts.introduced[model.compartments.index(name)]
    for move, count in zip(header.moves, accounts.moved, strict=True):
        yield ("moved", *move), ones * count
    if header.moves:
        culls = np.array([target is None for _, target in header.moves])
        yield "doses_given", ones * accounts.moved[~culls].sum()
        yield "animals_culled", ones * accounts.moved[culls].sum()
        yield "doses_unused", ones * accounts.unused.sum()


def latest_values(header: Header, frames: Frames, accounts: Accounts) -> Iterator[tuple[Key, Any]]:
    """The values of the variables that sum up the run so far."""
    marks, days = frames.marks, header.model._days_per_unit
    yield "arrival_time", np.where(np.isinf(marks[ARRIVAL]), np.nan, marks[ARRIVAL] * days)
    yield "peak_density", marks[PEAK]
    yield "peak_time", np.where(np.isinf(marks[ARRIVAL]), np.nan, marks[PEAK_TIME] * days)
    course = accounts.course
    yield "peak_infected", course[Course.PEAK]
    yield "peak_infected_time", course[Course.PEAK_TIME] * days
    yield "fade_out", course[Course.FADED] * days
    yield "lowest_infected", course[Course.LOWEST]
    yield "false_resurgence", course[Course.RETURNED] * days
    if header.moves:
        yield "doses_density", accounts.vaccinated
        yield "culled_density", accounts.culled
        yield "campaign_moved", accounts.by_campaign
        yield "campaign_unused", accounts.unused


def shape_of(header: Header, variable: Variable) -> tuple[int, ...]:
    if variable.kind == "number":
        return ()
    if variable.kind == "campaigns":
        return (len(header.campaigns),)
    time = (len(header.times),) if variable.kind != "map" else ()
    return time + (header.grid.shape if variable.kind != "series" else ())
