"""Some tables' gain and risk under each of several priors, and what that means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hesdesk.analysis.chart import Chart, Series
from hesdesk.analysis.fitting import FitSettings, describe_prior
from hesdesk.analysis.priors import require_settings
from hesdesk.analysis.study import Assessment, Study
from hesdesk.arrays import Ints
from hesdesk.wording import figure, plural


@dataclass(frozen=True)
class PriorRow:
    """Some tables under one prior. The first row of a comparison is the fit's own."""

    settings: FitSettings
    statistics: Mapping[str, float]
    assessment: Assessment

    @property
    def score(self) -> float:
        return self.statistics.get("loo_score", np.nan)


def compare_priors(studies: Sequence[Study], final_codes: Ints) -> list[PriorRow]:
    return [
        PriorRow(
            require_settings(study.fit),
            study.fit.effects.statistics,
            study.assess_decisions(final_codes[study.fit.rows]),
        )
        for study in studies
    ]


def sensitivity_rows(rows: Sequence[PriorRow], epsilon: float) -> list[list[object]]:
    table: list[list[object]] = [
        ["Prior", "Leave-one-out score", "Gain", "Gain from", "Gain to", "Risk", "Within epsilon"]
    ]
    for row in sorted(rows, key=lambda row: -np.nan_to_num(row.score, nan=-np.inf)):
        name, (low, high) = describe_prior(row.settings), row.assessment.interval or (None, None)
        within = "NO" if row.assessment.exceeds(epsilon) else "yes"
        table.append(
            [
                name + (" (in use)" if row is rows[0] else ""),
                row.score,
                row.assessment.gain,
                low,
                high,
                row.assessment.risk,
                within,
            ]
        )
    return table


def verdict(rows: Sequence[PriorRow], epsilon: float) -> tuple[str, bool]:
    """What the comparison means, in plain words, and whether that is cause for alarm."""
    own, *others = rows
    if own.assessment.exceeds(epsilon):
        return f"The risk is above the bound of {epsilon:g} even under the prior in use.", True
    if not others:
        return "No other prior has been tried yet.", False
    better = sorted((row for row in others if row.score > own.score), key=lambda row: -row.score)
    failing = [row for row in others if row.assessment.exceeds(epsilon)]
    failing.sort(key=lambda row: -row.assessment.risk)

    def under(row: PriorRow) -> str:
        return (
            f"{describe_prior(row.settings)} gives risk {row.assessment.risk:.3f} and gain "
            f"{figure(row.assessment.gain, True)}."
        )

    if worrying := [row for row in failing if row in better]:
        which = (
            "a prior that predicts better:"
            if len(worrying) == 1
            else f"{len(worrying)} priors that predict better. At worst,"
        )
        return f"The bound of {epsilon:g} fails under {which} {under(worrying[0])}", True
    if better and own.assessment.gain > 0 and better[0].assessment.gain < own.assessment.gain / 2:
        return f"Most of the gain goes under a prior that predicts better: {under(better[0])}", True
    if failing:
        return (
            f"The bound of {epsilon:g} fails under {len(failing)} of "
            f"{plural(len(others), 'other prior')}. At worst, {under(failing[0])}",
            np.isnan(own.score).item(),
        )
    if not own.assessment.changed_regions and better:
        return (
            f"A prior with {describe_prior(better[0].settings)} predicts better than the one in use.",
            False,
        )
    gains = [row.assessment.gain for row in rows]
    return (
        f"The bound holds under {plural(len(others), 'other prior')}. Gains run from "
        f"{figure(min(gains), True)} to {figure(max(gains), True)}.",
        False,
    )


def sensitivity_charts(rows: Sequence[PriorRow], epsilon: float) -> dict[str, Chart]:
    priors = {row.settings.prior: row.assessment for row in rows if row.settings.method != "bcf"}
    lengths = sorted({prior.length_scale for prior in priors})
    charts = {}
    for measure, level in (
        ("gain", Series("baseline", "level", [0], [0.0])),
        ("risk", Series("epsilon", "level", [0], [epsilon])),
    ):
        series = []
        for colour, variance in enumerate(sorted({prior.variance for prior in priors})):
            line = sorted(
                (lengths.index(prior.length_scale), getattr(found, measure))
                for prior, found in priors.items()
                if prior.variance == variance
            )
            series.append(
                Series(
                    f"variance {variance:g}",
                    "line",
                    [x for x, _ in line],
                    [y for _, y in line],
                    colour=colour,
                )
            )
        names = tuple(f"{length:g}" for length in lengths) or ("",)
        charts[f"{measure}_by_prior"] = Chart(
            f"{measure.title()} under each prior", "Length scale", measure.title(), (*series, level), names
        )
    return charts
