"""What the text in a column means: a number, a grade or an outcome. Blanks become NaN."""

import math
from collections.abc import Iterable

import numpy as np

from hesdesk.arrays import Floats, Ints
from hesdesk.data.numbers import NotANumberError, is_blank, number_reader
from hesdesk.data.sheet import Sheet
from hesdesk.tables.cuts import Cuts
from hesdesk.tables.scale import Scale, fold
from hesdesk.wording import quoted

YES = frozenset({"yes", "y", "true", "t"})
NO = frozenset({"no", "n", "false", "f"})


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
