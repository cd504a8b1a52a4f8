import csv
import datetime
import sqlite3

import numpy as np
import pytest
import rasterio
from scipy import stats

import rdrabies as rd
from rdrabies.studies import arrival_maps
from rdrabies.studies.design import design

pytestmark = pytest.mark.filterwarnings("ignore:.*coarse beside the front")


def test_outcomes_match_the_closed_form(patch):
    found = rd.sweep(patch, {"beta": [0.3, 0.4], "D": (1, 100, 3, "log")}, workers=1)
    beta, spread = np.repeat([0.3, 0.4], 3), np.tile([1, 10, 100], 2)
    infected_days = np.expm1(20 * (beta - 0.2)) / (beta - 0.2)
    assert (found["beta"] == beta).all() and (found["D"] == spread).all()
    assert found["R0"] == pytest.approx(beta / 0.2)
    assert found["speed"] == pytest.approx(2 * np.sqrt(spread * (beta - 0.2)), rel=1e-6)
    assert found["cases"] == pytest.approx(beta * infected_days, rel=1e-6)


def test_a_member_is_the_run_that_simulate_gives(line):
    line = line.with_values({"campaign.0": {"move": "S -> V", "coverage": 0.1}})
    values = {"campaign.0.coverage": 0.2, "campaign.0.time": datetime.date(2020, 3, 1)}
    found = rd.sweep(line, [values], places={"near": 10.5, "far": 39.5}, workers=1)
    full = rd.simulate(line.with_values({**values, "solver.threads": 1}))
    assert found["deaths"] == full.total("deaths")[-1]
    assert found["doses"] == full["doses_given"][-1] > 0
    assert found["arrival_near"] == full["arrival_time"][10]
    assert np.isnan(full["arrival_time"][39]) and found["arrival_far"] == np.inf


def test_the_measured_speed_is_the_fronts_own(line):
    long = line.with_values({"domain.length": 200, "time.end": 1200, "time.every": 100})
    found = rd.sweep(long, [{"beta": 0.5}], workers=1)
    raw = rd.measure_front(rd.simulate(long)).raw_speed
    assert found["measured_speed"] == pytest.approx(raw, rel=0.005)


def test_a_hypercube_has_a_member_in_each_stratum_and_repeats():
    vary = {
        "a": (1, 1e10, "log"),
        "b": stats.norm(5, 2),
        "c": [[1, 2], [3, 4]],
        "d": ("2020-01-01", "2020-12-31"),
    }
    members = design(vary, 10, seed=3)
    assert sorted(int(np.log10(m["a"])) for m in members) == list(range(10))
    assert sorted(int(10 * stats.norm(5, 2).cdf(m["b"])) for m in members) == list(range(10))
    assert sum(m["c"] == [1, 2] for m in members) == 5
    assert all(m["d"].year == 2020 for m in members)
    assert members == design(vary, 10, seed=3) != design(vary, 10, seed=4)


def test_members_from_a_table(tmp_path):
    path = tmp_path / "members.csv"
    path.write_text("beta;c.coverage;c.time;at\n0,35;70%;31/01/2020;[1, 2]\n0,4;;01/02/2020;\n")
    assert design(path, None, 0) == [
        {"beta": 0.35, "c.coverage": 0.7, "c.time": datetime.date(2020, 1, 31), "at": [1, 2]},
        {"beta": 0.4, "c.time": datetime.date(2020, 2, 1)},
    ]


def test_a_failed_member_is_recorded_and_the_rest_go_on(patch, tmp_path):
    with pytest.warns(rd.RdrabiesWarning, match="2 of 3 members failed"):
        found = rd.sweep(patch, {"beta": [-1, 0.3, "=1+1"]}, workers=1, output=tmp_path)
    assert "at least 0" in found.errors[0] and list(found.errors) == [0, 2]
    assert np.isnan(found["cases"]).tolist() == [True, False, True]
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert rows[0]["error"] == found.errors[0] and rows[2]["beta"] == "'=1+1"


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"betta": [1]}, {}, 'Did you mean "beta"'),
        ({"time.ned": [1, 2]}, {}, 'Did you mean "end"'),
        ({"beta": [1], "parameters.beta": [2]}, {}, "the same key"),
        ({"beta": (1, 2)}, {}, "needs a count"),
        ({"beta": (2, 1, 3)}, {}, "lower end first"),
        ({"beta": (0, 1, 3, "log")}, {}, "above 0"),
        ({"beta": (0, 1, 10**4), "D": (0, 1, 10**4)}, {}, "the limit"),
        ({}, {}, "nothing is varied"),
        ({"beta": [1]}, {"outcomes": ["case"]}, 'Did you mean "cases"'),
        ({"beta": [1]}, {"places": {"far": 900}}, "outside the domain"),
        ({"beta": [1]}, {"by": "2030-01-01"}, "outside the run"),
        ({"domain.cell": [1, 2]}, {"quantiles": [0.5]}, "one grid"),
        ({"beta": [1]}, {"resume": True}, "nothing to resume"),
        ({"beta": [1]}, {"workers": 0}, "whole number"),
    ],
)
def test_bad_input(line, vary, options, message):
    with pytest.raises(rd.InputError, match=message):
        rd.sweep(line, vary, **options)


