"""`auto` on discrete problems, beside annealing, the (1+1) EA, milp and Optuna's TPE.

    python benchmarks/discrete.py [orders] [pbo] [equalities] [conditions] [ablation] [--tsplib DIR]

DIR holds TSPLIB files. The instances and seeds here start at 1; tuning used those above 100, and
PBO.
"""

import argparse
from pathlib import Path

import conditional_problems as conditional
import discrete_problems as jobs
import numpy as np
from scipy import optimize, stats

import essaim

HEATS = (0.03, 0.1, 0.3)
ABLATIONS = {
    "the default": {},
    "no annealing": {"annealing": 0},
    "no linear models": {"shortlist": 1},
    "fixed odds of operators": {"operator_learning": 0},
    "no uphill moves": {"uphill_rate": 0},
    "batches of 32": {"size": 32},
}

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("parts", nargs="*")
parser.add_argument("--tsplib", type=Path)
parser.add_argument("--seeds", type=int, default=5)
parser.add_argument("--algorithm", default="auto")


def ours(problem, budget, seed, options=None, **settings):
    return essaim.minimize(
        problem,
        algorithm=arguments.algorithm,
        options=options,
        max_evals=budget,
        seed=seed,
        **settings,
    )


def seeds(times=1):
    return range(1, 1 + times * arguments.seeds)


def generated_jobs():
    return [
        jobs.flow_shop(50, 10, seed=1),
        jobs.quadratic_assignment(30, seed=1),
        jobs.machine_loads(80, 8, seed=1),
        jobs.feature_selection(100, seed=1),
    ]


def tsplib_jobs():
    for path in sorted(arguments.tsplib.glob("*.tsp")) if arguments.tsplib else ():
        yield jobs.tour(path.stem, essaim.problems.read_tsplib(path).fun.table * 1.0)


def orders():
    """Annealing is given the right move, and the best of three temperatures for each problem."""
    print(f"{'':30}{'evaluations':>12}{'ours':>12}{'annealing':>12}{'gap':>8}")
    for job in [*tsplib_jobs(), jobs.set_up_times(40, seed=1), *generated_jobs()]:
        mine = np.mean([ours(job.problem, job.budget, seed).fun for seed in seeds()])
        theirs = min(np.mean([jobs.anneal(job, seed, heat) for seed in seeds()]) for heat in HEATS)
        print(f"{job.name:30}{job.budget:12,}{mine:12.5g}{theirs:12.5g}{mine / theirs - 1:8.1%}")


def pbo():
    """Mann-Whitney tests at 5%, on the final value; and with time to the optimum breaking ties."""
    import ioh

    def runs(function, optimise):
        for seed in seeds(2):
            problem = ioh.get_problem(function, 1, 100, ioh.ProblemClass.PBO)
            optimise(problem, seed)
            yield problem.state.current_best.y, problem.state.evaluations

    def by_us(problem, seed):
        known = problem.meta_data.problem_id not in (18, 25)
        ours(problem, 10_000, seed, **{"target": problem.optimum.y} if known else {})

    def verdict(mine, theirs):
        differ = stats.mannwhitneyu(mine, theirs).pvalue < 0.05
        return int(
            differ * np.sign(stats.mannwhitneyu(mine, theirs).statistic - len(mine) ** 2 / 2)
        )

    print(f"{'':4}{'ours':>10}{'evaluations':>12}{'(1+1) EA':>10}{'evaluations':>12}  verdicts")
    verdicts = []
    for function in range(1, 26):
        mine = np.array([*runs(function, by_us)])
        theirs = np.array([*runs(function, lambda p, seed: jobs.one_plus_one_ea(p, 10_000, seed))])
        pairs = [(mine @ weights, theirs @ weights) for weights in ([1, 0], [1, -1e-9])]
        verdicts.append([verdict(*pair) for pair in pairs])
        means = "".join(f"{y:10.4g}{count:12.0f}" for y, count in (mine.mean(0), theirs.mean(0)))
        print(f"F{function:<3}{means}  {verdicts[-1]}")
    for title, column in zip(("final value", "with time"), np.transpose(verdicts), strict=True):
        print(f"{title}: better on {sum(column > 0)}, worse on {sum(column < 0)}")


def equalities():
    """The worst gap to milp, which is given the costs. A run that comes within 1e-9 stops."""
    for title, make, greatest, declared in (
        ("4 depots, 5 shops", jobs.transport, 60, True),
        ("the same, equalities from a function", jobs.transport, 60, False),
        ("15 integers, 3 dense equalities", jobs.planted_equalities, 30, True),
    ):
        gaps, counts = [], []
        for seed in seeds():
            costs, matrix, totals = make(seed)
            linear = optimize.LinearConstraint(matrix, totals, totals)
            least = optimize.milp(
                costs, integrality=1, bounds=(0, greatest), constraints=linear
            ).fun
            problem = essaim.Problem(
                costs.dot,
                [essaim.Integer(0, greatest)] * len(costs),
                constraints=linear
                if declared
                else optimize.NonlinearConstraint(matrix.dot, totals, totals),
            )
            result = ours(problem, 40_000, seed, target=least * (1 + 1e-9))
            gaps.append(result.fun / least - 1 if result.feasible else np.inf)
            counts.append(result.nfev)
        print(f"{title:40}{max(gaps):8.2%}, in a median of {np.median(counts):,.0f} evaluations")


def conditions():
    """The mean value after 60 evaluations, and Wilcoxon's test of the pairs."""
    print(f"{'':16}{'runs':>6}{'ours':>9}{'TPE':>9}{'p':>7}{'no process':>12}")
    for title, problems in (
        ("generated", [conditional.generated(seed) for seed in seeds(6)]),
        ("Jenatton", [conditional.jenatton()] * len(seeds(2))),
        ("scikit-learn", [conditional.classifier()] * len(seeds(2))),
    ):
        mine, theirs, plain = np.transpose(
            [
                (
                    ours(problem, 60, seed).fun,
                    conditional.tpe(problem, 60, seed),
                    ours(problem, 60, seed, {"surrogate": False}).fun,
                )
                for seed, problem in enumerate(problems, 1)
            ]
        )
        p = stats.wilcoxon(mine, theirs).pvalue
        print(
            f"{title:16}{len(mine):6}{mine.mean():9.4f}{theirs.mean():9.4f}{p:7.3f}{plain.mean():12.4f}"
        )


def ablation():
    """The mean value with one thing changed, relative to the default's."""
    listed, default = [jobs.random_tour(100, seed=1), *generated_jobs()], None
    print(f"{'':26}" + "; ".join(job.name for job in listed))
    for title, options in ABLATIONS.items():
        values = [[ours(j.problem, j.budget, s, options).fun for s in seeds()] for j in listed]
        means = np.mean(values, axis=1)
        default = means if default is None else default
        print(f"{title:26}" + "".join(f"{gap:+10.1%}" for gap in means / default - 1))


if __name__ == "__main__":
    arguments = parser.parse_args()
    parts = {part.__name__: part for part in (orders, pbo, equalities, conditions, ablation)}
    for name in arguments.parts or parts:
        parts[name]()
