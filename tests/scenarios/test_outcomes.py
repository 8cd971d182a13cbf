"""Objectives that return a dict, and what a run keeps of each evaluation."""

import copy
import math
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import essaim
from essaim import EssaimError, Problem, Real, Simulation
from essaim.components.evaluation.outputs import Inequalities
from every_recipe import Spy, bits, handling
from scaffolding import bowl

BOX = [(-5, 5)] * 2


def beam(x):
    x = np.transpose(x)
    limits = {"stress": 1 - x[0], "sag": x[1] - 4}
    return {"value": x[0] ** 2 + x[1] ** 2, "constraints": limits, "mass": 3 * x[0], "steel": "S2"}


def run(fun=beam, bounds=BOX, **settings):
    return essaim.minimize(
        fun, bounds, **{"algorithm": "pso", "seed": 1, "max_evals": 90} | settings
    )


@pytest.mark.parametrize("batch", [False, True])
@pytest.mark.parametrize("workers", [None, ThreadPoolExecutor(2)], ids=["here", "workers"])
def test_a_dict_means_what_the_tuple_does_and_says_which_constraint_binds(batch, workers):
    result = run(batch=batch, workers=workers, max_evals=2000)
    plain = run(lambda x: (x[0] ** 2 + x[1] ** 2, [1 - x[0], x[1] - 4]), max_evals=2000)
    assert result.history == plain.history
    assert result.constraints == pytest.approx({"stress": 0, "sag": -4}, abs=0.05)
    assert result.constraints == beam(result.x)["constraints"]
    assert result.extras == {"mass": 3 * result.x[0], "steel": "S2"}
    assert list(plain.constraints) == ["g0", "g1"]


def test_declared_constraints_go_by_their_functions_names():
    def clearance(x):
        return [x[0] - 9, x[1] - 8]

    result = run(bowl, constraints=[clearance, LinearConstraint([1, 1], 2, 2), clearance])
    names = ["clearance[0]", "clearance[1]", "clearance[0] #2", "clearance[1] #2", "constraint 1"]
    assert list(result.constraints) == names
    assert result.constraints["clearance[1]"] == result.x[1] - 8


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        ({"cost": 1}, 'needs the key "value"'),
        *(
            ({"value": 1, key: 2}, 'did you mean "constraints"')
            for key in ("constraint", "contraints", "Constriants", "constraint_1", "ineq")
        ),
        ({"value": 1, "equalites": 2}, 'did you mean "equalities"'),
        ({"value": 1, "constraints": {"sag": True}}, "not a comparison"),
        ({"residuals": [1, 2]}, "residuals=True"),
    ],
)
def test_a_dict_that_would_be_misread_is_refused(returned, words):
    with pytest.raises(EssaimError, match=words):
        run(lambda x: returned)


def crashing(x):
    if x[0] < 0:
        raise RuntimeError("=mesh failed")
    return beam(x) | ({"late": np.array([1, 2])} if x[1] > 4 else {})


def exactly(text):
    """Unlike pandas' own parser, this gives back the last bit."""
    return float(text or "nan")


def test_the_log_and_the_kept_evaluations_have_every_column(tmp_path):
    log, settings = tmp_path / "log.csv", {"on_error": "skip", "x0": [-1, 0]}
    kept = run(crashing, log=log, keep_evaluations=True, **settings).evaluations.to_pandas()
    logged = pandas.read_csv(log, converters=dict.fromkeys(["x0", "stress", "mass"], exactly))
    titles = ["evaluation", "tick", "swarm", "agent", "value", "violation", "x0", "x1"]
    titles += ["seconds", "error", "stress", "sag", "mass", "steel", "late"]
    assert list(logged) == list(kept) == titles
    for table, reason in (
        (logged, "RuntimeError: =mesh failed"),
        (kept, "RuntimeError: =mesh failed"),
    ):
        failed = table["x0"] < 0
        assert failed[0] and set(table["error"][failed]) == {reason}
        good = table[~failed]
        assert (good["stress"] == 1 - good["x0"]).all() and (good["mass"] == 3 * good["x0"]).all()
        assert (good["seconds"] > 0).all() and good["error"].isna().all() and len(table) == 90
    assert set(logged["late"].dropna()) == {"[1, 2]"}


def test_they_and_the_best_ones_details_outlast_a_checkpoint(tmp_path):
    first = run(checkpoint=tmp_path / "run", keep_evaluations=True)
    loaded = Simulation.load(tmp_path / "run", Problem(beam, BOX))
    assert (loaded.result.constraints, loaded.result.extras) == (first.constraints, first.extras)
    assert list(loaded.result.evaluations) == list(first.evaluations)
    loaded.set_limits(max_evals=100)
    assert len(loaded.run().evaluations) == 100 and len(first.evaluations) == 90


def test_a_system_reads_each_constraint():
    seen = []

    @essaim.system(essaim.Phase.SHARE, reads=[essaim.components.Position], adds=[Inequalities])
    def look(swarm, world):
        seen.append(
            swarm[Inequalities].tolist() == ([-1, 1] * swarm["position"] + [1, -4]).tolist()
        )

    Simulation(Problem(beam, BOX), "pso", systems=look).step(3)
    assert seen == [True] * 3


