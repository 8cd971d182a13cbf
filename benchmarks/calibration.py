"""How often calibrate's 90% intervals hold planted values, and their width beside rejection's.

python benchmarks/calibration.py [CASES] [RUNS] [WORKERS]

Each case draws the true options from the ranges, and observes one run. Rejection gets as many runs
as calibrate, drawn from a common table of five times as many. It scales each tick by its spread,
and keeps the nearest 20 runs, the fewest that give a 90% interval, and so its narrowest.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np

import essaim
from essaim.components import Component, Parameter
from essaim.studies import Algorithm, Workers, calibrate
from essaim.systems import uniform_start

KEPT = 20
ARENA = essaim.Arena([(0, 10)] * 2)


class Aware(Component): ...


class Telling(Parameter, low=0, high=1): ...


class Forgetting(Parameter, low=0, high=1): ...


@essaim.system(essaim.Phase.START, writes=[Aware])
def tell_a_few(swarm, world):
    swarm[Aware][:5] = 1


@essaim.system(essaim.Phase.SHARE, reads=[Telling, Forgetting], writes=[Aware])
def gossip(swarm, world):
    aware, chance = swarm[Aware], swarm.random.random(len(swarm))
    swarm[Aware] = np.where(
        aware, chance > swarm[Forgetting], chance < swarm[Telling] * aware.mean()
    )


@essaim.recipe("gossips")
def gossips(size: int = 300):
    return essaim.Recipe(size, [uniform_start, tell_a_few], gossip)


class Model(NamedTuple):
    recipe: str
    options: dict[str, float]
    ranges: dict[str, tuple[float, float]]
    measure: str
    ticks: int

    def run(self, shares: np.ndarray, seed: int) -> np.ndarray:
        low, high = np.transpose(list(self.ranges.values()))
        options = self.options | dict(zip(self.ranges, low + shares * (high - low), strict=True))
        sim = essaim.Simulation(
            ARENA, self.recipe, options=options, measures=self.measure, seed=seed
        )
        return sim.step(self.ticks).records[self.measure]


MODELS = [
    Model("gossips", {}, {"telling": (0.1, 0.8), "forgetting": (0.02, 0.3)}, "mean_aware", 30),
    Model(
        "fireflies",
        {"size": 200, "time_step": 0.25},
        {"coupling": (0.5, 4), "frequency_spread": (0.05, 0.8)},
        "synchrony",
        40,
    ),
]


def intervals(model: Model, cases: int, runs: int, pool: Workers):
    """For each case, the truth and both methods' intervals, as shares of the ranges."""
    random = np.random.default_rng(2024)
    draws = random.random((5 * runs, len(model.ranges)))
    table = np.array([model.run(each, 10**6 + n) for n, each in enumerate(draws)])
    low, high = np.transpose(list(model.ranges.values()))
    for case in range(cases):
        truth = random.random(len(model.ranges))
        data = model.run(truth, case)
        algorithm = Algorithm(model.recipe, options=model.options)
        observed = {model.measure: data}
        fit = calibrate(
            algorithm, ARENA, model.ranges, observed, runs=runs, seed=case, workers=pool
        )
        ours = (np.transpose([fit.interval(name) for name in model.ranges]) - low) / (high - low)
        own = random.choice(len(table), runs, replace=False)
        distance = np.linalg.norm((table[own] - data) / table[own].std(axis=0), axis=1)
        kept = draws[own[distance.argsort()[:KEPT]]]
        theirs = np.quantile(kept, [0.05, 0.95], axis=0, method="weibull")
        yield truth, ours, theirs, bool(fit.unexplained)


def main(cases: int = 100, runs: int = 400, workers: int | None = None) -> None:
    warnings.simplefilter("ignore", UserWarning)
    with Workers(workers) as pool:
        for model in MODELS:
            truth, *both, alarms = map(
                np.array, zip(*intervals(model, cases, runs, pool), strict=True)
            )
            print(f"{model.recipe}: {cases} cases of {runs} runs; false alarms: {alarms.sum()}")
            widths = [ends[:, 1] - ends[:, 0] for ends in both]
            for method, ends, width in zip(("calibrate", "rejection"), both, widths, strict=True):
                covered = (ends[:, 0] <= truth) & (truth <= ends[:, 1])
                for name, own, wide in zip(model.ranges, covered.T, width.T, strict=True):
                    figures = f"covers {own.mean():.0%}, median width {np.median(wide):.3f}"
                    print(f"  {method}, {name}: {figures}")
            print(f"  narrower in {np.mean(widths[0] < widths[1]):.0%} of intervals", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
