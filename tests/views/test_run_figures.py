import io
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import essaim
from essaim import EssaimError, FuzzyController, views
from essaim.components import Position
from essaim.ecs import Component
from essaim.views.landscape import landscape_on
from essaim.views.plane import plane_of
from essaim.views.scene import links_of, scene_of
from scaffolding import bowl, simulation

RULES = FuzzyController(
    ["if a is low and b is low then y is small", "if a is high then y is large"],
    {"a": {"low": 0, "high": 2}, "b": {"low": ("gaussian", 1, 0.5)}},
    {"y": {"small": 1, "large": 3}},
)


def built_in(algorithm="pso", name="rastrigin", dimensions=3, **options):
    problem = essaim.problems.get(name, dimensions)
    return essaim.Simulation(problem, algorithm, options=options, seed=1, max_evals=20_000)


def drawn(ax, gid):
    (artist,) = [each for each in ax.get_children() if each.get_gid() == gid]
    return artist


def test_agents_are_drawn_where_they_are_with_their_links():
    sim, ax = built_in(size=6, topology="ring").step(3), Figure().subplots()
    assert views.plot_swarm(sim, ax, axes=("x2", 0), colour="fitness") is ax
    places = sim.swarms[0][Position][:, [2, 0]]
    assert np.array_equal(drawn(ax, "agents").get_offsets(), places)
    assert np.array_equal(drawn(ax, "agents").get_array(), sim.swarms[0]["fitness"])
    ring = {tuple(places[[i, (i + side) % 6]].flat) for i in range(6) for side in (1, -1)}
    assert {tuple(ends.flat) for ends in drawn(ax, "links").get_segments()} == ring


def test_the_landscape_is_the_cut_through_the_best_point():
    sim = built_in(name="hyper-ellipsoid").step(2)
    plane = plane_of(sim, (1, 2), sim.swarms[0][Position])
    land = landscape_on(plane, sim.problem, sim.problem, 4)
    low, high = sim.problem.bounds[0]
    centres = low + (high - low) * np.array([1, 3, 5, 7]) / 8
    points = [[sim.result.x[0], x, y] for y in centres for x in centres]
    assert land.values.ravel() == pytest.approx(sim.problem.evaluate(points))
    assert land.relief.flat[land.values.argmin()] == 0
    flipped = sim.problem.replace(maximize=True)
    assert landscape_on(plane, flipped, flipped, 4).relief.flat[land.values.argmax()] == 0


def test_a_projection_is_the_principal_components():
    from sklearn.decomposition import PCA

    sim = built_in(dimensions=7).step(4)
    positions = sim.swarms[0][Position]
    ours = plane_of(sim, "projection", positions).coordinates(positions)
    theirs = PCA(2).fit_transform(positions / 10.24)
    assert np.abs(ours - ours.mean(axis=0)) == pytest.approx(np.abs(theirs))


@pytest.mark.parametrize("algorithm", ["fivht-hpso", "proactive"])
def test_looking_changes_no_bit_of_a_noisy_run(algorithm):
    watched, alone = (built_in(algorithm, "xin-she-yang1") for _ in range(2))
    film = views.Animation(watched, frames=2, resolution=10)
    for axes in [(0, 1), "projection"]:
        views.plot_swarm(watched.step(8), axes=axes, resolution=10)
    film._repr_html_()
    watched.step(8), alone.step(24)
    assert (watched.nfev, watched.history) == (alone.nfev, alone.history)
    ours, theirs = ({k.name: a.tobytes() for k, a in s.swarms[0].items()} for s in (watched, alone))
    assert ours == theirs


def test_the_users_code_is_called_only_when_asked():
    calls = []

    def counted(x):
        calls.append(x)
        return bowl(x)

    own = essaim.Problem(counted, [(-5, 5)] * 2)
    constrained = essaim.problems.get("sphere", 2).replace(constraints=counted)
    for problem, has_ground in [(own, False), (constrained, True)]:
        sim = essaim.Simulation(problem, "pso", seed=1).step(2)
        calls.clear()
        assert bool(views.plot_swarm(sim, resolution=5).images) == has_ground
        assert calls == []
        spent = sim.nfev
        assert views.plot_swarm(sim, landscape=True, resolution=5).images
        assert (len(calls), sim.nfev) == (25, spent)


