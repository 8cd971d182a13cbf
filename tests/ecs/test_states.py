"""Named states, and the tables that swarms and records make."""

import pickle

import numpy as np
import pandas as pd
import pytest

import essaim
from essaim import Arena, EssaimError, Phase, Simulation, measure
from essaim.components import Component, Id, Position, State
from essaim.ecs import Litter, Mut, kernel
from essaim.systems import uniform_start

SQUARE = Arena([(0, 20)] * 2)


class Health(State, states=["susceptible", "ill", "immune"]): ...


@essaim.system(Phase.MOVE, writes=[Health])
def sicken(swarm, world):
    """Agent k is ill after tick k + 1, and immune from the next."""
    swarm[Health][swarm[Health] == Health.ill] = Health.immune
    swarm[Health][swarm[Id] == world.tick] = "ill"


@kernel(Phase.MOVE)
def relapse(health: Mut[Health]):
    for i in range(len(health)):
        if health[i] == Health.immune:
            health[i] = Health.ill


@essaim.recipe("patients")
def patients(arena, size: int = 4, first: str = "susceptible"):
    return essaim.Recipe(size, uniform_start, sicken, {Health: first})


def ward(measures=(), **settings):
    return Simulation(SQUARE, "patients", measures=measures, seed=1, **settings)


def test_a_state_is_counted_by_name(tmp_path):
    sim = ward([Health, "ill"]).step(3)
    assert sim.records["health"].tolist() == [[3, 1, 0], [2, 1, 1], [1, 1, 2]]
    assert sim.records["health[immune]"].tolist() == [0, 1, 2]
    sim.records.to_csv(path := tmp_path / "records.csv")
    assert path.read_text().splitlines()[:2] == [
        "tick,health[susceptible],health[ill],health[immune],ill",
        "1,3,1,0,1",
    ]


def test_names_serve_as_codes_do_through_births_forks_and_checkpoints(tmp_path):
    sim = ward(options={"first": "immune"})
    sim.swarms[0].spawn(2, {Health: ["ill", "susceptible"]})
    sim.swarms[0].spawn(1)
    sim.agent(1)[Health] = "ill"
    sim.save(path := tmp_path / "ward.ckpt")
    for each in (sim, sim.fork(), Simulation.load(path, systems=sicken)):
        health = each.swarms[0][Health]
        assert health.tolist() == [2, 1, 2, 2, 1, 0, 2]
        assert np.flatnonzero(health == "ill").tolist() == [1, 4]
        assert (health != "immune").sum() == 3 and type(health + 1) is np.ndarray
    assert pickle.loads(pickle.dumps(health)).tolist() == health.tolist()
    with pytest.raises(EssaimError, match='no state "il"; did you mean "ill"'):
        sim.swarms[0][Health] = "il"


def test_a_kernel_names_states_while_agents_breed():
    @essaim.system(Phase.RECORD, writes=[Litter])
    def breed(swarm, world):
        swarm[Litter] = swarm[Health] == "ill"

    sim = ward("ill", systems=[relapse, breed]).step(3)
    assert sim.records["ill"].tolist() == [2, 6, 14]


def test_tables_name_states(tmp_path):
    sim = ward(measure(Health, by_agent=True)).step(2)
    frame = sim.swarms[0].to_pandas()
    assert frame["health"].tolist() == ["immune", "ill", "susceptible", "susceptible"]
    assert list(frame["health"].cat.categories) == list(Health.states)
    assert frame["id"].dtype == np.int64 and "leaving" not in frame
    np.testing.assert_array_equal(frame[["position[0]", "position[1]"]], sim.swarms[0][Position])
    by_agent = sim.records.to_pandas(agents="patients")
    assert by_agent.query("id == 0")["health"].tolist() == ["ill", "immune"]
    sim.records.to_csv(path := tmp_path / "agents.csv", agents="patients")
    assert path.read_text().splitlines()[1] == "1,0,ill"
    assert "immune" in repr(sim.agent(0)) and "susceptible" in repr(sim.swarms[0])
    assert ("sicken", "health", "susceptible", "ill") in sim.trace(2)
    sim.step()
    assert frame["health"][3] == "susceptible"


def test_a_checkpoint_whose_states_have_changed_places_is_refused(tmp_path):
    def ageing(states):
        class Age(State, states=states, listed=False): ...

        @essaim.system(Phase.MOVE, adds=[Age])
        def age(swarm, world): ...

        return age

    sim = ward(systems=ageing(["young", "old"]))
    sim.save(path := tmp_path / "ward.ckpt")
    with pytest.raises(EssaimError, match=r"has the states \['young', 'old'\]"):
        Simulation.load(path, systems=[sicken, ageing(["old", "young"])])
    with pytest.raises(EssaimError, match=r"has the states \['young', 'old'\]"):
        sim.add_system(ageing(["old", "young"]))


