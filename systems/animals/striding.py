"""Steps that rules steer and lengthen, with the noise that was left over in real tracks."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...components.agent import Position, Velocity
from ...components.arena.animals import Steering
from ...components.arena.imitation import Acceleration, Wander
from ...ecs import (
    Array,
    Binding,
    EssaimError,
    Phase,
    Random,
    System,
    agent_stream,
    integer,
    uniform,
)
from ...ecs.space.box import clip
from ...support.calls import bind
from ...support.compiler import Compiled
from .walking import length_of, set_speed, turn_left


class _Body(NamedTuple):
    position: Array
    velocity: Array
    steering: Array
    acceleration: Array
    wander: Array


@Compiled
def _stride(
    body: _Body, speeds: Array, residuals: Array, limits: Array, wanders: Array, random: Random
) -> None:
    position, velocity, draws = body.position, body.velocity, residuals.shape[1]
    for i in range(len(position)):
        stream, speed = agent_stream(random, i), length_of(velocity, i)
        aim, band = max(speed + body.acceleration[i], 0.0), 0
        while band + 1 < len(speeds) and 2 * aim > speeds[band] + speeds[band + 1]:
            band += 1
        odds = (1 / uniform(stream, 0) - 1) * math.exp(-body.wander[i] - wanders[band])
        drawn = int(clip(draws / (1 + odds), 0.0, draws - 1.0))
        turn_left(velocity, i, body.steering[i] + residuals[band, drawn, 0])
        if speed == 0:  # It has only just come.
            speed = speeds[integer(stream, 1, len(speeds))]
        else:
            gain = residuals[band, drawn, 1]
            speed = aim + gain if gain >= 0 else aim * (1 + gain)
        speed = clip(speed, limits[0], limits[1])
        set_speed(velocity, i, speed, stream)
        for axis in range(position.shape[1] if speed > 0 else 0):
            position[i, axis] += velocity[i, axis]


class Gait(System):
    """Turn by the steering, speed up by the acceleration, add a random residual to each, and step.

    For each of the rising `speeds`, `residuals` has pairs of a turn and a change of speed, sorted
    by the size of the turn. A gain of speed is a length, and a loss is a share, so that -1 is a
    stop. An agent draws from the pairs of the speed nearest its own plus its acceleration. Its
    wander, plus that speed's entry in `wanders`, is added to the log odds of drawing beyond any
    one pair. The speed stays within `limits`.
    """

    stored_as = "gait"
    keeps_to_its_swarm = True

    def __init__(self, speeds: Any, residuals: Any, limits: Any, wanders: Any = None) -> None:
        outputs = [Steering, Acceleration, Wander]
        super().__init__("stride", Phase.MOVE, writes=[Position, Velocity], adds=outputs)
        given = speeds, residuals, limits, np.zeros(len(speeds)) if wanders is None else wanders
        self._arrays = [np.array(each, np.float64, order="C") for each in given]
        self.speeds, self.residuals, self.limits, self.wanders = self._arrays
        bands, draws = len(speeds), len(residuals[0])
        shapes = [(bands,), (bands, draws, 2), (2,), (bands,)]
        fits = [each.shape for each in self._arrays] == shapes
        if not (fits and draws and all(np.isfinite(each).all() for each in self._arrays)):
            raise EssaimError("a gait needs finite numbers, and pairs of residuals for each speed")
        if self.residuals[..., 1].min() < -1:
            raise EssaimError("a gait needs its losses of speed as shares, of -1 at the least")

    def bind(self, binding: Binding) -> Callable[[], object]:
        body = _Body(*(binding.array(kind, writable=True) for kind in self.writes))
        return bind(_stride, body, *self._arrays, binding.random)

    def to_data(self) -> dict[str, Any]:
        names = "speeds", "residuals", "limits", "wanders"
        return {name: each.tolist() for name, each in zip(names, self._arrays, strict=True)}
