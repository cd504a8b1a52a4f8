"""After Hailemichael et al. 2023: vaccination beside culling, with illustrative values.

Usage: python hailemichael_2023.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import rdrabies as rd

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)
plt.style.use("tableau-colorblind10")

cases = {
    "neither": {"nu": 0, "c": 0},
    "vaccination": {"nu": 0.003, "c": 0},
    "culling": {"nu": 0, "c": 0.1},
    "both": {"nu": 0.003, "c": 0.1},
}

figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
for label, values in cases.items():
    model = rd.load_model("prodromal_furious").with_parameters(**values)
    result = rd.simulate(rd.Scenario(model, time={"end": 500, "every": 1}))
    rabid = result["I_P"] + result["I_F"]
    ax.plot(result.times, rabid, label=f"{label}: R0 = {rd.analyze(model).R0:.2f}")
ax.set(xlabel="days", ylabel="rabid dogs per km²")
ax.legend()
figure.savefig(folder / "hailemichael_2023.png", dpi=150)
