"""Plan a pilot, assign and review its cases, and add further cases to a project."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hesdesk.arrays import Ints
from hesdesk.data.cases import Cases
from hesdesk.data.identity import arrival_dates, with_ids, with_likely_ids
from hesdesk.data.later_files import ALIKE, Differences, read_like
from hesdesk.data.outcome import Outcome
from hesdesk.data.sheet import Sheet
from hesdesk.errors import HesDeskError
from hesdesk.pilot.cases import arrivals, before_the_plan, read_cases, since_the_plan, with_cluster_as_id
from hesdesk.pilot.plan import ARMS, Assignment, Plan, arm_keys, check_design
from hesdesk.pilot.planning import describe_earlier, forecast_warnings, make_plan, target_of
from hesdesk.pilot.review import PilotReview, review_pilot
from hesdesk.pilot.running import describe_run, outside_the_run
from hesdesk.pilot.validity import grades_received, not_followed, other_arms
from hesdesk.progress import Progress, silent
from hesdesk.project.adding import tried_tables, with_batch
from hesdesk.project.document import Document
from hesdesk.project.state import State
from hesdesk.report.protocol import protocol, result
from hesdesk.report.writing import write_report
from hesdesk.tables.scoring import final_scores
from hesdesk.tables.system import System
from hesdesk.tables.table import Tables
from hesdesk.wording import percent, plural
from hesdesk.workflows.exporting import refuse_violations
from hesdesk.workflows.learning import learn_tables
from hesdesk.workflows.opening import data_notices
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
    notices.add(*forecast_warnings(study, plan.forecast, share, per_week), describe_earlier(plan))
    return notices.around(plan)


def arrivals_per_week(cases: Cases) -> float | None:
    if (dates := arrival_dates(cases.sheet)) is None:
        return None
    span = int(np.ptp(dates[1][~np.isnat(dates[1])].astype(np.int64))) + 1
    return 7 * len(cases) / span if span >= 14 else None


def assign_cases(
    plan: Plan, sheet: Sheet, differences: Differences = ALIKE, skip_earlier: bool = False
) -> Result[Iterator[Sequence[object]]]:
    """Each case's id, arm and grade, under a header."""
    every = read_cases(plan, sheet, differences)
    cases = with_cluster_as_id(plan, since_the_plan(plan, every, skip_earlier))
    given, skipped = Assignment.of(plan, cases), len(every) - len(cases)
    rows = zip(
        cases.ids.values,
        np.take(ARMS, given.new).tolist(),
        plan.system.decisions.labels_at(given.grades),
        strict=True,
    )
    lines: list[Sequence[object]] = [(cases.id_name, "arm", "grade"), *rows]
    said = [f"Left out {plural(skipped, 'row')} from before the plan."] * bool(skipped)
    return Result(iter(lines), (*said, *_notices(plan, cases)))


def review_cases(
    plan: Plan,
    sheet: Sheet,
    decision: str | None = None,
    differences: Differences = ALIKE,
    skip_earlier: bool = False,
) -> Result[PilotReview]:
    review = review_pilot(
        plan, every := read_cases(plan, sheet, differences), decision, skip_earlier=skip_earlier
    )
    cases = since_the_plan(plan, every, skip_earlier)
    notices = _notices(plan, cases)
    if len((outcome := Outcome.read(cases.sheet, plan.target.outcome, plan.target.choice)).known):
        notices += outcome.notices()
    if (dates := arrivals(plan, cases)) is not None and (dates < np.datetime64(plan.created)).any():
        notices.append(
            f"By their dates, these cases came before the plan was made, on {plan.created}. "
            "Were they assigned by it?"
        )
    return Result(review, tuple(notices))


def _notices(plan: Plan, cases: Cases) -> list[str]:
    name = arm_keys(plan, cases)[0]
    expected = name == plan.cluster or (cases.layout.ids == plan.layout.ids and name == cases.id_name)
    return [
        *data_notices(cases),
        *[f"The arms follow from the column {name}. Keep it as it is."] * (not expected),
    ]


def write_protocol(path: Path, plan: Plan, listed: int = 0, progress: Progress = silent) -> Result[None]:
    return Result(None, tuple(write_report(path, protocol(plan, listed), progress)))


def write_result(path: Path, plan: Plan, review: PilotReview, progress: Progress = silent) -> Result[None]:
    return Result(None, tuple(write_report(path, result(plan, review), progress)))


def add_cases(
    document: Document, sheet: Sheet, origin: Tables | Plan, differences: Differences = ALIKE
) -> Result[Document]:
    """Add a file's cases, whose grades came from some tables or a pilot."""
    system, notices = document.system, Notices()
    cases = read_like(sheet, system, with_likely_ids(document.require_cases()).layout, differences)
    if isinstance(origin, Plan):
        rows, assigned = notices.take(
            _assigned_by(origin, system, cases if differences.ids else with_ids(cases, origin.layout.ids))
        )
        cases = cases.take(rows)
    else:
        assigned = final_scores(system, origin, cases.grades).astype(np.int64)
    added, said = with_batch(document, cases, origin, assigned)
    return Result(added, (*said, *notices.gathered, *data_notices(cases)))


def _assigned_by(plan: Plan, system: System, cases: Cases) -> Result[tuple[Ints, Ints]]:
    """The rows up to a pilot's end, and the grades that it gave them. Those from before it got its present tables'."""
    tried_tables(plan, system)
    later, notices = since_the_plan(plan, cases, skip_earlier=True), Notices()
    given, received = Assignment.of(plan, later), grades_received(system, later, plan.decision)
    if fault := other_arms(plan, later, given):
        raise HesDeskError(f"{cases.sheet.source}: {fault.reason} {fault.next_step}")
    early, late = outside_the_run(given, received, dates := arrivals(plan, later))
    if fault := not_followed(plan, later, given, np.where(early | late, np.nan, received)):
        notices.add(f"{fault.reason} {fault.next_step}")
    if dates is not None and late.any():
        notices.add(
            f"{describe_run(dates[~(early | late)])} Left out {plural(int(late.sum()), 'later row')}. To have "
            "those, add the file again under the tables that graded them."
        )
    grades, rows = (
        final_scores(plan.system, plan.system.tables, cases.grades).astype(np.int64),
        np.flatnonzero(~before_the_plan(plan, cases)),
    )
    grades[rows[~early]] = given.grades[~early]
    if earlier := len(cases) - int((~early).sum()):
        notices.add(f"{plural(earlier, 'row')} from before the pilot count as graded by its present tables.")
    kept = np.delete(np.arange(len(cases)), rows[late])
    return notices.around((kept, grades[kept]))
