import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest

from essaim import EssaimError
from essaim.studies import Goal, Run, Store, Study, read_results

SAMPLE = Path(__file__).parents[1] / "samples" / "store-1.sqlite"


@pytest.fixture
def sample(tmp_path):
    return Path(shutil.copy(SAMPLE, tmp_path / "study.sqlite"))


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(statement).fetchall()


def test_version_1_is_read(sample):
    results = read_results(sample)
    assert results == read_results(sample.parent)
    assert results.runs_of("stairs", "valley")[1] == Run("stairs", "valley", 2, [1, 3], [3, 1], 4)
    assert results.goals == {"valley": Goal(0, 0.5), "hill": Goal(maximize=True)}
    store = Store(sample)
    assert store.final_values()[0].tolist() == [[1, 1], [5, 5]]
    assert np.isnan(store.final_values()[1]).all()
    assert store.failures()[0][:3] == ("=broken", "valley", 1)


def test_version_2_is_read(tmp_path):
    store = Store(shutil.copy(SAMPLE.with_name("store-2.sqlite"), tmp_path))
    assert store.records("size")[:, 0, 0].tolist() == [[3] * 4, [5] * 4]
    assert store.to_pandas(agents="vicsek")["tick"].value_counts().to_dict() == {2: 8, 4: 8}


def test_the_view_for_other_tools(sample):
    query = "SELECT problem, run, spent, value FROM results WHERE algorithm = 'stairs'"
    expected = [("valley", 1, 4, 1), ("valley", 2, 4, 1), ("hill", 1, 4, 5), ("hill", 2, 4, 5)]
    assert sql(sample, query) == expected


def test_version_1_takes_more_runs(sample):
    assert len(Study("pso", "sphere", seeds=1, max_evals=40).run(sample, workers=1)) == 1
    assert sql(sample, "SELECT count(*) FROM runs") == [(9,)]


def test_csv_holds_the_same_runs(sample, tmp_path):
    Store(sample).to_csv(tmp_path / "runs.csv")
    assert read_results(tmp_path / "runs.csv") == read_results(sample)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: sql(path, "PRAGMA user_version = 99"), "upgrade essaim"),
        (lambda path: sql(path, "PRAGMA application_id = 0"), "not a study's store"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: path.write_text("my notes\n" * 100), "no study's store"),
    ],
)
def test_other_files_are_refused_and_left_alone(sample, spoil, message):
    spoil(sample)
    before = sample.read_bytes()
    with pytest.raises(EssaimError, match=message):
        Study("pso", "sphere", seeds=1, max_evals=40).run(sample.parent, workers=1)
    with pytest.raises(EssaimError, match=message):
        Store(sample)
    assert sample.read_bytes() == before


@pytest.mark.skipif(os.name != "posix", reason="needs //tmp to be /tmp")
def test_a_store_on_a_windows_share(sample):
    class Share(PureWindowsPath):
        def absolute(self):
            return self

    store = Store(sample)
    runs = len(store)
    store.path = Share(f"/{sample}")
    assert store.path.drive.startswith("\\\\")
    assert len(store) == runs > 0
