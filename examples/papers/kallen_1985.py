"""Källén, Arcuri and Murray 1985: the wave of fox rabies, and its speed by density.

Usage: python kallen_1985.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import rdrabies as rd

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)
plt.style.use("tableau-colorblind10")

wave = rd.wave_speed("fox_kallen")
x, profile = wave.profile(behind=100)

figure, (shape, speeds) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
shape.plot(x, profile["S"], label="susceptible")
shape.plot(x, profile["I"], label="rabid")
shape.set(xlabel="km ahead of the front", ylabel="foxes per km²")
shape.set_title(f"{wave.speed:.1f} km a year; {profile['S'][0] / profile['S'][-1]:.1%} survive")
shape.legend()

densities = np.linspace(0, 5, 501)
speeds.plot(densities, rd.wave_speed("fox_kallen", at={"S": densities}).speed)
speeds.set(xlabel="foxes per km² ahead of the front", ylabel="c* (km/year)")
figure.savefig(folder / "kallen_1985.png", dpi=150)
