"""The result file, as other programs see it."""

import json
import shutil
import tracemalloc

import h5py
import numpy as np
import pytest

import rdrabies as rd

WEST, NORTH = 300_000, 9_060_000


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    """12 km by 7 with a bay in the north-east, and more dogs to the north and east."""
    import rasterio

    folder = tmp_path_factory.mktemp("island")
    dogs = 200.0 + np.arange(12) + 20 * np.arange(7)[::-1, None]
    dogs[:2, 9:] = -9999
    place = {"crs": "EPSG:32750", "transform": rasterio.Affine(1000, 0, WEST, 0, -1000, NORTH)}
    with rasterio.open(
        folder / "dogs.tif", "w", "GTiff", 12, 7, 1, dtype="float64", nodata=-9999, **place
    ) as file:
        file.write(dogs, 1)
    scenario = rd.Scenario(
        "sei1i2v",
        domain={"like": folder / "dogs.tif"},
        initial={"S": {"raster": folder / "dogs.tif", "unit": "per_cell"}},
        introduction=[{"compartment": "I2", "at": [0.5, 0.5]}],
        campaign=[{"move": "S -> V", "coverage": 0.2, "time": 30}],
        time={"start": "2008-11-01", "end": 60, "every": 20},
    )
    rd.simulate(scenario, folder / "run.nc")
    return scenario, folder / "run.nc", np.where(dogs < 0, np.nan, dogs)


def test_rasterio_finds_the_place(island):
    import rasterio

    with rasterio.open(f'netcdf:"{island[1]}":S') as file:
        assert file.crs.to_epsg() == 32750
        assert file.transform[:6] == (1000, 0, WEST, 0, -1000, NORTH)
        assert (file.count, np.isnan(file.nodata)) == (4, True)
        np.testing.assert_allclose(file.read(1), island[2], rtol=1e-6)


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf", None])
def test_xarray_finds_dates_and_orientation(island, engine):
    import pyproj
    import xarray

    path = island[1]
    dataset = (
        xarray.load_dataset(path, engine=engine) if engine else rd.open_result(path).to_xarray()
    )
    assert dataset["S"].dims == ("time", "y", "x")
    assert str(dataset["time"].values[1])[:10] == "2008-11-21"
    assert pyproj.CRS.from_cf(dataset["crs"].attrs).to_epsg() == 32750
    first = dataset.isel(time=0)
    assert first["S"].sel(x=WEST + 2500, y=NORTH - 500) == pytest.approx(322)
    assert first["I2"].sel(x=WEST + 500, y=NORTH - 6500) == 1
    assert dataset["arrival_time"].dtype.kind == "f"


@pytest.mark.filterwarnings("ignore")
def test_the_cf_checker_passes(island, tmp_path):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.txt"
    found = ComplianceChecker.run_checker(
        str(island[1]), ["cf:1.8"], 0, "normal", output_filename=str(report)
    )
    assert found == (True, False), report.read_text()


def test_the_layout(island):
    with h5py.File(island[1]) as file:
        assert all(isinstance(item, h5py.Dataset) for item in file.values())
        assert {item.compression for item in file.values()} == {None, "gzip"}
        assert [axis[0].name for axis in file["I2"].dims] == ["/time", "/y", "/x"]
        assert (file["I2"].dtype, file["total_I2"].dtype) == ("f4", "f8")
        assert file["frames_written"][()] == 4
        assert np.array_equal(file["land"], np.isfinite(island[2]))
        assert json.loads(file.attrs["model"])["flows"]["waning"] == "V -> S: delta * V"
        assert [len(d) for d in json.loads(file.attrs["input_checksums"]).values()] == [64]
    assert sorted(path.name for path in island[1].parent.iterdir()) == ["dogs.tif", "run.nc"]


@pytest.mark.parametrize("domain", [None, {"length": 5, "cell": 1}, {"size": [300, 3], "cell": 1}])
def test_file_and_memory_hold_the_same(tmp_path, domain):
    scenario = rd.Scenario("fox_kallen", domain=domain, initial={"S": 2, "I": 1}, time={"end": 0.1})
    memory = rd.simulate(scenario)
    memory.save(tmp_path / "saved.nc")
    for stored in (
        rd.simulate(scenario, tmp_path / "run.nc"),
        rd.open_result(tmp_path / "saved.nc"),
    ):
        assert stored.variables == memory.variables
        for name in memory.variables:
            np.testing.assert_allclose(stored[name], memory[name], rtol=1e-7, err_msg=name)
        assert stored["time"][-1] == pytest.approx(36.525)
        assert np.array_equal(stored.times, memory.times)


def test_memory_does_not_grow_with_the_frames(tmp_path):
    def peak(frames):
        domain, time = {"size": [200, 200], "cell": 1}, {"end": 10, "every": 10 / frames}
        tracemalloc.start()
        try:
            rd.simulate(rd.Scenario("sei1i2v", domain=domain, time=time), tmp_path / f"{frames}.nc")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(90) < 1.1 * peak(30)


def test_a_result_too_large_for_memory_is_refused():
    scenario = rd.Scenario("sei1i2v", domain={"size": [500, 500], "cell": 1}, time={"every": 0.2})
    with pytest.raises(rd.InputError, match=r"GB of memory.*output"):
        rd.simulate(scenario)


def test_other_files_get_a_clear_message(island, tmp_path):
    newer, cut, text = (tmp_path / name for name in ("newer.nc", "cut.nc", "text.nc"))
    with h5py.File(shutil.copy(island[1], newer), "r+") as file:
        file.attrs["format_version"] = "2"
    cut.write_bytes(island[1].read_bytes()[:5000])
    text.write_text("hello")
    messages = {
        newer: "Upgrade",
        cut: "damaged",
        text: "not an rdrabies",
        tmp_path / "no": "no such",
    }
    for path, message in messages.items():
        with pytest.raises(rd.InputError, match=message):
            rd.open_result(path)
    with pytest.raises(rd.InputError, match='Did you mean "total_I2"'):
        rd.open_result(island[1])["totl_I2"]


def test_a_replaced_file_is_not_read_as_the_old_one(tmp_path):
    old = rd.simulate("sei1i2v", tmp_path / "run.nc")
    rd.simulate(rd.load_scenario("sei1i2v", {"beta": 0}), tmp_path / "run.nc", overwrite=True)
    with pytest.raises(rd.InputError, match="replaced"):
        old["S"]
