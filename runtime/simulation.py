"""A world of swarms on one problem, to run, step, question and change."""

import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from ..components.run import Evaluations, Noisy, Progress
from ..ecs import EssaimError, System, Table, Tick
from ..ecs.snapshot import copy_of
from ..ecs.space.fields import Fields
from ..ecs.space.shapes import Obstacles, Places
from ..problems.arena import Arena
from ..problems.foreign import ForeignProblem, adopt
from ..problems.habitat import Habitat
from ..problems.problem import Problem
from ..recipes.recipe import Bundle, flatten
from ..support.by_name import ByName
from ..support.errors import known_name
from ..support.numbers import whole_number
from ..support.text_table import Printable, TextTable
from . import exchange
from .arenas import assemble_arena, needs_an_objective, refuse_settings
from .assembly import assemble
from .checkpoints import resuming
from .checkpoints.identity import describe_run
from .checkpoints.own_code import OwnCode, parts_of
from .checkpoints.saved import Saved
from .editing import Editor
from .evaluation.cache import Cache
from .inspection import BETWEEN_SYSTEMS, Agent, Systems, Timings, Trace
from .known_points import checked
from .limits import Limits, check_has_an_end
from .measures.measure import Measurable, listed_measures
from .measures.records import MeasureRecords
from .options import naming_other_algorithms
from .overrides import overridable
from .result import History, history_of
from .runner import Runner
from .search import Search
from .settings import PathLike, Settings, as_path, writable
from .steady_state import make_asynchronous
from .swarm import Swarm, listed_swarms
from .ticker import Ticker

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

#: The settings that a checkpoint keeps once they are on.
_KEPT = ("cache", "asynchronous")


