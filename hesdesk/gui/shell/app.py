"""Start the application."""

import contextlib
import gc
import logging
import os
import sys
from logging.handlers import RotatingFileHandler
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QSettings, Qt, QTimer
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication

from hesdesk.children import leave_a_core
from hesdesk.formats.system_file import hes70
from hesdesk.gui.jobs.projects import state_folder
from hesdesk.gui.shell.window import LOG, MainWindow
from hesdesk.gui.widgets.theme import apply_theme
from hesdesk.paths import resource
from hesdesk.project.document import Document


def configure(app: QApplication) -> None:
    app.setOrganizationName("hesdesk")
    app.setApplicationName("hesdesk")
    app.setDesktopFileName("hesdesk")
    app.setWindowIcon(QIcon(str(resource("icon.png"))))
    app.setStyle("Fusion")
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    apply_theme(str(QSettings().value("theme", "system")))
    _collect_on_this_thread(app)
    leave_a_core()
    # A repaint takes the interpreter lock back hundreds of times, and each waits this long for a worker.
    sys.setswitchinterval(0.0002)


def _collect_on_this_thread(app: QApplication) -> None:
    """Run the garbage collector on the window's thread alone.

    A collection that starts in a worker would destroy Qt objects there, which crashes.
    """

    def collect() -> None:
        young, middle, old = gc.get_count()
        if young > 700:
            gc.collect(0 if middle < 2 else 1 if old < 500 else 2)

    # A full collection takes long enough to notice, so it waits for the user to look elsewhere.
    app.applicationStateChanged.connect(
        lambda state: (
            state != Qt.ApplicationState.ApplicationActive and gc.get_count()[2] > 20 and gc.collect()
        )
    )
    gc.disable()
    timer = QTimer(app, interval=100)
    timer.timeout.connect(collect)
    timer.start()


def start_log() -> None:
    with contextlib.suppress(OSError):
        state_folder().mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(
            state_folder() / LOG, maxBytes=1_000_000, backupCount=1, encoding="utf-8", delay=True
        )
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        logging.getLogger("hesdesk").addHandler(handler)


class _FileOpener(QObject):
    """Opens a double-clicked file on macOS, which hands it over as an event and not as an argument."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent):
            self._window.open_file(Path(event.file()))
        return False


def run(file: Path | None, system_file: Path | None) -> int:
    if sys.platform == "linux" and not any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    ):
        print(
            "hesdesk: there is no display for the window. 'hesdesk --help' lists the commands.",
            file=sys.stderr,
        )
        return 2
    app = QApplication(sys.argv[:1])
    configure(app)
    start_log()
    window = MainWindow(Document.new(hes70()), with_start_page=True)
    sys.excepthook = lambda kind, error, trace: window.report(error)
    if sys.platform == "darwin":
        app.installEventFilter(_FileOpener(window))
    window.show()
    if system_file:
        if file:  # The data can be matched to its columns only once the system is there.
            window.workspace.opened.connect(
                lambda: window.open_file(file), Qt.ConnectionType.SingleShotConnection
            )
        window.jobs.systems.open(system_file)
    elif file:
        window.open_file(file)
    window.jobs.projects.offer_recovery()
    gc.freeze()  # What start-up made stays for good, so no collection need look at it.
    return app.exec()
