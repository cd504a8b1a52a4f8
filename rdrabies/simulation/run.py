"""One run, from a scenario to a result."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, collect_warnings, warn
from ..files.output import check_free
from ..results.accounts import Accounts
from ..results.course import follow
from ..results.header import Header
from ..results.memory import MemoryStore
from ..results.result import Result
from ..results.summary import resurgence_warning
from ..scenario.problem import Change, Introduction, Problem
from ..solvers.marks import new_marks
from ..solvers.methods import choose_method, default_threads, default_tolerances, start_solver
from ..solvers.switches import scan_time
from ..solvers.system import Control, Frames, Solver, System
from .assembly import assemble, starting_fields
from .interventions import Interventions
from .schedule import Round, schedule

Progress = Callable[[float], None]


def simulate(
    scenario: Any,
    output: str | os.PathLike[str] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario, or anything else that `load_scenario` takes.

    The result is kept in memory, or written frame by frame to `output`. An existing file is
    replaced only with `overwrite`, and only once the new run is complete. `resume` continues an
    interrupted run. `progress` is called with the share done.
    """
    from ..scenario.resolve import resolve
    from ..scenario.targets import load_scenario

    if output is None:
        if resume:
            raise InputError("there is nothing to resume without a file. Give output as well.")
        with collect_warnings() as warnings:
            return run_problem(resolve(load_scenario(scenario)), warnings, progress=progress)
    from ..results.destination import claim

    with claim(Path(output), resume, overwrite) as destination, collect_warnings() as warnings:
        scenario = load_scenario(scenario)
        problem = resolve(scenario)
        check_free([Path(output)], True, scenario._input_files().values())
        return run_problem(problem, warnings, destination.store, progress)


def run_problem(
    problem: Problem,
    warnings: list[str],
    open_store: Callable[[Header, Accounts], Any] = MemoryStore,
    progress: Progress | None = None,
    local_maps: bool = True,
) -> Result:
    """`warnings` is the list in which the caller collects them."""
    system, grid, settings = assemble(problem), problem.grid, problem.settings
    method, end = choose_method(settings.method, system), float(problem.times[-1])
    rtol, atol = default_tolerances(method, grid.ndim)
    switches, max_step = _scan(problem, system)
    control = Control(
        rtol=settings.rtol or rtol,
        atol=settings.atol or atol,
        end=end,
        max_step=max_step,
        threads=settings.threads or default_threads(),
    )
    maps = _local_maps(problem) if grid.ndim and local_maps else {}
    header = _header(problem, method, control, warnings)
    accounts = Accounts.empty(header)

    def on_step(t: float, infected: float) -> None:
        follow(accounts.course, t, infected * grid.cell_area)
        if progress:
            progress(t / end)

    control = replace(control, on_step=on_step)
    store = open_store(header, accounts)
    with closing(store):
        if finished := store.finished():
            return finished
        store.begin(maps)
        # A delay equation needs its past too, so it is solved again from the start.
        restart = None if system.delays else store.restore(accounts)
        start = restart or first_frame(problem)
        with closing(start_solver(method, system, start, control, problem.history)) as solver:
            began, writing = time.perf_counter(), 0.0
            after = float(restart.times[-1]) if restart else -1.0
            for frames in _frames(problem, system, solver, accounts, switches, after):
                paused = time.perf_counter()
                store.write(frames, accounts, warnings)
                writing += time.perf_counter() - paused
            seconds, steps = time.perf_counter() - began - writing, solver.steps
        if message := resurgence_warning(store.result()):
            warn(message)
        details = {**header.solver, "steps": steps, "seconds": seconds}
        notes = tuple(dict.fromkeys([*store.earlier_warnings, *warnings]))
        return store.finish(replace(header, solver=details, warnings=notes))


def _scan(problem: Problem, system: System) -> tuple[Floats, float]:
    """The switches and the longest step, for every set of parameter values that the run takes."""
    end = float(problem.times[-1])
    switches, max_step = scan_time(system, end)
    if np.isfinite(max_step) or len(switches):
        for change in problem.changes:
            system = system.with_value(change.parameter, change.value)
            more, shorter = scan_time(system, end)
            switches = np.union1d(switches[switches <= change.time], more[more > change.time])
            max_step = min(max_step, shorter)
    return switches, max_step


def _local_maps(problem: Problem) -> dict[str, Floats]:
    from ..analysis.local import local_maps, resolution_advice

    model, state, fields = problem.model, problem.initial, starting_fields(problem)
    if advice := resolution_advice(model, state, fields, problem.grid.cell, problem.settings.order):
        warn(advice)
    return dict(zip(("local_R0", "local_speed"), local_maps(model, state, fields), strict=True))


def _header(problem: Problem, method: str, control: Control, warnings: list[str]) -> Header:
    moves = [(source, c.target) for c in problem.campaigns for source in c.sources]
    return Header(
        model=problem.model,
        grid=problem.grid,
        times=problem.times,
        start=problem.start,
        scenario=problem.description,
        checksums=problem.checksums,
        solver={
            "method": method,
            "rtol": control.rtol,
            "atol": control.atol,
            "order": problem.settings.order,
            "arrival_threshold": problem.settings.arrival_threshold,
            "extinction_threshold": problem.settings.extinction_threshold,
        },
        campaigns=tuple(campaign.name for campaign in problem.campaigns),
        moves=tuple(dict.fromkeys(moves)),
        introduced=tuple(dict.fromkeys(entry.compartment for entry in problem.introductions)),
        warnings=tuple(warnings),
    )


def first_frame(problem: Problem) -> Frames:
    model, cells = problem.model, problem.grid.size
    return Frames(
        times=np.zeros(1),
        state=problem.initial[None],
        flows=np.zeros((1, len(model._equations.flows))),
        outcomes=np.zeros((1, len(model._outcomes), cells)),
        marks=new_marks(cells),
    )


def _frames(
    problem: Problem,
    system: System,
    solver: Solver,
    accounts: Accounts,
    switches: Floats,
    after: float,
) -> Iterator[Frames]:
    """The frames later than `after`. One at the time of an event shows what the event left."""
    times, now = problem.times, max(after, 0.0)
    interventions = Interventions(problem, solver, accounts)
    if after < 0:
        interventions.count_infected(0.0)
    in_use = system
    for stop, events in schedule(problem, switches):
        if stop > now:
            if system is not in_use:
                solver.use(in_use := system)
            yield from solver.advance(
                stop, times[times.searchsorted(now, "right") : times.searchsorted(stop)]
            )
            now = stop
        for event in events:
            match event:
                case Change():  # Also those before a restart, which stores no parameters.
                    system = system.with_value(event.parameter, event.value)
                case Introduction() if stop > after:
                    interventions.introduce(event, stop)
                case Round() if stop > after:
                    interventions.work(event)
        if stop > after and times[times.searchsorted(stop)] == stop:
            yield solver.snapshot()
