"""Time a sweep of Bali at 1 km, on one worker and on two.

Usage: python sweep.py [MEMBERS]. Each time includes starting the workers and reading the maps.
"""

import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import rdrabies as rd

checkout = Path(__file__).resolve().parents[2]
bali = Path(os.environ.get("RDRABIES_DATA", checkout.parent / "shared" / "data")) / "bali"


def timed(members: int, workers: int) -> tuple[float, float]:
    files = {
        "domain.boundary": bali / "bali_coastline.geojson",
        "initial.S.polygons": bali / "bali_villages.geojson",
    }
    began = time.perf_counter()
    scenario = rd.load_scenario(checkout / "examples/bali/bali.toml", {**files, "domain.cell": 1})
    ranges = {"beta": (0.002, 0.005), "D_E": (0.2, 0.5)}
    result = rd.sweep(scenario, ranges, samples=members, workers=workers)
    return time.perf_counter() - began, float(result["cases"].sum())


def in_new_process(members: int, workers: int) -> list[float]:
    """So that neither timing gains from what the other has imported or cached."""
    command = [sys.executable, __file__, str(members), str(workers)]
    return [float(word) for word in subprocess.check_output(command, text=True).split()]


if len(sys.argv) > 2:
    warnings.filterwarnings("ignore", ".*cells of 1 km are coarse")
    print(*timed(int(sys.argv[1]), int(sys.argv[2])))
else:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    in_new_process(1, 1)  # The kernel is compiled once, and kept on disk.
    (one, cases), (two, same) = in_new_process(count, 1), in_new_process(count, 2)
    print(f"{count} members: {one:.1f} s on one worker and {two:.1f} s on two")
    print(f"speed-up {one / two:.2f}; results {'identical' if cases == same else 'DIFFER'}")
