"""The 2015 sequel to Fitri, Oka and Widana: rabies dies out in Bali only if R0 is below 1.

Usage: python bali_2015.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import rdrabies as rd

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)
plt.style.use("tableau-colorblind10")

cases = {"K": (2000, 3000, 4000), "m": (0.85, 0.8718, 0.92), "alpha": (0.006, 0.008, 0.012)}

figure, axes = plt.subplots(2, 3, figsize=(12, 6.5), sharex=True, layout="constrained")
for (healthy, rabid), (name, values) in zip(axes.T, cases.items(), strict=True):
    for value in values:
        model = rd.load_model("bali_nonlinear").with_parameters(**{name: value})
        result = rd.simulate(rd.Scenario(model, time={"end": 600, "every": 1}))
        label = f"{name} = {value}: R0 = {rd.analyze(model).R0:.2f}"
        healthy.plot(result.times, result["S"], label=label)
        rabid.plot(result.times, result["R"])
    healthy.set(ylabel="healthy dogs")
    rabid.set(xlabel="years", ylabel="rabid dogs")
    healthy.legend(loc="lower center", bbox_to_anchor=(0.5, 1))
figure.savefig(folder / "bali_2015.png", dpi=150)
