"""Tables as an Excel workbook, with a coloured grid on a worksheet each."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hesdesk.formats.files import atomic
from hesdesk.formats.table_rows import grid_cells, grid_rows
from hesdesk.formats.xml_files import UNSTORABLE
from hesdesk.tables.palette import grade_fill, ink_on
from hesdesk.tables.system import System
from hesdesk.tables.table import Cell, Tables

CAPTION = ". Bold, boxed cells differ from the baseline."
LONGEST_TITLE = 31


def write_workbook(
    path: Path, system: System, tables: Tables, notes: Mapping[str, Mapping[Cell, str]]
) -> None:
    """Write each table as a coloured grid on its own worksheet.

    The grids have the layout of a grid CSV, so a worksheet can be edited and imported again.
    """
    from openpyxl import Workbook
    from openpyxl.comments import Comment
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    book = Workbook()
    book.remove(book.active)
    for name, title in worksheet_titles(list(tables)).items():
        table, baseline, sheet = tables[name], system.baseline(name), book.create_sheet(title)
        _put(sheet, 1, 1, name + CAPTION).font = Font(bold=True)
        users = system.users(name, tables)
        _put(sheet, 2, 1, "; ".join(f"{node.name} reads {', '.join(node.inputs)}" for node in users))
        header, *rows = grid_rows(table)
        for column, text in enumerate(header, 1):
            _put(sheet, 4, column, text).font = Font(bold=True)
            widest = max(map(len, [text, *(row[column - 1] for row in rows)]))
            sheet.column_dimensions[sheet.cell(4, column).column_letter].width = min(40, widest + 3)
        for line, (row, cells) in enumerate(zip(rows, grid_cells(table), strict=True), 5):
            placed = [_put(sheet, line, column, text) for column, text in enumerate(row, 1)]
            for target, cell in zip(placed[-len(cells) :], cells, strict=True):
                fill, changed = (
                    grade_fill(table.output, table[cell], system.severity),
                    table[cell] != baseline[cell],
                )
                target.fill = PatternFill("solid", fgColor=fill[1:])
                target.font = Font(color=ink_on(fill)[1:], bold=changed)
                target.alignment = Alignment(horizontal="center")
                remarks = [f"Baseline: {baseline.value_label(cell)}"] if changed else []
                if changed:
                    target.border = Border(*[Side("medium")] * 4)
                if remarks := remarks + list(filter(None, [notes.get(name, {}).get(cell)])):
                    target.comment = Comment(UNSTORABLE.sub(" ", "\n".join(remarks)), "HES Desk")
        sheet.freeze_panes = "A5"
    with atomic(path) as file:
        book.save(file)


def _put(sheet: Any, row: int, column: int, text: str) -> Any:
    cell = sheet.cell(row, column, UNSTORABLE.sub(" ", text))
    cell.data_type = "s"  # openpyxl would store text that starts with = as a formula.
    cell.number_format = "@"
    return cell


def safe_title(name: str) -> str:
    return re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", name)[:LONGEST_TITLE]


def worksheet_titles(names: list[str]) -> dict[str, str]:
    """A worksheet title for each name.

    Excel allows 31 characters, not all of them, and no two titles that differ only in case.
    """
    titles: dict[str, str] = {}
    for number, name in enumerate(names, 1):
        title = safe_title(name)
        if title.casefold() in map(str.casefold, titles.values()):
            title = f"{title[:25]}~{number}"
        titles[name] = title
    return titles
