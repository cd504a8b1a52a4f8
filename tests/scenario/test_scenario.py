import json
import pickle
import shutil
import subprocess
import sys
from datetime import date

import numpy as np
import pyogrio.raw
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rdrabies as rd
from rdrabies.scenario.builtin import list_examples
from rdrabies.scenario.keys import parse_settings
from rdrabies.scenario.resolve import resolve
from rdrabies.scenario.targets import load_target, load_target_model

DECAY = """
time_unit = "year"
compartments = { A = { initial = "2 * k" } }
parameters = { k = 1 }
flows = { loss = "A ->: k * A" }
"""


def test_a_model_is_a_well_mixed_run(folder):
    (folder / "decay.toml").write_text(DECAY)
    daily, yearly = (resolve(rd.load_scenario(t)) for t in ("sei1i2v", "decay.toml"))
    assert daily.initial.ravel().tolist() == [350, 200, 35, 15, 200]
    assert (daily.grid.ndim, daily.times[-1], yearly.times[-1]) == (0, 365, 50)
    line = resolve(load_target("decay.toml", ["k=4", "domain.length=400"]))
    assert line.grid.size * line.grid.cell == 400 and (line.initial == 8).all()


def test_with_values_leaves_the_original():
    one = rd.load_scenario("campaign")
    other = one.with_values(
        {"beta": 0.001, "domain.cell": 2, "campaign.ring.doses": 50, "barrier": None}
    )
    assert (other.model.parameters["beta"], other._value("campaign.0.doses")) == (0.001, 50)
    assert (one._value("beta"), one._value("campaign.0.coverage")) == (0.003424657, 0.7)
    changed = resolve(other)
    assert (changed.grid.shape, changed.faces, changed.campaigns[0].coverage) == (
        (20, 30),
        None,
        None,
    )
    with pytest.raises(AttributeError):
        one.model = other.model


def test_a_scenario_shares_nothing_with_its_maker():
    values, domain = np.ones(4), {"length": 4, "cell": 1}
    scenario = rd.Scenario("sei1i2v", domain=domain, initial={"S": values})
    values[:], domain["length"] = 5, 8
    scenario.to_dict()["initial"]["S"][:] = 7
    resolve(scenario).initial[:] = 9
    assert resolve(pickle.loads(pickle.dumps(scenario))).initial[0].tolist() == [1] * 4


def test_settings():
    texts = ["a=1e-3", "b = 2010-10-01", "c=[1, 2]", "d=EPSG:32750", r"e=a\b.shp", "f=none"]
    assert list(parse_settings(texts).values()) == [
        *(1e-3, date(2010, 10, 1), [1, 2], "EPSG:32750", r"a\b.shp", None)
    ]


def test_setting_one_initial_value_says_that_the_rest_are_zero():
    with pytest.warns(rd.RdrabiesWarning, match="E, I1, I2, V start at 0"):
        load_target("sei1i2v", ["initial.S=10"])


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("bta=1", 'Did you mean "beta"'),
        ("beta", "KEY=VALUE"),
        ("beta=-1", "at least 0"),
        ("beta=nan", "NaN"),
        ("beta=true", "expected a number"),
        ("beta=9^9^9^9", "not a finite number"),
        ("beta=__import__('os')", "cannot appear"),
        ("domain.cel=1", 'Did you mean "cell"'),
        ("domain.cell=0.0005", r"9.6e\+09 cells.*0.01 or more"),
        ("domain.cell=100", "larger than a side"),
        ("domain.crs=4326", "goes only with"),
        ("domain.edges=close", 'Did you mean "closed"'),
        ("time.every=1e-9", "frames, and the limit"),
        ("time.end=2020-01-01", "not after the start"),
        ("time.start=none", "no calendar"),
        ("time.start=01/02/2025", "could be"),
        ("initial.s=1", 'Did you mean "S"'),
        ("initial.S=20 - x", "-0.25 at x = 20.25"),
        ("initial.S=t", "t cannot appear"),
        ("initial.S=[1, 2]", "shape"),
        ("introduction.0.at=[70, 1]", "outside the domain"),
        ("introduction.0.lonlat=[115, -8]", "on the map"),
        ("introduction.0.time=-1", "before the start"),
        ("campaign.0.coverage=70", '"70%"'),
        ("campaign.0.move=S -> W", "not a compartment"),
        ("campaign.0.duration=400", "next starts"),
        ("campaign.0.where.at=[200, 200]", "covers no land"),
        ("campaign.3.coverage=1", "no entry"),
        ("barrier.0.permeability=-0.1", "out of range"),
        ("barrier.0.at=99", "no two land cells"),
        ("solver.method=rk4", "Choose from"),
        ("solver.order=3", "2 or 4"),
        ("solver.rtol=0", "out of range"),
        ("format=2", "Upgrade"),
        ("model=sei1i2", 'Did you mean "sei1i2v"'),
    ],
)
def test_bad_settings(setting, message):
    with pytest.raises(rd.InputError, match=message):
        resolve(load_target("campaign", [setting]))


