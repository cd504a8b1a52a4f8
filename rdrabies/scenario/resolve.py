"""From a scenario to a `Problem`."""

import datetime
import hashlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, located, warn
from ..model.evaluation import evaluate
from ..solvers.methods import check_size
from .barriers import resolve_barriers
from .campaigns import resolve_campaigns
from .clock import resolve_time
from .context import Context
from .domain import resolve_domain
from .fields import Values, check_density, resolve_field
from .history import History
from .inputs import Inputs, map_leaves
from .introductions import resolve_introduction
from .parameters import resolve_parameters
from .problem import Problem, Settings
from .scenario import Scenario
from .schema import FORMAT


def resolve(scenario: Scenario) -> Problem:
    """Read every input and lay it on the grid. Arrays in the grid and in areas are shared."""
    with scenario._located():
        return _resolve(scenario)


def context_of(scenario: Scenario) -> Context:
    """What the scenario's places, areas and dates are resolved against."""
    with scenario._located():
        return _setting(scenario)[0]


def _setting(scenario: Scenario) -> tuple[Context, Floats]:
    document, model, inputs = scenario._document, scenario.model, Inputs(scenario._home)
    with located("[time]"):
        clock, times = resolve_time(document.get("time", {}), model)
    with located("[domain]"):
        size = len(times), len(model.compartments)
        domain = resolve_domain(document.get("domain", {}), inputs, *size)
    return Context(model, inputs, clock, domain), times


def _resolve(scenario: Scenario) -> Problem:
    document, model = scenario._document, scenario.model
    context, times = _setting(scenario)
    settings, checksums = Settings(**document.get("solver", {})), context.inputs.checksums
    with located("[solver]"):
        check_size(settings.method, context.grid, len(model.compartments))
    if settings.order == 4 and context.domain.site:
        raise InputError("[solver] order = 4 is for lines and rectangles. On a map, use order = 2.")

    parameters = resolve_parameters(document.get("parameters", {}), scenario._base, context)
    values = parameters.values
    numbers = {n: v for n, v in values.items() if isinstance(v, float) and v != model.parameters[n]}
    initial = _initial(document.get("initial"), context, values)
    introductions = []
    for number, entry in enumerate(document.get("introduction", ()), 1):
        with located(f"[[introduction]] {number}"):
            introductions += resolve_introduction(entry, context)
    campaigns = resolve_campaigns(document.get("campaign", ()), context, values)
    faces = resolve_barriers(document.get("barrier", ()), context)
    history = _history(document.get("history"), context, initial)
    return Problem(
        model=model.with_parameters(**numbers) if numbers else model,
        grid=context.grid,
        initial=initial,
        times=times,
        start=context.clock.start,
        fields={
            name: value
            for name, value in values.items()
            if not isinstance(value, float) and name not in parameters.formulas
        },
        formulas=parameters.formulas,
        changes=tuple(parameters.changes),
        introductions=tuple(sorted(introductions, key=lambda introduction: introduction.time)),
        campaigns=tuple(campaigns),
        faces=faces,
        history=history,
        settings=settings,
        description=_description(scenario, checksums),
        checksums=checksums,
    )


def _initial(entries: Mapping[str, Any] | None, context: Context, known: Values) -> Floats:
    grid, compartments = context.grid, context.model._compartments
    state = np.zeros((len(compartments), grid.size))
    for row, c in zip(state, compartments, strict=True):
        with located(f"[initial] {c.name}"):
            if entries is None:
                values = evaluate(c.initial, known)
            else:
                values = resolve_field(entries.get(c.name, 0.0), context, known, population=True)
            check_density(values, grid)
        row[:] = values
    return state


def _history(function: Any, context: Context, initial: Floats) -> History | None:
    if function is None:
        return None
    model = context.model
    if not model._equations.delays:
        warn(f"model {model.name} has no delays, so the history is not used.")
        return None
    history = History(function, model.compartments, initial, context.grid)
    # A function has no checksum, but a sample of its values does.
    sample = [history(float(t)) for t in np.linspace(-model._delays.max(), 0, 17)]
    context.inputs.checksums["history"] = _digest(np.array(sample))
    return history


def _description(scenario: Scenario, checksums: dict[str, str]) -> dict[str, Any]:
    """The scenario as strict JSON, with its model written out. Arrays gain `checksums`."""
    arrays: list[str] = []

    def described(value: Any) -> Any:
        if isinstance(value, float):
            return value if math.isfinite(value) else str(value)
        if isinstance(value, str | datetime.date):
            return str(value)
        if isinstance(value, np.ndarray):
            arrays.append(f"array {len(arrays) + 1}")
            checksums[arrays[-1]] = _digest(value)
            return {"array": arrays[-1], "shape": list(value.shape)}
        return "a function" if callable(value) else value

    document = {"format": FORMAT, **scenario._document, "model": scenario._base.to_dict()}
    return map_leaves(document, described)


def _digest(values: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(values).data).hexdigest()
