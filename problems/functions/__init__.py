"""The built-in test functions. Importing a file of formulas lists them in `FUNCTIONS`."""

from . import fixed_size, multimodal, unimodal  # noqa: F401
from .function import FUNCTIONS as FUNCTIONS
from .function import Function as Function
