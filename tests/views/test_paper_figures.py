"""Films and figures as a paper needs them: their size, trails, a camera, and three dimensions."""

import imageio_ffmpeg
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

import essaim
from arenas import populated
from essaim import Arena, Block, Disc, EssaimError, Field, Phase, Simulation, Swarm, views
from essaim.components import Position, State
from essaim.views.axes import pixels
from scaffolding import simulation

TORUS = Arena([(0, 10)] * 2, periodic=True)


@essaim.system(Phase.MOVE, writes=[Position])
def drift(swarm, world):
    swarm[Position][:, 0] += 1


def drawn(ax, name):
    return next(each for each in ax.collections if each.get_gid() == name)


def colour_at(ax, point):
    picture = pixels(ax)
    x, y = ax.transData.transform(point).astype(int)
    return picture[-y, x] / 255


def strokes(ax, name):
    """The straight pieces of some lines, as (x, y, x, y)."""
    ends = [np.hstack([p.vertices[:-1], p.vertices[1:]]) for p in drawn(ax, name).get_paths()]
    pieces = {tuple(row) for row in np.concatenate(ends).round(6).tolist()}
    return {each for each in pieces if np.isfinite(each).all() and each[:2] != each[2:]}


def test_an_mp4_has_the_frames_of_the_gif_at_the_size_and_pace_asked(tmp_path):
    sim = populated(TORUS, [drift], ants=[[1, 5]])
    film = views.Animation(sim, every=1, fps=25, size=(3.01, 2.5), dpi=100)
    sim.step(4)
    for name in ("film.mp4", "film.mp4", "film.gif"):
        film.save(tmp_path / name)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["film.gif", "film.mp4"]
    facts, *frames = imageio_ffmpeg.read_frames(str(tmp_path / "film.mp4"))
    assert (facts["size"], facts["fps"], facts["codec"], len(frames)) == ((302, 250), 25, "h264", 5)
    with Image.open(tmp_path / "film.gif") as gif:
        gif.seek(4)
        last = np.asarray(gif.convert("RGB"), int)
    shown = [
        np.frombuffer(each, np.uint8).reshape(250, 302, 3)[:, : last.shape[1]] for each in frames
    ]
    assert np.argmin([np.abs(each - last).mean() for each in shown]) == 4


def test_a_still_has_the_size_asked():
    ax = views.plot_swarm(populated(TORUS, ants=[[1, 5]]), size=(3.5, 3), dpi=200)
    assert pixels(ax).shape == (600, 700, 3)


def test_a_trail_is_the_agents_own_path_and_breaks_at_a_periodic_edge():
    sim = populated(TORUS, [drift], ants=[[5.5, 1], [5.5, 3]])
    film = views.Animation(sim, trail=4, frames=2)
    sim.step(4).swarms[0].remove([0])
    sim.swarms[0].spawn(1, {Position: [2, 7]})
    sim.step(2)
    older = {(8.5, 3, 9.5, 3), (0.5, 3, 1.5, 3)}
    assert strokes(film.plot(), "trails") == {(7.5, 3, 8.5, 3), *older, (3, 7, 4, 7)}


def test_a_camera_stays_on_its_agent_and_sees_across_the_edge():
    arena = Arena([(0, 10)] * 2, periodic=True, obstacles=[Block((1, 6.5), (1, 1))])
    sim = populated(arena, [drift], ants=[[5.5, 5]], bugs=[[1, 4]])
    film = views.Animation(sim, follow=0, span=5, every=1, size=(3, 3))
    sim.step(4)
    ax = film.plot()
    assert ax.get_xlim() + ax.get_ylim() == pytest.approx((7, 12, 2.5, 7.5))
    centres = [path.vertices[:8].mean(axis=0) for path in drawn(ax, "agents").get_paths()]
    np.testing.assert_allclose(centres, [(9.5, 5), (11, 4)], atol=0.1)
    assert colour_at(ax, (11, 6.5)) == pytest.approx(to_rgb("#56616d"))
    assert len({each.tobytes() for each in film._pictures()}) == 5


def test_a_flock_that_straddles_an_edge_is_followed_as_one():
    sim = populated(TORUS, ants=[[9.6, 5], [0.2, 5]], bugs=[[5, 1]])
    ax = views.plot_swarm(sim, follow="ants")
    assert np.mean(ax.get_xlim()) == pytest.approx(9.9) and 0.6 < np.ptp(ax.get_xlim()) < 2


def test_three_dimensions_on_any_axes():
    scenery = {"obstacles": [Disc((5, 5, 5), 1), Block((8, 8, 1), (2, 2, 2))]}
    scenery |= {"places": {"nest": Disc((1, 1, 1), 1)}, "fields": {"odour": Field(3, initial=1)}}
    points = [[1, 2, 3], [7, 3, 5]]
    sim = populated(Arena([(0, 10), (0, 10), (0, 6)], **scenery), [drift], ants=points)
    film = views.Animation(sim, trail=2, frames=2, size=(3, 3))
    for ax in (views.plot_swarm(sim), views.plot_swarm(sim, Figure().add_subplot(projection="3d"))):
        assert np.transpose(drawn(ax, "agents")._offsets3d).tolist() == points
        assert ax.get_zlim() == (0, 6) and pixels(ax).std() > 0
    flat = views.plot_swarm(sim, Figure().add_subplot())
    assert flat.name != "3d" and len(drawn(flat, "agents").get_paths()) == 2
    sim.step(1).swarms[0].remove([0, 1])
    sim.step(1)
    assert len({each.tobytes() for each in film._pictures()}) == 2
    problem = views.plot_swarm(run := simulation(dimensions=4, ticks=2), axes=(3, 0, 1))
    assert np.array_equal(drawn(problem, "agents")._offsets3d[0], run.swarms[0][Position][:, 3])


