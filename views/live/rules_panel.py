"""The fuzzy rules, to edit, over the surface that they make."""

import json
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

from bokeh.models import Button, CustomJS, Select, TextAreaInput

from . import choices
from .messages import with_the_mistake_marked
from .parts import across, down, form_field, panel, scrolling, tagged, widget
from .run import LiveRun, Rules
from .setup import Key, Setup
from .surface_chart import SurfaceChart

#: Takes the work that makes the new setup, and returns why it was refused, or nothing.
Change: TypeAlias = Callable[[Callable[[Setup], Setup]], str]
_EDITOR = """
.bk-input { font: 12px/1.45 ui-monospace, monospace; padding: 6px; resize: vertical; }
.bk-input { text-indent: 2ch hanging each-line; }
"""


class RulesPanel:
    """Each controller has an editor of its own, which keeps its draft while it is out of view."""

    def __init__(self, change: Change, redraw: Callable[[Any], None]) -> None:
        self._change, self._redraw = change, redraw
        self._choice = form_field(Select, "controller", "Controller", redraw)
        apply = widget(Button, "apply", self._apply, label="Apply", button_type="primary")
        self._revert = widget(Button, "revert", self._take_back, label="Revert")
        self._state = panel(name="rules-state", align="center", styles={"min-width": "0"})
        self._editors: dict[Key, Any] = {}
        self._drafts: dict[str, str] = {}
        self._holder, self._picture = down(), down()
        self._message, self._terms = panel(name="rules-message"), panel(name="terms")
        buttons = across(apply, self._revert, self._state)
        parts = [self._choice, buttons, self._holder, self._message, self._terms, self._picture]
        self._editing, self._none = down(*parts), panel()
        self.layout = scrolling(self._editing, self._none, name="rules-panel")
        self.layout.on_change("visible", lambda attr, old, new: redraw(new))
        self._labels: dict[str, Key] = {}
        self._shown: object = None

    @cached_property
    def _surface(self) -> SurfaceChart:
        """Made when it is first seen, since each chart slows the page's opening."""
        return SurfaceChart(self._redraw)

    def take_drafts(self, stored: str) -> None:
        self._drafts = {key: str(text) for key, text in json.loads(stored).items()}

    def drop_drafts(self) -> None:
        self._drafts = {}
        for editor in self._editors.values():
            editor.value = editor.tags[1]

    def start(self, run: LiveRun) -> None:
        self._run, self._labels = run, {}
        for key, rules in run.rules.items():
            label = rules.label + " (the recipe's)" * (rules.label in self._labels)
            self._labels[label] = key
            self._fill_editor(key, str(run.setup.edits.get(key) or _text_of(rules)))
        self._choice.update(options=list(self._labels), value=self._label)
        self._editing.visible, self._none.visible = bool(run.rules), not run.rules
        fuzzy = "robots" if run.simulation.world.is_arena else "fivht-hpso"
        self._none.text = tagged("p", f'No fuzzy rules run here. "{fuzzy}" has some.', "note")

    def _fill_editor(self, key: Key, applied: str) -> None:
        """An editor's tags are the name of its draft in the tab, and the text in force."""
        tags = [json.dumps(key), applied]
        if (editor := self._editors.get(key)) is not None:
            has_draft = editor.value.strip() != editor.tags[1]
            editor.update(tags=tags, value=editor.value if has_draft else applied)
            return
        look: dict[str, Any] = {
            "sizing_mode": "stretch_width",
            "stylesheets": [_EDITOR],
            "rows": 11,
        }
        text, most = self._drafts.get(tags[0], applied), choices.MOST_RULE_TEXT
        editor = widget(TextAreaInput, "rules", value=text, tags=tags, max_length=most, **look)
        for change, source in {
            "value_input": "value_input",
            "value": "value",
            "tags": "value",
        }.items():
            editor.js_on_change(change, CustomJS(code=f"essaim.keepDraft(cb_obj, cb_obj.{source})"))
        for change in ("value", "value_input"):
            editor.on_change(change, lambda attr, old, new: self._show_state(key, new))
        self._editors[key] = editor

    @property
    def _label(self) -> str:
        chosen: str = self._choice.value
        return chosen if chosen in self._labels else next(iter(self._labels), "")

    def _show_state(self, key: Key, text: str) -> None:
        if key != self._labels.get(self._label):
            return
        is_draft, is_edited = (
            text.strip() != self._editors[key].tags[1],
            key in self._run.setup.edits,
        )
        state = "Not applied yet" if is_draft else "Applied" if is_edited else ""
        self._state.text = tagged("p", state, "note line")
        self._revert.disabled = not (is_draft or is_edited)

    def _apply(self, _click: object) -> None:
        if key := self._labels.get(self._label):
            text = self._editors[key].value
            why_not = self._change(lambda setup: choices.edited(setup, key, text))
            self._message.text = with_the_mistake_marked(why_not)

    def _take_back(self, _click: object) -> None:
        """Back to the scenario's or the recipe's own rules."""
        if key := self._labels.get(self._label):
            is_edited, editor = key in self._run.setup.edits, self._editors[key]
            why_not = self._change(lambda setup: setup.without_edit(key)) if is_edited else ""
            editor.value = editor.tags[1]
            self._message.text = with_the_mistake_marked(why_not)

    def show(self) -> None:
        if (key := self._labels.get(self._label)) is None:
            return
        controller, editor = self._run.rules[key].edited, self._editors[key]
        if self._shown != (self._run, key):
            self._shown, self._holder.children, self._message.text = (self._run, key), [editor], ""
            self._show_state(key, editor.value)
            variables = (*controller.inputs.items(), *controller.outputs.items())
            lines = (f"{name}: {', '.join(terms)}" for name, terms in variables)
            self._terms.text = "".join(tagged("p", line, "note") for line in lines)
        if self.layout.visible:
            self._surface.show(controller)
            self._picture.children = [self._surface.layout]


def _text_of(rules: Rules) -> str:
    return "\n".join(rules.original.rules)
