from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.distance import cdist
from scipy.special import expit
from scipy.stats import multivariate_normal, norm

from hesdesk.effects.logistic import tilted_moments
from hesdesk.effects.model import Observations, Prior, Utility
from hesdesk.effects.paper.gp import fit_gp
from hesdesk.progress import Cancelled

K = 3


def observations(rows, binary, seed=0):
    random = np.random.default_rng(seed)
    features, decisions = random.uniform(1, 4, (rows, 2)), random.integers(K, size=rows)
    signal = features[:, 0] - 2.5 + 0.5 * decisions
    outcomes = (
        (random.random(rows) < expit(signal)).astype(float)
        if binary
        else 40 + 7 * signal + random.normal(0, 3, rows)
    )
    return Observations(features, decisions, random.integers(K, size=rows), outcomes, K)


def joint_prior(data, prior):
    """The covariance of g at every (row, decision), and the positions that were observed."""
    distance = np.sqrt(3) * cdist(data.features, data.features) / prior.length_scale
    steps = np.minimum.outer(np.arange(1, K + 1), np.arange(1, K + 1))
    return np.kron(prior.variance * (1 + distance) * np.exp(-distance), steps), np.arange(
        len(data)
    ) * K + data.decisions


@pytest.mark.parametrize(("mean", "variance"), [(0, 1), (-3, 0.05), (2, 20), (-8, 4), (5, 2000)])
def test_logistic_integrals_match_quadrature(mean, variance):
    spread = np.sqrt(variance)

    def moment(power):
        ends = mean - 10 * spread, mean + 10 * spread
        return quad(
            lambda g: g**power * expit(g) * norm.pdf(g, mean, spread), *ends, points=[mean], limit=200
        )[0]

    first = moment(1) / moment(0)
    found = tilted_moments(np.array([mean], float), np.array([variance], float), np.ones(1))
    assert np.ravel(found) == pytest.approx(
        [np.log(moment(0)), first, moment(2) / moment(0) - first**2], rel=1e-3
    )


@pytest.mark.parametrize("utility", [Utility(), Utility(True, (0.0, 1.0, 3.0))])
def test_continuous_outcomes_match_the_closed_form(utility):
    data, prior = observations(30, binary=False), Prior(1.5, 2.0, noise_variance=9.0)
    covariance, seen = joint_prior(data, prior)
    covariance *= data.outcomes.var()
    observed = covariance[np.ix_(seen, seen)] + 9 * np.eye(30)
    gain = covariance[:, seen] @ np.linalg.inv(observed)
    mean, posterior = gain @ (data.outcomes - data.outcomes.mean()), covariance - gain @ covariance[seen]
    contrast = utility.sign * (
        np.eye(30 * K) - np.eye(30 * K)[np.repeat(np.arange(30) * K + data.baseline, K)]
    )
    costs = utility.cost_array(K)
    benefit = contrast @ mean - (costs - costs[data.baseline, None]).ravel()
    effect_covariance = contrast @ posterior @ contrast.T
    spread = np.sqrt(np.diag(effect_covariance))

    effects = fit_gp(data, prior, utility, draws=20_000)
    assert effects.benefit.ravel() == pytest.approx(benefit, abs=1e-8)
    assert effects.risk.ravel() == pytest.approx(
        np.where(spread > 0, norm.cdf(-benefit / (spread + 1e-300)), 0), abs=1e-8
    )
    own = data.outcomes.mean() + mean.reshape(30, K)[np.arange(30), data.baseline]
    assert effects.baseline_value == pytest.approx(utility.sign * own - costs[data.baseline])
    # The draws must be joint: an interval for a gain depends on the covariance between regions.
    assert (
        np.abs(np.cov(effects.draws.reshape(30 * K, -1)) - effect_covariance).max() < 0.06 * spread.max() ** 2
    )
    evidence = multivariate_normal(np.full(30, data.outcomes.mean()), observed).logpdf(data.outcomes)
    assert effects.statistics["log_evidence"] == pytest.approx(evidence)


def test_the_noise_is_estimated():
    effects = fit_gp(observations(400, binary=False), Prior(4.0, 1.0), Utility(), draws=0)
    assert effects.statistics["noise_variance"] == pytest.approx(9, rel=0.2)


def importance_sample(data, prior, count=400_000):
    """Prior draws of the outcome's probability, and their likelihoods."""
    covariance, seen = joint_prior(data, prior)
    chance = expit(
        np.linalg.cholesky(covariance) @ np.random.default_rng(1).standard_normal((len(covariance), count))
    )
    likelihoods = np.where(data.outcomes[:, None] == 1, chance[seen], 1 - chance[seen])
    return chance.reshape(len(data), K, count), likelihoods


@pytest.mark.parametrize(
    "utility", [Utility(), Utility(True), Utility(False, (0, 0.05, 0.2)), Utility(True, (0.1, 0, 0))]
)
def test_binary_outcomes_match_importance_sampling(utility):
    data, prior = observations(8, binary=True), Prior(1.0, 1.0)
    chance, likelihoods = importance_sample(data, prior)
    weights = likelihoods.prod(axis=0)
    value = utility.sign * chance - utility.cost_array(K)[:, None]
    effect = value - value[np.arange(8), data.baseline][:, None]

    effects = fit_gp(data, prior, utility)
    assert effects.benefit == pytest.approx(np.average(effect, axis=2, weights=weights), abs=0.006)
    assert effects.risk == pytest.approx(np.average(effect < 0, axis=2, weights=weights), abs=0.015)
    assert effects.statistics["log_evidence"] == pytest.approx(np.log(weights.mean()), abs=0.02)
    held_out = np.log(weights.mean() / (weights / likelihoods).mean(axis=1))
    assert effects.statistics["loo_score"] == pytest.approx(held_out.mean(), abs=0.01)


def test_the_baseline_decision_has_exactly_no_benefit_and_no_risk():
    data = observations(40, binary=True)
    effects = fit_gp(data, Prior(), Utility(costs=(0.1, 0.2, 0.5)))
    for values in (effects.benefit, effects.risk, effects.draws):
        assert not values[np.arange(40), data.baseline].any()


@pytest.mark.parametrize("prior", [Prior(0.001, 0.001), Prior(1000, 1000), Prior(1, 1000)])
@pytest.mark.parametrize("binary", [True, False])
def test_extreme_priors_equal_rows_and_unseen_decisions_stay_finite(prior, binary):
    data = observations(60, binary)
    data = replace(data, features=data.features.round(), decisions=data.decisions % 2)
    effects = fit_gp(data, prior, Utility())
    assert np.isfinite(effects.benefit).all() and np.isfinite(effects.draws).all()
    assert ((effects.risk >= 0) & (effects.risk <= 1)).all()


def test_a_seed_fixes_the_draws():
    data = observations(20, binary=True)
    first, again, other = (fit_gp(data, Prior(), Utility(), seed) for seed in (1, 1, 2))
    assert first == again != other


def test_a_fit_can_be_cancelled():
    def cancel(fraction, message, partial=None):
        if fraction > 0.1:
            raise Cancelled

    with pytest.raises(Cancelled):
        fit_gp(observations(20, binary=True), Prior(), Utility(), progress=cancel)
