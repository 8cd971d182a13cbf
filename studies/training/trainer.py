"""`train`: from the user's arguments to a trained controller, and its trial on other problems."""

import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...controllers import FuzzyController, NeuralController
from ...ecs import Array, EssaimError
from ...problems import Arena, Problem
from ...runtime.measures.measure import Measurable
from ...support.errors import known_name, look_up
from ...support.numbers import whole_number
from ..algorithms import Algorithm, Method, one_recipe
from ..cases import Case, Task, resolve_cases
from ..comparison import Comparison, compare
from ..dispatch import hiring
from ..scores import Score
from ..trial import simulation_of
from .contest import Contest, Subject, Trainable, mean_ranks, name_of
from .evolution import evolve
from .genomes import Genome, genome_of
from .ports import Outputs, ports_of
from .structure import Effort, find_rules

CONTROLLER_FILE, HELD_OUT_FILE, TRAINING_FILE = "controller.json", "study.sqlite", "training.sqlite"
DEFAULT_TICKS = 500
_MAX_RULES = 12
#: The default `candidates`: for a controller's numbers, and for its structure.
_VARIANTS, _EDITS = 12, 48


@dataclass(frozen=True)
class Training:
    """A trained controller, and how it did against the untrained one on the held-out problems."""

    controller: Trainable
    held_out: Comparison
    #: The mean rank of "trained" and of "untrained" there, from 1 to 2: less is better.
    mean_ranks: dict[str, float]


