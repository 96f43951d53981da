"""Share limits and the bound within groups, against brute force and HiGHS."""

import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from scipy.optimize import Bounds, LinearConstraint, milp

import hesdesk
from hesdesk.errors import InfeasibleError
from hesdesk.optimize.learn import learn
from hesdesk.optimize.problem import Bound
from hesdesk.optimize.scopes import LearnSettings
from hesdesk.study.limits import Limits, bounds_for
from hesdesk.tables.constraints import Constraints
from hesdesk.tables.scoring import final_scores, score
from tests.builders import MATRIX, all_monotone, random_problem, random_study, seeds, tiny_system


def with_bounds(random, problem, slack):
    """Two groups, and a ceiling on some grades that is `slack` above the baseline's share."""
    rows, size = problem.benefit.shape
    halves = [np.arange(rows) % 2 == side for side in (0, 1)]
    groups = [Bound("half", 2 * problem.risks[0] * half[:, None]) for half in halves]
    counted = np.tile(np.isin(np.arange(size), random.choice(size - 1, 2)) / rows, (rows, 1))
    share = counted[np.arange(rows), final_scores(problem.system, problem.tables, problem.grades)].sum()
    return replace(
        problem, bounds=(Bound("the ceiling", counted, float(np.clip(share + slack, 0, 1))), *groups)
    )


def figures(problem, tables):
    """The gain, the share, and the largest risk."""
    chosen = np.arange(len(problem.grades)), final_scores(problem.system, tables, problem.grades)
    gain, share, *risks = (
        part[chosen].sum() for part in (problem.benefit, *(b.loads for b in problem.bounds), *problem.risks)
    )
    return gain, share, max(risks)


@settings(max_examples=30)
@given(seeds)
def test_glpk_matches_brute_force_and_names_the_nearest_values_that_work(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, tiny_system(random), rows=random.integers(6, 30)).with_own_tables(
        ["top"]
    )
    problem, epsilon = (
        with_bounds(random, problem, random.choice([-0.3, -0.1, 0, 0.1])),
        random.choice([0, 0.1, 0.3]),
    )
    gains, shares, risks = np.array(
        [figures(problem, {**problem.tables, "top": table}) for table in all_monotone(problem.tables["top"])]
    ).T
    within, safe = shares <= problem.bounds[0].most + 1e-12, risks <= epsilon + 1e-12
    if (within & safe).any():
        found = learn(problem, LearnSettings(epsilon))
        assert found.optimal and found.gain == pytest.approx(gains[within & safe].max(), abs=1e-9)
        assert found.risk == pytest.approx(figures(problem, found.tables)[2])
        return
    with pytest.raises(InfeasibleError) as caught:
        learn(problem, LearnSettings(epsilon))
    assert (
        0
        <= float(re.search(r"ease the ceiling to ([\d.]+)%", str(caught.value))[1]) / 100
        - shares[safe].min()
        + 1e-9
        < 0.0011
    )
    assert caught.value.smallest_epsilon == (
        pytest.approx(risks[within].min(), abs=2e-3) if within.any() else None
    )


@pytest.mark.parametrize("seed", range(4))
def test_glpk_matches_highs_on_hes(hes, seed):
    random = np.random.default_rng(seed)
    problem = with_bounds(random, random_problem(random, hes, rows=300), 0.03)
    codes, table = score(hes, hes.tables, problem.grades), hes.tables["three_way"]
    cells = np.array([codes[name] for name in hes.final.inputs]).T
    free = (cells < 5).all(axis=1)
    met, own = (
        np.ravel_multi_index(cells[free].T, (5, 5, 5)),
        (np.flatnonzero(~free), codes[hes.final.name][~free]),
    )

    def per_choice(matrix):
        sums = np.zeros((125, 5))
        np.add.at(sums, met, matrix[free, :5])
        return sums.ravel(), matrix[own].sum()

    limits = [LinearConstraint(np.kron(np.eye(125), np.ones(5)), 1, 1)]
    for cell, axis in itertools.product(np.ndindex(table.graded_cells.shape), range(3)):
        if cell[axis] < 4:
            step = np.zeros((4, 5, 5, 5, 5))
            step[:, *cell], step[:, *np.add(cell, np.eye(3, dtype=int)[axis])] = (
                (order := np.triu(np.ones((4, 5)), 1)),
                -order,
            )
            limits.append(LinearConstraint(step.reshape(4, -1), ub=0))
    for bound in problem.bounds:
        row, fixed = per_choice(bound.loads)
        limits.append(LinearConstraint(row, ub=(0.08 if bound.most is None else bound.most) - fixed))
    row, fixed = per_choice(problem.benefit)
    best = milp(
        -1e3 * row, constraints=limits, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
    )
    assert learn(problem, LearnSettings(0.08)).gain == pytest.approx(fixed - best.fun / 1e3, abs=1e-7)


