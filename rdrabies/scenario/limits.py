"""How large a scenario may be. Each check comes before anything of that size is allocated."""

import math

from ..errors import InputError

MAX_CELLS = 30_000_000
"""In the box round the domain, water included."""
MAX_LINE_CELLS = 500_000
MAX_FRAMES = 100_000
MAX_OUTPUT_BYTES = 50e9
MAX_ROUNDS = 100_000
"""Of one campaign."""


def round_step(least: float) -> float:
    """The smallest of 1, 2, 2.5 and 5 times a power of ten that is at least `least`."""
    power = math.floor(math.log10(least))
    steps = (float(f"{digits}e{power}") for digits in (1, 2, 2.5, 5, 10))
    return next(step for step in steps if step >= least * (1 - 1e-9))


def check_frames(end: float, every: float) -> None:
    if end / every > MAX_FRAMES:
        raise InputError(
            f"every = {every:g} gives {end / every:.3g} frames, and the limit is {MAX_FRAMES:,}. "
            f"Use a larger step, such as every = {round_step(end / 1000):g}."
        )


def check_size(sides: tuple[float, ...], cell: float, frames: int, compartments: int) -> None:
    """Refuse a grid, or an output, that is too large. `sides` and `cell` are in km."""
    cells = math.prod(max(1.0, side / cell) for side in sides)
    limit = MAX_LINE_CELLS if len(sides) == 1 else MAX_CELLS
    if cells > limit * (1 + 1e-9):
        least = max(
            math.prod(side / limit ** (1 / len(sides)) for side in sides) ** (1 / len(sides)),
            max(sides) / limit,
        )
        raise InputError(
            f"cell = {cell:g} gives {cells:.3g} cells, and the limit is {limit:,}. "
            f"The cell is in km: use {round_step(least):g} or more."
        )
    size = 4 * cells * frames * compartments
    if size > MAX_OUTPUT_BYTES:
        raise InputError(
            f"{frames:,} frames of {cells:,.0f} cells make {size / 1e9:,.0f} GB of output, and the "
            f"limit is {MAX_OUTPUT_BYTES / 1e9:g} GB. Use a larger cell, or a larger [time] every."
        )
