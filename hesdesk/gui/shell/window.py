"""The main window: it only puts the parts together."""

import logging
import math
import traceback
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QMessageBox, QTabWidget, QWidget

from hesdesk.errors import HesDeskError, InfeasibleError
from hesdesk.formats.table_files import table_named_by
from hesdesk.gui.editor.view import EditorView
from hesdesk.gui.jobs.checks import CheckJobs
from hesdesk.gui.jobs.exports import ExportJobs
from hesdesk.gui.jobs.fits import FitJobs
from hesdesk.gui.jobs.projects import ProjectJobs, state_folder
from hesdesk.gui.jobs.systems import SystemJobs
from hesdesk.gui.jobs.table_import import import_tables
from hesdesk.gui.jobs.tables import LearnJobs
from hesdesk.gui.shell.layout_memory import restore_layout, save_layout
from hesdesk.gui.shell.menus import Menus
from hesdesk.gui.shell.scoreboard import Scoreboard
from hesdesk.gui.shell.steps import StepsPanel
from hesdesk.gui.shell.verdict_bar import VerdictBar
from hesdesk.gui.views.analyses import ChecksView, ImportanceView
from hesdesk.gui.views.curve import CurveView
from hesdesk.gui.views.dag import DagView
from hesdesk.gui.views.hierarchy import HierarchyView
from hesdesk.gui.views.priors import PriorsView
from hesdesk.gui.views.regions import RegionsView
from hesdesk.gui.views.versions import VersionsView
from hesdesk.gui.widgets import dialogs
from hesdesk.gui.widgets.bars import PreviewBanner, TaskBar
from hesdesk.gui.widgets.basics import boxed, column, row, scrolling
from hesdesk.gui.workspace import Workspace
from hesdesk.project.document import Document
from hesdesk.project.storage import SUFFIX

LOG = "hesdesk.log"


