"""The same sweep in this process, on local processes and on Dask."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import threadpoolctl

import rdrabies as rd
from rdrabies.studies.member import Finding, Task
from rdrabies.studies.pool import open_pool

pytestmark = pytest.mark.filterwarnings("ignore:.*coarse beside the front")

OPTIONS = {"samples": 60, "seed": 5, "quantiles": [0.5], "places": {"cape": {"at": [20, 5]}}}
VARY = {"beta": (0.4, 0.7), "introduction.0.at": [[2.5, 2.5], [6, 12]]}


def assert_same(one, other):
    assert one.members == other.members and not one.errors and not other.errors
    np.testing.assert_equal(one.outcomes, other.outcomes)
    np.testing.assert_equal(one.maps, other.maps)


def test_a_script_without_a_main_guard_survives_killed_workers(island, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"""
import json, multiprocessing
import rdrabies as rd
print("started")
killed = []
def kill(share):
    if share > 0.3 and not killed:
        killed.append(multiprocessing.active_children()[0])
        killed[0].terminate()
found = rd.sweep({str(island)!r}, {VARY}, workers=2, progress=kill, **{OPTIONS})
print(json.dumps([len(killed), found.table, found.maps["arrival_q50"].tolist()]))
""")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    killed, table, median = json.loads(done.stdout.removeprefix("started\n"))
    serial = rd.sweep(island, VARY, workers=1, **OPTIONS)
    assert killed == 1 and table == serial.table
    np.testing.assert_array_equal(median, serial.maps["arrival_q50"])


def test_a_member_that_kills_its_worker_fails_alone(patch):
    def measure(scenario):
        if scenario.model.parameters["beta"] == 3:
            os._exit(1)
        pools = threadpoolctl.threadpool_info()
        return Finding({"threads": max(pool["num_threads"] for pool in pools)})

    with open_pool(Task(patch, measure), 2, None) as pool:
        found = pool.map([{"beta": beta} for beta in range(8)])
    assert "worker died" in found.pop(3).error
    assert [finding.numbers for finding in found] == [{"threads": 1}] * 7


def test_dask_needs_no_shared_disk_and_survives_a_killed_worker(island, tmp_path):
    distributed = pytest.importorskip("distributed")
    scenario = rd.load_scenario(island)
    serial = rd.sweep(scenario, VARY, workers=1, **OPTIONS)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=local,
        silence_logs=50,
    ) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads=2"]
        command += ["--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with distributed.Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
                assert_same(serial, rd.sweep(scenario, VARY, scheduler=client, **OPTIONS))
                assert not list(tmp_path.rglob("rdrabies-*"))

            def sabotage(share):
                shutil.rmtree(island.parent, ignore_errors=True)
                if share > 0.3:
                    workers[0].kill()

            found = rd.sweep(scenario, VARY, scheduler=address, progress=sabotage, **OPTIONS)
            assert workers[0].wait(60) != 0
            assert_same(serial, found)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
