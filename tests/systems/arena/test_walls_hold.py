"""Nothing crosses a closed wall: no agent, substance, search, claim or sense."""

from typing import Annotated

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import essaim
from arenas import populated, seen_by
from essaim import Arena, Block, Disc, Field, Phase, Simulation
from essaim.components import Position, Velocity
from essaim.ecs import NOBODY, Box, Mut, Of, build_index, find_within, kernel

SQUARE = [(0, 20)] * 2
THIN = Block((10, 10), (0.2, 20))


def mover(phase=Phase.MOVE, last=False):
    @essaim.system(phase, writes=[Position], last=last)
    def coast(swarm, world):
        swarm[Position] += swarm[Velocity]

    return coast


@pytest.mark.parametrize("wall", [Block((10, 10), (1, 20)), Block((10.2, 10), (0.3, 20))])
def test_a_field_stays_behind_a_wall_that_covers_no_centre(wall):
    arena = Arena(SQUARE, obstacles=[wall], fields={"u": Field(diffusion=0.2)})
    sim = populated(arena, ants=[[1, 1]])
    (field := sim.fields["u"]).add([5, 10], 1)
    sim.step(500)
    assert field.values[:10].sum() == pytest.approx(1) and not field.values[10:].any()


def test_both_sides_of_a_cell_that_a_wall_cuts_keep_their_own_amounts():
    walls = [Block((10.3, 10), (0.02, 20)), Block((10.1, 10), (0.02, 20))]
    arena = Arena(SQUARE, obstacles=walls, fields={"u": Field()})
    field = populated(arena, ants=[[1, 1]]).fields["u"]
    left, between, right = points = [[10.05, 5], [10.2, 5], [10.9, 5]]
    field.add(points, [1, 2, 4])
    assert field.at(points).tolist() == [1, 0, 4] and field.take(between, 9) == 0
    assert field.gradient([left, between])[:, 0].tolist() == [1, 0]
    assert field.gradient(right)[0] == -4


def test_a_deposit_in_a_sharp_corner_is_kept():
    wedge = essaim.Polygon([(0, 10), (20, 8), (20, 12)])
    arena = Arena(SQUARE, boundary=wedge, fields={"u": Field(20)})
    field = populated(arena, ants=[[15, 10]]).fields["u"]
    field.add([[0.01, 10], [0.5, 10.02]], [1, 2])
    assert field.values.sum() == 3 and arena.contains(field.centres[field.values > 0]).all()


@kernel(Phase.MOVE, allocates=True)
def count_hares(
    position: Position, velocity: Mut[Velocity], hares: Annotated[Position, Of("hares")], box: Box
) -> None:
    index = build_index(hares, box, 0.6)
    for i in range(len(position)):
        velocity[i, 1] = find_within(index, position, i, 0.6, NOBODY)


def test_a_lynx_neither_finds_nor_eats_a_hare_behind_a_wall():
    sim = populated(Arena(SQUARE, obstacles=[THIN]), lynxes=[[9.8, 5]], hares=[[10.2, 5], [2, 5]])
    lynxes = seen_by(sim)[0]
    assert not lynxes.claim(of="hares", within=0.6).found.any()
    assert lynxes.within(9, of="hares").row.tolist() == [1] == lynxes.nearest("hares").row.tolist()
    assert lynxes.sense("hares_distance") == pytest.approx(7.8)
    assert lynxes.claim(of="hares", within=0.6, through_walls=True).found.all()


@pytest.mark.parametrize("see_through", [False, True])
def test_a_kernel_searches_from_where_the_wall_stopped_the_step(see_through):
    arena = Arena(SQUARE, obstacles=[THIN], see_through=see_through)
    sim = populated(arena, [mover(), count_hares], lynxes=[[9.4, 5]], hares=[[10.2, 5]])
    sim.swarms[0][Velocity] = [0.7, 0]
    np.testing.assert_allclose(sim.step().swarms[0][Velocity], [[-0.7, see_through]])


@pytest.mark.parametrize(
    "wall",
    [[Block((10, 10), (2, 20))], [Block((10, 5), (2, 10)), Block((10, 15), (2, 10))]],
    ids=["spanning", "abutting"],
)
def test_unit_steps_on_a_lattice_find_no_seam(wall):
    @essaim.system(Phase.MOVE, writes=[Position])
    def hop(swarm, world):
        swarm[Position] += swarm.random.integers(-1, 2, (len(swarm), 2))

    points = np.random.default_rng(0).integers(0, [10, 21], (1000, 2))
    sim = populated(Arena(SQUARE, obstacles=wall), [hop], ants=points).step(100)
    assert 8.5 < sim.swarms[0][Position][:, 0].max() <= 9


