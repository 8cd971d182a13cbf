"""Simulations that hand their candidates to Optuna's trials, and take their values back."""

import itertools
import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial

from essaim.adapters.optuna_space import Observation, Point, SearchSpace
from essaim.components.agent import Position, Ticket
from essaim.components.run import MaxEvals
from essaim.runtime.overrides import as_written
from essaim.runtime.simulation import Simulation
from essaim.runtime.steady_state import SteadyState
from essaim.runtime.swarm import Swarm

#: The budget, for each parameter, of a study whose length is not given.
TRIALS_PER_PARAMETER = 100
_DRAWS = 10_000


class TrialSearch:
    """Suggests points, and reads outcomes from the study, so other samplers' trials count too.

    It is synchronous until a tick would have to wait for running trials. Then an asynchronous run
    takes over from the best trials. If the recipe needs whole generations, its run stays, and the
    default recipe serves the trials that it has no point for.
    """

    def __init__(
        self, space: SearchSpace, swarm: Swarm, n_trials: int | None, seed: int, distinct: bool
    ) -> None:
        self._space, self._swarm, self._n_trials = space, swarm, n_trials
        self._seeds = itertools.count(seed)
        #: Whether a point may be tried only once.
        self._distinct = distinct
        self._runs: list[_Run] = []
        self._finished: set[int] = set()
        self._observations: list[Observation] = []
        #: The non-dominated observations: with one objective, the best.
        self._front: list[Observation] = []
        self._tried: dict[Point, Observation | None] = {}
        #: The point that each running trial was given.
        self._running: dict[int, Point] = {}

    def suggest(self, number: int, trials: Sequence[FrozenTrial]) -> dict[str, Any]:
        for trial in trials:
            if trial.number not in self._finished and trial.state.is_finished():
                self._observe(trial)
        settings = self._space.problem.space.count or math.inf
        if self._distinct and len(self._taken()) >= settings:
            self._distinct, self._runs = False, []
        point = next(filter(None, map(self._new_point, self._runs)), None)
        if point is None and not any(run.asynchronous and run.out for run in self._runs):
            point = self._new_point(self._start_run())
        self._running[number] = point = point or self._random_point()
        return self._space.parameters(point)

    def _observe(self, trial: FrozenTrial) -> None:
        self._finished.add(trial.number)
        point, given = self._space.point(trial), self._running.pop(trial.number, None)
        observation = self._space.observation(trial, point)
        if observation is not None:
            self._observations.append(observation)
            if not any(each.covers(observation) for each in self._front):
                self._front = [each for each in self._front if not observation.covers(each)]
                self._front.append(observation)
        if tried := point or given:
            self._tried[tried] = observation
        for run in self._runs:
            if given in run.out:
                run.tell(given, observation)
            elif observation is not None and observation is self._front[-1]:
                run.immigrant = observation

    def _new_point(self, run: "_Run") -> Point | None:
        while (point := run.ask()) is not None and self._distinct:
            if point in self._tried:
                run.tell(point, self._tried[point])
            elif point not in self._running.values():
                break
        return point

    def _random_point(self) -> Point:
        """An untried random point, for the last settings of a small space, which a run may miss."""
        space, random = self._space.problem.space, np.random.default_rng(next(self._seeds))
        positions = random.uniform(space.lower, space.upper, (_DRAWS, len(space.lower)))
        points, taken = [*map(tuple, space.decode(positions).tolist())], self._taken()
        return next((point for point in points if point not in taken), points[0])

    def _taken(self) -> set[Point]:
        return {*self._tried, *self._running.values()}

    def _start_run(self) -> "_Run":
        problem = self._space.problem
        feasible = sorted(each for each in self._observations if each.violation == 0)
        left = (self._n_trials or 0) - len(self._finished) - len(self._running)
        asynchronous, swarm = bool(self._runs), self._swarm
        self._runs = [run for run in self._runs if run.is_generational]
        if self._runs:
            swarm = Swarm("auto", surrogate=swarm.options["surrogate"])
        simulation = as_written(Simulation)(
            problem,
            swarm,
            seed=next(self._seeds),
            x0=np.array([each.point for each in feasible]) if feasible else None,
            f0=[each.fitness for each in feasible] if feasible else None,
            max_evals=left if left > 0 else TRIALS_PER_PARAMETER * problem.dimensions,
            threads=1,
            cache=self._distinct,
            asynchronous=asynchronous,
        )
        self._runs.append(run := _Run(simulation, asynchronous))
        return run


class _Run:
    """A simulation that gives one point at a time."""

    def __init__(self, simulation: Simulation, asynchronous: bool) -> None:
        self.simulation, self.asynchronous = simulation, asynchronous
        #: The points that it has given, and whose values it awaits.
        self.out: list[Point] = []
        #: A new best that it did not propose, and has yet to hear of.
        self.immigrant: Observation | None = None
        self._asked: deque[Point] = deque()

    @property
    def is_generational(self) -> bool:
        return any(entry.system.generational for entry in self.simulation.world.schedule.entries)

    def ask(self) -> Point | None:
        """The next point; None while a generation waits for its last values."""
        simulation = self.simulation
        if not self._asked and (self.asynchronous or not self.out):
            spent = simulation.nfev + len(self.out)
            if spent >= simulation.world[MaxEvals][0]:  # The study has outlasted its budget.
                simulation.set_limits(max_evals=2 * spent + 1)
            points = simulation.ask(1 if self.asynchronous else None)
            self._asked.extend(map(tuple, points.tolist()))
        if not self._asked:
            return None
        if self.immigrant is not None:
            self.out.append(point := self._asked.pop())
            self.tell(point, self.immigrant)
            self.immigrant = None
            return self.ask()
        self.out.append(point := self._asked.popleft())
        return point

    def tell(self, point: Point, observation: Observation | None) -> None:
        self.out.remove(point)
        if self.simulation.done:
            return
        if observation is None:
            self.simulation.tell([math.nan], points=[point])
            return
        if observation.point != point:
            self._move_candidate(point, observation.point)
        self.simulation.tell(
            [observation.fitness], [[observation.violation]], points=[observation.point]
        )

    def _move_candidate(self, old: Point, new: Point) -> None:
        """Move a candidate to the point that was really evaluated, such as an enqueued trial's."""
        simulation = self.simulation
        row = simulation.ask().tolist().index(list(old))
        position = simulation.habitat.space.encode(np.array([new]))
        for table in simulation.world.query(Ticket):
            table[Position][table[Ticket] == row] = position
        with simulation._search("tell").exchanging() as (loop, _):
            if isinstance(loop.scheme, SteadyState):
                loop.scheme.note_moved()
