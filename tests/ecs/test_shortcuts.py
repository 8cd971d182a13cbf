"""Our shortcuts for indexing and arithmetic, beside what numba itself makes of it."""

import itertools

import numba
import numpy as np
import pytest

from essaim.ecs import Compiled


def index_in_every_way(block, flags, small, i, j):
    unsigned = np.uint32(1)
    plane, row = block[i], block[unsigned, j]
    block[i, j, -1] = i / 4 - j
    small[j], flags[i] = 300.7 * unsigned - 200, block[0, 0, 0]
    row[0] += small[-1] ** 2 + block[i, j, 1] ** 2 + (unsigned > i) + flags[-1]
    plane[j, unsigned] = len(plane) * plane.shape[1] + row.size + block[:, 1][j, 0]
    return plane, row


def extremes(a, b, n):
    mixed = min(a, b), max(a, b), min(n, a, b), max(b, n, 2), max(*(a, b))
    return mixed, (min(n, 2), max(n, -n, 0), int(n * 1.7), int(n), n**2), max(np.uint8(n), 1)


def test_min_max_and_int_are_pythons():
    compiled = Compiled(extremes)
    for given in itertools.product([-1.5, 4.0, np.nan, np.inf], [0.5, np.nan], [0, 3]):
        np.testing.assert_equal(compiled(*given), extremes(*given))
    assert compiled(0.0, 0.0, -3)[1] == (-3, 3, -5, -3, 9)


@pytest.mark.parametrize("checked", [False, True])
def test_it_gives_numbas_results(checked):
    ours, theirs = Compiled(index_in_every_way, checked=checked), numba.njit(index_in_every_way)
    for i, j in [(0, 1), (-1, -2), (1, -1)]:
        found = []
        for function in (ours, theirs):
            given = np.arange(24.0).reshape(2, 3, 4), np.ones(2, bool), np.arange(3, dtype=np.int8)
            views = function(*given, i, j)
            assert all(np.shares_memory(view, given[0]) for view in views)
            found.append([(each.tolist(), each.strides) for each in (*given, *views)])
        assert found[0] == found[1]
    if checked:
        for i, j in [(2, 0), (-3, 0), (0, 3), (0, -4)]:
            with pytest.raises(IndexError):
                ours(*given, i, j)
