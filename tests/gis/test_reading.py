import json
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
from pyproj import CRS, Geod, Transformer
from rasterio.transform import Affine

import rdrabies as rd
from rdrabies.gis.projection import km_to_lonlat, lonlat_to_km
from rdrabies.scenario.resolve import resolve

UTM = "EPSG:32750"
WEST, SOUTH = 300_000, 9_050_000

pytestmark = pytest.mark.filterwarnings("error::rdrabies.RdrabiesWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vector("land.gpkg", [box(0, 0, 10, 6)])


def box(west, south, east, north):
    return shapely.box(*(1000 * np.array([west, south, east, north]) + [WEST, SOUTH] * 2))


def moved(geometry, crs):
    change = Transformer.from_crs(UTM, crs, always_xy=True)
    return shapely.transform(geometry, change.transform, interleaved=False)


def vector(name, geometries, crs=UTM, layer=None, **columns):
    wkb = shapely.to_wkb(np.array(geometries, dtype=object))
    fields = [np.array(values) for values in columns.values()]
    pyogrio.raw.write(
        name, wkb, fields, list(columns), layer=layer, crs=crs, geometry_type="Unknown"
    )
    return name


def raster(name, values, transform=None, crs=UTM, nodata=None, scale=1.0, offset=0.0):
    bands = np.array(values, ndmin=3)
    count, height, width = bands.shape
    transform = transform or Affine(1000, 0, WEST, 0, -1000, SOUTH + 6000)
    with rasterio.open(
        name, "w", None, width, height, count, crs, transform, bands.dtype, nodata
    ) as file:
        file.write(bands)
        if (scale, offset) != (1, 0):
            file.scales, file.offsets = [scale] * count, [offset] * count
    return name


def problem(S=0, beta=0.003, **domain):
    domain = domain if "like" in domain else {"boundary": "land.gpkg", "cell": 1, **domain}
    return resolve(
        rd.Scenario("sei1i2v", domain=domain, initial={"S": S}, parameters={"beta": beta})
    )


def density(S, **domain):
    resolved = problem(S, **domain)
    return resolved.grid.unpack(resolved.initial[0])


def total(S, **domain):
    resolved = problem(S, **domain)
    return resolved.initial[0].sum() * resolved.grid.cell_area


VALUES = np.arange(1.0, 61).reshape(6, 10)


@pytest.mark.parametrize(
    "write",
    [
        lambda: raster("a.tif", VALUES),
        lambda: raster("a.asc", VALUES),
        lambda: raster("a.tif", VALUES.astype("uint8")),
        lambda: raster("a.tif", (2 * VALUES - 20).astype("int16"), scale=0.5, offset=10),
        lambda: raster("a.tif", VALUES[::-1], Affine(1000, 0, WEST, 0, 1000, SOUTH)),
        lambda: raster("a.tif", VALUES.T, Affine(0, 1000, WEST, -1000, 0, SOUTH + 6000)),
    ],
    ids=["plain", "ascii", "integer", "scaled", "south-up", "turned"],
)
def test_rasters_as_people_save_them(write):
    field = {"raster": write(), "unit": "per_cell"}
    assert density(field) == pytest.approx(VALUES)
    assert density(field, like=field["raster"]) == pytest.approx(VALUES)


def test_ascii_grids_from_windows(tmp_path):
    file = tmp_path / raster("a.asc", VALUES)
    text = file.read_text()
    file.write_text(text.replace("\n", "\r\n"), encoding="utf-16")
    assert density({"raster": "a.asc", "unit": "per_cell"}) == pytest.approx(VALUES)
    file.write_text(text.replace(" 33", " NA"))
    with pytest.raises(rd.InputError, match='"NA" among its numbers'):
        density({"raster": "a.asc", "unit": "per_cell"})


@pytest.mark.parametrize(
    ("mark", "declared"), [(np.nan, None), (-9999, -9999), (-3.4e38, None), (-3.4e38, -3.4e38)]
)
def test_nodata(mark, declared):
    raster("a.tif", np.where(VALUES == 25, mark, VALUES).astype("float32"), nodata=declared)
    assert total({"raster": "a.tif", "unit": "per_cell"}) == pytest.approx(VALUES.sum() - 25)
    assert problem(like="a.tif").grid.size == 59
    with pytest.raises(rd.InputError, match="no value for 1 of 60"):
        problem(beta={"raster": "a.tif"})
    assert problem(beta={"raster": "a.tif", "missing": 7}).fields["beta"][24] == 7


@pytest.mark.parametrize("cell", [0.23, 1, 2.1])
@pytest.mark.parametrize("turn", [0, 30])
def test_a_raster_in_degrees_is_conserved_on_a_round_island(cell, turn):
    centre = shapely.Point(115.2, -8.5)
    vector("land.gpkg", [centre.buffer(0.1)], "EPSG:4326", layer="land")
    transform = Affine.translation(115.2, -8.5) @ Affine.rotation(turn)
    transform @= Affine(0.004, 0, -0.12, 0, -0.004, 0.12)
    x, y = transform @ np.meshgrid(np.arange(60) + 0.5, np.arange(60) + 0.5)
    inside = shapely.contains_xy(centre.buffer(0.1), x, y)
    values = np.random.default_rng(2).uniform(0, 90, (60, 60))
    raster("a.tif", np.where(inside, values, -9999), transform, "EPSG:4326", -9999)
    found = total({"raster": "a.tif", "unit": "per_cell"}, cell=cell)
    assert found == pytest.approx(values[inside].sum(), rel=1e-9)


@pytest.mark.parametrize(
    ("shape", "transform"),
    [
        ((1800, 3600), Affine(0.1, 0, -180, 0, -0.1, 90)),
        ((40, 40), Affine(0.005, 0, 115.13, 0, -0.005, -8.46)),
        ((1, 1), Affine(0.2, 0, 115.13, 0, -0.2, -8.46)),
    ],
    ids=["global", "fine", "one pixel"],
)
def test_a_larger_raster_does_not_pile_up_at_the_edge(shape, transform):
    raster("a.tif", np.full(shape, 50, dtype="uint8"), transform, "EPSG:4326")
    with pytest.warns(rd.RdrabiesWarning, match="outside the domain"):
        assert density({"raster": "a.tif", "unit": "per_km2"}) == pytest.approx(50, rel=1e-9)


@pytest.mark.parametrize(
    ("options", "field", "message"),
    [
        ({"crs": None}, {}, "has no CRS"),
        ({"crs": "EPSG:32650"}, {}, "wholly outside"),
        ({"values": [VALUES, VALUES]}, {}, "band = 1"),
        ({}, {"band": 2}, "1 band"),
        ({"values": -VALUES}, {}, "negative"),
        ({}, {"unit": None}, "per_cell"),
    ],
)
def test_bad_rasters(options, field, message):
    raster("a.tif", **{"values": VALUES, **options})
    with pytest.raises(rd.InputError, match=message):
        problem({"raster": "a.tif", "unit": "per_cell", **field})


def test_a_band_and_a_crs_can_be_given():
    raster("a.tif", [VALUES, 2 * VALUES], crs=None)
    field = {"raster": "a.tif", "unit": "per_km2", "band": 2, "crs": UTM}
    assert density(field, cell=0.5)[::2, ::2] == pytest.approx(2 * VALUES)


@pytest.mark.parametrize("name", ["v.geojson", "v.shp", "v.gpkg", "v.zip", "dés a.gpkg"])
def test_vectors_as_people_save_them(name, tmp_path):
    holed = box(0, 0, 5, 6) - box(1, 1, 3, 3)
    two = shapely.MultiPolygon([box(5, 0, 10, 6), box(1, 1, 3, 3)])
    shapes = [shapely.force_3d(moved(shapely.segmentize(s, 20), "EPSG:4326")) for s in (holed, two)]
    vector(name.replace(".zip", ".shp"), shapes, "EPSG:4326", Dogs=[26, 340])
    if name.endswith(".zip"):
        with zipfile.ZipFile(name, "w") as archive:
            for suffix in ("shp", "shx", "dbf", "prj"):
                archive.write(f"v.{suffix}", f"folder/v.{suffix}")
                archive.writestr(f"__MACOSX/folder/._v.{suffix}", "Finder's notes")
    expected = np.full((6, 10), 10.0)
    expected[:, :5], expected[3:5, 1:3] = 1, 10
    assert density({"polygons": name, "count": "dogs"}) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("cell", [0.3, 1, 1.9])
def test_tiny_and_coastal_villages_are_conserved(cell):
    island = box(0, 0, 10, 10).centroid.buffer(7000)
    islet = box(13, 5, 13.05, 5.05)
    villages = [island - box(5, 5, 5.01, 5.01), box(5, 5, 5.01, 5.01), islet]
    vector("land.gpkg", [island.simplify(50), islet], layer="land")
    vector("v.gpkg", villages, dogs=[1000, 200, 30])
    assert total({"polygons": "v.gpkg", "count": "dogs"}, cell=cell) == pytest.approx(
        1230, rel=1e-12
    )


def test_what_lies_outside_is_reported_and_neighbours_stay_out():
    vector(
        "v.gpkg", [box(-10, 0, 10, 6), box(10, 0, 10.1, 1), box(50, 0, 60, 6)], dogs=[120, 9, 71]
    )
    with pytest.warns(rd.RdrabiesWarning, match="140 of 200"):
        assert density({"polygons": "v.gpkg", "count": "dogs"}) == pytest.approx(1)


def test_values_are_averaged_by_area():
    vector("v.gpkg", [box(0, 0, 4.25, 6), box(4.25, 0, 7.5, 6)], rate=[1.0, 5.0])
    beta = problem(beta={"polygons": "v.gpkg", "value": "rate", "missing": 0}).fields["beta"]
    assert beta[:10] == pytest.approx([1, 1, 1, 1, 4, 5, 5, 2.5, 0, 0])


def test_invalid_and_empty_geometries():
    corners = shapely.get_coordinates(box(0, 0, 10, 6))
    vector("v.gpkg", [shapely.Polygon(corners[[0, 2, 1, 3]]), None], dogs=[60, 0])
    with pytest.warns(rd.RdrabiesWarning) as caught:
        assert total({"polygons": "v.gpkg", "count": "dogs", "missing": 0}) == pytest.approx(60)
    assert "repaired" in str(caught[0].message) and "left out" in str(caught[1].message)


def test_bad_vectors(tmp_path):
    def refused(message, name="v.shp", **options):
        with pytest.raises(rd.InputError, match=message):
            problem({"polygons": name, "count": "dogs", **options})

    halves = [box(0, 0, 5, 6), box(5, 0, 10, 6)]
    vector("v.shp", halves, village=["Lama", "Baru"], dogs=[1, np.nan])
    refused('village "Baru" has no value in column "dogs"')
    refused('Did you mean "dogs"', count="dgos")
    refused('Did you mean "Baru"', select={"village": "Barru"})
    (tmp_path / "v.prj").unlink()
    refused("has no CRS")
    assert total({"polygons": "v.shp", "count": "dogs", "missing": 2, "crs": UTM}) == pytest.approx(
        3
    )
    (tmp_path / "v.shx").unlink()
    refused("v.shx is missing")
    for layer in ("one", "two"):
        vector("v.gpkg", halves, layer=layer, dogs=[1, 2])
    refused("several layers", "v.gpkg")
    assert total({"polygons": "v.gpkg", "count": "dogs", "layer": "TWO"}) == pytest.approx(3)
    refused("swapped", vector("s.geojson", [shapely.box(-8.6, 115.1, -8.5, 115.3)], "EPSG:4326"))
    refused("wholly outside", vector("far.geojson", [shapely.box(1, 1, 2, 2)], "EPSG:4326"))
    refused("no usable polygons", vector("p.geojson", [box(0, 0, 1, 1).centroid]))
    document = json.loads((tmp_path / vector("f.geojson", halves, dogs=[1, 2])).read_text())
    document["features"][0]["geometry"]["type"] = "Polygn"
    (tmp_path / "f.geojson").write_text(json.dumps(document))
    refused("feature 1 has no readable geometry", "f.geojson")
    for name in ("x.geojson", "x.gpkg", "x.zip", "x.shp"):
        (tmp_path / name).write_text("not a map")
        refused(name, name)


def test_degrees_without_a_crs_are_not_taken_for_metres(tmp_path):
    vector("v.shp", [shapely.box(115, -8.6, 115.1, -8.5)], "EPSG:4326")
    (tmp_path / "v.prj").unlink()
    with pytest.raises(rd.InputError, match="look like degrees"):
        problem(boundary="v.shp", crs=UTM)


@pytest.mark.parametrize(
    ("lon", "lat", "crs", "warning"),
    [
        (115, -8.5, "EPSG:4326", None),
        (179.9, -17, "EPSG:4326", None),
        (10, 60, "EPSG:3857", "distorts"),
        (-74, 40.7, "EPSG:2263", "not in metres"),
        (20, 86, "EPSG:4326", None),
    ],
)
def test_distances_on_the_grid_are_true(lon, lat, crs, warning, recwarn):
    shape = shapely.box(lon, lat, lon + 0.3, lat + 0.2)
    area = abs(Geod(ellps="WGS84").geometry_area_perimeter(shape)[0]) / 1e6
    change = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    vector("b.gpkg", [shapely.transform(shape, change.transform, interleaved=False)], crs)
    grid = problem(boundary="b.gpkg", cell=0.05).grid
    assert grid.size * grid.cell_area == pytest.approx(area, rel=0.005)
    assert CRS(grid.crs_wkt).axis_info[0].unit_name == "metre"
    messages = [str(w.message) for w in recwarn if w.category is rd.RdrabiesWarning]
    assert [warning in message for message in messages] == [True] * bool(warning)


def test_lonlat_and_km():
    grid = problem().grid
    lon, lat = Transformer.from_crs(UTM, 4326, always_xy=True).transform(WEST + 2000, SOUTH + 500)
    assert lonlat_to_km(grid, lon, lat) == pytest.approx((2, 0.5))
    assert km_to_lonlat(grid, 2, 0.5) == pytest.approx((lon, lat))
