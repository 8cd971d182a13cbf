"""Each test function against its usual form in plain numpy, and against its known optimum."""

import math
from fractions import Fraction

import numpy as np
import pytest
from numpy import abs, cos, exp, pi, sin, sqrt
from scipy import optimize

from essaim.problems import get
from essaim.problems.functions import FUNCTIONS


def axes(x):
    return np.arange(1, len(x) + 1)


def weierstrass(x):
    """Phases reach 1e10, so they are reduced in exact fractions."""

    def waves(t):
        phases = [float(3**k * (Fraction(t) + Fraction(1, 2)) % 1) for k in range(21)]
        return 0.5 ** np.arange(21) @ cos(2 * pi * np.array(phases))

    return sum(map(waves, x)) - len(x) * waves(0)


def penalized(x):
    inner = sin(3 * pi * x[0]) ** 2 + (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)
    inner += np.sum((x[:-1] - 1) ** 2 * (1 + sin(3 * pi * x[1:]) ** 2))
    return 0.1 * inner + np.sum(100 * np.maximum(abs(x) - 5, 0) ** 4)


def corana(x):
    z = np.floor(abs(x / 0.2) + 0.49999) * np.sign(x) * 0.2
    terms = np.where(abs(x - z) < 0.05, 0.15 * (z - 0.05 * np.sign(z)) ** 2, x**2)
    return np.resize([1, 1000, 10, 100], len(x)) @ terms


def tripod(x):
    p, q = (x > 0).astype(int)
    return q * (1 + p) + abs(x[0] + 50 * q * (1 - 2 * p)) + abs(x[1] + 50 * (1 - 2 * q))


def goldstein_price(x):
    u, v = x[0] + x[1], 2 * x[0] - 3 * x[1]
    return (1 + (u + 1) ** 2 * (19 - 14 * u + 3 * u**2)) * (30 + v**2 * (18 - 16 * v + 3 * v**2))


def foxholes(x):
    row = np.arange(-32, 33, 16)
    holes = np.column_stack([np.tile(row, 5), np.repeat(row, 5)])
    return 1 / (0.002 + np.sum(1 / (np.arange(1, 26) + np.sum((x - holes) ** 6, axis=1))))


def shubert(x):
    j = np.arange(1, 6)
    waves = np.prod(cos(np.outer(x, j + 1) + j) @ j)
    return waves + 0.5 * np.sum((x + np.array([1.42513, 0.80032])) ** 2)


def table(text):
    return np.array([row.split() for row in text.split(";")], dtype=float)


def hartmann(a, p):
    return lambda x: -np.dot([1, 1.2, 3, 3.2], exp(-np.sum(a * (x - p / 1e4) ** 2, axis=1)))


def shekel(m):
    a = table(
        "4 1 8 6 3 2 5 8 6 7; 4 1 8 6 7 9 5 1 2 3.6; 4 1 8 6 3 2 3 8 6 7; 4 1 8 6 7 9 3 1 2 3.6"
    )
    c = np.array([1, 2, 2, 4, 4, 6, 3, 7, 5, 5]) / 10
    return lambda x: -np.sum(1 / (np.sum((x - a.T) ** 2, axis=1) + c)[:m])


