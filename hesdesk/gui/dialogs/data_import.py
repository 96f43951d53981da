"""Preview a data file, map its columns, and make a study of a panel."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QFormLayout, QLineEdit, QScrollArea, QSpinBox, QTabWidget, QWidget

from hesdesk.data.cases import RANKS_NOTICE, Cases, case_ids, ranked_by_guess
from hesdesk.data.identity import likely_ids
from hesdesk.data.layout import Layout, Meanings, guess_layout
from hesdesk.data.panel import guess_period_column
from hesdesk.data.roles import cluster_columns, other_columns
from hesdesk.data.sheet import Sheet
from hesdesk.data.understood import describe_inputs, readings
from hesdesk.errors import HesDeskError
from hesdesk.formats.sheets.reading import ReadOptions, read_sheet, worksheets
from hesdesk.formats.sheets.text_rows import EncodingError
from hesdesk.gui.dialogs.data_panel import PanelBox
from hesdesk.gui.dialogs.data_values import OtherColumnsPanel, ValuesPanel
from hesdesk.gui.dialogs.encoding import CODE_PAGE_CHOICES
from hesdesk.gui.models.workspace import Workspace
from hesdesk.gui.widgets.basics import (
    STRETCH,
    Choice,
    boxed,
    caption,
    column,
    label,
    named,
    paragraph,
    resize_within_screen,
    row,
    tip,
)
from hesdesk.gui.widgets.dialogs import FormDialog
from hesdesk.gui.widgets.rows import RowsView
from hesdesk.gui.widgets.theme import set_alarm
from hesdesk.progress import Progress
from hesdesk.project.history import Edit
from hesdesk.project.study_edits import load_cases, with_recorded_decision
from hesdesk.tables.scale import fold
from hesdesk.wording import plural, spaced, without_options
from hesdesk.workflows.opening import open_cases
from hesdesk.workflows.result import Result

PREVIEW_ROWS = 100
DELIMITERS = [
    ("detect", None),
    ("comma", ","),
    ("tab", "\t"),
    ("semicolon", ";"),
    ("bar", "|"),
    ("space", " "),
]
DECIMALS = [("detect", None), ("point", "."), ("comma", ",")]


@dataclass(frozen=True)
class _Read:
    sheet: Sheet
    layout: Layout
    worksheets: list[str]
    period_column: str | None


class ImportDialog(FormDialog):
    """Previews a data file, and asks how to read it.

    Every change is tried in the background, so an error shows before Import is pressed.
    """

    def __init__(
        self,
        parent: QWidget,
        workspace: Workspace,
        path: Path,
        use: Callable[[Result[Edit]], None],
        worksheet: str | None = None,
    ) -> None:
        super().__init__(parent, f"Import {path.name}", "Import")
        self.workspace, self.path, self._use, self.system = workspace, path, use, workspace.document.system
        self._sheet: Sheet | None = None
        self._cases: Result[Cases] | None = None
        self._accept_when_ready, self._guessed = False, False
        self._retry = QTimer(self, singleShot=True, interval=250)
        self._retry.timeout.connect(self._parse)
        self.encoding, self.delimiter, self.decimal, self.worksheet = (
            Choice(lambda _: self._read(), width=7) for _ in range(4)
        )
        for choice, options in (
            (self.encoding, [("Unicode", None), *CODE_PAGE_CHOICES]),
            (self.delimiter, DELIMITERS),
            (self.decimal, DECIMALS),
        ):
            choice.offer(options)
        self.encoding.setMinimumContentsLength(16)
        self.worksheet.offer(named(filter(None, [worksheet]), "detect"), worksheet)
        self.header_row = QSpinBox(maximum=9999)
        self.header_row.setSpecialValueText("detect")
        self.header_row.valueChanged.connect(lambda: self._read())
        self.ids = QLineEdit(placeholderText="none: use row numbers")
        self.ids.setToolTip(tip("The column that names a row. Join several with ' + '."))
        self.ids.textEdited.connect(lambda: self._changed())
        mapped = [*(item.name for item in self.system.columns), *self.system.covariates]
        self.columns = {name: Choice(lambda _: self._changed(), width=20) for name in mapped}
        self.preview = RowsView("Preview")
        self.summary = paragraph()
        self.panel = PanelBox(self._changed)
        document = workspace.document
        before = document.cases.layout.meanings if document.cases else Meanings()
        self.values = ValuesPanel(self.system, before, self._changed)
        self.others = OtherColumnsPanel(document.fit_settings.cluster, self._changed)
        self.pages = QTabWidget()
        for page, title in (
            (self.values, "Values"),
            (self.preview, "Rows"),
            (self.others, "Covariates and cluster"),
        ):
            self.pages.addTab(page, title)
        self.warnings = paragraph()
        set_alarm(self.warnings, True)
        self._lay_out()
        self.finished.connect(lambda: workspace.tasks.discard("import"))
        self._read()

    def _lay_out(self) -> None:
        mapping = QFormLayout()
        mapping.addRow("&Id", self.ids)
        for name, choice in self.columns.items():
            choice.setAccessibleName(f"Column for {name}")
            mapping.addRow(label(spaced(name)), choice)
        inputs = QScrollArea(widgetResizable=True)
        inputs.setWidget(boxed(mapping))
        inputs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        inputs.setFixedWidth(min(520, mapping.sizeHint().width() + 30))
        named_options = (
            ("E&ncoding", self.encoding),
            ("&Delimiter", self.delimiter),
            ("Deci&mal mark", self.decimal),
            ("&Header row", self.header_row),
            ("&Worksheet", self.worksheet),
        )
        options = row(
            *(part for text, field in named_options for part in (caption(text, field), field)), STRETCH
        )
        self.set_body(
            self.error,
            self.warnings,
            self.values.questions,
            row(inputs, column(self.pages, self.panel)),
            self.summary,
            options,
        )
        resize_within_screen(self, 1120, 660)

    def _read(self) -> None:
        path, system = self.path, self.system
        options = ReadOptions(
            self.encoding.value,
            self.delimiter.value,
            self.decimal.value,
            self.header_row.value() or None,
            self.worksheet.value,
        )

        def work(progress: Progress) -> _Read:
            sheet = read_sheet(path, options, progress, system.names)
            layout = guess_layout(sheet, system, lenient=True)
            repeats = not case_ids(sheet, layout.ids).is_unique or not layout.ids
            titles = worksheets(path) if sheet.delimiter is None else []
            period = guess_period_column(sheet) if repeats else None
            return _Read(
                sheet, layout if period else replace(layout, ids=likely_ids(sheet, layout)), titles, period
            )

        self._sheet = None
        self._wait("Reading…")
        self.workspace.tasks.start("import", "Importing", work, self._show, failed=self._guess_or_fail)

    def _guess_or_fail(self, error: Exception) -> None:
        """Preview the likeliest code page. Importing is how the user confirms it."""
        if isinstance(error, EncodingError) and self.encoding.value is None and not self._guessed:
            self._guessed, self._accept_when_ready = True, False
            self.pages.setCurrentWidget(self.preview)
            self.encoding.setCurrentIndex(1 + [name for _, name in CODE_PAGE_CHOICES].index(error.guess))
        else:
            self._fail(error)

    def _show(self, read: _Read) -> None:
        sheet = self._sheet = read.sheet
        rows = range(min(PREVIEW_ROWS, len(sheet)))
        self.preview.show_rows(
            ["row", *sheet.columns],
            [[int(sheet.lines[i]), *(c[i] for c in sheet.columns.values())] for i in rows],
        )
        self.worksheet.offer(named(read.worksheets, "detect"), self.worksheet.value)
        self.worksheet.setEnabled(len(read.worksheets) > 1)
        for text_only in (self.encoding, self.delimiter):
            text_only.setEnabled(sheet.delimiter is not None)
        self.ids.setText(" + ".join(read.layout.ids))
        for name, choice in self.columns.items():
            choice.offer(named(sheet.columns, "choose…"), read.layout.inputs.get(name))
        self.panel.offer(sheet, read.period_column)
        self._parse()

    def _changed(self) -> None:
        if self._sheet is not None:
            self.workspace.tasks.discard("import")
            self._wait("Checking…")
            self._retry.start()

    def _parse(self) -> None:
        self._retry.stop()
        if (sheet := self._sheet) is None:
            return
        system = self.system
        inputs = {name: choice.value for name, choice in self.columns.items() if choice.value}
        try:
            ids = tuple(sheet.require(name.strip()) for name in self.ids.text().split(" + ") if name.strip())
            layout = Layout(
                ids, inputs | {name: name for name in self.others.ticked}, self.values.meanings(inputs)
            )
            panel = self.panel.panel()
        except HesDeskError as error:
            self._fail(error)
            return

        def work(progress: Progress) -> tuple[Result[Cases], list[str]]:
            mapped = (item for item in system.columns if item.name in inputs)
            # The values go ahead as a partial result, since they show how to mend a read that fails.
            progress(
                0.5,
                "",
                {item: (inputs[item.name], readings(sheet, system, layout, item)) for item in mapped},
            )
            opened = open_cases(sheet, system, layout, panel)
            return opened, describe_inputs(opened.value, system)

        self.workspace.tasks.start(
            "import",
            "Importing",
            work,
            lambda found: self._ready(*found),
            partial=self.values.show_readings,
            failed=self._fail,
        )

    def _wait(self, text: str) -> None:
        self._cases = None
        self._retry.stop()
        self.summary.setText(text)
        self.warnings.setText("")
        self.show_error("")

    def _ready(self, opened: Result[Cases], understood: list[str]) -> None:
        self._cases, cases = opened, opened.value
        taken = set(map(fold, self.system.names))
        free = [
            name
            for name in dict.fromkeys([*other_columns(cases), *self.others.ticked])
            if fold(name) not in taken
        ]
        self.others.offer([name for name in cases.sheet.columns if name in free], cluster_columns(cases))
        shown = understood if len(understood) < 5 else [*understood[:3], "…", understood[-1]]
        self.summary.setText(" ".join([f"{plural(len(cases), 'row')} ready.", *shown]))
        guess = [
            f"The file does not say its encoding. It was read as {self.encoding.currentText()}: check its letters."
        ]
        unsettled = [] if cases.recorded else ranked_by_guess(cases.source, self.system, cases.layout)
        self.values.ask_for_ends({cases.layout.inputs[item.name]: item.scale for item in unsettled})
        notices = [
            without_options(notice).removeprefix(f"{cases.sheet.source}: ")
            for notice in opened.notices
            if RANKS_NOTICE not in notice
        ]
        self.warnings.setText(" ".join(guess * self._guessed + notices[:6] + ["…"] * bool(notices[6:])))
        self.warnings.setVisible(bool(self.warnings.text()))
        if self._accept_when_ready:
            self.accept()

    def _fail(self, error: Exception) -> None:
        self._accept_when_ready = False
        self.summary.setText("")
        self.show_error(str(error))
        if not isinstance(error, HesDeskError):
            self.workspace.messages.failed.emit(error)

    def accept(self) -> None:
        if self._cases is not None:
            super().accept()
        else:
            self._accept_when_ready = not self.error.text()

    def commit(self) -> None:
        assert self._cases is not None
        self._accept_when_ready = False
        self.values.require_answers()
        covariates = (*self.system.covariates, *self.others.ticked)
        loading = load_cases(self._cases.value, covariates, self.others.cluster.value)
        self._use(
            Result(
                Edit(loading.label, lambda now: with_recorded_decision(loading.apply(now))),
                self._cases.notices,
            )
        )
