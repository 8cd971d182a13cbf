"""Counter-based random numbers: each is a hash of seed, swarm, system, tick, agent and draw.

Nothing advances, so no system, thread or order of evaluation can change another's numbers.

    stream = agent_stream(random, row)
    first, second = uniform(stream, 0), normal(stream, 1)

One draw number serves one purpose: asking for it again gives the same bits.
"""

import hashlib
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..support.compiler import fma, inline
from ..support.hashing import Stream as Stream
from ..support.hashing import skip as skip
from ..support.hashing import substream as substream
from .component import Array

_ZEROS = np.zeros(4, np.uint64)
_UNUSED = dict(np.random.Philox(0).state)


class Random(NamedTuple):
    """A kernel's parameter for random numbers. Pass it to `agent_stream` or `swarm_stream`.

    It holds the key of its system in its swarm, the tick and the agents' ids.
    """

    key: np.uint64
    tick: Array
    ids: Array


def digest_key(*parts: object) -> np.uint64:
    digest = hashlib.blake2b("/".join(map(str, parts)).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@lru_cache(maxsize=4096)
def system_key(seed: int, swarm: int, system: str) -> np.uint64:
    return digest_key(seed, swarm, system)


def generator(key: np.uint64, tick: int) -> np.random.Generator:
    """The numpy generator that a system written in Python draws from during one tick."""
    return np.random.Generator(np.random.Philox(key=np.array([key, tick], np.uint64)))


def restart(old: np.random.Generator, key: np.uint64, tick: int) -> np.random.Generator:
    """Reset a generator to the state that `generator` would give, at a fifth of the cost."""
    state = {"counter": _ZEROS, "key": np.array([key, tick], np.uint64)}
    old.bit_generator.state = _UNUSED | {"state": state}
    return old


@inline
def agent_stream(random: Random, row: int) -> Stream:
    """The random stream of the agent in `row`, for this system and this tick."""
    return substream(substream(random.key, random.tick[0]), random.ids[row])


@inline
def swarm_stream(random: Random) -> Stream:
    """The random stream for draws that concern no single agent."""
    return substream(substream(~random.key, random.tick[0]), 0)


@inline
def uniform(stream: Stream, draw: int) -> float:
    """The stream's draw number `draw`, as a uniform number strictly between 0 and 1."""
    return (float(np.int64(substream(stream, draw) >> np.uint64(12))) + 0.5) * 2.0**-52


@inline
def uniform_pair(stream: Stream, draw: int) -> tuple[float, float]:
    """Two uniform numbers of 32 bits each, for the price of one."""
    bits = substream(stream, draw)
    high, low = np.int32(bits >> np.uint64(32)), np.int32(bits)
    middle = 0.5 + 2.0**-33
    return fma(float(high), 2.0**-32, middle), fma(float(low), 2.0**-32, middle)


@inline
def integer(stream: Stream, draw: int, count: int) -> int:
    """The stream's draw number `draw`, as a uniform integer from 0 to `count` - 1."""
    return int(uniform(stream, draw) * count)


@inline
def normal(stream: Stream, draw: int) -> float:
    """The stream's draw number `draw`, as a standard normal number (Box-Muller transform)."""
    radius, turn = uniform_pair(stream, draw)
    return math.sqrt(-2.0 * math.log(radius)) * math.cos(math.tau * turn)


@inline
def normal_pair(stream: Stream, draw: int) -> tuple[float, float]:
    """Two independent standard normal numbers, for little more than the price of one."""
    radius, turn = uniform_pair(stream, draw)
    radius = math.sqrt(-2.0 * math.log(radius))
    cosine = math.cos(math.tau * turn)
    return radius * cosine, math.copysign(radius * math.sqrt(1.0 - cosine**2), 0.5 - turn)


@inline
def cauchy(stream: Stream, draw: int) -> float:
    return math.tan(math.pi * (uniform(stream, draw) - 0.5))
