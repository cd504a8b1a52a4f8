"""A table of campaigns, as a veterinary office keeps it: a row for each area and date."""

import datetime
from collections import Counter
from collections.abc import Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, located, warn
from ..files.names import fold
from ..files.table import Table
from .clock import label
from .context import Context
from .parameters import TIME_COLUMNS

if TYPE_CHECKING:
    from ..gis.vector import Layer

_USUAL_NAMES = {
    "area": (
        *("area", "village", "district", "regency", "region", "name"),
        *("desa", "kecamatan", "kabupaten", "wilayah"),
    ),
    "time": TIME_COLUMNS,
    "coverage": ("coverage", "cakupan"),
    "doses": ("doses", "dosis"),
    "duration": ("duration",),
    "end": ("end", "end date", "until"),
}


def table_plans(entry: Mapping[str, Any], context: Context) -> list[dict[str, Any]]:
    """One [[campaign]] entry for each row. Keys of `entry` hold wherever a row is silent."""
    table, chosen = context.table(entry), entry.get("columns", {})
    columns = {role: chosen.get(role) or table.find(*names) for role, names in _USUAL_NAMES.items()}
    if ("coverage" in chosen) != ("doses" in chosen):
        columns["doses" if "coverage" in chosen else "coverage"] = None
    _report_unused(table, columns)
    plans = [
        {**entry, "time": moment, "name": f"{entry['name']}, row {line}"}
        for line, moment in zip(table.lines, table.times(columns["time"] or "date"), strict=True)
    ]
    _add_amounts(plans, table, columns)
    _add_durations(plans, table, columns, context)
    where = entry.get("where", {})
    polygons = isinstance(where, dict) and "polygons" in where
    if columns["area"] or (polygons and ("select" not in where or "match" in entry)):
        column = columns["area"] or "area"
        if not polygons:
            raise InputError(
                f'{table.name} names areas in "{column}". Say where they are: '
                'where = { polygons = "districts.geojson" }.'
            )
        _add_areas(plans, table, column, entry, context)
    repeated = Counter((plan["name"], plan["time"]) for plan in plans).most_common(1)
    if repeated[0][1] > 1:
        name, moment = repeated[0][0]
        warn(f"{table.name} has several rows for {name} at {label(moment)}; each is carried out.")
    return plans


def _report_unused(table: Table, columns: Mapping[str, str | None]) -> None:
    used = {fold(title) for title in columns.values() if title}
    if unused := [title for title in table.header if title and fold(title) not in used]:
        wanted = [
            name for role, names in _USUAL_NAMES.items() if not columns[role] for name in names
        ]
        for title in unused:
            if close := get_close_matches(fold(title), wanted, 1, 0.82):
                raise InputError(
                    f'{table.name}: column "{title}" is not known. Did you mean "{close[0]}"? '
                    "Correct it or, if it is something else, rename it."
                )
        warn(f"{table.name}: these columns are not used: {', '.join(unused)}.")


def _add_amounts(
    plans: list[dict[str, Any]], table: Table, columns: Mapping[str, str | None]
) -> None:
    coverage, doses = np.full((2, len(table)), np.nan)
    if columns["coverage"]:
        coverage = table.shares(columns["coverage"], allow_empty=True)
    if columns["doses"]:
        doses = table.numbers(columns["doses"], allow_empty=True, counts=True)
    if not (columns["coverage"] or columns["doses"] or {"coverage", "doses"} & {*plans[0]}):
        table.cells("coverage")  # to fail with a suggestion
    for row, plan in enumerate(plans):
        with located(table.place(row)):
            if doses[row] < 0:
                raise InputError(f"{doses[row]:g} doses are negative. Correct it.")
            if coverage[row] >= 0 and doses[row] >= 0:
                raise InputError(
                    "it has both coverage and doses. Choose, as with "
                    f'columns = {{ coverage = "{columns["coverage"]}" }}.'
                )
            if coverage[row] >= 0:
                plan.update(coverage=float(coverage[row]), doses=None)
            elif doses[row] >= 0:
                plan.update(coverage=None, doses=float(doses[row]))
            elif "coverage" not in plan and "doses" not in plan:
                raise InputError("it has no coverage or doses. Fill it in, or delete the row.")


def _add_durations(
    plans: list[dict[str, Any]], table: Table, columns: Mapping[str, str | None], context: Context
) -> None:
    durations = np.full(len(table), np.nan)
    if columns["duration"]:
        durations = table.numbers(columns["duration"], allow_empty=True)
    ends = table.times(columns["end"], allow_empty=True) if columns["end"] else [None] * len(table)
    clock = context.clock
    for row, (plan, duration, end) in enumerate(zip(plans, durations, ends, strict=True)):
        with located(table.place(row)):
            if np.isnan(duration) and end is not None:
                duration = clock.time(end) - clock.time(plan["time"])
                if duration >= 0 and isinstance(end, datetime.date):  # The last day is worked too.
                    duration += 1 / clock.days_per_unit
            if duration < 0:
                raise InputError("it ends before it starts. Correct it.")
            if duration >= 0:
                plan["duration"] = float(duration)


def _add_areas(
    plans: list[dict[str, Any]],
    table: Table,
    column: str,
    entry: Mapping[str, Any],
    context: Context,
) -> None:
    where, names = entry["where"], table.text(column)
    layer = context.layer(where, "polygons")
    match = entry.get("match") or _naming_column(layer, names, column)
    features, spellings = layer.features_by_name(match), layer.table.text(match, allow_empty=True)
    for row, (plan, given) in enumerate(zip(plans, names, strict=True)):
        with located(table.place(row, column)):
            found = np.flatnonzero(layer.matching(match, [given]))
        name = spellings[found[0]]
        plan["name"] = f"{entry['name']}, {name}"
        plan["where"] = {**where, "select": {**where.get("select", {}), match: [name]}}
    if shared := [name for name in dict.fromkeys(names) if len(features[fold(name)]) > 1]:
        warn(
            f"{layer.table.name} has more than one polygon called {', '.join(shared[:5])}"
            f"{', ...' * (len(shared) > 5)}; a row of {table.name} covers all of that name."
        )


def _naming_column(layer: "Layer", names: list[str], column: str) -> str:
    """The attribute that holds the most of `names`, if that is beyond doubt."""
    if not layer.table.header:
        raise InputError(f"the polygons of {layer.table.name} have no names. Add a column.")
    wanted, features = set(map(fold, names)), layer.features_by_name
    hits = {title: len(wanted & features(title).keys()) for title in layer.table.header}
    if not any(hits.values()):  # All are misspelt, so go by the nearest spellings.
        hits = {
            title: sum(bool(get_close_matches(name, features(title), 1, 0.75)) for name in wanted)
            for title in hits
        }
    best = [title for title, count in hits.items() if count == max(hits.values())]
    namesake = next((title for title in best if fold(title) == fold(column)), None)
    if namesake or all(features(title) == features(best[0]) for title in best):
        return namesake or best[0]
    raise InputError(
        f'it is unclear which column of {layer.table.name} holds areas such as "{names[0]}". '
        f'Add match = "COLUMN", one of: {", ".join(best)}.'
    )
