"""Several objectives, as users meet them."""

import csv
import math

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import essaim
from essaim import EssaimError, Problem, ProblemError, Simulation, minimize
from essaim.systems.pareto import archive

pytestmark = pytest.mark.filterwarnings("error")
BOX = [(-1, 2)] * 3
SEARCHERS = ["auto", "nsga2", "smpso", "fivh-hpso", "de", "cso", "firefly"]
searchers = pytest.mark.parametrize("name", SEARCHERS)


def bowls(x):
    """The front is √f0 + √f1 = 1, which dominates 1.21 − 1/6 of the box up to (1.1, 1.1)."""
    return np.stack([(x**2).mean(axis=-1), ((x - 1) ** 2).mean(axis=-1)], axis=-1)


def volume(values):
    return moocore.hypervolume(values, ref=[1.1, 1.1])


def search(fun=bowls, bounds=BOX, **given):
    return minimize(fun, bounds, **{"objectives": 2, "max_evals": 300, "seed": 1} | given)


def dominated(values, by):
    no_worse = (by[:, None] <= values).all(axis=2)
    return (no_worse & (by[:, None] < values).any(axis=2)).any(axis=0)


def same(first, second):
    keys = ("pareto_x", "pareto_fun", "x", "fun", "nfev")
    return all(np.array_equal(first[key], second[key]) for key in keys)


@searchers
@pytest.mark.parametrize("asynchronous", [False, True])
def test_finds_a_known_front_on_an_exact_budget(name, asynchronous):
    result = search(algorithm=name, max_evals=2003, asynchronous=asynchronous, batch=True)
    assert result.nfev == 2003 and result.feasible
    assert 1.0 < volume(result.pareto_fun) < 1.21 - 1 / 6
    assert np.array_equal(bowls(result.pareto_x), result.pareto_fun)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from(SEARCHERS),
    st.lists(st.booleans(), min_size=2, max_size=5),
    st.integers(1, 500),
    st.integers(1, 30),
    st.sampled_from([{}, {"cache": True}, {"penalty": 10}, {"options": {"walls": "let-out"}}]),
    st.integers(0, 1000),
)
def test_no_evaluation_dominates_a_returned_point(name, maximize, budget, size, extra, seed):
    centres = np.random.default_rng(seed).uniform(-1, 2, (len(maximize), 3))
    senses, seen = np.where(maximize, -1, 1), []

    def cost(x):
        return senses * ((x - centres) ** 2).sum(axis=1).round(1 + seed % 8)

    def fun(x):
        if x[1] > 1.8:
            return math.nan
        if x[0] <= 1:
            seen.append(senses * cost(x))
        return cost(x), x[0] - 1

    how = {"algorithm": name, "max_evals": budget, "seed": seed, "front_size": size} | extra
    result = search(fun, objectives=len(maximize), maximize=maximize, **how)
    seen = np.reshape(seen, (-1, len(maximize)))
    front = np.unique(seen[~dominated(seen, seen)], axis=0)
    assert len(np.unique(result.pareto_fun, axis=0)) == min(size, len(front))
    assert not dominated(senses * result.pareto_fun, seen).any()
    for x, values, g in zip(
        *(result[f"pareto_{k}"] for k in ("x", "fun", "constraints")), strict=True
    ):
        assert np.array_equal(cost(x), values) and g == {"g0": x[0] - 1} and x[0] <= 1
    if len(seen) and size >= len(maximize):
        assert np.array_equal((senses * result.pareto_fun).min(axis=0), seen.min(axis=0))


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_a_full_archive_stays_bounded_and_lets_no_dominated_point_in(monkeypatch, objectives):
    monkeypatch.setattr(archive, "CAPACITY", 60)
    random, seen = np.random.default_rng(1), []

    def shell(points):  # Nearly all are non-dominated, and many only just not.
        rays = np.abs(random.normal(size=(len(points), objectives)))
        radii = 1 + 0.02 * objectives * random.random((len(points), 1))
        seen.extend(values := radii * rays / np.linalg.norm(rays, axis=1, keepdims=True))
        return values

    problem = Problem(shell, BOX, batch=True, objectives=objectives, front_size=1000)
    sim = Simulation(problem, "nsga2", options={"size": 20}, max_evals=8000, seed=1)
    front = sim.run().pareto_fun
    assert len(sim.world["archive_numbers"]) < 700 and 0 < len(sim.world["forgotten_bounds"]) <= 60
    assert len(front) >= 20 and not dominated(front, np.array(seen)).any()


@searchers
def test_the_scale_of_an_objective_changes_nothing(name):
    scale = np.array([1, 2.0**20])  # About a million, and exact.
    plain, scaled = search(algorithm=name), search(lambda x: bowls(x) * scale, algorithm=name)
    assert np.array_equal(plain.pareto_x, scaled.pareto_x) and np.array_equal(plain.x, scaled.x)


