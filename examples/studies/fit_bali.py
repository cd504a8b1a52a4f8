"""Fit dog_field to Bali's epidemic: its monthly cases, and where rabies was seen when.

Usage: python fit_bali.py [FOLDER]. It takes a few minutes. docs/data.md lists the data.
"""

import os
import sys
from pathlib import Path

import rdrabies as rd

checkout = Path(__file__).resolve().parents[2]
bali = Path(os.environ.get("RDRABIES_DATA", checkout.parent / "shared" / "data")) / "bali"
output = Path(sys.argv[1] if len(sys.argv) > 1 else "bali-fit")

people = {"polygons": bali / "bali_villages.geojson", "count": "population_2010", "missing": 0}
scenario = rd.Scenario(
    "dog_field",
    domain={"boundary": bali / "bali_coastline.geojson", "cell": 2, "crs": "EPSG:32750"},
    initial={"S": {**people, "scale": 0.18}},
    introduction={"compartment": "I", "count": 1, "lonlat": [115.158, -8.826]},
    campaign=[
        {"move": "S -> V", "coverage": 0.7, "time": "2010-10-01", "duration": 212},
        {"move": "S -> V", "coverage": 0.7, "time": "2011-05-01", "duration": 153},
    ],
    time={"start": "2008-04-01", "end": "2011-10-01", "every": 10},
)
counts = {"table": bali / "bali_monthly_dog_cases.csv", "time": "month_inferred"}
detections = {  # Two villages, and the last regency to be reached.
    "name": ["Ungasan", "Buahan", None],
    "lon": [115.158, 115.147, None],
    "lat": [-8.826, -8.497, None],
    "district": [None, None, "Jembrana"],
    "date": ["2008-11", "2009-08-12", "2010-06"],
}

fit = rd.fit(
    scenario,
    {"beta": (0.33, 0.65), "D": (0.05, 20, "log")},
    counts=counts,
    detections=detections,
    districts=bali / "bali_regencies.geojson",
    starts=6,
    output=output,
    overwrite=True,
)

scales = {"speed": 365.25}
published = {"R0": "; published: 1.2", "speed": " km a year; observed: 30 to 50"}
for name, value in (fit.estimates | fit.derived).items():
    value, low, high = (scales.get(name, 1) * x for x in (value, *fit.intervals[name]))
    print(f"{name} = {value:.3g} ({low:.3g} to {high:.3g}){published.get(name, '')}")
for log_likelihood, estimates in fit.maxima:
    wave = rd.wave_speed(scenario.model.with_parameters(beta=estimates["beta"], D=estimates["D"]))
    shown = {"R0": wave.R0, "km a year": wave.speed_per_year, **estimates}
    values = ", ".join(f"{name} = {value:.3g}" for name, value in shown.items())
    print(f"A maximum of {log_likelihood:.1f}: {values}")
print(f"The fit is drawn in {output / 'fit.png'}")
