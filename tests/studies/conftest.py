import json

import pytest

import rdrabies as rd


@pytest.fixture
def growth():
    """Cases are I0 (exp(r t) - 1) beta / r, with r = beta - gamma; R0 is beta / gamma."""
    return {
        "time_unit": "day",
        "compartments": {"I": {"initial": 1, "infected": True, "diffusivity": "D"}},
        "parameters": {"beta": 0.3, "gamma": 0.2, "D": 1.0},
        "flows": {"infection": "-> I: beta * I", "death": "I ->: gamma * I"},
    }


@pytest.fixture
def patch(growth):
    return rd.Scenario(growth, time={"end": 20, "every": 20})


@pytest.fixture
def line():
    return rd.Scenario(
        "dog_field",
        parameters={"beta": 0.5, "D": 1.0},
        domain={"length": 40, "cell": 1},
        initial={"S": 100},
        introduction={"compartment": "I", "count": 5, "at": 0},
        time={"start": "2020-01-01", "end": 182, "every": 14},
        solver={"method": "compiled"},
    )


@pytest.fixture
def island(tmp_path):
    """A scenario file beside its two districts, which make an L of 24 by 16 km in UTM 50 south."""

    def district(name, dogs, east, north):
        west, south = 300_000 + east, 9_050_000
        corners = [(0, 0), (12_000, 0), (12_000, north), (0, north), (0, 0)]
        ring = [[west + x, south + y] for x, y in corners]
        shape = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"name": name, "dogs": dogs}, "geometry": shape}

    folder = tmp_path / "island"
    folder.mkdir()
    features = [district("Barat", 20_000, 0, 16_000), district("Timur", 12_000, 12_000, 10_000)]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32750"}}
    collection = {"type": "FeatureCollection", "crs": crs, "features": features}
    (folder / "districts.geojson").write_text(json.dumps(collection))
    (folder / "island.toml").write_text("""
        model = "dog_field"
        parameters = { beta = 0.5, D = 1.0 }
        domain = { boundary = "districts.geojson", cell = 1, crs = "EPSG:32750" }
        initial = { S = { polygons = "districts.geojson", count = "dogs" } }
        introduction = [{ compartment = "I", count = 5, at = [2.5, 2.5] }]
        time = { start = 2020-01-01, end = 2020-07-01, every = 26 }
    """)
    return folder / "island.toml"
