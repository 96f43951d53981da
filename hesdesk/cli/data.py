"""The commands that prepare data or convert tables."""

from pathlib import Path

from hesdesk.cli import inputs
from hesdesk.cli.console import note
from hesdesk.cli.inputs import Commands, Options, Parser
from hesdesk.data.panel import Panel, Rule, build_study, describe_left_out, guess_period_column
from hesdesk.data.regions import parse_regions
from hesdesk.errors import HesDeskError
from hesdesk.formats.files import write_csv
from hesdesk.formats.results import excluded_rows, study_rows
from hesdesk.wording import plural


def panel_options(parser: Parser) -> None:
    inputs.add_file_options(parser)
    parser.add_argument("--period", metavar="COL", help="the column of periods (default: detected)")
    parser.add_argument("--scores", required=True, metavar="PERIOD", help="the period of the scores")
    parser.add_argument(
        "--outcomes", required=True, metavar="PERIOD", help="the later period of the outcomes"
    )
    parser.add_argument(
        "--rule", action="append", required=True, help='such as "safety = MOD3A is B or better"'
    )
    parser.add_argument(
        "--excluded", type=Path, metavar="FILE", help="list every region left out, with its reason"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")


def panel(options: Options) -> None:
    """Make a study, with a row per region, from a file with a row per region and period."""
    inputs.check_outputs(options, options.out, options.excluded)
    system, sheet = inputs.load_system(options), inputs.load_sheet(options)
    layout = inputs.load_layout(options, sheet, system)
    if (period := options.period or guess_period_column(sheet)) is None:
        raise HesDeskError(f"{sheet.source} has no column that looks like a period. Name it with --period.")
    chosen = Panel(period, options.scores, options.outcomes, tuple(map(Rule.parse, options.rule)))
    regions = parse_regions(build_study(sheet, system, layout, chosen), system, layout)
    write_csv(options.out, study_rows(regions))
    if options.excluded:
        write_csv(options.excluded, excluded_rows(regions, {}))
    note(
        f"Kept {plural(len(regions), 'region')}. Left out: {describe_left_out(regions.sheet.left_out) or 'none'}."
    )


COMMANDS: Commands = {"panel": (panel, panel_options)}
