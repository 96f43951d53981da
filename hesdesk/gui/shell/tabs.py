"""The editor and the tabs beside it."""

from functools import partial

from PySide6.QtCore import QEvent, QSize, Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from hesdesk.gui.editor.view import EditorView
from hesdesk.gui.jobs.all import Jobs
from hesdesk.gui.models.workspace import Workspace
from hesdesk.gui.views.cases import CasesView
from hesdesk.gui.views.checks import ChecksView
from hesdesk.gui.views.curve import CurveView
from hesdesk.gui.views.dag import DagView
from hesdesk.gui.views.hierarchy import HierarchyView
from hesdesk.gui.views.pilot import PilotView
from hesdesk.gui.views.versions import VersionsView
from hesdesk.gui.widgets.basics import boxed, label, menu_text, row
from hesdesk.gui.widgets.pages import Pages


class Tabs(QTabWidget):
    """A tab with several pages has their list in the corner. A click on the tab shows its home page."""

    shown = Signal()
    _least = QSize()

    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__()
        self.editor = EditorView(workspace)
        self.editor.changes.locked.connect(lambda: jobs.learning.learn())
        self.editor.constraints_changed.connect(jobs.learning.renew_preview)
        self.curve = CurveView(workspace, jobs.learning)
        self.dag = DagView(workspace, self.editor.cell_actions)
        self.hierarchy = HierarchyView(workspace)
        self.cases = CasesView(workspace, jobs.exports)
        self.versions = VersionsView(workspace)
        self.checks = ChecksView(workspace, jobs)
        self.pilot = PilotView(workspace, jobs.pilots)
        self.tables = Pages(
            "Page", {"Editor": self.editor, "Hierarchy": self.hierarchy, "Versions": self.versions}
        )
        for view, title in (
            (self.tables, "Tables"),
            (self.dag, "DAG"),
            (self.curve, "Curve"),
            (self.cases, "Regions"),
            (self.checks, "Checks"),
            (self.pilot, "Pilot"),
        ):
            self.addTab(view, title)
        self._caption = label("Page")
        self.setCornerWidget(
            boxed(row(self._caption, self.tables.choice, self.checks.choice, self.pilot.choice))
        )
        self.currentChanged.connect(self._offer_pages)
        self.tabBarClicked.connect(self.show_tab)
        self._offer_pages()
        workspace.changed.connect(partial(self._name_rows, workspace))
        self._name_rows(workspace)
        jobs.fits.added.connect(partial(self._show_added, workspace))
        workspace.focus.editor_requested.connect(lambda: self.show_view(self.editor))
        workspace.focus.cell_cases_requested.connect(self._show_cell_cases)
        workspace.focus.hierarchy_requested.connect(lambda: self.show_view(self.hierarchy))

    def event(self, event: QEvent) -> bool:
        """Drop layout requests that change no size, since each would repaint the whole tab."""
        if event.type() == QEvent.Type.LayoutRequest:
            before, self._least = self._least, self.minimumSizeHint()
            if before == self._least:
                return True
        return super().event(event)

    def show_tab(self, index: int) -> None:
        if tab := self.widget(index):
            self.show_view(tab.home if isinstance(tab, Pages) else tab)

    def show_view(self, view: QWidget) -> None:
        if isinstance(pages := view.parentWidget(), Pages):
            pages.setCurrentWidget(view)
        self.setCurrentWidget(pages if isinstance(pages, Pages) else view)
        self.shown.emit()
        view.setFocus()

    def _show_added(self, workspace: Workspace, origin: object) -> None:
        """After cases that changed tables graded, the first question is whether the change worked."""
        if origin in (graded := list(workspace.document.unpiloted.values()))[-1:] and graded[-2:-1] != [
            origin
        ]:
            self.show_view(self.pilot.before_after)

    def _offer_pages(self) -> None:
        self._caption.setVisible(isinstance(self.currentWidget(), Pages))
        for pages in (self.tables, self.checks, self.pilot):
            pages.choice.setVisible(pages is self.currentWidget())

    def _name_rows(self, workspace: Workspace) -> None:
        title, at = menu_text(workspace.document.system.rows.say("Regions")), self.indexOf(self.cases)
        if title != self.tabText(at):
            self.setTabText(at, title)

    def _show_cell_cases(self) -> None:
        self.show_view(self.cases)
        self.cases.show_selected_cells()