def test_a_large_swarm_keeps_its_sample_and_the_agent_asked_for():
    sim = built_in(size=5_000, topology="ring").step()
    first, later = scene_of(sim, most=300), scene_of(sim.step(), most=300)
    assert len(first.ids) == 300 and "300 of 5,000 agents" in first.caption
    assert np.array_equal(first.ids, later.ids)
    unseen = min(set(range(5_000)) - set(first.ids))
    assert unseen in scene_of(sim, most=300, including=unseen).ids


def test_a_shrinking_swarm_with_agents_at_rest():
    sim = built_in("proactive", size=60).step(5)
    before = scene_of(sim)
    assert "rest" in {before.groups[int(shade)][0] for shade in before.shades}
    sim.run()
    assert len(scene_of(sim).ids) == len(sim.swarms[0]) < len(before.ids)


@pytest.mark.parametrize(
    "bounds",
    [
        [(0, 1)],
        [(2, 2)] * 2,
        {"$a": essaim.Choice([1, 5]), "pin": (1, 1), "c": essaim.Integer(1, 9)},
    ],
)
def test_odd_spaces_and_values_can_be_drawn(bounds):
    sim = essaim.Simulation(essaim.Problem(lambda x: np.nan, bounds), "pso", seed=1).step(2)
    ax = views.plot_swarm(sim, landscape=True, colour="fitness", resolution=3)
    assert ax._repr_png_().startswith(b"\x89PNG")
    assert len(drawn(ax, "agents").get_offsets()) == len(sim.swarms[0])


def test_convergence_shows_the_error_or_else_the_value():
    sim = built_in(name="styblinski-tang").step(20)
    spent, errors = views.plot_history(sim).lines[0].get_data()
    assert (spent[-1], errors[-1]) == (sim.nfev, sim.result.fun - sim.problem.best_value)
    ax = views.plot_history(sim.result, label="_one $")
    assert np.array_equal(ax.lines[0].get_ydata()[:-1], sim.history.values)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_one $"]


def test_a_large_graph_is_drawn_in_part():
    ax = views.plot_topology(built_in(size=450, topology="ring").step())
    assert ax.get_title("left").startswith("Links among 400 of 450")
    assert len(ax.collections[0].get_segments()) == 399


def test_a_ring_is_laid_out_as_one():
    sim = built_in(size=12, topology="ring").step(2)
    places = np.array(drawn(views.plot_topology(sim), "agents").get_offsets())
    nearest = np.linalg.norm(places[:, None] - places, axis=2).argsort(axis=1)[:, 1:3]
    pairs = {(other, agent) for agent in range(12) for other in nearest[agent]}
    assert pairs == set(map(tuple, links_of(sim.swarms[0])))


@pytest.mark.parametrize(
    ("scale", "title"), [(1, "3 clusters"), (1e-12, "3 cl"), (0, "1 cluster ")]
)
def test_clusters_are_found_at_any_scale(scale, title):
    sim, random = simulation(dimensions=12, size=30), np.random.default_rng(0)
    centres = np.repeat(random.uniform(-4, 4, (3, 12)), [14, 10, 6], axis=0)
    sim.swarms[0][Position] = scale * (centres + random.normal(0, 0.1, centres.shape))
    ax = views.plot_clusters(sim)
    assert ax.get_title("left").startswith(title)
    assert [len(dots.get_offsets()) for dots in ax.collections] == ([14, 10, 6] if scale else [30])


def test_memberships_and_surfaces_follow_the_formulas():
    (x, low), (_, high) = (line.get_data() for line in views.plot_memberships(RULES).lines)
    assert (low, high) == (pytest.approx(1 - high), pytest.approx(np.clip(x / 2, 0, 1)))
    x, bell = views.plot_memberships(RULES, "b").lines[0].get_data()
    assert bell == pytest.approx(np.exp(-2 * (x - 1) ** 2))
    x, y = views.plot_surface(RULES, at={"b": 1}).lines[0].get_data()
    assert y == pytest.approx(1 + np.clip(x, 0, 2))
    mesh = views.plot_surface(RULES).collections[0].get_array()
    assert mesh[60].tolist() == pytest.approx(y, abs=0.01)
    assert views.plot_surface(RULES, ax=Figure().add_subplot(projection="3d")).get_zlabel() == "y"


