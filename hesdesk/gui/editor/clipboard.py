"""Blocks of cells as the tab-separated text that spreadsheets copy and paste."""

import csv
import io

from hesdesk.errors import HesDeskError
from hesdesk.formats.files import csv_text
from hesdesk.formats.sheets.reading import clean
from hesdesk.gui.editor.geometry import Geometry
from hesdesk.tables.table import Cell, Table, require_code


def copy_block(table: Table, geometry: Geometry, cells: frozenset[Cell], as_numbers: bool) -> str:
    """The rectangle round the selection, empty where a cell is not selected."""
    texts = {geometry.place_of[cell]: table.output.show(table[cell], as_numbers) for cell in cells}
    rows, columns = (range(min(axis), max(axis) + 1) for axis in zip(*texts, strict=True))
    return csv_text(([texts.get((row, column), "") for column in columns] for row in rows), "\t")


def paste_block(table: Table, geometry: Geometry, cells: frozenset[Cell], text: str) -> dict[Cell, int]:
    """Work out the cells that a paste sets.

    One value fills the selection. A block lands at its top left, whole or not at all. Blanks are skipped.
    """
    block = _parse(text)
    if len(block) == 1 and len(block[0]) == 1:
        return dict.fromkeys(cells, require_code(table.output, block[0][0]))
    block = _without_headings(block, table, geometry)
    top, left = (min(axis) for axis in zip(*(geometry.place_of[cell] for cell in cells), strict=True))
    values = {}
    for row, texts in enumerate(block):
        for column, value in enumerate(texts):
            if not value:
                continue
            if (cell := geometry.cell_at_place.get((top + row, left + column))) is None:
                raise HesDeskError(
                    f"The block of {len(block)} × {max(map(len, block))} does not fit here, so nothing was pasted. "
                    "Select a cell further up or to the left."
                )
            try:
                values[cell] = require_code(table.output, value)
            except HesDeskError as error:
                raise HesDeskError(
                    f"Nothing was pasted. Row {row + 1}, column {column + 1} of the block: {error}"
                ) from None
    return values


def _parse(text: str) -> list[list[str]]:
    delimiter = next((mark for mark in "\t;," if mark in text), "\t")
    try:
        rows = csv.reader(io.StringIO(text.rstrip("\r\n"), newline=""), delimiter=delimiter)
        block = [[clean(value) for value in row] for row in rows]
    except csv.Error:
        block = []
    if not any(map(any, block)):
        raise HesDeskError("The clipboard holds no grades. Copy a block of cells first.")
    return block


def _without_headings(block: list[list[str]], table: Table, geometry: Geometry) -> list[list[str]]:
    """Strip the headings from a pasted block.

    Headings are grades too, so they are known by the corner that is not one, and by their order.
    """
    if (
        geometry.down is None
        or len(block) < 3
        or len(block[0]) < 3
        or table.output.code(block[0][0]) is not None
    ):
        return block
    across = tuple(table.inputs[geometry.across].code(text) for text in block[0][1:])
    down = tuple(table.inputs[geometry.down].code(row[0]) if row else None for row in block[1:])
    if any(None in codes or len(set(codes)) < len(codes) for codes in (across, down)):
        return block
    if across != geometry.column_codes[: len(across)] or down != geometry.row_codes[: len(down)]:
        raise HesDeskError(
            "The block's headings are not in the order of this grid, so nothing was pasted. "
            "Save it as a file and use File > Import Tables, which goes by the headings."
        )
    return [row[1:] for row in block[1:]]
