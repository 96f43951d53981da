"""Regions with their input scores."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hesdesk.arrays import ArrayValue, Flags, Floats, Ints
from hesdesk.data import values
from hesdesk.data.layout import Layout, recorded_column
from hesdesk.data.numbers import is_blank
from hesdesk.data.sheet import Column, Sheet
from hesdesk.errors import HesDeskError
from hesdesk.tables.scale import fold
from hesdesk.tables.scoring import round_half_up
from hesdesk.tables.system import System
from hesdesk.wording import listing, plural


@dataclass(frozen=True, eq=False)
class Regions(ArrayValue):
    """A sheet's rows, read as the inputs of a system.

    `scores` are unrounded, with NaN for not evaluated, and `grades` are their codes.

    `overridden` marks, for each label such as V, the rows whose rating no table set.
    """

    sheet: Sheet
    layout: Layout
    ids: Column
    scores: Floats
    grades: Ints
    overridden: Mapping[str, tuple[int, ...]]
    notices: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.sheet)

    @property
    def simulated(self) -> bool:
        return self.sheet.simulated

    @property
    def id_name(self) -> str:
        return self.layout.ids[0] if len(self.layout.ids) == 1 else "region" if self.layout.ids else "row"


def parse_regions(sheet: Sheet, system: System, layout: Layout) -> Regions:
    _require_inputs(sheet, system, layout)
    scores = np.empty((len(sheet), len(system.inputs)))
    grades = np.empty(scores.shape, dtype=np.int8, order="F")
    blanks = 0
    for index, item in enumerate(system.inputs):
        name = layout.inputs[item.name]
        if item.cuts:
            column, grades[:, index] = values.cut_scores(sheet, name, item.scale, item.cuts)
        else:
            column = values.scores(sheet, name, item.scale, system.overrides)
            grades[:, index] = round_half_up(np.nan_to_num(column, nan=item.scale.count + 1)) - 1
        absent = np.isnan(column)
        if item.scale.missing is None and absent.any():
            rows = np.flatnonzero(absent)
            problem = (
                f"{item.name} needs a value. Use "
                f"{'a number' if item.cuts else item.scale.choices()}, or delete the row."
            )
            raise sheet.error(rows[0], name, problem, len(rows) - 1)
        blanks += int((absent & sheet.columns[name].where(is_blank)).sum())
        scores[:, index] = column
    ids = region_ids(sheet, layout.ids)
    notices = []
    if blanks:
        notices.append(f"{plural(blanks, 'empty score')} read as not evaluated.")
    if not ids.is_unique:
        notices.append(f"{plural(len(sheet) - len(ids.texts), 'row')} with the id of an earlier row.")
    rated = [*layout.inputs.values(), *filter(None, [recorded_column(sheet, system)])]
    overridden = {
        label: tuple(np.flatnonzero(rows_holding(sheet, rated, label)).tolist()) for label in system.overrides
    }
    return Regions(sheet, layout, ids, scores, grades, overridden, tuple(notices))


def rows_holding(sheet: Sheet, names: list[str], label: str) -> Flags:
    wanted = fold(label)
    return np.any([sheet.columns[name].where(lambda text: fold(text) == wanted) for name in names], axis=0)


def region_ids(sheet: Sheet, names: tuple[str, ...]) -> Column:
    if not names:
        return Column.of(map(str, range(1, len(sheet) + 1)))
    if len(names) == 1:
        return sheet.columns[names[0]]
    return Column.of(map("-".join, zip(*(sheet.columns[name].values for name in names), strict=True)))


def _require_inputs(sheet: Sheet, system: System, layout: Layout) -> None:
    absent = [item for item in system.inputs if layout.inputs.get(item.name) not in sheet.columns]
    if absent:
        names = " or ".join((absent[0].name, *absent[0].aliases))
        raise HesDeskError(
            f"{sheet.source} has no column for {listing((item.name for item in absent), 5)}. "
            f"Name each input's column after it (for the first: {names}), or choose its column "
            f"(--column INPUT=COLUMN). The file's columns are {listing(sheet.columns)}."
        )
