"""Sorting, crowding and thinning, against moocore and pymoo. They run here as plain Python."""

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance

from essaim.runtime.fronts import on_a_common_scale, representatives
from essaim.systems.maths.elementary import power
from essaim.systems.pareto.dominance import crowded_fitness, sort_into_fronts
from essaim.systems.pareto.thinning import thin

examples = settings(max_examples=25, deadline=None, derandomize=True)


def on_a_sphere(seed, count, objectives):
    rays = np.abs(np.random.default_rng(seed).normal(size=(count, objectives)))
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)


@examples
@given(st.integers(0, 999), st.integers(2, 5))
def test_fronts_are_moocores_and_the_infeasible_follow_by_violation(seed, objectives):
    random = np.random.default_rng(seed)
    values = random.permutation(np.unique(random.integers(0, 6, (40, objectives)), axis=0)) * 1.0
    violation = np.r_[np.inf, 3.0, 2.0, np.zeros(len(values) - 3)]
    order, starts = sort_into_fronts(values, violation)
    fronts = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    expected = moocore.pareto_rank(values[3:])
    assert order[-2:].tolist() == [2, 1] and len(order) == len(values) - 1
    assert np.array_equal(fronts[:-2], (expected - expected.min())[order[:-2] - 3])


@examples
@given(st.integers(0, 999), st.integers(2, 4))
def test_crowding_is_pymoos(seed, objectives):
    values = on_a_sphere(seed, 20, objectives)
    fitness = crowded_fitness(values, *sort_into_fronts(values, np.zeros(20)))
    distance = calc_crowding_distance(values) * objectives  # pymoo takes the mean.
    assert fitness == pytest.approx(1 / (2 + distance))


@examples
@given(st.integers(0, 999), st.integers(2, 3), st.integers(1, 20))
def test_thinning_drops_the_least_hypervolume_each_time(seed, objectives, keep):
    values, rows, expected = on_a_sphere(seed, 24, objectives), np.arange(24), list(range(24))
    thin(values, rows, np.zeros(24, bool), keep, 1.1)
    while len(expected) > keep:
        del expected[moocore.hv_contributions(values[expected], ref=[1.1] * objectives).argmin()]
    assert sorted(rows[:keep]) == expected and sorted(rows) == list(range(24))


def test_representatives_of_a_line_are_evenly_spaced():
    """That spacing has the most hypervolume (Auger et al. 2009)."""
    x = np.linspace(0, 1, 2000) ** 3
    chosen = np.sort(x[representatives(np.column_stack([x, 1 - x]), 21)])
    assert chosen[[0, -1]].tolist() == [0, 1] and np.diff(chosen) == pytest.approx(0.05, abs=0.015)


def test_a_dominance_resistant_point_does_not_set_the_scale():
    front = on_a_sphere(1, 200, 3) + 0.1
    unit = on_a_common_scale(np.vstack([front, [0.1, 0.1, 500]]))
    assert unit[:-1].max(axis=0) == pytest.approx(1, abs=0.02)


@examples
@given(st.floats(1e-300, 1e10), st.floats(0, 30))
def test_the_power_that_crossover_uses(x, exponent):
    assert power(x, exponent) == pytest.approx(x**exponent, rel=1e-9, abs=1e-300)
