"""How well a prior predicts, and how much the answer hangs on it."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hesdesk.analysis.chart import Chart, Series
from hesdesk.analysis.fitting import Fit, FitSettings, observe
from hesdesk.analysis.study import Assessment, Study
from hesdesk.arrays import Ints
from hesdesk.data import values
from hesdesk.data.regions import Regions
from hesdesk.effects.model import Prior
from hesdesk.errors import HesDeskError, InfeasibleError
from hesdesk.optimize.learn import learn
from hesdesk.optimize.problem import RISK_TOLERANCE
from hesdesk.optimize.scopes import LearnSettings
from hesdesk.progress import Cancelled, Progress, silent, stage, without_partials
from hesdesk.tables.constraints import Constraints
from hesdesk.tables.system import System
from hesdesk.tables.table import Tables
from hesdesk.wording import figure, plural

LENGTH_SCALES, VARIANCES = (0.5, 1.0, 2.0, 4.0), (1.0, 4.0, 16.0)
# Fewer than for the main fit, since a dozen of these are kept.
DRAWS = 100
SEARCH_SECONDS = 2.0


def prior_grid(base: Prior, length_scales: Sequence[float], variances: Sequence[float]) -> list[Prior]:
    pairs = list(dict.fromkeys(itertools.product(length_scales, variances)))
    if not 1 <= len(pairs) <= 100:
        raise HesDeskError("Give at least one length scale and one variance, and at most 100 pairs.")
    return [replace(base, length_scale=length, variance=variance) for length, variance in pairs]


def smoother(prior: Prior) -> Prior:
    """The one other prior that is tried after every fit."""
    return replace(prior, length_scale=prior.length_scale * (4 if prior.length_scale < 8 else 0.25))


def describe_prior(settings: FitSettings) -> str:
    if settings.method == "bcf":
        return "causal forests"
    return f"length scale {settings.prior.length_scale:g}, variance {settings.prior.variance:g}"


def is_alternative(other: Fit, fit: Fit) -> bool:
    """Whether `other` answers the same question as `fit`, under another prior."""
    if other.settings is None or fit.settings is None:
        return False
    mine, theirs = (
        replace(settings, prior=Prior(noise_variance=settings.prior.noise_variance), method="", seed=0)
        for settings in (fit.settings, other.settings)
    )
    return mine == theirs and describe_prior(other.settings) != describe_prior(fit.settings)


def require_settings(fit: Fit) -> FitSettings:
    if fit.settings is None:
        raise HesDeskError("Imported effects have no prior to vary. Fit an outcome instead.")
    return fit.settings


def refit(
    study: Study, priors: Sequence[Prior], known: Sequence[Study] = (), progress: Progress = silent
) -> Iterator[Fit]:
    """By EP, under each of `priors` that neither the study nor any of `known` already has."""
    from hesdesk.effects.gp import fit_gp

    settings = require_settings(study.fit)
    have = {describe_prior(require_settings(other.fit)) for other in (study, *known)}
    wanted = [replace(settings, prior=prior, method="ep") for prior in dict.fromkeys(priors)]
    wanted = [other for other in wanted if describe_prior(other) not in have]
    observations = observe(study.system, study.regions, settings)[0]
    for index, other in enumerate(wanted):
        part = stage(progress, index / len(wanted), (index + 1) / len(wanted), f"{describe_prior(other)}: ")
        effects = fit_gp(observations, other.prior, other.utility, other.seed, part, DRAWS)
        yield replace(
            study.fit, name=f"{study.fit.name}, {describe_prior(other)}", settings=other, effects=effects
        )


def suggest_prior(
    system: System, regions: Regions, settings: FitSettings, progress: Progress = silent
) -> tuple[Prior, float, float]:
    """The prior of the highest marginal likelihood, its log, and how far that beats the present prior's.

    A compass search over the logarithms of length scale and variance, to within a factor of √2.
    """
    from hesdesk.effects.gp import log_evidence

    observations, start = observe(system, regions, settings)[0], settings.prior
    tried: dict[tuple[float, float], float] = {}

    def prior_at(point: tuple[float, float]) -> Prior:
        length, variance = (float(f"{np.clip(2**power, 0.05, 128):.3g}") for power in point)
        return replace(start, length_scale=length, variance=variance)

    def evidence(point: tuple[float, float]) -> float:
        if point not in tried:
            prior = start if not tried else prior_at(point)
            done = 1 - 0.92 ** len(tried)
            tried[point] = log_evidence(
                observations,
                prior,
                stage(
                    progress, done, done, f"{describe_prior(replace(settings, prior=prior, method='ep'))}: "
                ),
            )
        return tried[point]

    best = origin = (float(np.log2(start.length_scale)), float(np.log2(start.variance)))
    evidence(origin)
    for step in (2.0, 1.0, 0.5):
        before = None
        while before != best:
            before = best
            for along, across in ((step, 0), (-step, 0), (0, -step), (0, step)):
                while evidence(trial := (best[0] + along, best[1] + across)) > evidence(best) + 0.05:
                    best = trial
    return start if best == origin else prior_at(best), tried[best], tried[best] - tried[origin]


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
        within = "yes" if row.assessment.risk <= epsilon + RISK_TOLERANCE else "NO"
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
    if own.assessment.risk > epsilon + RISK_TOLERANCE:
        return f"The risk is above the bound of {epsilon:g} even under the prior in use.", True
    if not others:
        return "No other prior has been tried yet.", False
    better = sorted((row for row in others if row.score > own.score), key=lambda row: -row.score)
    failing = [row for row in others if row.assessment.risk > epsilon + RISK_TOLERANCE]

    def under(row: PriorRow) -> str:
        return (
            f"{describe_prior(row.settings)} gives risk {row.assessment.risk:.3f} and gain "
            f"{figure(row.assessment.gain, True)}."
        )

    for row in better:
        if row in failing:
            return f"The bound of {epsilon:g} fails under a prior that predicts better: {under(row)}", True
    if better and own.assessment.gain > 0 and better[0].assessment.gain < own.assessment.gain / 2:
        return f"Most of the gain goes under a prior that predicts better: {under(better[0])}", True
    if failing:
        return (
            f"The bound of {epsilon:g} fails under {len(failing)} of "
            f"{plural(len(others), 'other prior')}: {under(failing[0])}",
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


def calibration_chart(study: Study | None) -> Chart:
    """Leave-one-out predictions in ten equal groups, against what happened in each."""
    series: list[Series] = []
    if study and study.fit.settings and (predicted := study.fit.effects.held_out) is not None:
        sheet = study.regions.sheet
        outcomes = values.outcomes(sheet, sheet.require(study.fit.settings.outcome))[study.fit.rows]
        groups = np.array_split(np.argsort(predicted), max(1, min(10, len(predicted) // 10)))
        x, y = (np.array([column[group].mean() for group in groups]) for column in (predicted, outcomes))
        error = 1.645 * np.array([outcomes[group].std() / np.sqrt(len(group)) for group in groups])
        ends = [min(x.min(), y.min()), max(x.max(), y.max())]
        series = [
            Series("90% band", "band", x, y - error, y + error, colour=0, in_legend=False),
            Series("this model", "line", x, y, colour=0),
            Series("constant rate", "star", [outcomes.mean()], [outcomes.mean()], colour=3),
            Series("perfect", "dashed", ends, ends),
        ]
    return Chart("Calibration", "Predicted, leaving the region out", "Observed mean", tuple(series))


def describe_score(statistics: Mapping[str, float]) -> str:
    if "loo_score" not in statistics:
        return "This model has no leave-one-out score."
    score, constant = statistics["loo_score"], statistics["constant_score"]
    side = "better" if score > constant else "no better"
    return f"Leave-one-out log score {score:.3f}, {side} than a constant rate's {constant:.3f}. Higher is better."


@dataclass(frozen=True)
class Agreement:
    """Each cell's commonest grade among the tables learned under `count` priors, and how many gave it."""

    tables: Tables
    votes: Mapping[str, Ints]
    count: int

    def describe(self, system: System) -> str:
        changed = disputed = 0
        for name, table in self.tables.items():
            disputed += int((self.votes[name] < self.count).sum())
            changed += int(
                ((self.votes[name] == self.count) & (table.cells != system.baseline(name).cells)).sum()
            )
        return (
            f"Tables learned under {plural(self.count, 'prior')} all make the same change in "
            f"{plural(changed, 'cell')}, and disagree in {disputed:,}."
        )

    def rows(self, system: System) -> Iterator[list[object]]:
        yield ["table", "cell", "baseline", "commonest", "votes", "priors", "all_agree"]
        for name, table in self.tables.items():
            for cell in table.all_cells():
                votes, baseline = int(self.votes[name][cell]), system.baseline(name).value_label(cell)
                yield [
                    name,
                    ",".join(table.labels(cell)),
                    baseline,
                    table.value_label(cell),
                    votes,
                    self.count,
                    votes == self.count,
                ]


def learn_under_each(
    studies: Sequence[Study],
    tables: Tables,
    constraints: Constraints,
    settings: LearnSettings,
    progress: Progress = silent,
) -> Agreement | None:
    """A prior under which the locks cannot meet epsilon has no vote."""
    if not settings.exact:
        settings = replace(settings, seconds=SEARCH_SECONDS, steps=None)
    learned = []
    for index, study in enumerate(studies):
        part = stage(
            progress, index / len(studies), (index + 1) / len(studies), "Learning under each prior: "
        )
        try:
            solution = learn(study.problem(tables, constraints), settings, without_partials(part))
        except InfeasibleError:
            continue
        if solution.stopped:
            raise Cancelled
        learned.append(solution.tables)
    if not learned:
        return None
    commonest, votes = {}, {}
    for name, table in learned[0].items():
        counts = np.array(
            [sum(other[name].cells == code for other in learned) for code in range(table.output.size)]
        )
        commonest[name], votes[name] = replace(table, cells=counts.argmax(axis=0)), counts.max(axis=0)
    return Agreement(commonest, votes, len(learned))
