"""The two delay models of the Universitas Hasanuddin thesis, with and without their delays.

Usage: python thesis_delays.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import rdrabies as rd

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)
plt.style.use("tableau-colorblind10")

cases = {"no delays": {"tau1": 0, "tau2": 0}, "with delays": {}}

figure, axes = plt.subplots(2, 3, figsize=(12, 6.5), sharex=True, layout="constrained")
for row, name, rabid in zip(axes, ("delay_siv", "delay_staged"), ("I_D", "I_F"), strict=True):
    for label, values in cases.items():
        result = rd.simulate(rd.Scenario(name, parameters=values, time={"end": 40, "every": 0.2}))
        for ax, compartment in zip(row, ("S_D", rabid, "I_H"), strict=True):
            ax.plot(result.times, result[compartment], label=label)
            ax.set(title=f"{name}: {compartment}")
for ax in axes[1]:
    ax.set_xlabel("years")
axes[0, 0].legend()
figure.suptitle("Reconstructed equations, illustrative values")
figure.savefig(folder / "thesis_delays.png", dpi=150)
