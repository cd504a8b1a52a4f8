"""Matching names that people typed: columns, districts, layers."""

import re
import unicodedata
from collections.abc import Sequence

from ..errors import InputError, suggest


def fold(name: object) -> str:
    """One spelling for names that differ only in case, spacing or Unicode form."""
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    text = unicodedata.normalize("NFKC", str(name)).casefold()
    return re.sub(r"[\s_\u200b\ufeff]+", " ", text).strip()


def find_name(name: str, known: Sequence[str], kind: str) -> int:
    """The position of the one entry of `known` that is meant."""
    exact = [i for i, option in enumerate(known) if option == name]
    found = exact or [i for i, option in enumerate(known) if fold(option) == fold(name)]
    if not found:
        raise InputError(f'there is no {kind} "{name}". {suggest(name, filter(None, known))}')
    if len(found) > 1:
        raise InputError(f'more than one {kind} is called "{name}". Rename all but one.')
    return found[0]
