"""Compare a pilot's arms as they were assigned, with no prior."""

import datetime
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hesdesk.arrays import Floats, Ints, group_rows
from hesdesk.data.cases import Cases
from hesdesk.data.identity import Dates, describe_copies
from hesdesk.data.later_files import MISSING_OPTION, read_outcome
from hesdesk.data.outcome import Outcome
from hesdesk.pilot.cases import arrivals, rows_for_cases, since_the_plan
from hesdesk.pilot.plan import ARMS, Assignment, Plan, Target, utilities
from hesdesk.pilot.running import describe_run, outside_the_run
from hesdesk.pilot.sequential import Contrast, z_bound
from hesdesk.pilot.validity import Fault, find_fault, grades_received, unverified
from hesdesk.study.chart import Chart, Series
from hesdesk.tables.scoring import score
from hesdesk.wording import alike, percent, plural

MANY_PENDING = 0.2
Kind = Literal["confirmed", "worse", "continue", "no_gain", "invalid"]


@dataclass(frozen=True)
class Look:
    """The gain over all cases, between its bounds, once so many `cases` have an outcome."""

    cases: int
    gain: float
    low: float
    high: float


@dataclass(frozen=True)
class Arm:
    """An arm's cases, those `pending` an outcome, and the share of the changed ones that got their grade."""

    cases: int
    pending: int
    followed: float | None = None


@dataclass(frozen=True)
class PilotReview:
    """What a pilot's cases in the file `source` showed on a `date`. `details` go with the verdict's `text`."""

    source: str
    date: str
    verdict: Kind
    text: str
    next_step: str
    details: tuple[str, ...]
    cases_needed: int
    arms: tuple[Arm, Arm]
    last: Look | None = None
    looks: tuple[Look, ...] = ()

    @property
    def record(self) -> dict[str, object]:
        last = self.last
        return {
            "verdict": self.verdict,
            "verdict_text": self.text,
            "next_step": self.next_step,
            "details": list(self.details),
            "gain": last and last.gain,
            "gain_low": last and last.low,
            "gain_high": last and last.high,
            "cases": sum(arm.cases for arm in self.arms),
            "pending": sum(arm.pending for arm in self.arms),
            "cases_needed": self.cases_needed,
            "arms": {name: vars(arm) for name, arm in zip(ARMS, self.arms, strict=True)},
        }

    def chart(self, target: Target) -> Chart:
        # The first bounds are so wide that they would flatten the rest.
        looks = [
            look
            for look in self.looks
            if self.last and look.high - look.low <= 5 * (self.last.high - self.last.low)
        ]
        cases = [look.cases for look in looks]
        gain, low, high = (
            target.factor * np.array([getattr(look, part) for look in looks])
            for part in ("gain", "low", "high")
        )
        series = (
            Series("bounds, valid at every look", "band", cases, low, high, colour=0),
            Series("estimate", "line", cases, gain, colour=0),
            Series("no gain", "level", [0], [0]),
            Series("worth having", "level", [0], [target.factor * target.worth], colour=2),
        )
        return Chart(
            "The pilot so far", "Cases with an outcome", "Gain" + " (points)" * target.binary, series
        )


def review_pilot(
    plan: Plan, cases: Cases, decision: str | None = None, looks: int = 20, skip_earlier: bool = False
) -> PilotReview:
    """`decision` is the column of grades received. The plot has so many `looks`, in order of arrival."""
    cases, outcomes, received, dates, notes = _counted(plan, cases, decision, skip_earlier)
    given, system = Assignment.of(plan, cases), plan.system
    values, codes = utilities(plan.target, outcomes, given.grades), score(system, system.tables, cases.grades)
    strata = group_rows(
        [given.present_grades, given.new_grades, *(codes[name] for name in system.final.inputs)]
    )[1]
    order = np.arange(len(cases)) if dates is None else np.argsort(dates, kind="stable")
    known = order[~np.isnan(values[order])]
    ends = np.unique(np.linspace(0, len(known), looks + 1).round().astype(int))[1:]
    found = [_look(plan, given, values, strata, known[:end]) for end in ends]
    last = found[-1] if found else None
    arms = _arm(given, values, received, False), _arm(given, values, received, True)
    fault = find_fault(plan, cases, given, np.isnan(values), strata, received)
    verdict, text, step = _judge(plan, last, len(known), fault)
    if last and len(known) < (1 - MANY_PENDING) * len(cases):
        notes.append(
            "Many outcomes are not in yet. That misleads if one kind of outcome is known sooner than another."
        )
    if doubt := unverified(plan, cases, received):
        notes.append(doubt)
        if verdict == "no_gain":  # Arms that were worked out wrongly look just like that.
            step = f"Add a column of the grades given, and review again. If this stands: {step[0].lower()}{step[1:]}"
    details = (*(_describe(plan, name, arm) for name, arm in zip(ARMS, arms, strict=True)), *notes)
    today, needed = datetime.date.today().isoformat(), plan.forecast.cases_needed
    return PilotReview(
        cases.sheet.source,
        today,
        verdict,
        text,
        step,
        details,
        needed,
        arms,
        last,
        tuple(filter(None, found)),
    )


