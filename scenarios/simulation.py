"""A world of swarms on one problem, to run, step, question and change."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from time import perf_counter
from typing import TYPE_CHECKING, Any

from ..components.run import Evaluations, Progress, Reason
from ..ecs import EssaimError, System, Table, Tick
from ..ecs.display import Printable, brief, text_table
from ..ecs.errors import known_name
from ..ecs.threads import available_threads
from ..problems.problem import Problem
from ..systems.evaluation.evaluator import Evaluator
from ..systems.evaluation.ledger import SPARE_GUESSES, Batch
from ..systems.walls import clamp
from . import exchange
from .assembly import assemble
from .checkpoints.identity import describe_problem
from .checkpoints.saved import PathLike, Saved, as_path, save_world
from .inspection import Agent, Systems, Timings, is_named
from .limits import Limits
from .loop import Loop
from .numbers import whole_number
from .recipe import Bundle, flatten
from .result import History, history_of, result_of, summary_of
from .swarm import Swarm

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


class Simulation(Printable):
    """One run of one or more swarms.

    >>> sim = Simulation(essaim.problems.get("rastrigin", 10), "pso", max_evals=4_000, seed=1)
    >>> sim.step(10).nfev
    400
    >>> sim.run().success
    True

    The first tick evaluates the agents where they start. With no `max_evals`, `max_ticks` or
    `max_time`, the budget is 10,000 evaluations for each dimension.
    """

    def __init__(
        self,
        problem: Problem,
        algorithm: str | Swarm | Sequence[Swarm | str] = "auto",
        *,
        options: Mapping[str, Any] | None = None,
        systems: Bundle = (),
        seed: int | None = None,
        x0: Any = None,
        f0: Any = None,
        max_evals: int | None = None,
        max_ticks: int | None = None,
        max_time: float | None = None,
        target: float | None = None,
        patience: int | None = None,
        callback: "Callable[[OptimizeResult], object] | None" = None,
        on_error: str = "raise",
        threads: int | None = None,
    ) -> None:
        if not isinstance(problem, Problem):
            raise EssaimError(
                f"Simulation needs a Problem, not {problem!r}: write Problem(fun, bounds) or "
                "essaim.problems.get(name, dimensions)"
            )
        seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, least=0)
        threads = available_threads() if threads is None else whole_number("threads", threads)
        limits = Limits(max_evals, max_ticks, max_time, target, patience)
        limits.ensure_a_budget(problem.dimensions)
        evaluator = Evaluator(problem, seed, on_error, threads)
        self.problem = problem
        self.world = assemble(problem, _swarms(algorithm, options), limits, seed, threads, x0, f0)
        self._loop = Loop(self.world, problem, evaluator)
        self.add_system(systems)
        if callback is not None:
            if not callable(callback):
                raise EssaimError(f"callback must be a function of the result, not {callback!r}")
            self._loop.observers.append(lambda: self._consult(callback))

    def save(self, path: PathLike) -> None:
        """Write a checkpoint, which takes the place of `path` only once it is whole."""
        save_world(as_path("path", path), self.world, {"problem": describe_problem(self.problem)})

    @classmethod
    def load(
        cls, path: PathLike, problem: Problem | None = None, systems: Bundle = (), **limits: Any
    ) -> "Simulation":
        """Carry on from a checkpoint."""
        saved, self = Saved(as_path("path", path)), cls.__new__(cls)
        self.problem, threads = saved.problem(problem), available_threads()
        self.world = saved.world(self.problem, flatten(systems), threads)
        evaluator = Evaluator(
            self.problem, self.world.seed, limits.pop("on_error", "raise"), threads
        )
        self._loop = Loop(self.world, self.problem, evaluator)
        if limits:
            self.set_limits(**limits)
        return self

    @property
    def tick(self) -> int:
        """How many ticks have ended."""
        return int(self.world[Tick][0])

    @property
    def nfev(self) -> int:
        return int(self.world[Evaluations][0])

    @property
    def progress(self) -> float:
        """The share of the budget that is spent."""
        return float(self.world[Progress][0])

    @property
    def done(self) -> bool:
        return self._loop.done

    @property
    def result(self) -> "OptimizeResult":
        """The best so far."""
        return result_of(self.world, self.problem)

    @property
    def history(self) -> History:
        return history_of(self.world)

    @property
    def swarms(self) -> list[Table]:
        return [table for table in self.world.tables if table.name != SPARE_GUESSES]

    def agent(self, agent_id: int) -> Agent:
        return Agent(self.world, agent_id)

    def step(self, ticks: int = 1) -> "Simulation":
        """Run some ticks, or fewer if the run ends."""
        self._advance(whole_number("ticks", ticks, least=0))
        return self

    def run(self) -> "OptimizeResult":
        """Run to the end. An error or Ctrl-C carries the best so far as its `result`."""
        self._advance(float("inf"))
        return self.result

    def _advance(self, ticks: float) -> None:
        try:
            self._loop.run(ticks)
        except (Exception, KeyboardInterrupt) as error:
            if self.nfev:
                result = vars(error)["result"] = self.result
                error.add_note(
                    f"The best of {result.nfev:,} evaluations so far is {result.fun!r}, at "
                    f"{result.x!r}. It is kept as this exception's .result"
                )
            raise

    def _consult(self, callback: "Callable[[OptimizeResult], object]") -> None:
        try:
            stop = bool(callback(self.result))
        except StopIteration:
            stop = True
        if stop:
            self._loop.stop(Reason.CALLBACK)

    def set_limits(self, **limits: Any) -> None:
        """Change `max_evals`, `max_ticks`, `max_time`, `target` or `patience`, even once done."""
        for name in limits:
            known_name("limit", name, vars(Limits()))
        Limits(**limits).apply(self.world)
        self._loop.start_clock()

    def ask(self) -> Any:
        """The points that await their values, a row each; none once the run is done."""
        return exchange.ask(self._loop, self.problem)

    def tell(
        self, values: Any, constraints: Any = None, *, equalities: Any = None, rows: Any = None
    ) -> None:
        """Give the values of the last `ask`, or of its `rows`, with g <= 0 and h = 0 for each."""
        exchange.tell(self._loop, self.problem, values, constraints, equalities, rows)

    @property
    def systems(self) -> Systems:
        return Systems(self.world.schedule.running())

    def add_system(self, system: Bundle, swarm: int | Table | None = None) -> None:
        """Add a system to every swarm that has its components, or to one `swarm`.

        A controller takes over from the recipe's own control of the columns that it writes.
        """
        for each in flatten(system):
            self.world.schedule.add(each, self._chosen(swarm))

    def remove_system(self, system: System | str, swarm: int | Table | None = None) -> None:
        """Remove a system, given as itself or by name, from every swarm or from one."""
        schedule, tables = self.world.schedule, self._chosen(swarm)
        entries = [e for e in schedule.entries if e.table is None or e.table in tables]
        if isinstance(system, str):
            system = known_name("system", system, [entry.label for entry in entries])
        if not (named := [entry for entry in entries if is_named(entry, system)]):
            raise EssaimError(f"{system!r} is not one of this simulation's systems")
        schedule.remove(named)
        for entry in named:
            if entry.system.role == "walls":  # The objective never sees a point outside the box.
                schedule.install(entry.table, [clamp])

    def _chosen(self, swarm: int | Table | None) -> list[Table]:
        swarms = self.swarms
        chosen = [table for table in swarms if swarm in (None, table, table.index)]
        if not chosen:
            raise EssaimError(f"no swarm {swarm!r}; they are numbered 0 to {len(swarms) - 1}")
        return chosen

    def profile(self, ticks: int = 100) -> Timings:
        """Run some ticks, and return the seconds that each system took."""
        schedule, loop, timings = self.world.schedule, self._loop, Timings()
        evaluate = loop.evaluate

        def timed(batch: Batch) -> None:
            start = perf_counter()
            evaluate(batch)
            timings["evaluation"] = timings.get("evaluation", 0.0) + perf_counter() - start

        schedule.time_into(timings)
        loop.evaluate = timed
        try:
            self.step(ticks)
        finally:
            schedule.time_into(None)
            loop.evaluate = evaluate
        return timings

    def __repr__(self) -> str:
        result = summary_of(self.world, self.problem)
        rows = [
            (table.index, table.name, len(table), _least(table, "spent"), _least(table, "fitness"))
            for table in self.swarms
        ]
        return (
            f"Simulation of {self.problem!r}, seed {self.world.seed}\n"
            f"tick {self.tick:,}, {self.nfev:,} evaluations ({self.progress:.0%}), "
            f"best {brief(result['fun'])}. {result['message']}\n"
            + text_table(("swarm", "algorithm", "agents", "evaluations", "least fitness now"), rows)
        )


def _least(table: Table, name: str) -> object:
    return table[name].min() if name in table and len(table) else ""


def _swarms(algorithm: Any, options: Mapping[str, Any] | None) -> list[Swarm]:
    if options is not None and not isinstance(options, Mapping):
        raise EssaimError(f'options must be a dict such as {{"size": 40}}, not {options!r}')
    listed = algorithm if isinstance(algorithm, list | tuple) else [algorithm]
    if not listed:
        raise EssaimError("a simulation needs a swarm; give an algorithm's name")
    swarms = [each if isinstance(each, Swarm) else Swarm(each) for each in listed]
    return [Swarm(s.algorithm, share=s.share, **{**(options or {}), **s.options}) for s in swarms]
