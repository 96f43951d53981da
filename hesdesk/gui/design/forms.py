"""The dialogs for an input, a node, the system as a whole, and a table's starting rule."""

import csv
from dataclasses import replace

from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QWidget

from hesdesk.errors import HesDeskError
from hesdesk.gui.models.workspace import Workspace
from hesdesk.gui.widgets import dialogs
from hesdesk.gui.widgets.basics import Choice, button, column, named, paragraph, tip
from hesdesk.gui.widgets.dialogs import FormDialog
from hesdesk.gui.widgets.fields import parse_numbers
from hesdesk.project.history import Edit
from hesdesk.project.structure_edits import NodeDesign, describe_system, put_input, put_node
from hesdesk.project.table_edits import set_cells
from hesdesk.tables.bands import contradiction, cuts_for
from hesdesk.tables.cuts import Cuts
from hesdesk.tables.inputs import Input
from hesdesk.tables.scale import Scale
from hesdesk.tables.starters import RULES, starter_table
from hesdesk.wording import Noun, as_done, listing, spaced

OWN = "(its own)"


def restructure(parent: QWidget, workspace: Workspace, edit: Edit) -> None:
    """Make a structure edit, and tell the user if it drops the fit."""
    before = workspace.document
    workspace.do_or_raise(edit)
    if before.cases and not workspace.document.cases:
        again = (
            "Open the first file again and add the others"
            if len(before.batches) > 1
            else "Open it again to choose its columns"
        )
        text = f"{before.cases.sheet.source} no longer has what the inputs need, so it was closed. {again}, or undo."
        dialogs.tell(parent, "The data was closed", text)
    if before.fits and not workspace.document.fits:
        workspace.messages.told.emit(f"{as_done(edit.label)} The outcome model needs a new fit.")


def split_list(text: str) -> tuple[str, ...]:
    """Items with commas between them, or a spreadsheet's row or column, whose cells may hold commas."""
    delimiter = "\t" if "\t" in text or len(text.strip().splitlines()) > 1 else ","
    rows = csv.reader(text.splitlines(), delimiter=delimiter, skipinitialspace=True)
    try:
        return tuple(filter(None, (item.strip() for items in rows for item in items)))
    except csv.Error:
        raise HesDeskError("That is too long for a list of names.") from None


class ListEdit(QLineEdit):
    """A list with commas between its items. Cells that are pasted from a spreadsheet become one."""

    def __init__(self, text: str = "") -> None:
        super().__init__(text)
        self.textEdited.connect(self._tidy)

    def _tidy(self, text: str) -> None:
        if {"\t", "\n", "\r"} & set(text):
            self.setText(join_list(split_list(text)))


def join_list(items: tuple[str, ...]) -> str:
    return ", ".join(
        f'"{item.replace(chr(34), 2 * chr(34))}"' if {",", '"'} & set(item) else item for item in items
    )


class ScaleFields:
    def __init__(self, form: QFormLayout, scale: Scale, best_first: bool | None) -> None:
        self.labels = ListEdit()
        self.order = Choice(width=28)
        self.missing = QLineEdit(placeholderText="none")
        self.labels.setToolTip(tip("Two or more, with commas between them, or pasted from a spreadsheet."))
        self.missing.setToolTip(
            tip("A label, such as N, for cases with no value. It stands outside the order.")
        )
        self.show(scale, best_first)
        form.addRow("&Grades", self.labels)
        form.addRow("&Order", self.order)
        form.addRow("Not e&valuated", self.missing)

    def show(self, scale: Scale, best_first: bool | None) -> None:
        self._shown = scale, bool(best_first)
        self.labels.setText(join_list(scale.grades[::-1] if best_first else scale.grades))
        orders = [
            ("from worst to best", "rising"),
            ("from best to worst", "falling"),
            ("unordered: no monotonicity", "none"),
        ]
        self.order.offer(orders, "none" if not scale.ordered else "falling" if best_first else "rising")
        self.missing.setText(scale.missing or "")

    def scale(self, labels: tuple[str, ...] = ()) -> Scale:
        labels, falling = split_list(self.labels.text()) or labels, self.order.value == "falling"
        old, was_falling = self._shown
        return Scale(
            labels[::-1] if falling else labels,
            self.missing.text().strip() or None,
            self.order.value != "none",
            old.listed_best_first if falling == was_falling else falling,
        )


