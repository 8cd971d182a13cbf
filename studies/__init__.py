"""Many runs, and what can soundly be said of them."""

from .comparison import Comparison, compare
from .reading import read_results
from .results import Goal, Results, Run

__all__ = ["Comparison", "Goal", "Results", "Run", "compare", "read_results"]
