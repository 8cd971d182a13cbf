"""`essaim compile` leaves nothing for a first run to compile."""

import os
import subprocess
import sys

import pytest

import essaim
from essaim.cli import main
from essaim.recipes.catalogue import find_recipe
from essaim.scenarios import rehearsal

RUNS = """
import essaim, numpy as np
for seed, (fun, bounds, settings) in enumerate([
    (lambda x: abs(x).sum(), [(-3, 1)] * 7, {}),
    (lambda x: (x * x).sum(axis=1), [(0, 9)] * 2, {"batch": True, "maximize": True}),
    (lambda x: (x[0], 1 - x[1]), [(0, 9)] * 2, {}),
]):
    essaim.minimize(fun, bounds, algorithm="de", max_evals=2_000, seed=seed, **settings)
essaim.minimize(lambda x: x @ x, [(0, 1)] * 9, algorithm="de", options={"size": 9_000})
"""


def test_after_it_an_empty_cache_has_all_that_runs_need(tmp_path):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "essaim", "compile", "de"]
    said = subprocess.check_output(command, env=variables, text=True)
    kernels = set(tmp_path.rglob("*.kernel"))
    assert f"{len(kernels)} are new" in said
    subprocess.run([sys.executable, "-c", RUNS], env=variables, check=True)
    assert set(tmp_path.rglob("*.kernel")) == kernels


def test_every_animal_has_a_rehearsal():
    animals = essaim.list_algorithms(arena=True)
    own = [name for name in animals if find_recipe(name)[1].__module__.startswith("essaim.")]
    assert sorted(rehearsal.ANIMALS) == own


def test_a_folder_that_cannot_be_written_is_refused(tmp_path):
    (tmp_path / "essaim").touch()
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "essaim", "compile"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode and "cannot write to" in done.stderr


def test_an_unknown_algorithm_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["compile", "psoo"])
    assert "pso" in capsys.readouterr().err.replace("psoo", "")
