"""Checks that stored runs still hold. A digest of code cannot tell, since code may read files.

A problem is evaluated again at one stored point, its witness. In an arena, one stored run is made
again.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from types import FunctionType
from typing import Any, TypeAlias

import numpy as np

from ..ecs import EssaimError
from ..problems import Problem
from ..runtime.checkpoints.witnesses import Witness
from ..support.fingerprint import is_built_in
from .algorithms import Algorithm
from .cases import Task
from .filing import Filing, Finished
from .settings import Described, digest_of
from .tables import headline
from .trial import Trial, release

Parts: TypeAlias = Sequence[tuple[Algorithm | Task, Described]]
#: Carries out some trials, on the study's workers.
Maker: TypeAlias = Callable[[list[Trial]], list[Finished]]


def has_own_code(described: Described) -> bool:
    """Whether it calls functions of the user's, for which no `version` vouches."""
    functions = [each for each in described.fingerprint.met if isinstance(each, FunctionType)]
    own = any(not is_built_in(each.__module__ or "") for each in functions)
    return own and "code" in described.entry.description


def subject_of(description: Any) -> str | None:
    """A digest of a problem that ignores its budget, seeds and measures. Witnesses go by it."""
    if "problem" not in (description or ()):
        return None
    code = None if "max_ticks" in description else description.get("code")
    return digest_of([description["problem"], code])


class Witnesses:
    """Asks one run of each problem for a witness, if the store has none, and keeps it."""

    def __init__(self, store: Filing, parts: Parts) -> None:
        self._store, self._subjects = store, _subjects_to_witness(parts)
        self._wanted = {each for each in self._subjects.values() if store.witness(each) is None}

    def ask(self, trial: Trial) -> Trial:
        if (subject := self._subjects.get(trial.problem)) not in self._wanted:
            return trial
        self._wanted.remove(subject)
        return trial._replace(wants_witness=True)

    def take(self, trial: Trial, record: Finished) -> None:
        if record.witness is not None:
            self._store.keep_witness(self._subjects[trial.problem], record.witness)
        elif trial.wants_witness:
            self._wanted.add(self._subjects[trial.problem])


def _subjects_to_witness(parts: Parts) -> dict[str, str]:
    """By digest, the subject of each problem whose objective or constraints are the user's."""
    return {
        entry.digest: str(subject_of(entry.description))
        for part, (entry, _) in parts
        if isinstance(part, Task) and isinstance(part.problem, Problem) and part.version is None
        if not part.problem.source or part.problem.constraints.parts
    }


def set_aside_stale(store: Filing, parts: Parts, make: Maker) -> Iterator[str]:
    """Set aside the runs on whatever has changed, and say so."""
    entries = {described.entry.digest: described.entry for _, described in parts}
    changes = [*_changed_problems(store, parts, make), *_changed_arenas(store, parts, make)]
    for digest, change in dict(changes).items():
        label, subject = entries[digest].label, str(subject_of(entries[digest].description))
        store.set_aside(
            [d for d, each in store.descriptions() if subject_of(each) == subject], subject
        )
        yield f'"{label}" has changed ({change}), so its earlier runs are set aside.'


def _changed_problems(store: Filing, parts: Parts, make: Maker) -> Iterator[tuple[str, str]]:
    anyone = store.contents.algorithms[0].digest
    once = {subject: digest for digest, subject in _subjects_to_witness(parts).items()}
    stored = {digest: store.witness(subject) for subject, digest in once.items()}
    trials = [Trial(anyone, d, 0, 0, check=Witness(*found)) for d, found in stored.items() if found]
    records = _run_checks(store, trials, make)
    return ((record.problem, record.change) for record in records if record.change)


def _changed_arenas(store: Filing, parts: Parts, make: Maker) -> Iterator[tuple[str, str]]:
    stored = {record[:4]: record for record in _runs_to_repeat(store, parts)}
    fresh = _run_checks(store, [Trial(*key) for key in stored], make)
    comparable = (each for each in fresh if each.platform == stored[each[:4]].platform)
    odd = {each[:4]: each for each in comparable if not _agree(each, stored[each[:4]])}
    # A model that draws from a generator of its own never repeats, and cannot be checked.
    for again in _run_checks(store, [Trial(*key) for key in odd], make):
        if _agree(again, odd[again[:4]]):
            yield again.problem, f"run {again.run} no longer gives what it gave"


def _runs_to_repeat(store: Filing, parts: Parts) -> Iterable[Finished]:
    """One stored run for each pair of an arena and a model in which the user's code takes part."""
    found: dict[Any, Finished] = {}
    algorithms = [described for part, described in parts if isinstance(part, Algorithm)]
    for task, arena in parts:
        if not isinstance(task, Task) or isinstance(task.problem, Problem) or task.version:
            continue
        for algorithm in algorithms:
            settings = algorithm.entry.description
            recipes = [swarm["algorithm"] for swarm in settings["swarms"]]
            key = arena.entry.digest, digest_of([recipes, settings["systems"]])
            if key not in found and "code" in settings:
                is_own = has_own_code(algorithm) or has_own_code(arena)
                if run := is_own and store.first_run(algorithm.entry.digest, key[0], release()):
                    found[key] = run
    return found.values()


def _run_checks(store: Filing, trials: list[Trial], make: Maker) -> list[Finished]:
    """Run trials, and raise if any fails. A failure may be transient, so it sets no run aside."""
    records = make(trials) if trials else []
    for record in (each for each in records if each.error is not None):
        label = next(p.label for p in store.contents.problems if p.digest == record.problem)
        raise EssaimError(
            f'cannot check that the stored runs on "{label}" still hold, since what went well then '
            f'now fails with {headline(record.error)}; mend that, or give verify="never"'
        )
    return records


def _agree(one: Finished, other: Finished) -> bool:
    first, second = ([r.improvements, *(c.numbers for c in r.columns)] for r in (one, other))
    return (one.spent, len(first)) == (other.spent, len(second)) and all(
        a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True)
        for a, b in zip(first, second, strict=True)
    )
