"""Keep the window's size, splitters and display choices from one start to the next."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QSettings, QSize
from PySide6.QtWidgets import QSplitter

from hesdesk.gui.overlays import OVERLAYS

if TYPE_CHECKING:
    from hesdesk.gui.shell.window import MainWindow


def save_layout(window: "MainWindow") -> None:
    settings = QSettings()
    settings.setValue("layout/geometry", window.saveGeometry())
    settings.setValue("layout/tab", window.tabs.tabText(window.tabs.currentIndex()))
    settings.setValue("layout/numbers", "yes" if window.workspace.show_numbers else "no")
    settings.setValue("layout/overlay", window.workspace.overlay)
    for splitter in window.findChildren(QSplitter):
        settings.setValue(f"layout/{splitter.objectName()}", splitter.saveState())


def restore_layout(window: "MainWindow") -> None:
    settings = QSettings()
    if not (
        isinstance(geometry := settings.value("layout/geometry"), QByteArray)
        and window.restoreGeometry(geometry)
    ):
        window.resize(QSize(1500, 860).boundedTo(window.screen().availableSize() - QSize(16, 48)))
    titles = [window.tabs.tabText(index) for index in range(window.tabs.count())]
    if (title := settings.value("layout/tab")) in titles:
        window.tabs.setCurrentIndex(titles.index(str(title)))
    overlay = next((kind for _, kind in OVERLAYS if kind == settings.value("layout/overlay")), "")
    window.workspace.set_display(settings.value("layout/numbers") == "yes", overlay)
    for splitter in window.findChildren(QSplitter):
        if isinstance(state := settings.value(f"layout/{splitter.objectName()}"), QByteArray):
            splitter.restoreState(state)
