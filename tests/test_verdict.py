"""The verdict, the confidence level and the placebo."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import hesdesk
from hesdesk.effects.model import Effects, Utility
from hesdesk.errors import InfeasibleError
from hesdesk.formats.system_file import system_to_json
from hesdesk.optimize.learn import learn, learn_many
from hesdesk.optimize.scopes import LearnSettings
from hesdesk.study.fitting import FitSettings
from hesdesk.study.verdict import CROSS_CHECK, Check, judge
from hesdesk.tables.constraints import Constraints, Lock
from hesdesk.tables.scale import Scale
from hesdesk.tables.system import Input, Node, System
from hesdesk.tables.table import Table
from tests.builders import random_study, seeds, tiny_system

LEVELS, GRADES = Scale(("poor", "fair", "good")), Scale(("low", "mid", "high"))
CELLS = np.array([[0, 0, 1], [0, 1, 1], [1, 1, 2]])
MATRIX = System(
    "Matrix",
    (Input("a", LEVELS), Input("b", LEVELS)),
    (Node("grade", ("a", "b"), "t"),),
    {"t": Table((LEVELS, LEVELS), GRADES, CELLS)},
)


def with_draws(study, draws, **changes):
    draws = draws.astype(np.float32)
    draws[np.arange(len(draws)), study.fit.baseline] = 0
    effects = Effects(draws.mean(axis=2, dtype=float), (draws < 0).mean(axis=2), draws=draws)
    return replace(study, fit=replace(study.fit, effects=effects, **changes))


def verdict_for(low, high, outcome="y", checks=(), **model):
    """Every row moves, and the gain's 90% interval runs from `low` to `high`."""
    study = random_study(np.random.default_rng(0), MATRIX, 400)
    gains = low + (high - low) * (np.linspace(0, 1, 101) - 0.05) / 0.9
    chosen = FitSettings(outcome, **{"method": "adaptive", **model})
    study = with_draws(study, np.tile(gains, (400, 3, 1)), name=outcome, settings=chosen)
    decisions = (study.fit.baseline + 1) % 3
    return judge(study, decisions, study.assess_decisions(decisions), checks)


@pytest.mark.parametrize(
    ("arguments", "kind", "start"),
    [
        ({"low": 0.012, "high": 0.05}, "gain", "Likely better: y rises by 3.1 points (1.2 to 5.0). About 0%"),
        (
            {"low": 1200, "high": 5000, "outcome": "size", "utility": Utility(True)},
            "gain",
            "Likely better: size falls by 3,100 (1,200 to 5,000).",
        ),
        (
            {"low": -0.05, "high": -0.012},
            "unclear",
            "Likely worse: y falls by 3.1 points (1.2 to 5.0). About 100%",
        ),
        (
            {"low": -0.001, "high": 0.05},
            "unclear",
            "No clear gain. These data do not support changing the tables.",
        ),
        (
            {"low": 0.01, "high": 0.05, "checks": [Check("Fit", False, "It failed.")]},
            "unclear",
            "No clear gain. It failed.",
        ),
        (
            {"low": 0.01, "high": 0.05, "checks": [Check("Placebo", None, "Not run.")]},
            "unchecked",
            "Unchecked",
        ),
        (
            {"low": 0.01, "high": 0.05, "method": "ep"},
            "unchecked",
            "Unchecked: by a fixed prior, y rises by 3.0",
        ),
        (
            {"low": 0.01, "high": 0.05, "method": "ep", "checks": [Check(CROSS_CHECK, True, "")]},
            "gain",
            "Likely",
        ),
        (
            {"low": -0.01, "high": 0.05, "method": "ep", "checks": [Check(CROSS_CHECK, True, "")]},
            "unclear",
            "No clear",
        ),
    ],
)
def test_the_verdict_speaks_in_the_outcomes_terms(arguments, kind, start):
    verdict = verdict_for(**arguments)
    assert verdict.kind == kind and verdict.text.startswith(start)


def correlated_study(seed):
    """Harms come together, since one draw moves all the rows."""
    random = np.random.default_rng(seed)
    study = random_study(random, tiny_system(random), 60)
    shape = (len(study.fit.rows), 3, 1)
    return with_draws(
        study,
        random.normal(0.6, 0.7, shape) + random.normal(size=200) + random.normal(0, 0.3, (*shape[:2], 200)),
    )


