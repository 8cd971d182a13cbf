import json

import numpy as np
import pytest

from essaim import Arena, Block, Disc, EssaimError, Field, Integer, Real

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
