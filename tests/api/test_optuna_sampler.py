import math
import pickle
import subprocess
import sys
import time

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

import essaim

optuna.logging.set_verbosity(optuna.logging.ERROR)


def bowl(trial):
    return sum((trial.suggest_float(name, -5, 5) - 1.3) ** 2 for name in "xyz")


def mixed(trial):
    rate = trial.suggest_float("rate", 1e-6, 1, log=True)
    dropout = trial.suggest_float("dropout", 0.1, 0.7, step=0.1)
    layers = trial.suggest_int("layers", 1, 9)
    width = trial.suggest_int("width", 8, 1024, log=True)
    batch = trial.suggest_int("batch", 16, 128, step=16)
    kind = trial.suggest_categorical("kind", ["relu", None, 2.5])
    trial.suggest_int("fixed", 3, 3)
    errors = math.log10(rate) + 4, 5 * (dropout - 0.3), layers - 6, math.log(width / 99)
    return sum(e * e for e in errors) + (batch / 32 - 1.5) ** 2 + (kind is not None)


def studied(objective, trials, seed=1, direction="minimize", sampler=None, **keywords):
    sampler = sampler or essaim.OptunaSampler(n_trials=trials, seed=seed)
    study = optuna.create_study(sampler=sampler, direction=direction)
    study.optimize(objective, n_trials=trials, **keywords)
    return study


def simulation_of(study):
    (run,) = study.sampler._search._runs
    return run.simulation


def overlapped(study, objective, trials, jobs):
    """Trials of which `jobs` run at once, and end in a random order."""
    random, running = np.random.default_rng(1), []
    for _ in range(trials):
        running.append((trial := study.ask(), objective(trial)))
        if len(running) == jobs:
            study.tell(*running.pop(random.integers(jobs)))
    return study


def test_it_beats_random_sampling_on_every_kind_of_parameter():
    ours = [studied(mixed, 120, seed).best_value for seed in range(3)]
    samplers = map(optuna.samplers.RandomSampler, range(3))
    assert max(ours) < min(studied(mixed, 120, sampler=each).best_value for each in samplers)


def test_optuna_accepts_every_value_that_the_swarm_chooses():
    drawn = []

    class Watched(essaim.OptunaSampler):
        def sample_independent(self, study, trial, *rest):
            drawn.append(trial.number)
            return super().sample_independent(study, trial, *rest)

    study = studied(mixed, 40, sampler=Watched("pso", options={"size": 8}, seed=1))
    assert set(drawn) == {0}
    assert {trial.params["kind"] for trial in study.trials} == {"relu", None, 2.5}
    assert all(type(trial.params["batch"]) is int for trial in study.trials)


def test_maximising_mirrors_minimising_under_one_seed():
    low, high = studied(bowl, 60), studied(lambda t: -bowl(t), 60, direction="maximize")
    assert [t.params for t in low.trials] == [t.params for t in high.trials]
    assert low.best_value < 1e-3


def test_failed_and_pruned_trials_are_steered_away_from():
    def fragile(trial):
        if trial.suggest_float("x", -5, 5) < -1:
            raise RuntimeError
        if (value := bowl(trial)) > 30:
            raise optuna.TrialPruned
        return value

    study = studied(fragile, 150, catch=RuntimeError)
    assert {TrialState.FAIL, TrialState.PRUNED} < {trial.state for trial in study.trials}
    assert study.best_value < 0.01


def test_conditional_parameters_go_to_tpe_and_the_shared_ones_still_converge():
    def branching(trial):
        branch = trial.suggest_categorical("branch", ["a", "b"])
        return bowl(trial) + trial.suggest_float(branch, 0, 1)

    study = studied(branching, 100)
    assert np.median([t.params[t.params["branch"]] for t in study.trials[-30:]]) < 0.25
    assert study.best_value < 0.1


def test_ranges_that_are_widened_are_searched_with_what_earlier_trials_found():
    def widened(trial):
        reach = 2 if trial.number < 20 else 10
        return sum((trial.suggest_float(name, -reach, reach) - 4) ** 2 for name in "xy")

    assert studied(widened, 30).best_value < 1e-3


def test_ranges_that_depend_on_earlier_draws_go_to_tpe():
    def nested(trial):
        low = trial.suggest_float("low", 0, 10)
        return (low - 2) ** 2 + (trial.suggest_float("high", low, low + 10) - 7) ** 2

    def late(sampler):
        return np.median([t.value for t in studied(nested, 60, sampler=sampler).trials[-20:]])

    assert late(None) < 0.2 * late(optuna.samplers.RandomSampler(seed=1))


def test_more_jobs_than_agents():
    def slow(trial):
        value = bowl(trial)
        time.sleep(0.001 * (trial.number % 5))
        return value

    study = studied(slow, 200, n_jobs=10)
    assert all(trial.state == TrialState.COMPLETE for trial in study.trials)
    assert study.best_value < 0.05  # Random sampling gets there in 1 study of 100.


@pytest.mark.parametrize("algorithm", ["pso", "cbso"])
def test_parallel_trials_all_come_from_swarms_that_learn(algorithm):
    sampler = essaim.OptunaSampler(algorithm, options={"size": 8}, n_trials=150, seed=1)
    study = overlapped(optuna.create_study(sampler=sampler), bowl, 150, jobs=12)
    own = sampler._search._runs[0]
    assert (own.simulation.swarms[0].name, own.asynchronous) == (algorithm, algorithm == "pso")
    assert own.simulation.nfev > 2 * 8  # It is past its second generation.
    assert study.best_value < 1e-6


