import os
import subprocess
import sys

import numpy as np
import pytest

import rdrabies as rd
from rdrabies.model.expression import FUNCTIONS
from rdrabies.solvers.compiled import cache, chebyshev, crew
from rdrabies.solvers.compiled.source import Stage

SCRIPT = """
import sys, rdrabies as rd
model = {"compartments": {"u": {"initial": 1, "diffusivity": 1}}, "flows": {"loss": "u ->: u"}}
scenario = rd.Scenario(model, domain={"length": 8}, time={"end": 1}, solver={"method": "compiled"})
print(rd.simulate(scenario)["u"][-1, 0])
from rdrabies.solvers.compiled import cache
modules = [m for name, m in sys.modules.items() if name.startswith("rdrabies_kernel")]
print(sum(sum(m.sweep.stats.cache_hits.values()) for m in modules if hasattr(m, "sweep")))
"""


def children(folder, count=1):
    """The value, the number of cache hits and the warnings of each of `count` processes."""
    environment = {**os.environ, "RDRABIES_CACHE": str(folder)}
    options = {"env": environment, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    started = [
        subprocess.Popen([sys.executable, "-c", SCRIPT], text=True, **options) for _ in range(count)
    ]
    outputs = [child.communicate(timeout=200) for child in started]
    assert [child.returncode for child in started] == [0] * count, outputs
    for out, _ in outputs:
        assert float(out.split()[0]) == pytest.approx(np.exp(-1), rel=1e-3)
    return [(int(out.split()[1]), err) for out, err in outputs]


def test_processes_share_the_cache_and_mend_it(tmp_path):
    assert sorted(hits for hits, _ in children(tmp_path, 3)) == [0, 1, 1]
    for stored in tmp_path.rglob("*.nb?"):
        stored.write_bytes(stored.read_bytes()[:50])
    assert children(tmp_path) == [(0, "")]


def test_a_cache_that_cannot_be_written_does_not_stop_a_run(tmp_path):
    (tmp_path / "file").touch()
    assert "cannot be cached" in children(tmp_path / "file" / "cache")[0][1]


def test_a_new_version_has_a_new_cache(monkeypatch):
    before = cache._fingerprint("source")
    monkeypatch.setattr(cache, "__version__", "99")
    assert cache._fingerprint("source") != before != cache._fingerprint("other source")


def test_new_values_do_not_recompile():
    scenario = rd.Scenario("sei1i2v", domain={"size": [30, 30], "cell": 1}, time={"end": 1})
    rd.simulate(scenario)
    compiled = cache.compile_kernel.cache_info().misses
    for values in ({"beta": 0.001}, {"D_E": 0, "nu": 0}, {"pi": 1, "domain.cell": 0.5}):
        rd.simulate(scenario.with_values(values))
    assert cache.compile_kernel.cache_info().misses == compiled


@pytest.mark.parametrize(
    ("size", "edges"), [([60, 200], "closed"), ([200, 130], "absorbing"), ([70, 400], "periodic")]
)
def test_threads_do_not_change_a_digit(monkeypatch, size, edges):
    monkeypatch.setattr(crew, "_WORTH_A_THREAD", 1)
    shared, band = set(), crew.Crew._band
    monkeypatch.setattr(crew.Crew, "_band", lambda *a: (shared.add(a[-1]), band(*a)))
    noise = np.random.default_rng(0).random((2, *size[::-1]))
    scenario = rd.Scenario(
        "sei1i2v",
        parameters={"D_I2": 3},
        domain={"size": size, "cell": 1, "edges": edges},
        initial={"S": 300 + 100 * noise[0], "E": noise[1] ** 8},
        time={"end": 20, "every": 20},
    )
    one, *others = (rd.simulate(scenario.with_values({"solver.threads": n})) for n in (1, 2, 3))
    assert shared == {0, 1, 2}
    for other in others:
        for name in one.variables:
            assert np.array_equal(one[name], other[name], equal_nan=True), name


def test_a_wide_grid_is_turned_without_changing_the_answer(heat):
    x, y = np.meshgrid(np.arange(170) + 0.5, np.arange(130) + 0.5)
    mode = np.cos(np.pi * x / 17) * np.cos(np.pi * y / 26)
    rate = 4 * np.sin(np.pi / 34) ** 2 + 4 * np.sin(np.pi / 52) ** 2
    scenario = rd.Scenario(
        heat,
        domain={"size": [170, 130], "cell": 1},
        initial={"u": 1 + mode},
        time={"end": 20, "every": 20},
        solver={"rtol": 1e-7},
    )
    np.testing.assert_allclose(rd.simulate(scenario)["u"][-1], 1 + mode * np.exp(-20 * rate), 1e-5)


def test_every_function_means_the_same_in_the_kernel(single):
    calls = [f"{f}({', '.join(['y', '0.6 + p'][:count])})" for f, count in FUNCTIONS.items()]
    terms = [*calls, "y^p", "y^q", "y / (p + y)", "sin(t * p)", "cos(t) * y"]
    scenario = rd.Scenario(
        single([f"-> y: 0.001 * (2 + {term})" for term in terms], p=1.0, q=1.0),
        parameters={"p": "x / 10"},
        domain={"length": 7, "cell": 1},
        initial={"y": 0.2},
        time={"end": 3},
    )
    scipy, ours = (
        rd.simulate(scenario.with_values({"solver.method": method, "solver.rtol": 1e-9}))
        for method in ("LSODA", "compiled")
    )
    for k, term in enumerate(terms):
        name = f"cumulative_flow{k}"
        assert ours[name][-1] == pytest.approx(scipy[name][-1], rel=1e-6), term


@pytest.mark.parametrize("stages", [3, 4, 7, 30, chebyshev.MAX_STAGES])
def test_the_corrected_step_is_stable_and_of_third_order(stages):
    def growth(z):
        """The largest factor by which y' = z y grows in a step."""
        table = chebyshev.tableau(stages)[0]
        before, now = 1.0, 1 + table[0, Stage.CHANGE] * z
        for rest, m, n, p, q, _ in table[1:stages]:
            before, now = now, rest + m * now + n * before + z * (p * now + q)
        a, b, c = chebyshev.correction(stages, 1.0, [1.0, 1.0])
        return np.abs(np.roots([1, a - b - (1 + a) * now, b - c, c])).max()

    reach = 1.02 * chebyshev.stable_up_to(stages)
    assert max(map(growth, -np.linspace(0.01, reach / 1.02, 200))) < 1
    errors = [abs(growth(z) - np.exp(z)) for z in (0.08, 0.04)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.15)


def test_a_quotient_does_not_poison_the_unused_lanes(single):
    model = single(["y ->: 0.5 / y * y * y"])
    scenario = rd.Scenario(
        model, domain={"length": 5, "cell": 1}, time={"end": 2}, solver={"method": "compiled"}
    )
    assert rd.simulate(scenario)["y"][-1] == pytest.approx(np.exp(-1), rel=1e-3)
