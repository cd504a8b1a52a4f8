"""What each part of a scenario is resolved against."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from ..model.declaration import Model
from ..space.grid import Grid
from .cache import cached
from .clock import Clock
from .domain import Domain
from .inputs import Inputs

if TYPE_CHECKING:
    from ..files.table import Table
    from ..gis.vector import Layer

T = TypeVar("T")


@dataclass(frozen=True)
class Context:
    model: Model
    inputs: Inputs
    clock: Clock
    domain: Domain

    @property
    def grid(self) -> Grid:
        return self.domain.grid

    def cached(self, what: str, entry: Any, compute: Callable[[], T]) -> T:
        """`compute()`, which may depend only on the domain, `entry` and the files that it names."""
        return cached((what, self.domain.key, self.inputs.key(entry)), compute)

    def table(self, entry: Mapping[str, Any], key: str = "table") -> "Table":
        """The table that `entry[key]` names."""
        from ..files.table import read_table

        name, sheet, decimal, order = (entry.get(k) for k in (key, "sheet", "decimal", "dates"))
        return cached(
            ("table", self.inputs.key([name, sheet, decimal, order])),
            lambda: read_table(
                self.inputs.path(entry[key]), sheet=sheet, decimal=decimal, date_order=order
            ),
        )

    def layer(self, entry: Mapping[str, Any], kind: str) -> "Layer":
        """The selected features of the file that `entry[kind]` names, in the grid's CRS."""
        site = self.domain.on_map()
        from ..gis.vector import read_vector

        name, layer, crs = entry[kind], entry.get("layer"), entry.get("crs")
        whole = self.cached(
            kind,
            [name, layer, crs],
            lambda: read_vector(self.inputs.path(name), kind, layer=layer, crs=crs).on(site.grid),
        )
        return whole.selected(entry.get("select"))
