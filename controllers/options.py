"""The controller that an option stands for, when it is not a number."""

import os
from collections.abc import Mapping
from typing import Any

from ..ecs import ComponentType, EssaimError, System
from ..ecs.plugins import plugin_system, plugin_systems
from .files import controller_from_data, is_controller_file, load_controller
from .foreign import translated
from .functions import FunctionController
from .fuzzy import FuzzyController
from .neural import NeuralController
from .rule_text import plain
from .schedules import Schedule


def controller_from(kind: ComponentType, value: Any) -> System | None:
    """The system that an option's `value` stands for. A schedule or a function drives `kind`."""
    value = translated(value)
    if isinstance(value, os.PathLike) or is_controller_file(value):
        value = load_controller(value)
    elif isinstance(value, str) and value in dict(plugin_systems()):
        value = plugin_system(value)
    elif isinstance(value, Mapping):
        try:
            value = controller_from_data(value)
        except EssaimError as error:
            raise EssaimError(f"{kind.name}: {error}") from None

    if isinstance(value, Schedule):
        return value.setting(kind.name)
    if isinstance(value, System):
        return value
    return FunctionController(value, kind.name) if callable(value) else None


def controller_for(kind: ComponentType, value: Any) -> System | None:
    """The system that drives the parameter `kind`, if the option `value` stands for one."""
    found = controller_from(kind, value)
    if isinstance(found, FuzzyController | NeuralController):
        outputs = found.base.outputs_set() if isinstance(found, FuzzyController) else found.outputs
        if plain(kind.name) not in map(plain, outputs):
            raise EssaimError(
                f"{kind.name} was given a controller that sets {', '.join(outputs)}; "
                f'name its output "{kind.name}"'
            )
    return found
