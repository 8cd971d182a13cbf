"""Each cockroach sets its own step, sight and noise by fuzzy rules."""

import essaim

temperament = essaim.FuzzyController(
    [
        "if distance is near then step is long",
        "if distance is far then step is short",
        "if progress is starting then sight is short",
        "if progress is ending then sight is long",
        "if activity is better then noise is low",
        "if activity is same or activity is worse then noise is high",
    ],
    inputs={
        "distance": {"near": 0.01, "far": 0.3},
        "progress": {"starting": 0, "ending": 1},
        "activity": {"better": -0.01, "same": 0, "worse": 0.01},
    },
    outputs={
        "step": {"short": 1, "long": 2.5},
        "sight": {"short": 0.1, "long": 1},
        "noise": {"low": 0.05, "high": 0.4},
    },
)
simulation = essaim.Simulation(
    essaim.problems.get("rastrigin", 10, shift_seed=1),
    "cso",
    systems=temperament,
    max_evals=40_000,
    seed=1,
)


def report(simulation: essaim.Simulation) -> None:
    print(simulation.agent(0))


if __name__ == "__main__":
    simulation.run()
    print(simulation)
    report(simulation)
