"""The run that a setup describes, and the scenario file that gives it."""

from collections.abc import Iterator
from contextlib import closing, suppress
from time import monotonic
from typing import Any, NamedTuple

import tomli_w

from ...controllers import FuzzyController
from ...ecs import EssaimError
from ...ecs.space.glances import Glance, recording_glances
from ...recipes.recipe import flatten
from ...runtime.simulation import Simulation
from ...scenarios.files.swarm_table import system_from
from ...scenarios.files.user_code import Folder
from ..scene import species_names
from .setup import OWN, Key, Setup
from .source import SYSTEMS, overruled_options
from .timeline import Timeline

#: Seconds after which a frame takes no more ticks, so that Pause is never far off.
_LONGEST_FRAME = 0.25


class Rules(NamedTuple):
    """A fuzzy controller that the viewer can edit."""

    label: str
    #: The swarms that run it: several if the scenario adds it to all.
    swarms: list[int]
    original: FuzzyController
    edited: FuzzyController


class LiveRun:
    def __init__(self, setup: Setup) -> None:
        self.setup, data = setup, setup.data()
        self.simulation, left_out = _with_what_fits(setup, data)
        #: The scenario's own systems and measures that do not fit the chosen recipe or problem.
        self.left_out = left_out
        try:
            self.rules = _rules_in(self.simulation, setup)
            if edited := {key: each for key, each in self.rules.items() if key in setup.edits}:
                for key, rules in edited.items():
                    _put_rules(data, rules, added=key[2] == OWN)
                self.simulation.close()
                self.simulation = setup.source.build(data)
            _check_no_option_is_overruled(self.simulation, setup)
        except BaseException:
            self.simulation.close()
            raise
        self.text = tomli_w.dumps(data)
        self.first_tick, self.timeline = self.simulation.tick, Timeline(self.simulation)
        #: The searches and rays of the last tick.
        self.glances: list[Glance] = []

    def advance(self, ticks: int) -> None:
        deadline = monotonic() + _LONGEST_FRAME
        for _ in range(ticks):
            if self.simulation.done or monotonic() > deadline:
                return
            with recording_glances() as self.glances:
                self.simulation.step()


def _with_what_fits(setup: Setup, data: dict[str, Any]) -> tuple[Simulation, list[str]]:
    """Adds to `data` the names of what it must leave out."""
    source, before = setup.source, data.get("without", [])
    names = sorted(source.own_systems - set(before))

    def built(without: list[str]) -> Simulation:
        return source.build(data | {"without": before + without})

    try:
        return source.build(data), []
    except EssaimError as error:
        if not (setup.is_another_model and names):
            raise
        try:
            built(left_out := names).close()
        except EssaimError:
            raise error from error.__cause__
    for name in names:
        with suppress(EssaimError), closing(built(fewer := [n for n in left_out if n != name])):
            left_out = fewer
    data["without"] = before + left_out
    return source.build(data), left_out


def _rules_in(simulation: Simulation, setup: Setup) -> dict[Key, Rules]:
    found: dict[Key, Rules] = {}
    names = species_names(simulation.swarms)
    entries = [entry for entry, _ in simulation.world.schedule.running()]
    for entry in sorted(entries, key=lambda entry: not entry.added):
        if entry.table is None or not isinstance(old := entry.system.origin, FuzzyController):
            continue
        swarm = entry.table.index
        if entry.added and (same := [each for each in found.values() if each.original is old]):
            same[0].swarms.append(swarm)
            continue
        recipe = OWN if entry.added or not setup.source.is_editable else setup.running(swarm)
        text = setup.edits.get(key := ("rules", swarm, recipe, entry.label))
        new = old if text is None else old.replace(rules=text, name=old.name)
        found[key] = Rules(entry.label, [swarm], old, new)
    if len(names) == 1:
        return found
    return {
        key: each._replace(label=f"{each.label} ({', '.join(names[n] for n in each.swarms)})")
        for key, each in found.items()
    }


def _put_rules(data: dict[str, Any], rules: Rules, added: bool) -> None:
    """In the original's place if the file has it; a recipe's or a script's is overridden."""
    new, swarms = rules.edited.to_data(), [data["swarm"][place] for place in rules.swarms]
    folder = Folder(data.get("folder", "."))
    for table, holder, key in _places_of_systems(data, swarms[0]) if added else ():
        systems = _systems_in(holder[key], folder)
        if any(each.to_data() == rules.original.to_data() for each in systems):
            if holder is table or isinstance(holder[key], dict):
                holder[key] = new
            else:  # It may be one of a list in Python.
                table.setdefault("controllers", []).append(new)
            return
    for table in swarms:
        table.setdefault("controllers", []).append(new)


def _places_of_systems(
    data: dict[str, Any], swarm: dict[str, Any]
) -> Iterator[tuple[dict[str, Any], Any, Any]]:
    """Each table, the list or the table that holds a system of it, and the system's key there."""
    for table in (swarm, data):
        for listed in (table.get(key, []) for key in SYSTEMS):
            yield from ((table, listed, place) for place in range(len(listed)))
    yield from ((swarm, swarm, key) for key in swarm if key not in ("algorithm", *SYSTEMS))


def _systems_in(entry: Any, folder: Folder) -> list[FuzzyController]:
    try:
        return [s for s in flatten(system_from(entry, folder)) if isinstance(s, FuzzyController)]
    except (EssaimError, AttributeError):  # An option may hold anything.
        return []


def _check_no_option_is_overruled(simulation: Simulation, setup: Setup) -> None:
    """An added controller wins over an option, which would then seem to do nothing."""
    for option, controller in overruled_options(simulation) - setup.source.overruled:
        raise EssaimError(
            f"the option {option} and the controller {controller} would both set {option}; "
            "clear the option, or delete the rules that set it"
        )
