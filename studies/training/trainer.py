"""CMA-ES over a controller's numbers, where each generation is a study."""

import os
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...components.gaussian import GaussianMean
from ...controllers import FuzzyController, NeuralController
from ...ecs import Array, EssaimError
from ...problems import Problem
from ...recipes.recipe import flatten
from ...runtime.measures.measure import Measurable
from ...runtime.overrides import as_written
from ...runtime.simulation import Simulation
from ...support.errors import look_up
from ...support.numbers import whole_number
from ...systems.gaussian.folding import fold
from ..algorithms import Algorithm, Method
from ..cases import Case, Task, resolve_cases
from ..comparison import Comparison, compare
from ..dispatch import Workers
from ..scores import Score
from ..store import Store
from ..study import Study
from ..trial import simulation_of
from .genomes import Genome, Trainable, genome_of

CONTROLLER_FILE, HELD_OUT_FILE, TRAINING_FILE = "controller.json", "study.sqlite", "training.sqlite"
DEFAULT_TICKS = 500
_INITIAL_SIGMA = 0.12


@dataclass(frozen=True)
class Training:
    """A trained controller, and how it did against the untrained one on the held-out problems."""

    controller: Trainable
    held_out: Comparison
    #: The mean rank of "trained" and of "untrained" there, from 1 to 2: less is better.
    mean_ranks: dict[str, float]


def train(
    algorithm: Algorithm | Method,
    problems: Iterable[Case | Problem | str],
    controller: Trainable | str | None = None,
    *,
    tune: str | None = None,
    keep: Collection[str] = (),
    held_out: Iterable[Case | Problem | str] | None = None,
    generations: int = 20,
    candidates: int = 12,
    sample: int | None = None,
    seeds: int = 1,
    held_out_seeds: int = 10,
    seed: int = 0,
    max_evals: int | None = None,
    evals_per_dimension: int | None = None,
    tolerance: float | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: Any = None,
    progress: bool = False,
    score: Measurable | None = None,
    max_ticks: int | None = None,
    burn_in: int | None = None,
    maximize: bool = False,
) -> Training:
    """Tune a controller for the least mean rank on `problems`.

    `controller` is added to the algorithm, or names one of its own; by default, its only one.
    `tune` is "anchors", "terms", "rules" or "weights". Each generation runs `candidates` variants
    `seeds` times on `sample` of the problems. With no `held_out`, a quarter of the problems is set
    aside. Given a folder `out`, the runs are stored there, so that the same call resumes where it
    was stopped. In arenas, runs are ranked by the measure `score`, as in a `Study`; they last 500
    ticks by default.

    The result has the trained `controller`, and its comparison with the untrained one as `held_out`
    and `mean_ranks`.
    """
    generations, seed = whole_number("generations", generations), whole_number("seed", seed, 0)
    whole_number("held_out_seeds", held_out_seeds)
    defaults = Case(
        "", max_evals=max_evals, evals_per_dimension=evals_per_dimension, tolerance=tolerance
    )
    max_ticks = DEFAULT_TICKS if score is not None and max_ticks is None else max_ticks
    scoring: dict[str, Any] = {"score": score, "max_ticks": max_ticks}
    scoring |= {"burn_in": burn_in, "maximize": maximize}
    training_set, test_set = _split(problems, held_out, defaults, Score.given(**scoring), seed)
    count = len(training_set)
    size = count if sample is None else min(whole_number("sample", sample), count)
    base = _one_algorithm(algorithm)
    untrained = _controller(base, controller, training_set[0])
    genome = genome_of(untrained, tune, [keep] if isinstance(keep, str) else keep)
    search = _search(genome, whole_number("candidates", candidates, 4), generations, seed)

    def path_of(name: str) -> Path | None:
        return None if out is None else Path(out, name)

    def study(controllers: Mapping[str, Trainable], tasks: Sequence[Task], **more: Any) -> Study:
        algorithms = {
            label: replace(base, systems=[base.systems, each])
            for label, each in controllers.items()
        }
        stops = score is None and all(task.goal.target is not None for task in tasks)
        return Study(algorithms, map(_case, tasks), stop_at_target=stops, **scoring, **more)

    with Workers(workers) as pool:
        for generation in range(1, generations + 1):
            random = np.random.default_rng([seed, generation])
            tasks = [training_set[k] for k in sorted(random.choice(count, size, replace=False))]
            variants = {str(k): genome.express(genes) for k, genes in enumerate(search.ask())}
            evaluation = study(variants, tasks, seeds=seeds, seed=int(random.integers(2**31)))
            ranks = _mean_ranks(evaluation.run(path_of(TRAINING_FILE), workers=pool), tasks)
            search.tell(ranks)
            if progress:
                line = f"Generation {generation} of {generations}: best mean rank {ranks.min():.2f}"
                print(line, file=sys.stderr, flush=True)
        mean = np.array([fold(each) for each in search.swarms[0][GaussianMean]])
        trained = genome.express(2 * mean - 1)
        if out is not None:
            trained.save(Path(out, CONTROLLER_FILE))
        controllers = {"trained": trained, "untrained": untrained}
        test = study(controllers, test_set, seeds=held_out_seeds, seed=seed)
        store = test.run(path_of(HELD_OUT_FILE), workers=pool, progress=progress)
    mean_ranks = dict(zip(controllers, _mean_ranks(store, test_set).tolist(), strict=True))
    return Training(trained, compare(store.results()), mean_ranks)


