"""From [[introduction]] to animals added at a place and time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError, warn
from .areas import resolve_area
from .clock import label
from .context import Context
from .places import point_area
from .problem import Area, Introduction


def resolve_introduction(entry: Mapping[str, Any], context: Context) -> list[Introduction]:
    """Nothing, if it comes after the end."""
    moment = entry.get("time", 0.0)
    time, area = context.clock.time(moment), _area(entry, context)
    if time < 0:
        raise InputError(f"{label(moment)} is before the start. Move it, or start earlier.")
    if time > context.clock.end:
        warn(f"the introduction at {label(moment)} comes after the end, and has no effect.")
        return []
    return [Introduction(time, entry["compartment"], entry.get("count", 1.0), area)]


def _area(entry: Mapping[str, Any], context: Context) -> Area:
    place = {key: entry[key] for key in ("at", "lonlat", "radius") if key in entry}
    if context.grid.ndim == 0:
        if place:
            warn("the run is well mixed, so the place of an introduction means nothing.")
        return Area(np.zeros(1, dtype=np.intp), np.ones(1))
    if not place:
        raise InputError("it has no place. Add at, in km, or lonlat.")
    centre = context.cached("point", place, lambda: point_area(place, context))
    if "radius" not in place:
        return centre
    circle = resolve_area(place, context, {})
    return circle if len(circle.cells) else centre
