"""The numbers that describe each row to an outcome model: its inputs' scores, then its covariates."""

import numpy as np

from hesdesk.arrays import Floats, Ints
from hesdesk.data import values
from hesdesk.data.regions import Regions
from hesdesk.data.roles import holds_numbers
from hesdesk.data.sheet import Column
from hesdesk.data.suspects import suspect_notices
from hesdesk.errors import HesDeskError
from hesdesk.tables.scale import fold
from hesdesk.tables.system import System

MOST_LEVELS = 100


def features(system: System, regions: Regions, rows: Ints) -> Floats:
    """The unrounded scores, then the covariates. A missing value takes its column's mean over `rows`.

    Any two values of an unordered input or covariate are one grade apart, and a numeric covariate's
    standard deviation counts as one grade.
    """
    blocks = []
    for index, item in enumerate(system.inputs):
        scores = regions.scores[rows, index]
        blocks.append(
            scores[:, None] if item.scale.ordered or item.cuts else _indicators(np.nan_to_num(scores))
        )
    blocks += [_covariate(regions, name, rows) for name in system.covariates]
    matrix = np.hstack(blocks)
    known = ~np.isnan(matrix)
    return np.where(known, matrix, np.where(known, matrix, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1))


def _indicators(levels: Floats | Ints) -> Floats:
    return (levels[:, None] == np.unique(levels)) / np.sqrt(2)


def covariate_notices(system: System, regions: Regions) -> list[str]:
    columns = filter(None, map(regions.layout.inputs.get, system.covariates))
    numeric = (column for column in columns if holds_numbers(regions, column))
    return [
        notice
        for column in numeric
        for notice in suspect_notices(regions.sheet, column, values.numbers(regions.sheet, column))
    ]


def _covariate(regions: Regions, name: str, rows: Ints) -> Floats:
    sheet = regions.sheet
    if (column := regions.layout.inputs.get(name) or sheet.find(name)) is None:
        raise HesDeskError(
            f"{sheet.source} has no column for the covariate {name!r}. Add one, or take it "
            "out of the system's covariates."
        )
    if holds_numbers(regions, column):
        numbers = values.numbers(sheet, column)[rows]
        known = numbers[~np.isnan(numbers)]
        return numbers[:, None] / (known.std() if len(known) and np.ptp(known) else 1.0)
    levels = Column.of(map(fold, sheet.columns[column].values[rows]))
    if len(levels.texts) > MOST_LEVELS:
        raise HesDeskError(
            f"{sheet.source}, column {column!r}: a covariate of text may have {MOST_LEVELS} "
            "different values at most. Group them."
        )
    return _indicators(levels.codes)
