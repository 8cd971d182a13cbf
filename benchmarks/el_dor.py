"""Hold `pso-2s` and `dcluster` against El Dor's tables 2.8 and 3.2 (2012), on Rastrigin.

python benchmarks/el_dor.py [--seeds 100]
"""

import argparse
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import mannwhitneyu

import essaim
from essaim import Swarm
from essaim.studies.study import read_study

TABLE_2_8 = read_study("el-dor-2-8").published[0]
[TABLE_3_2] = read_study("el-dor-3-2").published


class Entrant(NamedTuple):
    name: str
    swarm: Swarm
    published: float


class Contest(NamedTuple):
    dimensions: int
    half_width: float
    shifted: bool
    budget: int
    his: Entrant
    rival: Entrant


def with_topology(topology: str, **options: Any) -> Entrant:
    """Standard PSO 2007 with the settings of his section 3.3.2.1."""
    factors = {"size": 20, "inertia": 0.72, "cognitive": 1.19, "social": 1.19}
    swarm = Swarm("spso2007", topology=topology, **factors, **options)
    return Entrant(topology, swarm, TABLE_3_2.column(topology)["shifted rastrigin"])


def plain(problem: str) -> list[Entrant]:
    names = "pso-2s", "spso2007"
    return [Entrant(name, Swarm(name), TABLE_2_8.column(name)[problem]) for name in names]


CONTESTS = [
    Contest(30, 10, False, 40_000, *plain("rastrigin")),
    Contest(30, 5, True, 100_000, *plain("shifted rastrigin")),
    # His neighbourhoods hold about 5 particles: 4 informants and the particle itself.
    Contest(
        10,
        5,
        True,
        50_000,
        with_topology("dcluster"),
        with_topology("adaptive-random", informants=4),
    ),
]


def error(contest: Contest, swarm: Swarm, seed: int) -> float:
    """Each seed has a shift of its own, where the thesis has the one of CEC 2005."""
    problem = essaim.problems.get(
        "rastrigin",
        contest.dimensions,
        bounds=(-contest.half_width, contest.half_width),
        shift_seed=seed if contest.shifted else None,
    )
    run = essaim.Simulation(problem, swarm, max_evals=contest.budget, seed=seed)
    return float(run.run().fun - problem.best_value)


def compare(contest: Contest, seeds: int) -> None:
    place = "shifted" if contest.shifted else "centred"
    print(f"\n{place} Rastrigin, D = {contest.dimensions}, {contest.budget:,} evaluations")
    samples = []
    for name, swarm, published in (contest.his, contest.rival):
        errors = np.array([error(contest, swarm, seed) for seed in range(seeds)])
        samples.append(errors)
        print(
            f"  {name:16} published {published:5.3g}   mean {errors.mean():5.3g}   "
            f"deviation {errors.std(ddof=1):5.3g}   median {np.median(errors):5.3g}"
        )
    print(f"  Mann-Whitney, two-sided: p = {mannwhitneyu(*samples).pvalue:.2g}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = parser.parse_args().seeds
    for contest in CONTESTS:
        compare(contest, seeds)
