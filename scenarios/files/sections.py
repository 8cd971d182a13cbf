"""Tables of a file as pydantic models, and mistakes in them as one message that names the key."""

import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeAlias, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from ...controllers.migrations import from_version_1
from ...support.errors import EssaimError, suggestion
from ...support.files import in_file
from .toml import read_toml

T = TypeVar("T")
Model = TypeVar("Model", bound=BaseModel)

_BRITISH = {"maximise": "maximize"}
_WANTED = {
    "bool_type": "true or false",
    "dict_type": "a table",
    "float_type": "a number",
    "int_type": "a whole number",
    "list_type": "a list in [brackets]",
    "model_type": "a table",
    "string_type": 'text in "quotes"',
}


class BadKey(EssaimError):
    """A mistake under a key such as `swarm[0].size`."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key, self.cause = key, cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.key else self.cause


@contextmanager
def under(key: str) -> Iterator[None]:
    """Report any error inside as a mistake at `key`. Nested keys join with dots."""
    try:
        yield
    except BadKey as error:
        joined = ".".join(filter(None, (key, error.key)))
        raise BadKey(joined, error.cause) from error.__cause__
    except EssaimError as error:
        raise BadKey(key, str(error)) from error.__cause__
    except (ValueError, TypeError, LookupError, ArithmeticError, MemoryError, OSError) as error:
        # Free-form values, such as options, reach code that does not validate them.
        raise BadKey(key, f"cannot use this value ({type(error).__name__}: {error})") from error


def build_each(key: str, tables: Iterable[Any], build: Callable[[Any], T]) -> list[T]:
    """What `build` makes of each table of a list. An error is reported at `key[index]`."""
    built = []
    for index, table in enumerate(tables):
        with under(f"{key}[{index}]"):
            built.append(build(table))
    return built


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


#: A whole number, which may be written 4e4.
Whole: TypeAlias = Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_whole)]
Count: TypeAlias = Annotated[int, Field(ge=1, lt=2**63), BeforeValidator(_whole)]
Positive: TypeAlias = Annotated[float, Field(gt=0)]
#: A list, whose brackets may be left out round a single item.
Several: TypeAlias = Annotated[
    list[T], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]


def plain_key(key: object) -> str:
    plain = "_".join(str(key).casefold().replace("-", " ").split())
    return _BRITISH.get(plain, plain)


class Section(BaseModel):
    """A table whose keys may differ in letter case, hyphens and a plural's "s"."""

    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)
    #: In a whole file, the key that gives the version of its format.
    version_key: ClassVar[str] = ""

    @model_validator(mode="before")
    @classmethod
    def _normalise_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        fields = {name.removesuffix("s"): name for name in cls.model_fields}
        normalised = {}
        for key, value in data.items():
            if (name := plain_key(key)) not in cls.model_fields:
                name = fields.get(name.removesuffix("s"), name)
            if name in normalised:
                raise ValueError(f'"{name}" is given twice, once as "{key}"')
            normalised[name] = value
        return from_version_1(normalised) if normalised.get(cls.version_key) == 1 else normalised

    def given(self, *names: str) -> dict[str, Any]:
        """The keys that the file sets, among `names` if there are any, with their values."""
        wanted = names or type(self).model_fields
        return {name: getattr(self, name) for name in wanted if name in self.model_fields_set}


def read_model(model: type[Model], path: Path) -> Model:
    data = read_toml(path)
    with in_file(path):
        return validated(model, data)


def validated(model: type[Model], data: Any) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt key also shows up as a missing one, and is the better thing to report.
        fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    key = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in fault["loc"])
    raise BadKey(key.removeprefix("."), _cause(model, fault))


def _cause(model: type[BaseModel], fault: Mapping[str, Any]) -> str:
    kind, value = fault["type"], fault["input"]
    if kind == "extra_forbidden":
        *route, key = (step for step in fault["loc"] if isinstance(step, str))
        known = dict(tables_of(model))[".".join(route)].model_fields
        return f"no such key; {home_of(key, model) or suggestion(key, known)}"
    if kind == "missing":
        return "this is missing"
    if kind == "value_error":
        return str(fault["ctx"]["error"])
    wanted = _WANTED.get(kind) or fault["msg"].removeprefix("Input should be ")
    shown = str(value).lower() if isinstance(value, bool) else reprlib.repr(value)
    quoted = isinstance(value, str) and kind in ("bool_type", "float_type", "int_type")
    return f"must be {wanted}{' with no quotes' * quoted}, not {shown}"


def home_of(key: str, model: type[BaseModel]) -> str | None:
    """Advice for a key that is known, but in another table."""
    for route, table in tables_of(model):
        if key in table.model_fields:
            return f"it belongs in [{route}]" if route else "it belongs above the first [table]"
    return None


def tables_of(annotation: Any, route: str = "") -> Iterator[tuple[str, type[BaseModel]]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield route, annotation
        for name, field in annotation.model_fields.items():
            yield from tables_of(field.annotation, f"{route}.{name}".removeprefix("."))
    for argument in get_args(annotation):
        yield from tables_of(argument, route)
