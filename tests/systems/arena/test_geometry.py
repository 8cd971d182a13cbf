"""Shapes, rays, fields of view and lines of sight on random scenes, against shapely."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from arenas import populated
from essaim import Arena, Block, Disc, Polygon, Wall
from essaim.components import Id, Position, Radius, Velocity

SIDE = 20
#: shapely's discs are polygons.
ROUGH = 2e-3
scenes = given(
    seed=st.integers(0, 9999),
    edges=st.sampled_from(["box", "periodic", "half periodic", "disc", "polygon", "open"]),
)


def star(random, centre, radius):
    count = random.integers(4, 12)
    turns = (np.arange(count) + random.uniform(0, 0.8, count)) / count
    corners = radius * random.uniform(0.4, 1, count) * np.exp(2j * np.pi * turns)
    return Polygon((centre + corners[:, None].view(float))[:: random.choice([1, -1])])


def random_shape(random):
    centre = random.uniform(2, SIDE - 2, 2)
    return [
        Disc(centre, random.uniform(0.2, 2.5)),
        Block(centre, 10 ** random.uniform(-3, 0.8, 2)),
        star(random, centre, 3),
        Wall(centre, centre + random.uniform(-7, 7, 2), 0.01),
    ][random.integers(4)]


def for_shapely(shape):
    data = shape.describe()
    if "radius" in data:
        return shapely.Point(data["centre"]).buffer(data["radius"], quad_segs=192)
    return (
        shapely.Polygon(data["corners"]) if "corners" in data else shapely.box(*shape.bounds.T.flat)
    )


class Scene:
    """Wolves and sheep among random obstacles, some of which have moved; and all that is solid."""

    def __init__(self, seed, edges):
        self.random = random = np.random.default_rng(seed)
        box, middle = [(0, SIDE)] * 2, (SIDE / 2, SIDE / 2)
        edge = {
            "box": {"bounds": box},
            "periodic": {"bounds": box, "periodic": True},
            "half periodic": {"bounds": box, "periodic": [False, True]},
            "disc": {"bounds": box, "boundary": Disc(middle, 9.5)},
            "polygon": {"bounds": box, "boundary": star(random, middle, 14)},
            "open": {"dimensions": 2},
        }[edges]
        shapes = [random_shape(random) for _ in range(random.choice([1, 4, 12]))]
        self.arena = arena = Arena(obstacles=shapes, **edge)
        self.period = np.where(arena.periodic, SIDE, 0)
        self.shifts = np.unique((np.indices((5, 5)).reshape(2, -1).T - 2) * self.period, axis=0)
        self.sim = sim = populated(arena, wolves=np.empty((0, 2)), sheep=np.empty((0, 2)))
        sim.swarms[0].sense("obstacle_distance")  # The index is built before they move.
        for obstacle in sim.obstacles[::2]:
            obstacle.centre += random.uniform(-3, 3, 2)
        solids = [self.copies(for_shapely(each)) for each in sim.obstacles]
        if not arena.is_open:
            room = shapely.box(*(-9 * self.period), *(SIDE + 9 * self.period))
            room &= for_shapely(arena.boundary) if arena.boundary else room
            solids.append(shapely.box(-999, -999, 999, 999) - room)
        self.solid = shapely.union_all(solids)
        points = random.uniform(0, SIDE, (600, 2))
        points = points[shapely.distance(self.solid, shapely.points(points)) > ROUGH]
        for swarm, own in zip(sim.swarms, (points[:25], points[25:105]), strict=True):
            swarm.spawn(len(own), {Position: own, Velocity: random.normal(size=own.shape)})
        self.wolves, self.sheep = sim.swarms

    def copies(self, shape):
        return shapely.union_all(
            [shapely.transform(shape, lambda p, s=s: p + s) for s in self.shifts]
        )

    def steps(self):
        steps = self.sheep[Position] - self.wolves[Position][:, None]
        return steps - self.period * np.round(steps / SIDE)

    def lines(self, steps):
        starts = np.broadcast_to(self.wolves[Position][:, None], steps.shape)
        return shapely.linestrings(np.stack([starts, starts + steps], axis=-2))


def first_hits(scene, steps):
    rings = map(shapely.get_coordinates, shapely.get_parts(scene.solid.boundary))
    sides = shapely.linestrings(np.concatenate([np.stack([r[:-1], r[1:]], axis=1) for r in rings]))
    lines, least = scene.lines(steps).ravel(), np.full(steps.shape[:2], np.inf)
    line, side = shapely.STRtree(sides).query(lines, predicate="intersects")
    hits = shapely.intersection(lines[line], sides[side])
    np.minimum.at(
        least.reshape(-1), line, shapely.distance(shapely.get_point(lines[line], 0), hits)
    )
    return least


@settings(max_examples=24)
@scenes
def test_walls_and_fields_of_view_hide_what_shapely_says(seed, edges):
    scene = Scene(seed, edges)
    steps, velocity = scene.steps(), scene.wolves[Velocity]
    distance, angle = np.linalg.norm(steps, axis=2), scene.random.uniform(0, 2 * np.pi, len(steps))
    off = np.angle(steps.view(complex)[..., 0] / velocity.view(complex))
    in_view = (distance <= 9) & (abs(off) <= angle[:, None] / 2)
    shapely.prepare(scene.solid)
    seen = in_view & ~shapely.intersects(scene.solid, scene.lines(steps))
    for expected, through_walls in (seen, False), (in_view, True):
        how = {"of": "sheep", "angle": angle, "through_walls": through_walls}
        near = scene.wolves.within(9, **how)
        assert sorted(zip(near.agent, near.row, strict=True)) == [
            *map(tuple, np.argwhere(expected))
        ]
        least = np.where(expected, distance, np.inf).min(axis=1)
        np.testing.assert_allclose(scene.wolves.nearest(within=9, **how).distance, least)
        claim = scene.wolves.claim(within=9, **how)
        assert expected[claim.found, claim.row[claim.found]].all()
        assert claim.found.any() == expected.any()


@settings(max_examples=18)
@scenes
def test_rays_stop_where_shapely_says(seed, edges):
    scene, angles = Scene(seed, edges), np.array([-2.5, -0.7, 0, np.pi / 6])
    wolves, sheep = scene.wolves, scene.sheep
    sheep.add(Radius, scene.random.uniform(0.05, 0.5, len(sheep)))
    headings = np.angle(wolves[Velocity].view(complex)) + angles
    ways = np.exp(1j * headings)[..., None].view(float)
    walls = first_hits(scene, 25 * ways)
    rays = wolves.rays(angles, length=25)
    np.testing.assert_allclose(rays.direction, ways, atol=1e-12)
    np.testing.assert_allclose(rays.distance, walls, atol=ROUGH)
    np.testing.assert_array_equal(rays.wall, walls < np.inf)
    ends = wolves[Position][:, None] + np.nan_to_num(rays.distance, posinf=0)[..., None] * ways
    for number, obstacle in enumerate(scene.sim.obstacles):
        assert (obstacle.distance(ends[rays.obstacle == number]) < 1e-5).all()

    to = (sheep[Position] + scene.shifts[:, None]) - wolves[Position][:, None, None, None]
    ahead = (to * ways[:, :, None, None]).sum(axis=-1)
    chord = sheep[Radius] ** 2 - ((to**2).sum(axis=-1) - ahead**2)
    half = np.sqrt(np.maximum(chord, 0))
    bodies = np.where((chord > 0) & (ahead + half > 0), np.maximum(ahead - half, 0), np.inf).min(2)
    is_sheep = bodies.min(axis=2) < np.minimum(rays.distance, 25)
    hits = wolves.rays(angles, length=25, of="sheep")
    np.testing.assert_allclose(hits.distance, np.where(is_sheep, bodies.min(2), rays.distance))
    np.testing.assert_array_equal(hits.id, np.where(is_sheep, sheep[Id][bodies.argmin(2)], -1))
    np.testing.assert_array_equal(hits.wall, rays.wall & ~is_sheep)
    for name, expected in {
        "ray_left_30": rays.distance[:, 3],
        "sheep_ray_ahead": np.where(is_sheep, hits.distance, np.inf)[:, 2],
    }.items():
        np.testing.assert_allclose(np.minimum(wolves.sense(name), 25), np.minimum(expected, 25))


@settings(max_examples=24)
@scenes
def test_the_nearest_wall_is_where_shapely_says(seed, edges):
    scene = Scene(seed, edges)
    sheep, points = scene.sheep, scene.sheep[Position]
    distance = sheep.sense("obstacle_distance")
    expected = shapely.distance(scene.solid, shapely.points(points))
    np.testing.assert_allclose(distance, expected, atol=1e-4)
    way = np.angle(sheep[Velocity].view(complex)[:, 0]) + sheep.sense("obstacle_bearing")
    reached = points + (distance * np.exp(1j * way))[:, None].view(float)
    assert shapely.distance(scene.solid.boundary, shapely.points(reached)).max() < 1e-4


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_a_shape_and_a_place_give_shapelys_signed_distance(seed, periodic):
    random = np.random.default_rng(seed)
    shape, points = random_shape(random), random.uniform(0, SIDE, (200, 2))
    shape.centre = 1, SIDE - 2
    arena = Arena([(0, SIDE)] * 2, periodic=periodic, places={"pond": shape})
    own, shifts = for_shapely(shape), SIDE * periodic * (np.indices((3, 3)).reshape(2, -1).T - 1)
    there = shapely.points(points + shifts[:, None])
    expected = (shapely.distance(own.boundary, there) * (1 - 2 * own.contains(there))).min(axis=0)
    np.testing.assert_allclose(arena.places["pond"].distance(points), expected, atol=1e-4)
    sensed = populated(arena, fish=points).swarms[0].sense("pond_distance")
    np.testing.assert_allclose(sensed, expected, atol=1e-4)
    np.testing.assert_allclose(shape.centre, own.centroid.coords[0])


@pytest.mark.parametrize("seed", range(4))
def test_in_three_dimensions_rays_and_sight_agree_with_small_steps(seed):
    random = np.random.default_rng(seed)
    centres = random.uniform(-4, 4, (8, 3))
    shapes = [Disc(c, 2) for c in centres[:4]] + [Block(c, (1, 3, 5)) for c in centres[4:]]
    arena = Arena(boundary=Disc((0, 0, 0), 9), obstacles=shapes)
    points = random.uniform(-9, 9, (150, 3))
    points = points[arena.clearance(points) > 0.05][:30]
    fish = populated(arena, fish=points).swarms[0]
    fish[Velocity] = heading = random.normal(size=points.shape)
    np.testing.assert_allclose(fish.sense("obstacle_distance"), arena.clearance(points))
    rays, lengths = fish.rays([0, 1]), np.arange(0, 19, 0.01)
    cosines = (rays.direction * heading[:, None]).sum(axis=2) / np.linalg.norm(heading, axis=1)[
        :, None
    ]
    np.testing.assert_allclose(cosines, [np.cos([0, 1])] * len(points))
    free = arena.contains(points[:, None, None] + lengths[:, None] * rays.direction[:, :, None])
    np.testing.assert_allclose(rays.distance, lengths[free.argmin(axis=2)], atol=0.011)
    steps = points - points[:, None]
    clear = arena.clearance(
        points[:, None, None] + np.linspace(0, 1, 200)[:, None] * steps[:, :, None]
    )
    in_view = np.einsum("ijk,ik->ij", steps, heading) > 0
    near, seen = fish.within(99, angle=np.pi), np.zeros(in_view.shape, bool)
    seen[near.agent, near.row] = True
    is_plain = abs(clear.min(axis=2)) > 0.045
    np.testing.assert_array_equal(seen[is_plain], (in_view & (clear.min(axis=2) > 0))[is_plain])