def _split(
    problems: Iterable[Any],
    held_out: Iterable[Any] | None,
    defaults: Case,
    score: Score | None,
    seed: int,
) -> tuple[list[Task], list[Task]]:
    def cases(given: Any) -> list[Case]:
        listed = [given] if isinstance(given, str | Case | Problem) else given
        return [each if isinstance(each, Case) else Case(each) for each in listed]

    own = cases(problems)
    tasks = resolve_cases([*own, *cases(held_out or ())], defaults, stops=False, score=score)
    if held_out is None:
        aside = set(
            np.random.default_rng(seed).permutation(len(tasks))[: -(-len(tasks) // 4)].tolist()
        )
    else:
        aside = set(range(len(own), len(tasks)))
    if not 0 < len(aside) < len(tasks):
        raise EssaimError("training needs a problem to learn from, and another to hold out")
    if len({task.label for task in tasks}) < len(tasks):
        twice = next(t.label for t in tasks if sum(o.label == t.label for o in tasks) > 1)
        raise EssaimError(f'the problem "{twice}" is given twice; drop one, or give each a label')
    training_set = [task for index, task in enumerate(tasks) if index not in aside]
    return training_set, [tasks[index] for index in sorted(aside)]


def _case(task: Task) -> Case:
    own = {"options": task.options, "patience": task.patience}
    budget = None if task.score else task.max_evals
    settings = {"label": task.label, "version": task.version, "target": task.goal.target}
    return Case(task.problem, max_evals=budget, **settings, **own)  # type: ignore[arg-type]


def _one_algorithm(algorithm: Algorithm | Method) -> Algorithm:
    given = algorithm if isinstance(algorithm, Algorithm) else Algorithm(algorithm)
    algorithms = given.expanded()
    if len(algorithms) > 1 or callable(algorithms[0].algorithm):
        raise EssaimError("training takes one of essaim's algorithms, with no grid")
    return algorithms[0]


def _controller(base: Algorithm, given: object, task: Task) -> Trainable:
    if isinstance(given, FuzzyController | NeuralController):
        simulation_of(replace(base, systems=[*flatten(base.systems), given]), task, seed=0)
        return given
    if given is not None and not isinstance(given, str):
        raise EssaimError(f"only fuzzy and neural controllers can be trained, not {given!r}")
    systems = [each.origin for each in simulation_of(base, task, seed=0).systems]
    own = {s.name: s for s in systems if isinstance(s, FuzzyController | NeuralController)}
    if given is None and len(own) != 1:
        choice = f"name one of {', '.join(own)}" if own else "give one"
        raise EssaimError(f"{base.label} has {len(own)} controllers to train; {choice}")
    return look_up("controller", given or next(iter(own)), own)


def _search(genome: Genome, candidates: int, generations: int, seed: int) -> Simulation:
    """Separable CMA-ES: so few noisy generations can estimate variances, but no covariances."""
    options = {"size": candidates, "spread": _INITIAL_SIGMA, "full_covariance_up_to": 0}
    search = as_written(Simulation)(
        Problem(None, [(-1, 1)] * genome.length),
        "cma-es",
        # Ranks hold within one generation only, so they say nothing of when to restart.
        options=options | {"restarts": False},
        x0=np.zeros(genome.length),
        f0=candidates,
        max_ticks=generations + 2,
        seed=seed,
    )
    search.tell(np.full(len(search.ask()), np.nan))  # Start from x0, not from scattered guesses.
    return search


def _mean_ranks(store: Store, tasks: Sequence[Task]) -> Array:
    """Each algorithm's mean rank, run for run. Those that reach a target tie; failures are last."""
    from scipy.stats import rankdata

    if (failures := store.failures()) and len(failures) == len(store):
        raise EssaimError(f"every run failed, the first with {failures[0].error}")
    values = store.final_values()
    for index, task in enumerate(tasks):
        sign, target = task.goal.sign, task.goal.target
        floor = -np.inf if target is None else sign * target
        values[:, index] = np.maximum(sign * values[:, index], floor)
    ranks: Array = rankdata(np.where(np.isnan(values), np.inf, values), axis=0).mean(axis=(1, 2))
    return ranks
