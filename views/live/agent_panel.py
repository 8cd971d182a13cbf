"""The chosen agent: its probes, the rules that fired, its parameters and its state."""

from collections.abc import Callable
from typing import Any

from bokeh.models import TextInput

from ...components.agent import Behaviour, Fitness, MemoryFitness, Position, Violation
from ...components.evaluation.outputs import ObjectiveVector
from ...components.parameters import Parameter
from ...components.pareto.front import Senses
from ...components.run import Sense
from ...ecs import ComponentType, EssaimError, Id, Leaving, Litter, Phase
from ...ecs.base import is_built_in_system
from ...problems.problem import Problem
from ...runtime.inspection import Agent
from ...runtime.result import point_at
from ...runtime.simulation import Simulation
from ...support.display import brief, plain_data
from ...support.text_table import TextTable
from ...systems.methods.scheduler import method_names
from ..scene import behaviour_name
from .parts import form_field, panel, scrolling, tagged
from .timeline import controlled

_MOST_VALUES = 200


class AgentPanel:
    def __init__(self, redraw: Callable[[Any], None]) -> None:
        self._id = form_field(TextInput, "agent-id", "Agent's id", redraw)
        self._tables = panel(name="agent", margin=5)
        self.layout = scrolling(self._id, self._tables, name="agent-panel")

    @property
    def chosen(self) -> int | None:
        text = self._id.value.strip()
        return int(text) if text.isdecimal() and len(text) < 18 else None

    def choose(self, agent: int) -> None:
        self._id.value = str(agent)

    def show(self, simulation: Simulation) -> None:
        self._tables.text = _described(simulation, self.chosen)


def _described(simulation: Simulation, chosen: int | None) -> str:
    if chosen is None:
        return tagged(
            "p", "Click an agent, or type its id, to see what it senses and does.", "note"
        )
    try:
        agent = simulation.agent(chosen)
    except EssaimError:
        return tagged("p", f"Agent {chosen} is not in the swarm now.", "note")
    table = agent.swarm
    own = [system for entry, system in simulation.world.schedule.running() if entry.table is table]
    # essaim's own steering reads much that is no probe; a controller is stored as data.
    own = [each for each in own if each.stored_as or not is_built_in_system(each)]
    read = [kind for system in own if system.phase == Phase.CONTROL for kind in system.reads]
    probes = {kind.name: _value(agent, kind) for kind in read}
    parameters = [(k.name, agent[k]) for t, k in controlled(simulation).values() if t is table]
    fired = sorted(agent.rules, key=lambda each: -each[1])
    problem = simulation.problem
    state = _on_a_problem(problem, agent) if problem else _in_an_arena(agent)
    tables: dict[tuple[str, str], list[Any]] = {
        ("strength", "rule that fired"): [(f"{strength:.2g}", rule) for rule, strength in fired],
        ("probe", "reads"): list(probes.items()),
        ("parameter", "is set to"): parameters,
        ("state", ""): [(name, value) for name, value in state if name not in probes],
    }
    shown = "".join(TextTable(header, rows).to_html() for header, rows in tables.items() if rows)
    return tagged("h2", f"Agent {chosen} of {table.name}") + shown


def _value(agent: Agent, kind: ComponentType) -> Any:
    """A state goes by its name."""
    value = agent[kind] if kind in agent.swarm else agent.swarm.world[kind]
    return kind.states[int(value)] if kind.states and 0 <= value < len(kind.states) else value


def _in_an_arena(agent: Agent) -> list[tuple[str, Any]]:
    kinds = [k for k, _ in agent.swarm.columns() if k.shown and k not in (Id, Leaving, Litter)]
    return [(kind.name, _value(agent, kind)) for kind in kinds if not issubclass(kind, Parameter)]


def _on_a_problem(problem: Problem, agent: Agent) -> list[tuple[str, Any]]:
    """In the user's terms: a fitness is minimised, whichever way the objective goes."""
    world, table = agent.swarm.world, agent.swarm
    point = plain_data(problem.space.argument(point_at(world, problem, agent[Position])))
    if isinstance(point, dict):
        state = list(point.items())
    else:
        state = [("point", agent[Position] if problem.space.plain else _spelt(point))]
    if problem.objectives and ObjectiveVector in table:
        state += zip(problem.objectives.names, agent[ObjectiveVector] * world[Senses], strict=True)
    elif not problem.objectives:
        # Not always its best: a restart, a migration or a method may replace an agent's memory.
        values = {"value": Fitness, "remembered value": MemoryFitness}
        state += [(name, agent[k] * world[Sense]) for name, k in values.items() if k in table]
    if Violation in table and agent[Violation] > 0:
        state.append(("violation", agent[Violation]))
    if Behaviour in table and agent[Behaviour]:
        state.append(("behaviour", behaviour_name(agent[Behaviour], method_names(world))))
    return state


def _spelt(values: list[Any]) -> str:
    return " ".join(map(brief, values[:_MOST_VALUES])) + " ..." * (len(values) > _MOST_VALUES)