PLAIN = {
    "sphere": lambda x: x @ x,
    "hyper-ellipsoid": lambda x: axes(x) @ x**2,
    "quadric": lambda x: np.sum(np.cumsum(x) ** 2),
    "rosenbrock": optimize.rosen,
    "zakharov": lambda x: x @ x + (axes(x) @ x / 2) ** 2 + (axes(x) @ x / 2) ** 4,
    "diagonal-plane": np.mean,
    "ackley": lambda x: (
        20 + np.e - 20 * exp(-0.2 * sqrt(np.mean(x**2))) - exp(np.mean(cos(2 * pi * x)))
    ),
    "alpine1": lambda x: np.sum(abs(x * sin(x) + 0.1 * x)),
    "alpine2": lambda x: -np.prod(sqrt(x) * sin(x)),
    "griewank": lambda x: 1 + x @ x / 4000 - np.prod(cos(x / sqrt(axes(x)))),
    "qing": lambda x: np.sum((x**2 - axes(x)) ** 2),
    "rastrigin": lambda x: 10 * len(x) + np.sum(x**2 - 10 * cos(2 * pi * x)),
    "michalewicz": lambda x: -np.sum(sin(x) * sin(axes(x) * x**2 / pi) ** 20),
    "styblinski-tang": lambda x: np.sum(x**4 - 16 * x**2 + 5 * x) / 2,
    "schwefel": lambda x: -np.sum(x * sin(sqrt(abs(x)))),
    "xin-she-yang2": lambda x: np.sum(abs(x)) * exp(-np.sum(sin(x**2))),
    "weierstrass": weierstrass,
    "penalized": penalized,
    "corana": corana,
    "tripod": tripod,
    "bohachevsky": lambda x: (
        x[0] ** 2 + 2 * x[1] ** 2 - 0.3 * cos(3 * pi * x[0]) - 0.4 * cos(4 * pi * x[1]) + 0.7
    ),
    "branin": lambda x: (
        (x[1] - 5.1 * (x[0] / 2 / pi) ** 2 + 5 * x[0] / pi - 6) ** 2
        + (10 - 10 / 8 / pi) * cos(x[0])
        + 10
    ),
    "easom": lambda x: -np.prod(cos(x)) * exp(-np.sum((x - pi) ** 2)),
    "six-hump-camel": lambda x: (
        np.polyval([1 / 3, -2.1, 4, 0], x[0] ** 2) + x[0] * x[1] - 4 * x[1] ** 2 + 4 * x[1] ** 4
    ),
    "goldstein-price": goldstein_price,
    "foxholes": foxholes,
    "shubert": shubert,
    "hartmann3": hartmann(
        table("3 10 30; 0.1 10 35; 3 10 30; 0.1 10 35"),
        table("3689 1170 2673; 4699 4387 7470; 1091 8732 5547; 381.5 5743 8828"),
    ),
    "hartmann6": hartmann(
        table("10 3 17 3.5 1.7 8; 0.05 10 17 0.1 8 14; 3 3.5 1.7 10 17 8; 17 8 0.05 10 0.1 14"),
        table(
            "1312 1696 5569 124 8283 5886; 2329 4135 8307 3736 1004 9991;"
            "2348 1451 3522 2883 3047 6650; 4047 8828 8732 5743 1091 381"
        ),
    ),
    "shekel5": shekel(5),
    "shekel7": shekel(7),
    "shekel10": shekel(10),
}
DETERMINISTIC = sorted(FUNCTIONS.keys() - {"xin-she-yang1"})


def sizes(name):
    """Rows shorter than a vector, as long, and longer."""
    valid = FUNCTIONS[name].dimensions
    return [size for size in (1, 2, 3, 4, 6, 8, 9, 16, 17, 50) if size in valid]


def sample(problem, count):
    """Points all over the box, and ever closer to the optimum."""
    anywhere = np.random.default_rng(1).uniform(*problem.bounds.T, (2 * count, problem.dimensions))
    closeness = np.geomspace(0.3, 1e-10, count)[:, None]
    near = problem.best_x + closeness * (anywhere[count:] - problem.best_x)
    return np.vstack([anywhere[:count], near, problem.bounds.T])


