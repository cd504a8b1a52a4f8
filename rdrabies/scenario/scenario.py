"""A scenario: a model, a place, a start and what is done about it."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from ..errors import InputError, located, warn
from ..files.paths import find_file
from ..model.declaration import Model
from ..model.loading import list_models, load_model
from .formulas import plain_values
from .inputs import Home, map_leaves
from .keys import SECTIONS, read_key, split_key, with_key
from .schema import FORMAT, check_outline, check_section
from .uniform import uniform_model
from .values import FileName

Table = Mapping[str, Any]


class Scenario:
    """All that a run needs. The arguments are the keys of a scenario file.

    A field may also be a NumPy array, with row 0 in the north. `history` gives the state of a
    delay model at a time before 0. A scenario never changes: `with_values` makes another.
    """

    model: Model
    """The model, with the parameters that are plain numbers applied."""
    name: str
    """The name of the file or example, or else of the model."""
    _document: dict[str, Any]
    """Checked. Its "model" is a catalogue name, an absolute path or a `Model`."""
    _base: Model
    """The model before [parameters]."""
    _home: Home
    _origin: str
    """The file's name, for messages; "" if there is none."""

    def __init__(
        self,
        model: str | os.PathLike[str] | Table | Model,
        *,
        parameters: Table | None = None,
        domain: Table | None = None,
        initial: Table | None = None,
        introduction: Sequence[Table] | Table | None = None,
        campaign: Sequence[Table] | Table | None = None,
        barrier: Sequence[Table] | Table | None = None,
        time: Table | None = None,
        solver: Table | None = None,
        history: Callable[[float], Any] | None = None,
        title: str | None = None,
        **others: Any,
    ) -> None:
        arguments = locals()
        document = {key: arguments[key] for key in SECTIONS if key in arguments}
        vars(self).update(vars(self._from_document({**document, **others}, Path.cwd())))

    @classmethod
    def _from_document(cls, document: Table, folder: Path, origin: str = "") -> "Scenario":
        blank = object.__new__(cls)
        vars(blank).update(_document={}, _home=Home(folder.absolute()), _origin=origin)
        return blank._with_document(document)

    def _with_document(self, document: Table) -> "Scenario":
        with self._located():
            check_outline(document)
            known, source = self._document, document["model"]
            if source is known.get("model"):
                base = self._base
            else:
                known, (source, base) = {}, _load(source, self._home.folder)
            checked: dict[str, Any] = {"model": source} | {
                key: value if value is known.get(key) else check_section(key, value, base)
                for key in SECTIONS
                if key not in ("format", "model") and (value := document.get(key)) is not None
            }
            model = base.with_parameters(**plain_values(checked.get("parameters", {}), base))
        name = Path(self._origin).stem or base.name
        return self._with(_document=checked, _base=base, model=model, name=name)

    def _with(self, **attributes: Any) -> "Scenario":
        other = object.__new__(type(self))
        vars(other).update(vars(self), **attributes)
        return other

    def _located(self) -> AbstractContextManager[None]:
        return located(self._origin) if self._origin else nullcontext()

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("a Scenario cannot be changed. Use with_values to make another.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: model {self.model.name}>"

    def with_values(self, values: Table) -> "Scenario":
        """A copy with other values, by the keys of ``--set``. None removes a key.

        For example: ``{"beta": 0.003, "domain.cell": 0.25, "campaign.0.coverage": 0.5}``.
        """
        if not isinstance(values, dict | Mapping):
            raise InputError('the values must be a dictionary, such as {"beta": 0.003}.')
        document, base = self._document, self._base
        if values.get("model") is not None:
            base = _load(values["model"], self._home.folder)[1]
        for key, value in values.items():
            if key in base.compartments and key not in SECTIONS:
                raise InputError(f'"{key}" is a compartment. Set its start as initial.{key}.')
            steps = split_key(key, base.parameters)
            if steps[0] == "initial" and len(steps) > 1 and "initial" not in self._document:
                unnamed = [c for c in base.compartments if f"initial.{c}" not in values]
                if dropped := [c for c in unnamed if base.initial[c]]:
                    warn(
                        f"setting [initial] makes {', '.join(dropped)} start at 0, unless set too."
                    )
            document = with_key(document, steps, value, str(key))
        return self._with_document(document)

    def to_dict(self) -> dict[str, Any]:
        """The scenario in the form of its file, with absolute paths. `load_scenario` reads it."""
        return {"format": FORMAT, **map_leaves(self._document, self._exported)}

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write a scenario file that runs from where it is put. Arrays go beside it, as .npy."""
        from .saving import save_document

        return save_document(self._document, self._home, Path(path), overwrite)

    def _uniform_model(self) -> Model:
        return uniform_model(self)

    def _exported(self, value: Any) -> Any:
        if isinstance(value, FileName):
            return str(self._home.path(value).resolve())
        if isinstance(value, Model):
            return map_leaves(value.to_dict(), lambda leaf: leaf)
        if isinstance(value, Path):
            return str(value)
        return np.array(value) if isinstance(value, np.ndarray) else value

    def _value(self, key: str) -> Any:
        """What a key of `with_values` holds now. A parameter that is not set has the model's."""
        parameters = {**self.model.parameters, **self._document.get("parameters", {})}
        steps = split_key(key, parameters)
        value = read_key({**self._document, "parameters": parameters}, steps, key)
        return map_leaves(value, lambda leaf: leaf)

    def _input_files(self) -> dict[str, Path]:
        """Every file that resolving reads, by the relative path that `_rebased` expects."""
        with self._located():
            return self._home.copies(self._document)

    def _rebased(self, folder: Path) -> "Scenario":
        """The same scenario, reading copies of its `_input_files` from `folder`."""
        return self._with(_home=Home(Path(folder).absolute(), copied=True))


def _load(source: Any, folder: Path) -> tuple[str | Path | Model, Model]:
    """How a scenario refers to its model, and the model."""
    if not isinstance(source, str | os.PathLike):
        model = load_model(source)
        return model, model
    name = os.fspath(source).strip()
    if name in list_models() or not (Path(name).suffix or os.path.isfile(folder / name)):
        return name, load_model(name)
    path = find_file(name, folder).resolve()
    return path, load_model(path)
