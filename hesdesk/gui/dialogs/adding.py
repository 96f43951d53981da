"""The questions about a further file: whether to add it, which tables gave its grades, and how it differs."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QLineEdit, QRadioButton, QWidget

from hesdesk.data.later_files import ANY_ID, Differences
from hesdesk.data.layout import Meanings
from hesdesk.data.sheet import Sheet
from hesdesk.errors import HesDeskError
from hesdesk.gui.models.workspace import Workspace
from hesdesk.gui.widgets.basics import Choice, form, menu_text, named, paragraph
from hesdesk.gui.widgets.dialogs import FormDialog
from hesdesk.pilot.plan import Plan
from hesdesk.tables.table import Tables
from hesdesk.wording import plural


class AddOrReplaceDialog(FormDialog):
    def __init__(
        self,
        parent: QWidget,
        workspace: Workspace,
        name: str,
        add: Callable[[Tables | Plan], None],
        replace: Callable[[], None],
    ) -> None:
        super().__init__(parent, "Add or replace")
        document, cases = workspace.shown.document, workspace.document.require_cases()
        self._origins: dict[str, Tables | Plan] = {
            f"the {plan.name}": plan for plan in reversed(document.pilots)
        }
        if document.system.changed_cells(document.tables):
            self._origins["the tables on show"] = document.tables
        self._origins["the baseline"] = document.system.tables
        self._origins |= {f"the version {own}": tables for own, tables in document.versions.items()}
        self.add, self.replace = (
            QRadioButton("&Add them to those"),
            QRadioButton("&Replace those, and drop their fits"),
        )
        self.add.setChecked(True)
        self.origin = Choice(width=28)
        # A wrong answer would credit the wrong grades, so with several there is no default.
        self.origin.offer(
            [("choose…", None)] * (len(self._origins) > 1) + [(own, own) for own in self._origins]
        )
        self.add.toggled.connect(self.origin.setEnabled)
        about = f"The project has {plural(len(cases), 'row')} from {cases.sheet.source}. What about those of {name}?"
        self.set_body(
            paragraph(about), self.add, form({"Their &grades came from": self.origin}), self.replace
        )
        self.accepted.connect(
            lambda: add(self._origins[self.origin.value]) if self.add.isChecked() else replace()
        )

    def commit(self) -> None:
        if self.add.isChecked() and self.origin.value is None:
            raise HesDeskError("Choose which tables, or which pilot, gave these cases their grades.")


class DifferencesDialog(FormDialog):
    """After an `error`, asks for the `columns` that a file lacks, and for the values that mean missing in it."""

    def __init__(
        self,
        parent: QWidget,
        error: HesDeskError,
        sheet: Sheet,
        columns: Sequence[str],
        said: Differences,
        read: Callable[[Differences], None],
    ) -> None:
        super().__init__(parent, f"How {sheet.source} differs", "Read")
        found = {name: sheet.find(name) for name in columns}
        self.columns = {name: Choice(width=24) for name in columns if not found[name]}
        for name, choice in self.columns.items():
            choice.offer(
                named((own for own in sheet.columns if name == ANY_ID or own not in found.values()), "none"),
                next(iter(said.ids), None) if name == ANY_ID else said.columns.get(name),
            )
        self.missing = QLineEdit("; ".join(said.meanings.missing), placeholderText="such as Pending; 99")
        fields: dict[str, QWidget] = {
            f"The column for {menu_text(name)}": choice for name, choice in self.columns.items()
        }
        self.set_body(paragraph(str(error)), form({**fields, "Values that mean &missing": self.missing}))
        self.accepted.connect(lambda: read(self._differences()))

    def _differences(self) -> Differences:
        missing = tuple(filter(None, map(str.strip, self.missing.text().split(";"))))
        chosen = {name: choice.value for name, choice in self.columns.items() if choice.value}
        ids = list(filter(None, [chosen.pop(ANY_ID, None)]))
        return Differences(chosen, ids, Meanings(missing=missing))

    def commit(self) -> None:
        if len(set(chosen := self._differences().columns.values())) < len(chosen):
            raise HesDeskError("Choose each column once.")
