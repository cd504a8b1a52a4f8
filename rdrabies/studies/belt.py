"""The narrowest belt of vaccination that holds a front, or the lowest coverage that does."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, located, warn
from ..files.paths import find_file
from ..scenario import values as v
from ..scenario.resolve import context_of, resolve
from ..scenario.scenario import Scenario
from ..scenario.targets import Target, load_scenario
from .files import Output, claim_folder, save_scenario, save_table
from .frontier import Frontier, frontier, vaccination
from .member import Finding, Task, Values
from .outcomes import check_resolution
from .pool import Pool, Progress, failure, open_pool, pass_on_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILES = ("belt.csv", "belt.png", "belt.toml")
_CRITERIA = (0.001, 0.01, 0.1, 1, 10)
"""Times the chosen one."""
_PRECISION = 0.01
_ROUNDS = 8
_COVERED = 0.8
"""The most of the protected land that a belt may take up. With none left, any belt would hold."""


@dataclass(frozen=True, eq=False, repr=False)
class Belt:
    """Of `width` and `coverage`, the one that was sought is None if no belt holds."""

    width: float | None
    coverage: float | None
    breach: float
    """A belt holds if fewer cases than this occur beyond it."""
    cases: float | None
    """Beyond the belt that was found, by the end."""
    doses: float | None
    by_breach: dict[float, float | None]
    """The answer under other criteria."""
    notes: tuple[str, ...]
    scenario: Scenario | None
    """With the belt as its last campaign."""
    _sought: str
    _trials: dict[float, Finding]

    def __repr__(self) -> str:
        return f"<Belt: width {self.width}, coverage {self.coverage}>"

    @property
    def table(self) -> dict[str, list[Any]]:
        """The answer and its doses, for each criterion."""
        answers = list(self.by_breach.values())
        doses = [None if a is None else self._trials[a].numbers["doses"] for a in answers]
        return {"breach": list(self.by_breach), self._sought: answers, "doses": doses}

    def plot(self) -> "Figure":
        """The cases beyond each belt that was tried, and the answer under each criterion."""
        from ..figures.belt import belt_figure

        leaks = {size: found.numbers["cases"] for size, found in sorted(self._trials.items())}
        label = "Width (km)" if self._sought == "width" else "Coverage"
        return belt_figure(leaks, self.by_breach, self.breach, label)


def belt(
    scenario: Target,
    line: Any,
    *,
    coverage: float | None = None,
    width: float | None = None,
    every: float | None = None,
    start: Any = 0,
    until: Any = None,
    breach: float = 1.0,
    move: str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    output: Output = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Belt:
    """Given `coverage`, find the least `width` (km) that holds; given `width`, the least coverage.

    The belt is centred on `line`: an x in km, a file of lines, or a dictionary with "at", "lonlat"
    or "lines", as for a barrier. It is vaccinated at `start`, and again after each `every` (a year
    by default). It holds if, by `until` (the end by default), fewer than `breach` cases have
    occurred beyond it. The answer is right to 1%, and errs on the safe side.
    """
    scenario = load_scenario(scenario)
    if (coverage is None) == (width is None):
        raise InputError("give coverage to find the width, or width to find the coverage.")
    sizes: dict[str, Any] = {"coverage": coverage, "width": width, "every": every, "breach": breach}
    given = v.table(sizes, {**dict.fromkeys(sizes, v.positive), "coverage": v.share}, ("breach",))
    scenario = scenario if until is None else scenario.with_values({"time.end": until})
    problem, context, model = resolve(scenario), context_of(scenario), scenario.model
    with located("start"):
        if not 0 <= context.clock.time(v.moment(start)) < context.clock.end:
            raise InputError(f"{start} is outside the run. Change it, or [time].")
    with located("line"):
        place = _read_line(line)
        edge = frontier(place, problem, context)
    check_resolution(problem)
    campaign = {"name": "belt", "move": move or vaccination(model), "time": start}
    campaign["every"] = given.get("every", 365.25 / model._days_per_unit)
    sought, cell = "coverage" if coverage is None else "width", problem.grid.cell

    def values(size: float, **others: float) -> Values:
        sizes = {**given, sought: size, **others}
        entry = {"coverage": sizes["coverage"], "where": {**place, "width": sizes["width"]}}
        return {f"campaign.{len(scenario._document.get('campaign', ()))}": campaign | entry}

    widest = 2 * float(np.quantile(edge.distances[edge.protected], _COVERED))
    if given.get("width", cell) > widest:
        raise InputError(
            f"a belt over {widest:.3g} km wide leaves hardly any land beyond it. "
            "Use a larger domain, or move the line."
        )
    ladder = np.geomspace(cell / 4, widest, 8) if sought == "width" else np.linspace(0, 1, 6)
    folder = claim_folder(output, _FILES, overwrite)
    criteria = [float(f"{given['breach'] * factor:.12g}") for factor in _CRITERIA]
    task = Task(scenario, edge)
    with open_pool(task, workers, scheduler, [values(ladder[-1])]) as pool:
        trials = _search(pool, values, ladder.tolist(), criteria, progress)
        answers = {criterion: _bracket(trials, criterion)[1] for criterion in criteria}
        answer = answers[criteria[_CRITERIA.index(1)]]
        (bare,) = _run(pool, [values(answer or ladder[-1], coverage=0.0)])
    pass_on_warnings([trials[answer or max(trials)]])
    sizes = {**given, sought: answer}
    numbers = {} if answer is None else trials[answer].numbers
    result = Belt(
        *(sizes["width"], sizes["coverage"], given["breach"]),
        *(numbers.get("cases"), numbers.get("doses"), answers),
        notes=tuple(_notes(sizes, sought, trials, bare, edge, cell)),
        scenario=None if answer is None else scenario.with_values(values(answer)),
        _sought=sought,
        _trials=trials,
    )
    for note in result.notes:
        warn(note)
    if folder:
        _save(result, folder)
    return result


def _read_line(line: Any) -> dict[str, Any]:
    """A file is looked for from the working folder."""
    if not isinstance(line, Mapping):
        line = {"lines" if isinstance(line, str | os.PathLike) else "at": line}
    if "lines" in line:
        line = {**line, "lines": find_file(v.file_name(line["lines"]), Path.cwd())}
    vector = {"lines": v.file_name, "layer": v.text, "select": v.selection, "crs": v.crs}
    checks = {"at": v.place, "lonlat": v.place, **vector}
    return v.table(line, checks, one_of=("at", "lonlat", "lines"))


def _run(pool: Pool, members: list[Values]) -> list[Finding]:
    findings = pool.map(members)
    for found in findings:
        if found.error:
            raise failure(found, "a run with the belt failed")
    return findings


def _bracket(trials: dict[float, Finding], breach: float) -> tuple[float | None, float | None]:
    """The largest size that is breached, and the next one up."""
    low = max((s for s, found in trials.items() if found.numbers["cases"] >= breach), default=None)
    return low, min((size for size in trials if low is None or size > low), default=None)


def _search(
    pool: Pool,
    values: Callable[[float], Values],
    sizes: list[float],
    criteria: list[float],
    progress: Progress | None,
) -> dict[float, Finding]:
    """Bisect for all criteria at once. Each run serves them all."""
    trials: dict[float, Finding] = {}
    for done in range(1, 4 * _ROUNDS):
        sizes = sorted({float(f"{size:.4g}") for size in sizes} - {*trials})
        trials.update(zip(sizes, _run(pool, [values(size) for size in sizes]), strict=True))
        if progress:
            progress(min(done / _ROUNDS, 1))
        brackets = [_bracket(trials, criterion) for criterion in criteria]
        sizes = [
            math.sqrt(low * high) or high / 2
            for low, high in brackets
            if low is not None and high is not None and high - low > max(_PRECISION * high, 1e-4)
        ]
        if not sizes:
            break
    return trials


def _notes(
    sizes: dict[str, Any],
    sought: str,
    trials: dict[float, Finding],
    bare: Finding,
    edge: Frontier,
    cell: float,
) -> Iterator[str]:
    answer, breach = sizes[sought], sizes["breach"]
    if answer is None:
        most, other = max(trials), "coverage" if sought == "width" else "width"
        yield (
            f"No belt holds: at a {sought} of {most:g}, {trials[most].numbers['cases']:.3g} cases "
            f"occur beyond it. Raise the {other}, or renew it more often. Even a millionth of an "
            "animal grows into an outbreak in time, unless [solver] extinction_threshold is set."
        )
        return
    if bare.numbers["cases"] < breach:
        yield (
            "Without any vaccination, rabies would not get beyond this belt in that time either. "
            "It is distance that holds it, not the belt: try a later end."
        )
    elif sizes["width"] < 4 * cell:
        yield "The belt is under 4 cells wide, so it is poorly drawn. Use a smaller cell."
    if (edge.distances[edge.sources] < sizes["width"] / 2).any():
        yield "The belt takes in where the infection starts, so it also works as ring vaccination."
    if any(s < answer and found.numbers["cases"] < breach for s, found in trials.items()):
        yield f"Some smaller {sought} holds too, but not all do. This is the least above them all."


def _save(result: Belt, folder: Path) -> None:
    from ..figures.saving import save_figure

    save_table(folder / "belt.csv", result.table)
    save_figure(result.plot(), folder / "belt.png")
    if result.scenario:
        save_scenario(result.scenario, folder / "belt.toml")
    else:
        (folder / "belt.toml").unlink(missing_ok=True)  # An earlier answer would now mislead.
