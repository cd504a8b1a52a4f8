"""The running totals of introductions and campaigns, and the course of the infected total."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .course import new_course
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
    course: Floats
    """See `Course`."""

    @classmethod
    def empty(cls, header: Header) -> "Accounts":
        campaigns = len(header.campaigns)
        cells = header.grid.size if campaigns else 0
        return cls(
            moves=header.moves,
            moved=np.zeros(len(header.moves)),
            introduced=np.zeros(len(header.model.compartments)),
            by_campaign=np.zeros(campaigns),
            unused=np.zeros(campaigns),
            vaccinated=np.zeros(cells),
            culled=np.zeros(cells),
            course=new_course(),
        )

    @property
    def arrays(self) -> tuple[Floats, ...]:
        return (
            *(self.moved, self.introduced, self.by_campaign, self.unused),
            *(self.vaccinated, self.culled, self.course),
        )
