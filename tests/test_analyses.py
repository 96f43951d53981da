import itertools
import json
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from pypdf import PdfReader

from hesdesk.checks import priors
from hesdesk.checks.extrapolation import extrapolation
from hesdesk.checks.importance import partial_dependence, scaled_importance
from hesdesk.checks.sensitivity import PriorRow, describe_comparison
from hesdesk.data.sheet import Column
from hesdesk.effects.model import Prior
from hesdesk.effects.paper.kernel import score_kernel
from hesdesk.errors import InfeasibleError
from hesdesk.optimize.learn import learn
from hesdesk.optimize.scopes import LearnSettings
from hesdesk.project.storage import open_project, save_project
from hesdesk.project.table_edits import set_notes
from hesdesk.study.fitting import FitSettings, fit
from hesdesk.study.study import Assessment, FittedStudy
from hesdesk.tables.constraints import Constraints
from tests.builders import (
    A,
    B,
    C,
    brute_force,
    load,
    random_constraints,
    random_grades,
    random_study,
    score_row,
    seeds,
    tiny_system,
)


def test_partial_dependence_follows_the_papers_formula(hes):
    grades = random_grades(np.random.default_rng(0), hes, 60) % 5
    scored = [score_row(hes, hes.tables, row) for row in grades]
    found = partial_dependence(hes, hes.tables, grades, ["military", "psdf_activity"])
    for grade in range(5):
        table = hes.tables["three_way"]
        assert found["military"][grade] == pytest.approx(
            np.mean([table[grade, row["political"], row["socioeconomic"]] + 1 for row in scored])
        )
        forced = np.where(np.arange(19) == 6, grade, grades)
        assert found["psdf_activity"][grade] == pytest.approx(
            np.mean([score_row(hes, hes.tables, row)["security_score"] + 1 for row in forced])
        )
    assert scaled_importance(
        {"a": np.array([1.0, 4]), "b": np.array([2.0, 3]), "c": np.ones(2)}
    ).tolist() == [0.75, 0.25, 0]


@pytest.mark.parametrize("scope", ["top", "shared"])
@settings(max_examples=15)
@given(seeds)
def test_robust_tables_match_brute_force(scope, seed):
    random = np.random.default_rng(seed)
    system = tiny_system(random)
    study = random_study(random, system)
    fitted = study.fit
    others = []
    for kept in (slice(None), slice(10, None)):  # The second is for fewer rows, as another outcome may be.
        effects = replace(
            fitted.effects,
            benefit=fitted.effects.benefit[kept],
            risk=(fitted.effects.risk > 0)[kept] * random.random((40, 3))[kept],
        )
        others.append(
            replace(
                study,
                fit=replace(fitted, rows=fitted.rows[kept], baseline=fitted.baseline[kept], effects=effects),
            )
        )
    problem = study.problem(
        system.tables,
        random_constraints(random, "pair", system.tables["pair"]) if scope == "top" else Constraints(),
        others,
    )
    if scope == "top":
        problem = problem.with_own_tables(["top"])
        problem = replace(problem, constraints=problem.constraints.only_for(["top"]))
    options = brute_force(problem, ["top" if scope == "top" else "pair"])
    if gains := [gain for gain, risk, _ in options if risk <= 0.1]:
        solution = learn(problem, LearnSettings(0.1, scope, steps=50_000))
        assert solution.gain == pytest.approx(max(gains), abs=1e-9)
        assert solution.risk == pytest.approx(
            max(each.assess(solution.tables).risk for each in (study, *others))
        )
    elif options:
        with pytest.raises(InfeasibleError) as caught:
            learn(problem, LearnSettings(0.1))
        assert caught.value.smallest_epsilon == pytest.approx(min(risk for _, risk, _ in options), abs=2e-6)


