"""The behaviours of the proactive swarm, each against an independent form."""

import cma
import cmaes
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import essaim
from essaim.components.agent import Move
from essaim.ecs import Compiled
from essaim.systems.maths.folding import fold, unfold
from essaim.systems.methods.cma_es import GaussianJumps
from essaim.systems.methods.coordinate_search import next_place
from essaim.systems.methods.gaussian import _weigh
from essaim.systems.movement.catfish import release_catfish
from essaim.systems.movement.success_history import differ_towards_the_best, draw_from_history
from essaim.systems.ranking.comparison import sort_rows
from scaffolding import bowl, run_once, simulation

ROTATION = stats.ortho_group.rvs(6, random_state=1)


def tilted_ellipsoid(points):
    return ((points - 1.3) @ ROTATION) ** 2 @ np.logspace(0, 4, 6)


@given(
    st.lists(st.tuples(st.sampled_from([-1.0, 0.0, 0.5, np.inf]), st.integers(0, 5)), min_size=1)
)
def test_rows_sort_by_violation_then_fitness(rows):
    violation, fitness = np.array(rows, float).T
    order = np.empty(len(rows), int)
    sort_rows(fitness, violation, order)
    assert sorted(order) == list(range(len(rows)))
    keys = [(max(violation[row], 0), fitness[row]) for row in order]
    assert keys == sorted(keys)


@given(st.floats(-30, 30))
def test_folding_is_pycmas(free):
    # pycma sizes its margins from the bounds, so give it ours.
    transform = cma.transformations.BoxConstraintsLinQuadTransformation([[0, 1]])
    transform.initialize(1)
    transform._al[:], transform._au[:] = 0.05, 0.05
    assert fold(free) == pytest.approx(transform([free])[0], abs=1e-12)
    assert fold(unfold(fold(free))) == pytest.approx(fold(free), abs=1e-12)


@pytest.mark.parametrize("p_sigma", [0.1, 4.0], ids=["steady", "h_sigma is 0"])
def test_one_generation_is_that_of_the_cmaes_library(p_sigma):
    sim = simulation("cma-es", dimensions=4, ticks=6, spread=0.01)
    swarm, shape = sim.swarms[0], np.diag([1.0, 0.5, 2.0, 0.2])
    queue, ours = GaussianJumps.of(swarm).queue, GaussianJumps.of(swarm).state
    # A diagonal matrix has the same root by Cholesky and by eigenvectors.
    ours.covariance[:], ours.root[:], ours.p_sigma[:] = shape**2, shape, p_sigma
    theirs = cmaes.CMA(ours.mean.copy(), ours.sigma.item(), cov=shape**2)
    theirs._p_sigma, theirs._pc = ours.p_sigma.copy(), ours.p_c.copy()
    # It counts one generation ahead, and leaves out the 1/4 that the tutorial's c_mu now has.
    theirs._g = ours.generation.item() - 1
    good = theirs._weights[: theirs._mu]
    theirs._cmu += 0.5 / (36 + theirs._mu_eff)
    _weigh(weights := np.empty(len(swarm)), 4, False)
    theirs._weights = weights
    assert theirs._weights[: theirs._mu] == pytest.approx(good)
    queue.clear()  # Its samples were drawn with the old shape.
    draws = np.vectorize(unfold)((sim.step().swarms[0]["position"] + 5) / 10)
    theirs.tell(list(zip(draws, swarm["fitness"], strict=True)))
    assert ours.mean == pytest.approx(theirs._mean)
    assert ours.sigma.item() == pytest.approx(theirs._sigma)
    assert ours.p_c == pytest.approx(theirs._pc)
    assert np.tril(ours.covariance) == pytest.approx(np.tril(theirs._C), abs=1e-7)


def test_cma_es_needs_about_as_many_evaluations_as_pycma():
    def theirs(seed):
        settings = {"bounds": [-5, 5], "seed": seed, "ftarget": 1e-8, "verbose": -9}
        return cma.CMAEvolutionStrategy([0] * 6, 2, settings).optimize(tilted_ellipsoid).countevals

    problem = essaim.Problem(tilted_ellipsoid, [(-5, 5)] * 6, batch=True)
    ours = [
        essaim.minimize(problem, algorithm="cma-es", target=1e-8, seed=s).nfev for s in range(5)
    ]
    assert np.median(ours) == pytest.approx(np.median([theirs(s) for s in (1, 2, 3)]), rel=0.25)


