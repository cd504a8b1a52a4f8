"""Runs a scenario in forked children, and makes each meet a mishap at another moment.

    victim.py SCENARIO FOLDER MISHAP COUNT

A moment is a line of the code that writes results, so every gap between two writes is a candidate.
"""

import os
import random
import resource
import signal
import sys
from pathlib import Path

import rdrabies as rd
from rdrabies.cli.main import main

WRITERS = ("journal.py", "destination.py", "compression.py", "output.py")


def run(scenario, output, strike_at=None, strike=None):
    lines = 0

    def trace(frame, event, _):
        nonlocal lines
        if not frame.f_code.co_filename.endswith(WRITERS):
            return None
        lines += 1
        if lines == strike_at:
            strike()
        return trace

    sys.settrace(trace)
    try:
        return main(["run", scenario, "-o", str(output), "--no-picture"]), lines
    finally:
        sys.settrace(None)


def fill_disk():
    """No file may be written beyond its first 20 kB from now on."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))


MISHAPS = {
    "kill": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "interrupt": lambda: os.kill(os.getpid(), signal.SIGINT),
    "full": fill_disk,
}

if __name__ == "__main__":
    scenario, folder, mishap, count = sys.argv[1:]
    signal.signal(signal.SIGINT, signal.default_int_handler)
    rd.simulate(scenario, Path(folder) / "whole.nc")
    lines = run(scenario, Path(folder) / "counted.nc")[1]
    rng = random.Random(0)
    for k in range(int(count)):
        moment = 1 + int((k + rng.random()) * lines / int(count))
        sys.stdout.flush()
        if not (child := os.fork()):
            status = run(scenario, Path(folder) / f"{k}.nc", moment, MISHAPS[mishap])[0]
            sys.stderr.flush()
            os._exit(status)
        print("status", os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