def test_a_link_is_drawn_once_and_the_short_way_round():
    options = {"size": 3, "topology": [[0, 1], [1, 2]], "speed": 0}
    sim = Simulation(TORUS, Swarm("vicsek", **options), x0=[[1, 1], [9, 1], [9, 4]], seed=1)
    ax = views.plot_swarm(sim)
    assert strokes(ax, "links") == {(1, 1, -1, 1), (11, 1, 9, 1), (9, 1, 9, 4)}


class Mood(State, states=["calm", "angry", "asleep"]):
    pass


@essaim.system(Phase.MOVE, adds=[Mood])
def anger_the_last(swarm, world):
    swarm[Mood][-1] = "angry"


def test_states_have_their_names_and_one_ink_in_the_map_and_the_chart():
    sim = populated(TORUS, [anger_the_last], ants=[[2, 2], [7, 7]])
    sim.add_system(essaim.measure(Mood))
    sim.step(2)
    swarm, chart = views.plot_swarm(sim), views.plot_measures(sim)
    for ax in (swarm, chart):
        assert [text.get_text() for text in ax.get_legend().texts] == ["calm", "angry", "asleep"]
    for point, line in zip([(2, 2), (7, 7)], chart.lines, strict=False):
        assert colour_at(swarm, point) == pytest.approx(to_rgb(line.get_color()))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"follow": 7}, "no agent 7 to follow"),
        ({"follow": "ant"}, 'did you mean "ants"'),
        ({"span": 3}, "give follow=True too"),
        ({"size": (1920, 1080)}, "size is in inches"),
        ({"size": 5}, "a width and a height"),
        ({"dpi": 0}, "dpi"),
        ({"axes": (0, 1, 2)}, "move along 2 axes"),
        ({"trail": -1}, "trail"),
    ],
)
def test_a_film_refuses_before_the_run(keywords, message):
    with pytest.raises(EssaimError, match=message):
        views.Animation(populated(TORUS, ants=[[1, 1]]), **keywords)


def test_axes_of_the_wrong_kind_are_named():
    sim = simulation(ticks=1)
    with pytest.raises(EssaimError, match='need matplotlib axes with projection="3d"'):
        views.plot_swarm(sim, Figure().add_subplot(), axes=(0, 1, 2))
    for plot in (views.plot_topology, views.plot_history):
        with pytest.raises(EssaimError, match="this plot is flat"):
            plot(sim, Figure().add_subplot(projection="3d"))


def test_a_species_without_the_state_is_grey():
    sim = populated(TORUS, [anger_the_last], ants=[[2, 2]], bugs=[[7, 7]]).step(1)
    ax = views.plot_swarm(sim, colour=Mood)
    assert ax.get_legend().texts[-1].get_text() == "no mood"
    assert colour_at(ax, (7, 7)) == pytest.approx(to_rgb("#9aa3ad"))


@essaim.system(Phase.SENSE, adds=[essaim.components.Radius])
def have_bodies(swarm, world):
    swarm["radius"] = [2, 0.5]


def test_bodies_have_their_radius_among_any_shapes():
    wedge = essaim.Polygon([(-6, 2), (-2, 2), (-6, 6)])
    tank = Arena(boundary=Disc((0, 0), 10), obstacles=[wedge])
    ax = views.plot_swarm(populated(tank, [have_bodies], ants=[[3, 0], [0, -6]]).step(1))
    body, wall, water = (colour_at(ax, at) for at in [(3, 0.5), (9, 9), (0, 8)])
    assert len({tuple(body), tuple(wall), tuple(water)}) == 3
    inks = {(3, 1.8): body, (3, 2.2): water, (0, -5.7): body, (0, -5.3): water}
    for point, ink in (inks | {(-5, 3): wall, (-3, 5): water}).items():
        assert colour_at(ax, point) == pytest.approx(ink), point


@pytest.mark.parametrize("capacity", [1, None])
def test_agents_fill_the_cells_of_a_grid_or_share_them(capacity):
    places = [[1, 2], [3, 0]] + [[3, 0]] * 3 * (capacity is None)
    ax = views.plot_swarm(populated(essaim.Grid((5, 4), capacity=capacity), ants=places))
    corners = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) / 4
    filled = [sum(colour_at(ax, cell + each).min() < 1 for each in corners) for cell in places[:2]]
    assert filled == [4 if capacity else 1, 4] and colour_at(ax, (2.2, 2.2)).min() == 1
    assert (0.5, -0.5, 0.5, 3.5) in strokes(ax, "cells")


def test_every_agent_of_a_large_grid_is_drawn():
    town = Simulation(essaim.Grid((60, 60), capacity=1), Swarm("stones", size=3_000), seed=1)
    assert len(drawn(views.plot_swarm(town), "agents").get_paths()) == 3_000


def test_a_field_that_fades_is_seen_to_fade():
    arena = Arena([(0, 4)] * 2, fields={"odour": Field(2, decay=0.4, initial=1)})
    sim = populated(arena, ants=[[0.1, 0.1]])
    film = views.Animation(sim, every=1, size=(3, 2.5))
    sim.step(3)
    reds = [frame[100, 120, 0] for frame in film._pictures()]
    assert reds == sorted(set(reds)) and len(reds) == 4
