"""A real `essaim watch` on loopback, and a real browser."""

import http.client
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from essaim.cli import main

pytest.importorskip("bokeh")

SCENARIO = """
seed = 1
problem = { name = "rastrigin", dimensions = 2 }
swarm = [{ algorithm = "fivht-hpso", size = 8 }]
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
WHERE_AN_AGENT_IS = """() => {
  const page = Bokeh.documents[0]
  const view = Bokeh.index.get_one(page.get_model_by_name("swarm"))
  const data = page.get_model_by_name("agents").data_source.data
  const box = view.el.getBoundingClientRect(), {x_scale, y_scale} = view.frame
  return [box.x + x_scale.compute(data.x[5]), box.y + y_scale.compute(data.y[5])]
}"""


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    scenario = tmp_path_factory.mktemp("watch") / "scenario.toml"
    scenario.write_text(SCENARIO)
    command = [sys.executable, "-m", "essaim", "watch", scenario, "--port", "0", "--no-browser"]
    lax = os.environ | {"BOKEH_ALLOW_WS_ORIGIN": "*"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=lax) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()


def status(address, path, headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=120)
    try:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status
    finally:
        connection.close()


def test_only_the_pages_own_origin_is_answered(address):
    own, port = address.rstrip("/"), urlsplit(address).port
    assert own == f"http://127.0.0.1:{port}"
    assert status(address, "/ws", UPGRADE | {"Origin": own}) == 101
    assert status(address, "/metadata", {"Host": f"localhost:{port}"}) == 200
    for headers in [
        {"Origin": "http://other.invalid"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
        {"Host": f"other.invalid:{port}", "Origin": f"http://other.invalid:{port}"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
    ]:
        assert status(address, "/ws", UPGRADE | headers) == 403
        assert [status(address, path, headers) for path in ("/", "/autoload.js")] == [403, 403]


def test_a_busy_port_and_a_missing_extra_say_what_to_do(address, capsys, monkeypatch):
    for advice in ["--port 0 takes any free port", 'pip install "essaim[watch]"']:
        with pytest.raises(SystemExit, match="2"):
            main(["watch", "--no-browser", "--port", str(urlsplit(address).port)])
        assert advice in capsys.readouterr().err
        monkeypatch.setitem(sys.modules, "bokeh", None)


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")
def test_the_page_in_a_browser(address):
    browsing = pytest.importorskip("playwright.sync_api")
    with browsing.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.set_default_timeout(120_000)  # The first tick may compile its kernels.
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))

        def sees(part, text):
            page.locator(f".{part}").get_by_text(text).first.wait_for()

        page.goto(address)
        for tick in (1, 2):
            page.locator(".step button").click()
            sees("status", f"tick {tick} · {8 * tick} evaluations")

        page.mouse.click(*page.evaluate(WHERE_AN_AGENT_IS))
        for text in ("Agent 5 of fivht-hpso", "activity", "then inertia is"):
            sees("agent", text)

        page.locator(".rules textarea").fill("if distance is <i>fr</i> then inertia is low")
        page.locator(".apply button").click()
        sees("rules-message .error", "<i>fr</i>")
        sees("status", "tick 2 ")

        rule = "if distance is near or not distance is near then inertia is low"
        page.locator(".rules textarea").fill(rule)
        page.locator(".apply button").click()
        sees("rules-message", "Applied")
        sees("status", "tick 0 ")

        page.locator(".play button").click()
        sees("agent", rule)
        page.locator(".reset button").click()
        sees("status", "tick 0 ")
        sees("play", "Play")

        with page.expect_download() as download:
            page.locator(".download button").click()
        saved = tomllib.loads(Path(download.value.path()).read_text())
        assert saved["swarm"][0]["controllers"][0]["rules"] == [rule]
        assert [url for url in requests if not url.startswith((address, "blob:"))] == []
        assert errors == []
        browser.close()
