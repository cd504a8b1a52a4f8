"""The keys of a scenario. Checking needs no file, and checking twice changes nothing."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError, located, suggest
from ..files.dates import ORDERS
from ..files.numbers import readings
from ..model.declaration import Model
from ..model.parser import normal_name, parse_move
from . import values as v
from .keys import DOMAIN_KINDS, SECTIONS

FORMAT = 1

_VECTOR = {"layer": v.text, "select": v.selection, "crs": v.crs}
_TABLE = {"sheet": v.text, "decimal": v.choice(".", ",")}
_DATED_TABLE = {"table": v.file_name, "dates": v.choice(*ORDERS), **_TABLE}
_AMOUNT = {"scale": v.number, "missing": v.number}
_PLACE = {"at": v.place, "lonlat": v.place}


def _band(value: Any) -> int | str:
    return value if isinstance(value, str) and not value.isdigit() else v.whole(value)


def _spread(value: Any) -> float | str:
    return value if isinstance(value, str) and not readings(value) else v.not_negative(value)


_SOURCES: dict[str, dict[str, v.Check]] = {
    "raster": {"unit": v.choice("per_cell", "per_km2"), "band": _band, "crs": v.crs, **_AMOUNT},
    "polygons": {
        "count": v.text,
        "value": v.text,
        "decimal": _TABLE["decimal"],
        **_VECTOR,
        **_AMOUNT,
    },
    "points": {"count": v.text, "spread": _spread, **_VECTOR, **_TABLE, **_AMOUNT},
    "array": {},
}


def _field(value: Any) -> Any:
    if isinstance(value, str):
        if re.search(r"\.(tiff?|asc|shp|gpkg|geojson|csv|xlsx|npy|zip)\s*$", value, re.IGNORECASE):
            raise InputError(
                'say how to read this file, as in { raster = "dogs.tif", unit = "per_cell" } or '
                '{ polygons = "villages.shp", count = "dogs" }.'
            )
        return v.number(value) if readings(value) else v.text(value)
    if isinstance(value, float | int | np.generic):
        return v.number(value)
    if not isinstance(value, Mapping):
        if v.is_list(value) or hasattr(value, "__array__"):
            values = v.array(value)
            return values if values.ndim else v.number(float(values))
        raise InputError(
            f"{v.shown(value)} is not a field. Give a number, a formula, an array or a table "
            "with raster, polygons or points."
        )
    kind = next((kind for kind in _SOURCES if kind in value), None)
    if kind is None:
        everything = {k: check for keys in _SOURCES.values() for k, check in keys.items()}
        v.table(value, {**dict.fromkeys(_SOURCES, v.file_name), **everything}, (), (*_SOURCES,))
    one_of = ("count", "value") if kind == "polygons" else ()
    return v.table(value, {str(kind): v.file_name, **_SOURCES[str(kind)]}, (str(kind),), one_of)


def _population(value: Any) -> Any:
    field = v.amount(value) if isinstance(value, str) and readings(value) else _field(value)
    if isinstance(field, dict) and "raster" in field and "unit" not in field:
        raise InputError('say what the raster counts: add unit = "per_cell" or unit = "per_km2".')
    return v.not_negative(field) if isinstance(field, float) else field


def _parameter(value: Any) -> Any:
    if isinstance(value, float):
        return v.number(value)
    if isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
        checks = {"time": v.moment, "value": _field}
        return _entries("change", value, lambda entry: v.table(entry, checks, (*checks,)))
    if isinstance(value, Mapping) and "table" in value:
        return v.table(value, {**_DATED_TABLE, "time": v.text, "value": v.text}, ("table",))
    return _field(value)


def _named(section: str, value: Any, check: v.Check, known: Any, kind: str) -> dict[str, Any]:
    if not isinstance(value, dict | Mapping):
        raise InputError(f"{section} must be a table. Start it with [{section}].")
    checked = {}
    for given, item in value.items():
        name = given if given in known else normal_name(str(given))
        if name not in known:
            raise InputError(
                f'[{section}]: the model has no {kind} "{given}". {suggest(given, known)}'
            )
        try:
            checked[name] = check(item)
        except InputError as error:
            raise InputError(f"[{section}] {name}: {error}") from None
    return checked


def _domain(value: Any) -> dict[str, Any]:
    checks = {
        "length": v.positive,
        "size": lambda size: [v.positive(side) for side in v.pair(size)],
        "boundary": v.file_name,
        "like": v.file_name,
        "cell": v.positive,
        "edges": v.choice("closed", "absorbing", "periodic"),
        "band": _band,
        **_VECTOR,
    }
    domain = v.table(
        value, checks, one_of=() if isinstance(value, dict) and not value else DOMAIN_KINDS
    )
    v.only_with(domain, ("layer", "select"), "boundary")
    v.only_with(domain, ("band",), "like")
    v.only_with(domain, ("crs",), "boundary", "like")
    return domain


def _where(value: Any) -> Any:
    if (
        isinstance(value, str)
        or v.is_list(value)
        or (isinstance(value, Mapping) and "array" in value)
    ):
        return _field(value)
    checks = {"polygons": v.file_name, "lines": v.file_name, **_PLACE, **_VECTOR}
    sizes = {"radius": v.positive, "width": v.positive}
    where = v.table(value, {**checks, **sizes}, one_of=("polygons", "lines", *_PLACE))
    v.only_with(where, (*_VECTOR,), "polygons", "lines")
    v.only_with(where, ("radius",), *_PLACE)
    v.only_with(where, ("width",), "lines", *_PLACE)
    if "polygons" not in where:
        v.table(where, {**checks, **sizes}, one_of=("width", "radius"))
    return where


def _introduction(value: Any, model: Model) -> dict[str, Any]:
    def compartment(given: Any) -> str:
        name = normal_name(v.text(given))
        if name not in model.compartments:
            raise InputError(f'"{name}" is not a compartment. {suggest(name, model.compartments)}')
        return name

    checks = {"compartment": compartment, "count": v.amount, "time": v.moment, **_PLACE}
    introduction = v.table(value, {**checks, "radius": v.positive}, ("compartment",))
    if "at" in introduction and "lonlat" in introduction:
        raise InputError("at and lonlat exclude each other. Keep one.")
    v.only_with(introduction, ("radius",), *_PLACE)
    return introduction


def parse_campaign_move(move: str, model: Model) -> tuple[tuple[str, ...], str | None]:
    """The sources and target of "S -> V", "S ->" or "S, E -> V"."""
    left, arrow, right = move.replace("→", "->").partition("->")
    if not arrow or not all(source.strip() for source in left.split(",")):
        raise InputError(f'"{move[:80]}" is not a move. Write "S -> V", "S, E -> V" or "S ->".')
    pairs = [parse_move(f"{source}->{right}", model.compartments) for source in left.split(",")]
    sources, target = tuple(dict.fromkeys(str(source) for source, _ in pairs)), pairs[0][1]
    if target and not any({*sources, target} <= {*host} for host in model.hosts.values()):
        raise InputError(f'"{move}" turns one host into another. Keep to one species.')
    return sources, target


def _campaign(value: Any, model: Model) -> dict[str, Any]:
    def move(given: Any) -> str:
        parse_campaign_move(v.text(given), model)
        return v.text(given)

    columns = dict.fromkeys(("area", "time", "coverage", "doses", "duration", "end"), v.text)
    checks = {
        **{"name": v.text, "move": move, "coverage": v.share, "doses": v.amount},
        **{"time": v.one_or_more(v.moment), "duration": v.not_negative, "where": _where},
        **{"every": v.positive, "repeat": v.whole, "until": v.moment},
        **{"columns": lambda given: v.table(given, columns), "match": v.text, **_DATED_TABLE},
    }
    tabled = (
        isinstance(value, Mapping) and "table" in value and not {"coverage", "doses"} & {*value}
    )
    campaign = v.table(value, checks, ("move",), () if tabled else ("coverage", "doses"))
    v.only_with(campaign, ("repeat", "until"), "every")
    v.only_with(campaign, ("columns", "match", *_DATED_TABLE), "table")
    if "table" in campaign and "time" in campaign:
        raise InputError("time and table exclude each other. Put the dates in the table.")
    return campaign


def _barrier(value: Any, _: Model) -> dict[str, Any]:
    checks = {"name": v.text, "lines": v.file_name, "permeability": v.share, **_PLACE, **_VECTOR}
    barrier = v.table(value, checks, ("permeability",), ("lines", *_PLACE))
    v.only_with(barrier, (*_VECTOR,), "lines")
    return barrier


def _order(value: Any) -> int:
    if v.number(value) not in (2, 4):
        raise InputError(f"{v.shown(value)} is not offered. Use 2 or 4.")
    return v.whole(value)


def _rtol(value: Any) -> float:
    if not 1e-13 <= (rtol := v.number(value)) <= 0.1:
        raise InputError(f"{rtol:g} is out of range. Give 1e-13 to 0.1.")
    return rtol


_TIME = {"start": v.date, "end": v.moment, "every": v.positive}
_SOLVER = {
    "method": v.choice("auto", "BDF", "Radau", "LSODA", "compiled"),
    "rtol": _rtol,
    "atol": v.positive,
    "order": _order,
    "threads": v.whole,
    "arrival_threshold": v.positive,
    "extinction_threshold": v.not_negative,
}
_TABLES: dict[str, v.Check] = {
    "domain": _domain,
    "time": lambda value: v.table(value, _TIME),
    "solver": lambda value: v.table(value, _SOLVER),
}
_LISTS: dict[str, Callable[[Any, Model], dict[str, Any]]] = {
    "introduction": _introduction,
    "campaign": _campaign,
    "barrier": _barrier,
}


def _entries(label: str, value: Any, check: v.Check) -> list[Any]:
    checked = []
    for number, entry in enumerate(value if isinstance(value, list | tuple) else [value], 1):
        with located(f"{label} {number}"):
            checked.append(check(entry))
    return checked


def check_outline(document: Mapping[str, Any]) -> None:
    """The format and the top-level keys, which can be judged before the model is loaded."""
    if str(document.get("format", FORMAT)) not in (str(FORMAT), str(float(FORMAT))):
        raise InputError(
            f"it has scenario format {document['format']}, and this rdrabies reads format "
            f"{FORMAT}. Upgrade rdrabies."
        )
    for key in document:
        if key not in SECTIONS:
            raise InputError(f'"{key}" is not a known key. {suggest(key, SECTIONS)}')
    if document.get("model") is None:
        raise InputError('it names no model. Add model = "NAME" above the first [table].')


def check_section(key: str, value: Any, model: Model) -> Any:
    """One top-level entry, other than the model and the format, in its plain form."""
    if key == "parameters":
        return _named(key, value, _parameter, model.parameters, "parameter")
    if key == "initial":
        return _named(key, value, _population, model.compartments, "compartment")
    if key in _LISTS:
        return _entries(f"[[{key}]]", value, lambda entry: _LISTS[key](entry, model))
    if key == "history":
        if not callable(value):
            raise InputError("history must be a Python function of t. Pass it to rd.Scenario.")
        return value
    if key == "title":
        return str(value)
    with located(f"[{key}]"):
        return _TABLES[key](value)
