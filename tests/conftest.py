import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The tests run in parallel themselves.
os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def root():
    """The top of the checkout."""
    return ROOT


@pytest.fixture(scope="session")
def data():
    """The public data sets, with bali/ and serengeti/ inside."""
    folder = Path(os.environ.get("RDRABIES_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data are not here; set RDRABIES_DATA (see docs/data.md)")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda text: pytest.fail(f"{text} in JSON"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    from rdrabies.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def painted():
    """Makes results from formulas, so that what is drawn or exported from them is known exactly.

    x and y are km from the south-west corner. A front at `speed` km a day arrives at x / speed,
    and leaves behind it `level` (1 + y) infected per km², which have all been cases. Doses are 2
    per km². With cells of 1 km, the map is 30 km by 20, less 5 by 4 of water in the north-east.
    """
    import datetime

    import numpy as np
    import pyproj

    import rdrabies as rd
    from rdrabies.results.header import Header
    from rdrabies.results.variables import shape_of, variables
    from rdrabies.space.grid import Grid

    def paint(speed=0.25, level=1.0, *, cell=1.0, frames=11, end=100, title="Painted", **others):
        land = others.get("land")
        if land is None:
            land = np.ones((round(20 / cell), round(30 / cell)), dtype=bool)
            land[: round(4 / cell), round(25 / cell) :] = False
        crs = others.get("crs", "EPSG:32750") if land.ndim == 2 else None
        corner = {"west": 300_000.0, "south": 9_050_000.0} if crs else {}
        grid = Grid(land, cell, crs_wkt=crs and pyproj.CRS(crs).to_wkt(), **corner)
        model = rd.load_model(
            {
                "title": title,
                "compartments": {"S": {"initial": 9}, "_I": {"initial": 1, "infected": True}},
                "parameters": {"beta": {"value": 0.125, "about": title}},
                "flows": {"infection": "S -> _I: beta * S * _I"},
            }
        )
        times, doses = np.linspace(0, end, frames), others.get("doses", 2.0)
        header = Header(
            *(model, grid, times, others.get("start", datetime.date(2010, 1, 1))),
            *({"title": title}, {}, {"method": "BDF", "rtol": 1e-4, "arrival_threshold": 0.01}),
            campaigns=("all",),
            moves=(("S", "_I"),),
            warnings=others.get("warnings", ()),
        )
        x, y = grid.centres()
        infected = others.get("noise", 1) * level * (1 + y) * (x / speed <= times[:, None])
        maps = {
            **dict.fromkeys([("state", "_I"), ("outcome", "cases")], infected),
            ("state", "S"): 100 + 0 * infected,
            "arrival_time": np.where((x / speed <= end) & (level > 0), x / speed, np.nan),
            "doses_density": doses + 0 * x,
        }
        animals = infected.sum(axis=1) * grid.cell_area
        series = dict.fromkeys([("total", "_I"), ("cumulative", "infection")], animals)
        series["doses_given"] = doses * grid.size * grid.cell_area
        series |= {"peak_infected": animals.max(), "peak_infected_time": times[animals.argmax()]}
        series |= dict.fromkeys(["fade_out", "false_resurgence"], np.nan)
        arrays = {}
        for key, variable in variables(header).items():
            mapped = variable.kind in ("frames", "map")
            values = grid.unpack(maps.get(key, 0 * x)) if mapped else series.get(key, 0.0)
            arrays[variable.name] = np.broadcast_to(values, shape_of(header, variable))
        return rd.Result(header, lambda name, at: np.array(arrays[name][at]), frames, True)

    return paint


@pytest.fixture
def boxes(tmp_path):
    """Writes districts for a `painted` result: each is (name, west, south, east, north) in km."""

    def write(*districts, name="districts.geojson"):
        def feature(title, west, south, east, north):
            corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
            ring = [[300_000 + 1000 * x, 9_050_000 + 1000 * y] for x, y in corners]
            geometry = {"type": "Polygon", "coordinates": [ring]}
            properties = {"name": title, "cases": "theirs"}
            return {"type": "Feature", "properties": properties, "geometry": geometry}

        crs = {"type": "name", "properties": {"name": "EPSG:32750"}}
        features = [feature(*district) for district in districts]
        path = tmp_path / name
        path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
        return path

    return write


@pytest.fixture(params=["BDF", "Radau", "LSODA", "compiled"])
def method(request):
    return request.param


@pytest.fixture(scope="session")
def on_mask():
    """Runs a scenario of a rectangle with part of it turned to water."""
    from dataclasses import replace

    from rdrabies.scenario.resolve import resolve
    from rdrabies.simulation.run import run_problem

    def run(scenario, land):
        problem = resolve(scenario)
        grid = replace(problem.grid, land=land)
        fields = {name: values[grid.indices] for name, values in problem.fields.items()}
        initial = problem.initial[:, grid.indices]
        return run_problem(replace(problem, grid=grid, fields=fields, initial=initial), [])

    return run
