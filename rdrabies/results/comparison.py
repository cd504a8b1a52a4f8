"""What each of several runs achieves, against the first."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..errors import InputError, warn
from ..space.grid import Grid
from .quantities import Source, as_result, distinct, outcome_total, title_of
from .result import Result
from .summary import when

Sources: TypeAlias = Source | Sequence[Source] | Mapping[str, Source]
"""One result, several, or several by the names that they are to be shown under."""


def named_results(sources: Sources) -> dict[str, Result]:
    """Unless given names, results go by their titles if those differ, or else by their files."""
    if isinstance(sources, Mapping):
        results, names = list(map(as_result, sources.values())), list(map(str, sources))
    else:
        single = isinstance(sources, str | os.PathLike) or not isinstance(sources, Sequence)
        results = [as_result(source) for source in ([sources] if single else sources)]  # type: ignore
        names = [title_of(result) for result in results]
        if len(set(names)) < len(names):
            names = [r.path.stem if r.path else f"run {n}" for n, r in enumerate(results, 1)]
    if not results:
        raise InputError("no result was given. Give one or more.")
    return dict(zip(distinct(names, str), results, strict=True))


def compare(results: Sources) -> list[dict[str, Any]]:
    """A row for each run: its totals, and what it averts and delays compared with the first.

    `arrival_delay` is the mean, in days, over the land that rabies reaches in both runs.
    `area_spared` is the km² that it reaches only in the first.
    """
    runs = named_results(results)
    (first_name, first), *others = runs.items()
    for name, result in others:
        _check_comparable(first_name, first, name, result)
    base = _totals(first)
    rows = []
    for name, result in runs.items():
        own = _totals(result)
        averted, extra = base["cases"] - own["cases"], own["doses"] - base["doses"]
        # A difference within the solver's tolerance is no benefit to divide by.
        tolerance = max(run._header.solver.get("rtol") or 0 for run in (first, result))
        benefit = averted > tolerance * base["cases"] and extra > 0
        changes = {
            "cases_averted": averted,
            "deaths_averted": base["deaths"] - own["deaths"],
            "doses_per_case_averted": extra / averted if benefit else None,
            **_arrival(first, result),
        }
        is_base = name == first_name
        rows.append({"name": name, **own, **(dict.fromkeys(changes) if is_base else changes)})
    return rows


def _totals(result: Result) -> dict[str, float]:
    summary = result.summary()
    return {
        **{name: float(outcome_total(result, name)[-1]) for name in ("cases", "deaths")},
        "doses": summary["doses_given"],
        "culled": summary["animals_culled"],
        "area_reached": summary["area_reached"],
    }


def _arrival(first: Result, other: Result) -> dict[str, float | None]:
    grid = first._grid
    if not _same_cells(grid, other._grid):
        return {"arrival_delay": None, "area_spared": None}
    before, after = (grid.pack(run._get("arrival_time")).astype(float) for run in (first, other))
    both = np.isfinite(before) & np.isfinite(after)
    return {
        "arrival_delay": float(np.mean((after - before)[both])) if both.any() else None,
        "area_spared": float((np.isfinite(before) & np.isnan(after)).sum() * grid.cell_area),
    }


def _same_cells(a: Grid, b: Grid) -> bool:
    return a.bounds == b.bounds and a.cell == b.cell and np.array_equal(a.land, b.land)


def _check_comparable(first_name: str, first: Result, name: str, other: Result) -> None:
    pair = f'"{first_name}" and "{name}"'
    if first.start != other.start or not math.isclose(first._days[-1], other._days[-1]):
        ends = " and ".join(when(run, run.times[-1]) for run in (first, other))
        raise InputError(
            f"{pair} cover different periods, ending at {ends}, so their totals cannot be "
            "compared. Give them the same [time] start and end."
        )
    if first.model.name != other.model.name:
        warn(f"{pair} use different models, so not all of their difference is due to what is done.")
    if not _same_cells(first._grid, other._grid):
        warn(f"{pair} are on different grids: their totals are compared, but not their arrival.")
    if len({run._header.solver.get("arrival_threshold") for run in (first, other)}) > 1:
        warn(f"{pair} have different arrival thresholds, which alone shifts their arrival.")