def test_in_many_dimensions_a_diagonal_covariance_learns_the_scales():
    scales = np.logspace(0, 4, 120)
    problem = essaim.Problem(lambda x: (x - 1.3) ** 2 @ scales, [(-5, 5)] * 120, batch=True)
    sim = essaim.Simulation(problem, "cma-es", target=1e-8, max_evals=60_000, seed=1)
    assert sim.run().fun < 1e-8
    (variances,) = GaussianJumps.of(sim.swarms[0]).state.covariance
    assert np.polyfit(np.log(scales), np.log(variances), 1)[0] == pytest.approx(-1, abs=0.1)


def test_cma_es_doubles_its_swarm_at_each_restart_and_l_shade_shrinks_linearly():
    def sizes(recipe):
        sim = essaim.Simulation(essaim.problems.get("rastrigin", 3), recipe, max_evals=8000, seed=1)
        return [(sim.step().progress, len(sim.swarms[0])) for _ in iter(lambda: sim.done, True)]

    assert list(dict.fromkeys(size for _, size in sizes("cma-es")))[:3] == [7, 14, 28]
    assert all(abs(size - (54 - 50 * progress)) <= 1 for progress, size in sizes("l-shade"))


def test_f_and_cr_are_drawn_round_the_history():
    sim = simulation("l-shade", size=4000)
    swarm = sim.swarms[0]
    swarm["success_history"] = 0.3, 0.6
    run_once(draw_from_history, sim)
    cauchy, below_one = stats.cauchy(0.3, 0.1), swarm["mutation"][swarm["mutation"] < 1]
    spread = (cauchy.cdf(below_one) - cauchy.cdf(0)) / (cauchy.cdf(1) - cauchy.cdf(0))
    assert stats.kstest(spread, "uniform").pvalue > 0.001
    assert stats.kstest(swarm["crossover"], stats.norm(0.6, 0.1).cdf).pvalue > 0.001


def test_a_differential_move_heads_for_a_leader_along_a_difference_of_two_others():
    sim = simulation("l-shade", ticks=1, size=6, mutation=0.01, crossover=1)
    swarm = sim.swarms[0]
    run_once(differ_towards_the_best, sim)
    memory, leaders = swarm["memory"], np.argsort(swarm["memory_fitness"])[:2]
    for i, trial in enumerate(swarm["position"]):
        others = [(a, b) for a in range(6) for b in range(6) if len({a, b, i}) == 3]
        allowed = [
            memory[k] - memory[i] + memory[a] - memory[b] for k in leaders for a, b in others
        ]
        assert np.isclose(trial, memory[i] + 0.01 * np.array(allowed)).all(axis=1).any()


def test_the_history_takes_the_lehmer_mean_of_the_successes_weighted_by_gain():
    sim = simulation("l-shade", ticks=1, size=30)
    swarm = sim.swarms[0]
    before, parents = swarm["memory_fitness"].copy(), swarm["memory"].copy()
    sim.step()
    gain = np.maximum(before - swarm["fitness"], 0)
    for name, history in zip(("mutation", "crossover"), swarm["success_history"].T, strict=True):
        lehmer = gain @ swarm[name] ** 2 / (gain @ swarm[name])
        assert history.tolist() == pytest.approx([lehmer] + [0.5] * 5)
    assert np.array_equal(swarm["ancestors"][: swarm["ancestor_count"][0]], parents[gain > 0])


@pytest.mark.parametrize(
    ("places", "merits", "axis_step", "expected"),
    [
        ([3], [1], 0, 0),
        ([0, 3], [1, 1], 0, 8),
        ([0, 3, 5, 8], [4, 1, 9, 36], 0, 2),  # On the parabola (x - 2)².
        ([0, 4, 8], [9, 0, 1], 0, 4 + 4 * 0.22**0.5),  # The lower gap is the easier.
        ([0, 3, 8], [16, 1, 16], 0, 3 + 5 * 0.22**0.5),  # Not the centre of the box.
        ([0.5, 1.5, 3.5, 7.5], [0, 0, 0, 0], 1, 5.5),
        (np.arange(0.5, 8), np.arange(8), 1, np.nan),
    ],
)
def test_the_next_place_on_a_line(places, merits, axis_step, expected):
    line = np.array(places, float), np.array(merits, float)
    assert Compiled(next_place)(*line, 0.0, 8.0, float(axis_step)) == pytest.approx(
        expected, nan_ok=True
    )


