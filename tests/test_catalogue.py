"""The catalogue against its papers, and against values worked out apart from this package."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import rdrabies as rd


def changed(name, **values):
    return rd.load_model(name).with_parameters(**values)


def endemic(model):
    (found,) = [e for e in rd.analyze(model).equilibria if e.kind == "endemic"]
    return found


def values(mapping):
    return list(mapping.values())


def slopes(model, state):
    return model._equations.rhs(values(state), model.parameters)


@pytest.mark.parametrize("name", rd.list_models())
def test_every_model_is_documented_and_can_move(name):
    model = rd.load_model(name)
    assert model.source and model.status and model.notes
    assert all(c.about for c in (*model._compartments, *model._declared.values()))
    assert all(c.diffusivity.symbols for c in model._compartments if c.infected)
    assert ("human_deaths" in model._outcomes) == ("people" in model.hosts)
    moving = model.with_parameters(**{p: 1 for p in model.parameters if p[0] == "D"})
    assert (rd.wave_speed(moving).speed > 0) == (name != "bali_linear")


class TestUinSuskaRiauThesis:
    def test_computed_time_course(self):
        model = rd.load_model("sei1i2v")
        run = solve_ivp(
            lambda _, u: model._equations.rhs(u, model.parameters),
            (0, 3650),
            values(model.initial),
            "LSODA",
            [30, 365, 3650],
            rtol=1e-10,
            atol=1e-12,
        )
        expected = [
            [71.970058, 435.42976, 10.988886, 7.8063062, 194.39138],
            [64.882657, 154.12200, 3.9074631, 2.7630657, 127.07796],
            [87.197222, 5.0792110, 0.12656186, 0.088411641, 19.663547],
        ]
        np.testing.assert_allclose(run.y.T, expected, rtol=1e-6)

    def test_computed_disease_free_state(self):
        found = rd.analyze("sei1i2v")
        assert values(found.equilibria[0].state) == approx([669.09093, 0, 0, 0, 130.90907])
        assert found.equilibria[0].eigenvalues[1] == approx(2.465754e-4)
        assert found.threshold("nu") == approx(0.0105302)

    def test_published_disease_free_point_is_no_equilibrium(self):
        model = rd.load_model("sei1i2v")
        state = model.state("published-disease-free")
        assert values(state) == approx([1457.4264, 0, 0, 0, 142.57424])
        assert slopes(model, state)[-1] == approx(0.3945, abs=5e-5)
        level = model.with_parameters(alpha=model.parameters["mu"])
        assert slopes(level, level.state("published-disease-free")) == approx(0, abs=1e-12)

    def test_computed_endemic_state(self):
        found = endemic("sei1i2v")
        assert values(found.state) == approx(
            [85.381226, 6.2485147, 0.15590929, 0.10901577, 19.871507]
        )
        assert sum(values(found.state)) == approx(111.766, abs=5e-4)
        assert found.eigenvalues[0] == approx(-3.996975e-4 + 1.695526e-3j)
        assert found.stable and round(found.period) == 3706

    @pytest.mark.parametrize(
        ("at", "amplitudes", "speeds"),
        [
            ("published-disease-free", (100, 2, 1), [0.43786331, 0.24687161, 0.37358052]),
            ("disease-free", (100, 2, 1), [0.28045953, 0.24687161, 0.37358052]),
            ("endemic", (100, 2, 1), [None, 0.24687161, 0.37358052]),
            ("endemic", (3, 2, 1), [0.62520860, None, 0.37358052]),
        ],
    )
    def test_computed_speeds_by_compartment(self, at, amplitudes, speeds):
        wave = rd.wave_speed("sei1i2v", at, amplitudes=amplitudes)
        assert values(wave.by_compartment) == approx(speeds)
        assert len(wave.conditions) == speeds.count(None)

    def test_published_order_of_amplitudes_is_not_enough(self):
        wave = rd.wave_speed("sei1i2v", "endemic", amplitudes=(3, 2, 1))
        assert "k_E / k_I1 > 40.07" in wave.conditions["I1"]
        assert (wave.growth_rate, wave.speed) == (0, 0)

    @pytest.mark.parametrize(
        ("at", "R0", "rate", "equal", "furious_only"),
        [
            ("initial", 4.0992618, 0.029305098, 0.20226200, 0.06343696),
            ("disease-free", 7.8365111, 0.055855870, 0.27923967, 0.10515170),
            ("published-disease-free", 17.069635, 0.10443512, 0.38182643, 0.16736489),
        ],
    )
    def test_computed_front_speeds(self, at, R0, rate, equal, furious_only):
        wave = rd.wave_speed("sei1i2v", at)
        assert (wave.R0, wave.growth_rate, wave.speed) == approx((R0, rate, equal))
        assert values(wave.by_compartment) == approx([equal] * 3)
        assert rd.wave_speed(changed("sei1i2v", D_E=0, D_I1=0), at).speed == approx(furious_only)

    def test_computed_mode(self):
        mode = rd.wave_speed("sei1i2v", "initial").mode
        assert values(mode) == approx([1, 0.0213958, 0.0133959], abs=5e-8)


class TestFitriOkaWidana2014:
    @pytest.mark.parametrize(("K", "state"), [(2000, [239779, 46]), (4000, [479558, 93])])
    def test_published_equilibrium(self, K, state):
        (found,) = rd.analyze(changed("bali_linear", K=K)).equilibria
        assert values(found.state) == approx(state, abs=0.5)
        assert found.eigenvalues == approx((-8.341e-3, -0.73), abs=5e-7)

    @pytest.mark.parametrize(
        ("index", "name", "falls", "rises"), [(0, "K", 3123, 3124), (1, "m", 0.7874, 0.7873)]
    )
    def test_published_bounds(self, index, name, falls, rises):
        for value, sign in ((falls, -1), (rises, 1)):
            model = changed("bali_linear", **{name: value})
            assert np.sign(slopes(model, model.initial)[index]) == sign

    def test_computed_at_lower_coverage(self):
        state = endemic(changed("bali_linear", m=0.7)).state
        assert (round(state["S"], 1), round(state["R"], 2)) == (234466.6, 105.99)
        assert rd.analyze("bali_linear").R0 is None


class TestJurnalMatematika2015:
    def test_published_bound(self):
        assert rd.analyze("bali_nonlinear").threshold("K") == approx(3031.99, abs=0.005)

    def test_computed_values(self):
        assert approx(1.3192650) == rd.analyze("bali_nonlinear").R0
        found = endemic("bali_nonlinear")
        assert values(found.state) == approx([369755.05, 1326.0392])
        assert found.eigenvalues[0] == approx(-0.00540899 + 0.04338044j)
        assert found.behaviour == "stable focus"
        fewer = rd.analyze(changed("bali_nonlinear", K=2000))
        assert approx(0.6596325) == fewer.R0 and len(fewer.equilibria) == 1
        assert rd.analyze(changed("bali_nonlinear", K=3000)).threshold("m") == approx(0.8704329)


def with_printed_sign(seiar):
    document = seiar.to_dict()
    losses = {"waning_d": "R_d ->: lambda_d * R_d", "again": "S_d ->: lambda_d * R_d"}
    return {**document, "flows": {**document["flows"], **losses}}


class TestHasanah2023:
    def test_computed_r0(self):
        assert approx(1.9523860) == rd.analyze("seiar").R0
        assert approx(0.1952386) == rd.analyze(changed("seiar", beta_dd=0.1)).R0

    def test_published_threshold_case(self):
        found = rd.analyze(changed("seiar", A=10, mu_d=1, delta_d=0.1, gamma_d=0.1, k_d=0.8))
        assert approx(1) == found.R0 and [e.behaviour for e in found.equilibria] == ["marginal"]

    def test_published_values_nearly_follow_from_other_rates(self):
        model = changed("seiar", delta_d=0.035, gamma_d=0.035)
        assert approx(3.806, abs=5e-4) == rd.analyze(model).R0
        assert approx(0.3806, abs=5e-5) == rd.analyze(model.with_parameters(beta_dd=0.1)).R0
        assert endemic(with_printed_sign(model)).state["I_d"] == approx(0.382, abs=5e-4)

    def test_computed_endemic_dogs(self):
        dogs = values(endemic("seiar").state)[:5]
        assert dogs == approx([5.1388235, 2.0955880, 0.13049449, 0.13049449, 2.5375665])

    def test_computed_with_the_printed_sign(self):
        assert endemic(with_printed_sign(rd.load_model("seiar"))).state["E_d"] == approx(2.0797880)


class TestHasanuddinThesis:
    def test_computed_delay_siv(self):
        found = rd.analyze("delay_siv")
        free, sick = found.equilibria
        assert (found.R0, found.growth_rate) == approx((1.9998339, 0.80777084))
        assert free.eigenvalues[0] == approx(0.80777084)
        assert (free.state["S_D"], sick.state["S_D"]) == approx((34633086.1, 17317981.5), abs=0.05)

    def test_nurdiansyah_2024_finds_a_transcritical_bifurcation_and_no_hopf(self):
        found = rd.analyze("delay_siv")
        assert found.critical_delay("tau1") is None
        for factor, stable in ((0.99, [True]), (1.01, [False, True])):
            model = changed("delay_siv", beta_D=factor * 6.32e-8 / found.R0)
            assert [e.stable for e in rd.analyze(model).equilibria] == stable

    def test_computed_delay_staged(self):
        assert approx(1.9973372) == rd.analyze("delay_staged").R0

    def test_published_seir_formula(self):
        assert rd.analyze("seir").formula.text == "A*beta*k/(mu*(gamma + mu)*(k + mu))"

    def test_prodromal_furious_by_hand(self):
        stay = (1 + 0.4 / 0.271) / 0.421
        assert approx(0.004 * 80 * 0.04 / 0.041 * stay) == rd.analyze("prodromal_furious").R0


class TestZhangInRuan2017:
    def test_published_r0_and_speed(self):
        wave = rd.wave_speed("dog_human_seiv")
        assert (wave.R0, wave.speed) == approx((1.9698292, 0.17917006))
        assert (round(wave.R0), round(wave.speed, 4)) == (2, 0.1792)

    @pytest.mark.parametrize(("births", "needed"), [(3e6, 0.944378), (2e6, 0.386106)])
    def test_published_vaccination_threshold(self, births, needed):
        found = rd.analyze(changed("dog_human_seiv", A=births)).threshold("k")
        assert found == approx(needed, abs=5e-7)


class TestKallen1985:
    def test_published_speed(self):
        assert rd.wave_speed("fox_kallen").speed == approx(48.989795)

    def test_survivors_behind_the_front(self):
        foxes = rd.wave_speed("fox_kallen").profile(behind=200)[1]["S"]
        assert foxes[0] / foxes[-1] == approx(0.2031879, rel=1e-3)


class TestHampson2009:
    def test_published_r0_at_any_density(self):
        assert (
            approx([0, 1.2, 1.2, 1.2]) == rd.wave_speed("dog_field", {"S": [0, 1e-3, 5, 4000]}).R0
        )
        assert rd.wave_speed(changed("dog_field", q=1), {"S": 4000}).R0 > 10

    def test_computed_growth_and_speed(self):
        wave = rd.wave_speed(changed("dog_field", mu=0))
        assert (round(wave.growth_rate, 5), round(wave.speed_per_year, 1)) == (0.00771, 13.3)

    def test_empty_land_stays_empty(self):
        model = rd.load_model("dog_field")
        assert not slopes(model, dict.fromkeys(model.compartments, 0.0)).any()
