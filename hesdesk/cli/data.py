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
from hesdesk.formats.system_export import KINDS, export_system
from hesdesk.formats.system_file import is_dexi
from hesdesk.project.document import Document
from hesdesk.project.state import State
from hesdesk.project.storage import open_project
from hesdesk.project.table_edits import with_tables
from hesdesk.wording import listing, plural


def panel_options(parser: Parser) -> None:
    inputs.add_file_options(parser)
    parser.add_argument("--period", metavar="COL", help="the column of periods (default: detected)")
    parser.add_argument("--scores", required=True, metavar="PERIOD", help="the period of the scores")
    parser.add_argument(
        "--outcomes", required=True, metavar="PERIOD", help="the later period of the outcomes"
    )
    parser.add_argument(
        "--placebo", metavar="PERIOD", help="an earlier period, from which each rule also makes NAME_placebo"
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
    chosen = Panel(
        period, options.scores, options.outcomes, tuple(map(Rule.parse, options.rule)), options.placebo
    )
    regions = parse_regions(build_study(sheet, system, layout, chosen), system, layout)
    write_csv(options.out, study_rows(regions))
    if options.excluded:
        write_csv(options.excluded, excluded_rows(regions, {}))
    note(
        f"Kept {plural(len(regions), 'region')}. Left out: {describe_left_out(regions.sheet.left_out) or 'none'}."
    )


def export_options(parser: Parser) -> None:
    parser.add_argument(
        "data", nargs="?", type=Path, metavar="PROJECT", help="take the system and the tables from a project"
    )
    inputs.add_tables_option(parser)
    parser.add_argument("--force", action="store_true", help="export even tables that break a constraint")
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help=f"its ending chooses the format: {', '.join(KINDS)}",
    )


def export(options: Options) -> None:
    """Write the whole hierarchy as DMN, a DEXi model, a workbook or a system file."""
    inputs.check_outputs(options, options.out)
    is_project = options.data is not None and not is_dexi(options.data)
    document = open_project(options.data) if is_project else Document.new(inputs.load_system(options))
    if options.tables:
        document = with_tables(document, inputs.read_folder(options.tables, document.system))
    # A baseline is what it is, and converting it is no time to object.
    violations = [] if document.tables == document.system.tables else State(document).violations
    if violations and not options.force:
        raise HesDeskError(
            "The tables break a constraint: "
            f"{listing((found.message for found in violations), 3)}. Mend them, or add "
            "--force."
        )
    for remark in export_system(
        options.out, document.system, document.tables, document.constraints.exempt, document.notes
    ):
        note(remark)


COMMANDS: Commands = {"panel": (panel, panel_options), "export": (export, export_options)}
