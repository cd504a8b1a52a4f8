import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import rdrabies as rd

HUTCHINSON = """
[compartments]
N = 1
[parameters]
tau = 1
[flows]
growth = "-> N: N * (1 - N(t - tau))"
"""


def test_analyze_json(cli):
    report = cli("analyze", "sei1i2v", "--threshold", "nu", "--threshold", "D_E", "--json").json
    assert (report["R0"], report["growth_rate"]) == approx((7.8365111, 0.055855870))
    assert report["threshold"] == approx({"nu": 0.0105302, "D_E": None})
    free, endemic = report["equilibria"]
    assert (free["kind"], free["stable"], endemic["stable"]) == ("disease-free", False, True)
    assert endemic["state"]["S"] == approx(85.381226)
    assert endemic["eigenvalues"][0] == approx([-3.996975e-4, 1.695526e-3])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sei1i2v", "no equilibrium"),
        ("bali_linear", "no meaning"),
        ("delay_siv", "rightmost roots"),
    ],
)
def test_analyze_text(cli, name, words):
    outcome = cli("analyze", name)
    assert outcome.status == 0 and words in outcome.out and "stable" in outcome.out


def test_hopf_of_a_model_file(cli):
    Path("hutchinson.toml").write_text(HUTCHINSON)
    assert "at tau = 1.5708" in cli("analyze", "hutchinson.toml", "--hopf", "tau").out
    hopf = cli("analyze", "hutchinson.toml", "--hopf", "tau", "--up-to", 1.5, "--json").json["hopf"]
    assert hopf == {"parameter": "tau", "up_to": 1.5, "delay": None}


def test_wave_json(cli):
    report = cli(
        "wave", "sei1i2v", "--at", "initial", "--set", "D_E=0", "--set", "D_I1=0", "--json"
    ).json
    assert (report["speed"], report["background"]["S"]) == approx((0.06343696, 350))
    assert {"decay", "growth_rate", "mode", "wake"} < set(report)
    report = cli("wave", "sei1i2v", "--at", "endemic", "--amplitudes", "3,2,1", "--json").json
    assert report["by_compartment"] == approx({"E": 0.62520860, "I1": None, "I2": 0.37358052})


def test_wave_text(cli):
    assert "101.992 km per year" in cli("wave", "sei1i2v").out
    assert "k_E / k_I1 > 40.07" in cli("wave", "sei1i2v", "--amplitudes", "3,2,1").out
    assert "Set D_R" in cli("wave", "bali_nonlinear").out


def test_a_scenario_gives_its_uniform_state_and_a_map_says_that_it_does_not(cli):
    Path("line.toml").write_text(
        'model = "fox_kallen"\n[domain]\nlength = 9\ncell = 1\n[initial]\nS = 5\n'
    )
    assert cli("wave", "line.toml", "--json").json["speed"] == approx(2 * (60 * 40) ** 0.5)
    outcome = cli("wave", "bali")
    assert "varies in space" in outcome.err and "S = 669.091" in outcome.out


def test_wave_loads_nothing_heavy():
    script = (
        "import sys; from rdrabies.cli.main import main; main(['wave', 'sei1i2v']); "
        "heavy = {'numba', 'rasterio', 'pyogrio', 'sympy', 'matplotlib'}; "
        "sys.exit(sorted(heavy & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0 and "0.27924" in done.stdout, done.stderr


def test_models_lists_and_shows(cli):
    assert [entry["name"] for entry in cli("models", "--json").json["models"]] == [
        *rd.list_models()
    ]
    assert "reconstructed" in cli("models").out
    shown = cli("models", "fox_kallen").out
    assert "I' = D ∇²I + K * I * S - mu * I" in shown and "Källén" in shown
    equation = cli("models", "fox_kallen", "--latex", "--json").json["equations"]["I"]
    assert equation == r"\frac{\partial I}{\partial t} = D \nabla^2 I + I K S - I \mu"


def test_sums_in_a_rate_keep_their_brackets():
    model = {"compartments": {"U": 1, "W": 0}, "flows": {"loss": "U ->: U + 1"}}
    assert rd.model_equations(model) == {"U": "U' = - (U + 1)", "W": "W' = 0"}


def test_models_writes_a_file_and_a_diagram(cli):
    assert cli("models", "seiar", "-o", "mine.toml", "--diagram", "flows.png").status == 0
    assert rd.analyze("mine.toml").R0 == rd.analyze("seiar").R0
    assert Path("flows.png").read_bytes().startswith(b"\x89PNG")
    again = cli("models", "seir", "-o", "mine.toml")
    assert again.status == 2 and "--overwrite" in again.err


def test_a_diagram_shows_every_flow_as_plain_text():
    import matplotlib.pyplot as plt

    compartments = {"A": {"host": r"$\oops$"}, "B": 0, "C": 0}
    flows = {"a": "-> B: 1", "b": "A -> B: 2", "c": "B -> A: 3", "d": "C -> A: 4", "e": "C ->: 5"}
    ax = rd.plot_flow_diagram({"compartments": compartments, "flows": flows})
    ax.figure.canvas.draw()
    assert {*"12345ABC", r"$\oops$"} <= {text.get_text() for text in ax.texts}
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("analyze seir --threshold bet", 'Did you mean "beta"'),
        ("analyze seir --hopf k", "not a delay"),
        ("analyze seir --up-to 3", "--hopf"),
        ("analyze delay_siv --hopf tau1 --up-to -1", "must end above 0"),
        ("wave sei1i2v --amplitudes 1;2", "100,2,1"),
        ("wave fox_kallen --at endemic", "no endemic"),
        ("models seiarr", 'Did you mean "seiar"'),
        ("models --latex", "needs a model"),
        ("models seir --diagram flows.doc", ".png"),
    ],
)
def test_bad_input(cli, arguments, message):
    outcome = cli(*arguments.split())
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err
