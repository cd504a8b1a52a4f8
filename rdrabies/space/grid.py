"""The cells of a domain: one patch, a line, or a rectangle with a land mask."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints

Edges = Literal["closed", "absorbing", "periodic"]


@dataclass(frozen=True, eq=False)
class Grid:
    """Square cells, of which those marked `land` carry animals.

    `land` has the shape (), (x,) or (y, x), with row 0 in the north. Values on a grid are
    *packed*: one per land cell, in the row-major order of `land`.
    """

    land: Bools
    cell: float = 1.0
    """Side of a cell, km."""
    edges: Edges = "closed"
    crs_wkt: str | None = None
    """A projected CRS in metres; None off the map."""
    west: float = 0.0
    south: float = 0.0
    """The south-west corner in the CRS, metres."""

    @classmethod
    def patch(cls) -> "Grid":
        """One well-mixed patch of 1 km²."""
        return cls(np.array(True))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.land.shape

    @property
    def ndim(self) -> int:
        return self.land.ndim

    @property
    def plane_shape(self) -> tuple[int, int]:
        """(rows, columns), counting a line as one row and a patch as one cell."""
        rows, columns = (1, 1, *self.shape)[-2:]
        return rows, columns

    @cached_property
    def indices(self) -> Ints:
        """Where each land cell lies in the flattened box."""
        return np.flatnonzero(self.land)

    @property
    def size(self) -> int:
        """The number of land cells."""
        return len(self.indices)

    @property
    def cell_area(self) -> float:
        """km². A line is a strip 1 km wide."""
        return float(self.cell**self.ndim)

    @property
    def x(self) -> Floats:
        """Centres of the columns in the CRS, metres."""
        return self.west + 1000.0 * self.cell * (np.arange(self.plane_shape[1]) + 0.5)

    @property
    def y(self) -> Floats:
        """Centres of the rows in the CRS, metres, descending."""
        return self.south + 1000.0 * self.cell * (np.arange(self.plane_shape[0])[::-1] + 0.5)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north in the CRS, metres."""
        rows, columns = self.plane_shape
        side = 1000.0 * self.cell
        return self.west, self.south, self.west + side * columns, self.south + side * rows

    @property
    def geotransform(self) -> tuple[float, float, float, float, float, float]:
        """GDAL's six numbers."""
        side = 1000.0 * self.cell
        return self.west, side, 0.0, self.bounds[3], 0.0, -side

    def centres(self) -> tuple[Floats, Floats]:
        """x and y of each land cell, km from the south-west corner."""
        rows, columns = self.plane_shape
        row, column = np.divmod(self.indices, columns)
        return (column + 0.5) * self.cell, (rows - row - 0.5) * self.cell

    def numbering(self) -> Ints:
        """(rows, columns): the packed index of each cell, or -1 on water."""
        numbers = np.full(self.land.size, -1, dtype=np.intp)
        numbers[self.indices] = np.arange(self.size)
        return numbers.reshape(self.plane_shape)

    def pack(self, values: NDArray) -> NDArray:
        """(..., *shape) to (..., land cells)."""
        leading = values.shape[: values.ndim - self.ndim]
        return values.reshape(*leading, self.land.size)[..., self.indices]

    def unpack(self, packed: NDArray, dtype: type = np.float64) -> NDArray:
        """(..., land cells) to (..., *shape), with NaN on water."""
        leading = packed.shape[:-1]
        box: NDArray = np.full((*leading, self.land.size), np.nan, dtype=dtype)
        box[..., self.indices] = packed
        return box.reshape((*leading, *self.shape))


@dataclass(frozen=True, eq=False)
class Faces:
    """The share of the usual flux that crosses each cell face: 1 is open, 0 is sealed.

    Both arrays have the grid's `plane_shape`, and hold the face on that side of each cell.
    """

    east: Floats
    south: Floats