class RuleFields:
    def __init__(self, form: QFormLayout) -> None:
        self.weights = QLineEdit(placeholderText="equal, or one per input")
        self.rule = Choice(lambda rule: self.weights.setEnabled(rule == "mean"))
        self.rule.offer([(text, rule) for rule, text in RULES.items()])
        form.addRow("&Start from", self.rule)
        form.addRow("&Weights", self.weights)

    def values(self) -> tuple[str, tuple[float, ...]]:
        return self.rule.value, parse_numbers(
            self.weights.text(), "the weights"
        ) if self.rule.value == "mean" else ()


class InputDialog(FormDialog):
    def __init__(self, parent: QWidget, workspace: Workspace, old: Input | None = None) -> None:
        super().__init__(parent, "Change an input" if old else "Add an input")
        self.owner, self.workspace, self.old = parent, workspace, old
        item, form = old or Input("", Scale(("low", "medium", "high"))), QFormLayout()
        self.name, self.cuts = QLineEdit(item.name), QLineEdit(placeholderText="none: the data holds grades")
        self.cuts.setText(" ".join(f"{point:.12g}" for point in item.cuts.points) if item.cuts else "")
        form.addRow("&Name", self.name)
        self.scale = ScaleFields(
            form, item.scale, item.cuts.lower_is_better if item.cuts else item.scale.listed_best_first
        )
        form.addRow("&Cut points", self.cuts)
        self.down = QLineEdit(" ".join(f"{point:.12g}" for point in item.cuts.down) if item.cuts else "")
        self.down.setPlaceholderText("none: each belongs above")
        form.addRow("Points that &belong below", self.down)
        about = (
            "Name it after its column in your data. For a numeric input, give the cut points in rising order and the "
            "grades from the lowest numbers to the highest. Grades such as 40-64 need no cut points."
        )
        self.set_body(form, paragraph(about))

    def commit(self) -> None:
        cuts, old = None, self.old
        if points := parse_numbers(self.cuts.text(), "the cut points"):
            down = parse_numbers(self.down.text(), "the points that belong below")
            cuts = Cuts(points, self.scale.order.value == "falling", down)
        scale = self.scale.scale(cuts.labels() if cuts else ())
        cuts = cuts or (cuts_for(scale.grades) if scale.ordered and not (old and old.other) else None)
        other = old.other if old and old.other in scale.grades and not cuts else None
        item = Input(
            self.name.text().strip(),
            scale,
            old.aliases if old else (),
            cuts,
            other,
            old.card if old else None,
        )
        if cuts and (said := contradiction(scale.grades, cuts)):
            raise HesDeskError(f"{said} Mend the cut points, or empty them to take them from the labels.")
        restructure(self.owner, self.workspace, put_input(self.old.name if self.old else None, item))


