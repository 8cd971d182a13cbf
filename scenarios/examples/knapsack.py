"""Binary cockroaches pack a knapsack, and dynamic programming says how well they did."""

import numpy as np

import essaim

WEIGHTS = [23, 31, 29, 44, 53, 38, 63, 85, 89, 82, 12, 47, 19, 71, 56, 34, 27, 66, 15, 41]
VALUES = [41, 40, 47, 52, 77, 43, 80, 94, 118, 99, 21, 70, 22, 96, 61, 55, 30, 91, 28, 49]
CAPACITY = 400

simulation = essaim.Simulation(
    essaim.problems.knapsack(VALUES, WEIGHTS, CAPACITY), "binary-cso", max_evals=10_000, seed=1
)


def greatest_value() -> int:
    best = np.zeros(CAPACITY + 1, int)  # For each capacity, with the items so far.
    for value, weight in zip(VALUES, WEIGHTS, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    return int(best[-1])


def report(simulation: essaim.Simulation) -> None:
    result = simulation.result
    items = np.flatnonzero(result.x)
    print(f"Items {items.tolist()} weigh {np.take(WEIGHTS, items).sum()} of {CAPACITY} allowed.")
    print(f"They are worth {result.fun:.0f}; the best packing is worth {greatest_value()}.")


if __name__ == "__main__":
    simulation.run()
    report(simulation)
