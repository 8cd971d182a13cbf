"""What an option can be, other than a number."""

from ..ecs import Kind, System


def controller_for(kind: Kind, value: object) -> System | None:
    """The system that drives the parameter `kind`, if the option `value` stands for one."""
    return value if isinstance(value, System) else None
