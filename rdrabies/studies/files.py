"""The files that a study reads, and the folder that it writes."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from ..errors import InputError, OutputError, warn
from ..files.output import check_free, replacing
from ..files.table import write_csv
from ..scenario.inputs import leaves
from ..scenario.scenario import Scenario
from .member import Values

Output = str | os.PathLike[str] | None


def input_files(scenario: Scenario, members: Sequence[Values]) -> dict[str, Path]:
    """The files of the scenario and of its members, by the paths that copies must have."""
    files, seen = scenario._input_files(), set()
    for values in members:
        named = tuple(leaf for leaf in leaves(values) if isinstance(leaf, str | os.PathLike))
        if named and named not in seen:
            seen.add(named)
            with suppress(InputError):  # That member will fail, and say why.
                files |= scenario.with_values(values)._input_files()
    return files


def claim_folder(output: Output, names: Iterable[str], overwrite: bool) -> Path | None:
    """Refuse, before any work is done, a folder in which these files cannot be written."""
    if output is None:
        return None
    folder = Path(output)
    if folder.is_file():
        raise InputError(f"{folder} is a file. A study writes several: name a folder.")
    check_free([folder / name for name in names], overwrite)
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise OutputError(f"{folder} cannot be written. Choose another folder.")
    return folder


def save_table(path: Path, table: dict[str, list]) -> None:
    with replacing(path) as scratch:
        write_csv(scratch, list(table), zip(*table.values(), strict=True))


def save_scenario(scenario: Scenario, path: Path) -> None:
    if "history" in scenario._document:
        warn(f"{path} lacks the history, which is a function. Add it when you load the file.")
        scenario = scenario.with_values({"history": None})
    scenario.save(path, overwrite=True)
