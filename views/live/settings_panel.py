"""The form: the problem, the limits, and each swarm's recipe and options."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from bokeh.models import Select, TextInput

from ...recipes.catalogue import find_recipe
from ...runtime.options import Option, summary
from ...support.display import brief, counted, listed
from ..scene import species_names
from . import choices
from .parts import down, form_field, panel, scrolling, tagged
from .run import LiveRun
from .setup import OWN, Key, Setup

#: Takes the work that makes the new setup, and the widget that asks for it.
Edit: TypeAlias = Callable[[Callable[[Setup], Setup], Any], None]


class SettingsPanel:
    """It holds no state but which swarm is shown: each field is filled from the run's setup."""

    def __init__(self, edit: Edit, redraw: Callable[[Any], None]) -> None:
        self._edit = edit
        self._problem = self._field(Select, "problem", "Problem", lambda: ("problem",))
        self._dimensions = form_field(TextInput, "dimensions", "Dimensions", self._set_dimensions)
        self._seed = self._field(TextInput, "seed", "Seed", lambda: ("seed",))
        self._limits = {
            "max_evals": self._field(TextInput, "max_evals", "Evaluations", lambda: ("max_evals",)),
            "max_ticks": self._field(TextInput, "max_ticks", "Ticks", lambda: ("max_ticks",)),
        }
        self._swarm = form_field(Select, "swarm-choice", "Swarm", redraw)
        self._recipe = self._field(Select, "recipe", "Recipe", lambda: ("recipe", self._place))
        self._summary, self._caveat = (
            panel(name="summary", margin=(0, 5, 6, 5)),
            panel(name="caveat"),
        )
        self._options, self._option_fields = down(), dict[Key, tuple[Any, Any]]()
        scenario = [self._problem, self._dimensions, self._seed, *self._limits.values()]
        self._form = down(*scenario, self._swarm, self._recipe, self._summary, self._options)
        self.layout = scrolling(self._caveat, self._form, name="settings")
        self._form.visible, self._shown = False, object()

    def _field(self, kind: Any, name: str, title: str, key: Callable[[], Key]) -> Any:
        def changed(sent: Any) -> None:
            self._ask(lambda setup: choices.edited(setup, key(), str(sent)), field)

        field = form_field(kind, name, title, changed)
        return field

    def _set_dimensions(self, sent: Any) -> None:
        self._ask(partial(choices.with_dimensions, sent=str(sent)), self._dimensions)

    def _ask(self, work: Callable[[Setup], Setup], field: Any) -> None:
        self._shown = None  # So that a value that is refused is taken back.
        self._edit(work, field)

    @property
    def _place(self) -> int:
        names: list[str] = self._swarm.options
        return names.index(self._swarm.value) if self._swarm.value in names else 0

    def start(self, run: LiveRun) -> None:
        self._run, place, names = run, self._place, species_names(run.simulation.swarms)
        self._swarm.update(options=names, value=names[place], visible=len(names) > 1)
        self._form.visible = run.setup.source.is_editable
        self._caveat.text = "".join(tagged("p", text, "news") for text in _caveats(run))

    def show(self) -> None:
        setup, place = self._run.setup, self._place
        if self._shown == (self._run, place) or not setup.source.is_editable:
            return
        offered, name = choices.problems_for(setup.source), choices.built_in_name(setup.problem)
        self._problem.update(options=offered, value=name or OWN, visible=bool(offered))
        self._dimensions.update(value=str(setup.habitat.dimensions), disabled=name is None)
        self._dimensions.visible = self._limits["max_evals"].visible = bool(offered)
        self._seed.value = str(setup.seed)
        for limit, field in self._limits.items():
            field.update(value=choices.as_text(setup.stop.get(limit)), placeholder="no limit")
        if not setup.stop.keys() & {"max_ticks", "max_time"}:
            self._limits["max_evals"].placeholder = "automatic"
        self._recipe.update(options=choices.recipes_for(setup.source), value=setup.recipe(place))
        running = setup.running(place)
        about = f"{running}: " * (running != setup.recipe(place)) + summary(find_recipe(running)[1])
        self._summary.text = tagged("p", about, "note")
        if names := self._run.left_out:
            news = f"Left out for now, as unfit for this choice: {listed(names)}."
            self._summary.text += tagged("p", news, "news")
        self._show_options(setup, place)
        self._shown = self._run, place

    def _show_options(self, setup: Setup, place: int) -> None:
        """A field serves one option of one recipe, so what is typed cannot go to another."""
        scope = "option", place, setup.running(place)
        options = {(*scope, each.name): each for each in choices.options_for(setup, place)}
        if list(options) != list(self._option_fields):  # Otherwise one of them keeps the focus.
            self._option_fields = {key: self._option(key, each) for key, each in options.items()}
        for key, option in options.items():
            given = setup.swarm(place).get(option.name)
            is_object = choices.is_set_to_an_object(setup, place, option.name)
            given = None if is_object and key not in setup.edits else given
            _fill(self._option_fields[key][0], option, choices.as_text(given), is_object)
        self._options.children = [p for parts in self._option_fields.values() for p in parts]

    def _option(self, key: Key, option: Option) -> tuple[Any, Any]:
        kind = Select if choices.words_for(option) else TextInput
        field = self._field(kind, f"option-{option.name}", option.name, lambda: key)
        field.margin = (4, 5, 0, 5)
        return field, panel(tagged("p", option.explanation.replace("`", ""), "note"))


def _fill(field: Any, option: Option, text: str, is_object: bool) -> None:
    if is_object:
        unset = "as in the scenario"
    elif option.controller:
        unset = f"by {option.controller}"
    else:
        unset = "automatic" if option.default is None else brief(option.default).lower()
    if words := choices.words_for(option):
        text = next((w for w in words if w == text.lower().replace("_", "-")), text)
        listed_words = dict.fromkeys([*words, *filter(None, [text])])
        field.options = [("", f"({unset})"), *((word, word) for word in listed_words)]
    else:
        field.placeholder = unset
    field.value = text


def _caveats(run: LiveRun) -> list[str]:
    """What the form cannot show of the run."""
    caveats = [choices.NOT_EDITABLE] * (not run.setup.source.is_editable)
    if run.first_tick:
        caveats.append(
            f"The script itself runs {counted(run.first_tick, 'tick')} before the page gets it. To "
            'watch them, put those steps under if __name__ == "__main__":'
        )
    return caveats
