"""Times rdrabies beside other solvers. See docs/performance.md.

    python examples/benchmarks/run.py [--data FOLDER] [--output FOLDER] [PART ...]

Peers that are not installed are passed over; `pip install ".[peers]"` brings them.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import cases
import numpy as np
from peers import PEERS

import rdrabies as rd

ALLOWED = 1e-3
THREADS = 2
REFERENCE = {"method": "compiled", "rtol": 1e-6, "atol": 1e-9}
BDF = [{"method": "BDF", "rtol": rtol, "atol": rtol / 100} for rtol in (1e-4, 7e-5, 3e-5, 1e-5)]
DEVITO = ["Devito", "Devito, one thread", "Devito, double"]
RIVALS = {
    "bali 500": ["scipy BDF", "scipy RK23", "CVODE", *DEVITO],
    "bali 250": DEVITO,
    "unequal 250": ["Devito"],
    "rectangle 500": ["py-pde", "Devito"],
    "bali 1000": ["scipy BDF"],
    "ten 1000": ["scipy BDF"],
}
COMMAND = """
import sys
from measure import peak_megabytes
from rdrabies.cli.main import main
status = main(sys.argv[1:])
print(peak_megabytes())
sys.exit(status)
"""


class Bench:
    def __init__(self, data, scratch):
        self.data, self.scratch, self.rows, self.figures = data, Path(scratch), [], {}

    def child(self, *arguments, **variables):
        environment = {**os.environ, "OMP_NUM_THREADS": str(THREADS), **variables}
        environment |= {"RDRABIES_THREADS": str(THREADS), "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(
            command, cwd=Path(__file__).parent, env=environment, capture_output=True, text=True
        )
        if done.returncode:
            raise SystemExit(done.stderr)
        return done.stdout.splitlines()[-1]

    def measure(self, case, solver, setting):
        arguments = case, solver, json.dumps(setting), self.scratch, *filter(None, [self.data])
        row = {"case": case, "solver": solver, "setting": setting}
        row |= json.loads(self.child("measure.py", *arguments))
        print(
            "  ".join(
                f"{k} {v:.3g}" if isinstance(v, float) else str(v) for k, v in row.items() if v
            )
        )
        self.rows.append(row)
        return row

    def note(self, what, value):
        self.figures[what] = value
        print(f"=> {what}: {value:.3g}", flush=True)

    def compare(self, case):
        """Each rival gets its fastest setting that meets the error; rdrabies gets its defaults."""
        self.measure(case, "reference", REFERENCE)
        ours = self.measure(case, "rdrabies", {})
        for rtol in (1e-3, 1e-5) if case == "bali 500" else ():
            self.measure(case, "rdrabies", {"rtol": rtol, "atol": rtol / 100})
        for rival in RIVALS[case]:
            _, module, settings = PEERS.get(rival, (None, "scipy", BDF))
            if not find_spec(module):
                print(f"{rival} is not installed")
                continue
            for setting in settings:
                if (row := self.measure(case, rival, setting))["error"] <= ALLOWED:
                    self.note(f"{case}: times as fast as {rival}", row["seconds"] / ours["seconds"])
                    break

    def command(self, case, **variables):
        """The seconds and megabytes of a whole `rdrabies run`."""
        path = cases.scenario(case, self.data).save(self.scratch / f"{time.time_ns()}.toml")
        began = time.perf_counter()
        memory = self.child("-c", COMMAND, "run", path, "-o", path.with_suffix(".nc"), **variables)
        return time.perf_counter() - began, float(memory.replace("None", "nan"))

    def commands(self):
        cache = str(self.scratch / "cache")
        for what in ("first run, empty cache", "later run"):
            self.note(f"bali 500: {what}, s", self.command("bali 500", RDRABIES_CACHE=cache)[0])
        seconds, memory = self.command("bali 100", RDRABIES_CACHE=cache)
        self.note("bali 100: whole command, s", seconds)
        self.note("bali 100: whole command, MB", memory)

    def scaling(self):
        one, two = (self.measure("bali 250", f"{n} thread(s)", {"threads": n}) for n in (1, 2))
        self.note("two threads against one", one["seconds"] / two["seconds"])
        small, large = (
            self.measure(f"{kind} 250", "rdrabies", {}) for kind in ("rectangle", "tenfold")
        )
        self.note("ten times the area: time", large["seconds"] / small["seconds"])
        if small["MB"]:
            self.note("ten times the area: memory", large["MB"] / small["MB"])
        self.measure("ten 250", "rdrabies", {})

    def small(self):
        def timed(scenario, values):
            began = time.perf_counter()
            rd.simulate(scenario.with_values(values))
            return time.perf_counter() - began

        line = cases.line()
        tight = line.with_values({"solver": {"method": "LSODA", "rtol": 1e-8, "atol": 1e-12}})
        found, exact = (rd.simulate(scenario)["arrival_time"] for scenario in (line, tight))
        x = np.arange(2400) + 0.5
        position, true = (np.interp(2900, arrival[:2400], x) for arrival in (found, exact))
        self.note("line: error of the front's position", abs(position / true - 1))
        self.note("line: whole call, s", min(timed(line, {}) for _ in range(3)))
        for end in (365, 3650):
            patch = rd.Scenario("sei1i2v", time={"end": end})
            times = [timed(patch, {"beta": beta}) for beta in np.linspace(0.002, 0.005, 200)]
            self.note(f"well mixed, {end} days: median run, ms", 1000 * statistics.median(times))

    def machine(self):
        from roofline import roofline

        for what, value in roofline(cases.scenario("bali 250", self.data), THREADS).items():
            self.note(what, value)


def draw(rows, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    for solver, marker in zip(["rdrabies", *RIVALS["bali 500"]], "osD^vPX", strict=True):
        points = sorted((r["seconds"], r["error"]) for r in rows if r["solver"] == solver)
        if points:
            axes.loglog(*zip(*points, strict=True), marker=marker, label=solver)
    axes.axhline(ALLOWED, color="grey", linestyle=":")
    axes.set(xlabel="seconds", ylabel="error", title="Bali at 500 m")
    figure.legend(loc="outside right upper")
    figure.savefig(path, dpi=120)


def main():
    others = ["commands", "scaling", "small", "machine"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {[*RIVALS, *others]}; default: all")
    parser.add_argument("--data", type=lambda text: str(Path(text).resolve()), help="holds bali/")
    parser.add_argument("--output", type=Path, help="a folder for the figures and a picture")
    options = parser.parse_args()
    if unknown := set(options.parts) - {*RIVALS, *others}:
        parser.error(f"there is no part {unknown.pop()!r}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.data, scratch)
        for part in options.parts or [*RIVALS, *others]:
            bench.compare(part) if part in RIVALS else getattr(bench, part)()
    if options.output:
        options.output.mkdir(parents=True, exist_ok=True)
        found = {"figures": bench.figures, "runs": bench.rows}
        (options.output / "benchmark.json").write_text(json.dumps(found, indent=1))
        if rows := [row for row in bench.rows if row["case"] == "bali 500"]:
            draw(rows, options.output / "error-against-time.png")


if __name__ == "__main__":
    main()
