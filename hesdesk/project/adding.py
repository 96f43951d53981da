"""Add a further file of cases to a project, and adopt new tables, without losing which tables gave which grades."""

import contextlib
import datetime
import itertools
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hesdesk.arrays import Floats, Ints
from hesdesk.data.batches import ADDED, BATCH, as_batch, has_batches
from hesdesk.data.cases import Cases, parse_cases
from hesdesk.data.identity import (
    NEARLY_ALL,
    Dates,
    arrival_dates,
    dates_in,
    with_ids,
    with_likely_ids,
    with_times,
)
from hesdesk.data.later_files import read_outcome
from hesdesk.data.matching import Matches
from hesdesk.data.merging import aligned, stacked, updated, with_dates_alike
from hesdesk.data.sheet import Column, Sheet
from hesdesk.errors import HesDeskError
from hesdesk.pilot.plan import Plan, new_tables_for
from hesdesk.pilot.review import PilotReview
from hesdesk.project.document import Document
from hesdesk.project.history import Edit
from hesdesk.project.study_edits import with_usable_weights
from hesdesk.project.table_edits import set_baseline
from hesdesk.study.study import Weights
from hesdesk.tables.scoring import final_scores
from hesdesk.tables.system import System
from hesdesk.tables.table import Tables
from hesdesk.wording import listing

ADOPTING = "Adopt the tables as the baseline"


def with_batch(
    document: Document, new: Cases, origin: Tables | Plan, assigned: Ints
) -> tuple[Document, list[str]]:
    """The document with more cases, which some tables or a pilot `assigned` their grades, and notices. Its fits go."""
    document, system, settings = _with_first_batch(document), document.system, document.fit_settings
    old, source = with_likely_ids(document.require_cases()), new.sheet.source
    if (
        not old.layout.ids
    ):  # The new file's id may be there too. With a date, a person's cluster serves as one.
        ids = new.layout.ids or (settings.cluster or "",) * bool(
            settings.cluster and arrival_dates(old.sheet)
        )
        old, new = with_ids(old, ids), with_ids(new, ids)
    outcomes = _outcomes(document, old), _outcomes(document, new)
    sheet, lacking, extra = aligned(old, new)
    merged, sheet, rewritten = with_dates_alike(old.source, sheet)
    matches = Matches.of(old, new, _dates(merged.take(old.source_rows), sheet), outcomes)
    before, after = outcomes[0][matches.places], outcomes[1][matches.again]
    merged, changes = updated(
        merged,
        sheet.take(matches.again),
        old.source_rows[matches.places],
        merged.find(settings.outcome),
        (before != after) & ~np.isnan(after),
    )
    if not len(fresh := matches.fresh) and not changes:
        said = f"Every row of {source} is in the project already, so nothing was added."
        raise HesDeskError(" ".join([said, *list(matches.describe(old, new))[1:]]))
    notices = [*changes, *matches.describe(old, new), *rewritten]
    grades = Column.of(system.decisions.labels_at(assigned))
    if (decision := merged.find(settings.decision or "")) and decision in lacking:
        lacking.remove(decision)
        sheet = replace(sheet, columns={**sheet.columns, decision: grades})
        notices.append(
            f"{source} has no column {decision}, so its cases are taken to have got the grade assigned."
        )
    notices += [f"{source} has no column {listing(lacking)}, so that is empty in its rows."] * bool(lacking)
    notices += [f"The project has no column {listing(extra)}, so that stays in {source} alone."] * bool(extra)
    name, layout = _unused(source, old.sheet.columns[BATCH].texts), document.require_cases().layout
    cases = parse_cases(stacked(merged, as_batch(sheet, name, grades).take(fresh)), system, layout)
    expected = np.concatenate([outcomes[0], outcomes[1][fresh]])
    expected[matches.places] = np.where(np.isnan(after), before, after)
    _require_read_alike(document, cases, np.vstack([old.grades, new.grades[fresh]]), expected, source)
    weights = document.weights and Weights.read(cases, document.weights.column)
    batches = {**document.batches, name: origin} if len(fresh) else document.batches
    document = replace(document.without_fits(), cases=cases, weights=weights, batches=batches)
    if isinstance(origin, Plan):
        document = keep_pilot(origin).apply(document)
    return with_usable_weights(document), notices


def _outcomes(document: Document, cases: Cases) -> Floats:
    settings = document.fit_settings
    if not settings.outcome:
        return np.full(len(cases), np.nan)
    return read_outcome(cases.sheet, settings.outcome, settings.choice).numbers


def _dates(old: Sheet, new: Sheet) -> tuple[Dates, Dates] | None:
    """The dates of arrival in both sheets, which have the same columns."""
    if (found := arrival_dates(old)) is None or (later := dates_in(new, *found)) is None:
        return None
    both = with_times(old, *found), with_times(new, found[0], later)
    timed = min((own > day).mean() for own, day in zip(both, (found[1], later), strict=True)) > NEARLY_ALL
    return both if timed else (found[1], later)


def _require_read_alike(
    document: Document, cases: Cases, grades: Ints, outcomes: Floats, source: str
) -> None:
    """Refuse if values that were read apart, each by their own file's ways, mean something else together."""
    settings, earlier = document.fit_settings, document.require_cases().sheet.source
    if not np.array_equal(cases.grades, grades):
        raise HesDeskError(f"{source} writes its inputs otherwise than {earlier} does. Make them alike.")
    with contextlib.suppress(HesDeskError):
        if np.array_equal(_outcomes(document, cases), outcomes, equal_nan=True):
            return
    raise HesDeskError(f"{source} writes {settings.outcome} otherwise than {earlier} does. Make them alike.")


def keep_pilot(plan: Plan) -> Edit:
    def apply(document: Document) -> Document:
        return replace(document, pilots=tuple({own.salt: own for own in (*document.pilots, plan)}.values()))

    return Edit(f"Add the {plan.name}", apply)


def keep_review(plan: Plan, review: PilotReview) -> Edit:
    def apply(document: Document) -> Document:
        return replace(keep_pilot(plan).apply(document), reviews={**document.reviews, plan.salt: review})

    return Edit(f"Review the {plan.name}", apply)


def tried_tables(plan: Plan, system: System) -> Tables:
    if (tables := new_tables_for(plan, system)) is None:
        raise HesDeskError(
            f"The {plan.name} is for other inputs, grades or nodes than this project now has. Undo the change to its "
            "structure, or open the project as it was saved before."
        )
    return tables


def adopt_from(origin: Tables | Plan) -> Edit:
    """Adopt some tables, or those that a pilot tried."""

    def apply(document: Document) -> Document:
        return adopt(tried_tables(origin, document.system) if isinstance(origin, Plan) else origin).apply(
            document
        )

    return Edit(ADOPTING, apply)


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

    return Edit(ADOPTING, apply)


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
    labels[cases.source_rows] = system.decisions.labels_at(grades)
    sheet = as_batch(cases.source, cases.sheet.source, Column.of(labels))
    return replace(
        document, cases=parse_cases(sheet, system, cases.layout), batches={sheet.source: system.tables}
    )
