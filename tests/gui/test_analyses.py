import pandas as pd
from PySide6.QtGui import QImage

from hesdesk.project.storage import open_project, save_project


def test_a_second_prior_is_tried_after_every_fit_and_needs_no_undo(user, small_csv):
    user.load(small_csv)
    user.press("Ctrl+M")
    user.fill(user.dialog().length_scale, "0.5\r")
    user.press("F5")
    user.wait()
    assert user.workspace.history.undo_label == "Fit safety"
    user.press("F6")
    user.wait()
    own, other = user.workspace.shown.prior_rows
    assert other.settings.prior.length_scale == 2 and other.score > own.score
    assert f"{other.assessment.gain:+.4f}" in user.window.steps.check.verdict.text()


def test_the_grid_the_agreement_and_robust_learning(fitted, tmp_path):
    user, view = fitted, fitted.window.priors
    user.click(user.window.steps.check.priors)
    user.fill(view.lengths, "1, 2, 4")
    user.fill(view.variances, "4")
    user.click(view.refit)
    user.wait()
    assert len(view.table.source.rows) == 3 and "under 3 priors" in view.agreed.text()
    user.click(view.robust)
    user.press("Alt+A")
    user.qtbot.wait(200)
    user.click(user.dialog().ok)
    user.press("F6")
    user.wait()
    assert [row[-1] for row in view.table.source.rows] == [
        "yes"
    ] * 3 and user.workspace.shown.assessment.gain > 0
    user.press("Ctrl+Shift+A")
    save_project(tmp_path / "a.hesdesk", user.document)
    assert open_project(tmp_path / "a.hesdesk") == user.document and len(user.document.robust) == 2


def test_a_suggested_prior_is_only_used_when_accepted(fitted):
    fitted.menu("Run", "Suggest")
    fitted.wait()
    assert fitted.document.fit_settings.prior.length_scale == 1
    fitted.answer("Use It")
    fitted.wait()
    assert fitted.document.fit.settings.prior.length_scale > 1


def test_importance_outcomes_extrapolation_and_saving_a_plot(fitted, tmp_path):
    user, window = fitted, fitted.window
    user.press("F6")
    user.wait()
    user.press("Ctrl+7")
    user.wait()
    assert (
        len(window.importance.arrows.chart.y_names) == 19
        and len(window.importance.by_epsilon.chart.series[0].x) == 21
    )
    for entry, name in zip(window.importance.dependence.actions(), ("a.png", "a.csv"), strict=False):
        user.will_choose(tmp_path / name)
        entry.trigger()
    assert QImage(str(tmp_path / "a.png")).width() > 100 and len(pd.read_csv(tmp_path / "a.csv")) == 15
    user.press("Ctrl+9")
    user.click(window.checks.fit_others)
    user.wait()
    assert [row[0] for row in window.checks.outcomes.source.rows] == ["safety", "economy", "civic_society"]
    assert len(window.checks.regions.source.rows) == user.workspace.shown.changed_regions > 0


def test_the_report_is_exported(fitted, tmp_path):
    fitted.will_choose(tmp_path / "report.html")
    fitted.menu("File", "Export", "Report as HTML")
    fitted.wait()
    assert "length scale 0.5, variance 16" in (tmp_path / "report.html").read_text()


def test_a_simulation_runs_from_its_dialog(user, tmp_path):
    user.menu("Run", "Simulation")
    dialog = user.dialog()
    user.fill(dialog.lists["rows"], "30")
    user.fill(dialog.replications, "2")
    user.will_choose(tmp_path)
    user.click(dialog.ok)
    user.wait()
    assert len(dialog.table.source.rows) == 10 and dialog.plots[0].isVisible()
    user.press("Esc")
