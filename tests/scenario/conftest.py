import json

import pytest

import rdrabies as rd
from rdrabies.scenario.resolve import resolve


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def problem():
    return lambda model="sei1i2v", **keys: resolve(rd.Scenario(model, **keys))


@pytest.fixture
def geojson(folder):
    """Writes named shapes, given in km from a point in Bali, as a file in UTM."""
    import shapely

    def write(name, **shapes):
        features = [
            {
                "type": "Feature",
                "properties": {"name": title.replace("_", " "), "dogs": 100},
                "geometry": shapely.transform(
                    shape, lambda p: 1000 * p + [3e5, 9.05e6]
                ).__geo_interface__,
            }
            for title, shape in shapes.items()
        ]
        crs = {"type": "name", "properties": {"name": "EPSG:32750"}}
        (folder / name).write_text(
            json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
        )
        return name

    return write


@pytest.fixture
def island(geojson):
    """10 by 6 km, in two districts."""
    import shapely

    name = geojson(
        "land.geojson", West=shapely.box(0, 0, 4.5, 6), Far_East=shapely.box(4.5, 0, 10, 6)
    )
    return {"boundary": name, "cell": 1}
