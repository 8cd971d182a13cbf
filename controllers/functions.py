"""A plain function `(swarm, world) -> numbers` as the controller of one parameter."""

import inspect
import zlib
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Number
from typing import Any

from ..ecs import Binding, EssaimError, Phase, SwarmView, System, Table, WorldView
from .probes import write_numbers
from .wiring import find_number


class FunctionController(System):
    """Sets one parameter by a function. A snapshot keeps only its name, so resuming needs it."""

    def __init__(self, function: Callable[..., Any], output: str = "") -> None:
        super().__init__(_name_of(function), Phase.CONTROL)
        self.function, self.output = function, output

    def resolved(self, table: Table) -> "FunctionController":
        try:
            inspect.signature(self.function).bind("swarm", "world")
        except (TypeError, ValueError):
            raise EssaimError(
                f"a function that sets {self.output} must take (swarm, world), as in "
                "lambda swarm, world: 1 - world.progress"
            ) from None
        wired = FunctionController(self.function, self.output)
        wired.writes = (find_number(self.name, self.output, table, written=True),)
        return wired

    def bind(self, binding: Binding) -> Callable[[], object]:
        assert binding.table is not None
        swarm, world = SwarmView(binding.table, self, binding), WorldView(self, binding)
        author = f"the function for {self.output}"
        return lambda: write_numbers(swarm, self.writes[0], self.function(swarm, world), author)

    def settings(self) -> dict[str, Any]:
        return {"output": self.output}

    def with_settings(self, settings: Mapping[str, Any]) -> System:
        if "output" not in settings:
            raise EssaimError(f"{self.name} was a system in the saved run; pass it decorated")
        return FunctionController(self.function, settings["output"])


def _name_of(function: Callable[..., Any]) -> str:
    """A function's name, with a checksum for lambdas, partials and closures, which share names."""
    if isinstance(function, partial):
        name, marks = (
            _name_of(function.func),
            _constants(*function.args, *function.keywords.values()),
        )
    elif inspect.isfunction(function):
        name, code = function.__name__.strip("<>"), function.__code__
        marks = _constants(*inspect.getclosurevars(function).nonlocals.values())
        if name == "lambda":
            defaults = function.__defaults__ or ()
            marks += [code.co_code, code.co_names, *_constants(*code.co_consts, *defaults)]
    else:
        return getattr(function, "__name__", type(function).__name__)
    return f"{name}_{zlib.crc32(repr(marks).encode()):08x}" if marks else name


def _constants(*values: object) -> list[object]:
    return [value for value in values if isinstance(value, Number | str)]