def shares_harmed(study, tables):
    decisions = study.decisions(tables)
    return np.array(
        [
            np.mean([study.fit.effects.draws[row, grade, draw] < 0 for row, grade in enumerate(decisions)])
            for draw in range(200)
        ]
    )


@settings(max_examples=12)
@given(seeds)
def test_a_confidence_level_holds_in_every_scope_and_a_search_can_be_repeated(seed):
    study, scope = correlated_study(seed), ("top", "shared", "each")[seed % 3]
    problem = study.problem(study.system.tables, Constraints())
    chosen = LearnSettings(0.15, scope, seconds=None if scope == "top" else 0.3, confidence=0.9)
    solution = learn(problem, chosen)
    harmed = shares_harmed(study, solution.tables)
    assert (harmed > 0.15 + 1e-9).mean() <= 0.1 and solution.epsilon == 0.15 >= solution.working_epsilon
    assert study.assess(solution.tables).harmed_interval == pytest.approx(np.quantile(harmed, [0.05, 0.95]))
    if scope != "top":
        assert learn(problem, replace(chosen, seconds=None, steps=solution.steps)).tables == solution.tables


def test_confidence_costs_gain_but_not_all_of_it_and_its_curve_never_falls():
    study = correlated_study(3)
    problem, epsilons = study.problem(study.system.tables, Constraints()), np.linspace(0, 0.3, 7)
    plain, sure = (
        list(learn_many(problem, LearnSettings(confidence=level), ["top"], epsilons)) for level in (None, 0.9)
    )
    assert 0 < sure[3].gain < plain[3].gain and not sure[3].optimal and sure[3].upper_bound == plain[3].gain
    assert np.quantile(shares_harmed(study, plain[3].tables), 0.9) > epsilons[3]
    assert (np.diff([solution.gain for solution in sure]) >= 0).all()


def test_locks_that_break_the_confidence_level_name_an_epsilon_that_works():
    study = correlated_study(3)
    locks = Constraints({"top": {cell: Lock(2, 2) for cell in study.system.tables["pair"].all_cells()}})
    problem = replace(
        study.problem(study.system.tables, Constraints()).with_own_tables(["top"]), constraints=locks
    )
    mean_risk = learn(problem, LearnSettings(1.0)).risk
    with pytest.raises(InfeasibleError, match="90% confidence") as caught:
        learn(problem, LearnSettings(mean_risk + 0.01, confidence=0.9))
    assert learn(problem, LearnSettings(caught.value.smallest_epsilon, confidence=0.9)).risk == mean_risk


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    """A simulated trial. `chosen` followed a hidden health, which `before` and `later` both show."""
    folder, random, rows = tmp_path_factory.mktemp("trial"), np.random.default_rng(0), 900
    (a, b, given), health = random.integers(3, size=(3, rows)), random.normal(size=rows)
    frame = pd.DataFrame(
        {
            "id": range(rows),
            "a": np.take(LEVELS.grades, a),
            "b": np.take(LEVELS.grades, b),
            "clinic": random.integers(9, size=rows),
            "given": np.take(GRADES.grades, given),
            "capped": np.take(GRADES.grades, np.minimum(given, 1)),
            "chosen": np.take(GRADES.grades, np.digitize(health, [-0.5, 0.5])),
            "cured": (random.random(rows) < 0.2 + 0.1 * a + 0.2 * given).astype(int),
            "before": (health + random.normal(size=rows)).round(2),
            "later": (health + random.normal(size=rows)).round(2),
        }
    )
    frame.to_csv(folder / "trial.csv", index=False)
    (folder / "system.json").write_text(json.dumps(system_to_json(MATRIX)))
    return folder / "trial.csv", "--system", folder / "system.json"


@pytest.fixture
def learned(run, tmp_path):
    def run_learn(*arguments):
        printed = run("learn", *arguments, "--epsilon", 0.1, "--out", tmp_path / "out")
        return json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8")), printed

    return run_learn


