import numpy as np
import pytest
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import spsolve

import rdrabies as rd


def links(resolved):
    """(cells, cells): the factor of the face between neighbours."""
    number, faces, size = resolved.grid.numbering(), resolved.faces, resolved.grid.size
    one = np.r_[number[:, :-1].ravel(), number[:-1].ravel()]
    other = np.r_[number[:, 1:].ravel(), number[1:].ravel()]
    factor = np.r_[faces.east[:, :-1].ravel(), faces.south[:-1].ravel()]
    kept = (one >= 0) & (other >= 0) & (factor > 0)
    matrix = sparse.csr_array((factor[kept], (one[kept], other[kept])), shape=(size, size))
    return matrix + matrix.T


def regions(resolved):
    return connected_components(links(resolved))[0]


@pytest.mark.parametrize("cell", [0.1, 0.5, 2])
def test_barriers_on_a_line_act_as_strips_in_series(problem, cell):
    barriers = [{"at": 5, "permeability": 0.1}, {"at": 5.01, "permeability": "50%"}]
    faces = problem(domain={"length": 10, "cell": cell}, barrier=barriers).faces
    assert (cell / faces.east).sum() == pytest.approx(8 + 1 / 0.1 + 1 / 0.5)


@pytest.mark.parametrize("cell", [0.5, 1])
@pytest.mark.parametrize("degrees", [0, 20, 45, 70])
def test_the_steady_flux_is_the_same_at_any_angle(problem, degrees, cell):
    """Held at the exact solution far away, u should follow it across the barrier too."""
    normal = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    along, centre = 50 * normal[::-1] * [-1, 1], np.array([10.03, 10.01])
    barrier = {"at": [centre - along, centre + along], "permeability": 0.1}
    resolved = problem(domain={"size": [20, 20], "cell": cell}, barrier=barrier)
    points = np.transpose(resolved.grid.centres())
    distance = (points - centre) @ normal
    exact = distance + (1 / 0.1 - 1) * (distance > 0)
    free = (np.abs(points - 10) < 10 - cell).all(axis=1)
    matrix = laplacian(links(resolved)).tocsr()
    found = spsolve(matrix[free][:, free], -matrix[free][:, ~free] @ exact[~free])
    assert found == pytest.approx(exact[free], abs=1e-9)


@pytest.mark.parametrize(
    "line",
    [
        [[0, 0], [12, 12]],
        [[0, 12], [12, 0]],
        [[4.5, 0], [4.5, 12]],
        [[0, 4.5], [12, 4.5]],
        [[0, 0.25], [12, 6.25]],
        [[0, 3.5], [3.5, 3.5], [3.5, 7.5], [7.5, 3.5], [12, 8]],
        [[2.5, 2.5], [9.5, 2.5], [6.5, 9.5], [2.5, 2.5]],
    ],
)
def test_nothing_leaks_even_through_centres(problem, line):
    domain = {"size": [12, 12], "cell": 1}
    assert regions(problem(domain=domain, barrier={"at": line, "permeability": 0})) == 2


def test_a_barrier_on_the_seam_of_a_periodic_line(problem):
    domain = {"length": 4, "cell": 1, "edges": "periodic"}
    faces = problem(domain=domain, barrier={"at": 0, "permeability": 0}).faces
    assert faces.east.tolist() == [[1, 1, 1, 0]]


@pytest.mark.parametrize("cell", [0.2, 0.7, 1.3])
def test_a_river_that_ends_at_the_coast_seals(problem, geojson, cell):
    domain = {
        "boundary": geojson("land.geojson", Land=shapely.Point(0, 0).buffer(10)),
        "cell": cell,
    }
    for angle in np.arange(0.1, 3.1, 0.37):
        tip = 9.8 * np.array([np.cos(angle), np.sin(angle)])
        upper, lower = (shapely.LineString([end, (1, 0.5)]) for end in (tip, -tip))
        barrier = {"lines": geojson("river.geojson", A=upper, B=lower), "permeability": 0}
        assert regions(problem(domain=domain, barrier=barrier)) >= 2


def test_a_real_gap_stays_open_and_is_reported(problem, geojson, island):
    river = geojson("river.geojson", A=shapely.LineString([(5, -1), (5, 4.5)]))
    with pytest.warns(rd.RdrabiesWarning, match="1.5 km short"):
        resolved = problem(
            domain={**island, "cell": 0.5}, barrier={"lines": river, "permeability": 0}
        )
    assert regions(resolved) == 1
