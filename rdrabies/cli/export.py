"""rdrabies export"""

from pathlib import Path
from typing import Annotated

import typer

from .common import Json, Overwrite, print_json

Districts = Annotated[
    Path | None, typer.Option(help="A file of polygons, for a table by district.")
]
By = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="One district for each value of this column.")
]
Layer = Annotated[str | None, typer.Option(help="The layer of the districts' file.")]
Every = Annotated[
    float | None, typer.Option(help="The time between isochrones, in the model's unit.")
]


def export(
    result: Annotated[Path, typer.Argument(help="A file that `rdrabies run` wrote.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="A folder, or one .tif, .gpkg, .geojson or .csv file. Default: RESULT-export",
        ),
    ] = None,
    variables: Annotated[
        list[str] | None,
        typer.Option("--variable", "-v", help="Write a GeoTIFF of this. May be repeated."),
    ] = None,
    time: Annotated[
        str | None, typer.Option(help='A date, a number or "end". Default: a band for each frame.')
    ] = None,
    every: Every = None,
    districts: Districts = None,
    by: By = None,
    layer: Layer = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write GeoTIFFs, isochrones and tables for a GIS or a spreadsheet."""
    from ..errors import collect_warnings
    from ..results.export import export

    with collect_warnings() as warnings:
        files = export(
            result,
            output or result.parent / f"{result.stem.replace('.', '_')}-export",
            variables=variables or (),
            time=time,
            every=every,
            districts=districts,
            by=by,
            layer=layer,
            overwrite=overwrite,
        )
    if as_json:
        print_json({"files": files, "warnings": warnings})
    else:
        print(*files, sep="\n")
