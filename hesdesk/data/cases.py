"""Cases with their input scores."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from hesdesk.arrays import ArrayValue, Flags, Floats, Ints, group_rows
from hesdesk.data import values
from hesdesk.data.layout import Layout, recorded_column
from hesdesk.data.meanings import input_recoder, interpreted
from hesdesk.data.numbers import is_blank, looks_numeric
from hesdesk.data.points import require_bins, total_notices
from hesdesk.data.recorded import RecordedAgreement, recorded_agreement
from hesdesk.data.sheet import Column, Sheet
from hesdesk.data.suspects import suspect_notices
from hesdesk.errors import HesDeskError
from hesdesk.tables.bands import outside_bands, read_bands
from hesdesk.tables.inputs import Input
from hesdesk.tables.scale import fold
from hesdesk.tables.scoring import final_scores
from hesdesk.tables.system import System
from hesdesk.wording import listing, plural

RANKS_NOTICE = "Numbers stand for words."


@dataclass(frozen=True, eq=False)
class Cases(ArrayValue):
    """A sheet's rows, read as the inputs of a system.

    `scores` are unrounded, with NaN for not evaluated, and `grades` are their codes.

    `overridden` marks, for each label such as V, the rows whose rating no table set. `source` is the
    file as it was read, and `sheet` the same with the layout's meanings applied. `totals` are those of the
    cards of points, by input.
    """

    sheet: Sheet
    layout: Layout
    ids: Column
    scores: Floats
    grades: Ints
    overridden: Mapping[str, tuple[int, ...]]
    notices: tuple[str, ...]
    source: Sheet
    recorded: RecordedAgreement | None
    totals: Mapping[str, Floats] = field(default_factory=dict, compare=False)

    def __len__(self) -> int:
        return len(self.sheet)

    @property
    def simulated(self) -> bool:
        return self.sheet.simulated

    @property
    def id_name(self) -> str:
        return self.layout.ids[0] if len(self.layout.ids) == 1 else "region" if self.layout.ids else "row"

    @property
    def grouping_columns(self) -> Mapping[str, Column]:
        """The sheet's columns, and the id too where it is joined from several."""
        return {self.id_name: self.ids, **self.sheet.columns} if self.layout.ids[1:] else self.sheet.columns

    @property
    def source_rows(self) -> Ints:
        """Each case's row in `source`, which also has those that were set aside for a missing input."""
        return np.flatnonzero(np.isin(self.source.lines, self.sheet.lines))

    def take(self, rows: Ints) -> "Cases":
        return replace(
            self,
            sheet=self.sheet.take(rows),
            ids=self.ids.take(rows),
            scores=self.scores[rows],
            grades=self.grades[rows],
            overridden={
                label: tuple(np.flatnonzero(np.isin(rows, own)).tolist())
                for label, own in self.overridden.items()
            },
            totals={name: own[rows] for name, own in self.totals.items()},
        )

    def require_grouping(self, name: str) -> str:
        """The name among `grouping_columns` that the user means."""
        return name if name == self.id_name and self.layout.ids[1:] else self.sheet.require(name)


