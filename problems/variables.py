"""The kinds of variable: how each lies along its axes, and which values it accepts."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .errors import ProblemError, shown
from .values import (
    as_array,
    as_json,
    distinct,
    fits_a_float,
    index_of,
    interval,
    is_row,
    number_of,
    number_repeats,
    within,
)

Floats = NDArray[np.float64]
#: The values that other variables, by name, must have for a variable to be active.
When = Mapping[str, Any] | None

# Beyond this, floats cannot hold the half-way marks between whole numbers.
LARGEST_WHOLE = 2**51
LONGEST_PERMUTATION = 1_000_000


class Variable(ABC):
    """One thing to choose. It fills `width` columns of a point, each within `low`..`high`."""

    kind: ClassVar[str]
    low: float
    high: float
    count: int | None  # of distinct values; None if endless
    width = 1
    numeric = True  # whether its column holds the value itself
    log = False
    #: Whether equal steps along its axis are equal steps of its value, unless it is `log`.
    linear = True
    when: Mapping[str, Any] = {}

    def __init__(self, *, when: When = None) -> None:
        is_by_name = isinstance(when, Mapping) and all(isinstance(name, str) for name in when)
        if when is not None and not is_by_name:
            raise ProblemError(
                f'when must be a dict such as {{"kernel": "rbf"}}, not {shown(when)}'
            )
        self.when = dict(when or {})

    @property
    def pinned(self) -> bool:
        return self.count == 1

    @property
    def axis(self) -> tuple[float, float]:
        """The ends of its axis.

        Each index gets an interval of length 1, so all are equally likely.
        """
        assert self.count is not None
        return -0.5, self.count - 0.5

    def value(self, columns: Any) -> Any:
        """What the objective gets, from its number (or numbers) in a point."""
        return float(columns)

    def values(self, columns: Floats) -> NDArray[Any]:
        """The batch form of `value`."""
        return columns.copy()

    @abstractmethod
    def parse(self, value: Any) -> float | list[int]:
        """The reverse of `value`, refusing what the variable cannot take."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The keyword arguments that rebuild it."""

    def describe(self) -> dict[str, Any]:
        settings = {key: as_json(value) for key, value in self.settings().items()}
        for listed in settings.values():
            if isinstance(listed, list):
                number_repeats(listed)
        condition = {"when": as_json(self.when)} if self.when else {}
        return {"type": type(self).__name__.lower(), **settings, **condition}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Variable) and self.describe() == other.describe()

    def __hash__(self) -> int:
        return hash((self.kind, self.low, self.high))

    def __repr__(self) -> str:
        settings = self.settings()
        flags = ["log=True"] if settings.pop("log", False) else []
        flags += [f"when={self.when!r}"] if self.when else []
        return f"{type(self).__name__}({', '.join([*map(repr, settings.values()), *flags])})"


class Real(Variable):
    """A real variable from `low` to `high`. With `log`, it is searched on a logarithmic scale."""

    kind = "real"

    def __init__(self, low: float, high: float, log: bool = False, *, when: When = None) -> None:
        super().__init__(when=when)
        self.low, self.high = interval(low, high, log)
        self.log = bool(log)
        start, end = self.axis
        self.count = None if start < end else 1

    @property
    def axis(self) -> tuple[float, float]:
        return (math.log(self.low), math.log(self.high)) if self.log else (self.low, self.high)

    def parse(self, value: Any) -> float:
        return within(value, self.low, self.high)

    def settings(self) -> dict[str, Any]:
        return {"low": self.low, "high": self.high, "log": self.log}


