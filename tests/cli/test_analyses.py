import json

import pandas as pd
import pytest


@pytest.fixture
def project(run, small_csv, tmp_path):
    options = ("--outcome", "safety", "--also", "economy", "--epsilon", 0.1, "--lock", "three_way:B,B,B")
    run("learn", small_csv, *options, "--out", tmp_path / "learned", "--save", tmp_path / "study.hesdesk")
    return tmp_path / "study.hesdesk"


def test_the_sensitivity_table_agrees_with_separate_runs(run, project, small_csv, tmp_path):
    run("sensitivity", project, "--length-scales", "1,4", "--variances", 4, "--out", tmp_path / "s")
    run(
        "assess",
        small_csv,
        "--outcome",
        "safety",
        "--length-scale",
        4,
        "--tables",
        tmp_path / "learned",
        "--out",
        tmp_path / "a.csv",
    )
    run("learn", project, "--length-scale", 4, "--epsilon", 0.1, "--out", tmp_path / "smooth")
    found = pd.read_csv(tmp_path / "s" / "sensitivity.csv", index_col="Prior").loc[
        "length scale 4, variance 4"
    ]
    assert found[["Gain", "Risk"]].tolist() == pytest.approx(
        pd.read_csv(tmp_path / "a.csv").loc[0, ["Gain", "Risk"]].tolist()
    )
    one, other = (
        pd.read_csv(tmp_path / name / "security_score.csv").output for name in ("learned", "smooth")
    )
    agreed = pd.read_csv(tmp_path / "s" / "agreement.csv").query("table == 'security_score'").all_agree
    assert agreed.tolist() == (one == other).tolist() and not agreed.all()


def test_the_robust_option_bounds_every_chosen_model(run, small_csv, tmp_path):
    options = ("learn", small_csv, "--outcome", "safety", "--epsilon", 0.05)
    run(*options, "--out", tmp_path / "plain")
    run(*options, "--robust-prior", "4,4", "--robust-outcome", "economy", "--out", tmp_path / "robust")
    plain, robust = (
        json.loads((tmp_path / name / "summary.json").read_text("utf-8")) for name in ("plain", "robust")
    )
    assert len(robust["other_models"]) == 2 and all(
        other["risk"] <= 0.05 for other in robust["other_models"].values()
    )
    assert 0 < robust["gain"] < plain["gain"]


def test_each_plot_comes_with_its_numbers(run, project, tmp_path):
    for command in ("importance", "extrapolation"):
        run(command, project, "--out", tmp_path / "plots")
    images = list((tmp_path / "plots").glob("*.png"))
    assert len(images) == 4 and all(
        image.read_bytes().startswith(b"\x89PNG") and image.with_suffix(".csv").exists() for image in images
    )
    baseline = pd.read_csv(tmp_path / "plots" / "importance_of_inputs.csv").query("series == 'baseline'")
    assert len(baseline) == 19 and baseline["Scaled importance"].sum() == pytest.approx(1)
