"""Size a pilot from the cases so far."""

import datetime
import math
import secrets
from dataclasses import replace

import numpy as np

from hesdesk.arrays import Floats, Ints, group_rows
from hesdesk.data.identity import arrival_dates, with_likely_ids
from hesdesk.data.numbers import is_blank
from hesdesk.errors import HesDeskError
from hesdesk.pilot.plan import Earlier, Forecast, Plan, Target, check_design, fingerprints
from hesdesk.pilot.sequential import PLANNED_Z, POWER, centred, power
from hesdesk.study.chart import Chart, Series
from hesdesk.study.study import FittedStudy
from hesdesk.tables.table import Tables
from hesdesk.wording import percent, plural, spaced

FEWEST_CHANGED, MOST_WEEKS, MOST_TIMES_THE_DATA, MOST_NAMED_CLUSTERS = 40, 104, 10, 500


def make_plan(study: FittedStudy, tables: Tables, worth: float, share: float = 0.5) -> Plan:
    target, cases, salt = target_of(study, worth), with_likely_ids(study.cases), secrets.token_hex(16)
    settings, earlier = study.fit.settings, Earlier()
    assert settings is not None
    expected = forecast(study, study.decisions(tables), target, share)
    # People who come back keep their arm, where each is a cluster.
    if cases.layout.ids and settings.cluster != cases.id_name:
        earlier = Earlier("".join(sorted(fingerprints(salt, cases.ids.texts))))
    if dates := arrival_dates(cases.sheet):
        earlier = replace(earlier, date_column=dates[0], last_date=str(np.nanmax(dates[1])))
    if settings.cluster not in (None, cases.id_name):
        named = cases.grouping_columns[cases.require_grouping(settings.cluster)].texts
        if len(named) <= MOST_NAMED_CLUSTERS:
            earlier = replace(earlier, clusters=tuple(sorted(name for name in named if not is_blank(name))))
    today = datetime.date.today().isoformat()
    return Plan(
        study.system,
        tables,
        cases.layout,
        target,
        share,
        salt,
        today,
        expected,
        earlier,
        settings.cluster,
        settings.decision,
    )


def target_of(study: FittedStudy, worth: float) -> Target:
    if (settings := study.fit.settings) is None:
        raise HesDeskError(
            "A pilot needs an outcome, and imported effects have none. Fit an outcome instead."
        )
    return Target(study.fit.name, settings.choice, study.binary, float(worth), tuple(settings.utility.costs))


def forecast(study: FittedStudy, decisions: Ints, target: Target, share: float) -> Forecast:
    check_design(target.worth, share)
    changed = np.flatnonzero(decisions != study.fit.baseline)
    if not len(changed):
        raise HesDeskError(
            "The new tables change no case's grade, so there is nothing to try. Edit or learn tables first."
        )
    changed_share = len(changed) / len(decisions)
    rows = changed if len(changed) >= FEWEST_CHANGED else np.arange(len(decisions))
    outcomes = study.all_outcomes[study.fit.rows[rows]]
    strata = group_rows([study.final_cells[rows], study.fit.baseline[rows], decisions[rows]])[1]
    residuals = centred(outcomes, strata)
    variance = (
        residuals @ residuals / max(len(rows) - strata.max() - 1, 1)
        or study.all_outcomes[study.fit.rows].var()
    )
    if target.binary:
        costs = np.array([*(target.costs or [0.0] * study.system.decisions.count), 0.0])
        extra = (costs[decisions[changed]] - costs[study.fit.baseline[changed]]).mean()
        variance *= _variance_ratio(
            outcomes, target, target.worth / changed_share + extra, share, changed_share
        )
    design_effect = 1.0
    if study.clusters is not None and residuals.any():
        design_effect = max(
            1.0, np.square(np.bincount(study.clusters[rows], residuals)).sum() / (residuals @ residuals)
        )
        # It is an estimate, so plan for one standard error more.
        design_effect *= 1 + math.sqrt(2 / len(np.unique(study.clusters[rows])))
    spread = changed_share * variance * design_effect / (share * (1 - share))
    needed = math.ceil(
        min(max((PLANNED_Z / target.worth) ** 2 * spread, FEWEST_CHANGED / changed_share), 1e15)
    )
    clusters = (
        None if study.clusters is None else math.ceil(needed * (study.clusters.max() + 1) / len(decisions))
    )
    # Each case counts once in a pilot, whatever its weight.
    plain = replace(study, weights=None) if study.weights else study
    found = plain.assess_decisions(decisions)
    gains = plain.draws.totals(decisions)[0] if plain.draws else np.array([found.gain])
    planned = float(needed * (target.worth / PLANNED_Z) ** 2 / spread)
    chance = float(np.mean([power(planned, gain / target.worth) for gain in gains.tolist()]))
    return Forecast(needed, chance, share * found.risk, changed_share, float(design_effect), clusters)


