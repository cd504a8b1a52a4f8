"""Which keys an outcome depends on most: Sobol indices, Morris's screening and PRCC."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, located, warn
from ..scenario import values as v
from ..scenario.resolve import context_of
from ..scenario.targets import Target, load_scenario
from .design import check_size, members_at
from .ensemble import claim, run_ensemble
from .files import Output, save_table
from .indices import METHODS, Indices
from .outcomes import LINEAR, choose_outcomes
from .pool import Progress, whole
from .ranges import Range, read_bounds, read_factors
from .sweep import Sweep, gathered

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST = 4
_MOST_LOST = 0.1
_FILES = ("sensitivity.csv", "sensitivity.png", "members.csv")


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """``indices["cases"]["ST"]["beta"]`` is a number, and `intervals` holds its 95% interval."""

    method: str
    indices: dict[str, dict[str, dict[str, float]]]
    intervals: dict[str, dict[str, dict[str, tuple[float, float]]]]
    sweep: Sweep
    """The members that were run."""

    def __repr__(self) -> str:
        return f"<Sensitivity of {', '.join(self.indices)} by {self.method}>"

    @property
    def table(self) -> dict[str, list[Any]]:
        rows = [
            (outcome, index, key, value, *self.intervals[outcome][index][key])
            for outcome, indices in self.indices.items()
            for index, values in indices.items()
            for key, value in values.items()
        ]
        titles = ("outcome", "index", "key", "value", "low", "high")
        return {title: [row[i] for row in rows] for i, title in enumerate(titles)}

    def plot(self) -> "Figure":
        """For each outcome, the indices of each key with their intervals."""
        from ..figures.sensitivity import sensitivity_figure

        return sensitivity_figure(self.indices, self.intervals)


def sensitivity(
    scenario: Target,
    vary: Mapping[str, Any],
    *,
    method: str = "sobol",
    samples: int | None = None,
    seed: int = 0,
    outcomes: Sequence[str] | None = None,
    places: Any = None,
    workers: int | None = None,
    scheduler: Any = None,
    output: Output = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Sensitivity:
    """How much each key matters, as all vary at once over ranges ``(low, high)`` or distributions.

    With k keys, "sobol" runs `samples` (k + 2) members, "morris" `samples` (k + 1) and "prcc"
    `samples`. The outcomes are R0, speed and cases by default. The rest is as for `sweep`.
    """
    scenario = load_scenario(scenario)
    with located("method"):
        chosen = METHODS[method := v.choice(*METHODS)(method)]
    factors = read_factors(
        vary, lambda given: given if hasattr(given, "ppf") else read_bounds(given)
    )
    least = _FEWEST + (len(factors) if method == "prcc" else 0)
    samples = chosen.samples if samples is None else whole("samples", samples, least)
    group = chosen.group(len(factors))
    check_size(samples * group)
    design = chosen.design(samples, len(factors), whole("seed", seed, 0))
    # Morris's levels include both ends, at which a distribution may be infinite.
    inset = [0.125 * (method == "morris" and not isinstance(f, Range)) for f in factors.values()]
    members = members_at(factors, inset + design * (1 - 2 * np.array(inset)))
    measure = choose_outcomes(
        scenario, members, [*LINEAR, "cases"] if outcomes is None else outcomes, places
    )
    folder = claim(output, _FILES, resume, overwrite)
    with run_ensemble(
        *(scenario, members, measure),
        folder=folder,
        resume=resume,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    ) as (findings, _):
        runs = gathered(members, findings, measure.names, scenario.model)
    if folder:
        save_table(folder / "members.csv", runs.table)
    found: dict[str, Indices] = {}
    for name, values in runs.outcomes.items():
        if method != "prcc" and (never := np.isinf(values)).any():
            warn(f"{name}: rabies never arrives in {never.sum()} members; the end is used instead.")
            ends = [context_of(scenario.with_values(m)).clock.end for m in members]
            values = np.where(never, ends, values)
        if (kept := _usable(name, values, group, quiet=outcomes is None)) is not None:
            found[name] = chosen.analyse(design[kept], values[kept], seed)
    if not found:
        raise InputError("no outcome can be analysed. Choose other outcomes, keys or ranges.")
    result = _named(method, found, list(factors), runs)
    if folder:
        from ..figures.saving import save_figure

        save_table(folder / "sensitivity.csv", result.table)
        save_figure(result.plot(), folder / "sensitivity.png")
    return result


def _usable(name: str, values: Floats, group: int, quiet: bool) -> Any:
    """The members to analyse: a sample is left out whole if one of its members has no value."""
    kept = np.repeat(~np.isnan(values).reshape(-1, group).any(axis=1), group)
    lost = 1 - kept.mean()
    if lost == 1 and quiet:
        return None
    if lost > _MOST_LOST:
        warn(
            f"{name} is left out, as it has no value in {lost:.0%} of the samples. "
            "Narrow the ranges to where it has one."
        )
        return None
    low, high = values[kept].min(), values[kept].max()
    if math.isclose(low, high, rel_tol=1e-9):
        if not quiet:
            warn(f"{name} is left out, as it is {low:g} in every member.")
        return None
    if lost:
        warn(f"{name}: {lost:.1%} of the samples lack a value and are left out, which may bias it.")
    return kept


def _named(method: str, found: dict[str, Indices], keys: list[str], runs: Sweep) -> Sensitivity:
    def by_key(pick: Any) -> Any:
        return {
            outcome: {
                index: dict(zip(keys, map(pick, rows.T.tolist()), strict=True))
                for index, rows in indices.items()
            }
            for outcome, indices in found.items()
        }

    return Sensitivity(method, by_key(lambda row: row[0]), by_key(lambda row: (*row[1:],)), runs)
