"""A stored value is used only for the problem, and the code, that gave it."""

import time
from functools import partial

import numpy as np
import pytest

import essaim
from essaim import Choice, EssaimError, Integer, Phase, Problem, Simulation
from essaim.components import Noise, Position
from every_recipe import Spy
from scaffolding import bowl

BOX = [(-5, 5)] * 2


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run"


@pytest.fixture
def call(path):
    return partial(
        essaim.minimize, bounds=BOX, algorithm="pso", max_evals=200, seed=1, checkpoint=path
    )


def square(x):
    return float(x @ x)


def at_least(bound, how):
    """The problem of x·x with x₀ ≥ bound, in each way that people write it."""
    return {
        "declared": {"fun": square, "constraints": lambda x: bound - x[0]},
        "returned": {"fun": lambda x: (square(x), bound - x[0])},
        "clipped": {"fun": square, "constraints": lambda x: max(0.0, bound - x[0])},
        "penalty": {"fun": lambda x: square(x) + 1e3 * max(0.0, bound - x[0])},
        "infinity": {"fun": lambda x: square(x) if x[0] >= bound else np.inf},
    }[how]


@pytest.mark.parametrize("how", ["declared", "returned", "clipped", "penalty", "infinity"])
def test_a_constraint_that_was_loosened_is_noticed(call, path, how):
    loosened = -6 if how == "infinity" else 1
    first = call(**at_least(3, how))
    assert first.x[0] >= 3 and call(**at_least(3, how)).fun == first.fun
    saved = path.read_bytes()
    with pytest.raises(EssaimError, match=r"another problem: at x = \[.*afresh"):
        call(**at_least(loosened, how))
    assert path.read_bytes() == saved


@pytest.mark.parametrize(
    ("before", "after", "settings", "words"),
    [
        (lambda x: (x[0], -x[0]), lambda x: (x[0], 1 - x[0]), {"objectives": 2}, "objective"),
        (lambda x: x - 1, lambda x: 1 - x, {"residuals": True}, "residual 0 was"),
        (square, lambda x: (square(x), x[0] - 9), {}, 'constraint "g0" is new'),
        (square, lambda x: 1 / 0, {}, "now ZeroDivisionError"),
        (lambda x: np.nan, square, {}, "there was no value"),
        (
            lambda x: {"value": square(x), "mass": x[0]},
            lambda x: {"value": square(x), "mass": 2 * x[0]},
            {},
            'extra "mass" was',
        ),
    ],
)
def test_every_output_is_compared(call, before, after, settings, words):
    call(before, **settings)
    with pytest.raises(EssaimError, match=words):
        call(after, **settings)


def reading(file):
    return lambda x: {"value": square(x - float(file.read_text())), "at": time.time_ns()}


@pytest.mark.parametrize("workers", [1, 2])
def test_a_data_file_that_has_changed_is_noticed(call, tmp_path, workers):
    (data := tmp_path / "data").write_text("1")
    call(reading(data))
    data.write_text("2")
    with pytest.raises(EssaimError, match=r"the value was \S+, and is now"):
        call(reading(data), workers=workers)


def test_load_checks_the_problem_too(path):
    sim = Simulation(Problem(square, BOX), "pso", seed=1).step(3)
    sim.save(path)
    assert Simulation.load(path, sim.problem).result.fun == sim.result.fun
    with pytest.raises(EssaimError, match="another problem"):
        Simulation.load(path, Problem(bowl, BOX))


def test_no_check_evaluates_a_point_that_must_be_kept_feasible(call):
    from scipy.optimize import NonlinearConstraint

    def kept(bound):
        return NonlinearConstraint(lambda x: x[0], bound, np.inf, keep_feasible=True)

    call(square, constraints=kept(1))
    with pytest.raises(EssaimError, match="keep_feasible"):
        call((spy := Spy())(square), constraints=kept(4))
    assert spy.points == []


def test_it_costs_one_evaluation_unless_one_vouches(call, tmp_path):
    (data := tmp_path / "data").write_text("1")
    spy = Spy()
    cost = spy(reading(data))
    first = call(cost)
    assert (call(cost).nfev, len(spy.points)) == (200, 201)
    np.testing.assert_array_equal(spy.points[-1], first.x)
    assert (call(cost, verify="edits").fun, len(spy.points)) == (first.fun, 201)
    with pytest.raises(EssaimError, match="another problem"):
        call(square, verify="edits")
    assert call(square, verify="never").fun == first.fun


def test_an_edit_that_changes_no_number_is_taken_and_gives_its_extras(call):
    first = call(lambda x: {"value": square(x), "at": time.time_ns()})
    again = call(lambda x: {"value": float(x[1] ** 2 + x[0] ** 2), "at": time.time_ns(), "r": x[0]})
    assert again.fun == first.fun and again.extras["r"] == first.x[0]


