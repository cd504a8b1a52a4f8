import math

import numpy as np
import pytest

import rdrabies as rd
from rdrabies.solvers.history import History

IMPLICIT = ["BDF", "Radau", "LSODA"]


def piecewise(t):
    """y' = -y(t - 1) with y = 1 before 0, by the method of steps."""
    return sum((-1) ** k * (t - k + 1) ** k / math.factorial(k) for k in range(int(t) + 2))


@pytest.mark.parametrize("method", IMPLICIT)
def test_the_piecewise_polynomial_and_its_negative_values(single, method):
    scenario = rd.Scenario(
        single(["y ->: y(t - 1)"]), time={"end": 8, "every": 0.25}, solver={"method": method}
    )
    with pytest.warns(rd.RdrabiesWarning, match='y goes negative.*delayed outflow "flow0"'):
        result = rd.simulate(scenario)
    np.testing.assert_allclose(result["y"], [piecewise(t) for t in result.times], atol=1e-8)
    np.testing.assert_allclose(result["cumulative_flow0"], 1 - result["y"], atol=1e-8)


@pytest.mark.parametrize("method", IMPLICIT)
@pytest.mark.parametrize("delays", [(1.0, 0.37), (0.01, 2.0), (1e-7, 1e-3)])
def test_an_exponential_history_goes_on(single, method, delays):
    weights = [0.15 * math.exp(0.3 * delay) for delay in delays]
    flows = [f"-> y: {w!r} * y(t - {delay})" for w, delay in zip(weights, delays, strict=True)]
    scenario = rd.Scenario(
        single(flows),
        history=lambda t: math.exp(0.3 * t),
        time={"end": 20},
        solver={"method": method},
    )
    result = rd.simulate(scenario)
    np.testing.assert_allclose(result["y"], np.exp(0.3 * result.times), rtol=1e-6)
    assert result.summary()["solver"]["steps"] < 1500


@pytest.mark.parametrize(("share", "grows"), [(0.98, False), (1.02, True)])
def test_hutchinson_loses_stability_at_a_half_pi(single, share, grows):
    model = single(["-> y: y * (1 - y(t - tau))"], initial=1.01, tau=share * math.pi / 2)
    swing = np.abs(rd.simulate(rd.Scenario(model, time={"end": 120, "every": 0.1}))["y"] - 1)
    assert (swing[-200:].max() > swing[200:400].max()) == grows


def test_no_delay_is_exactly_the_ode(single):
    delayed = single(["-> y: y * (1 - y(t - tau))"], initial=0.1, tau=0.0)
    plain = single(["-> y: y * (1 - y)"], initial=0.1)
    a, b = (rd.simulate(rd.Scenario(model, time={"end": 10}))["y"] for model in (delayed, plain))
    assert np.array_equal(a, b)


def test_a_pulse_echoes_after_the_delay(single):
    model = single(["-> y: y(t - 1)"], initial=0.0)
    pulse = [{"compartment": "y", "count": 1, "time": 0.5}]
    result = rd.simulate(rd.Scenario(model, introduction=pulse, time={"end": 3.5, "every": 0.5}))
    np.testing.assert_allclose(result["y"], [0, 1, 1, 1, 1.5, 2, 2.625, 3.5], atol=1e-8)


@pytest.mark.parametrize("method", IMPLICIT)
def test_a_delay_on_a_line(single, method):
    """Each cosine of the grid grows at the root of λ = -D q + exp(-λ τ)."""
    from scipy.optimize import brentq

    mode = np.cos(np.pi * (np.arange(40) + 0.5) / 40)
    flat, wavy = (
        brentq(lambda r, q=q: r + q - math.exp(-0.7 * r), -1, 1)
        for q in (0, 64 * math.sin(math.pi / 80) ** 2)
    )

    def exact(t):
        return 2 * math.exp(flat * t) + mode * math.exp(wavy * t)

    scenario = rd.Scenario(
        single(["-> y: y(t - 0.7)"], D=1.0),
        domain={"length": 10, "cell": 0.25},
        initial={"y": exact(0)},
        history=lambda t: {"y": exact(t)},
        time={"end": 5},
        solver={"method": method, "rtol": 1e-8},
    )
    np.testing.assert_allclose(rd.simulate(scenario)["y"][-1], exact(5), rtol=1e-6)


def test_memory_follows_the_delay(single, monkeypatch):
    sizes, append = [], History.append
    monkeypatch.setattr(History, "append", lambda *a: (append(*a), sizes.append(len(a[0]._pieces))))
    model = single(["-> y: y * (1 - y(t - 1.7))"], initial=0.5)
    rd.simulate(rd.Scenario(model, time={"end": 200}, solver={"rtol": 1e-7}))
    assert len(sizes) > 1000
    assert max(sizes[200:]) < 60


@pytest.mark.parametrize(
    "changes", [{"domain.size": [5, 5]}, {"domain.length": 5, "solver.method": "compiled"}]
)
def test_what_cannot_be_done_is_refused_with_the_remedy(changes):
    with pytest.raises(rd.InputError, match="stages"):
        rd.simulate(rd.load_scenario("delay_siv", changes))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["delay_siv", "delay_staged"])
def test_the_delay_models_beside_jitcdde(name):
    """The equations are written out again here, from the models' descriptions."""
    from jitcdde import jitcdde, t, y

    staged = name == "delay_staged"
    rabid = y(2 if staged else 1, t - 1 / 6) * math.exp(-0.08 / 6)
    equations = []
    for A, m, beta, k, stages in [
        (3e6, 0.08, 6.32e-8, 0.09, staged),
        (1.54e7, 0.0066, 9.16e-13, 0.01, 0),
    ]:
        s = len(equations)
        i, v = s + 1 + stages, s + 2 + stages
        bites, shots = beta * y(s) * rabid, k * y(s, t - 1 / 12) * math.exp(-m / 12)
        equations.append(A - m * y(s) - bites - shots + y(v))
        if stages:
            equations.append(bites - (m + 64) * y(s + 1))
        equations += [(64 * y(s + 1) if stages else bites) - (m + 1) * y(i), shots - (m + 1) * y(v)]

    result = rd.simulate(rd.Scenario(name, time={"end": 30, "every": 1}))
    peer = jitcdde(equations, delays=[1 / 6, 1 / 12], max_delay=1 / 6, verbose=False)
    peer.constant_past(list(result.model.initial.values()))
    peer.generate_lambdas(simplify=False)
    peer.set_integration_parameters(rtol=1e-7, atol=1e-6, first_step=1e-4, max_step=1 / 24)
    peer.adjust_diff(1e-7)
    expected = np.array([peer.integrate(time) for time in result.times[1:]])
    found = np.transpose([result[compartment][1:] for compartment in result.model.compartments])
    np.testing.assert_allclose(found, expected, rtol=1e-5)
