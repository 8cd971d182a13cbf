"""The problems of ioh, COCO and pymoo, passed in as they are."""

import json

import cocoex
import ioh
import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.problems.single.flowshop_scheduling import FlowshopScheduling
from pymoo.problems.single.traveling_salesman import TravelingSalesman

import essaim


@pytest.fixture(autouse=True)
def in_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_ioh_counts_and_logs_the_run(tmp_path):
    problem = ioh.get_problem(8, 101, 3)
    logger = ioh.logger.Analyzer(root=str(tmp_path), folder_name="log")
    problem.attach_logger(logger)
    # The log leaves out gains below 1e-10, which this recipe is too slow to come to.
    result = essaim.minimize(problem, algorithm="de", max_evals=1_001, seed=1)
    assert problem.state.evaluations == result.nfev == 1_001
    assert problem.state.current_best.y == result.fun
    problem.reset()
    logger.close()
    (run,) = json.loads(next(tmp_path.glob("log/*.json")).read_text())["scenarios"][0]["runs"]
    assert (run["evals"], run["best"]["evals"]) == (1_001, result.history.evaluations[-1])
    assert run["best"]["x"] == pytest.approx(result.x)


def test_iohs_bits_are_maximised():
    problem = ioh.get_problem("OneMax", 2, 20, ioh.ProblemClass.PBO)
    simulation = essaim.Simulation(problem, max_evals=2_000, seed=1)
    assert simulation.run().fun == problem.optimum.y == simulation.problem.best_value
    assert problem.state.optimum_found
    assert problem.state.evaluations == 2_000


def test_iohs_integers_reach_both_ends_of_their_range():
    kind = ioh.ProblemClass.INTEGER
    problem = ioh.wrap_problem(lambda x: x[0] - x[1], "gap", kind, dimension=2, lb=-3, ub=4)
    assert essaim.minimize(problem, max_evals=300, seed=1).x.tolist() == [-3, 4]


@pytest.mark.parametrize("enforced", ["HIDDEN", "SOFT", "HARD", "OVERRIDE", "NOT"])
@pytest.mark.parametrize("sign", [1, -1])
def test_iohs_constraints_hold(enforced, sign):
    calls = []

    def shortfall(x):
        calls.append(x)
        return sign * max(1 - x[0], 0)

    problem = ioh.wrap_problem(lambda x: float(x @ x), "bowl", dimension=2, lb=-5, ub=5)
    how = getattr(ioh.ConstraintEnforcement, enforced)
    problem.add_constraint(ioh.RealConstraint(shortfall, enforced=how))
    result = essaim.minimize(problem, algorithm="de", max_evals=3_000, seed=1)
    assert result.feasible
    assert result.fun == pytest.approx(0 if enforced == "NOT" else 1, abs=1e-2)
    assert len(calls) == 3_000 * (enforced != "NOT")
    if enforced != "NOT":
        outside = essaim.minimize(problem, [(-5, 0.5)] * 2, algorithm="de", max_evals=3_000, seed=1)
        assert not outside.feasible
        assert outside.violation == pytest.approx(0.5, abs=1e-2)


def test_a_graphs_cost_is_a_violation_only_above_its_limit():
    problem = ioh.get_problem(2100, problem_class=ioh.ProblemClass.GRAPH)  # At most 10 nodes.
    for nodes in 10, 11:
        x0 = np.arange(450) < nodes
        result = essaim.minimize(problem, algorithm="de", x0=x0, max_evals=1, seed=1)
        assert result.feasible == (nodes == 10)
        assert result.violation == (nodes == 11) * problem.constraints.violation()


def test_a_strict_box_is_a_constraint_only_where_bounds_reach_beyond_it():
    problem = ioh.get_problem(1, 1, 2, ioh.ProblemClass.SBOX)
    assert isinstance(essaim.Simulation(problem, "de").problem.fun(np.zeros(2)), float)
    result = essaim.minimize(problem, [(6, 7)] * 2, algorithm="de", max_evals=200, seed=1)
    assert result.violation == pytest.approx(2, abs=0.1)


def test_variables_given_as_bounds_keep_their_kinds():
    problem, bounds = ioh.get_problem(1, 1, 2), [essaim.Integer(-5, 5), essaim.Stepped(-5, 5, 0.5)]
    result = essaim.minimize(problem, bounds, algorithm="de", max_evals=1_000, seed=1)
    assert result.x.tolist() == [round(problem.optimum.x[0]), round(2 * problem.optimum.x[1]) / 2]
    with pytest.raises(essaim.ProblemError, match=r"x\[0\] of this problem is a number"):
        essaim.minimize(problem, [essaim.Choice(["a", "b"]), (0, 1)])
    with pytest.raises(essaim.ProblemError, match=r"x\[1\] of this problem is a whole number"):
        essaim.minimize(ioh.get_problem(1, 1, 2, ioh.ProblemClass.PBO), bounds)


