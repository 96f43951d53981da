"""The commands that need no outcome model."""

from pathlib import Path

from hesdesk.cli import inputs
from hesdesk.cli.console import note
from hesdesk.cli.inputs import Commands, Options, Parser
from hesdesk.data.panel import describe_left_out
from hesdesk.formats.files import write_csv
from hesdesk.formats.results import score_rows
from hesdesk.formats.table_files import read_table_files
from hesdesk.tables.constraints import monotonicity_violations
from hesdesk.wording import plural


def score_options(parser: Parser) -> None:
    inputs.add_file_options(parser)
    inputs.add_tables_option(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")


def score(options: Options) -> None:
    """Write every region's grade at every node."""
    inputs.check_outputs(options, options.out)
    document = inputs.load_document(options)
    regions = document.regions
    assert regions is not None
    write_csv(options.out, score_rows(document.system, document.tables, regions))
    for notice in regions.notices:
        note(f"{regions.sheet.source}: {notice}")
    if regions.sheet.left_out:
        note(f"Left out: {describe_left_out(regions.sheet.left_out)}.")
    for label, rows in regions.overridden.items():
        if rows:
            note(
                f"{plural(len(rows), 'row')} rated {label}, which no table gives. They show the tables' result."
            )
    note(f"Scored {plural(len(regions), 'row')} into {options.out}.")


def check_options(parser: Parser) -> None:
    parser.add_argument("table", type=Path, metavar="TABLE_FILE")


def check(options: Options) -> int:
    """Check that a table is monotone. If not, list the offending pairs and exit with 1."""
    tables, broken = read_table_files([options.table], inputs.load_system(options)), False
    for name, table in tables.items():
        title = options.table.name if len(tables) == 1 else name
        violations = list(monotonicity_violations(title, table))
        for violation in violations:
            print(violation.message)
        verdict = f"not monotone: {plural(len(violations), 'offending pair')}" if violations else "monotone"
        print(f"{title} is {verdict}.")
        broken |= bool(violations)
    return int(broken)


COMMANDS: Commands = {"score": (score, score_options), "check": (check, check_options)}
