"""Cockroaches and fireflies, each rule against a worked example or a plain form of its formula."""

import numpy as np
import pytest
from scipy.special import expit

import essaim
from essaim.components import Elite, Fitness, Memory, Position, Rank
from essaim.components.parameters import Parameter
from essaim.systems import (
    attract,
    chase,
    crawl,
    decide_bits,
    devour,
    disperse,
    pick_quarry,
    seek_food,
    stray,
)
from scaffolding import bowl, draws, run_once, simulation

BITS, TOUR = [essaim.Boolean()] * 6, essaim.Permutation(9)


def on(bounds, algorithm, objective=bowl, **options):
    problem = essaim.Problem(objective, bounds)
    return essaim.Simulation(problem, algorithm, options=options, max_evals=10_000, seed=1).step()


def test_a_cockroach_chases_where_its_quarry_stood_or_else_the_best_point():
    steps = np.linspace(0.5, 2, 40)
    sim = simulation("cso", ticks=1, step=steps, position_weight=0.9, sight=0.3)
    swarm = sim.swarms[0]
    run_once(pick_quarry, sim)
    x, quarry = swarm[Position].copy(), swarm["quarry"]
    alone = quarry == np.arange(40)
    assert 1 < alone.sum() < 39
    goal = np.where(alone[:, None], swarm[Elite], x[quarry])
    expected = 0.9 * x + steps[:, None] * draws(chase, sim, 3)["uniform"] * (goal - x)
    run_once(chase, sim)
    np.testing.assert_allclose(swarm[Position], expected)


@pytest.mark.parametrize("one_sided", [False, True])
@pytest.mark.parametrize("absolute", [False, True])
def test_dispersal_shrinks_geometrically(one_sided, absolute):
    options = {"one_sided_noise": one_sided, "absolute_noise": absolute, "noise_fade": 0.01}
    sim = on([(0, 1), (-5, 5)], "cso", noise=0.3, **options)
    sim.world["progress"] = 0.5
    x, u = sim.swarms[0][Position].copy(), draws(disperse, sim, 2)["uniform"]
    run_once(disperse, sim)
    offset = 0.03 * (u if one_sided else 2 * u - 1) * ([1, 1] if absolute else [1, 10])
    np.testing.assert_allclose(sim.swarms[0][Position], x + offset)


def test_a_hungry_cockroach_goes_to_food_and_is_fed():
    sim = simulation("icso", ticks=1, size=3, appetite=0.25)
    swarm = sim.swarms[0]
    assert len(set(swarm["hunger"])) == 3
    swarm["hunger"] = [0.5, 0.75, 0]
    expected = swarm[Position].copy()
    expected[1] = -5 + 10 * draws(seek_food, sim, 3)["uniform"][1]
    run_once(seek_food, sim)
    np.testing.assert_allclose(swarm[Position], expected)
    assert swarm["hunger"].tolist() == [0.75, 0, 0.25]


@pytest.mark.parametrize("ruthlessness", [0, 1])
def test_the_devoured_cockroach_becomes_the_best_point_for_free(ruthlessness):
    sim = simulation("cso", ticks=5, size=10, ruthlessness=ruthlessness)
    swarm = sim.swarms[0]
    assert sim.nfev == 50 - 4 * ruthlessness
    np.testing.assert_allclose(swarm[Fitness], [bowl(x) for x in swarm[Position]])
    swarm[Position], swarm["pending"] = 0, True
    run_once(devour, sim)
    eaten = (swarm[Position] == swarm[Elite]).all(axis=1)
    assert eaten.sum() == ruthlessness and (swarm["pending"] == ~eaten).all()


def test_a_lone_cockroach_does_not_eat_itself():
    assert simulation("cso", ticks=5, size=1).nfev == 5


def test_a_bit_is_drawn_by_the_sigmoid_of_the_position():
    sim = on(BITS, "binary-cso", decisiveness=3)
    chance = expit(3 * (sim.swarms[0][Position] - 0.5))
    expected = draws(decide_bits, sim, 6)["uniform"] < chance
    run_once(decide_bits, sim)
    np.testing.assert_array_equal(sim.swarms[0][Position], expected)