def test_a_real_effect_is_a_gain_only_under_the_adaptive_model(learned, trial):
    model = "--outcome", "cured", "--decision", "given"
    summary, printed = learned(
        *trial,
        *model,
        "--method",
        "adaptive",
        "--cluster",
        "clinic",
        "--confidence",
        0.9,
        "--placebo",
        "before",
    )
    assert summary["verdict"] == "gain" and summary["placebo"]["passed"] and "--method" not in printed.err
    assert printed.out.startswith("Likely better: cured rises by") and "with 90% confidence" in printed.out
    summary, printed = learned(*trial, *model)
    assert (
        summary["verdict"] == "unchecked" and summary["gain_low"] > 0 and printed.out.startswith("Unchecked")
    )
    assert (printed.err + printed.out).count("--method adaptive") == 1


def test_a_gain_on_the_placebo_overrules_the_verdict(learned, trial):
    model = "--outcome", "later", "--decision", "chosen", "--method", "adaptive"
    assert learned(*trial, *model)[0]["verdict"] == "gain"
    summary, printed = learned(*trial, *model, "--placebo", "before")
    assert summary["verdict"] == "unclear" and not summary["placebo"]["passed"] and "placebo" in printed.out
    study = hesdesk.fit(
        hesdesk.load(trial[0]), "later", system=trial[2], decision="chosen", method="adaptive"
    )
    assert hesdesk.learn(study, 0.1, placebo="before").summary["verdict_text"] == summary["verdict_text"]


def test_a_grade_that_nobody_received_is_named(learned, trial):
    assert "No row received high" in learned(*trial, "--outcome", "cured", "--decision", "capped")[1].out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--cluster clinic", "Choose the method adaptive"),
        ("--method adaptive --cluster id", "no two rows have the same value"),
        ("--method adaptive --length-scale 2", "learns its own scales"),
        ("--placebo cured", "is the outcome itself"),
        ("--confidence 90", "from 0.5 to 0.99"),
    ],
)
def test_options_that_would_be_ignored_or_misread_are_refused(run, trial, tmp_path, arguments, message):
    command = "learn", *trial, "--outcome", "cured", "--epsilon", 0.1, "--out", tmp_path
    assert message in run(*command, *arguments.split(), code=2).err


def test_imported_effects_are_unchecked_and_allow_no_confidence_or_placebo(run, learned, trial, tmp_path):
    run(
        "fit",
        *trial,
        "--outcome",
        "cured",
        "--decision",
        "given",
        "--method",
        "adaptive",
        "--out",
        tmp_path / "e.csv",
    )
    effects = *trial, "--effects", tmp_path / "e.csv"
    assert learned(*effects)[0]["verdict"] == "unchecked"
    for option in (("--confidence", 0.9), ("--placebo", "before")):
        assert (
            "imported effects"
            in run("learn", *effects, *option, "--epsilon", 0.1, "--out", tmp_path, code=2).err
        )


def test_noise_in_a_rare_outcome_is_no_gain(learned, shared):
    rare = (
        shared / "cases" / "rare.csv",
        "--system",
        shared / "cases" / "small.json",
        "--outcome",
        "y",
        "--decision",
        "got",
    )
    assert learned(*rare, "--method", "adaptive")[0]["verdict"] == "unclear"
    assert learned(*rare)[0]["verdict"] == "unchecked"


def test_a_panel_gives_placebo_columns_from_an_earlier_period(run, trial, tmp_path):
    rows = [
        "id,year,a,b,y",
        "p,2001,poor,fair,3",
        "p,2002,poor,fair,4",
        "p,2003,good,good,9",
        "q,2002,fair,fair,5",
        "q,2003,fair,fair,1",
    ]
    (tmp_path / "panel.csv").write_text("\n".join(rows))
    command = "panel", tmp_path / "panel.csv", *trial[1:], "--id", "id", "--period", "year", "--rule", "z = y"
    command += "--scores", 2002, "--outcomes", 2003, "--out", tmp_path / "study.csv"
    run(*command, "--placebo", 2001)
    study = pd.read_csv(tmp_path / "study.csv", dtype=str, keep_default_na=False)
    assert study[["z", "z_placebo"]].to_numpy().tolist() == [["9", "3"], ["1", ""]]
    assert "must come before" in run(*command, "--placebo", 2003, code=2).err
