import datetime

import numpy as np
import pyproj
import pytest

import rdrabies as rd
from rdrabies.scenario.resolve import context_of
from rdrabies.studies.regions import read_districts
from rdrabies.studies.surveillance import read_cases, read_counts, read_detections

pytestmark = pytest.mark.filterwarnings("ignore:.*coarse beside the front")

START = datetime.date(2020, 1, 1)
BOUNDS = {"beta": (0.35, 0.8), "D": (0.1, 10, "log")}
QUICK = {"starts": 1, "intervals": "curvature", "likelihood": "poisson", "workers": 1}


def reports(scenario, share, seed):
    """(days, *cells): a random share of the cases."""
    cases = np.diff(rd.simulate(scenario.with_values({"time.every": 1}))["outcome_cases"], axis=0)
    return np.random.default_rng(seed).poisson(share * np.nan_to_num(cases).clip(0))


def dates(days):
    return [START + datetime.timedelta(int(day)) for day in days]


def assert_recovers(found, **truth):
    for name, value in truth.items():
        low, high = found.intervals[name]
        assert low < value < high and high / low < 2.5, name


def test_a_list_of_cases_gives_beta_and_d_and_a_scenario_that_runs(island, tmp_path):
    truth = rd.load_scenario(island, {"introduction.0.count": 20})
    seen = reports(truth, 0.5, 0)
    day, row, column = np.repeat(np.nonzero(seen), seen[seen > 0], axis=1)
    to_degrees = pyproj.Transformer.from_crs(32750, 4326, always_xy=True)
    lon, lat = to_degrees.transform(300_500 + 1000 * column, 9_065_500 - 1000 * row)
    found = rd.fit(
        truth.with_values({"beta": 0.7, "D": 0.2}),
        BOUNDS,
        cases={"date": dates(day), "lon": lon, "lat": lat},
        output=tmp_path / "fit",
        **QUICK | {"intervals": "profile"},
    )
    speed = rd.wave_speed(truth.model).speed
    assert_recovers(found, beta=0.5, D=1.0, reporting=0.5, R0=0.5 * 3.1, speed=speed)
    assert not found.notes and sum(found.comparison["observed"]) == seen.sum()
    cases = rd.simulate(tmp_path / "fit" / "fitted.toml").total("cases")[-1]
    assert found.estimates["reporting"] * cases == pytest.approx(seen.sum(), rel=0.01)


def test_counts_by_district(island):
    seen = reports(rd.load_scenario(island), 0.8, 1).reshape(26, 7, 16, 2, 12).sum(axis=(1, 2, 4))
    weeks = dates(np.repeat(range(0, 182, 7), 2))
    counts = {"Week": weeks, "Kabupaten": ["BARAT", "timur"] * 26, "Cases": seen.ravel()}
    districts = island.with_name("districts.geojson")
    found = rd.fit(island, BOUNDS, counts=counts, districts=districts, reporting=0.8, **QUICK)
    assert_recovers(found, beta=0.5, D=1.0)


def test_first_detections_including_none(line):
    line = line.with_values({"time.end": 300})
    seen = reports(line, 0.5, 2)
    first = [
        day if s.any() else None for s, day in zip(seen.T, dates((seen > 0).argmax(0)), strict=True)
    ]
    assert None in first
    table = {"table": {"x": np.arange(40) + 0.5, "date": first}, "radius": 0.5}
    found = rd.fit(line, {"D": BOUNDS["D"]}, detections=table, reporting=0.5, **QUICK)
    assert_recovers(found, D=1.0)
    assert found.plot().axes


def test_counts_of_one_patch_cannot_tell_the_rates_apart(growth):
    """Cases grow as exp((beta - gamma) t), whatever D is."""
    scenario = rd.Scenario(growth, time={"end": 60})
    days = np.arange(0.0, 60, 3)
    cases = np.random.default_rng(3).poisson(0.9 * np.exp(0.1 * days) * np.expm1(0.3))
    bounds = {"beta": (0.2, 0.5), "gamma": (0.1, 0.4), "D": (0.1, 2)}
    with pytest.warns(rd.RdrabiesWarning):
        found = rd.fit(scenario, bounds, counts={"time": days, "cases": cases}, **QUICK)
    assert found.estimates["beta"] - found.estimates["gamma"] == pytest.approx(0.1, abs=0.005)
    assert {"beta", "gamma"} <= {*found.confounded[0]}
    assert any("do not determine D" in note for note in found.notes)


def test_a_bound_and_a_misfit_are_reported(growth):
    days = np.arange(60.0)
    cases = np.round(np.exp(0.1 * days) * (1.5 + np.sin(days / 4)))
    with pytest.warns(rd.RdrabiesWarning):
        found = rd.fit(
            rd.Scenario(growth, time={"end": 60}),
            {"beta": (0.1, 0.28)},
            counts={"time": days, "cases": cases},
            **QUICK,
        )
    for words in ("beta lies at its bound, 0.28", "as a Poisson allows", "for long runs"):
        assert any(words in note for note in found.notes)


