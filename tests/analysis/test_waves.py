import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar
from scipy.signal import argrelmax

import rdrabies as rd
from rdrabies.analysis.dispersion import front
from rdrabies.analysis.linear import Linear


def brute_force(jacobian, diffusivities):
    def speed(x):
        matrix = jacobian + np.diag(np.exp(2 * x) * diffusivities)
        return np.linalg.eigvals(matrix).real.max() / np.exp(x)

    return minimize_scalar(speed, bounds=(-12, 12), options={"xatol": 1e-10}).fun


@pytest.mark.parametrize("size", [2, 3, 6])
def test_random_cycles_against_lapack(size):
    random, count = np.random.default_rng(size), 60
    links = (random.random((size, size, count)) < 0.3) | np.roll(np.eye(size) > 0, 1, 0)[..., None]
    matrices = links * 10 ** random.uniform(-3, 2, links.shape)
    matrices[range(size), range(size)] = -(10 ** random.uniform(-3, 1, (size, count)))
    spread = 10 ** random.uniform(-3, 2, (size, count)) * (random.random((size, count)) < 0.6)
    spread[0] += ~spread.any(axis=0)
    found = front(Linear(matrices[None], np.zeros((0, count)), spread))
    for i, matrix in enumerate(matrices.transpose(2, 0, 1)):
        rate = np.linalg.eigvals(matrix).real.max()
        assert found.growth_rate[i] == approx(rate, rel=1e-8)
        assert found.speed[i] == approx(brute_force(matrix, spread[:, i]) * (rate > 0), rel=1e-7)


@given(
    exponents=st.lists(st.floats(-1.5, 0.39), min_size=12, max_size=12), scale=st.floats(0.01, 100)
)
def test_thresholds_agree_and_speed_scales_as_root_d(exponents, scale):
    model = rd.load_model("sei1i2v")
    values = {k: v * 10**e for (k, v), e in zip(model.parameters.items(), exponents, strict=True)}
    model = model.with_parameters(**values)
    wave = rd.wave_speed(model)
    assert (wave.R0 > 1) == (wave.growth_rate > 0) == (wave.speed > 0) == (wave.reason is None)
    wider = model.with_parameters(**{k: scale * v for k, v in values.items() if k[0] == "D"})
    assert rd.wave_speed(wider).speed == approx(np.sqrt(scale) * wave.speed, rel=1e-9)


def test_fisher(fisher, declare):
    wave = rd.wave_speed(fisher)
    assert (wave.speed, wave.decay, wave.width) == approx((2, 0.5, 2))
    assert wave.speed_per_year == approx(730.5) and wave.R0 is None
    decays, speeds = wave.dispersion()
    assert speeds == approx(2 * decays + 0.5 / decays)
    assert wave.wake.decay == approx(0.5 * (np.sqrt(2) - 1)) and wave.wake.wavelength is None
    assert rd.wave_speed(fisher, at="endemic").speed == 0
    assert rd.wave_speed(declare({"U": 1}, ["-> U: U * (1 - U)"], {"U": 1})).speed == approx(2)


def test_fishers_profile_against_the_phase_plane(fisher):
    z, profile = rd.wave_speed(fisher).profile()
    start = 1e-7 * np.array([-1, -0.5 * (np.sqrt(2) - 1)]) + [3, 0]
    orbit = solve_ivp(
        lambda _, u: [u[1], -(2 * u[1] + 0.5 * u[0] * (1 - u[0] / 3)) / 2],
        (0, 150),
        start,
        events=lambda _, u: u[0] - 1.5,
        dense_output=True,
        rtol=1e-11,
        atol=1e-13,
    )
    assert profile["I"] == approx(orbit.sol(z + orbit.t_events[0][0])[0], abs=0.02)


def test_the_profile_shows_the_predicted_wake():
    wave = rd.wave_speed(rd.load_model("bali_nonlinear").with_parameters(D_R=1))
    z, profile = wave.profile(behind=1500)
    excess = profile["R"] - wave.wake.state["R"]
    far, near = argrelmax(excess)[0][[0, 2]]
    assert z[near] - z[far] == approx(2 * wave.wake.wavelength, rel=0.01)
    assert np.log(excess[near] / excess[far]) == approx(
        wave.wake.decay * (z[near] - z[far]), rel=0.02
    )


def test_a_pushed_front_has_no_profile_at_the_linear_speed(declare):
    model = declare({"I": 1}, ["-> I: I * (1 - I) * (1 + 10 * I)"], {"I": 1})
    with pytest.raises(rd.InputError, match="pushed"):
        rd.wave_speed(model).profile()


