"""One member of a study: the scenario with some values changed, reduced to a few numbers."""

import threading
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError, RdrabiesError, RdrabiesWarning, collect_warnings
from ..results.accounts import Accounts
from ..results.header import Header
from ..results.memory import MemoryStore
from ..results.result import Result
from ..scenario.problem import Problem
from ..scenario.scenario import Scenario
from ..simulation.assembly import assemble
from ..simulation.run import run_problem
from ..solvers.methods import choose_method
from ..solvers.system import Frames

Values = dict[str, Any]
"""What a member changes, as `Scenario.with_values` takes it."""

_scipy = threading.Lock()
"""scipy's integrators are not all re-entrant, and a Dask worker may have several threads."""


@dataclass(frozen=True, eq=False)
class Finding:
    numbers: dict[str, float] = field(default_factory=dict)
    array: NDArray | None = None
    warnings: tuple[str, ...] = ()
    error: str | None = None
    bad_input: bool = False


@dataclass(frozen=True, eq=False)
class Task:
    """What all members share. It goes to each worker once."""

    scenario: Scenario
    measure: Callable[[Scenario], Finding]


def run_member(task: Task, values: Values) -> Finding:
    """A failure is returned with its reason, never raised."""
    with warnings.catch_warnings(), collect_warnings() as messages:
        warnings.simplefilter("ignore", RdrabiesWarning)
        try:
            found = task.measure(task.scenario.with_values(values))
        except RdrabiesError as error:
            found = Finding(error=str(error), bad_input=isinstance(error, InputError))
        except Exception as error:
            found = Finding(error=f"{type(error).__name__}: {error}")
    return replace(found, warnings=tuple(messages))


def run_batch(task: Task, batch: Sequence[Values]) -> tuple[list[Finding], float]:
    """The findings, and the seconds that they took."""
    began = time.perf_counter()
    return [run_member(task, values) for values in batch], time.perf_counter() - began


def method_of(problem: Problem) -> str:
    return choose_method(problem.settings.method, assemble(problem))


def run_lean(problem: Problem, watch: Callable[[Frames], None] | None = None) -> Result:
    """Run on one thread, so that no result depends on where it ran, and keep no frames."""

    class Store(MemoryStore):
        def __init__(self, header: Header, accounts: Accounts) -> None:
            super().__init__(header, accounts, keep_frames=False)

        def write(self, frames: Frames, accounts: Accounts, warnings: list[str]) -> None:
            super().write(frames, accounts, warnings)
            if watch:
                watch(frames)

    problem = replace(problem, settings=replace(problem.settings, threads=1))
    with nullcontext() if method_of(problem) == "compiled" else _scipy:
        return run_problem(problem, [], Store, local_maps=False)


def cases_in(problem: Problem, regions: Any) -> tuple[Floats, Result]:
    """(regions, frames): cases so far. `regions` is a matrix of the share of each cell in each."""
    outcome = list(problem.model._outcomes).index("cases")
    columns: list[Floats] = []
    result = run_lean(problem, lambda f: columns.append(regions @ f.outcomes[:, outcome].T))
    return np.hstack(columns) * problem.grid.cell_area, result
