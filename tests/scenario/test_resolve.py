from datetime import date

import numpy as np
import pytest

import rdrabies as rd
from rdrabies.gis.projection import km_to_lonlat
from rdrabies.model.evaluation import evaluate
from rdrabies.scenario.resolve import resolve

pytestmark = pytest.mark.filterwarnings("error::rdrabies.RdrabiesWarning")

LINE = {"length": 10, "cell": 1}
CENSUS = 3_890_757  # BPS, 2010


def test_formulas_and_arrays_have_the_north_on_top(problem):
    array = np.array([[5 + 150, 15 + 150, 25 + 150], [5 + 50, 15 + 50, 25 + 50]])
    resolved = problem(
        domain={"size": [3, 2], "cell": 1}, initial={"S": "10*x + 100*y", "V": array}
    )
    assert resolved.initial[0].tolist() == resolved.initial[4].tolist() == array.ravel().tolist()
    assert not resolved.initial[1:4].any()


def test_frames_end_at_the_end(problem):
    assert problem(time={"end": 25, "every": 10}).times.tolist() == [0, 10, 20, 25]
    assert len(problem(time={"end": 0.3, "every": 0.1}).times) == 4
    years = problem("fox_kallen", time={"start": date(2000, 1, 1), "end": "1 January 2004"})
    assert years.times[-1] == 4


def test_parameters_may_name_each_other(problem):
    parameters = {"D_E": "D_I1 / 2", "D_I1": "x", "mu": "1/500", "alpha": "mu", "beta": "2 * beta"}
    resolved = problem(domain=LINE, parameters=parameters)
    assert resolved.fields["D_E"] == pytest.approx(np.arange(0.25, 5, 0.5))
    assert [resolved.model.parameters[p] for p in ("alpha", "beta")] == [0.002, 2 * 0.003424657]
    with pytest.raises(rd.InputError, match="each other"):
        problem(parameters={"alpha": "mu", "mu": "alpha"})


def test_a_seasonal_formula_is_not_caught_by_a_parameter_called_pi(problem):
    with pytest.warns(rd.RdrabiesWarning, match="3.14159"):
        tree = problem(parameters={"beta": "pi * (1 + sin(2*pi*t/360))"}).formulas["beta"]
    assert evaluate(tree, {"@t": 90.0, "pi": 0.4}) == pytest.approx(0.8)
    with pytest.raises(rd.InputError, match="at least 0"):
        problem(parameters={"beta": "sin(t / 10)"})


@pytest.mark.parametrize(
    "nu",
    [
        [{"time": 101, "value": 1}, {"time": "2010-04-11", "value": 3}, {"time": -5, "value": 1}],
        {"table": "nu.csv"},
    ],
    ids=["list", "table"],
)
def test_a_pulse_becomes_changes(problem, folder, nu):
    (folder / "nu.csv").write_text("Date;nu\n31/12/2009;1\n11/04/2010;3,0\n12/04/2010;1\n")
    resolved = problem(parameters={"nu": nu}, time={"start": date(2010, 1, 1)})
    assert resolved.model.parameters["nu"] == 1 and not resolved.formulas
    assert [(change.time, change.value) for change in resolved.changes] == [(100, 3), (101, 1)]


@pytest.mark.parametrize(("at", "cells"), [(0, [0]), (3.2, [3]), (5, [4, 5]), (10, [9])])
def test_introductions_on_a_line(problem, at, cells):
    resolved = problem(domain=LINE, introduction={"compartment": "I2", "at": at})
    assert resolved.introductions[0].area.cells.tolist() == cells


def test_introductions_on_a_map(problem, island):
    grid = problem(domain=island).grid

    def cells(x, y, order=1):
        entry = {"compartment": "I2", "lonlat": np.ravel(km_to_lonlat(grid, x, y))[::order]}
        return problem(domain=island, introduction=entry).introductions[0].area.cells.tolist()

    assert cells(2.5, 5.5) == [2]
    for _ in range(2):  # the second time from the cache
        with pytest.warns(rd.RdrabiesWarning, match="moved 2 km"):
            assert cells(2.5, 7.5) == [2]
    with pytest.raises(rd.InputError, match="20 km from land"):
        cells(2.5, 25.5)
    with pytest.raises(rd.InputError, match="swapped"):
        cells(2.5, 5.5, order=-1)


