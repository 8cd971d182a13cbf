"""Bodies keep apart, and keep off the walls."""

import numpy as np
import pytest
from scipy.spatial import KDTree

import essaim
from arenas import populated
from essaim import Arena, Block, Disc, EssaimError, Phase, Simulation, Swarm
from essaim.components import LastPosition, Position, Radius, Velocity
from essaim.ecs.component import define_component
from essaim.ecs.snapshot import capture
from essaim.systems import collide, uniform_start

SQUARE = [(0, 20)] * 2


@essaim.system(Phase.MOVE, writes=[Position])
def coast(swarm, world):
    swarm[Position] += swarm[Velocity]


@essaim.system(Phase.MOVE, writes=[Position, Velocity])
def press_inwards(swarm, world):
    way = 10 - swarm[Position]
    swarm[Velocity] = 0.1 * way / np.linalg.norm(way, axis=1, keepdims=True)
    swarm[Position] += swarm[Velocity]


@essaim.recipe("pilgrims")
def pilgrims(size: int = 500):
    return essaim.Recipe(size, uniform_start, [press_inwards, collide], {Radius: 0.3})


def worst_overlap(sim, period=None):
    """As a share of the smaller body's diameter."""
    points, radii = (np.concatenate([s[kind] for s in sim.swarms]) for kind in (Position, Radius))
    tree = KDTree(points, boxsize=period)
    pairs = tree.sparse_distance_matrix(tree, 2 * radii.max(), output_type="ndarray")
    pairs = pairs[pairs["i"] < pairs["j"]]
    a, b = radii[pairs["i"]], radii[pairs["j"]]
    return ((a + b - pairs["v"]) / (2 * np.minimum(a, b))).max(initial=0)


def test_a_dense_crowd_of_two_species_overlaps_by_under_a_tenth_and_keeps_off_the_walls():
    arena = Arena(boundary=Disc((10, 10), 10), obstacles=[Block((10, 10), (3, 1))])
    small = Swarm("pilgrims", name="children", size=400, radius=np.linspace(0.15, 0.3, 400))
    sim = Simulation(arena, ["pilgrims", small], seed=1)
    assert worst_overlap(sim) < 0.1
    for _ in range(40):
        assert 0 < worst_overlap(sim.step()) < 0.1
        for swarm in sim.swarms:
            assert (arena.clearance(swarm[Position]) > 0.95 * swarm[Radius]).all()


@pytest.mark.parametrize(("dimensions", "radius"), [(2, 0.42), (3, 1.2)])
def test_bodies_that_start_on_one_spot_spread_across_periodic_edges(dimensions, radius):
    arena = Arena([(0, 20)] * dimensions, periodic=True)
    options = {"radius": radius}
    sim = Simulation(arena, "pilgrims", options=options, x0=np.full((500, dimensions), 1.0), seed=1)
    assert worst_overlap(sim.step(), period=20) < 0.1


def test_the_smaller_body_yields_more():
    sim = populated(Arena(SQUARE), [collide], balls=[[9, 5], [11, 5]])
    sim.swarms[0][Radius] = [2, 1]
    np.testing.assert_allclose(sim.step().swarms[0][Position], [[8.8, 5], [11.8, 5]])


@pytest.mark.parametrize("speed", [0.05, 0.7, 6])
@pytest.mark.parametrize(("door", "passes"), [(0.9, False), (1.05, True)])
def test_a_body_passes_only_a_door_that_is_wide_enough(door, passes, speed):
    walls = [Block((10, 10 + side * (5 + door / 2)), (0.01, 10)) for side in (-1, 1)]
    sim = populated(Arena(SQUARE, obstacles=walls), [coast], balls=[[8, 10]])
    sim.swarms[0].add(Radius, 0.5)
    sim.swarms[0][Velocity] = [speed, 0]
    assert (sim.step(int(6 / speed)).swarms[0][Position][0, 0] > 10) == passes


def test_a_body_bounces_where_its_surface_meets_the_wall():
    sim = populated(Arena(SQUARE), [coast], balls=[[17, 5]])
    sim.swarms[0].add(Radius, 1)
    sim.swarms[0][Velocity] = [3, 1]
    np.testing.assert_allclose(sim.step().swarms[0][Position], [[18, 6]], atol=0.15)
    np.testing.assert_allclose(sim.swarms[0][Velocity], [[-3, 1]])


def test_bodies_that_are_put_in_a_crevice_come_out_on_their_side():
    arena = Arena(SQUARE, obstacles=[Disc((10, 5), 5), Disc((10, 15), 5)])
    sim = populated(arena, [collide], balls=[[9.7, 10]] * 2)
    points = sim.step().swarms[0][Position]
    assert (
        worst_overlap(sim) < 0.1
        and arena.clearance(points).min() > 0.47
        and (points[:, 0] < 9).all()
    )


