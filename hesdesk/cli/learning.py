"""The commands that fit the outcome model and learn tables."""

from pathlib import Path

from hesdesk.cli import documents, inputs
from hesdesk.cli.console import ConsoleProgress, note, stop_on_interrupt
from hesdesk.cli.documents import require_study
from hesdesk.cli.inputs import Commands, Options, Parser
from hesdesk.formats.chart_image import write_chart
from hesdesk.formats.effects_file import write_effects
from hesdesk.formats.files import write_csv
from hesdesk.formats.results import curve_rows, write_json
from hesdesk.formats.table_files import write_tables
from hesdesk.optimize.learn import learn
from hesdesk.optimize.problem import Solution, check_epsilon
from hesdesk.optimize.scopes import SCOPES
from hesdesk.project.state import State
from hesdesk.project.storage import save_project
from hesdesk.project.table_edits import use_solution
from hesdesk.study.curve import (
    LARGEST_EPSILON,
    POINTS,
    changed_chart,
    epsilon_grid,
    trace_curves,
    value_chart,
)
from hesdesk.wording import listing, plural


def fit_options(parser: Parser) -> None:
    inputs.add_file_options(parser)
    documents.add_model_options(parser, effects=False)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")


def run_fit(options: Options) -> None:
    """Fit the outcome model, and write each region's benefit and risk at every grade."""
    inputs.check_outputs(options, options.out, options.excluded)
    state = State(documents.with_fit(options, inputs.load_document(options)))
    write_effects(options.out, require_study(state).regions, require_study(state).fit)
    documents.report_study(options, state)


def learn_options(parser: Parser) -> None:
    documents.add_study_options(parser)
    parser.add_argument(
        "--epsilon", type=inputs.number, required=True, metavar="E", help="the bound on the risk"
    )
    parser.add_argument("--grid", action="store_true", help="write the tables as grids")
    parser.add_argument("--save", type=Path, metavar="FILE.hesdesk", help="also save it all as a project")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")


def learned(state: State) -> tuple[State, Solution]:
    with stop_on_interrupt() as progress:
        solution = learn(state.problem(), state.document.learn_settings, progress)
    return State(use_solution("Learn", solution).apply(state.document), state), solution


def run_learn(options: Options) -> None:
    """Learn the tables with the largest gain whose risk is at most epsilon."""
    inputs.check_outputs(options, options.excluded, options.save)
    state, solution = learned(documents.load_state(options))
    document = state.document
    write_tables(options.out, document.system, solution.tables, options.grid)
    write_json(options.out / "summary.json", state.summary(solution))
    if options.save:
        save_project(options.save, document)
    documents.report_result(options, state)
    risk = f"{'largest ' if state.robust_studies else ''}risk {solution.risk:.6f}"
    print(
        f"Gain {solution.gain:.6f}, {risk}, {plural(solution.changed_cells, 'cell')} changed. {solution.solver_status}"
    )
    if solution.steps is not None:
        print(f"Repeat this result with --seed {solution.seed} --steps {solution.steps}.")


def curve_options(parser: Parser) -> None:
    documents.add_study_options(parser, [*SCOPES, "all"])
    parser.add_argument("--max-epsilon", type=inputs.number, default=LARGEST_EPSILON, metavar="E")
    parser.add_argument("--points", type=inputs.count, default=POINTS, metavar="N")
    parser.add_argument("--epsilons", type=inputs.numbers, metavar="E1,E2,..", help="instead of an even grid")
    parser.add_argument("--plots", type=Path, metavar="DIR", help="also draw the curve as PNG files")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")


def run_curve(options: Options) -> None:
    """Learn at many epsilons, and write the epsilon-value curve."""
    inputs.check_outputs(options, options.out, options.excluded)
    epsilons = options.epsilons or epsilon_grid(options.max_epsilon, options.points)
    for epsilon in epsilons:
        check_epsilon(epsilon)
    state = documents.load_state(options)
    study, settings = require_study(state), state.document.learn_settings
    scopes = SCOPES if options.scope == "all" else [settings.scope]
    curves = trace_curves(study, state.problem(), settings, scopes, epsilons, ConsoleProgress())
    write_csv(options.out, curve_rows(curves, state.verdict_on))
    if options.plots:
        write_chart(options.plots, "value", value_chart(study, curves, state.assessment))
        write_chart(options.plots, "changed_cells", changed_chart(curves))
    documents.report_study(options, state)
    for curve in curves:
        if curve.points:
            point = min(curve.points, key=lambda point: abs(point.solution.epsilon - settings.epsilon))
            print(
                f"At epsilon {point.solution.epsilon:g}, scope {curve.scope}: {state.verdict_on(point.solution)}"
            )
        if unmet := sorted(set(epsilons) - {point.solution.epsilon for point in curve.points}):
            note(f"Scope {curve.scope} has no tables that keep the constraints at epsilon {listing(unmet)}.")


COMMANDS: Commands = {
    "fit": (run_fit, fit_options),
    "learn": (run_learn, learn_options),
    "curve": (run_curve, curve_options),
}
