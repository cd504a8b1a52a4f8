"""``rdrabies wave``: the speed of a travelling front."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from .common import Json, Settings, Target, print_json, print_table

if TYPE_CHECKING:
    from ..analysis.waves import Wave

_REPORTED = (
    *("speed", "speed_per_year", "decay", "width", "growth_rate", "R0", "background"),
    *("mode", "by_compartment", "conditions", "reason", "notes"),
)


def wave(
    target: Target,
    at: Annotated[
        str,
        typer.Option(
            metavar="STATE",
            help="The state ahead of the front: disease-free, endemic, initial or a named state.",
        ),
    ] = "disease-free",
    amplitudes: Annotated[
        str | None,
        typer.Option(
            metavar="K1,K2,...",
            help="One for each infected compartment, for its own speed 2 sqrt(D g).",
        ),
    ] = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """The minimum speed of a front, its shape and its wake, in a uniform population."""
    from ..analysis.waves import wave_speed
    from ..scenario.targets import load_target_model

    model = load_target_model(target, settings)
    given = None if amplitudes is None else _numbers(amplitudes)
    found = wave_speed(model, at, amplitudes=given)
    if json:
        report = {"model": model.name, "time_unit": model.time_unit, "at": at}
        report |= {key: getattr(found, key) for key in _REPORTED}
        print_json({**report, "amplitudes": given, "wake": found.wake and asdict(found.wake)})
        return
    print(f"{model.name}: {model.title}\n")
    print_table(("", ""), _headlines(found, at))
    print()
    _print_compartments(found, given)
    if found.reason:
        print(f"\nThere is no front: {found.reason}")
    if given:
        print("\nThe speeds by compartment hold for these amplitudes only. A front has one speed.")
    elif found.speed and len({found.model.diffusivities[name] for name in found.mode}) > 1:
        print("\nAll compartments travel with the front: 2 √(D g) is its speed only for equal D.")
    for note in found.notes:
        print(f"\n{note}")


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f'--amplitudes "{text}" is not a list of numbers. Write 100,2,1.'
        ) from None


def _headlines(found: "Wave", at: str) -> list[tuple[str, object]]:
    unit = found.model.time_unit
    yearly = f" ({found.speed_per_year:.6g} km per year)" if unit != "year" and found.speed else ""
    state = ", ".join(f"{name} = {value:.6g}" for name, value in found.background.items() if value)
    rows: list[tuple[str, object]] = [
        ("speed", f"{found.speed:.6g} km per {unit}{yearly}"),
        ("ahead of it", f"{at}: {state} per km²" if state else "empty land"),
        ("R0 there", "no meaning" if found.R0 is None else found.R0),
        ("growth rate", f"{found.growth_rate:.6g} per {unit}"),
    ]
    if found.speed:
        rows.append(("decay", f"{found.decay:.6g} per km (a width of {found.width:.6g} km)"))
    if wake := found.wake:
        cycle = wake.period and (
            f"outbreaks every {wake.wavelength:.6g} km ({wake.period:.6g} {unit}s), "
        )
        rows.append(("wake", f"{cycle or ''}fading by a factor e in {1 / wake.decay:.6g} km"))
    return rows


def _print_compartments(found: "Wave", amplitudes: list[float] | None) -> None:
    columns: dict[str, list[object]] = {"": list(found.mode), "mode": list(found.mode.values())}
    if amplitudes:
        columns["amplitude"] = list(amplitudes)
    columns[f"2 √(D g), km per {found.model.time_unit}"] = [
        f"none: {found.conditions[name]}" if name in found.conditions else speed
        for name, speed in found.by_compartment.items()
    ]
    print_table(list(columns), zip(*columns.values(), strict=True))
