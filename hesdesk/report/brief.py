"""The page that a decision can be made from. It opens the report and the workbook."""

import contextlib
import datetime
from collections import Counter
from collections.abc import Iterator

import numpy as np

from hesdesk import __version__
from hesdesk.arrays import Floats
from hesdesk.checks.sensitivity import describe_comparison
from hesdesk.errors import HesDeskError
from hesdesk.pilot.before_after import ASSUMPTION
from hesdesk.pilot.plan import new_tables_for
from hesdesk.project.change_groups import count_changes, group_changes
from hesdesk.project.comparisons import describe_other_outcomes
from hesdesk.project.evaluation import before_and_after
from hesdesk.project.staleness import fit_is_stale
from hesdesk.project.state import State
from hesdesk.report.blocks import Block, Heading, Rows, Text
from hesdesk.study.breakdown import AT_RISK
from hesdesk.study.limits import MOST_GROUPS, grade_shares, groups_of
from hesdesk.study.overrides import EXPLAINED, JUDGEMENT, RANDOM
from hesdesk.study.study import FittedStudy
from hesdesk.wording import Share, listing, percent, spaced, without_options

MOST_CHANGES, MOST_MOVES, MOST_CHECKS, MOST_GRADES = 4, 3, 6, 7


def title(state: State) -> str:
    name, fit = spaced(state.document.system.name), state.document.fit
    if fit is None:
        return f"{name}: the tables"
    return f"{name}: what these tables do" + (f" to {spaced(fit.name)}" if fit.settings else "")


def brief(state: State, name_cases: bool = False) -> Iterator[Block]:
    """Build the report's first page. It has no verdict without a fit, and no counts without data."""
    study, cases = state.study, state.document.cases
    source = "" if cases is None else f", from {cases.sheet.source}"
    yield Text(f"Written on {datetime.date.today().isoformat()} by HES Desk {__version__}{source}.")
    if cases is not None and cases.simulated:
        yield Text("The data are simulated. They describe no real place or person.", alarming=True)
    yield from _tried(state)
    yield from _changes(state)
    if study:
        yield Heading("The verdict", minor=True)
        yield from _verdict(state, study)
        yield from _outcome(state, study)
    else:
        yield Text("No outcome has been fitted, so nothing here says whether the changes help.")
    if cases is not None:
        yield from _distribution(state)
    if study:
        yield from _risk(state, study, name_cases)
        yield from _checks(state, study)


def _tried(state: State) -> Iterator[Block]:
    """What the last pilot, and the last change with no pilot, showed."""
    document, said = state.document, []
    for plan in [plan for plan in document.pilots if plan.salt in document.reviews][-1:]:
        review = document.reviews[plan.salt]
        adopted = new_tables_for(plan, document.system) == document.system.tables
        now = " Its new tables are now the baseline." * adopted
        said.append(f"The {plan.name}, as reviewed on {review.date}. {review.text}{now}")
    with contextlib.suppress(HesDeskError):  # There is nothing to compare.
        said.append(f"Before and after the last change. {before_and_after(document)} {ASSUMPTION}")
    if said:
        yield Heading("What was tried before", minor=True)
        yield from map(Text, said)


def _verdict(state: State, study: FittedStudy) -> Iterator[Block]:
    assert state.review.verdict is not None
    yield Text(without_options(state.review.verdict.text), state.review.verdict.alarming, leading=True)
    among_checks = {check.text for check in state.review.checks}
    if notes := [note for note in state.review.verdict.notes if note not in among_checks]:
        yield Text(without_options(" ".join(notes)))
    if state.review.verdict.kind != "gain" or state.review.verdict.remedy:  # Else it is to write this report.
        yield Text(f"Next step: {without_options(state.review.verdict.next_step)}")
    if (found := state.review.assessment) and found.interval and found.changed_regions:
        yield Text(
            "The range in brackets holds the true change with 90% probability, if the model is right. "
            + _assumption(study)
        )
    elif state.review.changed_cases:
        yield Text(_assumption(study))
    effects, settings = study.fit.effects, study.fit.settings
    warnings = effects.cautions
    warnings += settings.read_outcome(study.cases).notices() if settings else []
    if fit_is_stale(state.document):
        warnings.insert(
            0, "The model's settings have changed since it was fitted. All this is from the earlier fit."
        )
    if warnings:
        yield Text(" ".join(dict.fromkeys(warnings)), alarming=True)


