"""The main window: it only puts the parts together."""

import logging
import math
import traceback

from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QFrame, QMainWindow, QScrollArea, QTabWidget

from hesdesk.errors import HesDeskError, InfeasibleError
from hesdesk.gui import dialogs
from hesdesk.gui.bars import PreviewBanner, TaskBar
from hesdesk.gui.curve_view import CurveView
from hesdesk.gui.dag_view import DagView
from hesdesk.gui.editor.view import EditorView
from hesdesk.gui.exporting import Exporting
from hesdesk.gui.hierarchy_view import HierarchyView
from hesdesk.gui.learning import Learning
from hesdesk.gui.menus import Menus
from hesdesk.gui.scoreboard import Scoreboard
from hesdesk.gui.steps import StepsPanel
from hesdesk.gui.studying import Studying
from hesdesk.gui.widgets import boxed, column, row
from hesdesk.gui.workspace import Workspace
from hesdesk.project.document import Document


class MainWindow(QMainWindow):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setWindowTitle("HES Desk")
        self.workspace = workspace = Workspace(document, self)
        self.learning = Learning(workspace)
        self.studying = Studying(self, workspace)
        self.exporting = Exporting(self, workspace, self.learning)
        self.scoreboard = Scoreboard(workspace)
        self.steps = StepsPanel(workspace, self.studying, self.learning, self.exporting)
        self.banner = PreviewBanner(workspace)
        self.task_bar = TaskBar(workspace.tasks)
        self.editor = EditorView(workspace)
        self.curve = CurveView(workspace, self.learning)
        self.dag = DagView(workspace, self.editor.cell_actions)
        self.hierarchy = HierarchyView(workspace)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.editor, "Tables")
        self.tabs.addTab(self.dag, "DAG")
        self.tabs.addTab(self.hierarchy, "Hierarchy")
        self.tabs.addTab(self.curve, "Curve")
        self._lay_out()
        self.menus = Menus(self)
        workspace.told.connect(lambda text: self.statusBar().showMessage(text, 15_000))
        workspace.failed.connect(self.report)
        workspace.editor_requested.connect(lambda: self.show_tab(0))
        self.learning.infeasible.connect(self._offer_epsilon)
        self.resize(1340, 700)
        self.editor.setFocus()

    def _lay_out(self) -> None:
        side = QScrollArea(widgetResizable=True)
        side.setWidget(self.steps)
        side.setFrameShape(QFrame.Shape.NoFrame)
        side.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        side.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        side.setFixedWidth(
            max(self.steps.minimumSizeHint().width() + 18, 36 * self.fontMetrics().averageCharWidth() + 24)
        )
        self.setCentralWidget(
            boxed(column(self.scoreboard, row(side, column(self.banner, self.tabs)), margin=6))
        )
        self.statusBar().addPermanentWidget(self.task_bar)
        # The same height with and without a task, so that the views do not jump.
        self.statusBar().setFixedHeight(self.task_bar.sizeHint().height() + 6)

    def show_tab(self, index: int) -> None:
        self.tabs.setCurrentIndex(index)
        self.tabs.currentWidget().setFocus()

    def escape(self) -> None:
        if self.task_bar.task and not (self.workspace.preview and self.task_bar.task.lane == "curve"):
            self.task_bar.cancel_task()
        else:
            self.workspace.show_preview(None)

    def report(self, error: BaseException) -> None:
        if isinstance(error, HesDeskError):
            dialogs.tell(self, "HES Desk", str(error), warning=True)
            return
        logging.getLogger("hesdesk").error("Unexpected error", exc_info=error)
        text = f"Something went wrong that should not have: {error!r}\n\nYour work is still open."
        dialogs.tell(self, "Unexpected error", text, "".join(traceback.format_exception(error)), warning=True)

    def _offer_epsilon(self, error: InfeasibleError) -> None:
        if (smallest := error.smallest_epsilon) is None:
            self.report(error)
            return

        shown = math.ceil(smallest * 1e4 - 1e-9) / 1e4  # The epsilon field has four decimals.

        def retry() -> None:
            self.learning.set_epsilon(shown)
            self.learning.learn()

        dialogs.ask(self, "Epsilon is too small", str(error), {f"&Learn at Epsilon {shown:g}": retry})

    def closeEvent(self, event: QCloseEvent) -> None:
        self.workspace.tasks.shut_down()
        super().closeEvent(event)
