"""The speed of a simulated front, beside the prediction."""

import math
import os
import warnings
from dataclasses import dataclass

import numpy as np

from ..analysis.waves import wave_speed
from ..arrays import Floats
from ..errors import InputError, RdrabiesError
from .result import Result
from .summary import when
from .tracks import Track, line_track, plane_track

_FEWEST_POINTS = 8
_EDGE_WIDTHS = 4
"""How many front widths ahead an edge is felt."""
_SETTLED_WIDTHS = 15
_AGREEMENT = 0.01


@dataclass(frozen=True, eq=False)
class Front:
    """Speeds are in km per time unit of the model."""

    speed: float
    """The best estimate of the settled speed."""
    raw_speed: float
    """The slope of position against time over the second half of the track."""
    predicted_speed: float | None
    """The median c* of the cells crossed in that half, as they were at the start."""
    area_speed: float | None
    gradient_speed: float | None
    """On a map: raw speeds from the area reached, and from the gradient of arrival time."""
    times: Floats
    positions: Floats
    """km travelled."""
    met_edge: bool
    settled: bool
    outruns_prediction: bool
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Tail:
    """The front's leading edge falls as exp(-decay x), and spreads as if by `diffusivity`."""

    speed: float
    decay: float
    diffusivity: float
    height: float
    """The logarithm of the peak density over that at which the front is tracked."""

    def lag(self, age: Floats, curved: bool) -> Floats:
        """How far a pulled front trails c* t, up to a constant.

        The terms are Bramson's logarithm, Ebert and van Saarloos's next correction, and the time
        that the tail needs to fill out as far ahead as the tracked density.
        """
        s, spread = self.decay, self.diffusivity * age
        shape = self.height**2 / (4 * s**2 * spread)
        return (
            (2.0 if curved else 1.5) * np.log(age) + 3 * np.sqrt(np.pi / spread) / s + shape
        ) / s


def _slope(times: Floats, positions: Floats) -> float:
    return float(np.polyfit(times - times[0], positions, 1)[0])


