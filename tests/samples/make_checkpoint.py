"""Writes the sample checkpoint and journal of the current format version. Older ones stay."""

from pathlib import Path

import essaim
from essaim.runtime.checkpoints.archive import VERSION
from essaim.runtime.trajectory import TRAJECTORY_VERSION


def sample_run():
    calm = essaim.FuzzyController(
        ["if progress is early then inertia is high", "if progress is late then inertia is low"],
        inputs={"progress": {"early": 0, "late": 1}},
        outputs={"inertia": {"low": 0.3, "high": 0.9}},
    )
    problem = essaim.problems.get("sphere", 2, shift_seed=1)
    return essaim.Simulation(
        problem, "pso", options={"size": 6}, systems=calm, seed=7, max_evals=600
    )


if __name__ == "__main__":
    from essaim.runtime.evaluation import journal
    from essaim.runtime.evaluation.evaluator import Candidates

    path = Path(__file__).with_name(f"version-{VERSION}.checkpoint")
    sim = sample_run().step(3)
    points = sim.ask()[:2]
    sim.save(path)
    entries = journal.entries_of(Candidates(18, points), sim.problem.measure(points))
    journal.journal_beside(path).write_bytes(journal.lines([journal.header(7), *entries]))
    if not (paths := path.with_name(f"version-{TRAJECTORY_VERSION}.trajectory")).exists():
        pair = essaim.Swarm("pso", size=2)
        essaim.minimize(sim.problem, algorithm=pair, seed=7, max_ticks=2, trajectory=paths)