def test_extrapolation_matches_every_pair(hes, small_csv):
    regions = load(small_csv, hes)
    study = FittedStudy(hes, regions, fit(hes, regions, FitSettings("safety")))
    tables = {
        **hes.tables,
        "security_score": hes.tables["three_way"].with_values({(C, C, C): B, (B, B, B): A}),
    }
    reach, decisions = extrapolation(study, tables), study.decisions(tables)
    assert sorted(reach.changed) == np.flatnonzero(decisions != study.fit.baseline).tolist()
    for row, distance, nearest, usual in zip(
        reach.changed, reach.distance, reach.nearest, reach.usual, strict=True
    ):
        apart = np.linalg.norm(regions.scores - regions.scores[row], axis=1)
        assert distance == pytest.approx(apart[study.fit.baseline == decisions[row]].min()) == apart[nearest]
        assert usual == pytest.approx(np.sort(apart[study.fit.baseline == study.fit.baseline[row]])[1])


def test_the_suggested_prior_is_near_the_one_that_made_the_data(hes, small_csv):
    regions, random = load(small_csv, hes), np.random.default_rng(0)
    received = fit(hes, regions, FitSettings("safety")).baseline + 1
    covariance = score_kernel(Prior(6.0, 1.0))(regions.scores) * np.minimum.outer(received, received)
    outcomes = random.multivariate_normal(np.zeros(300), covariance + 0.01 * np.eye(300))
    regions = replace(
        regions,
        sheet=replace(regions.sheet, columns={**regions.sheet.columns, "y": Column.of(map(str, outcomes))}),
    )
    prior, _, rise = priors.suggest_prior(hes, regions, FitSettings("y", prior=Prior(noise_variance=0.01)))
    assert 3 <= prior.length_scale <= 12 and rise > 50


@pytest.mark.parametrize(
    ("score", "gain", "risk", "start", "alarming"),
    [
        (-0.3, 0.02, 0.2, "The bound of 0.1 fails under a prior that predicts better", True),
        (-0.3, 0.004, 0.05, "Most of the gain goes", True),
        (-0.5, 0.02, 0.2, "The bound of 0.1 fails under 1 of 1", False),
        (-0.3, 0.019, 0.1, "The bound holds", False),
        (-0.39, 0.004, 0.05, "The bound holds", False),  # Better, but within two standard errors.
    ],
)
def test_the_verdict_says_plainly_what_another_prior_does(score, gain, risk, start, alarming):
    def row(length, score, gain, risk):
        return PriorRow(
            FitSettings(prior=Prior(length)),
            score,
            Assessment(gain, risk, None, None, 9, 0),
            score + 0.4,
            0.01,
        )

    text, alarm = describe_comparison([row(1, -0.4, 0.02, 0.1), row(4, score, gain, risk)], 0.1)
    assert text.startswith(start) and alarm == alarming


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
        json.loads((tmp_path / name / "summary.json").read_text()) for name in ("plain", "robust")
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


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text + " "


def test_the_report_is_offline_complete_and_keeps_text_as_text(run, project, tmp_path):
    note = "Huế <script>alert(1)</script> & <b>more"
    save_project(project, set_notes("Note", "security_score", {(C, C, C): note}).apply(open_project(project)))
    run(
        "report",
        project,
        "--length-scales",
        "1,4",
        "--variances",
        4,
        "--out",
        tmp_path / "r.html",
        "--out",
        tmp_path / "r.pdf",
    )
    page, gain = (
        Page((tmp_path / "r.html").read_text()),
        json.loads((tmp_path / "learned" / "summary.json").read_text())["gain"],
    )
    assert (
        not page.tags & {"script", "b", "link"}
        and len(page.links) == 9
        and all(link.startswith("data:") for link in page.links)
    )
    printed = " ".join(
        " ".join(sheet.extract_text() for sheet in PdfReader(tmp_path / "r.pdf").pages).split()
    )
    phrases = (
        note,
        f"{gain:+.4f}",
        "economy",
        "length scale 4",
        "seed 0",
        "No unmeasured confounding",
        "no guarantee for any one region",
    )
    for text, phrase in itertools.product((page.text, printed), phrases):
        assert phrase in text
