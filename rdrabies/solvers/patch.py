"""LSODA on one well-mixed patch, with no Python between its steps."""

import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from ..arrays import Floats
from ..model.equations import Equations, Flow
from ..model.evaluation import as_function
from ..model.expression import TIME
from .implicit import Implicit
from .marks import ARRIVAL, PEAK, observe
from .system import Frames, inside

_SAMPLES = 400
"""How often a run is sampled to find arrival and peak, before a closer look at each."""
_CLOSER = np.linspace(0, 1, 41)


@lru_cache(maxsize=64)
def _with_meters(equations: Equations) -> tuple[Any, Any, tuple[list[int], list[int]]]:
    """The equations with one more unknown for each flow, which adds it up."""
    meters = tuple(Flow("", None, f"@{k}", rate) for k, rate in enumerate(equations.rates))
    names = (*equations.names, *(f"@{k}" for k in range(len(meters))))
    whole = Equations(names, equations.flows + meters)
    groups = whole.state, whole.parameters, (TIME,)
    return (
        as_function(whole.changes, *groups, scalar=True),
        as_function(tuple(whole.slopes.values()), *groups, scalar=True),
        ([i for i, _ in whole.slopes], [j for _, j in whole.slopes]),
    )


class Patch(Implicit):
    """Runs a stretch in one call. If anything is amiss, `Implicit` repeats it and says what."""

    def advance(self, stop: float, times: Floats) -> Iterator[Frames]:
        count = len(self.state)
        spacing = self.control.end / _SAMPLES
        samples = np.append(np.arange(self.t, stop - spacing / 2, spacing), [self.t, stop])
        samples = np.union1d(samples, times)
        try:
            solve = self._integrator(stop)
            rows = solve(np.concatenate([self.state[:, 0], self.flows]), samples)
            if not rows[:, :count].min() >= -self.control.atol or not np.isfinite(rows).all():
                raise ArithmeticError
            marks = self._marks(solve, samples, rows)
        except (ArithmeticError, ValueError, ODEintWarning):
            yield from super().advance(stop, times)
            return
        outcomes = self.outcomes.T + (rows[:, count:] - self.flows) @ self.system.outcomes.T
        self.t, self.marks = stop, marks
        self.state, self.flows = rows[-1, :count, None].copy(), rows[-1, count:].copy()
        self.outcomes = outcomes[-1, :, None].copy()
        if len(times):
            at = np.searchsorted(samples, times)
            yield Frames(
                times, rows[at, :count, None], rows[at, count:], outcomes[at, :, None], marks
            )

    def _integrator(self, stop: float) -> Callable[[Floats, Floats], Floats]:
        equations, control, start = self.system.equations, self.control, self.t
        changes, slopes, places = _with_meters(equations)
        values = [self.system.values[parameter.name] for parameter in equations.parameters]
        atol = np.append(self.absolute_tolerances(), np.full(len(self.flows), control.atol))
        timed = TIME.name in equations.symbols

        def rhs(y: Floats, t: float) -> Any:
            return changes(y.tolist(), values, (inside(t, start, stop) if timed else t,))

        def jacobian(y: Floats, t: float) -> Floats:
            matrix = np.zeros((len(y), len(y)))
            matrix[places] = slopes(y.tolist(), values, (inside(t, start, stop),))
            return matrix

        def solve(first: Floats, samples: Floats) -> Floats:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", ODEintWarning)
                rows, report = odeint(
                    rhs,
                    first,
                    samples,
                    Dfun=jacobian,
                    rtol=control.rtol,
                    atol=atol,
                    tcrit=[stop],
                    h0=self.first_step(stop) or 0.0,
                    hmax=0.0 if np.isinf(control.max_step) else control.max_step,
                    mxstep=5000,
                    full_output=True,
                )
            self.steps += int(report["nst"][-1])
            return rows

        return solve

    def _marks(self, solve: Callable[..., Floats], samples: Floats, rows: Floats) -> Floats:
        watched, threshold = list(self.system.watched), self.system.arrival_threshold
        marks, density = self.marks.copy(), rows[:, watched].sum(axis=1)
        first, top, last = (
            int((density >= threshold).argmax()),
            int(density.argmax()),
            len(rows) - 1,
        )
        closer = []
        if np.isinf(marks[ARRIVAL, 0]) and first > 0:
            closer.append((first - 1, first))
        if density[top] > marks[PEAK, 0] and 0 < top < last:
            closer.append((top - 1, top + 1))
        observe(marks, samples[:1], density[:1, None], threshold)
        for low, high in closer:
            times = samples[low] + (samples[high] - samples[low]) * _CLOSER
            times[-1] = samples[high]
            observe(
                marks, times, solve(rows[low], times)[:, watched].sum(axis=1)[:, None], threshold
            )
        observe(marks, samples[-1:], density[-1:, None], threshold)
        return marks