def test_a_users_own_radius_makes_no_body():
    sim = populated(Arena(SQUARE), balls=[[19.9, 5]])
    sim.swarms[0].add(define_component("radius", listed=False), 5)
    assert sim.step().swarms[0][Position].tolist() == [[19.9, 5]]


def test_bodies_among_polygons_resume_fork_and_trace(tmp_path):
    def bits(sim):
        return {name: array.tobytes() for name, array in capture(sim.world)[1].items()}

    room = essaim.Polygon([(0, 0), (20, 1), (19, 20), (10, 17), (1, 19)])
    shapes = {"obstacles": [essaim.Wall((7, 7), (13, 12), 0.1)], "places": {"room": room}}
    arena = Arena(
        boundary=room, fields={"u": essaim.Field(diffusion=0.1, initial=(0, 1))}, **shapes
    )
    sim = Simulation(arena, "pilgrims", measures="mean_ray_ahead", seed=1).step(3)
    sim.obstacles[0].centre += 0.5
    sim.obstacles.insert(0, essaim.Polygon([(3, 3), (5, 3), (4, 6)]))
    sim.step(3).save(tmp_path / "run.ckpt")
    twin, loaded = sim.fork(), Simulation.load(tmp_path / "run.ckpt", systems=press_inwards)
    assert loaded.habitat.describe() == arena.describe()
    nearest = np.linalg.norm(sim.swarms[0][Position] - 10, axis=1).argmin()
    assert ("collide", "position") in [change[:2] for change in sim.trace(nearest)]
    assert bits(sim.step(4)) == bits(twin.step(5)) == bits(loaded.step(5))


def test_bodies_that_cannot_fit_are_refused():
    with pytest.raises(EssaimError, match=r"500 bodies would fill 98% .* smaller Radius"):
        Simulation(Arena(SQUARE), "pilgrims", options={"radius": 0.5}).step()
    cell = Arena(SQUARE, obstacles=[Block((11.5, 10), (19, 20))])
    with pytest.raises(EssaimError, match="too many are shut in together"):
        Simulation(cell, "pilgrims", options={"size": 160}, seed=1)


@pytest.mark.parametrize("speed", [0.2, 0.7, 3, 9])
@pytest.mark.parametrize("periodic", [False, True])
def test_bodies_in_a_narrow_lane_keep_their_order_however_fast(speed, periodic):
    points = np.column_stack([np.arange(2, 20, 2), np.full(9, 0.31)])
    lane = Arena([(0, 20), (0, 0.62)], periodic=[periodic, False])
    swarm = (sim := populated(lane, beads=points)).swarms[0]
    sim.add_system([coast, collide])
    swarm[Radius], swarm[Velocity][:, 0] = 0.3, speed * (-1) ** np.arange(9)
    for _ in range(10):
        x = sim.step().swarms[0][Position][:, 0]
        assert np.count_nonzero(np.roll(x, -1) < x) == 1 and (periodic or x[0] == x.min())


def test_a_fast_body_alone_bounces_as_it_would_in_one_step():
    arena, ends = Arena(SQUARE, obstacles=[Block((10, 10), (2, 20))]), []
    for systems in ([coast], [coast, collide]):
        swarm = (sim := populated(arena, systems, ball=[[4, 3]])).swarms[0]
        swarm.add(Radius, 0.5)
        swarm[Velocity] = 7, 2
        ends.append([sim.step().swarms[0][Position][0], swarm[Velocity][0]])
    assert np.array(ends) == pytest.approx(np.array([[[6, 5], [-7, 2]]] * 2), abs=0.13)


def test_a_step_too_long_to_follow_is_refused_and_a_teleport_is_not():
    sim = populated(Arena(SQUARE), [coast, collide], dust=[[1, 1], [5, 5]])
    sim.swarms[0][Radius], sim.swarms[0][Velocity] = 1e-3, 1
    with pytest.raises(EssaimError, match="up to 900 times a body's Radius"):
        sim.step()

    @essaim.system(Phase.MOVE, writes=[Position, LastPosition])
    def jump(swarm, world):
        swarm[Position] = swarm[LastPosition] = swarm[Position] + 9

    sim = populated(Arena(SQUARE), [jump, collide], dust=[[1, 1], [5, 5]])
    sim.swarms[0][Radius] = 1e-3
    assert sim.step().swarms[0][Position].tolist() == [[10, 10], [14, 14]]
