"""Controllers whose words have changed meaning since commit 6e643e6, in each place that holds one.

Run as a script, with that commit only, this writes them into `samples/version-1/`, with the outputs
that it gave.
"""

import json
from pathlib import Path

import numpy as np

import essaim
from essaim.controllers import FuzzyController, load_controller
from essaim.studies import Algorithm, Study

FOLDER = Path(__file__).parent / "samples" / "version-1"
GRID = dict(zip(["progress", "distance"], np.mgrid[0.1:0.9:3j, 0.1:0.9:3j], strict=True))
RAMPS = {"low": 0, "high": 1}
INPUTS = {"progress": RAMPS, "distance": RAMPS}
RULES = [
    "if progress is low and distance is low then inertia is high",
    "if progress is high or distance is high and progress is low then inertia is low",
    "if distance is high then inertia is low",
]
OUTPUTS = {"inertia": {"low": 0.3, "high": 0.9}}


def study(controller):
    algorithm = Algorithm("pso", options={"inertia": controller})
    return Study([algorithm], [essaim.problems.get("sphere", 2)], seeds=2, max_evals=80)


def store():
    hamacher = FuzzyController(
        RULES, INPUTS, OUTPUTS, conjunction="hamacher", disjunction="hamacher"
    )
    below_zero = {
        "inertia": {"low": ("trapezoidal", -9, -8, -2, -1), "high": ("triangular", 0, 1, 2)}
    }
    controllers = {
        "hamacher.json": hamacher,
        "plain.json": FuzzyController(RULES, INPUTS, OUTPUTS),
        "nsum.fcl": FuzzyController(RULES, INPUTS, OUTPUTS, conjunction="product"),
        "som.fis": FuzzyController(RULES[::2], INPUTS, below_zero, defuzzification="som"),
    }
    outputs = {}
    for name, controller in controllers.items():
        controller.save(FOLDER / name)
        outputs[name] = load_controller(FOLDER / name).evaluate(**GRID)["inertia"].tolist()
    (FOLDER / "outputs.json").write_text(json.dumps(outputs) + "\n")
    problem, options = essaim.problems.get("sphere", 2), {"inertia": hamacher, "size": 4}
    sim = essaim.Simulation(problem, "pso", options=options, max_evals=80, seed=1)
    sim.step(2).save(FOLDER / "hamacher.checkpoint")
    study(controllers["plain.json"]).run(FOLDER, workers=1)


if __name__ == "__main__":
    FOLDER.mkdir()
    store()
