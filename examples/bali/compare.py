"""The pictures and report of docs/tutorial.md: three plans for Bali, on the schematic map.

python examples/bali/compare.py [FOLDER] [CELL]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import rdrabies as rd

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
cell = float(sys.argv[2]) if len(sys.argv) > 2 else 0.5
folder.mkdir(parents=True, exist_ok=True)

# The scenarios name the real coast and census. The built-in ones stand in, so no file is needed.
bali = rd.load_scenario("bali").to_dict()
schematic = {"domain": bali["domain"] | {"cell": cell}, "initial": bali["initial"]}
results = {}
for name in ("no-action", "campaigns", "ring"):
    scenario = rd.load_scenario(Path(__file__).with_name(f"{name}.toml")).with_values(schematic)
    results[scenario.to_dict()["title"]] = rd.simulate(scenario)

rows = rd.compare(results)
for row in rows:
    print(f"{row['name']}: {row['cases']:,.0f} cases, {row['doses']:,.0f} doses")
rd.report(results, folder / "bali-plans.html", title="Three plans for Bali", overwrite=True)

figure, axes = plt.subplot_mosaic("abc;ddd", figsize=(10, 5.6), layout="constrained")
for key, row in zip("abc", rows, strict=True):
    ax = rd.plot_map(results[row["name"]], "cases", log=True, limits=(0.01, 1000), ax=axes[key])
    ax.set_title(f"{row['name']}\n{row['cases']:,.0f} cases, {row['doses']:,.0f} doses", loc="left")
    if key != "c":
        ax.images[-1].colorbar.remove()
ax = rd.plot_course(results, log=True, ax=axes["d"])
ax.axhspan(0, 1, color="0.93", zorder=0)
ax.text(0.005, 0.04, "less than one dog", transform=ax.transAxes, color="0.35")
ax.set(ylim=(0.01, None), xlabel=None)
figure.suptitle("Five years of rabies on Bali (schematic map)", x=0.01, ha="left", weight="bold")
figure.savefig(folder / "bali-plans.png", dpi=100)

ax = rd.plot_isochrones(results["No action"])
ax.figure.savefig(folder / "bali-isochrones.png", dpi=100)