@pytest.mark.parametrize("settings", [{}, {"noisy": True}], ids=["unnoticed", "estimated"])
def test_noise_is_told_from_a_change(call, path, settings):
    rng = np.random.default_rng(0)

    def noisy(shift):
        return lambda x: (square(x) + shift + rng.normal(), x[0] + rng.normal() - 20)

    call(noisy(0), **settings)
    for _ in range(40):
        Simulation.load(path, Problem(noisy(0), BOX))
    for _ in range(4):
        with pytest.raises(EssaimError, match=r"the value was .* draws"):
            Simulation.load(path, Problem(noisy(25), BOX))


def model(step=0.1, noise=1.0):
    @essaim.system(Phase.MOVE, reads=[Noise], writes=[Position])
    def drift(swarm, world):
        swarm[Position] += step * swarm[Noise][:, None]

    @essaim.recipe("drifting")
    def drifting(size: int = 5):
        return essaim.Recipe(size, essaim.systems.uniform_start, drift, {Noise: noise})

    return drift


def in_arena(path, **settings):
    arena = essaim.Arena(BOX, periodic=True)
    return Simulation(arena, "drifting", seed=1, max_ticks=6, checkpoint=path, **settings)


def test_an_edited_model_is_refused_by_name_and_load_changes_it_on_purpose(path):
    def height(scale):
        def height(swarm, world):
            return scale * swarm[Position][:, 1].mean()

        return height

    model()
    start = in_arena(path, measures=height(1)).step(3).swarms[0][Position].copy()
    model()
    assert in_arena(path, measures=height(1)).tick == 3
    with pytest.raises(EssaimError, match='system "measure_height"'):
        in_arena(path, measures=height(2))
    with pytest.raises(EssaimError, match="x0"):
        in_arena(path, measures=height(1), x0=[0, 0])
    model(noise=2.0)
    with pytest.raises(EssaimError, match='your recipe "drifting"'):
        in_arena(path, measures=height(1))
    still = model(step=0.0)
    with pytest.raises(EssaimError, match=r'your system "drift".*Simulation\.load'):
        in_arena(path, measures=height(1))
    Simulation.load(path, systems=still, measures=height(1), checkpoint=path).step(1)
    sim = in_arena(path, measures=height(1)).step(2)
    assert sim.done and np.allclose(sim.swarms[0][Position], start)


def test_an_option_that_is_a_function_or_a_graph_is_known_by_its_contents(call, path):
    import networkx

    for name, before, after in (
        ("social", lambda swarm, world: 1.0, lambda swarm, world: 2.0),
        ("topology", networkx.cycle_graph(10), networkx.star_graph(9)),
    ):
        for _ in range(2):
            call(square, options={"size": 10, name: before})
        with pytest.raises(EssaimError, match="has changed"):
            call(square, options={"size": 10, name: after})
        path.unlink()


def test_a_controller_that_a_script_adds_later_is_compared_too(path):
    def script(highest):
        sim = Simulation(Problem(square, BOX), "pso", seed=1, checkpoint=path)
        rules, early = "if progress is early then inertia is high", {"early": 0, "late": 1}
        outputs = {"inertia": {"low": 0.3, "high": highest}}
        sim.add_system(essaim.FuzzyController(rules, inputs={"progress": early}, outputs=outputs))
        return sim.step(2)

    script(0.9)
    assert script(0.9).tick == 4
    with pytest.raises(EssaimError, match="the checkpoint's run had another"):
        script(0.8)


def test_a_system_that_keeps_notes_is_not_taken_for_an_edited_one(path):
    seen = []

    @essaim.system(Phase.RECORD)
    def take_notes(swarm, world):
        seen.append(world.tick)

    model()
    for _ in range(3):
        in_arena(path, systems=take_notes).step(2)
    assert seen == list(range(6))


@pytest.mark.parametrize("algorithm", ["pso", "auto"])
@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_new_x0_is_evaluated_once(call, algorithm, asynchronous):
    spy, box = Spy(), [essaim.Real(0.01, 9, log=True), (-5, 5)]
    needle = spy(lambda x: -1.0 if x.tolist() == [4.1, 4] else square(x))
    call = partial(call, needle, bounds=box, algorithm=algorithm, asynchronous=asynchronous)
    call(x0=[1, 1], max_evals=50)
    with pytest.raises(EssaimError, match="1 new point, and the run has no budget"):
        call(x0=[[1, 1], [4.1, 4]], max_evals=50)
    spy.points.clear()
    result = call(x0=[[1, 1], [4.1, 4], [3, 3]], max_evals=150)
    assert (result.fun, result.x.tolist()) == (-1, [4.1, 4])
    call(x0=[[1, 1], [4.1, 4], [3, 3]], max_evals=200)
    points = [each.tolist() for each in spy.points]
    assert (points.count([3, 3]), points.count([1, 1])) == (1, 0)


def test_a_new_x0_is_taken_after_the_target_and_with_its_value(call):
    call(square, target=1)
    assert call(square, target=1, x0=[0.01, 0]).fun == square(np.array([0.01, 0]))
    spy = Spy()
    assert call(spy(square), target=1, x0=[0, 0], f0=0).fun == 0
    assert [each.tolist() for each in spy.points].count([0, 0]) == 1
    with pytest.raises(EssaimError, match="f0 is of another problem"):
        call(square, target=1, x0=[1, 0], f0=-3)
    with pytest.raises(EssaimError, match="f0 was 0 at a point where it is now 3"):
        call(square, target=1, x0=[0, 0], f0=3)


