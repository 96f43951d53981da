"""Which rows of a file belong to a pilot."""

from dataclasses import replace

import numpy as np

from hesdesk.arrays import Flags, Ints
from hesdesk.data.cases import Cases
from hesdesk.data.identity import Dates, arrival_dates, dates_in, kept_rows, with_ids, with_times
from hesdesk.data.later_files import Differences, read_like
from hesdesk.data.sheet import Sheet
from hesdesk.pilot.plan import FINGERPRINT, Plan, fingerprints

SKIP_OPTION = "--skip-earlier"


def read_cases(plan: Plan, sheet: Sheet, differences: Differences) -> Cases:
    return read_like(sheet, replace(plan.system, covariates=()), plan.layout, differences)


def arrivals(plan: Plan, cases: Cases) -> Dates | None:
    return dates_in(cases.sheet, _date_column(plan, cases), np.array([plan.created], "datetime64[D]"))


def _date_column(plan: Plan, cases: Cases) -> str | None:
    return plan.earlier.date_column or (arrival_dates(cases.sheet) or (None,))[0]


def before_the_plan(plan: Plan, cases: Cases) -> Flags:
    return np.logical_or(*_earlier(plan, cases)[:2])


def _earlier(plan: Plan, cases: Cases) -> tuple[Flags, Flags, np.datetime64]:
    """The rows that are too early by their id and by their date, and the first date that is not."""
    earlier, dates = plan.earlier, arrivals(plan, cases)
    seen, early = np.zeros((2, len(cases)), bool)
    if earlier.ids and cases.layout.ids:
        old = {earlier.ids[at : at + FINGERPRINT] for at in range(0, len(earlier.ids), FINGERPRINT)}
        seen = np.array([own in old for own in fingerprints(plan.salt, cases.ids.texts)])[cases.ids.codes]
    start = np.datetime64(plan.created)
    if dates is not None and earlier.last_date:
        last = np.datetime64(earlier.last_date)
        # A file that is older than the plan throughout is a rehearsal, or its dates are shifted.
        start = max(start, last) if (dates >= start).any() else last
        seen, early = seen & ~(dates > last), dates < start  # Someone who comes back is a new case.
    elif dates is not None:
        seen &= ~(dates >= start)
    return seen, early, start


def since_the_plan(plan: Plan, cases: Cases, skip_earlier: bool) -> Cases:
    """Refuse a file with cases from before the plan or, with `skip_earlier`, leave those out if there are others."""
    seen, early, start = _earlier(plan, cases)
    if not (earlier := seen | early).any():
        return cases
    if skip_earlier and not earlier.all():
        return cases.take(np.flatnonzero(~earlier))
    sheet, fix = cases.sheet, "A pilot takes only cases that came after its plan, so leave out the others"
    option = "" if earlier.all() else SKIP_OPTION
    if len(rows := np.flatnonzero(seen)):
        problem = (
            f"{cases.ids[rows[0]]} is a case from before the plan. {fix}. If it has come back, add a column "
            "of dates of arrival, or give it a new id."
        )
        raise sheet.error(rows[0], cases.layout.ids[0], problem, len(rows) - 1, option)
    rows, column = np.flatnonzero(early), sheet.require(plan.earlier.date_column or "")
    problem = (
        f"this date is from before the plan, which starts on {start}. {fix}. If it is no date of arrival, "
        "delete the column."
    )
    raise sheet.error(rows[0], column, problem, len(rows) - 1, option)


def with_cluster_as_id(plan: Plan, cases: Cases) -> Cases:
    """Name the cases by their cluster, where they have no id."""
    return cases if cases.layout.ids or not plan.cluster else with_ids(cases, (plan.cluster,))


def rows_for_cases(plan: Plan, cases: Cases, has_outcome: Flags) -> Ints:
    """The row that stands for each row's case. If the id is a cluster's, only a date tells a copy from a visit."""
    if (dates := arrivals(plan, cases)) is None:
        return np.arange(len(cases)) if plan.cluster == cases.id_name else kept_rows(cases, None, has_outcome)
    named = with_cluster_as_id(plan, cases)
    return kept_rows(named, with_times(cases.sheet, _date_column(plan, cases) or "", dates), has_outcome)
