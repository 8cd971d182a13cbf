import numpy as np
import pytest

from essaim import EssaimError
from essaim.components import Id, Leader, Memory, MemoryFitness, Position, Velocity
from essaim.components.agent import Failures
from essaim.components.movement.particles import Exemplar
from essaim.systems import constriction
from essaim.systems.movement.comprehensive import choose_exemplars, fly_to_exemplars
from essaim.systems.movement.fully_informed import fly_fully_informed
from essaim.systems.movement.hypersphere import fly_through_a_sphere
from scaffolding import draws, informants, run_once, simulation


def state(sim):
    return (sim.swarms[0][kind].copy() for kind in (Position, Velocity, Memory))


def assert_flies(system, sim, velocity):
    x, _, _ = state(sim)
    run_once(system, sim)
    np.testing.assert_allclose(list(state(sim))[:2], [x + velocity, velocity], atol=1e-12)


def test_constriction_gives_the_published_constants():
    published = {"inertia": 0.72984, "cognitive": 1.49618, "social": 1.49618}
    assert constriction() == pytest.approx(published, abs=1e-5)
    assert constriction(3, 1.5) == {"inertia": 0.5, "cognitive": 1.5, "social": 0.75}
    with pytest.raises(EssaimError, match="more than 4"):
        constriction(2, 2)


def test_spso2011_draws_in_the_sphere_about_the_centre_of_gravity():
    sim = simulation("spso2011", ticks=3)
    x, v, p = state(sim)
    w, c, leader = 1 / (2 * np.log(2)), 0.5 + np.log(2), sim.swarms[0][Leader]
    own, informed = x + c * (p - x), x + c * (p[leader] - x)
    alone = leader == np.arange(40)
    assert 0 < alone.sum() < 40
    centre = np.where(alone[:, None], (x + own) / 2, (x + own + informed) / 3)
    drawn = draws(fly_through_a_sphere, sim, 4)
    way = drawn["normal"][:, :3]
    length = np.linalg.norm(centre - x, axis=1) * drawn["uniform"][:, 3]
    point = centre + way * (length / np.linalg.norm(way, axis=1))[:, None]
    assert_flies(fly_through_a_sphere, sim, w * v + point - x)


@pytest.mark.parametrize("topology", ["global", "ring", "von-neumann", {0: [1], 8: []}])
@pytest.mark.parametrize("own_weight", [0, 1])
def test_fips_is_pulled_by_every_informant(topology, own_weight):
    sim = simulation("fips", ticks=3, size=9, topology=topology, own_weight=own_weight)
    x, v, p = state(sim)
    phi = 4.1 * draws(fly_fully_informed, sim, 27)["uniform"].reshape(9, 9, 3)
    heard = [
        {i, *others} if own_weight or not others else others
        for i, others in enumerate(informants(sim))
    ]
    pull = [np.mean([phi[i, j] * (p[j] - x[i]) for j in heard[i]], axis=0) for i in range(9)]
    assert_flies(fly_fully_informed, sim, 0.7298437881283576 * (v + pull))


def test_clpso_flies_to_an_exemplar_on_each_axis():
    sim = simulation("clpso", ticks=11, max_evals=800)
    x, v, p = state(sim)
    taught = p[sim.swarms[0][Exemplar], np.arange(3)]
    pull = 1.49445 * draws(fly_to_exemplars, sim, 3)["uniform"] * (taught - x)
    assert_flies(fly_to_exemplars, sim, np.clip(0.65 * v + pull, -2, 2))


def test_clpso_learns_by_tournaments_as_often_as_its_row_says():
    swarm = simulation("clpso", dimensions=4000, ticks=2, size=11).swarms[0]
    foreign = swarm[Exemplar] != np.arange(11)[:, None]
    chance = 0.05 + 0.45 * (np.exp(np.arange(11)) - 1) / (np.exp(10) - 1)
    np.testing.assert_allclose(foreign.mean(axis=1), chance, atol=0.025)

    sim = simulation("clpso", dimensions=4000, ticks=1, size=3, least_learning=1, most_learning=1)
    sim.swarms[0][MemoryFitness] = [0, 2, 1]
    run_once(choose_exemplars, sim)
    shares = np.bincount(sim.swarms[0][Exemplar][0]) / 4000
    np.testing.assert_allclose(shares, [0, 0.25, 0.75], atol=0.025)


def test_clpso_learns_one_axis_at_least_and_chooses_again_after_seven_failures():
    sim = simulation("clpso", dimensions=50, ticks=2, size=9, least_learning=0, most_learning=0)
    swarm = sim.swarms[0]
    before = swarm[Exemplar].copy()
    assert ((before != np.arange(9)[:, None]).sum(axis=1) == 1).all()
    swarm[Failures] = np.arange(9)
    run_once(choose_exemplars, sim)
    assert np.flatnonzero((swarm[Exemplar] != before).any(axis=1)).tolist() == [7]
    swarm.remove(swarm[Id][:8])
    assert (sim.step().swarms[0][Exemplar] == 0).all()