class OpenReal(Real):
    """A real with an open end: x = centre + 4 scale sinh(u) along the axis u.

    That is nearly linear within a few scales of the centre and logarithmic beyond, so a short axis
    extends to `reach` scales.
    """

    REACH = 1e9
    linear = False

    def __init__(
        self,
        low: float | None,
        high: float | None,
        centre: float,
        scale: float,
        reach: float = REACH,
    ) -> None:
        self.centre, self.scale, self.unit = float(centre), float(scale), 4.0 * scale
        ends = (-math.inf if low is None else low, math.inf if high is None else high)
        self.ends = number_of(ends[0], "the lower bound"), number_of(ends[1], "the upper bound")
        within(centre, *self.ends)
        self.reach, far = float(reach), reach * scale
        super().__init__(max(self.ends[0], centre - far), min(self.ends[1], centre + far))

    @property
    def axis(self) -> tuple[float, float]:
        start, end = (math.asinh((x - self.centre) / self.unit) for x in (self.low, self.high))
        return start, end

    def settings(self) -> dict[str, Any]:
        low, high = (None if math.isinf(end) else end for end in self.ends)
        further = {"reach": self.reach} if self.reach != self.REACH else {}
        return {"low": low, "high": high, "centre": self.centre, "scale": self.scale, **further}


class EvenlySpaced(Variable):
    """Evenly spaced values: number k is (origin + k·stride) / scale."""

    kind = "integer"
    count: int
    origin = 0.0
    stride = 1.0
    scale = 1.0

    def at(self, index: int) -> Any:
        return self.value(min((self.origin + index * self.stride) / self.scale, self.high))

    def indices(self, columns: Any) -> Any:
        return np.rint((columns * self.scale - self.origin) / self.stride)

    def parse(self, value: Any) -> float:
        step = self.stride / self.scale
        slack = min(1e-9 * step + 4 * math.ulp(max(-self.low, self.high)), step / 4)
        number = within(value, self.low, self.high, slack)
        nearest = float(self.at(round((number - self.low) / step)))
        if abs(number - nearest) > slack:
            raise ProblemError(f"{number!r} is not a value of {self!r}; the nearest is {nearest!r}")
        return nearest


class Integer(EvenlySpaced):
    """An integer variable from `low` to `high`, both included."""

    def __init__(self, low: int, high: int, log: bool = False, *, when: When = None) -> None:
        super().__init__(when=when)
        self.low, self.high = interval(low, high, log)
        if not (self.low.is_integer() and self.high.is_integer()):
            raise ProblemError(f"an Integer's bounds must be whole numbers, not ({low}, {high})")
        if max(-self.low, self.high) > LARGEST_WHOLE:
            raise ProblemError(f"an Integer's bounds must be within ±2⁵¹, not ({low}, {high})")
        self.log = bool(log)
        self.origin = self.low
        self.count = int(self.high - self.low) + 1

    @property
    def axis(self) -> tuple[float, float]:
        if not self.log:
            return super().axis
        start, end = math.log(self.low - 0.5), math.log(self.high + 0.5)
        return start, max(end, math.nextafter(start, math.inf))

    def value(self, columns: Any) -> int:
        return int(columns)

    def values(self, columns: Floats) -> NDArray[Any]:
        return columns.astype(np.int64)

    def settings(self) -> dict[str, Any]:
        return {"low": int(self.low), "high": int(self.high), "log": self.log}


class Stepped(EvenlySpaced):
    """A variable on a grid: `low`, `low + step`, ... up to `high` at most."""

    def __init__(self, low: float, high: float, step: float, *, when: When = None) -> None:
        super().__init__(when=when)
        self.low, self.limit = interval(low, high)
        self.step = number_of(step, "the step")
        if not 0 < self.step < math.inf:
            raise ProblemError(f"the step must be a finite number above 0, not {step}")
        reach = max(-self.low, self.limit)
        if 2 * (reach / self.step) > LARGEST_WHOLE:
            raise ProblemError(f"a step of {step} is too fine for ({low}, {high}); use Real")
        # Counting in decimal units makes three steps of 0.1 give 0.3, not 0.30000000000000004.
        start, end, stride = (Decimal(repr(x)) for x in (self.low, self.limit, self.step))
        digits = max(0, *(-int(x.as_tuple().exponent) for x in (start, stride)))
        if digits > 22 or max(reach, self.step) * 10**digits > LARGEST_WHOLE:
            digits = 0
        self.scale = float(10**digits)
        self.origin, self.stride = float(start.scaleb(digits)), float(stride.scaleb(digits))
        last = int((end - start) / stride + Decimal("1e-9"))
        self.count = last + 1
        self.high = min((self.origin + last * self.stride) / self.scale, self.limit)

    def settings(self) -> dict[str, Any]:
        return {"low": self.low, "high": self.limit, "step": self.step}


