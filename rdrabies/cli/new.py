"""``rdrabies new``: a copy of a built-in example, to edit."""

import shlex
import shutil
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError, suggest
from ..scenario.builtin import example_file, list_examples
from .common import Json, Overwrite, print_json


def new(
    example: Annotated[str, typer.Argument(help=f"One of: {', '.join(list_examples())}.")],
    folder: Annotated[Path, typer.Argument(help="Where to put it.")],
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Copy a built-in example into a folder, as a start for your own scenario."""
    if example not in list_examples():
        raise InputError(f'there is no example "{example}". {suggest(example, list_examples())}')
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder.")
    original = example_file(example)
    copies = {folder / file.name: file for file in sorted(original.parent.iterdir())}
    for copy in copies:
        if copy.exists() and not overwrite:
            raise InputError(f"{copy} exists. Choose another folder, or add --overwrite.")
    folder.mkdir(parents=True, exist_ok=True)
    for copy, file in copies.items():
        shutil.copyfile(file, copy)
    scenario = folder / original.name
    if json:
        print_json({"scenario": str(scenario), "files": [str(copy) for copy in copies]})
    else:
        print(f"Wrote {', '.join(map(str, copies))}")
        print(f"Run it with: rdrabies run {shlex.quote(str(scenario))}")