class Simulation(Printable):
    """One run of one or more swarms on a problem or in an arena, to step, inspect and change.

    >>> sim = Simulation(essaim.problems.get("rastrigin", 10), "pso", max_evals=4_000, seed=1)
    >>> sim.step(10).nfev
    400
    >>> sim.run().verdict
    'unfinished'

    The first tick evaluates the agents where they start. With no `max_evals`, `max_ticks` or
    `max_time`, the run ends once it has converged and finds nothing new, or after 10,000
    evaluations for each dimension. The settings from `callback`
    on are explained in docs/costly-objectives.md. In an `Arena` nothing is evaluated, and
    docs/arenas.md explains it and `measures`. `until` is a function `(world)` or `(swarm, world)`;
    the run ends after the first tick in which it is true.
    """

    #: The problem or the arena that the agents live in.
    habitat: Problem | Arena
    _runner: Runner

    @overridable
    def __init__(
        self,
        problem: Habitat | ForeignProblem,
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
        workers: Any = None,
        eval_timeout: float | None = None,
        retries: int = 0,
        cache: bool = False,
        checkpoint: PathLike | None = None,
        checkpoint_every: float = 60.0,
        progress: bool = False,
        log: PathLike | None = None,
        trajectory: PathLike | None = None,
        trajectory_every: int = 1,
        keep_evaluations: bool = False,
        asynchronous: bool = False,
        noisy: bool | None = None,
        measures: Measurable | Iterable[Measurable] = (),
        verify: str = "always",
        until: Callable[..., object] | None = None,
    ) -> None:
        self.habitat = habitat = _as_habitat(problem)
        settings = Settings(
            *(callback, on_error, threads, workers, eval_timeout, retries),
            *(checkpoint, checkpoint_every, progress, log, trajectory, trajectory_every),
            *(keep_evaluations, verify, until),
        )
        seed = None if seed is None else whole_number("seed", seed, least=0)
        limits = Limits(max_evals, max_ticks, max_time, target, patience)
        swarms, added = listed_swarms(algorithm, options), list(flatten(systems))
        added += listed_measures(measures)
        path = settings.files.get("checkpoint")
        if saved := Saved(path) if path is not None and path.exists() else None:
            swarms = resuming.swarms_as_begun(saved, swarms)
            self.habitat = habitat = saved.as_begun(habitat)
        start = (secrets.randbits(32) if seed is None else seed), settings.thread_count
        with naming_other_algorithms():
            if isinstance(habitat, Problem):
                budget = limits.with_a_budget(habitat.dimensions)
                check = partial(checked, problem=habitat, settings=settings, seed=start[0])
                world, guesses = assemble(  # Resuming checks only the points that are new.
                    habitat, swarms, budget, *start, x0, f0, cache, noisy, None if saved else check
                )
            else:
                refuse_settings({"f0": f0, "noisy": noisy})
                world, guesses = assemble_arena(habitat, swarms, *start, x0), None
                limits.apply(world)
        world.schedule.connect(list(world.schedule.entries))
        Editor(world).add(added)
        identity = describe_run(swarms, added)
        code = OwnCode([*parts_of(swarms), *[("x0", x0)] * (guesses is None)])
        if saved is None:
            self.world = world
            self._start(settings, identity, code, cache, asynchronous)
            if guesses is not None:
                self._search("x0").start_from(guesses)
            return
        resuming.check_same_call(saved, habitat, identity, seed)
        resuming.check_code(saved, code, world, verify=settings.verify)
        self.world = saved.world(
            habitat, [e.system.origin for e in world.schedule.entries], world.threads
        )
        if noisy and not self.world[Noisy][0]:
            raise EssaimError(f"{saved.path} is of a run without noisy=True; name another file")
        self._start(settings, identity, code, cache, asynchronous, saved)
        limits.resume(self.world, exactly=True)
        if guesses is not None and not settings.logs_to(x0):  # The log now holds this very run.
            resuming.add_new_guesses(saved, self._search("x0"), guesses, world)
        self._runner.ticker.start_clock()
        self._editor = Editor(self.world, world)

    @classmethod
    def load(
        cls,
        path: PathLike,
        problem: Habitat | ForeignProblem | None = None,
        systems: Bundle = (),
        measures: Measurable | Iterable[Measurable] = (),
        **settings: Any,
    ) -> Self:
        """Resume from a checkpoint.

        A checkpoint holds no code, so pass your own `problem`, `systems` and `measures` again.
        The problem is evaluated once, and must give what it gave; the systems may differ.
        `settings` are new limits, and the constructor's settings for evaluation and output, such as
        `workers`, `checkpoint` and `log`.
        """
        habitat = None if problem is None else _as_habitat(problem)
        limits, names = [f.name for f in fields(Limits)], [f.name for f in fields(Settings)]
        given = {
            known_name("setting", k, [*limits, *names, *_KEPT]): v for k, v in settings.items()
        }
        new_limits = Limits(**{name: given.pop(name) for name in limits if name in given})
        cache, asynchronous = (given.pop(name, False) for name in _KEPT)
        how = Settings(**given)
        saved, self = Saved(as_path("path", path)), cls.__new__(cls)
        self.habitat = saved.habitat(habitat)
        own = [*flatten(systems, functions=True), *listed_measures(measures)]
        self.world = saved.world(self.habitat, own, how.thread_count)
        code = OwnCode(stored=saved.code)
        resuming.check_code(saved, code, self.world, how.verify, given=own)
        self._start(how, saved.manifest.get("run"), code, cache, asynchronous, saved)
        if new_limits != Limits():
            new_limits.resume(self.world, exactly=False)
            self._runner.ticker.start_clock()
        return self

    def _start(
        self,
        settings: Settings,
        identity: Any,
        code: OwnCode,
        cache: bool = False,
        asynchronous: bool = False,
        saved: Saved | None = None,
    ) -> None:
        self._editor = Editor(self.world)
        if self.problem is None:
            refuse_settings({"cache": cache, "asynchronous": asynchronous, "log": settings.log})
            refuse_settings({"workers": settings.uses_workers})
            refuse_settings({"keep_evaluations": settings.keep_evaluations})
            self._runner = Runner(Ticker(self.world), self.habitat, settings, identity, code, saved)
            return
        if cache:
            Cache(self.world)
        if asynchronous:
            make_asynchronous(self.world)
        self._runner = Search(self.world, self.problem, settings, identity, code, saved)
        if saved is not None:
            resuming.check_objective(saved, self._runner)

    def _search(self, wanted: str) -> Search:
        if not isinstance(self._runner, Search):
            raise needs_an_objective(wanted)
        return self._runner

    def fork(self, seed: int | None = None) -> Self:
        """An independent copy of the run, which writes no files.

        It has the same future as this one, or with a `seed` a different one.
        """
        seed = self.world.seed if seed is None else whole_number("seed", seed, least=0)
        twin, runner = type(self).__new__(type(self)), self._runner
        twin.habitat, twin.world = self.habitat, copy_of(self.world, seed)
        settings = replace(runner.settings, checkpoint=None, log=None, trajectory=None)
        twin._start(settings, runner.identity, runner.code)
        if isinstance(runner, Search):
            twin._search("fork").copy_from(runner)
        return twin

    def __copy__(self) -> Self:
        return self.fork()

    def __deepcopy__(self, memo: object) -> Self:
        return self.fork()

    def save(self, path: PathLike) -> None:
        """Write a checkpoint. A file that is not this run's own is kept, under a numbered name."""
        self._runner.save(writable("path", path))

    def close(self) -> None:
        """End the worker processes. A run that finishes or fails does so by itself."""
        self._runner.close()

    @property
    def problem(self) -> Problem | None:
        """The `habitat` if it has an objective, and None in an arena."""
        return self.habitat if isinstance(self.habitat, Problem) else None

    @property
    def tick(self) -> int:
        """How many ticks have ended."""
        return int(self.world[Tick][0])

    @property
    def nfev(self) -> int:
        """How many evaluations of the objective have been spent."""
        return int(self.world[Evaluations][0])

    @property
    def progress(self) -> float:
        """The share of the budget that is spent."""
        return float(self.world[Progress][0])

    @property
    def done(self) -> bool:
        """Whether the run has ended."""
        return self._runner.ticker.done

    @property
    def result(self) -> "OptimizeResult":
        """The result so far, in the form that `minimize` returns."""
        return self._runner.result()

    @property
    def last_failure(self) -> str | None:
        """A description of the latest skipped error, timeout or worker's death, with its point."""
        return self._runner.errors.last_failure if isinstance(self._runner, Search) else None

    @property
    def history(self) -> History:
        """The `evaluations`, `values` and `violations` at each new best solution."""
        return history_of(self.world)

    @property
    def swarms(self) -> ByName[Table]:
        """The swarms, by number or by name. One that has died out keeps its place."""
        return self.world.swarms

    @property
    def records(self) -> MeasureRecords:
        """What the measures have recorded, by name; also `to_pandas()` and `to_csv(path)`."""
        return MeasureRecords(self.world)

    @property
    def fields(self) -> Fields:
        """The arena's live fields, by name."""
        return Fields(self.world)

    @property
    def places(self) -> Places:
        """The arena's live places, by name."""
        return Places(self.world)

    @property
    def obstacles(self) -> Obstacles:
        """The arena's live list of obstacles."""
        return Obstacles(self.world)

    def agent(self, agent_id: int) -> Agent:
        """The agent with this id: its components, and as `rules` the rules that fired for it."""
        return Agent(self.world, agent_id)

    def step(self, ticks: int = 1) -> "Simulation":
        """Run some ticks, or fewer if the run ends. Returns the simulation itself."""
        self._runner.advance(whole_number("ticks", ticks, least=0))
        return self

    def run(self) -> "OptimizeResult":
        """Run to the end. An error or Ctrl-C carries the best so far as its `result`."""
        if self._runner.settings.callback is self._runner.settings.until is None:
            check_has_an_end(self.world)
        self._runner.advance(float("inf"))
        return self.result

    def on_tick(self, observer: Callable[[], None]) -> None:
        """Call `observer()` after each tick. It should change nothing, and is in no checkpoint."""
        self._runner.ticker.observers.append(observer)

    def set_limits(self, **limits: Any) -> None:
        """Change `max_evals`, `max_ticks`, `max_time`, `target` or `patience`, even once done."""
        limits = {known_name("limit", k, vars(Limits())): v for k, v in limits.items()}
        Limits(**limits).apply(self.world)
        self._runner.ticker.start_clock()

    def ask(self, n: int | None = None) -> Any:
        """The points that await their values, a row each; none once the run is done.

        In an asynchronous run, `ask(n)` gives `n` new points, however many are still being
        evaluated.
        """
        with self._search("ask").exchanging() as (loop, problem):
            return exchange.ask(loop, problem, n)

    def tell(
        self,
        values: Any,
        constraints: Any = None,
        *,
        equalities: Any = None,
        rows: Any = None,
        points: Any = None,
    ) -> None:
        """Give the values of the last `ask`, of its `rows`, or of any `points` that were asked.

        `constraints` holds g <= 0 and `equalities` h = 0 for each. Or each value is a dict, as an
        objective would return it.
        """
        with self._search("tell").exchanging() as (loop, problem):
            exchange.tell(loop, problem, values, constraints, equalities, rows, points)

    @property
    def systems(self) -> Systems:
        """The systems in running order, by number or by name."""
        return Systems(self.world.schedule.running())

    def add_system(self, system: Bundle, swarm: int | str | Table | None = None) -> None:
        """Add a system to every swarm that has its components, or to one `swarm`.

        A controller takes over from the recipe's own control of the columns that it writes, and
        one of essaim's walls from the swarm's walls.
        """
        self._editor.add(system, swarm)

    def remove_system(self, system: System | str, swarm: int | str | Table | None = None) -> None:
        """Remove a system, given as itself or by name, from every swarm or from one."""
        self._editor.remove(system, swarm)

    def profile(self, ticks: int = 100) -> Timings:
        """Run some ticks, and return the seconds that each system took."""
        timings = Timings()
        with self._runner.timed(timings), self.world.schedule.wrapped(timings.wrap):
            self.step(ticks)
        return timings

    def trace(self, agent_id: int) -> Trace:
        """Run a tick, and return what each system changed for one agent."""
        if self.done:
            raise EssaimError("the run has ended, so there is no tick to trace; use set_limits")
        trace = Trace(self.world, agent_id)
        with self.world.schedule.wrapped(trace.wrap):
            self.step()
        trace.note(BETWEEN_SYSTEMS)
        return trace

    def _parts(self) -> list[str | TextTable]:
        return self._runner.overview()


def _as_habitat(given: object) -> Problem | Arena:
    habitat = adopt(given) or given
    if not isinstance(habitat, Problem | Arena):
        raise EssaimError(
            f"Simulation needs a Problem or an Arena, not {given!r}: write Problem(fun, bounds), "
            "essaim.problems.get(name, dimensions) or Arena(bounds)"
        )
    return habitat
