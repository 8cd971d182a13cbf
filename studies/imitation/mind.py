"""What `imitate` gives, and its file."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

from ...controllers import FuzzyController
from ...controllers.files import FORMAT as CONTROLLER_FORMAT
from ...controllers.files import VERSION as CONTROLLER_VERSION
from ...controllers.files import controller_from_data
from ...ecs import EssaimError
from ...runtime.swarm import Swarm
from ...support.display import counted
from ...support.outputs import PathLike, output
from ...support.text_table import Printable, TextTable
from ...systems.animals.striding import Gait
from .evidence import Evidence
from .free_runs import Species
from .measures import TITLES
from .stored import read_stored

FORMAT, VERSION = "essaim mind", 1
_THEY_ADD_UP = "The rules add up, and one may only offset another; the report shows their sum."


class Mind(Printable):
    """Rules and noise that were fitted to tracks, and how well they do on those held out.

    `controller` is an ordinary `FuzzyController`. `distances` has Hellinger's distance between the
    held-out and the simulated animals for each measure, `r_squared` the share of the next step that
    the rules explain, and `shortcomings` says in sentences what they fail to reproduce.
    """

    def __init__(self, species: Species, evidence: Evidence) -> None:
        self._species, self.evidence = species, evidence
        self.controller, self.r_squared = species.controller, evidence.r_squared
        self.distances = {name: each.distances[0] for name, each in evidence.distributions.items()}
        self.shortcomings = evidence.shortcomings
        #: The senses that the rules use.
        self.senses = list(self.controller.inputs) if evidence.rules else []

    def swarm(self, size: int, **options: Any) -> Swarm:
        """So many of these animals, for a `Simulation` in which a tick is a frame.

        The options are those of a `Swarm`, such as `name`, `start` and `systems`.
        """
        return Species(self.controller, self._species.gait).swarm(size, **options)

    def report(self, path: PathLike, title: str = "Rules imitated from tracks") -> None:
        """Write the rules, their worth and their shortcomings as one HTML file."""
        from ...views.mind_report.page import write_mind_report

        self._check_unchanged()
        write_mind_report(self.evidence, self.controller, path, title)

    def save(self, path: PathLike) -> None:
        """Write all of it as JSON, for `Mind.load`."""
        self._check_unchanged()
        stored = {"format": CONTROLLER_FORMAT, "version": CONTROLLER_VERSION, "kind": "fuzzy"}
        parts = {
            "format": FORMAT,
            "version": VERSION,
            "controller": stored | self.controller.to_data(),
            "gait": self._species.gait.to_data(),
            "evidence": asdict(self.evidence),
        }
        lines = (f"{json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in parts.items())
        with output(path) as file:
            file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())

    def _check_unchanged(self) -> None:
        if self.controller is not self._species.controller:
            raise EssaimError(
                "the evidence is of the rules that were fitted, and the controller has been "
                "replaced since; save that one by itself, with controller.save"
            )

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` wrote."""
        from pydantic import TypeAdapter

        with read_stored(Path(path).expanduser(), FORMAT, VERSION) as data:
            controller = controller_from_data(data["controller"])
            if not isinstance(controller, FuzzyController):
                raise TypeError("its controller is not fuzzy")
            species = Species(controller, Gait.from_data(data["gait"]))
            return cls(species, TypeAdapter(Evidence).validate_python(data["evidence"]))

    def _parts(self) -> list[str | TextTable]:
        rules = self.controller.rules if self.senses else []
        rows = [
            (TITLES[name], *(f"{distance:.2f}" for distance in each.distances))
            for name, each in self.evidence.distributions.items()
        ]
        return [
            f"A mind of {counted(len(rules), 'rule')}",
            *(f"  {rule}" for rule in rules),
            *[f"Senses: {', '.join(self.senses)}"] * bool(rules),
            *[_THEY_ADD_UP] * (len(rules) > 2),
            TextTable(("Hellinger distance", "rules", "real against real", "no rules"), rows),
            self.evidence.headline,
            *self.shortcomings,
        ]
