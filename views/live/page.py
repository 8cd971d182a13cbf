"""One viewer's page: a run of their own, and the panels that show it and ask for changes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import Any

from bokeh.document import Document
from bokeh.models import Button, CustomJS, RadioButtonGroup

from ...ecs import EssaimError
from . import choices
from .agent_panel import AgentPanel
from .charts_panel import ChartsPanel
from .map_panel import MapPanel
from .messages import explanation, refusal
from .parts import CARD, FONT, INK, across, down, panel, tagged, widget, with_tooltip
from .player import Player
from .rules_panel import RulesPanel
from .run import LiveRun
from .settings_panel import SettingsPanel
from .setup import Setup
from .source import Source

#: Seconds between two updates of the charts while a run plays: they cost more than the map.
_CHARTS_LAST = 0.3
_SIDE = {"flex": "0 0 clamp(250px, 24vw, 400px)", "min-width": "0"}


class Page:
    """It has no run until the tab has sent the edits that it kept."""

    run: LiveRun

    def __init__(self, document: Document, source: Source, landscape: bool | None = None) -> None:
        self._source, self._is_drawing, self._charted_at = source, False, 0.0
        self._player = Player(document, self._redraw, self._fail, self._start_again)
        self._settings = SettingsPanel(self._edit, self._redraw)
        self._rules = RulesPanel(self._change, self._redraw)
        self._agent = AgentPanel(self._redraw)
        self._map = MapPanel(landscape, self._redraw, self._agent.choose)
        self._charts = ChartsPanel()
        labels = ["Settings", "Rules", "Agent"]
        self._tabs = widget(RadioButtonGroup, "tabs", self._turn_to, labels=labels, active=0)
        self._panes = [each.layout for each in (self._settings, self._rules, self._agent)]
        self._about = panel(tagged("p", "Starting…", "note"), "about", align="center")
        self._undo = widget(Button, "undo", self._undo_changes, label="Undo changes")
        self._undo.js_on_click(CustomJS(code='essaim.keep("drafts", "{}")'))
        self._download = widget(Button, "download", self._send, label="Download scenario")
        #: Each calls a function of page.js with its tags, when they change.
        self._outbox = {call: _messenger(call) for call in ("say", "keep", "download")}
        self._inbox, self._sent = panel(name="inbox", visible=False), 0
        self._inbox.on_change("tags", lambda attr, old, new: self._open(*new))
        self._root = self._layout()
        self._turn_to(0)
        here = Path(__file__).parent
        document.title, document.template = "essaim", (here / "page.html").read_text("utf-8")
        document.template_variables["script"] = (here / "page.js").read_text("utf-8")
        document.add_root(self._root)
        opening = {"scenario": str(source.path), "inbox": self._inbox}
        document.js_on_event(
            "document_ready", CustomJS(args=opening, code="essaim.open(scenario, inbox)")
        )
        document.js_on_event("connection_lost", CustomJS(code="essaim.lost()"))
        document.on_session_destroyed(lambda context: self._close())

    def _layout(self) -> Any:
        self._reset = widget(Button, "reset", lambda click: self._start_again(), label="Reset")
        self._tabs.sizing_mode = "stretch_width"
        title = panel(tagged("h1", "essaim"), sizing_mode=None, align="center", margin=(0, 8, 0, 5))
        play, step, speed = self._player.widgets
        self._about.styles = {"max-height": "33px", "overflow": "hidden", "min-width": "0"}
        buttons = [play, step, self._reset, speed, self._about, self._undo, self._download]
        for each in buttons:
            each.align = "center"
        header = across(title, *buttons, styles=CARD | {"padding": "3px 6px", "flex": "0 0 46px"})
        side = {"sizing_mode": "stretch_height", "styles": CARD | _SIDE}
        left = down(self._tabs, *self._panes, **side)
        body = across(left, self._map.layout, down(self._charts.layout, **side), spacing=8)
        body.update(sizing_mode="stretch_both", styles={"min-height": "0"})
        look = {"padding": "8px", "font-family": FONT, "color": INK, "--base-font": FONT}
        look |= {"min-width": "860px", "min-height": "480px", "pointer-events": "none"}
        hidden = [self._inbox, *self._outbox.values()]
        return down(header, body, *hidden, styles=look, spacing=8, sizing_mode="stretch_both")

    def _open(self, edits: str, drafts: str) -> None:
        try:
            self._rules.take_drafts(drafts)
            self._restore(edits)
        except Exception as error:  # The tab keeps its edits, for when the scenario is mended.
            self._fail(error)
            return
        self._root.styles = self._root.styles | {"pointer-events": "auto"}

    def _restore(self, edits: str) -> None:
        """On the scenario as it is now, which may have been rewritten since they were made."""
        self._source = self._source.current()
        try:
            setup, reasons = choices.restored(self._source, edits, lambda setup: None)
            run = LiveRun(setup)
        except EssaimError:
            setup, reasons = choices.restored(self._source, edits, _check_runs)
            run = LiveRun(setup)
        self._start(run)
        if reasons:
            news = "Some of your changes no longer fit the scenario, and were dropped:"
            self._say("\n".join([news, *reasons]), "error", self._undo)

    def _close(self) -> None:
        if hasattr(self, "run"):
            self.run.simulation.close()

    @contextmanager
    def _own_changes(self) -> Iterator[None]:
        """A widget reports the values that the page gives it too, and those are no requests."""
        self._is_drawing = True
        try:
            yield
        finally:
            self._is_drawing = False

    def _start(self, run: LiveRun) -> None:
        self._close()
        self.run, self._charted_at = run, 0.0
        self._tell("keep", "edits", choices.stored(run.setup))
        with self._own_changes():
            self._about.text = with_tooltip(run.setup.description)
            self._download.disabled = not self._source.is_editable
            for part in (self._player, self._settings, self._rules, self._map, self._charts):
                part.start(run)
        self._redraw()

    def _redraw(self, _cause: object = None) -> None:
        if self._is_drawing or not hasattr(self, "run"):
            return
        playing = self._player.is_playing
        with self._own_changes():
            self._player.show()
            self._settings.show()
            self._rules.show()
            try:  # The landscape and the drawings may be the user's code.
                if not playing or monotonic() > self._charted_at + _CHARTS_LAST:
                    self._charts.show()
                    self._agent.show(self.run.simulation)
                    self._charted_at = monotonic()
                self._map.show(self._agent.chosen, playing)
            except Exception as error:
                self._fail(error)

    def _change(self, work: Callable[[Setup], Setup]) -> str:
        """Start again with the setup that `work` makes. Returns why not, or nothing."""
        self._say("", "", self._undo)
        try:
            if self._source.current() is not self.run.setup.source:
                self._restore(choices.stored(self.run.setup))
        except Exception as error:
            return explanation(error)
        try:
            run = LiveRun(work(self.run.setup))
        except Exception as error:
            return refusal(error)
        self._start(run)
        return ""

    def _edit(self, work: Callable[[Setup], Setup], cause: Any) -> None:
        """A change that the widget `cause` asks for. The form shows only what is in force."""
        if self._is_drawing or not hasattr(self, "run"):
            return
        if why_not := self._change(work):
            self._redraw()
            self._say(why_not, "error", cause)

    def _start_again(self) -> None:
        self._player.pause()
        self._edit(lambda setup: setup, self._reset)

    def _undo_changes(self, _click: object) -> None:
        self._player.pause()
        with self._own_changes():
            self._rules.drop_drafts()
        self._edit(lambda setup: Setup(setup.source), self._undo)

    def _turn_to(self, tab: int) -> None:
        for place, pane in enumerate(self._panes):
            pane.visible = place == tab
        self._say("", "", self._undo)

    def _send(self, _click: object) -> None:
        """The server sends the text, so that it has what was typed just before the click."""
        self._tell("download", self.run.text)

    def _fail(self, error: Exception) -> None:
        self._player.pause()
        self._map.report(explanation(error))

    def _say(self, text: str, kind: str, cause: Any) -> None:
        self._tell("say", text, kind, cause.name)

    def _tell(self, call: str, *arguments: str) -> None:
        self._sent += 1
        self._outbox[call].tags = [self._sent, *arguments]


def _messenger(call: str) -> Any:
    messenger = panel(name=f"to-{call}", visible=False)
    messenger.js_on_change("tags", CustomJS(code=f"essaim.{call}(...cb_obj.tags.slice(1))"))
    return messenger


def _check_runs(setup: Setup) -> None:
    LiveRun(setup).simulation.close()