def test_a_crawl_is_swaps_that_each_put_an_item_where_the_food_has_it():
    sim = on(TOUR, "tour-cso", lambda x: x[0], crawl_rate=1, best_food_rate=1, step=5)
    swarm, drawn = sim.swarms[0], draws(crawl, sim, 5)["uniform"]
    food = np.argsort(swarm[Elite]).tolist()
    run_once(crawl, sim)
    for home, now, u in zip(swarm[Memory], swarm[Position], drawn, strict=True):
        tour, left = np.argsort(home).tolist(), np.ceil(5 * u[3])
        for item in np.roll(range(9), -int(9 * u[4])):
            here, there = tour.index(item), food.index(item)
            if left and here != there:
                tour[here], tour[there], left = tour[there], tour[here], left - 1
        assert np.argsort(now).tolist() == tour


@pytest.mark.parametrize("reverses", [False, True])
def test_one_that_has_not_moved_strays_by_a_swap_or_a_reversal(reverses):
    sim = on(TOUR, "tour-cso", lambda x: x[0], reversal_rate=reverses)
    swarm = sim.swarms[0]
    moved = swarm[Position][0] = np.roll(swarm[Memory][0], 1)
    run_once(stray, sim)
    np.testing.assert_array_equal(swarm[Position][0], moved)
    for home, now in zip(swarm[Memory][1:], swarm[Position][1:], strict=True):
        tour = np.argsort(home)
        a, b = np.flatnonzero(tour != np.argsort(now))[[0, -1]]
        places = np.arange(a, b + 1) if reverses else np.array([a, b])
        tour[places] = tour[places[::-1]]
        np.testing.assert_array_equal(np.argsort(now), tour)


def test_several_permutations_are_each_kept_whole():
    def misplaced(x):
        return np.count_nonzero(np.concatenate(x) != [2, 0, 1, 4, 3, 2, 1, 0])

    sim = on([essaim.Permutation(3), essaim.Permutation(5)], "tour-cso", misplaced).step(100)
    places = sim.swarms[0][Position]
    assert (np.sort(places[:, :3]) == range(3)).all() and (np.sort(places[:, 3:]) == range(5)).all()
    assert sim.result.fun == 0


def test_a_firefly_moves_towards_each_brighter_one_in_turn():
    width, beta = np.array([1, 10, 100]), np.linspace(0.2, 1, 12)
    sim = on([(0, w) for w in width], "firefly", size=12, attraction=beta, absorption=2)
    swarm = sim.swarms[0]
    lights, expected = swarm[Position].copy(), swarm[Position].copy()
    for i, x in enumerate(expected):
        for j in np.argsort(-swarm[Rank]):
            if swarm[Fitness][j] < swarm[Fitness][i]:
                x += beta[i] * np.exp(-2 * np.sum(((lights[j] - x) / width) ** 2)) * (lights[j] - x)
    run_once(attract, sim)
    np.testing.assert_allclose(swarm[Position], expected)


def test_equally_bright_fireflies_ignore_each_other():
    sim = on([(0, 1)] * 3, "firefly", lambda x: 1.0)
    before = sim.swarms[0][Position].copy()
    run_once(attract, sim)
    np.testing.assert_array_equal(sim.swarms[0][Position], before)


@pytest.mark.parametrize(
    "name",
    [
        "cso",
        "icso",
        "rio",
        "binary-cso",
        "tour-cso",
        "firefly",
        "compact-cso",
        "compact-firefly",
        "compact-ga",
    ],
)
def test_any_value_from_a_controller_and_any_size_leave_agents_in_the_box(name):
    bounds = {"binary-cso": BITS, "tour-cso": TOUR}.get(name, [(-5, 5)] * 3)
    for value in (-1, 0, 1e300, np.inf, np.nan):
        sim = on(bounds, name, size=70)
        swarm = sim.swarms[0]
        for kind, column in swarm.items():
            if issubclass(kind, Parameter):
                column[:] = value
        for left in (70, 8, 1):
            swarm.remove(swarm["id"][left:])
            sim.step(2)
            x = swarm[Position]
            assert ((sim.world["lower"] <= x) & (x <= sim.world["upper"])).all()
