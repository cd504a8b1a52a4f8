"""Step-size control for the compiled method."""

import math
import operator
from collections.abc import Iterator

import numpy as np

from ...arrays import Floats
from ..marks import observe
from ..system import Cells, Control, Frames, System
from ..tolerance import followed, following_atol
from ..trouble import Pace, fail, warn_negative
from .chebyshev import MAX_STAGES, MAX_STEP_RATIO, correction, stable_up_to, stages_for
from .engine import Engine, Trial
from .source import Slot

_RADIUS_MARGIN = 1.01
_UNCORRECTED = 8.0
"""How much more an error weighs if it stays in the solution."""
_FOLLOWED = 1e-2
"""Infected densities above this share of the largest always get a relative tolerance."""
_NEW_INFECTION = 1e-3
"""A step that fails at this h * (spectral radius) has met infection far above that followed."""
_MONOTONE = 0.1
"""Below this h * (spectral radius), a step keeps densities positive if the equations do."""


class Compiled:
    """A `Solver`. Steps end on the output times, as interpolation would amplify stiff modes."""

    def __init__(self, system: System, start: Frames, control: Control) -> None:
        self.system, self.control = system, control
        self.t, self.steps = float(start.times[-1]), 0
        self._flows = start.flows[-1].tolist()
        self._engine = Engine(system, start, control)
        self._pace = Pace(control.end)
        self._floor = [control.atol] * len(system.equations.names)
        self._radius: float | None = None
        self._followed = followed(system)
        self._follow(start.state[-1].max(axis=1).tolist())
        self._wish = 0.0
        self._stretch = self.t, self.t
        self._earlier: list[tuple[float, list[float]]] = []
        """The length and the flows of the last steps on this stretch, the latest first."""

    def use(self, system: System) -> None:
        self.system, self._radius = system, None
        self._engine.use(system)

    def close(self) -> None:
        self._engine.close()

    def density(self, compartment: int, cells: Cells) -> Floats:
        layout = self._engine.layout
        return self._engine.arrays[Slot.OLD][layout.block[cells], compartment, layout.lane[cells]]

    def set_density(self, compartment: int, cells: Cells, values: Floats) -> None:
        layout = self._engine.layout
        self._engine.arrays[Slot.OLD][layout.block[cells], compartment, layout.lane[cells]] = values

    def _frames(self) -> Frames:
        state, outcomes, marks = map(self._engine.unpacked, (Slot.OLD, Slot.TALLY, Slot.MARKS))
        return Frames(
            np.array([self.t]), state[None], np.array([self._flows]), outcomes[None], marks
        )

    def snapshot(self) -> Frames:
        frames = self._frames()
        density = frames.state[:, list(self.system.watched)].sum(axis=1)
        observe(frames.marks, frames.times, density, self.system.arrival_threshold)
        return frames

    def advance(self, stop: float, times: Floats) -> Iterator[Frames]:
        self._stretch, self._earlier = (self.t, stop), []
        if self._radius is None:
            self._radius = self._engine.attempt(self.t, 0.0, 2, (0, 0, 0), self._stretch).radius
            if not math.isfinite(self._radius):
                self._fail("a rate is not finite")
        self._wish = self._wish or 1 / max(self._radius, 1 / self.control.end)
        for index, goal in enumerate([*times.tolist(), stop]):
            self._pace.restart(self.t)
            while self.t < goal:
                self._try_step(goal, self._radius)
            if index < len(times):
                yield self._frames()

    def _try_step(self, goal: float, radius: float) -> None:
        stiffness = max(_RADIUS_MARGIN * radius, 1e-99)
        longest = min(self._wish, self.control.max_step, stable_up_to(MAX_STAGES) / stiffness)
        if longest < 1e-14 * max(self.t, 1e-9) or self._pace.stalled(self.t):
            self._fail("the steps are too short ever to finish")
        count = max(math.ceil((goal - self.t) / longest - 0.02), 1)
        h = (goal - self.t) / count
        stages = stages_for(h * stiffness)
        mix = correction(stages, h, [length for length, _ in self._earlier])
        trial = self._engine.attempt(self.t, h, stages, mix, self._stretch)

        # The estimate is that of the step before its correction.
        error = trial.error if mix[0] else trial.error * _UNCORRECTED
        factor = 0.9 / max(error, 1e-12) ** (1 / 3)
        if error > 1:
            self._wish = h * max(factor, 0.1)
            if h * stiffness < _NEW_INFECTION:
                self._engine.set_atol(self._followed, self.control.atol)
        elif h * trial.radius > 1.01 * stable_up_to(stages):
            self._radius = trial.radius
        elif any(map(operator.gt, trial.undershoot, self._floor)) and h * trial.radius > _MONOTONE:
            self._wish = h / 2
        else:
            self._accept(trial, h, mix, goal if count == 1 else self.t + h)
            # Grow gently, to keep the correction, unless the step is far shorter than need be.
            eager = (factor > 6 and len(self._earlier) == 2) or (factor > 2 and not mix[0])
            self._wish = h * min(factor / 2, 5) if eager else h * min(factor, MAX_STEP_RATIO - 0.03)

    def _accept(self, trial: Trial, h: float, mix: tuple[float, ...], t: float) -> None:
        self._engine.accept()
        flows = trial.flows
        if mix[0]:
            (a, b, c), ((_, old), (_, older)) = mix, self._earlier
            flows = [x + a * x + b * y + c * z for x, y, z in zip(flows, old, older, strict=True)]
        self._flows = list(map(operator.add, self._flows, flows))
        self._earlier = [(h, flows), *self._earlier[:1]]
        self.t, self.steps, self._radius = t, self.steps + 1, trial.radius
        self._follow(trial.most)
        for compartment, undershoot in enumerate(trial.undershoot):
            if undershoot > self._floor[compartment]:
                warn_negative(self.system, t, self._engine.unpacked(Slot.OLD), compartment)
                self._floor[compartment] = math.inf
        self.control.on_step(t, trial.watched)

    def _follow(self, most: list[float]) -> None:
        largest = max([most[compartment] for compartment in self._followed])
        self._engine.set_atol(self._followed, following_atol(self.control, largest, _FOLLOWED))

    def _fail(self, problem: str) -> None:
        fail(self.system, self.t, self._engine.unpacked(Slot.OLD), problem)
