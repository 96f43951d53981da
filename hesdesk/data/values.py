"""Parse a column's text as numbers, grades or outcomes. Blanks become NaN."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hesdesk.arrays import Floats, Ints
from hesdesk.data.meanings import recoder, require_value, value_key
from hesdesk.data.numbers import (
    NotANumberError,
    any_number,
    is_blank,
    is_percent,
    looks_numeric,
    number_reader,
)
from hesdesk.data.sheet import UNCALCULATED, Sheet
from hesdesk.errors import HesDeskError
from hesdesk.tables.bands import cuts_for, looks_banded, read_bands
from hesdesk.tables.cuts import Cuts
from hesdesk.tables.inputs import Input
from hesdesk.tables.scale import Scale, fold
from hesdesk.tables.scoring import round_half_up
from hesdesk.wording import listing, quoted

T = TypeVar("T")
YES = frozenset({"yes", "y", "true", "t"})
NO = frozenset({"no", "n", "false", "f"})


def read_labels_or_codes(sheet: Sheet, name: str, read: Callable[[Sheet], T]) -> tuple[T, bool]:
    """Read a column by its labels if they fit, and else by their codes. Also says whether it took the codes."""
    try:
        return read(sheet), False
    except HesDeskError as error:
        if name not in sheet.label_codes:
            raise
        try:
            return read(sheet.with_codes(name)), True
        except HesDeskError:
            raise error from None


def numbers(
    sheet: Sheet, name: str, low: float = -math.inf, high: float = math.inf, per_cent: int = 1
) -> Floats:
    sheet = sheet.with_codes(name) if name in sheet.label_codes else sheet
    read = number_reader(sheet, name, max(-low, high) < 1000, per_cent)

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
    if name in sheet.label_codes:
        _require_labels_to_match_codes(sheet, name, scale, overrides)
    return read_labels_or_codes(
        sheet, name, lambda form: form.parse(name, score_reader(form, name, scale, overrides, whole))
    )[0]


def contradicted_label(sheet: Sheet, name: str, scale: Scale, overrides: Iterable[str]) -> str | None:
    """A label whose code stands for another grade, if some of a column's values can be read only by their codes."""
    codes, column = sheet.label_codes.get(name, {}), sheet.columns[name]

    known = set(map(fold, (*scale.labels, *overrides)))

    def needs_code(text: str) -> bool:
        return fold(text) not in known and not is_blank(text) if text in codes else looks_numeric(text)

    if codes and any(map(needs_code, column.texts)):
        for label, code in codes.items():
            grade = scale.code(label)
            if grade is not None and grade < scale.count and scale.code(code) != grade:
                return label
    return None


def _require_labels_to_match_codes(sheet: Sheet, name: str, scale: Scale, overrides: Iterable[str]) -> None:
    if label := contradicted_label(sheet, name, scale, overrides):
        others = [
            text
            for text in sheet.columns[name].texts
            if not is_blank(text) and fold(text) not in map(fold, scale.labels)
        ]
        raise HesDeskError(
            f"{sheet.source}, column {name!r}: code {sheet.label_codes[name][label]} is labelled {label}, so the codes "
            f"may not count from 1 at the worst grade. Say which grade is meant by {listing(others)}.",
            f"--map {name}:VALUE=GRADE",
        )


def carried_numbers(scale: Scale) -> dict[float, int]:
    """The code of the label that carries each number, as "2 - High" carries 2 and "Yes" 1.

    It is empty unless each label carries its own number, and they are not the ranks.
    """
    words = [fold(grade) for grade in scale.grades]
    carried = [["1"] if word in YES else ["0"] if word in NO else re.findall(r"\d+", word) for word in words]
    if scale.has_numeric_labels or looks_banded(words) or set(map(len, carried)) != {1}:
        return {}
    own = {float(number): code for code, [number] in enumerate(carried)}
    return own if len(own) == scale.count and list(own) != list(range(1, scale.count + 1)) else {}


def own_numbers(sheet: Sheet, name: str, scale: Scale) -> dict[float, int]:
    """The `carried_numbers` of a scale, if a column holds some and no others."""
    if sheet.simulated or not (own := carried_numbers(scale)):
        return {}
    held = {any_number(text) for text in sheet.columns[name].texts} - {None}
    return own if held and held <= set(own) else {}


def _answer(text: str) -> bool | None:
    return True if fold(text) in YES else False if fold(text) in NO else None


