"""Checking a model declaration and building the `Model`."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..errors import InputError, located, suggest, warn
from .declaration import INITIAL_TOTAL, Compartment, Model, Parameter
from .equations import Equations, Flow
from .evaluation import evaluate
from .expression import TIME, ZERO, Expr, number, substitute, symbol
from .parser import normal_name, parse, parse_flow

FORMAT = 1
MAX_COMPARTMENTS = 200
MAX_FLOWS = 2000
MAX_NAME_LENGTH = 100

_TEXTS = ("name", "title", "time_unit", "source", "status", "notes")
_TABLES = ("compartments", "parameters", "definitions", "flows", "states", "outcomes")
_RESERVED_STATES = ("initial", "disease-free", "endemic")


def read_model(document: Mapping[str, Any], default_name: str) -> Model:
    """Build a model from the tables of a declaration."""
    version = document.get("format", FORMAT)
    if str(version) != str(FORMAT):
        raise InputError(
            f"it has model format {version}, and this rdrabies reads format {FORMAT}. "
            "Upgrade rdrabies."
        )
    _only(document, ("format", *_TEXTS, *_TABLES))
    texts = {key: _text(document, key) for key in _TEXTS}
    tables = {key: _named_table(document, key) for key in _TABLES}
    for key in ("compartments", "flows"):
        limit = MAX_FLOWS if key == "flows" else MAX_COMPARTMENTS
        if len(tables[key]) > limit:
            raise InputError(f"it has {len(tables[key])} {key}; the limit is {limit}. Merge some.")
    if not tables["compartments"]:
        raise InputError("it has no [compartments]. Declare at least one: S = { initial = 100 }.")
    _distinct(tables)

    declared, values = {}, {}
    for name, entry in tables["parameters"].items():
        with located(f"[parameters] {name}"):
            declared[name], values[name] = _parameter(name, entry)
    names = {"t": TIME, **{n: symbol(n) for n in (*declared, *tables["compartments"])}}
    for name, entry in tables["definitions"].items():
        with located(f"[definitions] {name}"):
            names[name] = _formula(entry, names, tables["compartments"])
    constants = {name: tree for name, tree in names.items() if tree.symbols <= declared.keys()}

    compartments = []
    for name, entry in tables["compartments"].items():
        with located(f"[compartments] {name}"):
            compartments.append(_compartment(name, entry, constants))
    flows = []
    for name, entry in tables["flows"].items():
        with located(f"[flows] {name}"):
            flows.append(_flow(name, entry, names, tables["compartments"]))
    states = {}
    for name, entry in tables["states"].items():
        with located(f"[states.{name}]"):
            states[name] = _state(name, entry, constants, tables["compartments"])

    model = Model(
        name=texts["name"] or default_name,
        title=texts["title"] or texts["name"] or default_name,
        time_unit=_time_unit(texts["time_unit"]),
        source=texts["source"],
        status=texts["status"],
        notes=texts["notes"].strip(),
        _compartments=_with_hosts(compartments, flows),
        _declared=declared,
        _values=values,
        _equations=Equations(tuple(tables["compartments"]), tuple(flows)),
        _states=states,
        _outcomes={},
        _document=copy.deepcopy({**document, **{k: v for k, v in tables.items() if v}}),
    )
    with located("[outcomes]"):
        outcomes = _outcomes(model, tables["outcomes"])
    _warn_of_hidden_infection(model)
    return replace(model, _outcomes=outcomes)._checked()


def _only(table: Mapping[str, Any], keys: Any) -> None:
    for key in table:
        if key not in keys:
            raise InputError(f'"{key}" is not a known key. {suggest(key, keys)}')


def _text(table: Mapping[str, Any], key: str) -> str:
    value = table.get(key, "")
    if not isinstance(value, str):
        raise InputError(f"{key} must be text. Put it in quotes.")
    return value


def _time_unit(text: str) -> str:
    unit = text.strip().lower().removesuffix("s") or "day"
    if unit not in ("day", "year"):
        raise InputError(f'time_unit is "{text}". Use "day" or "year".')
    return unit


def _named_table(document: Mapping[str, Any], key: str) -> dict[str, Any]:
    table = document.get(key, {})
    if not isinstance(table, Mapping):
        raise InputError(f"{key} must be a table. Start it with [{key}].")
    named = {}
    for given, entry in table.items():
        name = normal_name(str(given))
        if len(name) > MAX_NAME_LENGTH or not (key == "states" or name.isidentifier()):
            raise InputError(
                f'[{key}]: "{name[:MAX_NAME_LENGTH]}" cannot be a name. Use up to '
                f"{MAX_NAME_LENGTH} letters, digits and _, starting with a letter."
            )
        if name in named:
            raise InputError(f'[{key}]: "{name}" is declared twice. Rename one.')
        named[name] = entry
    return named


def _distinct(tables: Mapping[str, Mapping[str, Any]]) -> None:
    seen: dict[str, str] = {}
    for key in ("compartments", "parameters", "definitions"):
        for name in tables[key]:
            if seen.setdefault(name, key) != key:
                raise InputError(f'"{name}" is in both [{seen[name]}] and [{key}]. Rename one.')


def _formula(entry: Any, names: Mapping[str, Expr], delayed: Any = ()) -> Expr:
    if isinstance(entry, str):
        return parse(entry, names, delayed)
    if isinstance(entry, bool) or not isinstance(entry, int | float):
        raise InputError("expected a number, or a formula in quotes.")
    if not abs(entry) < 1e308:
        raise InputError("this is not a finite number. Give one that is.")
    return number(entry)


def _number(entry: Any) -> float:
    return entry if entry in (math.inf, -math.inf) else float(evaluate(_formula(entry, {}), {}))


def _parameter(name: str, entry: Any) -> tuple[Parameter, float]:
    table = entry if isinstance(entry, Mapping) else {"value": entry}
    _only(table, ("value", "unit", "about", "min", "max"))
    if "value" not in table:
        raise InputError("it has no value. Add one: { value = 0.1 }.")
    value = _number(table["value"])
    lowest = _number(table.get("min", 0.0))  # Nearly every parameter is a rate or a share.
    highest = _number(table.get("max", math.inf))
    parameter = Parameter(name, _text(table, "unit"), _text(table, "about"), lowest, highest)
    parameter.check(value)
    return parameter, value


def _compartment(name: str, entry: Any, constants: Mapping[str, Expr]) -> Compartment:
    table = entry if isinstance(entry, Mapping) else {"initial": entry}
    _only(table, ("initial", "infected", "diffusivity", "host", "about"))
    infected = table.get("infected", False)
    if not isinstance(infected, bool):
        raise InputError("infected must be true or false, without quotes.")
    initial, diffusivity = (
        _formula(table.get(k, 0), constants) for k in ("initial", "diffusivity")
    )
    return Compartment(
        name, initial, diffusivity, infected, _text(table, "host"), _text(table, "about")
    )


def _flow(name: str, entry: Any, names: Mapping[str, Expr], compartments: Any) -> Flow:
    if not isinstance(entry, str):
        raise InputError('expected text, such as "S -> I: beta * S * I".')
    return Flow(name, *parse_flow(entry, names, compartments), entry.partition(":")[2].strip())


def _state(
    name: str, entry: Any, constants: Mapping[str, Expr], compartments: Mapping[str, Any]
) -> dict[str, Expr]:
    if name in _RESERVED_STATES:
        raise InputError("that state is computed from the model. Give yours another name.")
    if not isinstance(entry, Mapping):
        raise InputError('expected a table of formulas, such as S = "0.8 * N".')
    given = {normal_name(key): value for key, value in entry.items()}
    _only(given, compartments)
    totals = {n: symbol(INITIAL_TOTAL) for n in ("N", "N0") if n not in compartments}
    names = {**totals, **constants}
    state = {}
    for compartment, formula in given.items():
        with located(compartment):
            state[compartment] = _formula(formula, names)
        names[compartment] = symbol(compartment)
    return state


def _with_hosts(compartments: list[Compartment], flows: list[Flow]) -> tuple[Compartment, ...]:
    """Give each compartment without a host that of the compartments it exchanges animals with."""
    hosts = {c.name: c.host for c in compartments}
    links = [(f.name, f.source, f.target) for f in flows if f.source and f.target]
    for _ in compartments:
        for _, source, target in links:
            hosts[source] = hosts[source] or hosts[target]
            hosts[target] = hosts[target] or hosts[source]
    for name, source, target in links:
        if hosts[source] != hosts[target]:
            raise InputError(
                f'[flows] {name} turns "{hosts[source]}" into "{hosts[target]}". '
                "Give both compartments the same host."
            )
    # One that no flow touches can only be filled by campaigns, which move the first host.
    touched = {end for flow in flows for end in (flow.source, flow.target)}
    hosts |= {
        n: host or hosts[compartments[0].name] for n, host in hosts.items() if n not in touched
    }
    return tuple(replace(c, host=hosts[c.name] or "animals") for c in compartments)


def _warn_of_hidden_infection(model: Model) -> None:
    """A stage of infection that is not marked as such breaks the cycle that R0 measures."""
    healthy = dict.fromkeys(map(symbol, model.infected), ZERO)
    filled = {
        flow.target
        for flow in model._equations.flows
        if flow.source not in model.infected and substitute(flow.rate, healthy) is ZERO
    }
    for flow in model._new_infections:
        if not flow.rate.symbols & {*model.infected}:
            for name in sorted(flow.rate.symbols & filled):
                warn(
                    f'{name} is filled by infection and passes it on in flow "{flow.name}", but is '
                    "not marked infected = true. Mark it, or R0 and wave speeds will be wrong."
                )


def _outcomes(model: Model, table: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    watched = set(model._watched) & set(model.infected)
    flows = model._equations.flows
    outcomes = {
        "cases": tuple(f.name for f in model._new_infections if f.target in watched),
        "deaths": tuple(f.name for f in flows if f.source in watched and f.target is None),
    }
    known = [flow.name for flow in flows]
    for name, entry in table.items():
        listed = entry if isinstance(entry, list | tuple) else [entry]
        outcomes[name] = tuple(dict.fromkeys(normal_name(str(flow)) for flow in listed))
        for flow in outcomes[name]:
            if flow not in known:
                raise InputError(f'{name}: "{flow}" is not a flow. {suggest(flow, known)}')
    return outcomes
