"""Runs that commit 6e643e6 began and stored. Later releases open them whole and carry them on.

Run as a script, this writes `second-release.tar.xz`: the runs' files, and beside each, as JSON,
what that release read from it. Do that only with that commit.
"""

import json
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

import essaim
from essaim import Problem, Recipe, Simulation
from essaim.components import Component, Noise, Position
from essaim.studies import Algorithm, Study, Sweep
from essaim.systems import random_heading, uniform_start

ARCHIVE = Path(__file__).with_name("second-release.tar.xz")
BOX = [(-5, 5)] * 3
TIMES = np.linspace(0, 4, 12)
NOISE = np.random.default_rng(0)


def bowl(x):
    return float(sum((each - 1.3) ** 2 for each in x))


def valley(x):
    return float(sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def fenced(x):
    return {
        "value": bowl(x),
        "constraints": {"fence": x[0] - 1},
        "equalities": {"ring": x[1] ** 2 + x[2] ** 2 - 2},
        "height": x[2],
    }


def noisy_bowl(x):
    return bowl(x) + NOISE.normal(scale=0.3)


def misfits(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2] - (2 * np.exp(-TIMES) + 0.01 * np.cos(9 * TIMES))


def two_ends(x):
    return {"near": bowl(x), "far": bowl(-x), "constraints": {"fence": x[0] - 1}}


def wells(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


def mixed(x):
    return (x["width"] - 1.3) ** 2 + (x["bolts"] - 4) ** 2 + (x["metal"] != "steel")


def tour(order):
    return float(np.abs(np.diff(order)).sum())


class Steps(Component): ...


@essaim.system(essaim.Phase.RECORD, adds=[Steps])
def count_steps(swarm, world):
    swarm[Steps] += 1


@essaim.measure(of="sheep")
def spread(swarm, world):
    return swarm[Position].std(axis=0)


def pasture():
    return essaim.Arena(
        [(0, 12)] * 2,
        periodic=[True, False],
        obstacles=[essaim.Disc((2, 2), 1), essaim.Block((6, 8), sides=(0.5, 4))],
        places={"pen": essaim.Block((9, 3), (3, 3))},
        fields={"odour": essaim.Field(cells=12, diffusion=0.1, decay=0.01, initial=(0, 1))},
    )


class Sample(NamedTuple):
    """`Simulation(problem, algorithm, **settings)`, saved after `ticks`."""

    problem: object
    algorithm: object
    ticks: int
    settings: dict
    #: The least value, and how near to it the finished run comes.
    optimum: tuple[float, float] | None = None

    def call(self, checkpoint, **more):
        settings = self.settings | more
        return Simulation(self.problem, self.algorithm, seed=5, checkpoint=checkpoint, **settings)

    def load(self, checkpoint, **more):
        own = {key: self.settings[key] for key in ("systems", "measures") if key in self.settings}
        return Simulation.load(checkpoint, self.problem, **own, **more)


VARIABLES = {
    "width": (0, 3),
    "bolts": essaim.Integer(1, 9),
    "metal": essaim.Choice(["tin", "steel", "lead"]),
}
WARY = essaim.FuzzyController(
    ["if wolves_distance is near then birth_rate is low"],
    inputs={"wolves_distance": {"near": 0, "far": 3}},
    outputs={"birth_rate": {"low": 0.1}},
)
SAMPLES = {
    "constraints": Sample(
        Problem(fenced, BOX), "auto", 8, {"max_evals": 600, "keep_evaluations": True}, (0.27, 1e-3)
    ),
    "valley": Sample(Problem(valley, BOX), "auto", 14, {"max_evals": 1500}, (0, 1e-4)),
    "noise": Sample(Problem(noisy_bowl, BOX), "auto", 25, {"max_evals": 600}, (0, 0.5)),
    "noise-race": Sample(Problem(noisy_bowl, BOX), "auto", -24, {"max_evals": 600}, (0, 0.5)),
    "residuals": Sample(
        Problem(misfits, [(0, 5), (0, 5), (-1, 1)], residuals=True),
        *("auto", 10, {"max_evals": 500}, (0, 1e-3)),
    ),
    "front": Sample(
        Problem(two_ends, BOX, objectives=["near", "far"]), "auto", 5, {"max_evals": 400}
    ),
    "optima": Sample(Problem(wells, BOX[:2]), "auto", -700, {"max_evals": 2000}, (0, 1e-8)),
    "discrete": Sample(Problem(mixed, VARIABLES), "auto", 8, {"max_evals": 300}, (0, 1e-3)),
    "permutation": Sample(
        Problem(tour, essaim.Permutation(7)), "auto", 6, {"max_evals": 600}, (6, 1)
    ),
    "asynchronous": Sample(
        Problem(valley, BOX), "auto", 25, {"max_evals": 900, "asynchronous": True}, (0, 1e-4)
    ),
    "pso": Sample(
        Problem(bowl, BOX), "pso", 5, {"max_evals": 1200, "options": {"size": 12}}, (0, 1e-3)
    ),
    "cma-es": Sample(Problem(bowl, BOX), "cma-es", 12, {"max_evals": 900}, (0, 1e-6)),
    "arena": Sample(
        pasture(),
        [essaim.Swarm("sheep", size=14, systems=WARY), essaim.Swarm("wolves", size=3)],
        8,
        {
            "max_ticks": 20,
            "systems": [count_steps],
            "measures": ["size", "odour", "pen", "wolves.energy", spread],
        },
    ),
    "half-told": Sample(Problem(None, BOX), "auto", 3, {"max_evals": 600}, (0, 1e-4)),
    "half-told-asynchronous": Sample(
        Problem(None, BOX), "auto", 3, {"max_evals": 600, "asynchronous": True}, (0, 0.1)
    ),
}


def study():
    algorithms = ["auto", "cma-es", Algorithm("pso", grid={"size": [6, 12]})]
    problems = [essaim.problems.get("sphere", 2), Problem(bowl, BOX)]
    return Study(algorithms, problems, seeds=2, max_evals=60)


@essaim.system(essaim.Phase.CONTROL, writes=[Noise])
def calm_down(swarm, world):
    swarm[Noise] *= 0.9


def drifters(size: int = 10):
    return Recipe(size, [uniform_start, random_heading], [])


def own_sweep():
    """Its digests cover the user's code, and through that essaim's components and systems."""
    essaim.recipe("drifters")(drifters)
    models = [Algorithm("vicsek", options={"size": 20}, systems=calm_down), "drifters"]
    arena = essaim.Arena([(0, 5)] * 2, periodic=True)
    return Study(models, arena, score=mean_height, max_ticks=5, seeds=2)


def mean_height(swarm, world):
    return swarm[Position][:, 1].mean()


def sweep():
    noises = Algorithm("vicsek", options={"size": 20}, grid={"noise": [0.5, 5]})
    arena = essaim.Arena([(0, 5)] * 2, periodic=True)
    return Study(noises, arena, score="order", max_ticks=12, burn_in=6, seeds=2)


def plain(value):
    """As JSON gives it back."""

    def listed(each):
        return dict(each) if isinstance(each, Mapping) else each.tolist()

    return json.loads(json.dumps(value, default=listed))


def reading(sim, name):
    """What a user can read of a run, by the names that the manual shows."""
    read = {"tick": sim.tick, "progress": sim.progress, "done": sim.done}
    if name in ("arena", "pso"):
        columns = ["id", "position"] + (["energy", "steps"] if name == "arena" else ["velocity"])
        read["agents"] = {swarm.name: {c: swarm[c] for c in columns} for swarm in sim.swarms}
    if name == "arena":
        shapes = [*sim.obstacles, sim.places["pen"]]
        read["shapes"] = [[shape.centre, shape.distance([[5.0, 5.0]])] for shape in shapes]
        read["fields"] = {field: sim.fields[field].values for field in ("odour", "grass")}
        read["records"] = {"ticks": sim.records.columns(), "wolves": sim.records.columns("wolves")}
        return plain(read)
    result = sim.result
    keys = "x fun nfev feasible violation failures seed constraints extras residuals x_stderr"
    keys += " fun_stderr optima pareto_x pareto_fun pareto_constraints"
    read |= {key: result[key] for key in keys.split() if key in result}
    if "history" in result:
        history = result.history
        read["history"] = [history.evaluations, history.values, history.violations]
    if "evaluations" in result:
        read["evaluations"] = list(result.evaluations)
    if name.startswith("half-told"):
        read["pending"] = sim.ask()
    return plain(read)


def store_reading(store):
    runs = [[*run.key, run.spent, run.evaluations, run.values] for run in store.results()]
    sweep = Sweep(store)
    return plain({"runs": runs, "options": sweep.options, "mean": sweep.mean, "low": sweep.low})


def begin(name, sample, folder):
    """A negative number of ticks stands for the evaluations that are left."""
    files = {"log": folder / "pso.csv", "trajectory": folder / "pso.paths"} if name == "pso" else {}
    sim = sample.call(folder / f"{name}.checkpoint", **files)
    if name.startswith("half-told"):
        for _ in range(sample.ticks):
            sim.tell([valley(x) for x in sim.ask()])
        while len(asked := sim.ask(5) if "asynchronous" in name else sim.ask()) < 3:
            sim.tell([valley(x) for x in asked])
        sim.tell([valley(asked[1])], rows=[1])
    elif sample.ticks < 0:
        while sim.nfev < sample.settings["max_evals"] + sample.ticks:
            sim.step()
    else:
        sim.step(sample.ticks)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as place:
        folder = Path(place)
        readings = {}
        for name, sample in SAMPLES.items():
            begin(name, sample, folder)
            readings[name] = reading(sample.load(folder / f"{name}.checkpoint"), name)
        for each in study, sweep, own_sweep:
            store = each().run(folder / f"{each.__name__}.sqlite", workers=1)
            readings[each.__name__] = store_reading(store)
        for name, read in readings.items():
            (folder / f"{name}.json").write_text(json.dumps(read))
        stem = str(ARCHIVE).removesuffix(".tar.xz")
        shutil.make_archive(stem, "xztar", folder, owner="root", group="root")
