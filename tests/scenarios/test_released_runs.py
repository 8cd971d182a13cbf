"""What the first release stored opens, whole, and goes on."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import essaim
from samples import released_runs as released


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(released.FOLDER, tmp_path / "released")


def test_a_run_of_auto_goes_on_with_the_recipe_that_began_it(folder):
    sim = released.auto_run(folder / "auto.checkpoint")
    assert sim.tick == 40 and sim.swarms[0].name == "proactive"
    before = sim.history
    result = sim.run()
    assert result.nfev == 3_000 and result.fun == pytest.approx(0.3**2, abs=1e-5)
    assert result.history.values[: len(before)].tolist() == before.values.tolist()


def test_it_does_not_go_on_with_another_objective(folder):
    with pytest.raises(essaim.EssaimError, match="another problem"):
        released.auto_run(folder / "auto.checkpoint", lambda x: float(x @ x))


def test_a_half_told_batch_takes_its_other_rows(folder):
    asked = np.loadtxt(folder / "half-told.csv", delimiter=",")
    sim = essaim.Simulation.load(folder / "half-told.checkpoint")
    assert sim.nfev == 8
    sim.tell([released.bowl(asked[5])], rows=[5])
    assert sim.ask().tolist() == asked[[0, 2, 3]].tolist()
    while len(points := sim.ask()):
        sim.tell([released.bowl(x) for x in points])
    assert sim.nfev == 600 and sim.result.fun < 1e-4


def stored_runs(path):
    with closing(sqlite3.connect(path)) as database:
        return sorted(database.execute("SELECT seed, seconds, best FROM runs"), key=repr)


def test_a_study_repeats_no_run(folder):
    before = stored_runs(folder / "study.sqlite")
    study = released.study()
    with pytest.warns(UserWarning, match='"braking" are from an earlier release') as warned:
        assert len(study.run(folder, workers=1)) == len(before) == 20
    assert len(warned) == 1
    assert stored_runs(folder / "study.sqlite") == before
    study.seeds = 3
    assert len(study.run(folder, workers=1)) == 30
    assert set(before) < set(stored_runs(folder / "study.sqlite"))


def test_a_program_keeps_the_names_that_later_releases_came_to_use(own_recipes_forgotten):
    class Idle(essaim.components.Component, dtype=np.bool_, default=True): ...

    @essaim.recipe("portfolio")
    def portfolio():
        return essaim.Recipe(5, essaim.systems.uniform_start, [], {Idle: True})

    def sizes(algorithm):
        sim = essaim.Simulation(essaim.Problem(released.bowl, released.BOX), algorithm)
        return len(sim.swarms[0]), sim.step(2).nfev

    assert sizes("portfolio") == (5, 10) and sizes("auto")[0] > 5
