"""The delay at which an equilibrium starts, or stops, oscillating of its own accord."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..model.declaration import Model
from .disease_free import disease_free
from .equilibria import Search
from .inputs import numbers
from .stability import Equilibrium, at_disease_free, at_equilibrium

_STEPS = 32


@dataclass(frozen=True)
class Hopf:
    """A pair of roots crosses the imaginary axis at `delay`, and stability changes."""

    delay: float
    period: float
    equilibrium: Equilibrium


@dataclass(frozen=True, eq=False)
class _Point:
    delay: float
    state: Floats | None
    """None stands for the disease-free state, which needs no following."""
    equilibrium: Equilibrium

    @property
    def leading(self) -> complex:
        """The rightmost root that oscillates."""
        return next((root for root in self.equilibrium.eigenvalues if root.imag), -math.inf)


def delay_range(model: Model, name: str, up_to: float | None) -> float:
    """The checked end of the search: by default ten times the delay, or ten time units."""
    parameter = model._parameter(name)
    delays = sorted({symbol for delay in model._equations.delays for symbol in delay.symbols})
    if parameter.name not in delays:
        remedy = f"Choose from: {', '.join(delays)}." if delays else "It has none to vary."
        raise InputError(f'"{name}" is not a delay of model {model.name}. {remedy}')
    end = numbers("up_to", 10 * (model.parameters[parameter.name] or 1) if up_to is None else up_to)
    if end.ndim or end <= max(parameter.min, 0):
        raise InputError(f"the search for {name} must end above {max(parameter.min, 0):g}.")
    return min(float(end), parameter.max)


def critical_delay(model: Model, name: str, end: float) -> Hopf | None:
    """The first change of stability through a complex pair, as the delay rises to `end`.

    Each equilibrium is followed in steps, since it may itself depend on the delay.
    """
    start = max(model._parameter(name).min, 0.0)
    fractions = np.union1d(np.linspace(0, 1, _STEPS + 1), np.geomspace(1e-3, 0.1, 9))
    points: list[_Point] = []
    for i, delay in enumerate((start + (end - start) * fractions).tolist()):
        followed, crossings = [], []
        for point in points:
            if after := _follow(model, name, point.state, delay):
                followed.append(after)
                if after.equilibrium.stable != point.equilibrium.stable:
                    crossings.append(_crossing(model, name, point, after))
        if found := [crossing for crossing in crossings if crossing]:
            return min(found, key=lambda crossing: crossing.delay)
        # Equilibria come and go with the delay, so all are sought afresh from time to time.
        points = _all_points(model, name, delay) if i % 10 == 0 else followed
    return None


def _all_points(model: Model, name: str, delay: float) -> list[_Point]:
    states: list[Floats | None] = [*Search(model.with_parameters(**{name: delay})).all()]
    states += [None] if model.infected else []
    return [point for state in states if (point := _follow(model, name, state, delay))]


def _follow(model: Model, name: str, state: Floats | None, delay: float) -> _Point | None:
    changed = model.with_parameters(**{name: delay})
    if state is None:
        settled = disease_free(changed, changed.parameters)
        exists = np.isfinite(settled.state).all()
        return _Point(delay, None, at_disease_free(changed, settled)) if exists else None
    search = Search(changed)
    moved = search.near(state)
    return None if moved is None else _Point(delay, moved, at_equilibrium(search, moved))


def _crossing(model: Model, name: str, before: _Point, after: _Point) -> Hopf | None:
    while after.delay - before.delay > 1e-9 * after.delay:
        middle = _follow(model, name, before.state, 0.5 * (before.delay + after.delay))
        if middle is None:
            return None
        if middle.equilibrium.stable == before.equilibrium.stable:
            before = middle
        else:
            after = middle
    root = after.leading
    if not root.imag or abs(root.real) > 1e-6 * abs(root.imag):
        return None
    return Hopf(after.delay, 2 * math.pi / abs(root.imag), after.equilibrium)
