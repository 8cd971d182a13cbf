"""What the live page draws, as the data that it sends to a browser."""

import re
from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree

pytest.importorskip("bokeh")
from bokeh.core.validation import check_integrity
from bokeh.events import Tap
from live_viewer import Viewer

from essaim import load_scenario
from essaim.views.live.player import SPEEDS

pytestmark = pytest.mark.usefixtures("own_recipes_forgotten")

MIND = Path(__file__).parents[1] / "samples" / "mind-1.json"


def after_half_a_minute(example):
    """Of playing at the speed that the page opens with."""
    viewer = Viewer(example)
    viewer.advance(30 * SPEEDS[viewer["speed"].value])
    assert not viewer.has_an_error and check_integrity(list(viewer.document.models)).error == []
    return viewer


def pieces(x, y):
    """The polygons or lines that NaN separates."""
    points = np.column_stack([x, y])
    parts = np.split(points, np.flatnonzero(np.isnan(x)))
    return [part[~np.isnan(part[:, 0])] for part in parts if len(part)]


def polygons(viewer, name):
    data = viewer.drawn(name)
    return [
        shapely.Polygon(p) for xy in zip(data["xs"], data["ys"], strict=True) for p in pieces(*xy)
    ]


def centres_by_ink(viewer):
    data = viewer.drawn("squares")
    return [np.mean(pieces(*xy), axis=1) for xy in zip(data["xs"], data["ys"], strict=True)]


def test_fireflies_flash_together():
    viewer = Viewer("flashing")
    assert viewer.drawn("beads", "shade")[0].size == 1000
    assert viewer.advance(1).drawn("beads", "shade")[0].std() > 12
    viewer.advance(15 * SPEEDS[viewer["speed"].value])
    lit = [np.mean(viewer.advance(6).drawn("beads", "shade")[0] > 24) for _ in range(11)]
    assert min(lit) < 0.03 and max(lit) > 0.95


def test_cockroaches_choose_one_shelter():
    viewer = after_half_a_minute("shelters")
    points = shapely.points(viewer["agents"].data["x"], viewer["agents"].data["y"])
    counts = [each.buffer(0.1).contains(points).sum() for each in polygons(viewer, "places")]
    assert len(counts) == 3 and max(counts) >= 45
    assert [y[-1] for y in viewer.curves("sheltered")["y"]] == pytest.approx(counts, abs=2)
    assert "west east north" in viewer.text


@pytest.mark.parametrize("example", ["boids", "vicsek"])
def test_flocks_line_up(example):
    viewer = Viewer(example)
    before, after = (
        abs(np.exp(1j * each.drawn("darts", "angle")[0]).mean())
        for each in (viewer, after_half_a_minute(example))
    )
    assert before < 0.2 and after > 0.7


def test_ants_settle_on_a_branch_and_wolves_and_sheep_take_turns():
    traffic = [y[-1] for y in after_half_a_minute("ant-bridge").curves("traffic")["y"]]
    assert sorted(traffic)[-1] > 3 * sorted(traffic)[-2]
    sheep, wolves = after_half_a_minute("wolves-and-sheep").curves("size")["y"]
    assert np.count_nonzero(np.diff(sheep > wolves)) >= 4 and min(sheep[-1], wolves[-1]) > 0


def test_households_segregate_on_their_grid():
    viewer = after_half_a_minute("schelling")
    blue, orange = centres_by_ink(viewer)
    alike = sum(len(cKDTree(each).query_pairs(1.5)) for each in (blue, orange))
    assert alike / len(cKDTree([*blue, *orange]).query_pairs(1.5)) > 0.75
    assert len(blue) + len(orange) == 2000 and "blue orange" in viewer.text
    viewer.send(agent_id="0")
    cells = np.argwhere(np.ones((50, 50)))
    near = np.abs(cells - viewer.simulation.swarms[0]["position"][0]).max(axis=1) <= 1
    seen = sorted(each.centroid.coords[0] for each in polygons(viewer, "views"))
    assert np.array(seen) == pytest.approx(cells[near])
    assert re.search("colour (blue|orange)", viewer.text)
    assert len(pieces(*viewer.drawn("cells", "x", "y"))) >= 100


