"""The report's part on the tables: what changed, beside what was there."""

from collections.abc import Iterator, Sequence

from hesdesk.project.changes import ABOUT_EFFECTS, Change, change_rows
from hesdesk.project.state import State
from hesdesk.report.blocks import Block, Grid, Heading, Rows, Text
from hesdesk.report.cells import slices_with
from hesdesk.tables.table import Cell, Table, cells_where
from hesdesk.wording import Verbatim, listing, plural, spaced

MOST_SLICES, MOST_LISTED = 12, 40
THE_REST = "The workbook export has them all."


def tables_part(state: State, changes: Sequence[Change]) -> Iterator[Block]:
    document, system, unchanged = state.document, state.document.system, []
    yield Heading("The tables")
    for name in system.in_use(document.tables):
        table, baseline = document.tables[name], system.baseline(name)
        notes, locks = document.notes.get(name, {}), document.constraints.locks_of(name)
        changed = cells_where(table.cells != baseline.cells)
        if not (changed or notes or locks):
            unchanged.append(name)
            continue
        users = [spaced(node.name) for node in system.users(name, document.tables)]
        used = "" if users == [spaced(name)] else f", used at {listing(users) or 'an exception only'}"
        yield Heading(spaced(name) + used, minor=True)
        if changed:
            title = f"{plural(len(changed), 'cell')} changed, marked with arrows"
            yield from grid_of(state, name, table, title, changed, before=baseline)
        else:
            yield from grid_of(state, name, table, "As in the baseline", [*notes, *locks])
        yield from map(Text, system.exceptions(name, document.tables))
        if marked := [cell for cell in table.all_cells() if cell in notes or cell in locks]:
            rows = (
                (
                    table.label(cell),
                    table.value_label(cell),
                    locks[cell].in_words(table.output) if cell in locks else "",
                    Verbatim(notes.get(cell, "")),
                )
                for cell in marked
                if cell in notes or len(locks) <= MOST_LISTED
            )
            if len(locks) > MOST_LISTED:
                yield Text(f"{len(locks):,} cells are locked. {THE_REST}")
            if listed := list(rows):
                yield Rows([("Cell", "Grade", "Locked to", "Note"), *listed])
    if unchanged:
        yield Text(f"As in the baseline, and not printed: {listing(map(spaced, unchanged), 200)}.")
    if changes:
        yield from _list(state, changes)


def grid_of(
    state: State,
    name: str,
    table: Table,
    title: str,
    cells: Sequence[Cell],
    before: Table | None = None,
    hollow: frozenset[Cell] = frozenset(),
) -> Iterator[Block]:
    """The slices of a table that hold some `cells`."""
    system, slices = state.document.system, slices_with(table, cells)
    axes = system.axis_names(name, {**state.document.tables, name: table})
    yield Grid(title, table, axes, slices[:MOST_SLICES], before, hollow, system.severity)
    if more := len(slices[MOST_SLICES:]):
        yield Text(f"Not printed: {plural(more, 'more such slice')}.")


def _list(state: State, changes: Sequence[Change]) -> Iterator[Block]:
    say = state.document.system.rows.say
    reached = [change for change in changes if change.rows][:MOST_LISTED]
    yield Heading("The changes, the largest effect first", minor=True)
    if reached:
        yield Text(
            say(f"{ABOUT_EFFECTS} The count is of all regions that reach the cell, any set aside included:")
        )
        rows = change_rows(state.document, reached)
        one_table = len({change.table for change in changes}) == 1
        yield Rows([[*row[:-2], row[-1]] for row in rows] if one_table else rows)
    if more := len(changes) - len(reached):
        which = say("that no region reaches") if len(reached) < MOST_LISTED else "of less effect"
        yield Text(f"Not listed: {plural(more, 'changed cell')} {which}. {THE_REST}")