def test_cocos_noisifier_keeps_the_problems_constraints():
    suite = cocoex.Suite("bbob-constrained", "instances: 1", "dimensions: 2 function_indices: 1")
    problem = cocoex.noiser.Noisifier().noisify(suite[0])
    result = essaim.minimize(problem, [(-5, 5)] * 2, algorithm="de", max_evals=500, seed=1)
    assert max(problem.constraint(result.x)) <= 0


def test_bounds_narrow_the_box():
    problem = ioh.get_problem(1, 101, 2)
    result = essaim.minimize(problem, [(4.5, 5)] * 2, max_evals=400, seed=1)
    assert result.x == pytest.approx([4.5, 4.5], abs=1e-3)
    with pytest.raises(essaim.ProblemError, match="3 pairs"):
        essaim.minimize(problem, [(0, 1)] * 3)


def test_a_checkpoint_resumes_with_no_evaluation_to_spare():
    problem = ioh.get_problem(8, 101, 3)
    essaim.Simulation(problem, max_evals=300, seed=1).step(5).save("run")
    resumed = essaim.Simulation.load("run", problem, verify="edits").run()
    assert problem.state.evaluations == 300
    assert resumed.fun == essaim.minimize(problem, max_evals=300, seed=1).fun


@pytest.mark.parametrize("name", ["bbob", "bbob-constrained", "bbob-mixint"])
def test_coco_counts_and_observes_the_run(name, tmp_path):
    suite = cocoex.Suite(name, "instances: 1", "dimensions: 5 function_indices: 1")
    observer = cocoex.Observer(cocoex.default_observers()[name], "result_folder: out")
    problem = suite.get_problem(0, observer)
    result = essaim.minimize(problem, max_evals=3_001, seed=1)
    assert problem.evaluations == result.nfev == 3_001
    assert problem.evaluations_constraints == 3_001 * (name == "bbob-constrained")
    assert problem.best_observed_fvalue1 == result.fun
    if problem.number_of_constraints:
        assert max(problem.constraint(result.x)) <= 0
        assert result.fun < problem(problem.initial_solution)
    else:
        assert problem.final_target_hit
    assert not (result.x[: problem.number_of_integer_variables] % 1).any()
    problem.free()
    assert "1:300" in next(tmp_path.glob("exdata/out*/*.info")).read_text()


def test_what_cannot_work_is_refused():
    suite = cocoex.Suite("bbob-biobj", "instances: 1", "dimensions: 2")
    (problem := suite[0]).free()
    with pytest.raises(essaim.ProblemError, match="freed"):
        essaim.Simulation(problem)
    with pytest.raises(essaim.EssaimError, match="logs in the process that made it"):
        essaim.minimize(ioh.get_problem(1, 1, 2), workers=2, max_evals=20)
    with pytest.raises(essaim.ProblemError, match="defined by ranking"):
        essaim.minimize(ioh.get_problem("DynamicBinValRanking", 1, 10, ioh.ProblemClass.INTEGER))


class Recorded(ElementwiseProblem):
    def __init__(self, **settings):
        super().__init__(n_var=5, xl=0, **settings)
        self.seen = []

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen.append(x)
        out["F"] = np.abs(x - np.arange(5)[::-1]).sum()


@pytest.mark.parametrize("whole", [{"vtype": np.int64}, {"vtype": "uint8"}, {"type_var": int}])
def test_pymoos_integers_by_any_name(whole):
    problem = Recorded(xu=9, **whole)
    essaim.minimize(problem, algorithm="pso", max_evals=50, seed=1)
    assert {x.dtype.kind for x in problem.seen} <= {"i", "u"}


def test_pymoos_permutation_problems_get_valid_orders():
    corners = np.exp(2j * np.pi * np.array([0, 3, 1, 5, 2, 4]) / 6)
    tour = essaim.minimize(
        TravelingSalesman(np.c_[corners.real, corners.imag]), max_evals=300, seed=1
    )
    assert sorted(tour.x) == list(range(6)) and tour.fun == pytest.approx(6)
    jobs = essaim.minimize(FlowshopScheduling(np.arange(10).reshape(2, 5)), max_evals=50, seed=1)
    assert sorted(jobs.x) == list(range(5))


def test_a_pymoo_problem_that_may_be_a_permutation_must_say_so():
    with pytest.raises(essaim.ProblemError, match=r"bounds=essaim.Permutation\(5\)"):
        essaim.minimize(Recorded(xu=4, vtype=int), max_evals=50)
    for bounds, repeats in ((essaim.Permutation(5), False), ([(0, 4)] * 5, True)):
        essaim.minimize(problem := Recorded(xu=4, vtype=int), bounds, max_evals=50, seed=1)
        assert any(len(set(x)) < 5 for x in problem.seen) == repeats
