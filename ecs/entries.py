"""A system's place in the schedule, and what it has done there."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

from ..support.errors import EssaimError
from .base import Phase, System, is_built_in_system

if TYPE_CHECKING:
    from .table import Table


class Turn(StrEnum):
    """How far a system got in a tick that an error cut short."""

    DUE = "due"
    TAKEN = "taken"
    #: A user's kernel raised. What it had written by then cannot be taken back.
    BROKEN = "broken"


@dataclass(eq=False)
class Entry:
    """One system on one swarm, or on the world if `table` is None."""

    system: System
    table: "Table | None"
    #: The system's name, made unique within its swarm. It keys the random numbers.
    label: str
    #: Whether it came after the recipe, in which case it overrides the recipe's controllers.
    added: bool = False
    #: Columns that it no longer sets, because an option fixed them.
    yielded: set[str] = field(default_factory=set)
    #: For a START system, whether it has ever run.
    started: bool = False
    turn: Turn = Turn.DUE

    @property
    def order(self) -> tuple[Phase, int]:
        return self.system.phase, self.system.last - self.system.first

    def is_replaced_by(self, system: System) -> bool:
        """Whether adding `system` replaces this entry, as the same system or a new version."""
        own = self.system
        if own.identity != system.identity or is_built_in_system(own) != is_built_in_system(system):
            return False
        # A recipe's controller is only overridden, and returns when the added one is removed.
        return self.added or own.phase != Phase.CONTROL or not own.writes

    def note_failure(self, error: BaseException) -> None:
        """Record whether the failed system may run again in this tick.

        A Python system has been rolled back, and a built-in kernel can be repeated, so both stay
        due.
        """
        system = self.system
        if system.is_compiled and not isinstance(error, Exception):
            self.turn = Turn.TAKEN  # Python raises Ctrl-C only once machine code has returned.
        elif system.is_compiled and not is_built_in_system(system):
            self.turn = Turn.BROKEN

    def refuse_if_broken(self) -> None:
        if self.turn is Turn.BROKEN:
            raise EssaimError(
                f"the kernel {self.label} failed part of the way through its agents, and would "
                "change some twice if it ran again in this tick. Start anew or from a checkpoint; "
                f'or end the tick without it: sim.remove_system("{self.label}"); sim.step()'
            )
