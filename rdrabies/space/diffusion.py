"""The diffusion operator div(D grad u), in flux form.

Along each axis, a staggered gradient G takes cell values to faces, and the operator is
-G' K G, with K the diffusivity on the faces. So it is symmetric, and whatever leaves one cell
enters another. findiff supplies the weights of G; its ready-made matrices have no boundary
condition and do not conserve mass.
"""

from functools import cache

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..errors import InputError
from .grid import Faces, Grid


@cache
def _weights(derivative: int, order: int) -> Floats:
    """Weights on the `order` cells around a face, for cells of side 1."""
    import findiff

    offsets = [k - (order - 1) / 2 for k in range(order)]
    weights = np.array(findiff.coefficients(derivative, offsets=offsets)["coefficients"], float)
    # Exact (anti)symmetry, so that round-off in the weights creates no animals.
    return (weights + (-1) ** derivative * weights[::-1]) / 2


def diffusion_matrix(
    grid: Grid, diffusivity: Floats | float = 1.0, faces: Faces | None = None, order: int = 2
) -> sparse.csr_array:
    """The operator on packed cell values, per time unit."""
    values = np.broadcast_to(np.asarray(diffusivity, dtype=float), (grid.size,))
    if order > 2 and (faces is not None or (values.any() and not values.all())):
        raise InputError(
            "fourth-order stencils reach across barriers and cells of zero diffusivity. "
            "Set [solver] order = 2."
        )
    numbers = grid.numbering()
    matrix = sparse.csr_array((grid.size, grid.size))
    east, south = (faces.east, faces.south.T) if faces else (None, None)
    for cells, openness in ((numbers, east), (numbers.T, south))[: grid.ndim]:
        matrix = matrix + _along_rows(grid, cells, values, openness, order)
    matrix.eliminate_zeros()
    return sparse.csr_array(matrix / grid.cell**2)


def _along_rows(
    grid: Grid, numbers: Ints, diffusivity: Floats, openness: Floats | None, order: int
) -> sparse.csr_array:
    length = numbers.shape[1]
    # Face f lies between columns f - 1 and f.
    face = np.arange(1, length + 1) if grid.edges == "periodic" else np.arange(length + 1)
    columns = face[:, None] + np.arange(-order // 2, order // 2)
    signs = np.ones(columns.shape)
    share = np.ones(len(face))
    if grid.edges == "periodic":
        columns %= length
    else:
        # Beyond an edge lies a mirror image: upright if closed, inverted if absorbing.
        # Half of a face on the edge belongs to that image.
        images, columns = np.divmod(columns, length)
        mirrored = images % 2 == 1
        columns[mirrored] = length - 1 - columns[mirrored]
        signs[mirrored] = -1.0 if grid.edges == "absorbing" else 1.0
        share[[0, -1]] = 0.5

    before, after = (numbers[:, columns[:, order // 2 + k]] for k in (-1, 0))
    row, f = np.nonzero((before >= 0) | (after >= 0))
    cells = numbers[row[:, None], columns[f]]
    conductance = _on_faces(diffusivity, cells, grid.edges == "absorbing") * share[f]
    if openness is not None:
        conductance *= np.where(face[f] > 0, openness[row, face[f] - 1], 1.0)

    on_land = cells >= 0
    entries = (_weights(1, order) * signs[f])[on_land]
    gradient = sparse.csr_array(
        (entries, (np.nonzero(on_land)[0], cells[on_land])), shape=(len(f), grid.size)
    )
    return sparse.csr_array(-gradient.T @ (sparse.diags_array(conductance) @ gradient))


def _on_faces(diffusivity: Floats, cells: Ints, absorbing: bool) -> Floats:
    """The harmonic mean of the diffusivity around each face, so that layers add in series."""
    order = cells.shape[1]
    around = np.where(cells >= 0, diffusivity[cells], 0.0)
    a, b = around[:, order // 2 - 1], around[:, order // 2]
    mean = np.divide(2 * a * b, a + b, out=np.zeros_like(a), where=a + b > 0)
    if order > 2 and diffusivity.all():
        # The wide mean overshoots at a jump; bounding it keeps the operator dissipative.
        resistance = (1 / around) @ _weights(0, order)
        return 1 / np.clip(resistance, 0.5 / mean, 2 / mean)
    coast = (cells < 0).any(axis=1)
    if absorbing:
        mean[coast] = 2 * (a + b)[coast]  # The density is 0 half a cell away.
    return mean
