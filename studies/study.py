"""Algorithms × problems × seeds, run into a store."""

import copy
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

from ..ecs import EssaimError
from ..problems import Arena, Problem
from ..runtime.measures.measure import Measurable
from ..runtime.settings import VERIFY_CHOICES
from ..support.errors import known_name
from ..support.files import in_file
from ..support.fingerprint import excuse_drift
from ..support.numbers import whole_number
from .algorithms import Algorithm, Method
from .cases import Case, Task, resolve_cases
from .dispatch import hiring
from .execution import changed_settings, fill, missing_trials, run_unstored
from .filing import Filing
from .progress import Progress
from .recording import Recording
from .scores import Score
from .settings import describe_algorithm, describe_task, fingerprint_of
from .store import Contents, Store
from .trial import global_generators_kept, simulation_of
from .upgrade import as_begun, refile
from .verification import set_aside_stale

if TYPE_CHECKING:
    from .published import Published

MOST_RUNS = 10**8

Part = TypeVar("Part", Algorithm, Case)
_Algorithm: TypeAlias = Algorithm | Method
_Case: TypeAlias = Case | Problem | Arena | str


class Study:
    """Every algorithm on every problem, `seeds` times.

    >>> study = Study(["pso", "de"], ["sphere", "rastrigin"], seeds=5, max_evals=2_000)
    >>> study.run("results", workers=1).final_values().shape
    (2, 2, 5)

    Either list may be a dict by label. A run's seed depends only on `seed`, its problem and its
    number. The budget is `max_evals`, or `evals_per_dimension`, which is 10,000 by default.
    `tolerance` puts each problem's target that far from its best possible value.

    In arenas a run lasts `max_ticks`, or until the function `until`, of (world) or (swarm, world),
    is true after a tick. The store keeps every tick's `measures`. To rank runs, give a measure as
    `score`: a run's value is that at its last tick, or its mean over the ticks after `burn_in`.
    Less ranks first, unless you `maximize`.
    """

    def __init__(
        self,
        algorithms: Iterable[_Algorithm] | Mapping[str, _Algorithm] | _Algorithm,
        problems: Iterable[_Case] | Mapping[str, _Case] | _Case,
        *,
        seeds: int = 25,
        seed: int = 0,
        max_evals: int | None = None,
        evals_per_dimension: int | None = None,
        tolerance: float | None = None,
        stop_at_target: bool = False,
        title: str = "",
        score: Measurable | None = None,
        max_ticks: int | None = None,
        burn_in: int | None = None,
        maximize: bool = False,
        measures: Measurable | Iterable[Measurable] = (),
        until: Callable[..., object] | None = None,
    ) -> None:
        self.title = title
        self.seeds, self.seed = whole_number("seeds", seeds), whole_number("seed", seed, least=0)
        self._algorithms = [
            one for each in _listed(algorithms, Algorithm) for one in each.expanded()
        ]
        defaults = Case(
            "", max_evals=max_evals, evals_per_dimension=evals_per_dimension, tolerance=tolerance
        )
        ticks = None if max_ticks is None else whole_number("max_ticks", max_ticks)
        scoring = Score.given(score, None if score is None else ticks, burn_in, maximize)
        kept = scoring, Recording.given(measures, until), ticks
        self._tasks = resolve_cases(_listed(problems, Case), defaults, stop_at_target, *kept)
        #: The problems that get fewer runs than `seeds`, by label.
        self._fewer_runs: Mapping[str, int] = {}
        self._checks_first = True
        _check_labels("algorithm", self.algorithms)
        _check_labels("problem", self.problems)

    @classmethod
    def load(cls, file: str | os.PathLike[str]) -> "Study":
        """The study in a TOML file, or a bundled one by name."""
        return read_study(file).study

    @property
    def algorithms(self) -> list[str]:
        """The algorithms' labels, with grids expanded, in the order of the results."""
        return [str(algorithm.label) for algorithm in self._algorithms]

    @property
    def problems(self) -> list[str]:
        """The problems' labels, in the order of the results."""
        return [task.label for task in self._tasks]

    def only(self, *labels: str) -> "Study":
        """This study with just the algorithms, or the problems, that are named."""
        known = [*self.algorithms, *self.problems]
        chosen = {known_name("algorithm or problem", label, known) for label in labels}
        part = copy.copy(self)
        part._algorithms = [a for a in self._algorithms if a.label in chosen] or self._algorithms
        part._tasks = [task for task in self._tasks if task.label in chosen] or self._tasks
        return part

    def _limited(self, seeds: int, fewer_runs: Mapping[str, int]) -> "Study":
        part = copy.copy(self)
        part.seeds, part._fewer_runs = seeds, dict(fewer_runs)
        return part

    def _unchecked(self) -> "Study":
        """Skip the trial start and the verification, for an algorithm known to start."""
        self._checks_first = False
        return self

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        workers: Any = None,
        progress: bool = False,
        retry_failed: bool = False,
        verify: str = "always",
    ) -> Store:
        """Make the runs that the store in the folder `out` lacks. With no folder, it is in memory.

        `workers` is a number of local processes, by default one for each core; or a Dask
        scheduler's address, a Dask client, or an executor. With 1, the runs are made right here.

        Stored runs are made again if a problem no longer gives what it gave at a stored point, or
        an arena in a stored run. With `verify="never"`, you vouch for them instead.
        """
        verify = known_name("verify choice", verify, VERIFY_CHOICES)
        self.seeds = whole_number("seeds", self.seeds)
        if len(self._algorithms) * len(self._tasks) * self.seeds > MOST_RUNS:
            raise EssaimError(f"a study may have {MOST_RUNS:,} runs at most; lower seeds")
        with global_generators_kept():
            tasks = [describe_task(task, self.seed) for task in self._tasks]
            algorithms = [describe_algorithm(algorithm) for algorithm in self._algorithms]
            for algorithm in self._algorithms if self._checks_first else ():
                _check_can_start(algorithm, self._tasks)
            store, own = Filing(out, create=True), list[Algorithm | Task](self._tasks)
            refile(zip([*self._algorithms, *own], [*algorithms, *tasks], strict=True), store)
            chosen, algorithms, notes = as_begun(self._algorithms, algorithms, store)
            contents = Contents(
                self.title, [a.entry for a in algorithms], [t.entry for t in tasks], self.seeds
            )
            changes = [*notes, *changed_settings(store, contents)]
            parts = list(zip([*chosen, *own], [*algorithms, *tasks], strict=True))
            missing = partial(missing_trials, store, contents, retry_failed, self._fewer_runs)
            with hiring(workers) as hired, store.writing(contents), Progress(progress) as shown:
                try:
                    if verify == "always" and self._checks_first:
                        changes += set_aside_stale(
                            store, parts, partial(run_unstored, parts, hired)
                        )
                    for change in changes:
                        shown.say(change)
                    fill(store, parts, missing, hired, shown, witnessed=self._checks_first)
                finally:
                    for part, before in parts if hired.is_this_process else ():
                        excuse_drift(before.fingerprint.digest, fingerprint_of(part).digest)
        return store.finished()

    def __repr__(self) -> str:
        return (
            f"<Study: algorithms: {len(self._algorithms)}, problems: {len(self._tasks)}, "
            f"seeds: {self.seeds}>"
        )


