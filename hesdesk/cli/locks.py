"""Constraints from the command line."""

import re
from collections.abc import Sequence

from hesdesk.cli.inputs import Options, Parser, count
from hesdesk.errors import HesDeskError
from hesdesk.optimize.scopes import single_node
from hesdesk.project.document import Document
from hesdesk.tables.constraints import Constraints, Lock
from hesdesk.tables.system import System
from hesdesk.tables.table import Cell, Table, Tables, require_code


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
    system, tables, old = document.system, document.tables, document.constraints
    for scope in scopes:
        single_node(system, scope)
    for name in (*options.symmetric, *options.exempt):
        if not system.baseline(name).can_be_symmetric and name in options.symmetric:
            raise HesDeskError(
                f"--symmetric {name}: only a table of two inputs on one scale can be symmetric."
            )
    constraints = Constraints(
        locks=old.locks,
        symmetric=old.symmetric.union(_target(name, system, tables, scopes) for name in options.symmetric),
        exempt=old.exempt.union(
            options.exempt, (_target(name, system, tables, scopes) for name in options.exempt)
        ),
        max_changed=old.max_changed if options.max_changed is None else options.max_changed,
        max_step=old.max_step if options.max_step is None else options.max_step,
    )
    given: dict[tuple[str, Cell], str] = {}
    for text in options.lock:
        try:
            name, _, rest = text.rpartition(":")
            if not name:
                raise HesDeskError("write a lock as TABLE:C,B,A or TABLE:C,B,A=B.")
            system.baseline(name := name.strip())
            table = tables[name] if name in tables else tables[system.node(name).table]
            cell, lock = _parse(table, rest)
        except HesDeskError as error:
            raise HesDeskError(f"--lock {text}: {error}") from None
        name = _target(name, system, tables, scopes)
        if (name, cell) in given:
            earlier = constraints.locks_of(name)[cell]
            lock = Lock(max(lock.low, earlier.low), min(lock.high, earlier.high))
            if lock.low > lock.high:
                raise HesDeskError(f"--lock {text} contradicts --lock {given[name, cell]}. Drop one of them.")
        given[name, cell] = text
        constraints = constraints.with_locks(name, {cell: lock})
    return constraints


def _parse(table: Table, text: str) -> tuple[Cell, Lock]:
    # A sign that starts a label, as in "<=2", belongs to the label.
    parts = re.fullmatch(r"(.*?[^,<>])(>=|<=|=)([^,]*)", text)
    labels, equals, value = parts.groups() if parts else (text, "", "")
    cell = table.find_cell(labels.split(","))
    code = require_code(table.output, value) if equals else table[cell]
    if code == table.output.count and table.is_graded(cell):
        raise HesDeskError(f"this cell has only graded inputs, so it needs a grade, not {value}.")
    return cell, Lock(
        0 if equals == "<=" else code, max(code, table.output.count - 1) if equals == ">=" else code
    )


def _target(name: str, system: System, tables: Tables, scopes: Sequence[str]) -> str:
    """The table that a rule on `name` binds.

    Where one node is learned, a rule on its shared table means its copy. A rule on a node that goes
    on sharing means the shared table.
    """
    learned = single_node(system, scopes[0]) if len(scopes) == 1 else None
    if learned and name in (learned, system.node(learned).table_in(tables)):
        return learned
    return name if name in tables or list(scopes) == ["each"] else system.node(name).table
