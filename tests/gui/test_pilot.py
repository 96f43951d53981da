"""The whole loop in the window, by clicks."""

import pandas as pd

from hesdesk.formats.plan_file import read_plan
from hesdesk.formats.system_file import read_system
from hesdesk.gui.widgets import theme
from hesdesk.pilot import planning
from hesdesk.project.adding import keep_pilot
from hesdesk.project.document import Document
from hesdesk.project.storage import open_project
from tests.pilot.cases import SYSTEM, arrivals, piloted, with_outcomes
from tests.pilot.test_pilots import PLAN, old_cases


def test_propose_pilot_review_add_and_adopt(start, tmp_path, monkeypatch):
    monkeypatch.setattr(planning.secrets, "token_hex", lambda size: "5a17")
    user = start(Document.new(read_system(SYSTEM)))
    window, pilot = user.window, user.window.tabs.pilot

    def click(button, path=None):
        user.will_choose(path)
        user.click(button)
        user.wait()

    old_cases(1000).to_csv(tmp_path / "old.csv", index=False)
    user.load(tmp_path / "old.csv")
    user.click(window.steps.optimise.learn)
    user.click(user.dialog().less)
    click(user.dialog().ok)
    assert window.verdict.text.text().startswith("No clear gain") and window.verdict.pilot.isVisible()
    user.choose_size("full")
    user.click(window.verdict.pilot)
    user.fill(pilot.plan.per_week, "5\r")
    assert "too long to be of use" in pilot.plan.warning.text()
    user.fill(pilot.plan.worth, "2\r")
    user.fill(pilot.plan.per_week, "500\r")
    assert "weeks" in pilot.plan.about.text() and not pilot.plan.warning.text()
    click(pilot.plan.start, tmp_path / "plan.json")
    (plan,), page = user.document.pilots, pilot.running
    click(page.allocation, tmp_path / "list.html")
    assert "consent" in (tmp_path / "list.html").read_text(encoding="utf-8") and plan.target.worth == 0.02

    frame, truth = arrivals(2 * plan.forecast.cases_needed)
    frame.to_csv(tmp_path / "new.csv", index=False)
    user.will_choose(tmp_path / "new.csv", tmp_path / "arms.csv")
    user.click(page.assign)
    user.wait()
    with_outcomes(frame, truth, pd.read_csv(tmp_path / "arms.csv").grade).to_csv(
        tmp_path / "done.csv", index=False
    )
    click(page.review, tmp_path / "done.csv")
    assert page.verdict.text().startswith("Confirmed") and len(page.plot.chart.series[1].x) > 5
    click(page.add)
    click(page.adopt)
    assert user.document.system.tables == plan.new and len(user.document.cases) == 1000 + len(frame)
    click(window.steps.model.fit)
    user.will_choose(tmp_path / "a.hesdesk")
    user.press("Ctrl+S")
    user.wait()
    assert open_project(tmp_path / "a.hesdesk") == user.document and user.workspace.shown.study.has_overlap

    user = start(open_project(tmp_path / "a.hesdesk"))
    user.press("Ctrl+6")
    page = user.window.tabs.pilot.running
    assert page.verdict.isVisible() and page.verdict.text().startswith("Confirmed")
    assert "Next: Learn tables again" in page.about.text() and not page.adopt.isEnabled()
    click(page.result, tmp_path / "result.html")
    click(user.window.steps.report.report, tmp_path / "report.html")
    for name in ("result.html", "report.html"):
        assert "Confirmed: with the new tables" in (tmp_path / name).read_text(encoding="utf-8")


def test_a_running_export_with_other_names_is_reviewed_after_one_question(start, tmp_path):
    user = start(keep_pilot(plan := read_plan(PLAN)).apply(Document.new(plan.system)))
    page, frame = user.window.tabs.pilot.running, piloted(PLAN, 600)
    frame["readmitted"] = frame.readmitted.map({0: "No", 1: "Yes"}).where(frame.index < 500, "Pending")
    frame.rename(columns={"age": "years", "readmitted": "back"}).to_csv(tmp_path / "a.csv", index=False)
    user.press("Ctrl+6")
    assert page.plot.grab().toImage().pixelColor(20, 20) == theme.paper()
    user.will_choose(tmp_path / "a.csv")
    user.click(page.review)
    dialog = user.dialog()
    user.pick(dialog.columns["age"], "years")
    user.pick(dialog.columns["readmitted"], "back")
    user.fill(dialog.missing, "Pending")
    user.click(dialog.ok)
    user.wait()
    assert page.verdict.text().startswith("Too early") and "Go on. 500 of" in page.about.text()
    user.click(page.adopt)
    assert "has not confirmed" in user.answer("Cancel") and user.document.system == plan.system


def test_opening_data_over_data_asks_and_a_change_is_compared_before_and_after(start, shared):
    folder = shared / "cases" / "records"
    user = start(Document.new(read_system(folder / "triage.json")))
    user.load(folder / "triage.xlsx")
    user.press("F5")
    user.click(user.dialog().less)
    user.click(user.dialog().ok)
    user.wait()
    for cell in ((2, 1), (2, 0)):
        user.click_cell(cell)
        user.type("+")
    user.will_choose(folder / "triage_later.xlsx")
    user.click(user.window.steps.data.open)
    user.click((dialog := user.dialog()).ok)
    assert "Choose which tables" in dialog.error.text()
    user.pick(dialog.origin, "the tables on show")
    user.click(dialog.ok)
    user.wait()
    said = user.window.tabs.pilot.before_after.verdict
    assert len(user.document.cases) == 7500 and said.isVisible() and "from 14.6% to 8.2%" in said.text()
