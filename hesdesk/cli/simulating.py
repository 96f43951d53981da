"""The command for the simulation study."""

from pathlib import Path

from hesdesk.cli.console import ConsoleProgress
from hesdesk.cli.inputs import Commands, Options, Parser, count, numbers
from hesdesk.effects.methods import METHODS
from hesdesk.errors import HesDeskError
from hesdesk.formats.simulation_files import simulate
from hesdesk.simulation.replications import EPSILONS, Plan, brief_rows, designs_for
from hesdesk.simulation.scenarios import SCENARIOS
from hesdesk.wording import aligned

LISTS = {
    "rows": "sample sizes (default: 200; 1954 for hes)",
    "noise": "the paper's sigma, for continuous outcomes (default: 2)",
    "signal": "the paper's gamma, for binary outcomes (default: 2)",
    "length_scale": "of the prior (default: the paper's)",
    "variance": "of the prior (default: the paper's)",
}


def simulate_options(parser: Parser) -> None:
    about = "; ".join(f"{name}: {text}" for name, text in SCENARIOS.items())
    parser.add_argument("--scenario", choices=SCENARIOS, default="no-overlap", help=about)
    parser.add_argument("--outcome", choices=["continuous", "binary"])
    parser.add_argument("--method", choices=METHODS, help="default: the paper's for the scenario")
    group = parser.add_argument_group("lists, of which every combination is run")
    for name, text in LISTS.items():
        group.add_argument(
            f"--{name.replace('_', '-')}", type=numbers, default=(), metavar="A,B,..", help=text
        )
    parser.add_argument("--epsilons", type=numbers, default=EPSILONS, metavar="E1,E2,..")
    parser.add_argument("--replications", type=count, default=100, metavar="N")
    parser.add_argument("--seed", type=count, default=0)
    parser.add_argument("--jobs", type=count, metavar="N", help="processes (default: all cores)")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="run again with the same folder to resume"
    )


def run_simulate(options: Options) -> None:
    """Run the paper's simulation study: true value and true ACRisk against epsilon."""
    if options.system or options.baseline:
        raise HesDeskError(
            "The scenarios bring their own policies, so simulate takes no --system or --baseline."
        )
    designs = designs_for(
        options.scenario, options.outcome, options.method, **{name: getattr(options, name) for name in LISTS}
    )
    plan = Plan(designs, options.replications, tuple(sorted(set(options.epsilons))), options.seed)
    print(aligned(brief_rows(simulate(plan, options.out, options.jobs, ConsoleProgress(), options.excel))))


COMMANDS: Commands = {"simulate": (run_simulate, simulate_options)}
