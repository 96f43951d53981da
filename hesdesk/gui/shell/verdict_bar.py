"""The verdict on the tables on show, above all else in the window."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent

from hesdesk.gui.widgets.basics import ElidedLabel, View, column
from hesdesk.gui.widgets.theme import set_alarm
from hesdesk.gui.workspace import Workspace


class VerdictBar(View):
    """Shows the verdict and its notes.

    Always two lines high, so that the tables do not jump while a key changes the verdict.
    """

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.text, self.notes = ElidedLabel(), ElidedLabel()
        self.text.setAccessibleName("Verdict")
        font = self.text.font()
        font.setBold(True)
        font.setPointSizeF(font.pointSizeF() * 1.1)
        self.text.setFont(font)
        self.notes.setAlignment(Qt.AlignmentFlag.AlignTop)
        layout = column(self.text, self.notes)
        layout.setContentsMargins(4, 0, 4, 0)
        layout.setSpacing(1)
        self.setLayout(layout)
        workspace.tasks.changed.connect(self.invalidate)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        workspace, state = self.workspace, self.workspace.shown
        verdict, alarming = state.verdict, False
        if verdict is None:
            text, notes = "No verdict yet.", workspace.next_step
        elif state.document.fit_is_stale:
            text, notes = "No verdict: the model's settings have changed.", "Fit again (F5) to use them."
        elif not (state.changed_regions or state.changed_aside or workspace.preview or state.violations):
            text = workspace.rows.say("No verdict yet: every region has its baseline grade.")
            notes = " ".join(
                ["Edit a cell, or learn tables (F6).", *(c.text for c in state.checks if c.passed is False)]
            )
        else:
            text, notes, alarming = verdict.text, " ".join(verdict.notes), verdict.alarming
        if (
            self.text.fontMetrics().horizontalAdvance(text) > self.text.width()
        ):  # The rest takes the second line.
            first, stop, rest = text.partition(". ")
            text, notes = first + stop.strip(), f"{rest} {notes}".strip()
        self.text.setText(text)
        self.notes.setText(notes)
        set_alarm(self.text, alarming)
