import csv
import datetime
import warnings

import numpy as np
import pytest

import rdrabies as rd

pytestmark = pytest.mark.filterwarnings("error::rdrabies.RdrabiesWarning")

# Behind the painted front, a strip 1 km wide and 20 high has the integral of 1 + y: 220 cases.
STRIP, AREA = 220, 580


def column(rows, key):
    return [row[key] for row in rows]


def test_a_border_through_cells_splits_them(painted, boxes):
    districts = boxes(("west", 0, 0, 10.25, 20), ("east", 10.25, 0, 30, 20))
    west, east = rd.district_table(painted(), districts)
    assert [west["cases"], east["cases"]] == pytest.approx([10.25 * STRIP, 14.75 * STRIP])
    assert [west["doses"], east["doses"]] == pytest.approx([2 * 205, 2 * (AREA - 205)])
    assert east["reached_km2"] == pytest.approx(14.75 * 20)
    assert (west["arrival_day"], east["arrival_date"]) == (2, datetime.date(2010, 2, 12))
    assert (west["peak_day"], east["peak_day"]) == (50, 100)
    assert west["cases_2"] == "theirs"


def test_coastal_cells_belong_wholly_to_their_district(painted, boxes):
    rows = rd.district_table(
        painted(), boxes(("a", 0.4, 0.4, 10, 19.6), ("b", 10, 0.4, 29.6, 19.6))
    )
    assert column(rows, "cases") == pytest.approx([10 * STRIP, 15 * STRIP])


def test_land_in_no_district_has_its_own_row(painted, boxes):
    with pytest.warns(rd.RdrabiesWarning, match="lies in no district"):
        rows = rd.district_table(painted(), boxes(("a", 0, 0, 5.5, 20), ("b", 8.25, 0, 30, 20)))
    assert rows[-1]["district"] == "(outside the districts)"
    assert column(rows, "cases") == pytest.approx(STRIP * np.array([5.5, 16.75, 2.75]))


def test_an_overlap_is_counted_once(painted, boxes):
    with pytest.warns(rd.RdrabiesWarning, match="overlap by about 80 km²"):
        rows = rd.district_table(painted(), boxes(("a", 0, 0, 12, 20), ("b", 8, 0, 30, 20)))
    assert column(rows, "cases") == pytest.approx([10 * STRIP, 15 * STRIP])


def test_districts_at_sea_or_never_reached_have_no_dates(painted, boxes):
    districts = boxes(("a", 0, 0, 25, 20), ("far", 25, 0, 30, 16), ("sea", 27, 18, 29, 19))
    with pytest.warns(rd.RdrabiesWarning, match='such as "sea"'):
        _, *rows = rd.district_table(painted(), districts)
    assert column(rows, "arrival_date") == column(rows, "peak_day") == [None, None]
    assert column(rows, "area_km2") == [80, 0]


def test_namesakes_are_joined_only_when_asked(painted, boxes):
    districts = boxes(("a", 0, 0, 5, 20), ("b", 5, 0, 20, 20), ("A ", 20, 0, 30, 20))
    assert len(rd.district_table(painted(), districts)) == 3
    rows = rd.district_table(painted(), districts, by="name")
    assert column(rows, "cases") == pytest.approx([10 * STRIP, 15 * STRIP])
    with pytest.raises(rd.InputError, match='Did you mean "name"'):
        rd.district_table(painted(), districts, by="nmae")


def test_names_stay_text_in_a_spreadsheet(painted, boxes, tmp_path):
    rd.export(painted(), tmp_path / "a.csv", districts=boxes(("=1+1", 0, 0, 30, 20)))
    with open(tmp_path / "a.csv", newline="", encoding="utf-8") as file:
        assert next(csv.DictReader(file))["district"] == "'=1+1"


def test_districts_need_the_same_place(painted, boxes):
    with pytest.raises(rd.InputError, match="wholly outside"):
        rd.district_table(painted(), boxes(("a", 100, 0, 110, 20)))
    with pytest.raises(rd.InputError, match="not on a map"):
        rd.district_table(painted(crs=None), boxes(("a", 0, 0, 30, 20)))


def test_balis_regencies_add_up_to_the_island(data):
    bali = data / "bali"
    people = {"polygons": bali / "bali_villages.geojson", "count": "population_2010", "missing": 0}
    scenario = rd.Scenario(
        "dog_field",
        domain={"boundary": bali / "bali_coastline.geojson", "cell": 2},
        initial={"S": people},
        introduction={"compartment": "I", "count": 1, "lonlat": [115.158, -8.826]},
        campaign={"move": "S -> V", "coverage": 0.5, "time": 0},
        time={"end": 20, "every": 10},
        solver={"method": "BDF"},
    )
    with warnings.catch_warnings(action="ignore"):  # about the coarse cell
        result = rd.simulate(scenario)
    rows = rd.district_table(result, bali / "bali_regencies.geojson")
    assert len(rows) == 9
    assert sum(column(rows, "cases")) == pytest.approx(result.total("cases")[-1], rel=1e-6)
    assert sum(column(rows, "doses")) == pytest.approx(3_890_757 / 2, rel=1e-6)
    joined = rd.district_table(result, bali / "bali_villages.geojson", by="regency")
    assert sorted(column(joined, "doses")) == pytest.approx(sorted(column(rows, "doses")), rel=1e-3)