def _tail(result: Result, arrival: Floats, since: float, until: float) -> _Tail | None:
    """The prediction for the median cell among those reached between two times."""
    model, local = result.model, result._get("local_speed").astype(float)
    crossed = np.flatnonzero((arrival >= since) & (arrival <= until) & np.isfinite(local))
    if not len(crossed):
        return None
    if np.median(local.flat[crossed]) == 0 and (local > 0).any():
        return None  # Infection seeps into such land from elsewhere, at no speed of its own.
    cell = crossed[np.argsort(local.flat[crossed])[len(crossed) // 2]]
    speed = float(local.flat[cell])
    if speed == 0:
        return _Tail(0.0, math.inf, 0.0, 0.0)
    threshold = result._header.solver["arrival_threshold"]
    height = math.log(np.median(result._get("peak_density").flat[crossed]) / threshold)
    healthy = [name for name in model.compartments if name not in model.infected]
    ahead = {name: float(result._get(("state", name), 0).flat[cell]) for name in healthy}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            wave = wave_speed(model, at=ahead or "disease-free")
    except RdrabiesError:
        wave = None
    if wave is not None and math.isclose(wave.speed or 0.0, speed, rel_tol=1e-4):
        decays, speeds = wave.dispersion(wave.decay * np.array([0.98, 1.0, 1.02]))
        bend = np.diff(decays * speeds, 2)[0] / (0.02 * wave.decay) ** 2
        return _Tail(wave.speed, wave.decay, float(bend) / 2, height)
    # Parameters that vary in space are not in the model, so read the decay off the tail itself.
    density = result._infected(int(np.abs(result.times - until).argmin()))
    with np.errstate(all="ignore"):
        slopes = [
            np.gradient(np.log(density), axis=k) for k, n in enumerate(density.shape) if n > 1
        ]
        steepness = np.sqrt(sum(slope**2 for slope in slopes)) / result._grid.cell
        tip = steepness[(density < threshold) & (density > threshold / 30) & (steepness < np.inf)]
    decay = float(np.median(tip)) if len(tip) else 0.0
    return (
        _Tail(speed, decay, speed / (2 * decay), height) if decay else _Tail(speed, math.inf, 0, 0)
    )


def _track(result: Result, arrival: Floats) -> Track:
    grid = result._grid
    if grid.ndim == 0:
        raise InputError("a well-mixed run has no front. Give the scenario a [domain].")
    if np.isfinite(arrival).any():
        track = (line_track if grid.ndim == 1 else plane_track)(grid, arrival)
        if len(track.times) >= _FEWEST_POINTS:
            return track
    raise InputError(
        "no front crossed more than a few cells: infection died out, or was everywhere from the "
        "start. Introduce it at one place, check that R0 > 1, and run for longer."
    )


def measure_front(result: Result | str | os.PathLike[str]) -> Front:
    """Track the front of a run on a line or map, and estimate the speed it settles to."""
    if not isinstance(result, Result):
        from .reading import open_result

        result = open_result(result)
    arrival = result._get("arrival_time").astype(float) / result.model._days_per_unit
    track = _track(result, arrival)
    times, positions, born = track.times, track.positions, track.times[0]
    tail = _tail(result, arrival, (born + times[-1]) / 2, times[-1])
    pulled = tail if tail and math.isfinite(tail.decay) else None

    margin = _EDGE_WIDTHS / pulled.decay if pulled and track.cut_short else 0.0
    last = max(int(np.searchsorted(positions, positions[-1] - margin, "right")), _FEWEST_POINTS)
    first = min(int(np.searchsorted(times, (born + times[last - 1]) / 2)), last - 4)
    window = slice(first, last)
    late, travelled = times[window], positions[window]
    raw = _slope(late, travelled)
    outruns = tail is not None and raw > tail.speed * (1 + _AGREEMENT)
    if pulled and not outruns:
        far = positions[last - 1] * pulled.decay > _SETTLED_WIDTHS
        # Close to the source the asymptotic lag does not hold yet.
        travelled = travelled + pulled.lag(late - born, track.curved) if far else travelled
    else:
        far = True
    speed, half = _slope(late, travelled), len(late) // 2
    drift = _slope(late[half:], travelled[half:]) / _slope(late[:half], travelled[:half]) - 1
    settled = bool(far and abs(drift) < _AGREEMENT)
    area_speed, gradient_speed = (
        None if other is None else _slope(late, other[window])
        for other in (track.by_area, track.by_gradient)
    )
    return Front(
        speed=speed,
        raw_speed=raw,
        predicted_speed=tail.speed if tail else None,
        area_speed=area_speed,
        gradient_speed=gradient_speed,
        times=times,
        positions=positions,
        met_edge=track.met_edge is not None,
        settled=settled,
        outruns_prediction=bool(outruns),
        notes=tuple(_notes(result, track, tail, bool(far), drift, bool(outruns))),
    )


def _notes(
    result: Result, track: Track, tail: _Tail | None, far: bool, drift: float, outruns: bool
) -> list[str]:
    notes = []
    if track.met_edge is not None:
        effect = (
            "the speed is measured before that"
            if track.cut_short
            else "the speed is a mean over the land crossed, and the speed by area means little"
        )
        notes.append(f"The front met the edge at {when(result, track.met_edge)}: {effect}.")
    if not far:
        notes.append(
            f"The front has not settled: it has gone under {_SETTLED_WIDTHS} times its own width, "
            "so its speed is not corrected for lag. Run for longer, on a larger domain."
        )
    elif abs(drift) >= _AGREEMENT:
        notes.append(
            f"The front has not settled: its speed changed by {drift:+.1%} while it was measured. "
            "The run is too short, or the land ahead varies in space or time."
        )
    if tail is None:
        notes.append(
            "There is no prediction, as most of the land crossed cannot carry a front of its own: "
            "see the maps local_R0 and local_speed."
        )
    if outruns:
        notes.append(
            "The front outruns the linear prediction, so no lag is corrected for. It may be pushed "
            "from behind; coarse cells, a shallow initial tail or a growing population do the same."
        )
    return notes
