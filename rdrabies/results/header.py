"""What a result says about itself, and how the file's attributes hold it."""

import datetime
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._version import __version__
from ..arrays import Floats
from ..model.declaration import Model
from ..space.grid import Grid

FORMAT_VERSION = 1
DEFAULT_START = datetime.date(2000, 1, 1)


@dataclass(frozen=True, eq=False)
class Header:
    model: Model
    grid: Grid
    times: Floats
    """Of every planned frame, in the model's unit."""
    start: datetime.date | None
    scenario: dict[str, Any]
    checksums: dict[str, str]
    solver: dict[str, Any]
    campaigns: tuple[str, ...] = ()
    moves: tuple[tuple[str, str | None], ...] = ()
    """The source and target of what campaigns move."""
    introduced: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    version: str = field(default=__version__)

    def attributes(self, complete: bool) -> dict[str, str]:
        grid = self.grid
        documents = {
            "model": self.model.to_dict(),
            "scenario": self.scenario,
            "input_checksums": self.checksums,
            "solver": self.solver,
            "warnings": self.warnings,
            "grid": {
                "cell": grid.cell,
                "edges": grid.edges,
                "west": grid.west,
                "south": grid.south,
            },
            "events": {
                "campaigns": self.campaigns,
                "moves": self.moves,
                "introduced": self.introduced,
            },
        }
        return {
            "Conventions": "CF-1.8",
            "title": plain(self.model.title),
            "source": f"rdrabies {self.version}",
            "history": f"simulated with rdrabies {self.version}",
            "format_version": str(FORMAT_VERSION),
            "package_version": self.version,
            "status": "complete" if complete else "incomplete",
            "start": self.start.isoformat() if self.start else "none",
            **{key: json.dumps(document) for key, document in documents.items()},
        }

    @classmethod
    def from_attributes(
        cls, attributes: Mapping[str, str], land: Any, crs_wkt: str | None, times: Floats
    ) -> "Header":
        from ..model.loading import load_model

        def document(key: str) -> Any:
            return json.loads(attributes[key])

        events, start = document("events"), attributes["start"]
        return cls(
            model=load_model(document("model")),
            grid=Grid(land, crs_wkt=crs_wkt, **document("grid")),
            times=times,
            start=None if start == "none" else datetime.date.fromisoformat(start[:10]),
            scenario=document("scenario"),
            checksums=document("input_checksums"),
            solver=document("solver"),
            campaigns=tuple(events["campaigns"]),
            moves=tuple((source, target) for source, target in events["moves"]),
            introduced=tuple(events["introduced"]),
            warnings=tuple(document("warnings")),
            version=attributes["package_version"],
        )


def plain(text: str) -> str:
    """Text that an HDF5 string can hold."""
    return "".join(character if character.isprintable() else " " for character in text)
