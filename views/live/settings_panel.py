"""The problem, the recipe and its options."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from bokeh.layouts import column, row
from bokeh.models import Select, TextInput

from ... import problems
from ...recipes.catalogue import find_recipe
from ...runtime.options import Option, summary
from ...runtime.simulation import Simulation
from ...support.display import brief
from ..scene import species_names
from . import choices
from .choices import OWN
from .parts import CARD, UNSQUEEZED, panel, scrolls, tagged, widget
from .setup import Setup, algorithms_of

#: Takes the work that makes the new setup, and the panel that reports how it went.
Change: TypeAlias = Callable[[Callable[[Setup], Setup], Any], object]
_SCRIPTED = (
    "The script sets its own options and systems. Choose a recipe to leave those behind, set "
    "options here and download the settings."
)


class SettingsPanel:
    def __init__(self, change: Change, redraw: Callable[[Any], None]) -> None:
        self._change = change
        self._message = panel(name="settings-message")
        self._problem = self._input(Select, "Problem", self._choose_problem)
        self._dimensions = self._input(TextInput, "Dimensions", self._choose_dimensions)
        #: The number to go back to after a problem that has only one, such as branin.
        self._usual_dimensions = 0
        self._seed = self._input(TextInput, "Seed", choices.choose_seed)
        self._budget = self._input(TextInput, "Evaluations", choices.choose_budget)
        self._swarm = widget(Select, "swarm-choice", redraw, title="Swarm")
        self._recipe = self._input(Select, "Recipe", self._choose_recipe)
        self._summary = panel(margin=(0, 5))
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        self._options = column(styles=scrolls("max(200px, 100vh - 400px)"), **wide)
        self._options.stylesheets = [UNSQUEEZED]
        self._fields: list[tuple[Any, Any]] = []
        self._swarms: list[str] = []
        self._listed: object = None
        self._shown: object = None
        numbers = row(self._dimensions, self._seed, self._budget, **wide)
        parts = [self._problem, numbers, self._swarm, self._recipe, self._summary, self._message]
        self.layout = column(*parts, self._options, styles=CARD, width=262)

    def _input(self, kind: Any, title: str, choose: Callable[[Setup, Any], Setup]) -> Any:
        def changed(sent: Any) -> None:
            self._change(lambda setup: choose(setup, sent), self._message)

        return widget(kind, title.lower(), changed, title=title, min_width=40)

    def _place(self) -> int:
        return self._swarms.index(self._swarm.value) if self._swarm.value in self._swarms else 0

    def _choose_problem(self, setup: Setup, sent: object) -> Setup:
        return choices.choose_problem(setup, sent, self._usual_dimensions)

    def _choose_dimensions(self, setup: Setup, sent: object) -> Setup:
        changed = choices.choose_dimensions(setup, sent)
        self._usual_dimensions = changed.data["problem"]["dimensions"]
        return changed

    def _choose_recipe(self, setup: Setup, sent: object) -> Setup:
        return choices.choose_recipe(setup, self._place(), sent)

    def _choose_option(self, option: Option, message: Any, sent: object) -> None:
        self._change(lambda s: choices.choose_option(s, self._place(), option, sent), message)

    def start(self, setup: Setup, simulation: Simulation) -> None:
        """Show the settings in force, which also takes back a value that was refused."""
        self._setup, self._simulation, data = setup, simulation, setup.data
        self._usual_dimensions = self._usual_dimensions or simulation.habitat.dimensions
        name = choices.built_in_name(data.get("problem", {}))
        own = [OWN] * (choices.built_in_name(setup.own_problem) is None)
        self._problem.update(options=[*own, *problems.names()], value=name or OWN)
        self._dimensions.update(value=str(simulation.habitat.dimensions), disabled=name is None)
        for part in (self._problem, self._dimensions, self._budget):
            part.visible = "arena" not in data
        self._seed.value = str(data["seed"])
        self._budget.update(value=str(data["stop"].get("max_evals", "")), placeholder="default")
        place = self._place()
        self._swarms = species_names(simulation.swarms)
        self._swarm.update(options=self._swarms, value=self._swarms[place])
        self._swarm.visible, self._shown = len(self._swarms) > 1, None
        self._message.text = ""

    def show(self) -> None:
        if self._shown == (place := self._place()):
            return
        self._shown, setup = place, self._setup
        table, name = setup.data["swarm"][place], algorithms_of(self._simulation)[place]
        value = OWN if setup.as_scripted else "auto" if table["algorithm"] == "auto" else name
        self._recipe.update(
            options=[OWN] * setup.as_scripted + choices.recipes_for(setup), value=value
        )
        about = [f"{name}: {summary(find_recipe(name)[1])}", _SCRIPTED * setup.as_scripted]
        self._summary.text = "".join(tagged("p", text, "note") for text in about)
        options = [] if setup.as_scripted else choices.options_for(self._simulation, place)
        if options != self._listed:  # Otherwise the fields stay, and one of them keeps the focus.
            self._listed, self._fields = options, [self._field(option) for option in options]
            self._options.children = [
                part
                for option, (field, message) in zip(options, self._fields, strict=True)
                for part in (field, _explanation(option), message)
            ] or [panel()]
        for option, (field, message) in zip(options, self._fields, strict=True):
            _fill(field, option, table.get(option.name))
            message.text = ""

    def _field(self, option: Option) -> tuple[Any, Any]:
        message = panel(name=f"message-{option.name}", margin=(0, 5))
        kind = Select if choices.words_for(option) else TextInput
        changed = partial(self._choose_option, option, message)
        field = widget(kind, f"option-{option.name}", changed, title=option.name)
        field.margin = (7, 5, 1, 5)
        return field, message


def _explanation(option: Option) -> Any:
    return panel(tagged("p", option.explanation.replace("`", ""), "note"), margin=(0, 5))


def _fill(field: Any, option: Option, given: object) -> None:
    """What the scenario sets to a schedule, a graph or a file is shown, but not as a value."""
    words = choices.words_for(option)
    text = "" if given is None else str(given).lower()
    plain = text in words if words else isinstance(given, int | float)
    if given is not None and not plain:
        unset = "set in the scenario"
    elif option.controller:
        unset = f"set by {option.controller}"
    else:
        unset = "automatic" if option.default is None else brief(option.default).lower()
    if words:
        field.options = [("", unset + " (default)" * (given is None or plain))]
        field.options += [(word, word) for word in words]
    else:
        field.placeholder = unset
    field.value = text if plain else ""
