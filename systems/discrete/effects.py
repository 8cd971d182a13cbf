"""Linear models of a move's effect, with which the best of several neighbours is picked.

Each is a sum of weights of hashed features, learned by a Kalman filter with a diagonal covariance.
An operator uses whichever model has predicted it best of late.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...components.axes import Axes, Kind
from ...ecs import Array, inline
from ...ecs.random import substream
from .operators import OPERATORS
from .solutions import item_count, slot_of

#: The variance of an observation, and the least of a weight, which starts with 1. That floor lets
#: a weight follow an effect that depends on the other variables.
_NOISE, _LEAST_VARIANCE = 0.1, 0.05
#: Changes are cut to this many medians, or a cliff would swamp all that has been learned.
_CLIFF = 6.0
_MOST_FEATURES = 2**17


class Model(IntEnum):
    #: A weight for each value of a variable, or each item in each place: assignments.
    VALUES = 0
    #: A slope for each variable, or for each item's place: costs and priorities.
    SLOPES = 1
    #: A weight for each pair of adjacent values or items: chains and tours.
    EDGES = 2
    #: The same for items, with their direction: set-up times.
    ARCS = 3


_MODELS = len(Model)


class Effects(NamedTuple):
    #: For each hashed feature and model: its weight, and 1 less the variance of that.
    weights: Array
    certainty: Array
    #: Each model's recent error in predicting each operator's effect.
    errors: Array
    #: The first change that a neighbour made, which is the weights' unit, and a running median.
    typical: Array
    #: Scratch: the features in which two solutions differ, and their sum in each slot.
    slots: Array
    amounts: Array
    net: Array


def new_effects(kind: Array, counts: Array) -> Effects:
    """`counts` is how many values each axis has."""
    features = np.where(kind == Kind.KEY, counts, np.minimum(counts, 32) ** 2).sum()
    rows = min(2 ** int(np.log2(8 * features)), _MOST_FEATURES)
    weights, certainty = np.zeros((2, rows, _MODELS), np.float32)
    scratch = np.zeros(2 * len(kind), np.int64), np.zeros(2 * len(kind)), np.zeros(rows)
    return Effects(weights, certainty, np.zeros((OPERATORS, _MODELS)), np.zeros(2), *scratch)


@inline
def _feature(model: int, axis: int, here: float, after: float, axes: Axes) -> tuple[int, float]:
    """The code and the amount of the feature at one axis, given its value and the next one's."""
    kind, first = axes.kind[axis], axes.first_key[axis]
    if model == Model.SLOPES.value:
        width = axes.upper[axis] - axes.lower[axis]
        if kind == Kind.KEY.value:
            return first + int(here), 4.0 * (axis - first) / width
        return axis, 4.0 * (here - axes.lower[axis]) / width
    if kind != Kind.INTEGER.value and kind < Kind.CATEGORY.value:
        return 0, 0.0
    if model == Model.VALUES.value:
        return (axis << 24) + int(here), 1.0
    if kind != Kind.KEY.value:
        return (axis << 42) + (int(here) << 21) + int(after), 1.0 * (model == Model.EDGES.value)
    if model == Model.EDGES.value and after < here:
        here, after = after, here
    return (first << 42) + (int(here) << 21) + int(after), 1.0


@inline
def predict(
    effects: Effects, model: int, base: Array, solution: Array, axes: Axes
) -> tuple[float, int]:
    """The change from `base`, and the number of features that differ. Those are left in scratch."""
    change, count, paired = 0.0, 0, model >= Model.EDGES.value
    for axis in range(len(base)):
        after = axis + 1 if paired and axis + 1 < len(base) else axis
        if paired and axes.kind[axis] == Kind.KEY.value:
            first = axes.first_key[axis]
            after = axis + 1 if axis + 1 < first + item_count(axes, axis) else first
        if base[axis] == solution[axis] and base[after] == solution[after]:
            continue
        for sign, here, next_one in (
            (-1.0, base[axis], base[after]),
            (1.0, solution[axis], solution[after]),
        ):
            code, amount = _feature(model, axis, here, next_one, axes)
            slot = slot_of(substream(np.uint64(code), 0), effects.weights)
            effects.slots[count], effects.amounts[count] = slot, sign * amount
            change += effects.weights[slot, model] * sign * amount
            count += 1
    return change, count


@inline
def best_model(effects: Effects, operator: int) -> int:
    best = 0
    for model in range(1, _MODELS):
        if effects.errors[operator, model] < effects.errors[operator, best]:
            best = model
    return best


@inline
def follow_median(median: float, reading: float) -> float:
    return reading if median == 0 else median * (1.05 if reading > median else 1 / 1.05)


@inline
def learn_effect(
    effects: Effects, operator: int, change: float, base: Array, solution: Array, axes: Axes
) -> None:
    typical, slots, amounts, net = effects.typical, effects.slots, effects.amounts, effects.net
    if change:
        typical[0], typical[1] = typical[0] or abs(change), follow_median(typical[1], abs(change))
    if not typical[0]:
        return
    change = min(max(change, -_CLIFF * typical[1]), _CLIFF * typical[1]) / typical[0]
    for model in range(_MODELS):
        predicted, count = predict(effects, model, base, solution, axes)
        error, variance = change - predicted, _NOISE
        effects.errors[operator, model] += 0.02 * (abs(error) - effects.errors[operator, model])
        for k in range(count):  # The features that both solutions have cancel.
            net[slots[k]] += amounts[k]
        for k in range(count):
            variance += (1.0 - effects.certainty[slots[k], model]) * net[slots[k]] * amounts[k]
        for slot in slots[:count]:
            own = 1.0 - effects.certainty[slot, model]
            gain = own * net[slot] / variance
            effects.weights[slot, model] += gain * error
            own = max(own * (1.0 - gain * net[slot]), _LEAST_VARIANCE)
            effects.certainty[slot, model], net[slot] = 1.0 - own, 0.0