def test_foragers_gather_on_the_sugar():
    viewer = Viewer("sugarscape")
    hills = cKDTree([(15, 15), (35, 35)])
    before, key = hills.query(*centres_by_ink(viewer))[0].mean(), viewer["marks"].text
    viewer.advance(40)
    assert hills.query(*centres_by_ink(viewer))[0].mean() < 0.7 * before
    assert viewer["marks"].text == key and "sugar 0 4" in viewer.text


def test_an_epidemic_spreads_along_links_in_the_inks_of_its_chart():
    viewer = Viewer("epidemic").advance(40).send(agent_id="7")
    swarm, (shades,) = viewer.simulation.swarms[0], viewer.drawn("beads", "shade")
    curves, palette = viewer.curves("health"), viewer["beads"].glyph.fill_color.transform.palette
    assert [y[-1] for y in curves["y"]] == np.bincount(shades.astype(int)).tolist()
    assert curves["ink"] == list(palette[:3]) and curves["y"][1][-1] > 10 * curves["y"][1][0]
    contacts = cKDTree(swarm["position"]).query_pairs(2.5)
    assert len(pieces(*viewer.drawn("links-drawn", "x", "y"))) == len(contacts)
    assert len(pieces(*viewer.drawn("own-links", "x", "y"))) == sum(7 in c for c in contacts) > 0


def test_fish_mill_in_three_dimensions_and_one_shows_its_blind_angle():
    viewer = Viewer("zones").advance(300).send(agent_id="5")
    x, y, angle = viewer.drawn("darts", "x", "y", "angle")
    spokes = (x - x.mean()) + 1j * (y - y.mean())
    assert abs(np.sin(angle - np.angle(spokes)).mean()) > 0.6
    assert len(pieces(*viewer.drawn("box", "x", "y"))) == 12
    viewer["turn"].value, viewer["tilt"].value = 0, 90
    turned = viewer["agents"].data["x"]
    fish = viewer.send(view="x, y").simulation.swarms[0]
    assert viewer["agents"].data["x"].tolist() == fish["position"][:, 0].tolist()
    assert turned - turned.mean() == pytest.approx(
        viewer["agents"].data["x"] - fish["position"][:, 0].mean()
    )
    (view,), heading = polygons(viewer, "views"), fish["velocity"][5] / 0.3
    assert view.area == pytest.approx(0.75 * np.pi * 15**2 * np.hypot(*heading[:2]), rel=0.01)
    assert not view.contains(shapely.Point((fish["position"][5] - heading)[:2]))


def test_a_crowd_jams_at_its_door_and_sees_no_further_than_the_wall():
    viewer = Viewer("door").advance(200)
    x, y, radius = viewer.drawn("bodies", "x", "y", "radius")
    assert radius == pytest.approx(0.3) and np.hypot(x - 15, y).max() < 9 and len(x) < 190
    at_the_wall = np.argmax(np.where((abs(y) > 2) & (x < 15), x, 0))
    viewer.send(agent_id=str(int(viewer["agents"].data["id"][at_the_wall])))
    (view,) = polygons(viewer, "views")
    assert view.bounds[2] == pytest.approx(14.9) and view.bounds[0] == pytest.approx(
        x[at_the_wall] - 1.2, abs=0.01
    )


def test_robots_keep_clear_of_walls_and_their_rays_end_on_them():
    viewer = Viewer("whiskers").advance(100).send(agent_id="3")
    walls = shapely.union_all([each.buffer(0) for each in polygons(viewer, "obstacles")])
    assert walls.distance(shapely.points(*viewer.drawn("bodies", "x", "y"))).min() > 0.35
    rays, agent = np.array(pieces(*viewer.drawn("rays", "x", "y"))), viewer.simulation.agent(3)
    assert walls.boundary.distance(shapely.points(rays[:, 1])).max() < 0.02
    turns = np.angle(((rays[:, 1] - rays[:, 0]) @ [1, 1j]) / (agent["velocity"] @ [1, 1j]), True)
    assert sorted(turns) == pytest.approx([-40, 0, 40], abs=0.01)
    assert agent.rules[0][0] in viewer.text
    twin = load_scenario("whiskers").step(105)
    assert (viewer.advance(5).simulation.swarms[0]["position"] == twin.swarms[0]["position"]).all()


