"""How the coverage and the timing of ring vaccination change the number of cases.

Usage: python ring.py [FOLDER]
"""

import sys

import rdrabies as rd

output = sys.argv[1] if len(sys.argv) > 1 else "ring-sweep"
scenario = rd.load_scenario("campaign", {"domain.cell": 1})
vary = {
    "campaign.ring.coverage": (0, 0.9, 4),
    "campaign.ring.time": ["2025-02-01", "2025-06-01", "2025-10-01"],
}
sweep = rd.sweep(scenario, vary, places={"east bank": [50, 20]}, output=output, overwrite=True)

for member, cases, doses in zip(sweep.members, sweep["cases"], sweep["doses"], strict=True):
    coverage, start = member.values()
    print(f"{coverage:4.0%} from {start}: {cases:6,.0f} cases, {doses:8,.0f} doses")
