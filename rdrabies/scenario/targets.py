"""From what a user names to a scenario, or to just its model."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, located, suggest, warn
from ..files.paths import find_file
from ..files.text import read_toml
from ..model.declaration import Model
from ..model.loading import list_models, load_model
from ..model.reading import read_model
from .builtin import example_file, list_examples
from .keys import parse_settings
from .scenario import Scenario

Target = str | os.PathLike[str] | Mapping[str, Any] | Model | Scenario


def load_scenario(target: Target, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Load a scenario file, a built-in example, or a dictionary of the same form as the file.

    A model, a model file or a catalogue name gives a well-mixed run. `overrides` are applied as by
    `Scenario.with_values`.
    """
    scenario = _scenario(target)
    return scenario.with_values(overrides) if overrides else scenario


def load_target(target: str, settings: list[str] | None) -> Scenario:
    """The TARGET of a command, with its ``--set`` options."""
    scenario, values = load_scenario(target), parse_settings(settings)
    warn_of_replacing(
        scenario, [key for key, value in values.items() if isinstance(value, int | float)]
    )
    return scenario.with_values(values) if values else scenario


def warn_of_replacing(scenario: Scenario, keys: Iterable[str]) -> None:
    """For keys that are to become numbers, and are now fields, formulas or schedules."""
    entries = scenario._document.get("parameters", {})
    for key in keys:
        if not isinstance(entries.get(name := key.removeprefix("parameters."), 0.0), float):
            warn(f"the scenario sets {name} by a field, formula or schedule; this replaces it.")


def load_target_model(target: str, settings: list[str] | None) -> Model:
    """The model of a TARGET, as the analyses see it."""
    return load_target(target, settings)._uniform_model()


def _scenario(target: Target) -> Scenario:
    if isinstance(target, Scenario):
        return target
    if isinstance(target, Mapping):
        if _is_model(target):
            return Scenario(load_model(target))
        return Scenario._from_document(target, Path.cwd())
    if isinstance(target, Model) or target in list_models():
        return Scenario(target)
    if not isinstance(target, str | os.PathLike):
        raise InputError(f"a {type(target).__name__} is not a scenario. Give a name or a path.")
    path = _file(os.fspath(target))
    document = read_toml(path)
    if not _is_model(document):
        return Scenario._from_document(document, path.parent, path.name)
    with located(path.name):
        model = read_model(document, path.stem)
    return Scenario._from_document({"model": model}, Path.cwd(), path.name)


def _is_model(document: Mapping[str, Any]) -> bool:
    return "model" not in document and ("compartments" in document or "flows" in document)


def _file(name: str) -> Path:
    if name in list_examples():
        return example_file(name)
    if Path(name).name == name and not Path(name).suffix and not os.path.exists(name):
        known = [*list_examples(), *list_models(), *map(str, Path().glob("*.toml"))]
        raise InputError(
            f'"{name}" is not a file, a built-in example or a catalogue model. '
            + suggest(name, known)
        )
    return find_file(name, Path.cwd())
