"""One scenario, run over many values of its keys."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, suggest
from ..files.output import replacing
from ..model.declaration import Model
from ..scenario.targets import Target, load_scenario
from .arrival_maps import MapPlan, arrival_maps, plan_maps
from .design import design
from .ensemble import claim, run_ensemble
from .files import Output, save_table
from .member import Finding, Values
from .outcomes import choose_outcomes, unit_of
from .pool import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """``sweep["cases"]`` has a number for each member, and ``sweep["beta"]`` its value of a key."""

    members: list[Values]
    outcomes: dict[str, Floats]
    """NaN if the member failed or the outcome has no meaning. Never to arrive is infinity."""
    errors: dict[int, str]
    """Why members failed, by their position."""
    maps: dict[str, Floats]
    _model: Model
    _plan: MapPlan | None = field(default=None)

    def __repr__(self) -> str:
        return f"<Sweep of {len(self)} members, {len(self.errors)} failed>"

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, name: str) -> Any:
        if name in self.outcomes:
            return self.outcomes[name]
        if name not in self._keys:
            advice = suggest(name, [*self.outcomes, *self._keys])
            raise InputError(f'the sweep has no outcome or key "{name}". {advice}')
        values = [member.get(name) for member in self.members]
        return np.array(values) if all(isinstance(v, int | float) for v in values) else values

    @property
    def table(self) -> dict[str, list[Any]]:
        """Columns with a row for each member, as `pandas.DataFrame` takes them."""
        columns: dict[str, list[Any]] = {"member": list(range(len(self)))}
        others = {name: values.tolist() for name, values in self.outcomes.items()}
        others["error"] = [self.errors.get(number) for number in range(len(self))]
        for key, cells in self._inputs.items():
            columns[f"parameters.{key}" if key in ("member", *others) else key] = cells
        return columns | others

    def plot(self) -> "Figure":
        """Each outcome against each key."""
        from ..figures.sweep import sweep_figure

        labels = {name: name + unit_of(name, self._model) for name in self.outcomes}
        return sweep_figure(self._inputs, {labels[n]: v for n, v in self.outcomes.items()})

    @property
    def _keys(self) -> list[str]:
        return list(dict.fromkeys(key for member in self.members for key in member))

    @property
    def _inputs(self) -> dict[str, list[Any]]:
        return {key: _cells([member.get(key) for member in self.members]) for key in self._keys}


def _cells(values: list[Any]) -> list[Any]:
    arrays: dict[int, str] = {}

    def cell(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return arrays.setdefault(id(value), f"array {len(arrays) + 1}")
        if isinstance(value, Model):
            return value.name
        return value if isinstance(value, int | float | datetime.date | None) else str(value)

    return [cell(value) for value in values]


def gathered(
    members: list[Values],
    findings: Sequence[Finding],
    names: Sequence[str],
    model: Model,
    maps: dict[str, Floats] | None = None,
    plan: MapPlan | None = None,
) -> Sweep:
    outcomes = {name: np.array([f.numbers.get(name, math.nan) for f in findings]) for name in names}
    errors = {number: found.error for number, found in enumerate(findings) if found.error}
    return Sweep(members, outcomes, errors, maps or {}, model, plan)


def sweep(
    scenario: Target,
    vary: Any,
    *,
    samples: int | None = None,
    seed: int = 0,
    outcomes: Sequence[str] | None = None,
    places: Any = None,
    quantiles: Sequence[float] | None = None,
    by: Any = None,
    workers: int | None = None,
    scheduler: Any = None,
    output: Output = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Sweep:
    """Run a scenario for many values of any keys that `Scenario.with_values` takes.

    `vary` gives each key a list of values, or a tuple ``(low, high, count)`` that "log" may end:
    every combination is run. With `samples`, it is a Latin hypercube instead, over ranges
    ``(low, high)``, lists or scipy distributions. `vary` may also list the members themselves, as
    dictionaries or as the rows of a table file.

    `places` adds the arrival at each. `quantiles` asks for maps of arrival time, and `by` for maps
    of the probability of arrival by these times. Members run on `workers` processes, by default
    one for each core, or on the Dask cluster of `scheduler`. The folder `output` gets the table,
    pictures and maps, and keeps finished members for `resume`.
    """
    scenario = load_scenario(scenario)
    members = design(vary, samples, seed)
    plan = plan_maps(scenario, members, quantiles, by)
    measure = choose_outcomes(scenario, members, outcomes, places, maps=plan is not None)
    folder = claim(output, ["sweep.csv", "sweep.png", *_map_files(plan)], resume, overwrite)
    with run_ensemble(
        *(scenario, members, measure),
        folder=folder,
        resume=resume,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    ) as (findings, journal):
        finished = [number for number, found in enumerate(findings) if not found.error]
        maps = arrival_maps(plan, journal, finished) if plan else {}
        result = gathered(members, findings, measure.names, scenario.model, maps, plan)
        if folder:
            _save(result, folder)
    return result


def _map_files(plan: MapPlan | None) -> list[str]:
    if plan is None:
        return []
    if plan.grid.ndim == 1:
        return ["maps.png", "maps.csv"]
    return ["maps.png", *(f"{name}.tif" for name in plan.names)]


def _save(result: Sweep, folder: Path) -> None:
    from ..figures.saving import save_figure
    from ..figures.sweep import arrival_figure

    save_table(folder / "sweep.csv", result.table)
    save_figure(result.plot(), folder / "sweep.png")
    if (plan := result._plan) is None:
        return
    grid, maps = plan.grid, result.maps
    days, shares = (
        {name: maps[name] for name in part} for part in (plan.quantiles, plan.deadlines)
    )
    save_figure(arrival_figure(grid, days, shares), folder / "maps.png")
    if grid.ndim == 1:
        columns = {"x": grid.centres()[0], **maps}
        save_table(folder / "maps.csv", {name: list(cells) for name, cells in columns.items()})
        return
    from ..gis.writing import write_cog

    for name, values in maps.items():
        tags = {"units": "day" if name in days else "1", "start": str(plan.start or "none")}
        with replacing(folder / f"{name}.tif") as scratch:
            write_cog(scratch, grid, [values], [{"name": name}], tags)
