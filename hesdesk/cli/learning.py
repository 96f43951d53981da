"""The commands that fit the outcome model and learn tables."""

from collections.abc import Sequence
from pathlib import Path

from hesdesk.analysis.curve import LARGEST_EPSILON, POINTS, epsilon_grid, trace_curves
from hesdesk.analysis.study import Study
from hesdesk.cli import inputs
from hesdesk.cli.console import ConsoleProgress, note, stop_on_interrupt
from hesdesk.cli.inputs import Commands, Options, Parser
from hesdesk.cli.locks import add_constraint_options, load_constraints
from hesdesk.formats.effects_file import write_effects
from hesdesk.formats.files import write_csv
from hesdesk.formats.results import curve_rows, summary, write_json
from hesdesk.formats.table_files import write_tables
from hesdesk.optimize.learn import learn
from hesdesk.optimize.problem import LearningProblem, check_epsilon
from hesdesk.optimize.scopes import NODE, OPTIMIZERS, SCOPES, LearnSettings
from hesdesk.wording import listing, plural


def fit_options(parser: Parser) -> None:
    inputs.add_file_options(parser)
    inputs.add_model_options(parser, effects=False)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")


def run_fit(options: Options) -> None:
    """Fit the outcome model, and write each region's benefit and risk at every grade."""
    inputs.check_outputs(options, options.out, options.excluded)
    study = inputs.load_study(options, inputs.load_system(options))
    write_effects(options.out, study.regions, study.fit)
    inputs.report_study(options, study)


def add_learning_options(parser: Parser, scopes: Sequence[str] = SCOPES) -> None:
    inputs.add_file_options(parser)
    inputs.add_tables_option(parser)
    inputs.add_model_options(parser)
    add_constraint_options(parser)
    group = parser.add_argument_group("optimiser")
    scope = group.add_mutually_exclusive_group()
    scope.add_argument("--scope", choices=scopes, default="top", help="what may change (default: top)")
    scope.add_argument("--node", help="learn this one node's own table instead")
    group.add_argument("--optimizer", choices=OPTIMIZERS, help="default: glpk for one node, otherwise anneal")
    group.add_argument("--seconds", type=inputs.number, metavar="S", help="time limit; per point on a curve")
    group.add_argument(
        "--steps", type=inputs.count, metavar="N", help="step limit; with --seed it repeats a search"
    )
    group.add_argument("--threads", type=inputs.count, metavar="N", help="default: all cores")


def learn_settings(options: Options, epsilon: float) -> LearnSettings:
    scope = NODE + options.node if options.node else "each" if options.scope == "all" else options.scope
    return LearnSettings(
        epsilon, scope, options.optimizer, options.seconds, options.steps, options.seed, options.threads
    )


def load_problem(options: Options, scopes: Sequence[str]) -> tuple[Study, LearningProblem]:
    """The quick checks come first, so that a typo in a lock costs no fit."""
    system = inputs.load_system(options)
    tables = inputs.load_tables(options, system)
    constraints = load_constraints(options, system, tables, scopes)
    study = inputs.load_study(options, system)
    return study, study.problem(tables, constraints)


def learn_options(parser: Parser) -> None:
    add_learning_options(parser)
    parser.add_argument(
        "--epsilon", type=inputs.number, required=True, metavar="E", help="the bound on the risk"
    )
    parser.add_argument("--grid", action="store_true", help="write the tables as grids")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")


def run_learn(options: Options) -> None:
    """Learn the tables with the largest gain whose risk is at most epsilon."""
    inputs.check_outputs(options, options.excluded)
    settings = learn_settings(options, options.epsilon)
    study, problem = load_problem(options, [settings.scope])
    with stop_on_interrupt() as progress:
        solution = learn(problem, settings, progress)
    write_tables(options.out, study.system, solution.tables, options.grid)
    write_json(options.out / "summary.json", summary(study, solution, settings))
    inputs.report_study(options, study)
    changed = plural(solution.changed_cells, "cell")
    print(f"Gain {solution.gain:.6f}, risk {solution.risk:.6f}, {changed} changed. {solution.verdict}")
    if solution.steps is not None:
        print(f"Repeat this result with --seed {settings.seed} --steps {solution.steps}.")


def curve_options(parser: Parser) -> None:
    add_learning_options(parser, [*SCOPES, "all"])
    parser.add_argument("--max-epsilon", type=inputs.number, default=LARGEST_EPSILON, metavar="E")
    parser.add_argument("--points", type=inputs.count, default=POINTS, metavar="N")
    parser.add_argument("--epsilons", type=inputs.numbers, metavar="E1,E2,..", help="instead of an even grid")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")


def run_curve(options: Options) -> None:
    """Learn at many epsilons, and write the epsilon-value curve."""
    inputs.check_outputs(options, options.out, options.excluded)
    epsilons = options.epsilons or epsilon_grid(options.max_epsilon, options.points)
    for epsilon in epsilons:
        check_epsilon(epsilon)
    settings = learn_settings(options, max(epsilons))
    scopes = SCOPES if options.scope == "all" else [settings.scope]
    study, problem = load_problem(options, scopes)
    curves = trace_curves(study, problem, settings, scopes, epsilons, ConsoleProgress())
    write_csv(options.out, curve_rows(curves))
    inputs.report_study(options, study)
    for curve in curves:
        if unmet := sorted(set(epsilons) - {point.solution.epsilon for point in curve.points}):
            note(f"Scope {curve.scope} has no tables that keep the constraints at epsilon {listing(unmet)}.")


COMMANDS: Commands = {
    "fit": (run_fit, fit_options),
    "learn": (run_learn, learn_options),
    "curve": (run_curve, curve_options),
}
