"""A sampler for Optuna."""

import itertools
import secrets
import threading
from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np

from essaim.runtime.options import empty_swarm
from essaim.runtime.swarm import Swarm
from essaim.support.numbers import whole_number

try:
    from optuna import Study
    from optuna.distributions import BaseDistribution
    from optuna.samplers import BaseSampler, TPESampler
    from optuna.study import StudyDirection
    from optuna.trial import FrozenTrial, TrialState
except ImportError as error:
    raise ImportError(
        f"OptunaSampler needs optuna, which cannot be imported ({error}): "
        'pip install "essaim[optuna]"'
    ) from None

from essaim.adapters.optuna_search import TrialSearch
from essaim.adapters.optuna_space import SearchSpace

#: A parameter that has had more ranges than this is taken to depend on others.
_MOST_RANGES = 4


class OptunaSampler(BaseSampler):
    """A swarm chooses the parameters that all complete trials share, and Optuna's TPE the others.

    >>> study = optuna.create_study(sampler=OptunaSampler(n_trials=100, seed=1))
    >>> study.optimize(lambda trial: trial.suggest_float("x", -5, 5) ** 2, n_trials=100)

    Optuna does not tell a sampler how long the study is, so `n_trials` does; earlier trials count
    towards it. `options` are the algorithm's, and with one objective `surrogate` is on unless they
    turn it off.
    """

    def __init__(
        self,
        algorithm: str = "auto",
        *,
        options: Mapping[str, Any] | None = None,
        n_trials: int | None = None,
        seed: int | None = None,
    ) -> None:
        self._swarm = Swarm(algorithm, **{"surrogate": True, **(options or {})})
        self._swarm_for_fronts = Swarm(algorithm, **{"surrogate": False, **(options or {})})
        self._n_trials = None if n_trials is None else whole_number("n_trials", n_trials)
        self._seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, least=0)
        empty_swarm(self._swarm, 10, self._n_trials)  # A mistake shows now, not in a trial.
        self._lock = threading.Lock()
        self._search: TrialSearch | None = None
        self._origin: object = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts a new search from the study's finished trials."""
        return vars(self) | {"_lock": None, "_search": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return _shared_space(_all_trials(study))

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            trials = _all_trials(study)
            distinct = not _has_conditional_parameters(trials, search_space)
            origin = study.study_name, trials[0].datetime_start, search_space, distinct
            if self._search is None or origin != self._origin:
                maximize = [each == StudyDirection.MAXIMIZE for each in study.directions]
                space = SearchSpace(search_space, maximize)
                swarm = self._swarm if len(maximize) == 1 else self._swarm_for_fronts
                seed = self._seed_for(trial, "")
                self._search = TrialSearch(space, swarm, self._n_trials, seed, distinct)
                self._origin = origin
            return self._search.suggest(trial.number, trials)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        sampler = TPESampler(seed=self._seed_for(trial, param_name), multivariate=False)
        return sampler.sample_independent(study, trial, param_name, param_distribution)

    def _seed_for(self, trial: FrozenTrial, name: str) -> int:
        """A seed for one trial, so that a resumed study or another process repeats no point."""
        entropy = [self._seed, trial.number, *name.encode()]
        return int(np.random.SeedSequence(entropy).generate_state(1)[0])


def _all_trials(study: Study) -> list[FrozenTrial]:
    """Every trial of the study, even where Hyperband's subclass shows only one bracket."""
    return Study.get_trials(study, deepcopy=False)


def _shared_space(trials: Sequence[FrozenTrial]) -> dict[str, BaseDistribution]:
    """The parameters of every complete trial, each with its latest range.

    A user may edit a range now and then. One that changes often, or changes back, depends on
    earlier draws. No box holds such a space, so it is all left to TPE.
    """
    complete = [each.distributions for each in trials if each.state == TrialState.COMPLETE]
    space = {}
    for name in sorted(complete[-1] if complete else ()):
        ranges = [each for each, _ in itertools.groupby(each.get(name) for each in complete)]
        if None in ranges:
            continue
        if len(ranges) > _MOST_RANGES or any(ranges.count(each) > 1 for each in ranges):
            return {}
        space[name] = complete[-1][name]
    return {name: each for name, each in space.items() if not each.single()}


def _has_conditional_parameters(trials: Sequence[FrozenTrial], shared: Container[str]) -> bool:
    """Whether trials have parameters beyond the `shared`, and so can differ at the same point."""
    return any(
        name not in shared and not distribution.single()
        for trial in trials
        if trial.state == TrialState.COMPLETE
        for name, distribution in trial.distributions.items()
    )