@pytest.mark.parametrize("is_in_a_file", [True, False])
@pytest.mark.parametrize("option", [1, 2, 3, 4])
def test_a_change_to_any_option_is_noticed(call, tmp_path, option, is_in_a_file):
    """A short range of integers is examined only after an edit, as of a table in the code."""
    prices, file = [0, 1, 2, 3, 4], tmp_path / "prices"
    np.savetxt(file, prices)
    kind = Choice(range(5)) if is_in_a_file else Integer(0, 4)
    table = partial(np.loadtxt, file) if is_in_a_file else lambda: prices
    call = partial(call, lambda x: table()[int(x[0])] + x[1] ** 2, bounds=[kind, (-5, 5)])
    assert call(max_evals=80).fun == call(max_evals=80).fun
    np.savetxt(file, np.where(np.arange(5) == option, -9, prices))
    prices[option] += not is_in_a_file
    with pytest.raises(EssaimError, match="another problem"):
        call(max_evals=80)


def limited(limit, shift=0):
    return lambda x: (square(x - [3, 1]) + shift, x[0] - limit)


@pytest.fixture
def from_a_log(tmp_path):
    essaim.minimize(limited(2.5), BOX, max_evals=30, seed=1, log=(log := tmp_path / "old.csv"))
    return partial(essaim.minimize, bounds=BOX, x0=log, f0="value", seed=1)


@pytest.mark.parametrize("budget", [1, 60])
@pytest.mark.parametrize("limit", [2, 2.5, 4])
def test_an_old_log_serves_under_another_limit(from_a_log, limit, budget):
    result = from_a_log((spy := Spy())(limited(limit)), max_evals=budget)
    value, g = limited(limit)(result.x)
    assert (result.fun, result.constraints, result.feasible) == (value, {"g0": g}, g <= 0)
    assert len(spy.points) <= budget + 2
    assert budget == 1 or result.fun == pytest.approx(max(3 - limit, 0) ** 2, abs=1e-3)


def test_values_of_another_objective_are_refused_unless_one_vouches(from_a_log):
    with pytest.raises(EssaimError, match=r"f0 is of another problem.*is now 10\.25"):
        from_a_log(limited(2.5, shift=10), max_evals=5)
    assert from_a_log(limited(2.5, shift=10), max_evals=5, verify="never").fun < 1


def test_a_rounded_value_gives_way_to_the_true_one(call):
    x0 = [[0.6, 0], [0.5, 0], [2, 2]]
    call = partial(call, x0=x0, f0=[0, 0, 8], max_evals=1)
    assert call(square).fun == call(square).fun == 0.36
    with pytest.raises(EssaimError, match="run of another problem"):
        call(lambda x: square(x) - 0.1)


def test_known_points_may_be_rounded_as_a_spreadsheet_shows_them():
    points = np.random.default_rng(1).uniform(-2, 2, (30, 2))
    given = {"x0": points.round(1), "f0": [*map(square, points)], "max_evals": 1, "seed": 1}
    result = essaim.minimize(square, BOX, **given)
    assert result.fun == square(result.x) <= square(min(points, key=square).round(1))
    with pytest.raises(EssaimError, match="f0 is of another problem"):
        essaim.minimize(lambda x: square(x) + 1, BOX, **given)


def test_the_luckiest_of_noisy_known_values_is_not_the_answer():
    random = np.random.default_rng(1)
    x0, noisy = random.normal(0, 0.1, (200, 2)), lambda x: square(x) + random.normal()
    result = essaim.minimize(noisy, BOX, x0=x0, f0=[*map(noisy, x0)], max_evals=60, seed=1)
    assert abs(result.fun - square(result.x)) < 3 * result.fun_stderr


def test_round_ends_of_a_front_do_not_vouch_for_its_stale_middle():
    x0 = np.column_stack([np.linspace(0, 1, 9), np.zeros(9)])
    given = {"objectives": 2, "x0": x0, "f0": np.column_stack([x0[:, 0], 1 - x0[:, 0]])}
    with pytest.raises(EssaimError, match="f0 is of another problem"):
        essaim.minimize(lambda x: [x[0], 0.7 - x[0]], BOX, **given, max_evals=1, seed=1)


def test_no_known_point_of_a_front_breaks_a_new_constraint():
    x0 = np.column_stack([np.linspace(0, 1, 9), np.zeros(9)])
    call = partial(essaim.minimize, bounds=BOX, objectives=2, x0=x0, max_evals=1, seed=1)
    f0 = np.column_stack([x0[:, 0], 1 - x0[:, 0]])
    found = call(lambda x: ([x[0], 1 - x[0]], 0.2 - abs(x[0] - 0.5)), f0=f0).pareto_x[:, 0]
    assert len(found) >= 6 and (abs(found - 0.5) >= 0.2).all()
    with pytest.raises(EssaimError, match="f0 is of another problem"):
        call(lambda x: [x[0], 3 - x[0]], f0=f0)
