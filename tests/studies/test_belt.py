import numpy as np
import pytest

import rdrabies as rd

pytestmark = pytest.mark.filterwarnings("ignore:.*coarse beside the front")


@pytest.fixture
def front(line):
    return line.with_values({"domain.length": 80, "time.end": 540, "time.every": 180})


def cases_beyond(scenario, centre, width, coverage):
    """By a full run, with the belt written as an ordinary campaign."""
    where = {"at": centre, "width": width}
    campaign = {"move": "S -> V", "coverage": coverage, "every": 180, "where": where}
    result = rd.simulate(scenario.with_values({"campaign": [campaign]}))
    beyond = np.clip(np.arange(1, 81) - (centre + width / 2), 0, 1)
    return result["outcome_cases"][-1] @ beyond


def test_the_belt_holds_in_a_full_run_and_a_narrower_one_does_not(front, tmp_path):
    found = rd.belt(front, 30, coverage=0.8, every=180, workers=1, output=tmp_path)
    assert cases_beyond(front, 30, found.width, 0.8) == pytest.approx(found.cases)
    assert found.cases < 1 < cases_beyond(front, 30, 0.98 * found.width, 0.8)
    assert cases_beyond(front, 30, 0.8 * found.width, 0.8) > 1
    widths = list(found.by_breach.values())
    assert widths == sorted(set(widths), reverse=True) and not found.notes
    strict = found.by_breach[0.01]
    assert cases_beyond(front, 30, strict, 0.8) < 0.01 < cases_beyond(front, 30, 0.98 * strict, 0.8)
    assert rd.simulate(tmp_path / "belt.toml")["doses_given"][-1] == pytest.approx(found.doses)


def test_the_lowest_coverage(front):
    found = rd.belt(front, 30, width=24, every=180, breach=0.5, workers=1).coverage
    assert cases_beyond(front, 30, 24, found) < 0.5 < cases_beyond(front, 30, 24, 0.98 * found)


def test_no_belt_holds_or_none_is_needed(front):
    with pytest.warns(rd.RdrabiesWarning, match="No belt holds"):
        found = rd.belt(front, 30, width=1, breach=0.001, workers=1)
    assert found.coverage is None and found.scenario is None
    with pytest.warns(rd.RdrabiesWarning, match="distance that holds it"):
        assert rd.belt(front, 60, width=10, until=60, workers=1).coverage == 0


def test_a_line_across_a_map(island):
    found = rd.belt(island, [[12, -1], [12, 17]], width=4, breach=10, workers=1)
    cases = rd.simulate(found.scenario)["outcome_cases"][-1]
    assert np.nansum(cases[:, 14:]) == pytest.approx(found.cases)
    assert 9.8 < found.cases < 10
    with pytest.raises(rd.InputError, match="cuts no land off"):
        rd.belt(island, [[12, -1], [12, 5]], width=4)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"coverage": None}, "give coverage"),
        ({}, {"coverage": 70}, "Write 0.7"),
        ({}, {"coverage": None, "width": 200}, "hardly any land"),
        ({}, {"line": 500}, "line: it passes between no two"),
        ({}, {"start": 600}, "outside the run"),
        ({}, {"move": "S -> W"}, '"W"'),
        ({"introduction": None}, {}, "no infection"),
        ({"introduction.1": {"compartment": "I", "at": 70}}, {}, "all the infection on one side"),
        ({"model": "fox_kallen", "parameters": None, "time": None}, {}, "Give move"),
    ],
)
def test_bad_input(front, changes, options, message):
    with pytest.raises(rd.InputError, match=message):
        rd.belt(
            front.with_values(changes), **{"line": 30, "coverage": 0.7, "workers": 1, **options}
        )
