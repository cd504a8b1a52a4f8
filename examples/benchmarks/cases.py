"""The benchmark's problems."""

from pathlib import Path

import numpy as np

import rdrabies as rd

UNEQUAL = {"D_E": 0.0, "D_I1": 0.05, "D_I2": 1.0}


def bali(data, cell):
    """sei1i2v for 720 days from one furious dog: on the real files in `data`, or the schematic."""
    changes = {"domain.cell": cell, "time.every": 30}
    if data:
        villages = Path(data, "bali", "bali_villages.geojson")
        changes |= {
            "domain.boundary": Path(data, "bali", "bali_coastline.geojson"),
            "initial.S": {
                "polygons": villages,
                "count": "population_2010",
                "scale": 0.18,
                "missing": 0,
            },
        }
    return rd.load_scenario("bali", changes)


def ten_compartments(data, cell):
    """A user's own model, with a diffusivity that varies in space and three campaigns."""
    model = Path(__file__).resolve().with_name("ten_compartments.toml")
    plan = {"move": "S -> V1", "coverage": 0.6, "time": [200, 400, 600], "where": "step(x - 70)"}
    changes = {"model": model, "D": "0.349 * (0.3 + 0.7 * x / 145)", "campaign": [plan]}
    return bali(data, cell).with_values(changes)


def rectangle(cell, scale=1):
    """100 km by 50 with a town, or `scale` times that area with as many towns and outbreaks."""
    columns, rows = (scale // 2, 2) if scale > 1 else (1, 1)
    towns = "120 + 3000 * exp(-((mod(x, 100) - 40)^2 + (mod(y, 50) - 25)^2) / 50)"
    places = [[100 * i + 20.1, 50 * j + 20.1] for i in range(columns) for j in range(rows)]
    return rd.Scenario(
        "sei1i2v",
        domain={"size": [100 * columns, 50 * rows], "cell": cell},
        initial={"S": towns},
        introduction=[{"compartment": "I2", "at": place} for place in places],
        time={"end": 720, "every": 30},
    )


def line():
    """3,200 cells and 3,000 days."""
    return rd.Scenario(
        "sei1i2v",
        parameters={"alpha": "mu"},
        domain={"length": 800, "cell": 0.25},
        initial={"S": 350, "V": 75.9036},
        introduction=[{"compartment": "I2", "at": 0}],
        time={"end": 3000, "every": 30},
    )


def scenario(name, data):
    """A name is a kind and a cell size in metres, such as "bali 500"."""
    kind, metres = name.split()
    cell = int(metres) / 1000
    return {
        "bali": lambda: bali(data, cell),
        "unequal": lambda: bali(data, cell).with_values(UNEQUAL),
        "ten": lambda: ten_compartments(data, cell),
        "rectangle": lambda: rectangle(cell),
        "tenfold": lambda: rectangle(cell, 10),
    }[kind]()


def maps(result, frame):
    """(compartments, y, x), with 0 on water."""
    names = result.model.compartments
    return np.nan_to_num(np.array([result.frame(name, frame) for name in names], dtype=float))


def error(found, exact):
    """The largest relative L2 error of a compartment's map."""
    misses = np.linalg.norm(found - exact, axis=(1, 2)) / np.linalg.norm(exact, axis=(1, 2))
    return float(np.nan_to_num(misses, nan=np.inf).max())
