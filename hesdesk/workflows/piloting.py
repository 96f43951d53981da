"""Plan a pilot, assign and review its cases, and add further cases to a project."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hesdesk.data.cases import Cases
from hesdesk.data.identity import arrival_dates
from hesdesk.data.layout import Layout, guess_layout
from hesdesk.data.outcome import Outcome
from hesdesk.data.sheet import Sheet
from hesdesk.pilot.plan import ARMS, Assignment, Plan, check_design
from hesdesk.pilot.planning import forecast_warnings, make_plan, target_of
from hesdesk.pilot.review import PilotReview, refuse_earlier, review_pilot
from hesdesk.progress import Progress, silent
from hesdesk.project.adding import with_batch
from hesdesk.project.document import Document
from hesdesk.project.state import State
from hesdesk.report.protocol import protocol
from hesdesk.report.writing import write_report
from hesdesk.tables.system import System
from hesdesk.tables.table import Tables
from hesdesk.wording import percent, plural
from hesdesk.workflows.exporting import refuse_violations
from hesdesk.workflows.learning import learn_tables
from hesdesk.workflows.opening import open_cases
from hesdesk.workflows.result import Notices, Result


def plan_pilot(
    state: State,
    worth: float,
    share: float,
    learn: bool,
    per_week: float | None = None,
    progress: Progress = silent,
) -> Result[Plan]:
    """Plan to try the state's tables or, with `learn`, the best whose risk times the `share` is within epsilon."""
    check_design(worth, share)
    notices, study, settings = Notices(), state.require_study(), state.document.learn_settings
    target_of(study, worth)
    if learn:
        wider = replace(
            state.document, learn_settings=replace(settings, epsilon=min(1.0, settings.epsilon / share))
        )
        state = state.applying(notices.take(learn_tables(State(wider, state), progress)))
    refuse_violations(state, "exempt their table")
    plan = make_plan(study, state.document.tables, worth, share)
    if plan.forecast.share_harmed > settings.epsilon + 1e-9:
        harmed, epsilon = percent(plan.forecast.share_harmed), percent(settings.epsilon, None)
        notices.add(
            f"This pilot is expected to make {harmed} worse off, which is above epsilon, {epsilon}. Lower the share."
        )
    if rise := state.review.share_rise:
        notices.add(
            f"Under the new tables, the share with {rise.grade} goes from {percent(rise.before)} to "
            f"{percent(rise.after)}. Is there capacity for the pilot's part of that?"
        )
    notices.add(*forecast_warnings(study, plan.forecast, per_week))
    return notices.around(plan)


def arrivals_per_week(cases: Cases) -> float | None:
    if (dates := arrival_dates(cases.sheet)) is None:
        return None
    span = int(np.ptp(dates[1][~np.isnat(dates[1])].astype(np.int64))) + 1
    return 7 * len(cases) / span if span >= 14 else None


def read_like(sheet: Sheet, system: System, earlier: Layout, ids: Sequence[str] = ()) -> Result[Cases]:
    """Read a file as an earlier one was read, as far as it has the same columns."""
    guess = guess_layout(
        sheet, system, {name: own for name, column in earlier.inputs.items() if (own := sheet.find(column))}
    )
    same = [own for name in earlier.ids if (own := sheet.find(name))]
    chosen = tuple(map(sheet.require, ids)) or (
        tuple(same) if same and len(same) == len(earlier.ids) else guess.ids
    )
    renamed = {column: guess.inputs[name] for name, column in earlier.inputs.items() if name in guess.inputs}

    def column(name: str) -> str:
        return renamed.get(name) or sheet.find(name) or name

    meanings = replace(
        earlier.meanings,
        recodes={column(name): pairs for name, pairs in earlier.meanings.recodes.items()},
        reversed=tuple(map(column, earlier.meanings.reversed)),
    )
    return open_cases(sheet, system, Layout(chosen, guess.inputs, meanings))


def assign_cases(plan: Plan, sheet: Sheet, ids: Sequence[str] = ()) -> Result[Iterator[Sequence[object]]]:
    """Each case's id, arm and grade, under a header."""
    notices = Notices()
    cases = notices.take(_pilot_cases(plan, sheet, ids))
    refuse_earlier(plan, cases)
    given = Assignment.of(plan, cases)
    rows = zip(
        cases.ids.values,
        np.take(ARMS, given.new).tolist(),
        plan.system.decisions.labels_at(given.grades),
        strict=True,
    )
    lines: list[Sequence[object]] = [(cases.id_name, "arm", "grade"), *rows]
    return notices.around(iter(lines))


def review_cases(
    plan: Plan, sheet: Sheet, decision: str | None = None, ids: Sequence[str] = ()
) -> Result[PilotReview]:
    notices = Notices()
    cases = notices.take(_pilot_cases(plan, sheet, ids))
    review = review_pilot(plan, cases, decision or (plan.decision and sheet.find(plan.decision)))
    if len((outcome := Outcome.read(cases.sheet, plan.target.outcome, plan.target.choice)).known):
        notices.add(*outcome.notices())
    dates = arrival_dates(cases.sheet, plan.earlier.date_column) if plan.earlier.date_column else None
    if dates and (early := int((dates[1] < np.datetime64(plan.created)).sum())):
        notices.add(
            f"{plural(early, 'row')} whose {dates[0]} is before the plan was made, on {plan.created}. Were they "
            "assigned by it?"
        )
    return notices.around(review)


def _pilot_cases(plan: Plan, sheet: Sheet, ids: Sequence[str]) -> Result[Cases]:
    opened = read_like(sheet, replace(plan.system, covariates=()), plan.layout, ids)
    own = opened.value.layout.ids
    if plan.cluster or not own or own == plan.layout.ids or ids:
        return opened
    return Result(
        opened.value,
        (*opened.notices, f"The arms follow from the column {' and '.join(own)}. Keep it as it is."),
    )


def write_protocol(path: Path, plan: Plan, listed: int = 0, progress: Progress = silent) -> Result[None]:
    return Result(None, tuple(write_report(path, protocol(plan, listed), progress)))


def add_cases(document: Document, sheet: Sheet, origin: Tables | Plan) -> Result[Document]:
    """Add a file's cases, whose grades came from some tables or a pilot."""
    opened = read_like(sheet, document.system, document.require_cases().layout)
    added, notices = with_batch(document, opened.value, origin)
    return Result(added, (*notices, *opened.notices))
