"""Writing a figure to a file."""

import warnings
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from ..errors import InputError
from ..files.output import replacing

FORMATS = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path} is not a kind of picture. End its name in {', '.join(FORMATS)}.")


def save_figure(figure: Figure, path: Path, **options: Any) -> None:
    # Journals refuse the Type 3 fonts that Matplotlib embeds by default.
    fonts = rc_context({"pdf.fonttype": 42, "ps.fonttype": 42})
    with replacing(path) as scratch, fonts, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A script that the font lacks shows as boxes.
        figure.savefig(scratch, **options)
