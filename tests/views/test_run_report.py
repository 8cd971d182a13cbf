"""The report of one run, on problems whose answers are known."""

import html
import json
import re
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint
from scipy.stats import linregress

import essaim
from essaim.cli import main
from essaim.views import write_run_report
from essaim.views.run_report.importance import importance_of, total_effects
from essaim.views.run_report.sample import Sample

IDLE = "<b>tint</b> $x$"
BOX = {"a": (-2, 2), IDLE: (0, 1), "b": (-2, 2), "spare": (0, 10)}


def two_wells(p):
    """The wells are near a = -1 and a = 1, and b would be 1 but for its constraint."""
    value = (p["a"] ** 2 - 1) ** 2 + 0.2 * p["a"] + (p["b"] - 1) ** 2
    return {"value": value, "constraints": {"<i>stress": p["b"] - 0.5, "sag": p["a"] - 3}}


def report_of(run, folder):
    write_run_report(run, folder / "report.html")
    page = (folder / "report.html").read_text(encoding="utf-8")
    return page, [html.unescape(each) for each in re.findall("<li>(.*?)</li>", page)]


@pytest.mark.parametrize("seed", [1, 2])
def test_it_names_the_binding_constraint_the_idle_variables_and_both_optima(seed, tmp_path):
    calls = []
    result = essaim.minimize(
        lambda p: calls.append(p) or two_wells(p),
        BOX,
        max_evals=3_000,
        seed=seed,
        keep_evaluations=True,
    )
    page, said = report_of(result, tmp_path)
    assert len(calls) == result.nfev and len(result.optima) == 2
    assert said[0].startswith("The run has converged")
    assert said[1:3] == ["No bound binds.", "Constraints that bind: <i>stress."]
    assert said[3].endswith(f"Variables that showed no effect: {IDLE} and spare.")
    upper = np.roots([4, 0, -4, 0.2]).max()
    value = two_wells({"a": upper, "b": 0.5})["value"]
    assert said[4] == f"The run met 2 distinct optima; the next best has the value {value:.6g}."
    assert "local models" in said[5] and said[6:] == ["No evaluation failed."]
    assert not re.search(r"<b>|<i>|<script|(src|href)=\"http", page)


@pytest.mark.parametrize(("algorithm", "budget"), [("auto", 25), ("pso", 200), ("de", 300)])
def test_a_run_that_was_cut_short_is_unconverged(algorithm, budget, tmp_path):
    result = essaim.minimize(
        two_wells, BOX, algorithm=algorithm, max_evals=budget, seed=1, keep_evaluations=True
    )
    assert report_of(result, tmp_path)[1][0].startswith("The run has not converged")