def test_maps_count_never_as_latest_and_are_georeferenced(island, tmp_path, monkeypatch):
    monkeypatch.setattr(arrival_maps, "_BLOCK", 100)
    betas, output = [0.2, 0.4, 0.5, 0.6], tmp_path / "out"
    options = {"quantiles": [0.25, 0.5, 0.9], "by": ["2020-04-10"], "output": output}
    found = rd.sweep(island, {"beta": betas}, workers=1, **options)
    runs = [rd.simulate(rd.load_scenario(island, {"beta": beta})) for beta in betas]
    times = np.nan_to_num([run["arrival_time"] for run in runs], nan=np.inf)
    land = runs[0]["land"] == 1
    for name, share in (("arrival_q25", 0.25), ("arrival_q50", 0.5), ("arrival_q90", 0.9)):
        expected = np.quantile(times, share, axis=0, method="inverted_cdf")
        np.testing.assert_allclose(np.nan_to_num(found.maps[name], nan=np.inf), expected, rtol=1e-6)
    assert np.isnan(found.maps["arrival_q90"][land]).any()
    assert (found.maps["probability_by_end"] == np.isfinite(times).mean(axis=0))[land].all()
    with rasterio.open(output / "probability_by_2020-04-10.tif") as file:
        assert file.crs.to_epsg() == 32750
        assert tuple(file.bounds) == (300_000, 9_050_000, 324_000, 9_066_000)
        expected = np.where(land, (times <= 100).mean(axis=0), np.nan)
        np.testing.assert_array_equal(file.read(1), expected)


def interrupt(share):
    if share >= 0.25:
        raise KeyboardInterrupt


def test_an_interrupted_sweep_resumes_and_refuses_changes(island, tmp_path):
    vary = {"beta": (0.4, 0.6, 4)}
    options = {"outcomes": ["cases"], "workers": 1, "output": tmp_path / "out"}
    with pytest.raises(KeyboardInterrupt):
        rd.sweep(island, vary, progress=interrupt, **options)
    with pytest.raises(rd.InputError, match="--resume"):
        rd.sweep(island, vary, **options)
    with pytest.raises(rd.InputError, match="the design has changed"):
        rd.sweep(island, {"beta": (0.4, 0.7, 4)}, resume=True, **options)
    with pytest.raises(rd.InputError, match="the scenario has changed"):
        rd.sweep(rd.load_scenario(island, {"D": 2}), vary, resume=True, **options)
    with pytest.raises(rd.InputError, match="maps has changed"):
        rd.sweep(island, vary, resume=True, quantiles=[0.5], **options)
    districts = island.with_name("districts.geojson")
    original = districts.read_text()
    districts.write_text(original.replace("20000", "20001"))
    with pytest.raises(rd.InputError, match=r"districts\.geojson.* has changed"):
        rd.sweep(island, vary, resume=True, **options)
    districts.write_text(original)

    shares = []
    found = rd.sweep(island, vary, resume=True, progress=shares.append, **options)
    assert shares[0] >= 0.5 and shares[-1] == 1
    assert found.table == rd.sweep(island, vary, outcomes=["cases"], workers=1).table


def test_a_folder_in_use_or_damaged_is_refused(patch, tmp_path):
    options = {"workers": 1, "output": tmp_path, "overwrite": True}
    other = sqlite3.connect(tmp_path / "members.sqlite")
    other.execute("BEGIN EXCLUSIVE")
    with pytest.raises(rd.InputError, match="another study"):
        rd.sweep(patch, {"beta": [0.3]}, **options)
    other.close()
    (tmp_path / "members.sqlite").write_text("not a database" * 20)
    with pytest.raises(rd.InputError, match="damaged"):
        rd.sweep(patch, {"beta": [0.3]}, **options)
