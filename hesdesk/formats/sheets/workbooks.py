"""Rows of text from Excel workbooks and Stata files."""

import contextlib
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from hesdesk.errors import HesDeskError
from hesdesk.formats.files import MEGABYTE, check_unpacked_size
from hesdesk.formats.sheets.text_rows import Row
from hesdesk.wording import listing

if TYPE_CHECKING:
    import pandas as pd

MOST_WORKBOOK_BYTES = 1_000 * MEGABYTE
LAST_EXCEL_ROW = 1_048_576


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


@contextlib.contextmanager
def _reading(source: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a message."""
    try:
        yield
    except HesDeskError:
        raise
    except Exception as error:
        raise HesDeskError(
            f"{source} is damaged, or is not {kind} ({type(error).__name__}). Save it again, or save it as CSV."
        ) from None


def _open_workbook(content: bytes, source: str) -> Any:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked_size(archive, source, MOST_WORKBOOK_BYTES)
    warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions, which are not read.
    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)


def worksheet_names(content: bytes, source: str) -> list[str]:
    with _reading(source, "an .xlsx workbook"):
        return [sheet.title for sheet in _open_workbook(content, source).worksheets]


def workbook_rows(content: bytes, source: str, worksheet: str | None) -> Iterator[Row]:
    """The rows of one worksheet.

    With no `worksheet`, the visible one with the widest top rows: a cover sheet is narrow.
    """
    with _reading(source, "an .xlsx workbook"):
        sheets = {sheet.title: sheet for sheet in _open_workbook(content, source).worksheets}
        if worksheet is None:
            worksheet = max(
                sheets, key=lambda name: (sheets[name].sheet_state == "visible", _width(sheets[name]))
            )
        if worksheet not in sheets:
            raise HesDeskError(f"{source} has no worksheet {worksheet!r}. It has {listing(sheets)}.")
        yield from _worksheet_rows(sheets[worksheet])


def _width(sheet: Any) -> int:
    return max((len(row) for _, row in itertools.islice(_worksheet_rows(sheet), 20)), default=0)


def _worksheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state the wrong size.
    for line, cells in enumerate(itertools.islice(sheet.iter_rows(), LAST_EXCEL_ROW), 1):
        end = len(cells)
        while end and cells[end - 1].value is None:
            end -= 1
        if end:
            yield line, [_cell_text(cell) for cell in cells[:end]]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # An id that is shown with leading zeros.
    return _text(value)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).removesuffix(".0")


def stata_rows(content: bytes, source: str) -> Iterator[Row]:
    """The rows of a Stata file.

    Labelled values read as their labels. The header counts as row 1, as it would in a spreadsheet.
    """
    import pandas as pd

    with _reading(source, "a Stata file"):
        try:
            frame = pd.read_stata(io.BytesIO(content))
        except ValueError as error:
            if "not unique" not in str(error):
                raise
            raise HesDeskError(
                f"{source} gives two values of one column the same label. Relabel them."
            ) from None
    return frame_rows(frame)


def frame_rows(frame: "pd.DataFrame") -> Iterator[Row]:
    """The rows of a pandas frame, as text. An index with a name counts as a column."""
    frame = (
        frame.reset_index()
        if any(name is not None and name not in frame for name in frame.index.names)
        else frame
    )
    yield 1, [str(name) for name in frame.columns]
    for start in range(0, len(frame), 2000):
        columns = [
            # Through NumPy's own scalars, so that a single-precision 3.1 stays 3.1.
            map(
                _text,
                column.to_numpy()
                if column.dtype == "float32"
                else column.astype(object).where(column.notna(), None),
            )
            for _, column in frame.iloc[start : start + 2000].items()
        ]
        yield from enumerate(map(list, zip(*columns, strict=True)), start + 2)
