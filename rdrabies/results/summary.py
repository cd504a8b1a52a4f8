"""The main findings of a run."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats

if TYPE_CHECKING:
    from .result import Result


@dataclass(frozen=True)
class Fading:
    """Times in the model's unit."""

    faded: float | None = None
    """When fewer than one infected animal was left."""
    returned: float | None = None
    """When there was one again, though none was introduced."""
    lowest: float | None = None


def infected_total(result: "Result") -> Floats:
    """Unlike `total`, this is not shadowed by a compartment that is called "infected"."""
    return np.sum([result._get(("total", name)) for name in result.model._watched], axis=0)


def _crossing(times: Floats, infected: Floats, after: int) -> float:
    a, b = np.log(np.maximum(infected[after - 1 : after + 1], 1e-300))
    return float(times[after - 1] + (times[after] - times[after - 1]) * a / (a - b))


def fading(result: "Result") -> Fading:
    """The first fade-out that is followed by an artefact, or else one that lasts to the end."""
    model, times = result.model, result.times
    if not model.infected or not len(times):
        return Fading()
    infected = infected_total(result)
    present = infected >= 1 - 1e-9
    if present.all():
        return Fading()
    sources = [name for name in result._header.introduced if name in model._watched]
    brought = sum((result._get(("introduced", name)) for name in sources), np.zeros(len(times)))
    rises = np.flatnonzero(~present[:-1] & present[1:]) + 1
    for fall in (np.flatnonzero(present[:-1] & ~present[1:]) + 1).tolist():
        faded, later = _crossing(times, infected, fall), rises[rises > fall]
        if not len(later):
            return Fading(faded)
        lowest = float(infected[fall : later[0]].min())
        # A single introduced animal may dip a little under one before its outbreak takes off.
        established = infected[:fall].max() > 1.5 or lowest < 0.5
        if established and brought[later[0]] == brought[fall - 1]:
            return Fading(faded, _crossing(times, infected, later[0]), lowest)
    return Fading()


def when(result: "Result", time: float) -> str:
    """A time in words, with its date if the run has dates."""
    text = (
        f"{result.model.time_unit} {time:.4g}"
        if time < 1e3
        else f"{result.model.time_unit} {time:.0f}"
    )
    return f"{text} ({result._date(time * result.model._days_per_unit)})" if result.start else text


def resurgence_warning(result: "Result") -> str | None:
    found = fading(result)
    if found.faded is None or found.returned is None:
        return None
    return (
        f"fewer than one infected animal is left at {when(result, found.faded)}, and as little as "
        f"{found.lowest:.2g} later. The resurgence from {when(result, found.returned)} is an "
        "artefact of a continuous model: real rabies would most likely have died out. "
        "[solver] extinction_threshold prevents it."
    )


def summarise(result: "Result") -> dict[str, Any]:
    """Times are in the model's unit, and counts are animals at the last frame."""
    header, model, grid, times = result._header, result.model, result._grid, result.times
    summary: dict[str, Any] = {
        "model": model.name,
        "complete": result.complete,
        "method": result.method,
        "solver": dict(header.solver),
        "time_unit": model.time_unit,
        "start": result.start.isoformat() if result.start else None,
        "frames": len(times),
        "cells": grid.size,
        "area": grid.size * grid.cell_area,
        "warnings": list(result.warnings),
    }
    if not len(times):
        return summary
    infected, found = infected_total(result), fading(result)
    arrival = grid.pack(result._get("arrival_time")).astype(float) / model._days_per_unit
    reached = arrival[np.isfinite(arrival)]
    counts = ("doses_given", "doses_unused", "animals_culled")
    return summary | {
        "end": float(times[-1]),
        "totals": {name: float(result._get(("total", name), -1)) for name in model.compartments},
        "hosts": {
            host: sum(float(result._get(("total", name), -1)) for name in names)
            for host, names in model.hosts.items()
        },
        "outcomes": {
            name: sum(float(result._get(("cumulative", flow), -1)) for flow in flows)
            for name, flows in model._outcomes.items()
        },
        "peak_infected": float(infected.max()),
        "peak_time": float(times[infected.argmax()]),
        "area_reached": len(reached) * grid.cell_area,
        "last_arrival": float(reached.max()) if len(reached) else None,
        "fade_out": found.faded,
        "false_resurgence": found.returned,
        **{name: float(result._get(name, -1)) if header.moves else 0.0 for name in counts},
    }