@pytest.mark.parametrize("power", [1, 0.2])
def test_the_compromise_is_the_middle_of_a_convex_or_concave_front(power):
    result = search(lambda x: bowls(x) ** power * [1e-3, 1e6], max_evals=1000)
    assert result.x == pytest.approx(0.5, abs=0.05)
    assert (np.diff(result.pareto_fun[:, 0]) > 0).all()


def test_every_form_of_return_gives_one_run():
    def named(x):
        return dict(zip("ab", bowls(x).T, strict=True))

    plain = search()
    for fun, how in [
        (lambda x: tuple(bowls(x).tolist()), {}),
        (lambda x: (list(bowls(x)), -1.0), {}),
        (lambda x: {"objectives": bowls(x), "note": "any"}, {}),
        (named, {"objectives": ["a", "b"]}),
        (named, {"objectives": ["a", "b"], "batch": True}),
        (bowls, {"batch": True}),
        (lambda x: tuple(bowls(x).T), {"batch": True}),
        (lambda x: (bowls(x), -np.ones(len(x))), {"batch": True}),
    ]:
        assert same(search(fun, **how), plain)
    flipped = search(lambda x: bowls(x) * [-1, 1], maximize=[True, False])
    assert np.array_equal(flipped.pareto_fun * [-1, 1], plain.pareto_fun)


def beam(p):
    mass = p["height"] * p["ribs"] * {"steel": 8, "alloy": 3}[p["metal"]]
    life = p["height"] ** 0.5 * p["ribs"] ** 0.7 * {"steel": 9, "alloy": 5}[p["metal"]]
    return {"mass": mass, "life": life, "constraints": {"fits": p["height"] - 4}, "cost": 2 * mass}


BEAM = Problem(
    beam,
    {"height": (1, 5), "ribs": essaim.Integer(1, 6), "metal": essaim.Choice(["steel", "alloy"])},
    objectives=["mass", "life"],
    maximize=[False, True],
    front_size=12,
)


def test_names_constraints_and_extras_reach_the_result_and_the_records(tmp_path):
    result = minimize(BEAM, max_evals=500, seed=1, keep_evaluations=True, log=tmp_path / "log.csv")
    assert result.objectives == ("mass", "life") and len(result.pareto_x) == 12
    assert result.extras == {"cost": 2 * result.fun[0]} and result.x in result.pareto_x
    assert result.constraints == {"fits": result.x["height"] - 4}
    assert [each["cost"] for each in result.pareto_extras] == list(2 * result.pareto_fun[:, 0])
    with open(tmp_path / "log.csv") as log:
        for kept, logged in zip(result.evaluations, csv.DictReader(log), strict=True):
            assert kept["life"] == beam(kept)["life"] == float(logged["life"])


@pytest.mark.parametrize("name", ["auto", "smpso", "cso"])
def test_a_checkpoint_carries_the_front_on(name, tmp_path):
    whole = Simulation(BEAM, name, max_evals=900, seed=1, cache=True)
    whole.step(4).save(tmp_path / "run")
    first, second = whole.run(), Simulation.load(tmp_path / "run", BEAM).run()
    assert same(first, second) and first.pareto_extras == second.pareto_extras
    assert len(Simulation.load(tmp_path / "run", BEAM.replace(front_size=3)).result.pareto_x) == 3
    with pytest.raises(EssaimError, match=r"another problem.*maximize"):
        Simulation.load(tmp_path / "run", BEAM.replace(maximize=False))


def test_the_journal_keeps_each_objective_through_an_error(tmp_path):
    calls = []

    def fragile(x):
        calls.append(x)
        return 1 / 0 if len(calls) == 137 else bowls(x)

    with pytest.raises(ZeroDivisionError) as caught:
        search(fragile, checkpoint=tmp_path / "run")
    assert len(caught.value.result.pareto_x) > 1
    problem = Problem(fragile, BOX, objectives=2)
    assert same(Simulation.load(tmp_path / "run", problem).run(), search()) and len(calls) == 302


def test_workers_change_no_bit_once_the_size_is_given():
    assert same(search(workers=2, options={"size": 12}), search(options={"size": 12}))


