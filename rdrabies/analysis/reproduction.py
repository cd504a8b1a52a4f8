"""R0: the spectral radius of the next-generation matrix F V⁻¹."""

import numpy as np

from ..arrays import Floats
from ..model.declaration import Model
from .linear import Linear, Values, cycles, has_source, infections_and_transitions
from .perron import eliminate, perron_root, substitute_back


def reproduction_number(model: Model, state: Floats, values: Values) -> Floats:
    """R0 at each of a batch of states without infection. NaN where it has no meaning."""
    matrices = np.stack(np.broadcast_arrays(*infections_and_transitions(model, state, values)))
    numbers = np.where(np.isfinite(matrices).all(axis=(0, 1, 2)), 0.0, np.nan)
    with np.errstate(all="ignore"):
        for cases, members in cycles(matrices):
            infections, transitions = matrices[:, members[:, None], members].take(cases, axis=-1)
            if infections.any():
                numbers[cases] = np.maximum(numbers[cases], _radius(infections, transitions))
    return np.where(has_source(model, state, values) | (not model.infected), np.nan, numbers)


def why_no_r0(model: Model, state: Floats, values: Values) -> str:
    """The reason for a NaN from `reproduction_number`, for a batch of one."""
    if not model.infected:
        return "no compartment is declared with infected = true"
    if has_source(model, state, values)[0]:
        return "infection arises without any infected animal, so there is no disease-free state"
    return "the infected never leave, so each causes infections without end"


def _radius(infections: Floats, transitions: Floats) -> Floats:
    entered = np.flatnonzero(infections.any(axis=(1, 2)))
    leaving = eliminate(transitions).min(axis=0) > 0
    units = np.zeros((len(transitions), len(entered), len(leaving)))
    units[entered, np.arange(len(entered))] = 1.0
    stays = substitute_back(transitions, units)
    offspring = np.einsum("ijb,jkb->ikb", infections[entered], stays)
    if len(entered) == 1:
        return np.where(leaving, np.maximum(offspring[0, 0], 0), np.nan)
    offspring[..., ~leaving] = 0.0
    radii = np.where(leaving & (offspring >= 0).all(axis=(0, 1)), 0.0, np.nan)
    generations = Linear(offspring[None], np.zeros((0, len(radii))), np.zeros(offspring.shape[1:]))
    for cases, members in cycles(np.where(np.isnan(radii), np.nan, generations.layers)):
        radius = perron_root(generations.part(members).cases(cases))[0]
        radii[cases] = np.maximum(radii[cases], radius)
    return radii
