"""Births, failed ticks and systems that are added again leave the rest of a run as it was."""

import subprocess
import sys

import numpy as np
import pytest

import essaim
from essaim import Arena, EssaimError, Field, FuzzyController, Phase, Simulation, system
from essaim.components import Component, Fitness, Id, Parameter, Position, Shared, Velocity
from essaim.controllers import Linear
from essaim.ecs import Mut, kernel
from essaim.ecs.snapshot import capture
from essaim.systems import random_heading, uniform_start
from scaffolding import bowl

SQUARE = Arena([(0, 20)] * 2, fields={"ore": Field(initial=9)})
BOWL = essaim.Problem(bowl, [(-5, 5)] * 2)


class Cash(Component): ...


class Thrift(Parameter, default=1): ...


class Pot(Shared): ...


@system(Phase.MOVE, reads=[Thrift], writes=[Cash, Pot])
def pay(swarm, world):
    swarm[Cash] -= 1
    swarm[Pot] += len(swarm)
    world.fields["ore"].values -= 1


@essaim.recipe("savers")
def savers(arena, size: int = 3, own=()):
    return essaim.Recipe(size, uniform_start, [pay, own])


def town(*own, measures=(), max_ticks=None, **options):
    options["own"] = own
    return Simulation(
        SQUARE, "savers", options=options, measures=measures, max_ticks=max_ticks, seed=1
    )


def bits(sim):
    return {name: array.tobytes() for name, array in capture(sim.world)[1].items()}


@system(Phase.START, writes=[Cash, Pot])
def endow(swarm, world):
    swarm[Cash], swarm[Pot] = 100, 0
    world.fields["ore"].values = 50


@kernel(Phase.START)
def endow_compiled(cash: Mut[Cash], pot: Mut[Pot]):
    pot[0] = 0
    for i in range(len(cash)):
        cash[i] = 100


@pytest.mark.parametrize(("start", "ore"), [(endow, 20), (endow_compiled, -21)])
def test_a_birth_sets_up_only_the_newcomer(start, ore):
    sim = town(start).step(30)
    for each in (sim.fork(), sim):
        each.swarms[0].spawn(1)
        assert each.swarms[0][Cash].tolist() == [70, 70, 70, 100]
        assert each.swarms[0][Pot] == 90 and (each.fields["ore"].values == ore).all()


def test_a_start_that_asks_for_the_newcomers_may_change_what_is_shared():
    @system(Phase.START, writes=[Pot])
    def pay_in(swarm, world):
        swarm[Pot] += 10 * len(swarm[Id][swarm.newcomers])

    sim = town(pay_in).step()
    sim.swarms[0].spawn(2)
    assert sim.swarms[0][Pot] == 30 + 3 + 20


def test_a_death_in_an_optimisation_resets_nobody():
    @system(Phase.START, adds=[Cash])
    def fund(swarm, world):
        swarm[Cash] = 100

    swarm = Simulation(BOWL, essaim.Swarm("pso", size=4, systems=fund), seed=1).step().swarms[0]
    swarm[Cash] -= swarm[Id]
    swarm.remove([0])
    assert swarm[Cash].tolist() == [99, 98, 97]


def test_agents_that_are_spawned_one_by_one_draw_their_own_numbers():
    swarm = town(random_heading).swarms[0]
    for _ in range(3):
        swarm.spawn(1)
    assert len(np.unique(swarm[Velocity][:, 0])) == 6


def test_a_start_for_the_whole_world_runs_once():
    @system(Phase.START)
    def fill(world):
        world.fields["ore"].values += 1

    sim = town(fill)
    sim.swarms[0].spawn(1)
    assert (sim.fields["ore"].values == 10).all()


def test_an_option_wins_over_a_start_system():
    @system(Phase.START, writes=[Thrift])
    def vary(swarm, world):
        swarm[Thrift] = 5 + swarm.random.random(len(swarm))

    assert town(vary).swarms[0][Thrift].min() > 5
    assert town(vary, thrift=[1, 2, 3]).swarms[0][Thrift].tolist() == [1, 2, 3]
    sim = town(vary, thrift=0.5).step().fork()
    sim.swarms[0].spawn(1)
    assert sim.swarms[0][Thrift].tolist() == [0.5] * 4


