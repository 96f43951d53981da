"""Carry a table's cells over to changed inputs or scales."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from hesdesk.arrays import Flags, Ints
from hesdesk.errors import HesDeskError
from hesdesk.tables.scale import NO_RESULT, Scale, fold
from hesdesk.tables.table import Cell, Table, cells_where, check_size, passing_on_no_result

T = TypeVar("T")


def counterparts(source: Scale, target: Scale) -> tuple[Ints, Flags]:
    """For each code of `source`: its code in `target`, and whether that is the same grade and not just near.

    Grades match by label. If as many are left over on both sides, they were renamed. Any other
    takes after the nearest matched grade, which keeps a monotone table monotone.
    """
    known = {fold(label): code for code, label in enumerate(target.grades)}
    matched = {code: known[fold(label)] for code, label in enumerate(source.grades) if fold(label) in known}
    if source.count == target.count:
        left = sorted(set(range(target.count)) - set(matched.values()))
        matched |= zip([code for code in range(source.count) if code not in matched], left, strict=True)
    if matched:
        codes = [
            matched[min(matched, key=lambda other: (abs(other - code), other))]
            for code in range(source.count)
        ]
    else:
        codes = [round(code * (target.count - 1) / (source.count - 1)) for code in range(source.count)]
    same = [code in matched for code in range(source.count)]
    if source.missing is not None:
        codes.append(0 if target.missing is None else target.count)
        same.append(target.missing is not None)
    return np.array(codes), np.array(same)


def is_renamed(source: Scale, target: Scale) -> bool:
    """Whether two scales have the same grades in the same order, whatever they are called."""
    return source.size == target.size and counterparts(source, target)[0].tolist() == list(range(target.size))


@dataclass(frozen=True)
class Reshaping:
    """How a table's cells carry over to new inputs or scales.

    `axes` gives, for each new input, the old axis that it was, or None.

    A new input starts with no effect. A removed one is held at its middle grade.
    """

    old: Table
    inputs: tuple[Scale, ...]
    output: Scale
    axes: Sequence[int | None]

    @cached_property
    def _sources(self) -> tuple[Ints, Flags]:
        """For each new cell: the flat index of the old cell that it copies, and whether their grades match exactly."""
        check_size(self.inputs)
        codes = np.indices([scale.size for scale in self.inputs])
        same = np.ones(codes.shape[1:], dtype=bool)
        old_codes = [np.full(same.shape, scale.count // 2) for scale in self.old.inputs]
        for scale, axis, own in zip(self.inputs, self.axes, codes, strict=True):
            if axis is not None:
                nearest, exact = counterparts(scale, self.old.inputs[axis])
                old_codes[axis] = nearest[own]
                same &= exact[own]
        return np.ravel_multi_index(tuple(old_codes), self.old.cells.shape), same

    def code(self, old_code: int) -> int:
        return int(counterparts(self.old.output, self.output)[0][old_code])

    def table(self, table: Table) -> Table:
        """Reshape a table that has the scales of `old`."""
        cells = counterparts(table.output, self.output)[0][table.cells.ravel()[self._sources[0]]]
        graded = cells[tuple(slice(scale.count) for scale in self.inputs)]
        if not self.output.has_no_result:
            if table.gaps.any():
                raise HesDeskError(
                    f"Some cells give {NO_RESULT}, so the scale must keep that label. Fill them first."
                )
            graded[graded >= self.output.count] = 0
        # A row for no result that the table had before stays as its owner left it.
        is_new = any(
            new.has_no_result and (axis is None or not table.inputs[axis].has_no_result)
            for new, axis in zip(self.inputs, self.axes, strict=True)
        )
        return (passing_on_no_result if is_new else Table)(self.inputs, self.output, cells)

    def marks(self, marks: Mapping[Cell, T]) -> dict[Cell, T]:
        """Carry locks or notes over to the new cells whose grades match exactly."""
        sources, same = self._sources
        flat = {int(np.ravel_multi_index(cell, self.old.cells.shape)): mark for cell, mark in marks.items()}
        return {cell: flat[int(sources[cell])] for cell in cells_where(same & np.isin(sources, list(flat)))}
