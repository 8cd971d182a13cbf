"""Each firefly sets its own attraction, absorption and noise by fuzzy rules."""

import essaim

glow = essaim.FuzzyController(
    [
        "if progress is starting then attraction is weak",
        "if progress is ending then attraction is strong",
        "if distance is near then absorption is high and noise is low",
        "if distance is far then absorption is low and noise is high",
    ],
    inputs={
        "progress": {"starting": 0, "ending": 1},
        "distance": {"near": 0.01, "far": 0.3},
    },
    outputs={
        "attraction": {"weak": 0.1, "strong": 0.6},
        "absorption": {"low": 0.2, "high": 2},
        "noise": {"low": 0.2, "high": 0.4},
    },
)
simulation = essaim.Simulation(
    essaim.problems.get("rastrigin", 10, shift_seed=1),
    "firefly",
    systems=glow,
    max_evals=40_000,
    seed=1,
)


def report(simulation: essaim.Simulation) -> None:
    print(simulation.agent(0))


if __name__ == "__main__":
    simulation.run()
    print(simulation)
    report(simulation)