def _assumption(study: FittedStudy) -> str:
    """What must be true of the way that the grades were given, for the verdict to hold."""
    if (settings := study.fit.settings) is None:
        return "The verdict assumes that the imported effects are those of the grade alone."
    smooth = "nothing else that affects the outcome jumps just where the table's grade does"
    assumed = {
        JUDGEMENT: f"{smooth}, and that people would go on overriding it as they do now",
        RANDOM: "every grade that departs from the table's was given by chance",
        EXPLAINED: "people overrode the table only for reasons that the inputs and covariates hold",
        None: "people did not override the table for reasons that the file lacks, which nobody has confirmed",
    }
    return f"The verdict assumes that {assumed[settings.overrides] if study.departures else smooth}."


def _outcome(state: State, study: FittedStudy) -> Iterator[Block]:
    yield Heading("What was measured", minor=True)
    sheet, noun = study.cases.sheet, study.system.rows
    if (settings := study.fit.settings) is None:
        said = [
            f"Benefit and risk were imported from {study.fit.name}, which does not say what they measure."
        ]
    else:
        outcome = settings.read_outcome(study.cases)
        meaning = sheet.definitions.get(outcome.name, f"a column of {sheet.source}")
        kind = outcome.describe()
        if outcome.binary:
            counted = outcome.text_of(1) if outcome.known.any() else "1"
            share = f"{outcome.known.mean():.0%} of the {noun.many}"
            kind = f"yes for {share}" if counted == "1" else f"{counted} for {share}"
        said = [
            f"The outcome {spaced(outcome.name)} is {meaning}. It is {kind}.",
            f"{'Lower' if study.sign < 0 else 'Higher'} is better.",
        ]
    aside = len(study.cases) - len(study.fit.rows)
    said.append(f"The figures are for {noun.count(len(study.fit.rows))}")
    said[-1] += f", weighted by {spaced(study.weights.column)}." if study.weights else "."
    if aside := aside + len(sheet.left_out):
        said.append(f"{aside:,} more {'was' if aside == 1 else 'were'} set aside.")
    yield Text(" ".join([*said, *describe_other_outcomes(state)]))


def _changes(state: State) -> Iterator[Block]:
    yield Heading("What changes", minor=True)
    if state.violations:
        first, more = state.violations[0].message, len(state.violations) - 1
        broken = first + f"; and {more:,} more" * bool(more)
        yield Text(f"The tables break their constraints: {broken}.", alarming=True)
    if not (groups := group_changes(state)):
        yield Text("Nothing. The tables are as in the baseline, which is the system before any edit.")
        return
    main = [group for group in groups if group.rows != 0][:MOST_CHANGES]
    which = " These matter most:" if state.scores.codes else " Among them:"
    yield Text(count_changes(state) + which * (0 < len(main) < len(groups)))
    if main:
        yield Rows([[f"{group.text} {group.effect(state.study)}".strip()] for group in main], header=False)


def _distribution(state: State) -> Iterator[Block]:
    study, system = state.study, state.document.system
    scale, both = system.decisions, (state.baseline.final, state.scores.final)
    codes = [part[study.fit.rows] for part in both] if study else list(both)
    counts = [np.bincount(part, minlength=scale.size) for part in codes]
    shown = [code for code in scale.reading_order if code < scale.count or counts[0][code] or counts[1][code]]
    yield Heading("Grades before and after", minor=True)
    if len(shown) > MOST_GRADES:
        moved = np.abs(counts[1] - counts[0])
        most = sorted(shown, key=lambda code: (-moved[code], -counts[0][code]))[:MOST_GRADES]
        shown = [code for code in shown if code in most]
        yield Text(f"The {MOST_GRADES} grades that grow or shrink most:")
    header = [spaced(system.final.name), "Before", "After"]
    columns = [
        [f"{percent(part[code] / part.sum(), 1)} ({part[code]:,})" for code in shown] for part in counts
    ]
    if study and study.weights:
        header += [f"Share of {spaced(study.weights.column)} {when}" for when in ("before", "after")]
        columns += [[percent(share, 1) for share in grade_shares(study, part)[shown]] for part in codes]
    yield Rows([header, *zip((scale.labels[code] for code in shown), *columns, strict=True)])


