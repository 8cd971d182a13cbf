import sys

import ioh
import numpy as np
import pytest

from essaim.problems import ProblemError, get


@pytest.mark.parametrize("number", range(1, 31))
def test_cec_functions_reach_a_hundred_times_their_number(number):
    for size in 10, 30:
        problem = get(f"cec2014-f{number}", size)
        at_best, at_centre = problem.evaluate([problem.best_x, np.zeros(size)])
        assert problem.bounds.tolist() == [[-100, 100]] * size
        assert problem.best_value == 100 * number == pytest.approx(at_best, abs=1e-8)
        assert at_centre > at_best


@pytest.mark.parametrize("number", range(1, 25))
def test_bbob_functions_are_those_of_ioh(number):
    problem = get(f"bbob-f{number}", 5, instance=2)
    reference = ioh.get_problem(number, instance=2, dimension=5)
    points = np.random.default_rng(0).uniform(-5, 5, (4, 5))
    assert problem.evaluate(points).tolist() == [reference(point) for point in points]
    assert problem.fun(problem.best_x) == pytest.approx(problem.best_value, abs=1e-8)


def test_the_first_bbob_instance_is_the_default():
    assert get("bbob-f1").best_value == 79.48


@pytest.mark.parametrize(
    ("name", "module", "extra"), [("cec2014-f1", "minionpy", "cec"), ("bbob-f1", "ioh", "bbob")]
)
def test_a_missing_extra_says_what_to_install(monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ProblemError, match=rf'pip install "essaim\[{extra}\]"'):
        get(name)
