"""Everything that the user has chosen or computed, as one immutable value."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from hesdesk.checks.placebo import Placebo
from hesdesk.checks.records.audit import Audit
from hesdesk.data.batches import BATCH
from hesdesk.data.cases import Cases
from hesdesk.data.outcome import OutcomeChoice
from hesdesk.effects.methods import ADAPTIVE
from hesdesk.errors import HesDeskError
from hesdesk.optimize.scopes import LearnSettings
from hesdesk.pilot.plan import Plan
from hesdesk.pilot.review import PilotReview
from hesdesk.study.fitting import Fit, FitSettings
from hesdesk.study.limits import Limits
from hesdesk.study.overrides import Departures
from hesdesk.study.study import Weights
from hesdesk.tables.constraints import Constraints, Violation, find_violations
from hesdesk.tables.system import System
from hesdesk.tables.table import Cell, Tables
from hesdesk.wording import listing

Notes = Mapping[str, Mapping[Cell, str]]


@dataclass(frozen=True)
class Learned:
    """The tables last taken from an optimiser, how it got them, and why it stopped short if it did."""

    tables: Tables
    origin: str
    cut_short: str = ""


@dataclass(frozen=True)
class Document:
    """Everything in a project.

    `tables` are the present ones. `fits` are by name, and the figures on show come from `active_fit`.

    `alternatives` are refits under other priors. `robust` names the other fits and alternatives whose
    risk epsilon also bounds.
    `placebo` is the last result of learning on the column `placebo_column`. `outcomes` holds what the user
    has said of each outcome that they reviewed. `audits` are what the records behind each of `fits` show.
    `batches` has the tables, or the pilot, that graded each file of cases, in their order. `reviews` has the last
    review of each of `pilots`, by its salt.
    """

    system: System
    tables: Tables
    constraints: Constraints = field(default_factory=Constraints)
    notes: Notes = field(default_factory=dict)
    versions: Mapping[str, Tables] = field(default_factory=dict)
    cases: Cases | None = None
    weights: Weights | None = None
    fit_settings: FitSettings = field(default_factory=lambda: FitSettings(method=ADAPTIVE))
    fits: Mapping[str, Fit] = field(default_factory=dict)
    active_fit: str | None = None
    alternatives: tuple[Fit, ...] = ()
    robust: tuple[str, ...] = ()
    learned: Learned | None = None
    learn_settings: LearnSettings = field(default_factory=LearnSettings)
    placebo_column: str | None = None
    placebo: Placebo | None = None
    outcomes: Mapping[str, OutcomeChoice] = field(default_factory=dict)
    limits: Limits = field(default_factory=Limits)
    audits: Mapping[str, Audit] = field(default_factory=dict)
    batches: Mapping[str, Tables | Plan] = field(default_factory=dict)
    pilots: tuple[Plan, ...] = ()
    reviews: Mapping[str, PilotReview] = field(default_factory=dict)

    @classmethod
    def new(cls, system: System) -> "Document":
        return cls(system, system.tables, Constraints(exempt=system.exempt).only_for(system.tables))

    @property
    def fit(self) -> Fit | None:
        return None if self.active_fit is None else self.fits[self.active_fit]

    @property
    def audit(self) -> Audit | None:
        return self.audits.get(self.active_fit or "")

    @property
    def has_placebo(self) -> bool:
        return bool(
            self.placebo_column and self.fit and self.fit.settings and self.placebo_column != self.fit.name
        )

    @property
    def unpiloted(self) -> dict[str, Tables]:
        """The batches in which every case had the same tables."""
        return {name: origin for name, origin in self.batches.items() if not isinstance(origin, Plan)}

    @property
    def weight_column(self) -> str | None:
        return self.weights.column if self.weights else None

    @property
    def origin(self) -> str | None:
        if self.learned is None:
            return None
        return self.learned.origin + (
            "" if self.learned.tables == self.tables else " The tables have been changed since."
        )

    def cases_of(self, plan: Plan) -> int:
        """How many of the cases came in a pilot's batches."""
        names = {
            name
            for name, origin in self.batches.items()
            if isinstance(origin, Plan) and origin.salt == plan.salt
        }
        return (
            int(self.cases.sheet.columns[BATCH].where(names.__contains__).sum())
            if names and self.cases
            else 0
        )

    def choice_for(self, outcome: str) -> OutcomeChoice | None:
        """What the user has said of an outcome, in a review or by fitting it."""
        fitted = self.fits[outcome].settings if outcome in self.fits else None
        return self.outcomes.get(outcome) or (fitted.choice if fitted else None)

    def settings_for(self, outcome: str) -> FitSettings:
        own = outcome == self.fit_settings.outcome
        return self.fit_settings.for_outcome(outcome, None if own else self.choice_for(outcome))

    def require_cases(self) -> Cases:
        if self.cases is None:
            raise HesDeskError("The project holds no data. Open it in the window and add some.")
        return self.cases

    def baseline_violations(self) -> list[Violation]:
        return find_violations(self.system, self.system.tables, Constraints(exempt=self.constraints.exempt))

    def require_monotone_baseline(self, fix: str) -> None:
        if violations := self.baseline_violations():
            raise HesDeskError(
                f"The baseline is not monotone: {listing((found.message for found in violations), 3)}. {fix}"
            )

    @property
    def overrides_are_unexplained(self) -> bool:
        """Whether recorded grades depart from the table's, and the user has not said why."""
        column = self.fit_settings.decision
        if self.cases is None or column is None or self.fit_settings.overrides:
            return False
        return Departures.of(self.system, self.cases, column).count > 0

    def without_fits(self) -> "Document":
        return replace(
            self, fits={}, audits={}, active_fit=None, alternatives=(), robust=(), learned=None, placebo=None
        )
