"""Preview a data file, map its columns, and make a study of a panel."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import (
    QFormLayout,
    QGroupBox,
    QLineEdit,
    QPlainTextEdit,
    QScrollArea,
    QSizePolicy,
    QSpinBox,
    QWidget,
)

from hesdesk.data.layout import Layout, guess_layout
from hesdesk.data.panel import Panel, Rule, guess_period_column, periods
from hesdesk.data.regions import Regions, region_ids
from hesdesk.data.sheet import Sheet
from hesdesk.errors import HesDeskError
from hesdesk.formats.sheets.reading import ReadOptions, read_sheet, worksheets
from hesdesk.gui.widgets.basics import STRETCH, Choice, boxed, caption, column, label, named, row, tip
from hesdesk.gui.widgets.dialogs import FormDialog
from hesdesk.gui.widgets.rows import RowsView
from hesdesk.gui.workspace import Workspace
from hesdesk.progress import Progress
from hesdesk.wording import plural, spaced
from hesdesk.workflows.opening import open_regions
from hesdesk.workflows.result import Result

PREVIEW_ROWS = 100
ENCODINGS = [
    ("Unicode", None),
    ("Western (cp1252)", "cp1252"),
    ("Vietnamese (cp1258)", "cp1258"),
    ("Central European (cp1250)", "cp1250"),
    ("Cyrillic (cp1251)", "cp1251"),
    ("Mac Roman", "mac_roman"),
    ("DOS (cp850)", "cp850"),
    ("Japanese (cp932)", "cp932"),
    ("Chinese (gb18030)", "gb18030"),
]
DELIMITERS = [
    ("detect", None),
    ("comma", ","),
    ("tab", "\t"),
    ("semicolon", ";"),
    ("bar", "|"),
    ("space", " "),
]
DECIMALS = [("detect", None), ("point", "."), ("comma", ",")]
RULE_HELP = (
    "One outcome per line, such as\nsafety = MOD3A is B or better\nrich = income >= 40\nlater_income = income"
)


@dataclass(frozen=True)
class _Read:
    sheet: Sheet
    layout: Layout
    worksheets: list[str]
    period_column: str | None


class PanelBox(QGroupBox):
    def __init__(self, changed: Callable[[], None]) -> None:
        super().__init__("&Panel: the file has a row per region and period")
        self.setCheckable(True)
        self.setChecked(False)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self._sheet: Sheet | None = None
        self._changed = changed
        self.period_column = Choice(lambda _: self._offer_periods())
        self.scores_period, self.outcome_period = Choice(lambda _: changed()), Choice(lambda _: changed())
        self.placebo_period = Choice(
            lambda _: changed(),
            "A period before the scores. Each rule then also makes a column to use as a placebo.",
        )
        self.rules = QPlainTextEdit(placeholderText=RULE_HELP, tabChangesFocus=True)
        self.rules.setToolTip(tip(RULE_HELP))
        self.rules.setFixedHeight(7 * self.fontMetrics().height() + 4)
        self.rules.textChanged.connect(changed)
        self.toggled.connect(lambda: changed())
        form = QFormLayout()
        form.addRow("Period &column", self.period_column)
        form.addRow("&Scores from", self.scores_period)
        form.addRow("O&utcomes from", self.outcome_period)
        form.addRow("Place&bo from", self.placebo_period)
        self.setLayout(row(form, caption("&Rules", self.rules), self.rules, margin=8))

    def offer(self, sheet: Sheet, period_column: str | None) -> None:
        self._sheet = sheet
        self.period_column.offer(named(sheet.columns), period_column)
        with QSignalBlocker(self):
            self.setChecked(period_column is not None)
        self._offer_periods()

    def _offer_periods(self) -> None:
        assert self._sheet is not None
        found = periods(self._sheet, self.period_column.value)[:1000] or [""]
        self.scores_period.offer(named(found), found[0])
        self.outcome_period.offer(named(found), found[-1])
        self.placebo_period.offer(named(found, "none"))
        self._changed()

    def panel(self) -> Panel | None:
        if not self.isChecked():
            return None
        rules = tuple(Rule.parse(line) for line in self.rules.toPlainText().splitlines() if line.strip())
        return Panel(
            self.period_column.value,
            self.scores_period.value,
            self.outcome_period.value,
            rules,
            self.placebo_period.value,
        )


class ImportDialog(FormDialog):
    """Previews a data file, and asks how to read it.

    Every change is tried in the background, so an error shows before Import is pressed.
    """

    def __init__(
        self, parent: QWidget, workspace: Workspace, path: Path, use: Callable[[Result[Regions]], None]
    ) -> None:
        super().__init__(parent, f"Import {path.name}", "Import")
        self.workspace, self.path, self._use, self.system = workspace, path, use, workspace.document.system
        self._sheet: Sheet | None = None
        self._regions: Result[Regions] | None = None
        self._accept_when_ready = False
        self._retry = QTimer(self, singleShot=True, interval=250)
        self._retry.timeout.connect(self._parse)
        self.encoding, self.delimiter, self.decimal, self.worksheet = (
            Choice(lambda _: self._read(), width=7) for _ in range(4)
        )
        for choice, options in (
            (self.encoding, ENCODINGS),
            (self.delimiter, DELIMITERS),
            (self.decimal, DECIMALS),
        ):
            choice.offer(options)
        self.encoding.setMinimumContentsLength(16)
        self.header_row = QSpinBox(maximum=9999)
        self.header_row.setSpecialValueText("detect")
        self.header_row.valueChanged.connect(lambda: self._read())
        self.ids = QLineEdit(placeholderText="none: use row numbers")
        self.ids.setToolTip(tip("The column that names a region. Join several with ' + '."))
        self.ids.textEdited.connect(lambda: self._changed())
        mapped = [*(item.name for item in self.system.inputs), *self.system.covariates]
        self.columns = {name: Choice(lambda _: self._changed(), width=20) for name in mapped}
        self.preview, self.summary, self.panel = (
            RowsView("Preview"),
            label(wrap=True),
            PanelBox(self._changed),
        )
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
        self.set_body(options, row(inputs, column(self.preview, self.panel)), self.summary)
        self.resize(1120, 620)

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
            sheet = read_sheet(path, options, progress)
            layout = guess_layout(sheet, system, lenient=True)
            repeats = not region_ids(sheet, layout.ids).is_unique or not layout.ids
            titles = worksheets(path) if sheet.delimiter is None else []
            return _Read(sheet, layout, titles, guess_period_column(sheet) if repeats else None)

        self._sheet = None
        self._wait("Reading…")
        self.workspace.tasks.start("import", "Importing", work, self._show, failed=self._fail)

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
        system, inputs = (
            self.system,
            {name: choice.value for name, choice in self.columns.items() if choice.value},
        )
        try:
            ids = tuple(sheet.require(name.strip()) for name in self.ids.text().split(" + ") if name.strip())
            layout, panel = Layout(ids, inputs), self.panel.panel()
        except HesDeskError as error:
            self._fail(error)
            return

        def work(progress: Progress) -> Result[Regions]:
            return open_regions(sheet, system, layout, panel)

        self.workspace.tasks.start("import", "Importing", work, self._ready, failed=self._fail)

    def _wait(self, text: str) -> None:
        self._regions = None
        self._retry.stop()
        self.summary.setText(text)
        self.show_error("")

    def _ready(self, opened: Result[Regions]) -> None:
        self._regions = opened
        self.summary.setText(" ".join([f"{plural(len(opened.value), 'row')} ready.", *opened.notices]))
        if self._accept_when_ready:
            self.accept()

    def _fail(self, error: Exception) -> None:
        self._accept_when_ready = False
        self.summary.setText("")
        self.show_error(str(error))
        if not isinstance(error, HesDeskError):
            self.workspace.failed.emit(error)

    def accept(self) -> None:
        if self._regions is not None:
            super().accept()
        else:
            self._accept_when_ready = not self.error.text()

    def commit(self) -> None:
        assert self._regions is not None
        self._use(self._regions)
