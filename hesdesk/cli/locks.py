"""Constraints from the command line."""

from collections.abc import Sequence
from dataclasses import replace

from hesdesk.cli.inputs import Options, Parser, count
from hesdesk.errors import HesDeskError
from hesdesk.optimize.scopes import single_node
from hesdesk.project.document import Document
from hesdesk.project.lock_text import bound_table, with_lock_texts
from hesdesk.tables.constraints import Constraints


def add_constraint_options(parser: Parser) -> None:
    group = parser.add_argument_group("constraints")
    group.add_argument(
        "--lock",
        action="append",
        default=[],
        metavar="TABLE:C,B,A[=B]",
        help="hold a cell of a table or node at a grade (default: its present one); or >=C, or <=B",
    )
    group.add_argument(
        "--symmetric", action="append", default=[], metavar="TABLE", help="keep a two-way table symmetric"
    )
    group.add_argument(
        "--exempt", action="append", default=[], metavar="TABLE", help="let a table be not monotone"
    )
    group.add_argument(
        "--max-changed", type=count, metavar="N", help="at most N cells differ from the baseline"
    )
    group.add_argument(
        "--max-step", type=count, metavar="N", help="no cell is more than N grades from the baseline"
    )


def load_constraints(options: Options, document: Document, scopes: Sequence[str]) -> Constraints:
    """The options' constraints, on top of a project's own."""
    system, old = document.system, document.constraints
    for scope in scopes:
        single_node(system, scope)
    for name in options.symmetric:
        if not system.baseline(name).can_be_symmetric:
            raise HesDeskError(
                f"--symmetric {name}: only a table of two inputs on one scale can be symmetric."
            )
    return replace(
        with_lock_texts(document, options.lock, scopes),
        symmetric=old.symmetric.union(bound_table(document, name, scopes) for name in options.symmetric),
        exempt=old.exempt.union(
            options.exempt, (bound_table(document, name, scopes) for name in options.exempt)
        ),
        max_changed=old.max_changed if options.max_changed is None else options.max_changed,
        max_step=old.max_step if options.max_step is None else options.max_step,
    )