def test_an_animal_with_learned_rules_shows_which_fire_and_can_be_changed(tmp_path):
    (tmp_path / "fish.py").write_text(
        f"import essaim\nmind = essaim.studies.Mind.load({str(MIND)!r})\n"
        "torus = essaim.Arena([(0, 20)] * 2, periodic=True)\n"
        "simulation = essaim.Simulation(torus, mind.swarm(6), seed=1)"
    )
    viewer = Viewer(tmp_path / "fish.py").send(option_size="9", agent_id="2").advance(3)
    fired = viewer.simulation.agent(2).rules
    assert fired and all(f"{strength:.2g} {rule}" in viewer.text for rule, strength in fired)
    viewer.apply(rule := fired[0][0])
    assert [each for each, _ in viewer.advance(3).simulation.agent(2).rules] in ([rule], [])
    assert len(viewer.simulation.swarms[0]) == 9 and not viewer.has_an_error


def test_a_growing_field_keeps_its_scale_and_the_former_run_stays_in_grey():
    viewer, tops = Viewer("ant-trails"), []
    for _ in range(12):
        field = viewer.advance(40).simulation.fields["trail"]
        tops.append(top := float(re.search(r"trail 0 (\S+)", viewer.text)[1]))
        green = viewer.drawn("fields")["image"][0].view(np.uint8)[:, ::4]
        shares = (np.indices(green.T.shape).T + 0.5) / green.T.shape
        trail = field.at(field.grid.lower + shares * field.grid.width)
        expected = 255 - 0.55 * (255 - 0x4C) * (trail / top) ** 0.25
        assert green == pytest.approx(expected, abs=1.1)
    assert len(set(tops[2:])) == 1
    delivered = viewer.curves("delivered")["y"][0]
    viewer.send(option_size="50").click("reset")
    assert viewer.curves("delivered", "before")["y"][0].tolist() == delivered.tolist()
    assert "run before" in viewer.text and "The width of the random turn" in viewer.text


def test_a_measure_of_one_species_has_its_ink_and_animals_have_their_own_help(tmp_path):
    (tmp_path / "two.toml").write_text(
        'measures = "boids.order"\narena.bounds = [[0, 9], [0, 9]]\n'
        'swarm = [{ algorithm = "vicsek", size = 5 }, { algorithm = "boids", size = 5 }]'
    )
    viewer = Viewer(tmp_path / "two.toml").advance(2)
    palette = viewer["darts"].glyph.fill_color.transform.palette
    assert viewer.curves("order")["ink"] == [palette[1]] != [palette[0]]
    for species in ("vicsek", "boids"):
        assert "box" not in viewer.send(swarm_choice=species).text
    assert "The greatest length of a step" in viewer.text
    assert viewer.send(max_ticks="3").advance(9).simulation.tick == 3


def test_a_front_says_which_way_is_better_and_draws_all_that_it_counts(tmp_path):
    (tmp_path / "three.py").write_text("def cost(x): return x[0], x[1], x[0] + x[1]")
    (tmp_path / "front.toml").write_text(
        '[problem]\nobjective = "three.py:cost"\nobjectives = 3\nbounds = [[0, 1], [0, 1]]\n'
        "maximize = [false, false, true]\nfront_size = 12\n[stop]\nmax_evals = 200"
    )
    viewer = Viewer(tmp_path / "front.toml").advance(3).send(front_y="f2")
    before, now, _ = (each.data_source for each in viewer["front"].renderers)
    drawn = len(now.data["y"])
    assert drawn > 12 and viewer.text.count(f" {drawn} non-dominated points") == 2
    assert set(viewer.simulation.result.pareto_fun[:, 2]) <= set(now.data["y"])
    labels = [axis.axis_label.text for axis in viewer["front"].axis]
    assert labels == ["f0 (lower is better)", "f2 (higher is better)"]
    viewer.click("reset")
    assert (len(before.data["x"]), len(now.data["x"])) == (drawn, 0) and not viewer.has_an_error


