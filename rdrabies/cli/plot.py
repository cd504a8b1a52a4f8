"""rdrabies plot"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError, collect_warnings, suggest
from .common import Json, Overwrite, Settings, print_json
from .export import Every

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each kind, with the options that it takes and the most variables that it can show.
_KINDS: dict[str, tuple[tuple[str, ...], float]] = {
    "overview": ((), 0),
    "map": (("time", "log"), 1),
    "isochrones": (("every",), 0),
    "course": (("log",), float("inf")),
    "spacetime": (("log",), 1),
    "phase": (("log",), 2),
    "profile": (("time", "log", "at", "set"), float("inf")),
    "dispersion": (("at", "set"), 0),
    "animation": (("log",), 1),
}
_OF_MODELS = ("profile", "dispersion")


def plot(
    targets: Annotated[
        list[str],
        typer.Argument(
            metavar="RESULT...",
            help="A result; several for course; or a model or scenario for profile and dispersion.",
        ),
    ],
    kind: Annotated[
        str | None, typer.Option("--kind", "-k", help=f"One of: {', '.join(_KINDS)}.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A .png, .pdf, .svg or .gif. Default: RESULT-KIND.png"),
    ] = None,
    variables: Annotated[
        list[str] | None, typer.Option("--variable", "-v", help="What to show. May be repeated.")
    ] = None,
    time: Annotated[str | None, typer.Option(help="A date or a number. Default: the end.")] = None,
    every: Every = None,
    log: Annotated[bool, typer.Option("--log", help="Use a logarithmic scale.")] = False,
    at: Annotated[
        str | None, typer.Option(help="The state ahead of a model's front, as for `wave`.")
    ] = None,
    settings: Settings = None,
    dpi: Annotated[int, typer.Option(min=30, max=1200, help="Of a still picture.")] = 200,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Draw a map, a time course, a wave or an animation."""
    from ..figures.animation import save_animation
    from ..figures.saving import check_format, save_figure
    from ..files.output import check_free

    names, first = variables or [], Path(targets[0])
    given = {"time": time, "every": every, "log": log or None, "at": at, "set": settings or None}
    options = {name: value for name, value in given.items() if value is not None}
    with collect_warnings() as warnings:
        subjects = [_open(target, kind, options) for target in targets]
        kind = kind or _usual_kind(subjects, names, output)
        _check(kind, len(subjects), names, options)
        ending = ".gif" if kind == "animation" else ".png"
        folder = first.parent if hasattr(subjects[0], "path") else Path()
        output = output or folder / f"{first.stem}-{kind}{ending}"
        check_free([output], overwrite, inputs=targets)
        if kind == "animation":
            save_animation(subjects[0], output, *names, log=log, overwrite=overwrite)  # type: ignore[misc]
        else:
            check_format(output)
            save_figure(
                _figure(kind, subjects, names, options), output, dpi=dpi, bbox_inches="tight"
            )
    if as_json:
        print_json({"kind": kind, "output": output, "warnings": warnings})
    else:
        print(output)


def _open(target: str, kind: str | None, options: dict[str, Any]) -> Any:
    """A result, or the wave of a model or scenario."""
    import h5py

    from ..results.quantities import as_result

    if kind in _OF_MODELS and not (h5py.is_hdf5(target) or target.endswith((".nc", ".h5"))):
        from ..analysis.waves import wave_speed
        from ..scenario.targets import load_target_model

        model = load_target_model(target, options.pop("set", []))
        return wave_speed(model, options.pop("at", "disease-free"))
    if {"at", "set"} & {*options}:
        raise InputError(
            "--at and --set are for the profile or dispersion of a model, not for a result. "
            "Leave them out, or give a model."
        )
    return as_result(target)


def _usual_kind(results: list[Any], names: list[str], output: Path | None) -> str:
    if output and output.suffix.lower() == ".gif":
        return "animation"
    if len(results) > 1 or len(names) > 1:
        return "course"
    return ("course", "spacetime", "map")[results[0]._grid.ndim] if names else "overview"


def _check(kind: str, subjects: int, names: list[str], options: dict[str, Any]) -> None:
    if kind not in _KINDS:
        raise InputError(f'there is no kind of plot "{kind}". {suggest(kind, _KINDS)}')
    taken, most = _KINDS[kind]
    if subjects > 1 and kind != "course":
        raise InputError(f"--kind {kind} shows one result. Give one, or use --kind course.")
    if len(names) > most:
        raise InputError(f"--kind {kind} takes {most or 'no'} --variable. Give no more.")
    for option in options:
        if option not in taken:
            raise InputError(
                f"--kind {kind} takes no --{option}. Leave it out, or change the kind."
            )


def _figure(kind: str, subjects: list[Any], names: list[str], options: dict[str, Any]) -> "Figure":
    import rdrabies

    from ..figures.overview import overview
    from ..figures.style import new_figure

    if kind == "overview":
        return overview(subjects[0])
    if kind == "map" and "time" in options:
        names = names or ["infected"]
    figure = new_figure()
    subject = subjects if kind == "course" else subjects[0]
    chosen = [names] if kind in ("course", "profile") else names
    getattr(rdrabies, f"plot_{kind}")(subject, *chosen, **options, ax=figure.add_subplot())
    return figure
