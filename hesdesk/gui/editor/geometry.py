"""Where each cell of a table sits when all its slices are laid out in one grid."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

from hesdesk.tables.scale import Scale
from hesdesk.tables.table import Cell

Position = tuple[int, int]


@dataclass(frozen=True)
class Geometry:
    """Where a table's cells and headings lie in the grid.

    Each slice is a title row, a heading row, a heading column and its cells.

    A `place` counts cells only, as a spreadsheet block does. A `position` counts everything.
    """

    inputs: tuple[Scale, ...]
    down: int | None
    across: int
    per_band: int = 1

    @classmethod
    def sliced_by(cls, inputs: tuple[Scale, ...], axis: int | None) -> "Geometry":
        if len(inputs) == 1:
            return cls(inputs, None, 0)
        down, across, *_ = (other for other in range(len(inputs)) if other != axis or len(inputs) == 2)
        return cls(inputs, down, across)

    @cached_property
    def slice_axes(self) -> tuple[int, ...]:
        return tuple(axis for axis in range(len(self.inputs)) if axis not in (self.down, self.across))

    @cached_property
    def slices(self) -> list[tuple[int, ...]]:
        return list(itertools.product(*(self.inputs[axis].reading_order for axis in self.slice_axes)))

    @cached_property
    def row_codes(self) -> tuple[int, ...]:
        return (0,) if self.down is None else self.inputs[self.down].reading_order

    @cached_property
    def column_codes(self) -> tuple[int, ...]:
        return self.inputs[self.across].reading_order

    @property
    def bands(self) -> int:
        return math.ceil(len(self.slices) / self.per_band)

    @property
    def band_height(self) -> int:
        return len(self.row_codes) + 2

    @property
    def slice_width(self) -> int:
        return len(self.column_codes) + 1

    @cached_property
    def cell_at_place(self) -> dict[Position, Cell]:
        cells = {}
        for number, fixed in enumerate(self.slices):
            band, block = divmod(number, self.per_band)
            codes: dict[int | None, int] = dict(zip(self.slice_axes, fixed, strict=True))
            for row, down in enumerate(self.row_codes, band * len(self.row_codes)):
                for column, across in enumerate(self.column_codes, block * len(self.column_codes)):
                    codes |= {self.down: down, self.across: across}
                    cells[row, column] = tuple(codes[axis] for axis in range(len(self.inputs)))
        return cells

    @cached_property
    def place_of(self) -> dict[Cell, Position]:
        return {cell: place for place, cell in self.cell_at_place.items()}

    @cached_property
    def cell_at(self) -> dict[Position, Cell]:
        return {self.position_of(cell): cell for cell in self.place_of}

    def position_of(self, cell: Cell) -> Position:
        row, column = self.place_of[cell]
        return row + 2 * (row // len(self.row_codes) + 1), column + column // len(self.column_codes) + 1

    def corner(self, number: int) -> Position:
        """The top left position of a slice."""
        band, block = divmod(number, self.per_band)
        return band * self.band_height, block * self.slice_width
