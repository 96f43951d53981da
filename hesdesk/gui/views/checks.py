"""The Checks tab: what the verdict rests on, the other outcomes, and extrapolation."""

from hesdesk.checks.extrapolation import Extrapolation, extrapolation
from hesdesk.data.regions import Regions
from hesdesk.data.roles import outcome_columns
from hesdesk.gui.jobs.checks import CheckJobs
from hesdesk.gui.jobs.exports import ExportJobs
from hesdesk.gui.jobs.fits import FitJobs
from hesdesk.gui.views.background import BackgroundView
from hesdesk.gui.widgets.basics import STRETCH, Choice, button, caption, column, label, named, row
from hesdesk.gui.widgets.chart import ChartWidget
from hesdesk.gui.widgets.rows import RowsView
from hesdesk.gui.workspace import Workspace
from hesdesk.progress import Progress


class ChecksView(BackgroundView):
    def __init__(
        self, workspace: Workspace, fit_jobs: FitJobs, check_jobs: CheckJobs, export_jobs: ExportJobs
    ) -> None:
        super().__init__(workspace)
        self.results = label(wrap=True)
        self.placebo = Choice(
            check_jobs.choose_placebo,
            "An outcome that the grade cannot have caused, such as one from before it was given. "
            "If the app learns a gain on that too, the verdict is overruled.",
            22,
        )
        self._placebos: tuple[Regions | None, list[str]] = (None, [])
        self.outcomes, self.regions = (
            RowsView("Gain and risk under each outcome"),
            RowsView("Changed regions, the furthest first"),
        )
        self.outcomes.setFixedHeight(6 * self.fontMetrics().height() + 8)
        self.fit_others = button(
            "Fit the other outco&mes",
            fit_jobs.fit_others,
            "Every other yes/no column, with the present settings.",
        )
        self.exports = (
            button(
                "Export…",
                lambda: export_jobs.csv("Export the outcomes", "outcomes.csv", self.outcomes.all_rows()),
            ),
            button(
                "Export…",
                lambda: export_jobs.csv("Export the distances", "extrapolation.csv", self.regions.all_rows()),
            ),
        )
        self.about, self.plot = label(wrap=True), ChartWidget(titled=False)
        below = row(self.plot, self.regions)
        below.setStretch(0, 2)
        below.setStretch(1, 3)
        outcomes = row(
            label("The tables on show, under each outcome", bold=True),
            STRETCH,
            self.fit_others,
            self.exports[0],
        )
        reach = row(label("How far the changes extrapolate", bold=True), STRETCH, self.exports[1])
        checks = row(
            label("What the verdict rests on", bold=True),
            STRETCH,
            caption("Place&bo", self.placebo),
            self.placebo,
        )
        self.setLayout(
            column(checks, self.results, outcomes, self.outcomes, reach, self.about, below, margin=6)
        )
        self.setFocusProxy(self.outcomes)

    def refresh(self) -> None:
        state = self.workspace.shown
        self._show_checks()
        header, *rows = state.outcome_rows()
        self.outcomes.show_rows(header, rows)
        study, tables = state.study, state.document.tables
        for control in (self.fit_others, *self.exports):
            control.setEnabled(study is not None)
        self.plot.setVisible(study is not None)
        if study is None:
            self._subject = ()
            self.about.setText(self.workspace.next_step)
            self.regions.show_rows([], [])
            return

        def work(progress: Progress) -> tuple[Extrapolation, list[list[object]]]:
            return (reach := extrapolation(study, tables, progress)), list(reach.rows())

        self.compute("distances", (study, tables), work, self._show)

    def _show_checks(self) -> None:
        state, document = self.workspace.shown, self.workspace.document
        if self._placebos[0] is not document.regions:
            self._placebos = (document.regions, outcome_columns(document.regions) if document.regions else [])
        names = [name for name in self._placebos[1] if name != document.fit_settings.outcome]
        self.placebo.offer(named(names, "none"), document.placebo_column)
        self.placebo.setEnabled(bool(names) and bool(document.fit is None or document.fit.settings))
        lines = [f"{check.name}: {check.result}. {check.text}" for check in state.checks]
        self.results.setText("\n".join(lines) or self.workspace.next_step)

    def _show(self, result: tuple[Extrapolation, list[list[object]]]) -> None:
        reach, (header, *rows) = result
        self.about.setText(reach.describe())
        self.plot.show_chart(reach.chart())
        self.regions.show_rows(header, rows)
