"""Numbers as people write them: any decimal mark, grouping and digits."""

import math
import re
from collections.abc import Callable, Iterable
from functools import cache

from hesdesk.data.sheet import Sheet
from hesdesk.wording import quoted

BLANKS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ".", "-", "–", "—"})
LARGEST = 1e30

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)


class NotANumberError(ValueError):
    pass


def is_blank(text: str) -> bool:
    return text.casefold() in BLANKS


def _to_number(text: str, decimal: str) -> float | None:
    text = text.replace("−", "-")
    whole, mark, fraction = text.partition(decimal)
    group = "[ '’\u00a0\u202f" + ("," if decimal == "." else ".") + "]"
    if not whole.isdigit() and re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({group}\d{{3}})+", whole):
        whole = re.sub(group, "", whole)
    if "." in whole:
        return None
    plain = whole + ("." if mark else "") + fraction
    return float(plain) if _PLAIN.fullmatch(plain) else None


def _marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks without which some of `texts` would not be numbers."""
    marks = set()
    for text in texts:
        if "," in text or "." in text:
            readable = [mark for mark in ".," if _to_number(text, mark) is not None]
            if len(readable) == 1:
                marks.add(readable[0])
                if len(marks) == 2:
                    break
    return marks


def number_reader(sheet: Sheet, name: str, small: bool = False) -> Callable[[str], float]:
    """Reads a column's numbers. `small` ones are below 1,000, so any mark in them is a decimal mark."""

    @cache
    def decimal_mark() -> str | None:
        marks = _marks_shown(sheet.columns[name].texts) or _marks_shown(
            text for column in sheet.columns.values() for text in column.texts[:200]
        )
        return marks.pop() if len(marks) == 1 else None

    def read(text: str) -> float:
        if is_blank(text):
            return math.nan
        mark = sheet.decimal
        if mark is None and sheet.delimiter is None and "," not in text:
            mark = "."  # A workbook's own numbers.
        if mark is None and not small and _EITHER_WAY.fullmatch(text):
            mark = decimal_mark() or ("." if "." in text and sheet.delimiter != ";" else None)
            if mark is None:
                raise ValueError(
                    f"{quoted(text)} could be a decimal or a number of thousands. "
                    "Choose the decimal mark (--decimal), or save the file without thousands separators."
                )
        for candidate in mark or (",." if small and "," in text else ".,"):
            if (number := _to_number(text, candidate)) is not None:
                if abs(number) > LARGEST:
                    raise ValueError(f"{quoted(text)} is too large. Use numbers below {LARGEST:g}.")
                return number
        raise NotANumberError(f"{quoted(text)} is not a number. Type a number, or leave the cell empty.")

    return read


def number_text(number: float, mark: str) -> str:
    """Write a number so that it reads back, with a fourth decimal where three could be taken for thousands."""
    text = "" if math.isnan(number) else repr(number).removesuffix(".0")
    return (text + "0" if re.search(r"\.\d{3}$", text) else text).replace(".", mark)
