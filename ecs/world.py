"""The world: tables, world-wide values, and the schedule that runs over them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from ..support.by_name import ByName
from .component import ComponentType, InternalTable, NextId, Tick, TickOpen
from .private_esper import private_esper
from .schedule import Schedule
from .space.box import ArenaPeriod
from .space.lattice import CellCapacity
from .space.seating import seat_newborns
from .store import WorldStore
from .table import Table


class World(WorldStore):
    """All the state of a simulation. `world[Tick]` is a world-wide value.

    A tick has two halves, so that whoever drives the world can evaluate in between:
    `open_tick` runs the phases up to CONFINE, and `close_tick` runs the rest.
    """

    def __init__(self, seed: int, sizes: Mapping[str, int] | None = None, threads: int = 1) -> None:
        self.esper = private_esper()
        super().__init__(self.esper, "the world", dict(sizes or {}))
        self.seed = seed
        self.threads = threads
        self.tables: list[Table] = []
        self.schedule = Schedule(self)
        self.unsettled = False
        for kind in (Tick, TickOpen, NextId):
            self.add(kind)
        # Every tick touches these, and a memoryview is several times quicker to index.
        self._tick, self._open = self[Tick].data, self[TickOpen].data

    def add_table(self, name: str, sizes: Mapping[str, int] | None = None) -> Table:
        self.tables.append(Table(self, name, sizes or {}))
        return self.tables[-1]

    @property
    def swarms(self) -> ByName[Table]:
        """The tables of the user's swarms, without the engine's internal ones."""
        return ByName("species", [table for table in self.tables if InternalTable not in table])

    def query(self, *kinds: ComponentType) -> list[Table]:
        """The tables that have all these components, in the order they were added."""
        entities = {entity for entity, _ in self.esper.get_components(*kinds)}
        return [table for table in self.tables if table.entity in entities]

    @property
    def is_arena(self) -> bool:
        """Whether nothing is optimised here, so that new agents wait for no evaluation."""
        return ArenaPeriod.name in self.kinds

    @property
    def widest_row(self) -> int:
        """A guess at how many numbers a kernel works on for each agent."""
        return max(self.sizes.values(), default=1)

    @property
    def in_tick(self) -> bool:
        return bool(self._open[0])

    @property
    def has_steps_under_way(self) -> bool:
        return self.in_tick or self.schedule.cut_short

    @property
    def at_start(self) -> bool:
        """Whether no tick has ended."""
        return not self._tick[0]

    def open_tick(self) -> None:
        if not self._tick[0]:
            self.schedule.measure_the_start()
        self._open[0] = True
        try:
            self.schedule.run_first_half()
        except BaseException:
            self.abandon_tick()
            raise

    def abandon_tick(self) -> None:
        """Close the tick after an error, so that no half-moved agent is evaluated."""
        self._open[0] = False

    def close_tick(self) -> None:
        self.schedule.run_second_half()
        self._tick[0] += 1
        self._open[0] = False
        self.follow_tick()

    def follow_tick(self) -> None:
        """Carry out the births and deaths of the tick that has ended, and take the measures."""
        schedule = self.schedule
        try:
            if self.unsettled or schedule.has_turnover:
                self._settle(in_place=True)
            if schedule.measures or schedule.cut_short:
                schedule.run_measures()
        except BaseException:
            schedule.note_failed_ending()
            self.reopen_tick()
            raise

    def reopen_tick(self) -> None:
        """Reopen a tick whose births or measures failed, so that closing it tries them again."""
        self._tick[0] -= 1
        self._open[0] = self.unsettled = True

    def settle_soon(self) -> None:
        """Carry out pending spawns and removals: now, or at the end of the running tick."""
        self.unsettled = True
        if not self.in_tick:
            self._settle()

    @contextmanager
    def deferring(self) -> Iterator[None]:
        """Between ticks, gather spawns and removals, and carry them out together."""
        self._open[0] = True
        try:
            yield
        finally:
            self._open[0] = False
        self._settle()

    def _settle(self, in_place: bool = False) -> None:
        self.unsettled = False
        first_id = self[NextId].item() if CellCapacity.name in self.kinds else None
        for table in self.tables:
            table.settle(in_place)
        if first_id is not None and self[NextId][0] > first_id:
            seat_newborns(self, first_id)

    def _arrays_moved(self) -> None:
        self.schedule.unbind()
