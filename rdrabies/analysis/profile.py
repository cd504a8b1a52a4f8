"""The shape of a travelling front: the steady state in the frame that moves at c*.

With a trace of infection held fixed far ahead, the first outbreak is integrated until nothing
changes. A longer wake is then added piece by piece, by Newton's method.
"""

import numpy as np
from scipy.integrate import BDF, solve_ivp
from scipy.sparse.linalg import splu

from ..arrays import Floats
from ..errors import InputError, SolverError
from ..model.declaration import Model
from .backgrounds import preferred_endemic
from .dispersion import Front, mode
from .equilibria import Search
from .linear import Linear, invaders
from .moving_frame import MovingFrame

# Distances are in widths of the front.
_AHEAD, _FIRST_OUTBREAK, _SPARE, _LONGEST = 20, 25, 10, 5000
_FINE, _COARSE = 0.1, 0.4
_MAX_STEPS = 2000


def wave_profile(
    model: Model, background: Floats, system: Linear, found: Front, behind: float | None
) -> tuple[Floats, Floats]:
    """Positions and (compartments, positions); infection is at half its first peak at 0."""
    speed, width = float(found.speed[0]), 1 / float(found.decay[0])
    rows, leaders = invaders(model), found.leader[:, 0] > 0
    turnover = np.abs(np.diag(system.layers[0, ..., 0]))[leaders]
    stage = speed / turnover[turnover > 0].min(initial=np.inf)
    usual = float(np.clip(6 * stage / width, _FIRST_OUTBREAK, 200)) * width
    behind = usual if behind is None else behind
    if behind > _LONGEST * width:
        raise InputError(f"behind is too far for this front. Use up to {_LONGEST * width:.3g} km.")
    reach = speed * model._delays.max(initial=0) / width
    z = width * _positions(max(behind, usual) / width + _SPARE, _AHEAD + reach)

    scale = _scale(model, background)
    shares = np.zeros(len(background))
    shares[rows] = np.nan_to_num(mode(system, found)[:, 0])
    shares *= 0.05 * scale[rows[leaders][0]] / shares[rows[leaders]].sum()
    tail = z.clip(0) / width
    states = background[:, None] + shares[:, None] * (1 + tail) / (1 + np.exp(tail))
    first, last = np.searchsorted(z, [-usual - _SPARE * width, _AHEAD * width])

    def frame(start: int) -> MovingFrame:
        return MovingFrame(model, speed, z[start:], states[:, last:], background)

    with np.errstate(all="ignore"):
        crossing = (z[last] - z[first]) / speed
        states[:, first:last] = _relax(frame(first), states[:, first:last], scale, crossing)
        middle = _middle(z[first:last], states[rows[leaders], first:last].sum(axis=0))
        while first > 0:
            # The last few points feel the open end, so the extension starts before them.
            joint, first = first + 20, max(0, first - 500)
            times = (z[joint] - z[first:joint][::-1]) / speed
            states[:, first:joint] = _follow(model, states[:, joint], times)[:, ::-1]
            states[:, first:last] = _newton(frame(first), states[:, first:last], scale)
    shown = np.flatnonzero(z[:last] - middle >= -behind)
    # `_checked` has made sure that anything below 0 is within the method's error.
    return z[shown] - middle, np.maximum(states[:, shown], 0)


def _positions(behind: float, ahead: float) -> Floats:
    """Even through the front, and widening behind it."""
    growth = np.clip(np.arange(behind / _FINE) - 10 / _FINE, 0, 1000)
    back = np.cumsum(np.minimum(_FINE * 1.01**growth, _COARSE))
    return np.r_[-back[back < behind][::-1], np.arange(0, ahead + 3 * _FINE, _FINE)]


def _scale(model: Model, background: Floats) -> Floats:
    search = Search(model)
    endemic = None if background.any() else preferred_endemic(search)
    return search.scale if endemic is None else np.full(len(endemic), endemic.sum())


def _middle(z: Floats, infection: Floats) -> float:
    past_peak = np.flatnonzero((np.diff(infection) > 0) & (infection[1:] > 0.01 * infection.max()))
    peak = past_peak[-1] + 1 if len(past_peak) else 0
    if infection[-10:].mean() > 1e-3 * infection[peak]:
        raise InputError(
            "the front outruns the linear speed, as one pushed from behind does, so it has no "
            "profile at that speed. Simulate it on a line, and measure it with rdrabies front."
        )
    return float(np.interp(-0.5 * infection[peak], -infection[peak:], z[peak:]))


def _relax(frame: MovingFrame, start: Floats, scale: Floats, crossing: float) -> Floats:
    """Integrate until nothing changes in the time that the frame takes to pass one place."""
    # The tail is followed to its last trace. Behind it, land that has emptied must not hold us up.
    atol = np.outer(scale, np.where(frame.positions > 0, 1e-12, 1e-8)).ravel()
    solver = BDF(frame.change, 0.0, start.ravel(), np.inf, jac=frame.jacobian, rtol=1e-2, atol=atol)
    time, states, steady = 0.0, start, False
    for _ in range(_MAX_STEPS):
        if steady or solver.status != "running" or not np.abs(solver.y).max() < 1e100:
            break
        solver.step()
        if solver.t > time + crossing:
            time, earlier, states = solver.t, states, solver.y.reshape(start.shape)
            steady = bool(
                (1e-4 * states.max(axis=1) + 1e-7 * scale > np.abs(states - earlier).T).all()
            )
    return _checked(frame.model, states, scale, steady)


def _follow(model: Model, state: Floats, times: Floats) -> Floats:
    """What one place does next if nothing moves: a good guess where the wake is smooth."""
    solution = solve_ivp(
        lambda _, u: model._equations.rhs(np.maximum(u, 0), model.parameters),
        (0, times[-1]),
        state,
        "LSODA",
        times,
        rtol=1e-4,
        atol=1e-30,
    )
    return _checked(model, solution.y, np.abs(state), solution.success)


def _newton(frame: MovingFrame, start: Floats, scale: Floats) -> Floats:
    y, converged = start.ravel(), False
    for _ in range(30):
        try:
            step = splu(frame.jacobian(0, y)).solve(frame.change(0, y))
        except RuntimeError:  # The Jacobian is singular.
            break
        y = np.maximum(y - step, 0.1 * y)
        if converged := bool((np.abs(step) < 1e-9 * np.repeat(scale, frame.size)).all()):
            break
    return _checked(frame.model, y.reshape(start.shape), scale, converged)


def _checked(model: Model, states: Floats, scale: Floats, converged: bool) -> Floats:
    if converged and (states.min(axis=1) >= -1e-4 * states.max(axis=1) - 1e-7 * scale).all():
        return states
    raise SolverError(
        f"the front of {model.name} settles to no fixed shape over this distance. "
        "Ask for less of it with behind=, or simulate it on a line."
    )
