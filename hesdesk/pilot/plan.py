"""A pilot's plan, and the arms and grades that it gives to cases."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hesdesk.arrays import Flags, Floats, Ints
from hesdesk.data.cases import Cases
from hesdesk.data.identity import id_key
from hesdesk.data.layout import Layout
from hesdesk.data.numbers import is_blank
from hesdesk.data.outcome import OutcomeChoice
from hesdesk.data.sheet import Column
from hesdesk.errors import HesDeskError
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
    """What tells a case from before the plan: the fingerprints of their `ids`, and their last date of arrival."""

    ids: str = ""
    date_column: str | None = None
    last_date: str | None = None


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
        keys = _units(plan, cases)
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


def _units(plan: Plan, cases: Cases) -> Column:
    if not (plan.cluster or cases.layout.ids):
        raise HesDeskError(
            f"{cases.sheet.source} has no id column, and the arms follow from the ids. Add one named id."
        )
    name = cases.require_grouping(plan.cluster) if plan.cluster else cases.layout.ids[0]
    column = cases.grouping_columns[name] if plan.cluster else cases.ids
    if len(blank := np.flatnonzero(column.where(is_blank))):
        raise cases.sheet.error(
            blank[0], name, "it is empty, and the arm follows from it. Fill it in.", len(blank) - 1
        )
    return column.recoded(id_key)