class StudyFile(NamedTuple):
    path: Path
    study: Study
    published: list["Published"]


def read_study(file: str | os.PathLike[str]) -> StudyFile:
    from ..scenarios.files.sections import read_model, under
    from ..scenarios.files.user_code import Folder
    from .files import StudyTable, find_study

    path = find_study(file)
    table = read_model(StudyTable, path)
    with in_file(path):
        study = Study(**table.arguments(Folder(path.parent)))
        for index, published in enumerate(table.published):
            with under(f"published[{index}]"):
                published.check(study.algorithms, study.problems)
    return StudyFile(path, study, table.published)


def _listed(given: Any, kind: type[Part]) -> list[Part]:
    def wrapped(each: Any) -> Part:
        return each if isinstance(each, kind) else kind(each)

    if isinstance(given, Mapping):
        return [replace(wrapped(each), label=label) for label, each in given.items()]
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [wrapped(each) for each in (given if several else [given])]


def _check_labels(what: str, labels: Sequence[str]) -> None:
    if not labels:
        raise EssaimError(f"a study needs at least one {what}")
    for label, count in Counter(labels).items():
        if not label:
            raise EssaimError(f"the label of one {what} is empty")
        if count > 1:
            raise EssaimError(f'{count} {what}s are called "{label}"; give each its own label')


def _check_can_start(algorithm: Algorithm, tasks: Sequence[Task]) -> None:
    """Refuse an algorithm that no problem suits, which is how a misspelt option shows."""
    if callable(algorithm.algorithm):
        if isinstance(tasks[0].problem, Arena):
            raise EssaimError(f'"{algorithm.label}" is an optimiser; an arena needs a recipe')
        if tasks[0].recording.parts:
            raise EssaimError(f'measures and until need agents, and "{algorithm.label}" has none')
        if any(task.patience is not None for task in tasks):
            raise EssaimError(f'patience counts ticks, and "{algorithm.label}" has none')
        return
    errors = []
    for task in tasks:
        try:
            simulation = simulation_of(algorithm, task, seed=0)
            if task.score is not None:
                task.score.start_in(simulation)
            task.recording.start_in(simulation)
        except EssaimError as error:
            errors.append(error)
        else:
            return
    raise EssaimError(f'algorithm "{algorithm.label}": {errors[0]}') from errors[0].__cause__
