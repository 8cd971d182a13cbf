import json

import numpy as np
import pytest

import essaim
from essaim import Arena, Block, Disc, EssaimError, Field, Integer, Polygon, Real, Wall

BOX = [(0, 50)] * 2


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Arena([(0, 1)] * 4), "2 or 3 finite pairs"),
        (lambda: Arena([Integer(0, 9)] * 2), "2 or 3 finite pairs"),
        (lambda: Arena([Real(1, 9, log=True)] * 2), "2 or 3 finite pairs"),
        (lambda: Arena(BOX, periodic="yes"), "periodic must be true or false"),
        (lambda: Arena(BOX, obstacles=[Disc((25, 25), 40)]), "obstacles cover the arena"),
        (lambda: Arena(BOX, periodic=True, obstacles=Disc((0, 0), 36)), "obstacles cover"),
        (lambda: Arena(BOX, obstacles=[(1, 2, 3)]), r"obstacles\[0\] must be a Disc, a Block"),
        (lambda: Arena(BOX, places={"nest": Disc((1, 2, 3), 1)}), "needs 2 coordinates"),
        (lambda: Arena(BOX, places={"nest": Disc((60, 2), 1)}), '"nest".* lies outside'),
        (lambda: Arena(BOX, places={"the nest": Disc((6, 2), 1)}), "must be one word"),
        (lambda: Arena(BOX, places=[Disc((6, 2), 1)]), "places must be a dict by name"),
        (lambda: Disc((1, 2), -1), "radius must be finite, and 0 or more"),
        (lambda: Disc(("a", 2), 1), "must be a number"),
        (lambda: Block((1, 2), (0, 1)), "sides must be above 0"),
        (lambda: Block([(0, 10), (0, 2)]), "takes its centre and the lengths of its sides"),
        (lambda: Block((0, 10), (0, 2)), "takes its centre and the lengths of its sides"),
        (lambda: Arena([(-np.inf, np.inf)] * 2), r"finite .* open space, write Arena\(dimensions"),
        (lambda: Arena(), "needs bounds.* a boundary.* dimensions=2 or 3"),
        (lambda: Arena(BOX, dimensions=3), "dimensions is 3, but the arena has 2"),
        (lambda: Arena(dimensions=2, periodic=True), "a periodic arena needs bounds"),
        (lambda: Arena(dimensions=2, fields={"u": Field()}), "needs an arena with bounds"),
        (lambda: Arena(boundary=[(0, 0), (1, 0), (0, 1)]), "must be a Disc, a Block or a Polygon"),
        (lambda: Arena(boundary=Disc((0, 0), 1), obstacles=[Disc((0, 0), 2)]), "cover the arena"),
        (lambda: Arena(dimensions=3, obstacles=[Wall((0, 0), (1, 1), 1)]), "are flat"),
        (lambda: Polygon([(0, 0), (2, 2), (2, 0), (0, 1)]), "not cross"),
        (lambda: Polygon([(0, 0), (1, 1), (2, 2)]), "enclose an area.* use Wall"),
        (lambda: Polygon([(0, 0), (1, 1), (0, 0)]), "3 to 10,000 different corners"),
        (lambda: Wall((0, 0), (1, 1), 0), "thickness must be finite and above 0"),
        (lambda: Field(diffusion=0.3), "unstable.* at most 1/4"),
        (lambda: Arena([(0, 9)] * 3, fields={"u": Field(diffusion=0.2)}), '"u".* at most 1/6'),
        (lambda: Field(decay=2), "decay must be from 0 to 1"),
        (lambda: Field(cells=0.5), "cells must be a whole number"),
        (lambda: Arena(BOX, fields={"u": Field(10**7)}), "GB.* use fewer cells"),
        (lambda: Arena(BOX, fields={"u": Field(5, initial=np.ones((4, 4)))}), "for 5 x 5 cells"),
        (lambda: Arena(BOX, fields={"u": 0.5}), "must be a Field"),
    ],
)
def test_a_bad_arena_is_explained(make, words):
    with pytest.raises(EssaimError, match=words):
        make()


def test_distances_to_a_block_and_across_an_edge():
    assert Block((0, 0), (2, 4)).distance([[4, 6], [0, 3], [0.5, 0]]).tolist() == [5, 1, -0.5]
    nest = Arena(BOX, periodic=True, places={"nest": Disc((1, 1), 2)}).places["nest"]
    assert nest.distance([48, 47]) == 3 and nest.contains([[49.5, 1], [9, 9]]).tolist() == [1, 0]


def test_an_arena_comes_back_from_its_description():
    arena = Arena(
        BOX,
        periodic=[True, False],
        obstacles=[Block((9, 9), (2, 3))],
        places={"nest": Disc((1, 1), 2)},
        fields={"u": Field((2, 3), decay=0.5, initial=np.eye(2, 3)), "v": Field(initial=(0, 2))},
    )
    described = json.loads(json.dumps(arena.describe(), allow_nan=False))
    assert Arena.from_description(BOX, described).describe() == described


@pytest.mark.parametrize(
    ("text", "arena"),
    [
        ("dimensions = 3\nsee_through = true", Arena(dimensions=3, see_through=True)),
        ("boundary = { centre = [1, 1], sides = [2, 4] }", Arena([(0, 2), (-1, 3)])),
        (
            "boundary = { centre = [0, 0], radius = 9 }\n"
            "obstacle = { start = [0, 0], end = [3, 4], thickness = 0.1 }\n"
            "place.pond = { corners = [[1, 1], [2, 4], [3, 1], [1, 1]] }",
            Arena(
                boundary=Disc((0, 0), 9),
                obstacles=[Wall((0, 0), (3, 4), 0.1)],
                places={"pond": Polygon([(1, 1), (2, 4), (3, 1)])},
            ),
        ),
    ],
)
def test_every_shape_is_the_same_in_a_file_and_in_a_checkpoint(text, arena, tmp_path):
    (tmp_path / "a.toml").write_text(f'[arena]\n{text}\n[[swarm]]\nalgorithm = "vicsek"')
    essaim.load_scenario(tmp_path / "a.toml").step().save(tmp_path / "a.ckpt")
    assert essaim.Simulation.load(tmp_path / "a.ckpt").habitat.describe() == arena.describe()
