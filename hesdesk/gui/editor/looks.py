"""How a cell looks, in the grid and in the DAG. Every state has a shape as well as a colour."""

from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen, QPolygonF

from hesdesk.gui import theme
from hesdesk.gui.workspace import Workspace
from hesdesk.project.state import State
from hesdesk.tables.constraints import Lock
from hesdesk.tables.table import Cell

CENTRE = Qt.AlignmentFlag.AlignCenter


@dataclass(frozen=True)
class Look:
    """`moved` is the sign of the change from the baseline."""

    text: str
    fill: QColor
    ink: QColor
    moved: int = 0
    lock: Lock | None = None
    flagged: bool = False


class Looks:
    """The looks of one table's cells in one state."""

    def __init__(self, state: State, name: str, as_numbers: bool) -> None:
        document = state.document
        self.table, self.baseline = document.tables[name], document.system.baseline(name)
        self.locks = document.constraints.locks_of(name)
        self.problems = state.problems_by_cell(name)
        self.as_numbers = as_numbers

    @classmethod
    def of_selection(cls, workspace: Workspace) -> "Looks":
        return cls(workspace.shown, workspace.selection.table, workspace.show_numbers)

    def of(self, cell: Cell) -> Look:
        scale, value = self.table.output, self.table[cell]
        # "Not evaluated" has the highest code, but gaining a grade should read as a rise.
        now, was = ((code + 1) % (scale.count + 1) for code in (value, self.baseline[cell]))
        return Look(
            scale.show(value, self.as_numbers),
            *theme.grade_colours(scale, value),
            moved=(now > was) - (now < was),
            lock=self.locks.get(cell),
            flagged=cell in self.problems,
        )

    def describe(self, cell: Cell) -> str:
        lines = [f"{self.table.label(cell)} gives {self.table.value_label(cell)}"]
        if self.table[cell] != self.baseline[cell]:
            lines.append(f"Changed from the baseline's {self.baseline.value_label(cell)}")
        if lock := self.locks.get(cell):
            lines.append(f"Locked to {lock.describe(self.table.output)}")
        lines += [f"Problem: {problem.message}" for problem in self.problems.get(cell, [])]
        return "\n".join(lines)


def paint_cell(painter: QPainter, box: QRectF, look: Look, font: QFont) -> None:
    painter.fillRect(box, look.fill)
    font = QFont(font)
    font.setBold(bool(look.moved))
    painter.setFont(font)
    painter.setPen(look.ink)
    text = painter.fontMetrics().elidedText(look.text, Qt.TextElideMode.ElideRight, int(box.width()) - 2)
    painter.drawText(box, CENTRE, text)
    mark = min(9.0, max(5.0, box.height() / 3.4))
    if look.moved:
        _paint_change(painter, QRectF(box.right() - mark - 2, box.top() + 2, mark, mark), look)
    if look.lock:
        _paint_lock(painter, QRectF(box.left() + 2, box.bottom() - mark - 3, mark - 1, mark + 1), look)
    if look.flagged:
        outline(painter, box, QColor("white"), 4)
        outline(painter, box, QColor("#e03000"), 3)
        painter.setPen(QColor("white"))
        badge = QRectF(box.left(), box.top(), mark + 1, mark + 4)
        painter.fillRect(badge, QColor("#e03000"))
        font.setBold(True)
        font.setPixelSize(int(mark + 2))
        painter.setFont(font)
        painter.drawText(badge, CENTRE, "!")


def paint_selection(painter: QPainter, box: QRectF, current: bool) -> None:
    tint = theme.accent()
    tint.setAlpha(0 if current else 70)
    painter.fillRect(box, tint)
    if current:
        outline(painter, box.adjusted(-1, -1, 1, 1), theme.accent(), 4)
    outline(painter, box.adjusted(-1, -1, 1, 1), theme.ink() if current else theme.accent(), 2)


def outline(painter: QPainter, box: QRectF, colour: QColor, width: float) -> None:
    """A frame just inside `box`."""
    pen = QPen(colour, width)
    pen.setJoinStyle(Qt.PenJoinStyle.MiterJoin)
    painter.setPen(pen)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(box.adjusted(width / 2, width / 2, -width / 2, -width / 2))


def _paint_change(painter: QPainter, box: QRectF, look: Look) -> None:
    tip, base = (box.top(), box.bottom()) if look.moved > 0 else (box.bottom(), box.top())
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(look.ink)
    painter.drawPolygon(
        QPolygonF([QPointF(box.center().x(), tip), QPointF(box.left(), base), QPointF(box.right(), base)])
    )


def _paint_lock(painter: QPainter, box: QRectF, look: Look) -> None:
    """A padlock: solid for an exact lock, hollow for a range."""
    body = QRectF(box.left(), box.top() + box.height() * 0.45, box.width(), box.height() * 0.55)
    painter.setPen(QPen(look.ink, 1.1))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawArc(box.adjusted(box.width() * 0.2, 0, -box.width() * 0.2, -box.height() * 0.1), 0, 180 * 16)
    if look.lock and look.lock.exact:
        painter.setBrush(look.ink)
    painter.drawRect(body)
