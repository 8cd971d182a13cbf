"""Between a running world and its checkpoint."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...components.agent import Position
from ...components.run import Lower, Reason, Stopped, Upper
from ...ecs import Array, EssaimError, System, World
from ...ecs.plugins import blaming_plugins, plugin_systems
from ...ecs.snapshot import capture, restore
from ...problems.arena import Arena
from ...problems.habitat import Habitat
from ...problems.problem import Problem
from ..records import Records
from ..worlds import add_run_components
from .archive import blaming, read_archive, write_archive
from .identity import check_problem, rebuild_habitat
from .migrations import migrate


def save_world(
    path: Path, world: World, notes: Mapping[str, Any], records: Mapping[str, Array]
) -> None:
    """`notes` are what the manifest holds besides the world, and `records` are further arrays."""
    manifest, arrays = capture(world)
    write_archive(path, {**notes, "world": manifest}, {**arrays, **records})


class Saved:
    """A checkpoint that has been read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest, self._arrays = read_archive(path)
        with blaming(path):
            migrate(self.manifest, self._arrays)

    def stream_sizes(self) -> dict[str, int]:
        """The bytes that the log and the trajectory had."""
        with blaming(self.path):
            return {name: int(size) for name, size in self.manifest["streams"].items()}

    def restore_records(self, records: Records) -> None:
        with blaming(self.path):
            records.restore(self.manifest["best"], self._arrays)

    def habitat(self, given: Problem | Arena | None) -> Problem | Arena:
        """The given one if it is the run's, or else the one that the checkpoint describes."""
        with blaming(self.path):
            if given is None:
                return rebuild_habitat(self.manifest["problem"], self._arrays["world/lower"].size)
            check_problem(self.manifest["problem"], given)
            return given

    def world(self, habitat: Habitat, systems: Iterable[System], threads: int) -> World:
        systems = [*(system for _, system in plugin_systems()), *systems]
        with blaming(self.path):
            saved, space = self.manifest["world"], habitat.space
            if any(s["sizes"]["dimensions"] != len(space.lower) for s in (saved, *saved["tables"])):
                raise EssaimError("its swarms do not have the size of its problem")
            try:
                world = restore(saved, self._arrays, systems, threads)
            except EssaimError as error:
                raise blaming_plugins(error) from None
            if not np.allclose([world[Lower], world[Upper]], [space.lower, space.upper], 1e-12, 0):
                raise EssaimError("its box is not that of its problem")
            objectives = habitat.objectives if isinstance(habitat, Problem) else None
            if world.sizes["objectives"] != len(objectives or ()):
                raise EssaimError("it does not have the objectives of its problem")
            if not any(Position in table for table in world.tables):
                raise EssaimError("it has no swarm")
            add_run_components(world)
            Reason(world[Stopped].item())
            return world
