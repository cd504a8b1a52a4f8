"""The figures of the UIN Suska Riau thesis: the time course, and each speed against each k.

Usage: python thesis_waves.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import rdrabies as rd

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)
plt.style.use("tableau-colorblind10")

model = rd.load_model("sei1i2v")

figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ax, end in zip(axes, (365, 3650), strict=True):
    result = rd.simulate(rd.Scenario(model, time={"end": end, "every": end / 730}))
    for name in model.compartments:
        ax.plot(result.times, result[name], label=name)
    ax.set(xlabel="days", ylabel="dogs per km²")
axes[0].legend()
axes[1].set(yscale="log")
figure.savefig(folder / "thesis_time_course.png", dpi=150)

# Each speed is drawn against the amplitudes that it depends on; the others stay as here.
amplitudes = {"E": 100, "I1": 2, "I2": 1}
ranges = {"E": (2, 300), "I1": (0.5, 6), "I2": (0.2, 3)}
depends_on = {"E": ("E", "I1", "I2"), "I1": ("E", "I1"), "I2": ("I1", "I2")}
for at in ("published-disease-free", "disease-free", "endemic"):
    # At the endemic point E has a real speed only for a much smaller k1.
    base = {**amplitudes, "E": 3} if at == "endemic" else amplitudes
    figure, axes = plt.subplots(3, 3, figsize=(10, 8), layout="constrained")
    for row, (compartment, varied) in zip(axes, depends_on.items(), strict=True):
        fixed = base if compartment == "E" else amplitudes
        for i, (ax, name) in enumerate(zip(row, amplitudes, strict=True)):
            if name not in varied:
                ax.set_axis_off()
                continue
            k = np.linspace(*ranges[name], 1000)
            wave = rd.wave_speed(model, at, amplitudes={**fixed, name: k})
            ax.plot(k, wave.by_compartment[compartment], label="2 √(D g), where real")
            ax.axhline(wave.speed, color="0.4", ls="--", label="c*, the front's speed")
            others = [
                f"k{j + 1} = {fixed[n]}" for j, n in enumerate(fixed) if n in {*varied} - {name}
            ]
            ax.set(xlabel=f"k{i + 1} ({', '.join(others)})", xlim=ranges[name])
            ax.set(ylabel=f"c_{compartment} (km/day)")
    axes[2, 0].legend(*axes[0, 0].get_legend_handles_labels(), loc="center")
    figure.suptitle(f"Speeds by compartment at the {at} state")
    figure.savefig(folder / f"thesis_speeds_{at}.png", dpi=150)