def test_a_step_of_several_laps_is_stopped():
    arena = Arena(SQUARE, periodic=[False, True], obstacles=[THIN])
    sim = populated(arena, [mover()], balls=[[9, y] for y in range(20)])
    sim.swarms[0][Velocity] = [2, 45]
    expected = [[8.8, (y + 5) % 20] for y in range(20)]
    np.testing.assert_allclose(sim.step().swarms[0][Position] % 20, expected, atol=1e-6)


def test_a_system_may_wrap_positions_itself():
    @essaim.system(Phase.MOVE, writes=[Position])
    def wrap(swarm, world):
        swarm[Position] = (swarm[Position] + [1, 0]) % 20

    sim = populated(Arena(SQUARE, periodic=True, obstacles=[THIN]), [wrap], balls=[[19.5, 5]])
    assert sim.step().swarms[0][Position].tolist() == [[0.5, 5]]


@pytest.mark.parametrize("last", [False, True])
@pytest.mark.parametrize("phase", [each for each in Phase if Phase.START < each < Phase.MEASURE])
@pytest.mark.parametrize(("walls", "x", "after"), [([THIN], 9, 7.8), ([], 19, 18)])
def test_a_move_is_confined_in_every_phase(walls, x, after, phase, last):
    sim = populated(Arena(SQUARE, obstacles=walls), balls=[[x, 5]])
    sim.add_system(mover(phase, last))
    sim.swarms[0][Velocity] = [3, 0]
    np.testing.assert_allclose(sim.step().swarms[0][Position], [[after, 5]], atol=1e-6)


def test_agents_start_in_their_place_though_an_obstacle_covers_part_of_it():
    arena = Arena(SQUARE, obstacles=[Disc((4, 4), 2)], places={"pen": Disc((5, 5), 3)})
    points = Simulation(arena, "vicsek", options={"start": "pen"}, seed=1).swarms[0][Position]
    assert (
        arena.places["pen"].contains(points).all() and arena.obstacles[0].distance(points).min() > 0
    )


def test_an_obstacle_that_moves_pushes_no_agent_through_a_wall():
    points = np.random.default_rng(0).uniform([8, 8], [9.9, 12], (100, 2))
    sim = populated(Arena(SQUARE, obstacles=[THIN, Disc((5, 10), 2)]), ants=points)
    for _ in range(20):
        sim.obstacles[1].centre += [0.2, 0]
        assert (sim.step().swarms[0][Position][:, 0] < 9.9).all()
        assert sim.obstacles[1].distance(sim.swarms[0][Position]).min() > 0


def test_fireflies_do_not_fall_into_step_through_a_wall():
    def phases(others):
        arena, x0 = Arena(SQUARE, obstacles=[THIN]), [[5, 5], [6, 6], *[[15, 5]] * others]
        sim = Simulation(arena, "fireflies", options={"size": len(x0)}, x0=x0, seed=1)
        return sim.step(20).swarms[0]["flash_phase"][:2]

    np.testing.assert_allclose(phases(0), phases(5))


def test_cockroaches_enter_no_shelter_behind_a_wall():
    arena = Arena(SQUARE, obstacles=[THIN], places={"a": Disc((5, 5), 2), "b": Disc((15, 5), 2)})
    swarm = (sim := Simulation(arena, "cockroaches", seed=1)).swarms[0]
    side = swarm[Position][:, 0] > 10
    sim.step(200)
    assert ((swarm[Position][:, 0] > 10) == side).all() and {0, 1} <= set(swarm["shelter"])


def test_cells_follow_a_moving_obstacle_as_if_it_had_always_been_there():
    random = np.random.default_rng(1)
    shapes = [Block(random.uniform(0, 20, 2), random.uniform(0.1, 5, 2)) for _ in range(9)]
    arena = Arena(
        SQUARE, periodic=True, obstacles=shapes, fields={"u": Field(diffusion=0.2, initial=(0, 1))}
    )
    sim = populated(arena, ants=[[1, 1]])
    for tick in range(30):
        sim.obstacles[tick % 9].centre += random.normal(0, 9, 2)
        twin = sim.fork()
        np.testing.assert_array_equal(sim.step().fields["u"].values, twin.step().fields["u"].values)


