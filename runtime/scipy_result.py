"""The class of a result."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..support.display import in_full
from ..support.text_table import Printable, TextTable

_MOST_SHOWN = 12
#: These say nothing while they have their usual value.
_USUAL = {"feasible": True, "violation": 0, "failures": 0}
_FIRST = (
    "success",
    "fun",
    "fun_stderr",
    "x",
    "x_stderr",
    "reduced_chi_square",
    "constraints",
    "extras",
)
_COUNTED = ("optima", "pareto_x", "residuals")


class _LikeScipys(dict[str, Any]):
    """To `isinstance` it is an `OptimizeResult`, whose import takes as long as a small run."""

    __setattr__, __delattr__ = dict.__setitem__, dict.__delitem__

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __dir__(self) -> list[str]:
        return list(self)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return getattr(sys.modules.get("scipy.optimize"), "OptimizeResult", type(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (dict(self),)


if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult
else:
    OptimizeResult = _LikeScipys


class Result(Printable, OptimizeResult):
    def _parts(self) -> list[str | TextTable]:
        rows: list[tuple[str, str]] = []
        for key in (*_FIRST, *_USUAL, "nfev", "nit", "seed"):
            if key not in self or (key in _USUAL and self[key] == _USUAL[key]):
                continue
            named = self[key]
            if key == "fun" and "objectives" in self:
                named = dict(zip(self["objectives"], named, strict=True))
            if isinstance(named, Mapping):
                items = [
                    (f"{key}[{name!r}]", in_full(each, _MOST_SHOWN)) for name, each in named.items()
                ]
                more = [(f"{key}[...]", f"{len(items) - _MOST_SHOWN:,} more")]
                rows += items[:_MOST_SHOWN] + more * (len(items) > _MOST_SHOWN)
            else:
                rows.append((key, in_full(self[key], _MOST_SHOWN)))
        listed = {*_FIRST, *_USUAL, "nfev", "nit", "seed", "message", "verdict"}
        others = [
            f"{key} ({len(self[key]):,})" if key in _COUNTED else key
            for key in self
            if key not in listed
        ]
        also = [f"Also: {', '.join(others)}"] if others else []
        return [str(self.get("message", "")), TextTable(("key", "value"), rows), *also]
