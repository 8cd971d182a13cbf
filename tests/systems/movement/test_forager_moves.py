"""Ants, bats and bees, each against a plain form of its rule."""

import math

import numpy as np
import pytest

import essaim
from essaim.components import Elite, Id, Memory, Position, Velocity
from essaim.components.movement.bats import Loudness, PulseRate
from essaim.components.movement.bees import Errand
from essaim.components.parameters import Parameter
from essaim.systems.movement.echolocation import echolocate, walk_round_the_best
from essaim.systems.movement.foraging import sample_the_dance, scatter_bees, search_rings
from essaim.systems.movement.hive import choose_reference
from essaim.systems.movement.pheromone import follow_pheromone
from scaffolding import bowl, draws, run_once, simulation


@pytest.mark.parametrize("each_axis", [False, True])
def test_an_ant_draws_round_a_guide_chosen_by_rank(each_axis):
    sim = simulation("aco-r", ticks=1, size=9, guide_breadth=0.3, guide_each_axis=each_axis)
    swarm, drawn = sim.swarms[0], draws(follow_pheromone, sim, 6)
    swarm["pending"] = True
    archive = swarm[Memory][np.argsort(swarm["memory_fitness"])]
    weights = np.exp(-(np.arange(9) ** 2) / (2 * 0.3**2 * 9**2))
    chance = drawn["uniform"][:, 3:] if each_axis else drawn["uniform"][:, [3]]
    guides = archive[np.searchsorted(np.cumsum(weights) / weights.sum(), chance), np.arange(3)]
    sigma = 0.85 * np.abs(archive - guides[:, None]).sum(axis=1) / 8
    run_once(follow_pheromone, sim)
    np.testing.assert_allclose(swarm[Position], guides + sigma * drawn["normal"][:, :3])


@pytest.mark.parametrize(("towards", "sign"), [(False, 1), (True, -1)])
def test_a_bat_flies_by_its_frequency(towards, sign):
    sim = simulation("bat", ticks=3, min_frequency=0.5, towards_best=towards)
    swarm, frequency = sim.swarms[0], 0.5 + 1.5 * draws(echolocate, sim, 1)["uniform"]
    velocity = swarm[Velocity] + sign * frequency * (swarm[Memory] - swarm[Elite])
    run_once(echolocate, sim)
    np.testing.assert_allclose(swarm[Velocity], velocity)
    np.testing.assert_allclose(swarm[Position], swarm[Memory] + velocity)


def test_a_bat_walks_round_the_best_as_far_as_the_swarm_is_loud():
    sim = simulation("bat", ticks=1, pulse_rate=0.4, loudness=np.linspace(0, 1, 40))
    swarm, u = sim.swarms[0], draws(walk_round_the_best, sim, 4)["uniform"]
    walked = swarm[Elite] + (2 * u[:, :3] - 1) * 0.5 * 0.1 * 10
    expected = np.where(u[:, 3:] > 0.4, walked, swarm[Position])
    run_once(walk_round_the_best, sim)
    np.testing.assert_allclose(swarm[Position], expected)


def told(name, values, **options):
    """A swarm that was given these values, tick by tick, and has moved again."""
    sim = essaim.Simulation(essaim.Problem(None, [(0, 1)] * 2), name, options=options, seed=1)
    for each in values:
        sim.ask()
        sim.tell(each)
    sim.ask()
    return sim.swarms[0]


@pytest.mark.parametrize(("strict", "kept"), [(False, [1, 4, 5]), (True, [1, 5, 5])])
def test_a_bat_that_accepts_a_point_grows_quieter_and_pulses_faster(strict, kept):
    swarm = told("bat", [[5, 5, 5], [1, 4, 6]], size=3, must_beat_best=strict)
    accepted = np.array(kept) < 5
    assert swarm["memory_fitness"].tolist() == kept
    np.testing.assert_allclose(swarm[Loudness], np.where(accepted, 0.9, 1))
    np.testing.assert_allclose(swarm[PulseRate], accepted * 0.5 * (1 - math.exp(-0.9)))


def test_a_bat_accepts_a_better_point_as_often_as_it_is_loud():
    swarm = told("bat", [[5] * 2000, [1] * 2000], size=2000, loudness=0.3)
    assert np.mean(swarm["memory_fitness"] == 1) == pytest.approx(0.3, abs=0.03)


def test_a_cycle_of_bees_costs_three_starts_ten_rounds_and_one_more_point():
    sim = simulation("cbso")
    spent = np.diff([0] + [sim.step().nfev for _ in range(25)])
    assert spent.tolist() == [20] + 2 * [3, *[20] * 10, 1]


def test_bees_start_on_the_reference_far_from_it_and_on_the_two_mixes():
    sim = simulation("cbso", dimensions=2000, ticks=1, outer_radius=0.1)
    swarm = sim.swarms[0]
    np.testing.assert_array_equal(swarm["reference"], sim.result.x)
    swarm["reference"] = 3
    run_once(scatter_bees, sim)
    on, far, third, fourth = swarm[Position][:4]
    assert (on == 3).all() and (np.abs(far - 3) >= 1).all() and (np.abs(far) <= 5).all()
    assert np.mean(far > 3) == pytest.approx(1 / 8, abs=0.025)
    np.testing.assert_array_equal(third, np.where(np.arange(2000) % 2, far, on))
    np.testing.assert_array_equal(fourth, np.where(np.arange(2000) % 2, on, far))


