"""From where an arena is seen: along two of its axes, or in three dimensions from any side."""

from collections.abc import Callable
from itertools import combinations, product
from typing import Any

import numpy as np
from bokeh.models import Select, Slider

from ...ecs import Array
from ...ecs.space.box import OpenSpace
from ...runtime.simulation import Simulation
from ..plane import Plane, axis_label, axis_names, ends_of
from .parts import widget

_TURNED = "3-D"
_CORNERS = np.array([*product((0, 1), repeat=3)])
_EDGES = np.array([[a, b] for a, b in combinations(_CORNERS, 2) if abs(a - b).sum() == 1])


class Viewpoint:
    def __init__(self, redraw: Callable[[Any], None]) -> None:
        self._view = widget(Select, "view", redraw, title="View")
        slider = {"step": 3, "width": 90, "show_value": False, "tooltips": False}
        self._turn = widget(Slider, "turn", redraw, start=-180, end=180, value=30, **slider)
        self._tilt = widget(Slider, "tilt", redraw, start=0, end=90, value=30, **slider)
        self._turn.title, self._tilt.title = "Turn", "Tilt"
        self.controls = self._view, self._turn, self._tilt

    def start(self, simulation: Simulation) -> None:
        self._simulation, self._half = simulation, 0.0
        self.names = [axis_label(name, True) for name in axis_names(simulation.habitat.space)]
        pairs = combinations(range(len(self.names)), 2)
        self._views = {f"{self.names[x]}, {self.names[y]}": [x, y] for x, y in pairs}
        offered = [_TURNED] * (len(self.names) == 3) + list(self._views)
        value = self._view.value if self._view.value in offered else offered[0]
        self._view.update(options=offered, value=value, visible=len(offered) > 1)

    @property
    def is_turned(self) -> bool:
        return self._view.value not in self._views

    def plane(self, positions: Array) -> Plane:
        """What is in view now. It also sets `ends`, the (axes, 2) ends of the box that is shown."""
        self._turn.visible = self._tilt.visible = self.is_turned
        self.ends = self._ends(positions)
        origin = np.zeros(len(self.ends))
        if not self.is_turned:
            x, y = axes = self._views[self._view.value]
            basis, extent = np.eye(len(origin))[axes], tuple(self.ends[axes].ravel())
            return Plane(origin, basis, basis.T, (self.names[x], self.names[y]), extent)
        turn, tilt = np.radians([self._turn.value, self._tilt.value])
        away = np.array([-np.sin(turn), np.cos(turn), 0])
        right, up = [np.cos(turn), np.sin(turn), 0], np.sin(tilt) * away + [0, 0, np.cos(tilt)]
        basis = np.array([right, up])
        # The view has the same size from every side, and moves with the box.
        reach = 0.45 * float(np.linalg.norm(np.ptp(self.ends, axis=1)))
        return Plane(self.ends.mean(axis=1), basis, basis.T, ("", ""), (-reach, reach) * 2)

    def _ends(self, positions: Array) -> Array:
        """In open space the box keeps its size until the agents leave it, or fill little of it."""
        ends = ends_of(self._simulation, positions, list(range(len(self.names))))
        if OpenSpace not in self._simulation.world:
            return ends
        if not 0.65 * self._half < (half := np.ptp(ends[0]) / 2) <= self._half:
            self._half = 1.08 * half
        return np.asarray(ends.mean(axis=1)[:, None] + [-self._half, self._half])

    def box_edges(self) -> Array:
        """The two ends of each of the twelve edges of the box."""
        return np.asarray(self.ends[:, 0] + _EDGES * np.ptp(self.ends, axis=1))
