"""How good the default's solutions are, beside its peers and the published figures.

    python benchmarks/quality.py [PART ...] [--nist DIR] [--out DIR] [--workers N]

The parts are bbob, constrained, nist, large, cec, cec50, speed, roy, design, ablation and
proactive_ablation.
Runs are stored in DIR, so an interrupted benchmark goes on.
discrete.py and noise.py do the same for discrete variables and for noise.
"""

import argparse
import sys
from functools import partial
from pathlib import Path

import local_models as local
import numpy as np
import peer_optimisers as peers
from scipy import stats

from essaim.problems import get
from essaim.studies import Algorithm, Study, centre_bias
from essaim.studies.study import read_study

TARGETS = np.logspace(2, -8, 51)
SOLVED = 1e-8
L_SHADE = np.loadtxt(Path(__file__).with_name("l_shade_published.csv"), delimiter=",")
L_SHADE_RUNS = 51
#: Roy 2019, table 6.7, where one of its columns is below all those of tables 6.3 and 6.5.
ROY_LAST_TABLE = {
    "rosenbrock": 45.7,
    "alpine1": 5.45e-8,
    "schwefel": 8350,
    "michalewicz": 8.63,
    "xin-she-yang2": 8.28e-20,
    "styblinski-tang": 143,
}
CONSTRAINED = (
    "compression-spring",
    "pressure-vessel",
    "welded-beam",
    "speed-reducer",
    "g01",
    "g07",
)

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("parts", nargs="*")
parser.add_argument("--out", type=Path, default=Path("quality-results"))
parser.add_argument("--workers", type=int)
parser.add_argument("--algorithm", default="auto", help="for the parts roy and design")
parser.add_argument("--nist", type=Path, help="the folder of NIST's StRD regression files")
parser.add_argument("--no-peers", action="store_true", help="leave out the peers' slow BBOB runs")


def errors(name, algorithms, problems, per_dimension=None, max_evals=None, seeds=1, stops=True):
    """By algorithm, problem and run. An error below 1e-8 ends a run, and counts as 0."""
    budget = {"evals_per_dimension": per_dimension, "max_evals": max_evals}
    ending = {"tolerance": SOLVED, "stop_at_target": True} if stops else {}
    store = Study(algorithms, problems, seeds=seeds, **budget, **ending).run(
        arguments.out / name, workers=arguments.workers, retry_failed=True
    )
    if failures := store.failures():
        sys.exit(f"{len(failures)} runs failed, such as {failures[0]}")
    found = store.final_values() - np.array([[each.best_value] for each in problems])
    return np.where(found < SOLVED, 0, found) if stops else found


def peer(function):
    return Algorithm(function, version=1)


def bbob_shares(algorithms, dimensions, per_dimension, seeds=1):
    """The share of the 51 targets that each reaches, and its standard error."""
    problems = [
        get(f"bbob-f{f}", dimensions, instance=i) for f in range(1, 25) for i in range(1, 6)
    ]
    name = f"bbob-{dimensions}-{per_dimension}"
    found = errors(name, algorithms, problems, per_dimension, seeds=seeds)
    reached = (found[..., None] <= TARGETS).mean(axis=-1).reshape(len(found), 24, -1)
    error = np.sqrt(reached.var(axis=2, ddof=1).sum(axis=1) / reached.shape[2]) / 24
    return dict(zip(algorithms, zip(reached.mean(axis=(1, 2)), error, strict=True), strict=True))


def bbob():
    local_peers = [peers.scipy_slsqp, peers.scipy_cobyqa, peers.pycma_lq]
    swarms = [peers.pygmo_pso, peers.pyswarms_pso, peers.niapy_pso, peers.pymoo_pso, peers.fst_pso]
    contests = {
        (5, 20): local_peers,
        (5, 100): local_peers,
        (10, 200): [peers.scipy_slsqp, peers.pycma_lq, peers.pycma, peers.scipy_de, *swarms],
        (10, 2_000): [peers.pycma, peers.minionpy_l_shade],
    }
    for (dimensions, budget), rivals in contests.items():
        entrants = {name: name for name in ("auto", "proactive")}
        entrants |= {each.__name__: peer(each) for each in rivals if not arguments.no_peers}
        shares = bbob_shares(entrants, dimensions, budget)
        print(f"BBOB, D = {dimensions}, {budget * dimensions:,} evaluations, instances 1 to 5")
        for name, (share, error) in shares.items():
            print(f"  {name:18} {share:.3f} ± {error:.3f}", flush=True)


