"""A report's grids, cut into slices of ready-made cells."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from hesdesk.formats.table_rows import grid_cells
from hesdesk.report.blocks import Grid
from hesdesk.tables.palette import grade_fill, ink_on
from hesdesk.wording import spaced


@dataclass(frozen=True)
class Painted:
    text: str
    fill: str = "#ffffff"
    ink: str = "#555555"
    bold: bool = False


def grid_caption(grid: Grid) -> str:
    axes = [spaced(name) for name in grid.axes]
    return f"{grid.title}. " + (
        f"Rows: {axes[0]}. Columns: {axes[1]}." if len(axes) > 1 else f"Columns: {axes[0]}."
    )


def grid_slices(grid: Grid) -> Iterator[tuple[str, list[list[Painted]]]]:
    """Each slice's title and its rows, with the headings in the first row and column."""
    table, across = grid.table, min(1, len(grid.axes) - 1)
    for _, lines in itertools.groupby(grid_cells(table), key=lambda cells: cells[0][2:]):
        rows = []
        for cells in lines:
            labels = table.labels(cells[0])
            rows.append([Painted(labels[0] if across else "")])
            for cell in cells:
                fill = (
                    "#ffffff" if cell in grid.hollow else grade_fill(table.output, table[cell], grid.severity)
                )
                mark = grid.marks.get(cell, "")
                rows[-1].append(Painted(table.value_label(cell) + mark, fill, ink_on(fill), bool(mark)))
        heading = [Painted(""), *(Painted(table.labels(cell)[across]) for cell in cells)]
        title = ", ".join(
            f"{spaced(name)} = {label}" for name, label in zip(grid.axes[2:], labels[2:], strict=True)
        )
        yield title, [heading, *rows]
