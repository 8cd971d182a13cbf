"""A checkpoint that has been read, and the world that it holds."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...components.agent import Position
from ...components.run import Lower, Reason, Stopped, Upper
from ...ecs import EssaimError, System, World
from ...ecs.plugins import blaming_plugins, plugin_systems
from ...ecs.snapshot import restore
from ...problems.arena import Arena
from ...problems.habitat import Habitat
from ...problems.problem import Problem
from ..records import Records
from ..stream import Mark
from ..worlds import add_run_components
from .archive import blaming, read_archive
from .identity import check_problem, describe_problem, rebuild_habitat
from .migrations import migrate
from .ownership import stamp_of
from .witnesses import Witness


class Saved:
    def __init__(self, path: Path) -> None:
        self.path, self.stamp = path, stamp_of(path)
        self.manifest, self._arrays = read_archive(path)
        with blaming(path):
            migrate(self.manifest, self._arrays)
            notes = self.manifest
            #: How far the log and the trajectory had come.
            self.marks = {k: Mark(a, int(n), b) for k, (a, n, b) in notes["streams"].items()}
            self.code = {name: [*map(str, digests)] for name, digests in notes["code"].items()}
            self.witnesses = {k: Witness(*each) for k, each in notes.get("witnesses", {}).items()}
        #: The table of `x0` and `f0`. Version 2 did not keep it.
        self.guesses = self._arrays.get("guesses")

    def restore_records(self, records: Records) -> None:
        with blaming(self.path):
            records.restore(self.manifest["best"], self._arrays)

    def habitat(self, given: Problem | Arena | None) -> Problem | Arena:
        """The `given` habitat, checked against the checkpoint; or else one rebuilt from it."""
        with blaming(self.path):
            if given is None:
                return rebuild_habitat(self.manifest["problem"], self._arrays["world/lower"].size)
            check_problem(self.manifest["problem"], given := self.as_begun(given))
            return given

    def as_begun(self, habitat: Problem | Arena) -> Problem | Arena:
        """A fit that began with open axes of less reach goes on with those."""
        if not isinstance(habitat, Problem) or (narrow := habitat.unwidened()) is habitat:
            return habitat
        with blaming(self.path):
            is_narrow = describe_problem(narrow)["space"] == self.manifest["problem"]["space"]
        return narrow if is_narrow else habitat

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
