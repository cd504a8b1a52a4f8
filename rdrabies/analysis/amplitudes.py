"""A speed for each compartment, from a tail of freely chosen make-up.

The trial solution u_i = k_i exp(ω(x - ct)) gives compartment i the growth g_i = (J k)_i / k_i,
and so the Fisher speed c_i = 2 √(D_i g_i). Only the front's own mode makes these agree.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .dispersion import ROUND_OFF, front
from .inputs import by_name
from .linear import Linear


def read_amplitudes(given: Any, names: tuple[str, ...]) -> dict[str, Floats]:
    """From a dictionary, or from a sequence with one entry for each infected compartment."""
    if not isinstance(given, Mapping):
        listed = [] if isinstance(given, str) or not np.iterable(given) else list(given)
        if len(listed) != len(names):
            raise InputError(
                f"amplitudes: expected {len(names)}, but got {len(listed)}. "
                f"Give one for each of {', '.join(names)}."
            )
        given = dict(zip(names, listed, strict=True))
    amplitudes = by_name("amplitudes", given, names)
    if missing := [name for name in names if name not in amplitudes]:
        raise InputError(f"amplitudes: there is none for {', '.join(missing)}. Give all of them.")
    for name, amplitude in amplitudes.items():
        if not amplitude.all():
            raise InputError(f"amplitudes: {name} is 0. Give a positive number.")
    return amplitudes


def compartment_speeds(system: Linear, amplitudes: Floats) -> tuple[Floats, Floats]:
    """g and c, each (m, batch). c is NaN where g is negative."""
    with np.errstate(all="ignore"):
        terms = np.where(system.layers == 0, 0.0, system.layers * amplitudes) / amplitudes[:, None]
        layers = terms.sum(axis=2)
        growth = layers.sum(axis=0)
        growth[np.abs(growth) <= 100 * ROUND_OFF * np.abs(terms).max(axis=(0, 2))] = 0.0
        growth[np.broadcast_to(amplitudes == 0, growth.shape)] = np.nan
        speeds = np.where(growth < 0, np.nan, 2 * np.sqrt(system.diffusivities * growth))
    # With a delay, a compartment's speed is the minimum of its own dispersion relation.
    for i in np.flatnonzero(layers[1:].any(axis=(0, 2))):
        others = (system.delays, system.diffusivities[i, None])
        widened = (np.broadcast_to(a, (len(a), growth.shape[1])) for a in others)
        speed = front(Linear(layers[:, i, None, None], *widened)).speed
        speeds[i] = np.where(growth[i] > 0, speed, speeds[i])
    return growth, speeds


def condition(row: Floats, i: int, names: tuple[str, ...]) -> str:
    """What the amplitudes must satisfy for compartment i, whose row of J is `row`, to grow."""
    own = f"k_{names[i]}"
    feeders = [j for j in np.flatnonzero(row) if j != i]
    if not feeders:
        return f"no amplitudes give a real speed, as nothing feeds {names[i]}"
    if len(feeders) == 1 and row[feeders[0]] > 0:
        return f"a real speed needs k_{names[feeders[0]]} / {own} > {-row[i] / row[feeders[0]]:.6g}"
    inflow = " + ".join(f"{row[j]:.6g} k_{names[j]}" for j in feeders).replace("+ -", "- ")
    return f"a real speed needs {inflow} > {-row[i]:.6g} {own}"
