import numpy as np
import pytest
import shapely

from rdrabies.gis.overlap import overlap
from rdrabies.space.grid import Grid


def clipped(polygons, grid):
    """The same areas by GEOS, one cell at a time."""
    x, y = 1000 * np.array(grid.centres()) + [[grid.west], [grid.south]]
    half = 500 * grid.cell
    cells = shapely.box(x - half, y - half, x + half, y + half)
    return shapely.area(shapely.intersection(np.array(polygons)[:, None], cells)) / 1e6


def test_overlap_equals_clipping():
    random = np.random.default_rng(1)
    grid = Grid(random.random((9, 14)) > 0.2, 0.5, west=300_000, south=9_000_000)
    corner = np.array([grid.west, grid.south])
    polygons = [
        shapely.make_valid(shapely.Polygon(corner + random.uniform(-2000, 9000, (9, 2))))
        for _ in range(30)
    ]
    polygons += [
        shapely.box(*(corner + 500), *(corner + 2000)),  # on the lines of the grid
        shapely.box(*(corner - 1e6), *(corner + 1e6)),
        shapely.box(*(corner - 900), *(corner - 100)),
        shapely.Point(corner + 1700).buffer(20),
        shapely.Point(corner + 2000).buffer(1900) - shapely.Point(corner + 2100).buffer(900),
        shapely.Polygon(),
    ]
    assert overlap(polygons, grid).toarray() == pytest.approx(clipped(polygons, grid), abs=1e-9)
