import gc
import threading

import pytest
from PySide6.QtCore import QPoint, QSettings, Qt
from PySide6.QtGui import QFont, QFontDatabase
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QMessageBox,
    QPushButton,
    QRadioButton,
)

from hesdesk.formats.drawing import fonts
from hesdesk.gui.jobs import projects
from hesdesk.gui.shell.app import configure
from hesdesk.gui.shell.window import MainWindow
from hesdesk.project.document import Document
from hesdesk.study import fitting


class User:
    """Drives a window by clicks and keys."""

    def __init__(self, qtbot, monkeypatch, window):
        self.qtbot, self.monkeypatch, self.window = qtbot, monkeypatch, window
        self.workspace, self.grid = window.workspace, window.tabs.editor.grid

    @property
    def document(self):
        return self.workspace.document

    @property
    def assessment(self):
        return self.workspace.shown.review.assessment

    @property
    def changes(self):
        return self.window.tabs.editor.changes

    @property
    def status(self):
        return self.window.statusBar().currentMessage()

    def will_choose(self, path, to_save=None):
        """Answer the next file chooser, which is the system's and not ours to test."""
        self.monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *arguments: (str(path), ""))
        self.monkeypatch.setattr(
            QFileDialog, "getSaveFileName", lambda *arguments: (str(to_save or path), "")
        )
        self.monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *arguments: ([str(path)], ""))
        self.monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *arguments: str(path))

    def click(self, widget):
        assert widget.isVisible() and widget.isEnabled()
        ticked = isinstance(widget, QCheckBox | QRadioButton)  # These may be far wider than their text.
        where = QPoint(8, widget.height() // 2) if ticked else widget.rect().center()
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, pos=where)

    def click_cell(self, cell, modifier=Qt.KeyboardModifier.NoModifier):
        centre = self.grid.visualRect(self.grid.index_of(cell)).center()
        self.grid.setFocus()
        self.qtbot.mouseClick(self.grid.viewport(), Qt.MouseButton.LeftButton, modifier, centre)

    def press(self, *keys):
        for key in keys:
            self.qtbot.keySequence(self._focused(), key)

    def type(self, text):
        self.qtbot.keyClicks(self._focused(), text)

    def fill(self, field, text):
        field.setFocus()
        field.selectAll()
        self.qtbot.keyClicks(field, text)

    def pick(self, choice, text):
        """Choose from a list by the arrow keys."""
        target = choice.findText(text, Qt.MatchFlag.MatchStartsWith)
        assert target >= 0 and choice.isEnabled()
        choice.showPopup()
        self.qtbot.keyClick(choice.view(), Qt.Key.Key_Home)
        for _ in range(target):
            self.qtbot.keyClick(choice.view(), Qt.Key.Key_Down)
        self.qtbot.keyClick(choice.view(), Qt.Key.Key_Return)
        assert choice.currentIndex() == target

    def menu(self, *path):
        actions = self.window.menuBar().actions()
        for text in path:
            found = next(action for action in actions if action.text().replace("&", "").startswith(text))
            actions = found.menu().actions() if found.menu() else []
        assert found.isEnabled()
        found.trigger()

    def export(self, kind):
        self.press("Ctrl+E")
        dialog = self.dialog()
        item = dialog.kinds.findItems(kind, Qt.MatchFlag.MatchStartsWith)[0]
        self.qtbot.mouseClick(
            dialog.kinds.viewport(), Qt.MouseButton.LeftButton, pos=dialog.kinds.visualItemRect(item).center()
        )
        self.click(dialog.ok)

    def new(self, start):
        self.press("Ctrl+N")
        self.pick(self.dialog().findChild(QComboBox), start)
        self.click(self.dialog().ok)

    def in_hierarchy(self, text):
        self.press("Ctrl+7")
        self.click(
            next(
                own
                for own in self.window.tabs.hierarchy.findChildren(QPushButton)
                if own.text().startswith(text)
            )
        )

    def choose_size(self, size):
        self.click(self.window.banner.sizes[size])
        self.wait()

    def open_page(self, tabs, title):
        if hasattr(tabs, "choice"):
            self.pick(tabs.choice, title)
            return tabs.currentWidget()
        at = [tabs.tabText(index) for index in range(tabs.count())].index(title)
        self.qtbot.mouseClick(
            tabs.tabBar(), Qt.MouseButton.LeftButton, pos=tabs.tabBar().tabRect(at).center()
        )
        return tabs.currentWidget()

    def open_check(self, title):
        self.press("Ctrl+5")
        return self.open_page(self.window.tabs.checks, title)

    def wait(self):
        self.qtbot.waitUntil(lambda: not self.workspace.tasks.active, timeout=180_000)

    def dialogs(self):
        return [dialog for dialog in self.window.findChildren(QDialog) if dialog.isVisible()]

    def dialog(self):
        self.qtbot.waitUntil(lambda: bool(self.dialogs()), timeout=30_000)
        return self.dialogs()[-1]

    def answer(self, text):
        """Click a message box's button, and return its message."""
        box = self.dialog()
        assert isinstance(box, QMessageBox)
        message = box.text()
        self.click(
            next(button for button in box.buttons() if button.text().replace("&", "").startswith(text))
        )
        return message

    def load(self, path):
        self.will_choose(path)
        self.press("Ctrl+I")
        if self.document.cases is not None:
            self.click(self.dialog().replace)
            self.click(self.dialog().ok)
        self.wait()
        for end in self.dialog().values.ends.values():  # Which end is 1: the first that is offered.
            self.pick(end, end.itemText(1))
        self.press("Return")
        self.qtbot.waitUntil(lambda: not self.dialogs(), timeout=30_000)

    def fit(self):
        """Start a fit, and say that more is better if the window asks."""
        self.press("F5")
        self.review()

    def review(self):
        for dialog in self.dialogs():
            self.click(dialog.more)
            self.click(dialog.ok)

    def _focused(self):
        front = (self.dialogs() or [self.window])[-1]
        if not front.isActiveWindow():
            front.activateWindow()
            self.qtbot.waitUntil(front.isActiveWindow)
        return QApplication.focusWidget() or front


