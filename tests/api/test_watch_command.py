"""A real `essaim watch` on loopback, and a real browser that is used as a hand would use it."""

import asyncio
import http.client
import io
import os
import re
import shutil
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from queue import Queue
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image, ImageColor

from essaim import load_scenario
from essaim.cli import main

pytest.importorskip("bokeh")
from essaim.views.live.server import serve
from essaim.views.live.source import Source

SCENARIO = """
# Eight <b>particles</b>.
seed = 1
problem = { name = "rastrigin", dimensions = 2 }
swarm = [{ algorithm = "fivht-hpso", size = 8 }]
"""
FRONT = """
import essaim
def design(x):
    return {"mass": x[0], "life": x[0] ** 0.5, "constraints": {"corner": 0.995 - x[1]}}
problem = essaim.Problem(
    design, [(0, 1)] * 2, objectives=["mass", "life"], maximize=[False, True], front_size=3)
simulation = essaim.Simulation(problem, "nsga2", options={"size": 12}, seed=1)
"""
OWN_MEASURE_AND_DRAWING = """
import essaim
@essaim.measure
def reach(swarm, world): return swarm["position"].max()
@essaim.views.drawing
def mark(pen, swarm, world): pen.dots([1, 1], "crimson")
"""
MEADOW = """
seed = 1
measures = { name = "own.py:reach", of = "vicsek" }
arena = { bounds = [[0, 30], [0, 30]], field.moss = { regrowth = 1, capacity = 50 } }
swarm = [
    { algorithm = "cockroaches", size = 5, systems = "own.py:mark" },
    { algorithm = "vicsek", size = 5 },
]
"""
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
RULE = "if distance is near or not distance is near then inertia is low"
# As if a frame came in between the press and the release, in which the agents change places.
MOVE_ON_AT_THE_PRESS = """addEventListener("pointerdown", () => {
  const source = essaim.model("agents")
  source.setv({data: {...source.data, id: source.data.id.toReversed()}}, {sync: false})
}, {once: true, capture: true})"""
TICKS = """(name) => {
  const axis = Bokeh.index.query_one((view) => view.model == essaim.model(name).left[0])
  if (!axis) return false
  const places = axis.tick_coords.major[1]
  return [places, axis.compute_labels(places).items.map((l) => l.expo.text.replace("−", "-"))]
}"""
ON_THE_SCREEN = """(points) => {
  const view = Bokeh.index.get_one(essaim.model("map"))
  const box = view.el.getBoundingClientRect(), {x_scale, y_scale} = view.frame
  return points.map(([x, y]) => [box.x + x_scale.compute(x), box.y + y_scale.compute(y)])
}"""
#: Whether the map is built, and laid out for the window's present size.
PAINTED = """() => {
  const plot = essaim.model("map"), view = plot && Bokeh.index.query_one((v) => v.model == plot)
  return view?.has_finished() && Math.abs(view.bbox.width - view.el.clientWidth) < 2
}"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    scenario = tmp_path_factory.mktemp("watch") / "scenario.toml"
    scenario.write_text(SCENARIO)
    command = [sys.executable, "-m", "essaim", "watch", scenario, "--port", "0", "--no-browser"]
    lax = os.environ | {"BOKEH_ALLOW_WS_ORIGIN": "*"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=lax) as server:
        try:
            yield server
        finally:
            server.kill()


@pytest.fixture(scope="module")
def address(server):
    return server.stdout.readline().strip()


def answer(address, path, headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=120)
    try:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read().decode() if response.status == 403 else ""
    finally:
        connection.close()


def test_only_the_pages_own_origin_is_answered_on_any_port_of_a_tunnel(address):
    own, port = address.rstrip("/"), urlsplit(address).port
    assert own == f"http://127.0.0.1:{port}"
    assert answer(address, "/ws", UPGRADE | {"Origin": own})[0] == 101
    for host in ("localhost:8123", "localhost"):
        assert answer(address, "/metadata", {"Host": host})[0] == 200
    for headers in [
        {"Origin": "http://other.invalid"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
        {"Host": f"other.invalid:{port}", "Origin": f"http://other.invalid:{port}"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
    ]:
        assert answer(address, "/ws", UPGRADE | headers)[0] == 403
        assert [answer(address, path, headers)[0] for path in ("/", "/autoload.js")] == [403, 403]
    assert "as its --host" in answer(address, "/", {"Host": "other.invalid"})[1]


def test_a_busy_or_blocked_port_and_a_missing_extra_say_what_to_do(address, capsys, monkeypatch):
    def refusal(port):
        with pytest.raises(SystemExit, match="2"):
            main(["watch", "--no-browser", "--port", str(port)])
        return capsys.readouterr().err

    assert "--port 0 takes any free port" in refusal(urlsplit(address).port)
    assert "browsers refuse port 6000; --port 0" in refusal(6000)
    monkeypatch.setitem(sys.modules, "bokeh", None)
    assert 'pip install "essaim[watch]"' in refusal(0)


@pytest.fixture(scope="module")
def browser():
    browsing = pytest.importorskip("playwright.sync_api")
    if not shutil.which("chromium"):
        pytest.skip("needs chromium on PATH")
    with browsing.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        yield chromium.new_context(viewport={"width": 1280, "height": 720})


@contextmanager
def opened(browser, address):
    page = browser.new_page()
    page.set_default_timeout(120_000)  # The first tick may compile its kernels.
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(address)
    sees(page, "status", "tick 0 ")
    page.wait_for_function(PAINTED)
    yield page
    page.close()
    assert [url for url in requests if not url.startswith((address, "blob:", "data:"))] == []
    assert errors == []


@contextmanager
def example(browser, name):
    """Served by a thread, since a process would take seconds to start."""
    source, started = Source(name), Queue()

    def ready(address, local):
        started.put((address, asyncio.current_task()))

    def run():
        with suppress(asyncio.CancelledError):
            asyncio.run(serve(source, "127.0.0.1", 0, None, ready))

    (thread := threading.Thread(target=run, daemon=True)).start()
    address, task = started.get(timeout=120)
    try:
        with opened(browser, address) as page:
            yield page
    finally:
        task.get_loop().call_soon_threadsafe(task.cancel)
        thread.join()


@pytest.fixture(scope="module")
def tab(browser, address):
    with opened(browser, address) as page:
        yield page


@pytest.fixture
def page(tab):
    """The one tab, as the scenario begins, after a tick."""
    tab.set_viewport_size({"width": 1280, "height": 720})
    turn_to(tab, "Settings")
    press(tab, ".undo button")
    sees(tab, "status", "tick 0 ")
    press(tab, ".step button")
    sees(tab, "status", "tick 1 ")
    return tab


def sees(page, part, text):
    page.locator(f".{part}").get_by_text(text).first.wait_for()


def press(page, selector):
    """For as long as a finger does, where the button was when it went down."""
    page.locator(selector).click(delay=100)


def turn_to(page, name):
    press(page, f".tabs button:text-is('{name}')")
    page.locator(
        {"Settings": ".seed", "Rules": ".rules-panel", "Agent": ".agent-id"}[name]
    ).wait_for()


def enter(page, field, text):
    page.locator(f".{field} input").fill(text)
    page.keyboard.press("Enter")


def holds(page, selector, text):
    from playwright.sync_api import expect

    expect(page.locator(selector).last).to_have_value(text, timeout=120_000)


def look_at(page, controller, rules):
    page.locator(".controller select").select_option(controller)
    holds(page, ".rules textarea", rules)


def is_in_view(page, selector):
    box, window = page.locator(selector).first.bounding_box(), page.viewport_size
    right, bottom = box["x"] + box["width"], box["y"] + box["height"]
    return min(box["x"], box["y"]) >= 0 and right <= window["width"] and bottom <= window["height"]


def sees_painted(page, points, inks, share=1.0):
    """Waits until that share of these points of the map have their inks on the screen."""
    page.wait_for_function(PAINTED)
    wanted, deadline = [*map(ImageColor.getrgb, inks)], time.monotonic() + 120
    while True:
        x, y = np.array(page.evaluate(ON_THE_SCREEN, np.asarray(points).tolist()), int).T
        pixels = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), int)[y, x]
        if (painted := np.mean(np.abs(pixels - wanted).max(axis=1) < 45)) >= share:
            return
        assert time.monotonic() < deadline, f"only {painted:.0%} have their ink"


def drawn(page, glyph, column):
    rows = f"essaim.model('{glyph}').data_source.data.{column}"
    return page.evaluate(f"Array.from({rows}, (row) => row.buffer ? Array.from(row) : row)")


def play_to(page, tick):
    """At the highest speed. The click ends the typing."""
    page.locator(".speed select").select_option("10,000 ticks/s")
    page.locator(".max_ticks input").fill(str(tick))
    press(page, ".play button")
    sees(page, "status", f"tick {tick:,} ")


def downloaded(page, folder):
    with page.expect_download() as download:
        press(page, ".download button")
    download.value.save_as(folder / "downloads" / "scenario.toml")
    return load_scenario(folder / "downloads" / "scenario.toml")


def test_two_edits_and_a_draft_outlive_other_controllers_recipes_and_a_reload(page, tmp_path):
    turn_to(page, "Rules")
    first, second, third = page.locator(".controller option").all_inner_texts()[:3]
    own = {
        c.name: "\n".join(getattr(c, "rules", ())) for c in load_scenario("fuzzy-hybrid").systems
    }
    for name in (second, first):
        look_at(page, name, own[name])
    edits = {first: RULE, second: own[second].split("\n")[0]}
    for name, rules in edits.items():
        look_at(page, name, own[name])
        where = page.locator(".apply").bounding_box()
        page.locator(".rules textarea").fill(rules)
        sees(page, "rules-state", "Not applied yet")
        assert page.locator(".apply").bounding_box() == where
        press(page, ".apply button")
        page.locator(".rules-state").get_by_text("Applied", exact=True).wait_for()
    look_at(page, third, own[third])
    page.locator(".rules textarea").fill("if <i>half</i> done")
    press(page, ".apply button")
    sees(page, "rules-message mark", "<i>half</i>")
    assert is_in_view(page, ".rules-message .error")

    turn_to(page, "Settings")
    enter(page, "option-size", "6")
    sees(page, "status", "6 agents")
    for recipe, agents in (("pso", "40 agents"), ("fivht-hpso", "6 agents")):
        page.locator(".recipe select").select_option(recipe)
        sees(page, "status", agents)
    page.reload()
    holds(page, ".option-size input", "6")
    turn_to(page, "Rules")
    for name, rules in (edits | {third: "if <i>half</i> done"}).items():
        look_at(page, name, rules)

    turn_to(page, "Settings")
    page.locator(".seed input").fill("77")
    twin = downloaded(page, tmp_path)
    assert twin.world.seed == 77 and twin.systems[f"{first}#2"].rules == [RULE]
    press(page, ".step button")
    sees(page, "status", "tick 1 ")
    press(page, ".step button")
    sees(page, "status", f"tick 2 · 12 evaluations · best {twin.step(2).result.fun:.5g}")
    press(page, ".undo button")
    turn_to(page, "Rules")
    for name in (third, first):
        look_at(page, name, own[name])


@pytest.mark.parametrize("width", [1280, 1024])
def test_all_fits_a_laptop_and_a_refusal_is_beside_its_field_and_moves_nothing(page, width):
    page.set_viewport_size({"width": width, "height": 720})
    sees(page, "about", "Eight <b>particles</b>.")
    page.wait_for_function(f"Bokeh.index.roots[0].bbox.width == {width}")
    fields = page.locator(".settings input")
    last = page.locator(".option-social input")
    last.fill("inf")
    before = [each.bounding_box() for each in fields.all()]
    page.keyboard.press("Enter")
    page.locator("#notice").get_by_text("social must be finite").wait_for()
    holds(page, ".option-social input", "")
    assert [each.bounding_box() for each in fields.all()] == before
    notice, field = page.locator("#notice").bounding_box(), last.bounding_box()
    assert 0 < notice["x"] - field["x"] - field["width"] < 40
    assert notice["y"] < field["y"] + field["height"] / 2 < notice["y"] + notice["height"]
    for part in ("#notice", ".map", ".download", ".charts", ".settings", ".marks"):
        assert is_in_view(page, part)
    sizes = {part: page.locator(f".{part}").first.bounding_box() for part in ("map", "chart")}
    assert sizes["map"]["width"] > 0.44 * width and sizes["map"]["height"] > 480
    assert sizes["chart"]["height"] >= 150
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_a_click_picks_the_agent_that_was_under_the_pointer_though_it_has_moved_on(page):
    page.wait_for_function(PAINTED)
    place = page.evaluate("['x', 'y'].map((axis) => essaim.model('agents').data[axis][5])")
    page.evaluate(MOVE_ON_AT_THE_PRESS)
    page.mouse.click(*page.evaluate(ON_THE_SCREEN, [place])[0], delay=100)
    sees(page, "agent", "Agent 5 of fivht-hpso")
    press(page, ".step button")
    sees(page, "agent", "then inertia is")
    for name in ("error of the best", "diversity"):
        places, labels = page.wait_for_function(TICKS, arg=name).json_value()
        assert len(places) > 1 and places == pytest.approx([10.0 ** int(e) for e in labels])


def test_a_new_problem_is_described_and_an_agents_memory_is_named_for_what_it_is(page):
    page.locator(".problem select").select_option("branin")
    sees(page, "about", "fivht-hpso on branin")
    page.locator(".recipe select").select_option("auto")
    sees(page, "about", "portfolio on branin")
    turn_to(page, "Agent")
    enter(page, "agent-id", "0")
    sees(page, "agent", "remembered value")


def test_the_violation_is_charted_until_a_front_is_which_says_what_it_draws(browser, tmp_path):
    (tmp_path / "front.py").write_text(FRONT)
    with example(browser, tmp_path / "front.py") as page:
        press(page, ".step button")
        sees(page, "status", "tick 1 ")
        sees(page, "charts", "Least violation")
        twin = load_scenario(tmp_path / "front.py").step()
        assert drawn(page, "least violation, now", "y")[0][-1] == twin.result.violation > 0
        play_to(page, 40)
        count = page.evaluate("essaim.model('front').renderers[1].data_source.data.x.length")
        for part in ("status", "front-key"):
            sees(page, part, f"{count} non-dominated points")
        label = page.evaluate("essaim.model('front').left[0].axis_label.text")
        assert count > 3 and label == "life (higher is better)"


def test_an_arena_keeps_its_own_measure_drawing_inks_and_scale(browser, tmp_path):
    (tmp_path / "own.py").write_text(OWN_MEASURE_AND_DRAWING)
    (tmp_path / "meadow.toml").write_text(MEADOW)
    with example(browser, tmp_path / "meadow.toml") as page:
        sees(page, "settings", "The width of the random turn")
        for tick, grey in ((2, 0), (9, 1)):
            play_to(page, tick)
            sees(page, "marks", re.compile(r"moss 0\s*50$"))
            assert len(drawn(page, "reach, before", "y")) == grey
        assert drawn(page, "reach, now", "ink") == ["#22303f"]  # The second species'.
        page.locator(".recipe select").select_option("boids")
        sees(page, "settings", "The greatest length of a step")
        play_to(page, 5)
        twin = downloaded(page, tmp_path)
        twin.run()
        assert drawn(page, "reach, now", "y") == [twin.records["vicsek.reach"].tolist()]
        sees_painted(page, [[1, 1]], ["crimson"])
        turn_to(page, "Agent")
        enter(page, "agent-id", "0")
        sees(page, "marks", "field of view")


@pytest.mark.usefixtures("own_recipes_forgotten")
def test_a_scripts_grid_has_options_a_download_and_each_cell_in_its_states_ink(browser, tmp_path):
    with example(browser, "schelling") as page:
        enter(page, "option-homophily", "0.5")
        sees(page, "about", "With your changes")
        play_to(page, 3)
        town = downloaded(page, tmp_path).step(3).swarms[0]
        inks = np.array(["#0072b2", "#d55e00"])[np.asarray(town["colour"])]
        assert town["homophily"][0] == 0.5
        sees_painted(page, town["position"], inks)
        (left, bottom), (right, top) = page.evaluate(ON_THE_SCREEN, [[0, 0], [50, 50]])
        assert right - left == pytest.approx(bottom - top, rel=0.01) and right - left > 450


def test_cockroaches_are_painted_in_one_shelter(browser):
    twin = load_scenario("shelters").step(3000)
    assert twin.records["sheltered"][-1].max() >= 45
    with example(browser, "shelters") as page:
        play_to(page, 3000)
        sees_painted(page, twin.swarms[0]["position"], ["#d55e00"] * 50, share=0.85)


def test_fireflies_are_painted_all_lit_at_once(browser):
    twin = load_scenario("flashing").step(400)
    brightest = 338 + int(twin.records["mean_glow"][337:].argmax())
    with example(browser, "flashing") as page:
        play_to(page, brightest)
        sees_painted(page, twin.swarms[0]["position"], ["#fcdc7f"] * 1000, share=0.9)


def test_a_lost_server_gets_a_notice_over_the_header(page, server):
    """It stops the server, so it comes last."""
    server.kill()
    page.get_by_role("alert").get_by_text("The connection to the server is lost").first.wait_for()
    assert page.evaluate("document.elementFromPoint(640, 30).role") == "alert"
