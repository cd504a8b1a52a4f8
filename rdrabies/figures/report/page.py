"""Putting the report together."""

import base64
import hashlib
import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from ..._version import __version__
from ...errors import InputError, collect_warnings
from ...files.output import check_free, replacing
from ...results.comparison import Sources, compare, named_results
from ...results.districts import check_district_options, district_columns, zones_of
from ...results.result import Result
from . import tables, words
from .charts import charts
from .viewer import viewer_data

MAX_RESULTS = 12
_MOST_DISTRICTS = 3000
"""Rows in all the tables together."""


def report(
    results: Sources,
    output: str | os.PathLike[str],
    *,
    title: str | None = None,
    districts: str | os.PathLike[str] | None = None,
    by: str | None = None,
    layer: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write one HTML file that works offline. Several results are compared with the first.

    `districts`, `by` and `layer` are those of `district_table`.
    """
    runs, path = named_results(results), Path(output)
    check_district_options(districts, by, layer)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is a web page. End its name in .html.")
    if len(runs) > MAX_RESULTS:
        raise InputError(f"a report compares up to {MAX_RESULTS} results. Give fewer.")
    check_free([path], overwrite, inputs=[run.path for run in runs.values()])
    with collect_warnings() as warnings:
        rows = compare(runs) if len(runs) > 1 else []
        zones = {n: zones_of(run, districts, by, layer) for n, run in runs.items() if districts}
    prefixes = {name: f"{name}: " if rows else "" for name in runs}
    warnings += [prefixes[name] + text for name, run in runs.items() for text in run.warnings]
    page = _render(
        title=title or (f"{len(runs)} runs compared" if rows else next(iter(runs))),
        verdicts=[words.verdict(row, rows[0]) for row in rows[1:]],
        comparison=tables.comparison_sheet(rows) if rows else None,
        runs=[_section(name, runs, zones) for name in runs],
        warnings=warnings,
        charts=charts(runs),
        viewer=viewer_data(runs, zones),
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace", newline="\n")
    return path


def _section(name: str, runs: Mapping[str, Result], zones: Mapping[str, Any]) -> dict[str, Any]:
    result, districts = runs[name], None
    if name in zones:
        columns = district_columns(result, zones[name])
        districts = tables.district_sheet(result, columns, _MOST_DISTRICTS // len(runs))
    return {
        "name": name,
        "model": result.model,
        "findings": words.findings(result),
        "districts": districts,
        "parameters": tables.parameter_sheet(result),
        "scenario": tables.scenario_sheet(result),
    }


def _render(**content: Any) -> str:
    """All text is escaped, and the page's policy lets no script run but its own."""

    def read(name: str) -> str:
        return (resources.files(__package__) / name).read_text(encoding="utf-8")

    script = read("viewer.js") + read("sorting.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(read("page.html")).render(
        style=read("page.css"), script=script, digest=digest, version=__version__, **content
    )
