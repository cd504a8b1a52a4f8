"""The model of Zhang et al., as reviewed by Ruan 2017: human rabies, and the speed of a front.

Usage: python ruan_2017.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import rdrabies as rd

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)
plt.style.use("tableau-colorblind10")

model = rd.load_model("dog_human_seiv")

figure, (course, speeds) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for k in (0.09, 0.5, 0.95):
    result = rd.simulate(rd.Scenario(model, parameters={"k": k}, time={"end": 50, "every": 0.1}))
    course.plot(result.times, result["I_h"], label=f"k = {k}")
course.set(xlabel="years", ylabel="rabid people")
course.legend()

rates = np.linspace(0, 1.1, 551)
for births in (3e6, 2e6):
    wave = rd.wave_speed(model, parameters={"k": rates, "A": births})
    speeds.plot(rates, wave.speed, label=f"A = {births:,.0f}")
speeds.plot(model.parameters["k"], 0.1792, "ko", label="published")
speeds.set(xlabel="vaccination of dogs, k (per year)", ylabel="c* (km/year)")
speeds.legend()
figure.savefig(folder / "ruan_2017.png", dpi=150)
