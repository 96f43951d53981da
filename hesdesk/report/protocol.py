"""A pilot's protocol on one page, with both sets of tables and any allocation list after it."""

from collections.abc import Iterator
from dataclasses import replace

from hesdesk.data.identity import id_key
from hesdesk.errors import HesDeskError
from hesdesk.pilot.plan import ARMS, Plan
from hesdesk.pilot.sequential import POWER
from hesdesk.project.change_groups import group_changes
from hesdesk.project.document import Document
from hesdesk.project.state import State
from hesdesk.report.blocks import Block, Grid, Heading, Report, Rows, Text
from hesdesk.report.cells import slices_with
from hesdesk.wording import percent, plural, spaced

MOST_CHANGES, MOST_LISTED, ACROSS = 6, 20_000, 4


def protocol(plan: Plan, listed: int = 0) -> Report:
    """With an allocation list for so many cases, if any are `listed`."""
    system, target, found, noun = plan.system, plan.target, plan.forecast, plan.system.rows
    groups = group_changes(State(replace(Document.new(system), tables=plan.new)))
    unit = f"its {spaced(plan.cluster)}" if plan.cluster else "its id"
    clusters = f", in about {found.clusters_needed:,} clusters" if found.clusters_needed else ""
    terms = [
        (
            "Arms",
            f"{percent(plan.share, None)} of new cases get the new tables, and the rest the present ones. A "
            f"case's arm follows from {unit}, by chance. Nobody may choose it.",
        ),
        (
            "Outcome",
            f"{str(target).removesuffix(',').capitalize()}. {'Lower' if target.sign < 0 else 'Higher'} is "
            "better. Record it in the same way in both arms.",
        ),
        (
            "Size",
            f"{noun.count(found.cases_needed)} with an outcome{clusters}, for {POWER:.0%} power at a gain of "
            f"{target.amount(target.worth)} over all of them. The grade differs for about "
            f"{percent(found.changed_share)}.",
        ),
        (
            "Expected",
            "By the earlier cases, the chance of a confirmation is "
            f"{percent(min(found.chance_of_confirmation, 0.99))}, and {percent(found.share_harmed)} of all "
            f"{noun.many} are made worse off.",
        ),
        (
            "Records",
            "Keep a row for every case, with its id, its inputs, the grade that it got and its outcome. "
            "Staff may override either table. A case stays in the arm that it was assigned.",
        ),
        (
            "Review",
            "Review at any time, as often as wanted. Stop when the new tables are confirmed or worse, when "
            "the gain worth having is ruled out, or at the planned size. Arms of unlikely sizes, or outcomes "
            "lost unevenly, void the result.",
        ),
    ]
    page: list[Block] = [
        Text(f"The {plan.name}."),
        Heading("What is tried", minor=True),
        Rows([[group.text] for group in groups[:MOST_CHANGES]] or [["Nothing."]], header=False),
        *(
            [Text(f"The tables overleaf show {plural(len(groups) - MOST_CHANGES, 'more change')}.")]
            if groups[MOST_CHANGES:]
            else []
        ),
        Heading("How", minor=True),
        Rows(terms, header=False),
        Text(
            "A trial on people may need ethical or legal approval, and their consent. Settle that before it starts.",
            alarming=True,
        ),
    ]
    return Report(
        f"{spaced(system.name)}: protocol of a pilot", page, [*_tables(plan), *_allocation(plan, listed)]
    )


def _tables(plan: Plan) -> Iterator[Block]:
    system = plan.system
    for arm, tables in zip(ARMS, (system.tables, plan.new), strict=True):
        yield Heading(f"The {arm} tables")
        for name in system.in_use(tables):
            table = tables[name]
            yield Grid(
                spaced(name),
                table,
                system.axis_names(name, tables),
                slices_with(table, table.all_cells()),
                severity=system.severity,
            )


def allocation(plan: Plan, count: int) -> list[tuple[str, str]]:
    """Numbers to give to cases, or to clusters, in the order that they come, and the arm of each."""
    if count > MOST_LISTED:
        raise HesDeskError(
            f"An allocation list holds {MOST_LISTED:,} numbers at most. Assign a larger pilot by file."
        )
    numbers = [f"N{plan.salt[:2].upper()}-{number}" for number in range(1, count + 1)]
    return [
        (number, ARMS[new])
        for number, new in zip(numbers, plan.is_new_arm(map(id_key, numbers)).tolist(), strict=True)
    ]


def _allocation(plan: Plan, count: int) -> Iterator[Block]:
    if not (entries := allocation(plan, count)):
        return
    unit, column = (spaced(plan.cluster),) * 2 if plan.cluster else (plan.system.rows.one, "id")
    yield Heading("Allocation list")
    yield Text(
        f"Give each new {unit} the next number, row by row, and record that as its {column}. Skip none. "
        "Whoever takes cases in should not see the arms ahead."
    )
    entries += [("", "")] * (-count % ACROSS)
    lines = [
        [text for entry in entries[at : at + ACROSS] for text in entry] for at in range(0, count, ACROSS)
    ]
    yield Rows([["Number", "Tables"] * ACROSS, *lines])
