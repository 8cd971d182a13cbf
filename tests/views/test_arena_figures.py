"""Pictures of an arena."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from arenas import populated
from essaim import Arena, Block, Disc, Field, Simulation, views
from essaim.components import Position, Velocity


@views.drawing
def tether(pen, swarm, world):
    pen.lines(swarm[Position], np.zeros(len(world.lower)), "red")
    pen.dots(swarm[Position] + 1)
    pen.text(swarm[Position][0], "$first")


def colour_at(ax, point):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    x, y = ax.transData.transform(point).astype(int)
    return np.asarray(canvas.buffer_rgba())[-y, x, :3].tolist()


@pytest.mark.parametrize("depth", [[], [5]])
def test_fields_shapes_headings_and_a_drawing_are_where_they_are(depth):
    arena = Arena(
        [(0, 20), (0, 10), (0, 10)][: 2 + len(depth)],
        periodic=True,
        obstacles=[Block([0, 8, *depth], [4, 2, *depth])],
        places={"nest": Disc([10, 8, *depth], 1)},
        fields={"grass": Field(4)},
    )
    sim = populated(arena, [tether], ants=[[5, 5, *depth]])
    sim.fields["grass"].values[3, 0], sim.swarms[0][Velocity][0, 1] = 1, -1
    ax = views.plot_swarm(sim, axes=(0, 1))
    red, green, blue = colour_at(ax, (17, 2))
    assert green > max(red, blue) and colour_at(ax, (12, 2)) == [255] * 3
    assert colour_at(ax, (19, 8)) == colour_at(ax, (1, 8)) == [0x56, 0x61, 0x6D]
    [dart] = next(each for each in ax.collections if each.get_gid() == "agents").get_paths()
    assert dart.vertices[0, 0] == pytest.approx(5) and dart.vertices[0, 1] < 4.8
    assert [text.get_text() for text in ax.texts] == ["nest", "$first"]
    assert any(
        np.array_equal(c.get_paths()[0].vertices, [[5, 5], [0, 0]])
        for c in ax.collections
        if c.get_paths()
    )


def test_a_film_keeps_one_pace_through_an_extinction_and_measures_are_charted(tmp_path):
    sim = Simulation(Arena([(0, 6)] * 2), ["sheep", "wolves"], measures=["size", "grass"], seed=1)
    film = views.Animation(sim, frames=4)
    sim.step(96)
    assert len(sim.swarms["wolves"]) == 0
    assert len({*np.diff([int(scene.caption.split()[1]) for scene in film._scenes])}) == 1
    film.save(tmp_path / "film.gif")
    assert Image.open(tmp_path / "film.gif").n_frames == 4
    sizes, grass = views.plot_measures(sim).figure.axes
    assert [line.get_label() for line in sizes.lines] == ["sheep", "wolves"]
    np.testing.assert_array_equal(grass.lines[0].get_ydata(), sim.records["grass"])
