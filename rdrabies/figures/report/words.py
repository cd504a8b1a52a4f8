"""The findings of a run, and of a comparison, in plain sentences."""

import math
from typing import Any

from ...results.result import Result


def number(value: float | None) -> str:
    """Whole numbers from 100 up, and three significant digits below."""
    if value is None or math.isnan(value):
        return "–"
    if abs(value) >= 99.95:
        return f"{value:,.0f}"
    return f"{value:.3g}" if abs(value) >= 0.005 else "0"


def _percent(part: float, whole: float) -> str:
    """Never rounded to all or nothing."""
    share = 100 * part / whole
    if 99.9 < share < 100:
        return "over 99.9%"
    return "under 0.1%" if 0 < share < 0.1 else f"{round(share, 1):,g}%"


def day(result: Result, days: float | None) -> str:
    """A date if the run has dates."""
    if days is None:
        return "–"
    if result.start:
        date = result._date(days)
        return f"{date.day} {date:%b %Y}"
    return f"{result.model.time_unit} {number(days / result.model._days_per_unit)}"


def findings(result: Result) -> list[str]:
    found, model = result.summary(), result.model

    def when(time: float) -> str:
        return day(result, time * model._days_per_unit)

    sentences = [
        f"The run covers {when(result.times[0])} to {when(found['end'])}, {_place(result)}."
    ]
    if not model.infected:
        sentences.append("The model has no infected animals.")
    elif not found["peak_infected"] > 0:
        sentences.append("No animal is ever infected.")
    else:
        counts = [f"{number(n)} {name.replace('_', ' ')}" for name, n in found["outcomes"].items()]
        sentences.append(f"By the end there have been {', '.join(counts[:-1])} and {counts[-1]}.")
        peak = number(found["peak_infected"])
        sentences.append(
            f"Infection is highest at the end, at {peak} animals: the peak may be yet to come."
            if found["peak_time"] == found["end"]
            else f"The most animals infected at once is {peak}, {_on(result, found['peak_time'])}."
        )
        if result._grid.ndim:
            sentences.append(_reach(result, found))
    if found["doses_given"]:
        sentences.append(f"Campaigns vaccinate {number(found['doses_given'])} animals.")
    if found["doses_unused"] >= 0.5:
        sentences.append(f"{number(found['doses_unused'])} doses find no animal, and go unused.")
    if found["animals_culled"]:
        sentences.append(f"Campaigns cull {number(found['animals_culled'])} animals.")
    if found["fade_out"] is not None:
        sentences.append(
            f"Fewer than one infected animal is left {_on(result, found['fade_out'])}, "
            "so real rabies would most likely have died out."
        )
    if found["false_resurgence"] is not None:
        sentences.append(
            f"Its return from {when(found['false_resurgence'])} grows out of a fraction of an "
            "animal, an artefact of the model. The totals above include that return."
        )
    return sentences


def _on(result: Result, time: float) -> str:
    word = "on" if result.start or result.model.time_unit == "day" else "at"
    return f"{word} {day(result, time * result.model._days_per_unit)}"


def _place(result: Result) -> str:
    grid = result._grid
    if grid.ndim == 2:
        return f"on {number(grid.size * grid.cell_area)} km² in cells of {grid.cell:g} km"
    if grid.ndim:
        return f"on a strip {number(grid.size * grid.cell)} km long and 1 km wide"
    return "in one well-mixed patch of 1 km²"


def _reach(result: Result, found: dict[str, Any]) -> str:
    threshold = found["solver"]["arrival_threshold"]
    meaning = f"{threshold:g} infected animals per km²"
    if found["last_arrival"] is None:
        return f"Nowhere does rabies reach {meaning}, which counts as its arrival."
    last = _on(result, found["last_arrival"])
    share = _percent(found["area_reached"], found["area"])
    return (
        f"Rabies reaches {number(found['area_reached'])} km², {share} of the land, the last of "
        f"it {last}. A place counts as reached at {meaning}."
    )


def verdict(row: dict[str, Any], base: dict[str, Any]) -> str:
    """One row of a comparison."""
    averted = row["cases_averted"]
    share = f" ({_percent(abs(averted), base['cases'])})" if base["cases"] > 0 else ""
    change = f"{number(abs(averted))} {'fewer' if averted > 0 else 'more'} cases{share} than"
    if number(averted) == "0":
        change = "as many cases as"
    text = f"“{row['name']}” has {change} “{base['name']}”"
    if (doses := row["doses_per_case_averted"]) is not None:
        text += f", for {number(doses)} extra doses per case averted"
    if (delay := row["arrival_delay"]) is not None and abs(delay) >= 1.5:
        way = "later" if delay > 0 else "sooner"
        text += f". Where rabies arrives in both, it is {abs(delay):,.0f} days {way} on average"
    if row["area_spared"]:
        text += f". It spares {number(row['area_spared'])} km² that rabies would have reached"
    return f"{text}."
