"""Loading data, fitting and importing effects, for the window."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QDialog, QWidget

from hesdesk.data.identity import with_likely_ids
from hesdesk.data.later_files import ALIKE, Differences, columns_needed
from hesdesk.data.panel import describe_left_out
from hesdesk.data.roles import outcome_columns
from hesdesk.data.sheet import Sheet
from hesdesk.effects.methods import ADAPTIVE
from hesdesk.errors import HesDeskError
from hesdesk.formats.files import write_csv
from hesdesk.formats.results import excluded_rows
from hesdesk.formats.sheets.reading import DETECT, ReadOptions
from hesdesk.gui.dialogs.adding import AddOrReplaceDialog
from hesdesk.gui.dialogs.data_import import ImportDialog
from hesdesk.gui.dialogs.encoding import asking_for_encoding
from hesdesk.gui.dialogs.model import ModelDialog
from hesdesk.gui.dialogs.outcome import OutcomeDialog
from hesdesk.gui.jobs.later_files import LaterFile
from hesdesk.gui.jobs.writing import write
from hesdesk.gui.models import conditions
from hesdesk.gui.models.conditions import needs
from hesdesk.gui.models.workspace import Workspace
from hesdesk.gui.widgets import dialogs
from hesdesk.gui.widgets.basics import STRETCH, button, column, paragraph, row
from hesdesk.gui.widgets.rows import RowsView
from hesdesk.pilot.plan import Plan
from hesdesk.project.adding import keep_pilot
from hesdesk.project.document import Document
from hesdesk.project.history import Edit
from hesdesk.project.staleness import Inputs, Job
from hesdesk.project.structure_edits import describe_system
from hesdesk.project.study_edits import add_fit, set_model
from hesdesk.study.check import Remedy
from hesdesk.study.fitting import Fit, describe_excluded
from hesdesk.tables.table import Tables
from hesdesk.workflows import fitting
from hesdesk.workflows.piloting import add_cases
from hesdesk.workflows.result import Result

DATA_FILES = "Data files (*.csv *.tsv *.txt *.tab *.xlsx *.xls *.ods *.dta *.sav *.zsav *.parquet)"


class FitJobs(QObject):
    fitted = Signal()
    added = Signal(object)

    def __init__(self, window: QWidget, workspace: Workspace) -> None:
        super().__init__(window)
        self.window, self.workspace = window, workspace

    def choose_data(self) -> None:
        if path := dialogs.file_to_open(self.window, "Open data", DATA_FILES):
            self.load_data(path)

    def load_data(self, path: Path, worksheet: str | None = None) -> None:
        def replace_cases() -> None:
            ImportDialog(self.window, self.workspace, path, partial(self.use_cases, path), worksheet).open()

        if self.workspace.document.cases is None:
            replace_cases()
        else:
            add = partial(self.add_cases, path, ReadOptions(worksheet=worksheet))
            AddOrReplaceDialog(self.window, self.workspace, path.name, add, replace_cases).open()

    def add_cases(
        self, path: Path, source: Sheet | ReadOptions, origin: Tables | Plan, differences: Differences = ALIKE
    ) -> None:
        """Add a file, which may have been read already, to the project's cases."""
        document, settings = self.workspace.document, self.workspace.document.fit_settings

        def work(sheet: Sheet, found: Differences) -> Result[Document]:
            return add_cases(document, sheet, origin, found)

        def done(added: Result[Document]) -> None:
            new = added.value
            parts = {name: getattr(new, name) for name in ("cases", "weights", "batches", "outcomes")}

            def apply(now: Document) -> Document:
                now = keep_pilot(origin).apply(now) if isinstance(origin, Plan) else now
                return replace(now.without_fits(), **parts)

            edit = Edit(f"Add the cases of {path.name}", apply)
            self.use_cases(path, Result(edit, added.notices))
            self.added.emit(origin)

        columns = columns_needed(
            with_likely_ids(document.require_cases()).layout,
            settings.outcome,
            settings.decision,
            settings.cluster,
        )
        label, inputs = f"Adding {path.name}", Inputs.of(Job.DATA, document)
        LaterFile(
            self.window, self.workspace, path, document.system, columns, work, done, label, "data", inputs
        ).start(source, differences)

    def use_cases(self, path: Path, opened: Result[Edit]) -> None:
        self.workspace.discard_preview()
        self.workspace.inputs.append(path)
        self.workspace.messages.clear()
        self.workspace.do(opened.value)
        self.workspace.messages.take("Open", opened)  # Last, so that what was found in the file shows first.

    @needs(conditions.data)
    def edit_model(self) -> None:
        ModelDialog(self.window, self.workspace).open()

    @needs(conditions.outcome, conditions.own_model)
    def review_outcome(self) -> None:
        OutcomeDialog(self.window, self.workspace, self.workspace.document.fit_settings.outcome).open()

    @needs(conditions.outcome, conditions.own_model)
    def fit(self, then: Callable[[], object] | None = None) -> None:
        self._fit_in_turn([self.workspace.document.fit_settings.outcome], then)

    def apply_remedy(self, remedy: Remedy) -> None:
        """Make the change that a check calls for, and fit again."""
        workspace, document = self.workspace, self.workspace.document
        settings, system = document.fit_settings, document.system
        if remedy.kind == "overrides":
            OutcomeDialog(self.window, workspace, settings.outcome, self.fit).open()
            return
        if remedy.kind == "cluster":
            edit = set_model(
                replace(settings, cluster=remedy.column, method=ADAPTIVE), document.weight_column
            )
        else:
            covariates = (*system.covariates, remedy.column)
            edit = describe_system(system.name, system.description, covariates, system.rows, system.severity)
        workspace.discard_preview()
        if workspace.do(edit):
            self.fit()

    @needs(conditions.data)
    def fit_others(self) -> None:
        document = self.workspace.document
        outcomes = outcome_columns(document.require_cases(), binary_only=True)
        if wanted := [
            name
            for name in outcomes
            if name not in (*document.fits, document.placebo_column, *document.system.covariates)
        ]:
            self._fit_in_turn(wanted)
        else:
            self.workspace.messages.told.emit(
                "Every yes/no outcome is fitted. For any other, choose it under Outcome and fit it."
            )

    def _fit_in_turn(self, outcomes: list[str], then: Callable[[], object] | None = None) -> None:
        workspace, document = self.workspace, self.workspace.document
        try:
            must_ask = document.choice_for(outcomes[0]) is None or document.overrides_are_unexplained
        except HesDeskError as error:
            workspace.messages.failed.emit(error)
            return
        if must_ask:
            OutcomeDialog(
                self.window, workspace, outcomes[0], partial(self._fit_in_turn, outcomes, then)
            ).open()
            return
        asked_at = workspace.history.position

        def done(fitted: Result[Fit]) -> None:
            if not workspace.do(
                add_fit(workspace.messages.take(f"Fit {outcomes[0]}", fitted), document), as_of=asked_at
            ):
                return
            if outcomes[1:]:
                self._fit_in_turn(outcomes[1:])
            else:
                self.fitted.emit()
                if then:
                    then()

        workspace.tasks.discard("priors")
        workspace.tasks.start(
            "fit",
            f"Fitting {outcomes[0]}",
            lambda progress: fitting.fit_outcome(document, outcomes[0], progress),
            done,
            inputs=Inputs.of(Job.DATA, document),
        )

    @needs(conditions.data)
    def import_effects(self) -> None:
        if path := dialogs.file_to_open(self.window, "Import benefit and risk", DATA_FILES):
            self.workspace.inputs.append(path)
            self._read_effects(path, DETECT)

    def _read_effects(self, path: Path, reading: ReadOptions) -> None:
        workspace, document = self.workspace, self.workspace.document
        workspace.tasks.start(
            "fit",
            "Importing benefit and risk",
            lambda progress: fitting.import_effects(document, path, reading),
            lambda fitted: workspace.do(
                add_fit(workspace.messages.take(f"Import {path.name}", fitted), document)
            ),
            inputs=Inputs.of(Job.DATA, document),
            failed=asking_for_encoding(self.window, workspace, partial(self._read_effects, path)),
        )

    @needs(conditions.data)
    def show_excluded(self) -> None:
        state, cases = self.workspace.present, self.workspace.document.require_cases()
        header, *rows = excluded_rows(cases, state.excluded)
        dialog = QDialog(self.window)
        dialog.setWindowTitle("Rows set aside")
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        view = RowsView("Rows set aside")
        view.show_rows(header, rows)
        view.horizontalHeader().setStretchLastSection(True)

        def export() -> None:
            if path := dialogs.file_to_save(dialog, "Export the list", "set_aside.csv", dialogs.CSV):
                write(self.workspace, path, lambda _: write_csv(path, [header, *rows], excel=True))

        reasons = describe_left_out(cases.sheet.left_out), describe_excluded(state.excluded)
        summary = paragraph(f"Not used in gain and risk: {'; '.join(filter(None, reasons)) or 'none'}.")
        buttons = row(STRETCH, button("&Export…", export), button("&Close", dialog.close))
        dialog.setLayout(column(summary, view, buttons, margin=12))
        dialog.resize(520, 420)
        dialog.open()