def score_reader(
    sheet: Sheet, name: str, scale: Scale, overrides: Iterable[str], whole: bool = False
) -> Callable[[str], float]:
    read = number_reader(sheet, name, small=True, per_cent=100)
    ungraded, labels = {fold(label) for label in overrides}, set(map(fold, scale.labels))
    by_value = {
        any_number(label): code for code, label in enumerate(scale.labels) if scale.has_numeric_labels
    }
    answers = list(map(_answer, scale.grades))
    banded, own = looks_banded(scale.grades), own_numbers(sheet, name, scale)

    def convert(text: str) -> float:
        if own and (number := any_number(text)) is not None:
            return own[number] + 1
        if (
            banded
            and not sheet.simulated
            and looks_numeric(text)
            and fold(text).removesuffix(".0") not in labels
        ):
            raise ValueError(
                f"{quoted(text)} is a number, and the grades are ranges. Use {listing(scale.grades, 13)}."
            )
        if (code := scale.code(text)) is not None:
            return code + 1 if code < scale.count else math.nan
        if (answer := _answer(text)) is not None and set(answers) == {True, False}:
            return answers.index(answer) + 1
        if is_blank(text) or fold(text) in ungraded:
            return math.nan
        try:
            number = read(text)
        except NotANumberError:
            raise ValueError(f"{quoted(text)} is not a grade. Use {scale.choices()}.") from None
        if (code := by_value.get(number)) is not None:
            return code + 1 if code < scale.count else math.nan
        if not 1 <= number <= scale.count or not scale.numbers_are_ranks:
            raise ValueError(f"{quoted(text)} is out of range. Use {scale.choices()}.")
        if (whole or not scale.ordered) and not number.is_integer():
            raise ValueError(f"{quoted(text)} is not a whole grade. Use {scale.choices()}.")
        return number

    return convert


def with_implied_cuts(sheet: Sheet, name: str, item: Input) -> Input:
    """Give an input the cuts that its labels imply, if it has none and its column holds numbers."""
    if item.cuts or item.other or not read_bands(item.scale.grades):
        return item
    labels = set(map(fold, item.scale.labels))
    if not any(looks_numeric(text) and fold(text) not in labels for text in sheet.columns[name].texts):
        return item
    try:
        return replace(item, cuts=cuts_for(item.scale.grades))
    except HesDeskError as error:
        raise HesDeskError(f"{sheet.source}, column {name!r} holds numbers. {error}") from None


def input_scores(sheet: Sheet, name: str, item: Input, overrides: Iterable[str]) -> tuple[Floats, Ints]:
    """An input's unrounded scores, and their codes."""
    if cuts := with_implied_cuts(sheet, name, item).cuts:
        return cut_scores(sheet, name, item.scale, cuts)
    if item.other:
        others = set(distinct_others(sheet, name, item))
        recoded = sheet.columns[name].recoded(lambda text: item.other or "" if text in others else text)
        sheet = replace(sheet, columns={**sheet.columns, name: recoded}, label_codes={})
    found = scores(sheet, name, item.scale, overrides)
    return found, round_half_up(np.nan_to_num(found, nan=item.scale.count + 1)) - 1


def distinct_others(sheet: Sheet, name: str, item: Input) -> list[str]:
    """The values of a column that are none of an input's labels."""
    named = set(map(value_key, (*item.scale.labels, UNCALCULATED)))
    return [text for text in sheet.columns[name].texts if not (is_blank(text) or value_key(text) in named)]


def cut_scores(sheet: Sheet, name: str, scale: Scale, cuts: Cuts) -> tuple[Floats, Ints]:
    """The scores and codes of a numeric input. A grade's label may stand in for a number."""
    found, named = cut_numbers(sheet, name, scale, cuts)
    codes = np.where(np.isnan(found), named, cuts.code(cuts.intervals(found)))
    stand_ins = np.where(named < scale.count, named + 1, np.nan)
    return np.where(np.isnan(found), stand_ins, cuts.scores(found)), codes


def cut_numbers(sheet: Sheet, name: str, scale: Scale, cuts: Cuts) -> tuple[Floats, Ints]:
    """A numeric input's numbers in the units of its cuts, and the codes of the grades that stand in for some."""
    per_cent = percent_divisor(sheet, name, cuts)
    labels = {fold(label): code for code, label in enumerate(scale.labels)}
    if per_cent == 1:
        _require_one_unit(sheet, name)

    def read_form(form: Sheet) -> tuple[Floats, Ints]:
        read = number_reader(form, name, per_cent=per_cent or 1)

        def convert(text: str) -> float:
            try:
                return read(text)
            except NotANumberError:
                if fold(text) in labels:
                    return math.nan
                raise

        named = form.parse(name, lambda text: labels.get(fold(text), scale.count))
        return form.parse(name, convert), named.astype(np.int64)

    return read_labels_or_codes(sheet, name, read_form)[0]


