import numpy as np
import pytest

from hesdesk.simulation.scenarios import FIELDS, Design, replicate


@pytest.mark.parametrize("outcome", ["binary", "continuous"])
def test_on_data_from_the_prior_the_risk_is_the_true_share_and_intervals_cover(hes, outcome):
    runs = np.array(
        [replicate(Design("prior", outcome, rows=60), [0.15], 0, number, hes)[0] for number in range(300)]
    )
    found = dict(zip(FIELDS, runs.T, strict=True))
    gap = found["acrisk"] - found["reported_risk"]
    assert found["reported_risk"].mean() > 0.05 and abs(gap.mean()) < 3 * gap.std() / np.sqrt(300)
    assert found["covered"][found["reported_risk"] > 0].mean() == pytest.approx(0.9, abs=0.05)
