"""One measurement, in a process of its own so that its peak memory is its own.

    measure.py CASE SOLVER SETTING FOLDER [DATA]

prints one JSON object. SETTING is JSON too.
"""

import json
import sys
import tempfile
import time
import warnings
from pathlib import Path

import cases
import numpy as np

SHORT = 20.0
"""A solve of fewer seconds than this is repeated, and the best of three counts."""


def peak_megabytes():
    """Linux only. getrusage would include the memory of the parent at the fork."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1000 for line in lines if line.startswith("VmHWM")), None)


def best(attempt):
    """The least time, with the first answer."""
    runs = [attempt()]
    runs += [attempt() for _ in range(2 if runs[0][0] < SHORT else 0)]
    return min(seconds for seconds, _ in runs), runs[0][1]


def ours(scenario, solver, reference):
    import rdrabies as rd

    scenario = scenario.with_values({"solver": solver})

    def attempt():
        with tempfile.TemporaryDirectory() as folder:
            result = rd.simulate(scenario, Path(folder, "run.nc"))
            if reference and not reference.exists():
                numbers = json.dumps(
                    [scenario.to_dict()["domain"]["cell"], dict(result.model.parameters)]
                )
                start, last = cases.maps(result, 0), cases.maps(result, -1)
                np.savez(
                    reference, land=result["land"] > 0, start=start, last=last, numbers=numbers
                )
            return result.summary()["solver"]["seconds"], cases.maps(result, -1)

    return *(attempt() if reference else best(attempt)), None


def theirs(name, setting, stored):
    import peers

    cell, parameters = json.loads(str(stored["numbers"]))
    began = time.perf_counter()
    solve = peers.PEERS[name][0](
        peers.Case(stored["land"], stored["start"], cell, 720, parameters), setting
    )
    preparing = time.perf_counter() - began

    def attempt():
        began = time.perf_counter()
        last = solve()
        return time.perf_counter() - began, last

    return *best(attempt), preparing


def main(case, solver, setting, folder, data=None):
    warnings.simplefilter("ignore")
    reference, setting = Path(folder, f"{case}.npz"), json.loads(setting)
    if isinstance(setting, dict):
        target = reference if solver == "reference" else None
        seconds, last, preparing = ours(cases.scenario(case, data), setting, target)
    else:
        seconds, last, preparing = theirs(solver, setting, np.load(reference))
    memory = peak_megabytes()
    error = cases.error(last, np.load(reference)["last"]) if reference.exists() else None
    print(json.dumps({"seconds": seconds, "error": error, "compile": preparing, "MB": memory}))


if __name__ == "__main__":
    main(*sys.argv[1:])
