"""Find the rows that add up others: totals, subtotals and averages.

A word alone is not enough, since a region may be called Total. The numbers or the place must agree.
"""

import re
from dataclasses import replace

import numpy as np

from hesdesk.arrays import Floats
from hesdesk.data.numbers import any_number, is_blank, looks_numeric
from hesdesk.data.sheet import Column, Sheet
from hesdesk.wording import listing, quoted

_TOTALS = (
    "total",
    "gesamt",
    "summe",
    "totaal",
    "totale",
    "итого",
    "всего",
    "合计",
    "总计",
    "小计",
    "合計",
    "小計",
    "tổng",
    "कुल",
)
_SUMMARIES = ("sum", "average", "mean", "overall", "all")
_ANY = "|".join(_TOTALS + _SUMMARIES)
_MENTION = re.compile(rf"(sub|grand|zwischen)?[ -]?({_ANY})(s|summe)?(\W.*)?|.*\W(sub-?)?({_ANY})s?\W*")
_BARE_TOTAL = re.compile(rf"\W*(sub|grand|zwischen)?[ -]?({'|'.join(_TOTALS)})s?( cộng)?\W*")
_BARE = re.compile(rf"\W*({_ANY})\W*")
LABEL_COLUMNS = 4


def without_totals(sheet: Sheet) -> Sheet:
    labels, last = _labelled_rows(sheet), len(sheet) - 1
    first = next(iter(sheet.columns.values()))
    if last > 2 and not first[last] and np.count_nonzero(first.codes == first.codes[last]) == 1:
        labels.setdefault(last, "")
    if not labels or last < 2:
        return sheet
    is_data = np.ones(len(sheet), dtype=bool)
    is_data[list(labels)] = False
    numbers = [found for column in sheet.columns.values() if (found := _numbers(column)) is not None]
    figures = np.array(numbers).reshape(len(numbers), len(sheet))
    marks = [-1, *sorted(labels), last + 1]
    reasons, doubtful = {}, []
    for before, row, after in zip(marks, marks[1:-1], marks[2:], strict=False):
        label, blocks = (
            labels[row].casefold(),
            (figures[:, before + 1 : row], figures[:, row + 1 : after], figures[:, is_data]),
        )
        bare, closing = bool(_BARE_TOTAL.fullmatch(label)), not is_data[row:].any()
        if any(_adds_up(figures[:, row], block) for block in blocks) or (
            (bare or _BARE.fullmatch(label))
            and (_stands_apart(sheet, row) or (closing and _is_only(sheet, row, labels[row])))
        ):
            reasons[row] = "a total of other rows"
        elif bare and _is_only(sheet, row, labels[row]):
            doubtful.append(f"{quoted(labels[row])} in row {sheet.lines[row]}")
    notices = [f"Kept {listing(doubtful, 4)}, whose numbers are no total of other rows."] if doubtful else []
    names = Column.of(labels.get(row, "") for row in range(len(sheet))) if reasons else first
    return replace(sheet, notices=(*sheet.notices, *notices)).without(reasons, names)


def _labelled_rows(sheet: Sheet) -> dict[int, str]:
    """The rows whose first cells mention a total, with that text. A word that many rows share is a category."""
    found: dict[int, str] = {}
    for column in list(sheet.columns.values())[:LABEL_COLUMNS]:
        everything = "\n".join(column.texts).casefold()
        if any(word in everything for word in _TOTALS + _SUMMARIES):
            rows = np.flatnonzero(
                column.where(lambda text: len(text) < 80 and bool(_MENTION.fullmatch(text.casefold())))
            )
            if len(rows) <= max(1, len(sheet) / 2.5):
                found = {row: column[row] for row in rows.tolist()} | found
    return found


def _numbers(column: Column) -> Floats | None:
    sample = [text for text in column.texts[:30] if not is_blank(text)]
    if not sample or sum(map(looks_numeric, sample)) < 0.6 * len(sample):
        return None
    return np.array([any_number(text) for text in column.texts], dtype=float)[column.codes]


def _adds_up(own: Floats, block: Floats) -> bool:
    """Whether some of a row's numbers are a block's sums, and most of them its sums or its means."""
    counts, known = (~np.isnan(block)).sum(axis=1), ~np.isnan(own)
    if block.shape[1] < 2 or not known.any():
        return False
    sums = np.nansum(block, axis=1)
    # A sum that one row makes up alone, as among zeros and ones, says nothing.
    summed = (
        np.isclose(own, sums, rtol=2e-3) & (np.count_nonzero(np.nan_to_num(block), axis=1) > 1) & (sums != 0)
    )
    averaged = np.isclose(own, sums / np.maximum(counts, 1), rtol=0.05)
    return bool(summed.any() and (summed | averaged)[known].mean() > 0.5)


def _stands_apart(sheet: Sheet, row: int) -> bool:
    """Whether it is empty in a column that nearly all rows fill with text, such as a grade's."""
    for column in sheet.columns.values():
        if not column[row] and np.mean(column.codes == column.codes[row]) <= max(0.02, 1 / len(sheet)):
            return True
    return False


def _is_only(sheet: Sheet, row: int, label: str) -> bool:
    """Whether no other row has that label, and it is not in a column of a few categories, as a grade is."""
    column = next(column for column in sheet.columns.values() if column[row] == label)
    alone = np.count_nonzero(column.codes == column.codes[row]) == 1
    return bool(
        alone and (column is next(iter(sheet.columns.values())) or len(column.texts) > max(6, len(sheet) / 2))
    )
