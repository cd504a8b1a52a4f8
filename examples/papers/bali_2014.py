"""Fitri, Oka and Widana 2014: Bali's dogs under other growth, vaccination and culling.

Usage: python bali_2014.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import rdrabies as rd

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)
plt.style.use("tableau-colorblind10")

cases = {"K": (2000, 3123, 4000), "m": (0.7, 0.7874, 0.8718), "alpha": (0.004, 0.008, 0.016)}

figure, axes = plt.subplots(2, 3, figsize=(12, 6.5), layout="constrained")
for (healthy, rabid), (name, values) in zip(axes.T, cases.items(), strict=True):
    for value in values:
        scenario = rd.Scenario("bali_linear", parameters={name: value})
        # Healthy dogs take centuries to settle, and rabid ones a few years.
        for ax, compartment, end in ((healthy, "S", 600), (rabid, "R", 30)):
            result = rd.simulate(scenario.with_values({"time.end": end, "time.every": end / 300}))
            ax.plot(result.times, result[compartment], label=f"{name} = {value}")
    healthy.set(xlabel="years", ylabel="healthy dogs")
    rabid.set(xlabel="years", ylabel="rabid dogs")
    healthy.legend(loc="lower center", bbox_to_anchor=(0.5, 1))
figure.savefig(folder / "bali_2014.png", dpi=150)