class MainWindow(QMainWindow):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self._may_close = False
        self.workspace = workspace = Workspace(document, self)
        self.projects = ProjectJobs(self, workspace)
        self.systems = SystemJobs(self, workspace, self.projects)
        self.learn_jobs = LearnJobs(workspace)
        self.fit_jobs = FitJobs(self, workspace)
        self.export_jobs = ExportJobs(self, workspace, self.learn_jobs)
        self.check_jobs = CheckJobs(self, workspace, self.learn_jobs)
        self.verdict = VerdictBar(workspace)
        self.scoreboard = Scoreboard(workspace)
        self.steps = StepsPanel(
            workspace,
            self.fit_jobs,
            self.systems,
            self.learn_jobs,
            self.export_jobs,
            lambda: self.show_view(self.checks),
        )
        self.banner = PreviewBanner(workspace)
        self.task_bar = TaskBar(workspace.tasks)
        self.editor = EditorView(workspace)
        self.curve = CurveView(workspace, self.learn_jobs)
        self.dag = DagView(workspace, self.editor.cell_actions)
        self.hierarchy = HierarchyView(workspace)
        self.regions = RegionsView(workspace, self.export_jobs)
        self.versions = VersionsView(workspace)
        self.importance = ImportanceView(workspace, self.learn_jobs)
        self.priors = PriorsView(workspace, self.check_jobs, self.export_jobs)
        self.checks = ChecksView(workspace, self.fit_jobs, self.check_jobs, self.export_jobs)
        self.tabs = QTabWidget()
        for view, title in (
            (self.editor, "Tables"),
            (self.dag, "DAG"),
            (self.hierarchy, "Hierarchy"),
            (self.curve, "Curve"),
            (self.regions, "Regions"),
            (self.versions, "Versions"),
            (self.importance, "Importance"),
            (self.priors, "Priors"),
            (self.checks, "Checks"),
        ):
            self.tabs.addTab(view, title)
        self._lay_out()
        self.menus = Menus(self)
        workspace.told.connect(lambda text: self.statusBar().showMessage(text, 15_000))
        workspace.failed.connect(self.report)
        workspace.editor_requested.connect(lambda: self.show_view(self.editor))
        workspace.cell_regions_requested.connect(self._show_cell_regions)
        workspace.hierarchy_requested.connect(lambda: self.show_view(self.hierarchy))
        workspace.fit_requested.connect(self.fit_jobs.fit)
        workspace.fitted.connect(self.check_jobs.check_fit)
        self.learn_jobs.infeasible.connect(self._offer_epsilon)
        self.projects.changed.connect(self._show_title)
        self._show_title()
        restore_layout(self)
        self.show_view(self.tabs.currentWidget())

    def _lay_out(self) -> None:
        side = scrolling(self.steps)
        side.setFixedWidth(
            max(self.steps.minimumSizeHint().width() + 18, 36 * self.fontMetrics().averageCharWidth() + 24)
        )
        self.setCentralWidget(
            boxed(column(self.verdict, self.scoreboard, row(side, column(self.banner, self.tabs)), margin=6))
        )
        self.statusBar().addPermanentWidget(self.task_bar)
        # The same height with and without a task, so that the views do not jump.
        self.statusBar().setFixedHeight(self.task_bar.sizeHint().height() + 6)

    def show_view(self, view: QWidget) -> None:
        self.tabs.setCurrentWidget(view)
        view.setFocus()

    def open_file(self, path: Path) -> None:
        """A project, a system, a table or a data file, as from the command line or a drop."""
        if path.suffix.lower() == SUFFIX:
            self.projects.open(path)
        elif path.suffix.lower() in (".dxi", ".json"):
            self.systems.open(path)
        elif table_named_by(path, self.workspace.document.system):
            import_tables(self, self.workspace, [path])
        else:
            self.fit_jobs.load_data(path)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        urls = event.mimeData().urls()
        if len(urls) == 1 and urls[0].isLocalFile():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.open_file(Path(event.mimeData().urls()[0].toLocalFile()))

    def _show_title(self) -> None:
        self.setWindowTitle(f"{self.projects.name}[*] – {self.workspace.document.system.name} – HES Desk")
        self.setWindowModified(self.projects.modified)

    def _show_cell_regions(self) -> None:
        self.show_view(self.regions)
        self.regions.show_selected_cells()

    def escape(self) -> None:
        if self.task_bar.task and not (
            self.workspace.preview and self.task_bar.task.lane in ("curve", "priors", "placebo")
        ):
            self.task_bar.cancel_task()
        else:
            self.workspace.show_preview(None)

    def report(self, error: BaseException) -> None:
        if isinstance(error, HesDeskError):
            dialogs.tell(self, "HES Desk", str(error), warning=True)
            return
        logging.getLogger("hesdesk").error("Unexpected error", exc_info=error)
        text = f"Something went wrong that should not have: {error!r}\n\nYour work is still open. "
        text += f"The details are in {state_folder() / LOG}."
        if any(
            box.windowTitle() == "Unexpected error" and box.isVisible()
            for box in self.findChildren(QMessageBox)
        ):
            return  # An error in a repaint would otherwise open dialogs without end.
        dialogs.tell(self, "Unexpected error", text, "".join(traceback.format_exception(error)), warning=True)

    def _offer_epsilon(self, error: InfeasibleError) -> None:
        if (smallest := error.smallest_epsilon) is None:
            self.report(error)
            return

        shown = math.ceil(smallest * 1e4 - 1e-9) / 1e4  # The epsilon field has four decimals.

        def retry() -> None:
            self.learn_jobs.set_epsilon(shown)
            self.learn_jobs.learn()

        dialogs.ask(self, "Epsilon is too small", str(error), {f"&Learn at Epsilon {shown:g}": retry})

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.projects.modified and not self._may_close:
            event.ignore()
            self.projects.if_saved(self._close_now)
            return
        save_layout(self)
        self.workspace.tasks.shut_down()
        self.projects.close()
        super().closeEvent(event)

    def _close_now(self) -> None:
        self._may_close = True
        QTimer.singleShot(0, self, self.close)
