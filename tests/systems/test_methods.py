"""The contract for methods, tried with the manual's Nelder-Mead and with small methods."""

import re
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from scipy import optimize

import essaim
from essaim import EssaimError, Problem, Simulation, Stop, minimize
from essaim.components import Inequalities, Parameter
from essaim.systems.methods.queue import ANSWERED, ASKED, WAITING
from scaffolding import bowl, simulation

PAGE = (Path(__file__).parents[2] / "docs" / "methods.md").read_text()
SOURCE = re.search(r"# nelder_mead.py\n(.*?)```", PAGE, re.S)[1]
exec(SOURCE.partition("@essaim.recipe")[0], manual := {"__name__": __name__})
NelderMead = manual["NelderMead"]
BOX = [(-5, 5)] * 3


@pytest.fixture
def alone(monkeypatch):
    """Makes a method an algorithm, for one test."""

    def register(method, size=4):
        def maker(size: int = size):
            return essaim.Recipe(size, essaim.systems.latin_hypercube, method)

        monkeypatch.setitem(essaim.recipes.recipe.OWN_RECIPES, "alone", maker)
        return "alone"

    return register


def kinked(x):
    return np.abs(x - [1, 2, 0.5]).sum() + (x[1] - 2) ** 2, x[0] + x[1] - 2.5


def test_the_manuals_method_is_short_and_takes_scipys_steps(alone):
    assert len(SOURCE.splitlines()) <= 60
    ours, theirs = [], []

    def rosen(seen):
        return lambda x: seen.append(x.copy()) or optimize.rosen(x)

    box, x0 = [(-50, 50)] * 3, [0.5, -1, 2]
    minimize(
        rosen(ours), box, x0=x0, algorithm=alone(NelderMead, size=1), max_evals=150, noisy=False
    )
    optimize.minimize(
        rosen(theirs), x0, method="Nelder-Mead", options={"initial_simplex": ours[1:5]}
    )
    np.testing.assert_allclose(ours[1:], theirs[:149], atol=1e-9)


@pytest.mark.parametrize("inside_auto", [False, True])
def test_workers_checkpoints_and_forks_change_no_bit(inside_auto, alone, tmp_path):
    options = {"systems": NelderMead, "nelder_mead_weight": 50, "size": 8}
    how = {"options": options} if inside_auto else {"algorithm": alone(NelderMead)}
    problem, how = Problem(kinked, BOX), how | {"max_evals": 300, "seed": 1}
    whole = Simulation(problem, **how).run()
    sim = Simulation(problem, workers=2, **how).step(40)
    sim.save(tmp_path / "run")
    assert NelderMead.of(sim.swarms[0]).simplex
    assert sim.fork().run().history == whole.history
    assert Simulation.load(tmp_path / "run", problem, [NelderMead]).run().history == whole.history
    with pytest.raises(EssaimError, match='your system "nelder_mead"; pass it'):
        Simulation.load(tmp_path / "run", problem)


def test_a_method_is_told_in_the_order_asked_however_values_come(alone):
    sim = Simulation(
        Problem(None, BOX), alone(NelderMead), asynchronous=True, max_evals=900, seed=1
    )
    out, random = [], np.random.default_rng(0)
    while not sim.done:
        out.extend(
            sim.ask(1) if not out or NelderMead.of(sim.swarms[0]).queue.counts[WAITING] else []
        )
        point = out.pop(random.integers(len(out)))
        sim.tell([bowl(point)], points=[point])
    assert sim.result.fun < 1e-12 and NelderMead.of(sim.swarms[0]).stopped is Stop.CONVERGED


class Reach(Parameter, default=0.1, low=0):
    """The step of a random search."""


class Mood(Enum):
    CALM, BOLD = range(2)


class Pair(NamedTuple):
    mood: Mood
    x: np.ndarray


@dataclass
class Log:
    pairs: list[Pair]


class Hopper(essaim.Sampler):
    uses, needs = (Reach,), (Inequalities,)
    hops = essaim.Reading(0, "How many of its points have been evaluated.")
    log: Log

    def start(self, x, scale):
        self.log, self.others = Log([Pair(Mood.BOLD, x)]), {"seen": np.int64(0)}

    def wants(self):
        return 3

    def ask(self, room):
        steps = self.swarm[Reach][0] * self.random.normal(size=(room, len(self.width)))
        points = np.clip(self.best.x + steps, self.lower, self.upper)
        return points, points.sum(axis=1)

    def tell(self, answers):
        assert answers.notes == pytest.approx(answers.points.sum(axis=1))
        for x, f, g in zip(answers.points, answers.fitness, answers.outputs[0], strict=True):
            assert (f, *g) == pytest.approx(kinked(x))
        self.hops += len(answers.points)

    def observe(self, answers):
        self.others["seen"] += len(answers.points)