def test_total_effects_are_those_published_for_ishigamis_function():
    unit = np.random.default_rng(1).random((250, 3))
    x, y, z = np.pi * (2 * unit.T - 1)
    values = np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
    indices, fit = total_effects(unit, values, np.zeros(3, bool))
    assert indices == pytest.approx([0.558, 0.442, 0.244], abs=0.08) and fit > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_round_off_on_a_binding_constraint_is_not_laid_on_idle_variables(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((200, 3))
    points[::2, 0] = 0.5 + 1e-9 * rng.normal(size=100)
    result = essaim.minimize(
        lambda x: {"value": 1.0, "constraints": {"stress": x[0] - 0.5}},
        [(0, 1)] * 3,
        algorithm="pso",
        options={"size": 200},
        x0=points,
        max_evals=200,
        keep_evaluations=True,
    )
    importance = importance_of(Sample(result.evaluations), noisy=False)
    assert importance.fit > 0.99 and importance.idle.tolist() == [False, True, True]


def test_failures_bounds_and_idle_workers_outlive_a_checkpoint(tmp_path):
    def height(x):
        if x[0] < 0.2:
            raise ValueError(f"<no mesh> at {x[0]:.3f}")
        time.sleep(0.002)
        return x[0]

    problem = essaim.Problem(height, [(0, 1)], maximize=True)
    with ThreadPoolExecutor(2) as pool:
        settings = {"on_error": "skip", "keep_evaluations": True, "workers": pool, "seed": 1}
        sim = essaim.Simulation(problem, "pso", max_evals=300, **settings)
        failures = sim.run().failures
    sim.save(tmp_path / "run")
    page, said = report_of(sim, tmp_path)
    assert page.count("no mesh") == 2  # In the summary, and as one row for all its points.
    assert "at its upper bound" in said[1]
    assert said[-2].startswith(f"{failures} of 300") and "ValueError: <no mesh>" in said[-2]
    assert 0 < int(re.match(r"The 2 workers spent (\d+)%", said[-1])[1]) <= 100
    assert report_of(essaim.Simulation.load(tmp_path / "run", problem), tmp_path)[1] == said


def test_busy_workers_of_a_worked_example():
    from essaim.views.run_report.workers import busy_workers

    edges, busy, present = busy_workers(np.array([[1.0, 1, 2], [4, 4, 2]]), slices=2)
    assert (edges.tolist(), busy.tolist(), present.tolist()) == ([0, 2, 4], [1.5, 1], [2, 2])


def test_a_front_a_tour_and_a_run_with_no_value(tmp_path):
    def page_of(*problem, **settings):
        result = essaim.minimize(*problem, max_evals=200, seed=1, keep_evaluations=True, **settings)
        return report_of(result, tmp_path)[0]

    front = page_of(
        lambda x: (x[0], 1 - x[0] + x[1]), [(0, 1)] * 2, objectives=2, algorithm="nsga2"
    )
    assert "The front has" in front and "The star is the compromise" in front
    tour = page_of(lambda x: np.abs(np.diff(x)).sum(), essaim.Permutation(6), algorithm="pso")
    assert "cannot show which variables matter" in tour and "int64" not in tour
    assert "No evaluation gave a value" in page_of(lambda x: np.nan, [(0, 1)], algorithm="pso")
    unjudged = page_of(lambda x: (x[0], np.nan), [(0, 1)], algorithm="pso")
    assert "200 of 200 evaluations failed" in unjudged
    with pytest.raises(essaim.EssaimError, match="keep_evaluations=True"):
        report_of(essaim.minimize(two_wells, BOX, algorithm="pso", max_evals=50), tmp_path)


@pytest.mark.parametrize(("budget", "state"), [(120, "has not"), (3_000, "has converged")])
def test_a_front_says_whether_it_settled_and_lists_its_points(budget, state, tmp_path):
    def design(x):
        return {"mass": x[0], "life": x[0] ** 0.5 - x[1:].sum()}

    settings = {"objectives": ["mass", "life"], "maximize": [False, True], "algorithm": "nsga2"}
    settings |= {"options": {"size": 20}, "max_evals": budget, "keep_evaluations": True}
    result = essaim.minimize(design, [(0, 1)] * 4, seed=1, **settings)
    page, said = report_of(result, tmp_path)
    assert said[0].startswith(f"The run {state}")
    assert said[2].startswith("mass depends most on x0. life depends most on")
    assert page.partition("<h3>The front</h3>")[2].count("<tr>") == 1 + len(result.pareto_fun)
    assert "fun['life']" in repr(result)


def test_a_fit_has_its_standard_errors_and_a_salesman_a_map(tmp_path):
    t, y = np.arange(5.0), np.array([0.1, 0.9, 2.2, 2.9, 4.1])
    settings = {"max_evals": 60, "seed": 1, "keep_evaluations": True}
    fit = essaim.minimize(lambda p: p[0] * t + p[1] - y, [(-5, 5)] * 2, residuals=True, **settings)
    assert f">{linregress(t, y).stderr:.2g}<" in report_of(fit, tmp_path)[0]
    assert "The residuals at the answer." in report_of(fit, tmp_path)[0]
    salesman = essaim.load_scenario("travelling-salesman", **settings).step(6)
    assert "The best tour." in report_of(salesman, tmp_path)[0]
    with pytest.raises(essaim.EssaimError, match=r"end its name in \.html"):
        write_run_report(fit, tmp_path / "scenario.toml")


def test_the_command_reports_an_optimisation_and_a_simulation(tmp_path, capfd):
    def page_of(*arguments):
        with pytest.raises(SystemExit) as exit:
            main(["run", *arguments, "--json", "--html", str(tmp_path / "r.html")])
        assert not exit.value.code and "evaluations" not in json.loads(capfd.readouterr().out)
        return (tmp_path / "r.html").read_text(encoding="utf-8")

    assert "The run has not converged" in page_of("fuzzy-rules", "--max-evals", "100")
    simulated = page_of("vicsek", "--max-ticks", "3")
    assert "<iframe srcdoc=" in simulated and "<h3>Measures</h3>" in simulated


def test_a_result_prints_as_a_short_table():
    result = essaim.minimize(two_wells, BOX, algorithm="pso", max_evals=50, seed=1)
    lines = [line.split() for line in repr(result).splitlines()]
    assert ["x['a']", f"{result.x['a']:.8g}"] in lines and ["nfev", "50"] in lines
    assert len(lines) < 17 and "<b>" not in result._repr_html_()


def test_a_run_that_kept_only_its_last_evaluations_claims_no_more_than_it_knows(tmp_path):
    values = iter([np.nan] * 3)
    problem = essaim.Problem(lambda x: next(values, x @ x), [(-1, 1)] * 2)
    settings = {"algorithm": "pso", "seed": 1, "checkpoint": tmp_path / "run"}
    essaim.minimize(problem, max_evals=200, **settings)
    resumed = essaim.Simulation(problem, max_evals=240, keep_evaluations=True, **settings)
    page, said = report_of(resumed.run(), tmp_path)
    assert "Only the last 40 of 240" in page and "3 evaluations failed." in said
    assert not any("new bests" in sentence for sentence in said)


@pytest.mark.parametrize(
    ("lowest", "kind", "target", "advises"),
    [
        (9, essaim.Integer, None, True),
        (5, essaim.Integer, None, False),
        (5.4, essaim.Integer, None, False),
        (9, essaim.Real, None, True),
        (5, essaim.Real, None, False),
        (9, essaim.Real, 16.001, False),
    ],
)
def test_it_advises_wider_bounds_only_where_the_objective_still_falls(
    lowest, kind, target, advises, tmp_path
):
    def cost(p):
        return (p["n"] - lowest) ** 2 + (p["x"] - 0.3) ** 2

    box, settings = {"x": (0, 1), "n": kind(0, 5)}, {"keep_evaluations": True, "target": target}
    result = essaim.minimize(cost, box, max_evals=250, seed=1, **settings)
    page, said = report_of(result, tmp_path)
    assert said[1].startswith("n is at its upper bound.")
    assert ("Wider bounds may do better for n" in said[1]) == advises
    assert said[0].startswith("The run has reached its target") == (target is not None)
    assert "longer run" not in page


def test_a_constraint_is_given_by_its_margin_and_says_so(tmp_path):
    stress = NonlinearConstraint(lambda x: 100 + x[0], -np.inf, 250)
    settings = {"constraints": stress, "max_evals": 60, "seed": 1, "keep_evaluations": True}
    page, _ = report_of(essaim.minimize(lambda x: (x[0] - 1) ** 2, [(0, 2)], **settings), tmp_path)
    assert re.search(r"margin at the answer.*>149<", page, re.DOTALL)