def closed_room(random, kind):
    """An arena that thin or abutting walls part in two, and which part a point is in."""
    thickness, a, b = 10 ** random.uniform(-7, 0), random.uniform(3, 8), random.uniform(12, 17)
    if kind == "bands":
        a, b = (round(a), round(b)) if random.random() < 0.5 else (a, b)
        cuts = np.sort([0, 20, *random.uniform(0, 20, 2), random.integers(1, 20)])
        spans = [*zip(cuts[:-1] + np.diff(cuts) / 2, np.diff(cuts), strict=True)]
        walls = [Block((x, y), (thickness, height)) for x in (a, b) for y, height in spans]
        return walls, lambda p: (a < p[..., 0]) & (p[..., 0] < b)
    if kind == "beads":  # Discs that only touch.
        walls = [Disc((x, y), 1) for x in (a, b) for y in range(0, 21, 2)]
        return walls, lambda p: (a < p[..., 0]) & (p[..., 0] < b)
    turns = (np.arange(7) + random.uniform(0, 0.8, 7)) / 7
    ring = 10 + (random.uniform(4, 8, 7) * np.exp(2j * np.pi * turns))[:, None].view(float)
    sides = [*zip(ring, np.roll(ring, -1, axis=0), strict=True)]
    if kind == "pen":
        walls = [essaim.Wall(*side, thickness) for side in sides]
    else:  # Triangles that touch at their tips.
        walls = [essaim.Polygon([p, q, 10 + 1.2 * ((p + q) / 2 - 10)]) for p, q in sides]
    return walls, essaim.Polygon(ring).contains


@settings(max_examples=40)
@given(
    seed=st.integers(0, 9999),
    kind=st.sampled_from(["bands", "beads", "pen", "teeth"]),
    periodic=st.lists(st.booleans(), min_size=2, max_size=2),
    phase=st.sampled_from([Phase.SENSE, Phase.MOVE, Phase.SHARE, Phase.RECORD]),
    radius=st.sampled_from([0, 0, 0.2]),
)
def test_in_random_arenas_nothing_crosses_a_closed_wall(seed, kind, periodic, phase, radius):
    random = np.random.default_rng(seed)
    walls, is_inside = closed_room(random, kind)
    clutter = [Disc(random.uniform(0, 20, 2), 1), Block(random.uniform(0, 20, 2), (3, 0.1))]
    fields = {"u": Field(int(random.choice([5, 20, 33])), diffusion=0.25)}
    arena = Arena(SQUARE, periodic=periodic, obstacles=walls + clutter, fields=fields)
    points = np.concatenate([random.uniform(0, 20, (80, 2)), random.integers(0, 20, (80, 2))])
    points = points[arena.clearance(points) > 1e-6]
    home, crossings, meetings = is_inside(points), [], []

    @essaim.system(phase, writes=[Position, Velocity])
    def roam(swarm, world):
        """It moves, and at once deposits, smells and claims."""
        steps = swarm.random.normal(size=points.shape) * swarm.random.choice(
            [0.3, 3, 40], (len(home), 1)
        )
        swarm[Velocity] = np.where(np.arange(len(home))[:, None] % 2, steps, np.round(steps))
        swarm[Position] += swarm[Velocity]
        world.fields["u"].add(swarm[Position], home)
        smelt, near = world.fields["u"].at(swarm[Position]), swarm.within(3)
        claim = swarm.claim(within=4)
        crossings.extend([smelt[~home], home[near.agent] != home[near.row]])
        crossings.append((home != home[claim.row])[claim.found])
        meetings.append(claim.found.sum())

    sim = populated(arena, [roam, *[essaim.systems.collide] * bool(radius)], ants=points)
    if radius:
        sim.swarms[0]["radius"] = radius
    for _ in range(12):
        now = sim.step().swarms[0][Position]
        assert (is_inside(now) == home).all() and arena.contains(now).all()
    field = sim.fields["u"]
    assert not np.concatenate(crossings).any() and min(meetings) > 10
    assert field.values.sum() > 0 and not field.values[~is_inside(field.centres)].any()


def test_a_field_is_drawn_up_to_a_slanted_wall_and_not_beyond():
    from essaim.views.terrain import Terrain

    wall = essaim.Wall((0, 0), (20, 20), 0.01)  # It covers the centres of the cells that it cuts.
    sim = populated(Arena(SQUARE, obstacles=[wall], fields={"u": Field(20)}), ants=[[5, 1]])
    sim.fields["u"].values = np.tri(20, k=-1)
    x, y = np.indices((drawn := Terrain(sim.world).fields["u"]).shape)
    assert (drawn[x > y] == 1).all() and not drawn[x < y].any()
