"""rdrabies belt"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from . import study
from .common import Json, Overwrite, Settings, Target, print_json


def belt(
    target: Target,
    at: Annotated[
        str | None, typer.Option(help="The belt's middle, in km: X, or [X,Y],[X,Y],...")
    ] = None,
    lonlat: Annotated[str | None, typer.Option(help="Or as [LON,LAT],[LON,LAT],...")] = None,
    lines: Annotated[Path | None, typer.Option(help="Or as a GIS file.")] = None,
    coverage: Annotated[
        str | None, typer.Option(metavar="SHARE", help="Find the least width for this coverage.")
    ] = None,
    width: Annotated[
        float | None, typer.Option(metavar="KM", help="Find the least coverage for this width.")
    ] = None,
    every: Annotated[
        float | None, typer.Option(help="The time between rounds. Default: a year.")
    ] = None,
    start: Annotated[str, typer.Option(metavar="TIME", help="Of the first round.")] = "0",
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Hold until then. Default: the end.")
    ] = None,
    breach: Annotated[float, typer.Option(help="Cases beyond the belt that are a breach.")] = 1.0,
    move: Annotated[
        str | None, typer.Option(help='What a round does, if not the model\'s own "S -> V".')
    ] = None,
    workers: study.Workers = None,
    scheduler: study.Scheduler = None,
    output: study.Folder = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Find the narrowest vaccination belt, or the lowest coverage, that holds a front."""
    from ..scenario.targets import load_target
    from ..studies import belt as library

    given = {"at": at, "lonlat": lonlat}
    line: dict[str, Any] = {key: study.spread_of(text) for key, text in given.items() if text}
    if len(line := line | ({"lines": lines} if lines else {})) != 1:
        raise InputError("say where the belt runs, with one of --at, --lonlat and --lines.")
    folder = study.folder_for(output, target, "belt")
    with study.running("belt") as progress:
        result = library.belt(
            load_target(target, settings),
            line,
            coverage=None if coverage is None else study.value_of(coverage),
            width=width,
            every=every,
            start=start,
            until=until,
            breach=breach,
            move=move,
            workers=workers,
            scheduler=scheduler,
            output=folder,
            overwrite=overwrite,
            progress=progress,
        )
    if as_json:
        shown = ("width", "coverage", "breach", "cases", "doses", "notes")
        found = {name: getattr(result, name) for name in shown}
        print_json({**found, "by_breach": study.rows_of(result.table), "output": folder})
        return
    if result.scenario:
        print(
            f"A belt {result.width:.4g} km wide, at {result.coverage:.1%} coverage, holds: "
            f"{result.cases:.3g} cases occur beyond it, and {result.breach:g} would be a breach."
        )
    else:
        print(f"No belt holds, if {result.breach:g} cases beyond it are a breach.")
    study.print_columns(result.table)
    print(f"The files are in {folder}")
