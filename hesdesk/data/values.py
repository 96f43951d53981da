"""What the text in a column means: a number, a grade or an outcome. Blanks become NaN."""

import math
import re
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from hesdesk.arrays import Floats, Ints
from hesdesk.data.sheet import Sheet
from hesdesk.tables.cuts import Cuts
from hesdesk.tables.scale import Scale, fold
from hesdesk.wording import quoted

BLANKS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ".", "-", "–", "—"})
YES = frozenset({"yes", "y", "true", "t"})
NO = frozenset({"no", "n", "false", "f"})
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


def numbers(sheet: Sheet, name: str, low: float = -math.inf, high: float = math.inf) -> Floats:
    read = number_reader(sheet, name, small=max(-low, high) < 1000)

    def convert(text: str) -> float:
        number = read(text)
        if number < low or number > high:
            allowed = f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
            raise ValueError(f"{quoted(text)} is out of range. Use a number {allowed}.")
        return number

    return sheet.parse(name, convert)


def scores(
    sheet: Sheet, name: str, scale: Scale, overrides: Iterable[str] = (), whole: bool = False
) -> Floats:
    """Scores from 1 at the worst grade. Not evaluated, and any of `overrides`, is NaN."""
    read = number_reader(sheet, name, small=True)
    ungraded = {fold(label) for label in overrides}

    def convert(text: str) -> float:
        if (code := scale.code(text)) is not None:
            return code + 1 if code < scale.count else math.nan
        if is_blank(text) or fold(text) in ungraded:
            return math.nan
        try:
            number = read(text)
        except NotANumberError:
            raise ValueError(f"{quoted(text)} is not a grade. Use {scale.choices()}.") from None
        if scale.has_numeric_labels and (code := scale.code(f"{number:g}")) is not None:
            return code + 1 if code < scale.count else math.nan
        if not 1 <= number <= scale.count or not scale.numbers_are_ranks:
            raise ValueError(f"{quoted(text)} is out of range. Use {scale.choices()}.")
        if (whole or not scale.ordered) and not number.is_integer():
            raise ValueError(f"{quoted(text)} is not a whole grade. Use {scale.choices()}.")
        return number

    return sheet.parse(name, convert)


def cut_scores(sheet: Sheet, name: str, scale: Scale, cuts: Cuts) -> tuple[Floats, Ints]:
    """The scores and codes of a numeric input. A grade's label may stand in for a number."""
    read, labels = number_reader(sheet, name), {fold(label): code for code, label in enumerate(scale.labels)}

    def convert(text: str) -> float:
        try:
            return read(text)
        except NotANumberError:
            if fold(text) in labels:
                return math.nan
            raise

    found = sheet.parse(name, convert)
    named = sheet.parse(name, lambda text: labels.get(fold(text), scale.count)).astype(np.int64)
    codes = np.where(np.isnan(found), named, cuts.code(cuts.intervals(found)))
    return np.where(
        np.isnan(found), np.where(named < scale.count, named + 1, np.nan), cuts.scores(found)
    ), codes


def outcomes(sheet: Sheet, name: str) -> Floats:
    """Numbers, or yes and no as 1 and 0."""
    read = number_reader(sheet, name)
    words = {fold(text) for text in sheet.columns[name].texts}
    # Among numbers, N is "not evaluated". Only beside a yes does it mean no.
    n_means_no = bool(words & YES)

    def convert(text: str) -> float:
        word = fold(text)
        if word == "n" and (not n_means_no or "no" in words):
            return math.nan
        if word in YES or word in NO:
            return float(word in YES)
        try:
            return read(text)
        except NotANumberError:
            raise ValueError(
                f"{quoted(text)} is not an outcome. Use numbers or yes/no, or leave the cell empty."
            ) from None

    values = sheet.parse(name, convert)
    if words & (YES | NO - {"n"}):
        for row in np.flatnonzero(~np.isin(values, (0, 1)) & ~np.isnan(values)).tolist():
            text = quoted(sheet.columns[name][row])
            raise sheet.error(row, name, f"{text} stands among yes/no values. Use yes or no.")
    return values
