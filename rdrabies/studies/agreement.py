"""A fitted run beside the data, row by row, and what the differences say about the fit."""

import datetime
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from ..arrays import Floats
from ..scenario.clock import Clock
from ..scenario.problem import Problem
from .likelihood import FLOOR
from .member import cases_in
from .surveillance import Data

_LEVELS = np.array([0.5, 0.025, 0.975])


@dataclass(frozen=True, eq=False)
class Agreement:
    data: Data
    expected: Floats
    """(3, rows): the mean count, or the median time of detection, and the ends of a 95% range."""


def _law(mean: Floats, k: float) -> Any:
    return stats.poisson(mean) if math.isinf(k) else stats.nbinom(k, k / (k + mean))


def agreement(data: Data, problem: Problem, cases: Floats, reporting: float, k: float) -> Agreement:
    """`cases` are those predicted for the windows, and `k` is the dispersion."""
    if data.counts is not None:
        mean = reporting * cases
        return Agreement(data, np.vstack([mean, _law(mean, k).ppf(_LEVELS[1:, None])]))
    times = np.linspace(0, problem.times[-1], 301)
    so_far = np.maximum.accumulate(
        cases_in(replace(problem, times=times), data.regions.shares)[0], 1
    )
    due = -np.log1p(-_LEVELS) if math.isinf(k) else k * np.expm1(-np.log1p(-_LEVELS) / k)
    rows = [np.interp(due, reporting * so_far[row], times, right=np.inf) for row in data.region]
    return Agreement(data, np.transpose(rows))


def agreement_table(parts: list[Agreement], clock: Clock) -> dict[str, list[Any]]:
    """Times are dates if the run has a calendar, and a period's end is then its last day."""

    def shown(times: Floats, last: bool = False) -> list[Any]:
        if not (start := clock.start):
            return times.tolist()
        days = times * clock.days_per_unit + (-1e-4 if last else 1e-4)
        return [start + datetime.timedelta(int(d)) if math.isfinite(d) else None for d in days]

    rows: list[Any] = []
    for part in parts:
        data = part.data
        places = [data.regions.names[region] for region in data.region]
        if data.counts is None:
            found = data.ends > data.starts
            times = [np.where(found, limit, np.inf) for limit in (data.starts, data.ends)]
            values = [found.astype(int).tolist(), *map(shown, part.expected)]
        else:
            times, values = (
                [data.starts, data.ends],
                [data.counts.tolist(), *part.expected.tolist()],
            )
        kinds = [data.kind] * len(places)
        rows += zip(kinds, places, shown(times[0]), shown(times[1], True), *values, strict=True)
    titles = ("data", "place", "start", "end", "observed", "expected", "low", "high")
    return {title: [row[i] for row in rows] for i, title in enumerate(titles)}


def misfits(part: Agreement, k: float) -> list[str]:
    """Signs that the model is wrong, in which case the intervals are too narrow."""
    data, (mean, low, high), notes = part.data, part.expected, []
    if data.counts is None:
        found = data.ends > data.starts
        off = (data.starts > high) | (found & (data.ends < low))
        if stats.binom.sf(off.sum() - 1, len(off), 0.05) < 0.01:
            names = ", ".join(data.regions.names[region] for region in data.region[off][:5])
            notes.append(
                f"{off.sum()} of {len(off)} first detections lie outside the fit's 95% range "
                f"({names}). Rabies may have been carried there, which diffusion cannot describe."
            )
        return notes
    if stray := int(data.counts[mean < 100 * FLOOR].sum()):
        notes.append(
            f"{stray} of the {data.kind}' reports come where and when the fit expects almost none. "
            "They pull hard on the estimates. If rabies was carried there, add an introduction."
        )
    busy = mean > 0.5
    if busy.sum() < 10:
        return notes
    scatter = np.mean(((data.counts - mean) ** 2 / mean)[busy])
    if math.isinf(k) and scatter > 1 + 4 * math.sqrt(3 / busy.sum()):
        notes.append(
            f"The {data.kind} scatter {scatter:.1f} times as much as a Poisson allows, so the "
            "intervals are too narrow. Use the negative binomial likelihood."
        )
    law = _law(mean, k)  # Residuals as ranks within it, so that no outlier hides a run.
    residuals = busy * (law.cdf(data.counts) - law.pmf(data.counts) / 2 - 0.5)
    order = np.lexsort((data.starts, data.region))
    pairs = (residuals[order][1:] * residuals[order][:-1])[np.diff(data.region[order]) == 0]
    memory = pairs.sum() / max(residuals @ residuals, 1e-300)
    if memory > max(0.2, 2.6 / math.sqrt(busy.sum())):
        notes.append(
            f"The {data.kind} lie above or below the fit for long runs (autocorrelation "
            f"{memory:.2f}). The model misses part of their course, so the intervals are too "
            "narrow."
        )
    return notes
