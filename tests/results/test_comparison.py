import pytest

import rdrabies as rd


def test_a_front_at_half_the_speed(painted):
    base, slow = rd.compare({"none": painted(0.2, doses=1), "slow": painted(0.1, doses=3)})
    assert (base["name"], base["cases"], base["cases_averted"]) == ("none", 20 * 220, None)
    assert slow["cases_averted"] == 10 * 220
    assert slow["doses_per_case_averted"] == pytest.approx(2 * 580 / 2200)
    assert slow["area_spared"] == 200
    assert slow["arrival_delay"] == pytest.approx(25)  # x / 0.1 - x / 0.2, for x from 0 to 10


@pytest.mark.parametrize("level", [2, 1, 1 - 1e-6])
def test_no_benefit_has_no_price(painted, level):
    rows = rd.compare([painted(doses=0), painted(level=level)])
    assert [row["name"] for row in rows] == ["run 1", "run 2"]
    assert rows[1]["doses_per_case_averted"] is None


@pytest.mark.parametrize("other", [{"end": 50}, {"start": None}])
def test_other_periods_are_refused(painted, other):
    with pytest.raises(rd.InputError, match="different periods"):
        rd.compare([painted(), painted(**other)])


def test_other_grids_compare_only_totals(painted):
    with pytest.warns(rd.RdrabiesWarning, match="different grids"):
        _, fine = rd.compare([painted(), painted(cell=0.5)])
    assert fine["cases_averted"] == pytest.approx(0) and fine["arrival_delay"] is None
