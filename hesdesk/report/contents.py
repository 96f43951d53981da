"""What the report says."""

import datetime
from collections.abc import Iterator, Sequence

from hesdesk import __version__
from hesdesk.checks import importance
from hesdesk.checks.calibration import calibration_chart, describe_score
from hesdesk.checks.extrapolation import extrapolation
from hesdesk.checks.sensitivity import describe_comparison, sensitivity_charts, sensitivity_rows
from hesdesk.data.panel import describe_left_out
from hesdesk.data.understood import describe_inputs
from hesdesk.effects.methods import ADAPTIVE, METHODS, WITH_PRIOR
from hesdesk.errors import HesDeskError
from hesdesk.optimize.scopes import LearnSettings
from hesdesk.progress import Progress, silent, stage
from hesdesk.project.state import State
from hesdesk.report.blocks import Block, Grid, Heading, Report, Rows, Text
from hesdesk.study.chart import Chart
from hesdesk.study.curve import (
    LARGEST_EPSILON,
    Curve,
    changed_chart,
    epsilon_grid,
    trace_curves,
    value_chart,
)
from hesdesk.study.fitting import describe_model
from hesdesk.study.limits import grade_shares
from hesdesk.study.study import CREDIBILITY, FittedStudy
from hesdesk.tables.table import cells_where
from hesdesk.wording import Share, figure, listing, percent, plural, spaced

ASSUMPTIONS = {
    "No unmeasured confounding": "The grade that a region received depended only on the scores in the data. If "
    "something else affected both the grade and the outcome, its effect is wrongly put down to the grade.",
    "No interference": "One region's grade does not affect another's outcome. If grades share out something scarce, "
    "raising many at once will not do what raising one would.",
    "Extrapolation by the prior": "Where fixed tables gave the grades, no region like a changed one ever received its "
    "new grade. The estimate then comes from the prior's belief about how smoothly outcomes "
    "vary, and the data cannot fully test that.",
    "What epsilon bounds": "Epsilon bounds a posterior average: the expected share of regions "
    "made worse off, under this "
    "model and prior. It is no guarantee for any one region, the true share may be larger, "
    "and it says nothing of how large a harm is.",
    "The same regions": "The tables were learned and assessed on the same regions. Other regions, or these at "
    "another time, may respond differently.",
}


def build_report(state: State, curves: Sequence[Curve] = (), progress: Progress = silent) -> Report:
    """Put the report together.

    Uses the other priors that the document has. With no `curves`, it draws that of scope top.
    """
    study, document = state.study, state.document
    if study is None:
        raise HesDeskError("A report needs data and a fitted outcome model.")
    blocks: list[Block] = [
        *_summary(state, study),
        *_data(study),
        *_settings(state, study),
        *_tables(state),
    ]
    try:
        epsilons = epsilon_grid(max(LARGEST_EPSILON, document.learn_settings.epsilon))
        curves = curves or trace_curves(
            study,
            state.problem(),
            LearnSettings(confidence=document.learn_settings.confidence),
            ["top"],
            epsilons,
            stage(progress, 0, 0.3),
        )
        about = "Each point is the best tables found at that epsilon, keeping the locks and constraints."
    except HesDeskError as error:
        about = f"No curve could be drawn. {error}"
    blocks += [
        Heading("The epsilon–value curve"),
        Text(about),
        value_chart(study, curves, state.assessment),
        changed_chart(curves),
    ]
    part, say = stage(progress, 0.3, 0.4), study.system.rows.say
    blocks += [
        Heading("What the score leans on"),
        Text(
            say(
                "The partial dependence of an input is the mean final score when that input is set to one grade in "
                "every region. Its importance is how much that mean varies over the grades, scaled so that the "
                "inputs sum to 1."
            )
        ),
        *importance.all_charts(study.system, document.tables, next(iter(curves), None), study.grades, part),
        *_sensitivity(state, study, stage(progress, 0.4, 0.9)),
    ]
    reach = extrapolation(study, document.tables, stage(progress, 0.9, 1.0))
    blocks += [Heading("How far the changes extrapolate"), Text(reach.describe())]
    if len(reach.changed):
        header, *furthest = list(reach.rows())[:9]
        blocks += [
            reach.chart(),
            Text(say("The furthest regions:")),
            Rows([[say("Region"), *header[1:]], *furthest]),
        ]
    blocks += [
        Heading("What all this assumes"),
        Rows([list(map(say, pair)) for pair in ASSUMPTIONS.items()], header=False),
    ]
    blocks.append(
        Text("The method is Jia, Ben-Michael and Imai's Bayesian safe policy learning (arXiv 2307.08840).")
    )
    blocks = [block.of(study.system.rows) if isinstance(block, Chart) else block for block in blocks]
    return Report(f"{study.system.name} tables and the outcome {spaced(study.fit.name)}", blocks)


