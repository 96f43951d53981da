"""Add a further file of cases to a project, and adopt new tables, without losing which tables gave which grades."""

import datetime
import itertools
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hesdesk.arrays import Flags
from hesdesk.data.batches import ADDED, ASSIGNED, BATCH, as_batch, has_batches
from hesdesk.data.cases import Cases, case_ids, parse_cases
from hesdesk.data.numbers import is_blank, looks_numeric, number_reader, number_text
from hesdesk.data.sheet import Column, Sheet
from hesdesk.errors import HesDeskError
from hesdesk.pilot.plan import Assignment, Plan
from hesdesk.pilot.review import refuse_earlier
from hesdesk.project.document import Document
from hesdesk.project.history import Edit
from hesdesk.project.study_edits import with_usable_weights
from hesdesk.project.table_edits import set_baseline
from hesdesk.study.study import Weights
from hesdesk.tables.scoring import final_scores
from hesdesk.tables.table import Tables
from hesdesk.wording import listing, plural


def with_batch(document: Document, new: Cases, origin: Tables | Plan) -> tuple[Document, list[str]]:
    """The document with more cases, whose grades came from some tables or a pilot, and notices. Its fits go."""
    document, system = _with_first_batch(document), document.system
    old, name = document.require_cases(), _unused(new.sheet.source, _batch_names(document))
    if isinstance(origin, Plan):
        if (origin.system.inputs, origin.system.decisions) != (system.inputs, system.decisions):
            raise HesDeskError(f"The {origin.name} is for other inputs or grades than this project has.")
        refuse_earlier(origin, new)
        grades = Assignment.of(origin, new).grades
    else:
        grades = final_scores(system, origin, new.grades)
    usable = new.source.take(np.flatnonzero(np.isin(new.source.lines, new.sheet.lines)))
    sheet, notices = _aligned(
        document, as_batch(usable, name, Column.of(system.decisions.labels_at(grades))), new
    )
    merged, repeated, said = _without_repeats(old.source, sheet, old.layout.ids)
    if repeated.all() and merged is old.source:
        raise HesDeskError(
            f"Every row of {new.sheet.source} is in the project already, so nothing was added."
        )
    cases = parse_cases(_stacked(merged, sheet.take(np.flatnonzero(~repeated))), system, old.layout)
    if not np.array_equal(cases.grades, np.vstack([old.grades, new.grades[~repeated]])):
        raise HesDeskError(
            f"{new.sheet.source} writes its inputs otherwise than {old.sheet.source} does. Make them alike."
        )
    document = replace(
        document.without_fits(),
        cases=cases,
        weights=document.weights and Weights.read(cases, document.weights.column),
    )
    if isinstance(origin, Plan):
        document = keep_pilot(origin).apply(document)
    elif not repeated.all():
        document = replace(document, batches={**document.batches, name: origin})
    return with_usable_weights(document), [*said, *notices]


def keep_pilot(plan: Plan) -> Edit:
    return Edit(
        f"Add the {plan.name}",
        lambda document: replace(
            document, pilots=(*(own for own in document.pilots if own.salt != plan.salt), plan)
        ),
    )


def adopt(tables: Tables, gave_the_cases: bool = False) -> Edit:
    """Make tables the baseline, and keep the earlier ones as a dated version.

    Unless the new tables `gave_the_cases` on file their grades, those cases keep the grades of the earlier ones.
    """

    def apply(document: Document) -> Document:
        adopted = set_baseline("", tables).apply(document if gave_the_cases else _with_first_batch(document))
        if adopted.system == document.system:
            return document
        name = _unused(f"Baseline until {datetime.date.today().isoformat()}", document.versions)
        return replace(adopted, versions={**adopted.versions, name: document.system.tables})

    return Edit("Adopt the tables as the baseline", apply)


def _batch_names(document: Document) -> Collection[str]:
    return document.require_cases().sheet.columns[BATCH].texts


def _unused(name: str, taken: Collection[str]) -> str:
    numbered = (f"{name} ({number})" for number in itertools.count(2))
    return next(own for own in itertools.chain([name], numbered) if own not in taken)


