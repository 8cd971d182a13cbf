"""Ticks that run as one chain of kernels do what the loop does for `ask` and `tell`."""

import signal
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import essaim
from essaim.components import Inertia, Position
from essaim.ecs import Mut, Phase, Rows, kernel
from essaim.support.threads import SMALLEST_BLOCK

BOX = [(-5, 5)] * 3


@numba.njit
def ripples(x, depth=3.0):
    return (x * x - depth * np.cos(5 * x)).sum()


def in_batches(points):
    return np.array([ripples(x) for x in points])


PROBLEMS = {
    "built in": lambda: essaim.problems.get("rastrigin", 3),
    "rotated": lambda: essaim.problems.get("rastrigin", 3, shift_seed=1, rotation_seed=2),
    "numba": lambda: essaim.Problem(ripples, BOX),
    "batches": lambda: essaim.Problem(in_batches, BOX, batch=True),
    "points": lambda: essaim.Problem(lambda x: ripples(x), BOX),
}


def by_ask_and_tell(sim):
    while len(points := sim.ask()):
        sim.tell(sim.problem.evaluate(points))
    return sim


def state(sim):
    columns = [swarm[name].tolist() for swarm in sim.swarms for name in ("position", "fitness")]
    return sim.nfev, sim.tick, sim.history, columns


def python_calls(work):
    calls = []
    sys.setprofile(lambda frame, event, _: calls.append(1) if event == "call" else None)
    try:
        work()
    finally:
        sys.setprofile(None)
    return len(calls)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(
    "algorithm",
    [
        "fivht-hpso",
        "l-shade",
        essaim.Swarm("pso", walls="let-out"),
        [essaim.Swarm("pso", size=7, share=1), essaim.Swarm("de", size=5, share=2)],
    ],
    ids=["fuzzy", "shrinking", "some not evaluated", "two swarms"],
)
@settings(max_examples=3, deadline=None, derandomize=True)
@given(seed=st.integers(0, 99), budget=st.integers(1, 1_500))
def test_a_run_has_the_bits_of_steps_and_of_ask_and_tell(problem, algorithm, seed, budget):
    whole, stepped, told = (
        essaim.Simulation(PROBLEMS[problem](), algorithm, max_evals=budget, seed=seed)
        for _ in range(3)
    )
    whole.run()
    while not stepped.done:
        stepped.step()
    assert whole.nfev == budget
    assert state(whole) == state(stepped) == state(by_ask_and_tell(told))


@pytest.mark.parametrize("problem", ["built in", "rotated", "numba"])
def test_no_python_runs_between_the_ticks_of_a_compiled_objective(problem):
    sim = essaim.Simulation(PROBLEMS[problem](), "fivht-hpso", max_ticks=10**6, seed=1).step(3)
    assert python_calls(lambda: sim.step(5_000)) < 5_000
    assert sim.tick == 5_003


def test_a_target_ends_the_run_in_the_tick_that_reaches_it():
    fused, told = (
        essaim.Simulation(essaim.problems.get("sphere", 3), "pso", target=1e-3, seed=1)
        for _ in range(2)
    )
    assert fused.run().fun <= 1e-3
    assert state(fused) == state(by_ask_and_tell(told))


