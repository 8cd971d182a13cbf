"""The default at 30 to 60 evaluations, beside the Gaussian processes of Optuna and scikit-optimize.

    python benchmarks/tiny_budgets.py [--seeds OURS GPSAMPLER SKOPT] [--keep FILE]

It prints each median error, and the p-value of a rank-sum test of `auto` against the better peer.
The peers are slow, so their results are kept in FILE. GPSampler needs torch.
"""

import argparse
import json
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import essaim
from essaim.problems import get


def reporting(seed):
    """Problems and budgets. They were chosen before any tuning, and are not to be tuned on."""
    return [
        (get("branin"), 30),
        (get("six-hump-camel", bounds=[(-3, 3), (-2, 2)]), 30),
        (get("goldstein-price"), 40),
        (get("hartmann3"), 30),
        (get("hartmann6"), 50),
        (get("rastrigin", 3, shift_seed=seed + 1), 40),
        (get("michalewicz", 4), 50),
        (get("styblinski-tang", 4), 50),
        (get("rosenbrock", 4), 60),
        (get("ackley", 5, shift_seed=seed + 1), 60),
    ]


def ours(problem, budget, seed):
    """As a plain function, so that the run pays for its check for noise."""
    return essaim.minimize(as_function(problem), box_of(problem), max_evals=budget, seed=seed).fun


def gp_sampler(problem, budget, seed):
    import optuna

    def objective(trial):
        return function([trial.suggest_float(f"x{k}", *ends) for k, ends in enumerate(box)])

    function, box = as_function(problem), box_of(problem)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=seed))
    study.optimize(objective, budget)
    return study.best_value


def scikit_optimize(problem, budget, seed):
    from skopt import gp_minimize

    return gp_minimize(as_function(problem), box_of(problem), n_calls=budget, random_state=seed).fun


def as_function(problem):
    return lambda x: float(problem.evaluate([x])[0])


def box_of(problem):
    return list(zip(problem.space.lower.tolist(), problem.space.upper.tolist(), strict=True))


def kept_errors(peer, seeds, path):
    """By seed and problem."""
    kept = json.loads(path.read_text()) if path.exists() else {}
    errors = []
    for seed in seeds:
        for problem, budget in reporting(seed):
            if (key := f"{peer.__name__} {problem.name} {budget} {seed}") not in kept:
                kept[key] = float(peer(problem, budget, seed) - problem.best_value)
                path.write_text(json.dumps(kept, indent=0))
            errors.append(kept[key])
    return np.reshape(errors, (len(seeds), -1))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs=3, default=(8, 8, 4))
    parser.add_argument("--keep", type=Path, default=Path("tiny-budgets.json"))
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    own, *others = map(range, given.seeds)
    peers = zip((gp_sampler, scikit_optimize), others, strict=True)
    theirs = [kept_errors(peer, seeds, given.keep) for peer, seeds in peers]
    began = time.process_time()
    errors = np.array(
        [[ours(p, n, seed) - p.best_value for p, n in reporting(seed)] for seed in own]
    )
    seconds = (time.process_time() - began) / len(own) / sum(n for _, n in reporting(0))
    print("problem          D  evaluations  auto       GPSampler  skopt      p")
    for k, (problem, budget) in enumerate(reporting(0)):
        better = min((each[:, k] for each in theirs), key=np.median)
        medians = "".join(f"{np.median(each[:, k]):<11.2g}" for each in (errors, *theirs))
        p = stats.mannwhitneyu(errors[:, k], better).pvalue
        print(f"{problem.name:16} {problem.dimensions}  {budget:11}  {medians}{p:.2g}")
    print(f"auto's processor time for each evaluation: {1e3 * seconds:.0f} ms")


if __name__ == "__main__":
    main()
