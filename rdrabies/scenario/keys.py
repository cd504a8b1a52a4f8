"""Dotted keys, such as ``domain.cell`` and ``campaign.0.coverage``, and ``--set``."""

import tomllib
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ..errors import InputError, suggest
from ..files.text import parse_toml
from ..model.parser import normal_name

LISTS = ("introduction", "campaign", "barrier")
SECTIONS = (
    *("format", "title", "model", "parameters", "domain", "initial"),
    *(*LISTS, "time", "solver", "history"),
)
DOMAIN_KINDS = ("length", "size", "boundary", "like")

# Setting one key of a group takes the place of the others.
_RIVALS = (DOMAIN_KINDS, ("coverage", "doses"), ("at", "lonlat", "lines"))


def parse_settings(settings: Iterable[str] | None) -> dict[str, Any]:
    """From "KEY=VALUE" strings. A value is TOML, or else plain text; none removes the key."""
    values: dict[str, Any] = {}
    for setting in settings or ():
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            raise InputError(f'--set "{setting}" is not KEY=VALUE. Write it as --set beta=0.003.')
        if not text:
            raise InputError(f"--set {key} has no value. Give one, or {key}=none to remove it.")
        try:
            values[key] = parse_toml(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError, ValueError):
            values[key] = None if text.lower() == "none" else text
    return values


def split_key(key: str, parameters: Collection[str]) -> list[str]:
    """The path to a key from the top of the scenario. A parameter needs no prefix."""
    steps = normal_name(str(key)).strip().split(".")
    if steps[0] in parameters and (len(steps) == 1 or steps[0] not in SECTIONS):
        return ["parameters", *steps]
    if steps[0] not in SECTIONS:
        advice = suggest(steps[0], [*parameters, *SECTIONS])
        raise InputError(f'"{steps[0]}" is neither a parameter nor a key of a scenario. {advice}')
    return steps


def with_key(node: Any, steps: list[str], value: Any, key: str, top: bool = True) -> Any:
    """A copy of `node` with one value set, or removed if None. What is unchanged is shared."""
    if not steps:
        return value
    step, rest = steps[0], steps[1:]
    if isinstance(node, list):
        index = _index(node, step, key, len(node) + 1)
        item = with_key(node[index] if index < len(node) else {}, rest, value, key, False)
        return [*node[:index], *([] if item is None else [item]), *node[index + 1 :]]
    if not isinstance(node, Mapping):
        raise InputError(f'"{key}": there is a single value above "{step}". Set that as a whole.')
    inner = node.get(step, [] if top and step in LISTS else {})
    item = with_key(inner, rest, value, key, False)
    changed = {**node, step: item}
    if item is None:
        if step not in node and not top:
            raise InputError(f'"{key}" is not set, so cannot be removed. {suggest(step, node)}')
        del changed[step]
    elif not key.startswith(("parameters.", "initial.")) and "." in key:
        for rival in next((group for group in _RIVALS if step in group), ()):
            if rival != step:
                changed.pop(rival, None)
    return changed


def read_key(node: Any, steps: list[str], key: str) -> Any:
    for step in steps:
        if isinstance(node, list):
            node = node[_index(node, step, key, len(node))]
        elif isinstance(node, Mapping) and step in node:
            node = node[step]
        else:
            known = node if isinstance(node, Mapping) else ()
            raise InputError(f'"{key}" is not set in the scenario. {suggest(step, known)}')
    return node


def _index(entries: list[Any], step: str, key: str, limit: int) -> int:
    """A position from 0, given as such or as the name of an entry."""
    names = [entry.get("name") if isinstance(entry, Mapping) else None for entry in entries]
    if step.isdecimal() and len(step) < 10 and int(step) < limit:
        return int(step)
    if names.count(step) == 1:
        return names.index(step)
    raise InputError(
        f'"{key}": there is no entry "{step}" among {len(entries)}. '
        "Entries are counted from 0, as in campaign.0.coverage."
    )
