import subprocess
import sys

import numpy as np
from scipy import stats

from essaim.ecs import Compiled, inline
from essaim.ecs.random import normal_pair, substream
from essaim.systems import fly, jump
from support import draws, simulation


def test_the_hash_is_splitmix64():
    # The first outputs of Vigna's reference generator, from the seed 1234567.
    with np.errstate(over="ignore"):
        first = [int(substream(np.uint64(1234567), draw)) for draw in range(3)]
    assert first == [6457827717110365317, 3203168211198807973, 9817491932198370423]


def test_draws_have_their_distributions():
    drawn = draws(fly, simulation(size=200), 200)
    for numbers in (drawn["uniform"], *drawn["pair"]):
        assert stats.kstest(numbers.ravel(), "uniform").pvalue > 0.001
    assert stats.kstest(drawn["normal"].ravel(), "norm").pvalue > 0.001


def test_a_pair_of_normal_numbers_is_normal_in_every_direction():
    draw = Compiled(normal_pair)
    pairs = np.array([draw(np.uint64(7), k) for k in range(20_000)])
    for angle in np.linspace(0, np.pi, 4, endpoint=False):
        assert stats.kstest(pairs @ [np.cos(angle), np.sin(angle)], "norm").pvalue > 0.001


def test_neighbouring_keys_give_unrelated_numbers():
    here = draws(fly, simulation(size=200), 200)
    others = [
        draws(jump, simulation(size=200), 200)["uniform"],
        draws(fly, simulation(size=200, ticks=1), 200)["uniform"],
        draws(fly, simulation(size=200, seed=2), 200)["uniform"],
        np.roll(here["uniform"], 1, axis=0),
        np.roll(here["uniform"], 1, axis=1),
    ]
    pairs = [(here["uniform"], other) for other in others] + [here["pair"]]
    for first, second in pairs:
        assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.02


def test_an_agent_keeps_its_numbers_when_others_leave():
    sim = simulation()
    before = draws(fly, sim, 3)["uniform"]
    sim.swarms[0].remove([0, 1])
    assert np.array_equal(draws(fly, sim, 3)["uniform"], before[2:])


def test_a_cached_kernel_is_compiled_again_when_what_it_inlines_changes(tmp_path):
    (tmp_path / "main.py").write_text(
        "from essaim.ecs import Compiled\nfrom helper import number\n"
        "@Compiled\ndef answer():\n    return number()\nprint(answer())\n"
    )
    for number in (1, 22):
        (tmp_path / "helper.py").write_text(
            f"from essaim.ecs import inline\n@inline\ndef number():\n    return {number}\n"
        )
        printed = subprocess.check_output([sys.executable, "main.py"], cwd=tmp_path, text=True)
        assert int(printed) == number
    assert list(tmp_path.rglob("*.nbi"))


def test_a_helper_keeps_its_own_arithmetic_whichever_kernel_is_compiled_first():
    @inline
    def rounded_away(large, small):
        return (large + small) - large

    def call(large, small):
        return rounded_away(large, small)

    assert [Compiled(call, sums=sums)(1e17, 1.0) for sums in (True, False)] == [0, 0]
