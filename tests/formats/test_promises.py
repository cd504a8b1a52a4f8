"""What earlier releases stored or offered. Add to these files; never regenerate them."""

import inspect
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer

import rdrabies as rd
from rdrabies.cli.main import _application

HERE = Path(__file__).parent


def check(result):
    """Ten cells of 100 + x dogs, half vaccinated on day 3, and ten rabid ones that only die."""
    assert result.complete
    assert str(result.start) == "2020-01-01"
    np.testing.assert_allclose(result.total("I"), 10 * np.exp([0, -1, -2]), rtol=1e-6)
    np.testing.assert_allclose(result.total("deaths"), 10 - result.total("I"), atol=1e-6)
    np.testing.assert_allclose(result["doses_given"], [0, 509, 509])
    np.testing.assert_allclose(result["V"][-1, 0], [50.25, 50.75, np.nan, np.nan])
    assert np.isnan(result["arrival_time"][:, 3]).all()
    assert (result["x"][0], result["y"][0]) == (300_500, 9_052_500)
    assert result.model.parameters["gamma"] == 0.2
    assert all(np.size(result[name]) for name in result.variables)


def test_a_result_of_format_1_opens(tmp_path):
    result = rd.open_result(HERE / "v1" / "result.nc")
    check(result)
    assert {"local_R0", "outcome_deaths", "campaign_moved", "peak_time"} < {*result.variables}
    rd.report(result, tmp_path / "report.html")


def test_an_unfinished_result_of_format_1_opens_and_resumes(tmp_path):
    path = shutil.copy(HERE / "v1" / "unfinished.nc", tmp_path)
    with pytest.warns(rd.RdrabiesWarning, match="2 of 3 frames"):
        assert rd.open_result(path).total("V")[-1] == pytest.approx(509)
    check(rd.simulate(HERE / "v1" / "scenario.toml", path, resume=True))


def test_a_scenario_and_model_of_format_1_run():
    assert rd.load_model(HERE / "v1" / "model.toml").state("half")["S"] == 50
    check(rd.simulate(HERE / "v1" / "scenario.toml"))


def public_surface():
    def arguments(name, function):
        for place, parameter in enumerate(inspect.signature(function).parameters.values()):
            positional = parameter.kind == parameter.POSITIONAL_OR_KEYWORD
            if parameter.name not in ("self", "others"):
                yield f"{name}({place if positional else '*'}: {parameter.name})"

    for name in rd.__all__:
        value = getattr(rd, name)
        yield name
        if inspect.isfunction(value) or value is rd.Scenario:
            yield from arguments(name, value)
        if inspect.isclass(value) and not issubclass(value, Exception):
            for member in {*dir(value), *value.__annotations__}:
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if inspect.isfunction(method := getattr(value, member, None)):
                        yield from arguments(f"{name}.{member}", method)
    for name, command in typer.main.get_command(_application([])).commands.items():
        yield from (
            f"rdrabies {name} {flag}" for p in command.params for flag in p.opts + p.secondary_opts
        )


def test_the_public_surface_is_as_recorded():
    recorded, present = set((HERE / "public.txt").read_text().splitlines()), set(public_surface())
    assert sorted(recorded - present) == [], "these were promised"
    assert sorted(present - recorded) == [], "make these private, or promise them in public.txt"