def percent_divisor(sheet: Sheet, name: str, cuts: Cuts) -> int | None:
    """The divisor that puts percentages in the cuts' units: 1 or 100, or None if there are no percentages.

    The reading that spreads the values over more grades is the one meant.
    """
    if not (shown := _percentages(sheet, name)).size:
        return None
    as_points, as_fractions = (len(set(cuts.intervals(shown / divisor).tolist())) for divisor in (1, 100))
    if as_points != as_fractions:
        return 1 if as_points > as_fractions else 100
    return 100 if max(map(abs, cuts.points)) <= 1 and np.abs(shown).max() > 2 else 1


def _percentages(sheet: Sheet, name: str) -> Floats:
    found = map(any_number, filter(is_percent, sheet.columns[name].texts))
    return np.array([number for number in found if number is not None])


def _require_one_unit(sheet: Sheet, name: str) -> None:
    """Refuse a column that mixes fractions with percentages, such as 0.65 and 95%."""
    if np.abs(_percentages(sheet, name)).max(initial=0) > 2:
        column = sheet.columns[name]
        rows = np.flatnonzero(
            column.where(lambda text: not is_percent(text) and 0 < abs(any_number(text) or 0) < 1)
        )
        if len(rows):
            problem = f"{quoted(column[rows[0]])} stands among percentages. Write it as one too."
            raise sheet.error(rows[0], name, problem, len(rows) - 1)


def outcomes(
    sheet: Sheet, name: str, success: str | None = None, missing: Sequence[str] = (), by_codes: bool = False
) -> Floats:
    """Parse an outcome: numbers, or yes and no as 1 and 0.

    With a `success`, that value is 1 and the other 0. Labelled values are amounts only `by_codes`.
    """
    if missing:
        recode = recoder(sheet, name, dict.fromkeys(missing, ""))
        blanked = sheet.columns[name].recoded(lambda text: text if recode(text) is None else "")
        sheet = replace(sheet, columns={**sheet.columns, name: blanked})
    if success is not None:
        return _successes(sheet, name, success)
    _require_one_unit(sheet, name)
    if by_codes:
        return _plain_outcomes(sheet.with_codes(name), name)
    if labels := unexplained_labels(sheet, name):
        values = listing(f"{sheet.label_codes[name][label]} {label}" for label in labels)
        raise HesDeskError(
            f"{sheet.source}, column {name!r} has labelled values: {values}. Say what they mean: which one counts as "
            "success, with any third marked as missing, or that their codes are an amount.",
            "--success VALUE and --missing COL=VALUE, or --by-codes",
        )
    try:
        return read_labels_or_codes(sheet, name, lambda form: _plain_outcomes(form, name))[0]
    except HesDeskError:
        if len(pair := distinct_values(sheet, name)) != 2 or any(map(looks_numeric, pair)):
            raise
        raise HesDeskError(
            f"{sheet.source}, column {name!r} holds {quoted(pair[0])} and {quoted(pair[1])}. Say which counts as 1.",
            "--success VALUE",
        ) from None


def unexplained_labels(sheet: Sheet, name: str) -> list[str]:
    """An outcome's labels, unless they are yes and no, or numbers, or stand for the codes 0 and 1."""
    if not (codes := sheet.label_codes.get(name, {})):
        return []
    texts = [text for text in sheet.columns[name].texts if not is_blank(text)]
    labels = [text for text in codes if text in texts and not looks_numeric(text)]
    agree = all(_answer(text) in (None, codes.get(text, text) == "1") for text in texts)
    is_binary = agree and {codes.get(text, text) for text in texts} <= {"0", "1"}
    return [] if is_binary or None not in map(_answer, texts) else labels


def distinct_values(sheet: Sheet, name: str, most: int = 50) -> list[str]:
    """One spelling of each value that is not blank, among a column's first `most` texts."""
    texts = [text for text in sheet.columns[name].texts[:most] if not is_blank(text)]
    return list({value_key(text): text for text in reversed(texts)}.values())[::-1]


def _successes(sheet: Sheet, name: str, success: str) -> Floats:
    require_value(sheet, name, success)
    if len(found := distinct_values(sheet, name)) > 2:
        raise HesDeskError(
            f"{sheet.source}, column {name!r} has more than two values: {listing(found, 6)}. "
            "To read it as yes or no, mark the others as missing.",
            "--missing VALUE",
        )
    recode = recoder(sheet, name, {success: "1"})
    return sheet.parse(name, lambda text: math.nan if is_blank(text) else float(recode(text) is not None))


def _plain_outcomes(sheet: Sheet, name: str) -> Floats:
    read = number_reader(sheet, name)
    words = {fold(text) for text in sheet.columns[name].texts}
    # N is "not evaluated" among numbers, and beside Yes and No. Beside Y, or a Yes alone, it means no.
    n_means_no = "y" in words or (bool(words & YES) and "no" not in words)

    def convert(text: str) -> float:
        word = fold(text)
        if word == "n" and not n_means_no:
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
