"""A report as a list of blocks, which HTML and PDF each lay out in their own way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from hesdesk.study.chart import Chart
from hesdesk.tables.table import Cell, Table


@dataclass(frozen=True)
class Heading:
    text: str
    minor: bool = False


@dataclass(frozen=True)
class Text:
    text: str
    alarming: bool = False
    leading: bool = False


@dataclass(frozen=True)
class Rows:
    rows: Sequence[Sequence[object]]
    header: bool = True

    @cached_property
    def numeric(self) -> list[bool]:
        return [
            any(isinstance(value, int | float) for value in column) for column in zip(*self.rows, strict=True)
        ]


@dataclass(frozen=True)
class Grid:
    """A table's slices. `marks` follow a cell's grade, and `hollow` cells are not coloured."""

    title: str
    table: Table
    axes: tuple[str, ...]
    marks: Mapping[Cell, str] = field(default_factory=dict)
    hollow: frozenset[Cell] = frozenset()
    severity: bool = False


Block = Heading | Text | Rows | Grid | Chart


@dataclass(frozen=True)
class Report:
    title: str
    blocks: Sequence[Block]
