"""What a run keeps of its evaluations besides their values: the best one's details, or all."""

import json
import math
from collections.abc import Iterator, Mapping
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from ..components import run
from ..components.agent import Behaviour, Move, Position
from ..components.pareto.front import ArchiveCount, ArchiveNumbers, Senses
from ..ecs import Array, Id, Tick, World
from ..problems.outcomes import (
    EQUALITIES,
    INEQUALITIES,
    OBJECTIVES,
    RESIDUALS,
    Outcomes,
    Record,
    constraints_in,
)
from ..problems.space import Space
from ..problems.variables import Permutation
from ..support.display import plain_data
from ..support.tabular import data_frame
from ..systems.methods.aides import aide_in
from ..systems.methods.scheduler import method_names
from ..systems.noise.handling import NoiseHandling, estimate_of
from ..systems.pareto.archive import front_rows
from .ledger import Batch

LEADING = ("evaluation", "tick", "swarm", "agent", "value", "violation")
_CONSTRAINTS = INEQUALITIES, EQUALITIES


class Chunk(NamedTuple):
    """Evaluations that came in together."""

    #: The number of the first, counted from 1.
    first: int
    tick: int
    #: The swarm and the id of each one's agent.
    agents: list[tuple[int, int]]
    points: Array
    outcomes: Outcomes
    #: The `Move` that made each point.
    moves: list[int]

    @classmethod
    def of(cls, world: World, batch: Batch, points: Array, outcomes: Outcomes) -> "Chunk":
        agents = [(t, i) for t, rows, _ in batch for i in world.tables[t][Id][rows].tolist()]
        first = world[run.Evaluations].item() - len(outcomes) + 1
        moves: list[int] = []
        for index, rows, size in batch:
            table = world.tables[index]
            moves += table[Behaviour][rows].tolist() if Behaviour in table else [Move.ANY] * size
        return cls(first, world[Tick].item(), agents, points.copy(), outcomes, moves)


class Columns:
    """The layout of a table with a row for each evaluation."""

    def __init__(self, space: Space) -> None:
        self._space = space
        #: Constraints and extras follow these.
        self.fixed = [*LEADING, *space.labels, "seconds", "error"]
        self._taken = set(self.fixed)

    def rows(self, chunk: Chunk) -> Iterator[tuple[list[Any], dict[str, Any]]]:
        """Each evaluation's fixed cells, and its others by title."""
        space, records = self._space, chunk.outcomes.records()
        variables = chunk.points.tolist() if space.numeric else map(self._variables, chunk.points)
        each = zip(chunk.agents, variables, records, strict=True)
        for number, (agent, point, record) in enumerate(each, chunk.first):
            outcome = record["value"], record["violation"]
            cells = [number, chunk.tick, *agent, *outcome, *point]
            others: dict[str, Any] = {}
            for group in (OBJECTIVES, "constraints", "extras"):
                named = constraints_in(record) if group == "constraints" else record.get(group, {})
                for name, cell in named.items():
                    taken = name in others or name in self._taken
                    others[f"{group}.{name}" if taken else name] = cell
            yield [*cells, record.get("seconds"), record.get("error")], others

    def _variables(self, point: Array) -> list[Any]:
        argument, variables = self._space.argument(point), self._space.variables
        if isinstance(argument, Mapping):
            argument = [argument.get(name) for name in self._space.titles]
        elif len(variables) == 1 and isinstance(variables[0], Permutation):
            argument = [argument]
        cells: list[Any] = []
        for variable, value in zip(variables, argument, strict=True):
            spread = isinstance(variable, Permutation) and value is not None
            cells.extend(value if spread else [value] * variable.width)
        return cells


