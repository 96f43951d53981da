"""Benefit and risk under the cumulative Gaussian process."""

from dataclasses import replace

import numpy as np

from hesdesk.arrays import Ints
from hesdesk.effects.contrast import Link, effect_draws, from_gaussian
from hesdesk.effects.dense import DenseProcess
from hesdesk.effects.model import Effects, Observations, Prior, Utility
from hesdesk.effects.sites import Sites, estimate_noise, gaussian_sites, propagate
from hesdesk.errors import HesDeskError
from hesdesk.progress import Progress, silent, stage

DRAWS = 500
MOST_ROWS = 8_000


def fit_gp(
    observations: Observations,
    prior: Prior,
    utility: Utility,
    seed: int = 0,
    progress: Progress = silent,
    draws: int = DRAWS,
) -> Effects:
    """Exact for a continuous outcome, and by expectation propagation for a binary one."""
    if len(observations) > MOST_ROWS:
        raise HesDeskError(f"The fit takes at most {MOST_ROWS:,} rows. Fit a part of the data.")
    progress(0.0, "Building the covariance")
    ordered, back = by_decision(observations)
    link = Link.of(observations)
    process = DenseProcess(ordered, prior)
    sites = find_sites(process, ordered, prior, stage(progress, 0.05, 0.6))
    progress(0.6, "Conditioning on the data")
    posterior = process.given(sites)
    mean = posterior.mean[back]
    covariance = posterior.covariances(stage(progress, 0.65, 0.85))[back]
    effects = from_gaussian(mean, covariance, observations.baseline, link, utility)
    if draws:
        progress(0.85, "Drawing from the posterior")
        half = posterior.deviations(draws // 2, np.random.default_rng(seed))[back]
        # Mirrored pairs halve the cost, and an interval uses both tails anyway.
        latent = mean[:, :, None].astype(np.float32) + np.concatenate([half, -half], axis=2)
        outcomes = replace(link, centre=0.0)(latent)
        effects = replace(effects, draws=effect_draws(outcomes, observations.baseline, utility))
    return with_checks(effects, sites, observations, back)


def log_evidence(observations: Observations, prior: Prior, progress: Progress = silent) -> float:
    """The log marginal likelihood, up to a constant that no prior changes."""
    ordered, _ = by_decision(observations)
    return find_sites(DenseProcess(ordered, prior), ordered, prior, progress).log_evidence


def by_decision(observations: Observations) -> tuple[Observations, Ints]:
    """The rows sorted by decision, and the index that puts them back."""
    order = np.argsort(observations.decisions, kind="stable")
    return observations.take(order), np.argsort(order)


def find_sites(process: DenseProcess, observations: Observations, prior: Prior, progress: Progress) -> Sites:
    solve, link = process.solver(), Link.of(observations)
    if link.binary:
        return propagate(solve, process.prior_variance, observations.outcomes, progress)
    standard = (observations.outcomes - link.centre) / link.scale
    if prior.noise_variance is None:
        return gaussian_sites(solve, standard, estimate_noise(solve, standard, progress))
    return gaussian_sites(solve, standard, prior.noise_variance / link.scale**2)


def with_checks(effects: Effects, sites: Sites, observations: Observations, back: Ints) -> Effects:
    """Add the leave-one-out figures, in the outcome's own units."""
    link = Link.of(observations)
    statistics = {
        "constant_score": constant_score(observations),
        "loo_score": sites.loo_score - float(np.log(link.scale)),
        "log_evidence": sites.log_evidence - len(back) * float(np.log(link.scale)),
    }
    if not link.binary:
        statistics["noise_variance"] = float(sites.noise[0]) * link.scale**2
    warning = "Expectation propagation did not settle, so the risks may be off. Try a smaller prior variance."
    return replace(
        effects,
        held_out=sites.held_out[back] if link.binary else link(sites.held_out[back]),
        statistics={**statistics, **effects.statistics},
        warnings=effects.warnings + (() if sites.converged else (warning,)),
    )


def constant_score(observations: Observations) -> float:
    """The leave-one-out log score of a model that gives every region the same rate."""
    outcomes, count = observations.outcomes, len(observations)
    if observations.binary:
        rate = (outcomes.sum() - outcomes + 0.5) / count
        return float(np.log(np.where(outcomes == 1, rate, 1 - rate)).mean())
    errors = (outcomes - outcomes.mean()) * count / max(count - 1, 1)
    return float(-0.5 * (np.log(2 * np.pi * np.mean(errors**2) + 1e-300) + 1))
