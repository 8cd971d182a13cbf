"""Cockroaches crawl towards the shortest tour of 24 trees, read from a TSPLIB file."""

from pathlib import Path

import essaim

# The trees stand on a grid, 100 apart, so no tour is shorter than 24 such legs.
SHORTEST = 2_400

orchard = essaim.problems.read_tsplib(Path(__file__).with_name("orchard24.tsp"))
simulation = essaim.Simulation(orchard, "tour-cso", max_evals=30_000, target=SHORTEST, seed=1)


def report(simulation: essaim.Simulation) -> None:
    result = simulation.result
    print("Tour, by the file's numbers:", *(result.x + 1))
    print(f"Its length is {result.fun:.0f}; the shortest is {SHORTEST}.")


if __name__ == "__main__":
    simulation.run()
    report(simulation)
