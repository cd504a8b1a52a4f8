"""rdrabies report"""

from pathlib import Path
from typing import Annotated

import typer

from .common import Json, Overwrite, print_json
from .export import By, Districts, Layer


def report(
    results: Annotated[
        list[Path],
        typer.Argument(metavar="RESULT...", help="Any after the first are compared with it."),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: RESULT.html, or comparison.html")
    ] = None,
    title: Annotated[str | None, typer.Option(help="Default: the scenario's title.")] = None,
    districts: Districts = None,
    by: By = None,
    layer: Layer = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write one HTML file with the findings, a map and curves. It works offline."""
    from ..errors import collect_warnings
    from ..figures.report.page import report
    from ..figures.report.words import findings, verdict
    from ..results.comparison import compare, named_results

    first = results[0]
    output = output or first.parent / f"{'comparison' if results[1:] else first.stem}.html"
    with collect_warnings() as warnings:
        runs = named_results(results)
        report(
            runs, output, title=title, districts=districts, by=by, layer=layer, overwrite=overwrite
        )
        rows = compare(runs)
    sentences = [verdict(row, rows[0]) for row in rows[1:]] or findings(*runs.values())
    if as_json:
        print_json({"output": output, "findings": sentences, "runs": rows, "warnings": warnings})
    else:
        print(*sentences, output, sep="\n")
