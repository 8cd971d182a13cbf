"""The systems that keep every swarm of an arena within its edges and out of its walls."""

from collections.abc import Callable
from functools import partial

from ...components.agent import Position, Velocity
from ...components.arena.bookkeeping import LastPosition
from ...ecs import Array, Box, Mut, Phase, Random, Rows, agent_stream, kernel, uniform
from ...ecs.base import Binding, System, is_built_in_system
from ...ecs.space.chart import chart_of
from ...ecs.space.shapes import has_walls
from ...ecs.space.steps import columns_of, end_steps, fold, radii_of
from ...ecs.space.vectors import point_at
from ...ecs.space.walls.calls import is_blocked, nearest_wall
from ...support.calls import Call, bind
from ...support.compiler import Compiled
from ...support.packing import Live
from .bodies import collide, colliding, push_apart

_MOST_DRAWS = 10_000
#: The cheapest call that does nothing.
_NOTHING = bool


@kernel(Phase.SENSE)
def copy_position(rows: Rows, position: Position, last: Mut[LastPosition]) -> None:
    for i in range(*rows):
        for axis in range(position.shape[1]):
            last[i, axis] = position[i, axis]


@kernel(Phase.CONFINE)
def fold_into_box(rows: Rows, position: Mut[Position], velocity: Mut[Velocity], box: Box) -> None:
    """Reflect or wrap positions into the box. With no other walls, no path need be traced."""
    for i in range(*rows):
        for axis in range(len(box.lower)):
            if not box.lower[axis] <= position[i, axis] < box.lower[axis] + box.width[axis]:
                position[i, axis], turn = fold(box, axis, position[i, axis])
                velocity[i, axis] *= turn


@partial(Compiled, allocates=False, cold=True)
def _redraw(
    first: int, position: Array, radius: Array, low: Array, high: Array, box: Box, random: Random
) -> None:
    """Draw each agent that touches a wall again, uniformly from `low` to `high`."""
    for i in range(first, len(position)):
        stream = agent_stream(random, i)
        for draw in range(_MOST_DRAWS):
            point, reach = point_at(position, i), radius[i] if len(radius) else 0.0
            if not (
                is_blocked(box.walls, point) or 0 <= nearest_wall(box, point, reach).at < reach
            ):
                break
            for axis in range(len(low)):
                share = uniform(stream, draw * len(low) + axis)
                position[i, axis] = low[axis] + (high[axis] - low[axis]) * share


def _follows_paths(binding: Binding) -> bool:
    """Whether steps must be traced, for walls or bodies. If not, that code is never compiled."""
    assert binding.table is not None
    return has_walls(binding.world) or radii_of(binding.table) is not None


class _StartClear(System):
    """New agents that touch a wall are drawn again, in the region that their start fills."""

    def bind(self, binding: Binding) -> Call:
        return partial(self._clear, binding) if _follows_paths(binding) else _NOTHING

    def _clear(self, binding: Binding) -> None:
        world, table, first = binding.world, binding.table, (binding.newcomers or (0, 0))[0]
        assert table is not None
        (chart := chart_of(world)).update()
        box, position = chart.box, table[Position]
        own = [system for entry, system in world.schedule.running() if entry.table is table]
        starts = [each for each in own if each.phase == Phase.START and Position in each.writes]
        low, high = position[first:].min(axis=0), position[first:].max(axis=0)
        if all(map(is_built_in_system, starts)):  # Built-in starts fill the whole box.
            low, high = box.lower.copy(), box.lower + box.width
        if (low < high).any():
            bind(_redraw, first, position, columns_of(table)[-1], low, high, box, binding.random)()
        table[LastPosition][first:] = position[first:]
        bind(end_steps, *(column[first:] for column in columns_of(table)), box, True)()
        if collide in own and world.at_start:
            push_apart(binding, colliding(world))


class _NotePosition(System):
    keeps_to_its_swarm = first = True

    def bind(self, binding: Binding) -> Call:
        return copy_position.bind(binding) if _follows_paths(binding) else _NOTHING

    def binder(self, binding: Binding) -> Callable[[], Call] | None:
        return copy_position.binder(binding) if _follows_paths(binding) else None


class _Confine(System):
    keeps_to_its_swarm = confines = True

    def bind(self, binding: Binding) -> Call:
        if not _follows_paths(binding):
            return fold_into_box.bind(binding)
        table, chart = binding.table, chart_of(binding.world)
        assert table is not None
        columns = [Live(c, table.live_length) if len(c) else c for c in columns_of(table)]
        return chart.before(bind(end_steps, *columns, chart.box, True))

    def binder(self, binding: Binding) -> Callable[[], Call] | None:
        return None if _follows_paths(binding) else fold_into_box.binder(binding)


#: What every swarm of an arena has.
EDGES = (
    _StartClear("start_clear_of_obstacles", Phase.START, writes=[Position], last=True),
    _NotePosition("note_position", Phase.SENSE, [Position], [LastPosition]),
    _Confine("confine", Phase.CONFINE, writes=[Position, Velocity, LastPosition], last=True),
)
for _system in EDGES:
    _system.register(__name__)
