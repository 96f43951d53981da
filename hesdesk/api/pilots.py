"""The API's calls that run a pilot, and that add later cases."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from hesdesk.api.calls import Options, prepared
from hesdesk.api.documenting import documented
from hesdesk.api.frames import File, TableFrames, frame_of, sheet_of, with_tables
from hesdesk.api.results import Learned, Project, Study, announce, present_state
from hesdesk.errors import HesDeskError
from hesdesk.formats.plan_file import plan_to_json, read_plan, write_plan
from hesdesk.project import evaluation
from hesdesk.project.adding import adopt_from
from hesdesk.workflows import exporting, piloting
from hesdesk.workflows.result import Notices


@documented
def plan_pilot(
    study: Study,
    path: File,
    worth: float,
    *,
    share: float = 0.5,
    epsilon: float | None = None,
    tables: TableFrames | File | None = None,
    **options: Unpack[Options],
) -> dict[str, Any]:
    """Size a pilot of `tables`, or of tables learned now. Write its plan to `path`, and return what that holds."""
    state = prepared(dict(locals()), notices := Notices())
    exporting.protect_inputs([*study._origin.inputs, *study._origin.on_disk], [Path(path)])
    learn = tables is None and not state.document.system.changed_cells(state.document.tables)
    rate = piloting.arrivals_per_week(state.document.require_cases())
    write_plan(Path(path), plan := notices.take(piloting.plan_pilot(state, worth, share, learn, rate)))
    return {**plan_to_json(plan), "notices": announce(notices)}


@documented
def assign_pilot(plan: File, data: pd.DataFrame, *, skip_earlier: bool = False) -> pd.DataFrame:
    """Give each new case's id, arm and grade, in the order of `data`."""
    notices = Notices()
    found = frame_of(
        notices.take(
            piloting.assign_cases(
                read_plan(Path(plan)), sheet_of(data, "the data"), skip_earlier=skip_earlier
            )
        )
    )
    if len(found) == len(data):
        found.index = data.index
    found.attrs["notices"] = announce(notices)
    return found


@documented
def review_pilot(
    plan: File, data: pd.DataFrame, *, decision: str | None = None, skip_earlier: bool = False
) -> dict[str, Any]:
    """Compare a pilot's arms as they were assigned. It may be called at any time, as often as wanted."""
    notices = Notices()
    review = notices.take(
        piloting.review_cases(
            read_plan(Path(plan)), sheet_of(data, "the data"), decision, skip_earlier=skip_earlier
        )
    )
    return {**review.record, "notices": announce(notices)}


@documented
def add_cases(
    result: Project | Study | Learned,
    data: pd.DataFrame,
    *,
    tables: TableFrames | File | None = None,
    plan: File | None = None,
    adopt: bool = False,
) -> Project:
    """A project with further cases, whose grades came from `tables`, a pilot's `plan`, or else the baseline."""
    if tables is not None and plan is not None:
        raise HesDeskError("Give the tables or the plan that gave these cases their grades, and not both.")
    document = present_state(result, notices := Notices()).document
    given = document.system.tables if tables is None else with_tables(notices, document, tables, None).tables
    sheet = sheet_of(data, Path(data.attrs.get("path", "further data")).name)
    added = notices.take(
        piloting.add_cases(document, sheet, origin := read_plan(Path(plan)) if plan else given)
    )
    added = adopt_from(origin).apply(added) if adopt else added
    files = [Path(file).resolve() for file in (plan, data.attrs.get("path")) if file]
    return Project(added, notices, replace(result._origin, inputs=[*result._origin.inputs, *files]))


@documented
def before_and_after(result: Project | Study | Learned) -> dict[str, Any]:
    """After a change with no pilot, compare changed and unchanged cells, before and after."""
    return evaluation.before_and_after(result._state.document).record