def test_the_violation_is_charted_until_a_point_is_feasible(tmp_path):
    (tmp_path / "far.py").write_text("def corner(x): return 1.99 - x.sum()")
    (tmp_path / "far.toml").write_text(
        'seed = 1\nswarm = { algorithm = "pso", size = 8 }\n[problem]\nname = "sphere"\n'
        'dimensions = 2\nbounds = [-1, 1]\nconstraints = "far.py:corner"'
    )
    viewer = Viewer(tmp_path / "far.toml").advance(1)
    assert viewer.curves("least violation")["y"][0][-1] == viewer.simulation.result.violation > 0
    assert viewer.advance(60).simulation.result.feasible and "violation" not in viewer.text


def test_the_charts_are_the_runs_own(tmp_path):
    (tmp_path / "own.toml").write_text(
        'seed = 1\nproblem = { name = "rastrigin", dimensions = 2 }\nstop.max_ticks = 450\n'
        'swarm = [{ algorithm = "fivht-hpso", size = 8 }]'
    )
    viewer = Viewer(tmp_path / "own.toml").advance(450)
    (ticks,), (diversity,) = (viewer.curves("diversity")[axis] for axis in "xy")
    assert len(ticks) > 200 and np.isfinite(viewer.drawn("means")["y"][0][1:]).all()
    shares = load_scenario(tmp_path / "own.toml").step(int(ticks[50])).swarms[0]["position"] / 10.24
    distances = np.linalg.norm(shares - shares.mean(axis=0), axis=1)
    assert diversity[50] == pytest.approx(distances.mean() / np.sqrt(2))
    errors = viewer.curves("error of the best")["y"][0][::2]
    assert errors == pytest.approx(viewer.simulation.history.values, abs=1e-12)
    viewer.send(option_size="9")
    assert viewer.curves("diversity", "before")["y"][0].tolist() == diversity.tolist()
    assert viewer.send(problem="sphere").curves("diversity", "before")["y"] == []


def test_a_swarm_shrinks_under_a_chosen_agent_whose_memory_is_not_called_its_best():
    viewer = Viewer("fuzzy-hybrid").send(dimensions="2", max_evals="200", recipe="proactive")
    viewer["follow"].active = True
    viewer.send(option_size="30", agent_id="0").advance(2)
    assert "remembered value" in viewer.text and "personal best" not in viewer["agent"].text
    gone = max(set(range(30)) - set(viewer.advance(200)["agents"].data["id"]))
    assert f"Agent {gone} is not in the swarm now" in viewer.send(agent_id=str(gone)).text


def test_bits_are_drawn_as_rows_and_a_maximised_value_keeps_its_sign():
    viewer = Viewer("knapsack").advance(2)
    viewer["bits"]._trigger_event(Tap(viewer["bits"], x=3, y=-4.2))
    sim, cells = viewer.simulation, viewer.drawn("cells")["image"][0][::-1]
    assert (cells[0] > 0).tolist() == (sim.result.x > 0).tolist()
    worth = sim.problem.evaluate(cells[4:5]).item()
    assert viewer["agent-id"].value == "3" and worth > 0 and f" value {worth:.0f} " in viewer.text


def test_a_tour_is_drawn_as_a_tour():
    viewer = Viewer("travelling-salesman").advance(1).send(agent_id="3")
    sim = viewer.simulation
    for name, length in ("best-tour", sim.result.fun), ("own-tour", sim.agent(3)["fitness"]):
        x, y = viewer.drawn(name, "x", "y")
        assert len(x) == 25 and np.hypot(np.diff(x), np.diff(y)).round().sum() == length
