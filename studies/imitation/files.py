"""The file that `essaim imitate` reads. Its arena is written as in a scenario."""

import glob
from pathlib import Path
from typing import Any, Literal

from ...scenarios.files.arena_table import ArenaTable
from ...scenarios.files.sections import Count, Section, Several, Whole, read_model, under
from ...scenarios.files.user_code import Folder, is_reference
from ...support.files import in_file
from ..tracks.files import read_tracks

_READING = ("columns", "animals", "part", "least_likelihood", "decimal")


class ImitationTable(Section):
    #: The version of this format.
    version: Literal[1] = 1
    tracks: Several[str]
    held_out: Several[str] = []
    arena: ArenaTable
    #: One frame in so many is kept.
    every: Count = 1
    columns: dict[str, str] | list[str] | None = None
    animals: Several[str | int] = []
    part: str | None = None
    least_likelihood: float | None = None
    decimal: str | None = None
    max_rules: Count | None = None
    senses: Several[str] = []
    without: Several[str] = []
    rounds: Whole | None = None
    seed: Whole | None = None


def read_imitation(path: Path) -> dict[str, Any]:
    """The arguments of `imitate`. A file that is held out is not fitted, whatever matches it."""
    table, folder = read_model(ImitationTable, path), Folder(path.parent)
    arguments = table.given("max_rules", "without", "rounds", "seed")
    with in_file(path):
        with under("arena"):
            arguments["arena"] = table.arena.build()
        with under("senses"):
            arguments["senses"] = [folder.get(s) if is_reference(s) else s for s in table.senses]
        held_out = _files(table.held_out, folder)
        fitted = [file for file in _files(table.tracks, folder) if file not in held_out]
        for key, files in (
            {"tracks": fitted} | ({"held_out": held_out} if held_out else {})
        ).items():
            with under(key):
                read = (read_tracks(file, **table.given(*_READING)) for file in files)
                arguments[key] = [tracks[:: table.every] for tracks in read]
    return arguments


def _files(patterns: list[str], folder: Folder) -> list[Path]:
    """A pattern that matches nothing is kept, so that reading it names the missing file."""
    found: list[Path] = []
    for pattern in patterns:
        names = sorted(glob.glob(pattern, root_dir=folder.path(".")))
        found += map(
            folder.path, [pattern] if folder.path(pattern).exists() else names or [pattern]
        )
    return list(dict.fromkeys(file.resolve() for file in found))