def test_ask_and_tell(tmp_path):
    sim = Simulation(Problem(None, BOX, objectives=2), max_evals=300, seed=1)
    points = sim.ask()
    sim.tell(bowls(points[0]).tolist(), rows=0)
    sim.tell(bowls(points[1:]), points=points[1:])
    sim.save(tmp_path / "run")
    sim = Simulation.load(tmp_path / "run")
    while not sim.done:
        sim.tell([tuple(each) for each in bowls(sim.ask())])
    assert same(sim.result, search()) and "non-dominated points" in repr(sim)

    sim = Simulation(Problem(None, BOX, objectives=2), max_evals=300, seed=1, asynchronous=True)
    points = sim.ask(3)
    sim.tell([math.nan, (1.0, 2.0)], points=points[:0:-1])
    sim.tell([2.0, 1.0], points=points[0])
    assert sim.result.pareto_fun.tolist() == [[1, 2], [2, 1]] and sim.result.failures == 1
    with pytest.raises(ProblemError, match=r"shape \(2, 2\)"):
        sim.tell([1.0, 2.0], points=sim.ask(2))


def test_earlier_results_join_the_front():
    earlier = search(max_evals=1000)
    later = search(x0=earlier.pareto_x, f0=earlier.pareto_fun, max_evals=5, front_size=1000)
    assert later.nfev == 5 and volume(later.pareto_fun) >= volume(earlier.pareto_fun)


def test_equalities_hold_on_the_front():
    result = search(lambda x: (bowls(x), None, x[0] ** 2 + x[1] - 1), max_evals=4000)
    assert len(result.pareto_x) > 3
    assert np.abs(result.pareto_x[:, 0] ** 2 + result.pareto_x[:, 1] - 1).max() <= 1e-6


def test_there_is_no_one_best_value_to_follow():
    sim = Simulation(BEAM, measures=["best"])
    with pytest.raises(EssaimError, match="no history"):
        len(sim.history)
    with pytest.raises(EssaimError, match='no one "best"'):
        sim.step()


def test_patience_counts_ticks_in_which_the_front_gains_nothing():
    result = search(lambda x: bowls(x.round()), patience=10, max_evals=10**6)
    assert "patience" in result.message and len(result.pareto_x) == 4
    assert "max_evals" in search(patience=10, max_evals=3000).message


@searchers
def test_awkward_objectives_have_clear_outcomes(name):
    half = search(lambda x: [x[0], math.nan if x[0] < 0 else -x[0]], algorithm=name)
    assert half.failures > 0 and (half.pareto_x[:, 0] >= 0).all()

    twins = search(lambda x: [x @ x, x @ x], algorithm=name)
    assert twins.pareto_fun.tolist() == [[twins.x @ twins.x] * 2]
    assert search(lambda x: [1, 1], algorithm=name).pareto_fun.tolist() == [[1, 1]]
    assert len(search(lambda x: [x[0] * 8e307, -x[0] * 8e307], algorithm=name).pareto_x) > 20

    barred = search(lambda x: (bowls(x), 1 + x @ x), algorithm=name)
    assert not barred.success and "no feasible point" in barred.message
    assert barred.pareto_x.shape == (0, 3) and barred.pareto_fun.shape == (0, 2)
    assert np.array_equal(barred.fun, bowls(barred.x))

    broken = search(lambda x: 1 / 0, algorithm=name, on_error="skip")
    assert not broken.success and not len(broken.pareto_x) and np.isnan(broken.fun).all()


@pytest.mark.parametrize(
    ("fun", "how", "words"),
    [
        (lambda x: x, {}, "must return 2 real numbers"),
        (lambda x: 1.0, {}, "must return 2 real numbers"),
        (lambda x: {"objectives": x[:2], "value": x[1:]}, {}, 'both "objectives" and "value"'),
        (lambda x: None, {}, "return statement"),
        (lambda x: bowls(x).T, {"batch": True}, "column_stack"),
        (lambda x: {"mass": 1, "lief": 2}, {"objectives": ["mass", "life"]}, 'lacks.*"life"'),
        (bowls, {"objectives": None}, "set objectives="),
        (bowls, {"objectives": 0}, "objectives must be"),
        (bowls, {"objectives": ["a", "a"]}, '"a" is taken'),
        (bowls, {"maximize": [True]}, "list of 2"),
        (bowls, {"objectives": None, "maximize": [True, False]}, "objectives= says"),
        (bowls, {"front_size": 0}, "front_size must be"),
        (bowls, {"objectives": None, "front_size": 5}, "give objectives="),
        (bowls, {"residuals": True}, "one objective"),
        (bowls, {"noisy": True}, "average some repeats"),
        (bowls, {"target": 0}, "patience"),
        (bowls, {"algorithm": "cma-es"}, "cma-es cannot search several objectives"),
        (bowls, {"algorithm": "pso", "options": {"surrogate": True}}, "cannot search several"),
    ],
)
def test_what_cannot_be_honoured_is_refused(fun, how, words):
    with pytest.raises(EssaimError, match=words):
        search(fun, **how)
