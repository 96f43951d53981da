"""Against the archive's ratings and the reference posteriors. Skipped where those are absent."""

import json

import numpy as np
import pandas as pd
import pytest

from hesdesk.formats.table_files import read_table


def test_the_bundled_tables_are_the_transcribed_ones(hes, shared):
    for name, table in hes.tables.items():
        assert read_table(shared / "hes" / f"{name}.csv", hes, name) == table


def test_score_reproduces_every_recorded_rating(run, hes, shared, tmp_path):
    path = shared / "hes" / "HES71_1974_PS3.txt"
    run("score", path, "--out", tmp_path / "scores.csv")
    ours = pd.read_csv(tmp_path / "scores.csv", dtype=str)
    recorded = pd.read_csv(path, sep="\t", dtype=str).rename(columns=str.strip)
    agreeing = 0
    for node in (node for node in hes.nodes if node.aliases):
        rated = recorded[node.aliases[0]] != "V"
        assert (ours[node.name] == recorded[node.aliases[0]])[rated].all()
        agreeing += rated.sum()
    assert agreeing == 198_173


@pytest.mark.parametrize(("scale", "name"), [(1, "effects_safety.csv"), (4, "effects_safety_scale4.csv")])
def test_fit_is_close_to_exact_sampling(run, shared, tmp_path, scale, name):
    options = ("--outcome", "safety", "--decision", "recorded_score", "--length-scale", scale)
    run("fit", shared / "hes" / "villages_1969.csv", *options, "--out", tmp_path / "effects.csv")
    assert max(rms_errors(tmp_path / "effects.csv", shared / "hes" / name)) < 0.008


def rms_errors(path, reference_path):
    """In benefit and in risk, over the four decisions of each row that are not the baseline's."""
    ours, reference = (pd.read_csv(file, index_col="village") for file in (path, reference_path))
    squares = (ours[reference.columns] - reference) ** 2
    return [
        np.sqrt(squares.filter(like=kind).to_numpy().sum() / (4 * len(reference)))
        for kind in ("benefit", "risk")
    ]


@pytest.mark.parametrize(
    ("epsilon", "gain"), [(0, 0), (0.02, 0.008171), (0.05, 0.014963), (0.1, 0.022130), (0.2, 0.026792)]
)
def test_top_gives_the_reference_gains(run, shared, tmp_path, epsilon, gain):
    data = (shared / "hes" / "villages_1969.csv", "--effects", shared / "hes" / "effects_safety.csv")
    run("learn", *data, "--epsilon", epsilon, "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert summary["gain"] == pytest.approx(gain, abs=1e-6) and summary["optimal"]
    assert (summary["changed_cells"] == 0) == (epsilon == 0)


def test_mcmc_is_close_to_the_reference(run, shared, tmp_path):
    options = ("--outcome", "safety", "--decision", "recorded_score", "--method", "mcmc")
    printed = run("fit", shared / "hes" / "villages_1969.csv", *options, "--out", tmp_path / "effects.csv")
    benefit, risk = rms_errors(tmp_path / "effects.csv", shared / "hes" / "effects_safety.csv")
    assert benefit < 0.007 and risk < 0.012 and "R-hat" in printed.err and "Warning" not in printed.err
