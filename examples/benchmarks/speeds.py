"""How long wave speeds take: 10,000 at once, and one from the command line."""

import subprocess
import sys
import time

import numpy as np

import rdrabies as rd


def best_of_three(task):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return min(times)


# Vaccination moves the disease-free state, and unequal diffusivities leave no closed form.
grid = {"beta": np.linspace(0.001, 0.01, 100)[:, None], "nu": np.linspace(0, 0.01, 100), "D_E": 0}
seconds = best_of_three(lambda: rd.wave_speed("sei1i2v", parameters=grid))
print(f"10,000 speeds          {seconds:.3f} s")

command = [sys.executable, "-m", "rdrabies", "wave", "sei1i2v"]
seconds = best_of_three(lambda: subprocess.run(command, check=True, capture_output=True))
print(f"rdrabies wave sei1i2v  {seconds:.3f} s")
