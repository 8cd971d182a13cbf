"""What commit 6e643e6 stored opens as that release read it, and goes on."""

import csv
import json
import shutil
import tarfile

import numpy as np
import pytest

import essaim
from essaim.runtime.checkpoints.archive import read_archive
from essaim.runtime.checkpoints.migrations import steps
from essaim.studies import Store
from essaim.systems.methods.bayesian import ModellingMoves
from samples import second_release as released
from samples.second_release import SAMPLES

OPTIMISATIONS = [name for name, sample in SAMPLES.items() if sample.optimum]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("second-release")
    with tarfile.open(released.ARCHIVE) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


@pytest.fixture
def folder(unpacked, tmp_path):
    return shutil.copytree(unpacked, tmp_path / "released")


@pytest.fixture(params=["load", "call"])
def reopen(request, folder):
    """Opens a sample by `Simulation.load`, or by the call that began it."""

    def opened(name, **settings):
        released.NOISE.bit_generator.state = np.random.default_rng(1).bit_generator.state
        return getattr(SAMPLES[name], request.param)(folder / f"{name}.checkpoint", **settings)

    return opened


def read_then(folder, name):
    return json.loads((folder / f"{name}.json").read_text())


def assert_holds(now, then, where="it"):
    """A later release may read more of a run, but nothing less and nothing else."""
    if isinstance(then, dict):
        for key in then:
            assert_holds(now[key], then[key], f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for place, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{where}[{place}]")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-12, abs=0, nan_ok=True), where
    else:
        assert now == then, where


def finish(sim):
    if sim.problem.fun is None:
        sim = sim.fork()  # It then saves nothing at each tell.
    while sim.problem.fun is None and len(points := sim.ask()):
        sim.tell([released.valley(x) for x in points])
    return sim.result if sim.done else sim.run()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_checkpoint_opens_whole(name, reopen, folder):
    assert_holds(released.reading(reopen(name), name), read_then(folder, name))


@pytest.mark.parametrize("name", OPTIMISATIONS)
def test_a_run_goes_on_to_its_optimum(name, reopen, folder):
    then, (least, within) = read_then(folder, name), SAMPLES[name].optimum
    result = finish(reopen(name))
    assert then["nfev"] < result.nfev <= SAMPLES[name].settings["max_evals"]
    assert result.feasible and result.fun == pytest.approx(least, abs=within)
    evaluations, values, _ = then["history"]
    assert result.history.evaluations[: len(values)].tolist() == evaluations
    assert result.history.values[: len(values)].tolist() == values
    if name.startswith("noise"):
        assert abs(result.fun - released.bowl(result.x)) < 4 * result.fun_stderr
    if "evaluations" in then:
        assert len(result.evaluations) == result.nfev
        assert_holds(released.plain(list(result.evaluations)[: then["nfev"]]), then["evaluations"])
    for x, _ in then["optima"] if name == "optima" else ():
        assert any(np.allclose(x, found.x, atol=1e-3) for found in result.optima)


def test_a_gaussian_process_keeps_its_observations(reopen):
    sim = reopen("discrete")
    fitness, _ = ModellingMoves.of(sim.swarms[0]).outcomes.T
    assert len(fitness) >= sim.nfev - 2 and fitness.min() == sim.result.fun  # Two check for noise.


def test_a_front_goes_on_and_loses_no_ground(reopen, folder):
    result = reopen("front").run()
    assert result.nfev == 400 and len(result.pareto_fun) > 50
    values = [[released.bowl(x), released.bowl(-x)] for x in result.pareto_x]
    np.testing.assert_allclose(result.pareto_fun, values)
    for earlier in read_then(folder, "front")["pareto_fun"]:
        assert (result.pareto_fun <= np.add(earlier, 0.5)).all(axis=1).any()


def test_an_arena_goes_on_with_its_rules_systems_and_records(reopen, folder):
    sim, then = reopen("arena"), read_then(folder, "arena")
    sim.run()
    now = released.reading(sim, "arena")
    assert sim.tick == 20 and set(sim.swarms["sheep"]["steps"]) == {20}
    assert max(sim.swarms["sheep"]["id"]) > max(then["agents"]["sheep"]["id"])
    for name, values in then["records"]["ticks"].items():
        assert_holds(now["records"]["ticks"][name][:8], values, name)
        assert np.isfinite(now["records"]["ticks"][name][8:]).all()
    for obstacle in sim.obstacles:
        assert not obstacle.contains(sim.swarms["sheep"]["position"]).any()


def test_a_log_and_a_trajectory_go_on(reopen, folder):
    log, paths = folder / "pso.csv", folder / "pso.paths"
    logged, traced, files = log.read_bytes(), paths.read_bytes(), set(folder.iterdir())
    result = reopen("pso", log=log, trajectory=paths).run()
    assert log.read_bytes().startswith(logged) and paths.read_bytes().startswith(traced)
    rows = csv.DictReader(log.read_text().splitlines())
    assert [int(row["evaluation"]) for row in rows] == list(range(1, result.nfev + 1))
    assert len(essaim.read_trajectory(paths)) == 12 * result.nit
    assert set(folder.iterdir()) == files


def test_a_log_with_the_first_releases_columns_gains_the_others(folder):
    lines = (log := folder / "pso.csv").read_text().splitlines()
    log.write_text("".join(line.rsplit(",", 2)[0] + "\n" for line in lines))
    SAMPLES["pso"].call(folder / "pso.checkpoint", log=log).step()
    rows = csv.DictReader(log.read_text().splitlines())
    assert [bool(row["seconds"]) for row in rows] == [False] * 60 + [True] * 12


@pytest.mark.parametrize("name", ["study", "sweep", "own_sweep"])
def test_a_store_opens_whole_and_its_study_adds_only_the_missing_runs(name, folder):
    path, study, then = (
        folder / f"{name}.sqlite",
        getattr(released, name)(),
        read_then(folder, name),
    )
    as_released = path.read_bytes()
    assert_holds(released.store_reading(Store(path)), then)
    assert path.read_bytes() == as_released
    assert_holds(released.store_reading(study.run(path, workers=1)), then)
    study.seeds = 3
    runs = released.store_reading(study.run(path, workers=1))["runs"]
    assert len(runs) == 1.5 * len(then["runs"])
    assert_holds([run for run in runs if run[2] != "3"], then["runs"])


def test_the_usual_steps_of_a_migration(unpacked):
    manifest, arrays = read_archive(unpacked / "pso.checkpoint")
    checkpoint, velocity = steps.Checkpoint(manifest, arrays), arrays["0/velocity"]
    first, second, third, *others = [entry["name"] for entry in checkpoint.systems]
    for step in (
        steps.rename_components(velocity="speed", inertia="weight"),
        steps.reshape_component("speed", lambda old: old[:, 0], shape=()),
        steps.drop_components("leader"),
        steps.rename_systems(**{first: "one"}),
        steps.replace_system(second, "two", "three"),
        steps.drop_systems(third),
    ):
        step(checkpoint)
    swarm = manifest["world"]["tables"][0]
    assert arrays["0/speed"].tolist() == velocity[:, 0].tolist()
    assert swarm["components"]["speed"] == {"scope": "agent", "shape": []}
    assert "weight" in swarm["defaults"]
    assert not {"velocity", "inertia", "leader"} & {*swarm["components"], *swarm["defaults"]}
    assert [entry["label"] for entry in checkpoint.systems] == ["one", "two", "three", *others]