def _variance_ratio(
    outcomes: Floats, target: Target, effect: float, share: float, changed_share: float
) -> float:
    """A rate's variance moves with the rate, which matters where it is rare."""
    rate = (outcomes.sum() + 0.5) / (len(outcomes) + 1)
    if not 0 <= (new := rate + target.sign * effect) <= 1:
        raise HesDeskError(
            f"The new tables change the grade of {percent(changed_share)} of the cases, whose rate is {percent(rate)}. "
            f"So they cannot gain {target.amount(target.worth)} over all cases. Ask for less (--worth 0.01 is "
            "one point)."
        )
    weight = max(share, 1 - share) if new * (1 - new) > rate * (1 - rate) else min(share, 1 - share)
    return float(1 - weight + weight * new * (1 - new) / (rate * (1 - rate)))


def describe_forecast(
    study: FittedStudy, target: Target, found: Forecast, per_week: float | None = None
) -> list[str]:
    noun = study.system.rows
    weeks = f", or about {plural(math.ceil(found.cases_needed / per_week), 'week')}," if per_week else ""
    return [
        f"It takes {noun.count(found.cases_needed)}{weeks} to confirm a gain of {target.amount(target.worth)} with "
        f"{POWER:.0%} power. The new tables give {percent(found.changed_share)} of them another grade.",
        "By the present fit, the chance of a confirmation is "
        f"{percent(min(found.chance_of_confirmation, 0.99))}, and the pilot is "
        f"expected to make {percent(found.share_harmed)} of all {noun.many} worse off.",
    ]


def forecast_warnings(
    study: FittedStudy, found: Forecast, share: float, per_week: float | None = None
) -> list[str]:
    said, times = [], found.cases_needed / len(study.fit.rows)
    fix = "Ask for a larger gain" + ", or share the cases evenly between the arms" * (share != 0.5) + "."
    if per_week and found.cases_needed > MOST_WEEKS * per_week:
        said.append(
            f"This pilot would take {found.cases_needed / per_week / 52:,.1f} years, which is too long to be "
            f"of use. {fix}"
        )
    elif not per_week and times > MOST_TIMES_THE_DATA:
        said.append(
            f"This pilot needs {times:,.0f} times the cases on file, which is likely too long to be of use. {fix}"
        )
    if study.clusters is not None and (found.clusters_needed or 0) > (count := study.clusters.max() + 1):
        said.append(
            f"It needs about {found.clusters_needed:,} clusters like these, and the data has {count:,}. "
            "More cases from the same clusters will not make up for that."
        )
    if study.weights:
        said.append(
            f"A pilot counts each case once, and does not weigh it by {spaced(study.weights.column)}."
        )
    return said


def describe_earlier(plan: Plan) -> str:
    """How a review will tell the cases on file from the pilot's."""
    earlier = plan.earlier
    ways = [*plan.layout.ids[:1]] * bool(earlier.ids) + [earlier.date_column or ""] * bool(
        earlier.date_column
    )
    if ways:
        return f"A review tells earlier cases from the pilot's by {' and '.join(ways)}." + (
            ""
            if earlier.date_column
            else " With no date of arrival, it cannot tell those that are not on file."
        )
    return (
        "The cases on file have no id or date of arrival, so a review cannot tell them from the pilot's. "
        "Keep them out of its file."
    )


def power_chart(target: Target, found: Forecast) -> Chart:
    parts = np.linspace(0.02, 2, 70)
    curve = Series(
        f"for a gain of {target.amount(target.worth)}",
        "plain",
        parts * found.cases_needed,
        [100 * power(part) for part in parts],
        colour=0,
    )
    planned = Series("as planned", "star", [found.cases_needed], [100 * POWER], colour=3)
    return Chart("Power", "Cases in the pilot", "Chance of a confirmation (%)", (curve, planned))