@kernel(Phase.MOVE)
def brake_by_the_last_agent(rows: Rows, position: Position, inertia: Mut[Inertia]):
    for i in range(*rows):
        inertia[i] = 0.7 if position[i, 0] < position[-1, 0] else 0.3


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("systems", [[], [brake_by_the_last_agent]], ids=["plain", "reads others"])
def test_sharing_a_large_swarm_among_threads_changes_no_bit(threads, systems):
    settings = {
        "options": {"size": 2 * SMALLEST_BLOCK // 100 + 261},
        "systems": systems,
        "threads": threads,
    }
    fused, told = (
        essaim.Simulation(
            essaim.problems.get("sphere", 100), "pso", max_ticks=4, seed=1, **settings
        )
        for _ in range(2)
    )
    fused.run()
    assert state(fused) == state(by_ask_and_tell(told))


@pytest.mark.parametrize(
    "form", [list, lambda values: {"value": values, "mass": values}, lambda v: v[:, None]]
)
def test_a_batch_function_is_called_once_a_tick_whatever_it_returns(form):
    batches = []

    def fun(points):
        batches.append(points)
        return (form if len(batches) % 3 == 0 else np.array)(in_batches(points))

    settings = {"algorithm": "pso", "max_ticks": 10, "seed": 1, "batch": True}
    result = essaim.minimize(fun, BOX, **settings)
    assert result.history == essaim.minimize(in_batches, BOX, **settings).history
    assert len({each.tobytes() for each in batches}) == len(batches) == 10


def test_a_batch_function_that_raises_loses_nothing():
    calls = []

    def fun(points):
        calls.append(1)
        if len(calls) == 5:
            raise OSError("no licence")
        return in_batches(points)

    sim = essaim.Simulation(essaim.Problem(fun, BOX, batch=True), "pso", max_ticks=9, seed=1)
    with pytest.raises(OSError, match="no licence") as caught:
        sim.run()
    assert (caught.value.result.nfev, len(calls)) == (160, 5)
    sim.run()
    assert state(sim) == state(
        essaim.Simulation(PROBLEMS["batches"](), "pso", max_ticks=9, seed=1).step(9)
    )


def test_a_system_that_a_batch_function_adds_runs_in_that_tick():
    ticks = []
    note = essaim.system(Phase.RECORD)(lambda swarm, world: ticks.append(world.tick))

    def fun(points):
        if sim.tick == 30:
            sim.add_system(note)
        return in_batches(points)

    sim = essaim.Simulation(essaim.Problem(fun, BOX, batch=True), "pso", max_ticks=32, seed=1)
    sim.run()
    assert ticks == [30, 31]


@numba.njit
def misfit(x, data, weight):
    x -= data
    return weight * (x * x).sum()


@numba.njit
def fragile(x):
    if abs(x[0]) < 1e-4:
        raise ValueError("singular")
    return (x * x).sum()


@pytest.mark.parametrize(
    ("fun", "settings"),
    [
        (misfit, {"args": (np.array([1.0, 2.0, 3.0]), 2)}),
        (ripples, {"args": (0.5,), "maximize": True}),
        (ripples, {"integrality": [True, False, False]}),
        (numba.njit("f8(f8[:])")(lambda x: x[0] ** 2), {}),
        (numba.njit(lambda x: np.float32(x[0] ** 2)), {}),
        (numba.njit(lambda x: (x[0] ** 2, 1 - x[0])), {}),
        (numba.njit(lambda x: np.nan if x[1] > 0 else x[0] ** 2), {}),
        (fragile, {"on_error": "skip"}),
    ],
    ids=["args", "maximised", "integers", "declared", "float32", "constrained", "nan", "raises"],
)
def test_a_numba_function_gives_what_python_calls_of_it_give(fun, settings):
    compiled, called = (
        essaim.minimize(each, BOX, algorithm="pso", max_evals=3_000, seed=1, **settings)
        for each in (fun, lambda *arguments: fun(*arguments))
    )
    assert compiled.history == called.history
    assert (compiled.nfev, compiled.failures) == (3_000, called.failures)


def test_an_error_in_a_numba_function_names_its_point_and_keeps_the_best():
    errors = []
    for each in (fragile, lambda x: fragile(x)):
        with pytest.raises(ValueError, match="singular") as caught:
            essaim.minimize(each, BOX, algorithm="pso", seed=2)
        errors.append((caught.value.result.nfev, caught.value.__notes__))
    assert errors[0] == errors[1]
    assert errors[0][0] > 80


def test_an_error_in_a_kernel_is_raised_and_its_moves_are_not_evaluated():
    @kernel(Phase.MOVE)
    def stumble(tick: essaim.ecs.Tick, position: Position):
        if tick[0] == 20:
            raise ArithmeticError("stumbled")

    sim = essaim.Simulation(PROBLEMS["built in"](), "pso", systems=stumble, seed=1)
    with pytest.raises(ArithmeticError, match="stumbled"):
        sim.run()
    assert (sim.nfev, sim.world.in_tick) == (800, False)


@pytest.mark.parametrize("problem", ["built in", "numba", "batches"])
def test_a_time_limit_ends_a_run_that_has_no_other(problem):
    result = essaim.minimize(PROBLEMS[problem](), algorithm="pso", max_time=0.05, seed=1)
    assert "time limit" in result.message


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_stops_machine_code_with_the_world_whole():
    script = """
import essaim
sim = essaim.Simulation(essaim.problems.get("sphere", 3), "pso", max_ticks=10**12, seed=1).step(3)
try:
    print("running", flush=True)
    sim.run()
except KeyboardInterrupt:
    print(sim.nfev == 40 * sim.tick, sim.step().nfev == 40 * sim.tick)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.3)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0].split() == [b"True", b"True"]
        finally:
            process.kill()