def _with_first_batch(document: Document) -> Document:
    """Record that the baseline gave the cases on file their grades."""
    system, cases = document.system, document.cases
    # The fits are about to go, and what they say of each outcome must stay.
    said = {name: fit.settings.choice for name, fit in document.fits.items() if fit.settings}
    document = replace(document, outcomes={**said, **document.outcomes})
    if cases is None or has_batches(cases.sheet):
        return document
    if clash := ADDED.keys() & cases.sheet.columns:
        raise HesDeskError(
            f"{cases.sheet.source} has a column {listing(clash)}, a name that HES Desk needs. Rename it."
        )
    labels = np.full(len(cases.source), "", dtype=object)
    grades = final_scores(system, system.tables, cases.grades)
    labels[np.isin(cases.source.lines, cases.sheet.lines)] = system.decisions.labels_at(grades)
    sheet = as_batch(cases.source, cases.sheet.source, Column.of(labels))
    return replace(
        document, cases=parse_cases(sheet, system, cases.layout), batches={sheet.source: system.tables}
    )


def _aligned(document: Document, sheet: Sheet, new: Cases) -> tuple[Sheet, list[str]]:
    """The new rows under the project's own columns, and with its decimal mark."""
    old, settings = document.require_cases(), document.fit_settings
    renamed = {
        old.layout.inputs[name]: own for name, own in new.layout.inputs.items() if name in old.layout.inputs
    }
    renamed |= dict(zip(old.layout.ids, new.layout.ids, strict=False))
    if settings.outcome:
        settings.read_outcome(new)
    found = {name: renamed.get(name) or sheet.find(name) for name in old.source.columns}
    columns = {
        name: _with_mark(sheet, own, old.source.decimal)
        if own
        else Column(("",), np.zeros(len(sheet), np.int32))
        for name, own in found.items()
    }
    notices = []
    if (decision := settings.decision and old.source.find(settings.decision)) and not found.pop(decision):
        columns[decision] = columns[ASSIGNED]
        notices.append(
            f"{sheet.source} has no column {decision}, so its cases are taken to have got the grade assigned."
        )
    if lacking := [name for name, own in found.items() if own is None]:
        notices.append(f"{sheet.source} has no column {listing(lacking)}, so that is empty in its rows.")
    if extra := [
        name
        for name in sheet.columns
        if name not in found.values() and name != (decision and sheet.find(decision))
    ]:
        notices.append(f"The project has no column {listing(extra)}, so that stays in {sheet.source} alone.")
    codes = {name: sheet.label_codes[own] for name, own in found.items() if own and own in sheet.label_codes}
    return replace(sheet, columns=columns, label_codes=codes), notices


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


def _without_repeats(old: Sheet, new: Sheet, ids: tuple[str, ...]) -> tuple[Sheet, Flags, list[str]]:
    """Find the new rows that are there already. Where they have values that the old rows lack, fill those in."""
    import pandas as pd

    names = [name for name in old.columns if name not in ADDED]
    before, after = (
        pd.DataFrame({name: sheet.columns[name].values for name in names}) for sheet in (old, new)
    )
    repeated, notices = np.zeros(len(new), bool), []
    keys, new_keys = case_ids(old, ids), case_ids(new, ids)
    if ids and keys.is_unique and new_keys.is_unique:
        places = pd.Index(keys.values).get_indexer(new_keys.values)
        shared = np.flatnonzero(places >= 0)
        mine, theirs = before.to_numpy()[places[shared]], after.to_numpy()[shared]
        agree = ((mine == theirs) | (mine == "") | (theirs == "")).all(axis=1)
        repeated[shared[agree]] = True
        if filled := int((gaps := (mine == "") & (theirs != "") & agree[:, None]).sum()):
            before.iloc[places[shared]] = np.where(gaps, theirs, mine)
            old = replace(old, columns={**old.columns, **{name: Column.of(before[name]) for name in names}})
            notices.append(f"Filled in {plural(filled, 'empty value')} of earlier rows.")
        if differ := int((~agree).sum()):
            notices.append(
                f"{plural(differ, 'row')} with an earlier row's id, but other values, added as new."
            )
    elif ids:
        repeated = pd.MultiIndex.from_frame(after).isin(pd.MultiIndex.from_frame(before))
    else:  # Without ids, like rows may be different cases. Only a file that starts with a whole batch repeats it.
        for code in range(len(old.columns[BATCH].texts)):
            batch = before[old.columns[BATCH].codes == code].to_numpy()
            start = int(repeated.sum())
            if np.array_equal(batch, after.to_numpy()[start : start + len(batch)]):
                repeated[start : start + len(batch)] = True
    if repeated.any():
        notices.insert(
            0,
            f"{plural(int(repeated.sum()), 'row')} of {new.source} were in the project already, and count once.",
        )
    return old, repeated, notices


def _stacked(old: Sheet, new: Sheet) -> Sheet:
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