def constrained():
    for budget, seeds in ((100, range(1, 11)), (2_000, range(1, 4))):
        print(f"pymoo's smooth constrained problems, {budget} evaluations a variable")
        for name, reaches in (("auto", local.essaim_reaches), ("SLSQP", local.slsqp_reaches)):
            shares = local.constrained_shares(reaches, budget, seeds)
            mean = np.mean(list(shares.values()))
            missed = ", ".join(f"{each} {share:.1f}" for each, share in shares.items() if share < 1)
            print(f"  {name:6} {mean:.3f} of runs reach the best known; less than all: {missed}")


def nist():
    if arguments.nist is None:
        print("NIST's regressions need --nist DIR")
        return
    names, theirs, ours, errors = map(
        np.array, zip(*local.regression_fits(sorted(arguments.nist.glob("*.dat"))), strict=True)
    )
    print(f"NIST's regressions, {len(names)} starts, no box, 500 evaluations a parameter")
    print(f"  least_squares has six digits in {theirs.sum()}; not in", *names[~theirs])
    print(f"  auto has six digits in {ours.sum()}; not in", *names[~ours])
    off = names[ours & ~(errors <= 0.01)]
    print("  x_stderr is within 1% there, but for", off.tolist())


def large():
    print("D = 1,000: evaluations until 1e-8 of the first value is left")
    for name, function in local.large_problems().items():
        theirs, ours = local.evaluations_to_reach(function)
        print(f"  {name}: {ours:,}, and L-BFGS-B {theirs:,}", flush=True)


def speed():
    print(f"{local.times_as_fast_as_pycma():.1f} times as fast as pycma on a cheap function")


def differs_from_l_shade(found, dimensions, side):
    """Welch's test at 5% against the published table, whose two digits our means are cut to."""
    mean, deviation = L_SHADE[:, 1:3].T if dimensions == 10 else L_SHADE[:, 3:5].T
    ours = np.array([float(f"{each:.2g}") for each in found.mean(axis=1)])
    with np.errstate(all="ignore"):
        chance = stats.ttest_ind_from_stats(
            *(ours, found.std(axis=1, ddof=1), found.shape[1]),
            *(mean, deviation, L_SHADE_RUNS),
            equal_var=False,
            alternative=side,
        ).pvalue
    return chance < 0.05


def level_with_l_shade(found, dimensions):
    """On how many functions we are not significantly worse."""
    return (~differs_from_l_shade(found, dimensions, "greater")).sum()


def cec_errors(algorithms, dimensions, per_dimension=10_000, seeds=11):
    problems = [get(f"cec2014-f{number}", dimensions) for number in range(1, 31)]
    name = f"cec-{dimensions}-{per_dimension}"
    return errors(name, algorithms, problems, per_dimension, seeds=seeds)


def cec():
    (found,) = cec_errors(["auto"], 10)
    print("CEC 2014, D = 10, 100,000 evaluations, 11 seeds")
    print("  mean errors:", *(f"{each:.3g}" for each in found.mean(axis=1)))
    for side, word in (("greater", "worse"), ("less", "better")):
        numbers = 1 + np.flatnonzero(differs_from_l_shade(found, 10, side))
        print(f"  {word} than the published L-SHADE on {len(numbers)}: {numbers}")


def cec50():
    entrants = {"auto": "auto", "minionpy_arrde": peer(peers.minionpy_arrde)}
    ours, theirs = cec_errors(entrants, 50, 1_000, seeds=5)
    print("CEC 2014, D = 50, 50,000 evaluations, 5 seeds: a rank-sum test at 5% beside ARRDE")
    differs = stats.mannwhitneyu(ours, theirs, axis=1, method="exact").pvalue < 0.05
    worse = np.median(ours, axis=1) > np.median(theirs, axis=1)
    ahead, behind = (1 + np.flatnonzero(differs & side) for side in (~worse, worse))
    print(f"  ahead on {len(ahead)}: {ahead}")
    print(f"  behind on {len(behind)}: {behind}")


