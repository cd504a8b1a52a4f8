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
from .tolerance import GONE, TINY

_SAMPLES = 400
"""How often a run is sampled to find arrival and peak, before a closer look at each."""
_EVENTFUL = 15
"""More steps than this between two samples may hide a peak."""
_CLOSER = np.arange(40) / 40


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
        self._follow_infection()
        try:
            solve = self._integrator(stop)
            rows = solve(np.concatenate([self.state[:, 0], self.flows]), samples)
            if not self._sound(rows):
                raise ArithmeticError
            trace = self._trace(solve, samples, rows)
        except (ArithmeticError, ValueError, ODEintWarning):
            yield from super().advance(stop, times)
            return
        outcomes = self.outcomes.T + (rows[:, count:] - self.flows) @ self.system.outcomes.T
        self._observe_trace(*trace)
        self.t, marks = stop, self.marks.copy()
        self.state, self.flows = rows[-1, :count, None].copy(), rows[-1, count:].copy()
        self.outcomes = outcomes[-1, :, None].copy()
        if len(times):
            at = np.searchsorted(samples, times)
            yield Frames(
                times, rows[at, :count, None], rows[at, count:], outcomes[at, :, None], marks
            )

    def _sound(self, rows: Floats) -> bool:
        """Whether the solution is finite and positive, and its samples miss no outbreak."""
        count, watched = len(self.state), list(self.system.watched)
        if not np.isfinite(rows).all() or rows[:, :count].min() < -self.control.atol:
            return False
        most = np.abs(rows[:, self._followed]).max(axis=1)
        lost = np.flatnonzero((most > 0) & (most < GONE))
        if len(lost) and most[lost[0] :].max() > GONE:
            return False
        # Between two samples, the density cannot exceed the first plus all that flowed in.
        density = rows[:, watched].sum(axis=1)
        entering = self.system.equations.stoichiometry[watched].sum(axis=0) > 0
        ceiling = density[:-1] + np.diff(rows[:, count:] @ entering)
        highest = np.maximum.accumulate(np.maximum(density, self.marks[PEAK, 0]))
        threshold = self.system.arrival_threshold
        room = (ceiling > 2 * highest[-1]) | ((ceiling > threshold) & (highest[1:] < threshold))
        return not (room & (self._steps_between > _EVENTFUL)).any()

    def _integrator(self, stop: float) -> Callable[[Floats, Floats], Floats]:
        equations, control, start = self.system.equations, self.control, self.t
        changes, slopes, places = _with_meters(equations)
        values = [self.system.values[parameter.name] for parameter in equations.parameters]
        atol = np.full(len(self.state) + len(self.flows), control.atol)
        if self._most():
            atol[self._followed] = TINY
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
                    h0=self.first_step(stop),
                    hmax=0.0 if np.isinf(control.max_step) else control.max_step,
                    mxstep=5000,
                    full_output=True,
                )
            self._steps_between = np.diff(report["nst"], prepend=0)
            self.steps += int(report["nst"][-1])
            return rows

        return solve

    def _trace(self, solve: Callable[..., Floats], samples: Floats, rows: Floats) -> Floats:
        """Times and watched densities: the samples, and more of them where something happens."""
        watched, threshold = list(self.system.watched), self.system.arrival_threshold
        density = rows[:, watched].sum(axis=1)
        first, top = int((density >= threshold).argmax()), int(density.argmax())
        closer = {(i, i + 1) for i in np.flatnonzero(np.diff(density >= 1))[:2].tolist()}
        if np.isinf(self.marks[ARRIVAL, 0]) and first > 0:
            closer.add((first - 1, first))
        if density[top] >= self.marks[PEAK, 0]:
            closer.add((max(top - 1, 0), min(top + 1, len(rows) - 1)))
        pieces = [np.stack([samples, density])]
        for low, high in closer:
            times = samples[low] + (samples[high] - samples[low]) * _CLOSER
            pieces.append(np.stack([times, solve(rows[low], times)[:, watched].sum(axis=1)])[:, 1:])
        trace = np.hstack(pieces)
        trace = trace[:, np.argsort(trace[0])]
        return trace[:, np.diff(trace[0], prepend=-np.inf) > 1e-9 * (samples[-1] - samples[0])]

    def _observe_trace(self, times: Floats, density: Floats) -> None:
        observe(self.marks, times, density[:, None], self.system.arrival_threshold)
        # Only turning points, and the samples either side of one animal, tell anything new.
        telling = np.r_[True, np.diff(np.diff(density) > 0), True][: len(times)]
        crossings = np.flatnonzero(np.diff(density >= 1))
        telling[crossings] = telling[crossings + 1] = True
        for time, value in zip(times[telling].tolist(), density[telling].tolist(), strict=True):
            self.control.on_step(time, value)
