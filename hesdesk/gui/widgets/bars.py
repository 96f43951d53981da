"""The preview banner and the progress of running work."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QWidget

from hesdesk.gui.tasks import Task, TaskRunner
from hesdesk.gui.widgets import theme
from hesdesk.gui.widgets.basics import button, label, row, tip
from hesdesk.gui.workspace import Workspace


class PreviewBanner(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.text = label(wrap=True)
        self.apply = button(
            "&Apply", workspace.apply_preview, "Make these the present tables. One undo takes it back."
        )
        self.discard = button(
            "Discard", lambda: workspace.show_preview(None), "Go back to the present tables (Esc)."
        )
        layout = row(label("Preview", bold=True), self.text, self.apply, self.discard)
        layout.setContentsMargins(8, 3, 4, 3)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.hide()
        workspace.changed.connect(self._refresh)

    def _refresh(self) -> None:
        if preview := self.workspace.preview:
            steps = "" if preview.steps is None else f" {preview.steps:,} steps."
            stale = "The model, locks or other tables have changed since, so learn again."
            self.text.setText(
                f"of {preview.title}. {stale if self.workspace.preview_is_stale else preview.solver_status + steps}"
            )
        self.setVisible(preview is not None)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.notice_background())


class TaskBar(QWidget):
    """Shows the newest running task."""

    def __init__(self, tasks: TaskRunner) -> None:
        super().__init__()
        self.tasks = tasks
        self.text = label()
        self.bar = QProgressBar(maximum=1000, textVisible=False)
        self.bar.setFixedSize(160, 14)
        self.cancel = button("Cancel", self.cancel_task)
        self.setLayout(row(self.text, self.bar, self.cancel))
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self.hide()
        tasks.changed.connect(self._refresh)

    @property
    def task(self) -> Task | None:
        return next((task for task in reversed(self.tasks.active.values()) if task.label), None)

    def cancel_task(self) -> None:
        if (task := self.task) and task.cancellable:
            self.tasks.cancel(task.lane)

    def _refresh(self) -> None:
        if task := self.task:
            text = f"{task.label}: {task.message}" if task.message else f"{task.label}…"
            self.text.setText(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, 560))
            self.bar.setValue(round(1000 * task.fraction))
            self.cancel.setEnabled(task.cancellable)
            self.cancel.setText("Stop" if task.stoppable else "Cancel")
            self.cancel.setToolTip(
                tip("Stop, and keep the best so far (Esc)." if task.stoppable else "Stop this work (Esc).")
            )
        self.setVisible(task is not None)
