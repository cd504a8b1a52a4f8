from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def results(painted, tmp_path):
    painted(doses=0).save(tmp_path / "run.nc")
    painted(0.1).save(tmp_path / "slow.nc")
    painted(land=np.ones(30, dtype=bool), frames=3).save(tmp_path / "line.nc")


def test_export(cli, boxes):
    done = cli("export", "run.nc", "--districts", boxes(("a", 0, 0, 9, 20)), "--json")
    assert sorted(done.json["files"]) == sorted(map(str, Path("run-export").iterdir()))
    assert "no district" in done.json["warnings"][0] and "no district" in done.err
    assert cli("export", "run.nc").status == 2
    done = cli("export", "run.nc", "-o", "some", "-v", "S", "-v", "cases", "--time", "end")
    assert done.out.split() == [str(Path("some", name)) for name in ("S.tif", "cases.tif")]


@pytest.mark.parametrize(
    ("arguments", "kind", "output"),
    [
        ("run.nc", "overview", "run-overview.png"),
        ("run.nc -v cases --time 2010-01-31 --log -o a.pdf", "map", "a.pdf"),
        ("run.nc -k isochrones --every 10 -o a.svg", "isochrones", "a.svg"),
        ("run.nc slow.nc", "course", "run-course.png"),
        ("run.nc -k phase -v cases -v _I", "phase", "run-phase.png"),
        ("line.nc -v S", "spacetime", "line-spacetime.png"),
        ("line.nc -k profile --time 50", "profile", "line-profile.png"),
        ("line.nc -o a.gif", "animation", "a.gif"),
        (
            "sei1i2v -k dispersion --set beta=0.003 --at initial",
            "dispersion",
            "sei1i2v-dispersion.png",
        ),
    ],
)
def test_plot(cli, arguments, kind, output):
    found = cli("plot", *arguments.split(), "--dpi", 50, "--json").json
    assert (found["kind"], found["output"]) == (kind, output) and Path(output).stat().st_size


def test_report(cli):
    found = cli("report", "run.nc", "slow.nc", "--json").json
    assert found["output"] == "comparison.html" and Path("comparison.html").exists()
    assert [(run["name"], run["cases_averted"]) for run in found["runs"]] == [
        ("run", None),
        ("slow", 15 * 220),
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("plot run.nc -k mpa", 'Did you mean "map"'),
        ("plot run.nc -k isochrones --log", "takes no --log"),
        ("plot run.nc slow.nc -k map", "one result"),
        ("plot run.nc -k map -v S -v _I", "takes 1 --variable"),
        ("plot run.nc --set beta=1", "not for a result"),
        ("plot run.nc -o a.docx", "not a kind of picture"),
        ("plot run.nc -o taken.png", "--overwrite"),
        ("plot run.nc -k animation -o a.mp4", ".gif"),
        ("plot bali", "no such file"),
        ("report run.nc -o taken.html", "--overwrite"),
        ("report run.nc -o slow.nc --overwrite", ".html"),
        ("report taken.html -o a.html", "not an rdrabies result"),
        ("export run.nc -o slow.nc --overwrite", "name a folder"),
    ],
)
def test_bad_input(cli, arguments, message):
    for name in ("taken.png", "taken.html"):
        Path(name).write_text("mine")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = cli(*arguments.split())
    assert done.status == 2 and message in done.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
