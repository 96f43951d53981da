"""Planning, assigning and reviewing, against closed forms and known truths."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader

import hesdesk
from hesdesk.api.frames import table_frames
from hesdesk.formats.plan_file import plan_to_json, read_plan
from hesdesk.pilot.sequential import Contrast, z_bound
from hesdesk.report.protocol import allocation
from tests.pilot.cases import SYSTEM, arrivals, piloted, with_outcomes

PLAN = Path(__file__).parents[1] / "fixtures" / "pilot_version_1.json"
pytestmark = pytest.mark.filterwarnings("ignore::hesdesk.HesDeskWarning")


def old_cases(count=3000):
    frame, truth = arrivals(count, 0)
    return with_outcomes(frame, truth, hesdesk.score(frame, system=SYSTEM).follow_up)


@pytest.fixture(scope="module")
def study():
    return hesdesk.fit(old_cases(), "readmitted", system=SYSTEM, method="adaptive", lower_is_better=True)


def challenger():
    """One grade up in the cells of `is_changed`."""
    return table_frames(read_plan(PLAN).new)


def is_changed(frame):
    return frame.medicines.astype(int).between(6, 9) & ~frame.age.astype(int).between(50, 64)


def test_the_version_1_plan_opens_whole_and_its_arms_follow_the_documented_hash():
    saved = json.loads(PLAN.read_text(encoding="utf-8"))
    assert plan_to_json(read_plan(PLAN)) == saved
    frame, _ = arrivals(300)
    given = hesdesk.assign_pilot(PLAN, frame)
    numbers = [
        int(hashlib.sha256(f"{saved['salt']}:{own.lower()}".encode()).hexdigest()[:16], 16)
        for own in frame.patient
    ]
    assert list(given) == ["patient", "arm", "grade"] and list(given.arm == "new") == [
        own < 2**63 for own in numbers
    ]
    both = [hesdesk.score(frame, system=SYSTEM, tables=own).follow_up for own in (challenger(), None)]
    assert list(given.grade) == list(np.where(given.arm == "new", *both))
    assert hesdesk.assign_pilot(PLAN, frame[::-7]).equals(given[::-7])
    padded, plain = (
        hesdesk.assign_pilot(PLAN, frame.assign(patient=[f"{row:{form}}" for row in range(300)]))
        for form in ("05", "")
    )
    assert padded.arm.equals(plain.arm)


@pytest.mark.parametrize(("share", "unit"), [(0.5, 1), (0.2, 1e-6), (0.8, 1e6)])
def test_the_size_is_that_of_the_closed_form(share, unit, tmp_path):
    frame = old_cases(2000)
    frame["cost"] = unit * np.random.default_rng(9).normal(0, 3, len(frame))
    study = hesdesk.fit(frame.drop(columns="readmitted"), "cost", system=SYSTEM, method="adaptive")
    plan = hesdesk.plan_pilot(study, tmp_path / "a.json", 0.1 * unit, share=share, tables=challenger())
    changed = is_changed(frame).mean()
    assert plan["cases_needed"] == pytest.approx(
        (2.8 / 0.1) ** 2 * changed * 9 / (share * (1 - share)), rel=0.12
    )
    assert plan["share_harmed"] == pytest.approx(share * hesdesk.check(study, tables=challenger())["risk"])


def test_a_learned_challenger_keeps_share_times_risk_within_epsilon(study, tmp_path):
    plan = hesdesk.plan_pilot(study, tmp_path / "a.json", 0.01, share=0.25, epsilon=0.03)
    assert 0.03 * 0.25 < plan["share_harmed"] <= 0.03
    with pytest.raises(hesdesk.HesDeskError, match="plan of another pilot"):
        hesdesk.plan_pilot(study, tmp_path / "a.json", 0.01)
    for worth, said in ((0, "must be above 0"), (2, "cannot gain 200 points")):
        with pytest.raises(hesdesk.HesDeskError, match=said):
            hesdesk.plan_pilot(study, tmp_path / "b.json", worth, tables=challenger())
    assert "too long to be of use" in " ".join(
        hesdesk.plan_pilot(study, tmp_path / "b.json", 0.0005)["notices"]
    )


def test_the_contrast_is_a_regression_on_the_arm_and_the_strata():
    random = np.random.default_rng(0)
    strata, new = random.integers(4, size=400), random.random(400) < 0.5
    values, design = random.normal(3.0 * strata + 0.5 * new), np.column_stack([new, np.eye(4)[strata]])
    weights, squares = np.linalg.lstsq(design, values)[:2]
    found = Contrast.of(values, new, strata, np.arange(400))
    assert found.difference == pytest.approx(weights[0])
    assert found.error == pytest.approx(
        np.sqrt(squares[0] / 395 * np.linalg.inv(design.T @ design)[0, 0]), rel=0.03
    )
    copies = Contrast.of(*(np.repeat(part, 5) for part in (values, new, strata, np.arange(400))))
    assert copies.error == pytest.approx(found.error, rel=0.02)


@pytest.mark.parametrize(("end", "looks", "most"), [(1, 500, 0.052), (2, 20, 0.055), (50, 2000, 0.07)])
def test_the_bound_holds_over_many_looks_where_an_ordinary_one_fails(end, looks, most):
    times = np.linspace(0, end, looks + 1)[1:]
    z = np.random.default_rng(1).normal(0, np.sqrt(end / looks), (6000, looks)).cumsum(axis=1) / np.sqrt(
        times
    )
    assert 0.02 < (z > np.vectorize(z_bound)(times)).any(axis=1).mean() < most < (z > 1.96).any(axis=1).mean()


def test_each_verdict_comes_where_it_should():
    frame, truth = arrivals(12_000)
    given = hesdesk.assign_pilot(PLAN, frame)
    present = hesdesk.score(frame, system=SYSTEM).follow_up
    real, null = (with_outcomes(frame, truth, grades) for grades in (given.grade, present))
    found = hesdesk.review_pilot(
        PLAN, real.assign(got=given.grade.where(frame.index % 5 > 0, present)), decision="got"
    )
    codes = present.map(["Letter", "Call", "Visit"].index), is_changed(frame)
    true = (truth[frame.index, codes[0]] - truth[frame.index, codes[0] + codes[1]]).mean()
    assert found["verdict"] == "confirmed" and 0 < found["gain_low"] < true < found["gain_high"]
    assert (found["arms"]["present"]["followed"], found["arms"]["new"]["followed"]) == pytest.approx(
        (1, 0.8), abs=0.04
    )
    lost = (given.arm == "new") & (frame.index % 4 == 0)
    for cases, verdict, said in (
        (null, "no_gain", "No gain was shown"),
        (real.assign(readmitted=1 - real.readmitted), "worse", "readmitted rises by"),
        (real[:200], "continue", "Too early"),
        (real[:3], "continue", "Too early"),
        (real.assign(readmitted=np.nan), "continue", "Too early"),
        (real[~lost], "invalid", "sizes are unlikely"),
        (real.assign(readmitted=real.readmitted.mask(lost)), "invalid", "lost unevenly"),
        (real.assign(arm=given.arm.to_numpy()[::-1]), "invalid", "is not the arm"),
    ):
        found = hesdesk.review_pilot(PLAN, cases)
        assert found["verdict"] == verdict and said in found["verdict_text"]
    ignored = hesdesk.review_pilot(PLAN, null.assign(got=present), decision="got")
    assert ignored["verdict"] == "invalid" and "much the same grades" in ignored["verdict_text"]
    waiting = hesdesk.review_pilot(PLAN, real.assign(readmitted=real.readmitted.mask(frame.index >= 9000)))
    assert (waiting["verdict"], waiting["pending"]) == ("confirmed", 3000)


def test_cases_from_before_the_plan_and_cases_with_no_id_are_refused(tmp_path):
    frame = old_cases(300).assign(arrival=pd.date_range("2026-01-01", periods=300).astype(str))
    dated = hesdesk.fit(frame, "readmitted", system=SYSTEM, method="adaptive")
    hesdesk.plan_pilot(dated, plan := tmp_path / "a.json", 0.02, tables=challenger())
    for cases, said in (
        (frame[5:], "row 2, column 'patient': N0-5 is a case from before the plan"),
        (frame.assign(patient=frame.patient + "b"), "column 'arrival': this date is from before the plan"),
        (frame[["age", "medicines", "readmitted"]], "has no id column"),
        (
            arrivals(9)[0].assign(patient=[*"abcdefgh", ""], readmitted=0),
            "row 10, column 'patient': it is empty",
        ),
    ):
        for call in (hesdesk.assign_pilot, hesdesk.review_pilot):
            with pytest.raises(hesdesk.HesDeskError, match=said):
                call(plan, cases)


def test_a_cluster_shares_one_arm_and_takes_more_cases(tmp_path):
    frame, random = old_cases(2000), np.random.default_rng(9)
    frame = frame.assign(clinic=frame.index % 40, y=random.normal(random.normal(size=40)[frame.index % 40]))
    plain, clustered = (
        hesdesk.plan_pilot(
            hesdesk.fit(frame, "y", system=SYSTEM, method="adaptive", cluster=own),
            tmp_path / f"{own}.json",
            0.05,
            tables=challenger(),
        )
        for own in (None, "clinic")
    )
    assert clustered["cases_needed"] > 4 * plain["cases_needed"] and "same clusters" in " ".join(
        clustered["notices"]
    )
    new = arrivals(400)[0].assign(clinic=np.arange(400) % 40)
    assert (hesdesk.assign_pilot(tmp_path / "clinic.json", new).arm.groupby(new.clinic).nunique() == 1).all()


@settings(max_examples=60)
@given(st.data())
def test_a_damaged_plan_is_read_or_refused_with_its_name(tmp_path_factory, data):
    saved, path = json.loads(PLAN.read_text(encoding="utf-8")), tmp_path_factory.mktemp("plan") / "bad.json"
    saved[data.draw(st.sampled_from(sorted(saved)))] = data.draw(
        st.sampled_from([None, -1, 2, "x", "", [], [1], {}, {"a": 1}])
    )
    path.write_text(json.dumps(saved), encoding="utf-8")
    try:
        assert len(hesdesk.assign_pilot(path, arrivals(5)[0])) == 5
    except hesdesk.HesDeskError as error:
        assert str(error).startswith(("bad.json cannot be read", "the data has no column 'x'"))


def test_the_commands_run_the_whole_loop(run, tmp_path):
    old_cases().to_csv(data := tmp_path / "old.csv", index=False)
    model = "--system", SYSTEM, "--outcome", "readmitted", "--lower-is-better", "--method", "adaptive"
    run(
        "learn",
        data,
        *model,
        "--epsilon",
        0.1,
        "--out",
        tmp_path / "t",
        "--save",
        project := tmp_path / "a.hesdesk",
    )
    said = run(
        "pilot",
        "plan",
        data,
        *model,
        "--tables",
        tmp_path / "t",
        "--worth",
        0.02,
        "--per-week",
        100,
        "--out",
        tmp_path / "own.json",
    )
    assert "weeks" in said.out and read_plan(tmp_path / "own.json").target.sign == -1
    plan, cases = shutil.copy(PLAN, tmp_path), tmp_path / "new.csv"
    piloted(plan, 8000).to_csv(cases, index=False)
    run("pilot", "assign", plan, cases, "--out", tmp_path / "arms.csv")
    assert pd.read_csv(tmp_path / "arms.csv").grade.equals(pd.read_csv(cases).follow_up_given)
    assert run("pilot", "review", plan, cases, "--out", tmp_path / "r.json").out.startswith("Confirmed")
    assert json.loads((tmp_path / "r.json").read_text(encoding="utf-8"))["gain_low"] > 0
    assert "also an input" in run("pilot", "review", plan, cases, "--out", plan, code=2).err
    run("pilot", "add", project, cases, "--plan", plan, "--out", project)
    assert run("learn", project, "--epsilon", 0.1, "--size", "small", "--out", tmp_path / "u").out.startswith(
        "Likely better"
    )
    run("pilot", "protocol", plan, "--list", 30, "--out", tmp_path / "p.pdf")
    first, *rest = (" ".join(page.extract_text().split()) for page in PdfReader(tmp_path / "p.pdf").pages)
    assert "consent" in first and "The new tables" in rest[0] and "Allocation list" in " ".join(rest)


def test_the_allocation_list_has_the_arms_that_a_review_works_out():
    numbers, arms = zip(*allocation(read_plan(PLAN), 50), strict=True)
    assert tuple(hesdesk.assign_pilot(PLAN, arrivals(50)[0].assign(patient=numbers)).arm) == arms
