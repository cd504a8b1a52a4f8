from datetime import date

import numpy as np
import pytest
import shapely

import rdrabies as rd

pytestmark = pytest.mark.filterwarnings("error::rdrabies.RdrabiesWarning")

SQUARE = {"size": [40, 40], "cell": 2}
VACCINATE = {"move": "S -> V", "coverage": 0.7}
YEAR = {"start": date(2010, 1, 1), "end": 365}


@pytest.mark.parametrize(
    ("keys", "starts"),
    [
        ({}, (0,)),
        ({"time": ["2010-02-01", 5]}, (5, 31)),
        ({"time": 65, "every": 100}, (65, 165, 265)),
        ({"time": 65, "every": 100, "repeat": 2}, (65, 165)),
        ({"every": 31, "until": "2010-02-01"}, (0, 31)),
    ],
)
def test_rounds(problem, keys, starts):
    assert problem(campaign={**VACCINATE, **keys}, time=YEAR).campaigns[0].starts == starts


def test_moves(problem):
    (cull,) = problem(campaign={"move": "S, E ->", "doses": "20 000"}).campaigns
    assert (cull.sources, cull.target, cull.doses) == (("S", "E"), None, 20_000)


def test_what_cannot_happen_is_reported(problem):
    with pytest.warns(rd.RdrabiesWarning, match="after the end"):
        assert not problem(campaign={**VACCINATE, "time": 400}).campaigns
    with pytest.warns(rd.RdrabiesWarning, match="partly done"):
        problem(campaign={**VACCINATE, "time": 300, "duration": 100})
    with pytest.raises(rd.InputError, match="rounds, and the limit"):
        problem(campaign={**VACCINATE, "every": 1e-9})


@pytest.mark.parametrize(
    ("domain", "where", "km2"),
    [
        (SQUARE, {"at": [13, 21], "radius": 7}, 49 * np.pi),
        (SQUARE, {"at": [5, 5], "radius": 0.1}, 0.01 * np.pi),
        ({**SQUARE, "edges": "periodic"}, {"at": [0, 0], "radius": 7}, 49 * np.pi),
        (SQUARE, {"at": [[10, 10], [22, 26]], "width": 4}, 20 * 4 + 4 * np.pi),
        (SQUARE, {"at": 11, "width": 3}, 120),
        (SQUARE, "step(x - 30)", 400),
        ({"length": 40, "cell": 2}, {"at": 11.1, "width": 3}, 3),
        ({"length": 40, "cell": 2}, {"at": 1, "radius": 3}, 4),
    ],
)
def test_areas(problem, domain, where, km2):
    resolved = problem(domain=domain, campaign=[{**VACCINATE, "where": where}] * 2)
    one, other = (campaign.area for campaign in resolved.campaigns)
    assert one is other
    assert one.shares.sum() * resolved.grid.cell_area == pytest.approx(km2, rel=2e-4)


def test_districts_cover_coastal_cells_whole(problem, geojson):
    disc = shapely.Point(0, 0).buffer(7)
    west = disc & shapely.box(-9, -9, 0.3, 9)
    name = geojson("d.geojson", West=west, East=disc - west)
    campaigns = [
        {**VACCINATE, "where": {"polygons": name, "select": {"name": n}}} for n in ("west ", "EAST")
    ]
    resolved = problem(domain={"boundary": name, "cell": 1}, campaign=campaigns)
    shares = np.zeros(resolved.grid.size)
    for campaign in resolved.campaigns:
        shares[campaign.area.cells] += campaign.area.shares
    assert shares == pytest.approx(1)


@pytest.fixture
def tabled(problem, island, folder):
    def resolve(text, **keys):
        (folder / "c.csv").write_text(text)
        entry = {"move": "S -> V", "table": "c.csv", "where": {"polygons": "land.geojson"}, **keys}
        return problem(domain=island, campaign=entry, time=YEAR).campaigns

    return resolve


def test_a_table_of_campaigns(tabled):
    one, two, three = tabled(
        "Kabupaten;Tanggal;Cakupan;Dosis;End\n"
        "WEST;02/01/2010;70%;;31/01/2010\nfar  east;21/01/2010;0,5;;\nWest;01/02/2010;;1.200;\n"
    )
    assert [(c.starts, c.duration, c.coverage, c.doses) for c in (one, two, three)] == [
        ((1,), 30, 0.7, None),
        ((20,), 0, 0.5, None),
        ((31,), 0, None, 1200),
    ]
    assert one.area is three.area
    assert (one.area.shares.sum(), two.area.shares.sum()) == pytest.approx((27, 33))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Wst,2010-03-01,0.7", 'row 3, column "area".*Did you mean "West"'),
        ("West,2010-03-01,70", 'row 3, column "coverage".*"70%"'),
        ("West,01/03/2010,0.7", "could be"),
        ("West,2010-03-01,", "row 3: it has no coverage"),
    ],
)
def test_bad_rows(tabled, row, message):
    with pytest.raises(rd.InputError, match=message):
        tabled(f"area,date,coverage\nFar East,2010-02-01,0.5\n{row}\n")


def test_old_rows_and_unused_columns_are_reported(tabled):
    with pytest.warns(rd.RdrabiesWarning) as caught:
        (kept,) = tabled("area,date,teams\nWest,2009-01-01,5\nWest,2010-01-05,5", coverage=0.2)
    assert (kept.starts, kept.coverage) == ((4,), 0.2)
    assert "teams" in str(caught[0].message) and "before the start" in str(caught[1].message)


@pytest.mark.parametrize(
    ("text", "meant"),
    [("area,date,duraton\nWest,2010-01-05,5", "duration"), ("area,date\nWesst,2010-01-05", "West")],
)
def test_a_misspelling_gets_a_suggestion(tabled, text, meant):
    with pytest.raises(rd.InputError, match=f'Did you mean "{meant}"'):
        tabled(text, coverage=0.2)