def _summary(state: State, study: FittedStudy) -> Iterator[Block]:
    document, assessment, epsilon = (
        state.document,
        study.assess(state.document.tables),
        state.document.learn_settings.epsilon,
    )
    yield Text(
        f"Written on {datetime.date.today().isoformat()} by HES Desk {__version__}, from {study.regions.sheet.source}."
    )
    if study.regions.simulated:
        yield Text("The data are simulated. They describe no real place or person.", alarming=True)
    assert state.verdict is not None
    yield Heading("Verdict")
    yield Text(state.verdict.text, state.verdict.alarming, leading=True)
    if state.verdict.notes:
        yield Text(" ".join(state.verdict.notes))
    yield Rows(
        [("Check", "Result", "Why"), *((check.name, check.result, check.text) for check in state.checks)]
    )
    yield Heading("Summary")
    harmed = " to ".join(percent(end) for end in assessment.harmed_interval or ())
    interval = " to ".join(figure(end, True) for end in assessment.interval or ())
    rows = [
        (
            "Gain over the baseline",
            figure(assessment.gain, True)
            + (f" ({CREDIBILITY:.0%} credible interval {interval})" if interval else ""),
        ),
        (
            "Risk: expected share made worse off",
            percent(assessment.risk, 1)
            + (f" (the share itself: {harmed})" if harmed else "")
            + f", against epsilon {percent(epsilon, None)}",
        ),
        ("Cells changed", f"{document.system.changed_cells(document.tables):,}"),
        (
            study.system.rows.say("Regions whose score changes"),
            f"{assessment.changed_regions:,} of {len(study.fit.rows):,}",
        ),
    ]
    if assessment.value is not None and study.baseline_value is not None:
        rows.insert(
            0,
            (
                "Value",
                f"{figure(study.sign * assessment.value)}, against the baseline's "
                f"{figure(study.sign * study.baseline_value)}",
            ),
        )
    yield Rows(rows, header=False)
    scale = document.system.decisions
    order = list(scale.reading_order)
    yield Rows(
        [
            ["Share at each grade", *(scale.labels[code] for code in order)],
            ["Baseline", *map(Share, grade_shares(study, study.fit.baseline)[order])],
            ["These tables", *map(Share, grade_shares(study, state.decisions)[order])],
        ]
    )
    warnings = [warning for warning in study.fit.effects.warnings if warning not in study.fit.effects.doubts]
    if state.violations:
        warnings.append(
            f"The tables break their constraints: {listing((found.message for found in state.violations), 5)}."
        )
    yield from (Text(warning, alarming=True) for warning in warnings)
    if len(document.fits) > 1:
        yield Text("The same tables under each outcome:")
        yield Rows(state.outcome_rows(for_people=True))


def _data(study: FittedStudy) -> Iterator[Block]:
    regions = study.regions
    yield Heading("Data")
    used = len(regions) - sum(map(len, study.excluded.values()))
    yield Text(
        " ".join(
            [
                f"{regions.sheet.source} gave {plural(len(regions), 'row')}, of which {used:,} count in gain and risk.",
                *regions.notices,
            ]
        )
    )
    yield Text(" ".join(describe_inputs(regions, study.system)))
    if study.fit.settings:
        yield from (
            Text(notice, alarming=True) for notice in study.fit.settings.read_outcome(regions).notices()
        )
    if regions.sheet.left_out:
        yield Text(f"Left out on reading: {describe_left_out(regions.sheet.left_out)}.")
    if study.excluded:
        listed = [
            (reason, len(rows), listing((regions.ids[row] for row in rows), 6))
            for reason, rows in study.excluded.items()
        ]
        yield Rows([("Set aside because", "Rows", "Which"), *listed])


