"""From regions and settings to a fit: which rows are used, and their benefit and risk."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from hesdesk.arrays import ArrayValue, Flags, Floats, Ints
from hesdesk.data import values
from hesdesk.data.numbers import is_blank
from hesdesk.data.outcome import Outcome, OutcomeChoice
from hesdesk.data.regions import Regions, rows_holding
from hesdesk.data.sheet import Column
from hesdesk.effects.doubts import UNADJUSTED
from hesdesk.effects.methods import ADAPTIVE, METHODS, estimate
from hesdesk.effects.model import Effects, Observations, Prior, Utility
from hesdesk.errors import HesDeskError
from hesdesk.progress import Progress, silent
from hesdesk.study.features import features, unknown_covariates
from hesdesk.tables.scale import fold
from hesdesk.tables.scoring import final_scores, score
from hesdesk.tables.system import System
from hesdesk.wording import plural

Excluded = Mapping[str, tuple[int, ...]]
"""Rows that cannot be used, by the first reason that applies."""


@dataclass(frozen=True)
class FitSettings:
    """What to fit, and how.

    With no `decision` column, each region is taken to have received the baseline's grade.

    `prior` is for the paper's Gaussian process alone, and `cluster` for the adaptive model alone.
    `success` is the outcome's value that counts as 1, and its `missing` values are passed over.
    """

    outcome: str = ""
    decision: str | None = None
    prior: Prior = field(default_factory=Prior)
    utility: Utility = field(default_factory=Utility)
    method: str = "ep"
    seed: int = 0
    cluster: str | None = None
    success: str | None = None
    missing: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise HesDeskError(f"There is no method {self.method!r}. Use {', '.join(METHODS)}.")

    @property
    def choice(self) -> OutcomeChoice:
        return OutcomeChoice(self.utility.lower_is_better, self.success, self.missing)

    def for_outcome(self, name: str, choice: OutcomeChoice | None = None) -> "FitSettings":
        """The same model for a column. With no `choice` the direction stays, and the rest only if the column does."""
        choice = choice or (
            self.choice if name == self.outcome else OutcomeChoice(self.utility.lower_is_better)
        )
        utility = replace(self.utility, lower_is_better=choice.lower_is_better)
        return replace(self, outcome=name, utility=utility, success=choice.success, missing=choice.missing)

    def read_outcome(self, regions: Regions) -> Outcome:
        return Outcome.read(regions.sheet, self.outcome, self.success, self.missing)


def describe_model(settings: FitSettings) -> str:
    if settings.method == ADAPTIVE:
        return "adaptive model"
    if settings.method == "bcf":
        return "causal forests"
    return f"length scale {settings.prior.length_scale:g}, variance {settings.prior.variance:g}"


@dataclass(frozen=True, eq=False)
class Fit(ArrayValue):
    """Benefit and risk for the usable rows of some data.

    `effects` and `baseline` have an entry for each of `rows`. Imported effects have no `settings`.
    """

    name: str
    settings: FitSettings | None
    rows: Ints
    excluded: Excluded
    baseline: Ints
    effects: Effects


def sort_rows(
    system: System, regions: Regions, reasons: Mapping[str, Flags], decision: str | None = None
) -> tuple[Ints, Excluded, Ints]:
    """The rows left after the system's own reasons and `reasons`, the others, and the baseline's scores."""
    baseline = final_scores(system, system.tables, regions.grades)
    tests: dict[str, Flags] = {}
    for label, rows in regions.overridden.items():
        tests[f"rated {label}"] = np.isin(np.arange(len(regions)), rows)
        if decision:
            tests[f"rated {label}"] |= rows_holding(regions.sheet, [decision], label)
    tests[f"final score is {system.decisions.missing}"] = baseline == system.decisions.count
    usable, excluded = np.ones(len(regions), dtype=bool), {}
    for reason, applies in {**tests, **reasons}.items():
        if (usable & applies).any():
            excluded[reason] = tuple(np.flatnonzero(usable & applies).tolist())
            usable &= ~applies
    return np.flatnonzero(usable), excluded, baseline[usable].astype(np.int64)


def usable_rows(
    system: System, regions: Regions, reasons: Mapping[str, Flags], decision: str | None = None
) -> tuple[Ints, Excluded, Ints]:
    """Sort the rows as `sort_rows` does, and refuse if none is left."""
    rows, excluded, baseline = sort_rows(system, regions, reasons, decision)
    if not len(rows):
        raise HesDeskError(f"No row of {regions.sheet.source} can be used: {describe_excluded(excluded)}.")
    return rows, excluded, baseline


def describe_excluded(excluded: Excluded) -> str:
    return "; ".join(f"{plural(len(rows), 'row')} ({reason})" for reason, rows in excluded.items())


def recorded_decisions(system: System, regions: Regions, column: str) -> Floats:
    """The codes of the grades that rows received, with NaN where a row has none."""
    sheet = regions.sheet
    return values.scores(sheet, sheet.require(column), system.decisions, system.overrides, whole=True) - 1


def observe(system: System, regions: Regions, settings: FitSettings) -> tuple[Observations, Ints, Excluded]:
    sheet, scale = regions.sheet, system.decisions
    outcomes = settings.read_outcome(regions).numbers
    reasons = {"no outcome": np.isnan(outcomes)}
    column = settings.decision and sheet.require(settings.decision)
    if column:
        recorded = recorded_decisions(system, regions, column)
        reasons["no recorded decision"] = np.isnan(recorded)
    rows, excluded, baseline = usable_rows(system, regions, reasons, column)
    if np.ptp(outcomes[rows]) == 0:
        raise HesDeskError(
            f"{sheet.source}, column {settings.outcome!r}: every usable row has the outcome "
            f"{outcomes[rows[0]]:g}, so there is nothing to learn from. Choose another outcome."
        )
    decisions = recorded[rows].astype(np.int64) if column else baseline
    observations = Observations(
        features(system, regions, rows, settings.method == ADAPTIVE),
        decisions,
        baseline,
        outcomes[rows],
        scale.count,
    )
    if settings.method == ADAPTIVE:
        observations = replace(
            observations,
            input_codes=regions.grades[rows],
            node_codes=_inner_codes(system, regions.grades[rows]),
            clusters=_clusters(regions, settings.cluster, rows) if settings.cluster else None,
        )
    return observations, rows, excluded


def _inner_codes(system: System, grades: Ints) -> Floats:
    codes, inner = score(system, system.tables, grades), [node.name for node in system.nodes[:-1]]
    graded = [np.where(codes[name] < system.scales[name].count, codes[name], np.nan) for name in inner]
    return np.array(graded).reshape(len(inner), len(grades)).T


def _clusters(regions: Regions, name: str, rows: Ints) -> Ints:
    """Number each row's cluster. A row with none is a cluster of its own."""
    sheet = regions.sheet
    column = Column.of(map(fold, sheet.columns[sheet.require(name)].values[rows]))
    codes = np.where(column.where(is_blank), -1 - np.arange(len(rows)), column.codes)
    found, clusters = np.unique(codes, return_inverse=True)
    if len(found) in (1, len(rows)):
        problem = "every row has the same value" if len(found) == 1 else "no two rows have the same value"
        raise HesDeskError(
            f"{sheet.source}, column {name!r}: {problem}, so it makes no clusters. Choose a column such as the "
            "province or the clinic."
        )
    return clusters


def fit(system: System, regions: Regions, settings: FitSettings, progress: Progress = silent) -> Fit:
    observations, rows, excluded = observe(system, regions, settings)
    effects = estimate(
        settings.method, observations, settings.prior, settings.utility, settings.seed, progress
    )
    if settings.method == ADAPTIVE and any(
        unknown.mean() > 0.1 for unknown in unknown_covariates(system, regions, rows, wary=True).values()
    ):
        effects = replace(
            effects, warnings=(*effects.warnings, UNADJUSTED), doubts=(*effects.doubts, UNADJUSTED)
        )
    return Fit(
        regions.sheet.require(settings.outcome), settings, rows, excluded, observations.baseline, effects
    )
