"""The editor and the tabs beside it."""

from PySide6.QtWidgets import QTabWidget, QWidget

from hesdesk.gui.editor.view import EditorView
from hesdesk.gui.jobs.all import Jobs
from hesdesk.gui.views.checks import ChecksView
from hesdesk.gui.views.curve import CurveView
from hesdesk.gui.views.dag import DagView
from hesdesk.gui.views.hierarchy import HierarchyView
from hesdesk.gui.views.importance import ImportanceView
from hesdesk.gui.views.priors import PriorsView
from hesdesk.gui.views.regions import RegionsView
from hesdesk.gui.views.versions import VersionsView
from hesdesk.gui.workspace import Workspace


class Tabs(QTabWidget):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__()
        self.editor = EditorView(workspace)
        self.curve = CurveView(workspace, jobs.learning)
        self.dag = DagView(workspace, self.editor.cell_actions)
        self.hierarchy = HierarchyView(workspace)
        self.regions = RegionsView(workspace, jobs.exports)
        self.versions = VersionsView(workspace)
        self.importance = ImportanceView(workspace, jobs.learning)
        self.priors = PriorsView(workspace, jobs.checks, jobs.exports)
        self.checks = ChecksView(workspace, jobs.fits, jobs.checks, jobs.exports)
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
            self.addTab(view, title)
        workspace.editor_requested.connect(lambda: self.show_view(self.editor))
        workspace.cell_regions_requested.connect(self._show_cell_regions)
        workspace.hierarchy_requested.connect(lambda: self.show_view(self.hierarchy))

    def show_view(self, view: QWidget) -> None:
        self.setCurrentWidget(view)
        view.setFocus()

    def _show_cell_regions(self) -> None:
        self.show_view(self.regions)
        self.regions.show_selected_cells()
