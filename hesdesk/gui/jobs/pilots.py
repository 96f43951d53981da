"""A pilot's steps, for the window."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from hesdesk.data.later_files import Differences, columns_needed
from hesdesk.data.sheet import Sheet
from hesdesk.formats.files import write_csv
from hesdesk.formats.plan_file import read_plan, write_plan
from hesdesk.gui.jobs.fits import DATA_FILES, FitJobs
from hesdesk.gui.jobs.later_files import LaterFile
from hesdesk.gui.jobs.writing import write
from hesdesk.gui.models.workspace import Workspace
from hesdesk.gui.widgets import dialogs
from hesdesk.pilot.plan import Plan
from hesdesk.pilot.review import PilotReview
from hesdesk.progress import Progress
from hesdesk.project.adding import adopt_from, keep_pilot, keep_review
from hesdesk.report.protocol import MOST_LISTED
from hesdesk.workflows import piloting
from hesdesk.workflows.exporting import protect_inputs
from hesdesk.workflows.result import Result

PLANS, DOCUMENTS = "Plans of pilots (*.json)", "Documents (*.pdf *.html)"


class PilotJobs(QObject):
    """`reviewed` has the file of each pilot's last review, by its salt."""

    advanced = Signal()

    def __init__(self, window: QWidget, workspace: Workspace, fits: FitJobs) -> None:
        super().__init__(window)
        self.window, self.workspace, self.fits = window, workspace, fits
        self.reviewed: dict[str, tuple[Path, Sheet, Differences]] = {}
        workspace.opened.connect(self.reviewed.clear)

    def start(self, worth: float, share: float, per_week: float | None) -> None:
        state, inputs = self.workspace.shown, list(self.workspace.inputs)
        if not (path := dialogs.file_to_save(self.window, "Save the plan", "pilot.json", PLANS)):
            return

        def work(progress: Progress) -> Result[Plan]:
            protect_inputs(inputs, [path])
            planned = piloting.plan_pilot(state, worth, share, False, per_week, progress)
            write_plan(path, planned.value)
            return planned

        def done(planned: Result[Plan]) -> None:
            self._keep(path, self.workspace.messages.take("Pilot", planned))
            self.workspace.messages.told.emit(f"Wrote {path}. The project keeps the plan too.")

        self.workspace.tasks.start("pilot", "Planning", work, done, cancellable=False)

    def open_plan(self) -> None:
        if path := dialogs.file_to_open(self.window, "Open a plan", PLANS):
            self.workspace.tasks.start(
                "pilot", "Opening", lambda _: read_plan(path), partial(self._keep, path)
            )

    def _keep(self, path: Path, plan: Plan) -> None:
        self.workspace.inputs.append(path)
        self.workspace.do(keep_pilot(plan))
        self.advanced.emit()

    def print_protocol(self, plan: Plan, with_list: bool) -> None:
        count = min(plan.forecast.clusters_needed or plan.forecast.cases_needed, MOST_LISTED) * with_list
        name = "allocation.pdf" if with_list else "protocol.pdf"
        if path := dialogs.file_to_save(self.window, "Save for printing", name, DOCUMENTS):
            write(self.workspace, path, partial(piloting.write_protocol, path, plan, count), slow=True)

    def print_result(self, plan: Plan) -> None:
        review = self.workspace.document.reviews[plan.salt]
        if path := dialogs.file_to_save(self.window, "Save the result", "pilot_result.pdf", DOCUMENTS):
            write(self.workspace, path, partial(piloting.write_result, path, plan, review), slow=True)

    def assign(self, plan: Plan) -> None:
        def work(sheet: Sheet, differences: Differences) -> Result[Iterator[Sequence[object]]]:
            return piloting.assign_cases(plan, sheet, differences, skip_earlier=True)

        def done(assigned: Result[Iterator[Sequence[object]]]) -> None:
            rows = self.workspace.messages.take("Assign", assigned)
            if path := dialogs.file_to_save(
                self.window, "Save their arms and grades", "assigned.csv", dialogs.CSV
            ):
                write(self.workspace, path, lambda _: write_csv(path, rows, excel=True))

        if source := dialogs.file_to_open(self.window, "Open the new cases", DATA_FILES):
            columns = columns_needed(plan.layout, plan.cluster)
            LaterFile(
                self.window, self.workspace, source, plan.system, columns, work, done, "Assigning"
            ).start()

    def review(self, plan: Plan) -> None:
        if not (path := dialogs.file_to_open(self.window, "Open the pilot's cases", DATA_FILES)):
            return

        def work(sheet: Sheet, differences: Differences) -> tuple[Result[PilotReview], Sheet, Differences]:
            return (
                piloting.review_cases(plan, sheet, None, differences, skip_earlier=True),
                sheet,
                differences,
            )

        def done(found: tuple[Result[PilotReview], Sheet, Differences]) -> None:
            self.reviewed[plan.salt] = path, found[1], found[2]
            self.workspace.do(keep_review(plan, self.workspace.messages.take("Review", found[0])))
            self.advanced.emit()

        columns = columns_needed(plan.layout, plan.cluster, plan.target.outcome, plan.decision)
        LaterFile(self.window, self.workspace, path, plan.system, columns, work, done, "Reviewing").start()

    def add_reviewed(self, plan: Plan) -> None:
        path, sheet, differences = self.reviewed[plan.salt]
        self.fits.add_cases(path, sheet, plan, differences)

    def adopt(self, plan: Plan) -> None:
        def adopt() -> None:
            self.workspace.discard_preview()
            self.workspace.do(adopt_from(plan))

        if (review := self.workspace.document.reviews.get(plan.salt)) and review.verdict == "confirmed":
            adopt()
        else:
            text = f"The pilot has not confirmed these tables. {review.text if review else 'It has not been reviewed.'}"
            dialogs.ask(self.window, "Adopt the new tables", text, {"&Adopt Anyway": adopt}, cautious=True)
