"""rdrabies front"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from .common import Json, print_json, print_table

_ROWS = 10


def front(
    path: Annotated[Path, typer.Argument(metavar="RESULT", help="A result on a line or map.")],
    as_json: Json = False,
) -> None:
    """Measure the speed of the front in a result, beside the prediction."""
    from ..model.declaration import DAYS_PER_YEAR
    from ..results.front import measure_front
    from ..results.reading import open_result

    result = open_result(path)
    found, unit = measure_front(result), result.model.time_unit
    per_year = DAYS_PER_YEAR / result.model._days_per_unit
    if as_json:
        print_json({**asdict(found), "speed_per_year": found.speed * per_year, "time_unit": unit})
        return
    step = max(1, len(found.times) // _ROWS)
    rows = zip(found.times[::-step][::-1].tolist(), found.positions[::-step][::-1], strict=True)
    print_table((unit, "km travelled"), rows)
    print()
    speeds = {
        "best estimate": found.speed,
        "predicted": found.predicted_speed,
        "raw": found.raw_speed,
        "raw, by area": found.area_speed,
        "raw, by gradient": found.gradient_speed,
    }
    columns = {f"km/{unit}": 1.0, "km/year": per_year}
    print_table(
        ("speed", *columns),
        [(name, *(v * k for k in columns.values())) for name, v in speeds.items() if v is not None],
    )
    for note in found.notes:
        print(f"\n{note}")
