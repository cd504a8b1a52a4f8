"""What the commands of studies share."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from .common import print_table, progress_bar

Folder = Annotated[
    Path | None, typer.Option("--output", "-o", help="The folder. Default: TARGET-COMMAND")
]
Workers = Annotated[int | None, typer.Option(min=1, help="Local processes. Default: all cores.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Resume = Annotated[bool, typer.Option("--resume", help="Finish an interrupted study.")]
Outcomes = Annotated[
    list[str] | None, typer.Option("--outcome", metavar="NAME", help="Report only these.")
]
Place = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=LON,LAT", help="Report the arrival here. Off the map, in km."),
]
Places = Annotated[Path | None, typer.Option(help="The same, from a table: name, lon, lat.")]


def value_of(text: str) -> Any:
    """As for ``--set``."""
    from ..scenario.keys import parse_settings

    if not text.strip():
        raise InputError("a value is missing. Write lists as 1,2,3 and ranges as LOW:HIGH.")
    return parse_settings([f"value={text}"])["value"]


def pairs(option: str, texts: list[str] | None, example: str) -> dict[str, str]:
    found = {}
    for text in texts or ():
        key, _, value = (part.strip() for part in text.partition("="))
        if not key or not value:
            raise InputError(f'{option} "{text}" is not KEY=VALUE. Write it as {option} {example}.')
        if key in found:
            raise InputError(f"{option} {key} is given twice. Keep one.")
        found[key] = value
    return found


def spread_of(text: str) -> Any:
    """LOW:HIGH[:COUNT][:log] as a tuple, or values with commas between as a list."""
    if ":" in text and not set(text) & set("\"'[{/\\"):
        return tuple(map(value_of, text.split(":")))
    listed = value_of(f"[{text}]")
    return listed if isinstance(listed, list) else [value_of(part) for part in text.split(",")]


def spreads(option: str, texts: list[str] | None) -> dict[str, Any]:
    example = "beta=0.002:0.004"
    if not texts:
        raise InputError(f"name at least one key, as in {option} {example}.")
    return {key: spread_of(text) for key, text in pairs(option, texts, example).items()}


def places_of(place: list[str] | None, table: Path | None) -> Any:
    if place and table:
        raise InputError("--place and --places exclude each other. Put all in the table.")
    named = pairs("--place", place, "Tabanan=115.12,-8.54")
    return table or {name: spread_of(text) for name, text in named.items()} or None


def folder_for(output: Path | None, target: str, command: str) -> Path:
    return output or Path(f"{Path(target).stem}-{command}")


@contextmanager
def running(label: str, resumable: bool = False) -> Iterator[Callable[[float], None]]:
    try:
        with progress_bar(label) as progress:
            yield progress
    except KeyboardInterrupt:
        advice = " The finished members are safe; go on with --resume." * resumable
        print(f"Interrupted.{advice}", file=sys.stderr)
        raise typer.Exit(130) from None


def rows_of(table: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def print_columns(table: dict[str, list[Any]]) -> None:
    rows = zip(*table.values(), strict=True)
    print_table(list(table), ([None if cell != cell else cell for cell in row] for row in rows))
