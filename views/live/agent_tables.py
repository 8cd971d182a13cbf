"""The chosen agent: its probes, the rules that fired, its parameters and its state."""

from typing import Any

from ...components.agent import Behaviour, Fitness, MemoryFitness, Position, Violation
from ...components.evaluation.outputs import Objectives
from ...components.parameters import Parameter
from ...components.pareto.front import Senses
from ...components.run import Sense
from ...ecs import EssaimError, Id, Leaving, Litter, Phase
from ...ecs.base import is_built_in_system
from ...problems.problem import Problem
from ...runtime.inspection import Agent
from ...runtime.result import point_at
from ...runtime.simulation import Simulation
from ...support.display import brief, plain_data
from ...support.text_table import TextTable
from ...systems.methods.scheduler import method_names
from ..scene import behaviour_name
from .parts import tagged
from .trace import controlled

_MOST_VALUES = 200
#: More would push the rules out of view, and so go under them.
_MOST_PROBES_IN_A_LINE = 6


def described(simulation: Simulation, chosen: int | None) -> tuple[str, str]:
    """The heading, and the markup under it."""
    if chosen is None:
        return "Agent", tagged("p", "Click an agent to see what it senses and does.", "note")
    try:
        agent = simulation.agent(chosen)
    except EssaimError:
        return "Agent", tagged("p", f"Agent {chosen} is not in the swarm now.", "note")
    table = agent.swarm
    own = [system for entry, system in simulation.world.schedule.running() if entry.table is table]
    # essaim's own steering reads much that is no probe; a controller is stored as data.
    own = [each for each in own if each.stored_as or not is_built_in_system(each)]
    read = [kind for system in own if system.phase == Phase.CONTROL for kind in system.reads]
    probes = {kind.name: agent[kind] if kind in table else simulation.world[kind] for kind in read}
    few = len(probes) <= _MOST_PROBES_IN_A_LINE
    line = " · ".join(f"{name}\N{NO-BREAK SPACE}{brief(value)}" for name, value in probes.items())
    parameters = [(k.name, agent[k]) for t, k in controlled(simulation).values() if t is table]
    fired = sorted(agent.rules, key=lambda each: -each[1])
    problem = simulation.problem
    state = _on_a_problem(problem, agent) if problem else _in_an_arena(agent)
    tables: dict[tuple[str, str], list[Any]] = {
        ("strength", "rule that fired"): [(f"{strength:.2g}", rule) for rule, strength in fired],
        ("probe", "reads"): [] if few else list(probes.items()),
        ("parameter", "is set to"): parameters,
        ("state", ""): state,
    }
    shown = "".join(TextTable(header, rows).to_html() for header, rows in tables.items() if rows)
    return f"Agent {chosen} of {table.name}", tagged("p", line * few, "probes") + shown


def _in_an_arena(agent: Agent) -> list[tuple[str, Any]]:
    kinds = [k for k, _ in agent.swarm.columns() if k.shown and k not in (Id, Leaving, Litter)]
    return [(kind.name, agent[kind]) for kind in kinds if not issubclass(kind, Parameter)]


def _on_a_problem(problem: Problem, agent: Agent) -> list[tuple[str, Any]]:
    """In the user's terms: a fitness is minimised, whichever way the objective goes."""
    world, table = agent.swarm.world, agent.swarm
    point = plain_data(problem.space.argument(point_at(world, problem, agent[Position])))
    if isinstance(point, dict):
        state = list(point.items())
    else:
        state = [("point", agent[Position] if problem.space.plain else _spelt(point))]
    if problem.objectives and Objectives in table:
        state += zip(problem.objectives.names, agent[Objectives] * world[Senses], strict=True)
    elif not problem.objectives:
        values = {"value": Fitness, "personal best": MemoryFitness}
        state += [(name, agent[k] * world[Sense]) for name, k in values.items() if k in table]
    if Violation in table and agent[Violation] > 0:
        state.append(("violation", agent[Violation]))
    if Behaviour in table and agent[Behaviour]:
        state.append(("behaviour", behaviour_name(agent[Behaviour], method_names(world))))
    return state


def _spelt(values: list[Any]) -> str:
    return " ".join(map(brief, values[:_MOST_VALUES])) + " ..." * (len(values) > _MOST_VALUES)
