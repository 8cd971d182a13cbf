"""esper keeps its state in module globals, so whoever needs that state loads a copy of its own."""

import importlib.util
from functools import cache
from importlib.machinery import ModuleSpec
from types import CodeType
from typing import Any


@cache
def _compiled_esper() -> tuple[ModuleSpec, CodeType]:
    spec: Any = importlib.util.find_spec("esper")
    return spec, spec.loader.get_code("esper")


def private_esper() -> Any:
    """A new instance of the esper module, which shares nothing with `import esper`."""
    spec, code = _compiled_esper()
    module = importlib.util.module_from_spec(spec)
    exec(code, vars(module))
    return module
