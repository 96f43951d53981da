"""The window on records with overrides and repeats."""

import re
from dataclasses import replace

import pandas as pd

from hesdesk.formats.system_file import read_system
from hesdesk.project.document import Document
from hesdesk.project.storage import open_project
from tests.builders import MATRIX
from tests.checks.test_records import hidden, records
from tests.project.test_projects import FIXTURE


def fitted_on(start, frame, path, answer="random"):
    frame.to_csv(path, index=False)
    user = start(Document.new(MATRIX))
    user.load(path)
    user.pick(user.window.steps.model.outcome, "y")
    user.press("F5")
    user.click(user.dialog().overrides.answers[answer])
    user.review()
    user.wait()
    return user


def test_the_triage_cases_send_nobody_home_from_a_bed_and_claim_no_gain(start, shared, tmp_path):
    folder = shared / "cases" / "records"
    user = start(Document.new(read_system(folder / "triage.json")))
    user.load(folder / "triage.xlsx")
    user.click(user.window.steps.model.fit)
    question = user.dialog().overrides
    assert question.isVisible() and "583 towards ICU and 327 towards Home" in question.departures.text()
    user.click(user.dialog().less)
    user.click(user.dialog().ok)
    user.wait()
    user.click(user.window.steps.optimise.learn)
    user.wait()
    shown = user.workspace.shown
    assert user.document.fit.settings.overrides == "judgement" and shown.review.changed_cases
    assert not (shown.scores.final[shown.baseline.final >= 2] == 0).any()
    assert (
        user.window.verdict.text.text().startswith("No clear gain") and user.window.verdict.pilot.isVisible()
    )
    user.will_choose(tmp_path / "report.html")
    user.click(user.window.steps.report.report)
    user.wait()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("Where Age is") < page.index("No clear gain") and "P0" not in re.sub(
        "<(img|svg).*?>", "", page, flags=re.S
    )
    assert page.index("go on overriding it as they do now") < page.index("What was measured")


def test_one_click_makes_the_repeated_column_the_cluster(start, tmp_path):
    user = fitted_on(start, pd.concat([hidden(records(200, effect=1))] * 5), tmp_path / "cases.csv")
    bar = user.window.verdict
    assert bar.remedy.text() == "Cluster by id and fit" and "--" not in bar.notes.text()
    user.click(bar.remedy)
    user.wait()
    user.press("F6")
    user.wait()
    assert user.document.fit.settings.cluster == "id" and not (
        bar.remedy.isVisible() and "Cluster" in bar.remedy.text()
    )
    assert bar.text.text().startswith("Likely better")


def test_one_click_adjusts_for_a_column_that_explains_the_overrides(start, tmp_path):
    user = fitted_on(start, records(600, informed=True), tmp_path / "cases.csv", "explained")
    user.click(user.window.verdict.remedy)
    user.wait()
    assert (
        user.document.system.covariates == ("health",) and user.document.fit.settings.overrides == "explained"
    )
    assert not [check for check in user.workspace.shown.review.checks if check.passed is False]


def test_an_older_project_is_checked_on_opening_and_asked_about_its_overrides(start):
    user = start(open_project(FIXTURE.with_name("version_2.hesdesk")))
    fit = user.document.fit
    user.wait()
    assert user.document.fit is fit and user.workspace.shown.document.audit.table_grade
    assert user.window.notice_bar.text.text().startswith("The placebo was not run.")
    user.click(user.window.verdict.remedy)
    user.click(user.dialog().ok)
    user.wait()
    assert user.document.fit.settings.overrides == "judgement"


def test_a_cancelled_check_leaves_the_verdict_unchecked_until_learning_runs_it(start, tmp_path):
    user = fitted_on(start, hidden(records(effect=1)), tmp_path / "cases.csv")
    user.window.jobs.fits.fitted.connect(lambda: user.workspace.tasks.cancel("audit"))
    user.window.jobs.checks.use_model(replace(user.document.fit_settings, seed=1))
    user.wait()
    user.click_cell((1, 2))
    user.type("h")
    assert (
        "audit" not in user.workspace.tasks.active and user.workspace.shown.review.verdict.kind == "unchecked"
    )
    user.press("F6")
    user.wait()
    assert user.workspace.shown.review.verdict.kind == "gain"
