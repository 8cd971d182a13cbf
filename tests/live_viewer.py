"""The live page without a browser: setting a widget here is what a browser's message does."""

import asyncio
import re
from html import unescape

import numpy as np
from bokeh.document import Document
from bokeh.events import ButtonClick
from bokeh.models import Div

from essaim.views.live.page import Page
from essaim.views.live.source import Source


class Viewer:
    def __init__(self, scenario, edits="[]"):
        self.source = scenario if isinstance(scenario, Source) else Source(scenario)
        self.document = Document()
        self.page = Page(self.document, self.source)
        self["inbox"].tags = [edits, "{}"]

    def reloaded(self):
        return Viewer(self.source, self["to-keep"].tags[-1])

    def __getitem__(self, name):
        return self.document.get_model_by_name(name)

    @property
    def simulation(self):
        return self.page.run.simulation

    def send(self, **values):
        for name, value in values.items():
            (self[name] or self[name.replace("_", "-", 1)]).value = value
        return self

    def click(self, name):
        self[name]._trigger_event(ButtonClick(self[name]))

    def apply(self, rules):
        self.send(rules=rules).click("apply")

    def advance(self, ticks):
        """Up to that many more, and then a frame."""
        end = self.simulation.tick + ticks
        while self.simulation.tick < end - 1 and not self.simulation.done:
            self.page.run.advance(end - 1 - self.simulation.tick)
        asyncio.run(self.page._player.advance(1))
        return self

    def download(self):
        self.click("download")
        return self["to-download"].tags[-1]

    def drawn(self, name, *columns):
        data = self[name].data_source.data
        return [np.asarray(data[each]) for each in columns] if columns else data

    def curves(self, chart, which="now"):
        return self.drawn(f"{chart}, {which}")

    @property
    def notice(self):
        """The floating message, and the name of the widget that it stands beside."""
        _, text, _, cause = self["to-say"].tags
        return text, cause

    @property
    def markup(self):
        return "\n".join(div.text for div in self.document.select({"type": Div}))

    @property
    def text(self):
        return " ".join(unescape(re.sub(r"<[^>]*>", " ", self.markup)).split())

    @property
    def has_an_error(self):
        return 'class="error"' in self.markup or self["to-say"].tags[2] == "error"
