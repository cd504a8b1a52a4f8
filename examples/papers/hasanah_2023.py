"""Hasanah and others 2023: dogs and people with R0 below, at and above 1.

Usage: python hasanah_2023.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import rdrabies as rd

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)
plt.style.use("tableau-colorblind10")

cases = ({"beta_dd": 0.1}, {"A": 10, "mu_d": 1, "delta_d": 0.1, "gamma_d": 0.1, "k_d": 0.8}, {})

figure, axes = plt.subplots(2, 3, figsize=(12, 6.5), sharex=True, layout="constrained")
for column, values in zip(axes.T, cases, strict=True):
    model = rd.load_model("seiar").with_parameters(**values)
    result = rd.simulate(rd.Scenario(model, time={"end": 50, "every": 0.1}))
    for ax, (host, names) in zip(column, model.hosts.items(), strict=True):
        for name in names:
            ax.plot(result.times, result[name], label=name)
        ax.set(ylabel=host, yscale="log", ylim=(1e-3, 200))
    column[0].set_title(f"R0 = {rd.analyze(model).R0:.4g}")
    column[1].set_xlabel("days")
for ax in axes[:, -1]:
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
figure.savefig(folder / "hasanah_2023.png", dpi=150)
