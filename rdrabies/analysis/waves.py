"""The travelling front of a model: `wave_speed` and what it returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError, SolverError, warn
from ..model.declaration import DAYS_PER_YEAR, Model
from ..model.evaluation import stacked
from .amplitudes import compartment_speeds, condition, read_amplitudes
from .backgrounds import background, describe_growth, settled
from .dispersion import Front, front, mode, tail_speeds
from .inputs import (
    as_model,
    by_name,
    check_assumptions,
    common_shape,
    numbers,
    parameter_arrays,
)
from .linear import Linear, Values, has_source, invaders, linearise, without_infected
from .reproduction import reproduction_number
from .wake import Wake, find_wake


@dataclass(frozen=True, eq=False)
class Wave:
    """The slowest front that the linearised equations allow, which a local outbreak settles to.

    Where arrays were given, each number is an array, with NaN in place of None.
    """

    speed: Any
    """km per time unit of the model."""
    speed_per_year: Any
    decay: Any
    """Per km: ahead of the front, infection falls as exp(-decay x)."""
    width: Any
    """1 / decay, km."""
    growth_rate: Any
    R0: Any
    background: dict[str, Any]
    """The state that the front runs into."""
    mode: dict[str, Any]
    """The proportions of the infected compartments ahead of the front."""
    by_compartment: dict[str, Any]
    """2 √(D g) for the given amplitudes, or else for the mode; None where g is negative."""
    conditions: dict[str, str]
    """For each compartment without a real speed, what its amplitudes fail to satisfy."""
    reason: str | None
    """Why the speed is 0, if it is."""
    notes: tuple[str, ...]
    model: Model
    _system: Linear = field(repr=False)
    _front: Front = field(repr=False)

    def dispersion(self, decays: ArrayLike | None = None) -> tuple[Floats, Floats]:
        """Decay rates s (per km), and the speed λ(s) / s of a tail with each."""
        self._need_front("dispersion curve")
        rates = self.decay * np.geomspace(0.2, 5, 161) if decays is None else decays
        rates = numbers("decays", rates)
        if rates.min() <= 0:
            raise InputError("decays must be positive.")
        speeds = tail_speeds(self._system, self._front.leader[:, 0], rates.ravel())
        return rates, speeds.reshape(rates.shape)

    def profile(self, behind: float | None = None) -> tuple[Floats, dict[str, Floats]]:
        """Positions (km; the front is at 0 and moves right), and each compartment's density.

        `behind` is how far back to go, in km; by default past the first outbreak.
        """
        from .profile import wave_profile

        self._need_front("profile")
        if behind is not None and not (np.ndim(behind) == 0 and numbers("behind", behind) > 0):
            raise InputError("behind must be a positive number of km.")
        ahead = np.array(list(self.background.values()))
        positions, states = wave_profile(self.model, ahead, self._system, self._front, behind)
        return positions, dict(zip(self.model.compartments, states, strict=True))

    @cached_property
    def wake(self) -> Wake | None:
        """How the endemic state is approached behind the front; None if no stable one exists."""
        self._need_single("wake")
        return find_wake(self.model, self.speed) if self.speed > 0 else None

    def _need_single(self, what: str) -> None:
        if np.ndim(self.speed):
            raise InputError(f"a {what} is for one case. Call wave_speed without arrays.")

    def _need_front(self, what: str) -> None:
        self._need_single(what)
        if not self.speed:
            raise InputError(f"there is no {what}, as there is no front: {self.reason}")


def wave_speed(
    model: Any,
    at: str | Mapping[str, ArrayLike] = "disease-free",
    *,
    amplitudes: Any = None,
    parameters: Mapping[str, ArrayLike] | None = None,
) -> Wave:
    """The minimum speed c* of a front, from the dispersion relation.

    `model` is a model, its name or path, or a scenario or result, whose model is used.
    `at` is the state ahead of the front: "disease-free", "endemic", "initial", a named state of
    the model, or densities by compartment. `amplitudes` holds one k for each infected compartment,
    for `by_compartment`. `parameters` replaces values. Any number in these three may be an array.
    """
    model = as_model(model)
    names = tuple(model.compartments[i] for i in invaders(model))
    arrays = parameter_arrays(model, {} if parameters is None else parameters)
    model = model.with_parameters(**{name: float(a) for name, a in arrays.items() if not a.ndim})
    densities = by_name("at", at, model.compartments) if isinstance(at, Mapping) else {}
    given = {} if amplitudes is None else read_amplitudes(amplitudes, names)
    shape, full_shape = common_shape(arrays, densities), common_shape(arrays, densities, given)

    values = {**model.parameters, **_flat({k: a for k, a in arrays.items() if a.ndim}, shape)}
    state = background(model, _flat(densities, shape) if isinstance(at, Mapping) else at, values)
    notes = [] if shape else _check_single(model, at, state)
    check_assumptions(model, np.nan_to_num(state[:, 0]))
    count = math.prod(shape)
    state = np.broadcast_to(state, (len(state), count))
    system = linearise(model, state, values)
    if min(system.delays.min(initial=0), system.diffusivities.min()) < 0:
        raise InputError("parameters: some make a delay or a diffusivity negative. Leave them out.")
    found = front(system)
    missing = np.isnan(state).any(axis=0)
    found.speed[missing] = found.growth_rate[missing] = np.nan
    _check_found(model, found, shape)
    shares = mode(system, found)
    number = reproduction_number(model, without_infected(model, state), values)

    cases = np.broadcast_to(np.arange(count).reshape(shape), full_shape).ravel()
    chosen = stacked([_flat(given, full_shape)[name] for name in names]) if given else shares
    growth, speeds = compartment_speeds(system.cases(cases), chosen)
    rows = system.layers[..., 0].sum(axis=0)
    failing = [i for i, rate in enumerate(growth[:, 0]) if rate < 0 and not full_shape]
    return Wave(
        speed=_shaped(found.speed, shape),
        speed_per_year=_shaped(found.speed * DAYS_PER_YEAR / model._days_per_unit, shape),
        decay=_shaped(found.decay, shape),
        width=_shaped(1 / found.decay, shape),
        growth_rate=_shaped(found.growth_rate, shape),
        R0=_shaped(number, shape),
        background=_named(model.compartments, state, shape),
        mode=_named(names, shares, shape),
        by_compartment=_named(names, speeds, full_shape),
        conditions={names[i]: condition(rows[i], i, names) for i in failing},
        reason=None if shape else _reason(model, state, values, found, number[0]),
        notes=tuple(notes),
        model=model,
        _system=system,
        _front=found,
    )


def _flat(arrays: Mapping[str, Floats], shape: tuple[int, ...]) -> dict[str, Floats]:
    return {name: np.broadcast_to(array, shape).ravel() for name, array in arrays.items()}


def _shaped(batch: Floats, shape: tuple[int, ...]) -> Any:
    if shape:
        return batch.reshape(shape).copy()
    return float(batch[0]) if np.isfinite(batch[0]) else None


def _named(names: tuple[str, ...], rows: Floats, shape: tuple[int, ...]) -> dict[str, Any]:
    return {name: _shaped(row, shape) for name, row in zip(names, rows, strict=True)}


def _check_single(model: Model, at: Any, state: Floats) -> list[str]:
    """Refuse a background that does not exist, and return the notes on one that does."""
    if at == "disease-free":
        return describe_growth(model, settled(model))
    if np.isnan(state).any():
        if at != "endemic":
            model.state(at)
        raise InputError(
            f"model {model.name} has no endemic equilibrium with these parameters. "
            'Use "disease-free", or change them.'
        )
    return []


def _check_found(model: Model, found: Front, shape: tuple[int, ...]) -> None:
    if not (unknown := np.count_nonzero(np.isnan(found.speed))):
        return
    if not shape:
        raise SolverError(
            f"model {model.name} cannot be linearised at this state. Look for a division by a "
            "parameter that is 0, or a delay far longer than the model's other times."
        )
    warn(
        f"{unknown:,} of the {len(found.speed):,} cases have no such background state, or cannot "
        "be linearised at it, and are NaN. Call wave_speed on one of them for the reason."
    )


def _reason(model: Model, state: Floats, values: Values, found: Front, R0: float) -> str | None:
    if found.speed[0] > 0:
        return None
    if has_source(model, without_infected(model, state), values)[0]:
        return "infection arises everywhere without any infected animal, so it forms no front."
    if state[invaders(model)].any():
        return "at an endemic equilibrium infection only replaces itself, so no front advances."
    if found.growth_rate[0] > 0:
        movers = [model._compartments[i] for i in invaders(model)[found.leader[:, 0] > 0]]
        known = sorted({name for c in movers for name in c.diffusivity.symbols})
        remedy = f"Set {' or '.join(known)}." if known else "Declare one in the model."
        listed = ", ".join(c.name for c in movers)
        return f"infection grows, but the diffusivity of {listed} is 0. {remedy}"
    if math.isnan(R0):
        return "a trace of infection does not grow here."
    return f"R0 = {R0:.6g} is not above 1, so a trace of infection does not grow."
