import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rdrabies as rd


def test_the_first_run(cli):
    done = cli("run", "bali", "--set", "domain.cell=1")
    assert (done.status, done.err) == (0, "")
    assert "compiled" in done.out
    assert Path("bali.png").read_bytes()[:4] == b"\x89PNG"
    result = rd.open_result("bali.nc")
    assert result["total_S"][0] == pytest.approx(0.18 * 3_890_757, rel=1e-6)
    assert result["total_I2"][0] == pytest.approx(1)


def test_json_is_alone_on_standard_output(cli):
    done = cli("run", "sei1i2v", "--set", "domain.length=50", "--set", "domain.cell=5", "--json")
    assert done.json["totals"]["S"] == pytest.approx(50 * 64.882657, rel=1e-4)
    assert done.err.startswith("warning: cells of 5 km")


def test_exit_statuses(cli):
    assert cli("run", "sei1i2v", "--set", "bta=1").status == 2
    assert cli("run", "sei1i2v", "--no-such-flag").status == 2
    Path("boom.toml").write_text('[compartments]\ny = 1\n[flows]\ngrowth = "-> y: y^2"\n')
    failed = cli("run", "boom.toml")
    assert (failed.status, failed.out, "blowing up" in failed.err) == (1, "", True)
    assert "--resume" in cli("run", "boom.toml").err


def test_nothing_of_the_users_is_replaced(cli):
    Path("sei1i2v.png").write_text("mine")
    assert cli("run", "sei1i2v", "--json").json["picture"] == "sei1i2v-2.png"
    assert Path("sei1i2v.png").read_text() == "mine"
    assert cli("run", "sei1i2v").status == 2
    assert cli("run", "sei1i2v", "--overwrite").status == 0


def test_a_well_mixed_run_loads_neither_numba_nor_gdal():
    code = "import sys, rdrabies as rd; rd.simulate('sei1i2v'); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numba", "rasterio", "pyogrio", "sympy", "matplotlib"} & {*loaded.stdout.split()}


def test_the_bali_benchmark(cli, data, root):
    import rasterio
    from rasterio.warp import transform

    files = {
        "domain.boundary": data / "bali" / "bali_coastline.geojson",
        "initial.S.polygons": data / "bali" / "bali_villages.geojson",
        "time.every": 360,
    }
    scenario = rd.load_scenario(root / "examples" / "bali" / "bali.toml", files)
    result = rd.simulate(scenario, "bali.nc")
    assert result["land"].sum() == pytest.approx(22_400, rel=0.005)
    # From an independent solver, on its own rasterising of the same files.
    totals = {"S": 348_000, "E": 77_000, "I1": 1930, "I2": 1350, "V": 92_200}
    assert result.summary()["totals"] == pytest.approx(totals, rel=0.015)
    converged = rd.simulate(scenario.with_values({"solver.rtol": 2e-6, "solver.atol": 1e-8}))
    for name in totals:
        exact = converged[name][-1]
        assert np.nansum((result[name][-1] - exact) ** 2) < 1e-3**2 * np.nansum(exact**2)

    with rasterio.open("netcdf:bali.nc:arrival_time") as file:
        places = transform("EPSG:4326", file.crs, [115.158, 115.22, 115.0], [-8.826, -8.66, -8.7])
        ungasan, denpasar, sea = (value[0] for value in file.sample(zip(*places, strict=True)))
    assert ungasan < 1 < denpasar < 150
    assert np.isnan(sea)


def test_overwrite_spares_inputs_and_other_pictures(cli):
    Path("keep.png").write_text("mine")
    for _ in range(2):
        done = cli("run", "sei1i2v", "-o", "keep.nc", "--overwrite", "--json")
        assert done.json["picture"] == "keep-2.png"
    assert Path("keep.png").read_text() == "mine"
    rd.load_scenario("sei1i2v").save("mine.toml")
    assert cli("run", "mine.toml", "-o", "mine.toml", "--overwrite").status == 2
    with pytest.raises(rd.InputError, match="exists already"):
        rd.load_scenario("front").save("mine.toml")
    assert rd.load_scenario("mine.toml").to_dict() == rd.load_scenario("sei1i2v").to_dict()
    assert "is a result" in cli("analyze", "keep.nc").err


@pytest.mark.parametrize(
    ("setting", "advice"),
    [
        ("S=100", "initial.S"),
        ("initial.S=dogs.tif", "raster ="),
        ('initial.S="1.500"', "could be 1.5 or 1500"),
        ("nu=step(t - 2021-10-11)", "not a date"),
    ],
)
def test_likely_slips_are_explained(cli, setting, advice):
    done = cli("run", "sei1i2v", "--set", setting)
    assert (done.status, advice in done.err) == (2, True)


def test_a_number_in_place_of_a_formula_is_reported(cli):
    rd.Scenario("sei1i2v", parameters={"beta": "beta * (1 + sin(t / 58))"}).save("seasons.toml")
    assert "this replaces it" in cli("run", "seasons.toml", "--set", "beta=0.003").err
