"""Choosing a method and its tolerances, and refusing what it cannot do."""

import os
from collections.abc import Callable

from ..arrays import Floats
from ..errors import InputError
from ..space.grid import Grid
from .system import Control, Frames, Solver, System

MAX_IMPLICIT_UNKNOWNS = 750_000
_SMALL_LINE, _SMALL_PLANE = 1000, 400
"""Up to this many unknowns, LSODA is done before a kernel would be compiled."""


def check_size(method: str, grid: Grid, compartments: int) -> None:
    """Refuse a grid whose Jacobian scipy could not factorise in a sensible time and memory."""
    unknowns = grid.size * compartments
    if method not in ("auto", "compiled") and unknowns > MAX_IMPLICIT_UNKNOWNS:
        raise InputError(
            f"{method} on {grid.size:,} cells means {unknowns:,} unknowns and about "
            f"{unknowns * (8e-6 if grid.ndim == 2 else 1e-6):.0f} GB; its limit is "
            f'{MAX_IMPLICIT_UNKNOWNS:,}. Use a larger cell or, without delays, method = "compiled".'
        )


def choose_method(wanted: str, system: System) -> str:
    """Resolve "auto", and check that the method can solve a problem of this kind and size."""
    grid, compartments = system.grid, len(system.equations.names)
    if system.delays and (grid.ndim == 2 or wanted == "compiled"):
        how = "on a map or rectangle" if grid.ndim == 2 else "with the compiled method"
        raise InputError(
            f"a model with delays cannot run {how}. Replace each delay by stages: a chain of n "
            "compartments, each left at the rate n / delay. Or set the delays to 0, or run it "
            'well mixed or on a line with method = "auto".'
        )
    method = wanted
    if wanted == "auto":
        small = grid.size * compartments <= (_SMALL_PLANE if grid.ndim == 2 else _SMALL_LINE)
        method = "LSODA" if small or system.delays else "compiled"
    check_size(method, grid, compartments)
    return method


def default_tolerances(method: str, dimensions: int) -> tuple[float, float]:
    """rtol and atol that keep the error under 1e-6 in a patch and 1e-3 in space."""
    if dimensions == 0:
        return (1e-8 if method == "compiled" else 1e-9), 1e-12
    return (1e-4, 1e-6) if method == "compiled" else (1e-6, 1e-9)


def default_threads() -> int:
    """RDRABIES_THREADS, or else the cores that this process may use."""
    given = os.environ.get("RDRABIES_THREADS", "").strip()
    if not given:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return cores or 1
    if not given.isdecimal() or not 1 <= int(given) <= 1024:
        raise InputError(f'RDRABIES_THREADS is "{given}". Set it to a whole number, 1 to 1024.')
    return int(given)


def start_solver(
    method: str,
    system: System,
    start: Frames,
    control: Control,
    before: Callable[[float], Floats] | None = None,
) -> Solver:
    """`before` gives the state at times before 0, for delays."""
    if method == "compiled":
        from .compiled.stepper import Compiled

        return Compiled(system, start, control)
    from .implicit import Implicit
    from .patch import Patch

    whole = method == "LSODA" and system.grid.ndim == 0 and not system.delays
    return (Patch if whole else Implicit)(method, system, start, control, before)