def train(
    algorithm: Algorithm | Method,
    problems: Iterable[Case | Problem | Arena | str],
    controller: Trainable | str | None = None,
    *,
    tune: str | None = None,
    keep: Collection[str] = (),
    senses: Iterable[str] | None = None,
    outputs: Outputs | None = None,
    max_rules: int | None = None,
    species: str | None = None,
    held_out: Iterable[Case | Problem | Arena | str] | None = None,
    generations: int = 20,
    candidates: int | None = None,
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
    """Tune a controller, or find its rules, for the least mean rank on `problems`.

    `controller` is added to the algorithm, or names one of its own; by default, its only one.
    `tune` is "anchors", "terms", "rules" or "weights"; or "structure", which finds at most
    `max_rules` rules (12) from the `senses` to the `outputs`, by default the controller's.
    `species` is the swarm to train, if not all. Each generation runs `candidates` variants `seeds`
    times on `sample` of the problems. With no `held_out`, a quarter of the problems is set aside.
    Given a folder `out`, the runs are stored there, so that the same call resumes where it was
    stopped. In arenas, runs are ranked by the measure `score`, as in a `Study`; they last 500
    ticks by default.

    The result has the trained `controller`, and its comparison with the untrained one as `held_out`
    and `mean_ranks`.
    """
    generations, seed = whole_number("generations", generations), whole_number("seed", seed, 0)
    seeds = whole_number("seeds", seeds)
    whole_number("held_out_seeds", held_out_seeds)
    sample = None if sample is None else whole_number("sample", sample)
    finds = _finds_rules(tune, senses=senses, outputs=outputs, max_rules=max_rules)
    max_rules = whole_number("max_rules", _MAX_RULES if max_rules is None else max_rules)
    usual = _EDITS if finds else _VARIANTS
    candidates = whole_number("candidates", usual if candidates is None else candidates, 4)
    keep = [keep] if isinstance(keep, str) else keep
    defaults = Case(
        "", max_evals=max_evals, evals_per_dimension=evals_per_dimension, tolerance=tolerance
    )
    max_ticks = DEFAULT_TICKS if score is not None and max_ticks is None else max_ticks
    scoring: dict[str, Any] = {"score": score, "max_ticks": max_ticks}
    scoring |= {"burn_in": burn_in, "maximize": maximize}
    tasks, test_set = _split(problems, held_out, defaults, Score.given(**scoring), seed)
    subject, untrained = _subject(algorithm, species, controller, outputs is None, tasks[0])
    simulation = simulation_of(subject.with_controller(untrained), tasks[0], seed=0)
    if tasks[0].score is not None:
        tasks[0].score.record_in(simulation)

    def path_of(name: str) -> Path | None:
        return None if out is None else Path(out, name)

    with hiring(workers) as pool:
        contest = Contest(subject, tasks, scoring, path_of(TRAINING_FILE), pool, progress)
        trained: Trainable
        if finds:
            tables = [t for t in simulation.swarms if subject.species in (None, t.name)]
            ports = ports_of(tables, untrained, senses, outputs, keep)
            vocabulary = ports.vocabulary(contest.survey(ports.senses, untrained, seed))
            effort = Effort(generations, candidates, (sample or 2) * seeds)
            trained = find_rules(contest, vocabulary, max_rules, effort, seed)
        else:
            assert untrained is not None
            genome_of(untrained, tune, keep, {})  # Mistakes show before any run.
            read = untrained.base.inputs_read() if isinstance(untrained, FuzzyController) else ()
            sensed = contest.survey(read or list(untrained.inputs), untrained, seed)
            genome = genome_of(untrained, tune, keep, sensed)
            size = min(sample or len(tasks), len(tasks))
            trained = _tuned(contest, genome, generations, candidates, (size, seeds), seed)
        if out is not None:
            trained.save(Path(out, CONTROLLER_FILE))
        final, rivals = (
            replace(contest, tasks=test_set),
            {"trained": trained, "untrained": untrained},
        )
        test = final.study(rivals, seeds=held_out_seeds, seed=seed)
        store = test.run(path_of(HELD_OUT_FILE), workers=pool, progress=progress)
    ranks = dict(zip(rivals, mean_ranks(final.losses(store)).tolist(), strict=True))
    return Training(trained, compare(store.results()), ranks)


def _tuned(
    contest: Contest, genome: Genome, generations: int, count: int, runs: tuple[int, int], seed: int
) -> Trainable:
    """`runs` is the problems and the seeds that each of `count` candidates gets."""

    def heat(generation: int, candidates: Array) -> Array:
        variants = [genome.express(genes) for genes in candidates]
        losses = contest.heat(variants, *runs, np.random.default_rng([seed, generation]))
        best = mean_ranks(losses).min()
        contest.say(f"Generation {generation} of {generations}: best mean rank {best:.2f}")
        return losses

    return genome.express(evolve(heat, genome.length, generations, count, seed))


def _finds_rules(tune: str | None, **its_own: object) -> bool:
    finds = str(tune).strip().casefold() == "structure"
    if not finds and (given := [name for name, value in its_own.items() if value is not None]):
        raise EssaimError(f'{given[0]} is for finding rules; add tune="structure"')
    return finds


def _split(
    problems: Iterable[Any],
    held_out: Iterable[Any] | None,
    defaults: Case,
    score: Score | None,
    seed: int,
) -> tuple[list[Task], list[Task]]:
    def cases(given: Any) -> list[Case]:
        listed = [given] if isinstance(given, str | Case | Problem | Arena) else given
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


def _subject(
    algorithm: Algorithm | Method, species: str | None, given: object, needed: bool, task: Task
) -> tuple[Subject, Trainable | None]:
    """What is trained, and the controller that it starts with if one is `needed` or given."""
    base = one_recipe(algorithm, "training")
    names = [name_of(swarm) for swarm in base.swarms]
    species = None if species is None else known_name("species", species, names)
    if isinstance(given, FuzzyController | NeuralController) or (given is None and not needed):
        return Subject(base, species if len(names) > 1 else None), given
    if given is not None and not isinstance(given, str):
        raise EssaimError(f"only fuzzy and neural controllers can be trained, not {given!r}")
    found = [
        (names[entry.table.index], system.origin)
        for entry, system in simulation_of(base, task, seed=0).world.schedule.running()
        if entry.table is not None and species in (None, names[entry.table.index])
    ]
    own = {s.name: s for _, s in found if isinstance(s, FuzzyController | NeuralController)}
    if given is None and len(own) != 1:
        choice = f"name one of {', '.join(own)}" if own else "give one"
        raise EssaimError(
            f'{base.label} has {len(own)} controllers to train; {choice}, or with tune="structure" '
            "name the outputs"
        )
    controller = look_up("controller", given or next(iter(own)), own)
    # A controller that one species has must not spread to the others.
    having = {name for name, system in found if system is controller}
    alone = len(having) == 1 < len(set(names))
    return Subject(base, having.pop() if alone else None), controller
