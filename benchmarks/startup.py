"""From starting Python to a painted window, against a bare PySide6 window with one pyqtgraph plot."""

import os
import subprocess
import sys
import tempfile

import common

# Both programs end once their window has been painted and the event loop is idle.
WATCH = """
import os
from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QApplication

class Watch(QObject):
    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint:
            QTimer.singleShot(0, lambda: os._exit(0))
        return False

run_loop = QApplication.exec
def watched_loop(app):
    app.installEventFilter(watch := Watch())
    for widget in app.topLevelWidgets():
        widget.update()
    return run_loop()
QApplication.exec = watched_loop
"""
BARE = """
import pyqtgraph
from PySide6.QtWidgets import QMainWindow
app, window = QApplication([]), QMainWindow()
window.setCentralWidget(plot := pyqtgraph.PlotWidget())
plot.plot([1, 2, 3])
window.show()
app.exec()
"""
OURS = "from hesdesk.__main__ import main; main([])"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        environment = {**os.environ, "XDG_CONFIG_HOME": scratch, "XDG_DATA_HOME": scratch}
        # The warm-up run caches bytecode for both programs alike, as installing does.
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        environment["PYTHONPYCACHEPREFIX"] = scratch
        if not os.environ.get("DISPLAY"):
            environment.setdefault("QT_QPA_PLATFORM", "offscreen")

        def starter(program):
            command = [sys.executable, "-c", WATCH + program]
            return lambda: subprocess.run(
                command, cwd=common.ROOT, env=environment, check=True, capture_output=True, timeout=30
            )

        bare, ours = common.median_times([starter(BARE), starter(OURS)], repeats=9)
    common.start_table()
    common.report(
        "Start to a painted window",
        f"{ours:.2f} s against {bare:.2f} s, {ours / bare:.2f} ×",
        "2 ×",
        ours <= 2 * bare,
    )