def test_hyperband_changes_nothing_where_it_prunes_nothing():
    def reporting(trial):
        trial.report(value := bowl(trial), 0)
        return value

    def parameters(pruner):
        study = optuna.create_study(sampler=essaim.OptunaSampler(seed=1), pruner=pruner)
        study.optimize(lambda t: (reporting(t), t.should_prune())[0], n_trials=40)
        return [trial.params for trial in study.trials]

    hyperband = optuna.pruners.HyperbandPruner(min_resource=1, max_resource=27)
    assert parameters(hyperband) == parameters(optuna.pruners.MedianPruner())


@pytest.mark.parametrize(
    "keywords",
    [
        {"low": 0, "high": 2**63 - 1},
        {"low": 1, "high": 2**63 - 1, "log": True},
        {"low": -(2**62), "high": 2**62, "step": 1024},
    ],
)
def test_integers_too_wide_for_doubles_to_count(keywords):
    study = studied(lambda t: -t.suggest_int("s", **keywords) / keywords["high"], 40)
    values = [trial.params["s"] for trial in study.trials]
    assert all(keywords["low"] <= v <= keywords["high"] for v in values)
    assert not any(v % keywords.get("step", 1) for v in values)
    assert study.best_value < -0.999


@pytest.mark.parametrize(("algorithm", "jobs"), [("auto", 1), ("pso", 4), ("cbso", 4)])
def test_no_setting_is_repeated_while_others_are_left(algorithm, jobs):
    def grid(trial):
        a, b = trial.suggest_int("a", 1, 6), trial.suggest_float("b", 0, 0.4, step=0.1)
        return (a - 2) ** 2 + b + (trial.suggest_categorical("c", ["x", "y"]) == "x")

    study = studied(grid, 1, sampler=essaim.OptunaSampler(algorithm, n_trials=60, seed=1))
    settings = [tuple(t.params.values()) for t in overlapped(study, grid, 69, jobs).trials]
    assert len(set(settings[:60])) == 60
    assert len(settings) == 70


def test_with_conditional_parameters_a_good_setting_is_repeated():
    def branching(trial):
        level = trial.suggest_int("level", 0, 59)
        return abs(level - 20) + trial.suggest_float(f"noise {trial.number % 2}", 0, 0.1)

    levels = [trial.params["level"] for trial in studied(branching, 60).trials]
    assert levels.count(20) > 3


def test_a_trial_that_never_ends_holds_nothing_up():
    study = studied(bowl, 3, sampler=essaim.OptunaSampler(n_trials=150, seed=1))
    bowl(study.ask())
    study.optimize(bowl, n_trials=146)
    assert simulation_of(study).tick > 10
    assert study.best_value < 1e-6


def test_an_enqueued_trial_teaches_the_swarm_its_true_point():
    study = studied(bowl, 10, sampler=essaim.OptunaSampler(seed=1))
    study.enqueue_trial({"x": 1.3, "y": 1.3, "z": 1.3})
    study.enqueue_trial({"x": 1.3})
    study.optimize(bowl, n_trials=20)
    result = simulation_of(study).result
    assert (result.fun, result.x.tolist()) == (0, [1.3] * 3)


def test_a_study_from_storage_carries_on_from_its_finished_trials(tmp_path):
    def storage():
        file = optuna.storages.journal.JournalFileBackend(str(tmp_path / "journal"))
        return optuna.storages.JournalStorage(file)

    def sampler():
        return essaim.OptunaSampler("l-shade", options={"size": 6, "surrogate": False}, seed=1)

    first = optuna.create_study(storage=storage(), study_name="s", sampler=sampler())
    first.optimize(bowl, n_trials=70)
    second = optuna.load_study(storage=storage(), study_name="s", sampler=sampler())
    second.optimize(bowl, n_trials=6)
    values = [trial.value for trial in second.trials]
    assert len(values) == 76
    assert simulation_of(second).result.fun <= first.best_value
    assert np.median(values[70:]) < 0.1 * np.median(values[:6])


def test_a_sampler_outlasts_its_budget_and_survives_pickling_and_another_study():
    study = studied(bowl, 40, sampler=essaim.OptunaSampler(n_trials=5, seed=1))
    assert simulation_of(study).nfev > 30
    pickle.loads(pickle.dumps(study)).optimize(bowl, n_trials=3)
    other = studied(lambda trial: -bowl(trial), 40, sampler=study.sampler)
    assert other.best_value < -60


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
def test_constraints_that_trials_set():
    def bounded(trial):
        value = bowl(trial)
        trial.set_constraint("x", trial.params["x"])
        return value

    assert studied(bounded, 250).best_value == pytest.approx(1.3**2, abs=0.1)


def test_mistakes_are_named():
    with pytest.raises(essaim.EssaimError, match='did you mean "size"'):
        essaim.OptunaSampler("pso", options={"sise": 3})
    study = optuna.create_study(sampler=essaim.OptunaSampler("cma-es"), directions=["minimize"] * 2)
    with pytest.raises(essaim.EssaimError, match="cannot search several objectives"):
        study.optimize(lambda trial: (bowl(trial), 0), n_trials=2)


def test_without_optuna_it_says_what_to_install():
    code = "import sys, essaim; sys.modules['optuna'] = None; essaim.OptunaSampler"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert 'pip install "essaim[optuna]"' in said
