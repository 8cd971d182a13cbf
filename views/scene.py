"""The agents as they are to be drawn. Looking changes nothing.

Asking a swarm for a component that it lacks would add the systems that provide it, so every
read here checks first.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ..components.agent import Behaviour, Move, Position, Velocity
from ..components.pareto.front import Senses
from ..components.run import Best, Width
from ..components.topology.links import NO_LINK, Leader, Neighbourhood
from ..ecs import Array, ComponentType, EssaimError, Id, Scope, Table, World
from ..ecs.space.box import ArenaPeriod
from ..ecs.space.lattice import CellCapacity
from ..ecs.space.steps import radii_of
from ..runtime.fronts import describe_front
from ..runtime.simulation import Simulation
from ..support.display import brief, counted
from ..support.errors import known_name
from ..systems.animals.walking import AT_REST
from ..systems.methods.scheduler import method_names
from .axes import COLOURS, DARK
from .terrain import Pen, Terrain, pen_after_drawings

SPECIES, BEHAVIOUR = "species", "behaviour"
MOST_AGENTS = 2_000
#: In an arena a sample would show gaps that are not there.
MOST_IN_AN_ARENA = 10_000
LINKS_PER_AGENT = 1.5
#: For a number, from its least value to its greatest; grey is for agents that have none.
HEAT = ("#3b0f70", "#8c2981", "#de4968", "#fe9f6d", "#fcdc7f")
GREY = "#9aa3ad"
#: Blue comes late, since the landscape is blue.
INKS = (*COLOURS[1:5], COLOURS[7], COLOURS[0], *COLOURS[8:11])
#: What tells most about one of the built-in animals.
_STATES = ("glow", "laden")
_BEHAVIOURS: dict[int, str] = {
    Move.FLY: "particle flight",
    Move.JUMP: "quantum jump",
    Move.SAMPLE: "CMA-ES",
    Move.DIFFER: "differential evolution",
    Move.SCAN: "coordinate search",
    Move.REST: "rest",
    Move.DESCEND: "local models",
    Move.SCREEN: "CMA-ES with a surrogate",
    Move.ANNEAL: "annealing",
    Move.MODEL: "Gaussian process",
    Move.BREED: "breeding",
    Move.RECOMBINE: "crossover",
    Move.MUTATE: "mutation",
    Move.BLEND: "differential step",
    Move.PERTURB: "Gaussian step",
    Move.FIT: "quadratic models",
    Move.GIVEN: "given or random points",
}
_BOOKKEEPING = {"leaving", "newcomers", "unscored", "ticket", "order", "memory_order"}


class Footprints(NamedTuple):
    """Where some agents were at one tick."""

    ids: Array
    positions: Array


@dataclass(frozen=True, eq=False)
class Scene:
    ids: Array
    positions: Array
    #: What colours each agent: a number, or the place of its group in `groups`.
    shades: Array
    #: Each group's name and ink; empty where the colour is a number.
    groups: list[tuple[str, str]]
    colour: str
    #: Pairs of places in `ids`: informant, informed.
    links: Array
    best: Array
    #: How many agents there are, drawn or not.
    headcount: int
    caption: str
    #: In an arena: each agent's velocity, or 0 if it rests, and what is around them.
    headings: Array | None
    terrain: Terrain | None
    pen: Pen
    #: Whether the colour is a component of whole numbers, such as a state.
    whole: bool
    #: Whether the groups are a component's named states.
    has_states: bool
    #: The place of each agent's swarm, and its body's radius or 0.
    species: Array
    radii: Array
    #: The width of each periodic axis, and infinity for the others.
    period: Array
    #: On a grid, how many agents a cell holds; elsewhere 0.
    cell_capacity: float
    #: Earlier ticks, the oldest first.
    trail: Sequence[Footprints] = ()


def check_is_simulation(simulation: object) -> None:
    if not isinstance(simulation, Simulation):
        raise EssaimError(
            f"this plot needs a Simulation, which has agents, not a {type(simulation).__name__}"
        )


def behaviour_name(move: int, methods: Mapping[int, str]) -> str:
    """A `Move`'s name in a legend. `methods` has the names of the user's methods, by code."""
    return _BEHAVIOURS.get(move) or methods.get(move, f"move {move}")


def swarms_in(simulation: Simulation) -> list[Table]:
    return [table for table in simulation.swarms if Position in table]


def colourings(simulation: Simulation, internal: bool = False) -> list[str]:
    """What agents can be coloured by. The first tells most about this simulation."""
    swarms = swarms_in(simulation)
    names = {name for table in swarms for name, kind in table.kinds.items() if _is_drawable(kind)}
    choose = len(swarms) == 1 and any(Behaviour in each.writes for each in simulation.systems)
    first = [BEHAVIOUR, SPECIES] if choose else [SPECIES, BEHAVIOUR]
    if simulation.world.is_arena:
        named = [name for table in swarms for name, kind in table.kinds.items() if kind.states]
        states = [name for name in (*named, *_STATES) if name in names and len(swarms) == 1]
        first = [*states, SPECIES]
    if not internal:
        names = {name for name in names if any(name in t and t.kinds[name].shown for t in swarms)}
    return [*first, *sorted(names - _BOOKKEEPING - set(first))]


def _is_drawable(kind: ComponentType) -> bool:
    return kind.layout.scope == Scope.AGENT or not kind.layout.shape


def most_drawn(simulation: Simulation) -> int:
    return MOST_IN_AN_ARENA if simulation.world.is_arena else MOST_AGENTS


def drawn_rows(swarms: Sequence[Table], most: int, including: int | None) -> list[Array]:
    """Each swarm's rows to draw: all, or a sample of about `most` that is stable between ticks."""
    headcount = max(sum(map(len, swarms)), 1)
    return [sampled_rows(t, max(1, most * len(t) // headcount), including) for t in swarms]


def footprints_of(simulation: Simulation, most: int, including: int | None) -> Footprints:
    swarms = swarms_in(simulation)
    drawn = list(zip(swarms, drawn_rows(swarms, most, including), strict=True))
    return Footprints(
        *(np.concatenate([t[kind][rows] for t, rows in drawn]) for kind in (Id, Position))
    )


def scene_of(
    simulation: Simulation,
    colour: str | ComponentType | None = None,
    most: int = MOST_AGENTS,
    including: int | None = None,
) -> Scene:
    check_is_simulation(simulation)
    world, swarms = simulation.world, swarms_in(simulation)
    known = colourings(simulation, internal=True)
    colour = known_name(
        "component to colour by", getattr(colour, "name", colour) or known[0], known
    )
    headings, radii, shades, links, counts = [], [], [], [], list[int]()
    for place, rows in enumerate(drawn_rows(swarms, most, including)):
        table = swarms[place]
        if world.is_arena:
            velocity = table[Velocity][rows] if Velocity in table else 0 * table[Position][rows]
            moves = np.abs(velocity).max(axis=1, keepdims=True) > 10 * AT_REST
            headings.append(np.where(moves, velocity, 0))
        radius = radii_of(table)
        radii.append(np.zeros(len(rows)) if radius is None else radius[rows])
        shades.append(_shades(table, rows, colour, place, len(swarms)))
        pairs = among(links_of(table), rows, len(table)) + sum(counts)
        # A network lists an undirected link both ways.
        links.append(np.unique(np.sort(pairs, axis=1), axis=0) if world.is_arena else pairs)
        counts.append(len(rows))
    every_link, best = np.concatenate(links), world[Best].copy()
    if Senses in world:  # No one point is best.
        best[:] = np.nan
    headcount, most_links = sum(map(len, swarms)), LINKS_PER_AGENT * max(most, MOST_AGENTS)
    ids, positions = footprints_of(simulation, most, including)
    if states := _states_of(swarms, colour):  # A last group is for those that have no state.
        shades = [
            np.where((each >= 0) & (each < len(states)), each, len(states)) for each in shades
        ]
    return Scene(
        ids=ids,
        positions=positions,
        shades=np.concatenate(shades),
        groups=_groups(swarms, colour),
        colour=colour,
        links=every_link[:: 1 + int(len(every_link) / most_links)],
        best=best,
        headcount=headcount,
        caption=_caption(simulation, len(ids), headcount),
        headings=np.concatenate(headings) if world.is_arena else None,
        terrain=Terrain(world) if world.is_arena else None,
        pen=pen_after_drawings(world),
        whole=all(table[colour].dtype.kind == "i" for table in swarms if colour in table),
        has_states=bool(states),
        species=np.repeat(np.arange(len(swarms)), counts),
        radii=np.concatenate(radii),
        period=world[ArenaPeriod].copy() if ArenaPeriod in world else np.full(len(best), np.inf),
        cell_capacity=world[CellCapacity].item() if CellCapacity in world else 0,
    )


def _caption(simulation: Simulation, drawn: int, headcount: int) -> str:
    facts = [f"tick {simulation.tick:,}"]
    if Senses in simulation.world:
        facts += filter(
            None, [counted(simulation.nfev, "evaluation"), describe_front(simulation.world)]
        )
    elif len(history := simulation.history):
        feasible = "" if history.violations[-1] <= 0 else " (infeasible)"
        facts += [
            counted(simulation.nfev, "evaluation"),
            f"best {brief(history.values[-1])}{feasible}",
        ]
    facts.append(f"{drawn:,} of " * (drawn < headcount) + counted(headcount, "agent"))
    return " · ".join(facts)


def sampled_rows(table: Table, most: int, including: int | None = None) -> Array:
    if len(table) <= most:
        return np.arange(len(table))
    # Multiples of the golden ratio spread evenly, and depend on nothing but the id.
    keys = np.where(table[Id] == including, -1, table[Id] * 0.6180339887498949 % 1)
    return np.sort(np.argpartition(keys, most)[:most])


def inks_for(world: World) -> tuple[str, ...]:
    """The species' colours. An arena's leave out green, which is the first field's."""
    return (INKS[0], DARK, *INKS[2:]) if world.is_arena else INKS


def _is_a_flag(column: Array) -> bool:
    return column.dtype == np.bool_ and column.ndim == 1


def species_names(swarms: Sequence[Table]) -> list[str]:
    """Swarms that share a name are told apart by their numbers."""
    names = [table.name for table in swarms]
    return [f"{name} ({n})" if names.count(name) > 1 else name for n, name in enumerate(names)]


def _states_of(swarms: Sequence[Table], colour: str) -> tuple[str, ...]:
    """The names of a component's states, if the swarms that have it agree on them."""
    states = {table.kinds[colour].states for table in swarms if colour in table}
    return states.pop() if len(states) == 1 else ()


def _groups(swarms: list[Table], colour: str) -> list[tuple[str, str]]:
    """The legend's (name, ink) pairs. Swarms come first, and stand for agents with no `Move`."""
    if all(colour in table and _is_a_flag(table[colour]) for table in swarms):
        return [(f"not {colour}", "#3d4754"), (colour, INKS[0])]
    if colour not in (SPECIES, BEHAVIOUR):
        named = list(zip(_states_of(swarms, colour), cycle(COLOURS)))
        return [*named, (f"no {colour}", GREY)] if named else []
    inks = inks_for(swarms[0].world)
    groups = [(name, inks[place % len(inks)]) for place, name in enumerate(species_names(swarms))]
    if colour == BEHAVIOUR:
        groups = [(name, INKS[(5 + place) % len(INKS)]) for place, (name, _) in enumerate(groups)]
        methods = method_names(swarms[0].world)
        for code in range(1, max([*Move, *methods]) + 1):  # One recipe's codes are neighbours.
            ink = GREY if code == Move.REST else INKS[(code - 1) % len(INKS)]
            groups.append((behaviour_name(code, methods), ink))
    return groups


def _shades(table: Table, rows: Array, colour: str, place: int, swarms: int) -> Array:
    if colour == BEHAVIOUR and Behaviour in table:
        moves = table[Behaviour][rows].astype(float)
        last = max([*Move, *method_names(table.world)])
        return np.where((moves > Move.ANY) & (moves <= last), swarms + moves - 1, place)
    if colour in (SPECIES, BEHAVIOUR):
        return np.full(len(rows), float(place))
    if colour not in table or not _is_drawable(kind := table.kinds[colour]):
        return np.full(len(rows), np.nan)
    if kind.layout.scope != Scope.AGENT:
        return np.full(len(rows), float(table[colour][0]))
    values = table[colour][rows].astype(float)
    with np.errstate(over="ignore"):
        # A vector, such as the velocity, counts by its length.
        lengths = np.sqrt(np.sum(values**2, axis=tuple(range(1, values.ndim))))
    values = lengths if values.ndim > 1 else values
    return np.where(np.abs(values) < 1e200, values, np.nan)


def everyone_informs_everyone(table: Table) -> bool:
    return Leader in table and (Neighbourhood not in table or not len(table[Neighbourhood]))


def links_of(table: Table) -> Array:
    """Pairs of rows. Where everyone informs everyone, only the link from each one's leader."""
    if everyone_informs_everyone(table):
        links = np.column_stack([table[Leader], np.arange(len(table))])
    else:
        links = table[Neighbourhood] if Neighbourhood in table else np.empty((0, 2), int)
        links = links[: np.append(links[:, 0] == NO_LINK, True).argmax()]
    alive = ((links >= 0) & (links < len(table))).all(axis=1)
    return np.asarray(links[alive & (links[:, 0] != links[:, 1])])


def among(links: Array, rows: Array, size: int) -> Array:
    """The links that have both ends in `rows`, renumbered as indices into `rows`."""
    places = np.full(size, -1)
    places[rows] = np.arange(len(rows))
    return np.asarray(places[links][(places[links] >= 0).all(axis=1)])


def diversity(simulation: Simulation, positions: Array) -> float:
    """The mean distance from the agents' centre, as a share of the box's diagonal."""
    if not len(positions):
        return np.nan
    shares = positions / simulation.world[Width]
    return float(np.sqrt(((shares - shares.mean(axis=0)) ** 2).mean(axis=1)).mean())


def spans_decades(values: Array) -> bool:
    """Whether a logarithmic scale suits these values."""
    positive = values[values > 0]
    return bool(positive.size and positive.max() / 50 > positive.min() and not (values < 0).any())


def is_logarithmic(scene: Scene, shades: Array) -> bool:
    """Whether to colour by the logarithm. In an arena, a state near 0 is simply faint."""
    return scene.terrain is None and spans_decades(shades)


def convergence_of(history_values: Array, problem: object) -> tuple[Array, str]:
    """The errors where the problem's best value is known, else the values; and which it is."""
    values = np.where(np.abs(history_values) < 1e200, history_values, np.nan)
    if (known := getattr(problem, "best_value", None)) is not None:
        errors = known - values if getattr(problem, "maximize", False) else values - known
        # Rounding may take a value just past the best, which is then no better.
        if not (errors < -1e-9 * max(1, abs(known))).any():
            return np.maximum(errors, 0), "error"
    return values, "best value"