@pytest.mark.parametrize("name", DETERMINISTIC)
def test_a_function_matches_its_plain_form(name):
    for size in sizes(name):
        problem = get(name, size)
        points = sample(problem, 6 if name == "weierstrass" else 60)
        expected = [PLAIN[name](point) for point in points]
        assert problem.evaluate(points) == pytest.approx(expected, rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("name", DETERMINISTIC)
def test_nothing_is_below_the_optimum(name):
    for size in sizes(name):
        problem = get(name, size)
        best = problem.best_value
        assert PLAIN[name](problem.best_x) == pytest.approx(best, rel=1e-12, abs=1e-12)
        assert problem.evaluate(problem.best_x)[0] == pytest.approx(best, rel=1e-13, abs=1e-26)
        assert problem.evaluate(sample(problem, 2000)).min() >= best - 1e-13 * abs(best)


@pytest.mark.parametrize("name", DETERMINISTIC)
def test_a_row_has_the_same_bits_in_any_batch(name):
    problem = get(name, sizes(name)[-1])
    points = sample(problem, 20)
    assert problem.evaluate(points).tolist() == [problem.fun(point) for point in points]


@pytest.mark.parametrize("name", DETERMINISTIC)
def test_a_nan_spoils_its_own_row_only(name):
    problem = get(name)
    points = sample(problem, 1)
    points[1, 0] = np.nan
    assert np.isnan(problem.evaluate(points)).tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    ("name", "size", "published"),
    [
        ("michalewicz", 2, -1.8013),
        ("michalewicz", 10, -9.66015),
        ("michalewicz", 30, -29.6309),
        ("michalewicz", 50, -49.6248),
        ("alpine2", 3, -(2.80813118**3)),
        ("schwefel", 30, -12569.5),
        ("styblinski-tang", 2, -78.332),
        ("branin", 2, 0.397887),
        ("six-hump-camel", 2, -1.0316285),
        ("foxholes", 2, 0.998004),
        ("shubert", 2, -186.7309),
        ("hartmann3", 3, -3.86278),
        ("hartmann6", 6, -3.32237),
        ("shekel5", 4, -10.1532),
        ("shekel7", 4, -10.4029),
        ("shekel10", 4, -10.5364),
    ],
)
def test_least_values_are_the_published_ones(name, size, published):
    assert get(name, size).best_value == pytest.approx(published, rel=5e-6)


def test_values_keep_their_digits_near_the_optimum():
    assert get("rastrigin", 1).fun([1e-20]) / 1e-40 == pytest.approx(1 + 20 * math.pi**2)
    assert get("ackley", 1).fun([1e-20]) / 1e-20 == pytest.approx(4)


def test_waves_stay_bounded_however_far_out():
    points = np.geomspace(1e3, 1e300, 300)[:, None]
    values = get("weierstrass", 1).evaluate(points[points[:, 0] < 1e290])
    assert ((values >= 0) & (values <= 4)).all()
    assert (abs(get("schwefel", 1).evaluate(points)) <= points[:, 0] * (1 + 1e-14)).all()


def test_noise_depends_on_the_seed_and_the_serial_number_alone():
    problem = get("xin-she-yang1", 5)
    points = np.ones((30, 5))
    whole = problem.objective(points, 7, 100)
    pieces = [problem.objective(points[:11], 7, 100), problem.objective(points[11:], 7, 111)]
    assert problem.noisy and problem.kernel is None
    assert np.concatenate(pieces).tolist() == whole.tolist()
    assert len({*whole, *problem.objective(points, 8, 100), *problem.evaluate(points)}) == 90
    assert problem.evaluate(np.zeros(5), seed=2**70)[0] == problem.best_value == 0


def test_noise_is_a_uniform_factor_on_each_term():
    problem = get("xin-she-yang1", 3)
    factors = np.array([problem.evaluate(np.tile(point, (4000, 1)), seed=1) for point in np.eye(3)])
    assert np.histogram(factors, bins=4, range=(0, 1))[0] == pytest.approx([3000] * 4, rel=0.06)
    assert np.corrcoef(factors) == pytest.approx(np.eye(3), abs=0.05)
    points = np.random.default_rng(0).uniform(-5, 5, (4000, 3))
    expected = np.sum(factors.T * abs(points) ** [1, 2, 3], axis=1)
    assert problem.evaluate(points, seed=1) == pytest.approx(expected, rel=1e-12)
