"""How likely surveillance data are, given the cases that a run predicts.

Each case is reported with the probability `reporting`. In the negative binomial, that probability
also varies between windows, as a gamma variable whose shape is the `dispersion`.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from ..arrays import Floats, Ints
from ..scenario.resolve import resolve
from ..scenario.scenario import Scenario
from .member import Finding, cases_in
from .ranges import Range
from .surveillance import Data

FLOOR = 1e-6
"""Cases added to every window, so that a report where the run has none is not impossible."""


@dataclass(frozen=True, eq=False)
class Predictor:
    """A `Task.measure`: the cases in each window."""

    shares: Any
    times: Floats
    windows: Ints
    """(3, windows): the region, and the frames at the start and the end."""

    def __call__(self, scenario: Scenario) -> Finding:
        so_far = cases_in(replace(resolve(scenario), times=self.times), self.shares)[0]
        region, first, last = self.windows
        return Finding(array=FLOOR + np.maximum(so_far[region, last] - so_far[region, first], 0))


def predictor(data: Sequence[Data]) -> Predictor:
    """A detection has two windows: the time before it, and its own."""
    parts, offset = [], 0
    for part in data:
        if part.counts is None:
            parts.append([offset + part.region, 0 * part.starts, part.starts])
        parts.append([offset + part.region, part.starts, part.ends])
        offset += len(part.regions.names)
    region, *limits = np.hstack(parts)
    times, frames = np.unique(np.r_[0, np.ravel(limits)].round(7), return_inverse=True)
    shares = sparse.vstack([part.regions.shares for part in data], format="csr")
    return Predictor(shares, times, np.vstack([region.astype(np.intp), frames[1:].reshape(2, -1)]))


def log_none(mean: Floats, dispersion: float) -> Floats:
    """The logarithm of the probability of no report."""
    return -mean if math.isinf(dispersion) else -dispersion * np.log1p(mean / dispersion)


def _count_loss(counts: Floats, mean: Floats, dispersion: float) -> float:
    some = counts > 0
    y, loss = counts[some], -log_none(mean, dispersion).sum()
    terms = y * np.log(mean[some]) - gammaln(y + 1)
    if math.isfinite(dispersion):
        terms += gammaln(y + dispersion) - gammaln(dispersion) - y * np.log(dispersion + mean[some])
    return float(loss - terms.sum())


def _detection_loss(data: Data, before: Floats, during: Floats, dispersion: float) -> float:
    """No report before the window, and then one in it. Silence so far lowers the gamma's mean."""
    silent = log_none(during / (1 + before / dispersion), dispersion)
    found = np.log(-np.expm1(silent[data.ends > data.starts]))
    return -float(log_none(before, dispersion).sum() + found.sum())


@dataclass(frozen=True, eq=False)
class Likelihood:
    data: Sequence[Data]
    reporting: float | Range
    dispersion: float | Range
    """Infinite for the Poisson. A range is estimated, on a logarithmic scale."""

    @cached_property
    def unknowns(self) -> dict[str, Range]:
        both = {"reporting": self.reporting, "dispersion": self.dispersion}
        return {name: given for name, given in both.items() if isinstance(given, Range)}

    def settings(self, shares: Floats) -> tuple[float, float]:
        """Reporting and dispersion, at a point of the unknowns' unit cube or just beyond it."""
        rest = iter(shares.tolist())
        reporting, dispersion = (
            given.low * (given.high / given.low) ** next(rest)
            if isinstance(given, Range)
            else given
            for given in (self.reporting, self.dispersion)
        )
        return reporting, dispersion

    def split(self, prediction: Floats) -> Iterator[tuple[Data, Floats]]:
        for part in self.data:
            size = len(part.region) * (2 if part.counts is None else 1)
            yield part, prediction[:size]
            prediction = prediction[size:]

    def loss(self, prediction: Floats, shares: Floats) -> float:
        """The negative log-likelihood."""
        reporting, dispersion = self.settings(shares)
        return sum(
            _detection_loss(part, mean[: len(mean) // 2], mean[len(mean) // 2 :], dispersion)
            if part.counts is None
            else _count_loss(part.counts, mean, dispersion)
            for part, mean in self.split(reporting * prediction)
        )

    def guess(self, prediction: Floats) -> Floats:
        """The unknowns: as many reports as were made, and a wide scatter, which forgives misfit."""
        made = due = 0.0
        for part, cases in self.split(prediction):
            made += (part.ends > part.starts).sum() if part.counts is None else part.counts.sum()
            due += cases.sum()
        guesses = {"reporting": max(made, 0.5) / due, "dispersion": 2.0}
        return np.clip([r.share(guesses[name]) for name, r in self.unknowns.items()], 0.01, 0.99)
