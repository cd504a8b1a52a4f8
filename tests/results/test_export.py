import csv
import datetime
import json
import shutil
import subprocess
import sys

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import rasterio
import shapely

import rdrabies as rd

TRANSFORM = (300_000, 1000, 0, 9_070_000, 0, -1000)


def features(path):
    meta, _, shapes, fields = pyogrio.raw.read(path)
    return meta, shapely.from_wkb(shapes), dict(zip(meta["fields"], fields, strict=True))


def test_a_geotiff_has_the_place_crs_nodata_and_values(painted, tmp_path):
    (path,) = rd.export(painted(), tmp_path / "I.tif", variables="_I")
    with rasterio.open(path) as file:
        assert file.crs.to_epsg() == 32750
        assert file.transform.to_gdal() == TRANSFORM
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert np.isnan(file.nodata) and file.units[0] == "km-2"
        assert file.descriptions[:2] == ("2010-01-01", "2010-01-11") and file.count == 11
        land, water = file.sample([(306_500, 9_052_500), (329_500, 9_069_500)])
    assert land.tolist() == [0] * 3 + [3.5] * 8  # The front passes x = 6.5 on day 26.
    assert np.isnan(water).all()


@pytest.mark.parametrize("time", [30, "30", "2010-01-31", datetime.date(2010, 1, 31)])
def test_one_time_is_one_band(painted, tmp_path, time):
    with rasterio.open(
        *rd.export(painted(), tmp_path / "a.tif", variables="cases", time=time)
    ) as f:
        assert f.descriptions == ("2010-01-31",)
        assert f.read(1)[-1].tolist() == [1.5] * 8 + [0] * 22


def test_a_time_between_frames_warns(painted, tmp_path):
    with pytest.warns(rd.RdrabiesWarning, match="nearest is used: day 30"):
        rd.export(painted(), tmp_path / "a.tif", variables="S", time=33)


def test_a_large_map_has_overviews(painted, tmp_path):
    rd.export(painted(cell=0.1, frames=2), tmp_path / "a.tif", variables="arrival_time")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.overviews(1) == [2]


def test_the_usual_folder(painted, boxes, tmp_path):
    paths = rd.export(painted(), tmp_path / "out", districts=boxes(("all", 0, 0, 30, 20)))
    assert sorted(paths) == sorted((tmp_path / "out").iterdir())
    wanted = "arrival_time peak_density peak_time cases_at_end local_R0 local_speed infected"
    assert {f"{name}.tif" for name in wanted.split()} < {path.name for path in paths}
    with rasterio.open(tmp_path / "out/arrival_time.tif") as file:
        np.testing.assert_equal(file.read(1)[-1], [*range(2, 100, 4), *[np.nan] * 5])
    with open(tmp_path / "out/totals.csv", newline="") as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["date"], float(last["cases"])) == ("2010-04-11", 25 * (20 + 20**2 / 2))
    meta, shapes, fields = features(tmp_path / "out/districts.gpkg")
    assert meta["crs"] == "EPSG:32750" and shapes[0].area == 600e6
    assert fields["cases"] == [5500] and fields["arrival_date"] == np.datetime64("2010-01-03")


def test_isochrones_lie_where_the_front_was(painted, tmp_path):
    rd.export(painted(), tmp_path / "a.gpkg", every=20)
    rd.export(painted(), tmp_path / "a.geojson", every=20)
    meta, lines, fields = features(tmp_path / "a.gpkg")
    assert meta["crs"] == "EPSG:32750" and fields["day"].tolist() == [20, 40, 60, 80]
    document = json.loads((tmp_path / "a.geojson").read_text())
    assert "crs" not in document
    to_utm = pyproj.Transformer.from_crs(4326, 32750, always_xy=True)
    for day, line, feature in zip(fields["day"], lines, document["features"], strict=True):
        x = 300_000 + 250 * day
        assert line.bounds == pytest.approx((x, 9_050_500, x, 9_069_500), abs=1e-6)
        east, _ = to_utm.transform(*np.vstack(feature["geometry"]["coordinates"]).T)
        assert east == pytest.approx(x, abs=0.02)
    assert document["features"][0]["properties"] == {"day": 20, "date": "2010-01-21"}


