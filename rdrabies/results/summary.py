"""The main findings of a run."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats

if TYPE_CHECKING:
    from .result import Result


def infected_total(result: "Result") -> Floats:
    """Unlike `total`, this is not shadowed by a compartment that is called "infected"."""
    return np.sum([result._get(("total", name)) for name in result.model._watched], axis=0)


def _time(result: "Result", name: str) -> float | None:
    """A stored number of days in the model's unit, or None if that time has not come."""
    days = float(result._get(name))
    return days / result.model._days_per_unit if result.model.infected and days >= 0 else None


def _false_resurgence(result: "Result") -> float | None:
    """A return is real if the model has a source of infection that needs no infected animal."""
    time, model = _time(result, "false_resurgence"), result.model
    sourced = time and any(not f.rate.symbols & {*model.infected} for f in model._new_infections)
    return None if sourced else time


def when(result: "Result", time: float) -> str:
    """A time in words, with its date if the run has dates."""
    text = f"{result.model.time_unit} {time:{'.4g' if time < 1e3 else '.0f'}}"
    return f"{text} ({result._date(time * result.model._days_per_unit)})" if result.start else text


def resurgence_warning(result: "Result") -> str | None:
    faded, returned = _time(result, "fade_out"), _false_resurgence(result)
    if faded is None or returned is None:
        return None
    return (
        f"fewer than one infected animal is left at {when(result, faded)}, and as little as "
        f"{result._get('lowest_infected'):.2g} later. The resurgence from "
        f"{when(result, returned)} is an artefact of a continuous model: real rabies would most "
        "likely have died out. [solver] extinction_threshold prevents it."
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
        "peak_infected": float(result._get("peak_infected")),
        "peak_time": float(result._get("peak_infected_time")) / model._days_per_unit,
        "area_reached": len(reached) * grid.cell_area,
        "last_arrival": float(reached.max()) if len(reached) else None,
        "fade_out": _time(result, "fade_out"),
        "false_resurgence": _false_resurgence(result),
        **{name: float(result._get(name, -1)) if header.moves else 0.0 for name in counts},
    }