def _risk(state: State, study: FittedStudy, name_cases: bool) -> Iterator[Block]:
    yield Heading("Who bears the risk", minor=True)
    noun = study.system.rows
    scale = study.system.decisions
    before = study.fit.baseline
    after = state.review.decisions
    aside = state.review.changed_aside
    unknown = (
        f"Nothing is known of the risk to the {noun.count(aside)} set aside whose grade changes."
        * bool(aside)
    )
    if not len(moved := np.flatnonzero(after != before)):
        yield Text(unknown or noun.say("Nobody, since no region's grade changes."))
        return
    risks = study.risk[np.arange(len(after)), after]
    said = [
        f"Of the {noun.count(len(moved))} whose grade changes, "
        f"about {risks.sum():,.0f} can be expected to be worse off."
    ]
    if len(likely := np.flatnonzero(risks > AT_RISK)):
        worst = study.fit.rows[likely[np.argsort(-risks[likely], kind="stable")[:3]]]
        named = listing(study.cases.ids[row] for row in worst)
        which = f"{', above all' if len(likely) > 3 else ':'} {named}" * name_cases
        said.append(f"Harm is more likely than not for {len(likely):,}{which}.")
    yield Text(" ".join([*said, *_riskiest_groups(state, study, risks), unknown]).strip())
    moves = before[moved] * scale.size + after[moved]
    counts, harmed = np.bincount(moves), np.bincount(moves, risks[moved])
    order = sorted(np.flatnonzero(counts), key=lambda move: -harmed[move])
    lines = [
        (f"From {scale.labels[move // scale.size]} to {scale.labels[move % scale.size]}", [move])
        for move in order
    ]
    if len(others := order[MOST_MOVES:]) > 1:
        lines[MOST_MOVES:] = [("All other moves", others)]
    rows = [(name, int(counts[at].sum()), Share(harmed[at].sum() / counts[at].sum())) for name, at in lines]
    yield Rows([("Move", noun.say("Regions"), "Chance of being worse off"), *rows])


def _riskiest_groups(state: State, study: FittedStudy, risks: Floats) -> Iterator[str]:
    sheet = study.cases.sheet
    column = state.document.limits.within or (study.fit.settings and study.fit.settings.cluster)
    if column and sheet.find(column) and len(sheet.columns[sheet.require(column)].texts) <= 3 * MOST_GROUPS:
        groups = groups_of(study, column)
        means = {name: float(np.average(risks[at], weights=study.shares[at])) for name, at in groups.items()}
        highest = (
            f"{name} ({percent(means[name])}; {study.system.rows.count(len(groups[name]))})"
            for name in sorted(means, key=means.__getitem__, reverse=True)[:3]
        )
        weighted = f", weighted by {spaced(study.weights.column)}," if study.weights else ""
        yield f"By {spaced(column)}, the share made worse off{weighted} is highest in {listing(highest)}."


def _checks(state: State, study: FittedStudy) -> Iterator[Block]:
    yield Heading("Checks", minor=True)
    yield Text(
        "Epsilon is the limit that was set on the expected share made worse off, which is called the risk."
    )
    checks = sorted(state.review.checks, key=lambda check: [False, None, True].index(check.passed))
    rest = checks[MOST_CHECKS:] if len(checks) > MOST_CHECKS + 1 else []
    rows = [
        (check.name, check.result, without_options(check.text)) for check in checks[: len(checks) - len(rest)]
    ]
    if rest:
        results = listing(
            f"{count} {result}" for result, count in Counter(check.result for check in rest).items()
        )
        rows.append((f"{len(rest)} more", results, listing((check.name for check in rest), 3) + "."))
    if study.fit.settings and not state.document.placebo_column:
        rows.append(("Placebo", "not run", "No column was chosen that the grades cannot have affected."))
    if state.others.alternatives:
        said = describe_comparison(state.review.prior_rows, state.document.learn_settings.epsilon)[0]
        rows.append(("Other priors", "compared", said))
    yield Rows(rows, header=False)