class Evaluations:
    """Every evaluation of a run with `keep_evaluations=True`. Each item is a dict by column."""

    def __init__(self, world: World, space: Space, records: "Records") -> None:
        self.space, self.sense = space, world[run.Sense].item()
        self.senses = world[Senses].copy() if Senses in world else np.ones(1)
        #: The swarms' names, by the numbers that the rows give them.
        self.swarms = {table.index: table.name for table in world.swarms}
        #: The users' methods, by the numbers that the chunks' `moves` give them.
        self.methods = method_names(world)
        self._columns, self._chunks, self._tasks = Columns(space), records.chunks, records.tasks
        # The lists grow as the run goes on, and a callback's result must not pay for a copy.
        self._count, self._task_count = len(self._chunks or ()), len(self._tasks)

    @property
    def chunks(self) -> list[Chunk]:
        return (self._chunks or [])[: self._count]

    @property
    def tasks(self) -> Array:
        return np.reshape(self._tasks[: self._task_count], (-1, 3))

    def __len__(self) -> int:
        return sum(len(chunk.points) for chunk in self.chunks)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        titles = self._titles()
        for chunk in self.chunks:
            for cells, others in self._columns.rows(chunk):
                yield dict(zip(titles, cells, strict=True)) | others

    def _titles(self) -> list[str]:
        """The fixed columns' titles.

        A variable with the name of another column becomes "x.name".
        """
        fixed = self._columns.fixed
        own = range(len(LEADING), len(fixed) - 2)
        clash = {*LEADING, *fixed[-2:]}
        return [f"x.{t}" if n in own and t in clash else t for n, t in enumerate(fixed)]

    def to_pandas(self) -> Any:
        """A row each: variables, value, each constraint, extras, seconds and error."""
        return data_frame(list(self) or None, None if len(self) else self._titles())

    def __repr__(self) -> str:
        return f"<{len(self):,} evaluations: to_pandas()>"


