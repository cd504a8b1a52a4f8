"""rdrabies sweep"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from . import study
from .common import Json, Overwrite, Settings, Target, print_json, print_table

if TYPE_CHECKING:
    from ..studies.sweep import Sweep

_MOST_ROWS = 30


def sweep(
    target: Target,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUES", help="A,B,C or LOW:HIGH[:COUNT][:log]. Repeatable."),
    ] = None,
    samples: Annotated[
        int | None, typer.Option(min=1, help="A Latin hypercube of this size, not a grid.")
    ] = None,
    members: Annotated[
        Path | None, typer.Option(help="Instead of --vary, a table with a row for each member.")
    ] = None,
    seed: study.Seed = 0,
    outcomes: study.Outcomes = None,
    place: study.Place = None,
    places: study.Places = None,
    quantiles: Annotated[
        str | None, typer.Option(metavar="0.05,0.5", help="Map these quantiles of arrival time.")
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="TIME", help="Map the probability of arrival by this time or date."),
    ] = None,
    workers: study.Workers = None,
    scheduler: study.Scheduler = None,
    output: study.Folder = None,
    settings: Settings = None,
    resume: study.Resume = False,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Run a scenario over a grid, a list or a Latin hypercube of values."""
    from ..scenario.targets import load_target
    from ..studies import sweep as library

    if vary and members:
        raise InputError("--vary and --members exclude each other. Keep one.")
    folder = study.folder_for(output, target, "sweep")
    with study.running("sweep", resumable=True) as progress:
        result = library.sweep(
            load_target(target, settings),
            members or study.spreads("--vary", vary),
            samples=samples,
            seed=seed,
            outcomes=outcomes or None,
            places=study.places_of(place, places),
            quantiles=study.spread_of(quantiles) if quantiles else None,
            by=by or None,
            workers=workers,
            scheduler=scheduler,
            output=folder,
            resume=resume,
            overwrite=overwrite,
            progress=progress,
        )
    if as_json:
        rows, maps = study.rows_of(result.table), list(result.maps)
        print_json({"members": rows, "failed": len(result.errors), "maps": maps, "output": folder})
        return
    _show(result)
    print(f"{len(result):,} members, {len(result.errors):,} failed. The files are in {folder}")


def _show(result: "Sweep") -> None:
    import numpy as np

    def shown(value: Any) -> Any:
        return "never" if value == math.inf else value

    if len(result) <= _MOST_ROWS:
        table = {title: cells for title, cells in result.table.items() if title != "error"}
        study.print_columns({title: list(map(shown, cells)) for title, cells in table.items()})
        return
    rows = []
    for name, values in result.outcomes.items():
        if len(known := values[~np.isnan(values)]):
            levels = np.quantile(known, [0, 0.05, 0.5, 0.95, 1], method="inverted_cdf")
            rows.append([name, *map(shown, levels.tolist())])
    print_table(("outcome", "least", "5%", "median", "95%", "most"), rows)
