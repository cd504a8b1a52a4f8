"""Finding a model: in the catalogue, in a file, or in a dictionary."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import InputError, located, suggest
from ..files.text import read_toml
from .declaration import Model
from .reading import read_model

CATALOGUE = Path(__file__).parent / "catalogue"


@cache
def list_models() -> tuple[str, ...]:
    """The names in the catalogue."""
    return tuple(sorted(path.stem for path in CATALOGUE.glob("*.toml")))


def load_model(model: str | os.PathLike[str] | Mapping[str, Any] | Model) -> Model:
    """Load a model by catalogue name, from a TOML file, or from a dictionary of the same form."""
    if isinstance(model, Model):
        return model
    if isinstance(model, Mapping):
        with located("model"):
            return read_model(model, "model")
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"a {type(model).__name__} is not a model. Give a name or a path.")
    if model in list_models():
        return _from_catalogue(model)
    if not os.path.isfile(model):
        raise InputError(
            f'"{model}" is neither a model file nor a catalogue model. '
            + suggest(model, list_models())
        )
    return _from_file(Path(model))


@cache
def _from_catalogue(name: str) -> Model:
    return _from_file(CATALOGUE / f"{name}.toml")


def _from_file(path: Path) -> Model:
    document = read_toml(path)
    with located(path.name):
        if "model" in document and "compartments" not in document:
            raise InputError("this is a scenario, not a model. Load it with load_scenario.")
        return read_model(document, path.stem)
