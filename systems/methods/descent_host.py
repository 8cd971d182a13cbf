"""How a method begins a descent of the right kind."""

from collections.abc import Sequence

from ...ecs import Array
from .descent import Descent, Host


class DescentHost(Host):
    """The base of the methods that run descents."""

    @staticmethod
    def optional_type() -> type[Descent]:
        """The descent of a fit, which no other run imports."""
        from .fit_descent import FitDescent

        return FitDescent

    def descent_from(self, x: Array, scale: Array, sizes: Sequence[int]) -> Descent:
        """Given several points as rows of `x`, it starts from the best."""
        kind = self.optional_type() if sizes[2] else Descent
        return kind(self, x, scale, sizes)