def test_each_bee_tries_each_ring_and_turns_back_from_a_wall():
    sim = simulation("cbso", dimensions=500, ticks=2, outer_radius=0.16, inner_radius=0.002)
    swarm = sim.swarms[0]
    swarm["dance"][:4] = [[0], [1], [-5], [5]]
    run_once(search_rings, sim)
    steps = swarm[Position].reshape(5, 4, -1) - swarm["dance"][:4]
    radii = [1.6, 0.8, 0.4, 0.2, 0.1, 0.02]
    for ring, step in enumerate(np.abs(steps)):
        assert radii[ring + 1] <= step.min() < 1.02 * radii[ring + 1]
        assert 0.98 * radii[ring] < step.max() <= radii[ring]
    np.testing.assert_allclose(np.mean(steps > 0, axis=(0, 2)), [0.5, 0.5, 1, 0], atol=0.03)


def test_each_bee_keeps_the_best_of_its_own_proposals():
    sim, best = simulation("cbso", ticks=1), np.full(4, np.inf)
    swarm = sim.swarms[0]
    for rows in [4, *[20] * 10]:
        values = [bowl(x) for x in sim.step().swarms[0][Position][:rows]]
        best = np.minimum(best, np.reshape(values, (-1, 4)).min(axis=0))
        assert [bowl(x) for x in swarm["dance"][:4]] == best.tolist()


def test_the_last_point_of_a_cycle_is_gaussian_round_the_best_bee():
    sim = simulation("cbso", ticks=12, evaporation=0.01)
    swarm, noise = sim.swarms[0], draws(sample_the_dance, sim, 3)["normal"][0]
    bees = swarm["dance"][:4].copy()
    best = min(bees, key=bowl)
    expected = best + 0.01 * np.abs(bees - best).sum(axis=0) / 3 * noise
    np.testing.assert_allclose(sim.step().swarms[0]["dance"][4], expected)


@pytest.mark.parametrize(
    ("points", "values", "used", "chosen", "used_after"),
    [
        ([0, 1, 2, 4, 3], [5, 4, 6, 9, 7], 2, 1, 0),  # A gain restores the chances.
        ([0, 1, 2, 4, 3], [5, 8, 6, 9, 7], 0, 2, 1),  # The best is taboo, so the next best.
        ([0, 1, 2, 4, 3], [5, 8, 6, 9, 7], 2, 4, 0),  # No chance left, so the farthest.
        ([0, 1, 2, 4, 3], [5, 4, 4, 9, 7], 0, 2, 0),  # Equally good, so the farther.
        ([0, 1, 2, 4, -4], [5, 8, 6, 9, 7], 2, -4, 0),  # Equally far, so the better.
    ],
)
def test_the_next_reference(points, values, used, chosen, used_after):
    sim = simulation("cbso", dimensions=1, ticks=1)
    swarm = sim.swarms[0]
    swarm["bee_errand"], swarm["chances_used"] = Errand.SAMPLE, used
    swarm["taboo"][0], swarm["reference"], swarm["reference_fitness"] = 0, 0, 5
    swarm["dance"][:, 0], swarm["dance_fitness"], swarm["dance_violation"] = points, values, 0
    run_once(choose_reference, sim)
    assert swarm["reference"][0] == swarm["taboo"][1, 0] == chosen
    assert swarm["chances_used"][0] == used_after


def test_with_every_result_taboo_the_reference_is_drawn_anew_and_evaluated():
    sim = simulation("cbso", ticks=1, taboo=1)
    swarm = sim.swarms[0]
    old = swarm["reference"].copy()
    swarm["bee_errand"], swarm["dance"] = Errand.SAMPLE, old
    run_once(choose_reference, sim)
    swarm["bee_errand"] = Errand.SCATTER
    assert sim.step().nfev == 24 and (swarm["reference"] != old).all()
    assert swarm["reference_fitness"][0] == bowl(swarm["taboo"][0])


RECIPES = ["cbso", "aco-r", "bat", "de", "ga", "es", "harmony", "shclvnd"]


@pytest.mark.parametrize("name", RECIPES)
def test_any_value_that_a_controller_may_write_keeps_the_run_in_the_box(name):
    for value in (-3.0, 0.0, 1e300, math.inf, math.nan):
        sim = simulation(name, ticks=2, size=8)
        for kind, column in sim.swarms[0].items():
            if issubclass(kind, Parameter):
                column[:] = value
        before = sim.nfev
        assert (np.abs(sim.step(15).swarms[0][Position]) <= 5).all() and sim.nfev > before


@pytest.mark.parametrize("name", RECIPES)
def test_agents_can_come_and_go(name):
    sim = simulation(name, ticks=3, size=8)
    swarm = sim.swarms[0]
    swarm.remove(swarm[Id][1:])
    sim.step(15)
    swarm.spawn(10)
    assert sim.step(300).result.fun < 1
    assert swarm["fitness"].tolist() == [bowl(x) for x in swarm[Position]]
