import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar
from scipy.special import lambertw

import rdrabies as rd
from rdrabies.analysis.roots import rightmost_roots


def lambert_roots(a, b, delay):
    """The roots of λ = a + b exp(-λ delay), rightmost first."""
    roots = a + lambertw(b * delay * np.exp(-a * delay), np.arange(-200, 201)) / delay
    return roots[np.argsort(-roots.real)]


@pytest.mark.parametrize(
    ("a", "b", "delay"),
    [
        (0, -1, 1),
        (-1, 2, 1e-9),
        (-1, 2, 1e-5),
        (-1, 0.01, 30),
        (-3, -8, 10),
        (-60, 1, 1),
        (50, 1, 2),
    ],
)
def test_no_root_of_a_scalar_equation_is_missed(a, b, delay):
    found = rightmost_roots(np.array([[[a]], [[b]]], dtype=float), np.array([delay]))
    exact = lambert_roots(a, b, delay)
    assert found.real == approx(exact.real[: len(found)], rel=1e-9)
    assert np.abs(found.imag) == approx(np.abs(exact.imag[: len(found)]), rel=1e-9)


def test_a_fast_unstable_pair_behind_two_delays_is_found():
    """A slow loop and a fast oscillator, mixed by a change of basis so that they look coupled."""
    layers = np.zeros((3, 3, 3))
    layers[0] = [[-1, 0, 0], [0, -0.1, 40], [0, -40, -0.1]]
    layers[1, 0, 0], layers[2, 1, 1], layers[2, 2, 2] = 0.5, 0.6, 0.6
    basis = np.eye(3) + np.random.default_rng(0).uniform(0, 0.1, (3, 3))
    found = rightmost_roots(basis @ layers @ np.linalg.inv(basis), np.array([2.0, 1.1]))
    assert found[0] == approx(lambert_roots(-0.1 + 40j, 0.6, 1.1)[0], rel=1e-9)
    assert found[0].real > 0


def test_a_delay_too_long_to_resolve_is_refused():
    with pytest.raises(rd.SolverError, match="chain of stages"):
        rightmost_roots(np.array([[[-1.0]], [[-50.0]]]), np.array([1000.0]))


def test_hutchinson_loses_stability_at_half_pi(declare):
    model = declare({"N": 1}, ["-> N: r * N * (1 - N(t - tau) / 5)"], r=0.5, tau=1)
    found = rd.analyze(model)
    hopf = found.critical_delay("tau")
    assert (0.5 * hopf.delay, hopf.period) == approx((np.pi / 2, 4 * np.pi), rel=1e-7)
    assert hopf.equilibrium.state == approx({"N": 5})
    assert found.critical_delay("tau", up_to=3) is None
    assert found.equilibria[1].stable and found.equilibria[1].hurwitz is None
    assert rd.analyze(model.with_parameters(tau=3.2)).equilibria[1].behaviour == "unstable focus"
    with pytest.raises(rd.InputError, match="Choose from: tau"):
        found.critical_delay("r")


def test_an_equilibrium_that_moves_with_the_delay_is_followed(declare):
    """Nicholson's blowflies: λ = -1 - b exp(-λτ), with b = ln(p) - 0.1 τ - 1."""
    flows = ["-> I: p * exp(-0.1 * tau) * I(t - tau) * exp(-I(t - tau))", "I ->: I"]
    delay = rd.analyze(declare({"I": 1}, flows, p=60, tau=0.5)).critical_delay("tau").delay
    b = np.log(60) - 0.1 * delay - 1
    assert delay == approx(np.arccos(-1 / b) / np.sqrt(b * b - 1), rel=1e-7)


def test_no_delay_gives_the_ordinary_equations():
    found = rd.analyze(rd.load_model("delay_staged").with_parameters(tau1=0, tau2=0))
    assert [len(e.eigenvalues) for e in found.equilibria] == [7, 7]
    assert min(found.equilibria[1].hurwitz) > 0


@pytest.mark.parametrize(("a", "b"), [(-1.0, 2.0), (1.0, -0.1)], ids=["gain", "loss"])
def test_a_delayed_wave_against_lambert(declare, a, b):
    model = declare({"I": 1}, ["-> I: a * I + b * I(t - 0.7)"], {"I": 3}, a=a, b=b)
    exact = minimize_scalar(
        lambda s: lambert_roots(a + 3 * s * s, b, 0.7)[0].real / s,
        bounds=(0.05, 3),
        options={"xatol": 1e-10},
    )
    wave = rd.wave_speed(model)
    assert wave.growth_rate == approx(lambert_roots(a, b, 0.7)[0].real, rel=1e-10)
    assert (wave.speed, wave.by_compartment["I"]) == approx((exact.fun, exact.fun), rel=1e-9)
    assert wave.decay == approx(exact.x, rel=1e-6)
    assert wave.dispersion([exact.x])[1] == approx([exact.fun])


def test_a_delayed_wake_and_profile_agree():
    wave = rd.wave_speed(rd.load_model("delay_siv").with_parameters(D_I=1))
    z, profile = wave.profile(behind=6 * wave.wake.wavelength)
    crossings = z[np.flatnonzero(np.diff(np.sign(profile["I_D"] - wave.wake.state["I_D"])))]
    assert crossings[6] - crossings[2] == approx(2 * wave.wake.wavelength, rel=0.01)