@pytest.fixture(scope="session")
def app(qapp):
    configure(qapp)
    # The layout follows the font, and a machine may have any, or none.
    for bold in (False, True):
        QFontDatabase.addApplicationFont(fonts.base_file(bold))
    font = QFont(fonts.BASE)
    font.setPointSize(9)
    qapp.setFont(font)
    yield qapp
    gc.enable()


@pytest.fixture
def start(app, qtbot, monkeypatch, tmp_path, hes):
    """Opens windows, and checks afterwards that they leave no dialog and no thread behind."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "settings"))
    monkeypatch.setattr(projects, "state_folder", lambda: tmp_path / "state")
    users = []

    def open_window(document=None, with_start_page=False):
        window = MainWindow(document or Document.new(hes), with_start_page)
        window.resize(1340, 720)
        window.show()
        qtbot.waitExposed(window)
        users.append(User(qtbot, monkeypatch, window))
        return users[-1]

    gc.disable()
    yield open_window
    unanswered = [getattr(box, "text", box.windowTitle)() for user in users for box in user.dialogs()]
    for user in users:
        user.workspace.tasks.shut_down()
        user.window.hide()
        user.window.deleteLater()
    gc.collect(1)
    gc.enable()
    assert not unanswered
    assert not [
        thread.name for thread in threading.enumerate() if thread.name.startswith(("hesdesk", "glpk"))
    ]


@pytest.fixture
def user(start):
    return start()


@pytest.fixture(scope="session")
def first_estimate():
    return []


@pytest.fixture
def fitted(user, small_csv, first_estimate):
    """Fitted by keys. The estimate is the same each time, so it is computed once."""
    estimate = fitting.estimate

    def remembered(*arguments):
        first_estimate[:] = first_estimate or [estimate(*arguments)]
        return first_estimate[0]

    user.load(small_csv)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fitting, "estimate", remembered)
        user.fit()
        user.wait()
    return user


@pytest.fixture
def short_curves(monkeypatch):
    """Three points, for tests in which each takes long."""
    monkeypatch.setattr("hesdesk.gui.jobs.tables.epsilon_grid", lambda largest: [0.0, 0.1, 0.2])
