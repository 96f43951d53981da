"""A pilot's protocol and its result, each on one page. Both sets of tables follow, and any allocation list."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from hesdesk.data.identity import id_key
from hesdesk.errors import HesDeskError
from hesdesk.pilot.plan import ARMS, Plan
from hesdesk.pilot.review import PilotReview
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
        *_changes(plan, "What is tried"),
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


def result(plan: Plan, review: PilotReview) -> Report:
    target = plan.target
    page: list[Block] = [
        Text(f"The {plan.name}, as reviewed on {review.date} from {review.source}."),
        Text(review.text, review.verdict in ("worse", "invalid"), leading=True),
        Text(f"Next step: {review.next_step}"),
        *_changes(plan, "What was tried"),
        Heading("The evidence", minor=True),
        Text(
            f"{percent(plan.share, None)} of new cases got the new tables by chance, and the arms are compared as they "
            f"were assigned. The gain is over all cases, and {target.amount(target.worth)} was named beforehand as the "
            "least worth having. The range in brackets allows for reviews at any time."
        ),
        *map(Text, review.details),
        *[review.chart(target)] * bool(review.looks),
    ]
    return Report(f"{spaced(plan.system.name)}: result of a pilot", page, list(_tables(plan)))


def _changes(plan: Plan, title: str) -> Iterator[Block]:
    groups = group_changes(State(replace(Document.new(plan.system), tables=plan.new)))
    yield Heading(title, minor=True)
    yield Rows([[group.text] for group in groups[:MOST_CHANGES]] or [["Nothing."]], header=False)
    if more := len(groups[MOST_CHANGES:]):
        yield Text(f"The tables overleaf show {plural(more, 'more change')}.")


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
    numbers = [f"{plan.prefix}{number}" for number in range(1, count + 1)]
    return _with_arms(plan, numbers)


def _with_arms(plan: Plan, keys: Sequence[str]) -> list[tuple[str, str]]:
    return [
        (key, ARMS[new]) for key, new in zip(keys, plan.is_new_arm(map(id_key, keys)).tolist(), strict=True)
    ]


def _allocation(plan: Plan, count: int) -> Iterator[Block]:
    if not (entries := allocation(plan, count)):
        return
    unit, column = (spaced(plan.cluster),) * 2 if plan.cluster else (plan.system.rows.one, "id")
    yield Heading("Allocation list")
    if known := plan.earlier.clusters:
        yield _listed(unit, _with_arms(plan, known))
        entries = entries[: max(count - len(known), 2 * ACROSS)]
    where = f"as its {column}" if known else f"as its {column}, or in a column of its own"
    yield Text(
        f"Give each {'further' if known else 'new'} {unit} the next number, row by row, and record that "
        f"{where}. Skip none. "
        "Whoever takes cases in should not see the arms ahead."
    )
    yield _listed("Number", entries)


def _listed(heading: str, entries: list[tuple[str, str]]) -> Rows:
    entries = entries + [("", "")] * (-len(entries) % ACROSS)
    lines = [
        [text for entry in entries[at : at + ACROSS] for text in entry]
        for at in range(0, len(entries), ACROSS)
    ]
    return Rows([[heading, "Tables"] * ACROSS, *lines])
