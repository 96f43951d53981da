import numpy as np
import pytest
from scipy.special import ndtr

from hesdesk.effects.forests import bcf
from hesdesk.effects.model import Observations, Utility
from hesdesk.progress import Cancelled, silent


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