def roy():
    tables = [read_study(f"roy-6-{number}").published[0].figures for number in (3, 5)]
    best = {name: min(tables[0][name] + tables[1][name]) for name in tables[0]} | ROY_LAST_TABLE
    problems = [get(name, 50) for name in best]
    means = errors("roy", [arguments.algorithm], problems, max_evals=40_000, seeds=25, stops=False)[
        0
    ].mean(axis=1)
    print("Roy's functions, D = 50, 40,000 evaluations, 25 seeds: ours, and his best column")
    for (name, theirs), ours in zip(best.items(), means, strict=True):
        print(f"  {name:16} {ours:10.3g} {theirs:10.3g}")
    matched = sum(means <= list(best.values()))
    (bias,) = centre_bias(
        arguments.algorithm, out=arguments.out / "bias", workers=arguments.workers
    ).values()
    print(f"  at or below on {matched}\n  {bias}")


def design():
    problems = [get(name) for name in CONSTRAINED]
    found = errors(
        "design", [arguments.algorithm], problems, max_evals=50_000, seeds=20, stops=False
    )[0]
    print("Design problems, 50,000 evaluations, 20 seeds: error as a share of the least value")
    for problem, runs in zip(problems, found, strict=True):
        share, feasible = runs / abs(problem.best_value), np.isfinite(runs).sum()
        text = f"{feasible} feasible, median {np.median(share):.1e}, worst {share.max():.1e}"
        print(f"  {problem.name}: {text}")


def ablation():
    variants = {
        "no local search": {"descending": 0},
        "no polish": {"polishing": 0},
        "no surrogate": {"surrogate": False},
        "no scanning": {"scanning": 0},
    }
    entrants = {"auto": "auto"}
    entrants |= {name: Algorithm("auto", options=each) for name, each in variants.items()}
    print("Ablation: share of the BBOB targets, D = 5, 500 evaluations")
    for name, (share, error) in bbob_shares(entrants, 5, 100).items():
        print(f"  {name:16} {share:.3f} ± {error:.3f}", flush=True)
    reaches = partial(local.essaim_reaches, options=variants["no local search"])
    share = np.mean(list(local.constrained_shares(reaches, 100, [1]).values()))
    print(f"  pymoo's constrained problems, 100 a variable, no local search: {share:.3f}")


def proactive_ablation():
    fixed = {"sampling": 1, "scanning": 0.3, "differing": 0.3, "adoption": 0}
    fixed |= {"spread": 0.2, "quick_restarts": 0.2, "brood_growth": 2, "foresight": 0}
    fixed |= {"first_brood": 1, "persistence": np.inf, "tenacity": 1}
    variants = {
        "default": {},
        "untrained rules": {"rules": "untrained"},
        "no rules": fixed,
        "no sampling": {"sampling": 0, "differing": 1},
        "no scanning": {"scanning": 0},
        "no differing": {"differing": 0},
        "with particles": {"particles": True},
        "with catfish": {"catfish": True},
    }
    entrants = {name: Algorithm("proactive", options=each) for name, each in variants.items()}
    print("Ablation: share of the BBOB targets, by dimensions and evaluations for each")
    for dimensions, budget, seeds in ((10, 200, 2), (10, 2_000, 2), (5, 10_000, 1)):
        shares = bbob_shares(entrants, dimensions, budget, seeds)
        for name, (share, error) in shares.items():
            print(f"  {dimensions:3} {budget:6} {name:16} {share:.3f} ± {error:.3f}", flush=True)
    for name, found in zip(entrants, cec_errors(entrants, 10), strict=True):
        level = level_with_l_shade(found, 10)
        print(f"  CEC 2014, D = 10: {name:16} not worse than L-SHADE on {level}", flush=True)
    entrants = {"default": "proactive"}
    entrants["with surrogate"] = Algorithm("proactive", options={"surrogate": True})
    for budget in (50, 200):
        for name, (share, error) in bbob_shares(entrants, 5, budget).items():
            print(f"    5 {budget:6} {name:16} {share:.3f} ± {error:.3f}", flush=True)


PARTS = {
    part.__name__: part
    for part in (
        bbob,
        constrained,
        nist,
        large,
        cec,
        cec50,
        speed,
        roy,
        design,
        ablation,
        proactive_ablation,
    )
}

if __name__ == "__main__":
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part named {unknown.pop()}; choose from {', '.join(PARTS)}")
    for name in arguments.parts or PARTS:
        PARTS[name]()
