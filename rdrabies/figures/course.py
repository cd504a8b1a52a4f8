"""Numbers of animals over time, and against each other."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes

from ..arrays import Floats
from ..errors import InputError, RdrabiesError, suggest
from ..results.comparison import Sources, named_results
from ..results.quantities import Source, as_result
from ..results.result import Result
from .style import (
    COLOURS,
    INK,
    axes_or_new,
    clock,
    count_axis,
    dated,
    finish_chart,
    from_zero,
    literal,
    stroke,
    time_axis,
)

_LEAST = 1e-3
"""Animals. A logarithmic axis does not follow a dying outbreak below this."""


def plot_course(
    results: Sources,
    variables: str | Sequence[str] = (),
    *,
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Totals over time, of one result or of several: a list, or a dictionary by name.

    `variables` are what `Result.total` takes, or series such as "doses_given". By default, one
    result shows its compartments, and several their infected animals.
    """
    runs = named_results(results)
    first = next(iter(runs.values()))
    names = [variables] if isinstance(variables, str) else list(variables)
    names = names or (["infected"] if len(runs) > 1 else list(first.model.compartments))
    if len({(dated(run), dated(run) or run.model.time_unit) for run in runs.values()}) > 1:
        raise InputError(
            "these results keep time differently, so they cannot share an axis. "
            "Give each a [time] start."
        )
    curves = []
    for title, run in runs.items():
        for name in names:
            label = ", ".join([title] * (len(runs) > 1) + [name] * (len(names) > 1))
            curves.append((label, run, series(run, name)))
    what = _about(first, names[0]) if len(names) == 1 else "Animals"
    return draw_curves(axes_or_new(ax), curves, what, log)


def draw_curves(
    ax: Axes, curves: Sequence[tuple[str, Result, Floats]], what: str, log: bool = False
) -> Axes:
    """Each curve is its label, its result, and a value for each frame."""
    drawn, first = len(ax.lines), curves[0][1]
    for index, (label, result, values) in enumerate(curves):
        ax.plot(
            clock(result, result._days), values, label=literal(label, 40), **stroke(drawn + index)
        )
    per_area = "" if first._grid.ndim else " in 1 km²"
    ax.set(xlabel=time_axis(first, ax.xaxis), ylabel=literal(what + per_area, 44), xmargin=0)
    highest = max(float(values.max()) for *_, values in curves)
    if log and highest > 0:
        ax.set_yscale("log")
        if ax.get_ylim()[0] < (least := min(_LEAST, highest / 1e4)):
            ax.set_ylim(least, 3 * highest)
    else:
        from_zero(ax)
    count_axis(ax.yaxis)
    return finish_chart(ax)


def series(result: Result, name: str) -> Floats:
    model = result.model
    totals = ["infected", *model.hosts, *model.compartments, *model._outcomes]
    stored = {v.name: key for key, v in result._variables.items() if v.kind == "series"}
    if name in totals:
        return result.total(name)
    if name in stored:
        return result._get(stored[name])
    raise InputError(f'the result has no total of "{name}". {suggest(name, [*totals, *stored])}')


def _about(result: Result, name: str) -> str:
    model = result.model
    if name in model.compartments:
        return f"Animals in {name}"
    if name == "infected":
        return "Infected animals"
    text = name if name in model.hosts else f"{name} so far"
    if name not in (*model.hosts, *model._outcomes):
        text = result._variable(name).long_name
    return text[:1].upper() + text[1:]


def plot_phase(
    result: Source,
    x: str | None = None,
    y: str = "infected",
    *,
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The path of one total against another; `x` is the first compartment by default.

    A well-mixed run also shows its model's endemic equilibria.
    """
    result = as_result(result)
    x = x or result.model.compartments[0]
    path = np.column_stack([series(result, x), series(result, y)])
    ax = axes_or_new(ax)
    colour = COLOURS[sum(line.get_gid() == "path" for line in ax.lines) % len(COLOURS)]
    ax.plot(*path.T, color=colour, lw=1.5, gid="path")
    ax.plot(*path[0], "o", color=colour, label="start" if colour == COLOURS[0] else None)
    _mark_equilibria(ax, result, x, y)
    per_area = "" if result._grid.ndim else " in 1 km²"
    ax.set_xlabel(literal(_about(result, x) + per_area))
    ax.set_ylabel(literal(_about(result, y) + per_area, 44))
    if log and path[:, 1].max() > 0:
        ax.set_yscale("log")
    _arrows(ax, path, colour)
    count_axis(ax.xaxis)
    count_axis(ax.yaxis)
    return finish_chart(ax)


def _arrows(ax: Axes, path: Floats, colour: str) -> None:
    """Heads at even distances along the path as it is seen."""
    ax.get_xlim()  # This settles the limits, on which the transform depends.
    steps = np.hypot(*np.diff(ax.transData.transform(path), axis=0).T)
    along = np.cumsum(np.nan_to_num(steps, posinf=0))
    if len(along) and along[-1] > 0:
        head = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 0}
        for index in np.unique(np.searchsorted(along, along[-1] * np.array([0.15, 0.45, 0.75]))):
            tail, tip = map(tuple, path[index : index + 2])
            ax.annotate("", tip, tail, arrowprops={**head, "mutation_scale": 20})


def _mark_equilibria(ax: Axes, result: Result, x: str, y: str) -> None:
    """Only where they are those of the run: well mixed, with parameters that never change."""
    from ..analysis.summary import analyze

    model = result.model
    groups = model._groups
    changes = result.scenario.get("parameters", {}).values()
    constant = (
        all(isinstance(v, int | float) for v in changes) and "t" not in model._equations.symbols
    )
    if result._grid.ndim or not constant or not {x, y} <= {*groups} or not model.infected:
        return
    with suppress(RdrabiesError):
        for found in analyze(model).equilibria:
            if found.kind == "endemic":
                point = [sum(found.state[c] for c in groups[name]) for name in (x, y)]
                label = f"{'stable' if found.stable else 'unstable'} equilibrium"
                face = INK if found.stable else "white"
                ax.plot(*point, "D", color=INK, mfc=face, ms=5, label=label)