def fickle(phase, failing):
    """It changes all that a system can, and then raises in tick 3 while `failing` has an item."""

    def trade(swarm, world):
        swarm[Cash] += swarm.random.random(len(swarm))
        if phase != Phase.START:
            swarm.spawn(1)
            swarm.remove(swarm[Id][:1])
            world.fields["ore"].take(swarm[Position])
        if failing and world.tick == 2 + (phase == Phase.START):
            raise OSError(failing.pop())

    return system(phase, writes=[Cash])(trade)


@system(Phase.RECORD)
def recruit(swarm, world):
    swarm.spawn(1)


@pytest.mark.parametrize("phase", [Phase.START, Phase.MOVE, Phase.SHARE, Phase.RECORD])
@pytest.mark.parametrize("through", ["the same run", "a fork", "a checkpoint"])
def test_a_tick_that_failed_goes_on_as_if_it_had_not(phase, through, tmp_path):
    whole = town(recruit, fickle(phase, []), measures="mean_cash").step(5)
    sim = town(recruit, trade := fickle(phase, ["again", "busy"]), measures="mean_cash")
    for words in ("busy", "again"):
        with pytest.raises(OSError, match=words):
            sim.step(5)
        assert sim.tick == len(sim.records["mean_cash"]) == 2
    if through == "a fork":
        sim = sim.fork()
    elif through == "a checkpoint":
        sim.save(tmp_path / "run.ckpt")
        sim = Simulation.load(tmp_path / "run.ckpt", systems=[pay, recruit, trade])
    assert bits(sim.step(3)) == bits(whole)


@pytest.mark.parametrize("breeding", [False, True])
def test_a_measure_that_failed_is_taken_again_and_the_run_ends_in_time(breeding):
    failing = ["busy"]

    def wealth(swarm, world):
        if world.tick == 3 and failing:
            raise OSError(failing.pop())
        return swarm[Cash].max()

    sim = town(*[recruit] * breeding, measures=[Cash, "ore", wealth], max_ticks=3)
    with pytest.raises(OSError, match="busy"):
        sim.run()
    assert sim.records.to_pandas().shape == (2, 3)
    sim.run()
    assert sim.tick == 3 and sim.swarms[0][Cash][0] == -3
    assert np.isfinite(sim.records["wealth"]).all()
    assert len(sim.records["cash"]) == 9 + 6 * breeding


@pytest.mark.parametrize("phase", [Phase.MOVE, Phase.CONFINE, Phase.RECORD])
@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("tick", [0, 30])
def test_an_optimisation_that_failed_ends_on_the_same_bits(phase, asynchronous, tick):
    def run(failing):
        @system(phase)
        def flaky(swarm, world):
            if failing and world.tick >= tick:
                raise OSError(failing.pop())

        settings = {"max_evals": 200, "asynchronous": asynchronous, "seed": 1}
        return Simulation(BOWL, essaim.Swarm("pso", size=5), systems=flaky, **settings)

    whole, sim = run([]), run(["busy"])
    with pytest.raises(OSError, match="busy"):
        sim.run()
    assert sim.run().fun == whole.run().fun
    for kind in (Position, Fitness, "failures"):
        assert sim.swarms[0][kind].tolist() == whole.swarms[0][kind].tolist()


def test_a_kernel_that_failed_half_way_does_not_run_twice():
    @kernel(Phase.MOVE)
    def tip(cash: Mut[Cash]):
        for i in range(len(cash)):
            if i == 1:
                raise ArithmeticError("stumbled")
            cash[i] += 10

    sim = town(tip)
    with pytest.raises(ArithmeticError, match="stumbled"):
        sim.step()
    with pytest.raises(EssaimError, match=r'change some twice.*remove_system\("tip"\)'):
        sim.step()
    sim.remove_system("tip")
    assert sim.step().swarms[0][Cash].tolist() == [9, -1, -1]


def test_a_spawn_whose_start_fails_adds_nobody():
    sim = town(fickle(Phase.START, ["busy"])).step(3)
    with pytest.raises(OSError, match="busy"):
        sim.swarms[0].spawn(2)
    sim.swarms[0].spawn(2)
    assert sim.swarms[0][Id].tolist() == [0, 1, 2, 3, 4]


