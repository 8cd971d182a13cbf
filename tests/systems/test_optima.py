"""`result.optima`."""

import numpy as np
import pytest

import essaim

# Himmelblau's four minima, all of value 0.
MINIMA = [(3, 2), (-2.805118, 3.131312), (-3.779310, -3.283186), (3.584428, -1.848126)]


def himmelblau(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


@pytest.mark.parametrize("sense", [1, -1])
def test_each_is_a_true_local_optimum_and_none_comes_twice(sense):
    def tilted(x):
        return sense * (himmelblau(x) + 1e-4 * x[0])

    settings = {"max_evals": 8000, "seed": 1, "maximize": sense < 0}
    result = essaim.minimize(tilted, [(-5, 5)] * 2, **settings)
    distances = np.linalg.norm(np.array([o.x for o in result.optima])[:, None] - MINIMA, axis=2)
    found = distances.argmin(axis=1).tolist()
    assert found == [each for each in (2, 1, 0, 3) if each in found] and len(found) >= 3
    assert distances.min(axis=1).max() < 1e-3
    assert [each.fun for each in result.optima] == [tilted(each.x) for each in result.optima]
    assert result.optima[0].fun == result.fun


def test_other_algorithms_list_their_best_and_an_infeasible_run_none():
    settings = {"algorithm": "pso", "max_evals": 80}
    assert len(essaim.minimize(himmelblau, [(-5, 5)] * 2, **settings).optima) == 1
    assert essaim.minimize(lambda x: (0.0, 1.0), [(0, 1)], **settings).optima == []


def test_variables_that_do_nothing_make_no_new_optimum_but_twins_are_two():
    problem = essaim.Problem(lambda x: (x[1] ** 2 - 1) ** 2, [(-2, 2)] * 3)
    sim = essaim.Simulation(problem, max_evals=500, seed=1)
    sim.run()
    noted = [(0.3, 1, 0.5), (-1.5, 1, 1.2), (0.3, -1, 0.5), (1.1, -1, -0.7)]
    sim.world["optimum_positions"][:4], sim.world["optimum_values"][:4] = noted, 0
    assert sorted(each.x[1] for each in sim.result.optima) == pytest.approx([-1, 1], abs=1e-4)
