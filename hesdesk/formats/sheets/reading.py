"""The one reader of tabular files."""

import filecmp
import itertools
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hesdesk.arrays import Ints
from hesdesk.data.sheet import Column, Sheet
from hesdesk.errors import HesDeskError
from hesdesk.formats.files import read_bytes, unguard
from hesdesk.formats.sheets.text_rows import Row, decode, split_rows
from hesdesk.formats.sheets.workbooks import is_workbook, stata_rows, workbook_rows, worksheet_names
from hesdesk.paths import resource
from hesdesk.progress import Progress, silent
from hesdesk.wording import plural

MOST_ROWS = 1_000_000
MOST_COLUMNS = 2_000
MOST_VALUES = 50_000_000
CHUNK = 2_000


@dataclass(frozen=True)
class ReadOptions:
    """How to read a tabular file. Whatever is None is detected."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    worksheet: str | None = None


DETECT = ReadOptions()


def clean(text: str) -> str:
    return unguard(unicodedata.normalize("NFC", text).strip().strip("\u200b\ufeff"))


def read_rows(path: Path, options: ReadOptions = DETECT) -> tuple[Iterator[Row], str | None]:
    """The rows that are not empty, and the delimiter if the file is text."""
    content = read_bytes(path)
    delimiter = None
    if is_workbook(content):
        rows = workbook_rows(content, path.name, options.worksheet)
    elif path.suffix.lower() == ".dta":
        rows = stata_rows(content, path.name)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise HesDeskError(
            f"{path.name} is an old or password-protected Excel file. Save it as plain .xlsx or CSV."
        )
    elif content.count(b"\n") > MOST_ROWS + 100:
        raise _too_large(path.name)
    else:
        rows, delimiter = split_rows(
            decode(content, path.name, options.encoding), path.name, options.delimiter
        )
    return (row for row in rows if "".join(row[1]).strip()), delimiter


def worksheets(path: Path) -> list[str]:
    """The titles of a workbook's worksheets. Any other file has none."""
    content = read_bytes(path)
    return worksheet_names(content, path.name) if is_workbook(content) else []


def read_sheet(path: Path, options: ReadOptions = DETECT, progress: Progress = silent) -> Sheet:
    progress(0.0, f"Reading {path.name}")
    rows, delimiter = read_rows(path, options)
    sheet = sheet_from_rows(rows, path.name, options, delimiter, progress)
    return replace(sheet, simulated=is_example(path))


def is_example(path: Path) -> bool:
    """Whether a file is one of the simulated examples, or an exact copy under any name."""
    examples = resource("").glob("*.csv")
    return path.is_file() and any(filecmp.cmp(path, example, shallow=False) for example in examples)


def sheet_from_rows(
    rows: Iterator[Row],
    source: str,
    options: ReadOptions,
    delimiter: str | None = None,
    progress: Progress = silent,
) -> Sheet:
    names, rows = _split_header(rows, source, options.header_row)
    columns, lines = _collect(rows, names, source, progress, padded=delimiter is None)
    # Spreadsheets leave empty columns behind. One with values but no name is kept under its position.
    named = {
        name or f"column {index + 1}": column
        for index, (name, column) in enumerate(zip(names, columns, strict=True))
        if name or column.texts != ("",)
    }
    return Sheet(source, named, lines, options.decimal, delimiter)


def _filled(row: Sequence[str]) -> int:
    return sum(1 for text in row if text.strip())


def _split_header(
    rows: Iterator[Row], source: str, header_row: int | None
) -> tuple[list[str], Iterator[Row]]:
    if header_row is not None:
        rows = itertools.dropwhile(lambda row: row[0] < header_row, rows)
    top = list(itertools.islice(rows, 50))
    if not top:
        raise HesDeskError(f"{source} has no rows. It needs a header, then one row per region.")
    # Titles above the header fill few cells.
    widest = sorted(_filled(row) for _, row in top)[len(top) * 3 // 4]
    start = 0 if header_row else next(i for i, (_, row) in enumerate(top) if _filled(row) > widest * 0.6)
    names = [" ".join(clean(text).split()) for text in top[start][1]]
    if len(names) > MOST_COLUMNS:
        raise _too_large(source)
    seen: Counter[str] = Counter()
    for index, name in enumerate(names):
        seen[name] += 1
        if name and seen[name] > 1:
            names[index] = f"{name} (repeat {seen[name]})"
    return names, itertools.chain(top[start + 1 :], rows)


def _collect(
    rows: Iterator[Row], names: list[str], source: str, progress: Progress, padded: bool
) -> tuple[list[Column], Ints]:
    """Gather rows into columns, with each row's number in the file.

    A workbook does not store the empty cells that end a row, so its rows are `padded`.
    """
    width = len(names)
    needed = max(index + 1 for index, name in enumerate(names) if name or not index)
    codes_of: list[dict[str, int]] = [defaultdict(itertools.count().__next__) for _ in names]
    parts: list[list[Ints]] = [[] for _ in names]
    lines: list[int] = []
    while chunk := list(itertools.islice(rows, CHUNK)):
        for line, row in chunk:
            if (len(row) < needed and not padded) or (len(row) > width and _filled(row[width:])):
                raise HesDeskError(
                    f"{source}, row {line}: it has {plural(len(row), 'value')}, but the header has {needed}. "
                    "Complete or delete the row, and put quotation marks round values that hold the delimiter."
                )
            row.extend([""] * (width - len(row)))
            lines.append(line)
        if len(lines) > MOST_ROWS or len(lines) * width > MOST_VALUES:
            raise _too_large(source)
        for part, codes, texts in zip(
            parts, codes_of, zip(*(row for _, row in chunk), strict=False), strict=False
        ):
            part.append(np.fromiter(map(codes.__getitem__, texts), np.int32, len(texts)))
        progress(1 - 0.97 ** (len(lines) / CHUNK), f"Reading {source}: {len(lines):,} rows")
    if not lines:
        raise HesDeskError(f"{source} has a header but no rows. Add one row per region.")
    columns = []
    for part, codes in zip(parts, codes_of, strict=True):
        cleaned = Column.of(map(clean, codes))
        columns.append(Column(cleaned.texts, cleaned.codes[np.concatenate(part)]))
    return columns, np.array(lines, dtype=np.int32)


def _too_large(source: str) -> HesDeskError:
    return HesDeskError(
        f"{source} is past the limits of {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns and "
        f"{MOST_VALUES:,} values. Remove what the study does not need."
    )