def parse_cases(source: Sheet, system: System, layout: Layout) -> Cases:
    _require_inputs(source, system, layout)
    sheet = _without_missing_inputs(source, interpreted(source, system, layout), system, layout)
    scores = np.empty((len(sheet), len(system.inputs)))
    grades = np.empty(scores.shape, dtype=np.int8, order="F")
    blanks, notices, totals = 0, list(sheet.notices), {}

    def read(item: Input, on_card: bool = False) -> tuple[Floats, Ints]:
        nonlocal blanks
        name = layout.inputs[item.name]
        item = values.with_implied_cuts(sheet, name, item)
        if on_card:
            require_bins(sheet, name, item)
        column, codes = values.input_scores(sheet, name, item, system.overrides)
        notices.extend(_input_notices(sheet, name, item, system))
        absent = np.isnan(column)
        if item.scale.missing is None and absent.any():
            rows = np.flatnonzero(absent)
            choices = "a number" if item.cuts else item.scale.choices()
            fix = "give the card a row for Missing" if on_card else "delete the row"
            problem = f"{item.name} needs a value. Use {choices}, or {fix}."
            raise sheet.error(rows[0], name, problem, len(rows) - 1)
        if empty := int((absent & sheet.columns[name].where(is_blank)).sum()):
            if on_card:
                notices.append(
                    f"{plural(empty, 'empty value')} of {name} took the points for {item.scale.missing}."
                )
            else:
                blanks += empty
        return column, codes

    for index, item in enumerate(system.inputs):
        if item.card and item.cuts:
            totals[item.name] = total = item.card.total([read(part, True)[1] for part in item.card.variables])
            scores[:, index], grades[:, index] = (
                item.cuts.scores(total),
                item.cuts.code(item.cuts.intervals(total)),
            )
            notices += _stray_notices(item.name, item, total) + total_notices(sheet, item, total)
        else:
            scores[:, index], grades[:, index] = read(item)
    ids = case_ids(sheet, layout.ids)
    if blanks:
        notices.append(f"{plural(blanks, 'empty score')} read as not evaluated.")
    if not ids.is_unique:
        notices.append(f"{plural(len(sheet) - len(ids.texts), 'row')} with the id of an earlier row.")
    if not layout.ids:
        notices += _copy_notices(sheet)
    rated = [*layout.inputs.values(), *filter(None, [recorded_column(sheet, system)])]
    overridden = {
        label: tuple(np.flatnonzero(rows_holding(sheet, rated, label)).tolist()) for label in system.overrides
    }
    recorded = recorded_agreement(sheet, system, layout, grades)
    notices += [recorded.warning] if recorded and recorded.warning else []
    if recorded is None:  # Recorded grades would show a column that runs the other way.
        notices += _rank_notices(source, system, layout)
    notices += _no_result_notices(system, grades, ids)
    return Cases(sheet, layout, ids, scores, grades, overridden, tuple(notices), source, recorded, totals)


def _copy_notices(sheet: Sheet) -> list[str]:
    """Name rows that are the same throughout, if some column is so varied that chance cannot have made them so."""
    varied = max(len(column.texts) for column in sheet.columns.values())
    if varied < max(100, len(sheet) / 10):
        return []
    first, groups = group_rows(column.codes for column in sheet.columns.values())
    rows = np.flatnonzero(first[groups] != np.arange(len(sheet)))
    if not len(rows) or varied < len(first) / 2:
        return []
    lines = sheet.lines[[rows[0], first[groups[rows[0]]]]]
    return [
        f"{plural(len(rows), 'row')} the same as an earlier one in every column, as row {lines[0]} is row "
        f"{lines[1]}. If those are copies, delete them, or a fit may be too sure."
    ]


def _no_result_notices(system: System, grades: Ints, ids: Column) -> list[str]:
    if not system.decisions.has_no_result:
        return []
    rows = np.flatnonzero(final_scores(system, system.tables, grades) == system.decisions.count)
    said = f"No rule gives a result for {system.rows.count(len(rows))}: {listing(ids.values[rows], 10)}."
    return [said] if len(rows) else []


def _without_missing_inputs(source: Sheet, sheet: Sheet, system: System, layout: Layout) -> Sheet:
    """Set aside the rows where the user marked an input as missing, if its scale has no grade for that."""
    reasons: dict[int, str] = {}
    for item in reversed(system.columns):
        name = layout.inputs[item.name]
        if item.scale.missing is None and sheet.columns[name] is not source.columns[name]:
            recode = input_recoder(source, name, layout)
            column = source.columns[name]
            marked = np.array([recode(text) == "" for text in column.texts])[column.codes]
            reasons |= dict.fromkeys(np.flatnonzero(marked).tolist(), f"{item.name} is missing")
    return sheet.without(reasons, case_ids(sheet, layout.ids)) if reasons else sheet


