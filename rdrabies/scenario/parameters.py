"""From [parameters] to fields, formulas of time, and scheduled changes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, located, warn
from ..model.declaration import Model
from ..model.evaluation import evaluate
from ..model.expression import TIME, ZERO, Expr, substitute
from .clock import label
from .context import Context
from .fields import check_density, coordinates, formula_values, resolve_field
from .formulas import parameter_formulas, plain_values
from .problem import Change

Value = float | Floats
TIME_COLUMNS = ("date", "time", "start", "start date", "day", "tanggal")
_SAMPLES = 1009


@dataclass(frozen=True)
class Parameters:
    values: dict[str, Value]
    """Every parameter, as it is at the start."""
    formulas: dict[str, Expr] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)


def resolve_parameters(entries: Mapping[str, Any], base: Model, context: Context) -> Parameters:
    model = context.model
    resolved = Parameters(dict(model.parameters))
    numbers = plain_values(entries, base)
    varying = {name: entry for name, entry in entries.items() if name not in numbers}
    if not varying:
        return resolved
    trees = parameter_formulas(entries, base)
    plain = {name: value for name, value in model.parameters.items() if name not in varying}
    steady: dict[str, Value] = dict(plain)
    for name, entry in sorted(varying.items(), key=lambda item: item[0] in trees):
        with located(f"[parameters] {name}"):
            if any(name in delay.symbols for delay in model._equations.delays):
                raise InputError("it sets a delay, which must be constant. Give one number.")
            if name in trees and TIME.name in trees[name].symbols:
                steps = _from_formula(name, trees[name], plain, context, resolved.formulas)
            elif name in trees:
                steps = [(0.0, formula_values(trees[name], context.grid, steady))]
            elif isinstance(entry, list) or (isinstance(entry, dict) and "table" in entry):
                steps = _from_schedule(name, entry, plain, context)
            else:
                steady[name] = resolve_field(entry, context, plain, population=False)
                steps = [(0.0, steady[name])]
            for time, value in steps:
                model._declared[name].check(value)
                if time <= 0:
                    resolved.values[name] = value
                else:
                    resolved.changes.append(Change(time, name, value))
    resolved.changes.sort(key=lambda change: change.time)
    _check_diffusivities(resolved, context)
    return resolved


def _from_schedule(
    name: str, entry: Any, plain: Mapping[str, float], context: Context
) -> list[tuple[float, Value]]:
    """Each value holds from its time until the next; before the first, the model's does."""
    if isinstance(entry, list):
        given = [(change["time"], change["value"]) for change in entry]
    else:
        table = context.table(entry)
        when = entry.get("time") or table.find(*TIME_COLUMNS) or "date"
        column = entry.get("value") or table.find(name, "value") or name
        given = list(zip(table.times(when), table.numbers(column).tolist(), strict=True))
    given.sort(key=lambda change: context.clock.time(change[0]))
    for (one, _), (other, _) in pairwise(given):
        if context.clock.time(one) == context.clock.time(other):
            raise InputError(f"it has two values for {label(one)}. Keep one.")
    if late := [moment for moment, _ in given if context.clock.time(moment) > context.clock.end]:
        warn(f"changes of {name} from {label(late[0])} on come after the end, and have no effect.")
    known = {**plain, name: context.model.parameters[name]}
    return [
        (context.clock.time(moment), resolve_field(value, context, known, population=False))
        for moment, value in given[: len(given) - len(late)]
    ]


def _from_formula(
    name: str, tree: Expr, plain: Mapping[str, float], context: Context, formulas: dict[str, Expr]
) -> list[tuple[float, Value]]:
    """Check a formula of time and keep it in `formulas`. Returns its value at the start."""
    grid, end = context.grid, context.clock.end
    places = coordinates(tree, grid)
    if unknown := sorted(tree.symbols - {*plain, *places, TIME.name}):
        raise InputError(f"{unknown[0]} varies, so a formula of t cannot use it. Write it out.")

    sample = {axis: cells[:: max(1, grid.size // 499)] for axis, cells in places.items()}
    times = np.linspace(0, end, _SAMPLES)[:, None]
    context.model._declared[name].check(evaluate(tree, {**plain, **sample, TIME.name: times}))
    formulas[name] = tree
    return [(0.0, formula_values(substitute(tree, {TIME: ZERO}), grid, plain))]


def _check_diffusivities(resolved: Parameters, context: Context) -> None:
    values = dict(resolved.values)
    for change in [None, *resolved.changes]:
        if change:
            values[change.parameter] = change.value
        for c in context.model._compartments:
            if change is None or change.parameter in c.diffusivity.symbols:
                what = f"[parameters]: the diffusivity of {c.name}"
                check_density(evaluate(c.diffusivity, values), context.grid, what)
