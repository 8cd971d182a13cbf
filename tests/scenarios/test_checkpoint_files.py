"""Saving and loading, and files that are not what they should be."""

import json
import os
import runpy
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import essaim
from essaim import EssaimError, Phase, Problem, Simulation
from essaim.components import Component, Inertia
from essaim.runtime.checkpoints.archive import read_archive, write_archive
from every_recipe import bits
from scaffolding import bowl, simulation

SAMPLES = Path(__file__).parents[1] / "samples"
SAMPLE = SAMPLES / "version-1.checkpoint"


class Weariness(Component, shape=(2,)):
    pass


@essaim.system(Phase.CONTROL, adds=[Weariness], writes=[Inertia])
def grow_weary(swarm, world):
    swarm[Weariness][:] += swarm.random.random((len(swarm), 2))
    swarm[Inertia][:] = 1 / (1 + swarm[Weariness][:, 0])


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged") / "run"


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_sample_of_each_version_carries_on_with_its_controller_and_journal(version):
    sim = Simulation.load(SAMPLES / f"version-{version}.checkpoint")
    assert (sim.tick, sim.nfev) == (3, 20)
    unbroken = runpy.run_path(SAMPLES / "make_checkpoint.py")["sample_run"]().run()
    assert sim.run().fun < 1e-6 and sim.nfev == 600
    np.testing.assert_allclose(sim.history.values[:8], unbroken.history.values[:8], rtol=1e-6)
    assert sim.swarms[0][Inertia] == pytest.approx(0.3, abs=0.01)


def test_a_users_components_and_systems_are_carried_on(tmp_path):
    sim = simulation()
    sim.add_system(grow_weary)
    sim.step(3).save(tmp_path / "run")
    with pytest.raises(EssaimError, match=r"problem="):
        Simulation.load(tmp_path / "run")
    with pytest.raises(EssaimError, match=r'"grow_weary".*systems='):
        Simulation.load(tmp_path / "run", sim.problem)
    loaded = Simulation.load(tmp_path / "run", sim.problem, [grow_weary])
    assert bits(loaded.step(3)) == bits(sim.step(3))
    np.testing.assert_array_equal(loaded.swarms[0][Weariness], sim.swarms[0][Weariness])


@pytest.mark.parametrize(
    "problem",
    [
        essaim.problems.get("xin-she-yang1", 3, shift_seed=2, bounds=(-3, 4)),
        essaim.problems.get("pressure-vessel").replace(penalty=1e6),
    ],
    ids=["noisy", "constrained"],
)
def test_a_built_in_problem_is_rebuilt(problem, tmp_path):
    sim = Simulation(problem, ["pso", "de"], seed=1).step(2)
    sim.save(tmp_path / "run")
    assert bits(Simulation.load(tmp_path / "run").step(2)) == bits(sim.step(2))


def test_another_problem_and_a_misspelt_setting_are_refused(tmp_path):
    simulation(ticks=1).save(tmp_path / "run")
    with pytest.raises(EssaimError, match=r"another problem.*variables\[2\].high is 5.0 there"):
        Simulation.load(tmp_path / "run", Problem(bowl, [(-5, 5), (-5, 5), (-5, 6)]))
    with pytest.raises(EssaimError, match='did you mean "max_evals"'):
        Simulation.load(tmp_path / "run", max_evls=5)


def test_a_file_that_is_missing_foreign_or_cut_short_is_refused(tmp_path):
    with pytest.raises(EssaimError, match="no checkpoint"):
        Simulation.load(tmp_path / "run")
    np.savez(tmp_path / "other.npz", x=np.array([print], object))
    with pytest.raises(EssaimError, match="not an essaim checkpoint"):
        Simulation.load(tmp_path / "other.npz")
    (tmp_path / "run").write_bytes(SAMPLE.read_bytes()[:-200])
    with pytest.raises(EssaimError, match="cut short"):
        Simulation.load(tmp_path / "run")


