"""The examples that ship in the package: a folder each, with a scenario of the same name."""

from functools import cache
from pathlib import Path

EXAMPLES = Path(__file__).parent / "examples"


@cache
def list_examples() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in EXAMPLES.glob("*/*.toml")))


def example_file(name: str) -> Path:
    return EXAMPLES / name / f"{name}.toml"
