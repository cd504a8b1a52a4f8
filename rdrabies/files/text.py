"""Text and TOML files, in the encodings and line ends that editors give them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError, warn

MAX_BYTES = 500_000_000

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_QUOTED_PATH = re.compile(
    r'"[^"\n]*\.(?:toml|csv|tsv|txt|xlsx|geojson|json|shp|gpkg|kml|fgb|zip|tiff?|asc|npy)"', re.I
)
_LONE_BACKSLASH = re.compile(r"\\(?!u[0-9a-fA-F]{4}|U000[0-9a-fA-F]{5})")
_HINTS = (
    (r"[“”‘’„]", 'Use straight quotes ("), not curly ones.'),
    (r"=\s*[-+]?[\d.]+,\d", "Write numbers with a decimal point and no thousands separator."),
    (r"=\s*[\d.]+\s*%", 'Put a percentage in quotes: "70%".'),
    (r"=\s*\d+[-/.]\d+[-/.]\d+", "Write a date as year-month-day: 2008-11-01."),
    (r"=\s*[-+]?\.\d", "Put a 0 before the decimal point."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"\\", "Write a path with / or put it in single quotes."),
    (r"""=\s*[^\s"'\[{\d+-]""", "Put text in quotes."),
)


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{path.name} is over the limit of {MAX_BYTES // 10**6} MB. "
                "Cut it down to the part that you need."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


def read_text(path: Path) -> str:
    """The text of a file, with "\\n" for every line end."""
    path = Path(path)
    raw = read_bytes(path)
    if raw.startswith(b"\x89HDF"):
        raise InputError(
            f"{path.name} is a result or other HDF5 file, and text is needed here. For a result, "
            "use front, export, plot or report."
        )
    text = _decode(raw, path.name)
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file. Save it as plain text, in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _decode(raw: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), "utf-8")
    head = raw[:400]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:  # UTF-16 without its mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or 0 in raw:
            raise InputError(f"{name} is damaged, or not text. Save it again as UTF-8.") from None
        line = raw.count(b"\n", 0, error.start) + 1
    warn(
        f"{name} is not UTF-8 (line {line}), and was read in the code page Windows-1252. "
        "If its accented letters come out wrong, save it as UTF-8."
    )
    return raw.decode("cp1252", errors="replace")


def read_toml(path: Path) -> dict[str, Any]:
    path = Path(path)
    text = read_text(path).replace("\u00a0", " ")
    try:
        return parse_toml(text)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, line[:500]))
        advice = next(hints, "Correct that line.")
        if re.search("overwrite|twice", str(error)):
            advice = "Give each key and each [table] once."
        raise InputError(
            f"{path.name} is not valid TOML: {error}. {advice}\n    {line.strip()[:120]}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{path.name} has brackets nested too deeply, or a number too long. Simplify it."
        ) from None


def parse_toml(text: str) -> dict[str, Any]:
    """TOML, in which the backslashes of a pasted Windows path stand for themselves."""
    return tomllib.loads(_QUOTED_PATH.sub(_escape_path, text) if "\\" in text else text)


def _escape_path(found: re.Match[str]) -> str:
    already_valid = not _LONE_BACKSLASH.search(found[0].replace("\\\\", ""))
    return found[0] if already_valid else _LONE_BACKSLASH.sub(r"\\\\", found[0])
