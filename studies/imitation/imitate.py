"""From tracks and their arena to a mind: the stages of the fit, in order."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...ecs import COMPONENTS, Array, EssaimError
from ...problems.arena import Arena
from ...support.fingerprint import Fingerprint, is_built_in
from ...support.numbers import whole_number
from ...support.outputs import PathLike, make_folder
from ..dispatch import Workers, hiring
from ..progress import Progress
from ..settings import digest_of
from .assessment import Assessment, clip_of, r_squared, response_to_a_neighbour
from .crew import running
from .evidence import TOLERANCE, Evidence
from .films import Film
from .free_runs import FreeRuns
from .matching import FreeRun, Matching, Plan, Target
from .measures import FITTED, even_edges, fine_edges, hellinger, measured, sampling_error, shares
from .mind import Mind
from .recordings import Recordings, count_steps
from .senses import Senses
from .situations import Situations
from .step_fit import StepFit, chosen_effects
from .steps import MOST_STEPS, reach_of_bounces, situations_in
from .stored import Rounds
from .vocabulary import Effect, terms_for

MIND_FILE, ROUNDS_FILE = "mind.json", "rounds.json"
MOST_RULES = 100
#: So many rules more than the limit are tried on free runs.
_SPARE_RULES = 32
#: A run has as many steps as the tracks, within these bounds. One that judges is so much longer.
_TRIAL_STEPS, _LONGER = (6_000, 30_000), 5
#: So many sampling errors, by which free runs must differ from the tracks to be tuned.
_SIGNIFICANT = 1.8


def imitate(
    tracks: Any,
    arena: Arena,
    *,
    held_out: Any = None,
    max_rules: int = 24,
    senses: Collection[Any] = (),
    without: Collection[str] = (),
    rounds: int = 14,
    seed: int = 0,
    out: PathLike | None = None,
    workers: Any = None,
    progress: bool = False,
) -> Mind:
    """Find fuzzy rules, and a noise, with which simulated animals move as the tracked ones did.

    `tracks` is one recording or a list: `Tracks`, or what `Tracks` or `read_tracks` takes. With no
    `held_out`, a fifth of them is set aside to judge the rules. `senses` adds inputs or probes to
    the usual ones, and `without` forbids some, such as "last_turn" or all of "group". Rules are
    chosen by how well they predict a step; if their free runs differ from the tracks, they are
    tuned there for so many `rounds`. Given a folder `out`, the same call resumes where it was
    stopped. `workers` are those of a study.
    """
    if not isinstance(arena, Arena) or arena.dimensions != 2:
        raise EssaimError(f"imitate needs the tracks' Arena, of 2 dimensions, not {arena!r}")
    if whole_number("max_rules", max_rules) > MOST_RULES:
        raise EssaimError(f"max_rules is over the limit of {MOST_RULES}, which nobody could read")
    plan = Plan(whole_number("rounds", rounds, 0), int(max_rules), whole_number("seed", seed, 0))
    recordings = Recordings.of(tracks, held_out, arena)
    study = _Imitation(arena, recordings, Senses.of(arena, recordings, senses, without), plan)
    file = None if out is None else Rounds(Path(out, ROUNDS_FILE).expanduser(), study.digest)
    # With one thread, the last bits of the fit do not depend on the machine's cores.
    with hiring(workers) as crew, threadpool_limits(1):
        if out is not None:
            make_folder(out)
        mind = study.mind(*study.fitted(file, crew, Progress(progress)))
    if out is not None:
        mind.save(Path(out, MIND_FILE))
    return mind


@dataclass(frozen=True)
class _Imitation:
    arena: Arena
    recordings: Recordings
    senses: Senses
    plan: Plan

    @property
    def digest(self) -> str:
        """Of all that decides the fit."""
        tracks = hashlib.blake2b()
        for film in self.recordings.fitted:
            tracks.update(np.nan_to_num(film.velocities).astype("<f4").tobytes())
        kinds = [COMPONENTS[name] for name in self.senses.names if name in COMPONENTS]
        probes = [Fingerprint(kind).digest for kind in kinds if not is_built_in(kind.__module__)]
        return digest_of(
            [tracks.hexdigest(), self.arena.describe(), self.senses.names, probes, self.plan]
        )

    @cached_property
    def _all_steps(self) -> Situations:
        return situations_in(self.arena, self.recordings.fitted, self.senses)

    @cached_property
    def _reach(self) -> float:
        return reach_of_bounces(self.arena, self.recordings.fitted, self._all_steps)

    def _clear_of_bounces(self, situations: Situations) -> Situations:
        clear = situations.senses["obstacle_distance"] > self._reach
        return situations.rows(clear) if clear.sum() >= 20 else situations

    @cached_property
    def steps(self) -> Situations:
        return self._clear_of_bounces(self._all_steps)

    @cached_property
    def real(self) -> dict[str, Array]:
        return measured(self.arena, self.recordings.fitted, MOST_STEPS)

    def _runs(self, films: Sequence[Film], effects: Sequence[Effect], longer: int = 1) -> FreeRuns:
        apart = any(effect.senses & set(self.senses.apart) for effect in effects)
        steps = int(np.clip(count_steps(self.recordings.fitted), *_TRIAL_STEPS))
        return FreeRuns.like(self.arena, films, longer * steps, apart, longer)

    def fitted(
        self, file: Rounds | None, crew: Workers, bar: Progress
    ) -> tuple[StepFit, Array, int]:
        """The rules, their parameters, and the rounds of tuning that they took."""
        plan, steps, state = self.plan, self.steps, None
        if stored := file and file.read():
            effects, terms, state = stored
        else:
            bar.say(f"Choosing rules on {len(steps.block):,} steps")
            terms = {name: terms_for(name, steps.senses[name]) for name in self.senses.names}
            fit = StepFit.of(chosen_effects(steps, terms, plan.max_rules, True), terms, steps)
            if not (plan.rounds and fit.effects) or self._is_faithful(fit):
                return fit, fit.best, 0
            effects = chosen_effects(steps, terms, plan.max_rules + _SPARE_RULES, False)
        fit = StepFit.of(effects, terms, steps)
        edges = {name: fine_edges(name, self.real) for name in FITTED if len(self.real[name])}
        trial = FreeRun(fit, self._runs(self.recordings.fitted, effects), edges)
        errors = [sampling_error(self.real[name], each) for name, each in edges.items()]
        real = Target(trial.roots(self.real), sum(error**2 for error in errors))
        state = state or Matching.start(fit, len(real.roots))
        runs = [plan.runs(fit, each) for each in range(plan.rounds)]
        bar.say("Tuning the rules on free runs")
        with bar, running(trial, crew, bar) as run:
            bar.start(left := sum(runs[state.rounds :]), left, sum(runs[: state.rounds]))
            while state.rounds < plan.rounds:
                state = state.advanced(fit, real, run, plan)
                if file is not None:
                    file.write(effects, terms, state)
        return fit, state.parameters, state.rounds

    def _is_faithful(self, fit: StepFit) -> bool:
        """Whether free runs are as near the tracks as their sampling error lets one tell."""
        runs = self._runs(self.recordings.fitted, fit.effects, _LONGER)
        simulated = measured(
            self.arena, runs.films(fit.species(fit.best), self.plan.seed), runs.samples, FITTED
        )
        for name in (name for name in FITTED if len(self.real[name]) > 1):
            edges = even_edges(name, self.real)
            error = sampling_error(self.real[name], edges)
            distance = hellinger(shares(self.real[name], edges), shares(simulated[name], edges))
            if distance > max(error + TOLERANCE, _SIGNIFICANT * error):
                return False
        return True

    def mind(self, fit: StepFit, parameters: Array, rounds: int) -> Mind:
        recordings, arena, seed = self.recordings, self.arena, self.plan.seed + 1
        films, species = recordings.held_out, fit.species(parameters)
        steps = self._clear_of_bounces(situations_in(arena, films, self.senses))
        runs, real = self._runs(films, fit.effects, _LONGER), measured(arena, films, MOST_STEPS)
        trial = Assessment(fit, parameters, runs, real, steps, seed)
        no_rules = StepFit.of([], {}, self.steps)
        evidence = Evidence(
            fitted_steps=len(self.steps.block),
            held_out_steps=len(steps.block),
            holding_out=recordings.holding_out,
            jumps=recordings.jumps,
            outside=recordings.outside,
            bounces=self._reach > 0,
            rounds=rounds,
            offered=[name for name, terms in fit.terms.items() if terms],
            r_squared=r_squared(species.controller, steps),
            distributions=trial.distributions(self.real, no_rules.species(no_rules.best)),
            rules=trial.rules(),
            response=response_to_a_neighbour(species.controller, self.steps),
            clip=clip_of(arena, films, species, seed),
        )
        return Mind(species, evidence)
