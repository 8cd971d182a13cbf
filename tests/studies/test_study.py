import math
import os
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import essaim
from essaim import EssaimError, Problem, Swarm, problems
from essaim.controllers import Linear
from essaim.studies import Algorithm, Case, Study, centre_bias, compare
from essaim.studies import study as study_module
from essaim.studies.settings import run_seed
from scaffolding import bowl

BOX = [(-5, 5)] * 3


@pytest.fixture
def made(monkeypatch):
    """The runs that are made in this process, as they start."""
    from essaim.studies import dispatch

    trials, make = [], dispatch.make
    monkeypatch.setattr(dispatch, "make", lambda *a: trials.append(a[0]) or make(*a))
    return trials


def run(algorithms="pso", cases="sphere", out=None, **settings):
    return Study(algorithms, cases, **{"seeds": 2, "max_evals": 120} | settings).run(out, workers=1)


def random_search(fun, bounds, max_evals, seed, batch=7):
    rng = np.random.default_rng(seed)
    while True:
        fun(rng.uniform(*bounds.T, (batch, len(bounds))))


def test_a_run_is_the_simulation_of_its_seed(made):
    [found] = run(Algorithm("pso", options={"size": 10}), seeds=1).results()
    sim = essaim.Simulation(
        problems.get("sphere"), "pso", options={"size": 10}, max_evals=120, seed=made[0].seed
    )
    result = sim.run()
    assert (found.best, found.spent) == (result.fun, 120)
    assert found.evaluations.tolist() == result.history.evaluations.tolist()


def test_runs_depend_on_neither_order_nor_labels_nor_company():
    alone = run("pso", "rastrigin").final_values()
    among = run({"a": random_search, "b": "PSO"}, {"c": "sphere", "d": "rastrigin"}, seeds=3)
    assert among.final_values()[1, 1, :2].tolist() == alone[0, 0].tolist()
    assert not np.isin(run("pso", "rastrigin", seed=1).final_values(), alone).any()


def test_problems_and_runs_have_seeds_of_their_own(made):
    run(random_search, ["sphere", problems.get("sphere", 3), Problem(bowl, BOX)], seeds=5)
    assert len({trial.seed for trial in made}) == 15


@given(st.integers(0, 2**96 - 1))
def test_seeds_never_repeat_and_fit_any_library(key):
    seeds = {run_seed(key, run) for run in range(1, 501)}
    assert len(seeds) == 500
    assert 0 <= min(seeds) < 2**27 and 2**30 < max(seeds) < 2**31


def test_grids_and_labels():
    study = Study(
        [
            Algorithm("PSO", options={"size": 8}, grid={"inertia": [0.4, 0.7], "walls": ["wrap"]}),
            Algorithm("pso", label="w", grid={"inertia": [Linear(1, 0), Linear(0, 1)]}),
            Algorithm("pso", label="v", grid={"inertia": {"falling": Linear(1, 0)}}),
            [Swarm("pso", size=5), "de"],
            random_search,
            "auto",
        ],
        ["ackley", problems.get("sphere", 2), problems.get("sphere", 5, shift_seed=1)],
    )
    assert study.algorithms == [
        "pso size=8 inertia=0.4 walls=wrap",
        "pso size=8 inertia=0.7 walls=wrap",
        "w inertia=linear_schedule#1",
        "w inertia=linear_schedule#2",
        "v inertia=falling",
        "pso size=5 + de",
        "random_search",
        "auto",
    ]
    assert study.problems == ["ackley", "sphere 2D", "sphere 5D shift_seed=1"]
    assert study.only("auto", "Ackley").problems == ["ackley"]


def test_budgets_and_targets():
    cases = [
        problems.get("sphere", 3),
        Case("branin", max_evals=33),
        Case("easom", evals_per_dimension=7, target=-0.5),
    ]
    results = run("pso", cases, max_evals=None, evals_per_dimension=20, tolerance=0.25).results()
    assert [each.spent for each in results] == [60, 60, 33, 33, 14, 14]
    assert [goal.target for goal in results.goals.values()] == pytest.approx([0.25, 0.647887, -0.5])


def test_stopping_at_the_target():
    case = Case(Problem(bowl, BOX), target=3.0)
    for each in run(["pso", random_search], case, max_evals=9000, stop_at_target=True).results():
        assert each.best <= 3 and each.spent < each.time_to(3.0) + 40 < 9000