@pytest.mark.parametrize("form", [tuple, np.array, lambda r: {"residuals": r}, lambda r: (r, -1)])
def test_residuals_are_squared_and_summed(form):
    result = run(lambda x: form([x[0] - 1, x[1]]), residuals=True)
    assert result.residuals.tolist() == [result.x[0] - 1, result.x[1]]
    assert result.fun == sum(result.residuals**2)


@pytest.mark.parametrize("name", handling("real"))
def test_the_objective_never_gets_a_point_that_breaks_keep_feasible(name):
    spy, fence = Spy(), LinearConstraint([1, 1], -np.inf, 1, keep_feasible=True)
    result = run(spy(bowl), algorithm=name, constraints=fence, max_evals=203)
    assert result.nfev == len(spy.points) == 203 and result.failures == 0
    assert max(map(sum, spy.points)) <= 1


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_swarm_finds_its_way_into_a_small_region_at_no_cost(asynchronous):
    near = NonlinearConstraint(lambda x: [bowl(x), x[0]], -np.inf, [0.01, 1.25])
    near.keep_feasible = [True, False]
    spy = Spy()
    result = run(spy(lambda x: x[1]), constraints=near, asynchronous=asynchronous, max_evals=400)
    assert max(map(bowl, spy.points)) <= 0.01 < max(x[0] for x in spy.points) - 1.25 + 0.01
    assert result.feasible and result.fun < 1.23


def test_keep_feasible_that_cannot_hold_says_so():
    result = run(bowl, constraints=Bounds(6, 7, keep_feasible=True), options={"size": 2})
    assert (result.nfev, result.success) == (0, False) and "keep_feasible" in result.message
    with pytest.raises(EssaimError, match="not linear"):
        run(bowl, constraints=NonlinearConstraint(bowl, 1, 1, keep_feasible=True))


def test_scipys_other_forms():
    apart = {"type": "ineq", "fun": lambda x, a, b: a * x[0] - b, "args": np.array([1.0, 2.0])}
    result = run(bowl, constraints=[apart, Bounds([-9, -9], [9, 1])], max_evals=3000)
    assert result.x == pytest.approx([2, 1], abs=0.01)
    with pytest.raises(EssaimError, match="keep_feasible"):
        run(bowl, constraints=apart | {"keep_feasible": True})


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_first_guess_is_evaluated_as_typed(tmp_path, asynchronous):
    spy, space = Spy(), [Real(0.001, 0.1, log=True)]
    settings = {"x0": [0.01], "constraints": lambda x: x[0] - 0.01, "asynchronous": asynchronous}
    result = run(spy(lambda x: -x[0]), space, checkpoint=tmp_path / "run", **settings)
    assert spy.points[0] == 0.01 == result.x and result.feasible
    problem = Problem(lambda x: -x[0], space, constraints=settings["constraints"])
    assert Simulation.load(tmp_path / "run", problem).result.x == 0.01


def test_messages_name_the_true_cause():
    assert "a constraint was infinite" in run(lambda x: (1.0, math.inf)).message
    assert "second item was read as a constraint" in run(lambda x: (1.0, 0.3)).message


def test_a_schedule_may_be_among_a_recipes_values():
    @essaim.recipe("scheduled-pso")
    def scheduled():
        values = {essaim.components.Inertia: essaim.controllers.Linear(0.9, 0.1)}
        return essaim.Recipe(4, essaim.systems.uniform_start, [essaim.systems.fly], values)

    sim = Simulation(Problem(bowl, BOX), "scheduled-pso", max_ticks=10).step(6)
    assert sim.swarms[0]["inertia"] == pytest.approx(0.5)


@pytest.mark.parametrize("name", ["auto", "fivht-hpso", "l-shade"])
def test_a_copy_is_an_independent_run_with_the_same_future(tmp_path, name):

    sim = Simulation(Problem(beam, BOX), name, seed=1, max_evals=900, log=tmp_path / "log").step(3)
    before, twins = bits(sim), [copy.copy(sim), copy.deepcopy(sim), sim.fork(seed=2)]
    futures = [bits(twin.step(9)) for twin in twins]
    assert bits(sim) == before and len(pandas.read_csv(tmp_path / "log")) == sim.nfev
    assert bits(sim.step(9)) == futures[0] == futures[1] != futures[2]
    assert twins[0].result.extras == sim.result.extras


def test_a_result_prints_with_or_without_constraints():
    assert "stress" in repr(run()) and "nfev" in repr(run(bowl))


def test_a_table_of_evaluations_names_the_extra_that_it_needs(monkeypatch):
    settings = {"algorithm": "pso", "max_evals": 5, "keep_evaluations": True}
    result = essaim.minimize(lambda x: x[0], [(0, 1)], **settings)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(essaim.EssaimError, match=r"essaim\[pandas\]"):
        result.evaluations.to_pandas()


def test_extras_may_resemble_the_keys_of_constraints():
    extras = dict.fromkeys(("quality", "equity", "constrained", "n_constraints", "constant"), 1)
    assert essaim.minimize(lambda x: {"value": 0} | extras, [(0, 1)], max_evals=2).extras == extras