@pytest.mark.parametrize("optimizer", ["anneal", "bursts"])
@pytest.mark.parametrize("seed", range(3))
def test_the_searches_match_brute_force(seed, optimizer):
    random = np.random.default_rng(seed)
    system = tiny_system(random, grades=2)
    problem = with_bounds(random, random_problem(random, system, rows=20), 0.1).with_own_tables(
        system.nodes_by_name
    )
    names = list(system.nodes_by_name)
    options = [
        figures(problem, {**problem.tables, **dict(zip(names, choice, strict=True))})
        for choice in itertools.product(*(all_monotone(problem.tables[name]) for name in names))
    ]
    best = max(
        gain for gain, share, risk in options if share <= problem.bounds[0].most + 1e-12 and risk <= 0.3
    )
    assert learn(problem, LearnSettings(0.3, "each", optimizer, steps=50_000)).gain == pytest.approx(
        best, abs=1e-9
    )


@settings(max_examples=8)
@given(seeds)
def test_no_scope_returns_tables_that_break_a_limit(hes, seed):
    random = np.random.default_rng(seed)
    problem = with_bounds(random, random_problem(random, hes, rows=80), 0.02)
    found = learn(
        problem, LearnSettings(0.05, ("top", "shared", "each", "node:social")[seed % 4], steps=20_000)
    )
    _, share, risk = figures(problem, found.tables)
    assert share <= problem.bounds[0].most + 1e-9 and risk <= 0.05 + 1e-9


def test_the_command_and_the_api_keep_weighted_limits_and_save_them(run, small_csv, tmp_path):
    data = pd.read_csv(small_csv).assign(side=lambda frame: np.where(frame.index < 20, "few", "many"))
    data.to_csv(path := tmp_path / "data.csv", index=False)
    model, project = (
        ("--outcome", "safety", "--weight", "population", "--epsilon", 0.1),
        tmp_path / "a.hesdesk",
    )
    limits = (
        "--max-share",
        "a,b=45%",
        "--min-share",
        "E=0.01",
        "--share-drift",
        0.08,
        "--epsilon-within",
        "side",
    )
    printed = run("learn", path, *model, *limits, "--out", tmp_path / "out", "--save", project)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))
    assert "few (20)" in printed.err and "The limit of each grade's share within 8 points" in printed.err
    before, after = (hesdesk.score(data, tables=tables).security_score for tables in (None, tmp_path / "out"))
    was, now = (data.population.groupby(grades).sum() / data.population.sum() for grades in (before, after))
    assert now[["A", "B"]].sum() <= 0.45 and now["E"] >= 0.01 and 0 < (now - was).abs().max() <= 0.08
    assert summary["grade_shares"]["after"]["B"] == pytest.approx(now["B"])
    study = hesdesk.open_project(project).study
    risks = np.array(
        [study.effects[f"risk_{'EDCBA'.index(grade) + 1}"][row] for row, grade in enumerate(after)]
    )
    by_group = [
        np.average(risks[rows], weights=data.population[rows])
        for rows in data.groupby("side").groups.values()
    ]
    assert max(by_group) == pytest.approx(summary["risk"]) and summary["risk"] <= 0.1
    assert (
        hesdesk.learn(study, 0.1).summary["gain"]
        == pytest.approx(hesdesk.curve(study, [0.1]).gain[0])
        == summary["gain"]
    )
    with pytest.raises(hesdesk.HesDeskError, match="at least 90% A"):
        hesdesk.learn(study, 0.1, min_share="A=0.9")


def test_a_system_with_no_label_for_not_evaluated_takes_limits():
    study = random_study(np.random.default_rng(0), MATRIX, 200)
    found = learn(
        study.problem(MATRIX.tables, Constraints(), bounds=bounds_for(study, Limits(drift=0.12))),
        LearnSettings(1),
    )
    moved = np.bincount(study.decisions(found.tables), minlength=3) - np.bincount(
        study.fit.baseline, minlength=3
    )
    assert 0 < np.abs(moved).max() <= 0.12 * 200
