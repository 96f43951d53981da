import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog

from hesdesk.simulation.half_planes import best_half_planes, separating_line
from hesdesk.simulation.scenarios import POPULATION, Design, paper_truth, replicate
from tests.builders import seeds


@settings(max_examples=12)
@given(seeds)
def test_the_linear_class_is_solved_exactly(seed):
    random, rows = np.random.default_rng(seed), np.arange(7)
    points, benefit, risk = random.uniform(-1, 1, (7, 2)), random.normal(size=(7, 2)), random.random((7, 2))
    baseline = (points[:, 0] > 0.2) * 1
    benefit[rows, baseline] = risk[rows, baseline] = 0
    padded = np.column_stack([points, np.ones(7)])
    splits = [
        split
        for split in map(np.array, itertools.product((0, 1), repeat=7))
        if linprog(np.zeros(3), (1 - 2 * split[:, None]) * padded, -np.ones(7), bounds=(None, None)).success
    ]
    epsilons = [0, 0.1, 0.2, 1]
    for epsilon, treated in zip(epsilons, best_half_planes(points, benefit, risk, epsilons), strict=True):
        best = max(benefit[rows, split].mean() for split in splits if risk[rows, split].mean() <= epsilon)
        assert (
            benefit[rows, treated * 1].mean() == pytest.approx(best)
            and risk[rows, treated * 1].mean() <= epsilon
        )
        assert ((padded @ separating_line(points, treated) > 0) == treated).all()


def test_the_true_values_match_their_integrals():
    truth = paper_truth(Design(), POPULATION)
    effect = truth[:, 1] - truth[:, 0]
    assert truth[:, 0].mean() == pytest.approx(0, abs=1e-12)
    assert (effect.mean(), np.maximum(effect, 0).mean(), (effect < 0).mean()) == pytest.approx(
        (-1 / 4, 1 / 8, 3 / 4)
    )


def test_the_hes_example_is_scored_against_its_known_truth(hes):
    safe, bold = replicate(Design("hes", "binary", rows=300), [0, 0.2], 0, 0, hes)
    assert (
        safe[:3] == [pytest.approx(0.53), 0, 0] and bold[0] == pytest.approx(0.53 + bold[1]) and bold[2] > 0
    )


def test_a_simulation_resumes_after_a_crash_and_ignores_the_number_of_jobs(run, tmp_path):
    options = ("simulate", "--rows", "30,50", "--outcome", "binary", "--epsilons", "0,0.1", "--seed", 4)
    run(*options, "--replications", 3, "--jobs", 1, "--out", tmp_path / "a")
    log = tmp_path / "a" / "replications.jsonl"
    log.write_text(log.read_text("utf-8")[:-40])
    run(*options, "--replications", 5, "--jobs", 1, "--out", tmp_path / "a")
    run(*options, "--replications", 5, "--jobs", 2, "--out", tmp_path / "b")
    assert len(log.read_text("utf-8").split("\n{")) - 1 == 11
    resumed, whole = (pd.read_csv(tmp_path / name / "summary.csv") for name in "ab")
    assert resumed.equals(whole) and len(whole) == 4 and (whole.reported_risk <= whole.epsilon).all()
    assert whole.acrisk_p90.iloc[-1] > 0 == whole.acrisk.iloc[0] and (tmp_path / "a" / "acrisk.png").exists()
