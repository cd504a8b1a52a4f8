"""The picture that is drawn after every run."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..results.quantities import infected, stored, title_of
from ..results.result import Result
from .maps import draw_map
from .saving import save_figure
from .spacetime import draw_spacetime
from .style import (
    clock,
    count_axis,
    finish_chart,
    from_zero,
    literal,
    new_figure,
    stroke,
    time_axis,
)

_SIGNATURE = "rdrabies overview"


def save_overview(result: Result, path: Path) -> None:
    options = {"metadata": {"Software": _SIGNATURE}, "pil_kwargs": {"compress_level": 3}}
    save_figure(overview(result), path, format="png", dpi=110, **options)


def is_overview(path: Path) -> bool:
    """Whether a run drew this file, so that the next one may replace it."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _SIGNATURE.encode() in file.read(1000)


def overview(result: Result) -> Figure:
    """Where rabies went, beside the epidemic curve. Fixed margins save a second drawing pass."""
    figure = new_figure((11, 4.4))
    figure.set_layout_engine(None)
    figure.text(0.02, 0.96, literal(title_of(result), 110), size="large", weight="bold", va="top")
    grid, model = result._grid, result.model
    left = figure.add_axes((0.095, 0.15, 0.355, 0.7))
    right = figure.add_axes((0.685, 0.15, 0.29, 0.7))
    if grid.ndim == 2:
        everywhere = (grid.pack(result._get("arrival_time")) == 0).all()
        spreads = model.infected and not everywhere
        shown = stored(result, "arrival_time") if spreads else infected(result)
        draw_map(left, result, shown, len(result.times) - 1)
    elif grid.ndim == 1:
        draw_spacetime(left, result, infected(result))
    else:
        _totals(left, result, model._watched_host, "Animals in 1 km²")
    _totals(right, result, model._watched, "Infected animals" if model.infected else "Animals")
    return figure


def _totals(ax: Axes, result: Result, names: tuple[str, ...], label: str) -> None:
    times = clock(result, result._days)
    order = list(dict.fromkeys((*result.model._watched, *names)))  # One colour in both panels.
    for name in names:
        style = stroke(order.index(name))
        ax.plot(times, result._get(("total", name)), label=literal(name, 24), **style)
    ax.set(xlabel=time_axis(result, ax.xaxis), ylabel=label, xmargin=0)
    from_zero(ax)
    count_axis(ax.yaxis)
    finish_chart(ax)
