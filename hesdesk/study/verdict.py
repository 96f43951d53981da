"""What some tables are likely to do, in a sentence or two and in the outcome's own terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hesdesk.arrays import Ints
from hesdesk.effects.methods import ADAPTIVE
from hesdesk.study.check import ON_THE_TABLES, Check, CheckId, Remedy
from hesdesk.study.fitting import NO_OUTCOME
from hesdesk.study.study import Assessment, FittedStudy
from hesdesk.wording import alike, percent, plural, spaced

FEW_ROWS, MANY_MOVES = 20, 0.2
NEXT_STEPS = {
    CheckId.OVERRIDES: "Look again at how the grades were given.",
    CheckId.TABLE_GRADE: "Look again at how the grades were given.",
    CheckId.LOST_OUTCOMES: "Trace the lost outcomes, and fit again.",
    CheckId.REPEATS: "Make that column the cluster, and fit again.",
    CheckId.EXTREME_VALUES: "Check the outcome's extreme values, and fit again.",
    CheckId.COVARIATES: "Mend or drop that covariate, and fit again.",
    CheckId.CROSS_CHECK: "Fit the adaptive model, and learn again.",
    CheckId.CONSTRAINTS: "Repair the violations, or ease the constraint.",
    CheckId.RISK: "Undo some changes, learn again, or raise epsilon.",
    CheckId.SHARES: "Learn again within the limit, or ease it.",
    CheckId.GROUPS: "Learn again within the limit, or ease it.",
}
TRIAL = "Keep the present tables, or pilot these on a random share of new cases."
Kind = Literal["gain", "unclear", "unchecked"]


@dataclass(frozen=True)
class Verdict:
    """Whether to believe in a gain, and why.

    `notes` follow the `text`. It is `alarming` where the tables look harmful or a check failed. A `remedy` is the
    window's way to take the `next_step`.
    """

    kind: Kind
    text: str
    notes: tuple[str, ...] = ()
    alarming: bool = False
    next_step: str = ""
    remedy: Remedy | None = None

    def __str__(self) -> str:
        return " ".join([self.text, *self.notes, *([f"Next: {self.next_step}"] if self.next_step else [])])


def judge(
    study: FittedStudy,
    decisions: Ints,
    assessment: Assessment,
    checks: Sequence[Check],
    confidence: float | None = None,
    learned: bool = True,
    cut_short: str = "",
    hidden_cause: str = "",
) -> Verdict:
    """Give the verdict on some tables, from their assessment and their checks.

    `learned` tables may have had their optimiser `cut_short`.
    A result that takes the overrides as explained says what `hidden_cause` would undo it.
    """
    settings = study.fit.settings
    scarce = (*moves_without_precedent(study, decisions), *scarce_grades(study, decisions))
    proviso = ", if the file's columns explain every override" if hidden_cause else ""
    change = describe_change(study, assessment)
    harm = _describe_harm(study, decisions, assessment, confidence)
    moved, say = assessment.changed_regions > 0, study.system.rows.say
    estimate = (
        [f"The estimate is that {change}.", harm] if moved else [say("No fitted region's grade changes.")]
    )
    failed = sorted(
        (check for check in checks if check.passed is False), key=lambda check: check.id in ON_THE_TABLES
    )
    faults = [check.text for check in failed]
    adaptive = settings is not None and settings.method == ADAPTIVE
    tested = adaptive or any(check.id == CheckId.CROSS_CHECK and check.passed for check in checks)
    only_rules = all(check.id in ON_THE_TABLES for check in failed)
    if tested and only_rules and assessment.clear_loss:
        text = f"Likely worse{proviso}: {change}. {harm} {hidden_cause}".strip()
        return Verdict("unclear", text, (*faults, *scarce), True, "Undo these changes, or learn others.")
    if failed:
        text = f"{'Not fit to adopt' if only_rules else 'No clear gain'}. {faults[0]}"
        step = NEXT_STEPS.get(failed[0].id, TRIAL)
        remedy = Remedy("pilot") if step == TRIAL and moved else failed[0].remedy
        return Verdict("unclear", text, (*faults[1:], *estimate, *scarce), True, step, remedy)
    if not tested:
        source = "a fixed prior" if settings else "imported effects"
        said = change if moved else say("no fitted region's grade changes")
        text = f"Unchecked: by {source}, {said}. Nothing has tested that against a model that adapts to the data."
        assumption = f"It assumes that the file's columns explain every override. {hidden_cause}"
        assumed = [assumption] if hidden_cause else []
        step = "Fit the adaptive model."
        return Verdict("unchecked", text, (*estimate[1:], *assumed, *scarce), next_step=step)
    if not assessment.clear_gain and cut_short:
        step = "Learn again, with more time."
        return Verdict("unclear", f"No clear gain was found. {cut_short}", (*estimate, *scarce), True, step)
    if not moved:
        reason = "No change was found that is worth its risk." if learned else estimate[0]
        step = (
            "Keep the present tables, or allow a larger size or epsilon."
            if learned
            else "Edit a cell, or learn tables."
        )
        return Verdict("unclear", f"No clear gain. {reason}", scarce, next_step=step)
    if not assessment.clear_gain:
        reason = "the effect is too small for this many records to show"
        if moves_without_precedent(study, decisions):
            reason = "the records hardly show what the new grades do"
        text = f"No clear gain from these tables: {change}, so it could go either way."
        return Verdict(
            "unclear", text, (f"That is because {reason}.", harm, *scarce), False, TRIAL, Remedy("pilot")
        )
    if due := [check.text for check in checks if check.passed is None]:
        return Verdict(
            "unchecked", f"Unchecked: {change}. {due[0]}", (harm, *scarce), next_step="Let the checks run."
        )
    step = "Take the report to those who decide" + (", and pilot the change first." if scarce else ".")
    return Verdict(
        "gain", f"Likely better{proviso}: {change}. {harm} {hidden_cause}".strip(), scarce, next_step=step
    )


def describe_change(study: FittedStudy, assessment: Assessment) -> str:
    """Put the gain into words.

    Such as "safety rises by 3.1 points (1.2 to 5.0)". The interval is in the direction of the verb.
    """
    settings, factor = study.fit.settings, study.gain_factor
    subject = spaced(study.fit.name) if settings else "utility"
    if settings and settings.success is not None:
        subject = f"the share with {subject} {settings.success}"
    if settings and any(settings.utility.costs):
        subject += ", with the costs counted,"
    improves = assessment.gain >= 0
    rises = improves != bool(settings and settings.utility.lower_is_better)
    ends = sorted(factor * (end if improves else -end) for end in assessment.interval or ())
    size, *limits = alike([factor * abs(assessment.gain), *ends])
    interval = f" ({limits[0]} to {limits[1]})" if limits else ""
    return f"{subject} {'rises' if rises else 'falls'} by {size}{' points' * study.binary}{interval}"


def describe_outcome(study: FittedStudy, decisions: Ints) -> str:
    """What the tables do to an outcome that they were not learned for."""
    found = study.assess_decisions(decisions)
    return (
        f"For {study.fit.name}, where {'lower' if study.sign < 0 else 'higher'} is better: "
        f"{describe_change(study, found)}. {_describe_harm(study, decisions, found, None)}"
    )


def moves_without_precedent(study: FittedStudy, decisions: Ints) -> tuple[str, ...]:
    """A note, if many of the changed rows go to a grade that no like row was fitted on."""
    moved, noun = np.flatnonzero(decisions != study.fit.baseline), study.system.rows
    if study.received is None or not len(moved):
        return ()
    if (count := int(np.count_nonzero(~study.precedents[moved, decisions[moved]]))) < MANY_MOVES * len(moved):
        return ()
    which = f"{count:,} of the {noun.count(len(moved))} that change go"
    if count == len(moved):
        which = f"Every {noun.one} that changes goes"
    source = " from the table" if study.ignores_overrides else ""
    return (
        f"{which} to a grade that nobody like them ever got{source}, so the effect there is extrapolated.",
    )


def scarce_grades(study: FittedStudy, decisions: Ints) -> tuple[str, ...]:
    """A note on the grades that these tables or the baseline give, and that few or no fitted rows received."""
    if study.received is None:
        return ()
    scale, by_table = study.system.decisions, study.ignores_overrides
    counts = np.bincount(study.received, minlength=scale.count)
    given = np.bincount(np.concatenate([decisions, study.fit.baseline]), minlength=scale.size)
    recorded = study.all_assigned if by_table else study.all_recorded
    lost = recorded[list(study.fit.excluded.get(NO_OUTCOME, ()))]

    def said(code: int) -> str:
        count, grade = int(counts[code]), scale.grades[code] + " from the table" * by_table
        if gone := int(np.count_nonzero(lost == code)):
            have = (
                f"only {count:,} of them {'has' if count == 1 else 'have'}" if count else "none of them has"
            )
            return f"{plural(count + gone, 'row')} received {grade}, and {have} an outcome"
        return ("only " + plural(count, "row") if count else "no row") + f" received {grade}"

    few = [said(code) for code in range(scale.count) if given[code] and counts[code] < FEW_ROWS]
    if not few:
        return ()
    text = "; ".join(few[:8]) + (f"; and so for {plural(len(few) - 8, 'more grade')}" if few[8:] else "")
    return (
        f"{text[0].upper()}{text[1:]}, so what {'they do' if few[1:] else 'it does'} is mostly extrapolated.",
    )


def _describe_harm(
    study: FittedStudy, decisions: Ints, assessment: Assessment, confidence: float | None
) -> str:
    weighted = f", weighted by {spaced(study.weights.column)}," if study.weights else ""
    text = f"About {percent(assessment.risk)} of {study.system.rows.many}{weighted} are made worse off"
    if confidence and study.draws:
        ceiling = study.draws.harm_quantile(decisions, confidence)
        if ceiling < assessment.risk:  # A small chance of much harm can put the mean above the percentile.
            few = (
                f"at most {percent(ceiling)} of {study.system.rows.many}{weighted} are"
                if ceiling
                else f"no {study.system.rows.one} is"
            )
            return (
                f"With {confidence:.0%} confidence {few} made worse off. With the small chance of more, "
                f"the average is {percent(assessment.risk)}."
            )
        return f"{text}, and with {confidence:.0%} confidence at most {percent(ceiling)}."
    if assessment.harmed_interval and assessment.harmed_interval[1] > assessment.risk:
        return f"{text}, and up to {percent(assessment.harmed_interval[1])}."
    return f"{text}."
