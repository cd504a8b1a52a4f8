"""rdrabies fit"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from . import study
from .common import Json, Overwrite, Settings, Target, print_json


def fit(
    target: Target,
    estimate: Annotated[
        list[str] | None, typer.Option(metavar="KEY=LOW:HIGH[:log]", help="Repeatable.")
    ] = None,
    counts: Annotated[
        Path | None, typer.Option(help="A table of date and cases, and perhaps district.")
    ] = None,
    detections: Annotated[
        Path | None, typer.Option(help="A table of first dates, with lon and lat or district.")
    ] = None,
    cases: Annotated[
        Path | None, typer.Option(help="A table with a row for each case: date, lon, lat.")
    ] = None,
    districts: Annotated[Path | None, typer.Option(help="The districts' polygons.")] = None,
    read: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE.KEY=VALUE", help="How to read one, as in counts.time=month."),
    ] = None,
    reporting: Annotated[
        str, typer.Option(metavar="SHARE|LOW:HIGH", help="The share of cases that is reported.")
    ] = "0.0001:1",
    likelihood: Annotated[str, typer.Option(help="Or poisson.")] = "negative-binomial",
    intervals: Annotated[str, typer.Option(help="Or curvature, which is quicker.")] = "profile",
    starts: Annotated[int, typer.Option(min=1, help="Searches from different points.")] = 4,
    seed: study.Seed = 0,
    workers: study.Workers = None,
    scheduler: study.Scheduler = None,
    output: study.Folder = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Estimate parameters from surveillance data, and write the fitted scenario."""
    from ..scenario.targets import load_target
    from ..studies import fit as library

    files = {"counts": counts, "detections": detections, "cases": cases, "districts": districts}
    folder = study.folder_for(output, target, "fit")
    with study.running("fit") as progress:
        result = library.fit(
            load_target(target, settings),
            study.spreads("--estimate", estimate),
            **_sources(files, read),
            reporting=(study.spread_of if ":" in reporting else study.value_of)(reporting),
            likelihood=likelihood,
            intervals=intervals,
            starts=starts,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            output=folder,
            overwrite=overwrite,
            progress=progress,
        )
    if as_json:
        shown = (
            *("estimates", "intervals", "derived", "correlation", "confounded"),
            *("log_likelihood", "maxima", "notes", "runs"),
        )
        found = {name: getattr(result, name) for name in shown}
        print_json({**found, "scenario": folder / "fitted.toml", "output": folder})
        return
    study.print_columns(result.table)
    print(
        f"95% intervals; speed in km a {result.scenario.model.time_unit}. Log-likelihood "
        f"{result.log_likelihood:.2f}, after {result.runs:,} runs. The files are in {folder}"
    )


def _sources(files: dict[str, Path | None], read: list[str] | None) -> dict[str, Any]:
    sources: dict[str, Any] = {
        kind: {"polygons" if kind == "districts" else "table": path}
        for kind, path in files.items()
        if path
    }
    for key, value in study.pairs("--read", read, "counts.time=month").items():
        kind, _, option = key.partition(".")
        if kind not in sources or not option:
            raise InputError(
                f"--read {key}: start with the option of a file that is given "
                f"({', '.join(sources) or 'none is'}), as in --read counts.time=month."
            )
        sources[kind][option] = value
    return sources