class Boolean(EvenlySpaced):
    """A variable that is False or True."""

    kind = "boolean"
    low, high, count = 0.0, 1.0, 2

    def value(self, columns: Any) -> bool:
        return bool(columns)

    def values(self, columns: Floats) -> NDArray[Any]:
        return columns.astype(bool)

    def settings(self) -> dict[str, Any]:
        return {}


class Choice(Variable):
    """A categorical variable: numbers, strings or any objects. List similar ones side by side."""

    kind = "choice"

    def __init__(self, options: Iterable[Any], *, when: When = None) -> None:
        super().__init__(when=when)
        self.options = distinct(options, "a Choice's options")
        self.count = len(self.options)
        self.numeric = all(map(fits_a_float, self.options))
        self.codes = np.array(self.options if self.numeric else range(self.count), dtype=float)
        self.low, self.high = float(self.codes.min()), float(self.codes.max())
        self._order = np.argsort(self.codes)

    def indices(self, columns: Any) -> Any:
        """Where in `options` the numbers of a point's column are."""
        places = np.searchsorted(self.codes, columns, sorter=self._order)
        return self._order[np.minimum(places, len(self.codes) - 1)]

    def value(self, columns: Any) -> Any:
        return self.options[self.indices(columns) if self.numeric else int(columns)]

    def values(self, columns: Floats) -> NDArray[Any]:
        return np.asarray(as_array(self.options)[self.indices(columns)])

    def parse(self, value: Any) -> float:
        return float(self.codes[index_of(self.options, value)])

    def settings(self) -> dict[str, Any]:
        return {"options": list(self.options)}


class Permutation(Variable):
    """A variable that is an order of 0..n-1, or of the given items.

    It is coded by random keys (Bean 1994): each item has a real key, and sorting the keys gives the
    order. Any continuous movement can therefore search permutations.
    """

    kind = "permutation"
    numeric = False

    def __init__(self, items: int | Iterable[Any], *, when: When = None) -> None:
        super().__init__(when=when)
        self.items: tuple[Any, ...] | None = None
        if isinstance(items, int | np.integer):
            self.width = int(items)
        else:
            self.items = distinct(items, "a Permutation's items", LONGEST_PERMUTATION)
            self.width = len(self.items)
        if not 1 <= self.width <= LONGEST_PERMUTATION:
            raise ProblemError(
                f"a Permutation orders 1 to {LONGEST_PERMUTATION:,} items, not {self.width:,}"
            )
        self.low, self.high = 0.0, self.width - 1.0

    @property
    def count(self) -> int:  # type: ignore[override]
        return math.factorial(self.width)

    @property
    def pinned(self) -> bool:
        return self.width == 1

    @property
    def axis(self) -> tuple[float, float]:
        return -0.5, self.width - 0.5

    def value(self, columns: Any) -> list[Any]:
        order = [int(index) for index in columns]
        return order if self.items is None else [self.items[index] for index in order]

    def values(self, columns: Floats) -> NDArray[Any]:
        orders = columns.astype(np.int64)
        return orders if self.items is None else as_array(self.items)[orders]

    def parse(self, value: Any) -> list[int]:
        if not is_row(value):
            raise ProblemError(f"{shown(value)} is not an order of {self.width} items")
        order = list(value) if self.items is None else [index_of(self.items, x) for x in value]
        if not all(map(fits_a_float, order)) or sorted(order) != list(range(self.width)):
            wanted = f"0..{self.width - 1}" if self.items is None else shown(self.items)
            raise ProblemError(f"{shown(list(value))} must hold each of {wanted} once")
        return order

    def settings(self) -> dict[str, Any]:
        return {"items": self.width if self.items is None else list(self.items)}
