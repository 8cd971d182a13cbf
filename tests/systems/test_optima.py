"""`result.optima`."""

import numpy as np
import pytest

import essaim
from essaim.systems.methods.basins import keep_optima
from essaim.systems.methods.hill_valley import nearest_better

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
    keep_optima(sim.world, np.array(noted), np.zeros(4))
    assert sorted(each.x[1] for each in sim.result.optima) == pytest.approx([-1, 1], abs=1e-4)


def niching(function, box, **settings):
    return essaim.minimize(function, box, algorithm="niching", **{"seed": 1} | settings)


@pytest.mark.parametrize("budget", [1_500, None])
def test_niching_finds_himmelblaus_four_and_its_report_draws_them(budget, tmp_path):
    result = niching(himmelblau, [(-5, 5)] * 2, max_evals=budget, keep_evaluations=True)
    found = sorted(each.x.tolist() for each in result.optima)
    np.testing.assert_allclose(found, sorted(MINIMA), atol=1e-4)
    assert result.success and result.nfev < 10_000
    if budget:
        essaim.views.write_run_report(result, tmp_path / "run.html")
        assert "Each optimum is a star" in (tmp_path / "run.html").read_text(encoding="utf-8")


def test_niching_parts_close_optima_and_lists_local_ones_only_within_the_margin():
    def pits(x):
        return min(abs(x[0] - 0.5), abs(x[0] - 0.505), abs(x[0] - 0.1) + 0.01)

    def places(**options):
        result = niching(pits, [(0, 1)], max_evals=6_000, options=options)
        return sorted(each.x[0] for each in result.optima)

    assert places() == pytest.approx([0.5, 0.505], abs=1e-6)
    assert places(margin=0.02) == pytest.approx([0.1, 0.5, 0.505], abs=1e-6)


def test_niching_keeps_to_constraints_and_a_flat_valley_is_one_optimum():
    corners = niching(
        lambda x: (x[0] * x[1], x @ x - 2), [(-2, 2)] * 2, maximize=True, max_evals=2_000
    )
    found = sorted(each.x.tolist() for each in corners.optima)
    np.testing.assert_allclose(found, [(-1, -1), (1, 1)], atol=1e-4)
    assert len(niching(lambda x: (x[0] - x[1]) ** 2, [(-2, 2)] * 2, max_evals=2_000).optima) == 1


def test_the_nearest_better_points_are_those_of_a_plain_search():
    units = np.random.default_rng(1).random((300, 2))
    found = nearest_better(units, 3)
    for row in range(1, 300):
        plain = np.argsort(np.linalg.norm(units[:row] - units[row], axis=1))[:3]
        assert found[row][found[row] >= 0].tolist() == plain[: (found[row] >= 0).sum()].tolist()
    assert (found[3:] >= 0).mean() > 0.99
