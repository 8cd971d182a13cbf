"""Engineering design problems with known least values."""

from collections.abc import Callable

from ..problem import Problem

DESIGN_PROBLEMS: dict[str, Callable[..., Problem]] = {}
