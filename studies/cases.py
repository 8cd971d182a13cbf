"""The problems of a study, with their budgets, targets and labels."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from ..ecs import EssaimError
from ..problems import Arena, Problem, get
from ..problems.foreign import adopt
from ..runtime.arenas import refuse_settings
from ..runtime.limits import DEFAULT_EVALS_PER_DIMENSION
from ..support.numbers import real_number, whole_number
from .algorithms import spelt_out
from .hypervolume import Scale, scale_of
from .recording import Recording
from .results import Goal, clean_label
from .scores import Score

_NOTHING = Recording()


@dataclass(frozen=True)
class Case:
    """One problem of a study, with the settings in which it differs from the study's.

    >>> case = Case(essaim.problems.get("rastrigin", 30), max_evals=60_000, target=1.0)

    If `version` is given, it stands for the code and data behind the objective: stored runs are
    kept until it changes. `options` go to every algorithm that does not set them itself, and
    `patience` ends a run after that many ticks with no gain. Several objectives are scored by
    hypervolume, on the scale from their `ideal` to their `nadir` point.
    """

    problem: Problem | Arena | str
    _: KW_ONLY
    label: str | None = None
    max_evals: int | None = None
    evals_per_dimension: int | None = None
    target: float | None = None
    tolerance: float | None = None
    version: str | int | None = None
    ideal: Sequence[float] | None = None
    nadir: Sequence[float] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    patience: int | None = None


@dataclass(frozen=True)
class Task:
    """A problem with its label, budget and target resolved, as each algorithm gets it."""

    label: str
    problem: Problem | Arena
    #: The budget: evaluations, or in an arena ticks.
    max_evals: int
    goal: Goal
    stops: bool
    version: str | int | None
    #: In an arena, what stands for the objective.
    score: Score | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    patience: int | None = None
    #: With several objectives, what their hypervolume is measured on.
    scale: Scale | None = None
    recording: Recording = _NOTHING

    @property
    def stop_at(self) -> float | None:
        return self.goal.target if self.stops else None


def resolve_cases(
    cases: Sequence[Case],
    defaults: Case,
    stops: bool,
    score: Score | None = None,
    recording: Recording = _NOTHING,
    max_ticks: int | None = None,
) -> list[Task]:
    """Each case as a `Task`, completed from `defaults`. `max_ticks` is for unscored arenas."""
    ticks = score.max_ticks if score else max_ticks
    problems = [_problem(case.problem, score, recording, ticks) for case in cases]
    pairs, tasks = list(zip(cases, problems, strict=True)), []
    own_labels = iter(_problem_labels([problem for case, problem in pairs if case.label is None]))
    for case, problem in pairs:
        label = clean_label(next(own_labels) if case.label is None else case.label)
        try:
            budget = _budget(case, problem) or _budget(defaults, problem)
            goal, scale = _goal(case, defaults, problem, score)
            if stops and scale is not None:
                raise EssaimError("stop_at_target is for one objective; leave it out")
            if ticks is not None:
                given = {"max_evals": budget, "tolerance": defaults.tolerance}
                refuse_settings(given | {"stop_at_target": stops})
            if stops and goal.target is None:
                raise EssaimError("stop_at_target needs a target, or a tolerance and a best value")
            patience = None if case.patience is None else whole_number("patience", case.patience)
            if not isinstance(case.options, Mapping):
                raise EssaimError(f"options must be a dict by option, not {case.options!r}")
        except EssaimError as error:
            raise EssaimError(f'problem "{label}": {error}') from None
        usual = ticks or DEFAULT_EVALS_PER_DIMENSION * problem.dimensions
        settings = goal, stops, case.version, score, case.options, patience, scale, recording
        tasks.append(Task(label, problem, budget or usual, *settings))
    return tasks


def _problem(
    given: object, score: Score | None, recording: Recording, ticks: int | None
) -> Problem | Arena:
    problem = get(given) if isinstance(given, str) else adopt(given) or given
    if isinstance(problem, Arena):
        if score is None and not recording.measures:
            raise EssaimError(
                'a study in an arena needs a measure: give measures=["size"] or score="order", '
                "and max_ticks=500"
            )
        if ticks is None:
            raise EssaimError("a study in an arena needs max_ticks, the length of each run")
        return problem
    if not isinstance(problem, Problem):
        raise EssaimError(f"{given!r} is not a problem; give a name, or Problem(fun, bounds)")
    if score is not None:
        raise EssaimError(f"a score is for arenas, and {problem!r} is judged by its objective")
    if ticks is not None:
        raise EssaimError(f"max_ticks is for arenas; give {problem!r} max_evals instead")
    if problem.fun is None:
        raise EssaimError(f"{problem!r} has no objective, so a study cannot run it")
    return problem


def _goal(
    case: Case, defaults: Case, problem: Problem | Arena, score: Score | None
) -> tuple[Goal, Scale | None]:
    if isinstance(problem, Arena):
        goal = Goal(None, _target(case, defaults, None, False), bool(score and score.maximize))
        return goal, scale_of(None, case.ideal, case.nadir)
    scale = scale_of(problem.objectives, case.ideal, case.nadir)
    maximize, best = problem.maximize or scale is not None, problem.best_value
    return Goal(best, _target(case, defaults, best, maximize), maximize), scale


def _budget(case: Case, problem: Problem | Arena) -> int | None:
    if case.evals_per_dimension is None:
        return None if case.max_evals is None else whole_number("max_evals", case.max_evals)
    if case.max_evals is not None:
        raise EssaimError("give max_evals or evals_per_dimension, but not both")
    return whole_number("evals_per_dimension", case.evals_per_dimension) * problem.dimensions


def _target(case: Case, defaults: Case, best: float | None, maximize: bool) -> float | None:
    if case.target is not None:
        if case.tolerance is not None:
            raise EssaimError("give a target or a tolerance, but not both")
        return real_number("target", case.target)
    if best is None:
        if case.tolerance is not None:
            raise EssaimError("tolerance counts from the best possible value: give best_value too")
        return None
    if (tolerance := defaults.tolerance if case.tolerance is None else case.tolerance) is None:
        return None
    if real_number("tolerance", tolerance) < 0:
        raise EssaimError(f"tolerance must be 0 or more, not {tolerance!r}")
    return best - tolerance if maximize else best + tolerance


def name_of(problem: Problem | Arena) -> str:
    if isinstance(problem, Arena):
        return problem.name or "arena"
    return problem.name or str(getattr(problem.fun, "__name__", type(problem.fun).__name__))


def _problem_labels(problems: Sequence[Problem | Arena]) -> list[str]:
    """Each problem's name, with the settings that distinguish it from others of that name."""
    facts = [
        {"dimensions": each.dimensions} | (each.describe().get("source") or {}) for each in problems
    ]
    namesakes: dict[str, list[dict[str, Any]]] = {}
    for problem, own in zip(problems, facts, strict=True):
        namesakes.setdefault(name_of(problem), []).append(own)
    labels = []
    for problem, own in zip(problems, facts, strict=True):
        others = namesakes[name_of(problem)]
        telling = {k: v for k, v in own.items() if any(other.get(k) != v for other in others)}
        telling.pop("name", None)
        size = [f"{telling.pop('dimensions')}D"] if "dimensions" in telling else []
        labels.append(" ".join([name_of(problem), *size, *spelt_out(telling)]))
    unnamed = [n for n, each in enumerate(problems) if isinstance(each, Arena) and not each.name]
    for number, place in enumerate(unnamed if len(unnamed) > 1 else (), 1):
        labels[place] = f"arena {number}"
    return labels