def test_points_spread_as_a_gaussian_and_stay_on_land(problem, folder):
    (folder / "p.csv").write_text("x,y,n\n30.3,20,1000\n")
    (folder / "corner.csv").write_text("x,y,n\n0,0,1000\n99,0,5\n")
    domain, S = {"size": [60, 40], "cell": 0.5}, {"points": "p.csv", "count": "n", "spread": 3}
    resolved = problem(domain=domain, initial={"S": S})
    x, weights = resolved.grid.centres()[0], resolved.initial[0]
    assert np.average(x, weights=weights) == pytest.approx(30.3)
    assert np.average((x - 30.3) ** 2, weights=weights) == pytest.approx(9 + 0.25 / 12)  # Sheppard
    with pytest.warns(rd.RdrabiesWarning, match="5 of 1,005"):
        corner = problem(domain=domain, initial={"S": {**S, "points": "corner.csv"}})
    assert corner.initial.sum() * 0.25 == pytest.approx(1000, rel=1e-12)


def test_history(problem):
    model = rd.load_model("delay_siv")
    first = model.compartments[0]
    resolved = problem(model, domain=LINE, history=lambda t: {first: 1 - t})
    assert (resolved.history(-0.5)[0] == 1.5).all()
    assert (resolved.history(-0.5)[1:] == resolved.initial[1:]).all()
    other = problem(model, domain=LINE, history=lambda t: {first: 1 - 2 * t})
    assert other.checksums != resolved.checksums
    with pytest.raises(rd.InputError, match="2 values"):
        problem(model, history=lambda t: [1, 2])
    with pytest.raises(rd.InputError, match="must be constant"):
        problem(model, domain=LINE, parameters={"tau1": "x"})


def dogs(resolved):
    return resolved.initial[0].sum() * resolved.grid.cell_area


def test_the_schematic_bali():
    resolved = resolve(rd.load_scenario("bali"))
    assert dogs(resolved) == pytest.approx(0.18 * CENSUS, rel=1e-9)
    assert resolved.grid.size * 0.25 == pytest.approx(5588, rel=0.03)
    assert (resolved.start, resolved.times[-1]) == (date(2008, 11, 1), 720)


@pytest.mark.parametrize("cell", [0.5, 3])
def test_the_real_bali(root, data, cell):
    files = {
        "domain.boundary": data / "bali/bali_coastline.geojson",
        "initial.S.polygons": data / "bali/bali_villages.geojson",
    }
    scenario = rd.load_scenario(root / "examples/bali/bali.toml", {**files, "domain.cell": cell})
    resolved = resolve(scenario)
    assert dogs(resolved) == pytest.approx(0.18 * CENSUS, rel=1e-9)
    assert resolved.grid.size * cell**2 == pytest.approx(5588, rel=0.01)
    people = {"raster": data / "bali/bali_population_2010_1km.tif", "unit": "per_cell"}
    assert dogs(resolve(scenario.with_values({"initial.S": people}))) == pytest.approx(CENSUS)
    with pytest.raises(rd.InputError, match='village "Baru" has no value'):
        resolve(scenario.with_values({"initial.S.missing": None}))


@pytest.mark.parametrize("domain", [{"like": "dogs_1km.tif"}, {"boundary": "villages_2012.shp"}])
def test_the_serengeti(problem, data, domain):
    domain = {key: data / "serengeti" / name for key, name in domain.items()}
    S = {"raster": data / "serengeti/dogs_1km.tif", "unit": "per_cell"}
    assert dogs(problem(domain=domain, initial={"S": S})) == pytest.approx(63_005)
