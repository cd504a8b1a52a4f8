"""Moving animals at set times, and keeping the accounts of it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..results import course
from ..results.accounts import Accounts
from ..scenario.problem import Area, Introduction, Problem
from ..solvers.system import Cells, Solver
from .schedule import Drive, Round


@dataclass(frozen=True, eq=False)
class _Reach:
    cells: Cells
    share: Floats
    """Of the animals in each cell: those within reach, times the coverage if one is set."""
    credits: list[tuple[int, Ints | slice, Floats | float]]
    """For each campaign: its places among `cells`, and its part of what is moved there."""


def _reach(drive: Drive, size: int) -> _Reach:
    everywhere = Area(np.arange(size), np.ones(size))
    areas = [campaign.area or everywhere for _, campaign in drive.members]
    aims = [
        area.shares * (1.0 if campaign.coverage is None else campaign.coverage)
        for area, (_, campaign) in zip(areas, drive.members, strict=True)
    ]
    if len(areas) == 1:
        cells = slice(None) if areas[0] is everywhere else areas[0].cells
        return _Reach(cells, aims[0], [(drive.members[0][0], slice(None), 1.0)])
    repeats: dict[Area, float] = {}
    for k, (area, (_, campaign)) in enumerate(zip(areas, drive.members, strict=True)):
        # A second campaign in the very same area finds only those that the first one left.
        aims[k] = aims[k] * repeats.setdefault(area, 1.0)
        repeats[area] *= 1 - (campaign.coverage or 0.0)
    covered, summed, missed = np.zeros(size), np.zeros(size), np.ones(size)
    for area, left in repeats.items():
        covered[area.cells] += area.shares
        summed[area.cells] += area.shares * (1 - left)
        missed[area.cells] *= 1 - area.shares * (1 - left)
    # Districts that split a cell reach different animals. Areas that overlap pick independently.
    share = np.where(covered <= 1 + 1e-3, np.minimum(summed, 1.0), 1 - missed)
    touched = np.flatnonzero(covered)
    parts = [
        (index, np.searchsorted(touched, area.cells), aim / np.maximum(summed[area.cells], 1e-300))
        for (index, _), area, aim in zip(drive.members, areas, aims, strict=True)
    ]
    return _Reach(touched, share[touched], list(parts))


class Interventions:
    def __init__(self, problem: Problem, solver: Solver, accounts: Accounts) -> None:
        self._index, self._watched = problem.model.compartments.index, problem.model._watched
        self._grid, self._solver, self._accounts = problem.grid, solver, accounts
        self._under_way: dict[Drive, _Reach] = {}

    def _add(self, compartment: str, cells: Cells, amount: Floats) -> None:
        index = self._index(compartment)
        self._solver.set_density(index, cells, self._solver.density(index, cells) + amount)

    def count_infected(self, time: float) -> None:
        """Start the course of the infected total afresh, from those now present."""
        infected = sum(
            self._solver.density(self._index(c), slice(None)).sum() for c in self._watched
        )
        course.introduce(self._accounts.course, time, float(infected) * self._grid.cell_area)

    def introduce(self, introduction: Introduction, time: float) -> None:
        area = introduction.area
        density = introduction.count * area.shares / (area.shares.sum() * self._grid.cell_area)
        self._add(introduction.compartment, area.cells, density)
        self._accounts.introduced[self._index(introduction.compartment)] += introduction.count
        if introduction.compartment in self._watched and introduction.count:
            self.count_infected(time)

    def work(self, round_: Round) -> None:
        drive, accounts, cell_area = round_.drive, self._accounts, self._grid.cell_area
        reach = self._under_way.pop(drive, None) or _reach(drive, self._grid.size)
        if round_.number + 1 < drive.rounds:
            self._under_way[drive] = reach
        index, campaign = drive.members[0]
        present = [self._solver.density(self._index(s), reach.cells) for s in campaign.sources]
        eligible = [np.maximum(density, 0.0) for density in present]

        if campaign.doses is None:
            # A steady pace: each round takes an equal part of the aim, out of those still left.
            share = np.minimum(reach.share / (drive.rounds - round_.number * reach.share), 1.0)
        else:
            doses = campaign.doses / drive.rounds
            within = cell_area * float(np.sum(reach.share * sum(eligible)))
            share = reach.share * (doses / within if doses < within else 1.0)
            accounts.unused[index] += max(doses - within, 0.0)

        moved = np.zeros(len(share))
        for source, density, able in zip(campaign.sources, present, eligible, strict=True):
            amount = share * able
            self._solver.set_density(self._index(source), reach.cells, density - amount)
            accounts.moved[accounts.moves.index((source, campaign.target))] += (
                amount.sum() * cell_area
            )
            moved += amount
        if campaign.target:
            self._add(campaign.target, reach.cells, moved)
        (accounts.vaccinated if campaign.target else accounts.culled)[reach.cells] += moved
        for member, places, part in reach.credits:
            accounts.by_campaign[member] += cell_area * np.sum(moved[places] * part)