def test_isochrones_fall_on_firsts_of_months(painted, tmp_path):
    rd.export(painted(0.05, end=400), tmp_path / "a.gpkg")
    dates = features(tmp_path / "a.gpkg")[2]["date"].astype("datetime64[D]").astype(str).tolist()
    assert dates == [f"2010-{month:02}-01" for month in (3, 5, 7, 9, 11)] + ["2011-01-01"]


def test_no_spread_gives_empty_isochrones(painted, tmp_path):
    with pytest.warns(rd.RdrabiesWarning, match="no isochrones"):
        rd.export(painted(level=0), tmp_path)
    assert len(features(tmp_path / "isochrones.gpkg")[1]) == 0


def test_off_the_map(painted, tmp_path):
    with pytest.warns(rd.RdrabiesWarning, match="no CRS"):
        names = [path.name for path in rd.export(painted(crs=None, start=None), tmp_path / "plane")]
    assert "isochrones.gpkg" in names and "isochrones.geojson" not in names
    line = painted(land=np.ones(30, dtype=bool))
    assert rd.export(line, tmp_path / "line") == [tmp_path / "line/totals.csv"]
    with pytest.raises(rd.InputError, match="on a line"):
        rd.export(line, tmp_path / "a.tif", variables="S")


@pytest.mark.parametrize(
    ("output", "options", "message"),
    [
        ("a.tif", {}, "one variable"),
        ("a.shp", {}, "ends in .tif"),
        ("a.tif", {"variables": "arival_time"}, 'Did you mean "arrival_time"'),
        ("a.tif", {"variables": "arrival_time", "time": 10}, "whole run"),
        ("a.tif", {"variables": "S", "time": "2031-01-01"}, "outside the run"),
        ("a.tif", {"variables": "S", "time": "nan"}, "outside the run"),
        ("a.tif", {"variables": "S", "time": "soon"}, "not a date"),
        ("a.csv", {"variables": "S"}, "--variable is for rasters"),
        ("a.csv", {"by": "name"}, "--districts"),
        ("a.csv", {"districts": "missing.shp"}, "not found"),
        ("a.gpkg", {"every": 1e-9}, "number above"),
        ("a.gpkg", {"every": 0}, "number above"),
        ("out", {"time": 10}, "needs a variable"),
    ],
)
def test_bad_requests_write_nothing(painted, tmp_path, output, options, message):
    with pytest.raises(rd.InputError, match=message):
        rd.export(painted(), tmp_path / output, **options)
    assert not list(tmp_path.iterdir())


