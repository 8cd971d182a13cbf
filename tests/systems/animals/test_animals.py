"""Each animal against what is known of its model."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import binomtest

import essaim
from essaim import Arena, Disc, Field, Simulation, Swarm
from essaim.components import Parameter, Position, Velocity
from essaim.recipes.recipe import OWN_RECIPES

SQUARE = Arena([(0, 50)] * 2)

ANIMALS = [name for name in essaim.list_algorithms(arena=True) if name not in OWN_RECIPES]


def recorded(arena, animal, measure, ticks, seed=1, every=1, **options):
    measures = essaim.measure(measure, every=every)
    sim = Simulation(arena, animal, options=options, measures=measures, seed=seed).step(ticks)
    return sim.records[measure][every - 1 :: every]


@pytest.mark.parametrize(("dimensions", "chance"), [(2, np.pi / 4), (3, 8 / (3 * np.pi))])
def test_vicseks_order_falls_from_one_to_that_of_a_random_walk(dimensions, chance):
    arena = Arena([(0, 3)] * dimensions, periodic=True)
    quiet, between, loud = (
        recorded(arena, "vicsek", "order", 700, size=100, noise=noise)[200:].mean()
        for noise in (0.1, 3, 2 * np.pi)
    )
    assert quiet > 0.99 and 0.3 < between < 0.8
    assert loud == pytest.approx(np.sqrt(chance / 100), rel=0.07)


@pytest.mark.parametrize(
    ("capacity", "hours", "split"),
    [(25, 270, [50 / 3] * 3), (30, 3, [50 / 3] * 3), (40, 270, [0, 25, 25]), (60, 270, [0, 0, 50])],
)
def test_fifty_cockroaches_use_three_shelters_then_two_then_one(capacity, hours, split):
    """The even split is stable below S = 100/3. At 30 it barely is, and chance ends it in days."""
    options = {"shelter_capacity": capacity, "time_step": 60, "every": 6 * hours}
    runs = [
        recorded(SQUARE, "cockroaches", "sheltered", 60 * hours, n, **options) for n in range(3)
    ]
    np.testing.assert_allclose(np.median(np.sort(runs)[:, 5:], axis=(0, 1)), split, atol=5.5)


def test_many_cockroaches_follow_the_mean_field_equation():
    size, capacity, first = 6000, 4800, [900, 300, 0]

    def rates(time, x):
        joining = 0.001 * (size - x.sum()) * (1 - x / capacity)
        return joining - 0.01 * x / (1 + 1667 * (x / capacity) ** 2)

    options = {"size": size, "shelter_capacity": capacity, "time_step": 5}
    sim = Simulation(SQUARE, "cockroaches", options=options, measures="sheltered", seed=1)
    sim.swarms[0]["shelter"][: sum(first)] = np.repeat(range(3), first)
    counts = sim.step(300).records["sheltered"]
    expected = solve_ivp(rates, (0, 1500), first, t_eval=5 * sim.records.ticks, rtol=1e-8).y.T
    np.testing.assert_allclose(counts, expected, atol=0.02 * size)
    inside = [place.contains(sim.swarms[0][Position]) for place in sim.places.values()]
    assert all(inside[n][sim.swarms[0]["shelter"] == n].all() for n in range(3))


@pytest.mark.parametrize("coupling", [0.25, 1, 2])
def test_fireflies_fall_into_step_above_kuramotos_critical_coupling(coupling):
    options = {"size": 2000, "coupling": coupling, "frequency_spread": 0.25, "every": 20}
    order = recorded(SQUARE, "fireflies", "synchrony", 1200, **options)[35:].mean()
    assert order == pytest.approx(np.sqrt(max(1 - 0.5 / coupling, 0)), abs=0.04)


def test_fireflies_that_see_the_whole_arena_are_the_mean_field():
    near, everyone = (
        recorded(SQUARE, "fireflies", "synchrony", 50, size=80, sight=each) for each in (99, np.inf)
    )
    np.testing.assert_allclose(near, everyone)


def bridge(other):
    places = {"nest": (10, 15), "food": (40, 15), "short": (25, 6), "other": (25, other)}
    return Arena([(0, 50)] * 2, places={name: Disc(at, 0.01) for name, at in places.items()})


def test_an_ant_takes_a_branch_with_deneubourgs_chance():
    options = {"size": 5000, "departure_rate": 1, "deposit": 0}
    sim = Simulation(bridge(24), "bridge-ants", options=options, measures="traffic", seed=1)
    sim.fields["trail"].values[:, :15], sim.fields["trail"].values[:, 15:] = 40, 10
    short = sim.step().records["traffic"][0, 2]
    assert binomtest(int(short), 5000, 60**2 / (60**2 + 30**2)).pvalue > 0.01


def test_colonies_settle_on_either_of_equal_branches_and_mostly_on_a_shorter_one():
    def settled(other, colonies):
        arena = bridge(other)
        runs = [
            recorded(arena, "bridge-ants", "traffic", 3000, n, 3000)[0] for n in range(colonies)
        ]
        shares = np.array([traffic[2] / traffic.sum() for traffic in runs])
        return int((shares > 0.8).sum()), int((shares < 0.2).sum())

    one, other = settled(24, 30)
    assert one + other >= 22 and binomtest(one, one + other).pvalue > 0.01
    short, long = settled(46, 60)
    assert binomtest(short, short + long, alternative="greater").pvalue < 0.02


def test_trails_bring_in_more_food():
    with_trails, without = (
        recorded(SQUARE, "ants", "delivered", 600, deposit=deposit)[-1] for deposit in (30, 0)
    )
    assert with_trails > 2 * without > 0


def test_the_energy_of_sheep_and_wolves_is_what_they_ate_less_what_they_spent():
    meadow = Arena([(0, 12)] * 2, periodic=True, fields={"grass": Field(initial=1)})
    options = {"birth_rate": 0.5, "metabolism": 0.25}
    sim = Simulation(meadow, [Swarm("sheep", size=200), "wolves"], options=options, seed=1)
    sheep, wolves = sim.swarms
    sheep["energy"], wolves["energy"] = 64, 64
    first = set(sheep["id"])
    sim.step()
    eaten = len(first - set(sheep["id"]))
    assert 20 < eaten <= 40 and len(wolves) > 50
    assert wolves["energy"].sum() == 40 * (64 - 0.25) + 13 * eaten
    cells = np.unique(np.concatenate([sheep[Position], wolves[Position]]), axis=0)
    assert (cells % 1 == 0.5).all() and (abs(wolves[Velocity]).max(axis=1) == 1).all()

    wolves.remove(wolves["id"])
    before = len(sheep), sheep["energy"].sum(), sim.fields["grass"].values.sum()
    grazed = before[2] - sim.step().fields["grass"].values.sum()
    assert grazed > 0 and sheep["energy"].sum() == before[1] + 5 * grazed - 0.25 * before[0]


def test_robots_find_the_source_sooner_by_its_odour_than_by_chance():
    seeking, blind = (
        recorded(SQUARE, "robots", "time_to_source", 600, size=100, **options)[-1]
        for options in ({}, {"steering": 0})
    )
    assert seeking < 0.6 * blind


@pytest.mark.parametrize("animal", ANIMALS)
@pytest.mark.parametrize("dimensions", [2, 3])
def test_whatever_a_controller_sets_the_agents_stay_in_the_arena(animal, dimensions):
    arena = Arena([(0, 12)] * dimensions, periodic=[True, False, True][:dimensions])
    for value in (-1, 0, 1e300, np.nan):
        sim = Simulation(arena, [animal, "sheep"][: 1 + (animal == "wolves")], seed=1).step(2)
        swarm = sim.swarms[0]
        for kind, column in swarm.items():
            if issubclass(kind, Parameter):
                column[...] = value
        position = sim.step(3).swarms[0][Position]
        assert ((position >= 0) & (position <= 12)).all()