def test_a_start_that_is_added_before_the_first_tick_sets_up_everyone():
    @system(Phase.START, writes=[Cash, Position, Thrift])
    def gather(swarm, world):
        swarm[Cash], swarm[Position], swarm[Thrift] = 100, 5, 9

    sim = Simulation(SQUARE, "savers", systems=gather, x0=[1, 2], options={"thrift": 2})
    swarm = sim.swarms[0]
    assert swarm[Cash].tolist() == [100] * 3 and swarm[Thrift].tolist() == [2] * 3
    assert swarm[Position].tolist() == [[1, 2], [5, 5], [5, 5]]


def earning(wage, phase=Phase.MOVE, **declared):
    """As a notebook's cell makes it, anew each time that it is run."""

    def earn(swarm, world):
        swarm[Cash] += wage

    return system(phase, writes=[Cash], **declared)(earn)


@pytest.mark.parametrize("phase", [Phase.CONTROL, Phase.MOVE])
def test_a_system_that_is_added_again_replaces_the_first(phase):
    sim, first = town(), earning(10, phase)
    for version, cash in [(first, 9), (first, 18), (earning(100, phase), 117)]:
        sim.add_system(version)
        assert sim.step().swarms[0][Cash][0] == cash
    with pytest.raises(EssaimError, match='no species "banks"'):
        sim.add_system(earning(1000, phase, reads=[essaim.Of("banks", Cash)]))
    assert sim.step().swarms[0][Cash][0] == 216
    sim.remove_system("earn")
    assert sim.step().swarms[0][Cash][0] == 215


def test_a_new_version_of_a_recipes_system_keeps_its_place():
    sim = town(earning(10), recruit)
    names = [each.name for each in sim.systems]
    sim.add_system(earning(5))
    assert [each.name for each in sim.systems] == names
    assert sim.step().swarms[0][Cash][0] == 4


def test_controllers_measures_and_lambdas_that_are_added_again_replace_their_like():
    sim = town(max_ticks=9)
    count = len(sim.systems)
    for end in (1, 2):
        sim.add_system(Linear(end, end, output="thrift"))
        sim.add_system(essaim.measure("size", every=end))
        sim.add_system(system(Phase.MOVE, writes=[Pot])(lambda swarm, world: None))
        sim.add_system(system(Phase.MOVE, writes=[Pot])(lambda swarm, world: len(swarm)))
    assert len(sim.systems) == count + 4 and sim.step().swarms[0][Thrift][0] == 2


def test_namesakes_that_come_together_or_that_are_ours_both_run():
    @system(Phase.MOVE)
    def walk(swarm, world): ...

    assert "walk#2" in Simulation(SQUARE, "vicsek", systems=walk).systems
    sim = town()
    for _ in range(2):
        sim.add_system([earning(10), earning(100)])
    assert sim.step().swarms[0][Cash][0] == 109


def thrifty(swarm, world):
    return world.progress


LATE = FuzzyController(
    "if progress is late then thrift is high",
    {"progress": {"early": 0, "late": 1}},
    {"thrift": {"high": 1}},
)


@pytest.mark.parametrize("control", [Linear(0, 1), LATE, thrifty])
def test_what_follows_progress_needs_a_run_with_an_end(control):
    with pytest.raises(EssaimError, match="would stay at 0; give max_ticks"):
        town(thrift=control).step()
    assert town(thrift=control, max_ticks=10).step(6).swarms[0][Thrift][0] >= 0.5


GROWING = """
import resource, essaim
from essaim.ecs import Litter

@essaim.system(essaim.Phase.MOVE, writes=[Litter])
def breed(swarm, world):
    swarm[Litter] = swarm.random.random(len(swarm)) < 0.9

@essaim.recipe("rabbits")
def rabbits():
    return essaim.Recipe(100, essaim.systems.uniform_start, breed)

def meadow():
    arena = essaim.Arena([(0, 9)] * 2)
    return essaim.Simulation(arena, "rabbits", measures="size", threads=1, checkpoint="run.ckpt")

sim = meadow().step(2)
taken = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (taken + 2**28, resource.RLIM_INFINITY))
try:
    sim.step(100)
except essaim.EssaimError as error:
    print(error)
print(sim.records["size"][-1] == len(sim.swarms[0]) > 10_000, meadow().tick == sim.tick)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space")
def test_a_species_that_only_breeds_stops_with_its_run_kept(tmp_path):
    (tmp_path / "rabbits.py").write_text(GROWING)
    done = subprocess.run(
        [sys.executable, "rabbits.py"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.stdout.startswith("growing rabbits to"), done.stderr
    assert done.stdout.endswith("The run so far is kept\nTrue True\n")
