"""Grids, against brute force and by counting how often each outcome comes."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import essaim
from essaim import Arena, Block, Disc, EssaimError, Field, Grid, Phase, Simulation, Swarm, system
from essaim.components import Component, Id, Position
from essaim.ecs import Lattice, Leaving, Litter, Mut, index_cells, kernel, rows_around
from essaim.ecs.snapshot import capture
from essaim.scenarios.examples import examples
from essaim.systems import uniform_start

quickly = settings(max_examples=40, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 2**32)


class Company(Component): ...


@essaim.recipe("pawns")
def pawns(arena, size: int = 0, own=()):
    return essaim.Recipe(size, uniform_start, own)


def board(grid, own=(), seed=1, **species):
    """Each species is a number of agents, or their cells."""
    sizes = {name: given if isinstance(given, int) else 0 for name, given in species.items()}
    swarms = [Swarm("pawns", name=name, size=size, own=own) for name, size in sizes.items()]
    sim = Simulation(grid, swarms, seed=seed)
    for name, cells in species.items():
        if not isinstance(cells, int):
            sim.swarms[name].spawn(len(cells), {Position: cells})
    return sim


def cells(swarm):
    return [*map(tuple, swarm[Position].tolist())]


def loads(sim):
    return sum(swarm.occupancy() for swarm in sim.swarms)


def any_grid(random, **settings):
    shape = random.integers(1, 7, random.integers(2, 4))
    return Grid(
        shape,
        periodic=random.random(len(shape)) < 0.5,
        neighbourhood=random.choice(["moore", "von-neumann"]),
        **settings,
    )


def offsets(grid, starts, ends):
    steps, sides = ends[None] - starts[:, None], np.array(grid.cells)
    return np.where(grid.periodic, steps - sides * np.round(steps / sides), steps)


def distances(grid, starts, ends):
    order = np.inf if grid.neighbourhood == "moore" else 1
    return np.linalg.norm(offsets(grid, starts, ends), order, axis=2)


@kernel(Phase.SHARE, allocates=True, adds=[Company])
def tally(position: Position, ids: Id, company: Mut[Company], grid: Lattice):
    index = index_cells(position, grid, 2)
    for i in range(len(position)):
        company[i] = 0
        for j in rows_around(index, position, i, 2, i):
            company[i] += ids[j]


@quickly
@given(seeds)
def test_around_finds_what_brute_force_does(seed):
    random = np.random.default_rng(seed)
    grid, radius = any_grid(random), random.integers(0, 5, 30)
    own, others = board(grid, tally, seed, own_=30, others=20).step().swarms
    for among in (own, others):
        near = own.around(radius, of=among.name)
        expected = distances(grid, own[Position], among[Position]) <= radius[:, None]
        expected &= own[Id][:, None] != among[Id]
        assert sorted(zip(near.agent, near.row, strict=True)) == [
            *zip(*expected.nonzero(), strict=True)
        ]
        assert near.sum(among[Id]).tolist() == (expected @ among[Id]).tolist()
        steps = offsets(grid, own[Position], among[Position])[near.agent, near.row]
        np.testing.assert_allclose(np.abs(near.offset), np.abs(steps))
    assert own[Company].tolist() == own.around(2).sum(own[Id]).tolist()


@quickly
@given(seeds)
def test_a_lone_mover_takes_the_best_cell_with_room_and_the_nearest_of_equals(seed):
    random = np.random.default_rng(seed)
    grid, radius = any_grid(random, capacity=2), random.integers(0, 4)
    sim = board(grid, seed=seed, mover=1, others=int(np.prod(grid.cells)))
    mover, values = sim.swarms[0], random.integers(3, size=grid.cells)
    every, start = np.argwhere(values >= 0), mover[Position].copy()
    far = distances(grid, start, every)[0]
    allowed = (far <= radius) & ((loads(sim).ravel() < 2) | (far == 0))
    assert mover.room_around(radius) == allowed.sum() - 1
    merit = values.ravel() - np.linalg.norm(offsets(grid, start, every)[0], axis=1) / 99
    best = every[allowed & (merit == merit[allowed].max())].tolist()
    moved = mover.move_to_best(values if seed % 2 else lambda _, cell: values[cell], radius)
    assert mover[Position][0].tolist() in best and moved == (mover[Position] != start).any()


@system(Phase.MOVE, writes=[Position, Leaving, Litter])
def mill_about(swarm, world):
    def some():
        return swarm.random.random(len(swarm)) < 0.3

    swarm[Position] += swarm.random.integers(-3, 4, swarm[Position].shape) * some()[:, None]
    swarm.move_to_empty(where=some(), within=2)
    swarm.move_at_random(where=some())
    swarm.move_to_best("height", within=4, where=some())
    swarm[Leaving], swarm[Litter] = some(), 2 * some()
    swarm[Position] += swarm.random.integers(-1, 2, swarm[Position].shape)


@system(Phase.RECORD, writes=[Position])
def lurch(swarm, world):
    swarm[Position][:, 0] += 2


@settings(quickly, max_examples=15)
@given(seeds, st.integers(1, 3), st.booleans(), st.booleans())
def test_no_cell_is_ever_overfull_and_no_agent_passes_a_wall(seed, capacity, thin, periodic):
    wall = [Block((5.5, 3), (0.1, 9))] if thin else [(6, y) for y in range(7)]
    grid = Grid(
        (12, 7),
        capacity=capacity,
        periodic=[False, periodic],
        obstacles=[*wall, (2, 2), (3, 3)],
        fields={"height": Field(initial=(0, 1))},
    )
    sim = board(grid, [mill_about, lurch], seed, red=[(1, 1)] * 10, blue=[(4, 5)] * 10)
    for _ in range(8):
        stood = Counter(cell for swarm in sim.step().swarms for cell in cells(swarm))
        assert max(stood.values(), default=0) <= capacity
        assert set(stood) <= {(x, y) for x in range(6) for y in range(7)} - {(2, 2), (3, 3)}


def stepping(*steps):
    @system(Phase.MOVE, writes=[Position])
    def step(swarm, world):
        swarm[Position] += np.array(steps)[swarm[Id]]

    return step


@pytest.mark.parametrize(
    ("steps", "ends"),
    [
        ([(1, 0), (1, 0), (1, 0)], [1, 2, 3]),
        ([(1, 0), (-1, 0), (0, 0)], [1, 0, 2]),
        ([(1, 0), (1, 0), (0, 0)], [0, 1, 2]),
        ([(-1, 0), (0, 1), (2, 0)], [0, 1, 2]),
    ],
    ids=["a queue moves up", "two swap", "a queue is held up", "walls"],
)
def test_steps_are_taken_at_once(steps, ends):
    sim = board(Grid((4, 1), capacity=1), stepping(*steps), queue=[(0, 0), (1, 0), (2, 0)])
    assert cells(sim.step().swarms[0]) == [(x, 0) for x in ends]


def is_even(outcomes, expected):
    counts = Counter(outcomes)
    return set(counts) == set(expected) and stats.chisquare([*counts.values()]).pvalue > 1e-3


def test_neither_a_row_nor_a_species_has_the_advantage_in_a_contest():
    starts = {"red": [(0, 1), (2, 1)], "blue": [(1, 0)]}
    sim = board(Grid((3, 2), capacity=1), stepping((1, 0), (-1, 0), (0, 1)), **starts)
    winners = []
    for _ in range(300):
        winners += [i for s in sim.step().swarms for i in s[Id][(s[Position] == 1).all(axis=1)]]
        for name, own in starts.items():
            sim.swarms[name][Position] = own
    assert len(winners) == 300 and is_even(winners, range(3))


def test_moves_favour_no_agent_and_no_cell():
    swarm = board(Grid((3, 3), capacity=1, obstacles=[(2, 2)]), pair=[(0, 0), (0, 2)]).swarms[0]
    peak, winners, anywhere, nearby = np.arange(9).reshape(3, 3) == 1, [], [], []
    for _ in range(300):
        for move, outcomes in ((swarm.move_to_empty, anywhere), (swarm.move_at_random, nearby)):
            move(where=swarm[Id] == 0)
            outcomes.append(cells(swarm)[0])
            swarm[Position] = [(0, 0), (0, 2)]
        winners += swarm[Id][swarm.move_to_best(peak)].tolist()
        swarm[Position] = [(0, 0), (0, 2)]
    assert len(winners) == 300 and is_even(winners, range(2))
    assert is_even(anywhere, [(0, 1), (1, 0), (1, 1), (1, 2), (2, 0), (2, 1)])
    assert is_even(nearby, [(0, 1), (1, 0), (1, 1)])


def test_agents_start_evenly_and_fill_the_grid_but_no_more():
    grid = Grid((30, 30), capacity=2, obstacles=np.eye(30, dtype=bool))
    assert (loads(board(grid, red=1000, blue=740)) == 2 - 2 * np.eye(30)).all()
    assert stats.chisquare(loads(board(grid, red=1300)).sum(axis=0)).pvalue > 0.5
    with pytest.raises(EssaimError, match="no room for 3 of its agents"):
        board(grid, red=1000, blue=743)


def test_an_agent_that_is_put_where_it_cannot_stand_takes_the_nearest_cell():
    sim = board(Grid((9, 9), capacity=1, neighbourhood="von-neumann"), heap=[(4.2, 3.9)] * 13)
    diamond = np.abs(np.indices((9, 9)) - 4).sum(axis=0) <= 2
    assert (loads(sim) == diamond).all()
    sim.obstacles.append(Disc((4, 4), 0.3))
    assert loads(sim.step())[4, 4] == 0 and loads(sim).max() == 1 and loads(sim).sum() == 13


def test_offspring_take_cells_beside_their_parent_or_are_not_born():
    @system(Phase.MOVE, writes=[Litter])
    def divide(swarm, world):
        swarm[Litter] = 20

    sim = board(Grid((7, 7), capacity=1), divide, colony=[(3, 3)])
    assert [len(sim.step().swarms[0]) for _ in range(4)] == [9, 25, 49, 49]
    assert cells(sim.swarms[0])[0] == (3, 3) and (loads(sim) == 1).all()


def test_a_search_that_is_repeated_follows_every_change():
    sim = board(Grid((5, 1)), cats=[(0, 0)], mice=[(1, 0), (3, 0)])
    cats, mice = sim.swarms
    counts = [cats.around(1, of="mice").count[0], cats.around(3, of="mice").count[0]]
    for change in (
        lambda: mice.spawn(1, {Position: (2, 0)}),
        lambda: mice[Position].__setitem__(1, (4, 0)),
        lambda: sim.obstacles.append(Block((1.5, 0), (0.1, 3))),
        lambda: setattr(sim.obstacles[0], "centre", (0.5, 0)),
    ):
        change()
        counts.append(cats.around(3, of="mice").count[0])
    assert counts == [1, 2, 3, 2, 1, 0]


def test_walls_hide_neighbours_unless_they_are_seen_through():
    for see_through, count in [(False, 0), (True, 1)]:
        grid = Grid((3, 1), obstacles=[(1, 0)], see_through=see_through)
        assert board(grid, two=[(0, 0), (2, 0)]).swarms[0].around(2).count.tolist() == [count] * 2


def bits(sim):
    return {name: array.tobytes() for name, array in capture(sim.world)[1].items()}


def test_forks_checkpoints_traces_and_tables_cover_a_grid(tmp_path):
    fields = {"height": Field(5, initial=(0, 1))}
    grid = Grid((10, 8), capacity=1, periodic=True, obstacles=[(1, 1)], fields=fields)
    sim = board(grid, mill_about, red=20, blue=20).step(3)
    sim.save(path := tmp_path / "grid.ckpt")
    copies = [sim.fork(), Simulation.load(path, systems=mill_about)]
    assert repr(copies[1].habitat) == repr(grid)
    for each in (sim, *copies):
        each.swarms[0].move_to_empty()
    assert bits(sim.step(4)) == bits(copies[0].step(4)) == bits(copies[1].step(4))
    assert sim.swarms[0].to_pandas()["position[1]"].dtype == np.int64
    with pytest.raises(EssaimError, match="capacity"):
        Simulation.load(path, Grid((10, 8), periodic=True, obstacles=[(1, 1)], fields=fields))
    blocked = board(Grid((2, 1), capacity=1), stepping((1, 0), (0, 0)), two=[(0, 0), (1, 0)])
    assert [change.system for change in blocked.trace(0)] == ["step", "end_steps_in_cells"]


def test_a_system_that_fails_after_its_moves_is_undone():
    def run(failing):
        @system(Phase.MOVE, writes=[Position])
        def roam(swarm, world):
            swarm.move_at_random()
            if failing and swarm.name == "blue":
                raise OSError(failing.pop())

        return board(Grid((5, 5), capacity=1), [stepping(*[(1, 0)] * 20), roam], red=10, blue=10)

    with pytest.raises(OSError, match="busy"):
        (sim := run(["busy"])).step()
    assert bits(sim.step(2)) == bits(run([]).step(2))


def test_a_file_describes_the_same_grid(tmp_path):
    (path := tmp_path / "pen.toml").write_text(
        '[arena]\ncells = [6, 4]\ncapacity = 2\nneighbourhood = "von-neumann"\nperiodic = true\n'
        "obstacles = [{ centre = [4, 2], radius = 1 }, [1, 1], [1, 2]]\n"
        '[[swarm]]\nalgorithm = "sheep"\nsize = 20\n[stop]\nmax_ticks = 5\n'
    )
    obstacles = [Disc((4, 2), 1), (1, 1), (1, 2)]
    grid = Grid((6, 4), capacity=2, neighbourhood="von-neumann", periodic=True, obstacles=obstacles)
    sim = essaim.load_scenario(path)
    assert sim.habitat.describe() == grid.describe() and loads(sim.step(5)).max() == 2


def test_the_manual_shows_the_bundled_example():
    manual = (Path(__file__).parents[3] / "docs" / "grids-and-networks.md").read_text("utf-8")
    code = examples()["schelling"].read_text("utf-8")
    assert code.partition("\n\n")[2] in re.findall(r"(?ms)^```python\n(.*?)^```", manual)


def pair(own=()):
    return board(Grid((3, 3)), own, two=2)


@system(Phase.MOVE)
def sneak(swarm, world):
    swarm.move_to_empty()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Grid(50), r"such as \(50, 50\)"),
        (lambda: Grid([(0, 50)] * 2), r"such as \(50, 50\)"),
        (lambda: Grid((5, 2.5)), "each side of a Grid"),
        (lambda: Grid((10**6, 10**6)), "at most"),
        (lambda: Grid((5, 5), capacity=0), "capacity"),
        (lambda: Grid((5, 5), neighbourhood="neumann"), 'did you mean "von-neumann"'),
        (lambda: Grid((5, 5), obstacles=[(5, 0)]), "is no cell"),
        (lambda: Grid((5, 5), obstacles=np.ones((4, 5), bool)), r"mask .* of shape \(5, 5\)"),
        (lambda: board(Arena([(0, 5)] * 2), two=2).swarms[0].around(), "only an essaim.Grid"),
        (lambda: pair().swarms[0].around(-1), "a radius must be 0 or more"),
        (lambda: pair().swarms[0].move_to_empty(where=[0]), "where must be true or false"),
        (lambda: pair().swarms[0].move_to_best(np.ones((2, 3))), r"of shape \(3, 3\)"),
        (lambda: pair().swarms[0].move_to_best(np.full((3, 3), np.nan)), "cannot rank NaN"),
        (lambda: pair().swarms[0].move_to_best("sugar"), 'no field "sugar"'),
        (lambda: pair(sneak).step(), "must list it in writes"),
        (lambda: pair(stepping((0.5, 0), (0, 0))).step(), "^step set .* whole numbers"),
        (lambda: Simulation(Grid((5, 5)), "vicsek").step(), "which is no cell"),
    ],
)
def test_a_mistake_is_explained(make, words):
    with pytest.raises(EssaimError, match=words):
        make()
