"""Which processors machine code is made for.

On x86-64 that is a level of the psABI, and not one model. The same code then serves every machine
of that level, from a cache or from a wheel, and gives the same bits wherever it was compiled.
"""

import os
from functools import cache
from typing import Any, NamedTuple

import numba
from llvmlite import binding
from numba.core.codegen import get_host_cpu_features

from .errors import known_name

_V2 = "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3"
_V3 = f"{_V2} avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
#: The instructions that each level needs, the best first.
LEVELS = {"x86-64-v4": f"{_V3} avx512bw avx512cd avx512dq avx512f avx512vl", "x86-64-v3": _V3}


class Processor(NamedTuple):
    name: str
    features: str = ""
    #: Whether this machine can run the code. If not, it is only stored.
    is_here: bool = True


@cache
def processor() -> Processor:
    if chosen := os.environ.get("ESSAIM_PROCESSOR"):
        level = known_name("ESSAIM_PROCESSOR", chosen, LEVELS)
        return Processor(level, is_here=_has(get_host_cpu_features(), LEVELS[level]))
    return this_processor()


@cache
def this_processor() -> Processor:
    host, name, features = get_host_cpu_features(), numba.config.CPU_NAME, numba.config.CPU_FEATURES
    levels = [level for level, needs in LEVELS.items() if _has(host, needs)]
    if levels and name is None and features is None:
        return Processor(levels[0])
    return Processor(name or binding.get_host_cpu_name(), host if features is None else features)


def _has(features: str, needs: str) -> bool:
    return {f"+{each}" for each in needs.split()} <= set(features.split(","))


@cache
def target_machine(codegen: Any) -> Any:
    """As that of numba's `codegen`, which users' own functions keep, but for the processor."""
    options = {"opt": numba.config.OPT}
    codegen._customize_tm_options(options)
    options |= {"cpu": processor().name, "features": processor().features}
    return binding.Target.from_triple(binding.get_process_triple()).create_target_machine(**options)
