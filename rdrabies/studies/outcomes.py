"""The numbers that a sweep takes from each member."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..analysis.disease_free import disease_free
from ..analysis.local import local_maps, resolution_advice
from ..arrays import Floats, Ints
from ..errors import InputError, located, suggest, warn
from ..model.declaration import Model
from ..model.expression import number
from ..results.result import Result
from ..results.tracks import line_track, plane_track
from ..scenario.places import point_area
from ..scenario.problem import Problem
from ..scenario.resolve import context_of, resolve
from ..scenario.scenario import Scenario
from ..simulation.assembly import starting_fields
from .member import Finding, Values, run_lean
from .places import Place, read_places

ARRIVAL = "arrival_"
LINEAR = ("R0", "speed")
"""These need no simulation."""
_FEWEST_POINTS = 8


@dataclass(frozen=True, eq=False)
class Outcomes:
    """A `Task.measure`. With `maps`, the array holds each cell's arrival in days, or infinity."""

    names: tuple[str, ...]
    places: dict[str, Place]
    maps: bool = False

    def __call__(self, scenario: Scenario) -> Finding:
        problem, days = resolve(scenario), None
        found: dict[str, float] = {}
        if set(self.names) & set(LINEAR):
            found |= linear_outcomes(problem)
        if self.maps or set(self.names) - set(LINEAR):
            check_resolution(problem)
            result = run_lean(problem)
            days = np.nan_to_num(problem.grid.pack(result._get("arrival_time")), nan=np.inf)
            found |= _simulated(result)
            if "measured_speed" in self.names:
                found["measured_speed"] = _measured_speed(result)
            for name, cells in self.cells(scenario).items():
                found[ARRIVAL + name] = float(days[cells].mean()) / problem.model._days_per_unit
        numbers = {name: found.get(name, math.nan) for name in self.names}
        return Finding(numbers, days if self.maps else None)

    def cells(self, scenario: Scenario) -> dict[str, Ints]:
        found, context = {}, context_of(scenario)
        for name, place in self.places.items():
            with located(f'"{name}"'):
                found[name] = point_area(place, context).cells
        return found


def choose_outcomes(
    scenario: Scenario,
    members: Sequence[Values],
    names: Sequence[str] | str | None,
    places: Any,
    maps: bool = False,
) -> Outcomes:
    """By default, all that mean something in this scenario. Arrivals come with their places."""
    named = read_places(places, scenario)
    arrivals = [ARRIVAL + name for name in named]
    usual = [*LINEAR, *scenario.model._outcomes, "peak_infected"]
    spatial, campaigns = ["measured_speed", "area_reached"], ["doses", "culled"]
    known = [*usual, *spatial, *campaigns, *arrivals]
    if names is None:
        sections = {*scenario._document, *(key.partition(".")[0] for m in members for key in m)}
        names = usual + spatial * ("domain" in sections) + campaigns * ("campaign" in sections)
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in known:
            raise InputError(f'there is no outcome "{name}". {suggest(name, known)}')
    if not names + arrivals:
        raise InputError(f"no outcome is chosen. Choose from: {', '.join(known)}.")
    return Outcomes(tuple(dict.fromkeys([*names, *arrivals])), named, maps)


def linear_outcomes(problem: Problem) -> dict[str, float]:
    """R0 and c*: well mixed, at the disease-free state; in space, means over the first animals."""
    model, state, fields = problem.model, problem.initial, starting_fields(problem)
    animals = state[np.isin(model.compartments, model._watched_host)].sum(axis=0)
    if problem.grid.ndim == 0:
        starts = zip(model._compartments, state[:, 0].tolist(), strict=True)
        compartments = tuple(replace(c, initial=number(start)) for c, start in starts)
        values = {**model.parameters, **fields}
        state = disease_free(replace(model, _compartments=compartments), values).state
        animals = np.ones(1)
    maps = zip(LINEAR, local_maps(model, state, fields), strict=True)
    return {name: _mean(values, animals) for name, values in maps}


def _mean(values: Floats, weights: Floats) -> float:
    known = np.isfinite(values) & (weights > 0)
    return float(np.average(values[known], weights=weights[known])) if known.any() else math.nan


def check_resolution(problem: Problem) -> None:
    if problem.grid.ndim:
        state, fields, order = problem.initial, starting_fields(problem), problem.settings.order
        if advice := resolution_advice(problem.model, state, fields, problem.grid.cell, order):
            warn(advice)


def _simulated(result: Result) -> dict[str, float]:
    summary = result.summary()
    return {
        "peak_infected": summary["peak_infected"],
        "area_reached": summary["area_reached"],
        "doses": summary["doses_given"],
        "culled": summary["animals_culled"],
        **summary["outcomes"],
    }


def _measured_speed(result: Result) -> float:
    """The slope of the front's position over the later half of its travel; 0 if there is none."""
    grid, arrival = result._grid, result._get("arrival_time") / result.model._days_per_unit
    if grid.ndim == 0:
        return math.nan
    if np.isfinite(arrival).sum() < min(_FEWEST_POINTS**grid.ndim, grid.size):
        return 0.0
    track = (line_track if grid.ndim == 1 else plane_track)(grid, arrival)
    if len(track.times) < _FEWEST_POINTS:
        return math.nan
    late = track.times >= min((track.times[0] + track.times[-1]) / 2, track.times[-4])
    times, positions = track.times[late], track.positions[late]
    half = len(times) // 2  # A median of slopes, so that one leap does not decide it.
    rise, run = (series[-half:] - series[:half] for series in (positions, times))
    return float(np.median(rise / run))


def unit_of(name: str, model: Model) -> str:
    """In brackets, to follow the name. Counts of animals have none."""
    if name in ("speed", "measured_speed"):
        return f" (km/{model.time_unit})"
    if name.startswith(ARRIVAL):
        return f" ({model.time_unit}s)"
    return " (km²)" if name == "area_reached" else ""
