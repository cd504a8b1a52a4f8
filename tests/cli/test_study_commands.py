import datetime
import math
from pathlib import Path

import pytest

from rdrabies.cli.study import spread_of

LINE = """
model = "dog_field"
parameters = { beta = 0.5, D = 1.0 }
domain = { length = 40, cell = 1 }
initial = { S = 100 }
introduction = [{ compartment = "I", count = 5, at = 0 }]
time = { end = 240, every = 240 }
solver = { method = "compiled" }
"""


def files(folder):
    return {path.name for path in Path(folder).iterdir()}


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("1,2.5", [1, 2.5]),
        ("[1,2],[3,4]", [[1, 2], [3, 4]]),
        ("BDF,Radau", ["BDF", "Radau"]),
        ("0.1:10:3:log", (0.1, 10, 3, "log")),
        ("2020-01-01:2020-02-01", (datetime.date(2020, 1, 1), datetime.date(2020, 2, 1))),
    ],
)
def test_values(text, meaning):
    assert spread_of(text) == meaning


def test_sweep(cli):
    Path("line.toml").write_text(LINE)
    command = ["sweep", "line.toml", "--vary", "beta=0.1:0.5:2", "--set", "infectious=4"]
    command += ["--place", "town=20", "--quantiles", "0.5", "--outcome", "R0", "--workers", 1]
    members = cli(*command, "--json").json["members"]
    assert [member["R0"] for member in members] == pytest.approx([0.4, 2])
    assert members[0]["arrival_town"] is None and members[1]["arrival_town"] > 0
    assert files("line-sweep") == {
        "sweep.csv",
        "sweep.png",
        "maps.csv",
        "maps.png",
        "members.sqlite",
    }
    assert cli(*command).status == 2
    assert "never" in cli(*command, "--resume").out


def test_sensitivity(cli):
    command = ["sensitivity", "dog_field", "--vary", "beta=0.3:0.5", "--vary", "D=0.1:1:log"]
    command += ["--method", "prcc", "--samples", 12, "--workers", 1]
    found = cli(*command, "--json").json
    assert found["indices"]["R0"]["PRCC"] == pytest.approx({"beta": 1, "D": 0})
    assert {"sensitivity.csv", "sensitivity.png", "members.csv"} < files(found["output"])


def test_fit(cli):
    Path("growth.toml").write_text("""
        time_unit = "day"
        compartments = { I = { initial = 100, infected = true } }
        parameters = { beta = 0.2 }
        flows = { infection = "-> I: beta * I" }
    """)
    rows = [f"{day};{round(50 * math.exp(0.1 * day) * math.expm1(0.1))}" for day in range(30)]
    Path("counts.csv").write_text("\n".join(["Laporan", "hari;kasus", *rows]))
    command = ["fit", "growth.toml", "--estimate", "beta=0.05:0.3", "--counts", "counts.csv"]
    command += ["--reporting", "50%", "--workers", 1, "--starts", 1]
    assert "--read counts.time=COLUMN" in cli(*command).err
    command += ["--read", "counts.time=hari"]
    found = cli(*command, "--json").json
    assert found["estimates"]["beta"] == pytest.approx(0.1, rel=0.01)
    assert files("growth-fit") == {"fit.csv", "fit.png", "comparison.csv", "fitted.toml"}
    assert cli("run", found["scenario"], "--no-picture").status == 0
    assert "--overwrite" in cli(*command).err


def test_belt(cli):
    Path("line.toml").write_text(LINE)
    found = cli("belt", "line.toml", "--at", 15, "--coverage", "80%", "--workers", 1, "--json").json
    assert found["cases"] < found["breach"] == 1
    assert [row["width"] for row in found["by_breach"] if row["breach"] == 1] == [found["width"]]
    assert files("line-belt") == {"belt.csv", "belt.png", "belt.toml"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sweep front", "name at least one key"),
        ("sweep front --vary beta", "is not KEY=VALUE"),
        ("sweep front --vary beta=1: --samples 3", "a value is missing"),
        ("sweep front --vary beta=1 --vary beta=2", "twice"),
        ("sweep front --vary beta=1 --workers 2 --scheduler unused", "exclude"),
        ("sensitivity front --vary beta=1,2,3", "Keep two"),
        ("fit front --estimate beta=0:1 --read counts.time=t", "a file that is given"),
        ("fit front --estimate beta=0:1 --counts none.csv", "not found"),
        ("belt front --coverage 0.7", "one of --at"),
    ],
)
def test_bad_input_leaves_nothing_behind(cli, arguments, message):
    outcome = cli(*arguments.split())
    assert outcome.status == 2 and message in outcome.err
    assert not files(".")
