"""Where agents live."""

from typing import Any

from .space import Space
from .variables import Floats


class Habitat:
    """A space with a name. A `Problem` adds an objective to it, and an `Arena` a terrain."""

    name: str | None
    space: Space

    @property
    def bounds(self) -> Floats:
        """The least and greatest value of each column of a point, (D, 2)."""
        return self.space.bounds

    @property
    def dimensions(self) -> int:
        """D, the number of columns of a point."""
        return self.space.dimensions

    def describe(self) -> dict[str, Any]:
        """JSON data that tells this habitat from another, as far as data can."""
        return {"name": self.name, "space": self.space.describe()}
