"""A simulation as a few lines and a table, for a REPL."""

from ..components.run import Evaluations, Progress
from ..ecs import Table, Tick, World
from ..problems.habitat import Habitat
from ..problems.problem import Problem
from ..support.display import brief
from ..support.text_table import TextTable
from .fronts import describe_front
from .result import summary_of


def arena_overview(world: World, habitat: Habitat) -> list[str | TextTable]:
    sizes = [(table.index, table.name, len(table)) for table in world.swarms]
    title = f"Simulation of {habitat!r}, seed {world.seed}, tick {world[Tick].item():,}"
    return [title, TextTable(("swarm", "species", "agents"), sizes)]


def overview(world: World, problem: Problem) -> list[str | TextTable]:
    tick, spent, progress = (world[kind].item() for kind in (Tick, Evaluations, Progress))
    result = summary_of(world, problem)
    found = describe_front(world) if problem.objectives else None
    found = found or f"best {brief(result['fun'])}"
    rows = [
        (table.index, table.name, len(table), _least(table, "spent"), _least(table, "fitness"))
        for table in world.swarms
    ]
    return [
        f"Simulation of {problem!r}, seed {world.seed}",
        f"tick {tick:,}, {spent:,} evaluations ({progress:.0%}), {found}. {result['message']}",
        TextTable(("swarm", "algorithm", "agents", "evaluations", "least fitness now"), rows),
    ]


def _least(table: Table, name: str) -> object:
    return table[name].min() if name in table and len(table) else ""
