"""Estimating keys of a scenario from surveillance data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, located, warn
from ..scenario import values as v
from ..scenario.clock import Clock
from ..scenario.resolve import context_of, resolve
from ..scenario.scenario import Scenario
from ..scenario.targets import Target, load_scenario
from . import estimation
from .agreement import Agreement, agreement, agreement_table, misfits
from .caveats import caveats, solver_caveats
from .design import hypercube
from .files import Output, claim_folder, save_scenario, save_table
from .likelihood import Likelihood, predictor
from .member import Task
from .outcomes import check_resolution
from .pool import Pool, Progress, failure, open_pool, pass_on_warnings, whole
from .ranges import Range
from .regions import read_districts
from .surface import Surface
from .surveillance import read_cases, read_counts, read_detections
from .unknowns import derived, number_or_range, own_point, read_unknowns, values_at

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILES = ("fit.csv", "comparison.csv", "fit.png", "fitted.toml")
_DISPERSION = Range(0.05, 1e4, log=True)
_TRIALS_A_KEY = 10


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    estimates: dict[str, float]
    """The keys, then "reporting" and "dispersion" if they were estimated."""
    intervals: dict[str, tuple[float, float]]
    """95%, of the estimates and of what is `derived`."""
    derived: dict[str, float]
    """"R0" and "speed", as `sweep` defines them."""
    correlation: Floats
    """Between the estimates, in their order."""
    confounded: tuple[tuple[str, ...], ...]
    """Groups of estimates that the data cannot tell apart."""
    log_likelihood: float
    maxima: tuple[tuple[float, dict[str, float]], ...]
    """The log-likelihood and the estimates at each distinct end of a search, the best first."""
    notes: tuple[str, ...]
    """What a reader must know to take the numbers rightly. Each was also a warning."""
    scenario: Scenario
    """With the estimates in place."""
    runs: int
    _parts: list[Agreement]
    _clock: Clock

    def __repr__(self) -> str:
        return f"<Fit: {', '.join(f'{k} = {value:.4g}' for k, value in self.estimates.items())}>"

    @property
    def table(self) -> dict[str, list[Any]]:
        values = {**self.estimates, **self.derived}
        low, high = zip(*(self.intervals[name] for name in values), strict=True)
        return {"name": [*values], "estimate": [*values.values()], "low": [*low], "high": [*high]}

    @property
    def comparison(self) -> dict[str, list[Any]]:
        """Each count or detection, beside what the fit expects."""
        return agreement_table(self._parts, self._clock)

    def plot(self) -> "Figure":
        """The fit against the data."""
        from ..figures.fit import fit_figure

        return fit_figure(self.comparison, self.scenario.model.time_unit)


def fit(
    scenario: Target,
    estimate: Mapping[str, Any],
    *,
    counts: Any = None,
    detections: Any = None,
    cases: Any = None,
    districts: Any = None,
    reporting: float | tuple[float, float] = (1e-4, 1.0),
    likelihood: str = "negative-binomial",
    intervals: str = "profile",
    starts: int = 4,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
    output: Output = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Fit:
    """Find the most likely values of some keys, each within ``(low, high)``, which "log" may end.

    The data are `counts` of cases by period, dates of first `detections`, and a list of `cases`.
    Each is a table file, columns by name, or {"table": ...} with options. `districts` is the
    polygon file for a table that names districts. `reporting` is the share of cases that is
    reported, or its bounds. `likelihood` may be "poisson", and `intervals` "curvature", which is
    quicker and cruder than the profile likelihood.
    """
    scenario = load_scenario(scenario)
    context = context_of(scenario)
    bounds = read_unknowns(estimate, scenario, context.clock)
    with located("likelihood"):
        poisson = v.choice("negative-binomial", "poisson")(likelihood) == "poisson"
    with located("intervals"):
        profile = v.choice("profile", "curvature")(intervals) == "profile"
    if not scenario.model._outcomes["cases"]:
        raise InputError("the model counts no cases. Name their flows in its [outcomes].")
    with located("districts"):
        zones = read_districts(districts, context)
    data = []
    for read, given in ((read_counts, counts), (read_detections, detections), (read_cases, cases)):
        if given is not None:
            with located(read.__name__.removeprefix("read_")):
                data.append(read(given, zones, context))
    if not data:
        raise InputError("there are no data. Give counts, detections or cases.")
    reported = number_or_range("reporting", reporting, v.share)
    model = Likelihood(data, reported, math.inf if poisson else _DISPERSION)
    size = max(_TRIALS_A_KEY * len(bounds), 2 * whole("starts", starts))
    trials = [own_point(bounds, scenario, context.clock), *hypercube(size, len(bounds), seed)]
    folder = claim_folder(output, _FILES, overwrite)

    with open_pool(Task(scenario, predictor(data)), workers, scheduler) as pool:

        def predict(points: list[Floats]) -> list[Any]:
            return [found.array for found in pool.map([values_at(bounds, x) for x in points])]

        surface = Surface(predict, model.loss, len(bounds))
        chosen = estimation.spread_out(_best_trials(pool, model, bounds, trials), starts)
        found = estimation.estimate(surface, chosen, profile, progress or (lambda share: None))
        result = _result(found, model, bounds, scenario, pool)
    for note in result.notes:
        warn(note)
    if folder:
        _save(result, folder)
    return result


def _best_trials(
    pool: Pool, model: Likelihood, bounds: dict[str, Range], trials: list[Floats]
) -> list[Floats]:
    findings, scored = pool.map([values_at(bounds, x) for x in trials]), []
    for x, found in zip(trials, findings, strict=True):
        if found.array is not None:
            rest = model.guess(found.array)
            scored.append((model.loss(found.array, rest), np.r_[x, rest]))
    if not scored:
        raise failure(findings[0], "every trial within the bounds failed. The first")
    if failed := [found.error for found in findings if found.error]:
        warn(
            f"{len(failed)} of {len(trials)} trials within the bounds failed, such as: {failed[0]}"
        )
    return [x for _, x in sorted(scored, key=lambda pair: pair[0])]


def _result(
    found: estimation.Estimate,
    model: Likelihood,
    bounds: dict[str, Range],
    scenario: Scenario,
    pool: Pool,
) -> Fit:
    x, everything = found.best.x, {**bounds, **model.unknowns}
    names, values, rest = list(everything), values_at(bounds, x), x[len(bounds) :]
    fitted = scenario.with_values(values)
    problem, (run,) = resolve(fitted), pool.map([values])
    assert run.array is not None
    pass_on_warnings([run])
    check_resolution(problem)
    reporting, dispersion = model.settings(rest)
    parts = [
        agreement(data, problem, cases, reporting, dispersion)
        for data, cases in model.split(run.array)
    ]
    groups = estimation.confounded(found, [i for i, n in enumerate(names) if n != "dispersion"])
    notes = [
        *caveats(found, everything, groups),
        *solver_caveats(pool, problem, values, lambda p: model.loss(p, rest) - found.best.value),
        *(note for part in parts for note in misfits(part, dispersion)),
    ]
    implied = {n: row for n, row in derived(found, bounds, scenario).items() if n not in names}
    lows, highs = (values_at(everything, end) for end in found.intervals.T)
    spread = np.sqrt(np.diag(found.covariance))
    return Fit(
        estimates=values_at(everything, x),
        intervals={name: (lows[name], highs[name]) for name in names}
        | {name: row[1:] for name, row in implied.items()},
        derived={name: row[0] for name, row in implied.items()},
        correlation=found.covariance / np.outer(spread, spread),
        confounded=tuple(tuple(names[i] for i in group) for group in groups),
        log_likelihood=-found.best.value,
        maxima=tuple((-end.value, values_at(everything, end.x)) for end in found.distinct),
        notes=tuple(notes),
        scenario=fitted,
        runs=pool.runs,
        _parts=parts,
        _clock=context_of(scenario).clock,
    )


def _save(result: Fit, folder: Path) -> None:
    from ..figures.saving import save_figure

    save_table(folder / "fit.csv", result.table)
    save_table(folder / "comparison.csv", result.comparison)
    save_figure(result.plot(), folder / "fit.png")
    save_scenario(result.scenario, folder / "fitted.toml")
