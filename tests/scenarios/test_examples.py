import inspect
import json
import pkgutil
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from essaim import EssaimError, load_scenario
from essaim.cli import main
from essaim.runtime.overrides import Overrides
from essaim.scenarios.examples import description, examples
from essaim.scenarios.loading import open_scenario

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
MARKS = {"conveyor-front": needs_ngspice, "current-conveyor": needs_ngspice}
BUDGETS = {"conveyor-front": 20, "current-conveyor": 20, "external-program": 20}
MANUAL = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text("utf-8")


@pytest.mark.parametrize("name", [pytest.param(n, marks=MARKS.get(n, ())) for n in examples()])
def test_every_example_runs(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    budget = BUDGETS.get(name, 300)
    limit = (
        "--max-ticks"
        if re.search(r"\[arena]|Arena\(|Grid\(", examples()[name].read_text())
        else "--max-evals"
    )
    with pytest.raises(SystemExit) as ended:
        main(["run", name, "--json", limit, str(budget)])
    out, err = capsys.readouterr()
    assert ended.value.code == 0, err
    result = json.loads(out)
    assert result["nit"] > 0
    assert result["nfev"] <= budget
    assert not result.get("failures")
    assert description(examples()[name]).endswith(".")


def test_the_manual_names_every_key():
    from essaim.scenarios.files.scenario_file import ScenarioFile
    from essaim.scenarios.files.sections import tables_of

    keys = {key for _, table in tables_of(ScenarioFile) for key in table.model_fields}
    named = re.findall(r"(?m)(?:[`\[.]|^(?=\w+ =))(\w+)", MANUAL)
    # For these tables, the manual says that the keys are the arguments.
    for name in [
        "problems.Program",
        "Arena",
        "Grid",
        "Field",
        "Disc",
        "Block",
        "Polygon",
        "Wall",
        "measure",
    ]:
        named += inspect.signature(pkgutil.resolve_name(f"essaim:{name}")).parameters
    assert {key.removesuffix("s") for key in keys} <= {name.removesuffix("s") for name in named}


@pytest.mark.parametrize("text", re.findall(r"(?ms)^```toml\n(.*?)^```", MANUAL))
def test_the_manuals_toml_is_valid(text):
    from essaim.scenarios.files.scenario_file import ScenarioFile
    from essaim.scenarios.files.sections import validated
    from essaim.scenarios.files.toml import parse_toml

    assert validated(ScenarioFile, {"problem": {"name": "sphere"}} | parse_toml(text))


@pytest.fixture(scope="module")
def thresholding():
    """The example's functions."""
    load_scenario("thresholding")
    return sys.modules["thresholding"]


@given(st.floats(0.05, 0.95), st.floats(5, 150), st.floats(2, 60), st.floats(2, 60))
def test_a_threshold_misplaces_the_fewest_pixels(thresholding, weight, gap, first, second):
    left, right = np.array([weight, 50, first]), np.array([1 - weight, 50 + gap, second])

    def misplaced(level):
        return left[0] * norm.sf(level, *left[1:]) + right[0] * norm.cdf(level, *right[1:])

    least = misplaced(np.linspace(50, 50 + gap, 2_000)).min()
    assert misplaced(thresholding.crossing(left, right)) <= least + 1e-9


def test_thresholding_finds_the_regions_of_a_users_image(tmp_path):
    from skimage import io

    random = np.random.default_rng(0)
    bright = np.zeros((200, 200), bool)
    bright[50:150, 50:150] = True
    grey = random.normal(np.where(bright, 180, 70), np.where(bright, 15, 10)).round()
    io.imsave(tmp_path / "square.png", np.dstack([grey.astype(np.uint8)] * 3))
    arguments = [str(tmp_path / "square.png"), "--classes", "2", "--out", str(tmp_path / "out")]
    simulation, report = open_scenario("thresholding", arguments, Overrides({"max_evals": 8_000}))
    fitted = simulation.run().x.reshape(3, 2).T
    report(simulation)
    true = np.array([[0.75, 70, 10], [0.25, 180, 15]])
    assert fitted[fitted[:, 1].argsort()] == pytest.approx(true, rel=0.05)
    segmented = io.imread(tmp_path / "out" / "square-segmented.png")
    assert np.unique(segmented).tolist() == [70, 180]
    assert ((segmented == 180) != bright).sum() <= 2
    assert io.imread(tmp_path / "out" / "square-histogram.png").std() > 0


@pytest.mark.parametrize(
    ("mode", "suffix"),
    [("CMYK", "jpg"), ("CMYK", "tif"), ("P", "tif"), ("RGBA", "png"), ("I;16", "tif")],
)
def test_an_image_reads_as_the_grey_png_however_it_is_saved(thresholding, tmp_path, mode, suffix):
    from PIL import Image

    grey = np.tile(np.arange(256, dtype=np.uint8), (8, 1))
    if mode == "P":
        (picture := Image.fromarray(255 - grey)).putpalette(np.repeat(grey[0, ::-1], 3).tolist())
    else:
        picture = Image.fromarray(grey * np.uint16(16) if mode == "I;16" else grey).convert(mode)
    picture.save(path := tmp_path / f"ramp.{suffix}", **{"quality": 100} if suffix == "jpg" else {})
    assert np.abs(thresholding.read_grey(str(path)) - grey.astype(int)).max() <= (suffix == "jpg")


def test_thresholding_refuses_what_is_no_image(tmp_path):
    with pytest.raises(EssaimError, match="does not exist; give a file"):
        open_scenario("thresholding", [str(tmp_path / "nothing.png")])


@needs_ngspice
def test_the_conveyors_resistance_is_near_the_square_law():
    problem = load_scenario("current-conveyor").problem
    sizes = {"wn": 20, "ln": 1, "wp": 30, "lp": 1}
    measured = sys.modules["current_conveyor"].ngspice(sizes)
    # 1 / (gm2 + gm4), less the body effect and channel-length modulation, which add to gm.
    simple = 1 / sum(np.sqrt(2 * k * 100e-6) for k in (170e-6 * 20, 58e-6 * 30))
    assert 0.7 * simple < measured["resistance"] < simple
    assert 1e8 < measured["cutoff"] < 3e9
    assert problem.violation(sizes) == 0
    assert problem.violation({"wn": 1, "ln": 13, "wp": 1, "lp": 13}) > 1
