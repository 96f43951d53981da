"""The commands that explain tables and test how far to trust them."""

from dataclasses import replace
from pathlib import Path

from hesdesk.checks import importance, priors
from hesdesk.checks.calibration import calibration_chart
from hesdesk.checks.extrapolation import extrapolation
from hesdesk.checks.sensitivity import describe_comparison, sensitivity_charts, sensitivity_rows
from hesdesk.cli import documents, inputs
from hesdesk.cli.console import ConsoleProgress
from hesdesk.cli.documents import require_study
from hesdesk.cli.inputs import Commands, Options, Parser
from hesdesk.cli.learning import learned
from hesdesk.effects.methods import ADAPTIVE
from hesdesk.errors import HesDeskError
from hesdesk.formats.chart_image import write_chart
from hesdesk.formats.files import write_csv
from hesdesk.project.state import State
from hesdesk.report.contents import build_report
from hesdesk.report.writing import check_report_name, write_report
from hesdesk.study.curve import LARGEST_EPSILON, epsilon_grid, trace_curves
from hesdesk.study.fitting import describe_model
from hesdesk.wording import aligned


def add_analysis_options(parser: Parser, out: str = "DIR", action: str = "store") -> None:
    documents.add_study_options(parser)
    about = (
        "the bound on the risk (default: 0.1); without --tables or a project, tables are first learned at it"
    )
    parser.add_argument("--epsilon", type=inputs.number, metavar="E", help=about)
    parser.add_argument("--out", type=Path, required=True, metavar=out, action=action)


def load_subject(options: Options) -> State:
    """The tables to analyse: the given ones, or else those learned now."""
    state = documents.load_state(options)
    return state if options.tables or inputs.is_project(options.data) else learned(state)[0]


def add_grid_options(parser: Parser) -> None:
    for flag, metavar, grid in (
        ("--length-scales", "L1,L2,..", priors.LENGTH_SCALES),
        ("--variances", "V1,V2,..", priors.VARIANCES),
    ):
        about = "default: " + ",".join(f"{number:g}" for number in grid)
        parser.add_argument(flag, type=inputs.numbers, default=grid, metavar=metavar, help=about)


def with_grid(options: Options, state: State) -> State:
    grid = priors.prior_grid(
        priors.require_settings(require_study(state).fit).prior, options.length_scales, options.variances
    )
    return State(documents.with_priors(state.document, grid), state)


def run_assess(options: Options) -> None:
    """Give the gain and risk of some tables under each outcome (--also COL)."""
    inputs.check_outputs(options, options.out, options.excluded)
    state = load_subject(options)
    write_csv(options.out, state.outcome_rows())
    documents.report_result(options, state)
    print(aligned(state.outcome_rows()))


def run_importance(options: Options) -> None:
    """Plot partial dependence, and the importance of every input, before and after."""
    state, progress = load_subject(options), ConsoleProgress()
    study, document = require_study(state), state.document
    settings = document.learn_settings
    (curve,) = trace_curves(
        study,
        state.problem(),
        settings,
        [settings.scope],
        epsilon_grid(max(LARGEST_EPSILON, settings.epsilon)),
        progress,
    )
    write_chart(
        options.out,
        "partial_dependence",
        importance.dependence_chart(study.system, document.tables, study.grades),
    )
    write_chart(
        options.out,
        "importance_by_epsilon",
        importance.importance_chart(study.system, curve, study.grades, progress),
    )
    write_chart(
        options.out,
        "importance_of_inputs",
        importance.arrows_chart(study.system, document.tables, study.grades, progress),
    )
    documents.report_result(options, state)


def sensitivity_options(parser: Parser) -> None:
    add_analysis_options(parser)
    add_grid_options(parser)


def run_sensitivity(options: Options) -> None:
    """Refit over a grid of priors, and give some tables' gain and risk under each."""
    state = with_grid(options, load_subject(options))
    epsilon, system = state.document.learn_settings.epsilon, state.document.system
    rows, agreement = sensitivity_rows(state.prior_rows, epsilon), state.agreement(ConsoleProgress())
    write_csv(options.out / "sensitivity.csv", rows)
    for name, chart in {
        **sensitivity_charts(state.prior_rows, epsilon),
        "calibration": calibration_chart(state.study),
    }.items():
        write_chart(options.out, name, chart)
    documents.report_result(options, state)
    print(aligned(rows), describe_comparison(state.prior_rows, epsilon)[0], sep="\n\n")
    if agreement:
        write_csv(options.out / "agreement.csv", agreement.rows(system))
        print(agreement.describe(system))


def suggest_options(parser: Parser) -> None:
    inputs.add_file_options(parser)
    documents.add_model_options(parser, effects=False)


def run_suggest(options: Options) -> None:
    """Find the prior with the highest marginal likelihood."""
    document = inputs.load_document(options)
    if document.regions is None or not (options.outcome or inputs.is_project(options.data)):
        raise HesDeskError("Name the outcome with --outcome COL.")
    settings = documents.model_settings(options, document.fit_settings)
    settings = replace(settings, method="ep") if settings.method == ADAPTIVE else settings
    prior, evidence, rise = priors.suggest_prior(
        document.system, document.regions, settings, ConsoleProgress()
    )
    print(f"--length-scale {prior.length_scale:g} --variance {prior.variance:g}")
    print(
        f"Its log marginal likelihood is {evidence:.1f}, which is {rise:.1f} above that "
        f"of {describe_model(settings)}."
    )


def run_extrapolation(options: Options) -> None:
    """Measure how far each changed region is from any that really received its new grade."""
    state = load_subject(options)
    reach = extrapolation(require_study(state), state.document.tables, ConsoleProgress())
    write_csv(options.out / "regions.csv", reach.rows())
    write_chart(options.out, "extrapolation", reach.chart())
    documents.report_result(options, state)
    print(reach.describe())


def report_options(parser: Parser) -> None:
    add_analysis_options(parser, "FILE.html|FILE.pdf", "append")
    add_grid_options(parser)


def run_report(options: Options) -> None:
    """Write the whole study up as one HTML or PDF file. Repeat --out for both."""
    inputs.check_outputs(options, *options.out, options.excluded)
    for path in options.out:
        check_report_name(path)
    state = load_subject(options)
    if require_study(state).fit.settings:
        state = with_grid(options, state)
    report = build_report(state, progress=ConsoleProgress())
    for path in options.out:
        write_report(path, report)
    documents.report_result(options, state)


COMMANDS: Commands = {
    "assess": (run_assess, lambda parser: add_analysis_options(parser, "FILE")),
    "importance": (run_importance, add_analysis_options),
    "sensitivity": (run_sensitivity, sensitivity_options),
    "suggest-prior": (run_suggest, suggest_options),
    "extrapolation": (run_extrapolation, add_analysis_options),
    "report": (run_report, report_options),
}
