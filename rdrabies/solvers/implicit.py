"""scipy's BDF, Radau and LSODA, one step at a time, with or without delays."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np
from scipy import integrate

from ..arrays import Floats
from ..errors import InputError
from .history import History, echoes
from .lines import Lines, narrow_order
from .marks import observe
from .system import Cells, Control, Frames, System
from .tolerance import GONE, followed, following_atol
from .trouble import Pace, fail, warn_negative

MAX_BAND_BYTES = 2e9
_DENSE_BELOW = 40
_TIGHTENINGS = 4
_FOLLOWED = 1e-4
"""With room for the infection to fall a thousandfold before scipy is restarted."""

# Three-point Gauss quadrature on [0, 1], between the ends of the interval.
_NODES = np.array([0.0, 0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5, 1.0])
_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18


class Implicit:
    """A `Solver`. Flows are integrated over each step's interpolant, outside the ODE itself,
    where they would fill the Jacobian's band.
    """

    def __init__(
        self,
        method: str,
        system: System,
        start: Frames,
        control: Control,
        before: Callable[[float], Floats] | None = None,
    ) -> None:
        self.method, self.control, self.steps = method, control, 0
        self.t = float(start.times[-1])
        self.state, self.flows, self.outcomes = (
            array[-1].copy() for array in (start.state, start.flows, start.outcomes)
        )
        self.marks = start.marks.copy()
        self._pace = Pace(control.end)
        self._negative: set[int] = set()
        self._tightened, self._relaxed = 0, False
        self._followed = followed(system)
        self._stops: set[float] = set()
        self._history = None
        if system.delays:
            self._history = History(
                lambda t: self._lines.vector(before(min(t, 0.0)) if before else start.state[-1]),
                max(system.delays.values()),
            )
        self._order = narrow_order(system) if method == "LSODA" else np.arange(system.grid.size)
        self.use(system)
        self._cleanup = ExitStack()
        if system.grid.ndim:
            from threadpoolctl import threadpool_limits

            # BLAS threads gain nothing on vectors this short, and on a busy machine their
            # spinning slows a run tenfold.
            self._cleanup.enter_context(threadpool_limits(1, "blas"))

    def use(self, system: System) -> None:
        self.system = system
        self._lines = Lines(system, self._order, self._history)

    def density(self, compartment: int, cells: Cells) -> Floats:
        return self.state[compartment, cells].copy()

    def set_density(self, compartment: int, cells: Cells, values: Floats) -> None:
        self.state[compartment, cells] = values

    def snapshot(self) -> Frames:
        times = np.array([self.t])
        self._observe(times, self.state[:, None])
        state, flows, outcomes = (a[None].copy() for a in (self.state, self.flows, self.outcomes))
        return Frames(times, state, flows, outcomes, self.marks.copy())

    def close(self) -> None:
        self._cleanup.close()

    def advance(self, stop: float, times: Floats) -> Iterator[Frames]:
        self._stops |= {self.t + lag for lag in echoes(self.system.delays.values())}
        pending = times.tolist()[::-1]
        gap = 1e-11 * max(stop, 1.0)
        self._pace.restart(self.t)
        while self.t < stop:
            self._stops = {time for time in self._stops if time > self.t + gap}
            nearest = min(self._stops, default=stop)
            yield from self._smooth_stretch(nearest if nearest < stop - gap else stop, pending)

    def _smooth_stretch(self, stop: float, pending: list[float]) -> Iterator[Frames]:
        """Integrate to `stop`, or return early to start again with other tolerances."""
        self._lines.stretch = (self.t, stop)
        plain = self.control.atol
        atol, self._relaxed = (plain if self._relaxed else self._follow_infection()), False
        stepper, most = self._stepper(stop, atol), self._most()
        try:
            while self.t < stop:
                piece = self._step(stepper)
                if piece is None:
                    # Infection far above that followed so far may have set in.
                    self._relaxed = atol < plain
                    if self._relaxed:
                        return
                    fail(self.system, self.t, self.state, f"{self.method} cannot go on")
                if not self._stays_positive(stepper):
                    return
                while pending and pending[-1] <= stepper.t:
                    self._follow(piece, pending.pop())
                    yield self.snapshot()
                self._follow(piece, stepper.t)
                if self._history is not None:
                    self._history.append(stepper.t, piece)
                before, most = most, self._most()
                change = following_atol(self.control, most, _FOLLOWED) / atol
                if change > 1e6 or (most < before and (change < 1e-3 or 0 < most < GONE)):
                    return
        finally:
            # scipy's steppers refer to themselves, so their LU factors would otherwise pile up
            # until a garbage collection.
            vars(stepper).clear()

    def _most(self) -> float:
        return float(np.abs(self.state[self._followed]).max())

    def _follow_infection(self) -> float:
        """The atol of the infected for a fresh start. What is too little to follow is dropped."""
        if self._most() < GONE:
            self.state[self._followed] = 0.0
        return following_atol(self.control, self._most(), _FOLLOWED)

    def _stepper(self, stop: float, infected_atol: float) -> Any:
        lines = self._lines
        options: dict[str, Any] = {"jac": lines.sparse_jacobian}
        if lines.size < _DENSE_BELOW or (self.method == "LSODA" and lines.band >= lines.size / 3):
            options = {"jac": lines.dense_jacobian}
        elif self.method == "LSODA":
            options = {"jac": lines.banded_jacobian, "lband": lines.band, "uband": lines.band}
        if self.method == "LSODA" and 24 * lines.band * lines.size > MAX_BAND_BYTES:
            raise InputError(
                f"LSODA's banded Jacobian would take {24e-9 * lines.band * lines.size:.1f} GB on "
                'this grid. Use method = "compiled", or a larger cell.'
            )
        vector = lines.vector(self.state)
        if self._history is not None:
            self._history.restart(vector)
        tolerances = np.full(self.state.shape, self.control.atol)
        tolerances[self._followed] = infected_atol
        atol = lines.vector(tolerances * 0.01**self._tightened)
        with np.errstate(all="ignore"):
            if not np.isfinite(lines.rhs(self.t, vector)).all():
                fail(self.system, self.t, self.state, "a rate is not finite")
            return getattr(integrate, self.method)(
                lines.rhs,
                self.t,
                vector,
                stop,
                rtol=self.control.rtol,
                atol=atol,
                max_step=self.control.max_step,
                first_step=self.first_step(stop),
                **options,
            )

    def first_step(self, stop: float) -> float:
        """scipy's own guess, with a tiny atol, can be too short to change the time at all."""
        return min(stop - self.t, 1e-9 * max(self.t, 1e-3 * self.control.end))

    def _step(self, stepper: Any) -> Callable[..., Floats] | None:
        """The interpolant of one more step, or None if none can be taken."""
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                problem = stepper.step()
            except (ValueError, RuntimeError):  # What LU raises for infinities.
                return None
        if problem or stepper.t <= self.t or not np.isfinite(stepper.y).all():
            return None
        if self._pace.stalled(stepper.t):
            fail(self.system, self.t, self.state, "the steps are too short ever to finish")
        self.steps += 1
        self._lines.last_step = stepper.step_size
        return stepper.dense_output()

    def _stays_positive(self, stepper: Any) -> bool:
        """scipy bounds a mean error, which lets single cells undershoot by more than atol."""
        lowest = stepper.y.reshape(-1, len(self.state)).min(axis=0) / self._lines.scale
        below = set(np.flatnonzero(lowest < -self.control.atol).tolist()) - self._negative
        slight = self.system.grid.ndim and lowest.min() > -1e4 * self.control.atol
        if below and slight and self._tightened < _TIGHTENINGS:
            self._tightened += 1
            return False
        for compartment in below:
            self._tightened = 0
            warn_negative(self.system, stepper.t, self._lines.state(stepper.y), compartment)
        self._negative |= below
        return True

    def _follow(self, piece: Callable[..., Floats], until: float) -> None:
        """Move the state, the flows and the marks along one step's interpolant."""
        if until <= self.t:
            return
        span = until - self.t
        times = self.t + span * _NODES
        vectors = piece(times)
        with np.errstate(all="ignore"):
            amounts = span * (_WEIGHTS @ self._lines.rates(times[1:-1], vectors[:, 1:-1]))
        states = self._lines.state(vectors)
        if not np.isfinite(amounts).all():
            fail(self.system, until, states[:, -1], "a flow is not finite")
        states[:, 0] = self.state
        self.flows += amounts.sum(axis=1)
        self.outcomes += self.system.outcomes @ amounts
        totals = states[list(self.system.watched), 1:].sum(axis=(0, 2))
        for time, total in zip(times[1:].tolist(), totals.tolist(), strict=True):
            self.control.on_step(time, total)
        self._observe(times, states)
        self.t, self.state = until, np.ascontiguousarray(states[:, -1])

    def _observe(self, times: Floats, states: Floats) -> None:
        density = states[list(self.system.watched)].sum(axis=0)
        observe(self.marks, times, density, self.system.arrival_threshold)
