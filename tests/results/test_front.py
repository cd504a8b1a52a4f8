"""Simulated fronts against the speeds of linear theory."""

import numpy as np
import pytest

import rdrabies as rd
from rdrabies.results.tracks import plane_track
from rdrabies.space.grid import Grid

STEADY = {"alpha": "mu"}
ONLY_FURIOUS = {"D_E": 0, "D_I1": 0}
EQUAL_SPEED, FURIOUS_SPEED = 0.20226200, 0.06343696  # Computed independently at S = 350.


def dogs(domain, end, at=0, method="compiled", parameters=STEADY, **solver):
    scenario = rd.Scenario(
        "sei1i2v",
        parameters=parameters,
        domain=domain,
        initial={"S": 350, "V": 75.9036},
        introduction=[{"compartment": "I2", "at": at}],
        time={"end": end, "every": end / 4},
        solver={"method": method, **solver},
    )
    return rd.simulate(scenario)


@pytest.mark.parametrize("method", ["BDF", "compiled"])
@pytest.mark.parametrize(
    ("moving", "length", "cell", "speed"),
    [({}, 700, 0.5, EQUAL_SPEED), (ONLY_FURIOUS, 220, 0.25, FURIOUS_SPEED)],
)
def test_speed_on_a_line(method, moving, length, cell, speed):
    domain = {"length": length, "cell": cell}
    front = rd.measure_front(dogs(domain, 3000, method=method, parameters=STEADY | moving))
    assert front.speed == pytest.approx(speed, rel=0.005)
    assert front.predicted_speed == pytest.approx(speed, rel=1e-6)
    assert front.raw_speed < speed
    assert (front.settled, front.met_edge, front.notes) == (True, False, ())


def test_speed_on_a_plane_along_an_axis_and_a_diagonal():
    result = dogs({"size": [330, 330], "cell": 1}, 1500, at=[0, 0])
    arrival = result["arrival_time"][::-1]
    decay = EQUAL_SPEED / (2 * 0.349)
    for times, spacing in ((arrival[0], 1), (np.diag(arrival), np.sqrt(2))):
        late = np.flatnonzero(times > 750)
        corrected = spacing * late + 2 / decay * np.log(times[late])
        assert np.polyfit(times[late], corrected, 1)[0] == pytest.approx(EQUAL_SPEED, rel=0.02)
    front = rd.measure_front(result)
    for speed in (front.speed, front.area_speed, front.gradient_speed):
        assert speed == pytest.approx(EQUAL_SPEED, rel=0.02)
    assert result["local_speed"] == pytest.approx(EQUAL_SPEED, rel=1e-6)
    assert result["local_R0"] == pytest.approx(4.0992618, rel=1e-6)


def test_a_strip_that_ends_is_measured_before_its_end():
    front = rd.measure_front(dogs({"size": [400, 6], "cell": 1}, 2500, at=[0, 2]))
    assert front.speed == pytest.approx(EQUAL_SPEED, rel=0.01)
    assert front.met_edge
    assert "met the edge" in front.notes[0]


@pytest.mark.filterwarnings("ignore:cells of")
def test_no_false_outbreak_ahead_of_the_front(method):
    """Growth over 4,000 days would raise round-off of 1e-16 to an epidemic many times over."""
    result = dogs({"length": 1800, "cell": 3}, 4000, method=method, parameters={})
    arrival = result["arrival_time"]
    reached = np.isfinite(arrival).sum()
    assert 300 < reached < 400
    assert (np.diff(arrival[:reached]) > 0).all()
    assert np.abs(result["E"][:, reached + 100 :]).max() < 1e-20


def test_foxes_of_kallen_arcuri_and_murray():
    scenario = rd.Scenario(
        "fox_kallen",
        domain={"length": 800, "cell": 0.25},
        introduction=[{"compartment": "I", "at": 0}],
        time={"end": 15, "every": 15},
    )
    result = rd.simulate(scenario)
    assert rd.measure_front(result).speed == pytest.approx(48.989795, rel=0.005)
    assert result["S"][-1, 2000] / 2 == pytest.approx(0.2031879, rel=0.005)


def test_dogs_and_people_of_zhang_et_al():
    ahead = rd.wave_speed("dog_human_seiv").background
    scenario = rd.Scenario(
        "dog_human_seiv",
        domain={"length": 30, "cell": 0.02},
        initial=ahead,
        introduction=[{"compartment": "I", "count": 1e4, "at": 0}],
        time={"end": 150, "every": 150},
        solver={"arrival_threshold": 1e4},
    )
    assert rd.measure_front(rd.simulate(scenario)).speed == pytest.approx(0.1792, rel=0.005)


def test_a_pushed_front_is_named():
    """Hadeler and Rothe: u' = u'' + u (1 - u) (1 + a u) has the speed √(a/2) + √(2/a), a > 2."""
    model = {
        "compartments": {"u": {"infected": True, "diffusivity": 1}},
        "flows": {"growth": "-> u: u * (1 - u) * (1 + 8 * u)"},
    }
    domain, start = {"length": 200, "cell": 0.05}, {"u": "step(5 - x)"}
    front = rd.measure_front(
        rd.simulate(rd.Scenario(model, domain=domain, initial=start, time={"end": 60}))
    )
    assert (front.speed, front.predicted_speed) == pytest.approx((2.5, 2), rel=0.005)
    assert front.outruns_prediction
    assert "pushed" in front.notes[-1]


def test_an_extinction_threshold_slows_the_front_as_brunet_and_derrida_say():
    domain = {"length": 700, "cell": 0.5}
    losses = [
        1 - rd.measure_front(dogs(domain, 3000, extinction_threshold=level)).raw_speed / EQUAL_SPEED
        for level in (1e-2, 1e-6)
    ]
    # The share is π² / (2 L²), with L near the logarithm of the peak density over the threshold.
    lengths = np.pi / np.sqrt(2 * np.array(losses))
    assert np.diff(lengths)[0] == pytest.approx(np.log(1e4), rel=0.25)


def test_a_short_run_has_not_settled():
    front = rd.measure_front(dogs({"length": 100, "cell": 0.5}, 200))
    assert not front.settled
    assert "not settled" in front.notes[0]


def test_parameters_that_vary_in_space_are_predicted_where_the_front_is():
    parameters = {
        **STEADY,
        **dict.fromkeys(("D_E", "D_I1", "D_I2"), "0.349 * (1 + 3 * step(x - 20))"),
    }
    front = rd.measure_front(dogs({"length": 1400, "cell": 1}, 3000, parameters=parameters))
    assert front.predicted_speed == pytest.approx(2 * EQUAL_SPEED, rel=1e-5)
    assert front.speed == pytest.approx(2 * EQUAL_SPEED, rel=0.005)


def test_a_front_that_halts_does_not_leap():
    arrival = np.tile(np.r_[np.arange(30.0), 200 + np.arange(30.0)], (4, 1))
    track = plane_track(
        Grid(np.ones(arrival.shape, bool)), np.where(arrival < 220, arrival, np.nan)
    )
    assert track.by_gradient[-1] == pytest.approx(49, rel=0.3)


def test_the_command(cli):
    dogs({"length": 700, "cell": 0.5}, 3000).save("line.nc")
    found = cli("front", "line.nc", "--json").json
    assert found["raw_speed"] < found["speed"] == pytest.approx(found["predicted_speed"], rel=0.005)
    assert "km/year" in cli("front", "line.nc").out
    rd.simulate("sei1i2v", "mixed.nc")
    refused = cli("front", "mixed.nc")
    assert (refused.status, "no front" in refused.err) == (2, True)
