"""A model's compartments and flows, as boxes and arrows."""

import re
import textwrap
from typing import TYPE_CHECKING, Any

from ..analysis.inputs import as_model
from ..model.declaration import Model
from ..model.equations import Flow

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Lengths are inches on a figure of the natural size.
_SPACING, _BOX_WIDTH, _BOX_HEIGHT = 2.1, 0.8, 0.5
_LEVEL, _STUB, _MARGIN = 0.32, 0.4, 1.7
_INK, _INFECTION = "#333333", "#D55E00"
_FILLS = {False: "#CDE6F5", True: "#F9D9C3"}

_Point = tuple[float, float]


def plot_flow_diagram(model: Any, ax: "Axes | None" = None) -> "Axes":
    """One row for each host, with infected compartments and new infections in orange."""
    import matplotlib.pyplot as plt

    model, fresh = as_model(model), ax is None
    if ax is None:
        ax = plt.figure().add_axes((0, 0, 1, 1))
    top = 0.0
    for host, names in model.hosts.items():
        top = _draw_host(ax, model, host, names, top)
    longest = max(map(len, model.hosts.values()))
    ax.set(xlim=(-_MARGIN - 0.4, (longest - 1) * _SPACING + _MARGIN - 0.4), ylim=(top, 0.1))
    ax.set_axis_off()
    if fresh:
        ax.figure.figure.set_size_inches((longest - 1) * _SPACING + 2 * _MARGIN, 0.1 - top)
    return ax


def _draw_host(ax: "Axes", model: Model, host: str, names: tuple[str, ...], top: float) -> float:
    """Draw a row below `top`, and return its lower edge."""
    from matplotlib.patches import FancyBboxPatch

    place = {name: i for i, name in enumerate(names)}
    routes: dict[tuple[int | None, int | None], list[Flow]] = {}
    for flow in model._equations.flows:
        if flow.source in place or flow.target in place:
            ends = place.get(flow.source or ""), place.get(flow.target or "")
            routes.setdefault(ends, []).append(flow)
    levels = _levels([(a, b) for a, b in routes if None not in (a, b)])
    y = top - 0.45 - max(0.5, _BOX_HEIGHT / 2 + _LEVEL * max(levels.values(), default=0))
    _write(ax, (-_MARGIN - 0.3, top - 0.05), host, ha="left", va="top", size=11, weight="bold")
    for name, i in place.items():
        corner = (i * _SPACING - _BOX_WIDTH / 2, y - _BOX_HEIGHT / 2)
        shape, fill = "round,pad=0,rounding_size=0.08", _FILLS[name in model.infected]
        ax.add_patch(FancyBboxPatch(corner, _BOX_WIDTH, _BOX_HEIGHT, shape, ec=_INK, fc=fill))
        _write(ax, (i * _SPACING, y), name, size=min(12, 90 / len(name)), ha="center", va="center")
    for ends, flows in routes.items():
        colour = _INFECTION if set(flows) & set(model._new_infections) else _INK
        path, anchor, align = _route(ends, y, levels, two_way=ends[::-1] in routes)
        ax.plot(*zip(*path[:-1], strict=True), color=colour, lw=1)
        arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 1}
        ax.annotate("", path[-1], path[-2], arrowprops=arrow)
        label = " + ".join(map(_label, flows))
        lines = textwrap.wrap(label, 60 if ends in levels else 18, max_lines=4, placeholder=" …")
        _write(ax, anchor, "\n".join(lines), size=8, color=colour, ha=align[0], va=align[1])
    return y - _BOX_HEIGHT / 2 - _STUB - 0.45


def _levels(moves: list[Any]) -> dict[Any, int]:
    """A height above the row for each move that skips a box, so that no two overlap."""
    levels: dict[Any, int] = {}
    for move in sorted((m for m in moves if abs(m[0] - m[1]) > 1), key=lambda m: abs(m[0] - m[1])):
        under = [n for m, n in levels.items() if min(m) < max(move) and min(move) < max(m)]
        levels[move] = max(under, default=1) + 1
    return levels


def _route(
    ends: tuple[Any, Any], y: float, levels: dict[Any, int], two_way: bool
) -> tuple[list[_Point], _Point, tuple[str, str]]:
    """The corners of an arrow, and the place and alignment of its label."""
    source, target = ends
    side, bottom = _BOX_WIDTH / 2, y - _BOX_HEIGHT / 2
    if target is None:
        x, end = source * _SPACING + 0.1, bottom - _STUB
        return [(x, bottom), (x, end)], (x, end - 0.03), ("center", "top")
    if source is None and target == 0:
        return [(-_MARGIN, y), (-side, y)], (-(_MARGIN + side) / 2, y + 0.05), ("center", "bottom")
    if source is None:
        x, start = target * _SPACING - 0.25, bottom - _STUB
        return [(x, start), (x, bottom)], (x - 0.06, start + 0.1), ("right", "top")
    way = 1 if target > source else -1
    a, b = source * _SPACING, target * _SPACING
    if ends not in levels:
        y += 0.08 * way * two_way
        path = [(a + way * side, y), (b - way * side, y)]
        return path, ((a + b) / 2, y + 0.05 * way), ("center", "bottom" if way > 0 else "top")
    # Higher routes leave nearer the middle of a box, so that they cross as few as may be.
    inset = way * 0.9 * side * (1 - (levels[ends] - 1.5) / max(levels.values()))
    roof, height = y + _BOX_HEIGHT / 2, y + _BOX_HEIGHT / 2 + _LEVEL * levels[ends]
    path = [(a + inset, roof), (a + inset, height), (b - inset, height), (b - inset, roof)]
    return path, ((a + b) / 2, height + 0.03), ("center", "bottom")


def _label(flow: Flow) -> str:
    """The rate, with products set side by side and no line break inside short brackets."""
    text = re.sub(r"\s*(?<!\*)\*(?!\*)\s*", " ", " ".join(flow.text.split()))
    return re.sub(r"\([^()]{1,14}\)", lambda found: found[0].replace(" ", "\u00a0"), text)


def _write(ax: "Axes", point: _Point, text: str, **style: Any) -> None:
    ax.text(*point, text, parse_math=False, usetex=False, **style)
