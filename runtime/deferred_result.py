"""A callback's result, built only if it is read. Thinning a front costs as much as many ticks."""

import threading
import weakref
from collections.abc import Callable, Mapping
from typing import Any

from .scipy_result import Result

_BUILDING = threading.RLock()  # A callback may hand its result to another thread.


class _Deferred(Result):
    """A result that has only a few cheap keys, and builds the rest at any other use."""

    def __missing__(self, key: str) -> Any:
        if key not in self:  # Asking builds it.
            raise KeyError(key)
        return self[key]


def _built(result: Any) -> Any:
    with _BUILDING:
        if (build := vars(result).get("build")) is not None:
            whole = build()
            # Each key goes to the end, so that they come in their usual order.
            for key, value in whole.items():
                dict.pop(result, key, None)
                dict.__setitem__(result, key, value)
            del vars(result)["build"]
    return result


def _after_building(name: str) -> Callable[..., Any]:
    return lambda self, *args, **kwargs: getattr(Result, name)(_built(self), *args, **kwargs)


for _name in {*vars(dict), "__setattr__", "__delattr__"} - {
    *("__new__", "__init__", "__getattribute__", "__getitem__", "__class_getitem__"),
    *("__doc__", "__hash__", "fromkeys"),
}:
    setattr(_Deferred, _name, _after_building(_name))


def call_with_result(
    callback: Callable[[Result], object], cheap: Mapping[str, Any], build: Callable[[], Any]
) -> object:
    """Call `callback` with a deferred result. If it keeps that, build it before the run goes on."""
    result = _Deferred(**cheap)
    vars(result)["build"] = build
    kept = weakref.ref(result)
    try:
        return callback(result)
    finally:
        del result
        if (still := kept()) is not None:
            _built(still)
