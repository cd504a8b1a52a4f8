"""What each cell of a map would do if the whole land were like it."""

import math
from collections.abc import Mapping

import numpy as np

from ..arrays import Floats, Ints
from ..model.declaration import Model
from .dispersion import front
from .linear import has_source, invaders, linearise, without_infected
from .reproduction import reproduction_number

_ENTRIES_IN_CACHE = 100_000
_SAMPLE = 1000
_ALLOWED_ERROR = 0.02


def local_maps(model: Model, state: Floats, fields: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """R0 and the speed (km per time unit) of each cell; NaN where they have no meaning.

    `state` is (compartments, cells); its infected compartments count as 0.
    """
    cells = np.arange(state.shape[1])
    numbers, speeds = np.empty((2, len(cells)))
    size = max(16, _ENTRIES_IN_CACHE // max(9, len(invaders(model)) ** 2))
    for start in range(0, len(cells), size):
        chunk = cells[start : start + size]
        # Neighbours are often alike: on a uniform domain, or within a polygon.
        inputs = np.vstack([without_infected(model, state[:, chunk]), *_at(fields, chunk).values()])
        first = np.r_[True, (inputs[:, 1:] != inputs[:, :-1]).any(axis=0)]
        background = without_infected(model, state[:, chunk[first]])
        values = {**model.parameters, **_at(fields, chunk[first])}
        runs = np.cumsum(first) - 1
        numbers[chunk] = reproduction_number(model, background, values)[runs]
        speed = front(linearise(model, background, values), tolerance=1e-4, patience=3).speed
        speeds[chunk] = np.where(has_source(model, background, values), np.nan, speed)[runs]
    return numbers, speeds


def _at(fields: Mapping[str, Floats], cells: Ints) -> dict[str, Floats]:
    return {name: field[cells] for name, field in fields.items()}


def resolution_advice(
    model: Model, state: Floats, fields: Mapping[str, Floats], cell: float, order: int
) -> str | None:
    """A warning if cells of this size (km) put the front's speed off by more than 2%.

    A map is judged by the median of the cells in which a front can travel.
    """
    cells = np.arange(state.shape[1])
    if len(cells) > _SAMPLE:
        cells = np.random.default_rng(0).choice(cells, _SAMPLE, replace=False)
    background = without_infected(model, state[:, cells])
    values = {**model.parameters, **_at(fields, cells)}
    decays = front(linearise(model, background, values), tolerance=1e-3, patience=3).decay
    decays = decays[np.isfinite(decays) & ~has_source(model, background, values)]
    if not len(decays):
        return None
    typical = float(np.median(decays))
    widths = np.geomspace(0.1, 3, 200)
    errors = _speed_error(widths, order)
    widest = float(widths[np.argmax(errors > _ALLOWED_ERROR) - 1])
    if typical * cell <= widest:
        return None
    error = float(np.interp(typical * cell, widths, errors))
    amount = f"about {error:.1%}" if error < 0.15 else "more than 15%"
    share = np.count_nonzero(decays * cell > widest) / len(cells)
    where = f" in a typical cell, and by over 2% on {share:.0%} of the land" * bool(np.ptp(decays))
    return (
        f"cells of {cell:g} km are coarse beside the front, whose tail is {1 / typical:.3g} km "
        f"long: its speed will be off by {amount}{where}. "
        f"Use cell = {_round_down(widest / float(np.quantile(decays, 0.9))):g} or less."
    )


def _speed_error(widths: Floats, order: int) -> Floats:
    """The relative error of the speed on a grid, by cell size × decay rate.

    The stencil turns s² into Q(sh)/h². At the minimum λ varies as √(s²) for every model, so the
    leading error is the same for all, and that for equal diffusivities can stand for it.
    """
    if order == 2:
        trials = np.linspace(0.4, 1, 121)[:, None]
        symbols = 2 * (np.cosh(trials * widths) - 1) / widths**2
        return ((1 + symbols) / (2 * trials)).min(axis=0) - 1
    return 1 - (27 * np.sinh(widths / 2) - np.sinh(1.5 * widths)) / (12 * widths)


def _round_down(size: float) -> float:
    power = 10.0 ** math.floor(math.log10(size))
    return power * max(step for step in (1, 2, 2.5, 5) if step == 1 or step * power <= size)
