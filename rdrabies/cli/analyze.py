"""``rdrabies analyze``: R0, equilibria and their stability."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from .common import Json, Settings, Target, print_json, print_table

if TYPE_CHECKING:
    from ..analysis.stability import Equilibrium

_SHOWN_ROOTS = 12


def analyze(
    target: Target,
    threshold: Annotated[
        list[str] | None,
        typer.Option(metavar="PARAMETER", help="Find the value of this parameter at which R0 = 1."),
    ] = None,
    hopf: Annotated[
        str | None,
        typer.Option(metavar="DELAY", help="Find the value of this delay at which cycles begin."),
    ] = None,
    up_to: Annotated[
        float | None,
        typer.Option(help="The longest delay that --hopf tries. [default: 10 times its value]"),
    ] = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """R0, growth rate, equilibria and their stability, for a well-mixed population."""
    from ..analysis.hopf import delay_range
    from ..analysis.summary import analyze as analyze_model
    from ..scenario.targets import load_target_model

    if up_to is not None and hopf is None:
        raise InputError("--up-to ends the search of --hopf. Add --hopf DELAY, or leave it out.")
    model = load_target_model(target, settings)
    found = analyze_model(model)
    report: dict[str, Any] = {
        "model": model.name,
        "time_unit": model.time_unit,
        "threshold": {name: found.threshold(name) for name in threshold or ()},
        "R0": found.R0,
        "R0_formula": found.formula and asdict(found.formula),
        "growth_rate": found.growth_rate,
        "doubling_time": found.doubling_time,
        "equilibria": [asdict(equilibrium) for equilibrium in found.equilibria],
        "elasticities": found.elasticities,
        "notes": found.notes,
    }
    if hopf is not None:
        end = delay_range(model, hopf, up_to)
        onset = found.critical_delay(hopf, end)
        report["hopf"] = {"parameter": hopf, "up_to": end, "delay": None}
        report["hopf"] |= asdict(onset) if onset else {}
    if json:
        print_json(report)
        return
    print(f"{model.name}: {model.title}\n")
    print_table(("", ""), _headlines(report))
    _print_equilibria(found.equilibria, model.time_unit, delayed=bool(model._delays.any()))
    _print_elasticities(found.elasticities)
    for note in found.notes:
        print(f"\n{note}")


def _headlines(report: dict[str, Any]) -> list[tuple[str, object]]:
    unit = report["time_unit"]
    rows: list[tuple[str, object]] = [
        ("R0", "no meaning" if report["R0"] is None else report["R0"])
    ]
    if formula := report["R0_formula"]:
        where = ", ".join(f"{name} = {value:.6g}" for name, value in formula["where"].items())
        rows.append(("formula", formula["text"] + (where and f", at {where}")))
    if report["growth_rate"] is not None:
        rows.append(("growth rate", f"{report['growth_rate']:.6g} per {unit}"))
    if report["doubling_time"] is not None:
        rows.append(("doubling time", f"{report['doubling_time']:.6g} {unit}s"))
    for name, value in report["threshold"].items():
        rows.append(
            ("R0 = 1", f"at no value of {name}" if value is None else f"at {name} = {value:.6g}")
        )
    if (hopf := report.get("hopf")) and hopf["delay"] is None:
        rows.append(("Hopf", f"none for {hopf['parameter']} up to {hopf['up_to']:.6g}"))
    elif hopf:
        cycle = f"with a period of {hopf['period']:.6g} {unit}s"
        rows.append(("Hopf", f"at {hopf['parameter']} = {hopf['delay']:.6g}, {cycle}"))
    return rows


def _print_equilibria(equilibria: tuple["Equilibrium", ...], unit: str, delayed: bool) -> None:
    if not equilibria:
        print("\nThere is no equilibrium without negative densities.")
        return
    rows: list[list[object]] = [
        [name, *("rising" if math.isnan(e.state[name]) else e.state[name] for e in equilibria)]
        for name in equilibria[0].state
    ]
    rows.append(["stability", *(e.behaviour for e in equilibria)])
    if any(e.period for e in equilibria):
        rows.append([f"period ({unit}s)", *(e.period for e in equilibria)])
    rows.append(["rightmost roots" if delayed else "eigenvalues", *map(_roots, equilibria)])
    if any(e.hurwitz for e in equilibria):
        minors = ("\n".join(f"{minor:.6g}" for minor in e.hurwitz or ()) for e in equilibria)
        rows.append(["Routh–Hurwitz", *minors])
    print()
    print_table(["per km²", *(e.kind for e in equilibria)], rows)


def _roots(equilibrium: "Equilibrium") -> str:
    roots = [root for root in equilibrium.eigenvalues if root.imag >= 0]
    lines = [f"{r.real:.6g}" + (f" ± {r.imag:.6g} i" if r.imag else "") for r in roots]
    return "\n".join(lines[:_SHOWN_ROOTS] + ["..."] * (len(lines) > _SHOWN_ROOTS))


def _print_elasticities(elasticities: dict[str, dict[str, float]]) -> None:
    columns = {
        outcome: slopes
        for outcome, slopes in elasticities.items()
        if not all(map(math.isnan, slopes.values()))
    }
    names = [n for n in elasticities["R0"] if any(abs(c[n]) > 0 for c in columns.values())]
    if names:
        print()
        rows = ([name, *(f"{c[name]:+.4f}" for c in columns.values())] for name in names)
        print_table(["elasticity to", *(f"of {outcome}" for outcome in columns)], rows)
