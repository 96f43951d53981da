"""The editor tab."""

from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QGridLayout, QWidget

from hesdesk.gui.editor.actions import CellActions
from hesdesk.gui.editor.commands import CellCommands
from hesdesk.gui.editor.grid import TableGrid
from hesdesk.gui.editor.legend import AxisName, Legend
from hesdesk.gui.editor.looks import Looks
from hesdesk.gui.editor.picker import TablePicker
from hesdesk.gui.widgets import View, action, column
from hesdesk.gui.workspace import Workspace
from hesdesk.wording import spaced


class LabelledGrid(QWidget):
    """A grid with the names of its row and column inputs."""

    def __init__(self, workspace: Workspace, compact: bool = False) -> None:
        super().__init__()
        self.grid = TableGrid(workspace, compact)
        self.across, self.down = AxisName(upright=False), AxisName(upright=True)
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.across, 0, 1)
        layout.addWidget(self.down, 1, 0)
        layout.addWidget(self.grid, 1, 1)
        self.grid.laid_out.connect(self._name_axes)

    def _name_axes(self) -> None:
        grid = self.grid
        geometry, names = grid.layout_now, grid.workspace.axis_names
        self.across.show_name(f"Columns: {spaced(names[geometry.across])}", grid.horizontalHeader().length())
        down = "" if geometry.down is None else f"Rows: {spaced(names[geometry.down])}"
        self.down.show_name(down, grid.verticalHeader().length())


class EditorView(View):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, follows_selection=True)
        self.picker = TablePicker(workspace)
        self.labelled = LabelledGrid(workspace)
        self.grid = self.labelled.grid
        self.commands = CellCommands(workspace)
        self.cell_actions = CellActions(self, self.commands)
        self.cell_actions.attach(self.grid)
        self.grid.typed.connect(self.commands.type)
        self.grid.doubleClicked.connect(self._offer_grades)
        self.addAction(action(self, "Choose a Grade", self._offer_grades, "F2"))
        self.setFocusProxy(self.grid)
        layout = column(self.picker, self.labelled, Legend(), margin=6)
        layout.setStretchFactor(self.labelled, 1)
        self.setLayout(layout)

    def refresh(self) -> None:
        workspace = self.workspace
        self.grid.show_looks(Looks.of_selection(workspace))

    def _offer_grades(self) -> None:
        box = self.grid.visualRect(self.grid.index_of(self.workspace.selection.current))
        self.cell_actions.show_grades(self.grid.viewport().mapToGlobal(box.bottomLeft()))
