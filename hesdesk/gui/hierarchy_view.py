"""The inputs flowing through the nodes to the final score."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QFont, QKeyEvent, QMouseEvent, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QLineEdit

from hesdesk.gui import theme
from hesdesk.gui.canvas import Canvas, nearest_towards
from hesdesk.gui.editor.looks import CENTRE, outline
from hesdesk.gui.editor.picker import OwnTableButton
from hesdesk.gui.widgets import ElidedLabel, View, button, caption, column, menu_text, row
from hesdesk.gui.workspace import Workspace
from hesdesk.tables.scale import fold
from hesdesk.tables.system import System
from hesdesk.wording import spaced

ROW, NODE_HEIGHT = 27.0, 40.0
INPUT_WIDTH, NODE_WIDTH, GAP = 226.0, 180.0, 42.0
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


def lay_out(system: System) -> dict[str, QRectF]:
    """Inputs in one column, in the order in which the tree reaches them. A node sits level with its inputs."""
    depth: dict[str, int] = {item.name: 0 for item in system.inputs}
    for node in system.nodes:
        depth[node.name] = 1 + max(depth[name] for name in node.inputs)
    order: dict[str, None] = {}
    waiting = [system.final.name]
    while waiting:
        if (name := waiting.pop()) not in order:
            order[name] = None
            waiting += reversed(system.nodes_by_name[name].inputs) if depth[name] else []
    leaves = [name for name in {**order, **depth} if not depth[name]]
    heights = {name: ROW * (index + 0.5) + 8 for index, name in enumerate(leaves)}
    boxes = {name: QRectF(8, y - ROW / 2 + 2, INPUT_WIDTH, ROW - 4) for name, y in heights.items()}
    for level in range(1, depth[system.final.name] + 1):
        nodes = [node for node in system.nodes if depth[node.name] == level]
        wanted = {node.name: float(np.median([heights[name] for name in node.inputs])) for node in nodes}
        floor = NODE_HEIGHT / 2 + 8
        for name in sorted(wanted, key=wanted.__getitem__):
            heights[name] = max(wanted[name], floor)
            floor = heights[name] + NODE_HEIGHT + 6
            left = 8 + INPUT_WIDTH + GAP + (level - 1) * (NODE_WIDTH + GAP)
            boxes[name] = QRectF(left, heights[name] - NODE_HEIGHT / 2, NODE_WIDTH, NODE_HEIGHT)
    return boxes


class HierarchyCanvas(Canvas):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__("Hierarchy")
        self.workspace = workspace
        self.boxes: dict[str, QRectF] = {}
        self._system: System | None = None

    def refresh(self) -> None:
        if (system := self.workspace.document.system) is not self._system:
            self._system, self.boxes = system, lay_out(system)
            boxes = self.boxes.values()
            self.set_extent(
                QSizeF(max(box.right() for box in boxes) + 8, max(box.bottom() for box in boxes) + 8)
            )
        self.update()

    def draw(self, painter: QPainter, visible: QRectF) -> None:
        if (system := self._system) is not self.workspace.document.system or system is None:
            return
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for node in system.nodes:
            chosen = node.name == self.workspace.selection.node
            painter.setPen(QPen(theme.ink() if chosen else theme.faint(), 2.0 if chosen else 1.0))
            target = self.boxes[node.name]
            for index, name in enumerate(node.inputs):
                start = QPointF(self.boxes[name].right(), self.boxes[name].center().y())
                end = QPointF(
                    target.left(), target.top() + target.height() * (index + 1) / (len(node.inputs) + 1)
                )
                path = QPainterPath(start)
                # Straight along its own row, which no box is on, and bending only in the last gap.
                turn, middle = QPointF(end.x() - GAP, start.y()), end.x() - GAP / 2
                path.lineTo(turn)
                path.cubicTo(QPointF(middle, start.y()), QPointF(middle, end.y()), end)
                painter.drawPath(path)
        for name, box in self.boxes.items():
            if box.intersects(visible):
                self._draw_box(painter, name, box)

    def _draw_box(self, painter: QPainter, name: str, box: QRectF) -> None:
        workspace, font = self.workspace, QFont(self.font())
        state = workspace.shown
        system, tables = state.document.system, state.document.tables
        node = system.nodes_by_name.get(name)
        font.setPixelSize(13)
        painter.setFont(font)
        painter.fillRect(box, self.palette().window() if node else self.palette().alternateBase())
        taken = self._draw_grades(painter, name, QRectF(box.left(), box.bottom() - 20, box.width() - 2, 18))

        def write(area: QRectF, text: str) -> None:
            painter.drawText(
                area,
                LEFT,
                painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(area.width())),
            )

        painter.setPen(theme.ink())
        if node is None:
            write(box.adjusted(5, 0, -taken - 3, 0), spaced(name))
            return
        font.setBold(True)
        painter.setFont(font)
        write(box.adjusted(6, 1, -4, -NODE_HEIGHT / 2), spaced(name))
        table = node.table_in(tables)
        changed = int((tables[table].cells != system.baseline(table).cells).sum())
        broken = any(problem.table == table for problem in state.problems)
        font.setBold(False)
        font.setPixelSize(12)
        painter.setFont(font)
        painter.setPen(theme.alarm() if broken else theme.faint())
        about = (
            ("! " if broken else "")
            + ("own table" if table == name else table)
            + (f", {changed} changed" if changed else "")
        )
        write(box.adjusted(6, NODE_HEIGHT / 2 - 1, -taken - 3, -1), about)
        selected = name == workspace.selection.node
        outline(painter, box, theme.accent() if selected else theme.faint(), 3 if selected else 1)

    def _draw_grades(self, painter: QPainter, name: str, area: QRectF) -> float:
        """The picked region's grade at the right of `area`, after the baseline's if that differs."""
        state, region = self.workspace.shown, self.workspace.region
        if region is None:
            return 0.0
        scale, right = state.document.system.scales[name], area.right()
        for index, code in enumerate(
            dict.fromkeys(int(codes[name][region]) for codes in (state.codes, state.baseline_codes))
        ):
            if index:
                painter.setPen(theme.ink())
                painter.drawText(QRectF(right - 15, area.top(), 15, area.height()), CENTRE, "→")
                right -= 15
            text = painter.fontMetrics().elidedText(
                scale.show(code, self.workspace.show_numbers), Qt.TextElideMode.ElideRight, 70
            )
            width = max(19, painter.fontMetrics().horizontalAdvance(text) + 8)
            chip = QRectF(right - width, area.top(), width, area.height())
            fill, ink = theme.grade_colours(scale, code)
            painter.fillRect(chip, fill)
            painter.setPen(ink)
            painter.drawText(chip, CENTRE, text)
            right -= width
        return area.right() - right

    def _node_centres(self) -> dict[str, QPointF]:
        return {name: self.boxes[name].center() for name in self.workspace.document.system.nodes_by_name}

    def clicked(self, point: QPointF, add: bool) -> None:
        for name in self._node_centres():
            if self.boxes[name].contains(point):
                self.workspace.select_node(name)

    def move_by(self, right: int, down: int, add: bool) -> None:
        centres = self._node_centres()
        origin = centres[self.workspace.selection.node or self.workspace.document.system.final.name]
        if name := nearest_towards(origin, right, down, centres):
            self.workspace.select_node(name)
            self.reveal(centres[name])

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if any(self.boxes[name].contains(self.to_drawing(event.position())) for name in self._node_centres()):
            self.workspace.editor_requested.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.workspace.editor_requested.emit()
        else:
            super().keyPressEvent(event)


class HierarchyView(View):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, follows_selection=True)
        self.canvas = HierarchyCanvas(workspace)
        self.region = QLineEdit(placeholderText="type an id")
        self.region.setClearButtonEnabled(True)
        self.region.setMaximumWidth(200)
        self.region.textEdited.connect(self._find)
        self.next_changed = button(
            "Next changed", self._next_changed, "The next region whose final score has changed."
        )
        self.found = ElidedLabel()
        self.edit = button(
            "", workspace.editor_requested.emit, "Open this node's table. A double click or Enter does too."
        )
        self.own = OwnTableButton(workspace)
        self.setFocusProxy(self.canvas)
        top = row(caption("Re&gion", self.region), self.region, self.next_changed, self.found)
        layout = column(top, self.canvas, row(self.edit, self.own, None, self.canvas.controls()), margin=6)
        layout.setStretchFactor(self.canvas, 1)
        self.setLayout(layout)

    def refresh(self) -> None:
        workspace, regions = self.workspace, self.workspace.document.regions
        self.canvas.refresh()
        self.own.refresh()
        self.edit.setText(menu_text(f"Edit {spaced(workspace.selection.node or workspace.selection.table)}"))
        self.region.setEnabled(regions is not None)
        self.next_changed.setEnabled(bool(workspace.shown.changed_regions))
        if regions is None:
            self.found.setText("Open data to follow a region through the hierarchy.")
        elif workspace.region is not None:
            self.found.setText(
                f"{regions.ids[workspace.region]}. Where two grades show, the first is the baseline's."
            )
        else:
            self.found.setText(
                "No region has such an id."
                if self.region.text()
                else "Pick a region to see its grades along the way."
            )

    def _find(self, text: str) -> None:
        regions, wanted = self.workspace.document.regions, fold(text)
        rows: list[int] = []
        if regions is not None and wanted:
            ids = regions.ids
            rows = np.flatnonzero(ids.where(lambda name: name.casefold() == wanted)).tolist()
            rows = rows or np.flatnonzero(ids.where(lambda name: wanted in name.casefold())).tolist()
        self.workspace.pick_region(rows[0] if rows else None)
        self.refresh()

    def _next_changed(self) -> None:
        state, region = self.workspace.shown, self.workspace.region
        final = state.document.system.final.name
        rows = np.flatnonzero(state.codes[final] != state.baseline_codes[final])
        self.region.clear()
        self.workspace.pick_region(
            int(rows[np.searchsorted(rows, -1 if region is None else region, "right") % len(rows)])
        )
