"""Compare a pilot's arms as they were assigned, with no prior."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hesdesk.arrays import Flags, Floats, Ints, group_rows
from hesdesk.data.cases import Cases
from hesdesk.data.identity import arrival_dates
from hesdesk.data.outcome import Outcome
from hesdesk.pilot.plan import ARMS, FINGERPRINT, Assignment, Plan, fingerprints, utilities
from hesdesk.pilot.sequential import Contrast, z_bound
from hesdesk.study.chart import Chart, Series
from hesdesk.study.overrides import recorded_decisions
from hesdesk.tables.scale import fold
from hesdesk.tables.scoring import score
from hesdesk.wording import alike, percent

# A fault counts where chance would give it once in a thousand times.
UNLIKELY, UNLIKELY_Z = 0.001, 3.29
# The share with the new grade should differ between the arms by at least this much.
LEAST_CONTRAST = 0.25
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
    followed: float | None


@dataclass(frozen=True)
class PilotReview:
    plan: Plan
    verdict: Kind
    text: str
    next_step: str
    arms: tuple[Arm, Arm]
    last: Look | None
    looks: tuple[Look, ...]

    @property
    def details(self) -> list[str]:
        noun = self.plan.system.rows
        return [
            f"The {name} tables: {noun.count(arm.cases)}, {arm.pending:,} with no outcome yet."
            + (
                ""
                if arm.followed is None
                else f" Where the tables differ, {percent(arm.followed)} got the grade assigned."
            )
            for name, arm in zip(ARMS, self.arms, strict=True)
        ]

    @property
    def record(self) -> dict[str, object]:
        last = self.last
        return {
            "verdict": self.verdict,
            "verdict_text": self.text,
            "next_step": self.next_step,
            "gain": last and last.gain,
            "gain_low": last and last.low,
            "gain_high": last and last.high,
            "cases": sum(arm.cases for arm in self.arms),
            "pending": sum(arm.pending for arm in self.arms),
            "cases_needed": self.plan.forecast.cases_needed,
            "arms": {name: vars(arm) for name, arm in zip(ARMS, self.arms, strict=True)},
        }

    def chart(self) -> Chart:
        target = self.plan.target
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


def review_pilot(plan: Plan, cases: Cases, decision: str | None = None, looks: int = 20) -> PilotReview:
    """`decision` is the column of grades received. The plot has so many `looks`, in order of arrival."""
    refuse_earlier(plan, cases)
    given, target, system = Assignment.of(plan, cases), plan.target, plan.system
    outcome = Outcome.read(cases.sheet, target.outcome, target.choice)
    if target.binary and len(
        odd := np.flatnonzero(~np.isin(outcome.numbers, (0, 1)) & ~np.isnan(outcome.numbers))
    ):
        raise cases.sheet.error(
            odd[0],
            outcome.name,
            "the plan's outcome is yes or no. Use 0 or 1, or leave it empty.",
            len(odd) - 1,
        )
    values, codes = (
        utilities(target, outcome.numbers, given.grades),
        score(system, system.tables, cases.grades),
    )
    strata = group_rows(
        [given.present_grades, given.new_grades, *(codes[name] for name in system.final.inputs)]
    )[1]
    dates = arrival_dates(cases.sheet, plan.earlier.date_column) if plan.earlier.date_column else None
    order = np.argsort(dates[1], kind="stable") if dates else np.arange(len(cases))
    known = order[~np.isnan(values[order])]
    ends = np.unique(np.linspace(0, len(known), looks + 1).round().astype(int))[1:]
    found = [_look(plan, given, values, strata, known[:end]) for end in ends]
    recorded = recorded_decisions(system, cases, decision) if decision else np.full(len(cases), np.nan)
    present, new = (_arm(given, values, recorded, is_new) for is_new in (False, True))
    last = found[-1] if found else None
    judged = _judge(plan, last, len(known), _fault(plan, cases, given, np.isnan(values), strata))
    if (
        present.followed is not None
        and new.followed is not None
        and present.followed + new.followed < 1 + LEAST_CONTRAST
    ):
        caution = "The arms got much the same grades, so this says little of the new tables."
        judged = judged[0], f"{judged[1]} {caution}", "Find out why the grades assigned were not given."
    return PilotReview(plan, *judged, (present, new), last, tuple(filter(None, found)))


def refuse_earlier(plan: Plan, cases: Cases) -> None:
    earlier, sheet = plan.earlier, cases.sheet
    fix = "A pilot takes only cases that came after its plan, so take out the others"
    if earlier.ids and cases.layout.ids:
        old = {earlier.ids[at : at + FINGERPRINT] for at in range(0, len(earlier.ids), FINGERPRINT)}
        seen = np.array([own in old for own in fingerprints(plan.salt, cases.ids.texts)])[cases.ids.codes]
        if len(rows := np.flatnonzero(seen)):
            problem = (
                f"{cases.ids[rows[0]]} is a case from before the plan. {fix}, and give new cases new ids."
            )
            raise sheet.error(rows[0], cases.layout.ids[0], problem, len(rows) - 1)
    dates = arrival_dates(sheet, earlier.date_column) if earlier.date_column else None
    if (
        dates
        and earlier.last_date
        and len(rows := np.flatnonzero(dates[1] < np.datetime64(earlier.last_date)))
    ):
        problem = f"this date is from before the plan, whose cases ran to {earlier.last_date}. {fix}."
        raise sheet.error(
            rows[0], dates[0], f"{problem} If it is no date of arrival, delete the column.", len(rows) - 1
        )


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


def _fault(plan: Plan, cases: Cases, given: Assignment, lost: Flags, strata: Ints) -> tuple[str, str] | None:
    """Why the arms cannot be compared, and what to do about it."""
    from scipy.special import bdtr

    if (column := cases.sheet.find("arm")) and set(map(fold, cases.sheet.columns[column].texts)) <= {
        *ARMS,
        "",
    }:
        stated = cases.sheet.columns[column].recoded(fold).values
        if wrong := int(((stated != np.take(ARMS, given.new)) & (stated != "")).sum()):
            return (
                f"In {wrong:,} rows the column {column} is not the arm that this plan gives.",
                "Check the plan, and that no id has changed.",
            )
    for rows, which in ((np.ones(len(lost), bool), ""), (given.changed, " where the tables differ")):
        present, new = (len(np.unique(given.units[rows & (given.new == arm)])) for arm in (False, True))
        if (
            2 * min(bdtr(new, present + new, plan.share), bdtr(present, present + new, 1 - plan.share))
            < UNLIKELY
        ):
            units = "clusters" if plan.cluster else plan.system.rows.many
            said = (
                f"The arms' sizes{which} are unlikely by chance: {new:,} {units} new and {present:,} present"
            )
            return (
                f"{said}, for a planned share of {percent(plan.share)}.",
                "Find the rows that are missing from the file.",
            )
    rows = given.changed
    found = Contrast.of(lost[rows].astype(float), given.new[rows], strata[rows], given.units[rows])
    if found and abs(found.difference) > found.margin(UNLIKELY_Z) + 1e-9:
        shares = (percent(lost[rows & (given.new == arm)].mean()) for arm in (True, False))
        said = "Outcomes are lost unevenly: where the tables differ, {} lack one in the new arm and {} in the present."
        return said.format(*shares), "Trace those outcomes, and review again."
    return None


def _judge(plan: Plan, last: Look | None, known: int, fault: tuple[str, str] | None) -> tuple[Kind, str, str]:
    target, needed = plan.target, plan.forecast.cases_needed
    if fault:
        return "invalid", f"Invalid. {fault[0]}", fault[1]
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
