"""How wide a belt, vaccinated twice a year, must be to hold a front for five years.

Usage: python belt_width.py [FOLDER]
"""

import sys

import rdrabies as rd

output = sys.argv[1] if len(sys.argv) > 1 else "belt"
scenario = rd.Scenario(
    "dog_field",
    domain={"length": 100, "cell": 0.5},
    initial={"S": 100},
    introduction={"compartment": "I", "count": 5, "at": 0},
    time={"end": 1826, "every": 100},
    solver={"method": "compiled"},
)
belt = rd.belt(scenario, 20, coverage=0.7, every=183, output=output, overwrite=True)

for breach, width in belt.by_breach.items():
    print(f"For under {breach:g} cases beyond it: {width} km")
