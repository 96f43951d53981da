"""Draws a `Chart` with pyqtgraph."""

import html
import math
import re
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QResizeEvent

from hesdesk.formats.files import write_csv
from hesdesk.gui.widgets import dialogs, theme
from hesdesk.gui.widgets.basics import action, tip
from hesdesk.gui.widgets.images import save_png
from hesdesk.study.chart import COLOURS, Chart, Series

CLICK_RADIUS = 18
SYMBOLS = ("o", "s", "t1", "d", "p", "h")
STYLES = {
    "line": Qt.PenStyle.SolidLine,
    "plain": Qt.PenStyle.SolidLine,
    "dotted": Qt.PenStyle.DotLine,
    "dashed": Qt.PenStyle.DashLine,
    "level": Qt.PenStyle.DashLine,
}


class ChartWidget(pg.PlotWidget):
    point_clicked = Signal(str, int)

    def __init__(self, titled: bool = True, legend: bool = True) -> None:
        super().__init__(enableMenu=False)
        self.chart: Chart | None = None
        self._titled = titled
        self._pressed_at = QPointF()
        self._drawn: list[Any] = []
        self._listed: list[tuple[Any, str]] = []
        self.plot_item = self.getPlotItem()
        # In a row of its own under the axis, where it can hide no data.
        self.legend = pg.LegendItem(verSpacing=-7, horSpacing=12, frame=False) if legend else None
        if self.legend is not None:
            self.legend.layout.setContentsMargins(8, 0, 0, 4)
            self.plot_item.layout.addItem(self.legend, 4, 0, 1, 3, Qt.AlignmentFlag.AlignLeft)
        self.setAntialiasing(True)
        self.setBackground(theme.paper())
        self.setToolTip(tip("Right-click, or press the menu key, to save this plot or its numbers."))
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.addAction(action(self, "Save as &PNG…", lambda: self._save(".png")))
        self.addAction(action(self, "Save the Numbers as &CSV…", lambda: self._save(".csv")))
        self.addAction(action(self, "&Show All", self.plot_item.enableAutoRange))
        self.setMinimumSize(120, 90)
        for side in ("left", "bottom"):
            self.plot_item.getAxis(side).enableAutoSIPrefix(False)

    def show_chart(self, chart: Chart) -> None:
        self.chart = chart
        self.setAccessibleName(chart.title)
        self.setBackground(theme.paper())
        for item in self._drawn:
            self.plot_item.removeItem(item)
        self._drawn = []
        self._label_axes(chart)
        samples = [(self._draw(chart, series), series) for series in chart.series]
        self._listed = [(sample, series.name) for sample, series in samples if series.in_legend]
        self._fill_legend()

    def _fill_legend(self) -> None:
        if self.legend is None:
            return
        self.legend.clear()
        self.legend.setLabelTextColor(theme.ink())
        widths = [self.fontMetrics().horizontalAdvance(name) + 52 for _, name in self._listed] or [1]
        columns = len(widths) if sum(widths) < self.width() else max(1, self.width() // max(widths))
        self.legend.columnCount, self.legend.rowCount = columns, 1
        for sample, name in self._listed:
            self.legend.addItem(sample, html.escape(name))
        self.legend.setFixedHeight(22 * math.ceil(len(self._listed) / columns) + 4)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if vars(self).get("_listed"):
            self._fill_legend()

    def _save(self, suffix: str) -> None:
        if self.chart is None:
            return
        name = re.sub(r"\W+", "_", self.chart.title.lower()) + suffix
        if path := dialogs.file_to_save(
            self, "Save the plot", name, dialogs.PNG if suffix == ".png" else dialogs.CSV
        ):
            if suffix == ".png":
                save_png(self.grab().toImage(), path)
            else:
                write_csv(path, self.chart.rows(), excel=True)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = event.position()
        super().mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        # Not through the items' own click signals: a redraw from inside one frees the item under Qt.
        super().mouseReleaseEvent(event)
        dragged = (event.position() - self._pressed_at).manhattanLength() > 4
        if event.button() == Qt.MouseButton.LeftButton and not dragged and self.chart:
            at, view = self.mapToScene(event.position().toPoint()), self.plot_item.vb
            near = [
                ((view.mapViewToScene(QPointF(x, y)) - at).manhattanLength(), series.key, index)
                for series in self.chart.series
                if series.key
                for index, (x, y) in enumerate(zip(series.x, series.y, strict=True))
            ]
            if near and min(near)[0] <= CLICK_RADIUS:
                self.point_clicked.emit(*min(near)[1:])

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and "plot_item" in vars(self):
            self.setBackground(theme.paper())
            if self.chart:
                self.show_chart(self.chart)

    def _label_axes(self, chart: Chart) -> None:
        if self._titled:
            self.plot_item.setTitle(
                html.escape(chart.title), color=theme.ink(), size=f"{self.font().pointSize()}pt", bold=True
            )
        for side, text, names in (
            ("bottom", chart.x_label, chart.x_names),
            ("left", chart.y_label, chart.y_names),
        ):
            axis = self.plot_item.getAxis(side)
            axis.setPen(theme.faint())
            axis.setTextPen(theme.ink())
            in_percent = side == "bottom" and chart.along_epsilon
            axis.setScale(100 if in_percent else 1)
            axis.setLabel(html.escape(text + " (%)" * in_percent), color=theme.ink().name())
            axis.setTicks([list(enumerate(names))] if names else None)
        self.plot_item.showGrid(x=not chart.x_names, y=True, alpha=0.12)
        self.plot_item.invertY(bool(chart.y_names))

    def _add(self, item: Any) -> Any:
        self.plot_item.addItem(item)
        self._drawn.append(item)
        return item

    def _draw(self, chart: Chart, series: Series) -> Any:
        """Draw one series, and return the item that stands for it in the legend."""
        colour = theme.ink() if series.colour is None else QColor(COLOURS[series.colour % len(COLOURS)])
        colour = colour.lighter(135) if theme.is_dark() else colour
        x, y = np.asarray(series.x, dtype=float), np.asarray(series.y, dtype=float)
        pen = pg.mkPen(colour, width=2, style=STYLES[series.kind]) if series.kind in STYLES else None
        if series.kind == "level":
            self._add(pg.InfiniteLine(y[0], angle=0, pen=pg.mkPen(colour, style=STYLES["level"])))
            return pg.PlotDataItem(pen=pen)
        if series.kind == "band":
            colour.setAlpha(80 if theme.is_dark() else 40)
            edges = pg.PlotCurveItem(x, y), pg.PlotCurveItem(x, np.asarray(series.end, dtype=float))
            self._add(pg.FillBetweenItem(*edges, brush=colour))
            return pg.PlotDataItem(pen=pg.mkPen(colour, width=9))
        if series.kind == "bars":
            centres, width = chart.bar_positions(series)
            return self._add(
                pg.BarGraphItem(x=centres, height=y, width=width, brush=colour, pen=theme.paper())
            )
        if series.kind == "arrows":
            ends = np.asarray(series.end, dtype=float)
            shafts = np.column_stack([x, ends]).ravel()
            self._add(
                pg.PlotCurveItem(shafts, np.repeat(y, 2), connect="pairs", pen=pg.mkPen(colour, width=2))
            )
            heads = ["t2" if end >= start else "t3" for start, end in zip(x, ends, strict=True)]
            self._add(pg.ScatterPlotItem(ends, y, symbol=heads, size=11, brush=colour, pen=None))
            return pg.PlotDataItem(pen=pg.mkPen(colour, width=2))
        symbol = "star" if series.kind == "star" else SYMBOLS[(series.colour or 0) % len(SYMBOLS)]
        item = pg.PlotDataItem(
            x,
            y,
            pen=pen,
            antialias=True,
            symbol=None if series.kind in ("dashed", "plain") or len(x) > 60 else symbol,
            symbolSize=17 if series.kind == "star" else 9,
            symbolBrush=colour,
            symbolPen=theme.paper(),
        )
        return self._add(item)