def test_scanning_solves_a_separable_problem_and_gives_way_on_a_rotated_one():
    def shares(**placement):
        problem = essaim.problems.get("weierstrass", 8, shift_seed=1, **placement)
        sim, moves = essaim.Simulation(problem, "proactive", max_evals=1200, seed=1), []
        while not sim.done:
            moves += sim.step().swarms[0]["behaviour"].tolist()
        return moves.count(Move.SCAN) / sim.nfev

    assert shares() > 2 * shares(rotation_seed=1)
    only_scanning = {"sampling": 0, "differing": 0, "scanning": 1}
    result = simulation("proactive", dimensions=20, max_evals=120, **only_scanning).run()
    assert result.fun < 1e-20


@pytest.mark.parametrize("size", [7, 300])
def test_weights_are_shares_of_the_evaluations(size):
    weights = {"flying": 1, "jumping": 0, "sampling": 4, "differing": 2, "scanning": 3}
    sim = simulation("proactive", ticks=1, size=size, particles=True, headcount=0, **weights)
    moves = np.concatenate([sim.step().swarms[0]["behaviour"].copy() for _ in range(300)])
    counts = np.bincount(moves, minlength=7)[Move.FLY : Move.REST]
    assert counts.sum() == sim.nfev - size
    assert counts / counts.sum() == pytest.approx(np.array([*weights.values()]) / 10, abs=0.02)


def test_success_is_one_after_a_new_best_and_fades_by_the_move():
    sim = simulation("proactive", ticks=1, sampling=1, differing=0, scanning=0)
    swarm, seen = sim.swarms[0], set()
    for _ in range(30):
        best, success, spent = sim.result.fun, swarm["sampling_success"][0], sim.nfev
        gained = sim.step().result.fun < best
        faded = np.exp(-(sim.nfev - spent) / (30 * 3))
        seen.add(gained)
        if gained:
            assert faded < swarm["sampling_success"][0] <= 1
        else:
            assert swarm["sampling_success"][0] == pytest.approx(success * faded)
    assert seen == {True, False}


def test_catfish_scatter_the_worse_half_over_the_box_and_its_walls():
    sim = simulation("proactive", ticks=1, size=2000, catfish=True, catfish_rate=1)
    swarm = sim.swarms[0]
    worse = swarm["memory_fitness"] > np.median(swarm["memory_fitness"])
    swarm["pending"] = True
    run_once(release_catfish, sim)
    assert np.array_equal(np.isinf(swarm["memory_fitness"]), worse)
    assert np.mean(abs(swarm["position"][worse]) == 5) == pytest.approx(1 / 6, abs=0.02)


def test_scale_free_probes_match_their_definitions():
    sim = simulation("pso", dimensions=2, max_evals=2000, walls="reflect")  # No ties in corners.
    swarm = sim.swarms[0]
    names = ["standing", "rank_change", "stagnation", "diversity", "effort", "allowance"]
    for name in names:
        swarm[name]
    older = stats.rankdata(sim.step(3).swarms[0]["fitness"])
    old = stats.rankdata(sim.step().swarms[0]["fitness"])
    expected = [
        (stats.rankdata(swarm["memory_fitness"]) - 1) / 39,
        (old - older) / 39,
        np.log10(1 + swarm["stall"][0] * 40 / 2),
        np.log10(np.sqrt((swarm["memory"] / 10).var(axis=0).mean())),
        np.log10(160 / 2),
        np.log10(2000 / 2),
    ]
    sim.step()
    for name, value in zip(names, expected, strict=True):
        assert swarm[name] == pytest.approx(value), name


def test_smoothing_keeps_a_share_of_the_last_reading():
    def readings(smoothing):
        sim = simulation("pso")
        sim.swarms[0]["diversity"]
        sim.swarms[0]["smoothing"] = smoothing
        return [sim.step().swarms[0]["diversity"][0] for _ in range(5)]

    raw, smooth = readings(0), readings(0.75)
    assert smooth[1:] == pytest.approx(0.75 * np.array(smooth[:-1]) + 0.25 * np.array(raw[1:]))


def test_the_proactive_swarm_takes_the_same_path_whatever_the_objectives_scale():
    def best(factor):
        result = essaim.minimize(
            lambda x: factor * (bowl(x) + np.sin(5 * x).sum()),
            [(-5, 5)] * 4,
            max_evals=3000,
            seed=1,
            algorithm="proactive",
        )
        return result.x.tolist()

    assert best(2.0**-40) == best(1.0) == best(2.0**60)
