"""The [arena] table, and the measures that a file names."""

from typing import Any

from pydantic import model_validator

from ...problems.arena import Arena, Field
from ...problems.grid import Grid
from ...runtime.measures.measure import Measure, measure
from ...support.errors import EssaimError
from ...support.shapes import Shape, shape_from
from .sections import Count, Section, Several, under
from .user_code import Folder, is_reference

_FORMS = [{"centre", "radius"}, {"centre", "sides"}, {"corners"}, {"start", "end", "thickness"}]


class ShapeTable(Section):
    centre: list[float] | None = None
    radius: float | None = None
    sides: list[float] | None = None
    corners: list[list[float]] | None = None
    start: list[float] | None = None
    end: list[float] | None = None
    thickness: float | None = None
    #: On a grid, a bare list such as [3, 4] stands for this.
    cell: list[int] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, data: Any) -> Any:
        return {"cell": data} if isinstance(data, list) else data

    def build(self) -> Shape:
        if set(self.given()) not in _FORMS:
            raise EssaimError(
                "give centre and radius for a disc, centre and sides for a block, corners for a "
                "polygon, or start, end and thickness for a wall"
            )
        return shape_from(self.given())


class FieldTable(Section):
    cells: Any = None
    diffusion: float = 0
    decay: float = 0
    regrowth: float = 0
    capacity: float | None = None
    initial: Any = 0


class ArenaTable(Section):
    name: str | None = None
    bounds: list[list[float]] | None = None
    boundary: ShapeTable | None = None
    dimensions: Count | None = None
    see_through: bool = False
    periodic: Any = False
    #: With these, it is a grid.
    cells: list[Count] | None = None
    capacity: Count | None = None
    neighbourhood: str | None = None
    obstacles: Several[ShapeTable] = []
    places: dict[str, ShapeTable] = {}
    fields: dict[str, FieldTable] = {}

    def build(self) -> Arena:
        obstacles: list[Any] = []
        places, fields = {}, {}
        for index, shape in enumerate(self.obstacles):
            with under(f"obstacle[{index}]"):
                is_cell = self.cells is not None and set(shape.given()) == {"cell"}
                obstacles.append(shape.cell if is_cell else shape.build())
        for name, shape in self.places.items():
            with under(f"place.{name}"):
                places[name] = shape.build()
        for name, field in self.fields.items():
            with under(f"field.{name}"):
                fields[name] = Field(**field.given())
        shared = self.given("periodic", "see_through", "name")
        shared |= {"obstacles": obstacles, "places": places, "fields": fields}
        own = self.given("bounds", "dimensions", "boundary")
        if self.cells is not None:
            if own:
                raise EssaimError(f"cells says how large a grid is; leave out {', '.join(own)}")
            return Grid(**self.given("cells", "capacity", "neighbourhood"), **shared)
        if misplaced := self.given("capacity", "neighbourhood"):
            raise EssaimError(f"only a grid has a {min(misplaced)}; give cells in place of bounds")
        with under("boundary"):
            own["boundary"] = self.boundary and self.boundary.build()
        return Arena(**own, **shared)


class MeasureTable(Section):
    #: A measure's or a component's name, or "file.py:name".
    name: str
    of: str | None = None
    every: Count = 1
    since: int | None = None
    by_agent: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data

    def build(self, folder: Folder) -> Measure:
        what = folder.get(self.name) if is_reference(self.name) else self.name
        built: Measure = measure(what, **self.given("of", "every", "since", "by_agent"))
        return built
