"""Join a further file's rows to the earlier ones."""

from dataclasses import replace

import numpy as np

from hesdesk.arrays import Flags, Ints
from hesdesk.data.batches import ADDED
from hesdesk.data.cases import Cases
from hesdesk.data.dates import days, times_of_day
from hesdesk.data.numbers import is_blank, looks_numeric, number_reader, number_text
from hesdesk.data.sheet import Column, Sheet
from hesdesk.wording import listing, plural


def aligned(old: Cases, new: Cases) -> tuple[Sheet, list[str], list[str]]:
    """The new cases under the old ones' columns and decimal mark, the columns that they lack, and their extra ones."""
    sheet = new.source.take(new.source_rows)
    renamed = {
        old.layout.inputs[name]: own for name, own in new.layout.inputs.items() if name in old.layout.inputs
    }
    renamed |= dict(zip(old.layout.ids, new.layout.ids, strict=False))
    found = {name: renamed.get(name) or sheet.find(name) for name in old.source.columns if name not in ADDED}
    empty = Column(("",), np.zeros(len(sheet), np.int32))
    columns = {
        name: _with_mark(sheet, own, old.source.decimal) if own else empty for name, own in found.items()
    }
    codes = {name: sheet.label_codes[own] for name, own in found.items() if own and own in sheet.label_codes}
    return (
        replace(sheet, columns=columns, label_codes=codes),
        [name for name, own in found.items() if own is None],
        [name for name in sheet.columns if name not in found.values()],
    )


def _with_mark(sheet: Sheet, name: str, mark: str | None) -> Column:
    column, read = sheet.columns[name], number_reader(sheet, name)
    if mark == sheet.decimal or not all(is_blank(text) or looks_numeric(text) for text in column.texts):
        return column
    try:
        return column.recoded(
            lambda text: (
                number_text(read(text), mark or ".") if {*",."} & {*text} and "%" not in text else text
            )
        )
    except ValueError:  # Such as dates. A column that must hold numbers is refused when it is read.
        return column


def with_dates_alike(old: Sheet, new: Sheet) -> tuple[Sheet, Sheet, list[str]]:
    """Where two sheets write a column's dates in different ways, write both as year-month-day."""
    names, sheets = [], [old, new]
    for name in new.columns:
        columns = old.columns[name], new.columns[name]
        before = days(columns[0].texts)
        if before is None or np.isnan(before).all() or (after := days(columns[1].texts, before)) is None:
            continue
        joint = days([*columns[0].texts, *columns[1].texts])
        if joint is not None and np.isnan(joint).sum() <= np.isnan(before).sum() + np.isnan(after).sum():
            continue
        names.append(name)
        for at, (column, numbers) in enumerate(zip(columns, (before, after), strict=True)):
            dates, times = numbers.astype("datetime64[D]"), times_of_day(column.texts)
            moments = dates + times if times.any() else dates
            written = np.where(np.isnan(numbers), column.texts, moments.astype(str))
            alike = column.recoded(dict(zip(column.texts, written.tolist(), strict=True)).__getitem__)
            sheets[at] = replace(sheets[at], columns={**sheets[at].columns, name: alike})
    said = f"{new.source} writes the dates of {listing(names)} in another way, so all are now year-month-day."
    return sheets[0], sheets[1], [said] * bool(names)


def updated(
    old: Sheet, new: Sheet, places: Ints, outcome: str | None, differs: Flags
) -> tuple[Sheet, list[str]]:
    """Fill the empty values at the old `places` from the new rows, and take their `outcome` where it `differs`."""
    columns, filled, revised = dict(old.columns), 0, 0
    for name, column in new.columns.items():
        empty = old.columns[name].where(is_blank)[places] & ~column.where(is_blank)
        taken = empty | (differs & (name == outcome))
        filled, revised = filled + int(empty.sum()), revised + int((taken & ~empty).sum())
        if taken.any():
            values = old.columns[name].values
            values[places[taken]] = column.values[taken]
            columns[name] = Column.of(values)
    notices = [
        f"{outcome} has changed in {plural(revised, 'earlier row')}, and is now as in {new.source}."
    ] * bool(revised)
    notices += [f"Filled in {plural(filled, 'empty value')} of earlier rows."] * bool(filled)
    return replace(old, columns=columns), notices


def stacked(old: Sheet, new: Sheet) -> Sheet:
    if not len(new):
        return old
    return replace(
        old,
        source=f"{old.source} + {new.source}",
        columns={
            name: Column.of([*column.values, *new.columns[name].values])
            for name, column in old.columns.items()
        },
        lines=np.concatenate([old.lines, new.lines + old.lines.max()]),
        left_out=(*old.left_out, *new.left_out),
        simulated=old.simulated or new.simulated,
        label_codes={
            name: {**new.label_codes.get(name, {}), **old.label_codes.get(name, {})}
            for name in {*old.label_codes, *new.label_codes}
        },
    )
