"""Controllers run against each other, on the same problems and seeds. Each heat is a study."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ...controllers import FuzzyController, NeuralController
from ...ecs import Array, EssaimError, System
from ...runtime.swarm import Swarm
from ..algorithms import Algorithm
from ..cases import Case, Task
from ..dispatch import Workers
from ..store import Store
from ..study import Study
from .senses import Sensed, Survey

Trainable: TypeAlias = FuzzyController | NeuralController

#: How often a survey looks, in a run in an arena and in the budget of an optimisation.
_LOOKS_IN_TICKS, _LOOKS_IN_EVALUATIONS = 100, 2_000
#: The most ticks between two looks, since a run may reach its target early.
_LONGEST_PAUSE = 10


@dataclass(frozen=True)
class Subject:
    """The algorithm that is trained, and the species that gets the controller, if only one does."""

    algorithm: Algorithm
    species: str | None

    def with_controller(self, controller: Trainable | None) -> Algorithm:
        given = self.algorithm
        if controller is None:
            return given
        if self.species is None:
            return replace(given, systems=[given.systems, controller])
        swarms = [
            _with_controller(swarm, controller) if name_of(swarm) == self.species else swarm
            for swarm in given.swarms
        ]
        return replace(given, algorithm=swarms, options={})


def name_of(swarm: Swarm) -> str:
    return str(swarm.options.get("name", swarm.algorithm))


def _with_controller(swarm: Swarm, controller: Trainable) -> Swarm:
    # A controller that is an option would run after this one, and undo its work.
    options = {
        key: value
        for key, value in swarm.options.items()
        if key not in controller.outputs or np.asarray(value).dtype.kind in "biuf"
    }
    systems: list[System] = [options.pop("systems", ()), controller]
    return Swarm(swarm.algorithm, share=swarm.share, systems=systems, **options)


@dataclass(frozen=True)
class Contest:
    subject: Subject
    tasks: Sequence[Task]
    #: The arguments of a `Study` that say how a run in an arena is scored.
    scoring: Mapping[str, Any]
    store: Path | None
    workers: Workers
    progress: bool

    def study(self, controllers: Mapping[str, Trainable | None], **settings: Any) -> Study:
        algorithms = {name: self.subject.with_controller(c) for name, c in controllers.items()}
        stops = all(task.score is None and task.goal.target is not None for task in self.tasks)
        cases = map(_case, self.tasks)
        return Study(algorithms, cases, stop_at_target=stops, **self.scoring, **settings)

    def heat(
        self, controllers: Sequence[Trainable], size: int, seeds: int, random: np.random.Generator
    ) -> Array:
        """Each controller's losses on `size` problems that are drawn, with new seeds."""
        drawn = sorted(random.choice(len(self.tasks), size, replace=False))
        part, seed = (
            replace(self, tasks=[self.tasks[k] for k in drawn]),
            int(random.integers(2**31)),
        )
        labelled = {f"{seed}.{k}": each for k, each in enumerate(controllers)}
        study = part.study(labelled, seeds=seeds, seed=seed)._unchecked()
        return part.losses(study.run(self.store, workers=self.workers))

    def heat_of(
        self, runs: int, controllers: Sequence[Trainable], random: np.random.Generator
    ) -> Array:
        """A heat of about so many runs for each controller, on as many problems as can be."""
        seeds = -(-runs // len(self.tasks))
        return self.heat(controllers, round(runs / seeds), seeds, random)

    def losses(self, store: Store) -> Array:
        """By controller and run. Runs that reach a target tie, and failures are infinite."""
        if (failures := store.failures()) and len(failures) == len(store):
            raise EssaimError(f"every run failed, the first with {failures[0].error}")
        values = store.final_values()
        for index, task in enumerate(self.tasks):
            sign, target = task.goal.sign, task.goal.target
            floor = -np.inf if target is None else sign * target
            values[:, index] = np.maximum(sign * values[:, index], floor)
        return np.where(np.isnan(values), np.inf, values).reshape(len(values), -1)

    def survey(self, senses: Sequence[str], controller: Trainable | None, seed: int) -> Sensed:
        """What is sensed in one run on each problem, before any training.

        As the store's first study, it also finds out whether the stored runs still hold.
        """
        looks = _LOOKS_IN_TICKS if self.tasks[0].score else _LOOKS_IN_EVALUATIONS
        every = min(_LONGEST_PAUSE, *(task.max_evals // looks or 1 for task in self.tasks))
        survey = Survey(senses, self.subject.species, every)
        study = self.study({"untrained": controller}, seeds=1, seed=seed, measures=survey)
        return survey.read(study.run(self.store, workers=self.workers, progress=self.progress))

    def say(self, line: str) -> None:
        if self.progress:
            print(line, file=sys.stderr, flush=True)


def mean_ranks(losses: Array) -> Array:
    """Each controller's mean rank, run for run."""
    from scipy.stats import rankdata

    return np.asarray(rankdata(losses, axis=0).mean(axis=1))


def advantage(losses: Array, others: Array) -> float:
    """Wilcoxon's signed-rank z, positive if `losses` are the less in paired runs.

    Differences are relative, so that problems of all scales count alike.
    """
    from scipy.stats import rankdata

    own, other = losses[losses != others], others[losses != others]
    with np.errstate(invalid="ignore"):  # Against a failure, the difference is the greatest.
        ranks = rankdata(np.nan_to_num(abs(other - own) / (abs(other) + abs(own)), nan=2))
    return float(np.where(own < other, 1, -1) @ ranks / np.linalg.norm(ranks)) if len(own) else 0.0


def _case(task: Task) -> Case:
    own = {"options": task.options, "patience": task.patience}
    budget = None if task.score else task.max_evals
    settings = {"label": task.label, "version": task.version, "target": task.goal.target}
    return Case(task.problem, max_evals=budget, **settings, **own)  # type: ignore[arg-type]