class NodeDialog(FormDialog):
    def __init__(self, parent: QWidget, workspace: Workspace, name: str | None = None) -> None:
        super().__init__(parent, "Change a node" if name else "Add a node")
        self.owner, self.workspace, self.old_name = parent, workspace, name
        system, form = workspace.document.system, QFormLayout()
        node = system.node(name) if name else None
        self.name, self.inputs, self._input_rows = QLineEdit(name or ""), list[Choice](), column()
        self.more = button("One &more input", self._add_input)
        for source in [*(node.inputs if node else ()), None, None, None][
            : max(3, len(node.inputs) if node else 0)
        ]:
            self._add_input(source)
        form.addRow("&Name", self.name)
        form.addRow("Inputs, in order", column(self._input_rows, self.more))
        scale = system.scales[name] if name else system.decisions
        self.scale = ScaleFields(form, scale, scale.listed_best_first)
        self.table = QComboBox(editable=True)
        self.table.addItems([OWN, *(table for table in system.tables if table not in system.nodes_by_name)])
        self.table.setCurrentText(node.table if node and node.table != name else OWN)
        self.table.setToolTip(
            tip("Pick a table to share, or type a new name to make one that other nodes can share.")
        )
        self.table.textActivated.connect(self._take_scale)
        form.addRow("&Table", self.table)
        self.rule = None if name else RuleFields(form)
        self.final = QCheckBox("This is the &final score")
        self._follow_inputs()
        self.set_body(form, self.final)
        self.name.setFocus()

    def _add_input(self, source: str | None = None) -> None:
        self.inputs.append(choice := Choice(lambda _: self._follow_inputs(), width=24))
        choice.offer(
            named([name for name in self.workspace.document.system.scales if name != self.old_name], "none"),
            source,
        )
        choice.setAccessibleName(f"Input {len(self.inputs)}")
        self._input_rows.addWidget(choice)
        if len(self.inputs) > 3:
            self.setTabOrder(self.inputs[-2], choice)

    def _follow_inputs(self) -> None:
        """Tick "final" once the node reads the final score, whose place it then takes."""
        final = self.workspace.document.system.final.name
        forced = final in (self.old_name, *(choice.value for choice in self.inputs))
        if forced or not self.final.isEnabled():
            self.final.setChecked(forced)
        self.final.setEnabled(not forced)

    def _take_scale(self, name: str) -> None:
        if table := self.workspace.document.system.tables.get(name):
            self.scale.show(table.output, table.output.listed_best_first)

    def commit(self) -> None:
        inputs = tuple(choice.value for choice in self.inputs if choice.value)
        shared = self.table.currentText().strip()
        if len(set(inputs)) < len(inputs):
            raise HesDeskError("Choose each input only once.")
        design = NodeDesign(
            self.name.text().strip(), inputs, self.scale.scale(), None if shared in ("", OWN) else shared
        )
        rule, weights = self.rule.values() if self.rule else ("mean", ())
        design = replace(design, final=self.final.isChecked(), rule=rule, weights=weights)
        restructure(self.owner, self.workspace, put_node(self.old_name, design))
        self.workspace.focus.select_node(design.name)


class SystemDialog(FormDialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, "Names, colours and covariates")
        self.owner, self.workspace, system, form = parent, workspace, workspace.document.system, QFormLayout()
        self.name, self.description = QLineEdit(system.name), QLineEdit(system.description)
        self.covariates = ListEdit(join_list(system.covariates))
        self.covariates.setPlaceholderText("none, or column names with commas between")
        self.rows = QLineEdit(str(system.rows))
        self.severity = QCheckBox("It rates &severity: colour the worst end")
        self.rows.setToolTip(tip("Such as applicant. For another plural, write person/people."))
        self.severity.setChecked(system.severity)
        form.addRow("&Name", self.name)
        form.addRow("&Description", self.description)
        form.addRow("Each &row of data is a", self.rows)
        form.addRow("", self.severity)
        form.addRow("&Covariates", self.covariates)
        self.set_body(
            form, paragraph("Covariates are columns that the outcome model sees and the tables do not.")
        )

    def commit(self) -> None:
        edit = describe_system(
            self.name.text().strip(),
            self.description.text().strip(),
            split_list(self.covariates.text()),
            Noun.parse(self.rows.text()),
            self.severity.isChecked(),
        )
        restructure(self.owner, self.workspace, edit)


class StarterDialog(FormDialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, "Fill the table from a rule")
        self.workspace, form = workspace, QFormLayout()
        self.rule = RuleFields(form)
        inputs = listing(map(spaced, workspace.focus.axis_names), 16)
        self.set_body(
            paragraph(
                f"Fills every unlocked cell of {workspace.focus.selection.table}, whose inputs are {inputs}."
            ),
            form,
        )

    def commit(self) -> None:
        table = self.workspace.focus.table
        name = self.workspace.focus.selection.table
        (rule, weights) = self.rule.values()
        filled = starter_table(table.inputs, table.output, rule, weights)
        self.workspace.do_or_raise(
            set_cells(
                f"Fill {name} with {RULES[rule]}", name, {cell: filled[cell] for cell in filled.all_cells()}
            )
        )
