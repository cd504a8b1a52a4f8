"""rdrabies run"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .common import Json, Overwrite, Settings, Target, print_json, print_table, progress_bar

if TYPE_CHECKING:
    from ..results.result import Result


def run(
    target: Target,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The result file. Default: TARGET.nc")
    ] = None,
    settings: Settings = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish an interrupted run.")] = False,
    overwrite: Overwrite = False,
    threads: Annotated[
        int | None, typer.Option(min=1, help="For the compiled method. Default: all cores.")
    ] = None,
    picture: Annotated[bool, typer.Option(help="Draw an overview beside the result.")] = True,
    as_json: Json = False,
) -> None:
    """Simulate, and write the result and an overview picture."""
    from ..scenario.targets import load_target
    from ..simulation.run import simulate

    chosen = [f"solver.threads={threads}"] if threads else []
    scenario = load_target(target, [*(settings or []), *chosen])
    output = output or Path(f"{Path(target).stem}.nc")
    try:
        with progress_bar(output.name) as progress:
            result = simulate(
                scenario, output, resume=resume, overwrite=overwrite, progress=progress
            )
    except KeyboardInterrupt:
        print("Interrupted. The frames so far are safe; go on with --resume.", file=sys.stderr)
        raise typer.Exit(130) from None
    image = _draw(result, output, overwrite or resume) if picture else None
    if as_json:
        print_json({**result.summary(), "output": output, "picture": image})
    else:
        print_table(("", ""), [*_findings(result), ("result", output), ("picture", image)])


def _draw(result: "Result", output: Path, replace: bool) -> Path:
    from ..figures.overview import is_overview, save_overview

    image, number = output.with_suffix(".png"), 1
    while image.exists() and not (replace and is_overview(image)):
        image, number = output.with_name(f"{output.stem}-{number + 1}.png"), number + 1
    save_overview(result, image)
    return image


def _count(animals: float) -> str:
    return f"{animals:,.0f}" if abs(animals) >= 100 else f"{animals:.3g}"


def _findings(result: "Result") -> list[tuple[str, object]]:
    from ..results.summary import when

    found, grid, model = result.summary(), result._grid, result.model
    solver = found["solver"]
    place = f"{grid.size:,} cells of {grid.cell:g} km" if grid.ndim else "well mixed"
    rows: list[tuple[str, object]] = [
        ("model", f"{model.name}, {place}, until {when(result, found['end'])}"),
        ("method", f"{result.method}, {solver['steps']:,} steps in {solver['seconds']:.2g} s"),
    ]
    for host, names in model.hosts.items():
        parts = ", ".join(f"{name} {_count(found['totals'][name])}" for name in names)
        rows.append((host, f"{_count(found['hosts'][host])} at the end: {parts}"))
    if model.infected:
        rows += [(name.replace("_", " "), _count(n)) for name, n in found["outcomes"].items()]
        peak = f"{_count(found['peak_infected'])} infected at {when(result, found['peak_time'])}"
        rows.append(("peak", peak))
    if grid.ndim and found["last_arrival"] is not None:
        share = found["area_reached"] / found["area"]
        last = when(result, found["last_arrival"])
        rows.append(("reached", f"{share:.1%} of {found['area']:,.0f} km², the last at {last}"))
    for name in ("doses_given", "doses_unused", "animals_culled"):
        if found[name]:
            rows.append((name.replace("_", " "), _count(found[name])))
    if found["fade_out"] is not None:
        rows.append(
            ("fade-out", f"under one infected animal from {when(result, found['fade_out'])}")
        )
    return rows
