"""The members of a sweep: a grid, a Latin hypercube or a list."""

import itertools
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, warn
from ..files.paths import find_file
from ..files.table import Table, read_table
from ..scenario.keys import parse_settings
from .member import Values
from .pool import whole
from .ranges import Choices, Range, plain, read_factor, read_factors

MAX_MEMBERS = 1_000_000


def check_size(members: int) -> None:
    if members > MAX_MEMBERS:
        raise InputError(
            f"the design has {members:,} members, and the limit is {MAX_MEMBERS:,}. "
            "Use fewer values or samples."
        )


def design(vary: Any, samples: int | None, seed: int) -> list[Values]:
    if isinstance(vary, Mapping):
        factors = read_factors(vary, read_factor)
        if samples is None:
            return _grid(factors)
        for key, factor in factors.items():
            options = factor.options if isinstance(factor, Choices) else []
            if len(options) == 2 and all(isinstance(option, float) for option in options):
                warn(
                    f"{key} takes only the two values listed. A range is (low, high), or LOW:HIGH."
                )
        return members_at(factors, hypercube(whole("samples", samples), len(factors), seed))
    if samples is not None:
        raise InputError("a list of members is run as it is. Leave out samples.")
    if isinstance(vary, str | os.PathLike):
        return _rows(read_table(find_file(os.fspath(vary), Path.cwd())))
    if not (isinstance(vary, Sequence) and vary and all(isinstance(m, Mapping) for m in vary)):
        raise InputError(
            'say what to vary: {"beta": [0.002, 0.003]}, a list of dictionaries, or a table file.'
        )
    return [{str(key): plain(value) for key, value in member.items()} for member in vary]


def hypercube(samples: int, dimensions: int, seed: int) -> Floats:
    from scipy.stats import qmc

    check_size(samples)
    return qmc.LatinHypercube(dimensions, seed=whole("seed", seed, 0)).random(samples)


def members_at(factors: Mapping[str, Any], shares: Floats) -> list[Values]:
    """From points of the unit cube, which has an axis for each factor."""
    columns = [
        map(plain, (_choices(factor) or factor).ppf(column))
        for factor, column in zip(factors.values(), shares.T, strict=True)
    ]
    return [dict(zip(factors, row, strict=True)) for row in zip(*columns, strict=True)]


def _choices(factor: Any) -> Choices | None:
    if isinstance(factor, Range) and factor.count:
        check_size(factor.count)
        return Choices(factor.ppf(np.linspace(0, 1, factor.count)))
    return factor if isinstance(factor, Choices) else None


def _grid(factors: Mapping[str, Any]) -> list[Values]:
    axes = []
    for key, factor in factors.items():
        if (choices := _choices(factor)) is None:
            raise InputError(
                f"{key}: a range needs a count, as in (low, high, 5) or LOW:HIGH:5, or else give "
                "samples for a Latin hypercube. Single values go in a list."
            )
        axes.append(choices.options)
    check_size(math.prod(map(len, axes)))
    return [dict(zip(factors, row, strict=True)) for row in itertools.product(*axes)]


def _rows(table: Table) -> list[Values]:
    """A member for each row. An empty cell leaves the scenario's value."""
    if len(set(table.header)) < len(table.header) or not all(table.header):
        raise InputError(f"{table.name}: give each column a key of its own as its header.")
    columns = {title: _column(table, title) for title in table.header}
    return [
        {key: cells[row] for key, cells in columns.items() if cells[row] is not None}
        for row in range(len(table))
    ]


def _column(table: Table, title: str) -> list[Any]:
    texts = table.text(title, allow_empty=True)
    if any(text.endswith("%") for text in texts):
        return [None if math.isnan(s) else float(s) for s in table.shares(title, allow_empty=True)]
    if all(text[:1] in "0123456789+-.,'" and not set(text) & set("*^(") for text in texts):
        return table.times(title, allow_empty=True)
    return [parse_settings([f"value={text}"])["value"] if text else None for text in texts]
