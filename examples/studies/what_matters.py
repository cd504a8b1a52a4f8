"""Which field estimates the speed of a front depends on most. It needs the sensitivity extra.

Usage: python what_matters.py [FOLDER]
"""

import sys

import rdrabies as rd

output = sys.argv[1] if len(sys.argv) > 1 else "speed-sensitivity"
ranges = {"beta": (0.36, 0.5), "incubation": (15, 35), "D": (0.1, 1, "log")}
found = rd.sensitivity(
    "dog_field", ranges, samples=128, outcomes=["speed"], output=output, overwrite=True
)

for key, share in found.indices["speed"]["ST"].items():
    low, high = found.intervals["speed"]["ST"][key]
    print(f"{key} has a part in {share:.0%} of the variance ({low:.0%} to {high:.0%})")