def test_maximised_and_constrained_problems():
    hill = Problem(lambda x: -bowl(x), BOX, maximize=True, constraints=lambda x: x[0])
    store = run(["pso", random_search], hill, max_evals=1500)
    assert ((store.final_values() <= -1.69) & (store.final_values() > -4)).all()
    assert store.to_pandas()["value"].max() == store.final_values().max()
    never = Problem(bowl, BOX, constraints=lambda x: 1.0)
    assert np.isnan(run(["pso", random_search], never).final_values()).all()


def test_only_what_is_missing_is_run(tmp_path, made):
    run(out=tmp_path)
    assert len(made) == 2
    grown = {"renamed": "pso", "other": random_search}, ["ackley", "sphere"]
    store = run(*grown, out=tmp_path, seeds=3, tolerance=1.0)
    assert len(made) == 12
    assert len(run(out=tmp_path, seeds=1)) == 1 and len(made) == 12
    assert store.results() == run(*grown, seeds=3, tolerance=1.0).results()


@pytest.mark.parametrize(
    "change",
    [
        {"max_evals": 121},
        {"seed": 1},
        {"tolerance": 1e9, "stop_at_target": True},
        {"cases": problems.get("sphere", 3)},
        {"cases": problems.get("sphere", shift_seed=1)},
        {"algorithms": {"pso": Algorithm("pso", options={"inertia": Linear(0.9, 0.4)})}},
        {"algorithms": {"pso": Algorithm("pso", systems=[Linear(0.9, 0.4, "inertia")])}},
    ],
)
def test_other_settings_are_never_mixed_in_and_nothing_is_lost(tmp_path, made, change):
    before = run(out=tmp_path).results()
    after = run(out=tmp_path, **change).results()
    assert len(made) == 4
    assert run(out=tmp_path).results() == before and len(made) == 4
    assert after == run(**change).results()


def test_a_change_is_told(tmp_path, capsys):
    run(out=tmp_path)
    Study("pso", "sphere", seeds=2, max_evals=99).run(tmp_path, workers=1, progress=True)
    told = capsys.readouterr().err
    assert '"sphere" has changed (max_evals is 120 in the store and 99 here)' in told
    assert "2 of 2 runs" in told


def test_auto_counts_as_what_it_means(tmp_path, made, monkeypatch):
    for meaning in "pso", "pso", "spso2007":
        monkeypatch.setattr("essaim.recipes.catalogue.AUTO", meaning)
        run("auto", out=tmp_path)
    assert len(made) == 4


def test_an_objective_that_counts_its_calls_has_not_changed(tmp_path):
    calls = []
    problem = Problem(lambda x: calls.append(1) or bowl(x), BOX)
    for seeds in 1, 2, 2:
        run("pso", problem, tmp_path, seeds=seeds)
    assert len(calls) == 240 + 3  # Each study evaluates the point that the problem is known by.


def test_a_version_stands_for_the_code(tmp_path, made):
    for k, version in (1, "a"), (2, "a"), (2, "b"):
        run("pso", Case(Problem(lambda x, k=k: k * bowl(x), BOX), version=version), tmp_path)
    assert len(made) == 4


def test_a_failed_run_is_recorded_and_the_study_goes_on(tmp_path, made):
    def fragile(x):
        if not os.path.exists(tmp_path / "mended"):
            raise RuntimeError("no licence")
        return bowl(x)

    study = Study(["pso", random_search], [Problem(fragile, BOX), "sphere"], seeds=2, max_evals=50)
    store = study.run(tmp_path, workers=1)
    assert [each.error.splitlines()[0] for each in store.failures()] == [
        "RuntimeError: no licence"
    ] * 4
    assert np.isnan(store.final_values()).tolist() == [[[True] * 2, [False] * 2]] * 2
    assert compare(tmp_path).problems["fragile"].summaries["pso"].failed_runs == 2
    (tmp_path / "mended").touch()
    assert len(study.run(tmp_path, workers=1).failures()) == 4
    assert study.run(tmp_path, workers=1, retry_failed=True).failures() == []
    assert len(made) == 12


def test_ctrl_c_keeps_the_finished_runs(tmp_path, made):
    def impatient(fun, bounds, max_evals, seed):
        if len(made) == 5:
            raise KeyboardInterrupt
        fun(bounds[:, 0])

    with pytest.raises(KeyboardInterrupt):
        run(impatient, out=tmp_path, seeds=40)
    assert len(essaim.studies.Store(tmp_path)) == 4


