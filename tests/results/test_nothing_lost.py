import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import rdrabies as rd

MAP = rd.Scenario(
    "sei1i2v",
    parameters={"beta": [{"time": 15, "value": 0.005}]},
    domain={"size": [5, 4], "cell": 1},
    initial={"S": "300 + 10 * x"},
    introduction=[{"compartment": "I2", "count": 5, "at": [1, 1], "time": t} for t in (0, 40)],
    campaign=[
        {"move": "S -> V", "coverage": 0.5, "time": 18, "duration": 4},
        {"move": "S ->", "doses": 1000, "time": 50, "where": {"at": [3, 3], "radius": 1.5}},
    ],
    time={"end": 80, "every": 10},
    solver={"rtol": 1e-5, "atol": 1e-6},
)
DELAYED = rd.Scenario(
    "delay_siv",
    campaign=[{"move": "S_D -> V_D", "coverage": 0.5, "time": 0.45}],
    time={"end": 1, "every": 0.1},
    solver={"rtol": 1e-6},
)


def assert_same(result, whole, frames=None):
    for name in whole.variables:
        timed = len(np.shape(whole[name])) and len(whole[name]) == len(whole.times)
        if frames is None or (timed and name not in ("y", "land") and whole[name].ndim != 2):
            expected = whole[name][:frames] if timed else whole[name]
            scale = np.abs(np.nan_to_num(whole[name])).max()
            np.testing.assert_allclose(result[name], expected, atol=1e-3 * scale, err_msg=name)


class Stop(Exception):
    pass


def interrupt(scenario, path, share=0.6, **options):
    def progress(done):
        if done > share:
            raise Stop

    with pytest.raises(Stop):
        rd.simulate(scenario, path, progress=progress, **options)


@pytest.mark.filterwarnings("ignore:.*incomplete")
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and POSIX signals")
@pytest.mark.parametrize(
    ("scenario", "mishap", "count", "status"),
    [
        (MAP, "kill", 50, -9),
        (DELAYED, "kill", 8, -9),
        (MAP, "interrupt", 8, 130),
        (MAP, "full", 12, 1),
    ],
    ids=["kill", "kill with delays", "interrupt", "full disk"],
)
def test_a_mishap_at_any_moment(tmp_path, scenario, mishap, count, status):
    path = scenario.save(tmp_path / "scenario.toml")
    command = [sys.executable, Path(__file__).with_name("victim.py"), path, tmp_path, mishap]
    done = subprocess.run([*command, str(count)], capture_output=True, text=True, timeout=500)
    assert done.stdout.count(f"status {status}\n") == count, done.stderr
    assert "Traceback" not in done.stderr

    whole, kept = rd.open_result(tmp_path / "whole.nc"), []
    for k in range(count):
        output = tmp_path / f"{k}.nc"
        if output.exists():
            partial = rd.open_result(output)
            kept.append(len(partial.times))
            assert not partial.complete or kept[-1] == len(whole.times)
            assert partial.complete or "incomplete" in partial.warnings[-1]
            assert_same(partial, whole, kept[-1])
        resumed = rd.simulate(path, output, resume=True)
        assert resumed.complete
        assert_same(resumed, whole)
    assert kept == sorted(kept)
    assert len(set(kept)) > min(count / 3, len(whole.times) - 1)
    assert not list(tmp_path.glob(".*"))


def test_resuming_does_not_start_again(tmp_path, method):
    scenario = MAP.with_values({"solver.method": method})
    interrupt(scenario, tmp_path / "run.nc")
    shares = []
    result = rd.simulate(scenario, tmp_path / "run.nc", resume=True, progress=shares.append)
    assert min(shares) > 0.49
    assert_same(result, rd.simulate(scenario))


def test_an_unfinished_file_opens_elsewhere(tmp_path):
    import xarray

    interrupt(MAP, tmp_path / "run.nc")
    for engine in ("netcdf4", "h5netcdf"):
        dataset = xarray.load_dataset(tmp_path / "run.nc", engine=engine)
        assert (dataset.attrs["status"], dataset["frames_written"]) == ("incomplete", 5)
        assert np.isfinite(dataset["S"]).all(["x", "y"]).values.tolist() == [True] * 5 + [False] * 4


def test_a_changed_scenario_or_input_is_not_resumed(tmp_path):
    np.save(tmp_path / "dogs.npy", np.full((4, 5), 300.0))
    scenario = MAP.with_values({"initial.S": {"array": tmp_path / "dogs.npy"}})
    interrupt(scenario, tmp_path / "run.nc")
    before = (tmp_path / "run.nc").read_bytes()
    with pytest.raises(rd.InputError, match=r"changed since: \[campaign\]"):
        rd.simulate(
            scenario.with_values({"campaign.0.coverage": 0.6}), tmp_path / "run.nc", resume=True
        )
    np.save(tmp_path / "dogs.npy", np.full((4, 5), 301.0))
    with pytest.raises(rd.InputError, match=r"dogs\.npy"):
        rd.simulate(scenario, tmp_path / "run.nc", resume=True)
    assert (tmp_path / "run.nc").read_bytes() == before
    np.save(tmp_path / "dogs.npy", np.full((4, 5), 300.0))
    assert rd.simulate(
        scenario.with_values({"solver.threads": 1}), tmp_path / "run.nc", resume=True
    ).complete


def test_a_result_survives_until_its_replacement_is_whole(tmp_path):
    path = tmp_path / "run.nc"
    rd.simulate("sei1i2v", path)
    before = path.read_bytes()
    with pytest.raises(rd.InputError, match="--overwrite"):
        rd.simulate(MAP, path)
    interrupt(MAP, path, overwrite=True)
    assert path.read_bytes() == before
    assert rd.simulate(MAP, path, resume=True)["S"].shape == (9, 4, 5)
    assert list(tmp_path.iterdir()) == [path]


def test_two_runs_cannot_write_one_file(tmp_path):
    path, refusals = tmp_path / "run.nc", []

    def rival():
        try:
            rd.simulate("sei1i2v", path, overwrite=True)
        except rd.InputError as error:
            refusals.append(str(error))

    def progress(done):
        if done > 0.5 and not refusals:
            thread = threading.Thread(target=rival)
            thread.start()
            thread.join()

    assert_same(rd.simulate(MAP, path, progress=progress), rd.simulate(MAP))
    assert "another run is writing" in refusals[0]


def test_a_change_on_the_last_frame_survives_a_resume(tmp_path):
    """In floating point, the frame at 3 * 0.3 comes just before the change at 0.9."""
    scenario = rd.Scenario(
        {"compartments": {"y": 1}, "parameters": {"k": 0}, "flows": {"loss": "y ->: k * y"}},
        parameters={"k": [{"time": 0.9, "value": 1}]},
        time={"end": 4.2, "every": 0.3},
        solver={"method": "BDF"},
    )
    interrupt(scenario, tmp_path / "run.nc", share=0.25)
    resumed = rd.simulate(scenario, tmp_path / "run.nc", resume=True)
    assert resumed["y"][-1] == pytest.approx(np.exp(-3.3), rel=1e-6)
