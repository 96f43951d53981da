"""The best gain so far, drawn while a search runs."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent

from hesdesk.gui.jobs.tables import LearnJobs
from hesdesk.gui.widgets.chart import ChartWidget
from hesdesk.study.chart import Chart, Series


class TracePlot(ChartWidget):
    def __init__(self, learn_jobs: LearnJobs) -> None:
        super().__init__(titled=False, legend=False)
        self.learn_jobs = learn_jobs
        self.hide()
        # Gains arrive in floods, and one drawing serves all that came since the last.
        self._due = QTimer(self, singleShot=True, interval=200)
        self._due.timeout.connect(self._refresh)
        learn_jobs.traced.connect(lambda: self._due.isActive() or self._due.start())

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._due.start()

    def _refresh(self) -> None:
        trace = self.learn_jobs.trace
        self.setVisible(bool(trace))
        if trace and self.isVisible():
            # A staircase: each gain holds until the next is found.
            seconds = [point.seconds for point in trace for _ in range(2)][1:]
            gains = [point.gain for point in trace for _ in range(2)][:-1]
            series = Series("best gain", "plain", seconds, gains, colour=0)
            self.show_chart(Chart("Search trace", "Seconds", "Best gain", (series,)))