def test_people_never_set_the_speed():
    model = rd.load_model("dog_human_seiv")
    wave = rd.wave_speed(model.with_parameters(D_E_h=1e3, D_I_h=1e3))
    assert wave.speed == rd.wave_speed(model).speed
    assert wave.mode["E"] == 1 and wave.mode["I_h"] is None
    assert rd.wave_speed(model.with_parameters(D_E=0, D_I=0)).speed == 0


@pytest.mark.parametrize(
    ("change", "reason"), [({"beta": 0.001}, "R0 = 0.398406 is not above 1"), ({"D": 0}, "Set D")]
)
def test_no_front_has_a_reason(sir, change, reason):
    wave = rd.wave_speed(sir, parameters=change)
    assert (wave.speed, wave.decay, wave.wake) == (0, None, None) and reason in wave.reason
    with pytest.raises(rd.InputError, match="no front"):
        wave.profile()


@pytest.mark.parametrize("at", ["disease-free", "initial", "published-disease-free", "endemic"])
def test_arrays_of_parameters_match_single_calls(at):
    model, nus, spreads = rd.load_model("sei1i2v"), np.array([[4e-4], [3e-2]]), np.array([0, 0.2])
    wave = rd.wave_speed(model, at, parameters={"nu": nus, "D_E": spreads}, amplitudes=(90, 2, 1))
    for i, j in np.ndindex(2, 2):
        single = rd.wave_speed(model.with_parameters(nu=nus[i, 0], D_E=spreads[j]), at)
        assert wave.speed[i, j] == approx(single.speed, rel=1e-10)
        assert wave.background["S"][i, j] == approx(single.background["S"], rel=1e-10)
        assert wave.mode["I2"][i, j] == approx(single.mode["I2"], rel=1e-7)


def test_arrays_of_amplitudes_and_of_densities(sir):
    k2 = np.array([1.0, 2, 4])
    wave = rd.wave_speed("sei1i2v", amplitudes={"E": 100, "I1": k2, "I2": 1})
    growth = 0.17543859 * k2[1:] - 0.2509041096
    assert wave.by_compartment["I2"] == approx([np.nan, *2 * np.sqrt(0.349 * growth)], nan_ok=True)
    assert isinstance(wave.speed, float)
    speeds = rd.wave_speed(sir, at={"S": [0, 50, 200]}).speed
    assert speeds == approx([0, 0, 2 * np.sqrt(0.3 * 0.749)])


def test_cases_without_the_state_are_nan_with_a_warning(sir):
    with pytest.warns(rd.RdrabiesWarning, match="1 of the 2"):
        wave = rd.wave_speed(sir, "endemic", parameters={"beta": [0.001, 0.005]})
    assert wave.speed == approx([np.nan, 0], nan_ok=True)


def test_a_scenario_stands_for_its_model(sir):
    scenario = rd.Scenario(sir, parameters={"beta": 0.01})
    assert rd.wave_speed(scenario).speed == approx(2 * np.sqrt(0.3 * 0.749))
    assert approx(1 / 0.251) == rd.analyze(scenario).R0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"at": "endemc"}, 'Did you mean "endemic"'),
        ({"at": 3}, "no state"),
        ({"at": {"s": 3}}, 'Did you mean "S"'),
        ({"at": {"S": -3}}, "negative"),
        ({"at": "endemic", "parameters": {"alpha": 0}}, "no endemic equilibrium"),
        ({"at": "published-disease-free", "parameters": {"nu": 1e-4}}, "S = -"),
        ({"amplitudes": [1, 2]}, "one for each of E, I1, I2"),
        ({"amplitudes": "1,2"}, "one for each of E, I1, I2"),
        ({"amplitudes": {"E": 1}}, "none for I1, I2"),
        ({"amplitudes": [1, 0, 1]}, "I1 is 0"),
        ({"amplitudes": [1, np.nan, 1]}, "finite"),
        ({"parameters": {"beta": [1, -1]}}, "at least 0"),
        ({"parameters": {"beta": "high"}}, "finite number"),
        ({"parameters": {"beta": [1, 2], "nu": [1, 2, 3]}}, "broadcast"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(rd.InputError, match=message):
        rd.wave_speed("sei1i2v", **arguments)


def test_a_profile_may_end_in_empty_land():
    dogs = rd.wave_speed("dog_field").profile()[1]["S"]
    assert (dogs[0], dogs[-1]) == approx((0, 100), abs=1e-3)
