"""Several objectives in scenario files, programs, other libraries' problems, studies and plots."""

import json
import sys

import cocoex
import moocore
import numpy as np
import optuna
import pymoo.core.variable as pymoo_variables
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.problems import get_problem

import essaim
from essaim import EssaimError, Problem, minimize
from essaim.cli import main
from essaim.problems import Program
from essaim.studies import Case, Study, compare
from essaim.views import plot_front, plot_history, plot_swarm, write_report

BOX = [(-1, 2)] * 3
SCENARIO = """
[problem]
objectives = ["mass", "life"]
maximize = [false, true]
front_size = 5
variables = { t = [0, 2] }
program = { command = ["echo", "{{t}} {{t}} -1"], constraints = 1 }
[stop]
max_evals = 30
"""


def bowls(x):
    return np.stack([(x**2).mean(axis=-1), ((x - 1) ** 2).mean(axis=-1)], axis=-1)


def command(*words):
    with pytest.raises(SystemExit) as ending:
        main(["run", *map(str, words)])
    return ending.value.code or 0


def test_a_scenario_file_runs_a_program_with_two_objectives(tmp_path, capfd):
    (file := tmp_path / "front.toml").write_text(SCENARIO)
    assert command(file, "--json", "--plot", f"front={tmp_path / 'front.svg'}") == 0
    result = json.loads(capfd.readouterr().out)
    assert result["pareto_fun"] == [[x["t"]] * 2 for x in result["pareto_x"]]
    assert len(result["pareto_x"]) == 5 and ">life<" in (tmp_path / "front.svg").read_text()
    assert command(file) == 0
    assert "compromise" in (said := capfd.readouterr().out) and "5 points" in said
    assert command(file, "--plot", f"convergence={tmp_path / 'no.svg'}") != 0


def test_a_program_has_a_pattern_for_each_objective():
    command = [sys.executable, "-c", "print('b = 2, g = -3, a = {{x0}}')"]
    program = Program(command, objectives=[r"a = (\S+)", r"b = (\d)"], constraints=[r"g = (-\d)"])
    assert program([0.5]) == ([0.5, 2], [-3], [])
    with pytest.raises(EssaimError, match="place of its pattern"):
        Program(command, pattern="(1)", objectives=2)


def test_cocos_two_objectives_go_in_as_they_are():
    problem = cocoex.Suite("bbob-biobj", "instances: 1", "dimensions: 2 function_indices: 1")[0]
    result = minimize(problem, max_evals=300, seed=1)
    assert problem.evaluations == 300
    assert np.array_equal([problem(x) for x in result.pareto_x], result.pareto_fun)
    assert (result.pareto_fun <= problem.largest_fvalues_of_interest).all(axis=1).sum() > 30


@pytest.mark.parametrize("name", ["bnh", "carside", "g1"])
def test_pymoos_problems_go_in_as_they_are(name):
    problem = get_problem(name)
    result = minimize(problem, max_evals=1500, seed=1)
    values, g = problem.evaluate(result.x, return_values_of=["F", "G"])
    assert np.allclose(values, result.fun) and (g <= 0).all() and result.feasible


def test_pymoos_mixed_variables():
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = x["n"] + x["on"] + x["r"], 5 - x["n"] + {"a": 1, "b": 0}[x["c"]]

    variables = {
        "on": pymoo_variables.Binary(),
        "c": pymoo_variables.Choice(options=["a", "b"]),
        "n": pymoo_variables.Integer(bounds=(0, 5)),
        "r": pymoo_variables.Real(bounds=(0, 1)),
    }
    front = minimize(Mixed(vars=variables, n_obj=2), max_evals=600, seed=1).pareto_fun
    assert front == pytest.approx(np.array([[n, 5 - n] for n in range(6)]), abs=0.01)


@pytest.mark.parametrize("jobs", [1, 3])
def test_an_optuna_study_with_two_directions(jobs):
    def objective(trial):
        near, far = bowls(np.array([trial.suggest_float(name, -1, 2) for name in "abcde"]))
        return near, -far

    def volume(sampler):
        study = optuna.create_study(directions=["minimize", "maximize"], sampler=sampler)
        study.optimize(objective, n_trials=150, n_jobs=jobs)
        return moocore.hypervolume([np.multiply(t.values, [1, -1]) for t in study.trials], [2, 2])

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    ours = volume(essaim.OptunaSampler(n_trials=150, seed=1))
    assert ours > volume(optuna.samplers.NSGAIISampler(seed=1))


def random_search(fun, bounds, budget, seed):
    fun(np.random.default_rng(seed).uniform(*bounds.T, (budget, len(bounds))))


def test_a_study_scores_by_hypervolume(tmp_path):
    flipped = Problem(
        lambda x: bowls(x) * [50, -1], BOX, True, objectives=2, maximize=[False, True]
    )
    case = Case(flipped, ideal=[0, 0], nadir=[50, -1])
    store = Study(["auto", random_search], [case], seeds=6, max_evals=500).run(tmp_path, workers=1)
    ours, theirs = store.final_values()[:, 0]
    assert 0.9 < theirs.min() <= theirs.max() < ours.min() <= ours.max() < 1.21 - 1 / 6
    assert all(run.spent == 500 for run in store.results())
    write_report(compare(store.results()), tmp_path / "report.html")
    assert "random_search" in (tmp_path / "report.html").read_text()
    for scale, words in [
        ({}, "an ideal and a nadir"),
        ({"ideal": [0, 0], "nadir": [1, 1]}, "better"),
    ]:
        with pytest.raises(EssaimError, match=words):
            Study(["auto"], [Case(flipped, **scale)])


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_a_front_is_drawn_in_any_number_of_objectives(objectives):
    problem = get_problem("dtlz2", n_obj=objectives, n_var=6)
    simulation = essaim.Simulation(problem, max_evals=300, seed=1)
    result, ax = simulation.run(), plot_front(simulation, label="$ours")
    front, compromise = ax.lines
    if objectives == 5:
        heights = front.get_ydata().reshape(-1, 6)[:, :5]
        assert np.array_equal(heights.argsort(axis=0), result.pareto_fun.argsort(axis=0))
        ax = plot_front(result, objectives=["f4", 0])
        assert np.array_equal(ax.lines[0].get_xydata(), result.pareto_fun[:, [4, 0]])
    else:
        drawn = [each.get_data_3d() if objectives == 3 else each.get_data() for each in ax.lines]
        assert np.array_equal(np.transpose(drawn[0]), result.pareto_fun)
        assert np.array_equal(np.ravel(drawn[1]), result.fun)
    assert ax._repr_png_() and compromise.get_label() == "compromise"
    assert "non-dominated" in plot_swarm(simulation).get_title("left")
    with pytest.raises(EssaimError, match="plot_front"):
        plot_history(result)