@pytest.mark.parametrize(
    ("base", "layout", "words"),
    [
        (Component, {"dtype": str}, "cannot hold text.*State"),
        (Component, {"dtype": "U8"}, "cannot hold text"),
        (Component, {"dtype": bytes}, "cannot hold text"),
        (State, {}, "needs a list of words"),
        (State, {"states": "ill"}, "needs a list of words"),
        (State, {"states": {"well", "ill"}}, "needs a list of words"),
        (State, {"states": ["ill", "ill"]}, "twice"),
        (State, {"states": ["shown"]}, "rename that state"),
        (State, {"states": ["ill"], "default": "well"}, "no state 'well'"),
    ],
)
def test_a_column_that_cannot_be_is_refused(base, layout, words):
    with pytest.raises(EssaimError, match=words):
        type(base)("Mood", (base,), {"__module__": __name__}, listed=False, **layout)


def test_a_code_that_is_no_state_is_not_counted_in_silence():
    sim = ward(Health)
    sim.swarms[0][Health][3] = 7
    with pytest.raises(EssaimError, match="holds 7, which is none of its states"):
        sim.step()


def test_tick_0_is_recorded_on_request_as_it_was_when_the_run_began(tmp_path):
    sim = ward([measure("ill", since=0), measure(Id, since=0, every=2), "size"])
    assert sim.records["ill"].tolist() == [0]
    sim.swarms[0][Health][2:] = Health.ill
    sim.step(2).save(path := tmp_path / "ward.ckpt")
    for each in (sim, Simulation.load(path, systems=sicken)):
        records = each.step().records
        assert records.ticks.tolist() == [0, 1, 2, 3] and records["ill"].tolist() == [2, 1, 1, 1]
        assert records["id"]["tick"].tolist() == [0] * 4 + [2] * 4
        assert np.isnan(records["size"][0])
    assert ward(measure("size", since=2)).step(3).records.to_pandas()["size"].count() == 2


def test_whole_numbers_stay_whole_in_tables_and_others_do_not_become_so(tmp_path):
    def level(world):
        return 2.0

    def halves(world):
        return 1 if world.tick < 2 else 0.5

    sim = ward(["size", measure("ill", every=2), level, halves]).step(2)
    frame = sim.records.to_pandas()
    assert frame.dtypes.tolist() == [np.int64, np.int64, pd.Int64Dtype(), float, float]
    sim.records.to_csv(path := tmp_path / "records.csv")
    assert path.read_text().splitlines()[1:] == ["1,4,,2.0,1.0", "2,4,1,2.0,0.5"]


@pytest.mark.parametrize("what", ["energy", "position", "mean_position"])
def test_a_species_that_dies_out_before_its_first_record_has_no_rows(what):
    swarms = [essaim.Swarm("sheep", size=0), essaim.Swarm("wolves", size=5, metabolism=99)]
    sim = Simulation(SQUARE, swarms, measures=measure(what, every=10), seed=1).step(20)
    if what.startswith("mean"):
        assert np.isnan(sim.records[f"wolves.{what}"]).all()
    else:
        assert len(sim.records[f"wolves.{what}"]) == 0
        assert sim.records.to_pandas(agents="wolves").empty
    assert "20 ticks" in repr(sim.records)


def test_a_name_serves_for_one_agent_and_in_isin_and_where():
    health = (sim := ward().step(2)).swarms[0][Health]
    names = ["immune", "ill", "susceptible", "susceptible"]
    assert list(health) == names and [each != "ill" for each in health] == [True, False, True, True]
    assert sim.agent(1)["health"] == "ill" == health[1] and health[1] == Health.ill
    assert np.isin(health, ["ill", "immune"]).tolist() == [True, True, False, False]
    assert (np.where([True, False, False, True], "ill", health) == "ill").sum() == 3
    assert "immune" in health and "immune" not in health[1:]
    assert pickle.loads(pickle.dumps(health[0])) == 2
    with pytest.raises(EssaimError, match='no state "sick"'):
        assert health[0] == "sick"


def two_immune(swarm, world):
    return (swarm[Health] == "immune").sum() >= 2


def test_a_run_ends_on_a_condition_and_so_do_its_forks_and_resumptions(tmp_path):
    saved = {"checkpoint": tmp_path / "ward.ckpt"}
    sim = ward(until=two_immune, **saved).step(1)
    twin = sim.fork()
    assert "condition" in sim.run().message and sim.tick == twin.run().nit == 3
    assert ward(until=two_immune, **saved).run().nit == 3
    assert ward(until=lambda world: world.tick == 6, **saved).run().nit == 6


def test_a_scenario_file_names_its_condition(tmp_path):
    (tmp_path / "end.py").write_text("def late(world):\n    return world.tick == 7\n")
    text = 'arena.bounds = [[0, 9], [0, 9]]\nswarm.algorithm = "vicsek"\nstop.until = "end.py:late"'
    (tmp_path / "run.toml").write_text(text)
    assert essaim.load_scenario(tmp_path / "run.toml").run().nit == 7


@pytest.mark.parametrize(
    ("view", "name", "advice"),
    [(1, "total", "Shared"), (0, "total", "Shared"), (0, "health", r'swarm\["health"\] =')],
)
def test_a_view_holds_no_state_of_its_own(view, name, advice):
    @essaim.system(Phase.MOVE)
    def count(swarm, world):
        setattr((swarm, world)[view], name, 1)

    with pytest.raises(EssaimError, match=advice):
        ward(systems=count).step()
