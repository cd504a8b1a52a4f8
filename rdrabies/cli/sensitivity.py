"""rdrabies sensitivity"""

from typing import Annotated

import typer

from . import study
from .common import Json, Overwrite, Settings, Target, print_json


def sensitivity(
    target: Target,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=LOW:HIGH[:log]", help="Repeatable.")
    ] = None,
    method: Annotated[str, typer.Option(help="sobol, morris or prcc.")] = "sobol",
    samples: Annotated[
        int | None, typer.Option(help="Default: 256, 20 or 200, by the method.")
    ] = None,
    seed: study.Seed = 0,
    outcomes: study.Outcomes = None,
    place: study.Place = None,
    places: study.Places = None,
    workers: study.Workers = None,
    scheduler: study.Scheduler = None,
    output: study.Folder = None,
    settings: Settings = None,
    resume: study.Resume = False,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Find which parameters, or other keys, the outcomes depend on most."""
    from ..scenario.targets import load_target
    from ..studies import sensitivity as library

    folder = study.folder_for(output, target, "sensitivity")
    with study.running("sensitivity", resumable=True) as progress:
        result = library.sensitivity(
            load_target(target, settings),
            study.spreads("--vary", vary),
            method=method,
            samples=samples,
            seed=seed,
            outcomes=outcomes or None,
            places=study.places_of(place, places),
            workers=workers,
            scheduler=scheduler,
            output=folder,
            resume=resume,
            overwrite=overwrite,
            progress=progress,
        )
    runs = {"members": len(result.sweep), "failed": len(result.sweep.errors)}
    if as_json:
        found = {"method": result.method, "indices": result.indices, "intervals": result.intervals}
        print_json({**found, **runs, "output": folder})
    else:
        study.print_columns(result.table)
        print(f"95% intervals, from {runs['members']:,} members. The files are in {folder}")
