"""How the kernel stores a grid.

Each row of the box is cut into *blocks* of `LANES` cells, and only blocks with land are kept. An
array holds, block after block, one vector for each of its quantities. Blocks are grouped into
*levels* that exchange animals only with the level before and the level after, which is what
lets a step sweep the grid once for all its stages.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats, Ints
from ...space.grid import Grid

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LANES = 4
_LEVEL_BLOCKS = 40, 96
"""The range of a level's least size. Large levels are quicker, and many share out better."""
_LINE_PIECE = 32


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line."""
    size = int(np.prod(shape))
    spare = np.zeros(size + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size].reshape(shape)


@dataclass(frozen=True, eq=False)
class Layout:
    block: Ints
    lane: Ints
    """The place of each land cell. The first and last blocks are empty."""
    levels: Ints
    """The first block of each level, then the end of the last."""
    above: Ints
    below: Ints
    """Each block's neighbours in the adjoining rows, or the empty block 0."""
    five_point: bool
    """Whether a cell's only neighbours are those beside it in the box."""
    _places: dict[int, Ints] = field(default_factory=dict)

    @property
    def blocks(self) -> int:
        return len(self.above)

    def array(self, quantities: int) -> Floats:
        return aligned(self.blocks, quantities, LANES)

    def pack(self, values: Floats) -> Floats:
        """(quantities, cells) to (blocks, quantities, lanes)."""
        packed = self.array(len(values))
        flat, places = packed.reshape(-1), self.places(len(values))
        for k, row in enumerate(values):
            flat[k * LANES :][places] = row
        return packed

    def places(self, quantities: int) -> Ints:
        """Where each cell's first quantity lies in a flattened array."""
        if quantities not in self._places:
            self._places[quantities] = self.block * (quantities * LANES) + self.lane
        return self._places[quantities]


def lay_out(grid: Grid, order: int) -> Layout:
    rows, columns = grid.plane_shape
    row, column = np.divmod(grid.indices, columns)
    if columns > rows >= 32 * LANES:  # Shorter rows keep a sweep's working set in cache.
        rows, columns, row, column = columns, rows, column, row
    across = -(-columns // LANES)
    keys, inverse = np.unique(row * across + column // LANES, return_inverse=True)

    # Slices are rows, or pieces of a line. Folding a ring brings its ends together.
    position, count = (keys // across, rows) if rows > 1 else (keys, across)
    if grid.edges == "periodic":
        position = np.minimum(position, count - 1 - position)
    slices = position // (order - 1 if rows > 1 else _LINE_PIECE)
    sequence = np.argsort(slices, kind="stable")
    number = np.zeros((rows + 2) * across, dtype=np.intp)
    keys = keys[sequence] + across
    number[keys] = 1 + np.arange(len(keys))

    levels, least = [1], np.clip(len(keys) // 250, *_LEVEL_BLOCKS)
    for end in 1 + np.cumsum(np.bincount(slices)):
        if end - levels[-1] >= least or end > max(len(keys), levels[-1]):
            levels.append(int(end))
    return Layout(
        block=1 + np.argsort(sequence)[inverse],
        lane=column % LANES,
        levels=np.array(levels),
        above=np.pad(number[keys - across], 1),
        below=np.pad(number[keys + across], 1),
        five_point=order == 2 and grid.edges != "periodic",
    )


@dataclass(frozen=True, eq=False)
class Stencils:
    """The diffusion operators, as the kernel reads them."""

    weights: Floats
    """(kinds, 1 + operators * points, lanes): 1 on land, then each operator's weights."""
    links: Ints
    """(blocks, 3): the offsets of the blocks above and below, and of this block's weights."""
    neighbours: Ints
    """(blocks, points, lanes): the offset of each neighbour, unless there are five points."""
    points: int


def stencils(layout: Layout, matrices: list["csr_array"], compartments: int) -> Stencils:
    """Five points are the cell itself, then those before, after, above and below it."""
    places = layout.places(compartments)
    points, neighbours = 5, np.zeros(1, dtype=np.intp)
    if matrices and not layout.five_point:
        pattern = sum((abs(matrix) for matrix in matrices[1:]), abs(matrices[0]))
        counts = np.diff(pattern.indptr)
        points = max(int(counts.max()), 1)
        cell = np.repeat(np.arange(len(counts)), counts)
        point = np.arange(pattern.nnz) - pattern.indptr[cell]
        neighbours = np.zeros((layout.blocks, points, LANES), dtype=np.intp)
        neighbours[layout.block[cell], point, layout.lane[cell]] = places[pattern.indices]

    weights = np.zeros((layout.blocks, 1 + len(matrices) * points, LANES))
    weights[layout.block, 0, layout.lane] = 1.0
    for m, matrix in enumerate(matrices):
        if layout.five_point:
            cell = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
            values, point = matrix.data, _direction(layout, cell, matrix.indices)
        else:
            values = matrix[cell, pattern.indices] if pattern.nnz else matrix.data
        weights[layout.block[cell], 1 + m * points + point, layout.lane[cell]] = values

    # Inland blocks all have the same weights, which then stay in the fastest cache.
    rows = weights.reshape(layout.blocks, -1)
    _, first, kind = np.unique(
        rows.view(f"V{rows.shape[1] * 8}").ravel(), return_index=True, return_inverse=True
    )
    if len(first) > layout.blocks / 2:
        first = kind = np.arange(layout.blocks)
    table = aligned(len(first), *weights.shape[1:])
    table[:] = weights[first]
    stride = compartments * LANES
    links = np.column_stack([layout.above * stride, layout.below * stride, kind * rows.shape[1]])
    return Stencils(table, np.ascontiguousarray(links), neighbours, points)


def _direction(layout: Layout, cell: Ints, other: Ints) -> Ints:
    block, other_block = layout.block[cell], layout.block[other]
    shift = (other_block - block) * LANES + layout.lane[other] - layout.lane[cell]
    return np.select([shift == 0, shift == -1, shift == 1, shift < 0], [0, 1, 2, 3], 4)