def test_an_animation_as_gif_and_as_a_page_on_its_own(tmp_path):
    sim = built_in()
    film = views.Animation(sim, frames=4, resolution=20)
    sim.step(30)
    film.save(tmp_path / "a.gif"), film.save(tmp_path / "a.html")
    assert Image.open(io.BytesIO((tmp_path / "a.gif").read_bytes())).n_frames == 4
    page = (tmp_path / "a.html").read_text()
    assert page.count('"/9j/') == 4 and "://" not in page


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda sim: views.plot_swarm(sim, colour="inertya"), 'did you mean "inertia"'),
        (lambda sim: views.plot_swarm(sim, axes=(0, 3)), "numbered 0 to 2"),
        (lambda sim: views.plot_swarm(sim, axes=(1, 1)), "two different axes"),
        (lambda sim: views.plot_swarm(sim.result), "needs a Simulation"),
        (lambda sim: views.plot_history(sim), "no evaluation"),
        (lambda sim: views.plot_convergence(sim), "plot_history draws one run"),
        (lambda sim: views.plot_topology(sim, swarm=2), "choose from 0"),
        (lambda sim: views.plot_surface(RULES, inputs=["a", "a"]), "two different"),
        (lambda sim: views.Animation(sim).save("a.avi"), "gif, html, mp4"),
        (lambda sim: views.plot_clusters(sim), r'pip install "essaim\[clusters\]"'),
    ],
)
def test_mistakes_name_the_way_out(draw, message, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    with pytest.raises(EssaimError, match=message):
        draw(simulation())


def test_notebooks_get_tables_in_which_labels_are_only_text():
    label = "<img src=x>"
    rules = FuzzyController(
        [f'if progress is "{label}" then inertia is low'],
        {"progress": {label: 0}},
        {"inertia": {"low": 0.5}},
        name=label,
    )
    problem = essaim.Problem(bowl, [(0, 1)], name=label)
    sim = essaim.Simulation(problem, "pso", systems=rules).step(2)
    sim.swarms[0].name = label
    for thing in (sim, sim.swarms[0], sim.agent(0), sim.systems, sim.profile(1), rules):
        parser, tags, texts = HTMLParser(), set(), []
        parser.handle_starttag = lambda tag, attributes, tags=tags: tags.add(tag)
        parser.handle_data = texts.append
        parser.feed(thing._repr_html_())
        assert {"table", "th", "td"} <= tags and "img" not in tags
        assert any(label in text for text in texts)


def test_an_animation_keeps_the_pace_that_it_is_given():
    film = views.Animation(sim := simulation(), every=20, frames=2, landscape=False)
    sim.step(60)
    assert [scene.caption.split()[1] for scene in film._scenes] == ["0", "20", "40", "60"]
    assert film._repr_html_().count("/9j/") == 4


def test_whole_number_states_get_a_legend():
    class Mood(Component, dtype=np.int64):
        pass

    sim = simulation()
    sim.swarms[0].add(Mood)
    sim.swarms[0][Mood][:2] = 1, 5
    ax = views.plot_swarm(sim, colour="mood", landscape=False)
    assert [t.get_text() for t in ax.get_legend().get_texts()] == ["mood 0", "mood 1", "mood 5"]
    assert len(ax.figure.axes) == 1


def test_a_salesman_is_drawn_as_tours_unless_axes_are_chosen(tmp_path):
    sim = essaim.load_scenario("travelling-salesman", seed=1)
    film = views.Animation(sim, frames=3)
    lines = {each.get_gid(): each for each in views.plot_swarm(sim.step(20)).collections}
    (best,), agents = lines["best"].get_segments(), lines["agents"].get_segments()
    assert np.hypot(*np.diff(best, axis=0).T).round().sum() == sim.result.fun
    cities = sorted(sim.problem.coordinates.tolist())
    assert agents and all(sorted(tour[1:].tolist()) == cities for tour in agents)
    assert views.plot_swarm(sim, axes=(0, 1)).get_xlabel()
    film.save(tmp_path / "tours.gif")
    assert Image.open(tmp_path / "tours.gif").n_frames == 3
