"""The absolute tolerance of the infected compartments, which shrinks as they do.

However few the infected become, their number decides when an outbreak returns. Under a fixed atol
a deep trough would end in noise of either sign, and the next outbreak would grow from that.
"""

from .system import Control, System

TINY = 1e-100
"""Densities below this may become 0, which keeps slow subnormal numbers away. Cutting its tail
there slows a front by pi^2 / (2 ln^2 TINY), under 0.01%."""

GONE = 1e10 * TINY
"""An infection that is below this everywhere is no longer followed."""


def followed(system: System) -> list[int]:
    """The infected compartments, or all if the model names none."""
    return list(system.infected or system.watched)


def following_atol(control: Control, most: float, share: float) -> float:
    """Densities above this `share` of the largest, `most`, get a relative tolerance."""
    return min(control.atol, max(share * control.rtol * most, TINY)) if most > 0 else control.atol
