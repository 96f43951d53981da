"""Exact sampling, causal forests, and whether the reported risk and intervals mean what they say."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import ndtr

from hesdesk.effects.diagnostics import convergence
from hesdesk.effects.forests import bcf
from hesdesk.effects.model import Observations, Prior, Utility
from hesdesk.effects.paper.mcmc import fit_mcmc
from hesdesk.progress import Cancelled, silent
from hesdesk.simulation.scenarios import FIELDS, Design, replicate
from tests.test_effects import importance_sample, observations


@pytest.mark.parametrize("utility", [Utility(), Utility(True, (0, 0.05, 0.2))])
def test_mcmc_matches_importance_sampling_under_a_wide_prior(utility):
    data, prior = observations(7, binary=True), Prior(2.0, 25.0)
    chance, likelihoods = importance_sample(data, prior)
    weights, value = likelihoods.prod(axis=0), utility.sign * chance - utility.cost_array(3)[:, None]
    effect = value - value[np.arange(7), data.baseline][:, None]
    effects = fit_mcmc(data, prior, utility, kept=1500)
    assert effects.benefit == pytest.approx(np.average(effect, axis=2, weights=weights), abs=0.012)
    assert effects.risk == pytest.approx(np.average(effect < 0, axis=2, weights=weights), abs=0.02)
    assert effects.baseline_value == pytest.approx(
        np.average(value[np.arange(7), data.baseline], axis=1, weights=weights), abs=0.01
    )
    assert effects.draws.mean(axis=2) == pytest.approx(effects.benefit, abs=0.07)
    assert effects.statistics["r_hat"] < 1.01 and not effects.warnings


def test_too_short_a_chain_warns():
    assert "mixed poorly" in fit_mcmc(observations(30, binary=True), Prior(), Utility(), kept=8).warnings[0]


def test_the_diagnostics_match_an_autoregression_and_notice_a_stray_chain():
    chains = lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal((50, 8, 2000)))
    r_hat, effective = convergence(chains)
    assert effective.mean() == pytest.approx(16_000 * 0.4 / 1.6, rel=0.05) and r_hat.max() < 1.01
    chains[:, 0] += 2
    assert convergence(chains)[0].min() > 1.1


def experiment(rows, binary, count, random):
    features, decisions = random.uniform(-1, 1, (rows, 2)), random.integers(count, size=rows)
    latent = 0.5 * features[:, :1] + np.array([-0.8, 0.8, -0.2])[:count]
    noisy = latent[np.arange(rows), decisions] + random.standard_normal(rows)
    data = Observations(
        features, decisions, np.zeros(rows, int), (noisy > 0) * 1.0 if binary else 10 * noisy, count
    )
    return data, ndtr(latent) if binary else 10 * latent


@pytest.mark.parametrize(("binary", "count"), [(True, 3), (False, 2)])
def test_forests_recover_the_effects_of_an_experiment(binary, count):
    pytest.importorskip("stochtree")
    data, truth = experiment(450, binary, count, np.random.default_rng(1))
    effects = bcf.fit_bcf(data, Utility())
    assert effects.benefit.mean(axis=0) == pytest.approx(
        (truth - truth[:, :1]).mean(axis=0), abs=0.1 if binary else 2.5
    )
    assert effects.baseline_value.mean() == pytest.approx(truth[:, 0].mean(), abs=0.08 if binary else 2)
    assert effects.risk[:, 1].mean() < 0.05 and not effects.risk[:, 0].any() and not effects.warnings


def test_a_deterministic_decision_has_no_overlap_even_if_it_is_not_the_baselines():
    data, _ = experiment(300, False, 2, np.random.default_rng(1))
    fixed = Observations(data.features, (data.features[:, 0] > 0.2) * 1, data.baseline, data.outcomes, 2)
    assert [bcf.has_overlap(each, bcf.propensities(each, 0, silent)) for each in (data, fixed)] == [
        True,
        False,
    ]


def test_cancelling_forests_ends_their_process(monkeypatch):
    pytest.importorskip("stochtree")
    children, start = [], bcf.start_child
    monkeypatch.setattr(
        bcf, "start_child", lambda *given, **streams: children.append(start(*given, **streams)) or children[0]
    )

    def cancel(fraction, message, partial=None):
        if children:
            raise Cancelled

    with pytest.raises(Cancelled):
        bcf.fit_bcf(experiment(300, False, 2, np.random.default_rng(1))[0], Utility(), progress=cancel)
    assert children[0].returncode not in (None, 0)


@pytest.mark.parametrize("outcome", ["binary", "continuous"])
def test_on_data_from_the_prior_the_risk_is_the_true_share_and_intervals_cover(hes, outcome):
    runs = np.array(
        [replicate(Design("prior", outcome, rows=60), [0.15], 0, number, hes)[0] for number in range(300)]
    )
    found = dict(zip(FIELDS, runs.T, strict=True))
    gap = found["acrisk"] - found["reported_risk"]
    assert found["reported_risk"].mean() > 0.05 and abs(gap.mean()) < 3 * gap.std() / np.sqrt(300)
    assert found["covered"][found["reported_risk"] > 0].mean() == pytest.approx(0.9, abs=0.05)
