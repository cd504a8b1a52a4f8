"""Three kinds of surveillance data, each read as windows: a region over a stretch of time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError, warn
from ..scenario import values as v
from ..scenario.context import Context
from .periods import edges, periods, spans
from .places import COORDINATES, has_coordinates
from .regions import Regions, around_points, by_district, in_blocks
from .tables import Source, read_source

RADIUS = 3.0
"""km. By default, a case this near a place is a detection there."""
_MOST_WINDOWS = 2_000_000
_SAME = 1e-6


@dataclass(frozen=True, eq=False)
class Data:
    kind: str
    regions: Regions
    region: Ints
    starts: Floats
    ends: Floats
    counts: Floats | None
    """Cases reported in each window. None if it is the first report that falls in it; a window of
    no length then means that there was none by that time."""


def _refuse(source: Source, wrong: Bools, problem: str) -> None:
    for row in np.flatnonzero(wrong).tolist():
        raise InputError(f"{source.table.place(row)}: {problem}")


def _check_span(source: Source, starts: Floats, ends: Floats, context: Context) -> None:
    _refuse(source, ends <= starts, "it ends before it starts. Correct it.")
    late = ends > context.clock.end + _SAME
    _refuse(
        source, late, "it reaches past the end of the run. Make [time] end later, or delete it."
    )


def read_counts(given: Any, districts: Regions | None, context: Context) -> Data:
    source = read_source(given, "counts", ("time", "end", "cases", "district"))
    table, (starts, ends) = source.table, periods(source, context.clock)
    counts = table.numbers(source.required("cases"), allow_empty=True, counts=True)
    regions, region = by_district(source, districts, context)
    _check_span(source, starts, ends, context)
    _refuse(source, (counts < 0) | (counts % 1 > 0), "cases must be a whole number, 0 or more.")
    early = ends <= _SAME
    _refuse(source, early & (counts > 0), "it has cases before the run. Make [time] start earlier.")

    order = np.lexsort((starts, region))
    same, gaps = np.diff(region[order]) == 0, starts[order][1:] - ends[order][:-1]
    overlaps = np.zeros(len(table), dtype=bool)
    overlaps[order[1:]] = same & (gaps < -0.03 * (ends - starts)[order[1:]])
    _refuse(
        source,
        overlaps,
        "its period overlaps that of another row for the same area. Add the two up, or name the "
        "column of districts with --read counts.district=COLUMN.",
    )
    if (kept := ~early & ~np.isnan(counts)).sum() == 0:
        raise InputError(f"{table.name} has no counts within the run. Check [time].")
    if (
        np.isnan(counts).any()
        or len(table) < len({*region}) * len({*starts})
        or (same & (gaps > 0.5 * (ends - starts).min())).any()
    ):
        warn(
            f"{table.name}: some periods have no count, and are taken as unobserved. "
            "Where no case was found, write 0."
        )
    return Data("counts", regions, region[kept], starts.clip(0)[kept], ends[kept], counts[kept])


def read_detections(given: Any, districts: Regions | None, context: Context) -> Data:
    """A date alone means that day or month. An end alone means by then, and neither not at all."""
    roles = ("time", "end", "name", "district", *COORDINATES)
    source, clock = read_source(given, "detections", roles, radius=v.positive), context.clock
    starts, ends = spans(source, source.required("time"), clock)
    ends = np.where(ends == starts, starts + 1 / clock.days_per_unit, ends)
    if column := source.column("end"):
        latest = spans(source, column, clock)[1]
        ends = np.where(np.isnan(latest), ends, latest)
    _refuse(source, ends <= _SAME, "it is before the run. Make [time] start earlier.")
    _check_span(source, starts, ends, context)
    if has_coordinates(source) and "district" not in source.options:
        radius = source.options.get("radius", RADIUS)
        regions, region = around_points(source, radius, districts, context)
    else:
        regions, region = by_district(source, districts, context)
        repeated = np.ones(len(region), dtype=bool)
        repeated[np.unique(region, return_index=True)[1]] = False
        advice = "Keep the first date, or give each row lon and lat, or a district."
        _refuse(source, repeated, f"its area has a first detection already. {advice}")
    never = np.isnan(ends)
    starts = np.where(never, clock.end, np.nan_to_num(starts).clip(0))
    return Data("detections", regions, region, starts, np.where(never, clock.end, ends), None)


def read_cases(given: Any, districts: Regions | None, context: Context) -> Data:
    """Counted by period, and by block or district. Where the list has no case, none was found."""
    sizes = {"period": v.positive, "block": v.positive, "since": v.moment, "until": v.moment}
    source = read_source(given, "cases", ("time", "district", *COORDINATES), **sizes)
    options, clock, name = source.options, context.clock, source.table.name
    starts, ends = spans(source, source.required("time"), clock)
    if has_coordinates(source) and "district" not in options and context.grid.ndim:
        regions, region = in_blocks(source, options.get("block"), context)
    else:
        regions, region = by_district(source, districts, context)
    if column := source.column("cases"):
        warn(f'{name}: each row is one case, and "{column}" is not used. Are these counts instead?')
    since = max(clock.time(options.get("since", 0.0)), 0.0)
    last = np.nanmax(np.r_[0, ends])
    until = min(clock.time(options.get("until", last)), clock.end)
    times = (starts + ends) / 2
    undated, outside = np.isnan(times), (times < since) | (times > until)
    if until <= since or not (kept := ~undated & ~outside & (region >= 0)).any():
        raise InputError(f"no case of {name} lies in the domain and the run. Check both.")
    for left_out, why in (
        (undated, "have no date"),
        (outside, "fall outside the time that is fitted"),
        (~undated & ~outside & ~kept, "have no coordinates, or lie outside the domain"),
    ):
        if left_out.any():
            warn(f"{name}: {left_out.sum():,} of {len(kept):,} cases {why}, and are left out.")
    cuts = edges(since, until, options.get("period"), clock)
    if len(regions.names) * len(cuts) > _MOST_WINDOWS:
        raise InputError(
            f"over {_MOST_WINDOWS:,} counts would result. Use a larger block or period."
        )
    bins = [np.arange(len(regions.names) + 1), cuts]
    counts = np.histogram2d(region[kept], times[kept], bins)[0]
    region, period = np.indices(counts.shape).reshape(2, -1)
    return Data("cases", regions, region, cuts[period], cuts[period + 1], counts.ravel())
