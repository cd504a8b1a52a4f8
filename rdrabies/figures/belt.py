"""What gets past a belt, and how the answer depends on what counts as a breach."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from .panels import panels
from .style import COLOURS, INK, finish_chart, note


def belt_figure(
    leaks: Mapping[float, float], answers: Mapping[float, float | None], breach: float, label: str
) -> Figure:
    """`leaks` has the cases beyond a belt of each size; `answers` the size for each criterion."""
    figure, (left, right) = panels(2, 2, (4.8, 3.6))
    floor = min(answers) / 1000
    cases = np.maximum(list(leaks.values()), floor / 10)
    left.semilogy(list(leaks), cases, "o-", ms=3, color=COLOURS[0], label="a run")
    left.axhline(breach, color=INK, lw=0.8, ls="--", label="breach")
    left.set(xlabel=label, ylabel="Cases beyond the belt", ylim=(floor, None))
    if unseen := [size for size, leak in leaks.items() if leak < floor and size > min(leaks)]:
        left.set_xlim(0, unseen[0])
    found = {criterion: size for criterion, size in answers.items() if size is not None}
    right.semilogx(list(found), list(found.values()), "o-", color=COLOURS[0])
    if breach in found:
        right.plot(breach, found[breach], "D", ms=8, color=COLOURS[1], label="the answer")
    elif not found:
        note(right, "No belt holds")
    right.set(xlabel="Cases that count as a breach", ylabel=f"{label} needed", ylim=(0, None))
    right.set_xlim(min(answers) / 2, max(answers) * 2)
    finish_chart(left)
    finish_chart(right)
    return figure
