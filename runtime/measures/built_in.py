"""The measures that have a name: essaim's own, and those of a field, a place or a component."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...components.agent import Position, Velocity
from ...components.arena.animals import ArrivalTick, Branch, FlashPhase, Shelter
from ...components.pareto.front import Senses
from ...components.run import BestFitness, Sense
from ...ecs import COMPONENTS, ComponentType, EssaimError, Phase, Scope, SwarmView, World, WorldView
from ...ecs.space.box import ArenaPeriod
from ...ecs.space.fields import Fields
from ...ecs.space.senses import organ_for, senses_in
from ...ecs.space.shapes import Places
from ...support.errors import look_up


class Gauge(NamedTuple):
    """How one measure is taken."""

    #: Of `(swarm, world)`, or of `(world)` if the scope is the world.
    function: Callable[..., Any]
    #: With AGENT, it gives a row for each agent.
    scope: Scope = Scope.SWARM
    #: It applies to the swarms that have this.
    needs: ComponentType | None = None
    #: What tables call each of its numbers, if not by their places.
    labels: tuple[str, ...] = ()


def size(swarm: SwarmView, world: WorldView) -> int:
    return len(swarm)


def order(swarm: SwarmView, world: WorldView) -> float:
    """The length of the mean heading: 1 if all go one way (Vicsek et al. 1995, eq. 3)."""
    velocity = swarm[Velocity]
    speed = np.sqrt(np.einsum("ij,ij->i", velocity, velocity))
    return float(np.linalg.norm((1 / np.where(speed > 0, speed, 1)) @ velocity) / len(swarm))


def synchrony(swarm: SwarmView, world: WorldView) -> float:
    """Kuramoto's order parameter r."""
    return float(abs(np.exp(1j * swarm[FlashPhase]).mean()))


def _by_place(kind: ComponentType) -> Gauge:
    """For each place, how many agents name it in this column."""

    def counts(swarm: SwarmView, world: WorldView) -> Any:
        return np.bincount(swarm[kind] + 1, minlength=len(world.places) + 1)[1:]

    return Gauge(counts, needs=kind)


def time_to_source(swarm: SwarmView, world: WorldView) -> float:
    """The mean number of ticks to reach the source.

    An agent still searching counts those so far.
    """
    return float(np.minimum(swarm[ArrivalTick], world.tick).mean())


def best(world: WorldView) -> float:
    if Senses in world:
        raise EssaimError('several objectives have no one "best" value; measure something else')
    return float((world[BestFitness] * world[Sense]).item())


#: The measures that give a number for each place.
BY_PLACE = {"sheltered": _by_place(Shelter), "traffic": _by_place(Branch)}
_OWN = {
    "size": Gauge(size),
    "order": Gauge(order, needs=Velocity),
    "synchrony": Gauge(synchrony, needs=FlashPhase),
    **BY_PLACE,
    "time_to_source": Gauge(time_to_source, needs=ArrivalTick),
    "best": Gauge(best, Scope.WORLD),
}


def _as_of_now(swarm: SwarmView, world: WorldView, kind: ComponentType) -> Any:
    """A component's values. In an arena a probe senses afresh, since its column is a tick old."""
    is_probed = kind.layout.of_agent and any(each.phase == Phase.SENSE for each in kind.providers)
    return swarm.sense(kind) if is_probed and ArenaPeriod in world else swarm[kind]


def _of_component(kind: ComponentType) -> Gauge:
    if kind.layout.scope == Scope.WORLD:
        return Gauge(lambda world: world[kind], Scope.WORLD)
    return Gauge(lambda swarm, world: _as_of_now(swarm, world, kind), kind.layout.scope, kind)


def census(kind: ComponentType) -> Gauge:
    """How many agents are in each state."""

    def counts(swarm: SwarmView, world: WorldView) -> Any:
        codes, states = np.asarray(swarm[kind]), len(kind.states)
        counted = [np.count_nonzero(codes == code) for code in range(states)]
        if sum(counted) < len(codes):
            wrong = codes.min() if codes.min() < 0 else codes.max()
            raise EssaimError(
                f"{kind.__name__} of {swarm.name} holds {wrong}, which is none of its states; they "
                f"are 0 to {states - 1}"
            )
        return np.array(counted)

    return Gauge(counts, needs=kind, labels=kind.states)


def _of_states(world: World) -> dict[str, Gauge]:
    """The count of each state, as "health[ill]"; and as "ill", unless two components have that."""
    kinds = {name: k for swarm in world.swarms for name, k in swarm.kinds.items() if k.states}
    every, readings = [state for kind in kinds.values() for state in kind.states], {}
    for name, kind in kinds.items():
        for code, state in enumerate(kind.states):
            reading = Gauge(lambda s, w, k=kind, c=code: np.count_nonzero(s[k] == c), needs=kind)
            readings[f"{name}[{state}]"] = reading
            if every.count(state) == 1:
                readings[state] = reading
    return readings


def _of_the_arena(world: World) -> dict[str, Gauge]:
    readings = {}
    for name in Fields(world):
        readings[name] = Gauge(lambda w, n=name: w.fields[n].values.sum(), Scope.WORLD)
    for name in Places(world):
        readings[name] = Gauge(lambda s, w, n=name: w.places[n].contains(s[Position]).sum())
    return readings


def _of_components(world: World, wanted: str | None = None) -> dict[str, Gauge]:
    """The readings of every component, or only of the one that `wanted` names."""
    names = COMPONENTS if wanted is None else (wanted, wanted.removeprefix("mean_"))
    provided = {n: COMPONENTS[n] for n in names if n in COMPONENTS and COMPONENTS[n].providers}
    present = {
        name: kind for store in (world, *world.swarms) for name, kind in store.readable.items()
    }
    readings = {}
    for name, kind in (provided | present).items():
        if kind.is_sense or (wanted is not None and name not in names):
            continue
        readings[name] = _of_component(kind)
        if kind.layout.scope == Scope.AGENT:
            readings[f"mean_{name}"] = Gauge(
                lambda s, w, k=kind: _as_of_now(s, w, k).mean(axis=0), needs=kind
            )
    return readings


def _of_senses(world: World, wanted: str) -> dict[str, Gauge]:
    """The readings of the arena's senses. Rays are too many to list, so only `wanted` is added."""
    readings, ray = {}, wanted.removeprefix("mean_")
    for name in [*senses_in(world), *[ray] * (organ_for(ray, world) is not None)]:
        readings[name] = Gauge(lambda s, w, n=name: s.sense(n), Scope.AGENT)
        readings[f"mean_{name}"] = Gauge(lambda s, w, n=name: s.sense(n).mean())
    return readings


def reading_named(name: str, world: World) -> Gauge:
    if name in _OWN:
        return _OWN[name]
    known = _of_the_arena(world)
    if name in known:
        return known[name]
    if reading := _of_components(world, name).get(name):
        return reading
    senses = _of_senses(world, name)
    every = senses | _of_states(world) | _of_components(world) | known | _OWN
    return look_up("measure", name, every)