@pytest.mark.parametrize(
    ("columns", "starts", "ends"),
    [
        ({"month": ["2020-01", "Februari 2020"]}, [0, 31], [31, 60]),
        ({"date": ["2020-01-01", "2020-04-01"]}, [0, 91], [91, 182]),
        ({"date": ["2020-01-06", "2020-01-13"]}, [5, 12], [12, 19]),
        (
            {"start": ["2020-01-06", "2020-01-09"], "end": ["2020-01-08", "2020-02"]},
            [5, 8],
            [8, 60],
        ),
    ],
)
def test_periods(line, columns, starts, ends):
    data = read_counts({**columns, "cases": [1, 2]}, None, context_of(line))
    assert (data.starts.tolist(), data.ends.tolist()) == (starts, ends)


def test_a_missing_month_is_unobserved(line):
    counts = {"month": ["2020-01", "2020-02", "2020-04"], "cases": [1, 2, 3]}
    with pytest.warns(rd.RdrabiesWarning, match="unobserved"):
        assert read_counts(counts, None, context_of(line)).ends.tolist() == [31, 60, 121]


def test_detections_by_day_month_deadline_or_never_at_points_or_districts(island):
    context = context_of(rd.load_scenario(island))
    table = {
        "date": ["2020-01-10", "2020-02", None, None],
        "end": [None, None, "2020-03-01", None],
        "x": [306_000, 306_000, None, None],
        "y": [9_058_000, 9_050_000, None, None],
        "district": [None, None, "Barat", "Timur"],
    }
    districts = read_districts(island.with_name("districts.geojson"), context)
    data = read_detections({"table": table, "crs": 32750}, districts, context)
    assert (data.starts.tolist(), data.ends.tolist()) == ([9, 31, 0, 182], [10, 60, 61, 182])
    areas = [9 * np.pi, 4.5 * np.pi, 192, 120]
    assert data.regions.shares.sum(axis=1) == pytest.approx(areas, rel=1e-3)


def test_cases_that_cannot_be_used_are_counted_aloud(line):
    table = {"date": ["2020-01-31", "2020-02-01", None, "2021-01-01", "2020-01-05"]}
    with pytest.warns(rd.RdrabiesWarning, match="1 of 5 cases") as caught:
        data = read_cases({**table, "x": [1, 39, 1, 1, 90]}, None, context_of(line))
    some = data.counts > 0
    assert len(caught) == 3
    assert (data.region[some].tolist(), data.starts[some].tolist()) == ([0, 9], [0, 31])


MONTHS = {"date": ["2020-01", "2020-02"], "cases": [1, 2]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"counts": None}, "no data"),
        ({"counts": MONTHS | {"cases": [1.5, 2]}}, "row 1: cases must be a whole number"),
        ({"counts": MONTHS | {"date": ["2019-12", "2020-01"]}}, "cases before the run"),
        ({"counts": MONTHS | {"date": ["2020-06", "2020-07"]}}, "row 2: it reaches past the end"),
        ({"counts": MONTHS | {"date": ["2020-01", "2020-01"]}}, "overlaps"),
        ({"counts": MONTHS | {"date": ["2020-01-31", "2020-02-29"]}}, "last days of months"),
        ({"counts": MONTHS | {"date": ["01/02/2020", "01/03/2020"]}}, "could be"),
        ({"counts": MONTHS | {"district": ["a", "b"]}}, "--districts"),
        ({"counts": {"when": [1, 2], "cases": [1, 2]}}, "counts.time=COLUMN"),
        ({"counts": {"table": MONTHS, "tmie": "date"}}, 'Did you mean "time"'),
        ({"detections": {"date": ["2020-01-05"], "x": [400]}}, "outside the domain"),
        ({"estimate": {"beta": (-1, 1)}}, "at least 0"),
        ({"estimate": {"domain.cell": (1, 2)}}, "cannot be estimated"),
        ({"estimate": {"reporting": (0.1, 1)}}, "an option of its own"),
        ({"reporting": 30}, "Write 0.3"),
        ({"likelihood": "poison"}, 'Did you mean "poisson"'),
    ],
)
def test_bad_input(line, options, message):
    with pytest.raises(rd.InputError, match=message):
        rd.fit(line, **{"estimate": BOUNDS, "counts": MONTHS, **options})


def test_the_real_tables_are_read_whole(data):
    bali = rd.load_scenario("bali", {"time.start": "2008-04-01", "time.end": "2011-05-01"})
    table = {"table": data / "bali" / "bali_monthly_dog_cases.csv", "time": "month_inferred"}
    counts = read_counts(table, None, context_of(bali))
    assert (len(counts.counts), counts.counts.sum()) == (37, 554)

    domain, time = {"like": data / "serengeti/dogs_1km.tif"}, {"start": "2002-01-01", "end": 8000}
    context = context_of(rd.Scenario("dog_field", domain=domain, time=time))
    table = {"table": data / "serengeti" / "rabid_dogs.csv", "time": "date_symptoms"}
    with pytest.warns(rd.RdrabiesWarning, match="68 of 3,362 cases have no date"):
        cases = read_cases({**table, "crs": context.grid.crs_wkt}, None, context)
    assert cases.counts.sum() == 3362 - 68