@pytest.mark.parametrize(
    "how", [{}, {"options": {"size": 9}}, {"asynchronous": True, "workers": 3}]
)
def test_a_sampler_gets_its_own_notes_and_outputs_and_sees_the_rest(how):
    options = {"systems": Hopper, "reach": 0.5, "hopper_weight": 1e5} | how.pop("options", {})
    sim = Simulation(Problem(kinked, BOX), options=options, max_evals=200, noisy=False, **how)
    sim.step(15).close()
    hopper = Hopper.of(sim.swarms[0])
    held = hopper.queue.counts[ANSWERED]  # Evaluated, but not yet told.
    assert hopper.hops > 3 and hopper.hops + held + hopper.others["seen"] == sim.nfev


def test_rules_set_a_methods_weight_from_its_readings():
    class Hops(essaim.components.Component):
        """Of some other model in the same notebook."""

    rules = essaim.FuzzyController(
        ["if hops is few then hopper_weight is all", "if hops is many then hopper_weight is none"],
        inputs={"hops": {"few": 29, "many": 30}},
        outputs={"hopper_weight": {"none": 0, "all": 1e9}},
    )
    sim = Simulation(Problem(kinked, BOX), systems=[Hopper, rules], max_evals=150, measures="hops")
    sim.run()
    assert sim.swarms[0]["hops"][0] == sim.records["hops"][-1] == 30


def test_every_kind_of_attribute_is_saved_and_another_seed_changes_the_draws(alone, tmp_path):
    sim = Simulation(problem := Problem(kinked, BOX), alone(Hopper), max_evals=60, seed=1).step(3)
    sim.save(tmp_path / "run")
    again = Hopper.of(Simulation.load(tmp_path / "run", problem, [Hopper]).swarms[0])
    (pair,), (first,) = again.log.pairs, Hopper.of(sim.swarms[0]).log.pairs
    assert pair.mood is Mood.BOLD and np.array_equal(pair.x, first.x)
    assert type(again.others["seen"]) is np.int64 and again.hops == 8
    assert sim.fork().run().fun == sim.fork().run().fun != sim.fork(seed=2).run().fun
    Hopper.of(sim.swarms[0]).rule = lambda: 0
    with pytest.raises(EssaimError, match=r"cannot save hopper\.rule, which is a function"):
        sim.save(tmp_path / "run")


@pytest.mark.parametrize(
    ("asked", "told", "message"),
    [
        ([[0, 0]], None, "Faulty.ask must return points, as rows of 3 numbers"),
        (None, None, "Faulty.ask must return points"),
        ([[0, 0, np.nan]], None, "a point with NaN"),
        ((np.zeros(3), np.ones(3)), None, "return several points as a list"),
        ([[0, 0, 0]], "done", "must return None or an essaim.Stop"),
    ],
)
def test_a_mistake_in_a_method_is_named(asked, told, message, alone):
    parts = {"start": lambda *_: None, "ask": lambda *_: asked, "tell": lambda *_: told}
    with pytest.raises(EssaimError, match=message):
        minimize(bowl, BOX, algorithm=alone(type("Faulty", (essaim.Method,), parts)), max_evals=50)


def test_a_method_is_refused_where_it_could_not_work():
    with pytest.raises(EssaimError, match="pso moves all its agents in every tick"):
        Simulation(Problem(bowl, BOX), "pso", systems=NelderMead)
    with pytest.raises(EssaimError, match='"nelder_mead" needs a single value'):
        Simulation(Problem(lambda x: x[:2], BOX, objectives=2), systems=NelderMead)
    with pytest.raises(EssaimError, match="flying"):
        simulation("auto", flying=5)
    with pytest.raises(EssaimError, match='"sigma0"; did you mean "spread"'):
        simulation("cma-es", sigma0=0.1)


def test_a_method_can_join_and_leave_a_run(tmp_path):
    sim = Simulation(problem := Problem(bowl, BOX), options={"descending": 0}, seed=1).step(5)
    sim.add_system(NelderMead)
    asked = NelderMead.of(sim.step(20).swarms[0]).queue.counts[ASKED]
    sim.remove_system("nelder_mead")
    sim.step(20).save(tmp_path / "run")
    assert NelderMead.of(sim.swarms[0]).queue.counts[ASKED] == asked > 4
    assert Simulation.load(tmp_path / "run", problem).step(5).result.fun == sim.step(5).result.fun


@pytest.mark.parametrize("budget", [500, 100_000])
def test_the_default_is_small_enough_to_read(budget):
    sim = Simulation(Problem(bowl, [(-5, 5)] * 10), max_evals=budget, seed=1).step(3)
    assert len(sim.systems) <= 20 and len(sim.swarms[0].kinds) <= 60
    lines = str(sim.swarms[0]).splitlines()
    assert len(lines) <= 40 and max(map(len, lines)) <= 100
