"""Read a project's cases again after a change to its structure, so that they follow renamed grades."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hesdesk.data.batches import ASSIGNED, BATCH, has_batches
from hesdesk.data.cases import Cases, parse_cases
from hesdesk.data.layout import Layout, guess_layout, recorded_column
from hesdesk.data.meanings import has_value
from hesdesk.data.sheet import Column, Sheet
from hesdesk.project.document import Document
from hesdesk.tables.bands import looks_banded
from hesdesk.tables.reshaping import counterparts
from hesdesk.tables.scale import Scale, fold
from hesdesk.tables.scoring import final_scores
from hesdesk.tables.system import System


def read_again(document: Document, system: System, renames: Mapping[str, str]) -> Cases:
    """The document's cases under a new `system`, whose names differ by `renames`."""
    before, old = document.require_cases(), document.system
    source, chosen = (
        before.source,
        {renames.get(name, name): own for name, own in before.layout.inputs.items()},
    )
    layout = replace(before.layout, inputs=guess_layout(source, system, chosen).inputs)
    items = {item.name: item for item in system.columns}
    for item in old.columns:
        # A band with other ends is no longer the same grade.
        if (now := items.get(renames.get(item.name, item.name))) and not (
            item.cuts or looks_banded(item.scale.grades)
        ):
            layout = _relabelled(
                layout, source, before.layout.inputs[item.name], _new_labels(item.scale, now.scale)
            )
    same_final = renames.get(old.final.name, old.final.name) == system.final.name
    labels = _new_labels(old.decisions, system.decisions) if same_final else {}
    for column in {recorded_column(source, old), source.find(document.fit_settings.decision or "")}:
        layout = _relabelled(layout, source, column, labels) if column else layout
    if not has_batches(source):
        return parse_cases(source, system, layout)
    # A grade that is gone leaves its rows with none, so that a fit sets them aside.
    assigned = source.columns[ASSIGNED].recoded(lambda text: labels.get(text, "")).values
    if not same_final:
        cases = parse_cases(source, system, layout)
        for name, tables in document.unpiloted.items():
            rows = np.flatnonzero(cases.sheet.columns[BATCH].where(name.__eq__))
            grades = final_scores(system, tables, cases.grades[rows])
            assigned[cases.source_rows[rows]] = system.decisions.labels_at(grades)
    return parse_cases(
        replace(source, columns={**source.columns, ASSIGNED: Column.of(assigned)}), system, layout
    )


def _new_labels(old: Scale, new: Scale) -> dict[str, str]:
    """What each label that has a counterpart is now called."""
    codes, same = counterparts(old, new)
    return {
        label: new.labels[code] for label, code, kept in zip(old.labels, codes, same, strict=True) if kept
    }


def _relabelled(layout: Layout, sheet: Sheet, column: str, labels: Mapping[str, str]) -> Layout:
    """Read a column's old labels as the new ones. A recoding would escape a reversal, so that gets none."""
    renamed, meanings = {old: new for old, new in labels.items() if fold(old) != fold(new)}, layout.meanings
    if not renamed or column in meanings.reversed:
        return layout
    pairs = {old: new for old, new in renamed.items() if has_value(sheet, column, old)}
    pairs |= {text: renamed.get(grade, grade) for text, grade in meanings.recodes.get(column, {}).items()}
    return (
        replace(layout, meanings=replace(meanings, recodes={**meanings.recodes, column: pairs}))
        if pairs
        else layout
    )
