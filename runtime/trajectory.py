"""Agents' paths, written to disk as the run goes."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..components.agent import Fitness, Position, Violation
from ..ecs import Array, EssaimError, Id, Table, Tick, World
from .settings import PathLike, as_path
from .stream import Mark, Stream, digest_of, tail_of

TRAJECTORY_FORMAT, TRAJECTORY_VERSION = "essaim trajectory", 1
_HEADER_BYTES = 128


def _record_type(axes: int) -> np.dtype[Any]:
    numbers = [("tick", "<i8"), ("swarm", "<i8"), ("agent", "<i8")]
    return np.dtype(
        [*numbers, ("fitness", "<f8"), ("violation", "<f8"), ("position", "<f8", (axes,))]
    )


class Trajectory(Stream[bytes]):
    """A record for each agent after every so many ticks."""

    setting, opening = "trajectory", json.dumps({"format": TRAJECTORY_FORMAT})[:-1].encode()

    def __init__(self, path: Path, mark: Mark | None, world: World, every: int) -> None:
        super().__init__(path, mark)
        self._world, self._every, self._axes = world, every, world.sizes["dimensions"]
        self._type = _record_type(self._axes)

    def __call__(self) -> None:
        tick = self._world[Tick].item() - 1
        if tick % self._every == 0:
            self._add(b"".join(self._records(tick, table) for table in self._world.swarms))

    def _records(self, tick: int, table: Table) -> bytes:
        records = np.empty(len(table), self._type)
        records["tick"], records["swarm"], records["agent"] = tick, table.index, table[Id]
        for kind in (Fitness, Violation, Position):
            records[kind.name] = table[kind] if kind in table else np.nan  # noqa: SIM401
        return records.tobytes()

    def _header(self) -> bytes:
        facts = {"format": TRAJECTORY_FORMAT, "version": TRAJECTORY_VERSION, "axes": self._axes}
        return f"{json.dumps(facts):{_HEADER_BYTES - 1}}\n".encode()

    def _size_at_mark(self, file: IO[bytes]) -> int | None:
        _, size, digest = self.mark
        fits = file.read(_HEADER_BYTES) == self._header() and file.seek(0, os.SEEK_END) >= size
        return size if fits and digest in (None, digest_of(tail_of(file, size))) else None

    def _encode(self, items: Sequence[bytes]) -> tuple[bytes, Mark]:
        size, tail = self._after(data := b"".join(items))
        return data, Mark(self.mark.token, size, digest_of(tail))


def read_trajectory(path: PathLike) -> Array:
    """The records that `trajectory=` wrote, mapped from the disk and not loaded.

    Their fields are tick, swarm, agent, fitness, violation and position, so that
    `records["position"][records["agent"] == 3]` is the path of one agent.
    """
    file = as_path("path", path)
    try:
        with file.open("rb") as opened:
            header = json.loads(opened.read(_HEADER_BYTES))
        ours, newer = header["format"] == TRAJECTORY_FORMAT, header["version"] > TRAJECTORY_VERSION
        record = _record_type(1 if newer else header["axes"])
    except OSError as error:
        raise EssaimError(f"cannot read {file}: {error.strerror}") from None
    except (ValueError, TypeError, KeyError):
        ours = False
    if not ours:
        raise EssaimError(f"{file} is not a trajectory that essaim wrote")
    if newer:
        raise EssaimError(f"{file} is from a newer essaim; pip install --upgrade essaim")
    count = (file.stat().st_size - _HEADER_BYTES) // record.itemsize
    return np.memmap(file, record, "r", _HEADER_BYTES, count) if count > 0 else np.empty(0, record)
