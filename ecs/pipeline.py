"""Systems that are bound to their arrays, run in order as esper processors."""

from collections.abc import Callable
from time import perf_counter
from typing import TYPE_CHECKING, TypeAlias

from .base import Phase
from .component import Array
from .private_esper import private_esper

if TYPE_CHECKING:
    from .table import Table

Call: TypeAlias = Callable[[], object]


class Step:
    """An esper processor. `process` is the bound system itself, so no Python frame lies between."""

    def __init__(self, call: Call, phase: Phase, table: "Table | None") -> None:
        self.process = call
        self.phase = phase
        self.table = table

    def skip_while(self, flag: Array) -> None:
        call = self.process
        self.process = lambda: flag[0] or call()

    def time_into(self, timings: dict[str, float], name: str) -> None:
        call = self.process

        def timed() -> None:
            start = perf_counter()
            call()
            timings[name] = timings.get(name, 0.0) + perf_counter() - start

        self.process = timed


class Pipeline:
    def __init__(self) -> None:
        self._esper = private_esper()
        self.steps: list[Step] = []
        self.run: Call = self._esper.process

    def load(self, steps: list[Step]) -> None:
        # esper removes processors by class, one at most for each, and ours share a class.
        self._esper._processors.clear()
        self.steps = steps
        for step in steps:
            self._esper.add_processor(step, priority=-step.phase)
