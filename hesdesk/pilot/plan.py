"""A pilot's plan, and the arms and grades that it gives to cases."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hesdesk.arrays import Flags, Floats, Ints
from hesdesk.data.cases import Cases
from hesdesk.data.identity import id_key
from hesdesk.data.later_files import require_column
from hesdesk.data.layout import Layout
from hesdesk.data.numbers import is_blank
from hesdesk.data.outcome import OutcomeChoice
from hesdesk.data.sheet import Column
from hesdesk.errors import HesDeskError
from hesdesk.tables.reshaping import is_renamed
from hesdesk.tables.scoring import final_scores
from hesdesk.tables.system import System
from hesdesk.tables.table import Tables
from hesdesk.wording import alike, spaced

ARMS = "present", "new"
FINGERPRINT = 12


@dataclass(frozen=True)
class Target:
    """The outcome that a pilot is judged on, and the smallest gain `worth` having in it, over all cases."""

    outcome: str
    choice: OutcomeChoice
    binary: bool
    worth: float
    costs: tuple[float, ...] = ()

    @property
    def sign(self) -> int:
        return -1 if self.choice.lower_is_better else 1

    @property
    def factor(self) -> int:
        return 100 if self.binary else 1

    def amount(self, gain: float) -> str:
        return alike([self.factor * gain])[0] + " points" * self.binary

    def __str__(self) -> str:
        name = spaced(self.outcome)
        name = name if self.choice.success is None else f"the share with {name} {self.choice.success}"
        return name + ", with the costs counted," * any(self.costs)


@dataclass(frozen=True)
class Forecast:
    """What the earlier cases say of a pilot. `changed_share` is the share whose grade the new tables change."""

    cases_needed: int
    chance_of_confirmation: float
    share_harmed: float
    changed_share: float
    design_effect: float
    clusters_needed: int | None = None


@dataclass(frozen=True)
class Earlier:
    """What tells a case from before the plan: the fingerprints of their `ids`, and their last date of arrival.

    `clusters` are theirs, where those are few enough to be places and not people.
    """

    ids: str = ""
    date_column: str | None = None
    last_date: str | None = None
    clusters: tuple[str, ...] = ()


@dataclass(frozen=True)
class Plan:
    """A `share` of new cases gets the `new` tables, and the rest the system's own. `created` is an ISO date."""

    system: System
    new: Tables
    layout: Layout
    target: Target
    share: float
    salt: str
    created: str
    forecast: Forecast
    earlier: Earlier
    cluster: str | None = None
    decision: str | None = None

    def __post_init__(self) -> None:
        check_design(self.target.worth, self.share)
        if not self.salt or self.forecast.cases_needed < 1:
            raise HesDeskError("A plan needs a salt, and cases_needed of 1 or more.")
        if len(self.target.costs) not in (0, self.system.decisions.count):
            raise HesDeskError("A plan needs a cost for each grade, or none.")

    @property
    def name(self) -> str:
        return f"pilot {self.salt[:4]} of {self.created}"

    @property
    def prefix(self) -> str:
        """How the numbers of its allocation list start."""
        return f"N{self.salt[:2].upper()}-"

    def is_new_arm(self, keys: Iterable[str]) -> Flags:
        """The hash that docs/pilots.md gives."""
        digests = (hashlib.sha256(f"{self.salt}:{key}".encode()).digest()[:8] for key in keys)
        return np.frombuffer(b"".join(digests), ">u8") / 2.0**64 < self.share


def check_design(worth: float, share: float) -> None:
    if not 0 < worth < np.inf:
        raise HesDeskError(f"The smallest gain worth having must be above 0, not {worth:g}.")
    if not 0.05 <= share <= 0.95:
        raise HesDeskError(f"The share that gets the new tables must be from 0.05 to 0.95, not {share:g}.")


def fingerprints(salt: str, ids: Iterable[str]) -> list[str]:
    return [hashlib.sha256(f"{salt}/{id_key(text)}".encode()).hexdigest()[:FINGERPRINT] for text in ids]


@dataclass(frozen=True, eq=False)
class Assignment:
    """For each case: the `unit` that chance acts on, whether it is in the `new` arm, and its grade under each arm."""

    units: Ints
    new: Flags
    present_grades: Ints
    new_grades: Ints

    @classmethod
    def of(cls, plan: Plan, cases: Cases) -> "Assignment":
        keys = arm_keys(plan, cases)[1]
        both = (
            final_scores(plan.system, own, cases.grades).astype(np.int64)
            for own in (plan.system.tables, plan.new)
        )
        return cls(keys.codes, plan.is_new_arm(keys.texts)[keys.codes], *both)

    @property
    def grades(self) -> Ints:
        return np.where(self.new, self.new_grades, self.present_grades)

    @property
    def changed(self) -> Flags:
        return self.present_grades != self.new_grades


def utilities(target: Target, outcomes: Floats, grades: Ints) -> Floats:
    """More is better, and each grade's cost is taken off. A case with no grade costs nothing."""
    return target.sign * outcomes - (np.array([*target.costs, 0.0])[grades] if target.costs else 0)


def arm_keys(plan: Plan, cases: Cases) -> tuple[str, Column]:
    """The column that the arms follow from, and its keys: numbers of the allocation list, the cluster or the id."""
    sheet, prefix = cases.sheet, plan.prefix.lower()

    def is_listed(text: str) -> bool:
        return (key := id_key(text)).startswith(prefix) and key.removeprefix(prefix).isdigit()

    listed = (
        name
        for name, column in sheet.columns.items()
        if sum(map(is_listed, column.texts[:20])) > len(column.texts[:20]) / 2
    )
    if name := next(listed, None):
        column = sheet.columns[name]
    elif plan.cluster:
        name = plan.cluster if plan.cluster in cases.grouping_columns else require_column(sheet, plan.cluster)
        column = cases.grouping_columns[name]
    elif cases.layout.ids:
        name, column = cases.id_name, cases.ids
    else:
        raise HesDeskError(
            f"{sheet.source} has no id column, and the arms follow from the ids. Add one, or say which it "
            "is.",
            "--id COL",
        )
    if len(blank := np.flatnonzero(column.where(is_blank))):
        where = name if name in sheet.columns else cases.layout.ids[0]
        raise sheet.error(
            blank[0], where, "it is empty, and the arm follows from it. Fill it in.", len(blank) - 1
        )
    return name, column.recoded(id_key)


def new_tables_for(plan: Plan, system: System) -> Tables | None:
    """The plan's new tables under a system's names, or None if it differs from the plan's in more than names."""

    def outline(own: System) -> list[object]:
        names = [*(item.name for item in own.inputs), *own.nodes_by_name]
        inputs = [(item.cuts, item.scale.size) for item in own.inputs]
        return [inputs, [([*map(names.index, node.inputs)], len(node.table_names)) for node in own.nodes]]

    if outline(plan.system) != outline(system):
        return None
    found = {}
    for old, node in zip(plan.system.nodes, system.nodes, strict=True):
        for before, name in zip((old.name, *old.table_names), (node.name, *node.table_names), strict=True):
            if before in plan.new:
                tried, table = plan.new[before], system.baseline(name)
                if not all(map(is_renamed, (*tried.inputs, tried.output), (*table.inputs, table.output))):
                    return None
                found[name] = replace(table, cells=tried.cells)
    return found
