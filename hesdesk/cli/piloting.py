"""The commands that run a pilot, and that add later cases to a project."""

import contextlib
import json
from pathlib import Path

from hesdesk.cli import inputs, studies
from hesdesk.cli.console import ConsoleProgress, note
from hesdesk.cli.inputs import Commands, Options, Parser
from hesdesk.cli.outputs import add_excel_option
from hesdesk.data.later_files import Differences
from hesdesk.data.sheet import Sheet
from hesdesk.errors import HesDeskError
from hesdesk.formats.files import write_bytes, write_csv
from hesdesk.formats.plan_file import read_plan, write_plan
from hesdesk.pilot.cases import SKIP_OPTION
from hesdesk.pilot.plan import check_design
from hesdesk.pilot.planning import describe_forecast
from hesdesk.project.adding import adopt_from
from hesdesk.project.evaluation import before_and_after
from hesdesk.project.storage import SUFFIX, is_project
from hesdesk.report.writing import SUFFIXES
from hesdesk.tables.system import System
from hesdesk.workflows import exporting, opening, piloting


def plan_options(parser: Parser) -> None:
    studies.add_study_options(parser)
    inputs.add_system_options(parser)
    add_excel_option(parser)
    worth = "the smallest gain worth having, over all cases and in the outcome's units (0.02 is two points)"
    parser.add_argument("--worth", type=inputs.number, required=True, metavar="W", help=worth)
    parser.add_argument(
        "--share", type=inputs.number, default=0.5, metavar="P", help="the share that gets the new tables"
    )
    about = "the bound on the share of all cases that the pilot makes worse off (default: 0.1)"
    parser.add_argument("--epsilon", type=inputs.number, metavar="E", help=about)
    parser.add_argument("--per-week", type=inputs.count, metavar="N", help="how many cases come in a week")
    parser.add_argument("--out", type=Path, required=True, metavar="PLAN.json")


def run_plan(options: Options) -> None:
    """Size a pilot of the given tables, or of tables learned now."""
    check_design(options.worth, options.share)
    document = inputs.load_document(options)
    inputs.check_outputs(options, document.system, options.out)
    state = studies.load_state(options, document)
    learn = not (options.tables or document.system.changed_cells(document.tables))
    rate = options.per_week or piloting.arrivals_per_week(document.require_cases())
    plan = options.notices.take(
        piloting.plan_pilot(state, options.worth, options.share, learn, rate, ConsoleProgress())
    )
    write_plan(options.out, plan)
    studies.report_study(options, state)
    print(*describe_forecast(state.require_study(), plan.target, plan.forecast, rate))
    note(f"Wrote {options.out}. Keep it: the arms cannot be worked out without it.")


def _add_cases_options(parser: Parser) -> None:
    parser.add_argument("data", type=Path, metavar="CASES", help="a file with a row per new case")
    parser.add_argument(
        "--id", action="append", default=[], metavar="COL", help="the id column, if not the earlier one"
    )
    about = "the column that had this name before"
    parser.add_argument("--column", action="append", default=[], metavar="NAME=COL", help=about)
    inputs.add_data_reading_options(parser)
    inputs.add_meaning_options(parser)


def _read_cases(options: Options, system: System) -> Sheet:
    return opening.read_data(options.data, system, inputs.reading(options), progress=ConsoleProgress())


def _differences(options: Options) -> Differences:
    return Differences(inputs.given_columns(options), options.id, inputs.given_meanings(options))


def assign_options(parser: Parser, out: str = "FILE") -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN.json")
    _add_cases_options(parser)
    parser.add_argument(SKIP_OPTION, action="store_true", help="leave out the cases from before the plan")
    parser.add_argument("--out", type=Path, required=True, metavar=out)
    if out == "FILE":
        add_excel_option(parser)


def run_assign(options: Options) -> None:
    """Write each new case's arm and grade."""
    exporting.protect_inputs([options.plan, options.data], [options.out])
    plan = read_plan(options.plan)
    rows = options.notices.take(
        piloting.assign_cases(
            plan, _read_cases(options, plan.system), _differences(options), options.skip_earlier
        )
    )
    write_csv(options.out, rows, options.excel)
    note(f"Wrote {options.out}.")


def review_options(parser: Parser) -> None:
    assign_options(parser, "FILE.json|FILE.pdf|FILE.html")
    parser.add_argument(
        "--decision", metavar="COL", help="the grades received, to see how often each arm was followed"
    )


def run_review(options: Options) -> None:
    """Compare the arms. It may be run at any time, as often as wanted."""
    exporting.protect_inputs([options.plan, options.data], [options.out])
    plan = read_plan(options.plan)
    sheet = _read_cases(options, plan.system)
    review = options.notices.take(
        piloting.review_cases(plan, sheet, options.decision, _differences(options), options.skip_earlier)
    )
    if options.out.suffix.lower() in SUFFIXES:
        options.notices.take(piloting.write_result(options.out, plan, review))
    else:
        write_bytes(options.out, (json.dumps(review.record, indent=2) + "\n").encode())
    print(review.text, *review.details, f"Next: {review.next_step}", sep="\n")


def protocol_options(parser: Parser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN.json")
    parser.add_argument(
        "--list", type=inputs.count, default=0, metavar="N", help="add an allocation list of N numbers"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.pdf|FILE.html")


def run_protocol(options: Options) -> None:
    """Write the protocol and both sets of tables, for printing."""
    exporting.protect_inputs([options.plan], [options.out])
    options.notices.take(piloting.write_protocol(options.out, read_plan(options.plan), options.list))
    note(f"Wrote {options.out}.")


def add_options(parser: Parser) -> None:
    parser.add_argument("project", type=Path, metavar="PROJECT")
    _add_cases_options(parser)
    origin = parser.add_mutually_exclusive_group(required=True)
    origin.add_argument("--plan", type=Path, metavar="PLAN.json", help="this pilot gave their grades")
    origin.add_argument("--tables", type=Path, metavar="DIR", help="these tables did")
    origin.add_argument("--unchanged", action="store_true", help="the project's baseline did")
    parser.add_argument(
        "--adopt", action="store_true", help="then make those tables, or the pilot's new ones, the baseline"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.hesdesk")


def run_add(options: Options) -> None:
    """Add later cases to a project. After a change with no pilot, compare before and after."""
    if not is_project(options.out):
        raise HesDeskError(f"{options.out.name}: a project's name must end in {SUFFIX}.")
    document, on_disk = opening.open_project(options.project).value
    tables = (
        options.notices.take(opening.open_tables(document, options.tables)).tables if options.tables else None
    )
    origin = read_plan(options.plan) if options.plan else tables or document.system.tables
    sheet = _read_cases(options, document.system)
    added = options.notices.take(piloting.add_cases(document, sheet, origin, _differences(options)))
    added = adopt_from(origin).apply(added) if options.adopt else added
    exporting.save_project(options.out, added, on_disk)
    with contextlib.suppress(HesDeskError):  # There is nothing to compare yet.
        if not options.plan:
            print(before_and_after(added).record["verdict_text"])
    note(f"Wrote {options.out}, with {len(added.require_cases()):,} rows.")


COMMANDS: Commands = {
    "plan": (run_plan, plan_options),
    "assign": (run_assign, assign_options),
    "review": (run_review, review_options),
    "protocol": (run_protocol, protocol_options),
    "add": (run_add, add_options),
}