def test_a_file_that_was_edited_by_hand_is_refused(tmp_path):
    with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(tmp_path / "run", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"seed": 7', b'"seed": 8'))
        new.comment = old.comment
    with pytest.raises(EssaimError, match="changed after"):
        Simulation.load(tmp_path / "run")


def enlarge_the_problem(manifest, arrays):
    manifest["problem"]["source"]["dimensions"] = 10**9


def enlarge_the_swarm(manifest, arrays):
    manifest["world"]["tables"][0]["arrivals"] = [{"agents": 10**12, "given": []}]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m, a: m.update(version=99), "version 99.*upgrade"),
        (enlarge_the_problem, "size"),
        (enlarge_the_swarm, "GB"),
        (lambda m, a: a.update({"0/velocity": a["0/velocity"][:3]}), '"velocity".*shape'),
        (lambda m, a: a.update({"0/leader": a["0/leader"].astype(np.int8)}), '"leader" is int8'),
        (lambda m, a: a["0/leader"].fill(6), '"leader" points outside'),
        (lambda m, a: a["world/improvement_count"].fill(-1), "points outside"),
        (lambda m, a: m["world"]["tables"][0]["components"].pop("id"), "differ in length"),
    ],
)
def test_a_sealed_file_that_is_newer_too_large_or_out_of_shape_is_refused(change, words, scratch):
    manifest, arrays = read_archive(SAMPLE)
    change(manifest, arrays)
    write_archive(scratch, manifest, arrays)
    with pytest.raises(EssaimError, match=words):
        Simulation.load(scratch)


def test_an_array_that_claims_a_terabyte_is_refused(scratch, monkeypatch):
    def overstate(file, array, *_, **__):
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        np.lib.format.write_array_header_1_0(file, header)

    contents = read_archive(SAMPLE)
    monkeypatch.setattr(np.lib.format, "write_array", overstate)
    write_archive(scratch, *contents)
    with pytest.raises(EssaimError, match="claims"):
        Simulation.load(scratch)


@settings(max_examples=60)
@given(st.floats(0, 1), st.binary(max_size=4), st.integers(0, 4))
def test_damaged_bytes_are_refused_or_harmless(scratch, where, put, dropped):
    whole = SAMPLE.read_bytes()
    at = int(where * len(whole))
    scratch.write_bytes(whole[:at] + put + whole[at + dropped :])
    try:
        sim = Simulation.load(scratch)
    except EssaimError:
        return
    assert bits(sim.step(2)) == bits(Simulation.load(SAMPLE).step(2))


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


@settings(max_examples=80)
@given(st.randoms(), st.sampled_from([None, -1, 3, 10**15, 0.5, "", "pso", [], [[]], {}, KeyError]))
def test_a_damaged_manifest_raises_only_our_error(scratch, random, value):
    manifest, arrays = read_archive(SAMPLE)
    node, key = random.choice(list(places(manifest)))
    if value is KeyError:
        del node[key]
    else:
        node[key] = value
    write_archive(scratch, manifest, arrays)
    try:
        sim = Simulation.load(scratch).step(2)
    except EssaimError:
        return
    assert sim.nfev > 18


def test_the_file_can_be_read_without_essaim():
    with np.load(SAMPLE, allow_pickle=False) as file:
        assert file["0/position"].shape == (6, 2)
        assert json.loads(file["manifest.json"])["world"]["seed"] == 7


FULL_DISK = """
import resource, signal, sys, essaim
sim = essaim.Simulation.load(sys.argv[1], checkpoint=sys.argv[1])
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
sim.save(sys.argv[1])
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_leaves_the_last_checkpoint_whole(tmp_path):
    path = tmp_path / "run"
    path.write_bytes(SAMPLE.read_bytes())
    ended = subprocess.run([sys.executable, "-c", FULL_DISK, path], capture_output=True, text=True)
    assert "File too large" in ended.stderr
    assert path.read_bytes() == SAMPLE.read_bytes()
    assert list(tmp_path.iterdir()) == [path]
