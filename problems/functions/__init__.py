"""The built-in test functions. Importing a file of formulas lists them in `FUNCTIONS`."""

from . import fixed_size, multimodal, unimodal
from .function import FUNCTIONS, Function

__all__ = ["FUNCTIONS", "Function", "fixed_size", "multimodal", "unimodal"]
