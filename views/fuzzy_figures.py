"""A fuzzy controller's terms, and what its rules make of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..controllers import FuzzyController
from ..controllers.assembler import degrees
from ..controllers.terms import Terms, extent, shapes_of
from ..ecs import Array, EssaimError
from ..support.errors import known_name
from .axes import AS_TEXT, BESIDE, COLOURS, legend, prepare, ramp, short
from .scene import HEAT

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Surface(NamedTuple):
    output: str
    #: The values along each of one or two inputs.
    inputs: dict[str, Array]
    #: A column for each value of the first input; NaN where no rule fires.
    values: Array
    #: Where the other inputs that matter are held.
    held: dict[str, float]


def _check_is_fuzzy(controller: object) -> None:
    if not isinstance(controller, FuzzyController):
        raise EssaimError(f"this plot needs a FuzzyController, not {controller!r}")


def _covered(controller: FuzzyController, name: str, terms: Terms) -> Array:
    """The part of a variable's universe that its terms cover."""
    universe = controller.base.universe(name, terms)
    return np.clip(extent(terms) if terms else universe, *universe)


def _span(controller: FuzzyController, name: str, terms: Terms, count: int) -> Array:
    """The range that the terms cover, and a margin that shows their shoulders."""
    low, high = _covered(controller, name, terms)
    margin, universe = 0.1 * (high - low), controller.base.universes.get(name, (-np.inf, np.inf))
    low, high = np.clip([low - margin, high + margin], *universe)
    return np.linspace(low, high, count)


def plot_memberships(
    controller: FuzzyController, variable: str | None = None, ax: Axes | None = None
) -> Axes:
    """The terms of an input or an output; by default, of the first input."""
    _check_is_fuzzy(controller)
    inputs = controller.inputs
    variables = inputs | {k: terms for k, terms in controller.outputs.items() if k not in inputs}
    name = known_name("variable", variable or next(iter(inputs)), variables)
    terms, crisp = variables[name], name not in inputs and controller.base.is_sugeno(name)
    if any(isinstance(term, dict) for term in terms.values()):
        raise EssaimError(f"the terms of {name} are formulas; plot_surface shows what they give")
    ax = prepare(ax, f"Terms of {short(name)}", size=(6.2, 2.8))
    span, key = _span(controller, name, terms, 400), []
    corners = [n for t in terms.values() for n in (t[1:] if isinstance(t, tuple) else [t])]
    x = np.union1d(span, np.clip(np.array(corners, float), span[0], span[-1]))
    for place, (term, shape) in enumerate(terms.items()):
        ink = COLOURS[place % len(COLOURS)]
        if crisp:
            key += ax.plot(np.full(2, shape), [0, 1], "o-", markevery=[1], color=ink, label=term)
        else:
            truth = degrees(shapes_of(terms)[term], x)
            key += ax.plot(x, truth, color=ink, label=term)
            ax.fill_between(x, truth, color=ink, alpha=0.12, linewidth=0)
    legend(ax, key, **BESIDE | {"handletextpad": 0.6})
    ax.set(xlim=(x[0], x[-1]), ylim=(0, 1.06), ylabel="membership")
    ax.set_xlabel(short(name), **AS_TEXT)
    return ax


def surface_of(
    controller: FuzzyController,
    output: str | None = None,
    inputs: Sequence[str] | str | None = None,
    at: Mapping[str, float] | None = None,
    resolution: int = 120,
) -> Surface:
    _check_is_fuzzy(controller)
    base = controller.base
    read, outputs = base.inputs_read(), base.outputs_set()
    output = known_name("output", output or outputs[0], outputs)
    rules = [rule for rule in base.rules if any(c.variable == output for c in rule.consequents)]
    named = {claim.variable for rule in rules for claim in rule.claims}
    named.update(name for t in base.outputs[output].values() if isinstance(t, dict) for name in t)
    given = {known_name("input", name, read): value for name, value in (at or {}).items()}
    if inputs is None:
        inputs = [name for name in read if name in named and name not in given][:2]
    varied = [
        known_name("input", n, read) for n in ([inputs] if isinstance(inputs, str) else inputs)
    ]
    if len(varied) not in (1, 2) or len(set(varied)) < len(varied):
        raise EssaimError(f"a surface varies one input or two different ones, not {inputs!r}")
    spans = {name: _span(controller, name, base.inputs[name], resolution) for name in varied}
    held = {name: sum(_covered(controller, name, base.inputs[name])) / 2 for name in read} | given
    grid = dict(zip(varied, np.meshgrid(*spans.values()), strict=True))
    values = controller.evaluate(**(held | grid))[output]
    return Surface(output, spans, values, {n: held[n] for n in read if n in named - set(varied)})


def plot_surface(
    controller: FuzzyController,
    output: str | None = None,
    ax: Axes | None = None,
    *,
    inputs: Sequence[str] | str | None = None,
    at: Mapping[str, float] | None = None,
) -> Axes:
    """An output over one or two inputs, blank where no rule fires; in relief, on 3D axes.

    By default these are the first that its rules read. The others are held `at` the values given,
    or in the middle of their range.
    """
    surface = surface_of(controller, output, inputs, at)
    held = ", ".join(f"{name} = {value:.3g}" for name, value in surface.held.items())
    title = f"{surface.output}, by {controller.name}" + f"\nat {held}" * bool(held)
    (x_name, x), *second = surface.inputs.items()
    drawn: Any = prepare(ax, title, size=(6.2, 4.4), projection=ax.name if ax and second else None)
    drawn.set_xlabel(short(x_name), **AS_TEXT)
    drawn.set_ylabel(short(second[0][0] if second else surface.output), **AS_TEXT)
    if not second:
        drawn.plot(x, surface.values, color=COLOURS[0])
    elif drawn.name == "3d":
        drawn.plot_surface(*np.meshgrid(x, second[0][1]), surface.values, cmap=ramp(HEAT))
        drawn.set_zlabel(short(surface.output), **AS_TEXT)
    else:
        drawn.grid(False)
        mesh = drawn.pcolormesh(x, second[0][1], surface.values, cmap=ramp(HEAT), rasterized=True)
        finite = surface.values[np.isfinite(surface.values)]
        if finite.size and np.ptp(finite) > 1e-9 * np.abs(finite).max():
            levels = np.linspace(finite.min(), finite.max(), 10)[1:-1] + 1e-4 * np.ptp(finite)
            drawn.contour(x, second[0][1], surface.values, levels, colors="w", linewidths=0.5)
        drawn.figure.colorbar(mesh, ax=drawn, aspect=30).set_label(short(surface.output), **AS_TEXT)
    result: Axes = drawn
    return result
