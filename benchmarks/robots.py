"""Train the robots in 12 of 16 yards, in four ways, and try them in 20 others.

python benchmarks/robots.py [SEED] [WORKERS]
"""

import sys

import numpy as np
from scipy.stats import wilcoxon

from essaim.controllers import NeuralController
from essaim.scenarios.examples.robots import yard
from essaim.studies import Algorithm, Study, Workers, train

SCORE = {"score": "time_to_source", "max_ticks": 500}
SENSES = {
    "odour": (0, 1),
    "odour_bearing": (-np.pi, np.pi),
    "obstacle_distance": (0, 5),
    "obstacle_bearing": (-np.pi, np.pi),
}
OUTPUTS = {"steering": (-1, 1), "noise": (0, 2)}
#: The network gets 5,760 runs, about as many as a search for rules.
WAYS = {
    "the seven rules, trained": {"sample": 4},
    "a network": {"controller": NeuralController(SENSES, OUTPUTS), "sample": 4, "generations": 120},
    "rules found in the words of the seven": {"tune": "structure"},
    "rules found from senses and ranges": {
        "tune": "structure",
        "senses": list(SENSES),
        "outputs": OUTPUTS,
    },
}


def main(seed: int = 0, workers: int | None = None) -> None:
    yards, others = [yard(n) for n in range(1, 17)], [yard(n) for n in range(100, 120)]
    with Workers(workers) as pool:

        def ticks(*controller: object) -> np.ndarray:
            study = Study(Algorithm("robots", systems=controller), others, seeds=5, **SCORE)
            return study.run(workers=pool).final_values()[0].mean(axis=1)

        before = ticks()
        print(f"the seven rules, untrained: {before.mean():.0f} ticks to the source")
        for way, settings in WAYS.items():
            outcome = train("robots", yards, seed=seed, workers=pool, **settings, **SCORE)
            after = ticks(outcome.controller)
            print(
                f"\n{outcome.controller!r}\n{way}: {after.mean():.0f} ticks; sooner than untrained "
                f"in {np.sum(after < before)} of {len(after)} yards "
                f"(Wilcoxon's p = {wilcoxon(before, after).pvalue:.1g})",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