def _counted(
    plan: Plan, cases: Cases, decision: str | None, skip_earlier: bool
) -> tuple[Cases, Floats, Floats, Dates | None, list[str]]:
    """The pilot's own cases, each once, with their outcomes, grades received and dates, and notes on the others."""
    total, cases = len(cases), since_the_plan(plan, cases, skip_earlier)
    notes = [f"Left out {plural(total - len(cases), 'row')} from before the plan."] * (len(cases) < total)
    outcomes = _outcome(plan.target, cases).numbers
    kept = rows_for_cases(plan, cases, ~np.isnan(outcomes))
    if copies := describe_copies(cases, kept, outcomes):
        notes.append(copies)
        cases, outcomes = cases.take(rows := np.unique(kept)), outcomes[rows]
    received, dates = grades_received(plan.system, cases, plan.decision, decision), arrivals(plan, cases)
    if (
        dates is not None
        and (outside := np.logical_or(*outside_the_run(Assignment.of(plan, cases), received, dates))).any()
    ):
        rows = np.flatnonzero(~outside)
        notes.append(
            f"{describe_run(dates[rows])} Left out {plural(int(outside.sum()), 'row')} from other dates."
        )
        return cases.take(rows), outcomes[rows], received[rows], dates[rows], notes
    return cases, outcomes, received, dates, notes


def _outcome(target: Target, cases: Cases) -> Outcome:
    outcome = read_outcome(cases.sheet, target.outcome, target.choice)
    if target.binary and len(
        odd := np.flatnonzero(~np.isin(outcome.numbers, (0, 1)) & ~np.isnan(outcome.numbers))
    ):
        problem = "the plan's outcome is yes or no. Use 0 or 1, or mark this value as missing."
        raise cases.sheet.error(odd[0], outcome.name, problem, len(odd) - 1, MISSING_OPTION)
    return outcome


def _describe(plan: Plan, name: str, arm: Arm) -> str:
    said = f"The {name} tables: {plan.system.rows.count(arm.cases)}, {arm.pending:,} with no outcome yet."
    if arm.followed is None:
        return said
    return f"{said} Where the tables differ, {percent(arm.followed)} got the grade assigned."


def _look(plan: Plan, given: Assignment, values: Floats, strata: Ints, known: Ints) -> Look | None:
    rows = known[given.changed[known]]
    found = Contrast.of(values[rows], given.new[rows], strata[rows], given.units[rows])
    if found is None or found.error < 1e-9 * np.abs(values[rows]).max() + 1e-300:  # Nothing varies yet.
        return None
    share = len(rows) / len(known)
    margin = share * found.margin(z_bound(len(known) / plan.forecast.cases_needed))
    gain = share * found.difference
    return Look(len(known), gain, gain - margin, gain + margin) if math.isfinite(margin) else None


def _arm(given: Assignment, values: Floats, recorded: Floats, is_new: bool) -> Arm:
    own = given.new == is_new
    followed = (recorded == given.grades)[own & given.changed & ~np.isnan(recorded)]
    return Arm(
        int(own.sum()), int(np.isnan(values[own]).sum()), float(followed.mean()) if len(followed) else None
    )


def _judge(plan: Plan, last: Look | None, known: int, fault: Fault | None) -> tuple[Kind, str, str]:
    target, needed = plan.target, plan.forecast.cases_needed
    if fault:
        return "invalid", f"Invalid. {fault.reason}", fault.next_step
    go_on = f"Go on. {known:,} of the {plan.system.rows.count(needed)} needed have an outcome."
    if last is None:
        return "continue", "Too early to say: too few changed cases have an outcome that varies.", go_on
    way = 1 if last.gain >= 0 else -1
    size, low, high = alike(
        [target.factor * number for number in (abs(last.gain), *sorted([way * last.low, way * last.high]))]
    )
    verb = "rises" if way == target.sign else "falls"
    change = f"{target} {verb} by {size}{' points' * target.binary} ({low} to {high})"
    if last.low > 0:
        small = f" That is less than the {target.amount(target.worth)} worth having." * bool(
            last.high < target.worth
        )
        return (
            "confirmed",
            f"Confirmed: with the new tables, {change}.{small}",
            "Adopt the new tables, and add these cases to the project.",
        )
    if last.high < 0:
        return (
            "worse",
            f"Worse: with the new tables, {change}.",
            "Stop the pilot, and keep the present tables.",
        )
    if last.high < target.worth or known >= needed:
        why = (
            f"a gain of {target.amount(target.worth)} is ruled out"
            if last.high < target.worth
            else "the pilot has its planned size"
        )
        return (
            "no_gain",
            f"No gain was shown, and {why}: {change}.",
            "Keep the present tables, add these cases to the project, and learn again.",
        )
    return "continue", f"Too early to say. So far {change}.", go_on
