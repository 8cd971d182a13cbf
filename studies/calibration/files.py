"""Calibration files. Their algorithm and arena are written as in a study file."""

from pathlib import Path
from typing import Any

from ...scenarios.files.arena_table import ArenaTable, MeasureTable
from ...scenarios.files.problem_table import read_variable
from ...scenarios.files.sections import BadKey, Count, Section, Several, Whole, read_model, under
from ...scenarios.files.swarm_table import import_all
from ...scenarios.files.user_code import Folder
from ...support.files import in_file
from ..files import AlgorithmTable

FORMAT = 1


class CalibrationTable(Section):
    format: Count = FORMAT
    imports: Several[str] = []
    algorithm: AlgorithmTable
    arena: ArenaTable
    ranges: dict[str, Any]
    #: A CSV file, or the values by measure.
    observed: Any
    measures: Several[MeasureTable] = []
    errors: dict[str, Any] = {}
    max_ticks: Count | None = None
    repeats: Count | None = None
    runs: Count | None = None
    seed: Whole | None = None


def read_calibration(path: Path) -> dict[str, Any]:
    """The arguments of `calibrate`."""
    table, folder = read_model(CalibrationTable, path), Folder(path.parent)
    arguments = table.given("max_ticks", "repeats", "runs", "seed")
    with in_file(path):
        if table.format > FORMAT:
            raise BadKey("format", f"this release reads up to {FORMAT}; upgrade essaim")
        import_all(table.imports, folder)
        with under("algorithm"):
            arguments["algorithm"] = table.algorithm.build_algorithm(folder)
        with under("arena"):
            arguments["arena"] = table.arena.build()
        with under("measures"):
            arguments["measures"] = [each.build(folder) for each in table.measures]
        ranges = _undotted(table.ranges)
        arguments["ranges"] = {
            name: read_variable(f"ranges.{name}", ranges[name]) for name in ranges
        }
        arguments["errors"], observed = _undotted(table.errors), table.observed
        if isinstance(observed, str):
            observed = folder.path(observed)
        arguments["observed"] = _undotted(observed) if isinstance(observed, dict) else observed
    return arguments


def _undotted(table: dict[str, Any]) -> dict[str, Any]:
    """TOML reads `hares.size = ...` as a table of hares. A range or a dict by tick stays whole."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = value if isinstance(value, dict) else {}
        if inner and not any(name in ("low", "high", "type") or name.isdigit() for name in inner):
            flat |= {f"{key}.{name}": each for name, each in inner.items()}
        else:
            flat[key] = value
    return flat