def test_nothing_is_replaced_unasked(painted, boxes, tmp_path):
    (tmp_path / "totals.csv").write_text("mine")
    with pytest.raises(rd.InputError, match="--overwrite"):
        rd.export(painted(), tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    rd.export(painted(), tmp_path, overwrite=True)
    assert (tmp_path / "totals.csv").read_text().startswith("day,date,")
    districts = boxes(("all", 0, 0, 30, 20))
    with pytest.raises(rd.InputError, match="also an input"):
        rd.export(painted(), districts, districts=districts, overwrite=True)


FULL_DISK = """
import resource, signal, rdrabies as rd
result = rd.open_result("run.nc")
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (600, 600))
for name in ("a.tif", "a.gpkg", "a.geojson", "a.csv"):
    try:
        rd.export(result, "out/" + name, variables=["_I"] * name.endswith("tif"), overwrite=True)
    except rd.OutputError as error:
        print(error)
"""


def test_a_full_disk_leaves_the_old_files(painted, tmp_path):
    pytest.importorskip("resource")
    painted().save(tmp_path / "run.nc")
    (tmp_path / "out").mkdir()
    names = ["a.tif", "a.gpkg", "a.geojson", "a.csv"]
    for name in names:
        (tmp_path / "out" / name).write_text("old")
    command = [sys.executable, "-B", "-c", FULL_DISK]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert [line.split()[0].strip(":") for line in done.stdout.splitlines()] == [
        f"out/{n}" for n in names
    ]
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["old"] * 4


@pytest.mark.parametrize("spelling", ["//_I", "//arrival_time"])
def test_h5_opens_in_place_in_rasterio(painted, tmp_path, spelling):
    painted().save(tmp_path / "run.h5")
    with rasterio.open(f'HDF5:"{tmp_path / "run.h5"}":{spelling}') as file:
        assert file.crs.to_epsg() == 32750 and file.transform.to_gdal() == TRANSFORM
        land, water = file.sample([(306_500, 9_052_500), (329_500, 9_069_500)])
    assert land[-1] == (3.5 if "_I" in spelling else 26) and np.isnan(water).all()


@pytest.mark.skipif(not shutil.which("gdalinfo"), reason="gdalinfo is not installed")
@pytest.mark.parametrize("name", ['HDF5:"run.h5"://_I', "I.tif"])
def test_the_systems_gdal_agrees(painted, tmp_path, name):
    painted().save(tmp_path / "run.h5")
    rd.export(tmp_path / "run.h5", tmp_path / "I.tif", variables="_I")
    info = json.loads(subprocess.check_output(["gdalinfo", "-json", name], cwd=tmp_path))
    assert tuple(info["geoTransform"]) == TRANSFORM and len(info["bands"]) == 11
    assert pyproj.CRS(info["coordinateSystem"]["wkt"]).to_epsg() == 32750
    assert str(info["bands"][0]["noDataValue"]).lower() == "nan"


@pytest.mark.filterwarnings("ignore::rdrabies.RdrabiesWarning")
def test_serengeti(data, tmp_path):
    dogs, villages = data / "serengeti/dogs_1km.tif", data / "serengeti/villages_2012.shp"
    with rasterio.open(dogs) as file:
        census, crs, transform = file.read(1, masked=True), pyproj.CRS(file.crs), file.transform
        x, y = file.xy(*np.unravel_index(census.argmax(), census.shape))
    lonlat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    scenario = rd.Scenario(
        "dog_field",
        domain={"like": dogs},
        initial={"S": {"raster": dogs, "unit": "per_cell"}},
        introduction={"compartment": "I", "count": 5, "lonlat": lonlat},
        campaign={"move": "S -> V", "doses": 5000, "time": 60},
        time={"start": "2002-01-01", "end": 120, "every": 30},
        solver={"method": "BDF", "rtol": 1e-3},
    )
    result = rd.simulate(scenario, tmp_path / "run.nc")
    rd.export(result, tmp_path, districts=villages)
    with rasterio.open(*rd.export(result, tmp_path / "S.tif", variables="S", time=0)) as file:
        assert pyproj.CRS(file.crs).equals(crs)
        assert file.transform.almost_equals(transform)
        np.testing.assert_allclose(file.read(1), census.astype(float).filled(np.nan), rtol=1e-6)
    with rasterio.open(tmp_path / "arrival_time.tif") as file:
        assert next(file.sample([(x, y)])) == [0]
    meta, shapes, fields = features(tmp_path / "districts.gpkg")
    assert pyproj.CRS(meta["crs"]).equals(crs)
    assert fields["district"][:88].tolist() == features(villages)[2]["Vill_2012"].tolist()
    assert fields["cases"].sum() == pytest.approx(result.total("cases")[-1], rel=1e-6)
    assert fields["doses"].sum() == pytest.approx(5000, rel=1e-6)
    assert fields["arrival_day"][shapely.contains_xy(shapes, x, y)] == [0]
    first = features(tmp_path / "isochrones.geojson")[1][0]
    assert first.convex_hull.contains(shapely.Point(lonlat))
