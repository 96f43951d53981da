"""What tells one case from another: its id, and its date of arrival."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hesdesk.arrays import Flags, Floats, Ints, group_rows
from hesdesk.data.cases import Cases, case_ids
from hesdesk.data.dates import days, times_of_day
from hesdesk.data.layout import Layout
from hesdesk.data.numbers import looks_numeric
from hesdesk.data.sheet import Sheet
from hesdesk.wording import plural

Dates = NDArray[np.datetime64]
ARRIVAL = re.compile(
    r"^date$|arriv|admi(t|ssion)|visit|decision|decided|appl(ied|ication)|received|open|start|creat|regist|enrol|refer",
    re.IGNORECASE,
)
OTHER_DATE = re.compile(
    r"birth|born|dob|since|last|prev|next|readm|follow|clos|\bend|_end|disch|outcome|de(ath|fault)|died|due|expir|"
    r"export|extract|updat|modif|as.of",
    re.IGNORECASE,
)
ID_NAME = re.compile(r"(^|[\s_.])(id|no|nr|num|number|ref|reference|key|mrn)\.?$|#", re.IGNORECASE)
NEARLY_ALL = 0.9


def id_key(text: str) -> str:
    """An id in a form that stays the same when a spreadsheet drops its zeros or changes its case."""
    text = text.strip().lower()
    return (text.lstrip("0") or "0") if text.isascii() and text.isdigit() else text


def likely_ids(sheet: Sheet, layout: Layout) -> tuple[str, ...]:
    """The layout's id columns, or else one that would have been taken for the id but for its repeats."""
    if layout.ids:
        return layout.ids
    inputs = [sheet.columns[name].codes for name in layout.inputs.values()]
    for name, column in sheet.columns.items():
        sample = column.texts[:30]
        if name in layout.inputs.values() or len(column.texts) < max(30, len(sheet) / 5):
            continue
        coded = all(re.fullmatch(r"\S*\d\S*|", text) and not looks_numeric(text) for text in sample)
        if ID_NAME.search(name) or (coded and days(sample) is None and _name_cases([column.codes], inputs)):
            return (name,)
    return ()


def _name_cases(keys: Sequence[NDArray[Any]], inputs: Iterable[NDArray[Any]]) -> bool:
    """Whether rows with the same keys nearly always have the same inputs, unlike those of one place or person."""
    return len(group_rows(keys)[0]) >= NEARLY_ALL * len(group_rows([*keys, *inputs])[0])


def with_ids(cases: Cases, names: tuple[str, ...]) -> Cases:
    """The cases under other id columns, if they have them."""
    ids = tuple(filter(None, map(cases.sheet.find, names)))
    if not ids or len(ids) < len(names) or ids == cases.layout.ids:
        return cases
    return replace(cases, layout=replace(cases.layout, ids=ids), ids=case_ids(cases.sheet, ids))


def with_likely_ids(cases: Cases) -> Cases:
    return with_ids(cases, likely_ids(cases.sheet, cases.layout))


def dates_in(sheet: Sheet, name: str | None, earlier: Dates | None = None) -> Dates | None:
    """Each row's day in a column, if the sheet has it and it holds dates. They follow on from any `earlier` ones."""
    if not (found := name and sheet.find(name)):
        return None
    column = sheet.columns[found]
    numbers = days(column.texts, None if earlier is None else earlier[~np.isnat(earlier)].astype(float))
    return (
        None if numbers is None or np.isnan(numbers).all() else numbers[column.codes].astype("datetime64[D]")
    )


def with_times(sheet: Sheet, name: str, dates: Dates) -> Dates:
    """A column's `dates` to the minute, so that two visits on one day differ."""
    column = sheet.columns[sheet.require(name)]
    return np.asarray(dates + times_of_day(column.texts)[column.codes])


def arrival_dates(sheet: Sheet) -> tuple[str, Dates] | None:
    """The column of dates on which the cases came, and each row's date.

    It goes by its name, or by being the only full column of dates whose name says nothing else.
    """
    names = [name for name in sheet.columns if not OTHER_DATE.search(name)]
    for name in filter(ARRIVAL.search, names):
        if (dates := dates_in(sheet, name)) is not None:
            return name, dates
    full = [
        (name, dates)
        for name in names
        if (dates := dates_in(sheet, name)) is not None and np.isnat(dates).mean() < 0.02
    ]
    return full[0] if len(full) == 1 else None


def kept_rows(cases: Cases, dates: Dates | None, has_outcome: Flags) -> Ints:
    """For each row, the row that stands for its case: the last with an outcome that has its id, date and inputs."""
    if not cases.layout.ids or len(cases) < 2:
        return np.arange(len(cases))
    ids = cases.ids.recoded(id_key)
    keys = [np.where(ids.where(bool), ids.codes, -1 - np.arange(len(cases)))]
    keys += [] if dates is None else [dates.astype(np.int64)]
    if not _name_cases(keys, cases.scores.T):
        return np.arange(len(cases))
    same = group_rows([*keys, *cases.scores.T])[1]
    order = np.lexsort((has_outcome, same))
    return np.asarray(order[np.cumsum(np.bincount(same)) - 1][same])


def describe_copies(cases: Cases, kept: Ints, outcomes: Floats) -> str:
    """Say how many rows stand aside for others of the same case, and whether their outcomes disagree."""
    if not (count := int((kept != np.arange(len(kept))).sum())):
        return ""
    said = f"Left out {plural(count, 'row')} whose case is in {cases.sheet.source} again."
    if len(rows := np.flatnonzero((outcomes != outcomes[kept]) & ~np.isnan(outcomes))):
        lines = cases.sheet.lines[[rows[0], kept[rows[0]]]]
        said += (
            f" In {len(rows):,} of them the outcome differs, as row {lines[0]} does from row {lines[1]}. "
            "The later row was taken, so delete it if the earlier is right."
        )
    return said
