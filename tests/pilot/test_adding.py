"""Further files of cases, adopted tables, and before and after."""

import numpy as np
import pandas as pd
import pytest

import hesdesk
from hesdesk.api.frames import table_frames
from hesdesk.formats.plan_file import read_plan
from hesdesk.project.adding import adopt
from hesdesk.project.state import State
from hesdesk.project.storage import open_project
from hesdesk.study.fitting import observe
from tests.pilot.cases import GRADES, SYSTEM, arrivals, piloted
from tests.pilot.test_pilots import PLAN, challenger, old_cases

pytestmark = pytest.mark.filterwarnings("ignore::hesdesk.HesDeskWarning")


def fitted(frame, **options):
    return hesdesk.fit(frame, "readmitted", system=SYSTEM, method="adaptive", lower_is_better=True, **options)


@pytest.fixture(scope="module")
def study():
    return fitted(old_cases())


def test_a_pilot_sharpens_the_fit_and_the_project_keeps_it(study, tmp_path):
    new = piloted(PLAN, 5000)
    project = hesdesk.add_cases(study, new, plan=PLAN)
    before, after = (hesdesk.check(own, tables=challenger()) for own in (study, project.study))
    assert np.ptp(after["interval"]) < 0.7 * np.ptp(before["interval"]) and after["interval"][0] > 0
    assert [GRADES[code] for code in project.study._state.study.received[3000:]] == list(new.follow_up_given)
    hesdesk.save_project(project.study, tmp_path / "a.hesdesk")
    assert (opened := open_project(tmp_path / "a.hesdesk")) == project.study._state.document and len(
        opened.pilots
    ) == 1


def test_a_shift_between_batches_is_no_gain_and_no_override():
    old = old_cases().assign(given=lambda frame: hesdesk.score(frame, system=SYSTEM).follow_up)
    later = arrivals(3000)[0]
    later["given"] = hesdesk.score(later, system=SYSTEM, tables=challenger()).follow_up
    both = [
        own.assign(readmitted=1 * (np.random.default_rng(seed).random(3000) < rate))
        for seed, (own, rate) in enumerate([(old, 0.4), (later, 0.2)])
    ]
    project = hesdesk.add_cases(fitted(both[0], decision="given"), both[1], tables=challenger())
    assert (
        hesdesk.before_and_after(project)["verdict"] == "unclear"
        and project.study._state.study.departures is None
    )
    assert hesdesk.check(project.study, 1, tables=challenger())["verdict"] == "unclear"


def test_rows_that_are_there_already_count_once_and_late_outcomes_are_filled_in(study):
    with pytest.raises(hesdesk.HesDeskError, match="in the project already"):
        hesdesk.add_cases(study, old_cases()[10:50])
    new = piloted(PLAN, 400)
    early = hesdesk.add_cases(study, new[:300].assign(readmitted=new.readmitted[:200]), plan=PLAN)
    whole = hesdesk.add_cases(early, new, plan=PLAN)
    assert len(whole.data) == 3400 and list(whole.data.readmitted[3000:].astype(int)) == list(new.readmitted)
    assert "100 empty values" in whole.notices[0] and "300 rows" in whole.notices[1]
    nameless = old_cases(400).drop(columns="patient")
    longer = hesdesk.add_cases(fitted(nameless[:300]), nameless)
    assert len(longer.data) == 400


def test_a_file_with_another_decimal_mark_and_order_of_columns_reads_alike(study, tmp_path):
    new = piloted(PLAN, 50).assign(age=lambda frame: frame.age.astype(float) + 0.125)
    new.rename(columns=str.upper).iloc[:, ::-1].to_csv(tmp_path / "b.csv", index=False, sep=";", decimal=",")
    project = hesdesk.add_cases(study, hesdesk.load(tmp_path / "b.csv", decimal=","))
    assert list(project.data.age[3000:].astype(float)) == list(new.age)
    with pytest.raises(hesdesk.HesDeskError, match="no column 'readmitted'"):
        hesdesk.add_cases(study, new.drop(columns="readmitted"))


def test_adopted_tables_do_not_rewrite_what_the_old_cases_got(study):
    state, tables = study._state, hesdesk.learn(study, 0.5)._solution.tables
    for gave, same in ((False, True), (True, False)):
        adopted = adopt(tables, gave).apply(state.document)
        received = observe(adopted.system, adopted.cases, adopted.fit_settings)[0].decisions
        assert np.array_equal(received, state.study.fit.baseline) == same and State(adopted).study is None
        ((name, earlier),) = adopted.versions.items()
        assert (
            name.startswith("Baseline until 20")
            and earlier == state.document.system.tables != adopted.system.tables
        )


def test_the_later_triage_cases_show_the_fall(shared):
    folder = shared / "cases" / "records"
    old, later = (
        hesdesk.load(folder / "triage.xlsx", worksheet="Cases"),
        hesdesk.load(folder / "triage_later.xlsx"),
    )
    study = hesdesk.fit(
        old,
        "Bad outcome 30d",
        system=folder / "triage.json",
        decision="Disposition",
        overrides="judgement",
        method="adaptive",
        lower_is_better=True,
    )
    table = table_frames(study._state.document.tables)["care"].set_index(["input1", "input2"])
    table.loc[[("65-79", "0-2"), ("65-79", "3-4")], "output"] = ["Observe", "Ward"]
    tables = {"care": table.reset_index()}
    project = hesdesk.add_cases(study, later, tables=tables)
    found = hesdesk.before_and_after(project)
    assert (
        found["changed"] == pytest.approx({"before": 0.146, "after": 0.082}, abs=0.001)
        and found["verdict"] == "better"
    )
    frame = pd.concat([old.assign(after=0), later.assign(after=1)])
    changed = frame.Age.astype(float).between(65, 79.9) & (frame.EWS.astype(float) < 5)
    design = np.column_stack([changed * frame.after, changed, frame.after, np.ones(len(frame))])
    assert found["difference"] == pytest.approx(
        np.linalg.lstsq(design, frame["Bad outcome 30d"].astype(float))[0][0]
    )
    assert "falls by" in hesdesk.check(project.study, 1, tables=tables)["verdict_text"]


def test_the_version_4_fixture_keeps_its_batches_and_its_pilot():
    project = hesdesk.open_project(PLAN.with_name("version_4_pilot.hesdesk"))
    assert project._state.document.pilots == (read_plan(PLAN),) and len(project.data) == 500
    assert hesdesk.before_and_after(project)["difference"] == pytest.approx(-0.11202121)


def test_the_version_4_fixture_keeps_a_review_and_the_pilot_of_a_batch():
    document = open_project(PLAN.with_name("version_4_reviewed.hesdesk"))
    (plan,), found = document.pilots, hesdesk.review_pilot(PLAN, piloted(PLAN, 300))
    assert document.cases_of(plan) == 300 and document.reviews[plan.salt].last.gain == pytest.approx(
        found["gain"]
    )
