"""From [[campaign]] to rounds of vaccination or culling."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError, located, warn
from .areas import resolve_area
from .clock import Clock, label
from .context import Context
from .fields import Values
from .limits import MAX_ROUNDS
from .problem import Area, Campaign
from .schema import parse_campaign_move


def resolve_campaigns(
    entries: Sequence[Mapping[str, Any]], context: Context, known: Values
) -> list[Campaign]:
    areas: dict[object, Area] = {}

    def shared_area(where: Any) -> Area:
        key = context.inputs.key(where) if isinstance(where, dict | str) else id(where)
        if key not in areas:
            with located("where"):
                areas[key] = resolve_area(where, context, known)
        return areas[key]

    campaigns = []
    for number, given in enumerate(entries, 1):
        entry = {"name": f"campaign {number}", **given}
        with located(f"[[campaign]] {number}"):
            sources, target = parse_campaign_move(entry["move"], context.model)
            plans = [entry]
            if "table" in entry:
                from .campaign_table import table_plans

                plans = table_plans(entry, context)
            rounds = [_starts(plan, context.clock) for plan in plans]
            places = [shared_area(plan["where"]) if "where" in plan else None for plan in plans]
            _report(entry, plans, rounds, places, context.clock)
            for plan, times, area in zip(plans, rounds, places, strict=True):
                starts = tuple(time for time in times if 0 <= time <= context.clock.end)
                if starts and (area is None or len(area.cells)):
                    size = plan.get("duration", 0.0), plan.get("coverage"), plan.get("doses")
                    campaigns.append(Campaign(plan["name"], sources, target, starts, *size, area))
    return campaigns


def _starts(plan: Mapping[str, Any], clock: Clock) -> list[float]:
    moments = plan.get("time", 0.0)
    firsts = [clock.time(m) for m in (moments if isinstance(moments, list) else [moments])]
    if "every" not in plan:
        return sorted(firsts)
    every, last = plan["every"], clock.time(plan.get("until", math.inf))
    if last < min(firsts):
        raise InputError(
            f"until, {label(plan['until'])}, is before the first round. Make it later."
        )
    if plan.get("duration", 0) > every:
        raise InputError(
            f"a round lasts {plan['duration']:g}, but the next starts after {every:g}. "
            "Shorten duration, or lengthen every."
        )
    starts: list[float] = []
    for first in firsts:
        # Left open, repeats stop short of the end: a round there would only alter the last frame.
        closed = "repeat" in plan or last <= clock.end
        span = (min(last, clock.end) - first) / every + (1e-9 if closed else -1e-9)
        count = min(max(span, 0) // 1 + 1, plan.get("repeat", math.inf))
        if not len(starts) + count <= MAX_ROUNDS:
            raise InputError(
                f"every = {every:g} gives {span:.3g} rounds, and the limit is {MAX_ROUNDS:,}. "
                "Use a longer interval, or a rate in the model."
            )
        if count < plan.get("repeat", 0) and last > clock.end >= first:
            warn(f"{plan['name']}: only {count:g} of {plan['repeat']} rounds start by the end.")
        starts += [first + i * every for i in range(int(count))]
    return sorted(starts)


def _report(
    entry: Mapping[str, Any],
    plans: Sequence[Mapping[str, Any]],
    rounds: Sequence[Sequence[float]],
    places: Sequence[Area | None],
    clock: Clock,
) -> None:
    """Say what will not happen as written. A table may hold rows that do not concern this run."""
    timed = [(p, time) for p, times in zip(plans, rounds, strict=True) for time in times]
    early = [p["name"] for p, time in timed if time < 0]
    late = [p["name"] for p, time in timed if time > clock.end]
    cut = [p["name"] for p, t in timed if 0 <= t <= clock.end < t + p.get("duration", 0) - 1e-9]
    off = [p["name"] for p, area in zip(plans, places, strict=True) if area and not len(area.cells)]
    if len(off) == len(plans):
        raise InputError("where covers no land. Check its place and its size, which is in km.")
    if early and "table" not in entry:
        raise InputError("its time is before the start. Move it, or start earlier.")
    for names, fate in (
        (early, "before the start, and left out"),
        (late, "after the end, and left out"),
        (cut, "still under way at the end, and so only partly done"),
        (off, "outside the domain, and left out"),
    ):
        if len(names) == 1:
            warn(f"{names[0]}: a round is {fate}.")
        elif names:
            warn(f"{entry['name']}: {len(names):,} rounds are {fate}.")
