"""Controllers as data, and as files: our JSON, and the formats of other fuzzy tools."""

import inspect
import json
import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from ..ecs import EssaimError, System
from ..ecs.base import STORED_SYSTEMS
from ..ecs.plugins import load_plugins
from ..support.errors import known_name, look_up
from ..support.files import read_text
from ..support.outputs import output
from .formats.fcl import read_fcl
from .formats.fis import read_fis
from .formats.fll import read_fll
from .formats.toolbox import read_toolbox
from .migrations import from_no_version, from_version_1

FORMAT = "essaim-controller"
VERSION = 2
FILE_LIMIT, MOST_LINES = 8 * 10**6, 100_000
_READERS = {".fis": read_fis, ".fcl": read_fcl, ".fll": read_fll}


class StoredController(System):
    """A controller that `to_data` describes in full, and that a file can therefore hold."""

    keeps_to_its_swarm = True

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the controller atomically, as JSON; fuzzy rules also as .fis or .fcl."""
        text = self._text(Path(path).suffix.lower())
        with output(path) as file:
            file.write(text.encode())

    def _text(self, suffix: str) -> str:
        if suffix in _READERS:
            raise EssaimError(f"a {type(self).__name__} cannot be saved as {suffix}; use .json")
        data = {"format": FORMAT, "version": VERSION, "kind": self.stored_as, **self.to_data()}
        text = json.dumps(data, indent=2, ensure_ascii=False)
        return (
            re.sub(r'(?m)\[\n\s+((?:"\w+",\n\s+)?[-\d][-+\de.,\s]*)\]', _on_one_line, text) + "\n"
        )

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        """People write these data by hand, so each key is checked against the class's arguments."""
        what, parameters = f"a {cls.stored_as} controller", inspect.signature(cls).parameters
        parts = _without_repeats(
            [(known_name(f"part of {what}", key, parameters), value) for key, value in data.items()]
        )
        if missing := [n for n, p in parameters.items() if p.default is p.empty and n not in parts]:
            raise EssaimError(f"{what} needs {' and '.join(missing)}")
        return cls(**parts)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a controller of this class from a file. `load_controller` reads every kind."""
        controller = load_controller(path)
        if not isinstance(controller, cls):
            raise EssaimError(
                f"{path} holds a {type(controller).__name__}, not a {cls.__name__}; "
                "load_controller reads every kind"
            )
        return controller


def _on_one_line(numbers: re.Match[str]) -> str:
    return f"[{' '.join(numbers[1].split())}]"


def controller_from_data(data: object) -> System:
    """The controller that a file's contents describe: ours, or pyfuzzy-toolbox's."""
    if isinstance(data, Mapping) and "system_type" in data:
        return STORED_SYSTEMS["fuzzy"].from_data(read_toolbox(data))
    if not isinstance(data, Mapping) or "kind" not in data or data.get("format", FORMAT) != FORMAT:
        kinds = ", ".join(sorted(STORED_SYSTEMS))
        raise EssaimError(f'this is no controller: one needs a "kind", from {kinds}')
    if (version := data.get("version")) not in (None, 1, VERSION):
        raise EssaimError(
            f"this essaim reads controllers up to version {VERSION}, not {version!r}; "
            "a later release may"
        )
    if version != VERSION:
        data = from_version_1(data) if version == 1 else from_no_version(data)
    assert isinstance(data, Mapping)
    rest = {key: value for key, value in data.items() if key not in ("format", "version", "kind")}
    if str(data["kind"]) not in STORED_SYSTEMS:
        load_plugins()
    return look_up("kind of controller", data["kind"], STORED_SYSTEMS).from_data(rest)


def is_controller_file(value: object) -> bool:
    """Whether an option or a key that may name several things names a controller's file."""
    return isinstance(value, str) and value.lower().endswith((".json", *_READERS))


def load_controller(path: str | os.PathLike[str]) -> System:
    """Read a controller from essaim's or pyfuzzy-toolbox's JSON, or from .fis, .fcl or .fll."""
    text = read_text(Path(path), FILE_LIMIT)
    reader = _READERS.get(Path(path).suffix.lower())
    try:
        if reader and not text.lstrip().startswith("{"):  # Release 0.1 saved JSON under any name.
            lines = re.sub(r"\r\n?", "\n", unicodedata.normalize("NFC", text))
            if lines.count("\n") > MOST_LINES:
                raise EssaimError(f"it is over the limit of {MOST_LINES:,} lines")
            return STORED_SYSTEMS["fuzzy"].from_data(reader(lines))
        return controller_from_data(json.loads(text, object_pairs_hook=_without_repeats))
    except EssaimError as error:
        raise EssaimError(f"{path}: {error}") from None
    except json.JSONDecodeError as error:
        found = text[error.pos :].partition("\n")[0][:40]
        raise EssaimError(
            f"{path} is not JSON: {error}, at `{found}`; it allows no comment or trailing comma"
        ) from None
    except (ValueError, RecursionError) as error:
        raise EssaimError(f"{path} is not JSON: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise EssaimError(f'"{key}" is given twice; keep one')
        table[key] = value
    return table
