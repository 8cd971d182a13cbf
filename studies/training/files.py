"""Training files. Their problems and algorithm are written as in a study file."""

from pathlib import Path
from typing import Any

from ...controllers.files import is_controller_file
from ...scenarios.files.arena_table import ArenaTable
from ...scenarios.files.sections import Count, Several, Whole, read_model, under, validated
from ...scenarios.files.swarm_table import import_all, system_from
from ...scenarios.files.user_code import Folder, is_reference
from ...support.files import in_file
from ..files import AlgorithmTable, WithArenas, cases_from

_PASSED_ON = (
    *("tune", "keep", "generations", "candidates", "sample", "seeds", "held_out_seeds", "seed"),
    *("senses", "outputs", "max_rules", "species", "max_evals", "evals_per_dimension", "tolerance"),
)


class TrainingTable(WithArenas):
    algorithm: AlgorithmTable
    controller: str | dict[str, Any] | None = None
    tune: str | None = None
    keep: Several[str] = []
    senses: Several[str] = []
    outputs: dict[str, list[float]] | list[str] | str | None = None
    max_rules: Count | None = None
    species: str | None = None
    generations: Count | None = None
    candidates: Count | None = None
    sample: Count | None = None
    seeds: Count | None = None
    held_out_seeds: Count | None = None
    seed: Whole | None = None
    max_evals: Count | None = None
    evals_per_dimension: Count | None = None
    tolerance: float | None = None
    dimensions: Several[Count] = []
    imports: Several[str] = []
    held_out: Several[Any] = []


def read_training(path: Path) -> dict[str, Any]:
    """The arguments of `train`."""
    table, folder = read_model(TrainingTable, path), Folder(path.parent)
    arguments = table.given(*_PASSED_ON)
    with in_file(path):
        import_all(table.imports, folder)
        arenas = table.built_arenas()
        arguments |= table.scoring(folder) | {"problems": list(arenas)}
        with under("algorithm"):
            arguments["algorithm"] = table.algorithm.build_algorithm(folder)
        with under("controller"):
            arguments["controller"] = _controller(table.controller, folder)
        for key, entries in table.given("problems", "held_out").items():
            arguments.setdefault(key, [])
            for index, entry in enumerate(entries):
                with under(f"{key.removesuffix('s')}[{index}]"):
                    if arenas and key == "held_out":
                        arguments[key].append(validated(ArenaTable, entry).build())
                    else:
                        arguments[key] += cases_from(entry, folder, table.dimensions)
    return arguments


def _controller(entry: Any, folder: Folder) -> Any:
    by_name = isinstance(entry, str) and not (is_reference(entry) or is_controller_file(entry))
    return entry if entry is None or by_name else system_from(entry, folder)
