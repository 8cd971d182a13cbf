"""What the release stored gives the outputs that it gave, though some words now mean more."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import tomli_w
from store_version_1 import FOLDER, GRID, INPUTS, OUTPUTS, RULES, study

import essaim
from essaim import EssaimError, FuzzyController
from essaim.controllers import load_controller
from essaim.studies import Study

THEN = json.loads((FOLDER / "outputs.json").read_text())
TABLE = {"rules": RULES, "inputs": INPUTS, "outputs": OUTPUTS}
HAMACHER = TABLE | {"conjunction": "hamacher", "Disjunction": "Hamacher"}


def assert_as_then(controller, name="hamacher.json"):
    np.testing.assert_allclose(controller.evaluate(**GRID)["inertia"], THEN[name], rtol=1e-12)


def rules_of(sim):
    return next(each for each in sim.systems if isinstance(each, FuzzyController))


def scenario(folder, table, **top):
    data = top | {"problem": {"name": "sphere"}, "swarm": {"algorithm": "pso"}, "controller": table}
    (folder / "run.toml").write_text(tomli_w.dumps(data))
    return rules_of(essaim.load_scenario(folder / "run.toml"))


@pytest.mark.parametrize(("word", "expected"), [("and", 1 / 3), ("or", 2 / 3)])
def test_hamacher_is_hamachers(tmp_path, word, expected):
    rule = f"if progress is low {word} distance is low then inertia is low"
    norms = {"conjunction": "hamacher", "disjunction": "hamacher"}
    FuzzyController(rule, INPUTS, OUTPUTS, **norms).save(tmp_path / "c.json")
    [(_, strength)] = load_controller(tmp_path / "c.json").strengths(progress=0.5, distance=0.5)
    assert strength == pytest.approx(expected)


@pytest.mark.parametrize("name", THEN)
def test_files(name):
    assert_as_then(load_controller(FOLDER / name), name)


def test_a_checkpoint(tmp_path):
    path = shutil.copy(FOLDER / "hamacher.checkpoint", tmp_path)
    assert_as_then(rules_of(essaim.Simulation.load(path)))
    options = {"inertia": load_controller(FOLDER / "hamacher.json"), "size": 4}
    problem = essaim.problems.get("sphere", 2)
    resumed = essaim.Simulation(problem, "pso", options=options, checkpoint=path)
    assert resumed.tick == 2 and resumed.run().nfev == 80


def test_a_study_knows_the_runs_of_a_controller(tmp_path):
    shutil.copy(FOLDER / "study.sqlite", tmp_path)
    study(load_controller(FOLDER / "plain.json")).run(tmp_path, workers=1)
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as store:
        assert store.execute("SELECT count(*) FROM runs").fetchone() == (2,)


def test_scenario_and_study_files(tmp_path):
    assert_as_then(scenario(tmp_path, HAMACHER, version=1))
    assert_as_then(scenario(tmp_path, HAMACHER | {"decoding": "sugeno"}))
    assert_as_then(scenario(tmp_path, TABLE | {"decoding": "sugeno"}), "plain.json")
    with pytest.raises(EssaimError, match='write "einstein", or "hamacher_product"'):
        scenario(tmp_path, HAMACHER)
    algorithm = {"name": "pso", "label": "mine", "inertia": HAMACHER}
    data = {"format": 1, "max_evals": 80, "problems": ["sphere"], "algorithm": [algorithm]}
    (tmp_path / "study.toml").write_text(tomli_w.dumps(data))
    assert_as_then(Study.load(tmp_path / "study.toml")._algorithms[0].options["inertia"])
