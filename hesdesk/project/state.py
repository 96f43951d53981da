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
from hesdesk.formats.results import summary
from hesdesk.optimize.problem import LearningProblem, Solution
from hesdesk.optimize.scopes import tables_in_scope
from hesdesk.progress import Progress
from hesdesk.project.document import Document
from hesdesk.project.table_edits import use_solution
from hesdesk.study.evidence import Evidence
from hesdesk.study.fitting import Excluded, Fit, sort_rows
from hesdesk.study.study import Assessment, FittedStudy, Weights
from hesdesk.study.verdict import Check, Verdict, judge
from hesdesk.tables.constraints import Constraints, Violation, find_violations, with_own_tables
from hesdesk.tables.scoring import score
from hesdesk.tables.table import Cell


@dataclass(frozen=True)
class Basis:
    """All that the best tables of a scope depend on. Where this changes, a result is out of date."""

    fit: Fit | None
    weights: Weights | None
    robust: list[Fit]
    constraints: Constraints
    confidence: float | None
    fixed_cells: dict[str, bytes]


class State:
    """Given the `previous` state, it takes over whatever the edit between them cannot have changed."""

    def __init__(self, document: Document, previous: "State | None" = None) -> None:
        self.document = document
        self._evidence: dict[str, Evidence] = {}
        if previous is None:
            return
        old, kept = previous.document, []
        if old.system is document.system and old.regions is document.regions:
            kept.append("baseline_codes")
            if old.fit is document.fit and old.weights is document.weights:
                kept += ["study", "excluded"]
                if old.fits is document.fits and old.alternatives is document.alternatives:
                    kept.append("other_studies")
            if old.tables is document.tables:
                kept += ["codes", "_evidence"] if "study" in kept else ["codes"]
        vars(self).update({name: vars(previous)[name] for name in kept if name in vars(previous)})

    @cached_property
    def study(self) -> FittedStudy | None:
        document = self.document
        if document.regions is None or document.fit is None:
            return None
        return FittedStudy(document.system, document.regions, document.fit, document.weights)

    @cached_property
    def other_studies(self) -> list[FittedStudy]:
        """Under the other outcomes, then under the other priors."""
        document = self.document
        if self.study is None:
            return []
        fits = [fit for fit in document.fits.values() if fit is not document.fit]
        fits += [
            other
            for other in document.alternatives
            if other.name in document.robust or is_alternative(other, self.study.fit)
        ]
        return [replace(self.study, fit=fit) for fit in fits]

    @property
    def alternative_studies(self) -> list[FittedStudy]:
        return [
            other for other in self.other_studies if self.study and is_alternative(other.fit, self.study.fit)
        ]

    @property
    def robust_studies(self) -> list[FittedStudy]:
        return [other for other in self.other_studies if other.fit.name in self.document.robust]

    def problem(self) -> LearningProblem:
        """Needs a fit."""
        assert self.study is not None
        return self.study.problem(self.document.tables, self.document.constraints, self.robust_studies)

    @cached_property
    def prior_rows(self) -> list[PriorRow]:
        if self.study is None or self.study.fit.settings is None or self.assessment is None:
            return []
        return compare_priors(self.study, self.assessment, self.alternative_studies, self.decisions)

    @property
    def placebo(self) -> Placebo | None:
        """The placebo's result, if it is for the model in use."""
        document, settings = self.document, self.study and self.study.fit.settings
        if document.placebo and document.placebo_column and settings:
            return (
                document.placebo
                if document.placebo.model == placebo_model(settings, document.placebo_column)
                else None
            )
        return None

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
        learned = document.learned is not None and document.learned[0] == document.tables
        confidence = document.learn_settings.confidence
        return judge(self.study, self.decisions, self.assessment, self.checks, confidence, learned)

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
        )

    def agreement(self, progress: Progress) -> Agreement | None:
        document, studies = self.document, [*filter(None, [self.study]), *self.alternative_studies]
        return learn_under_each(
            studies, document.tables, document.constraints, document.learn_settings, progress
        )

    def outcome_rows(self) -> list[Sequence[object]]:
        rows: list[Sequence[object]] = [
            ("Outcome", "Value", "Gain", "Gain from", "Gain to", "Risk", "Regions changed")
        ]
        for study in filter(None, [self.study, *self.other_studies]):
            if study.fit.name in self.document.fits:
                found = study.assess_decisions(self.final_codes[study.fit.rows])
                rows.append(
                    (
                        study.fit.name,
                        found.value,
                        found.gain,
                        *(found.interval or (None, None)),
                        found.risk,
                        found.changed_regions,
                    )
                )
        return rows

    @cached_property
    def excluded(self) -> Excluded:
        """Before a fit, only the reasons that need no outcome."""
        if self.study:
            return self.study.excluded
        regions = self.document.regions
        return {} if regions is None else sort_rows(self.document.system, regions, {})[1]

    @cached_property
    def codes(self) -> dict[str, Ints]:
        """Every region's grade at each input and node. Empty with no data."""
        document = self.document
        return (
            {}
            if document.regions is None
            else score(document.system, document.tables, document.regions.grades)
        )

    @cached_property
    def baseline_codes(self) -> dict[str, Ints]:
        return State(replace(self.document, tables=self.document.system.tables)).codes

    @property
    def final_codes(self) -> Ints:
        """Needs data."""
        return self.codes[self.document.system.final.name]

    @property
    def baseline_final_codes(self) -> Ints:
        """Needs data."""
        return self.baseline_codes[self.document.system.final.name]

    @cached_property
    def decisions(self) -> Ints:
        """The final grades of the fitted rows, once there is a fit."""
        assert self.study is not None
        return self.final_codes[self.study.fit.rows]

    @cached_property
    def assessment(self) -> Assessment | None:
        if self.study is None:
            return None
        return self.study.assess_decisions(self.decisions)

    @cached_property
    def changed_regions(self) -> int | None:
        """Among the fitted regions where there is a fit, so that it agrees with gain and risk."""
        if self.assessment:
            return self.assessment.changed_regions
        return int(np.count_nonzero(self.final_codes != self.baseline_final_codes)) if self.codes else None

    @cached_property
    def violations(self) -> list[Violation]:
        return find_violations(self.document.system, self.document.tables, self.document.constraints)

    def evidence(self, name: str) -> Evidence:
        """Needs data. Nothing is computed until the result is asked something."""
        if name not in self._evidence:
            self._evidence[name] = Evidence(
                self.document.system, self.document.tables, name, self.codes, self.study
            )
        return self._evidence[name]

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
        )
