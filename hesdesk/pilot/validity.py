"""Why a pilot's arms may not be fit to compare."""

import contextlib
from typing import NamedTuple

import numpy as np

from hesdesk.arrays import Flags, Floats, Ints
from hesdesk.data.cases import Cases
from hesdesk.data.identity import id_key
from hesdesk.data.layout import recorded_column
from hesdesk.data.recorded import columns_of_labels
from hesdesk.errors import HesDeskError
from hesdesk.pilot.plan import ARMS, Assignment, Plan, arm_keys
from hesdesk.pilot.sequential import Contrast
from hesdesk.study.overrides import recorded_decisions
from hesdesk.tables.scale import fold
from hesdesk.tables.system import System
from hesdesk.wording import percent

# A fault counts where chance would give it once in a thousand times.
UNLIKELY, UNLIKELY_Z = 0.001, 3.29
# The share with the new grade must differ by this much, once so many on each side have a recorded grade.
LEAST_CONTRAST, FEWEST_RECORDED = 0.25, 30


class Fault(NamedTuple):
    reason: str
    next_step: str


def grades_received(system: System, cases: Cases, usual: str | None, decision: str | None = None) -> Floats:
    """Their codes, from the column `decision`, or the `usual` one, or any that holds such grades. NaN where unknown."""
    sheet = cases.sheet
    if column := decision or (usual and sheet.find(usual)):
        return recorded_decisions(system, cases, column)
    for name in (recorded_column(sheet, system), *columns_of_labels(sheet, system, cases.layout)):
        # The column `grade` is the one that `assign` wrote, and says nothing of what staff did.
        if name and name != "grade":
            with contextlib.suppress(HesDeskError):
                return recorded_decisions(system, cases, name)
    return np.full(len(cases), np.nan)


def new_grade_shares(
    received: Floats, new_grades: Ints, without: Flags, within: Flags
) -> tuple[float, float] | None:
    """The shares that got the new grade among rows `without` the new tables and `within` them, if enough are known."""
    sides = [(received == new_grades)[rows & ~np.isnan(received)] for rows in (without, within)]
    return (
        None if min(map(len, sides)) < FEWEST_RECORDED else (float(sides[0].mean()), float(sides[1].mean()))
    )


def _arm_column(cases: Cases) -> str | None:
    """The column that states each case's arm: one named so, or one that holds just the two."""
    for name, column in cases.sheet.columns.items():
        words = set(map(fold, column.texts[:10])) - {""}
        if words == set(ARMS) or (fold(name) == "arm" and words and words <= set(ARMS)):
            return name
    return None


def unverified(plan: Plan, cases: Cases, received: Floats) -> str:
    """A caution, if nothing in the file shows that its cases got the arms that the plan gives them."""
    if _arm_column(cases) or not np.isnan(received).all():
        return ""
    name, keys = arm_keys(plan, cases)
    said = (
        f"The file has no grades given or arms, so this takes on trust that {name} is as it was when they "
        "were assigned."
    )
    known = plan.earlier.clusters
    if known and not set(map(id_key, known)) & set(keys.texts):
        said += f" None of its values is among the plan's, such as {known[0]}."
    return said


def find_fault(
    plan: Plan, cases: Cases, given: Assignment, lost: Flags, strata: Ints, received: Floats
) -> Fault | None:
    return (
        other_arms(plan, cases, given)
        or _unlikely_sizes(plan, given)
        or not_followed(plan, cases, given, received)
        or _lost_unevenly(given, lost, strata)
    )


def other_arms(plan: Plan, cases: Cases, given: Assignment) -> Fault | None:
    if not (column := _arm_column(cases)):
        return None
    stated = cases.sheet.columns[column].recoded(fold).values
    if not (wrong := int(((stated != np.take(ARMS, given.new)) & (stated != "")).sum())):
        return None
    return Fault(
        f"In {wrong:,} rows the column {column} is not the arm that this plan gives.",
        f"Check the plan, and that {arm_keys(plan, cases)[0]} is written as it was when the cases were assigned.",
    )


def _unlikely_sizes(plan: Plan, given: Assignment) -> Fault | None:
    from scipy.special import bdtr

    for rows, which in ((np.ones(len(given.new), bool), ""), (given.changed, " where the tables differ")):
        present, new = (len(np.unique(given.units[rows & (given.new == arm)])) for arm in (False, True))
        if (
            2 * min(bdtr(new, present + new, plan.share), bdtr(present, present + new, 1 - plan.share))
            < UNLIKELY
        ):
            units = "clusters" if plan.cluster else plan.system.rows.many
            return Fault(
                f"The arms' sizes{which} are unlikely by chance: {new:,} {units} new and {present:,} present, "
                f"for a planned share of {percent(plan.share)}.",
                "Find the rows that are missing from the file.",
            )
    return None


def not_followed(plan: Plan, cases: Cases, given: Assignment, received: Floats) -> Fault | None:
    shares = new_grade_shares(
        received, given.new_grades, given.changed & ~given.new, given.changed & given.new
    )
    if shares is None or shares[1] - shares[0] >= LEAST_CONTRAST:
        return None
    return Fault(
        f"The arms got much the same grades: where the tables differ, {percent(shares[1])} got the new one in the "
        f"new arm and {percent(shares[0])} in the present.",
        f"Check that {arm_keys(plan, cases)[0]} is written as it was when the cases were assigned. If it is, find out "
        "why the grades assigned were not given.",
    )


def _lost_unevenly(given: Assignment, lost: Flags, strata: Ints) -> Fault | None:
    rows = given.changed
    found = Contrast.of(lost[rows].astype(float), given.new[rows], strata[rows], given.units[rows])
    if found is None or abs(found.difference) <= found.margin(UNLIKELY_Z) + 1e-9:
        return None
    new, present = (percent(lost[rows & (given.new == arm)].mean()) for arm in (True, False))
    return Fault(
        f"Outcomes are lost unevenly: where the tables differ, {new} lack one in the new arm and {present} in "
        "the present.",
        "Trace those outcomes, and review again.",
    )