def _settings(state: State, study: FittedStudy) -> Iterator[Block]:
    learning, constraints, model = (
        state.document.learn_settings,
        state.document.constraints,
        study.fit.settings,
    )
    rows = [("Benefit and risk", f"imported from {study.fit.name}")]
    if model:
        statistics = study.fit.effects.statistics
        rows = [
            (
                "Outcome",
                f"{model.outcome}: {model.read_outcome(study.regions).describe()}; "
                f"{'lower' if model.utility.lower_is_better else 'higher'} is better",
            ),
            ("Observed decision", model.decision or "what the baseline tables give"),
            ("Model", f"{METHODS[model.method]}; seed {model.seed}"),
            *([("Prior", describe_model(model))] if model.method in WITH_PRIOR else []),
            *([("Clusters", model.cluster or "none")] if model.method == ADAPTIVE else []),
            (
                "Costs, worst grade first",
                listing((f"{cost:g}" for cost in model.utility.costs), 60) or "none",
            ),
        ]
        names = {
            "noise_variance": "Noise variance",
            "r_hat": "Worst R-hat",
            "effective_samples": "Least effective sample size",
        }
        rows += [(text, f"{statistics[key]:.4g}") for key, text in names.items() if key in statistics]
    limits = [
        *state.document.limits.each(),
        *(f"{name} is symmetric" for name in sorted(constraints.symmetric)),
    ]
    limits += [f"{name} need not be monotone" for name in sorted(constraints.exempt)]
    if constraints.max_changed is not None:
        limits.append(f"at most {plural(constraints.max_changed, 'changed cell')}")
    if constraints.max_step is not None:
        limits.append(f"at most {plural(constraints.max_step, 'grade')} from the baseline")
    rows += [
        ("Weights", study.weights.column if study.weights else "none"),
        (
            "Constraints",
            "; ".join(["monotone", plural(sum(map(len, constraints.locks.values())), "lock"), *limits]),
        ),
        (
            "Risk also bounded under",
            "; ".join(other.fit.name for other in state.robust_studies) or "no other model",
        ),
        (
            "Epsilon",
            f"{percent(learning.epsilon, None)}, "
            + (f"with {learning.confidence:.0%} confidence" if learning.confidence else "on average"),
        ),
        (
            "Origin of the tables",
            state.document.origin
            or "not recorded: typed, imported, or learned before the data or the system last changed",
        ),
    ]
    yield from (Heading("Settings"), Rows(rows, header=False))


def _tables(state: State) -> Iterator[Block]:
    document, system, unchanged = state.document, state.document.system, []
    yield Heading("The tables, before and after")
    for name in system.in_use(document.tables):
        table, baseline, users = (
            document.tables[name],
            system.baseline(name),
            system.users(name, document.tables),
        )
        notes, locks = document.notes.get(name, {}), document.constraints.locks_of(name)
        changed = cells_where(table.cells != baseline.cells)
        if not (changed or notes or locks):
            unchanged.append(name)
            continue
        axes = system.axis_names(name, document.tables)
        yield Heading(
            f"{name}, used at {listing(spaced(node.name) for node in users) or 'an exception only'}",
            minor=True,
        )
        yield Grid("Before", baseline, axes, severity=system.severity)
        yield Grid(
            "After, with arrows at the changes",
            table,
            axes,
            {cell: "↑" if (table[cell] - baseline[cell]) * system.upward > 0 else "↓" for cell in changed},
            severity=system.severity,
        )
        counts, listed = state.evidence(name).counts, {*changed, *notes, *locks}
        rows = [
            (
                table.label(cell),
                baseline.value_label(cell),
                table.value_label(cell),
                int(counts[cell]),
                locks[cell].in_words(table.output) if cell in locks else "",
                notes.get(cell, ""),
            )
            for cell in table.all_cells()
            if cell in listed
        ]
        yield Rows([("Cell", "Before", "After", system.rows.say("Regions"), "Locked to", "Note"), *rows])
    if unchanged:
        yield Text(f"As in the baseline: {listing(unchanged, 200)}.")


def _sensitivity(state: State, study: FittedStudy, progress: Progress) -> Iterator[Block]:
    document, system = state.document, study.system
    yield Heading("How much this hangs on the prior")
    if not state.prior_rows:
        yield Text("Benefit and risk were imported, so their model cannot be checked here.")
        return
    yield Text(describe_score(study.fit.effects.statistics))
    if study.fit.effects.held_out is not None:
        yield calibration_chart(study)
    epsilon = document.learn_settings.epsilon
    yield Text(*describe_comparison(state.prior_rows, epsilon))
    if not state.alternative_studies:
        return
    yield Text("The same tables under each prior, the one that predicts best first:")
    yield Rows(sensitivity_rows(state.prior_rows, epsilon))
    yield from sensitivity_charts(state.prior_rows, epsilon).values()
    try:
        agreement = state.agreement(progress)
    except HesDeskError as error:
        yield Text(f"No tables could be learned under the other priors. {error}")
        return
    if agreement:
        yield Text(agreement.describe(system))
        for name, table in agreement.tables.items():
            if disputed := frozenset(cells_where(agreement.votes[name] < agreement.count)):
                title = f"{name}: the commonest learned grade, coloured where all agree"
                yield Grid(
                    title,
                    table,
                    system.axis_names(name, agreement.tables),
                    hollow=disputed,
                    severity=system.severity,
                )
