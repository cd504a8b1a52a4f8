"""The tables of a report, as text."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

from ...results.result import Result
from .words import day, number

_LONGEST, _MOST_SETTINGS = 160, 200


@dataclass(frozen=True)
class Cell:
    text: str
    order: float | None = None
    """What it is sorted by, if not its text."""


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    rows: list[list[Cell]]
    total: list[Cell] | None = None


def _figure(value: float | None) -> Cell:
    return Cell(number(value), None if value is None else float(f"{value:.7g}"))


def _text(value: object) -> Cell:
    text = str(value)
    return Cell(text if len(text) <= _LONGEST else f"{text[:_LONGEST]} …")


def comparison_sheet(rows: list[dict[str, Any]]) -> Sheet:
    titles = {
        "cases": "Cases",
        "cases_averted": "Cases averted",
        "deaths_averted": "Deaths averted",
        "doses": "Doses",
        **({"culled": "Culled"} if any(row["culled"] for row in rows) else {}),
        "doses_per_case_averted": "Doses per case averted",
        "arrival_delay": "Mean delay (days)",
        "area_spared": "Spared (km²)",
    }
    body = [[_text(row["name"]), *(_figure(row[key]) for key in titles)] for row in rows]
    return Sheet(["Run", *titles.values()], body)


def district_sheet(result: Result, columns: dict[str, list[Any]], most: int) -> Sheet:
    """Beyond `most` districts, those with the fewest cases share one row."""
    sums = {"area_km2": "Area (km²)", "reached_km2": "Reached (km²)"}
    sums |= {"cases": "Cases", "deaths": "Deaths", "doses": "Doses"}
    sums |= {"culled": "Culled"} if any(columns["culled"]) else {}
    order = sorted(range(len(columns["district"])), key=lambda i: -columns["cases"][i])

    def row(name: str, members: list[int]) -> list[Cell]:
        days = [columns[key][members[0]] for key in ("arrival_day", "peak_day")]
        dates = [Cell(day(result, d), d) if len(members) == 1 else Cell("") for d in days]
        counts = [_figure(sum(columns[key][i] for i in members)) for key in sums]
        return [_text(name), *dates, *counts]

    rows = [row(columns["district"][i], [i]) for i in order[:most]]
    if order[most:]:
        rows.append(row(f"({len(order) - most:,} others)", order[most:]))
    return Sheet(["District", "Arrival", "Peak", *sums.values()], rows, row("All", order))


def parameter_sheet(result: Result) -> Sheet:
    model, given = result.model, result.scenario.get("parameters", {})
    rows = []
    for name, declared in model._declared.items():
        value = given.get(name, model.parameters[name])
        shown = f"{value:.10g}" if isinstance(value, int | float) else _setting(value)
        rows.append([_text(part) for part in (name, shown, declared.unit, declared.about)])
    return Sheet(["Parameter", "Value", "Unit", "Meaning"], rows)


def scenario_sheet(result: Result) -> Sheet:
    skipped = ("format", "model", "parameters", "title")
    settings = [
        *_settings({key: value for key, value in result.scenario.items() if key not in skipped}),
        ("solved by", f"{result.method}, in rdrabies {result._header.version}"),
    ]
    if (extra := len(settings) - _MOST_SETTINGS) > 0:
        settings[_MOST_SETTINGS:] = [("…", f"{extra:,} more, which the result file holds")]
    return Sheet(["Setting", "Value"], [[_text(key), _text(value)] for key, value in settings])


def _settings(scenario: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for section, content in scenario.items():
        if isinstance(content, list):
            yield from ((f"{section} {n}", _setting(entry)) for n, entry in enumerate(content, 1))
        elif isinstance(content, Mapping):
            yield from ((f"{section}.{key}", _setting(value)) for key, value in content.items())
        else:
            yield section, _setting(content)


def _setting(value: Any) -> str:
    """A report is passed on, so it names files without the folders of whoever made it."""
    if isinstance(value, Mapping):
        parts = (
            f"{key} = {{{_setting(item)}}}"
            if isinstance(item, Mapping)
            else f"{key} = {_setting(item)}"
            for key, item in value.items()
        )
        return ", ".join(parts)
    if isinstance(value, str):
        path = PureWindowsPath(value)  # It takes either kind of slash.
        return path.name if path.root else value
    if isinstance(value, list):
        return f"[{', '.join(map(_setting, value[:50]))}]"
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value, default=str)
