"""Cases that came in several files, each under its own tables.

Two added columns hold each row's batch, and the grade that its tables or its pilot assigned.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hesdesk.arrays import Ints
from hesdesk.data import values
from hesdesk.data.cases import Cases
from hesdesk.data.sheet import Column, Sheet
from hesdesk.tables.scoring import final_scores
from hesdesk.tables.system import System

BATCH, ASSIGNED = "batch of cases", "grade assigned"
ADDED = {BATCH: "the file that a row came in", ASSIGNED: "the grade that its tables or its pilot gave"}


def has_batches(sheet: Sheet) -> bool:
    return all(name in sheet.definitions and name in sheet.columns for name in ADDED)


def batch_codes(sheet: Sheet, rows: Ints) -> Ints | None:
    """Number the batches of some rows, if they are from several."""
    return codes if has_batches(sheet) and np.ptp(codes := sheet.columns[BATCH].codes[rows]) else None


def assigned_grades(system: System, cases: Cases) -> Ints:
    """The grade that the tables of its time gave each row. With one batch, those are the baseline."""
    if not has_batches(cases.sheet):
        return final_scores(system, system.tables, cases.grades).astype(np.int64)
    codes = values.scores(cases.sheet, ASSIGNED, system.decisions, system.overrides, whole=True) - 1
    return np.where(np.isnan(codes), system.decisions.count, codes).astype(np.int64)


def as_batch(sheet: Sheet, name: str, grades: Column) -> Sheet:
    added: Mapping[str, Column] = {BATCH: Column((name,), np.zeros(len(sheet), np.int32)), ASSIGNED: grades}
    return replace(sheet, columns={**sheet.columns, **added}, definitions={**sheet.definitions, **ADDED})
