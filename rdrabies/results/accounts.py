"""The running totals of introductions and campaigns."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .header import Header


@dataclass(frozen=True, eq=False)
class Accounts:
    """The arrays are updated in place. All count animals, but for the two maps, per km²."""

    moves: tuple[tuple[str, str | None], ...]
    moved: Floats
    introduced: Floats
    """For each compartment."""
    by_campaign: Floats
    unused: Floats
    """Doses for which no animal was left, for each campaign."""
    vaccinated: Floats
    culled: Floats

    @classmethod
    def empty(cls, header: Header) -> "Accounts":
        campaigns = len(header.campaigns)
        cells = header.grid.size if campaigns else 0
        sizes = (
            len(header.moves),
            len(header.model.compartments),
            campaigns,
            campaigns,
            cells,
            cells,
        )
        return cls(header.moves, *map(np.zeros, sizes))

    @property
    def arrays(self) -> tuple[Floats, ...]:
        return (
            *(self.moved, self.introduced, self.by_campaign, self.unused),
            *(self.vaccinated, self.culled),
        )
