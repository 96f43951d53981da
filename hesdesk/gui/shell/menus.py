"""The menu bar. Everything that the window can do is here, so the keyboard reaches it all."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QSettings
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from hesdesk import __version__
from hesdesk.formats.system_file import hes70
from hesdesk.gui.design.forms import SystemDialog
from hesdesk.gui.dialogs.robust import RobustDialog
from hesdesk.gui.dialogs.search import SearchDialog
from hesdesk.gui.editor.forms import HistoryDialog
from hesdesk.gui.jobs.projects import recent_files
from hesdesk.gui.jobs.table_import import choose_tables
from hesdesk.gui.shell.help import HelpWindow
from hesdesk.gui.widgets import dialogs, theme
from hesdesk.gui.widgets.basics import Keys, action, menu_text
from hesdesk.project.document import Document

if TYPE_CHECKING:
    from hesdesk.gui.shell.window import MainWindow

Standard = QKeySequence.StandardKey
ABOUT = (
    f"HES Desk {__version__}\n\nEdit hierarchies of decision tables, and learn safer ones from data.\n\n"
    "The method is Jia, Ben-Michael and Imai's Bayesian safe policy learning (arXiv 2307.08840). "
    "The HES/70 tables come from the US National Archives, Record Group 330."
)


def add(menu: QMenu, text: str, run: Callable[[], object], *keys: Keys) -> QAction:
    menu.addAction(entry := action(menu, text, run, *keys))
    return entry


class Menus(QObject):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window)
        self.window = window
        bar = window.menuBar()
        self._file(bar.addMenu("&File"))
        self._edit(bar.addMenu("&Edit"))
        self._system(bar.addMenu("S&ystem"))
        self._run(bar.addMenu("&Run"))
        self._view(bar.addMenu("&View"))
        self._help(bar.addMenu("&Help"))
        window.workspace.changed.connect(self._refresh)
        self._refresh()

    def _file(self, menu: QMenu) -> None:
        window = self.window
        add(menu, "&New HES/70 Project", lambda: window.projects.new(Document.new(hes70())), "Ctrl+N")
        add(menu, "New S&ystem", window.systems.new, "Ctrl+Shift+N")
        add(menu, "&Open Project…", window.projects.choose_and_open, "Ctrl+O")
        add(menu, "Open a Syste&m or DEXi Model…", window.systems.choose, "Ctrl+Shift+O")
        self.recent = menu.addMenu("Open &Recent")
        menu.aboutToShow.connect(self.list_recent)
        add(menu, "&Save", window.projects.save, "Ctrl+S")
        add(menu, "Save &As…", lambda: window.projects.save(choose=True), "Ctrl+Shift+S")
        menu.addSeparator()
        add(menu, "Open &Data…", window.fit_jobs.choose_data, "Ctrl+I")
        examples = menu.addMenu("Open a Simulated E&xample")
        add(examples, "&HES/70: Regions and Their Safety", lambda: window.systems.open_example("hes"))
        add(examples, "&Credit: Limits and Profit", lambda: window.systems.open_example("credit"))
        add(menu, "Import &Tables…", lambda: choose_tables(window, window.workspace))
        add(menu, "Import &Benefit and Risk…", window.fit_jobs.import_effects)
        menu.addSeparator()
        export = menu.addMenu("&Export")
        add(export, "&Tables…", window.export_jobs.tables, "Ctrl+E")
        add(export, "Tables as &Grids…", lambda: window.export_jobs.tables(grid=True))
        for text, suffix in (
            ("Excel &Workbook…", ".xlsx"),
            ("&DMN…", ".dmn"),
            ("DE&Xi Model…", ".dxi"),
            ("S&ystem File…", ".json"),
        ):
            add(export, text, partial(window.export_jobs.system, suffix))
        export.addSeparator()
        add(export, "Region &Scores…", window.export_jobs.scores)
        add(export, "&Benefit and Risk…", window.export_jobs.effects)
        add(export, "&Curve…", window.export_jobs.curve)
        export.addSeparator()
        add(export, "Report as &HTML…", lambda: window.check_jobs.export_report(".html"))
        add(export, "Report as &PDF…", lambda: window.check_jobs.export_report(".pdf"))
        menu.addSeparator()
        add(menu, "&Quit", window.close, "Ctrl+Q")

    def list_recent(self) -> None:
        self.recent.clear()
        for number, path in enumerate(recent_files(), 1):
            add(self.recent, f"&{number} {menu_text(str(path))}", partial(self.window.projects.open, path))
        self.recent.setEnabled(not self.recent.isEmpty())

    def _edit(self, menu: QMenu) -> None:
        workspace = self.window.workspace
        self.undo = add(menu, "&Undo", workspace.undo, Standard.Undo)
        self.redo = add(menu, "&Redo", workspace.redo, Standard.Redo, "Ctrl+Y", "Ctrl+Shift+Z")
        add(menu, "&History…", lambda: HistoryDialog(self.window, workspace).open(), "Ctrl+H")
        menu.addSeparator()
        editor = self.window.editor
        menu.addActions(editor.cell_actions.all)
        menu.addSeparator()
        add(menu, "C&onstraints…", editor.edit_constraints, "Ctrl+K")
        add(menu, "Ne&xt Violation", editor.violations.next_violation, "F8")
        add(menu, "Push the Nei&ghbours Along", editor.violations.push_neighbours, "Ctrl+P")
        add(menu, "&Smallest Repair", editor.violations.smallest_repair, "Ctrl+Shift+P")

    def _system(self, menu: QMenu) -> None:
        window, workspace = self.window, self.window.workspace
        add(menu, "Add an &Input…", window.hierarchy.add_input)
        add(menu, "Add a &Node…", window.hierarchy.add_node)
        add(menu, "&Change the Selected Input or Node…", window.hierarchy.change)
        add(menu, "&Remove the Selected Input or Node", window.hierarchy.remove)
        add(menu, "Name and Co&variates…", lambda: workspace.open_editor(SystemDialog(window, workspace)))
        menu.addSeparator()
        add(menu, "&Fill the Table from a Rule…", window.editor.fill_from_rule)
        add(menu, "Make the Present Tables the &Baseline", window.systems.adopt_present_tables)

    def _run(self, menu: QMenu) -> None:
        window = self.window
        add(menu, "Outcome &Model Settings…", window.fit_jobs.edit_model, "Ctrl+M")
        add(menu, "&Fit", window.fit_jobs.fit, "F5")
        add(menu, "Fit the &Other Outcomes", window.fit_jobs.fit_others)
        add(menu, "Suggest a &Prior", window.check_jobs.suggest)
        add(menu, "Rows &Set Aside…", window.fit_jobs.show_excluded)
        menu.addSeparator()
        add(menu, "Search S&ettings…", lambda: SearchDialog(window, window.workspace).open())
        add(menu, "&Robust Learning…", lambda: RobustDialog(window, window.workspace).open())
        add(menu, "&Learn Tables", window.learn_jobs.learn, "F6")
        add(menu, "Draw the &Curve", window.learn_jobs.draw, "F7")
        self.apply = add(menu, "&Apply the Preview", window.workspace.apply_preview, "Ctrl+Shift+A")
        add(menu, "Cancel, or &Discard the Preview", window.escape, "Esc")
        menu.addSeparator()
        add(menu, "S&imulation Study…", self._simulate)

    def _simulate(self) -> None:
        from hesdesk.gui.dialogs.simulation import SimulationDialog  # It brings SciPy and pandas.

        SimulationDialog(self.window, self.window.workspace).open()

    def _view(self, menu: QMenu) -> None:
        window = self.window
        for index in range(window.tabs.count()):
            add(
                menu,
                f"&{index + 1} {window.tabs.tabText(index)}",
                partial(window.show_view, window.tabs.widget(index) or window.editor),
                f"Ctrl+{index + 1}",
            )
        menu.addSeparator()
        workspace = window.workspace
        self.numbers = add(
            menu,
            "Grades as &Numbers",
            lambda: workspace.set_display(not workspace.show_numbers, workspace.overlay),
            "Ctrl+G",
        )
        self.numbers.setCheckable(True)
        themes, group = menu.addMenu("&Theme"), QActionGroup(self)
        for name in theme.THEMES:
            entry = add(themes, f"&{name.title()}", partial(self._set_theme, name))
            entry.setCheckable(True)
            entry.setChecked(name == QSettings().value("theme", "system"))
            group.addAction(entry)

    def _help(self, menu: QMenu) -> None:
        add(menu, "Guided &Tour and Manual", lambda: HelpWindow(self.window).show(), "F1")
        add(menu, "Window and &Keys", lambda: HelpWindow(self.window, "window.md").show())
        add(menu, "&About HES Desk", lambda: dialogs.tell(self.window, "About HES Desk", ABOUT))

    def _set_theme(self, name: str) -> None:
        QSettings().setValue("theme", name)
        theme.apply_theme(name)
        self.window.workspace.changed.emit()

    def _refresh(self) -> None:
        workspace = self.window.workspace
        undo = "the preview" if workspace.preview else workspace.history.undo_label
        for entry, verb, what in (
            (self.undo, "&Undo", undo),
            (self.redo, "&Redo", workspace.history.redo_label),
        ):
            entry.setEnabled(what is not None)
            entry.setText(f"{verb} {menu_text(what or '')}".strip())
        self.numbers.setChecked(workspace.show_numbers)
        self.apply.setEnabled(workspace.preview is not None)
