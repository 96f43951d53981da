"""The verdict on the tables on show, above all else in the window."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent

from hesdesk.gui.models import conditions
from hesdesk.gui.models.workspace import Workspace
from hesdesk.gui.widgets.basics import STRETCH, ElidedLabel, View, button, column, menu_text, row, tip
from hesdesk.gui.widgets.theme import set_alarm
from hesdesk.project.staleness import fit_is_stale
from hesdesk.study.check import Remedy
from hesdesk.wording import without_options

REMEDIES = {
    "cluster": "Cluster by {} and fit",
    "covariate": "Adjust for {} and fit",
    "overrides": "Explain the overrides…",
    "limit": "Set a limit…",
}

PILOT = Remedy("pilot")


class VerdictBar(View):
    """Shows the verdict, its notes and the next step.

    Always three lines high, so that the tables do not jump while a key changes the verdict.
    """

    def __init__(self, workspace: Workspace, apply_remedy: Callable[[Remedy], None]) -> None:
        super().__init__(workspace)
        self.text, self.notes, self.next_step = ElidedLabel(), ElidedLabel(), ElidedLabel()
        self.text.setAccessibleName("Verdict")
        font = self.text.font()
        font.setBold(True)
        font.setPointSizeF(font.pointSizeF() * 1.1)
        self.text.setFont(font)
        self.notes.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._offered: Remedy | None = None
        self.remedy = button("", lambda: apply_remedy(self._offered) if self._offered else None)
        self.pilot = button("Plan a pilot", lambda: apply_remedy(PILOT))
        lines = column(self.text, self.notes, self.next_step, STRETCH)
        lines.setSpacing(1)
        self.setFixedHeight(self.text.sizeHint().height() + 2 * self.notes.sizeHint().height() + 3)
        layout = row(lines, self.remedy, self.pilot)
        layout.setContentsMargins(4, 0, 4, 0)
        self.setLayout(layout)
        workspace.tasks.changed.connect(self.invalidate)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        workspace, state = self.workspace, self.workspace.shown
        verdict, alarming, remedy = state.review.verdict, False, None
        if verdict is None:
            text, alarming = "No verdict yet.", bool(state.violations)
            notes = f"These tables break a constraint: {state.violations[0].message}." if alarming else ""
            step = (
                conditions.outcome(workspace)
                or "Learn tables (F6), or fit (F5) to see what your own edits do."
            )
        elif fit_is_stale(state.document):
            text, notes, step = (
                "No verdict: the model's settings have changed.",
                "",
                "Fit again (F5) to use them.",
            )
        elif not (
            state.review.changed_cases or state.review.changed_aside or workspace.preview or state.violations
        ):
            text = workspace.document.system.rows.say("No verdict yet: every region has its baseline grade.")
            notes = " ".join(check.text for check in state.review.checks if check.passed is False)
            step = "Edit a cell, or learn tables (F6)."
        else:
            text, notes, alarming = verdict.text, " ".join(verdict.notes), verdict.alarming
            step, remedy = verdict.next_step, verdict.remedy
        text, notes = without_options(text), without_options(notes)
        self.pilot.setVisible(piloting := remedy == PILOT)
        room = self.width() - 8 - self._offer_remedy(None if piloting else remedy)
        room -= (self.pilot.sizeHint().width() + 6) * piloting
        if self.text.fontMetrics().horizontalAdvance(text) > room:  # The rest takes the second line.
            first, stop, rest = text.partition(". ")
            text, notes = first + stop.strip(), f"{rest} {notes}".strip()
        self.text.setText(text)
        self.notes.setText(notes)
        self.notes.setVisible(bool(notes))
        self.next_step.setText(f"Next: {without_options(step)}")
        set_alarm(self.text, alarming)

    def _offer_remedy(self, own: Remedy | None) -> int:
        """Show the button for a check's remedy or else the verdict's `own`, and return the width that it takes."""
        state = self.workspace.shown
        checks = (
            []
            if fit_is_stale(state.document)
            else sorted(state.review.checks, key=lambda check: check.passed is not False)
        )
        check = next((check for check in checks if check.remedy), None)
        self._offered = remedy = check.remedy if check else own
        self.remedy.setVisible(remedy is not None)
        if remedy is None:
            return 0
        name = self.fontMetrics().elidedText(remedy.column, Qt.TextElideMode.ElideRight, 120)
        self.remedy.setText(REMEDIES[remedy.kind].format(menu_text(name)))
        self.remedy.setToolTip(tip(without_options(check.text) if check else ""))
        return self.remedy.sizeHint().width() + 6
