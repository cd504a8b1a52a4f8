"""Indices of sensitivity, as bars with their intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .panels import panels
from .style import COLOURS, INK, literal

_MEANINGS = {
    "S1": "S1: share of variance, alone",
    "ST": "ST: with interactions",
    "mu_star": "μ*: mean size of effect",
    "mu": "μ: mean effect",
    "sigma": "σ: spread of effects",
}


def sensitivity_figure(values: Mapping[str, Any], intervals: Mapping[str, Any]) -> Figure:
    """Both are by outcome, index and key."""
    first = next(iter(values.values()))
    keys = list(next(iter(first.values())))
    figure, axes = panels(len(values), 3, (4.2, 1.3 + 0.22 * len(keys) * len(first)))
    for ax, (outcome, indices) in zip(axes, values.items(), strict=True):
        height = 0.8 / len(indices)
        for number, (index, by_key) in enumerate(indices.items()):
            y = np.arange(len(keys)) - 0.4 + (number + 0.5) * height
            label = _MEANINGS.get(index, index)
            ax.barh(y, list(by_key.values()), height, color=COLOURS[number], label=label)
            ax.hlines(y, *np.transpose(list(intervals[outcome][index].values())), color=INK, lw=1.2)
        ax.axvline(0, color=INK, lw=0.6)
        ax.set_yticks(range(len(keys)), [literal(key, 24) for key in keys])
        ax.set_title(literal(outcome, 36), loc="left", size="medium")
        ax.spines[["top", "right"]].set_visible(False)
        ax.invert_yaxis()
    handles, labels = axes[0].get_legend_handles_labels()
    columns = 3 if len(axes) > 1 else 1
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    return figure