def ranked_by_guess(sheet: Sheet, system: System, layout: Layout) -> list[Input]:
    """The inputs whose column holds numbers for words, where nothing says which end is 1."""
    meanings, found = layout.meanings, []
    for item in system.inputs:
        if item.cuts or item.other:
            continue
        name, grades = layout.inputs[item.name], item.scale.grades
        settled = name in (*meanings.reversed, *sheet.label_codes) or any(
            meanings.recodes.get(name, {}).values()
        )
        numbered = all(grade.startswith(str(rank)) for rank, grade in enumerate(grades, 1))
        plain = numbered or item.scale.has_numeric_labels or min(map(len, grades)) < 2
        words = not (plain or read_bands(grades) or values.own_numbers(sheet, name, item.scale))
        if words and not settled and any(map(looks_numeric, sheet.columns[name].texts[:50])):
            found.append(item)
    return found


def _rank_notices(sheet: Sheet, system: System, layout: Layout) -> list[str]:
    guessed = ranked_by_guess(sheet, system, layout)
    readings = [f"{layout.inputs[item.name]}, 1 was read as {item.scale.grades[0]}" for item in guessed]
    if not readings:
        return []
    fix = "If a column counts from the other end, reverse it (--reverse COL)."
    return [f"{RANKS_NOTICE} In {'; in '.join(readings[:4])}{'; and so on' * bool(readings[4:])}. {fix}"]


def _input_notices(sheet: Sheet, name: str, item: Input, system: System) -> list[str]:
    if item.other:
        named = values.distinct_others(sheet, name, item)
        return [
            f"No rule names these values of {name}, so they count as {item.other}: {listing(named)}."
        ] * bool(named)
    if not item.cuts:
        if name not in sheet.label_codes:
            return []
        by_codes = values.read_labels_or_codes(
            sheet,
            name,
            lambda form: form.parse(name, values.score_reader(form, name, item.scale, system.overrides)),
        )[1]
        said = f"The labels of {name} are not its grades, so its codes were read, with 1 as {item.scale.grades[0]}."
        return [said] * by_codes
    numbers = values.cut_numbers(sheet, name, item.scale, item.cuts)[0]
    notices = suspect_notices(sheet, name, numbers)
    points = listing(f"{point:g}" for point in item.cuts.points)
    if divisor := values.percent_divisor(sheet, name, item.cuts):
        notices.append(
            f"{name} holds percentages. Against the cuts at {points}, 50% was read as {50 / divisor:g}."
        )
    known = numbers[~np.isnan(numbers)]
    notices += _stray_notices(name, item, known)
    if len(known) > 2 and (met := set(item.cuts.intervals(known).tolist())) in ({0}, {len(item.cuts.points)}):
        notices.append(
            f"Every value of {name}, from {known.min():g} to {known.max():g}, is {'below' if 0 in met else 'above'} "
            f"the cuts at {points}. Check that both are in the same units."
        )
    return notices


def _stray_notices(name: str, item: Input, numbers: Floats) -> list[str]:
    if not item.cuts or not len(stray := numbers[outside_bands(item.scale.grades, numbers)]):
        return []
    return [
        f"{plural(len(stray), 'value')} of {name} lie in none of its bands, and took a neighbouring one. "
        f"{stray[0]:g} was read as {item.scale.grades[item.cuts.code_of(stray[0])]}."
    ]


def rows_holding(sheet: Sheet, names: list[str], label: str) -> Flags:
    wanted = fold(label)
    return np.any([sheet.columns[name].where(lambda text: fold(text) == wanted) for name in names], axis=0)


def case_ids(sheet: Sheet, names: tuple[str, ...]) -> Column:
    if not names:
        return Column.of(map(str, range(1, len(sheet) + 1)))
    if len(names) == 1:
        return sheet.columns[names[0]]
    return Column.of(map("-".join, zip(*(sheet.columns[name].values for name in names), strict=True)))


def _require_inputs(sheet: Sheet, system: System, layout: Layout) -> None:
    absent = [item for item in system.columns if layout.inputs.get(item.name) not in sheet.columns]
    if absent:
        names = " or ".join((absent[0].name, *absent[0].aliases))
        raise HesDeskError(
            f"{sheet.source} has no column for {listing((item.name for item in absent), 5)}. "
            f"Name each input's column after it (for the first: {names}), or choose its column. "
            f"The file's columns are {listing(sheet.columns)}.",
            "--column INPUT=COLUMN",
        )
