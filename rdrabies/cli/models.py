"""``rdrabies models``: the catalogue, and any one model in full."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from .common import Json, Overwrite, print_json, print_table

if TYPE_CHECKING:
    from ..model.declaration import Model

_PICTURES = (".png", ".pdf", ".svg")


def models(
    name: Annotated[
        str | None, typer.Argument(help="A catalogue model or a model file. Leave out to list all.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write its declaration, to edit."),
    ] = None,
    diagram: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw its flows, as .png, .pdf or .svg.")
    ] = None,
    latex: Annotated[bool, typer.Option("--latex", help="Give the equations in LaTeX.")] = False,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """List the catalogue, or show one model's equations, parameters and source."""
    from ..model.loading import list_models, load_model

    if name is None:
        if output or diagram or latex:
            raise InputError("that option needs a model. Name one: rdrabies models sei1i2v ...")
        entries = [_heading(load_model(name)) for name in list_models()]
        if json:
            print_json({"models": entries})
        else:
            keys = ("name", "title", "time_unit", "status")
            print_table(
                ("name", "model", "time", "status"), ([e[k] for k in keys] for e in entries)
            )
            print("\nFor equations, parameters and source: rdrabies models NAME")
        return
    model = load_model(name)
    written = _write(model, name, output, diagram, overwrite)
    if json:
        print_json({**_details(model, latex), "files": written})
    elif written:
        print(f"Wrote {' and '.join(written)}")
    else:
        _print_details(_details(model, latex))


def _write(
    model: "Model", name: str, output: Path | None, diagram: Path | None, overwrite: bool
) -> list[str]:
    from ..model.loading import CATALOGUE, list_models

    if diagram and diagram.suffix.lower() not in _PICTURES:
        raise InputError(f"--diagram {diagram}: end the name in {', '.join(_PICTURES)}.")
    paths = [path for path in (output, diagram) if path]
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or add --overwrite.")
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
    if output:
        original = CATALOGUE / f"{name}.toml" if name in list_models() else Path(name)
        output.write_bytes(original.read_bytes())
    if diagram:
        import matplotlib.pyplot as plt

        from ..figures.flow_diagram import plot_flow_diagram

        figure = plot_flow_diagram(model).figure.figure
        figure.savefig(diagram, dpi=min(200, 8000 / figure.get_size_inches().max()))
        plt.close(figure)
    return [str(path) for path in paths]


def _heading(model: "Model") -> dict[str, Any]:
    return {key: getattr(model, key) for key in ("name", "title", "time_unit", "status", "source")}


def _details(model: "Model", latex: bool) -> dict[str, Any]:
    from ..analysis.description import definitions, model_equations

    return {
        **_heading(model),
        "notes": model.notes,
        "equations": model_equations(model, latex),
        "definitions": {} if latex else definitions(model),
        "compartments": {
            c.name: {
                "host": c.host,
                "initial": model.initial[c.name],
                "infected": c.infected,
                "about": c.about,
            }
            for c in model._compartments
        },
        "parameters": {
            name: {"value": model.parameters[name], "unit": declared.unit, "about": declared.about}
            for name, declared in model._declared.items()
        },
        "states": list(model._states),
    }


def _print_details(details: dict[str, Any]) -> None:
    print(f"{details['name']}: {details['title']}\n")
    facts = {key.replace("_", " "): details[key] for key in ("source", "status", "time_unit")}
    facts["named states"] = ", ".join(details["states"])
    print_table(("", ""), [fact for fact in facts.items() if fact[1]])
    print()
    for equation in details["equations"].values():
        print(f"  {equation}")
    for name, formula in details["definitions"].items():
        print(f"  where {name} = {formula}")
    print()
    print_table(
        ("compartment", "host", "initial", "infected", "meaning"),
        (
            (name, c["host"], c["initial"], "yes" if c["infected"] else "", c["about"])
            for name, c in details["compartments"].items()
        ),
    )
    if details["parameters"]:
        print()
        print_table(
            ("parameter", "value", "unit", "meaning"),
            (
                (name, f"{p['value']:.10g}", p["unit"], p["about"])
                for name, p in details["parameters"].items()
            ),
        )
    if details["notes"]:
        print(f"\n{details['notes']}")