def test_other_optimisers_are_counted_and_cut():
    from scipy.optimize import differential_evolution

    def scipy_de(fun, bounds, max_evals, seed):
        differential_evolution(fun, bounds, rng=seed, tol=0, maxiter=10**9)

    def stubborn(fun, bounds, max_evals, seed):
        while True:
            try:
                fun(np.random.normal(0, 50, 3))
            except Exception:
                continue

    for optimiser in scipy_de, stubborn, random_search:
        seen = []
        problem = Problem(lambda x, seen=seen: seen.append(x) or bowl(x), BOX)
        [found] = run(optimiser, problem, seeds=1, max_evals=103).results()
        values = list(map(bowl, seen))
        assert len(seen) == found.spent == 103 and np.abs(seen).max() <= 5
        assert (found.best, found.evaluations[-1]) == (min(values), np.argmin(values) + 1)


def test_the_global_generators_repeat_and_are_left_as_they_were():
    noisy = Problem(lambda x: bowl(x) + np.random.rand() + random.random(), BOX)
    np.random.seed(5)
    assert run("pso", noisy).results() == run("pso", noisy).results()
    assert np.random.rand() == np.random.RandomState(5).rand()


def test_an_executor_gives_the_same_results():
    study = Study(["pso", random_search], "sphere", seeds=9, max_evals=120)
    with ThreadPoolExecutor(2) as threads:
        assert study.run(workers=threads).results() == study.run(workers=1).results()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"algorithms": "psso"}, 'did you mean "pso"'),
        ({"algorithms": Algorithm("pso", options={"inertai": 1})}, 'did you mean "inertia"'),
        ({"algorithms": Algorithm("pso", grid={"size": 5})}, "must be a list of values"),
        ({"algorithms": ["pso", "PSO"]}, "give each its own label"),
        ({"algorithms": []}, "at least one algorithm"),
        ({"cases": bowl}, "is not a problem"),
        ({"cases": Problem(None, BOX)}, "has no objective"),
        ({"seeds": 0}, "seeds must be a whole number"),
        ({"seeds": study_module.MOST_RUNS + 1}, "runs at most"),
        ({"evals_per_dimension": 5}, "but not both"),
        ({"stop_at_target": True}, "needs a target"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(tmp_path, settings, message):
    with pytest.raises(EssaimError, match=message):
        run(out=tmp_path / "out", **settings)
    assert not (tmp_path / "out").exists()


def test_centre_bias():
    def centre_first(fun, bounds, max_evals, seed):
        fun(bounds.mean(axis=1))

    found = centre_bias([centre_first, random_search], dimensions=4, max_evals=70, workers=1)
    cheat, fair = found.values()
    assert cheat.errors["sphere"] == pytest.approx((1e-8, 4 * 20.0**2))
    ratios = [shifted / centred for centred, shifted in cheat.errors.values()]
    assert cheat.ratio == pytest.approx(math.prod(ratios) ** (1 / len(ratios)))
    assert cheat.biased and not fair.biased and 0.5 < fair.ratio < 2


def test_a_species_is_refused_on_a_problem_and_a_store_can_be_compared(tmp_path):
    with pytest.raises(essaim.EssaimError, match='"boids" optimises nothing'):
        Study(["pso", "boids"], "branin", seeds=2, max_evals=40).run(workers=1)
    store = Study("pso", "branin", seeds=2, max_evals=40).run(workers=1)
    assert essaim.studies.compare(store).ranking[0] == "pso"
    with pytest.raises(essaim.EssaimError, match=r"not a Store: make one with essaim\.studies"):
        essaim.views.write_report(store, tmp_path / "report.html")


def test_an_algorithm_with_a_seed_of_its_own_shares_no_run_with_the_others():
    seeds = {"a": None, "b": None, "c": 0, "d": 1, "e": 1}
    algorithms = {label: Algorithm("pso", seed=seed) for label, seed in seeds.items()}
    values = Study(algorithms, "sphere", seeds=3, max_evals=80).run(workers=1).final_values()
    a, b, c, d, e = values[:, 0].tolist()
    assert (a, d) == (b, e)
    assert len({*a, *c, *d}) == 9
