"""Learn on an outcome that the grade cannot have caused. Any gain found there is not real."""

from dataclasses import dataclass, replace

import numpy as np

from hesdesk.data.meanings import has_value
from hesdesk.errors import HesDeskError
from hesdesk.optimize.learn import learn
from hesdesk.optimize.scopes import LearnSettings
from hesdesk.progress import Cancelled, Progress, silent, stage, without_partials
from hesdesk.study.fitting import FitSettings, fit
from hesdesk.study.study import FittedStudy
from hesdesk.study.verdict import Check, describe_change
from hesdesk.tables.constraints import Constraints
from hesdesk.wording import percent, plural

NAME = "Placebo"


@dataclass(frozen=True)
class Placebo:
    """What learning under `learning` found for the model `model`. `change` is that in words."""

    model: FitSettings
    learning: LearnSettings
    gain: float
    interval: tuple[float, float]
    change: str

    @property
    def passed(self) -> bool:
        return self.interval[0] <= 0

    @property
    def check(self) -> Check:
        if self.passed:
            return Check(
                NAME,
                True,
                f"The placebo shows no clear gain at epsilon {percent(self.learning.epsilon, None)}: {self.change}.",
            )
        return Check(
            NAME,
            False,
            f"The same method also finds a gain in the placebo, where none is possible: {self.change}.",
        )


def placebo_model(study: FittedStudy, column: str) -> FitSettings:
    """The same model, but with no costs, since saving those would be a real gain."""
    if (settings := study.fit.settings) is None:
        raise HesDeskError(
            "A placebo tests a model, and imported effects bring none. Fit an outcome instead."
        )
    coded_alike = settings.success is not None and has_value(study.regions.sheet, column, settings.success)
    return replace(
        settings,
        success=settings.success if coded_alike else None,
        outcome=column,
        utility=replace(settings.utility, costs=()),
    )


def run_placebo(
    study: FittedStudy,
    column: str,
    constraints: Constraints,
    learning: LearnSettings,
    progress: Progress = silent,
) -> Placebo:
    """Fit the placebo column with the study's model, and learn tables for it.

    From the baseline and with no locks, so that no edit's own effect is counted.
    """
    system, model = study.system, placebo_model(study, column)
    if column == study.fit.name:
        raise HesDeskError(
            f"{column} is the outcome itself. For a placebo, choose a column that the grade cannot have "
            "caused, such as the outcome in an earlier period."
        )
    _require_able_to_fail(study, model)
    progress = without_partials(progress)
    other = replace(study, fit=fit(system, study.regions, model, stage(progress, 0, 0.7, "Placebo: ")))
    problem = other.problem(system.tables, replace(constraints, locks={}).only_for(system.tables))
    solution = learn(problem, learning, stage(progress, 0.7, 1, "Placebo: "))
    if solution.stopped:
        raise Cancelled
    found = other.assess(solution.tables)
    assert found.interval is not None
    change = f"{describe_change(other, found)}, in {plural(len(other.fit.rows), 'row')}"
    return Placebo(model, learning, found.gain, found.interval, change)


def _require_able_to_fail(study: FittedStudy, model: FitSettings) -> None:
    regions, column = study.regions, model.outcome
    if column in (*regions.layout.inputs.values(), *map(regions.sheet.find, study.system.covariates)):
        raise HesDeskError(
            f"{column} is an input or a covariate, so the model would predict it from itself and the placebo "
            "could not fail. Choose another column, such as the outcome in a still earlier period."
        )
    rows = study.fit.rows
    if (known := np.count_nonzero(~np.isnan(model.read_outcome(regions).numbers[rows]))) < len(rows) / 3:
        raise HesDeskError(
            f"The placebo {column} has a value in only {known:,} of the {len(rows):,} rows that were fitted, so "
            "passing it would prove little. Choose a column that covers at least a third of them."
        )
