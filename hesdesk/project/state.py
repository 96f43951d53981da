"""What follows from a document: scores, figures and violations, each computed when first asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hesdesk.arrays import Ints
from hesdesk.checks import trust
from hesdesk.checks.agreement import Agreement, learn_under_each
from hesdesk.checks.placebo import Placebo, placebo_model
from hesdesk.checks.priors import is_alternative
from hesdesk.checks.sensitivity import PriorRow, compare_priors
from hesdesk.errors import HesDeskError
from hesdesk.formats.results import summary
from hesdesk.optimize.problem import LearningProblem, Solution
from hesdesk.optimize.scopes import tables_in_scope
from hesdesk.progress import Progress
from hesdesk.project.derived import Bounds, EvidenceByTable, MainStudy, OtherStudies, Scores, reused
from hesdesk.project.document import Document
from hesdesk.project.table_edits import use_solution
from hesdesk.study.evidence import Evidence
from hesdesk.study.fitting import Excluded, Fit
from hesdesk.study.limits import Limits
from hesdesk.study.study import Assessment, FittedStudy, Weights
from hesdesk.study.verdict import Check, Verdict, describe_outcome, judge
from hesdesk.tables.constraints import Constraints, Violation, find_violations, with_own_tables
from hesdesk.tables.table import Cell
from hesdesk.wording import Share


@dataclass(frozen=True)
class Basis:
    """All that the best tables of a scope depend on. Where this changes, a result is out of date."""

    fit: Fit | None
    weights: Weights | None
    robust: list[Fit]
    constraints: Constraints
    confidence: float | None
    fixed_cells: dict[str, bytes]
    limits: Limits


class State:
    """A document's scores, figures, violations and verdict.

    Given the `previous` state, it takes over whatever the edit between them cannot have changed.
    """

    def __init__(self, document: Document, previous: "State | None" = None) -> None:
        self.document = document
        system, regions = document.system, document.regions
        self._baseline: Scores = Scores(system, regions, system.tables)
        self._scores: Scores = Scores(system, regions, document.tables)
        self._main: MainStudy = MainStudy(system, regions, document.fit, document.weights)
        if previous:
            self._baseline = reused(self._baseline, previous._baseline)
            self._scores = reused(self._scores, previous._scores)
            self._main = reused(self._main, previous._main)
        others = OtherStudies(self._main, document.fits, document.alternatives, document.robust)
        self._others: OtherStudies = reused(others, previous._others if previous else None)
        self._bounds: Bounds = reused(
            Bounds(self._main, document.limits), previous._bounds if previous else None
        )
        evidence = EvidenceByTable(self._scores, self._main)
        self._evidence: EvidenceByTable = reused(evidence, previous._evidence if previous else None)

    @property
    def study(self) -> FittedStudy | None:
        return self._main.study

    def require_study(self) -> FittedStudy:
        if self.study is None:
            raise HesDeskError("This needs data and a fitted outcome model.")
        return self.study

    @property
    def other_studies(self) -> list[FittedStudy]:
        """The studies of the other outcomes, then those of the other priors."""
        return self._others.studies

    @property
    def alternative_studies(self) -> list[FittedStudy]:
        return [
            other for other in self.other_studies if self.study and is_alternative(other.fit, self.study.fit)
        ]

    @property
    def robust_studies(self) -> list[FittedStudy]:
        return [other for other in self.other_studies if other.fit.name in self.document.robust]

    def problem(self) -> LearningProblem:
        """What the optimisers are to solve."""
        return self.require_study().problem(
            self.document.tables, self.document.constraints, self.robust_studies, self._bounds.all
        )

    @cached_property
    def prior_rows(self) -> list[PriorRow]:
        if self.study is None or self.study.fit.settings is None or self.assessment is None:
            return []
        return compare_priors(self.study, self.assessment, self.alternative_studies, self.decisions)

    @cached_property
    def placebo(self) -> Placebo | None:
        """The placebo's result, if it is for the model in use."""
        found, column = self.document.placebo, self.document.placebo_column
        current = (
            found
            and column
            and self._has_placebo
            and found.model == placebo_model(self.require_study(), column)
        )
        return found if current else None

    @property
    def placebo_is_due(self) -> bool:
        """Whether one is chosen, and has not been run with the present model and settings."""
        placebo = self.placebo
        return self._has_placebo and (placebo is None or placebo.learning != self.document.learn_settings)

    @property
    def _has_placebo(self) -> bool:
        column = self.document.placebo_column
        return bool(column and self.study and self.study.fit.settings and column != self.study.fit.name)

    @cached_property
    def checks(self) -> list[Check]:
        study, assessment, settings = self.study, self.assessment, self.document.learn_settings
        if study is None or assessment is None:
            return []
        checks = list(trust.fit_checks(study))
        if self._has_placebo:
            unrun = Check("Placebo", None, "The placebo has not been run under this model.")
            checks.append(self.placebo.check if self.placebo else unrun)
        checks += [
            trust.constraint_check(len(self.violations)),
            trust.bound_check(study, self.decisions, assessment, settings),
            *trust.limit_checks(self._bounds.all, self.decisions, settings.epsilon),
        ]
        return [
            *checks,
            *(trust.model_checks(study, self.prior_rows, settings.epsilon) if self.prior_rows else ()),
        ]

    @cached_property
    def verdict(self) -> Verdict | None:
        if self.study is None or self.assessment is None:
            return None
        document = self.document
        learned = (
            document.learned if document.learned and document.learned.tables == document.tables else None
        )
        confidence = document.learn_settings.confidence
        verdict = judge(
            self.study,
            self.decisions,
            self.assessment,
            self.checks,
            confidence,
            bool(learned),
            learned.cut_short if learned else "",
        )
        if not self.changed_aside:
            return verdict
        count = document.system.rows.count(self.changed_aside)
        aside = f"The grade also changes for {count} set aside, with no estimate."
        return replace(verdict, notes=(*verdict.notes, aside))

    def applying(self, solution: Solution) -> "State":
        """The state once the solution's tables are the present ones."""
        return State(use_solution("", solution).apply(self.document), self)

    def verdict_on(self, solution: Solution) -> Verdict:
        """The verdict if these tables were applied, at their own epsilon."""
        settings = replace(
            self.document.learn_settings, epsilon=solution.epsilon, confidence=solution.confidence
        )
        document = replace(use_solution("", solution).apply(self.document), learn_settings=settings)
        verdict = State(document, self).verdict
        assert verdict is not None
        return verdict

    def summary(self, solution: Solution) -> dict[str, object]:
        """What summary.json holds, for a state whose tables are the solution's."""
        assert self.study is not None and self.verdict is not None
        document = self.document
        return summary(
            self.study,
            solution,
            document.learn_settings,
            self.other_studies,
            document.robust,
            self.verdict,
            self.checks,
            self.placebo,
            document.limits,
        )

    def agreement(self, progress: Progress) -> Agreement | None:
        document, studies = self.document, [*filter(None, [self.study]), *self.alternative_studies]
        return learn_under_each(
            studies, document.tables, document.constraints, document.learn_settings, progress, document.limits
        )

    def describe_other_outcomes(self) -> list[str]:
        return [
            describe_outcome(other, self.final_codes[other.fit.rows])
            for other in self.other_studies
            if other.fit.name in self.document.fits
        ]

    def outcome_rows(self, for_people: bool = False) -> list[Sequence[object]]:
        """The tables under each outcome. Unless it is `for_people`, more is better in every value."""
        say = self.document.system.rows.say if for_people else str
        rows: list[Sequence[object]] = [
            ("Outcome", "Value", "Gain", "Gain from", "Gain to", "Risk", say("Regions changed"))
        ]
        for study in filter(None, [self.study, *self.other_studies]):
            if study.fit.name in self.document.fits:
                found = study.assess_decisions(self.final_codes[study.fit.rows])
                rows.append(
                    (
                        study.fit.name,
                        found.value and found.value * (study.sign if for_people else 1),
                        found.gain,
                        *(found.interval or (None, None)),
                        Share(found.risk),
                        found.changed_regions,
                    )
                )
        return rows

    @property
    def excluded(self) -> Excluded:
        """The rows set aside. Before a fit, only for the reasons that need no outcome."""
        return self._main.excluded

    @property
    def codes(self) -> dict[str, Ints]:
        """Every region's grade at each input and node. Empty with no data."""
        return self._scores.codes

    @property
    def baseline_codes(self) -> dict[str, Ints]:
        return self._baseline.codes

    @property
    def final_codes(self) -> Ints:
        """Every region's final grade, once there is data."""
        return self.codes[self.document.system.final.name]

    @property
    def baseline_final_codes(self) -> Ints:
        return self.baseline_codes[self.document.system.final.name]

    @cached_property
    def decisions(self) -> Ints:
        """The final grades of the fitted rows, once there is a fit."""
        return self.final_codes[self.require_study().fit.rows]

    @cached_property
    def assessment(self) -> Assessment | None:
        if self.study is None:
            return None
        return self.study.assess_decisions(self.decisions)

    @cached_property
    def changed_regions(self) -> int | None:
        """How many regions change their score. With a fit only its rows count, as for gain and risk."""
        return self.assessment.changed_regions if self.assessment else self._changed_anywhere

    @cached_property
    def changed_aside(self) -> int:
        """How many more change among the rows that the fit set aside."""
        return (self._changed_anywhere or 0) - (self.changed_regions or 0)

    @cached_property
    def _changed_anywhere(self) -> int | None:
        return int(np.count_nonzero(self.final_codes != self.baseline_final_codes)) if self.codes else None

    @cached_property
    def violations(self) -> list[Violation]:
        return find_violations(self.document.system, self.document.tables, self.document.constraints)

    def evidence(self, name: str) -> Evidence:
        """The regions behind each cell of a table, once there is data. It computes only what it is asked."""
        return self._evidence.of(name)

    def violations_by_cell(self, name: str) -> dict[Cell, list[Violation]]:
        found: dict[Cell, list[Violation]] = {}
        for violation in self.violations:
            if violation.table == name and violation.kind != "changed":
                for cell in violation.cells:
                    found.setdefault(cell, []).append(violation)
        return found

    def rests_on(self, scope: str, basis: Basis) -> bool:
        """Whether a result from `basis` is up to date. Without its fit, its scope may no longer exist."""
        return self.document.fit is basis.fit and self.learning_basis(scope) == basis

    def learning_basis(self, scope: str) -> Basis:
        document = self.document
        own, free = tables_in_scope(document.system, document.tables, scope)
        tables, constraints = with_own_tables(document.system, document.tables, document.constraints, own)
        fixed = {}
        for name, table in tables.items():
            cells = table.cells.copy()
            if name in free:
                cells[table.graded] = 0
            fixed[name] = cells.tobytes()
        return Basis(
            document.fit,
            document.weights,
            [other.fit for other in self.robust_studies],
            constraints,
            document.learn_settings.confidence,
            fixed,
            document.limits,
        )
