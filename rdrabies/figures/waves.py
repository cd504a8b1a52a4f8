"""The shape of a front, and its dispersion curve."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..analysis.waves import Wave, wave_speed
from ..arrays import Floats
from ..errors import InputError, suggest, warn
from ..results.quantities import Time, as_result, frame_at
from ..results.result import Result
from .maps import moment
from .spacetime import changing
from .style import COLOURS, axes_or_new, count_axis, finish_chart, from_zero, literal, stroke


def plot_profile(
    subject: Any,
    variables: str | Sequence[str] = (),
    time: Time | None = None,
    *,
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Densities across a front.

    A `Result` on a line shows what was simulated, at `time` or else at the end. A `Wave`, or
    anything that `wave_speed` takes, shows the front that travels at the minimum speed.
    """
    names = [variables] if isinstance(variables, str) else list(variables)
    if isinstance(subject, Result):
        x, densities, title = _simulated(as_result(subject), names, time)
        label = "x (km)"
    else:
        if time is not None:
            raise InputError("a model's front has one shape at all times. Leave out the time.")
        wave = _as_wave(subject)
        for name in set(names) - set(wave.model.compartments):
            advice = suggest(name, wave.model.compartments)
            raise InputError(f'the model has no compartment "{name}". {advice}')
        x, densities = wave.profile()
        densities = {name: densities[name] for name in names or densities}
        title = f"Moving right at {wave.speed_per_year:.3g} km a year"
        label = "Distance ahead of the front (km)"
    ax = axes_or_new(ax)
    draw_profile(ax, x, densities, log)
    ax.set_xlabel(label)
    ax.set_title(literal(title), loc="left", size="medium")
    return ax


def draw_profile(ax: Axes, x: Floats, densities: Mapping[str, Floats], log: bool) -> None:
    for name, values in densities.items():
        ax.plot(x, values, label=literal(name, 24), **stroke(len(ax.lines)))
    ax.set(xlabel="x (km)", ylabel="Animals per km²", xmargin=0)
    highest = max(float(np.nanmax(values)) for values in densities.values())
    if log and highest > 0:
        ax.set(yscale="log", ylim=(highest / 1e7, highest * 3))
    else:
        from_zero(ax)
        count_axis(ax.yaxis)
    finish_chart(ax)


def _simulated(
    result: Result, names: list[str], time: Time | None
) -> tuple[Floats, dict[str, Floats], str]:
    if result._grid.ndim != 1:
        raise InputError(
            "only a run on a line has a profile. For the front in theory, give the model instead."
        )
    frame = frame_at(result, time)
    names = names or list(result.model.compartments)
    densities = {name: changing(result, name).read(frame) for name in names}
    return result._grid.x / 1000, densities, moment(result, frame)


def plot_dispersion(subject: Any, *, ax: Axes | None = None) -> Axes:
    """The speed of an exponential tail against its decay rate. The minimum is the front's speed.

    `subject` is a `Wave`, or anything that `wave_speed` takes.
    """
    wave = _as_wave(subject)
    decays, speeds = wave.dispersion()
    ax, unit = axes_or_new(ax), f"km/{wave.model.time_unit}"
    colour = COLOURS[len(ax.lines) // 2 % len(COLOURS)]
    label = f"c* = {wave.speed:.3g} {unit} at s = {wave.decay:.3g} per km"
    ax.plot(decays, speeds, color=colour, lw=1.7, label=label)
    ax.plot(wave.decay, wave.speed, "o", color=colour)
    ax.set(xlabel="Decay rate s of the tail (per km)", ylabel=f"Speed λ(s) / s ({unit})")
    from_zero(ax)
    ax.set_title(literal(f"Into {_background(wave)} per km²"), loc="left", size="medium")
    return finish_chart(ax)


def _as_wave(subject: Any) -> Wave:
    if isinstance(subject, Wave):
        return subject
    wave = wave_speed(subject)
    if isinstance(subject, Result) and "initial" in subject.scenario:
        warn(
            f"this is the front of the model's own population ({_background(wave)}), not the "
            "run's. For another, give a wave from wave_speed(model, at=...)."
        )
    return wave


def _background(wave: Wave) -> str:
    return (
        ", ".join(f"{name} = {n:.4g}" for name, n in wave.background.items() if n) or "no animals"
    )