def test_too_much_output_is_refused():
    with pytest.raises(rd.InputError, match="GB of output"):
        resolve(load_target("bali", ["domain.cell=0.05", "time.every=0.1"]))


def paths(node, prefix=""):
    for key, item in node.items() if isinstance(node, dict) else enumerate(node):
        yield f"{prefix}{key}"
        if isinstance(item, dict | list):
            yield from paths(item, f"{prefix}{key}.")


SMALL = rd.load_scenario("campaign", {"domain.cell": 4, "beta": [{"time": 5, "value": 0.001}]})
ODD = [None, True, -1, 0, 1e-320, 1e299, 10**400, float("nan"), "", "x", "1/0", date.min, date.max]
ODD += [[], {}, [[]], [1], [1, 2], [[1, 2], [3]], [[1, 2], [3, 4]], ["a", "b"], [{}], {"a": 1}]


@pytest.mark.filterwarnings("ignore::rdrabies.RdrabiesWarning")
@settings(max_examples=400)
@given(st.sampled_from(sorted(paths(SMALL.to_dict()))), st.sampled_from(ODD))
def test_any_value_at_any_key_is_used_or_refused(key, value):
    try:
        assert np.isfinite(resolve(SMALL.with_values({key: value})).initial).all()
    except rd.InputError as error:
        assert str(error)


def test_saving_moves_paths_arrays_and_models(folder, island):
    model = rd.load_model("sei1i2v").with_parameters(mu=0.002)
    S = {"polygons": "land.geojson", "count": "dogs"}
    V = np.arange(60).reshape(6, 10)
    scenario = rd.Scenario(
        model, domain=island, initial={"S": S, "V": V}, time={"start": "2010-1-2"}
    )
    saved = scenario.save(folder / "deep" / "er" / "s.toml")
    assert '"../../land.geojson"' in saved.read_text()
    expected = resolve(scenario)
    for copy in map(resolve, map(rd.load_scenario, (saved, scenario.to_dict()))):
        assert (copy.initial == expected.initial).all()
        assert (copy.model.parameters["mu"], copy.start) == (0.002, date(2010, 1, 2))


def test_what_resume_compares(cli, folder, monkeypatch):
    def identity(scenario):
        resolved = resolve(scenario)
        return json.dumps([resolved.description, resolved.checksums], allow_nan=False)

    cli("new", "bali", "here")
    scenario = rd.load_scenario("here/bali.toml", {"domain.cell": 4})
    first = identity(scenario)
    monkeypatch.chdir("here")
    assert identity(rd.load_scenario("bali.toml", {"domain.cell": 4})) == first
    assert identity(scenario.with_values({"initial.S.scale": 0.2})) != first
    before = resolve(scenario).initial.sum()
    towns = folder / "here" / "towns.csv"
    towns.write_text(towns.read_text().replace("261638", "361638"))
    assert identity(scenario) != first
    assert (resolve(scenario).initial.sum() - before) * 16 == pytest.approx(18_000)


def test_rebasing_on_copies(island, folder):
    meta, _, wkb, _ = pyogrio.raw.read(island["boundary"])
    pyogrio.raw.write("land.shp", wkb, [], [], crs=meta["crs"], geometry_type="Polygon")
    scenario = rd.Scenario("sei1i2v", domain={"boundary": "land.shp", "cell": 2})
    expected = resolve(scenario).checksums
    assert {"land.shp", "land.shx", "land.dbf", "land.prj"} <= expected.keys()
    for name, file in scenario._input_files().items():
        (folder / "worker" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(file, folder / "worker" / name)
    assert resolve(scenario._rebased(folder / "worker")).checksums == expected


def test_the_model_of_a_scenario_has_its_background():
    ahead = rd.wave_speed(rd.Scenario("sei1i2v", initial={"S": 200}), at="initial").background
    assert (ahead["S"], ahead["V"]) == (200, 0)
    model = load_target_model("front", ["mu=0.001"])
    assert (model.parameters["alpha"], model.initial["V"], model.initial["E"]) == (
        0.001,
        75.9036,
        0,
    )
    assert rd.load_model(model.to_dict()).initial == model.initial
    with pytest.warns(rd.RdrabiesWarning, match="varies in space"):
        assert load_target_model("bali", None).initial["S"] == 350


def test_heavy_libraries_load_only_when_needed():
    script = """
import sys
from rdrabies.scenario.targets import load_target, load_target_model
load_target_model("sei1i2v", ["beta=0.003"])
assert not {"pydantic", "numba", "scipy", "shapely"} & {*sys.modules}
from rdrabies.scenario.resolve import resolve
resolve(load_target("campaign", None))
assert not {"rasterio", "pyogrio", "pyproj"} & {*sys.modules}
resolve(load_target("bali", ["domain.cell=5"]))
assert not {"rasterio", "pyogrio"} & {*sys.modules}
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", list_examples())
def test_new_copies_an_example_that_resolves(cli, name):
    assert cli("new", name, "mine").status == 0
    assert resolve(rd.load_scenario(f"mine/{name}.toml")).introductions
    assert "--overwrite" in cli("new", name, "mine").err