class Records:
    """The loop's listener that keeps the best point's record; with `keeps_all`, every one."""

    def __init__(self, world: World, keeps_all: bool) -> None:
        self.chunks: list[Chunk] | None = [] if keeps_all else None
        #: For each task of a worker: when it ended, its seconds, and how many workers there were.
        self.tasks: list[list[float]] = []
        self._clock_origin: float | None = None
        self._world = world
        self._improvements = world[run.ImprovementCount].data
        #: The number of improvements when the best point's record was taken, and that record.
        self._best: tuple[int, Record] = 0, {}
        #: Under noise, a record of each of the last two points that were estimated, by position.
        self._repeats: dict[bytes, Record] = {}
        self._noisy = world[run.Noisy].data
        self._lines: list[bytes] = []
        #: The records of the archive's points by number, where they have constraints or extras.
        self.on_front: dict[int, Record] = {}
        self._has_front = ArchiveCount in world
        #: Until a point has a value: for each residual, whether it was NaN at every point.
        self.gaps: Array | None = None

    def __call__(self, batch: Batch, points: Array, outcomes: Outcomes) -> None:
        if outcomes.vectors or outcomes.extras:
            if self._noisy[0]:
                self._note_repeat(batch, outcomes)
            if self._improvements[0] != self._best[0]:
                self.note_best(outcomes)
            elif not self._improvements[0] and (residuals := outcomes.vector(RESIDUALS)).size:
                gaps = np.asarray(np.isnan(residuals).all(axis=0))
                if self.gaps is not None and self.gaps.shape == gaps.shape:
                    gaps &= self.gaps
                self.gaps = gaps
        if self._has_front and (outcomes.extras or len(outcomes.vectors or ()) > 1):
            self._note_front(outcomes)
        if self.chunks is not None:
            self.chunks.append(Chunk.of(self._world, batch, points, outcomes))

    def _note_repeat(self, batch: Batch, outcomes: Outcomes) -> None:
        aide = aide_in(self._world, NoiseHandling)
        if aide is None or aide.stage != "estimate" or batch[-1].table != aide.swarm.index:
            return
        position = aide.swarm[Position][batch[-1].rows][-1].tobytes()
        if position == aide.contenders[-1].tobytes() and math.isfinite(outcomes.values[-1]):
            earlier = aide.fallback and aide.fallback.position.tobytes()
            self._repeats = {key: each for key, each in self._repeats.items() if key == earlier}
            self._repeats[position] = outcomes.record(-1)

    def keep_all(self) -> None:
        """Hold every evaluation from now on."""
        self.chunks = self.chunks or []

    def note_task(self, outcomes: Outcomes, workers: int) -> None:
        """Record a worker's task. The clock starts with the first, and stops while not running."""
        if self.chunks is not None and (seconds := sum(outcomes.seconds or ())):
            if self._clock_origin is None:
                self._clock_origin = monotonic() - seconds - (self.tasks or [[0]])[-1][0]
            self.tasks.append([monotonic() - self._clock_origin, seconds, workers])

    def _note_front(self, outcomes: Outcomes) -> None:
        world = self._world
        numbers = world[ArchiveNumbers][: world[ArchiveCount][0]]
        first, latest = world[run.Evaluations][0] - len(outcomes) + 1, numbers[-len(outcomes) :]
        for number in latest[latest >= first].tolist():
            self.on_front[number] = outcomes.record(number - first)
        if len(self.on_front) > 2 * len(numbers) + 1000:
            self._drop_dominated()

    def _drop_dominated(self) -> None:
        numbers = self._world[ArchiveNumbers][front_rows(self._world)].tolist()
        self.on_front = {n: self.on_front[n] for n in numbers if n in self.on_front}

    def note_best(self, outcomes: Outcomes) -> None:
        world = self._world
        best = outcomes.values == world[run.BestFitness] * world[run.Sense]
        places = np.flatnonzero(best & (outcomes.violations == world[run.BestViolation]))
        self._best = self._improvements[0], outcomes.record(places[0]) if len(places) else {}
        if len(places) and outcomes.vectors and (aide := aide_in(world, NoiseHandling)):
            aide.note_constraints(*(outcomes.vector(key)[places[0]] for key in _CONSTRAINTS))

    def refresh_best(self, record: Record) -> None:
        """Take the extras of a new evaluation, if it is of the best point."""
        best = (self._world[run.BestFitness] * self._world[run.Sense]).item()
        if math.isclose(record["value"], best) and not estimate_of(self._world):
            extras = {"extras": record.get("extras", {})}
            self._best = self._improvements[0], record | self.best | extras

    @property
    def best(self) -> Record:
        """The record of the answer, as far as it is known. An estimate's constraints are means."""
        best = self._best[1] if self._best[0] == self._improvements[0] else {}
        if not self._noisy[0] or (estimate := estimate_of(self._world)) is None:
            return best
        names = {key: best[key] for key in _CONSTRAINTS if key in best}
        record = dict(self._repeats.get(estimate.position.tobytes(), names))
        means = iter(estimate.constraints.tolist())
        for key in filter(record.get, _CONSTRAINTS):
            record[key] = {name: next(means, value) for name, value in record[key].items()}
        return record

    def stored(self) -> tuple[Record, dict[str, Array]]:
        """For a checkpoint: the best one's record, and every evaluation as lines of JSON."""
        arrays = {}
        if self.on_front:
            self._drop_dominated()
            text = json.dumps(plain_data(list(self.on_front.items())))
            arrays["front"] = np.frombuffer(text.encode(), "u1")
        if self.chunks is None:
            return plain_data(self.best), arrays
        for chunk in self.chunks[len(self._lines) :]:
            line = json.dumps(plain_data([*chunk[:-2], chunk.outcomes.records(), chunk.moves]))
            self._lines.append(f"{line}\n".encode())
        arrays["evaluations"] = np.frombuffer(b"".join(self._lines), "u1")
        if self.tasks:
            arrays["tasks"] = np.array(self.tasks)
        return plain_data(self.best), arrays

    def restore(self, best: Record, arrays: Mapping[str, Array]) -> None:
        self._best = self._improvements[0], best
        if estimate := estimate_of(self._world):
            self._repeats = {estimate.position.tobytes(): best}
        if "front" in arrays:
            self.on_front = dict(json.loads(arrays["front"].tobytes()))
        if "tasks" in arrays:
            self.tasks = arrays["tasks"].tolist()
        if "evaluations" in arrays:
            self.chunks = []
            for first, tick, agents, points, records, *moves in map(
                json.loads, arrays["evaluations"].tobytes().splitlines()
            ):
                for n, (point, record) in enumerate(zip(points, records, strict=True)):
                    outcome = Outcomes.from_record(record)
                    move = moves[0][n] if moves else Move.ANY
                    self.chunks.append(
                        Chunk(first + n, tick, [agents[n]], np.array([point]), outcome, [move])
                    )

    def copy_from(self, other: "Records") -> None:
        self._best, self.chunks = other._best, None if other.chunks is None else list(other.chunks)
        self._repeats = dict(other._repeats)
        self.on_front, self.tasks = dict(other.on_front), list(other.tasks)
