"""The worksheets of Excel workbooks, as rows of text.

openpyxl and xlrd tell a cell's number format, without which 95% would be read as 0.95. python-calamine does not.
"""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from hesdesk.data.sheet import UNCALCULATED
from hesdesk.errors import HesDeskError
from hesdesk.formats.files import MEGABYTE, check_unpacked_size, read_bytes
from hesdesk.formats.sheets import limits
from hesdesk.formats.sheets.cells import shown_text
from hesdesk.formats.sheets.kinds import not_read, reading
from hesdesk.formats.sheets.merges import Merge
from hesdesk.formats.sheets.text_rows import Row
from hesdesk.formats.sheets.xlsx_markup import Markup, asks_to_calculate, check_estimated_size, read_markup
from hesdesk.tables.scale import name_key
from hesdesk.wording import listing

LAST_EXCEL_ROW = 1_048_576
LONG = 100
_ESCAPED = re.compile("_x(00[01][0-9A-F])_")  # A control character, which XML cannot hold.


@dataclass(frozen=True)
class Worksheet:
    title: str
    visible: bool
    rows: Callable[[], Iterator[Row]]
    merges: Callable[[], list[Merge]]
    top: Callable[[], Iterator[Row]] | None = None  # Where that is quicker than `rows`.

    def rank(self, expected: Collection[str]) -> tuple[bool, int, bool, int]:
        """How likely it is to hold the data: visible, with the `expected` columns, longer than a table, and wide."""
        top, wanted = (
            [row for _, row in itertools.islice((self.top or self.rows)(), LONG)],
            set(map(name_key, expected)),
        )
        # A list of rules names the inputs too, but two names are evidence enough, so that length decides.
        named = min(2, max((len(wanted.intersection(map(name_key, row))) for row in top[:20]), default=0))
        return self.visible, named, bool(named) and len(top) == LONG, max(map(len, top[:20]), default=0)


def choose_worksheet(
    sheets: list[Worksheet], source: str, title: str | None, expected: Collection[str] = ()
) -> tuple[Worksheet, list[str]]:
    """Choose the worksheet with that `title`, or else the likeliest to hold the data."""
    if not sheets:
        raise HesDeskError(f"{source} has no worksheet.")
    if title is not None:
        for sheet in sheets:
            if sheet.title == title:
                return sheet, []
        raise HesDeskError(
            f"{source} has no worksheet {title!r}. It has {listing(sheet.title for sheet in sheets)}."
        )
    ranks = [sheet.rank(expected) if sheets[1:] else () for sheet in sheets]
    chosen, *ties = (sheet for sheet, rank in zip(sheets, ranks, strict=True) if rank == max(ranks))
    others = listing(sheet.title for sheet in ties)
    notice = f"Read the worksheet {chosen.title!r}, and not the equally wide {others}."
    return chosen, [notice] if ties else []


def check_zipped_size(
    path: Path, title: str | None, is_sheet: Callable[[str], bool], row: bytes, value: bytes
) -> None:
    """Refuse a workbook that is too large. Rows are counted in the XML, unless `title` picks one of several sheets."""
    with zipfile.ZipFile(path) as archive:
        check_unpacked_size(archive, path.name, limits.MOST_WORKBOOK_BYTES)
        sheets = [member for member in archive.infolist() if is_sheet(member.filename)]
        for member in sheets if title is None or not sheets[1:] else ():
            if member.file_size > 10 * MEGABYTE:
                with archive.open(member) as stream:
                    check_estimated_size(path.name, stream, member.file_size)
                with archive.open(member) as stream:
                    # Rows that only carry a format are not data.
                    for rows, values, texts in limits.running_counts(stream, [row, value, b"</is>"]):
                        limits.check_size(
                            path.name,
                            min(rows, values + texts) - limits.SPARE_ROWS,
                            (values + texts) // (rows + 1),
                        )


def xlsx_sheets(path: Path, title: str | None) -> list[Worksheet]:
    with reading(path.name, "an .xlsx workbook"):
        check_zipped_size(
            path, title, lambda name: name.startswith("xl/worksheets/sheet"), b"</row>", b"</v>"
        )
        import openpyxl

        warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions, which go unread.
        content = read_bytes(path)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        uncalculated = asks_to_calculate(zipfile.ZipFile(io.BytesIO(content)))
        return [_xlsx_sheet(sheet, path.name, uncalculated) for sheet in book.worksheets]


def _xlsx_sheet(sheet: Any, source: str, asks_to_calculate: bool) -> Worksheet:
    @cache
    def markup() -> Markup:
        with reading(source, "an .xlsx workbook"), sheet._get_source() as stream:
            return read_markup(stream, asks_to_calculate)

    return Worksheet(
        sheet.title,
        sheet.sheet_state == "visible",
        lambda: _xlsx_rows(sheet, source, markup().uncalculated),
        lambda: markup().merges,
        lambda: _xlsx_rows(sheet, source, {}),
    )


def _xlsx_rows(sheet: Any, source: str, uncalculated: Mapping[int, list[int]]) -> Iterator[Row]:
    with reading(source, "an .xlsx workbook"):
        sheet.reset_dimensions()  # Some programs state the wrong size.
        for line, cells in enumerate(itertools.islice(sheet.iter_rows(), LAST_EXCEL_ROW), 1):
            formulas, end = uncalculated.get(line, ()), len(cells)
            while end and cells[end - 1].value is None and end - 1 not in formulas:
                end -= 1
            texts = [_xlsx_text(cell) for cell in cells[:end]]
            for column in formulas:
                texts[column] = UNCALCULATED
            if end:
                yield line, texts


def _xlsx_text(cell: Any) -> str:
    if type(value := cell.value) is not str:
        return shown_text(value, _number_format(cell))
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), value) if "_x00" in value else value


def _number_format(cell: Any) -> str:
    try:
        return (cell.data_type == "n" and cell.number_format) or "General"
    except IndexError:  # The workbook has no styles, which are optional.
        return "General"


def xls_sheets(path: Path, title: str | None) -> list[Worksheet]:
    import xlrd

    content = read_bytes(path)
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise not_read(path.name, "protected by a password")
    if "WordDocument".encode("utf-16-le") in content:
        raise not_read(path.name, "a Word document")

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return shown_text(xlrd.xldate_as_datetime(cell.value, book.datemode), "")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        value = bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
        return shown_text(value, number_format.format_str if number_format else "General")

    def rows(sheet: Any) -> Iterator[Row]:
        with reading(path.name, "an .xls workbook"):
            for line, cells in enumerate(sheet.get_rows(), 1):
                texts = [text(cell) if cell.value != "" else "" for cell in cells]
                while texts and not texts[-1]:
                    texts.pop()
                if texts:
                    yield line, texts

    def merges(sheet: Any) -> list[Merge]:
        return [Merge(above + 1, last, start, end) for above, last, start, end in sheet.merged_cells]

    with reading(path.name, "an .xls workbook without a password"):
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        return [
            Worksheet(sheet.name, sheet.visibility == 0, partial(rows, sheet), partial(merges, sheet))
            for sheet in book.sheets()
        ]
