"""A scenario resolved to numbers: all that a run needs, with no file left to read.

Times are in the model's unit and count from 0 at the start. Arrays are packed on the grid.
"""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..arrays import Floats, Ints
from ..model.declaration import Model
from ..model.expression import Expr
from ..space.grid import Faces, Grid


@dataclass(frozen=True, eq=False)
class Area:
    """Some land cells, each with the share of it that is meant, above 0 and up to 1."""

    cells: Ints
    shares: Floats


@dataclass(frozen=True, eq=False)
class Introduction:
    """`count` animals added to `compartment`, spread over `area` in proportion to its shares."""

    time: float
    compartment: str
    count: float
    area: Area


@dataclass(frozen=True, eq=False)
class Campaign:
    """Animals moved from `sources` to `target` (None culls), by `coverage` or by `doses`."""

    name: str
    sources: tuple[str, ...]
    target: str | None
    starts: tuple[float, ...]
    """One time for each repeat. Coverage and doses apply to each."""
    duration: float = 0.0
    coverage: float | None = None
    doses: float | None = None
    area: Area | None = None
    """None is everywhere."""


@dataclass(frozen=True, eq=False)
class Change:
    """A parameter takes a new value from `time` on."""

    time: float
    parameter: str
    value: float | Floats


@dataclass(frozen=True)
class Settings:
    """How to solve. None leaves the choice to the solver."""

    method: str = "auto"
    rtol: float | None = None
    atol: float | None = None
    order: int = 2
    threads: int | None = None
    arrival_threshold: float = 0.01
    """The density of infected animals, per km², at which rabies has arrived."""
    extinction_threshold: float = 0.0
    """The density of infected animals, per km², below which there is no transmission."""


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    """With the values of all parameters that are plain numbers."""
    grid: Grid
    initial: Floats
    """(compartments, cells), per km², before any introduction."""
    times: Floats
    """The frames: ascending, from 0 to the end."""
    start: datetime.date | None = None
    fields: dict[str, Floats] = field(default_factory=dict)
    """Parameters that vary in space, as they are at the start."""
    formulas: dict[str, Expr] = field(default_factory=dict)
    """Parameters that vary smoothly in time: trees of TIME, X, Y and other, plain, parameters."""
    changes: tuple[Change, ...] = ()
    introductions: tuple[Introduction, ...] = ()
    """Like the changes, in order of time."""
    campaigns: tuple[Campaign, ...] = ()
    faces: Faces | None = None
    history: Callable[[float], Floats] | None = None
    """(compartments, cells) at a time before 0. None holds the initial state constant."""
    settings: Settings = Settings()
    description: dict[str, Any] = field(default_factory=dict)
    """The whole scenario as strict JSON, for the result file."""
    checksums: dict[str, str] = field(default_factory=dict)
    """SHA-256 of each input file, by the name the scenario gives it, and of each array."""
